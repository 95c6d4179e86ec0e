//! What menus, buttons and keys have in common: each action's name, its keys, and the command that it stands for.

use egui::{Button, Key, KeyboardShortcut, Modifiers, Response, Ui};
use shardlight_assets::demo::Creature;
use shardlight_components::authored::slot::Choice;
use shardlight_components::authored::{LightKind, Primitive};
use shardlight_systems::editing::Source;

use crate::editor::Session;
use crate::editor::command::{Addition, Command, Destination, Edit, FileAction, KeyEdit, Purpose};
use crate::editor::engine::Shot;
use crate::editor::panels::viewport::{Manner, ViewAction};
use crate::editor::session::{default_tracks, keyed_tracks};

macro_rules! actions {
    ($($action:ident $label:literal $($modifiers:ident + $key:ident),*;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Action {
            $($action,)*
        }

        impl Action {
            pub const ALL: &[Self] = &[$(Self::$action),*];

            pub fn label(self) -> &'static str {
                match self {
                    $(Self::$action => $label,)*
                }
            }

            pub fn shortcuts(self) -> &'static [KeyboardShortcut] {
                match self {
                    $(Self::$action => const { &[$(KeyboardShortcut::new($modifiers, Key::$key)),*] },)*
                }
            }
        }
    };
}

const PLAIN: Modifiers = Modifiers::NONE;
const SHIFT: Modifiers = Modifiers::SHIFT;
const ALT: Modifiers = Modifiers::ALT;
const CTRL: Modifiers = Modifiers::COMMAND;
const CTRL_SHIFT: Modifiers = CTRL.plus(SHIFT);
const CTRL_ALT: Modifiers = CTRL.plus(ALT);

// The keys are Blender's wherever it has the action.
actions! {
    New "New scene" CTRL + N;
    Open "Open…" CTRL + O;
    OpenSet "Open a set…";
    Save "Save" CTRL + S;
    SaveAs "Save as…" CTRL_SHIFT + S;
    Pack "Pack into a folder…";
    Import "Import…" CTRL + I;
    Close "Close scene" CTRL + W;
    Quit "Quit" CTRL + Q;
    Undo "Undo" CTRL + Z;
    Redo "Redo" CTRL_SHIFT + Z, CTRL + Y;
    SelectAll "Select all" PLAIN + A;
    SelectNone "Select none" ALT + A;
    AddMenu "Add at the pointer" SHIFT + A;
    Move "Move" PLAIN + G;
    Rotate "Rotate" PLAIN + R;
    Scale "Scale" PLAIN + S;
    Duplicate "Duplicate" SHIFT + D;
    Delete "Delete" PLAIN + X, PLAIN + Delete;
    Rename "Rename" PLAIN + F2;
    Hide "Hide" PLAIN + H;
    ShowAll "Show all hidden" ALT + H;
    Parent "Parent to the active one" CTRL + P;
    Unparent "Clear parent" ALT + P;
    SetKey "Set key" PLAIN + I;
    RemoveKey "Remove key" ALT + I;
    Play "Play or pause" PLAIN + Space;
    PreviousFrame "Previous frame" PLAIN + ArrowLeft;
    NextFrame "Next frame" PLAIN + ArrowRight;
    FirstFrame "First frame" SHIFT + ArrowLeft;
    LastFrame "Last frame" SHIFT + ArrowRight;
    PreviousKey "Previous key" PLAIN + ArrowDown;
    NextKey "Next key" PLAIN + ArrowUp;
    FrameSelection "Frame the selection" PLAIN + Period, PLAIN + F;
    FrameAll "Frame all" PLAIN + Home;
    LookThroughCamera "Look through the camera" PLAIN + Num0;
    CameraToView "Move the camera to the view" CTRL_ALT + Num0;
    Front "Front" PLAIN + Num1;
    Back "Back" CTRL + Num1;
    Right "Right" PLAIN + Num3;
    Left "Left" CTRL + Num3;
    Top "Top" PLAIN + Num7;
    Bottom "Bottom" CTRL + Num7;
    Orthographic "Perspective or orthographic" PLAIN + Num5;
    Render "Render this frame" PLAIN + F12;
    RenderAnimation "Render all frames" CTRL + F12;
    CancelRender "Cancel the render";
    ResetLayout "Reset the layout";
    Keys "Keys and mouse" PLAIN + F1;
}

impl Action {
    /// Whether it has anything to act on. This is asked on every frame, so it does no more than look.
    fn is_possible(self, session: Option<&Session>) -> bool {
        use Action::*;
        let Some(session) = session else { return matches!(self, New | Open | OpenSet | Quit | Keys) };
        match self {
            Undo => session.document.last_step().is_some(),
            Redo => session.document.next_step().is_some(),
            Parent => session.selection().len() > 1,
            Scale | Duplicate | SetKey if session.agents().is_some() => false,
            SelectNone | Move | Rotate | Scale | Duplicate | Delete | Rename | Hide | Unparent | SetKey
            | FrameSelection => !session.selection().is_empty(),
            LookThroughCamera | CameraToView => !session.survey.cameras.is_empty(),
            Render | RenderAnimation => !session.is_rendering(),
            CancelRender => session.is_rendering(),
            _ => true,
        }
    }

