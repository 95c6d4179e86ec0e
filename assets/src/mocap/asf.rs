//! Acclaim's skeleton format. Lengths come out in metres.

use std::path::Path;

use glam::{DQuat, DVec3};

use super::{Joint, MAX_JOINTS, number, turn_about};
use crate::Problem;
use crate::text::{self, Words};

/// A file's lengths are inches times its `length` unit.
pub(super) const INCH: f64 = 0.0254;

/// A degree of freedom. Those that hold a number hold an axis.
#[derive(Clone, Copy)]
pub(super) enum Freedom {
    Move(usize),
    Turn(usize),
    Stretch,
}

#[derive(Clone, Default)]
pub(super) struct Bone {
    pub name: String,
    pub parent: Option<usize>,
    direction: DVec3,
    length: f64,
    /// The axes that its angles are about, as angles and the order of those.
    angles: DVec3,
    order: Vec<usize>,
    pub freedoms: Vec<Freedom>,
    line: usize,
}

pub(super) struct Skeleton {
    /// The root is first, and each comes after its parent.
    pub bones: Vec<Bone>,
    pub metres_per_unit: f64,
    pub radians_per_unit: f64,
    root_position: DVec3,
}

impl Skeleton {
    /// From the axes of the bone's angles to those of the rest pose.
    pub fn axes(&self, bone: &Bone) -> DQuat {
        bone.order
            .iter()
            .fold(DQuat::IDENTITY, |so_far, &axis| turn_about(axis, bone.angles[axis] * self.radians_per_unit) * so_far)
    }

    fn span(&self, bone: &Bone) -> DVec3 {
        bone.direction.normalize_or_zero() * bone.length * self.metres_per_unit
    }

    /// Where a bone starts, from the start of its parent.
    pub fn offset(&self, bone: &Bone) -> DVec3 {
        bone.parent.map_or(self.root_position * self.metres_per_unit, |parent| self.span(&self.bones[parent]))
    }

    /// The place and the turn that a number for each of its degrees of freedom gives the bone of this `index`.
    pub fn pose(&self, index: usize, numbers: &[f64], radians_per_unit: f64) -> (Option<DVec3>, Option<DQuat>) {
        let bone = &self.bones[index];
        let (mut shift, mut turn, axes) = (None, None, self.axes(bone));
        for (freedom, value) in bone.freedoms.iter().zip(numbers) {
            match *freedom {
                Freedom::Move(axis) => shift.get_or_insert(DVec3::ZERO)[axis] = value * self.metres_per_unit,
                Freedom::Turn(axis) => {
                    turn = Some(turn_about(axis, value * radians_per_unit) * turn.unwrap_or(DQuat::IDENTITY))
                }
                Freedom::Stretch => {}
            }
        }
        let place = |shift| if index == 0 { shift } else { self.offset(bone) + axes * shift };
        (shift.map(place), turn.map(|turn| axes * turn * axes.inverse()))
    }

    /// One for the start of each bone, in the same order, and then one for the end of each that has no child.
    pub fn joints(&self) -> Vec<Joint> {
        let start = |bone: &Bone| Joint {
            name: bone.name.clone(),
            parent: bone.parent,
            offset: self.offset(bone),
            is_end: false,
        };
        let mut is_leaf = vec![true; self.bones.len()];
        self.bones.iter().filter_map(|bone| bone.parent).for_each(|parent| is_leaf[parent] = false);
        let end = |(index, bone): (usize, &Bone)| Joint {
            name: format!("{}_end", bone.name),
            parent: Some(index),
            offset: self.span(bone),
            is_end: true,
        };
        self.bones
            .iter()
            .map(start)
            .chain(self.bones.iter().enumerate().filter(|(index, _)| is_leaf[*index]).map(end))
            .collect()
    }
}

struct Parser {
    skeleton: Skeleton,
    section: Vec<u8>,
    is_open: bool,
    has_hierarchy: bool,
}

pub(super) fn read(file: &Path) -> Result<Skeleton, Problem> {
    let freedoms = [Freedom::Move, Freedom::Turn].into_iter().flat_map(|kind| (0..3).map(kind)).collect();
    let root = Bone { name: "root".into(), order: vec![0, 1, 2], freedoms, ..Bone::default() };
    let skeleton = Skeleton {
        bones: vec![root],
        metres_per_unit: INCH,
        radians_per_unit: 1f64.to_radians(),
        root_position: DVec3::ZERO,
    };
    let (mut parser, mut last_line) =
        (Parser { skeleton, section: Vec::new(), is_open: false, has_hierarchy: false }, 1);
    text::for_each_line(file, |line_number, line| {
        last_line = if line.is_empty() { last_line } else { line_number };
        parser.line(line_number, Words(line)).map_err(|cause| Problem::new(file, cause).at_line(line_number))
    })?;
    if parser.is_open || !parser.has_hierarchy {
        let cause = if parser.is_open { "a `begin` has no `end`" } else { "it has no `:hierarchy`" };
        return Err(Problem::new(file, format!("it is cut short, or no ASF file: {cause}")).at_line(last_line));
    }
    in_order(parser.skeleton).map_err(|bone| {
        Problem::new(file, format!("the hierarchy does not lead from the root to the bone `{}`", bone.name))
            .at_line(bone.line)
    })
}

