//! Painting a crowd's colour wash, in which each agent has a pixel.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use glam::Vec3;
use shardlight_assets::files;
use shardlight_systems::crowd::wash_pixel;

use super::Session;
use crate::editor::canvas::Canvas;
use crate::editor::document::Name;
use crate::editor::notices::Notices;

/// The most pixels along a side of a new wash. With ids beyond its pixels, some agents share one.
const LARGEST: u32 = 2048;

/// A stroke in the making: the wash before it, and the strongest touch that each agent has had.
pub(super) type WashStroke = (Arc<Canvas>, HashMap<u32, f32>);

impl Session {
    /// Moves the colour of each agent toward `color`, by its share.
    pub(super) fn paint_wash(
        &mut self,
        name: &Name,
        color: Vec3,
        touches: &[(u32, f32)],
        notices: &mut Notices,
    ) -> Result<(), String> {
        let Some((file, current, is_new)) = self.wash_of(name, notices).filter(|_| !touches.is_empty()) else {
            return Ok(());
        };
        let (mut canvas, (before, strongest)) =
            (Canvas::clone(&current), self.wash_stroke.get_or_insert_with(|| (current.clone(), HashMap::new())));
        for &(id, touch) in touches.iter().filter(|_| before.size() == current.size()) {
            let (pixel, strongest) = (wash_pixel(id, before.size()), strongest.entry(id).or_default());
            *strongest = strongest.max(touch);
            canvas.set_color(pixel, before.color(pixel).lerp(color, *strongest));
        }
        self.change(|change| {
            let spelt = change.draft.spell(&file);
            change.draft.maps.insert(file, Arc::new(canvas));
            if is_new {
                notices.inform(format!("The new wash will be saved with the scene, as {}", spelt.display()));
                change.update_entity(name, |data| {
                    data.crowd.iter_mut().for_each(|crowd| crowd.wash = Some(spelt.clone()))
                })?;
            }
            Ok("Paint wash".into())
        })
    }

    /// The file and the canvas that strokes go to, and whether they are new. A crowd gets a new wash, with the colours
    /// that its agents have, unless its own has a pixel for each and loses nothing in a save.
    fn wash_of(&mut self, name: &Name, notices: &mut Notices) -> Option<(PathBuf, Arc<Canvas>, bool)> {
        let last = self.crowds().find(|own| own.name == name)?.muster.agents.last()?.id;
        let side = (last.isqrt() + 1).next_multiple_of(32).min(LARGEST);
        let has_room =
            |canvas: &Canvas| canvas.is_color && canvas.size()[0] * canvas.size()[1] > last.min(LARGEST * LARGEST - 1);
        if let Some(file) =
            self.entity(name)?.crowd.as_ref()?.wash.as_ref().map(|own| self.document.draft().resolve(own))
        {
            let may_read = !self.document.draft().maps.contains_key(&file)
                && files::extension(&file) == "png"
                && !self.document.shares_maps;
            match may_read.then(|| Canvas::read(&file, true)) {
                Some(Ok(Some(canvas))) if has_room(&canvas) => self.document.adopt_map(&file, Arc::new(canvas)),
                Some(Err(problem)) => notices.warn(problem),
                _ => {}
            }
            if let Some(canvas) = self.document.draft().maps.get(&file).filter(|canvas| has_room(canvas)) {
                return Some((file, canvas.clone(), false));
            }
        }
        let mut canvas = Canvas::plain([side; 2], Vec3::ONE);
        for agent in
            self.crowds().find(|own| own.name == name)?.muster.agents.iter().filter(|agent| agent.tint != Vec3::ONE)
        {
            canvas.set_color(wash_pixel(agent.id, [side; 2]), agent.tint);
        }
        Some((
            self.document.new_map_file(&self.document.draft().source, &format!("{name}_wash")),
            Arc::new(canvas),
            true,
        ))
    }
}
