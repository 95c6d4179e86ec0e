//! The light mixer's faders, and putting them into the lights.

use glam::Vec3;
use shardlight_components::authored::slot::Track;
use shardlight_components::authored::{EMISSION, EntityData, Factors, Keyed, Light, REMAINDER};
use shardlight_components::data::layers::Gains;

use super::Session;
use super::change::Outcome;
use crate::editor::document::free_name;
use crate::editor::engine::{MOST_MIXED, Request};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fader {
    pub is_on: bool,
    pub color: Vec3,
    pub stops: f64,
}

impl Default for Fader {
    fn default() -> Self {
        Self { is_on: true, color: Vec3::ONE, stops: 0.0 }
    }
}

impl Fader {
    fn strength(self) -> f64 {
        if self.is_on { self.stops.exp2() } else { 0.0 }
    }

    fn gain(self) -> Vec3 {
        self.color * self.strength() as f32
    }
}

/// Changes a constant, or every key. The results have six digits.
fn change(track: &mut dyn Track, new: impl Fn(&[f64], usize) -> f64) {
    let keys = Vec::from_iter(track.keys().into_iter().map(|own| own.0));
    for frame in if keys.is_empty() { vec![0.0] } else { keys } {
        let old = track.numbers_at(frame);
        let tidy = |channel: usize| format!("{:.5e}", new(&old, channel)).parse().unwrap_or(old[channel]);
        track.set_numbers(frame, &Vec::from_iter((0..old.len()).map(tidy)));
    }
}

/// A colour that `is_white` in the picture starts from its brightest channel.
fn tint(color: &mut Keyed<Factors>, gain: Vec3, is_white: bool) {
    let start =
        |old: &[f64], channel: usize| if is_white { old.iter().copied().fold(0.0, f64::max) } else { old[channel] };
    change(color, |old, channel| start(old, channel) * f64::from(gain[channel]));
}

/// Its own, and those that its agents carry.
fn lights(data: &mut EntityData) -> impl Iterator<Item = &mut Light> {
    let props = data.crowd.iter_mut().flat_map(|own| own.characters.values_mut()).flat_map(|own| {
        let options = own.variations.values_mut().flat_map(|own| own.options.values_mut());
        options.flat_map(|own| own.props.values_mut()).chain(own.props.values_mut())
    });
    data.light.iter_mut().chain(props.filter_map(|own| own.light.as_mut()))
}

impl Session {
    /// The groups that have faders.
    pub fn mixed_groups(&self) -> impl Iterator<Item = &String> {
        self.survey.groups.iter().take(MOST_MIXED)
    }

    pub(super) fn gains(&self) -> Gains {
        self.faders.iter().map(|(group, own)| (group.clone(), own.gain())).collect()
    }

    pub(super) fn fade(&mut self, group: String, fader: Fader) {
        self.faders.insert(group, fader);
        self.faders.retain(|_, own| *own != Fader::default());
        self.send(Request::Mix(self.gains()));
    }

    pub(super) fn reset_mix(&mut self) {
        self.faders.clear();
        self.send(Request::Mix(Gains::new()));
    }

    pub(super) fn write_mix(&mut self) -> Result<(), String> {
        self.change(|edit| {
            let (session, is_white) = (edit.session, edit.session.settings().white_lights);
            let fader = |group: &Option<String>| session.faders.get(group.as_ref()?).copied();
            for row in &session.survey.outline.rows {
                edit.update_entity(&row.name, |data| {
                    for (fader, light) in lights(data).filter_map(|own| Some((fader(&own.group)?, own))) {
                        if is_white {
                            light.color = [1.0; 3].into();
                        }
                        tint(&mut light.color, fader.color, false);
                        change(&mut light.intensity, |old, _| old[0] * fader.strength());
                    }
                    // One without a file follows its lights.
                    if let Some(facade) = data.facade.as_mut().filter(|own| own.file.is_some()) {
                        let groups = session.standing(&row.name).map_or(&[][..], |own| &own.baked_groups);
                        for (group, fader) in session.faders.iter().filter(|own| groups.contains(own.0)) {
                            tint(facade.gains.entry(group.clone()).or_insert([1.0; 3].into()), fader.gain(), false);
                        }
                    }
                })?;
            }
            for name in session.material_names() {
                if let Some((fader, mut material)) =
                    session.material(name).and_then(|own| Some((fader(&own.group)?, own.clone())))
                {
                    tint(&mut material.emission.factor, fader.gain(), is_white);
                    edit.set_material(name, material)?;
                }
            }
            edit.set_settings(session.settings().clone().white_lights(false))
                .map(|()| "Write the mix to the lights".into())
        })?;
        let gains = self.gains();
        self.job.iter_mut().for_each(|job| job.keep_mix(&gains));
        self.flush();
        self.reset_mix();
        Ok(())
    }

    pub(super) fn group_lights(&mut self) -> Result<(), String> {
        self.change(|edit| -> Outcome {
            let (session, mut taken) = (edit.session, edit.session.survey.groups.clone());
            for row in &session.survey.outline.rows {
                edit.update_entity(&row.name, |data| {
                    let mut loose = lights(data).filter(|own| own.group.is_none()).peekable();
                    if loose.peek().is_some() {
                        taken.push(group_for(&row.name, &taken));
                        loose.for_each(|own| own.group = taken.last().cloned());
                    }
                })?;
            }
            Ok("Group lights".into())
        })
    }
}

/// A name for the group of the entity `name`, which is not among `taken`.
fn group_for(name: &str, taken: &[String]) -> String {
    let plain = String::from_iter(name.chars().take(24).map(|own| if own.is_alphanumeric() { own } else { '_' }));
    free_name(&plain, |name| [EMISSION, REMAINDER, ""].contains(&name) || taken.iter().any(|own| own == name))
}
