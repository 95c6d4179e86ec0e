//! What is laid over the viewport's picture: the outline of the selection, and a tint where shards do not teleport.

use std::sync::Arc;

use egui::{Color32, ColorImage};
use glam::Vec2;
use rayon::prelude::*;
use shardlight_render::{Lens, Picked, SimdPath};
use shardlight_systems::darkroom::Called;
use shardlight_systems::editing::Survey;

use crate::editor::document::Name;
use crate::editor::theme;

/// The rows that a thread traces at a time.
const BAND: usize = 8;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Marks {
    /// These are outlined with their descendants.
    pub selected: Arc<[Name]>,
    /// The ids of those agents of the last one that are selected, in order. Only these are outlined of a crowd.
    pub agents: Arc<[u32]>,
    pub maps: bool,
}

/// The image, or `Some(None)` if there is nothing to draw, or `None` if it is `called` first.
pub(super) fn draw(
    survey: &Survey,
    lens: &Lens,
    size: [u32; 2],
    marks: &Marks,
    called: Called,
) -> Option<Option<Arc<ColorImage>>> {
    let (outline, [width, height]) = (&survey.outline, size.map(|length| length as usize));
    let Some(scene) = survey.scene.as_ref().filter(|_| marks.maps || !marks.selected.is_empty()) else {
        return Some(None);
    };
    // Each selected entity gets a number from 1, so that two which touch both keep their outlines.
    let mut numbers = vec![0; outline.rows.len()];
    for (number, row) in (1u32..).zip(marks.selected.iter().filter_map(|name| outline.row_named(name))) {
        numbers[row..outline.rows[row].end].fill(number);
    }
    let active = marks.selected.last().and_then(|name| outline.row_named(name));
    let mark = |picked: Option<Picked>| {
        let row = picked.and_then(|picked| outline.row_tagged(picked.tag));
        let number = match picked.and_then(|picked| picked.agent) {
            Some(id) => marks
                .agents
                .binary_search(&id)
                .ok()
                .filter(|_| row == active)
                .map_or(0, |index| u32::MAX - index as u32),
            None => row.map_or(0, |row| numbers[row]),
        };
        let share = picked.and_then(|picked| picked.teleport).filter(|_| marks.maps);
        (number, theme::MAP_TINT.gamma_multiply(share.map_or(0.0, |share| 0.6 * (1.0 - share).clamp(0.0, 1.0))))
    };
    let mut seen = vec![(0, Color32::TRANSPARENT); width * height];
    seen.par_chunks_mut(BAND * width).enumerate().try_for_each(|(band, seen)| {
        let ray = |index: usize| {
            let pixel = Vec2::new((index % width) as f32, (band * BAND + index / width) as f32) + 0.5;
            lens.ray((pixel / Vec2::new(width as f32, height as f32) - 0.5) * Vec2::new(2.0, -2.0))
        };
        let picks = scene.pick(SimdPath::default(), &(0..seen.len()).map(ray).collect::<Vec<_>>());
        seen.iter_mut().zip(picks).for_each(|(seen, picked)| *seen = mark(picked));
        (!called()).then_some(())
    })?;

    let pixel = |(index, &(number, tint)): (usize, &(u32, Color32))| {
        let (x, y) = (index % width, index / width);
        let differs = |x: usize, y: usize| x >= width || y >= height || seen[y * width + x].0 != number;
        let beside = [usize::MAX, 0, 1];
        let is_edge = number > 0
            && beside
                .iter()
                .any(|&down| beside.iter().any(|&right| differs(x.wrapping_add(right), y.wrapping_add(down))));
        if is_edge { theme::SELECTED } else { tint }
    };
    Some(Some(Arc::new(ColorImage::new([width, height], seen.par_iter().enumerate().map(pixel).collect()))))
}
