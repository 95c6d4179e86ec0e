//! A move, a rotation or a scaling that goes on: by a handle, or after G, R or S until a click.

use std::sync::Arc;

use crate::editor::session::{control_of, rule_of, set_control, set_rule};
use egui::{Event, Key, Pos2, Ui};
use glam::{DAffine3, DVec3};
use shardlight_components::authored::{Control, EntityData, Transform};

use super::gizmo::{Anchor, Constraint, Manner};
use super::orbit::Screen;
use crate::editor::command::{Command, Edit};
use crate::editor::document::Name;
use crate::editor::document::motion::Motion;
use crate::editor::{Session, theme};

struct Subject {
    name: Name,
    start: Arc<EntityData>,
    latest: Transform,
    world_from_parent: DAffine3,
    /// The control that moves in place of the entity.
    control: Option<String>,
    /// The ids of the agents that do.
    agents: Vec<u32>,
}

impl Subject {
    fn of_control(session: &Session) -> Option<Self> {
        let active = session.character()?;
        let (control, start) = (active.control?, session.entity(active.name)?.clone());
        let world_from_parent = active.world_from_entity * control.entity_from_origin;
        let subject = Self {
            name: active.name.clone(),
            start,
            latest: Transform::default(),
            world_from_parent,
            control: Some(control.name.clone()),
            agents: Vec::new(),
        };
        Some(Self { latest: subject.at_start(), ..subject })
    }

    fn of_agents(session: &Session) -> Option<Self> {
        let active = session.agents()?;
        let (name, start, agents) = (active.name.clone(), session.entity(active.name)?.clone(), active.selected.into());
        Some(Self {
            name,
            start,
            latest: Transform::default(),
            world_from_parent: active.world_from_entity,
            control: None,
            agents,
        })
    }

    /// Agents turn on the spot.
    fn agents_moved(&self, motion: Motion) -> EntityData {
        let (mut data, mut rule) = (EntityData::clone(&self.start), rule_of(&self.start, &self.agents));
        let tidy = |number: f64| (number * 1e4).round() / 1e4 + 0.0;
        match motion {
            Motion::Move(offset) => {
                rule.translate.0 = (rule.translate.get() + self.world_from_parent.inverse().transform_vector3(offset))
                    .map(tidy)
                    .into();
            }
            Motion::Turn { axis, angle, .. } => rule.turn = tidy(rule.turn + angle.to_degrees() * axis.y.signum()),
            Motion::Scale { .. } => {}
        }
        set_rule(&mut data, &self.agents, rule);
        data
    }

    fn at_start(&self) -> Transform {
        let of_control = |Control { translate, rotate, .. }| Transform::default().translate(translate).rotate(rotate);
        self.control.as_ref().map_or_else(
            || self.start.transform.clone().unwrap_or_default(),
            |name| of_control(control_of(&self.start, name)),
        )
    }

    fn moved(&mut self, motion: Motion, frame: f64) -> (Name, EntityData) {
        if !self.agents.is_empty() {
            return (self.name.clone(), self.agents_moved(motion));
        }
        let (mut data, start) = (EntityData::clone(&self.start), self.at_start());
        self.latest = motion.apply(&start, &self.latest, frame, self.world_from_parent);
        match (&self.control, self.latest.clone()) {
            (_, latest) if latest == start => {}
            (None, latest) => data.transform = Some(latest),
            (Some(name), Transform { translate, rotate, .. }) => {
                // A control turns where it is, although the picture may not have caught up with its last move.
                let translate = if matches!(motion, Motion::Move(_)) { translate } else { start.translate };
                set_control(&mut data, name, control_of(&self.start, name).translate(translate).rotate(rotate));
            }
        }
        (self.name.clone(), data)
    }
}

pub struct Grab {
    manner: Manner,
    pub constraint: Constraint,
    anchor: Anchor,
    /// Whether it lasts until a click, and not while a button is down.
    pub is_modal: bool,
    /// The view as it was at the start, since the camera may be among the subjects.
    screen: Screen,
    subjects: Vec<Subject>,
    start: Pos2,
    pointer: Pos2,
    /// How far the pointer has gone round the pivot, anticlockwise.
    swept: f64,
    typed: String,
    motion: Option<Motion>,
}

