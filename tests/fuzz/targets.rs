//! One target for each parser that Shardlight has of its own. Each reads all of a file, which may fail and must not panic.

use std::ops::ControlFlow;
use std::path::Path;

use shardlight_assets::cache::CacheFile;
use shardlight_assets::crowd::{CrowdFile, import};
use shardlight_assets::image::{Decoding, read_layered, read_texture};
use shardlight_assets::island::{CurveLists, Placements, SetMesh, read_island};
use shardlight_assets::mocap::read_capture;
use shardlight_assets::ptex::PtexFile;
use shardlight_assets::scene::{Override, SceneFile};
use shardlight_assets::simulation::SimulationFile;
use shardlight_assets::{Problem, facade, farm, files, film, read_model};
use shardlight_components::authored::Resolution;

pub struct Target {
    /// Also that of its folder of seeds.
    pub name: &'static str,
    /// Where the input goes, among the files of [`furnish`].
    file: &'static str,
    parse: fn(&Path) -> Result<(), Problem>,
}

const FURNITURE: [(&str, &[u8]); 9] = [
    ("it.obj", include_bytes!("seeds/obj/all.obj")),
    ("it.mtl", include_bytes!("seeds/mtl/all.mtl")),
    ("it.asf", include_bytes!("seeds/asf/arm.asf")),
    ("it.amc", include_bytes!("seeds/amc/arm.amc")),
    ("it.bvh", include_bytes!("seeds/bvh/arm.bvh")),
    ("set/json/it/it.json", include_bytes!("seeds/element/it.json")),
    ("set/json/it/materials.json", include_bytes!("seeds/palette/materials.json")),
    ("set/json/cameras/shotCam.json", include_bytes!("seeds/camera/shotCam.json")),
    ("set/json/lights/lights.json", include_bytes!("seeds/lights/lights.json")),
];

/// Writes the sound files that an input may name, or be named by.
pub fn furnish(folder: &Path) {
    for (name, bytes) in FURNITURE {
        std::fs::create_dir_all(files::folder_of(&folder.join(name))).unwrap();
        std::fs::write(folder.join(name), bytes).unwrap();
    }
}

impl Target {
    pub fn read(&self, folder: &Path, bytes: &[u8]) -> Result<(), Problem> {
        std::fs::write(folder.join(self.file), bytes).unwrap();
        (self.parse)(&folder.join(self.file))
    }
}

fn model(file: &Path) -> Result<(), Problem> {
    read_model(file, &mut Vec::new()).map(drop)
}

fn set(file: &Path) -> Result<(), Problem> {
    read_island(file.ancestors().nth(3).unwrap(), &mut Vec::new()).map(drop)
}

/// What is read can be written, and read again.
fn scene(file: &Path) -> Result<(), Problem> {
    let text = SceneFile::read(file)?.to_text().unwrap();
    assert_eq!(SceneFile::parse(&text, file).unwrap().to_text().unwrap(), text);
    Ok(())
}

/// One on each line.
fn overrides(file: &Path) -> Result<(), Problem> {
    let all: Result<Vec<Override>, _> = files::read_text(file)?.lines().map(str::parse).collect();
    let scene = SceneFile::parse(include_str!("seeds/scene/shards.json"), file)?;
    scene
        .overridden(&all.map_err(|cause| Problem::new(file, cause))?)
        .map(drop)
        .map_err(|own| Problem::new(file, own.cause))
}

fn apf(file: &Path) -> Result<(), Problem> {
    let options = import::Options { skeletons: vec![(None, file.with_file_name("it.bvh"))], ..Default::default() };
    import::import(&[file.into()], Vec::new(), &options, &file.with_extension("crowd"), |_| ControlFlow::Continue(()))
        .map(drop)
}

fn cache(file: &Path) -> Result<(), Problem> {
    let own = CacheFile::open(file)?;
    let frames =
        (0..own.header().frames.min(8)).map(|index| f64::from(own.header().first_frame) + f64::from(index) + 0.5);
    frames
        .into_iter()
        .try_for_each(|frame| own.mesh_at(Resolution::Low, frame).and(own.mesh_at(Resolution::High, frame)).map(drop))
}

fn crowd(file: &Path) -> Result<(), Problem> {
    let own = CrowdFile::open(file)?;
    for frame in own.roster().frames.clone().take(8) {
        own.read(frame)?;
        for agent in 0..own.roster().agents.len() {
            own.step(agent, frame)?.map(|step| own.pose(agent, frame, &step)).transpose()?;
        }
    }
    Ok(())
}

fn simulation(file: &Path) -> Result<(), Problem> {
    let own = SimulationFile::open(file)?;
    own.header.frames.clone().try_for_each(|frame| own.read(frame).map(drop))
}

const fn target(name: &'static str, file: &'static str, parse: fn(&Path) -> Result<(), Problem>) -> Target {
    Target { name, file, parse }
}

pub static TARGETS: [Target; 25] = [
    target("scene", "it.json", scene),
    target("overrides", "it.txt", overrides),
    target("obj", "it.obj", model),
    target("mtl", "it.mtl", |file| model(&file.with_extension("obj"))),
    target("gltf", "it.gltf", model),
    target("bvh", "it.bvh", model),
    target("asf", "it.asf", |file| model(file).and(model(&file.with_extension("amc")))),
    target("amc", "it.amc", |file| read_capture(file, None).map(drop)),
    target("apf", "frame.1.apf", apf),
    target("element", "set/json/it/it.json", set),
    target("palette", "set/json/it/materials.json", set),
    target("camera", "set/json/cameras/shotCam.json", set),
    target("lights", "set/json/lights/lights.json", set),
    target("placements", "it.json", |file| Placements::read(file).map(drop)),
    target("curves", "it.json", |file| CurveLists::read(file).map(drop)),
    target("set-mesh", "it.obj", |file| SetMesh::read(file, &mut Vec::new()).map(drop)),
    target("ptex", "it.ptx", |file| PtexFile::open(file, Decoding::Linear, &Default::default())?.check()),
    target("image", "it.exr", |file| read_texture(file, Decoding::Color, &mut Vec::new()).map(drop)),
    target("layers", "it.exr", |file| read_layered(file).map(drop)),
    target("cache", "it.slcache", cache),
    target("crowd", "it.crowd", crowd),
    target("simulation", "it.slsim", simulation),
    target("facade", "it.facade", |file| facade::read_facade(file).map(drop)),
    target("film", "it.slfilm", |file| film::FilmFile::check(file).map(drop)),
    target("job", "job.json", |file| farm::Job::read(files::folder_of(file)).map(drop)),
];
