//! All that a panel, a menu or a key can ask for. Panels read the session and send these; only the editor acts on them.

use std::borrow::Cow;
use std::path::PathBuf;

use glam::{DAffine3, DVec3, Vec2, Vec3};
use shardlight_assets::demo::{Creature, Demo};
use shardlight_components::authored::slot::Meaning;
use shardlight_components::authored::{Ease, EntityData, LightKind, Material, Note, Primitive, RenderSettings};
use shardlight_systems::Tier;
use shardlight_systems::crowd::CrowdView;

use super::canvas::Brush;
use super::document::Name;
use super::engine::{Shot, View};
use super::panels::Pane;
use super::panels::viewport::ViewAction;
use super::session::{Errand, Fader};

#[derive(Clone, Debug)]
pub enum Command {
    File(FileAction),
    Edit(Edit),
    /// Changes the map of the tablet that the shard of this name belongs to.
    Map(Name, MapEdit),
    Undo,
    Redo,
    /// Keeps the last step open for another frame, although no button is down.
    HoldGesture,
    CancelGesture,
    /// The last one is the active one.
    Select(Vec<Name>),
    /// One of the active character's.
    SelectControl(Option<String>),
    ShowTier(Tier),
    /// Makes this crowd the active entity, with the agents of these ids.
    SelectAgents(Name, Vec<u32>),
    ShowCrowds(CrowdView),
    /// Moves the colours of agents toward this one, each by its share. It goes on with the stroke of this gesture.
    PaintWash(Name, Vec3, Vec<(u32, f32)>),
    WriteMotion(Name),
    /// Captures the set of this facade into its file.
    CaptureFacade(Name),
    /// Bakes the fur, the cloth or the cloth of the crowd of this name into its cache.
    Simulate(Name),
    /// Gives this fur the guides that it has at the frame, in place of its dynamics.
    Drape(Name),
    /// Sets the fader of a light group in the mixer.
    Fade(String, Fader),
    ResetMix,
    /// Puts the mix into the lights.
    WriteMix,
    /// Gives each light without a group one of its own.
    GroupLights,
    Publish(Name),
    CancelPublishing,
    GoTo(i32),
    Play(bool),
    /// What the viewport shows, and the point that it turns about.
    Look(View, DVec3),
    TintMaps(bool),
    Render(Shot),
    /// To the output that the render panel names.
    RenderAnimation,
    CancelRender,
    Errand(Errand),
    Viewport(ViewAction),
    StartRenaming,
    Show(Pane),
    ResetLayout,
    ShowKeys,
}

#[derive(Clone, Debug)]
pub enum FileAction {
    /// Asks for a file first.
    Choose(Purpose),
    Use(Purpose, PathBuf),
    Dropped(PathBuf),
    Save,
    /// Asks about unsaved changes first.
    Leave(Destination),
}

/// What a file is wanted for.
#[derive(Clone, Debug, PartialEq)]
pub enum Purpose {
    Open,
    /// A folder.
    OpenSet,
    SaveAs,
    Import,
    /// For the map of this shard's tablet.
    SaveMap(Name),
    SaveRender,
    /// A new folder.
    Pack,
    /// For the widget with this id, which fetches it.
    Field(egui::Id, Meaning),
}

/// What takes the place of the open scene.
#[derive(Clone, Debug, PartialEq)]
pub enum Destination {
    New,
    File(PathBuf),
    Demo(Demo),
    /// The start page.
    Close,
    Quit,
}

/// A change to the scene. A `String` in first place names the step for undo.
#[derive(Clone, Debug)]
pub enum Edit {
    Entities(String, Vec<(Name, EntityData)>),
    Material(String, String, Box<Material>),
    Settings(String, Box<RenderSettings>),
    Note(Option<Note>),
    Add(Addition),
    Rename(Name, String),
    DuplicateSelected,
    DeleteSelected,
    /// Without a parent, they go to the top.
    Reparent(Vec<Name>, Option<Name>),
    Hide(Vec<Name>, bool),
    AddMaterial(String, Box<Material>),
    /// Gives it to the selected meshes and fractures.
    AssignMaterial(String),
    RenameMaterial(String, String),
    DeleteMaterial(String),
    Keys(Vec<TrackAddress>, KeyEdit),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Addition {
    Empty,
    /// One that sees what the viewport does.
    Camera,
    Light(LightKind),
    Primitive(Primitive),
    Creature(Creature),
    /// A scatter of the active character, or of a new one.
    Crowd,
    Fracture,
    /// One of all that is not selected, from the middle of the selection.
    Facade,
    /// A fracture that shows a new world.
    Tablet,
    World,
    /// Curves or stones all over the active mesh, or over a new one.
    Grass,
    Stones,
    /// On the active mesh or character, or on a new ball.
    Fur,
    Curtain,
    Flag,
    Wind,
    /// The one of this number among the instances of an entity, which has this `world_from_instance`.
    Instance(Name, u32, DAffine3),
    /// A model, a scene or an image.
    File(PathBuf),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Owner {
    Entity(Name),
    Material(String),
    Settings,
}

/// A value that can have keys.
#[derive(Clone, Debug, PartialEq)]
pub struct TrackAddress {
    pub owner: Owner,
    pub path: Vec<Cow<'static, str>>,
}

/// Each holds the frame of the key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KeyEdit {
    Set(f64),
    Remove(f64),
    Move { from: f64, to: f64 },
    Ease(f64, Ease),
}

#[derive(Clone, Debug)]
pub enum MapEdit {
    /// Lines in the tablet's coordinates, which go on with the stroke of this gesture.
    Paint(Brush, Vec<[Vec2; 2]>),
    Fill(f32),
    Invert,
    /// Over this share of the tablet's shorter side.
    FadeFromEdge(f32),
    Save,
    SaveAs(PathBuf),
}

impl From<Edit> for Command {
    fn from(edit: Edit) -> Self {
        Self::Edit(edit)
    }
}

impl From<FileAction> for Command {
    fn from(action: FileAction) -> Self {
        Self::File(action)
    }
}

impl From<ViewAction> for Command {
    fn from(action: ViewAction) -> Self {
        Self::Viewport(action)
    }
}
