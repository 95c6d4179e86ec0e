//! Geometry caches: a character's published animation at two resolutions, of which any frame is read alone.
//!
//! All numbers are little-endian. The file is the magic, the version, a block with the header, and then for each frame a
//! block for the low and one for the high resolution. A block is its length, its bytes and their CRC-32.
//!
//! The header has the frames, the mesh's fingerprint, plain materials, and both meshes in their rest pose. A frame has
//! the corner and the step of a grid over its bounds, positions as 16-bit places on that, and 16-bit normals.

mod read;
mod write;

use std::sync::Arc;

use shardlight_components::authored::Kit;
use shardlight_components::data::{Model, Surface, TriangleMesh};

pub use read::CacheFile;
pub use write::CacheWriter;

const MAGIC: &[u8; 8] = b"SLCACHE\0";

/// The version of the format that this program writes. It reads every earlier one.
pub const VERSION: u32 = 1;

/// The ending of a cache's name.
pub const EXTENSION: &str = "slcache";

/// What a cache says of itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CacheHeader {
    /// The number of its first frame.
    pub first_frame: i32,
    /// How many frames it has.
    pub frames: u32,
    /// Of the mesh and the kit that it was published from.
    pub fingerprint: u32,
    /// One for each slot. Images are not kept.
    pub materials: Vec<(String, Arc<Surface>)>,
    /// The low and the high resolution in the rest pose. Every attribute has one value for each vertex.
    pub meshes: [Arc<TriangleMesh>; 2],
}

/// Tells a character's geometry from another's. It depends only on what the user's files say.
pub fn fingerprint(model: Option<&Model>, kit: Option<&Kit>) -> u32 {
    let mut sum = flate2::Crc::new();
    for own in model.iter().flat_map(|model| &model.meshes) {
        own.mesh.positions.iter().flat_map(|point| point.to_array()).for_each(|x| sum.update(&x.to_le_bytes()));
    }
    let shape = kit.map(|kit| kit.clone().materials(indexmap::IndexMap::new()));
    sum.update(&shape.and_then(|kit| serde_json::to_vec(&kit).ok()).unwrap_or_default());
    sum.sum()
}

/// The bytes of a frame of `mesh`.
fn frame_length(mesh: &TriangleMesh) -> u64 {
    24 + mesh.positions.len() as u64 * if mesh.normals.is_some() { 12 } else { 6 }
}
