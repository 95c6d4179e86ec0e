//! Any sequence of edits, good or bad: the world that was changed bit by bit equals one that is loaded afresh, and undo
//! leads all the way back.

use glam::Vec2;
use serde_json::json;
use shardlight::editor::Brush;
use shardlight::editor::command::*;
use shardlight_components::authored::{EntityData, LightKind, Primitive, Transform};
use shardlight_components::random::Random;
use shardlight_tests::{Picture, merged};

use crate::desk::Desk;
use crate::scenes::*;

fn any_command(desk: &Desk, random: &mut Random) -> Command {
    let (session, mut below) = (desk.session(), |count: usize| (random.unit() * count as f64) as usize % count.max(1));
    let rows = &session.survey.outline.rows;
    let [name, other] = [(); 2].map(|()| rows[below(rows.len())].name.clone());
    let data = session.entity(&name).map(|data| EntityData::clone(data)).unwrap_or_default();
    let changed = |data| Edit::Entities("Change".into(), vec![(name.clone(), data)]).into();
    let place = [(); 3].map(|()| below(5) as f64 - 2.0);
    let track = TrackAddress { owner: Owner::Entity(name.clone()), path: vec!["transform".into(), "translate".into()] };
    let materials: Vec<_> = session.material_names().map(String::from).collect();
    match below(17) {
        0 | 1 => Command::Select(vec![name]),
        2 => Edit::DuplicateSelected.into(),
        3 if rows.len() > 20 => Edit::DeleteSelected.into(),
        4 => Edit::Rename(name, format!("name{}", below(9))).into(),
        5 => Edit::Reparent(vec![name], Some(other)).into(),
        6 => Edit::Hide(vec![name], below(2) == 0).into(),
        7 => Edit::Add(
            [Addition::Primitive(Primitive::Cone), Addition::Light(LightKind::Point), Addition::Tablet][below(3)]
                .clone(),
        )
        .into(),
        8 => {
            Edit::Add(Addition::File(desk.scratch.path(["missing.obj", "missing.json", "assets/prop.json"][below(3)])))
                .into()
        }
        9 => Edit::Keys(vec![track], KeyEdit::Set(session.frame.into())).into(),
        10 => Command::GoTo(below(21) as i32),
        11 => Command::Map(name, MapEdit::Paint(Brush::default(), vec![[Vec2::ZERO, Vec2::splat(0.7)]])),
        12 => Edit::AssignMaterial(materials[below(materials.len())].clone()).into(),
        13 => Command::Undo,
        14 => changed(
            data.mesh(shardlight_components::authored::Mesh::default().file(["cube.obj", "missing.obj"][below(2)])),
        ),
        _ => changed(data.transform(Transform::default().translate(place))),
    }
}

#[test]
fn random_edits_keep_the_world_true_and_can_all_be_undone() {
    for seed in 0..3 {
        let lit = json!({ "entities": { "sky": { "light": { "type": "dome", "color": 0.2 } } } });
        let mut desk = Desk::with(&merged(with_reference(merged(squares(), tablet())), lit));
        let (mut random, start, picture) = (Random::new(seed, 0), desk.authored(), desk.world(Picture::of));
        for step in 0..40 {
            let command = any_command(&desk, &mut random);
            desk.obey(command.clone());
            assert!(
                desk.session().error.is_none(),
                "seed {seed}, step {step}: {command:?} left {:?}",
                desk.session().error
            );
            if step % 8 == 7 && !desk.session().survey.cameras.is_empty() {
                desk.obey(FileAction::Save);
                desk.assert_saved_as("scene.json");
            }
        }
        while desk.session().document.last_step().is_some() {
            desk.harness.state_mut().as_mut().unwrap().obey(Command::Undo);
        }
        desk.obey(Command::GoTo(1));
        assert!(desk.authored() == start && desk.world(Picture::of) == picture, "seed {seed}");
    }
}
