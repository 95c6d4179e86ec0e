//! Loads the files of the elements that are not hidden, and assembles each.

use std::path::{Path, PathBuf};

use bevy_ecs::prelude::*;
use indexmap::IndexMap;
use shardlight_assets::island::{Body, CurveLists, Description, ElementFile, Placements, SetMesh, locate};
use shardlight_assets::{Problem, files};
use shardlight_components::authored::Element;
use shardlight_render::MAX_NESTING;

use super::assembly::Assembler;
use super::{Assembly, Makings, SetFiles};
use crate::brood::Rank;
use crate::library::{Asker, Found, Library};
use crate::report::{Origin, Report};
use crate::schedule::Redo;
use crate::stamp::Stamp;
use crate::{Clock, Placement, Same};

/// An entity with its element's file, the name of its copy, and any mesh in place of its own.
type Request<'a> = (Entity, &'a Origin, PathBuf, Option<&'a str>, Option<PathBuf>);

/// The files that the requests need, as far as the loaded ones tell.
#[derive(Default)]
struct Needs<'a> {
    elements: IndexMap<PathBuf, Asker<'a>>,
    placements: IndexMap<PathBuf, Asker<'a>>,
    meshes: IndexMap<PathBuf, Asker<'a>>,
    curves: IndexMap<PathBuf, Asker<'a>>,
}

fn asker(origin: &Origin) -> Asker<'_> {
    (origin, vec!["element".into()])
}

