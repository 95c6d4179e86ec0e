//! Typed access to any authored value, by which one inspector, one timeline and one renaming serve every component.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use indexmap::IndexMap;

use super::{Ease, Field, Key, Keyed, TextureMap, Value};

/// What a value stands for, where its type does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Plain,
    Color,
    Degrees,
    /// An input whose factor counts only with an image.
    Strength,
    /// The name of one of the scene's entities.
    Entity,
    Camera,
    Material,
    World,
    /// The name of a clip of the entity's model.
    Clip,
    /// The name of a joint of the entity's skeleton.
    Joint,
    /// A short list of names, which is edited as one line.
    Names,
    /// Values by their paths in a scene.
    Overrides,
    /// A kind of file.
    Image,
    Model,
    Scene,
    Motion,
    Cache,
    Crowd,
    Facade,
    Simulation,
}

/// What a declaration says about a field.
#[derive(Clone, Debug)]
pub struct About<'a> {
    pub key: &'a str,
    pub doc: &'static str,
    pub range: RangeInclusive<f64>,
    pub meaning: Meaning,
}

/// An authored value, open to change.
pub enum Slot<'a> {
    /// There is nothing to show.
    Opaque,
    Flag(&'a mut bool),
    Count(&'a mut u32),
    Seed(&'a mut u64),
    Frame(&'a mut i32),
    Numbers(&'a mut [f64]),
    Text(&'a mut String),
    File(&'a mut PathBuf),
    Json(&'a mut serde_json::Value),
    Choice(&'a mut dyn Choice),
    Track(&'a mut dyn Track),
    /// A factor, and the image that it multiplies.
    Input(&'a mut dyn Track, &'a mut Option<Box<TextureMap>>),
    Optional(&'a mut dyn Optional),
    Array(Vec<Slot<'a>>),
    List(&'a mut dyn List),
    Named(&'a mut dyn Named),
    Record(&'a mut dyn Record),
}

/// A struct.
pub trait Record {
    fn members(&mut self) -> Vec<(About<'static>, Slot<'_>)>;

    /// Gives the field `key` its default.
    fn reset(&mut self, key: &str);

    /// Whether the field `key` has any effect, given the others.
    fn applies(&self, _key: &str) -> bool {
        true
    }

    fn as_spline(&mut self) -> Option<&mut dyn Spline> {
        None
    }
}

/// The points of a value along a strand.
pub trait Spline {
    /// Where each lies, from 0 to 1.
    fn places(&self) -> Vec<f64>;

    fn point(&mut self, index: usize) -> Slot<'_>;

    /// Adds a copy of the point before `place`, and returns its index.
    fn insert(&mut self, place: f64) -> usize;

    /// The last one stays.
    fn remove(&mut self, index: usize);

    /// It stops at its neighbours.
    fn slide(&mut self, index: usize, place: f64);
}

/// An enum without data.
pub trait Choice {
    /// The name and the description of each variant.
    fn choices(&self) -> &'static [(&'static str, &'static str)];

    fn chosen(&self) -> usize;

    fn choose(&mut self, index: usize);
}

pub trait Optional {
    fn get(&mut self) -> Option<Slot<'_>>;

    /// Removes the value, or starts a new one.
    fn set_present(&mut self, present: bool);
}

impl<T: Field> Optional for Option<T> {
    fn get(&mut self) -> Option<Slot<'_>> {
        self.as_mut().map(T::slot)
    }

    fn set_present(&mut self, present: bool) {
        *self = self.take().or_else(T::fresh).filter(|_| present);
    }
}

pub trait List {
    fn count(&self) -> usize;

    fn item(&mut self, index: usize) -> Slot<'_>;

    fn add(&mut self);

    fn delete(&mut self, index: usize);
}

impl<T: Field> List for Vec<T> {
    fn count(&self) -> usize {
        self.len()
    }

    fn item(&mut self, index: usize) -> Slot<'_> {
        self[index].slot()
    }

    fn add(&mut self) {
        self.extend(T::fresh());
    }

    fn delete(&mut self, index: usize) {
        self.remove(index);
    }
}

/// Values by name.
pub trait Named {
    fn entries(&mut self) -> Vec<(&str, Slot<'_>)>;

    fn add(&mut self, name: String);

    fn delete(&mut self, name: &str);
}

impl<T: Field> Named for IndexMap<String, T> {
    fn entries(&mut self) -> Vec<(&str, Slot<'_>)> {
        self.iter_mut().map(|(name, value)| (name.as_str(), value.slot())).collect()
    }

    fn add(&mut self, name: String) {
        if let Some(value) = T::fresh() {
            self.entry(name).or_insert(value);
        }
    }

    fn delete(&mut self, name: &str) {
        self.shift_remove(name);
    }
}

/// A [`Keyed`] of any kind of value.
pub trait Track {
    fn numbers_at(&self, frame: f64) -> Vec<f64>;

    /// Changes a constant, or sets a key of a value that has keys.
    fn set_numbers(&mut self, frame: f64, numbers: &[f64]);

    /// The frame and ease of each key.
    fn keys(&self) -> Vec<(f64, Ease)>;

    /// Keys the value that there is at `frame`.
    fn set_key(&mut self, frame: f64);

    /// After its last key is removed, the value stays as a constant.
    fn remove_key(&mut self, frame: f64);

    /// A key that is at `to` already is replaced.
    fn move_key(&mut self, from: f64, to: f64);

    fn set_ease(&mut self, frame: f64, ease: Ease);
}

fn insert<T>(keys: &mut Vec<Key<T>>, key: Key<T>) {
    keys.retain(|other| other.frame != key.frame);
    keys.insert(keys.partition_point(|other| other.frame < key.frame), key);
}

impl<T: Value> Track for Keyed<T> {
    fn numbers_at(&self, frame: f64) -> Vec<f64> {
        self.at(frame).numbers().to_vec()
    }

    fn set_numbers(&mut self, frame: f64, numbers: &[f64]) {
        let mut value = self.at(frame);
        value.numbers_mut().copy_from_slice(numbers);
        match self {
            Self::Constant(constant) => *constant = value,
            Self::Keys { keys } => {
                let before = keys.iter().rfind(|key| key.frame <= frame).or(keys.first());
                let ease = before.map_or(Ease::Smooth, |key| key.ease);
                insert(keys, Key::new(frame, value, ease));
            }
        }
    }

    fn keys(&self) -> Vec<(f64, Ease)> {
        match self {
            Self::Constant(_) => Vec::new(),
            Self::Keys { keys } => keys.iter().map(|key| (key.frame, key.ease)).collect(),
        }
    }

    fn set_key(&mut self, frame: f64) {
        match self {
            Self::Constant(value) => *self = Self::through(Ease::Smooth, [(frame, *value)]),
            Self::Keys { .. } => self.set_numbers(frame, &self.numbers_at(frame)),
        }
    }

    fn remove_key(&mut self, frame: f64) {
        match self {
            Self::Keys { keys } if keys.iter().any(|key| key.frame != frame) => keys.retain(|key| key.frame != frame),
            _ => *self = Self::Constant(self.at(frame)),
        }
    }

    fn move_key(&mut self, from: f64, to: f64) {
        if let Self::Keys { keys } = self
            && let Some(index) = keys.iter().position(|key| key.frame == from)
        {
            let key = keys.remove(index);
            insert(keys, Key { frame: to, ..key });
        }
    }

    fn set_ease(&mut self, frame: f64, ease: Ease) {
        if let Self::Keys { keys } = self {
            keys.iter_mut().filter(|key| key.frame == frame).for_each(|key| key.ease = ease);
        }
    }
}

/// Hears of a value that holds no others: the keys that lead to it, its meaning, and itself.
type Visit<'v> = &'v mut dyn FnMut(&[Cow<'static, str>], Meaning, Slot);

impl Slot<'_> {
    /// Lists are left out, but for those of entities, since they can be millions long and hold no other names, or keys.
    fn walk(self, path: &mut Vec<Cow<'static, str>>, meaning: Meaning, visit: Visit) {
        match self {
            Self::Optional(optional) => optional.get().into_iter().for_each(|slot| slot.walk(path, meaning, visit)),
            Self::Named(named) => {
                for (name, slot) in named.entries() {
                    path.push(name.to_owned().into());
                    slot.walk(path, meaning, visit);
                    path.pop();
                }
            }
            Self::Record(record) => {
                if let Some(spline) = record.as_spline() {
                    let count = spline.places().len();
                    for index in 0..count {
                        let depth = path.len();
                        path.extend(["along".into(), index.to_string().into()].into_iter().filter(|_| count > 1));
                        spline.point(index).walk(path, meaning, visit);
                        path.truncate(depth);
                    }
                    return;
                }
                for (about, slot) in record.members() {
                    path.push(about.key.into());
                    slot.walk(path, about.meaning, visit);
                    path.pop();
                }
            }
            Self::List(list) if meaning == Meaning::Entity => {
                (0..list.count()).for_each(|index| list.item(index).walk(path, meaning, visit));
            }
            plain => visit(path, meaning, plain),
        }
    }

    /// Visits each text that has one of `meanings`.
    pub fn visit_names(self, meanings: &[Meaning], mut visit: impl FnMut(Meaning, &mut String)) {
        self.walk(&mut Vec::new(), Meaning::Plain, &mut |_, meaning, slot| match slot {
            Slot::Text(name) if meanings.contains(&meaning) => visit(meaning, name),
            _ => {}
        });
    }

    /// Visits each value that can have keys, with the keys of the scene file that lead to it.
    pub fn visit_tracks(self, mut visit: impl FnMut(&[Cow<'static, str>], &mut dyn Track)) {
        self.walk(&mut Vec::new(), Meaning::Plain, &mut |path, _, slot| {
            if let Slot::Track(track) | Slot::Input(track, _) = slot {
                visit(path, track);
            }
        });
    }
}

/// The methods of [`Field`] for a type that starts as `$fresh`, and that `$this => $slot` opens.
macro_rules! opens {
    ($fresh:expr, $this:ident => $slot:expr) => {
        fn slot(&mut self) -> $crate::authored::slot::Slot<'_> {
            use $crate::authored::slot::Slot::*;
            let $this = self;
            $slot
        }

        fn fresh() -> Option<Self> {
            $fresh.into()
        }
    };
}

pub(crate) use opens;
