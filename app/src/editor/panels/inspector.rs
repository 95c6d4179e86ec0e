//! The components of the active entity, and its materials.

use std::sync::Arc;

use egui::Ui;
use glam::DVec3;
use shardlight_components::authored::slot::{Meaning, Record, Slot};
use shardlight_components::authored::*;

use super::{materials, scrolling, section};
use crate::editor::command::{Command, Edit};
use crate::editor::document::Name;
use crate::editor::document::motion::transform_of;
use crate::editor::widgets::{Form, Icon, browse, chosen_file, text_field};
use crate::editor::{Session, theme};

#[derive(Default)]
pub struct Inspector {
    /// The widgets need a copy to change. It is kept between frames, since one with instances can be large.
    working: Option<(Arc<EntityData>, EntityData)>,
}

fn capitalised(key: &str) -> String {
    key[..1].to_uppercase() + &key[1..]
}

impl Inspector {
    pub fn show(&mut self, ui: &mut Ui, session: &Session, commands: &mut Vec<Command>) {
        scrolling(ui, |ui| match session.selection().last() {
            Some(name) => drop(ui.push_id(name, |ui| self.entity(ui, session, name, commands))),
            None => drop(ui.weak("Select something in the viewport or the outliner.")),
        });
    }

    fn entity(&mut self, ui: &mut Ui, session: &Session, name: &Name, commands: &mut Vec<Command>) {
        let (outline, standing) = (&session.survey.outline, session.standing(name));
        let is_own = session.document.draft().entities.contains_key(name);
        ui.horizontal(|ui| {
            let (_, icon) = ui.allocate_space(egui::Vec2::splat(theme::ROW));
            Icon::from(standing.map(|own| own.kind).unwrap_or_default()).paint(
                ui.painter(),
                icon.shrink(2.0),
                theme::ACCENT,
            );
            let renamed = ui.add_enabled_ui(is_own, |ui| text_field(ui, "Name", name, |own| own)).inner;
            commands.extend(renamed.map(|new| Edit::Rename(name.clone(), new).into()));
        });
        let Some(stored) = session.entity(name) else {
            if let Some(author) = outline.row_named(name).map(|row| &outline.rows[outline.author_of(row)].name) {
                ui.weak("Its parent makes it, so it has no settings of its own.");
                commands.extend(
                    ui.button(format!("Select {author}")).clicked().then(|| Command::Select(vec![author.clone()])),
                );
            }
            return;
        };
        if !is_own {
            ui.weak("From a referenced scene. Changes are saved as overrides.");
        }
        let kept = self.working.take().filter(|(of, _)| Arc::ptr_eq(of, stored));
        let mut data = kept.map_or_else(|| EntityData::clone(stored), |(_, data)| data);
        let mut form = Form::new(session, commands);
        form.standing = standing;
        let carrier =
            data.fur.as_ref().map(|own| &own.surface).or(data.cloth.as_ref().and_then(|own| own.carrier.as_ref()));
        let beside =
            |other: &String| session.standing(&format!("{}{other}", &name[..name.rfind('/').map_or(0, |own| own + 1)]));
        form.carrier = carrier.and_then(beside);
        let has_guides = data.fur.as_ref().is_some_and(|own| own.dynamics.is_some());
        if has_guides || data.cloth.is_some() {
            super::simulate(ui, session, name, has_guides, &mut form);
        }
        components(ui, &mut form, &mut data);
        if data.facade.as_ref().is_some_and(|own| !own.set.is_empty()) {
            capture(ui, session, name, &mut form);
        }
        add_component(ui, &mut form, &mut data);

        let mut used = indexmap::IndexSet::new();
        data.slot().visit_names(&[Meaning::Material], |_, name| _ = used.insert(name.clone()));
        match form.changed {
            Some(_) if data.parent != stored.parent => {
                commands.push(Edit::Reparent(vec![name.clone()], data.parent.map(|parent| parent.0.into())).into());
            }
            Some(label) => {
                reconcile(session, name, stored, &mut data);
                commands.push(Edit::Entities(label, vec![(name.clone(), data)]).into());
            }
            None => self.working = Some((stored.clone(), data)),
        }
        for material in used {
            section(
                ui,
                &format!("Material {material}"),
                |_| {},
                |ui| materials::edit(ui, session, &material, commands),
            );
        }
    }
}