    pub fn send(self, session: Option<&Session>, commands: &mut Vec<Command>) {
        use Action::*;
        let command = match self {
            _ if !self.is_possible(session) => None,
            New => Some(FileAction::Leave(Destination::New).into()),
            Open => Some(FileAction::Choose(Purpose::Open).into()),
            OpenSet => Some(FileAction::Choose(Purpose::OpenSet).into()),
            Quit => Some(FileAction::Leave(Destination::Quit).into()),
            Keys => Some(Command::ShowKeys),
            _ => session.and_then(|session| self.command(session)),
        };
        let moves_on = (self == Duplicate && command.is_some()).then_some(ViewAction::TransformIfPointed(Manner::Move));
        commands.extend(command.into_iter().chain(moves_on.map(Command::from)));
    }

    fn command(self, session: &Session) -> Option<Command> {
        use Action::*;
        let (selection, frame, rows) = (session.selection(), f64::from(session.frame), &session.survey.outline.rows);
        let written = || rows.iter().filter(|row| !matches!(row.source, Source::Generated)).map(|row| row.name.clone());
        let key_frames =
            || keyed_tracks(session).into_iter().flat_map(|track| track.keys).map(|key| key.0.round() as i32);
        Some(match self {
            Save => FileAction::Save.into(),
            SaveAs => FileAction::Choose(Purpose::SaveAs).into(),
            Pack => FileAction::Choose(Purpose::Pack).into(),
            Import => FileAction::Choose(Purpose::Import).into(),
            Close => FileAction::Leave(Destination::Close).into(),
            Undo => Command::Undo,
            Redo => Command::Redo,
            SelectAll => {
                let world = session.view.as_ref().map(|view| &view.world);
                let is_in_view = |name: &_| {
                    session
                        .standing(std::sync::Arc::as_ref(name))
                        .is_some_and(|own| own.visible && session.survey.worlds.get(own.world) == world)
                };
                Command::Select(written().filter(is_in_view).collect())
            }
            SelectNone => Command::Select(Vec::new()),
            AddMenu => ViewAction::AddMenu.into(),
            Move => ViewAction::Transform(Manner::Move).into(),
            Rotate => ViewAction::Transform(Manner::Rotate).into(),
            Scale => ViewAction::Transform(Manner::Scale).into(),
            Duplicate => Edit::DuplicateSelected.into(),
            Delete | Hide if session.agents().is_some() => session.hide_agents()?,
            Delete => Edit::DeleteSelected.into(),
            Rename => Command::StartRenaming,
            Hide => Edit::Hide(selection.into(), true).into(),
            ShowAll => Edit::Hide(written().collect(), false).into(),
            Parent => {
                selection.split_last().map(|(last, others)| Edit::Reparent(others.into(), Some(last.clone())))?.into()
            }
            Unparent => Edit::Reparent(selection.into(), None).into(),
            SetKey => Edit::Keys(default_tracks(session), KeyEdit::Set(frame)).into(),
            RemoveKey => {
                let keyed =
                    keyed_tracks(session).into_iter().filter(|track| track.keys.iter().any(|key| key.0 == frame));
                Edit::Keys(keyed.map(|track| track.address).collect(), KeyEdit::Remove(frame)).into()
            }
            Play => Command::Play(!session.is_playing()),
            PreviousFrame => Command::GoTo(session.frame.saturating_sub(1)),
            NextFrame => Command::GoTo(session.frame.saturating_add(1)),
            FirstFrame => Command::GoTo(session.frames()[0]),
            LastFrame => Command::GoTo(session.frames()[1]),
            PreviousKey => Command::GoTo(key_frames().filter(|key| *key < session.frame).max()?),
            NextKey => Command::GoTo(key_frames().filter(|key| *key > session.frame).min()?),
            FrameSelection => ViewAction::FrameSelection.into(),
            FrameAll => ViewAction::FrameAll.into(),
            LookThroughCamera => ViewAction::ToggleCamera.into(),
            CameraToView => ViewAction::CameraToView.into(),
            Front => ViewAction::LookFrom(glam::DVec3::Z).into(),
            Back => ViewAction::LookFrom(glam::DVec3::NEG_Z).into(),
            Right => ViewAction::LookFrom(glam::DVec3::X).into(),
            Left => ViewAction::LookFrom(glam::DVec3::NEG_X).into(),
            Top => ViewAction::LookFrom(glam::DVec3::Y).into(),
            Bottom => ViewAction::LookFrom(glam::DVec3::NEG_Y).into(),
            Orthographic => ViewAction::ToggleOrthographic.into(),
            Render => Command::Render(Shot::Still(session.frame)),
            RenderAnimation => Command::RenderAnimation,
            CancelRender => Command::CancelRender,
            ResetLayout => Command::ResetLayout,
            New | Open | OpenSet | Quit | Keys => return None,
        })
    }

