//! Four creatures from kits.

use shardlight_components::authored::ModuleKind::*;
use shardlight_components::authored::*;

use crate::demo::authoring::named;

/// A creature to start from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Creature {
    /// A person, with muscles and a face.
    Biped,
    /// A big cat with a mane.
    Cat,
    /// A person's trunk on a horse's.
    Centaur,
    /// An eagle's head and wings on a big cat.
    Gryphon,
}

impl Creature {
    /// Every creature.
    pub const ALL: &[Self] = &[Self::Biped, Self::Cat, Self::Centaur, Self::Gryphon];

    /// Its name in the demo.
    pub fn name(self) -> &'static str {
        match self {
            Self::Biped => "biped",
            Self::Cat => "cat",
            Self::Centaur => "centaur",
            Self::Gryphon => "gryphon",
        }
    }

    /// Its kit, its rig and its face, playing the kit's `clip`.
    pub fn entity(self, clip: &str) -> EntityData {
        let entity = match self {
            Self::Biped => biped(),
            Self::Cat => cat(),
            Self::Centaur => centaur(),
            Self::Gryphon => gryphon(),
        };
        entity.animation(Animation::default().layers(named([(clip, Layer::default())])))
    }
}

const SKIN: [f64; 3] = [0.4, 0.21, 0.125];
const LEATHER: [f64; 3] = [0.07, 0.032, 0.016];

fn module(kind: ModuleKind) -> Module {
    Module::default().kind(kind)
}

fn colored(kind: ModuleKind, color: [f64; 3], trim: [f64; 3]) -> Module {
    module(kind).color(Factors(color)).trim(Factors(trim))
}

fn trimmed(kind: ModuleKind, trim: [f64; 3]) -> Module {
    module(kind).trim(Factors(trim))
}

fn form(joint: &str, start: [f64; 3], radius: f64, color: [f64; 3]) -> Form {
    Form::default().joint(joint.to_owned()).start(start).radius(radius).color(Factors(color)).blend(0.004)
}

/// A muscle on each side. Joints are named without their side.
fn muscles(
    name: &str,
    (from, start): (&str, [f64; 3]),
    (to, end): (&str, [f64; 3]),
    radius: f64,
) -> [(String, Muscle); 2] {
    [("l", 1.0), ("r", -1.0)].map(|(side, x)| {
        let [start, end] = [start, end].map(|[across, up, ahead]| [across * x, up, ahead]);
        let muscle = Muscle::default().from(format!("{from}_{side}")).start(start).to(format!("{to}_{side}")).end(end);
        (format!("{name}_{side}"), muscle.radius(radius))
    })
}

fn biceps() -> [(String, Muscle); 2] {
    muscles("biceps", ("arm_upper_arm", [0.03, -0.04, 0.02]), ("arm_forearm", [0.025, -0.035, 0.02]), 0.035)
}

fn haunches() -> [(String, Muscle); 2] {
    muscles("hamstring", ("hind_thigh", [0.01, -0.02, -0.12]), ("hind_shin", [0.0, -0.07, -0.1]), 0.07)
}

fn swinging(joint: &str, frequency: f64) -> Harmonic {
    Harmonic::default().joint(joint.to_owned()).frequency(frequency).damping(0.45).amount(0.6)
}

fn rig(muscles: impl IntoIterator<Item = (String, Muscle)>) -> Rig {
    Rig::default().skinning(Skinning::DualQuaternion).muscles(named(muscles))
}

/// Two inputs, `joy` and `alarm`, drive four shapes.
fn face() -> Face {
    let head = || "neck_head".to_owned();
    let shape = |at: [f64; 3], radius: f64, push: [f64; 3]| {
        FaceShape::default().joint(head()).at(at).radius(radius).push(push).mirror(true)
    };
    let shapes = [
        ("smile", shape([0.024, 0.024, 0.088], 0.026, [0.006, 0.008, -0.003])),
        ("cheeks", shape([0.042, 0.058, 0.08], 0.03, [0.002, 0.005, 0.003])),
        ("brows_up", shape([0.03, 0.11, 0.092], 0.028, [0.0, 0.008, 0.0])),
        ("frown", shape([0.016, 0.106, 0.097], 0.02, [-0.003, -0.005, 0.002])),
    ];
    let example = |inputs: &[(&str, f64)], shapes: &[(&str, f64)]| {
        Example::default().inputs(named(inputs.iter().copied())).shapes(named(shapes.iter().copied()))
    };
    let examples = [
        ("glad", example(&[("joy", 1.0)], &[("smile", 1.0), ("cheeks", 1.0)])),
        ("sad", example(&[("joy", -1.0)], &[("smile", -0.7), ("frown", 0.5)])),
        ("startled", example(&[("alarm", 1.0)], &[("brows_up", 1.0), ("smile", -0.2)])),
        ("stern", example(&[("alarm", -1.0)], &[("frown", 1.0), ("brows_up", -0.3)])),
    ];
    let cheek =
        Slide::default().joint(head()).start([0.024, 0.024, 0.09]).end([0.062, 0.07, 0.05]).radius(0.025).mirror(true);
    Face::default()
        .shapes(named(shapes))
        .driven(named([("mood", DrivenPose::default().examples(named(examples)))]))
        .deformers(named([("nose", Deformer::default().joint(head()).at([0.0, 0.055, 0.115]).radius(0.025))]))
        .slides(named([("cheek", cheek)]))
}

