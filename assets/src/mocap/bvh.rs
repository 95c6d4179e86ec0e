//! Biovision's hierarchy format.

use std::path::Path;

use glam::{DQuat, DVec3};

use super::{Joint, MAX_JOINTS, Motion, number, turn_about};
use crate::Problem;
use crate::text::{self, Words};

/// Each holds an axis.
#[derive(Clone, Copy)]
enum Channel {
    Position(usize),
    Rotation(usize),
    Scale,
}

#[derive(Default)]
struct Parser {
    joints: Vec<Joint>,
    channels: Vec<Vec<Channel>>,
    /// The joints whose braces are open.
    open: Vec<usize>,
    /// A joint has been named, and its brace is still to come.
    is_named: bool,
    has_motion: bool,
    declared_frames: Option<usize>,
    motion: Option<Motion>,
    /// The numbers of the frame at hand.
    numbers: Vec<f64>,
    per_frame: usize,
}

pub(super) fn read(file: &Path) -> Result<(Vec<Joint>, Option<Motion>), Problem> {
    let (mut parser, mut last_line) = (Parser::default(), 1);
    text::for_each_line(file, |line_number, line| {
        last_line = if line.is_empty() { last_line } else { line_number };
        let outcome = if parser.has_motion { parser.motion_line(line) } else { parser.hierarchy_line(Words(line)) };
        outcome.map_err(|cause| Problem::new(file, cause).at_line(line_number))
    })?;
    let found = parser.motion.as_ref().map(|motion| motion.frames);
    let cause = match (parser.declared_frames, found) {
        _ if parser.joints.is_empty() => "this is not a BVH file: it has no `ROOT`".into(),
        _ if !parser.open.is_empty() || parser.is_named => "it is cut short: the hierarchy has an open brace".into(),
        (None, None) if !parser.has_motion => "it is cut short: it has no `MOTION`".into(),
        (None, _) | (_, None) => "it is cut short: `MOTION` needs `Frames:` and `Frame Time:`".into(),
        (Some(declared), Some(found)) if found < declared || !parser.numbers.is_empty() => {
            format!("it is cut short: it declares {declared} frames, and holds {found} whole ones")
        }
        _ => return Ok((parser.joints, parser.motion)),
    };
    Err(Problem::new(file, cause).at_line(last_line))
}

fn channel(word: &[u8]) -> Result<Channel, String> {
    let lower = word.to_ascii_lowercase();
    match (b"xyz".iter().position(|axis| lower.first() == Some(axis)), lower.get(1..).unwrap_or_default()) {
        (Some(axis), b"position") => Ok(Channel::Position(axis)),
        (Some(axis), b"rotation") => Ok(Channel::Rotation(axis)),
        (Some(_), b"scale") => Ok(Channel::Scale),
        _ => Err(format!("`{}` is not a channel such as Xposition or Zrotation", text::excerpt(word))),
    }
}

impl Parser {
    fn hierarchy_line(&mut self, mut words: Words) -> Result<(), String> {
        while let Some(word) = words.next() {
            match (&word.to_ascii_uppercase()[..], self.open.last().copied()) {
                (b"{", _) if self.is_named => {
                    self.open.push(self.joints.len() - 1);
                    self.is_named = false;
                }
                _ if self.is_named => return Err(format!("expected `{{`, and found `{}`", text::excerpt(word))),
                (b"HIERARCHY", None) => {}
                (b"}", Some(_)) => _ = self.open.pop(),
                (keyword @ b"ROOT", parent @ None) | (keyword @ (b"JOINT" | b"END"), parent @ Some(_)) => {
                    // A name may have spaces, and the brace may be on its line.
                    let (name, rest) =
                        words.0.split_at(words.0.iter().position(|byte| *byte == b'{').unwrap_or(words.0.len()));
                    self.add_joint(Words(name).rest().into_owned(), parent, keyword == b"END")?;
                    words = Words(rest);
                }
                (b"OFFSET", Some(joint)) => {
                    let numbers = words.by_ref().take(3).map(number).collect::<Result<Vec<_>, _>>()?;
                    self.joints[joint].offset =
                        <[f64; 3]>::try_from(numbers).map_err(|_| "`OFFSET` needs three numbers")?.into();
                }
                (b"CHANNELS", Some(joint)) => {
                    let count = words.next().map(number).transpose()?.ok_or("`CHANNELS` needs their number")?;
                    self.channels[joint] =
                        words.by_ref().take(count as usize).map(channel).collect::<Result<_, _>>()?;
                    if self.channels[joint].len() as f64 != count {
                        return Err(format!(
                            "{count} channels are declared, and {} are named",
                            self.channels[joint].len()
                        ));
                    }
                }
                (b"MOTION", None) if !self.joints.is_empty() => {
                    (self.has_motion, self.per_frame) = (true, self.channels.iter().map(Vec::len).sum());
                }
                (b"MOTION", Some(_)) => return Err("the hierarchy has a brace that is not closed".into()),
                _ => return Err(format!("`{}` does not belong here in a BVH hierarchy", text::excerpt(word))),
            }
        }
        Ok(())
    }