impl Grab {
    pub fn new(
        session: &Session,
        rows: &[usize],
        manner: Manner,
        anchor: Anchor,
        screen: Screen,
        pointer: Pos2,
    ) -> Self {
        let survey = &session.survey;
        let subject = |&row: &usize| {
            let row = &survey.outline.rows[row];
            let start = session.entity(&row.name)?.clone();
            let world_from_parent =
                row.parent.map(|parent| survey.standings[parent].world_from_entity).unwrap_or_default();
            Some(Subject {
                name: row.name.clone(),
                latest: start.transform.clone().unwrap_or_default(),
                start,
                world_from_parent,
                control: None,
                agents: Vec::new(),
            })
        };
        let (subjects, constraint, typed) = (
            Subject::of_control(session)
                .or_else(|| Subject::of_agents(session))
                .map_or_else(|| rows.iter().filter_map(subject).collect(), |own| vec![own]),
            Constraint::Free,
            String::new(),
        );
        Self {
            manner,
            constraint,
            anchor,
            is_modal: true,
            screen,
            subjects,
            start: pointer,
            pointer,
            swept: 0.0,
            typed,
            motion: None,
        }
    }

    /// X, Y and Z keep it to an axis, and with Shift to a plane. Digits give the amount.
    pub fn read_keys(&mut self, ui: &Ui) {
        for event in ui.input(|input| input.events.clone()) {
            match event {
                Event::Key { key: Key::Backspace, pressed: true, .. } => drop(self.typed.pop()),
                Event::Key { key, pressed: true, modifiers, .. } => {
                    let Some(axis) = [Key::X, Key::Y, Key::Z].iter().position(|own| *own == key) else { continue };
                    let is_plane = modifiers.shift && self.manner != Manner::Rotate;
                    let wanted = if is_plane { Constraint::Plane(axis) } else { Constraint::Axis(axis) };
                    self.constraint = if self.constraint == wanted { Constraint::Free } else { wanted };
                }
                Event::Text(text) if text == "-" => {
                    self.typed = self.typed.strip_prefix('-').map_or(format!("-{}", self.typed), String::from);
                }
                Event::Text(text) if self.typed.len() < 12 => {
                    self.typed.extend(text.chars().filter(|letter| letter.is_ascii_digit() || ".-".contains(*letter)));
                }
                _ => {}
            }
        }
    }

    /// The point under the pointer, on the axis or in the plane that the motion keeps to.
    fn held_point(&self, pointer: Pos2) -> Option<DVec3> {
        let ([origin, ahead], Anchor { pivot, axes }) = (self.screen.line(pointer), self.anchor);
        let normal = match self.constraint {
            Constraint::Free => self.screen.axes().z_axis,
            Constraint::Plane(axis) => axes.col(axis),
            Constraint::Axis(axis) => self.screen.line(self.start)[1].reject_from_normalized(axes.col(axis)),
        };
        let distance = (pivot - origin).dot(normal) / ahead.dot(normal);
        (distance.is_finite() && (distance > 0.0 || self.screen.lens.spread == shardlight_render::Spread::Orthographic))
            .then(|| origin + ahead * distance)
    }

