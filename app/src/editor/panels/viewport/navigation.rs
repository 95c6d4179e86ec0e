//! Where the viewport looks from: a free view into one of the worlds, or one of the scene's cameras.

use egui::Rect;
use glam::DVec3;
use shardlight_components::authored::{EntityData, FovAxis, MAIN_WORLD, Projection};
use shardlight_components::data::Bounds;

use super::gizmo::place_of;
use super::orbit::{Orbit, Screen};
use super::paint::pick;
use crate::editor::Session;
use crate::editor::command::{Command, Edit};
use crate::editor::document::{Name, motion};
use crate::editor::engine::View;
use crate::editor::widgets::fitted;

/// The most pixels that the viewport traces along a side.
const LARGEST: f32 = 2048.0;

pub struct Navigation {
    pub orbit: Orbit,
    pub world: Name,
    pub camera: Option<Name>,
    /// Whether navigating moves the camera that is looked through, and does not leave it.
    pub moves_camera: bool,
    /// The panel's room, and the part of it that the picture fills.
    room: Rect,
    picture: Rect,
}

impl Default for Navigation {
    fn default() -> Self {
        let room = Rect::from_min_size(egui::Pos2::ZERO, egui::Vec2::splat(1.0));
        Self {
            orbit: Orbit::default(),
            world: MAIN_WORLD.into(),
            camera: None,
            moves_camera: false,
            room,
            picture: room,
        }
    }
}

impl Navigation {
    pub fn camera_row(&self, session: &Session) -> Option<usize> {
        let row = session.survey.outline.row_named(self.camera.as_ref()?);
        row.filter(|row| session.survey.cameras.iter().any(|(own, _)| own == row))
    }

    fn world_number(&self, session: &Session) -> usize {
        session.survey.worlds.iter().position(|world| *world == self.world).unwrap_or(0)
    }

    /// Lays the picture out in `room`. Unless it `is_led` by the user, the orbit follows the camera.
    pub fn screen(&mut self, session: &Session, room: Rect, is_led: bool) -> Screen {
        let (survey, settings, row) = (&session.survey, session.settings(), self.camera_row(session));
        (self.room, self.picture) = (room, room);
        let Some((row, viewpoint)) = survey.cameras.iter().find(|(own, _)| Some(*own) == row) else {
            let mut lens = self.orbit.lens(room.size());
            lens.world = self.world_number(session);
            if session.is_surveyed() && session.error.is_none() {
                (self.camera, self.world) = (None, survey.worlds.get(lens.world).unwrap_or(&self.world).clone());
            }
            return Screen { lens, rect: room };
        };
        self.picture = fitted(room, egui::vec2(settings.width as f32, settings.height as f32));
        let mut lens = viewpoint.lens(self.picture.width() as u32, self.picture.height() as u32);
        lens.world = survey.standings[*row].world;
        let screen = Screen { lens, rect: self.picture };
        self.world = survey.worlds.get(lens.world).unwrap_or(&self.world).clone();
        if !is_led && session.is_surveyed() {
            let camera = self.camera.as_ref().and_then(|name| session.entity(name)?.camera.as_ref());
            let ahead = || pick(session, &screen, [room.center()]).pop().flatten().map(|(_, picked)| picked.distance);
            let distance = if camera.is_some_and(|own| own.look.is_some() && own.focus_distance.is_none()) {
                None
            } else {
                ahead()
            };
            self.orbit = Orbit::of_lens(&lens, f64::from(distance.unwrap_or(lens.focus_distance)).max(1e-5));
            self.orbit.half_width *= f64::from(room.width() / self.picture.width());
        }
        screen
    }

    pub fn look(&self, screen: &Screen, pixels_per_point: f32) -> Command {
        let size = screen.rect.size() * pixels_per_point.min(LARGEST / screen.rect.size().max_elem());
        let size = [size.x, size.y].map(|length| (length.round() as u32).max(1));
        Command::Look(
            View { lens: screen.lens, world: self.world.clone(), camera: self.camera.clone(), size },
            self.orbit.target,
        )
    }

    /// Changes the orbit. That leaves the camera, or takes it along.
    pub fn steer(&mut self, session: &Session, commands: &mut Vec<Command>, change: impl FnOnce(&mut Orbit)) {
        change(&mut self.orbit);
        let camera = self.camera.clone().filter(|_| self.moves_camera);
        match camera.and_then(|name| self.bring_camera(session, &name, self.picture)) {
            Some(command) => commands.push(command),
            None => self.camera = None,
        }
    }

