//! Construction kits: modules that snap together into a creature.

use bevy_ecs::component::Component;
use indexmap::IndexMap;

use super::{Factors, Fault, Vector};

/// More would take minutes to grow.
const MAX_PARTS: usize = 2000;

choice! {
    /// A part of a body.
    pub enum ModuleKind {
        /// An upright trunk, which bends as a whole toward one control at the chest.
        BipedSpine,
        /// An upright trunk that is posed joint by joint.
        FkBipedSpine,
        /// A level trunk, with hips behind and a chest in front.
        QuadSpine,
        /// A short, upright neck with a head.
        BipedNeck,
        /// A neck that reaches forward, with a head.
        QuadNeck,
        /// An arm with a hand.
        BipedArm,
        /// A foreleg with a paw.
        PawedArm,
        /// A foreleg with a hoof.
        HoofedArm,
        /// A leg that walks on its sole.
        BipedLeg,
        /// A hind leg with a paw.
        PawedLeg,
        /// A hind leg with a hoof.
        HoofedLeg,
        /// A tail, with controls for the whole, for its thirds and for each joint.
        MultiResTail,
        /// A feathered wing that folds.
        Wing,
    }
}

impl ModuleKind {
    /// Whether other modules can snap onto it.
    pub fn is_spine(self) -> bool {
        matches!(self, Self::BipedSpine | Self::FkBipedSpine | Self::QuadSpine)
    }

    /// Whether it comes as a left and a right one.
    pub fn is_paired(self) -> bool {
        !self.is_spine() && !matches!(self, Self::BipedNeck | Self::QuadNeck | Self::MultiResTail)
    }
}

choice! {
    /// The shape of a head.
    pub enum Head {
        /// A person's.
        Human,
        /// A big cat's.
        Cat,
        /// A horse's.
        Horse,
        /// An eagle's.
        Bird,
    }
}

choice! {
    /// The sides of the body that a limb is on.
    pub enum Side {
        /// A mirrored pair.
        Both,
        /// Toward +X.
        Left,
        /// Toward -X.
        Right,
    }
}

authored! {
    /// One part of a kit. What is not given follows from the spine that it is on.
    pub struct Module {
        /// The part.
        kind as "type": ModuleKind = ModuleKind::BipedSpine;
        /// The spine that it snaps onto, which must come before it. The default is the last such spine.
        on: Option<String> = None;
        /// Moves it from its socket, as seen on the left side.
        offset: Vector = Vector([0.0; 3]), within -1e6, 1e6;
        /// Its length. The first leg's sets the height, and all other legs are fitted to the ground.
        length: Option<f64> = None, within 1e-4, 1e6;
        /// Multiplies its thickness.
        girth: f64 = 1.0, within 0.1, 10.0;
        /// Neck and tail: how far it points above the level, in degrees.
        pitch: Option<f64> = None, within -90.0, 90.0;
        /// Limbs and wings: which of the pair there are.
        side: Side = Side::Both;
        /// Tail: its joints. Wing: its primary feathers, and as many secondary ones.
        count: u32 = 10, within 3.0, 64.0;
        /// Neck: its head. The default is a person's on a biped neck, and a cat's on the other.
        head: Option<Head> = None;
        /// Neck: multiplies the size of its head.
        head_size: f64 = 1.0, within 0.1, 10.0;
        /// Neck and tail: the size of its sculpted mane, hair or tuft.
        hair: f64 = 0.0, within 0.0, 4.0;
        /// The colour of its skin. The default is that of its spine.
        color: Option<Factors> = None, within 0.0, 1.0, means Color;
        /// The colour of its hair, its underside, its feet or the tips of its feathers.
        trim: Option<Factors> = None, within 0.0, 1.0, means Color;
    }
    applies = fits_kind;
}

fn fits_kind(Module { kind, .. }: &Module, key: &str) -> bool {
    let is_neck = matches!(kind, ModuleKind::BipedNeck | ModuleKind::QuadNeck);
    match key {
        "side" => kind.is_paired(),
        "count" => matches!(kind, ModuleKind::MultiResTail | ModuleKind::Wing),
        "head" | "head_size" => is_neck,
        "pitch" | "hair" => is_neck || *kind == ModuleKind::MultiResTail,
        _ => true,
    }
}

choice! {
    /// What a form does to the skin.
    pub enum FormMode {
        /// Swells it.
        Add,
        /// Hollows it.
        Carve,
        /// Only colours it.
        Paint,
    }
}

authored! {
    /// A rounded cone that is sculpted onto a kit's skin, such as a horn or a belt.
    pub struct Form {
        /// The joint that it starts from and moves with. The default is the root.
        joint: Option<String> = None, means Joint;
        /// What it does.
        mode: FormMode = FormMode::Add;
        /// One end, from the joint.
        start: Vector = Vector([0.0; 3]), within -1e6, 1e6;
        /// The other end. Without it, the form is a ball.
        end: Option<Vector> = None, within -1e6, 1e6;
        /// The radius at its start.
        radius: f64 = 0.05, within 1e-6, 1e6;
        /// The radius at its end, if that differs.
        end_radius: Option<f64> = None, within 1e-6, 1e6;
        /// Multiplies its thickness along X, Y and Z.
        squash: Factors = Factors([1.0; 3]), within 0.05, 20.0;
        /// The width over which it melts into the skin.
        blend: f64 = 0.02, within 0.0, 1e6;
        /// Its colour. The default leaves the skin's.
        color: Option<Factors> = None, within 0.0, 1.0, means Color;
        /// Whether it has a twin on the other side.
        mirror: bool = false;
    }
}

authored! {
    /// A creature from modules. It stands on Y = 0 and faces +Z. It grows its own skin, unless the entity has a mesh.
    #[derive(Component)]
    pub struct Kit {
        /// The parts, by name, starting with a spine.
        modules: IndexMap<String, Module> = IndexMap::new();
        /// What else is sculpted onto the skin, in order.
        forms: IndexMap<String, Form> = IndexMap::new();
        /// The faces of the skin along the length of the first spine.
        detail: u32 = 80, within 8.0, 400.0;
        /// Makes the plain rig of a crowd: fewer joints in spines, necks and tails, and none for a jaw or fingers.
        simple: bool = false;
        /// Scene materials in place of `skin`, `eye` and `feather`.
        materials: IndexMap<String, String> = IndexMap::new(), means Material;
    }
    together = snaps_together;
}

fn snaps_together(kit: &Kit) -> Result<(), Fault> {
    if kit.modules.len() + kit.forms.len() > MAX_PARTS {
        return Err(Fault::new(format!("a kit may have {MAX_PARTS} modules and forms")));
    }
    match kit.modules.first() {
        None => return Err(Fault::new("a kit needs at least a spine").under("modules")),
        Some((name, first)) if !first.kind.is_spine() => {
            return Err(Fault::new("the first module must be a spine").under("type").under(name).under("modules"));
        }
        Some(_) => {}
    }
    for (index, (name, module)) in kit.modules.iter().enumerate() {
        let is_earlier_spine =
            |on: &String| kit.modules.get_full(on).is_some_and(|(at, _, own)| at < index && own.kind.is_spine());
        if let Some(on) = module.on.as_ref().filter(|on| !is_earlier_spine(on)) {
            let cause = format!("`{on}` is not a spine that comes before this module");
            return Err(Fault::new(cause).under("on").under(name).under("modules"));
        }
    }
    Ok(())
}