    fn motion(&self, snaps: bool) -> Option<Motion> {
        let (Anchor { pivot, axes }, typed) = (self.anchor, self.typed.parse::<f64>().ok());
        let snapped = |value: f64, step: f64| if snaps { (value / step).round() * step } else { value };
        let free = match self.constraint {
            Constraint::Free => DVec3::ONE,
            Constraint::Axis(axis) => DVec3::AXES[axis],
            Constraint::Plane(axis) => 1.0 - DVec3::AXES[axis],
        };
        Some(match (self.manner, typed) {
            (Manner::Move, Some(length)) => Motion::Move(axes * DVec3::AXES[free.max_position()] * length),
            (Manner::Move, None) => {
                // A power of ten that is between 10 and 100 points long on the screen.
                let step = 10f64.powf((10.0 * self.screen.length_of_point_at(pivot).abs()).log10().ceil());
                let offset = axes.transpose() * (self.held_point(self.pointer)? - self.held_point(self.start)?);
                Motion::Move(axes * (offset * free).map(|length| snapped(length, step)))
            }
            (Manner::Rotate, _) => {
                let axis = if let Constraint::Axis(axis) = self.constraint {
                    axes.col(axis)
                } else {
                    self.screen.axes().z_axis
                };
                let toward_viewer = -self.screen.line(self.center())[1];
                let swept = snapped((self.swept * axis.dot(toward_viewer).signum()).to_degrees(), 5.0);
                Motion::Turn { pivot, axis, angle: typed.unwrap_or(swept).to_radians() }
            }
            (Manner::Scale, _) => {
                let reach = |pointer: Pos2| f64::from(pointer.distance(self.center())).max(4.0);
                let factor = typed.unwrap_or(snapped(reach(self.pointer) / reach(self.start), 0.1).max(0.01));
                Motion::Scale { pivot, axes, factors: 1.0 + free * (factor - 1.0) }
            }
        })
    }

    fn center(&self) -> Pos2 {
        self.screen.project(self.anchor.pivot).unwrap_or(self.screen.rect.center())
    }

    /// The edit that brings the subjects to where the pointer is, unless they are there.
    pub fn follow(&mut self, pointer: Pos2, snaps: bool, frame: f64) -> Option<Command> {
        let [from, to] = [self.pointer, pointer].map(|at| at - self.center());
        self.swept -= f64::from((from.x * to.y - from.y * to.x).atan2(from.dot(to)));
        self.pointer = pointer;
        // Agents keep to the ground unless an axis is chosen.
        if self.constraint == Constraint::Free && self.subjects.iter().any(|own| !own.agents.is_empty()) {
            self.constraint = if self.manner == Manner::Move { Constraint::Plane(1) } else { Constraint::Axis(1) };
        }
        let motion = self.motion(snaps).filter(|motion| self.motion != Some(*motion))?;
        self.motion = Some(motion);
        Some(
            Edit::Entities(
                format!("{:?}", self.manner),
                self.subjects.iter_mut().map(|own| own.moved(motion, frame)).collect(),
            )
            .into(),
        )
    }

    pub fn describe(&self) -> String {
        match self.motion {
            _ if !self.typed.is_empty() => format!("{:?} {}", self.manner, self.typed),
            Some(Motion::Move(offset)) => format!("Move {:.3}, {:.3}, {:.3}", offset.x, offset.y, offset.z),
            Some(Motion::Turn { angle, .. }) => format!("Rotate {:.1}°", angle.to_degrees()),
            Some(Motion::Scale { factors, .. }) => {
                format!("Scale {:.3}, {:.3}, {:.3}", factors.x, factors.y, factors.z)
            }
            None => format!("{:?}", self.manner),
        }
    }

    /// The axes that it keeps to, and the arm that turns or scales.
    pub fn paint(&self, painter: &egui::Painter) {
        let (center, Anchor { pivot, axes }) = (self.center(), self.anchor);
        let is_free = |axis: &usize| match self.constraint {
            Constraint::Free => false,
            Constraint::Axis(own) => own == *axis,
            Constraint::Plane(own) => own != *axis,
        };
        for axis in (0..3).filter(is_free) {
            if let Some(near) =
                self.screen.project(pivot + axes.col(axis) * 10.0 * self.screen.length_of_point_at(pivot))
            {
                let far = (near - center).normalized() * 4000.0;
                painter.line_segment([center - far, center + far], (1.2, theme::AXES[axis]));
            }
        }
        if self.manner != Manner::Move {
            painter.extend(egui::Shape::dashed_line(&[center, self.pointer], (1.0, theme::BRIGHT), 4.0, 4.0));
        }
    }
}