fn biped() -> EntityData {
    let (tunic, trousers) = ([0.025, 0.11, 0.17], [0.3, 0.24, 0.15]);
    let modules = [
        ("spine", module(BipedSpine).color(Factors(tunic))),
        ("neck", colored(BipedNeck, SKIN, [0.035, 0.018, 0.01]).hair(1.0)),
        ("arm", colored(BipedArm, SKIN, SKIN)),
        ("leg", colored(BipedLeg, trousers, LEATHER)),
    ];
    let forms = [
        ("seat", form("spine_hips", [0.0, -0.06, 0.0], 0.135, trousers).mode(FormMode::Paint).squash([1.6, 1.0, 2.5])),
        (
            "shoulder",
            form("arm_upper_arm_l", [-0.02, 0.01, 0.0], 0.078, tunic)
                .mode(FormMode::Paint)
                .end(Vector([0.02, -0.02, 0.0]))
                .mirror(true),
        ),
        (
            "sleeve",
            form("arm_upper_arm_l", [0.008, -0.012, 0.0], 0.056, tunic)
                .end(Vector([0.06, -0.08, -0.004]))
                .end_radius(0.053)
                .mirror(true),
        ),
        (
            "boot",
            form("leg_shin_l", [0.002, -0.2, -0.026], 0.053, LEATHER)
                .end(Vector([0.004, -0.39, -0.036]))
                .end_radius(0.039)
                .mirror(true),
        ),
        ("belt", form("spine_hips", [0.0, 0.07, 0.0], 0.026, LEATHER).squash([5.7, 1.0, 4.6])),
        ("buckle", form("spine_hips", [0.0, 0.07, 0.108], 0.017, [0.7, 0.45, 0.1]).squash([1.3, 1.0, 0.7])),
    ];
    let calves = muscles("calf", ("leg_thigh", [0.008, -0.4, -0.015]), ("leg_foot", [0.0, 0.06, -0.035]), 0.04);
    let kit = Kit::default().modules(named(modules)).forms(named(forms)).detail(110u32);
    EntityData::default().kit(kit).rig(rig(biceps().into_iter().chain(calves))).face(face())
}

fn cat() -> EntityData {
    let (pale, mane) = ([0.68, 0.52, 0.33], [0.13, 0.05, 0.016]);
    let modules = [
        ("spine", colored(QuadSpine, [0.52, 0.28, 0.09], pale).girth(1.08)),
        ("hind", module(PawedLeg).girth(1.12)),
        ("fore", module(PawedArm).girth(1.2)),
        ("neck", trimmed(QuadNeck, mane).hair(1.25).head_size(1.1)),
        ("tail", trimmed(MultiResTail, mane).hair(1.0).pitch(-30.0)),
    ];
    let wobble = Harmonic::default().muscle("hamstring_l".to_owned()).frequency(5.0);
    let harmonics = [
        ("tail", swinging("tail_7", 2.5)),
        ("haunch_r", wobble.clone().muscle("hamstring_r".to_owned())),
        ("haunch_l", wobble),
    ];
    EntityData::default()
        .kit(Kit::default().modules(named(modules)).detail(150u32))
        .rig(rig(haunches()).harmonics(named(harmonics)))
}

fn centaur() -> EntityData {
    let (coat, dark) = ([0.17, 0.055, 0.02], [0.022, 0.014, 0.011]);
    let on_horse = |own: Module| own.on("horse".to_owned());
    let modules = [
        ("horse", module(QuadSpine).color(Factors(coat)).length(1.0).girth(1.3)),
        ("hind", trimmed(HoofedLeg, dark).length(1.16).girth(1.35)),
        ("fore", trimmed(HoofedArm, dark).girth(1.35)),
        ("tail", trimmed(MultiResTail, dark).hair(2.2).length(0.8).pitch(-5.0)),
        ("spine", on_horse(module(BipedSpine).color(Factors(SKIN)).length(0.62).girth(1.16))),
        ("neck", trimmed(BipedNeck, dark).hair(1.7)),
        ("arm", module(BipedArm).girth(1.12)),
    ];
    let forms = [
        (
            "beard",
            form("neck_jaw", [0.0, -0.045, 0.075], 0.032, dark)
                .end(Vector([0.0, -0.1, 0.1]))
                .end_radius(0.012)
                .blend(0.015),
        ),
        (
            "bracer",
            form("arm_forearm_l", [0.095, -0.127, 0.024], 0.047, LEATHER)
                .end(Vector([0.15, -0.2, 0.038]))
                .end_radius(0.037)
                .mirror(true),
        ),
    ];
    let kit = Kit::default().modules(named(modules)).forms(named(forms)).detail(170u32);
    let rig = rig(haunches().into_iter().chain(biceps())).harmonics(named([("tail", swinging("tail_4", 2.0))]));
    EntityData::default().kit(kit).rig(rig)
}

fn gryphon() -> EntityData {
    let (brown, white) = ([0.17, 0.08, 0.03], [0.75, 0.7, 0.6]);
    let modules = [
        ("spine", colored(QuadSpine, [0.42, 0.22, 0.075], [0.6, 0.45, 0.27]).length(1.1).girth(1.05)),
        ("hind", module(PawedLeg).girth(1.1)),
        ("fore", colored(PawedArm, brown, [0.75, 0.45, 0.05]).girth(1.05)),
        ("neck", colored(QuadNeck, white, white).head(Head::Bird).hair(1.0).head_size(1.15)),
        ("tail", trimmed(MultiResTail, brown).hair(1.1)),
        ("wing", colored(Wing, [0.33, 0.16, 0.05], [0.05, 0.025, 0.015]).length(1.35).count(12u32)),
    ];
    let rig = rig(haunches()).harmonics(named([("tail", swinging("tail_7", 2.5))]));
    EntityData::default().kit(Kit::default().modules(named(modules)).detail(150u32)).rig(rig)
}
