//! New facades.

use shardlight_components::authored::{EntityData, Facade, Transform, Vector};
use shardlight_render::Spread;
use shardlight_systems::editing::Kind;

use super::Session;
use super::additions::tidy;
use super::change::Change;

impl Session {
    /// A facade of all that is in the world in view, but for cameras, other facades and the selection.
    pub fn facade_around_selection(&self) -> Facade {
        let (survey, world) = (&self.survey, self.view.as_ref().map_or(0, |own| own.lens.world));
        let is_set = |row: usize| {
            let (name, standing) = (&survey.outline.rows[row].name, &survey.standings[row]);
            let is_facade = self.entity(name).is_some_and(|own| own.facade.is_some());
            standing.world == world && standing.kind != Kind::Camera && !is_facade && !self.selection().contains(name)
        };
        let tops = (0..survey.standings.len()).filter(|&row| survey.outline.rows[row].parent.is_none() && is_set(row));
        let inner = self.selected_tops().into_iter().filter(|&row| survey.outline.rows[row].parent.is_some());
        let name = |row: usize| survey.outline.rows[row].name.to_string();
        Facade::default().set(Vec::from_iter(tops.map(name))).except(Vec::from_iter(inner.map(name)))
    }
}

impl Change<'_> {
    pub(super) fn add_facade(&mut self, data: EntityData, otherwise: glam::DVec3) -> Result<String, String> {
        let (session, outline) = (self.session, &self.session.survey.outline);
        let (tops, facade) = (session.selected_tops(), session.facade_around_selection());
        if facade.set.is_empty() {
            return Err("A facade is made of all that is not selected, so select only the subject.".into());
        }
        let is_selected = |tag| {
            outline
                .row_tagged(tag)
                .is_some_and(|row| tops.iter().any(|&top| (top..outline.rows[top].end).contains(&row)))
        };
        let world = session.view.as_ref().map_or(0, |own| own.lens.world);
        let bounds = session
            .survey
            .scene
            .as_ref()
            .map(|scene| scene.bounds_of(world, &is_selected))
            .filter(|own| !own.is_empty());
        let place = bounds.map_or(otherwise, |own| own.center().as_dvec3());
        // What the camera sees is captured too.
        let lenses = session
            .survey
            .cameras
            .iter()
            .filter(|own| Some(own.0) == session.survey.camera)
            .map(|own| own.1.lens(1, 1));
        let eyes = lenses
            .filter(|own| own.spread == Spread::Perspective)
            .map(|own| own.world_from_lens.translation.as_dvec3());
        let facade = facade.points(Vec::from_iter(eyes.map(|eye| Vector(tidy(eye - place)))));
        self.add_as("facade", data.facade(facade).transform(Transform::default().translate(tidy(place))))
    }
}
