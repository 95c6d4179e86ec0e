//! The two armies: one in ranks under azure, and a loose horde under crimson.

use indexmap::IndexMap;
use shardlight_components::authored::*;

use super::{gear, valley};
use crate::demo::Creature;
use crate::demo::authoring::{light, named};

/// A creature with the plain rig and the light skin of a crowd, with these modules in other colours.
fn model(creature: Creature, detail: u32, colors: &[(&str, [f64; 3], [f64; 3])]) -> EntityData {
    let mut kit = creature.entity("run").kit.unwrap_or_default().detail(detail).simple(true);
    kit.forms.retain(|name, _| {
        name != "beard" && (colors.is_empty() || !["shoulder", "sleeve", "seat"].contains(&name.as_str()))
    });
    for &(module, color, trim) in colors {
        (kit.modules[module].color, kit.modules[module].trim) = (Some(Factors(color)), Some(Factors(trim)));
    }
    EntityData::default().hidden(Hidden(true)).kit(kit)
}

/// The characters that the crowds are made from. They are hidden.
pub(super) fn models() -> IndexMap<String, EntityData> {
    let (dark, hide, pale) = ([0.02, 0.014, 0.011], [0.075, 0.045, 0.03], [0.36, 0.24, 0.17]);
    let mut brute = model(
        Creature::Biped,
        26,
        &[("spine", hide, hide), ("neck", hide, dark), ("arm", hide, hide), ("leg", dark, dark)],
    );
    for (name, module) in brute.kit.iter_mut().flat_map(|kit| &mut kit.modules) {
        module.girth = 1.4;
        if name == "neck" {
            (module.head, module.head_size) = (Some(Head::Horse), 0.8);
        }
    }
    let mut centaur = model(Creature::Centaur, 52, &[]);
    centaur.kit.iter_mut().for_each(|kit| (kit.modules["tail"].hair, kit.modules["tail"].length) = (0.0, Some(0.12)));
    let raised = |side: &str, x: f64| (format!("wing_arm_{side}"), Control::default().rotate([8.0, 0.0, 48.0 * x]));
    let (grey, rust) = ([0.06, 0.058, 0.06], [0.2, 0.025, 0.015]);
    named([
        ("soldier", model(Creature::Biped, 36, &[])),
        ("centaur", centaur),
        ("cat", model(Creature::Cat, 48, &[])),
        (
            "gryphon",
            model(Creature::Gryphon, 44, &[])
                .pose(Posing::default().controls(named([raised("l", 1.0), raised("r", -1.0)]))),
        ),
        (
            "raider",
            model(
                Creature::Biped,
                26,
                &[("spine", rust, rust), ("neck", pale, dark), ("arm", pale, pale), ("leg", hide, dark)],
            ),
        ),
        ("brute", brute),
        (
            "prowler",
            model(Creature::Cat, 34, &[("spine", grey, [0.16; 3]), ("neck", grey, dark), ("tail", grey, dark)]),
        ),
    ])
}

fn thing(name: &str, joint: &str) -> Prop {
    Prop::default().file(Some(format!("gear/{name}.obj").into())).joint(joint.to_owned())
}

/// It is held nearly upright in the right hand, and leans ahead by these degrees.
fn held(name: &str, lean: f64) -> Prop {
    thing(name, "arm_hand_r")
        .upright(0.88)
        .transform(Transform::default().translate([0.0, 0.0, 0.05]).rotate([lean, 0.0, 4.0]))
}

fn carrying<const N: usize>(weight: f64, props: [(&str, Prop); N]) -> Variant {
    Variant::default().weight(weight).props(named(props))
}

fn variation<const N: usize>(options: [(&str, Variant); N]) -> Variation {
    Variation::default().options(named(options))
}