    /// An entry of a menu.
    pub fn item(self, ui: &mut Ui, session: Option<&Session>, commands: &mut Vec<Command>) {
        let step = session.and_then(|Session { document, .. }| match self {
            Self::Undo => document.last_step(),
            Self::Redo => document.next_step(),
            _ => None,
        });
        let label = step.map_or(self.label().into(), |step| format!("{} “{step}”", self.label()));
        let keys = self.shortcuts().first().map(|keys| ui.format_shortcut(keys)).unwrap_or_default();
        if ui
            .add_enabled(self.is_possible(session), Button::new(&label).shortcut_text(keys))
            .accessible_name(&label)
            .clicked()
        {
            self.send(session, commands);
        }
    }

    /// A button of any look that `add` makes from the action's name.
    pub fn button(
        self,
        ui: &mut Ui,
        session: &Session,
        commands: &mut Vec<Command>,
        add: impl FnOnce(&mut Ui, &str) -> Response,
    ) {
        let mut response = ui.add_enabled_ui(self.is_possible(Some(session)), |ui| add(ui, self.label())).inner;
        if let Some(keys) = self.shortcuts().first() {
            response = response.on_hover_text(ui.format_shortcut(keys));
        }
        if response.clicked() {
            self.send(Some(session), commands);
        }
    }
}

/// The entries of a menu, with a line between the groups.
pub(super) fn items(ui: &mut Ui, groups: &[&[Action]], session: Option<&Session>, commands: &mut Vec<Command>) {
    for (index, group) in groups.iter().enumerate() {
        if index > 0 {
            ui.separator();
        }
        group.iter().for_each(|action| action.item(ui, session, commands));
    }
}

pub fn entity_menu(ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
    use Action::*;
    let groups: [&[_]; 4] =
        [&[Duplicate, Rename, Delete], &[Hide, ShowAll], &[Parent, Unparent], &[SetKey, FrameSelection]];
    items(ui, &groups, Some(session), commands);
}

pub fn add_menu(ui: &mut Ui, commands: &mut Vec<Command>) {
    fn kinds<T: Choice + Copy + Default>(ui: &mut Ui, addition: fn(T) -> Addition, commands: &mut Vec<Command>) {
        let mut kind = T::default();
        for (index, (name, about)) in kind.choices().iter().enumerate() {
            if ui.button(*name).on_hover_text(about.trim()).clicked() {
                kind.choose(index);
                commands.push(Edit::Add(addition(kind)).into());
            }
        }
    }
    ui.menu_button("Mesh", |ui| kinds::<Primitive>(ui, Addition::Primitive, commands));
    ui.menu_button("Light", |ui| kinds::<LightKind>(ui, Addition::Light, commands));
    ui.menu_button("Creature", |ui| {
        for &creature in Creature::ALL {
            commands.extend(
                ui.button(format!("{creature:?}")).clicked().then(|| Edit::Add(Addition::Creature(creature)).into()),
            );
        }
    });
    ui.menu_button("Scatter", |ui| {
        let about = "All over the active mesh";
        additions(ui, [("Grass", about, Addition::Grass), ("Stones", about, Addition::Stones)], commands);
    });
    let soft = [
        ("Fur", "On the active mesh or character", Addition::Fur),
        ("Curtain", "A pleated cloth that hangs from its top", Addition::Curtain),
        ("Flag", "A cloth that is held at its side", Addition::Flag),
        ("Wind", "Moves all fur and cloth of its world", Addition::Wind),
    ];
    ui.menu_button("Fur and cloth", |ui| additions(ui, soft, commands));
    let others = [
        ("Camera", "One that sees what the viewport sees", Addition::Camera),
        ("Empty", "A place for other entities to hang from", Addition::Empty),
        ("Crowd", "A scatter of the active character, or of a new one", Addition::Crowd),
        ("Shard tablet", "A broken slab that shows a new world", Addition::Tablet),
        ("Fractured slab", "A broken slab whose pieces fly together", Addition::Fracture),
        ("Facade", "Bakes all but the selection into one glowing mesh", Addition::Facade),
        ("World", "A separate place with its own light, for shards to show", Addition::World),
    ];
    additions(ui, others, commands);
    ui.separator();
    if ui.button("Model, scene or image…").on_hover_text("A scene comes in as a reference").clicked() {
        commands.push(FileAction::Choose(Purpose::Import).into());
    }
}

/// Each has its name, and a line about it.
fn additions<const N: usize>(ui: &mut Ui, all: [(&str, &str, Addition); N], commands: &mut Vec<Command>) {
    for (name, about, addition) in all {
        commands.extend(ui.button(name).on_hover_text(about).clicked().then(|| Edit::Add(addition).into()));
    }
}
