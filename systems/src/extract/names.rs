//! What shapes are called in mattes.

use std::sync::Arc;

use shardlight_components::authored::{Matte, RenderLayer, RenderSettings};
use shardlight_components::data::Surface;
use shardlight_components::data::layers::Label;
use shardlight_render::Names;

/// Those of a shape of `entity` with these material `slots`, if any layer needs them. `kind` is the type of its agents.
pub(crate) fn names_for(
    settings: &RenderSettings,
    entity: &str,
    kind: Option<&str>,
    slots: &[(String, Arc<Surface>)],
) -> Option<Arc<Names>> {
    let slot = |name: &str| (Label::new(if name.is_empty() { "default" } else { name }), Matte::named(name));
    let slots = || slots.iter().map(|own| slot(&own.0)).chain(slots.is_empty().then(|| slot(""))).collect();
    let is_needed = settings.layers.iter().any(|own| matches!(own, RenderLayer::Cryptomatte | RenderLayer::Mattes));
    is_needed.then(|| Arc::new(Names { object: Label::new(entity), kind: kind.map(Label::new), slots: slots() }))
}