fn capture(ui: &mut Ui, session: &Session, name: &Name, form: &mut Form) {
    let button = ui.add_enabled(session.publishing.is_none(), egui::Button::new("Capture to file"));
    if button.on_hover_text("Without a file, the viewport shows a draft and each render captures the set").clicked() {
        form.send(Command::CaptureFacade(name.clone()));
    }
    super::progress(ui, session, form);
}

/// Every entity shows a transform, and gets one when that is changed.
fn components(ui: &mut Ui, form: &mut Form, data: &mut EntityData) {
    let (had_transform, mut removed) = (data.transform.is_some(), None);
    data.transform.get_or_insert_default();
    for (about, slot) in data.members() {
        let Slot::Optional(component) = slot else { continue };
        let mut remove = false;
        match component.get() {
            _ if matches!(about.meaning, Meaning::Entity | Meaning::World) => {
                remove = form.member(ui, &about, Slot::Optional(component));
            }
            Some(Slot::Record(record)) => {
                let button = |ui: &mut Ui| remove = Icon::Cross.button(ui, &format!("Remove {}", about.key)).clicked();
                section(ui, &capitalised(about.key), button, |ui| form.record(ui, record));
            }
            Some(plain) => remove = form.member(ui, &about, plain),
            None => {}
        }
        removed = removed.or(remove.then_some(about.key));
    }
    data.transform.take_if(|transform| !had_transform && *transform == Transform::default());
    if let Some(key) = removed {
        data.reset(key);
        form.changed = Some(format!("Remove {key}"));
    }
}

fn add_component(ui: &mut Ui, form: &mut Form, data: &mut EntityData) {
    let id = ui.make_persistent_id("reference");
    ui.add_space(4.0);
    ui.menu_button("Add component", |ui| {
        for (about, slot) in data.members() {
            if let Slot::Optional(component) = slot
                && component.get().is_none()
                && !["parent", "world", "transform"].contains(&about.key)
                && ui.button(capitalised(about.key)).on_hover_text(about.doc).clicked()
            {
                component.set_present(true);
                form.changed = Some(format!("Add {}", about.key));
            }
        }
    });
    if data.reference.take_if(|reference| *reference == Reference::default()).is_some() {
        form.send(browse(id, Meaning::Scene));
    }
    if let Some(file) = chosen_file(ui, id) {
        (data.reference, form.changed) = (Some(Reference::default().file(file)), Some("Add reference".into()));
    }
    let id = ui.make_persistent_id("element");
    if data.element.take_if(|element| *element == Element::default()).is_some() {
        form.send(browse(id, Meaning::Scene));
    }
    if let Some(file) = chosen_file(ui, id) {
        (data.element, form.changed) = (Some(Element::default().file(file)), Some("Add element".into()));
    }
}

/// Gives each field that has no effect its default.
fn reset_idle(record: &mut dyn Record) {
    let keys: Vec<_> = record.members().iter().map(|(about, _)| about.key).collect();
    for key in keys {
        if !record.applies(key) {
            record.reset(key);
        }
    }
}

/// Keeps one source of motion for a crowd, and one of geometry for each of its characters and props.
fn reconcile_crowd(session: &Session, old: &Crowd, new: &mut Crowd) {
    if new.scatter.is_some() && old.scatter.is_none() {
        (new.motion, new.groups) = Default::default();
    } else if new.motion.is_some() || !new.groups.is_empty() {
        new.scatter = None;
    } else if new.scatter.is_none() && old.scatter.is_some() {
        new.groups.insert("group".into(), Group::default());
    } else {
        new.scatter.get_or_insert_default();
    }
    if new.characters.is_empty() && old.characters.is_empty() {
        new.characters.insert("agent".into(), CrowdCharacter::default().entity(session.model_for_crowd()));
    }
    for (name, own) in &mut new.characters {
        match (old.characters.get(name), old.characters.first()) {
            (None, Some((_, first))) => (own.file, own.entity) = (first.file.clone(), first.entity.clone()),
            (Some(before), _) if before.file != own.file => own.entity = None,
            _ if own.entity.is_some() => own.file.clear(),
            _ => {}
        }
        let options = own.variations.values_mut().flat_map(|variation| variation.options.values_mut());
        for prop in options.flat_map(|option| option.props.values_mut()).chain(own.props.values_mut()) {
            prop.primitive.take_if(|_| prop.file.is_some());
            prop.flicker.take_if(|_| prop.light.is_none());
            prop.light.iter_mut().for_each(|light| reset_idle(light));
        }
    }
}

