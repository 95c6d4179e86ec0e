//! Wavefront OBJ and MTL.

mod faces;
pub(crate) mod kept;
mod mtl;
pub(crate) mod parse;
mod statements;
mod write;

use std::path::Path;

use shardlight_components::data::Model;
pub use write::write_obj;

use crate::Problem;
use crate::vault::parsed_once;

pub(crate) fn read(file: &Path, warnings: &mut Vec<Problem>) -> Result<Model, Problem> {
    let parse::Parsed { mesh, libraries, materials, .. } =
        parsed_once(file, warnings, |warnings| parse::parse(file, warnings))?;
    let mut companions = Vec::new();
    let materials = mtl::read(file, &libraries, &materials, mesh.colors.is_some(), &mut companions, warnings)?;
    let mut model = Model::of_mesh(mesh, materials);
    model.companions = companions;
    Ok(model)
}
