//! What a render keeps apart for compositing.

use bevy_ecs::component::Component;

use super::Fault;

/// The layer of the glowing surfaces that have no group.
pub const EMISSION: &str = "emission";

/// The layer of the lights that have no group.
pub const REMAINDER: &str = "remainder";

/// Leaves room for the rest of a channel's name in the 255 bytes that OpenEXR gives it.
const LONGEST_GROUP: usize = 128;

choice! {
    /// Layers of an EXR, beside the beauty.
    pub enum RenderLayer {
        /// The light of each group, of glowing surfaces, and of all else. Together they are the beauty.
        LightGroups,
        /// Splits those into diffuse, specular, transmission and volume.
        Lobes,
        /// Splits those into direct and indirect light.
        Bounces,
        /// The base colour.
        Albedo,
        /// The shading normal, in world space.
        Normal,
        /// The distance along the camera's axis.
        Depth,
        /// The point, in world space.
        Position,
        /// Ambient occlusion, which is white where nothing is near.
        Occlusion,
        /// The cast and the contact shadows on shadow catchers.
        Shadows,
        /// Cryptomatte for objects, materials, agents and their types.
        Cryptomatte,
        /// The coverage of skin, of hair and of shards.
        Mattes,
        /// All light that has come through shards.
        Hologram,
        /// The `extra` and `extra2` of hair types.
        HairExtras,
    }
}

choice! {
    /// The matte that a material counts toward.
    pub enum Matte {
        /// Neither.
        None,
        /// That of skin.
        Skin,
        /// That of hair.
        Hair,
    }
}

impl Matte {
    /// That of a material which has only its `name` to go by.
    #[doc(hidden)]
    pub fn named(name: &str) -> Self {
        let name = name.rsplit('/').next().unwrap_or(name).to_lowercase();
        let has = |words: &[&str]| name.split(|own: char| !own.is_alphabetic()).any(|own| words.contains(&own));
        match () {
            _ if has(&["hair", "fur", "mane", "feather"]) => Self::Hair,
            _ if has(&["skin"]) => Self::Skin,
            _ => Self::None,
        }
    }
}

authored! {
    /// Cuts the entity and its children out of the picture. They still cast shadows, and show in mirrors.
    #[derive(Component)]
    pub struct Holdout {
        /// Makes it a shadow catcher: the background shows through it, under the shadows of all else.
        shadows: bool = false;
    }
}

/// Whether `group` can name a layer.
pub(super) fn check_group(group: Option<&str>) -> Result<(), Fault> {
    let cause = match group {
        Some("") => "this needs a name".into(),
        Some(name @ (EMISSION | REMAINDER)) => format!("`{name}` is the layer of what has no group"),
        Some(name) if name.len() > LONGEST_GROUP => format!("a group's name may have {LONGEST_GROUP} bytes"),
        Some(name) if name.contains(|own: char| own == '.' || own.is_control()) => {
            "a group's name cannot have a dot or a control character, since it names a layer".into()
        }
        _ => return Ok(()),
    };
    Err(Fault::new(cause).under("group"))
}
