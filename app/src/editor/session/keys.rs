//! Finds the values that have keys, and edits their keys.

use std::borrow::Cow;

use shardlight_components::authored::slot::{Meaning, Slot};
use shardlight_components::authored::{Ease, EntityData, Field};

use super::Session;
use super::change::{Change, Outcome};
use crate::editor::command::{KeyEdit, Owner, TrackAddress};

/// The most entities whose keys are listed.
const LISTED: usize = 32;

pub struct KeyedTrack {
    pub address: TrackAddress,
    pub keys: Vec<(f64, Ease)>,
}

/// The values with keys of the selected entities and their materials. With none selected, those of the camera.
pub fn keyed_tracks(session: &Session) -> Vec<KeyedTrack> {
    let (mut tracks, mut materials) = (Vec::new(), indexmap::IndexSet::new());
    let mut collect = |owner: Owner, slot: Slot| {
        slot.visit_tracks(|path, track| {
            let address = || TrackAddress { owner: owner.clone(), path: path.into() };
            let keys = Some(track.keys()).filter(|keys| !keys.is_empty());
            tracks.extend(keys.map(|keys| KeyedTrack { address: address(), keys }));
        });
    };
    let survey = &session.survey;
    let camera = survey.camera.filter(|_| session.selection().is_empty()).map(|row| &survey.outline.rows[row].name);
    for name in session.selection().iter().rev().take(LISTED).chain(camera) {
        let Some(mut data) = session.entity(name).map(|data| EntityData::clone(data)) else { continue };
        collect(Owner::Entity(name.clone()), data.slot());
        data.slot().visit_names(&[Meaning::Material], |_, name| _ = materials.insert(name.clone()));
    }
    for (mut material, name) in materials.into_iter().filter_map(|name| Some((session.material(&name)?.clone(), name)))
    {
        collect(Owner::Material(name), material.slot());
    }
    collect(Owner::Settings, session.settings().clone().slot());
    tracks
}

/// What "set a key" means for the selection: its active control, or else its place, and where a camera looks.
pub fn default_tracks(session: &Session) -> Vec<TrackAddress> {
    if let Some((active, control)) = session.character().and_then(|active| Some((active, active.control?))) {
        return active.tracks_of(control).collect();
    }
    let mut tracks = Vec::new();
    for (name, data) in session.selection().iter().filter_map(|name| Some((name, session.entity(name)?))) {
        let aims = data.camera.as_ref().is_some_and(|camera| camera.look.is_some());
        let of_transform: &[_] = match &data.transform {
            Some(transform) if transform.matrix.is_some() => &["matrix"],
            None if aims => &[],
            _ => &["translate", "rotate", "scale"],
        };
        let of_camera = ["eye", "look"].into_iter().filter(|_| aims).map(|key| ["camera", key]);
        let paths =
            of_transform.iter().map(|key| ["transform", *key]).chain(of_camera).map(|path| path.map(Cow::from).into());
        tracks.extend(paths.map(|path| TrackAddress { owner: Owner::Entity(name.clone()), path }));
    }
    tracks
}

fn edit_track(slot: Slot, wanted: &[Cow<str>], edit: KeyEdit) {
    slot.visit_tracks(|path, track| match edit {
        _ if path != wanted => {}
        KeyEdit::Set(frame) => track.set_key(frame),
        KeyEdit::Remove(frame) => track.remove_key(frame),
        KeyEdit::Move { from, to } => track.move_key(from, to),
        KeyEdit::Ease(frame, ease) => track.set_ease(frame, ease),
    });
}

impl Change<'_> {
    pub(super) fn edit_keys(&mut self, tracks: &[TrackAddress], edit: KeyEdit) -> Outcome {
        for TrackAddress { owner, path } in tracks {
            match owner {
                Owner::Entity(name) => self.update_entity(name, |data| {
                    match (&path[..], edit) {
                        ([component, ..], _) if component == "transform" => _ = data.transform.get_or_insert_default(),
                        ([_, list, control, _], KeyEdit::Set(_)) if list == "controls" => {
                            data.pose.get_or_insert_default().controls.entry(control.to_string()).or_default();
                        }
                        _ => {}
                    }
                    edit_track(data.slot(), path, edit);
                })?,
                Owner::Material(name) => {
                    let Some(mut material) = self.material(name).cloned() else { continue };
                    edit_track(material.slot(), path, edit);
                    self.set_material(name, material)?;
                }
                Owner::Settings => {
                    let mut settings = self.draft.header.render.clone();
                    edit_track(settings.slot(), path, edit);
                    self.set_settings(settings)?;
                }
            }
        }
        Ok(String::from(match edit {
            KeyEdit::Set(_) => "Set key",
            KeyEdit::Remove(_) => "Remove key",
            KeyEdit::Move { .. } => "Move key",
            KeyEdit::Ease(..) => "Change ease",
        }))
    }
}