/// The weights of a spear, a sword and an axe. Only a rule gives a banner or a torch.
fn weapons([spear, sword, axe]: [f64; 3]) -> Variation {
    let glow = light(LightKind::Point, [1.0, 0.5, 0.17], 19.0).radius(0.08);
    let in_hand = |own: Transform| Prop::default().joint("arm_hand_r".to_owned()).upright(0.88).transform(own);
    let flag = Cloth::default().size([1.5, 0.72]).cells([16, 8]).pinned(Pinned::Side);
    let flag = in_hand(Transform::default().translate([0.0, 2.92, 0.05]).rotate([0.0, 90.0, 0.0])).cloth(flag);
    let staff = held("staff", 0.0).transform(Transform::default().translate([0.0, 0.0, 0.05]));
    let fire = in_hand(Transform::default().translate([0.0, gear::FLAME, 0.05]))
        .light(glow)
        .flicker(Flicker::default().intensity(0.35).falloff(0.12));
    variation([
        ("spear", carrying(spear, [("spear", held("spear", 24.0))])),
        ("sword", carrying(sword, [("sword", held("sword", 35.0).upright(0.6))])),
        ("axe", carrying(axe, [("axe", held("axe", 25.0).upright(0.6))])),
        ("banner", carrying(0.0, [("staff", staff), ("flag", flag)])),
        (
            "torch",
            carrying(
                0.0,
                [("torch", held("torch", 0.0)), ("flame", held("flame", 0.0).camera_only(true)), ("light", fire)],
            ),
        ),
    ])
}

fn shields(weight: f64) -> Variation {
    let shield = thing("shield", "arm_hand_l")
        .upright(0.8)
        .transform(Transform::default().translate([0.03, 0.04, 0.04]).rotate([0.0, 28.0, 0.0]));
    variation([("shield", carrying(weight, [("shield", shield)])), ("none", Variant::default())])
}

/// `weight` of them have one, for each that has none.
fn capes(weight: f64, length: f64) -> Variation {
    let cloth = Cloth::default().size([0.42, length]).cells([8, 16]).flare(1.7).curl(110.0).backed(true).drag(3.0);
    let cape = Prop::default().joint("spine_chest".to_owned()).cloth(cloth);
    let cape = cape.transform(Transform::default().translate([0.0, 0.14, -0.11]));
    variation([("cape", carrying(weight, [("cape", cape)])), ("none", Variant::default())])
}

fn horsetail() -> Prop {
    let cloth = Cloth::default().size([0.11, 0.85]).cells([1, 8]).flare(2.6).strands(120u32).stiffness(0.3).drag(2.0);
    let tail = Prop::default().joint("tail_1".to_owned()).cloth(cloth.material("horsehair".to_owned()).backed(true));
    tail.transform(Transform::default().translate([0.0, 0.02, -0.06]).rotate([18.0, 0.0, 0.0]))
}

fn heads<const N: usize>(options: [(&str, f64); N]) -> Variation {
    variation(options.map(|(name, weight)| {
        (
            name,
            if name == "bare" {
                Variant::default().weight(weight)
            } else {
                carrying(weight, [(name, thing(name, "neck_head"))])
            },
        )
    }))
}

fn coats<const N: usize>(tints: [(&str, f64, [f64; 3]); N]) -> Variation {
    let coat = |(name, weight, tint)| {
        (name, Variant::default().weight(weight).look(Look::default().only(vec!["skin".into()]).tint(tint)))
    };
    variation(tints.map(coat))
}

fn character<const N: usize>(name: &'static str, variations: [(&str, Variation); N]) -> (&'static str, CrowdCharacter) {
    let clips = ["idle", "walk", "run"].map(String::from);
    (name, CrowdCharacter::default().entity(name.to_owned()).clips(clips).variations(named(variations)))
}

