//! What is pinned, locked, moved and hidden of the selected agents.

use egui::Ui;
use indexmap::{IndexMap, IndexSet};
use shardlight_components::authored::EntityData;

use super::{caption, fields};
use crate::cli::counted;
use crate::editor::session::{ActiveCrowd, rule_of, set_rule};
use crate::editor::widgets::{Form, pick};

const BY_WEIGHT: &str = "By weight";

pub fn show(ui: &mut Ui, active: ActiveCrowd, form: &mut Form, data: &mut EntityData) {
    let (muster, mut rule) = (active.muster, rule_of(data, active.selected));
    ui.label(match (active.selected, active.selected_agents().next()) {
        ([id], Some(own)) => {
            format!("Agent {id}: {}, {} detail", muster.types[own.kind].name, format!("{:?}", own.level).to_lowercase())
        }
        (all, _) => counted(all.len() as u64, "agent"),
    });
    // For each variation, all its options, and the one that all have that have it.
    let mut variations = IndexMap::<&str, (IndexSet<&str>, Option<&str>)>::new();
    for (name, option) in active.selected_agents().flat_map(|agent| muster.choices(agent)) {
        variations.entry(name).or_insert((Default::default(), Some(option))).1.take_if(|common| *common != option);
    }
    let kinds = IndexSet::<_>::from_iter(active.selected_agents().map(|agent| agent.kind));
    for (name, options) in kinds.into_iter().flat_map(|kind| &muster.types[kind].variations) {
        variations.entry(name).or_default().0.extend(options.iter().map(|own| own.0.as_str()));
    }
    for (name, (options, common)) in variations {
        let shown =
            rule.choose.get(name).map_or(format!("({})", common.unwrap_or("several")), |own| format!("{own}, pinned"));
        let frees = |ui: &mut Ui| ui.button(BY_WEIGHT).clicked().then(String::new);
        let chosen = ui.horizontal(|ui| {
            caption(ui, name.into());
            pick(ui, &format!("Pin {name}"), &shown, options.into_iter(), frees)
        });
        let Some(option) = chosen.inner else { continue };
        if option.is_empty() {
            drop(rule.choose.shift_remove(name))
        } else {
            drop(rule.choose.insert(name.into(), option))
        }
        form.changed = Some(format!("Pin {name}"));
    }
    ui.push_id("agents", |ui| fields(ui, form, &mut rule, &["lock", "translate", "turn", "delay"]));
    ui.horizontal(|ui| {
        let hides = !active.selected_agents().all(|agent| agent.is_hidden);
        if ui
            .button(if hides { "Hide" } else { "Show" })
            .accessible_name(if hides { "Hide agents" } else { "Show agents" })
            .clicked()
        {
            rule.hidden = if rule.hidden == Some(!hides) && !hides { None } else { Some(hides) };
            form.changed = Some(if hides { "Hide agents" } else { "Show agents" }.into());
        }
        if ui
            .button("Reset")
            .accessible_name("Reset agents")
            .on_hover_text("Takes back what was done to this selection")
            .clicked()
        {
            (rule, form.changed) = (rule_of(&EntityData::default(), active.selected), Some("Reset agents".into()));
        }
    });
    if rule != rule_of(data, active.selected) {
        set_rule(data, active.selected, rule);
    }
}
