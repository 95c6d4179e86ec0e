//! The way of a frame.

use bevy_app::{App, Plugin};
use bevy_ecs::prelude::*;
use bevy_ecs::schedule::{LogLevel, ScheduleBuildSettings, ScheduleLabel};
use shardlight_components::authored::{Materials, RenderSettings};

use crate::report::{Report, is_sound};
use crate::*;

/// The schedule that brings all derived components to the [`Clock`]'s frame.
#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FrameSchedule;

/// The phases of a frame, in order. After an error, the phases that follow are skipped.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FrameSet {
    /// References, overrides and the loading of files.
    Resolve,
    /// Samples keys and clips, and propagates transforms.
    Animate,
    /// Decides what is visible, before any geometry is made.
    Select,
    /// Steps what depends on earlier frames.
    Simulate,
    /// Makes the posed meshes.
    Deform,
    /// Loads elements, subdivides, and scatters copies and curves, and shapes fur and cloth.
    Dress,
    /// Fits each shard to its rest pose.
    Fit,
    /// Hands the tracer an immutable scene.
    Extract,
}

/// The order within [`FrameSet::Resolve`]. Each step sees the entities that those before it have spawned.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Resolving {
    References,
    Textures,
    Models,
    Fractures,
    Splits,
    Parents,
    Caches,
    Characters,
    Crowds,
}

/// The frame that is being made.
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Clock {
    /// The frame, which may be fractional.
    pub frame: f64,
}

/// Is marked as changed when a system may not skip what seems unchanged: after a file has changed, and after an error,
/// which ends a system before it has seen all changes.
#[derive(Resource, Default)]
pub(crate) struct Redo;

/// The frame's schedule and every feature.
pub(crate) struct ShardlightPlugin;

impl Plugin for ShardlightPlugin {
    fn build(&self, app: &mut App) {
        use FrameSet::*;
        app.init_resource::<Clock>()
            .init_resource::<Redo>()
            .init_resource::<Report>()
            .init_resource::<RenderSettings>()
            .init_resource::<Materials>();
        app.edit_schedule(FrameSchedule, |schedule| {
            schedule.set_build_settings(ScheduleBuildSettings {
                ambiguity_detection: LogLevel::Error,
                ..Default::default()
            });
            schedule.configure_sets((Resolve, Animate, Select, Simulate, Deform, Dress, Fit, Extract).chain());
            let steps = (
                Resolving::References,
                Resolving::Textures,
                Resolving::Models,
                Resolving::Fractures,
                Resolving::Splits,
                Resolving::Parents,
                Resolving::Caches,
                Resolving::Characters,
                Resolving::Crowds,
            );
            schedule.configure_sets(steps.chain().in_set(Resolve));
            for set in [Animate, Select, Simulate, Deform, Dress, Fit, Extract] {
                schedule.configure_sets(set.run_if(is_sound));
            }
            for set in [Dress, Extract] {
                schedule.configure_sets(set.run_if(not(resource_exists::<cache::Baking>)));
            }
            for set in [Deform, Dress, Fit, Extract] {
                schedule.configure_sets(set.run_if(not(resource_exists::<dynamics::Rehearsal>)));
            }
        });
        app.add_plugins((
            reference::plugin,
            library::plugin,
            model::plugin,
            character::plugin,
            cache::plugin,
            crowd::plugin,
            set::plugin,
            dynamics::plugin,
            fracture::plugin,
            hierarchy::plugin,
            material::plugin,
            light::plugin,
            camera::plugin,
            shard::plugin,
            (facade::plugin, extract::plugin),
        ));
    }
}

/// Inserts `value`, unless the entity has an equal one, so that change detection sees only real changes.
pub(crate) fn put<C: Component + PartialEq>(commands: &mut Commands, entity: Entity, old: Option<&C>, value: C) {
    if old != Some(&value) {
        commands.entity(entity).insert(value);
    }
}

/// A system that takes the derived component `D` from entities that have lost the authored component `A`.
pub(crate) fn forget<A: Component, D: Component>(mut commands: Commands, stale: Query<Entity, (With<D>, Without<A>)>) {
    for entity in &stale {
        commands.entity(entity).remove::<D>();
    }
}
