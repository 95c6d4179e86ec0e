//! Every kind of text as people's programs save it, against the clean file.

use std::ops::ControlFlow;

use serde_json::json;
use shardlight_assets::crowd::import::{Options, import};
use shardlight_systems::Stage;
use shardlight_tests::sets::{at, lit};
use shardlight_tests::*;

use crate::fuzzing::targets::furnish;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

type Saving = (&'static str, fn(&str) -> Vec<u8>);

const SAVINGS: [Saving; 8] = [
    ("a byte-order mark", |text| format!("\u{feff}{text}").into()),
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("CR", |text| text.replace('\n', "\r").into()),
    ("Latin-1", |text| text.chars().map(|own| own as u8).collect()),
    ("UTF-16LE and CRLF", |text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes)),
    ("UTF-16BE", |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes)),
    ("UTF-16 without a mark", |text| utf16(text, u16::to_le_bytes)),
    ("paths from Windows", |text| {
        let path = |text: String, name: &str| text.replace(name, &name.to_uppercase().replace('/', "\\\\"));
        ["./it.obj", "it.mtl", "./it.bvh", "./it.amc", "obj/tür/", "json/tür/", "lists/"]
            .into_iter()
            .fold(text.into(), path)
            .into()
    }),
];

const TEXTS: [&str; 12] = [
    "shot.json",
    "it.obj",
    "it.mtl",
    "it.bvh",
    "it.asf",
    "it.amc",
    "frame.1.apf",
    "island/json/tür/tür.json",
    "island/json/tür/materials.json",
    "island/obj/tür/tür.obj",
    "island/lists/blätter.json",
    "island/lists/gras.json",
];

fn with_texts() -> Scratch {
    let scratch = Scratch::default();
    furnish(&scratch.path(""));
    scratch.write("frame.1.apf", include_str!("../fuzz/seeds/apf/two.apf"));
    scratch.write("island/lists/gras.json", include_str!("../fuzz/seeds/curves/grass.json"));
    let grass = json!({ "type": "curve", "jsonFile": "lists/gras.json", "widthRoot": 0.3, "widthTip": 0.3 });
    let lists = json!({ "red": scratch.archives("blätter", "blue", &[at(0.0, -2.0, 1.0)]), "green": grass });
    scratch.element("tür", json!({ "instancedPrimitiveJsonFiles": lists }));
    let model =
        |file: &str, x: f64, y: f64| json!({ "mesh": { "file": file }, "transform": { "translate": [x, y, 0] } });
    let entities = json!({
        "größe": model("./it.obj", -2.5, -1.5),
        "bvh": model("./it.bvh", -3.5, 0.0),
        "amc": model("./it.amc", 2.5, 0.0),
        "set": { "reference": { "file": "island" } },
    });
    scratch.scene("shot.json", &lit(entities));
    scratch
}

/// The picture, the names in the scene, and the crowd of the APF file.
fn result(scratch: &Scratch) -> Result<(Picture, Vec<String>, Vec<u8>), shardlight_assets::Problem> {
    let stage = Stage::open(&scratch.path("shot.json"), &[])?;
    let options = Options { skeletons: vec![(None, scratch.path("it.bvh"))], ..Options::default() };
    import(&[scratch.path("frame.1.apf")], Vec::new(), &options, &scratch.path("it.crowd"), |_| {
        ControlFlow::Continue(())
    })?;
    let joints = stage.summary().characters.into_iter().flat_map(|own| own.1.joints).map(|own| own.name);
    Ok((
        Picture::of(&stage),
        joints.chain(stage.document().entities.into_keys()).collect(),
        std::fs::read(scratch.path("it.crowd")).unwrap(),
    ))
}

#[test]
fn each_kind_of_text_in_each_encoding_gives_the_result_of_the_clean_file() {
    let scratch = with_texts();
    let clean = result(&scratch).unwrap();
    assert!(["ärmel", "hüfte", "größe"].iter().all(|name| clean.1.contains(&name.to_string())), "{:?}", clean.1);
    assert_eq!([(-2.5, -2.0), (0.0, -2.0), (-0.3, -0.3)].map(|(x, y)| clean.0.seen(x, y).max_position()), [1, 2, 0]);
    for name in TEXTS {
        let text = std::fs::read_to_string(scratch.path(name)).unwrap();
        for (how, save) in SAVINGS {
            scratch.write(name, save(&text));
            assert!(
                result(&scratch).unwrap_or_else(|problem| panic!("{how}: {problem}")) == clean,
                "{name} with {how}"
            );
        }
        scratch.write(name, text);
    }
}

#[test]
fn what_json_does_not_have_is_understood_or_named() {
    let scratch = Scratch::default();
    scratch.write("parts/new/table.obj", CUBE);
    let escaped =
        scratch.write("shot.json", r#"{ "entities": { "a": { "mesh": { "file": "parts\new\table.obj" } } } }"#);
    assert_eq!(Stage::open(&escaped, &[]).unwrap().summary().stats.triangles, 12);
    for (text, words) in [
        (
            "{\n // the shot\n \"version\": 1 }",
            "shot.json:2: column 2: key must be a string\n  help: JSON has no comments",
        ),
        ("{ \"version\": 1 /* the shot */ }", "JSON has no comments"),
        ("{ \"entities\": { \"a\": {}, } }", "remove the comma"),
        ("{ \"render\": { \"frames\": [1, 2,] } }", "remove the comma"),
        ("{ \"entities\": { \"a\": { \"mesh\": { \"file\": \"C:\\models\\a.obj\" } } } }", "write a path with `/`"),
        ("{ \"entities\": { \"a\": { \"mesh\": { \"file\": \"textures\\new\\a.obj\" } } } }", "write a path with `/`"),
        ("{ \"entities\": { \"a\": { \"mesh\": { \"file\": \"props\\table.obj\" } } } }", "write a path with `/`"),
        ("{ \"entities\": { \"a\": { \"tranform\": {} } } }", "did you mean `transform`?"),
    ] {
        scratch.write("shot.json", text);
        assert!(scratch.error("shot.json").contains(words), "{}", scratch.error("shot.json"));
    }
}

#[test]
fn a_misspelt_statement_of_mtl_is_warned_of_once() {
    let scratch = Scratch::default();
    scratch.write("it.mtl", "#made by hand\n\nnewmtl a\nKa 1\nmap_Dk a.png\nnewmtl b\nmap_Dk b.png\n");
    let (model, mut warnings) = (scratch.write("it.obj", format!("mtllib it.mtl\nusemtl a\n{CUBE}")), Vec::new());
    shardlight_assets::read_model(&model, &mut warnings).unwrap();
    let warnings = Vec::from_iter(warnings.iter().map(|own| scratch.anonymous(own)));
    assert_eq!(warnings, ["it.mtl:5: `map_Dk` is no statement of MTL, and is left out"]);
}
