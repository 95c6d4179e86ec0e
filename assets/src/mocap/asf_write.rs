//! Writes a skeleton as ASF.

use std::collections::HashSet;
use std::io::Write;
use std::path::Path;

use glam::DVec3;

use super::asf::INCH;
use crate::{Problem, files};

struct Bone {
    name: String,
    parent: usize,
    span: DVec3,
    turns: bool,
}

/// Writes joints, each with its name, its parent, which comes before it, and its place in metres.
///
/// An ASF bone has one end. So a joint becomes the bone to its first child, and rigid links lead on to the others.
pub fn write_asf(file: &Path, joints: &[(String, Option<usize>, DVec3)]) -> Result<(), Problem> {
    let mut taken: HashSet<_> = ["root", "begin", "end"].map(String::from).into();
    // A name is one word, and can start no comment or section.
    let mut word = |name: &str| {
        let inert = |letter: char| if letter.is_alphanumeric() || "_.-|".contains(letter) { letter } else { '_' };
        let mut name: String = name.chars().map(inert).collect();
        while name.chars().all(|letter| letter.is_ascii_digit()) || !taken.insert(name.to_lowercase()) {
            name.push('_');
        }
        name
    };
    let origin = joints.first().map_or(DVec3::ZERO, |joint| joint.2);
    let mut bones = vec![Bone { name: "root".into(), parent: 0, span: DVec3::ZERO, turns: true }];
    // For each joint, its bone and where that ends.
    let mut placed = vec![(0, origin)];
    for (index, (name, parent, place)) in joints.iter().enumerate().skip(1) {
        let (mut above, end) = placed[parent.unwrap_or(0)];
        if end != *place {
            bones.push(Bone { name: word(&format!("{name}_link")), parent: above, span: *place - end, turns: false });
            above = bones.len() - 1;
        }
        let first_child = joints[index..].iter().find(|joint| joint.1 == Some(index)).map(|joint| joint.2);
        let end = first_child.unwrap_or(*place + 0.3 * (*place - parent.map_or(origin, |parent| joints[parent].2)));
        bones.push(Bone { name: word(name), parent: above, span: end - *place, turns: true });
        placed.push((bones.len() - 1, end));
    }
    files::write(file, |out| {
        writeln!(out, ":version 1.10\n:name Shardlight\n:units\n  mass 1.0\n  length {INCH}\n  angle deg")?;
        writeln!(out, ":documentation\n  Lengths are in metres.\n:root\n  order TX TY TZ RX RY RZ\n  axis XYZ")?;
        writeln!(out, "  position {:.7} {:.7} {:.7}\n  orientation 0 0 0\n:bonedata", origin.x, origin.y, origin.z)?;
        for (id, Bone { name, span, turns, .. }) in bones.iter().enumerate().skip(1) {
            let DVec3 { x, y, z } = span.normalize_or(DVec3::Y);
            writeln!(out, "  begin\n    id {id}\n    name {name}\n    direction {x:.7} {y:.7} {z:.7}")?;
            writeln!(out, "    length {:.7}\n    axis 0 0 0 XYZ", span.length())?;
            if *turns {
                writeln!(
                    out,
                    "    dof rx ry rz\n    limits (-180.0 180.0)\n           (-180.0 180.0)\n           (-180.0 180.0)"
                )?;
            }
            writeln!(out, "  end")?;
        }
        writeln!(out, ":hierarchy\n  begin")?;
        for (index, bone) in bones.iter().enumerate() {
            let children: Vec<_> =
                bones[1..].iter().filter(|own| own.parent == index).map(|own| own.name.as_str()).collect();
            if !children.is_empty() {
                writeln!(out, "    {} {}", bone.name, children.join(" "))?;
            }
        }
        writeln!(out, "  end")
    })
}