    fn add_joint(&mut self, name: String, parent: Option<usize>, is_end: bool) -> Result<(), String> {
        if self.joints.len() >= MAX_JOINTS || parent.is_some_and(|parent| self.joints[parent].is_end) {
            return Err(format!("a skeleton may have {MAX_JOINTS} joints, and an `End Site` none"));
        }
        let name = parent.filter(|_| is_end).map_or(name, |parent| format!("{}_end", self.joints[parent].name));
        self.joints.push(Joint { name, parent, offset: DVec3::ZERO, is_end });
        self.channels.push(Vec::new());
        self.is_named = true;
        Ok(())
    }

    fn motion_line(&mut self, line: &[u8]) -> Result<(), String> {
        let Some((motion, declared)) = self.motion.as_mut().zip(self.declared_frames) else {
            return self.motion_header(line);
        };
        let is_continued = !self.numbers.is_empty();
        for word in Words(line) {
            self.numbers.push(number(word)?);
        }
        if self.numbers.len() > self.per_frame {
            let place = if is_continued { "the line before this one is too short" } else { "this line is too long" };
            return Err(format!("{place}: the hierarchy has {} channels", self.per_frame));
        }
        if self.numbers.len() < self.per_frame || self.numbers.is_empty() {
            return Ok(());
        }
        // Some programs count from 0, and write one frame more than they declare.
        if motion.frames > declared {
            return Err(format!("it declares {declared} frames, and holds more"));
        }
        let mut numbers = self.numbers.drain(..);
        for (index, (joint, channels)) in self.joints.iter().zip(&self.channels).enumerate() {
            let (mut translation, mut rotation) = (None, None);
            for (channel, value) in channels.iter().zip(&mut numbers) {
                match *channel {
                    // A position takes the place of the offset, as MotionBuilder and Blender have it.
                    Channel::Position(axis) => translation.get_or_insert(joint.offset)[axis] = value,
                    Channel::Rotation(axis) => {
                        *rotation.get_or_insert(DQuat::IDENTITY) *= turn_about(axis, value.to_radians())
                    }
                    Channel::Scale => {}
                }
            }
            motion.push(index, translation, rotation);
        }
        motion.frames += 1;
        Ok(())
    }

    fn motion_header(&mut self, line: &[u8]) -> Result<(), String> {
        let (key, value) =
            line.split_at(line.iter().position(|byte| *byte == b':').map_or(line.len(), |colon| colon + 1));
        let key: Vec<_> = key.iter().filter(|byte| byte.is_ascii_alphabetic()).map(u8::to_ascii_lowercase).collect();
        match (&key[..], Words(value).next().map(number).transpose()?) {
            _ if Words(line).next().is_none() => {}
            (b"frames", Some(count)) if count >= 0.0 && count.fract() == 0.0 => {
                self.declared_frames = Some(count as usize)
            }
            (b"frametime", Some(seconds)) if (1e-6..=1e3).contains(&seconds) => {
                self.motion = Some(Motion::new(self.joints.len(), seconds))
            }
            _ => {
                return Err(format!(
                    "expected `Frames: COUNT` and `Frame Time: SECONDS`, and found `{}`",
                    text::excerpt(line)
                ));
            }
        }
        Ok(())
    }
}
