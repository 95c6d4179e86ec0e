//! Acclaim's motion format.

use std::collections::HashMap;
use std::path::Path;

use super::asf::Skeleton;
use super::{Motion, number};
use crate::text::{self, Words};
use crate::{Problem, files};

/// The format has no rate of its own. This is that of the CMU database.
const FRAMES_PER_SECOND: f64 = 120.0;

struct Parser<'a> {
    skeleton: &'a Skeleton,
    skeleton_file: &'a Path,
    by_name: HashMap<String, usize>,
    radians_per_unit: f64,
    motion: Motion,
    /// The number of the frame at hand, and the bones that it has had.
    frame: Option<f64>,
    has_had: Vec<bool>,
    /// The bones of the first frame, which every frame needs.
    usual: Option<Vec<bool>>,
}

pub(super) fn read(file: &Path, skeleton: &Skeleton, skeleton_file: &Path) -> Result<Motion, Problem> {
    let mut parser = Parser {
        skeleton,
        skeleton_file,
        by_name: skeleton.bones.iter().enumerate().map(|(index, bone)| (bone.name.to_lowercase(), index)).collect(),
        radians_per_unit: skeleton.radians_per_unit,
        motion: Motion::new(skeleton.bones.len(), 1.0 / FRAMES_PER_SECOND),
        frame: None,
        has_had: vec![false; skeleton.bones.len()],
        usual: None,
    };
    let mut last_line = 1;
    text::for_each_line(file, |line_number, line| {
        last_line = if line.is_empty() { last_line } else { line_number };
        parser.line(Words(line)).map_err(|cause| Problem::new(file, cause).at_line(line_number))
    })?;
    let end = if parser.frame.is_some() { parser.finish_frame() } else { Err("it has no frames".into()) };
    end.map(|()| parser.motion)
        .map_err(|cause| Problem::new(file, format!("it is cut short: {cause}")).at_line(last_line))
}

impl Parser<'_> {
    fn line(&mut self, mut words: Words) -> Result<(), String> {
        let Some(first) = words.next() else { return Ok(()) };
        match &text::lenient(first).to_lowercase()[..] {
            ":degrees" => self.radians_per_unit = 1f64.to_radians(),
            ":radians" => self.radians_per_unit = 1.0,
            ":samples-per-second" => {
                let rate = words.next().map(number).transpose()?.filter(|rate| (1e-3..=1e6).contains(rate));
                self.motion.seconds_per_frame = 1.0 / rate.ok_or("this needs a rate above 0")?;
            }
            keyword if keyword.starts_with(':') => {}
            _ if first.iter().all(u8::is_ascii_digit) && words.clone().next().is_none() => {
                let next = number(first)?;
                if let Some(last) = self.frame {
                    self.finish_frame()?;
                    if next != last + 1.0 {
                        return Err(format!("frame {next} follows frame {last}"));
                    }
                }
                self.frame = Some(next);
            }
            name => {
                let missing = || format!("{} has no bone `{}`", files::shown(self.skeleton_file), text::excerpt(first));
                self.bone(self.by_name.get(name).copied().ok_or_else(missing)?, words)?;
            }
        }
        Ok(())
    }

    fn bone(&mut self, index: usize, words: Words) -> Result<(), String> {
        let (bone, numbers) = (&self.skeleton.bones[index], words.map(number).collect::<Result<Vec<_>, _>>()?);
        if numbers.len() != bone.freedoms.len() {
            let (name, wanted, file) = (&bone.name, bone.freedoms.len(), files::shown(self.skeleton_file));
            let found = numbers.len();
            return Err(format!(
                "`{name}` has {found} numbers here and {wanted} in {file}: this is cut short, or of another skeleton"
            ));
        }
        if self.frame.is_none() || std::mem::replace(&mut self.has_had[index], true) {
            return Err("a frame's number is missing before this line".into());
        }
        let (place, turn) = self.skeleton.pose(index, &numbers, self.radians_per_unit);
        self.motion.push(index, place, turn);
        Ok(())
    }

    fn finish_frame(&mut self) -> Result<(), String> {
        let (frame, had) =
            (self.frame.unwrap_or(0.0), std::mem::replace(&mut self.has_had, vec![false; self.skeleton.bones.len()]));
        let usual = self.usual.get_or_insert_with(|| had.clone());
        match had.iter().zip(&*usual).position(|(had, usual)| had != usual) {
            Some(bone) if usual[bone] => {
                return Err(format!("frame {frame} lacks `{}`", self.skeleton.bones[bone].name));
            }
            Some(bone) => return Err(format!("the first frame lacks `{}`", self.skeleton.bones[bone].name)),
            None if !had.contains(&true) => return Err(format!("frame {frame} is empty")),
            None => self.motion.frames += 1,
        }
        Ok(())
    }
}