/// Where one field's change needs another's, this makes it.
fn reconcile(session: &Session, name: &str, old: &EntityData, new: &mut EntityData) {
    let frame = f64::from(session.frame);
    new.light.iter_mut().for_each(|light| reset_idle(light));
    if let Some(facade) = new.facade.as_mut().filter(|_| old.facade.is_none()) {
        *facade = session.facade_around_selection();
    }
    new.face.iter_mut().flat_map(|face| face.shapes.values_mut()).for_each(|shape| reset_idle(shape));
    if let Some(kit) = &mut new.kit {
        kit.modules.values_mut().for_each(|module| reset_idle(module));
        if old.kit.is_none() {
            let kinds = [
                ("spine", ModuleKind::BipedSpine),
                ("neck", ModuleKind::BipedNeck),
                ("arm", ModuleKind::BipedArm),
                ("leg", ModuleKind::BipedLeg),
            ];
            kit.modules = kinds.map(|(name, kind)| (name.into(), Module::default().kind(kind))).into();
        }
    }
    if let Some(crowd) = &mut new.crowd {
        reconcile_crowd(session, &old.crowd.clone().unwrap_or_default(), crowd);
    }
    if let Some(scatter) = new.scatter.as_mut().filter(|own| own.surface.is_empty()) {
        scatter.surface = session.ground_for(name).unwrap_or(name).into();
    }
    if let Some(fur) = new.fur.as_mut().filter(|own| own.surface.is_empty()) {
        fur.surface = session.skin_for(name).unwrap_or(name).into();
    }
    if let Some(cloth) = new.cloth.as_mut().filter(|_| old.cloth.as_ref().is_some_and(|own| own.carrier.is_some())) {
        cloth.joint.take_if(|_| cloth.carrier.is_none());
    }
    if let Some(instance) = new.instance.as_mut().filter(|own| own.of.is_empty()) {
        instance.of = session.first_with_instances().unwrap_or(name).into();
    }
    if let Some(cache) = new.cache.as_mut().filter(|_| old.cache.is_none()) {
        cache.file = session.free_cache_file(name);
    }
    let before = old.transform.clone().unwrap_or_default();
    if let Some(transform) = new.transform.as_mut().filter(|own| own.matrix.is_some() != before.matrix.is_some()) {
        let place = before.parent_from_entity(frame);
        *transform = match transform.matrix {
            Some(_) => Transform::default().matrix(Some(Matrix::from(place).into())),
            None => transform_of(place).matrix(None),
        };
    }
    if let Some(mesh) = &mut new.mesh {
        match &old.mesh {
            None => mesh.primitive = Some(Primitive::Cube),
            Some(before) if before.file != mesh.file => mesh.primitive = None,
            Some(_) if mesh.primitive.is_some() => {
                mesh.file.clear();
                reset_idle(mesh);
            }
            Some(_) => {}
        }
        mesh.material = new.fur.as_mut().and_then(|own| own.material.take()).or(mesh.material.take());
        mesh.edge_pixels.take_if(|_| mesh.subdivision == 0);
    }
    if let Some((camera, before)) = new.camera.as_mut().zip(old.camera.as_ref())
        && camera.look.is_some()
        && before.look.is_none()
    {
        camera.look = Some((camera.eye.at(frame).get() - DVec3::Z).to_array().into());
    }
    if let Some(shard) = new.shard.as_mut().filter(|shard| shard.target.is_empty()) {
        let (survey, world) = (&session.survey, session.standing(name).map_or(0, |own| own.world));
        let elsewhere = survey.standings.iter().position(|standing| standing.world != world);
        shard.target = elsewhere.map_or(name, |row| &survey.outline.rows[row].name).into();
    }
}
