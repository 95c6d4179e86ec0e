//! Writes a mesh as OBJ.

use std::io::Write;
use std::path::Path;

use shardlight_components::data::{NO_INDEX, TriangleMesh, srgb_from_linear};

use crate::{Problem, files};

/// Writes the vertices in order, with normals, the first texture coordinates, per-vertex colours and groups.
/// `materials` names the mesh's material slots; with none, no `usemtl` is written.
pub fn write_obj(file: &Path, mesh: &TriangleMesh, materials: &[&str]) -> Result<(), Problem> {
    // A line break or a backslash in a name would start a statement of its own, or swallow the next.
    let inert = |name: &str| name.replace(|letter: char| letter.is_control() || letter == '\\' || letter == '#', "_");
    let colors =
        mesh.colors.as_ref().filter(|colors| colors.indices == mesh.triangles).map_or(&[][..], |colors| &colors.values);
    files::write(file, |out| {
        for (vertex, position) in mesh.positions.iter().enumerate() {
            write!(out, "v {} {} {}", position.x, position.y, position.z)?;
            if let Some([r, g, b]) = colors.get(vertex).map(|color| color.truncate().map(srgb_from_linear).to_array()) {
                write!(out, " {r:.4} {g:.4} {b:.4}")?;
            }
            writeln!(out)?;
        }
        for uv in mesh.uvs[0].iter().flat_map(|uvs| uvs.values.iter()) {
            writeln!(out, "vt {} {}", uv.x, uv.y)?;
        }
        for normal in mesh.normals.iter().flat_map(|normals| normals.values.iter()) {
            writeln!(out, "vn {:.6} {:.6} {:.6}", normal.x, normal.y, normal.z)?;
        }
        let mut groups = mesh.groups.iter().peekable();
        for (triangle, vertices) in mesh.triangles.iter().enumerate() {
            while let Some(group) = groups.next_if(|group| group.triangles.start as usize <= triangle) {
                writeln!(out, "g {}", inert(&group.name))?;
            }
            let starts_slot = triangle == 0 || mesh.slot(triangle) != mesh.slot(triangle - 1);
            if let Some(name) = materials.get(mesh.slot(triangle)).filter(|_| starts_slot) {
                writeln!(out, "usemtl {}", inert(name))?;
            }
            let uvs = mesh.uvs[0].as_ref().map_or([NO_INDEX; 3], |uvs| uvs.indices[triangle]);
            let normals = mesh.normals.as_ref().map_or([NO_INDEX; 3], |normals| normals.indices[triangle]);
            write!(out, "f")?;
            for corner in 0..3 {
                write!(out, " {}", vertices[corner] + 1)?;
                match (uvs[corner].checked_add(1), normals[corner].checked_add(1)) {
                    (None, None) => Ok(()),
                    (Some(uv), None) => write!(out, "/{uv}"),
                    (None, Some(normal)) => write!(out, "//{normal}"),
                    (Some(uv), Some(normal)) => write!(out, "/{uv}/{normal}"),
                }?;
            }
            writeln!(out)?;
        }
        Ok(())
    })
}