/// Puts each bone after its parent, or returns one that the root does not lead to.
fn in_order(mut skeleton: Skeleton) -> Result<Skeleton, Box<Bone>> {
    let mut children = vec![Vec::new(); skeleton.bones.len()];
    for (index, parent) in skeleton.bones.iter().enumerate().filter_map(|(index, bone)| Some((index, bone.parent?))) {
        children[parent].push(index);
    }
    let mut left: Vec<_> = std::mem::take(&mut skeleton.bones).into_iter().map(Some).collect();
    let mut waiting = vec![(0, None)];
    while let Some((index, parent)) = waiting.pop() {
        waiting.extend(children[index].iter().rev().map(|&child| (child, Some(skeleton.bones.len()))));
        skeleton.bones.extend(left[index].take().map(|bone| Bone { parent, ..bone }));
    }
    left.into_iter().flatten().next().map_or(Ok(skeleton), |bone| Err(Box::new(bone)))
}

fn three(words: &mut Words) -> Result<DVec3, String> {
    let numbers = words.take(3).map(number).collect::<Result<Vec<_>, _>>()?;
    <[f64; 3]>::try_from(numbers).map(DVec3::from).map_err(|_| "three numbers are needed here".into())
}

fn one(words: &mut Words) -> Result<f64, String> {
    number(words.next().ok_or("a number is needed here")?)
}

fn axis(letter: u8) -> Option<usize> {
    b"xyz".iter().position(|own| *own == letter.to_ascii_lowercase())
}

fn order(word: Option<&[u8]>) -> Result<Vec<usize>, String> {
    let axes: Option<Vec<_>> = word.unwrap_or(b"XYZ").iter().map(|letter| axis(*letter)).collect();
    axes.filter(|axes| axes.len() == 3 && (0..3).all(|axis| axes.contains(&axis)))
        .ok_or("expected an order of axes, such as XYZ".into())
}

fn freedoms(words: Words) -> Result<Vec<Freedom>, String> {
    let freedom = |word: &[u8]| match (word[0].to_ascii_lowercase(), word.get(1).copied().and_then(axis), word.len()) {
        (b't', Some(axis), 2) => Ok(Freedom::Move(axis)),
        (b'r', Some(axis), 2) => Ok(Freedom::Turn(axis)),
        (b'l', _, 1) => Ok(Freedom::Stretch),
        _ => Err(format!("`{}` is not a degree of freedom such as rx or tz", text::excerpt(word))),
    };
    words.map(freedom).collect()
}

impl Parser {
    fn line(&mut self, line: usize, mut words: Words) -> Result<(), String> {
        let Some(first) = words.next() else { return Ok(()) };
        let (key, skeleton) = (first.to_ascii_lowercase(), &mut self.skeleton);
        if let Some(section) = key.strip_prefix(b":") {
            self.section = section.into();
            self.has_hierarchy |= section == b"hierarchy";
            return if self.is_open { Err("a `begin` before this has no `end`".into()) } else { Ok(()) };
        }
        let last = skeleton.bones.len() - 1;
        match (&self.section[..], &key[..]) {
            (b"", _) => {
                return Err(format!("this is not an ASF file: `{}` comes before any section", text::excerpt(first)));
            }
            (b"units", b"length") => {
                skeleton.metres_per_unit =
                    INCH / Some(one(&mut words)?).filter(|unit| *unit > 1e-9).ok_or("this unit must be above 0")?;
            }
            (b"units", b"angle") if words.rest().to_lowercase().starts_with("rad") => skeleton.radians_per_unit = 1.0,
            (b"root", b"order") => skeleton.bones[0].freedoms = freedoms(words)?,
            (b"root", b"axis") => skeleton.bones[0].order = order(words.next())?,
            (b"root", b"position") => skeleton.root_position = three(&mut words)?,
            (b"root", b"orientation") => skeleton.bones[0].angles = three(&mut words)?,
            (b"bonedata" | b"hierarchy", b"end") => self.is_open = false,
            (b"hierarchy", b"begin") => self.is_open = true,
            (b"bonedata", b"begin") if last >= MAX_JOINTS => return Err(format!("the limit is {MAX_JOINTS} bones")),
            (b"bonedata", b"begin") => {
                self.is_open = true;
                skeleton.bones.push(Bone { line, ..Bone::default() });
            }
            (b"bonedata", _) if !self.is_open => return Err("a bone must start with `begin`".into()),
            (b"bonedata", b"name") => {
                let name = words.rest().into_owned();
                if skeleton.bones.iter().any(|bone| bone.name == name) {
                    return Err(format!("two bones are called `{name}`"));
                }
                skeleton.bones[last].name = name;
            }
            (b"bonedata", b"direction") => skeleton.bones[last].direction = three(&mut words)?,
            (b"bonedata", b"length") => skeleton.bones[last].length = one(&mut words)?,
            (b"bonedata", b"axis") => {
                (skeleton.bones[last].angles, skeleton.bones[last].order) = (three(&mut words)?, order(words.next())?)
            }
            (b"bonedata", b"dof") => skeleton.bones[last].freedoms = freedoms(words)?,
            (b"hierarchy", _) => self.link(first, words)?,
            // Limits, masses, names and documentation change no pose.
            _ => {}
        }
        Ok(())
    }

    fn link(&mut self, parent: &[u8], children: Words) -> Result<(), String> {
        let bones = &mut self.skeleton.bones;
        let find = |bones: &[Bone], name: &[u8]| {
            let name = text::lenient(name);
            bones.iter().position(|bone| bone.name == name).ok_or_else(|| format!("there is no bone `{name}`"))
        };
        let parent = find(bones, parent)?;
        for child in children {
            let child = find(bones, child)?;
            if bones[child].parent.replace(parent).is_some() || child == 0 {
                return Err(format!("`{}` has a parent already", bones[child].name));
            }
        }
        Ok(())
    }
}
