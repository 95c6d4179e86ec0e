//! Files that are written for an entity in the background, and that it then reads.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use shardlight_assets::{Problem, crowd, facade, simulation};
use shardlight_components::authored::{EntityData, Fur};
use shardlight_systems::Stage;
use shardlight_systems::crowd::Crowds;
use shardlight_systems::dynamics::Simulating;
use shardlight_systems::facade::Capturing;

use super::Session;
use crate::editor::document::{Name, free_name};
use crate::editor::engine::{Product, Publishing};
use crate::farm::bakes::cache_of;

/// The steps in which progress is shown.
const STEPS: i32 = 100;

impl Product {
    /// What they are called, their folder, and their ending.
    fn names(self) -> [&'static str; 3] {
        match self {
            Self::Motion => ["motion file", "crowds", crowd::EXTENSION],
            Self::Facade => ["facade file", "facades", facade::EXTENSION],
            Self::Simulation => ["simulation", "caches", simulation::EXTENSION],
            Self::Guides => ["guide file", "guides", "json"],
        }
    }

    /// Where `data` names it.
    fn place(self, data: &mut EntityData) -> Option<&mut Option<PathBuf>> {
        match self {
            Self::Motion => Some(&mut data.crowd.as_mut()?.motion),
            Self::Facade => Some(&mut data.facade.as_mut()?.file),
            Self::Simulation => cache_of(data),
            Self::Guides => Some(&mut data.fur.as_mut()?.file),
        }
    }

    /// Returns whether it has come to its end.
    fn write(
        self,
        stage: &mut Stage,
        name: &str,
        file: &Path,
        [frame, first, last]: [i32; 3],
        progress: &mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Result<bool, Problem> {
        let share = |frame: i32| (f64::from(frame) - f64::from(first) + 1.0) / (f64::from(last.abs_diff(first)) + 1.0);
        Ok(match self {
            Self::Motion => stage
                .simulate(Some(name), Some(file), None, &mut |_, frame| progress(share(frame)))?
                .into_iter()
                .next()
                .is_some(),
            Self::Facade => stage.capture(Some(name), Some(file), frame, progress)?.is_some(),
            Self::Simulation => !stage.bake_simulations(&[(name.into(), Some(file.into()))], progress)?.is_empty(),
            Self::Guides => stage.drape(name, file, Some(frame), progress)?.is_some(),
        })
    }
}

impl Session {
    /// An entity without such a file gets a new one. Guides always do, since no undo could bring the old ones back.
    pub(super) fn produce(&mut self, name: Name, product: Product) -> Result<(), String> {
        let [noun, folder, ending] = product.names();
        if self.document.file().is_none() {
            return Err(format!("Save the scene first, so that its {noun}s have a folder."));
        }
        let (draft, file) =
            (self.document.draft().clone(), |stem: &str| PathBuf::from(format!("{folder}/{stem}.{ending}")));
        let stem = name.replace(|letter: char| !letter.is_alphanumeric(), "_");
        let old = self.entity(&name).and_then(|data| product.place(&mut EntityData::clone(data))?.take());
        let old = old.filter(|_| !matches!(product, Product::Guides));
        let written = old.unwrap_or_else(|| file(&free_name(&stem, |stem| draft.resolve(&file(stem)).exists())));
        let (path, entity, frames) =
            (draft.resolve(&written), name.clone(), [self.frame, self.frames()[0], self.frames()[1]]);
        self.flush();
        self.publishing = self.engine.as_ref().map(|engine| {
            Publishing::start(engine, &draft, name, [1, STEPS], self.window.clone(), move |stage, count| {
                let mut done = 0;
                let mut progress = |share: f64| {
                    while f64::from(done) < share * f64::from(STEPS) {
                        done += 1;
                        count(done)?;
                    }
                    ControlFlow::Continue(())
                };
                Ok(product.write(stage, &entity, &path, frames, &mut progress)?.then_some(path).into_iter().collect())
            })
        });
        self.publishing.iter_mut().for_each(|own| own.file = Some((product, written.clone())));
        Ok(())
    }

    /// Has `name` read the file that has been written for it.
    pub(super) fn use_file(&mut self, name: &Name, (product, file): (Product, PathBuf)) -> Result<(), String> {
        let update = |data: &mut EntityData| {
            product.place(data).into_iter().for_each(|own| *own = Some(file.clone()));
            match product {
                // The gains stood for changes to the lights, which the new capture has.
                Product::Facade => data.facade.iter_mut().for_each(|own| own.gains = IndexMap::new()),
                Product::Guides => data.fur.iter_mut().for_each(|own: &mut Fur| own.dynamics = None),
                Product::Motion | Product::Simulation => {}
            }
        };
        self.change(|change| change.update_entity(name, update).map(|()| format!("Use {}", product.names()[0])))
    }
}
