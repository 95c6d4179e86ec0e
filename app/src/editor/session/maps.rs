//! Edits to teleportation maps.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use shardlight_assets::files;
use shardlight_components::authored::{ColorSpace, TextureMap};
use shardlight_components::data::Channel;
use shardlight_systems::editing::{Tablet, real_path};

use super::Session;
use super::change::Change;
use crate::editor::canvas::{Canvas, Layout, Stroke, faded_from_edge};
use crate::editor::command::MapEdit;
use crate::editor::notices::Notices;

/// The texels along the longer side of a new map.
const NEW_SIZE: f32 = 1024.0;

fn is_storable(file: &Path) -> bool {
    ["png", "exr"].contains(&files::extension(file).as_str())
}

impl Change<'_> {
    /// Gives all shards of `tablet` the map `canvas`, which will be saved as `file`.
    fn set_map(&mut self, tablet: &Tablet, file: &Path, canvas: Canvas) -> Result<(), String> {
        let name = self.draft.spell(file);
        // The strokes go to the new file, and the old one stays as it is, unless other shards still read it.
        let tablets = &self.session.survey.tablets;
        let readers =
            |old: &Path| tablets.iter().filter(|own| own.map.as_ref().is_some_and(|map| map.0 == old)).count();
        self.draft.maps.retain(|old, _| tablet.map.as_ref().is_none_or(|map| map.0 != *old) || readers(old) > 1);
        self.draft.maps.insert(file.to_owned(), Arc::new(canvas.changed(|_, value| value)));
        tablet.authors.iter().try_for_each(|&row| {
            self.update_entity(&self.session.survey.outline.rows[row].name, |data| {
                for shard in data.shard.iter_mut() {
                    let placed = shard.teleport.map.take().map_or_else(TextureMap::default, |map| *map);
                    shard.teleport.map = Some(Box::new(placed.file(&name).channel(None).color_space(ColorSpace::Auto)));
                }
            })
        })
    }
}

impl Session {
    /// The tablet that a shard or one of its pieces belongs to.
    pub fn tablet_of(&self, name: &str) -> Option<&Tablet> {
        let author = self.survey.outline.author_of(self.survey.outline.row_named(name)?);
        self.survey.tablets.iter().find(|tablet| tablet.authors.contains(&author))
    }

    pub(super) fn edit_map(&mut self, shard: &str, edit: MapEdit, notices: &mut Notices) -> Result<(), String> {
        let Some(tablet) = self.tablet_of(shard).cloned() else { return Ok(()) };
        let label = match &edit {
            MapEdit::Paint(brush, _) if brush.erase => "Erase",
            MapEdit::Paint(..) => "Paint",
            MapEdit::Fill(_) => "Fill map",
            MapEdit::Invert => "Invert map",
            MapEdit::FadeFromEdge(_) => "Fade from edge",
            MapEdit::Save | MapEdit::SaveAs(_) => "Save map as",
        };
        if let MapEdit::SaveAs(file) = &edit {
            return self.save_map_as(&tablet, &real_path(file), label, notices);
        }
        let Some((file, canvas)) = self.paintable(&tablet, label, notices)? else { return Ok(()) };
        let canvas = match edit {
            MapEdit::Paint(_, lines) if lines.is_empty() => return Ok(()),
            MapEdit::Paint(brush, lines) => {
                // Two tablets may take turns within one gesture.
                let stroke = self.stroke.take().filter(|stroke| stroke.made(&canvas));
                let stroke = self.stroke.insert(stroke.unwrap_or_else(|| Stroke::new(&canvas, Layout::of(&tablet))));
                lines.into_iter().for_each(|line| stroke.draw(&brush, line));
                stroke.canvas.clone()
            }
            MapEdit::Fill(value) => canvas.changed(|_, _| value),
            MapEdit::Invert => canvas.changed(|_, value| 1.0 - value),
            MapEdit::FadeFromEdge(width) => faded_from_edge(&canvas, &tablet, width),
            MapEdit::Save | MapEdit::SaveAs(_) => return self.save_map(&file, notices),
        };
        self.change(|change| {
            change.draft.maps.insert(file, Arc::new(canvas));
            Ok(label.into())
        })
    }

    fn save_map(&mut self, file: &Path, notices: &mut Notices) -> Result<(), String> {
        self.document.save_map(file).map_err(|problem| problem.to_string())?;
        notices.inform(format!("Saved {}", files::shown(file)));
        Ok(())
    }

    fn save_map_as(&mut self, tablet: &Tablet, file: &Path, label: &str, notices: &mut Notices) -> Result<(), String> {
        if !is_storable(file) {
            return Err(format!("{}: the name of a map must end in .png or .exr", files::shown(file)));
        }
        files::check_writable(file).map_err(|problem| problem.to_string())?;
        let painted = tablet.map.as_ref().and_then(|(old, _)| self.document.draft().maps.get(old));
        let canvas = painted.map_or_else(|| copy_of(tablet), |canvas| Canvas::clone(canvas));
        self.change(|change| change.set_map(tablet, file, canvas).map(|()| label.into()))?;
        self.save_map(file, notices)
    }

    /// The file and the canvas that strokes go to. A tablet gets a new map if it has none, or if saving a grey image
    /// over its own would lose something or change another scene. `None` while the engine has yet to load the map.
    fn paintable(
        &mut self,
        tablet: &Tablet,
        label: &str,
        notices: &mut Notices,
    ) -> Result<Option<(PathBuf, Arc<Canvas>)>, String> {
        let author = self.survey.outline.rows[tablet.authors[0]].name.clone();
        let map = self.entity(&author).and_then(|data| data.shard.as_ref()?.teleport.map.clone());
        let file = map.as_ref().map(|map| self.document.draft().resolve(&map.file));
        let is_plain = map.is_some_and(|map| map.color_space != ColorSpace::Srgb && map.channel != Some(Channel::A));
        let painted = |session: &Self, file: PathBuf| {
            session.document.draft().maps.get(&file).cloned().map(|canvas| (file, canvas))
        };
        if let Some(found) = file.clone().filter(|_| is_plain).and_then(|file| painted(self, file)) {
            return Ok(Some(found));
        }
        if file.as_ref() != tablet.map.as_ref().map(|(file, _)| file) {
            return Ok(None);
        }
        let own = tablet.map.as_ref().filter(|(file, _)| is_plain && is_storable(file) && !self.document.shares_maps);
        if let Some((file, canvas)) = own.and_then(|(file, image)| Some((file, Canvas::of_grey(&image.texture)?))) {
            self.document.adopt_map(file, Arc::new(canvas));
            return Ok(painted(self, file.clone()));
        }
        let new = self.document.new_map_file(&self.document.draft().source, &author);
        self.change(|change| change.set_map(tablet, &new, copy_of(tablet)).map(|()| label.into()))?;
        let name = self.document.draft().spell(&new);
        notices.inform(match file {
            Some(old) => {
                format!("{} is left as it is, and this paints on the copy {}", files::shown(&old), name.display())
            }
            None => format!("The new map will be saved with the scene, as {}", name.display()),
        });
        Ok(painted(self, new))
    }
}

/// What the shards of `tablet` read, as a canvas.
fn copy_of(tablet: &Tablet) -> Canvas {
    match &tablet.map {
        Some((_, image)) => Canvas::of_channel(&image.texture, image.channel),
        None => Canvas::white((Layout::of(tablet).shape * NEW_SIZE).ceil().as_uvec2().into()),
    }
}