/// An army's materials for the parts of its gear.
fn armed(
    (name, mut own): (&'static str, CrowdCharacter),
    [field, metal, trim]: [&str; 3],
) -> (&'static str, CrowdCharacter) {
    let options = own.variations.values_mut().flat_map(|own| own.options.values_mut());
    for cloth in options.flat_map(|own| own.props.values_mut()).filter_map(|own| own.cloth.as_mut()) {
        cloth.material = Some(format!("{field}{}", if cloth.pinned == Pinned::Side { "_flag" } else { "" }));
    }
    let materials =
        [("field", field), ("metal", metal), ("trim", trim), ("shaft", "wood"), ("heart", "ember"), ("fire", "flame")];
    let mut materials = named(materials.map(|(slot, material)| (slot, material.to_owned())));
    materials.retain(|slot, _| slot != "field" || own.variations.contains_key("shield"));
    (name, own.look(Look::default().materials(materials)))
}

/// It runs along X toward the other side, from a front at `at`.
fn group<const N: usize>(count: u32, types: [(&str, f64); N], at: [f64; 2]) -> Group {
    Group::default().count(count).types(named(types)).at(at).goal([-150.0 * at[0].signum(), at[1]]).size([0.94, 1.08])
}

fn swarm<const N: usize>(count: u32, types: [(&str, f64); N], at: [f64; 2], area: [f64; 2]) -> Group {
    group(count, types, at).formation(Formation::Scatter).area(area).variety(0.12)
}

/// Every sixteenth that has hands, which makes 500, carries the `standard`.
pub(super) fn crowd(standard: &str, terrain: &str) -> Crowd {
    let (azure, crimson) = (["azure", "steel", "gold"], ["crimson", "iron", "iron"]);
    let manes = || {
        coats([("tawny", 3.0, [1.0; 3]), ("pale", 1.0, [1.35, 1.5, 1.9]), ("dusky", 1.0, [0.55, 0.5, 0.55])]).apart(2.5)
    };
    let characters = [
        armed(
            character(
                "soldier",
                [
                    ("weapon", weapons([4.0, 1.0, 0.0])),
                    ("shield", shields(9.0)),
                    ("head", heads([("helmet", 3.0), ("crest", 1.0)])),
                    ("back", capes(0.7, 1.05)),
                ],
            ),
            azure,
        ),
        armed(
            character(
                "centaur",
                [
                    ("weapon", weapons([2.0, 1.0, 0.0])),
                    ("shield", shields(0.6)),
                    ("head", heads([("crest", 1.0), ("bare", 1.0)])),
                    ("back", capes(0.6, 0.6)),
                    ("coat", manes()),
                ],
            ),
            azure,
        ),
        character("cat", [("coat", manes())]),
        character("gryphon", [("coat", manes())]),
        armed(
            character(
                "raider",
                [
                    ("weapon", weapons([1.0, 1.0, 2.0])),
                    ("shield", shields(0.8)),
                    ("head", heads([("horns", 1.0), ("helmet", 1.0), ("bare", 1.0)])),
                    ("back", capes(0.4, 1.0)),
                ],
            ),
            crimson,
        ),
        armed(
            character(
                "brute",
                [
                    ("weapon", weapons([0.5, 0.0, 2.0])),
                    ("head", heads([("horns", 1.0), ("antlers", 2.0)])),
                    ("coat", manes()),
                ],
            ),
            crimson,
        ),
        character(
            "prowler",
            [("coat", coats([("grey", 3.0, [1.0; 3]), ("white", 0.5, [5.0; 3]), ("brown", 1.0, [1.8, 1.1, 0.6])]))],
        ),
    ];
    let mut characters = named(characters);
    characters["brute"].scale = Some(1.4);
    characters["centaur"].props = named([("tail", horsetail())]);
    let ranks =
        |z: f64| group(848, [("soldier", 1.0)], [-37.0, z]).columns(41).spacing([1.45, 1.9]).speed(3.5).variety(0.025);
    let groups = [
        ("vanguard", swarm(400, [("cat", 1.0)], [-18.5, -45.0], [290.0, 5.0])),
        ("riders", swarm(1008, [("centaur", 1.0)], [-28.5, -45.0], [290.0, 15.0])),
        ("first", ranks(68.0)),
        ("second", ranks(0.0)),
        ("third", ranks(-68.0)),
        ("fourth", ranks(-136.0)),
        ("wings", swarm(200, [("gryphon", 1.0)], [-88.0, -60.0], [260.0, 18.0])),
        ("pack", swarm(1400, [("prowler", 1.0)], [29.0, -60.0], [290.0, 20.0]).size([0.85, 1.15])),
        ("horde", swarm(3600, [("raider", 2.0), ("brute", 1.0)], [66.0, -60.0], [290.0, 60.0]).size([0.85, 1.15])),
    ];
    let boulders = (1..)
        .zip(valley::BOULDERS)
        .map(|(number, (at, radius))| (format!("boulder{number}"), Obstacle::default().at(at).radius(radius)));
    Crowd::default()
        .groups(named(groups))
        .obstacles(named(boulders))
        .terrain(terrain.to_owned())
        .characters(characters)
        .detail(Detail::default().pixels([130.0, 45.0]).keep([0.16, 0.035]))
        .look(Look::default().materials(named([("horn", "bone".to_owned())])))
        .wash(Some("maps/wash.png".into()))
        .washed(vec!["skin".into(), "field".into(), "cloth".into()])
        .rules(named([("standards", Rule::default().every(16u32).choose(named([("weapon", standard.to_owned())])))]))
}
