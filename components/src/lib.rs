//! Plain data: what a scene file says, and the meshes, textures and materials that it points to.

pub mod authored;
pub mod data;
pub mod random;