impl<'a> Needs<'a> {
    fn of(requests: &[Request<'a>], files: &SetFiles) -> Result<Self, Problem> {
        let mut needs = Self::default();
        for (_, origin, file, copy, mesh) in requests {
            needs
                .add(files, origin, (file, *copy), mesh.as_deref(), &mut Vec::new())
                .map_err(|problem| origin.led_to(&["element"], problem))?;
        }
        Ok(needs)
    }

    /// `open` are the bodies that have led to this one.
    fn add(
        &mut self,
        files: &SetFiles,
        origin: &'a Origin,
        (file, variant): (&PathBuf, Option<&str>),
        mesh: Option<&Path>,
        open: &mut Vec<(*const Body, PathBuf)>,
    ) -> Result<(), Problem> {
        self.elements.insert(file.clone(), asker(origin));
        let Some(element) = files.elements.get(file) else { return Ok(()) };
        let body = element.body(variant)?;
        if let Some(start) = open.iter().position(|own| std::ptr::eq(own.0, body)) {
            let chain =
                Vec::from_iter(open[start..].iter().map(|own| &own.1).chain([file]).map(|own| files::shown(own)));
            return Err(Problem::new(file, format!("elements form a cycle: {}", chain.join(" -> "))));
        }
        if open.len() > MAX_NESTING {
            return Err(Problem::new(file, format!("elements are nested more than {MAX_NESTING} deep")));
        }
        open.push((body, file.clone()));
        self.meshes.extend(mesh.or(body.mesh.as_deref()).map(|own| (own.into(), asker(origin))));
        for description in body.descriptions.values() {
            match description {
                Description::Curves { file, .. } => _ = self.curves.insert(file.clone(), asker(origin)),
                Description::Archives(list) => {
                    self.placements.insert(list.clone(), asker(origin));
                    for (archive, _) in files.placements.get(list).iter().flat_map(|own| &own.0) {
                        self.meshes.insert(locate(&element.root, archive), asker(origin));
                    }
                }
                Description::Elements(list, other) => {
                    self.placements.insert(list.clone(), asker(origin));
                    for (variant, _) in files.placements.get(list).iter().flat_map(|own| &own.0) {
                        self.add(files, origin, (other, Some(variant)), None, open)?;
                    }
                }
            }
        }
        open.pop();
        Ok(())
    }
}

fn stamped<T>(
    read: fn(&Path) -> Result<T, Problem>,
) -> impl Fn(&PathBuf, &mut Vec<Stamp>, &mut Vec<Problem>) -> Result<T, Problem> {
    move |file, stamps, _| {
        stamps.push(Stamp::of(file));
        read(file)
    }
}

pub(crate) fn read_curves(
    file: &PathBuf,
    stamps: &mut Vec<Stamp>,
    warnings: &mut Vec<Problem>,
) -> Result<CurveLists, Problem> {
    stamped(CurveLists::read)(file, stamps, warnings)
}

/// Elements name lists, and lists name elements, so those are loaded in rounds. Nothing is dropped until all are known.
fn load(requests: &[Request], files: &mut SetFiles, report: &mut Report) -> Result<(), Problem> {
    let read_element = |file: &PathBuf, stamps: &mut Vec<Stamp>, warnings: &mut _| {
        stamped(ElementFile::read)(file, stamps, warnings)
            .inspect(|own| stamps.extend(own.palette.file.iter().map(|own| Stamp::of(own))))
    };
    let needs = loop {
        let needs = Needs::of(requests, files)?;
        let added = files.elements.add(&needs.elements, report, read_element)?;
        if added + files.placements.add(&needs.placements, report, stamped(Placements::read))? == 0 {
            break needs;
        }
    };
    files.elements.keep(&needs.elements);
    files.placements.keep(&needs.placements);
    files.curves[0].stock(&needs.curves, report, read_curves)?;
    files.meshes.stock(&needs.meshes, report, |file, stamps, warnings| {
        stamps.extend([Stamp::of(file), Stamp::of(&SetMesh::hierarchy_of(file))]);
        SetMesh::read(file, warnings)
    })
}

pub(super) fn assemble_elements(
    mut commands: Commands,
    (clock, redo, mut last_count): (Res<Clock>, Res<Redo>, Local<usize>),
    (mut library, mut makings, mut report): (ResMut<Library>, ResMut<Makings>, ResMut<Report>),
    elements: Query<(Entity, Ref<Element>, Ref<Placement>, &Origin, &Rank)>,
) -> Result<(), Problem> {
    let is_due = |(_, own, placement, ..): (_, Ref<Element>, Ref<Placement>, _, _)| {
        own.is_changed() || placement.is_changed() || (own.mesh.is_some() && clock.is_changed())
    };
    let count = elements.iter().len();
    if std::mem::replace(&mut *last_count, count) == count && !redo.is_changed() && !elements.iter().any(is_due) {
        makings.bound.sweep();
        return Ok(());
    }
    let mut requests = Vec::new();
    for (entity, element, placement, origin, _) in elements.iter().sort::<&Rank>() {
        let element = element.into_inner();
        commands.entity(entity).remove::<Assembly>();
        if !placement.visible {
            continue;
        }
        let file =
            library.find_one(origin, &element.file).map_err(|problem| origin.led_to(&["element", "file"], problem))?;
        let mesh = element.mesh.as_ref().map(|name| library.find(origin, name)).transpose();
        let mesh = mesh.map_err(|problem| origin.led_to(&["element", "mesh"], problem))?.map(|found| match found {
            Found::File(file) => file,
            Found::Series(pattern, frames) => {
                pattern.file(frames[frames.partition_point(|&own| f64::from(own) <= clock.frame).max(1) - 1])
            }
        });
        requests.push((entity, origin, file, element.copy.as_deref(), mesh));
    }
    load(&requests, &mut library.sets, &mut report)?;
    for (entity, origin, file, copy, mesh) in requests {
        let (Some(element), mut warnings) = (library.sets.elements.get(&file).map(Same), Vec::new()) else { continue };
        let mut assembler = Assembler {
            files: &library.sets,
            makings: &mut makings,
            warnings: &mut warnings,
            assembly: Assembly::default(),
        };
        let root = assembler
            .branch(&element, element.body(copy)?, mesh.as_deref())
            .map_err(|problem| origin.led_to(&["element"], problem))?;
        let mut assembly = assembler.assembly;
        assembly.root = root;
        commands.entity(entity).insert(assembly);
        report.warnings.extend(warnings);
    }
    Ok(())
}
