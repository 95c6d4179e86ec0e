//! The panels in tabs, rows and columns that the user can rearrange.

use egui::{Color32, Stroke, Ui, Visuals, WidgetText};
use egui_tiles::{
    Behavior, Container, Linear, LinearDir, SimplificationOptions, TabState, Tile, TileId, Tiles, Tree, UiResponse,
};
use serde::{Deserialize, Serialize};

use crate::editor::command::Command;
use crate::editor::panels::Panels;
use crate::editor::{Pane, Session, theme};

/// A layout as it is stored. Each member of a row or column has its share of the room.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Arrangement {
    Pane(Pane),
    Tabs(Vec<Arrangement>),
    Row(Vec<(f32, Arrangement)>),
    Column(Vec<(f32, Arrangement)>),
}

impl Arrangement {
    fn usual() -> Self {
        let tabs = |panes: &[Pane]| Self::Tabs(panes.iter().copied().map(Self::Pane).collect());
        let left = Self::Column(vec![
            (0.42, tabs(&[Pane::Outliner, Pane::Mixer])),
            (0.58, tabs(&[Pane::Map, Pane::Crowd, Pane::Set])),
        ]);
        let middle = Self::Column(vec![(0.8, tabs(&[Pane::Viewport, Pane::Render])), (0.2, tabs(&[Pane::Timeline]))]);
        Self::Row(vec![
            (0.185, left),
            (0.585, middle),
            (0.23, tabs(&[Pane::Inspector, Pane::Character, Pane::Materials, Pane::Scene])),
        ])
    }

    /// A pane that is in `tiles` already is left out.
    fn insert(&self, tiles: &mut Tiles<Pane>) -> Option<TileId> {
        let (direction, members) = match self {
            Self::Pane(pane) => return tiles.find_pane(pane).is_none().then(|| tiles.insert_pane(*pane)),
            Self::Tabs(members) => {
                let members = members.iter().filter_map(|member| member.insert(tiles)).collect();
                return Some(tiles.insert_tab_tile(members));
            }
            Self::Row(members) => (LinearDir::Horizontal, members),
            Self::Column(members) => (LinearDir::Vertical, members),
        };
        let mut linear = Linear::new(direction, Vec::new());
        for (share, id) in members.iter().filter_map(|(share, member)| Some((share, member.insert(tiles)?))) {
            linear.add_child(id);
            linear.shares.set_share(id, share.clamp(0.02, 50.0));
        }
        Some(tiles.insert_container(linear))
    }

    fn of(tiles: &Tiles<Pane>, id: TileId) -> Option<Self> {
        Some(match tiles.get(id)? {
            Tile::Pane(pane) => Self::Pane(*pane),
            Tile::Container(Container::Linear(linear)) => {
                let members = linear.children.iter().filter_map(|&id| Some((linear.shares[id], Self::of(tiles, id)?)));
                (if linear.dir == LinearDir::Horizontal { Self::Row } else { Self::Column })(members.collect())
            }
            Tile::Container(other) => Self::Tabs(other.children().filter_map(|&id| Self::of(tiles, id)).collect()),
        })
    }
}

pub struct Dock(Tree<Pane>);

impl Dock {
    /// Panes that `stored` lacks get a column at its right.
    pub fn new(stored: Option<&Arrangement>) -> Self {
        let others = Arrangement::Tabs(Pane::ALL.map(Arrangement::Pane).into());
        let whole = Arrangement::Row(vec![(0.8, stored.cloned().unwrap_or_else(Arrangement::usual)), (0.2, others)]);
        let mut tree = Tree::empty(egui::Id::unique("dock"));
        tree.root = whole.insert(&mut tree.tiles);
        Self(tree)
    }

    pub fn arrangement(&self) -> Option<Arrangement> {
        Arrangement::of(&self.0.tiles, self.0.root?)
    }

    pub fn reveal(&mut self, pane: Pane) {
        self.0.make_active(|_, tile| matches!(tile, Tile::Pane(own) if *own == pane));
    }

    pub fn show(&mut self, ui: &mut Ui, panels: &mut Panels, session: &Session, commands: &mut Vec<Command>) {
        self.0.ui(&mut Showing { panels, session, commands }, ui);
    }
}

struct Showing<'a> {
    panels: &'a mut Panels,
    session: &'a Session,
    commands: &'a mut Vec<Command>,
}

impl Behavior<Pane> for Showing<'_> {
    fn pane_ui(&mut self, ui: &mut Ui, _: TileId, pane: &mut Pane) -> UiResponse {
        self.panels.show(*pane, ui, self.session, self.commands);
        UiResponse::None
    }

    fn tab_title_for_pane(&mut self, pane: &Pane) -> WidgetText {
        pane.title().into()
    }

    fn simplification_options(&self) -> SimplificationOptions {
        SimplificationOptions { all_panes_must_have_tabs: true, ..Default::default() }
    }

    fn gap_width(&self, _: &egui::Style) -> f32 {
        3.0
    }

    fn min_size(&self) -> f32 {
        90.0
    }

    fn tab_bar_color(&self, _: &Visuals) -> Color32 {
        theme::BACKDROP
    }

    fn tab_outline_stroke(&self, _: &Visuals, _: &Tiles<Pane>, _: TileId, _: &TabState) -> Stroke {
        Stroke::NONE
    }

    fn tab_bar_hline_stroke(&self, _: &Visuals) -> Stroke {
        Stroke::NONE
    }

    fn tab_text_color(&self, _: &Visuals, _: &Tiles<Pane>, _: TileId, state: &TabState) -> Color32 {
        if state.active { theme::BRIGHT } else { theme::DIM }
    }
}
