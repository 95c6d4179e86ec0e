//! A whole set as a scene: an entity for each camera, each light, each element and each of its copies.

use std::path::{Path, PathBuf};

use glam::DAffine3;
use indexmap::{IndexMap, IndexSet};
use shardlight_components::authored::{Element, EntityData, Field, Matrix, Parent, Transform};

use super::{Body, Description, ElementFile, is_island, locate, shot};
use crate::scene::SceneFile;
use crate::sequence::Pattern;
use crate::{Problem, files};

const MAIN_CAMERA: &str = "shotCam";
const SEA: &str = "osOcean";

const WIDTH: u32 = 1024;
const USUAL_RATIO: f64 = 2.38;

/// The most levels that an element is subdivided by, the pixels of an edge at which that stops, and the MiB for all of it.
const LEVELS: u32 = 3;
const EDGE_PIXELS: f64 = 8.0;
const SUBDIVISION_MEMORY: f64 = 2048.0;

/// The names in `folder` that are not hidden, in order.
fn listed(folder: &Path) -> Vec<String> {
    let mut names = Vec::from_iter(files::list(folder).into_iter().flatten().filter(|name| !name.starts_with('.')));
    names.sort();
    names
}

/// The numbers of the elements that `first` is made from, with its own.
fn sources(first: usize, all: &[ElementFile]) -> IndexSet<usize> {
    let (mut found, mut next) = (IndexSet::from([first]), 0);
    while let Some(&own) = found.get_index(next) {
        for description in all[own].bodies().flat_map(|body| body.descriptions.values()) {
            found.extend(
                all.iter()
                    .position(|other| matches!(description, Description::Elements(_, file) if *file == other.file)),
            );
        }
        next += 1;
    }
    found
}

fn add(scene: &mut SceneFile, name: String, data: EntityData, file: &Path) -> Result<(), Problem> {
    let taken = Problem::new(file, format!("the name `{name}` is that of another camera, light, element or copy"));
    scene.entities.insert(name, data).map_or(Ok(()), |_| Err(taken))
}

fn add_element(scene: &mut SceneFile, number: usize, all: &[ElementFile]) -> Result<(), Problem> {
    let (own, locate) = (&all[number], |name: &str| locate(&all[number].root, name));
    scene.materials.extend(own.palette.materials(&locate).map(|(name, material)| (own.material_name(name), material)));
    let names = |other: &ElementFile| {
        Vec::from_iter(other.palette.materials(&locate).map(|(name, _)| other.material_name(name)))
    };
    let materials = IndexMap::from_iter(
        sources(number, all).into_iter().flat_map(|other| names(&all[other])).map(|own| (own.clone(), own)),
    );
    let element = Element::default().file(&own.file).materials(materials).subdivision(LEVELS).edge_pixels(EDGE_PIXELS);
    let entity = |body: &Body, element: Element| {
        let place =
            Some(body.world_from_body).filter(|own| *own != DAffine3::IDENTITY).map(|own| Matrix::from(own).into());
        EntityData::default()
            .parent(Parent(own.name.clone()))
            .transform(Transform::default().matrix(place))
            .element(element)
    };
    let series = own.root.join("animation/obj").join(&own.name).join(format!("{}.####.obj", own.name));
    let frames = Pattern::of(&series).and_then(|own| own.frames().ok());
    scene.render.frames = scene.render.frames.or(frames.as_ref().map(|own| [own[0], own[own.len() - 1]]));
    add(scene, own.name.clone(), EntityData::default(), &own.file)?;
    add(
        scene,
        format!("{}.base", own.name),
        entity(&own.own, element.clone().mesh(frames.map(|_| series))),
        &own.file,
    )?;
    own.copies.iter().try_for_each(|(name, body)| {
        add(scene, format!("{}.{name}", own.name), entity(body, element.clone().copy(name.clone())), &own.file)
    })
}

/// The scene of the set in `folder`, whose paths start from the folder around that, and the files that it was made from.
/// No geometry is read.
pub fn read_island(folder: &Path, warnings: &mut Vec<Problem>) -> Result<(SceneFile, Vec<PathBuf>), Problem> {
    if !is_island(folder) {
        let help = "a folder is read as a set in the layout of the Moana Island Scene";
        return Err(Problem::new(folder, "this is a folder, and has no folder `json` in it").help(Some(help)));
    }
    let (mut scene, mut read, json) = (SceneFile::default(), Vec::new(), folder.join("json"));
    let cameras = Vec::from_iter(
        listed(&json.join("cameras")).iter().filter_map(|name| name.strip_suffix(".json")).map(String::from),
    );
    let (main, mut ratio) = (cameras.iter().find(|name| *name == MAIN_CAMERA).or(cameras.first()), None);
    for name in &cameras {
        let own = shot::camera(folder, name, &mut read)?;
        ratio = if Some(name) == main { own.ratio } else { ratio };
        scene.render.frames = scene.render.frames.or(own.frames);
        scene.entities.insert(name.clone(), EntityData::default().camera(own.camera));
    }
    let names = listed(&json)
        .into_iter()
        .filter(|name| json.join(name).is_dir() && !["cameras", "lights"].contains(&name.as_str()));
    let elements =
        names.map(|name| ElementFile::read(&ElementFile::path(folder, &name))).collect::<Result<Vec<_>, _>>()?;
    if let Some(file) = Some(json.join("lights/lights.json")).filter(|_| json.join("lights").exists()) {
        for (name, data) in
            shot::lights(folder, &file, elements.iter().any(|own| own.name == SEA).then_some(SEA), warnings)?
        {
            add(&mut scene, name, data, &file)?;
        }
        read.push(file);
    }
    (0..elements.len()).try_for_each(|number| add_element(&mut scene, number, &elements))?;
    read.extend(elements.iter().flat_map(|own| own.palette.file.iter().chain([&own.file])).cloned());

    let (height, frame) =
        ((f64::from(WIDTH) / ratio.unwrap_or(USUAL_RATIO)).round() as u32, scene.render.frames.map_or(1, |own| own[0]));
    scene.render = scene
        .render
        .camera(main.cloned())
        .width(WIDTH)
        .height(height)
        .frame(frame)
        .subdivision_memory(SUBDIVISION_MEMORY);
    scene.visit_files(&mut |file| *file = file.strip_prefix(files::folder_of(folder)).unwrap_or(file).into());
    scene.check().map_err(|fault| Problem::new(folder, fault.cause).at(fault.path.join(".")))?;
    Ok((scene, read))
}