    /// The edit that makes the camera `name` see what the orbit shows within `picture`.
    fn bring_camera(&self, session: &Session, name: &Name, picture: Rect) -> Option<Command> {
        let (mut data, frame) = (EntityData::clone(session.entity(name)?), f64::from(session.frame));
        let (camera, entity_from_world) = (data.camera.as_mut()?, session.standing(name)?.world_from_entity.inverse());
        let [eye, look] = [self.orbit.eye(), self.orbit.target].map(|point| entity_from_world.transform_point3(point));
        motion::set(&mut camera.eye, frame, &eye.to_array());
        motion::set(camera.look.get_or_insert([0.0; 3].into()), frame, &look.to_array());
        let (right, up) = (self.orbit.rotation * DVec3::X, self.orbit.rotation * DVec3::Y);
        let up = if right.y.abs() < 1e-4 && up.y > 0.02 { DVec3::Y } else { up };
        motion::set(&mut camera.up, frame, &entity_from_world.transform_vector3(up).normalize().to_array());
        if camera.projection == Projection::Orthographic {
            let side = if camera.fov_axis == FovAxis::Vertical { picture.height() } else { picture.width() };
            let size = 2.0 * self.orbit.half_width * self.orbit.distance * f64::from(side / self.room.width());
            motion::set(&mut camera.size, frame, &[size]);
        }
        Some(Edit::Entities("Move camera".into(), vec![(name.clone(), data)]).into())
    }

    /// The selected camera, or else that of the render or another in this world.
    fn likely_camera(&self, session: &Session) -> Option<Name> {
        let (survey, world) = (&session.survey, self.world_number(session));
        let cameras = || survey.cameras.iter().map(|(row, _)| *row);
        let active = session.selection().last().and_then(|name| survey.outline.row_named(name));
        let here = survey.camera.into_iter().chain(cameras()).find(|&row| survey.standings[row].world == world);
        cameras().find(|row| Some(*row) == active).or(here).map(|row| survey.outline.rows[row].name.clone())
    }

    pub fn toggle_camera(&mut self, session: &Session) {
        let anywhere = || session.survey.cameras.first().map(|(row, _)| session.survey.outline.rows[*row].name.clone());
        self.camera = if self.camera.is_some() { None } else { self.likely_camera(session).or_else(anywhere) };
    }

    pub fn camera_to_view(&mut self, session: &Session, commands: &mut Vec<Command>) {
        let size = egui::vec2(session.settings().width as f32, session.settings().height as f32);
        self.camera = self.likely_camera(session);
        commands
            .extend(self.camera.as_ref().and_then(|name| self.bring_camera(session, name, fitted(self.room, size))));
    }

    /// Looks into `world`, through one of its cameras if it has any.
    pub fn enter(&mut self, session: &Session, world: Name) {
        self.world = world;
        let is_here = |name: &Name| session.standing(name).is_some_and(|own| own.world == self.world_number(session));
        self.camera = self.likely_camera(session).filter(is_here);
        if self.camera.is_none() {
            let all = self.bounds_of_all(session);
            self.orbit.frame(all, self.room.size());
        }
    }

    fn bounds_of_all(&self, session: &Session) -> Bounds {
        session.survey.scene.as_ref().map_or(Bounds::EMPTY, |scene| scene.bounds(self.world_number(session)))
    }

    pub fn frame_all(&mut self, session: &Session, commands: &mut Vec<Command>) {
        let (bounds, size) = (self.bounds_of_all(session), self.room.size());
        self.steer(session, commands, |orbit| orbit.frame(bounds, size));
    }

    /// Goes to the world of the active entity, or of its children if they have all the geometry.
    pub fn frame_selection(&mut self, session: &Session, commands: &mut Vec<Command>) {
        let (survey, tops, size) = (&session.survey, session.selected_tops(), self.room.size());
        let (Some(active), Some(scene)) =
            (session.selection().last().and_then(|name| session.standing(name)), &survey.scene)
        else {
            return;
        };
        let mut is_selected = vec![false; survey.outline.rows.len()];
        tops.iter().for_each(|&top| is_selected[top..survey.outline.rows[top].end].fill(true));
        let wanted = |tag| survey.outline.row_tagged(tag).is_some_and(|row| is_selected[row]);
        let mut geometry = [active.world]
            .into_iter()
            .chain(0..survey.worlds.len())
            .map(|world| (world, scene.bounds_of(world, &wanted)));
        let places = || (active.world, Bounds::around(tops.iter().map(|&row| place_of(session, row).as_vec3())));
        let of_agents = session.agents().map(|crowd| {
            let around = |[foot, middle]: [glam::DVec3; 2]| {
                [-2.0, 2.0].map(|side| (middle + side * middle.distance(foot)).as_vec3())
            };
            (
                crowd.world,
                Bounds::around(crowd.selected_agents().filter_map(|agent| crowd.place_of(agent)).flat_map(around)),
            )
        });
        let (world, bounds) =
            of_agents.into_iter().chain(&mut geometry).find(|(_, bounds)| !bounds.is_empty()).unwrap_or_else(places);
        if world != self.world_number(session) {
            (self.world, self.camera) = (survey.worlds[world].clone(), None);
        }
        self.steer(session, commands, |orbit| orbit.frame(bounds, size));
    }
}
