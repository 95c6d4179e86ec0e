//! A choice among names, of which there may be very many.

use egui::{ComboBox, PopupCloseBehavior, TextEdit, Ui};

/// The most names that are shown. A search finds the others.
const LISTED: usize = 40;

/// A list of `names` under what `extras` adds. Returns the one that was chosen.
pub fn pick<'n>(
    ui: &mut Ui,
    title: &str,
    shown: &str,
    names: impl Iterator<Item = &'n str>,
    extras: impl FnOnce(&mut Ui) -> Option<String>,
) -> Option<String> {
    let combo = ComboBox::from_id_salt(title).width(ui.available_width()).height(360.0).truncate().selected_text(shown);
    let combo = combo.close_behavior(PopupCloseBehavior::CloseOnClickOutside).show_ui(ui, |ui| {
        let (id, names) = (ui.make_persistent_id("search"), Vec::from_iter(names));
        let mut search: String = ui.data_mut(|data| data.remove_temp(id)).unwrap_or_default();
        if names.len() > LISTED / 2 {
            ui.add(TextEdit::singleline(&mut search).hint_text("Search").desired_width(160.0));
        }
        let (mut chosen, wanted) = (extras(ui), search.to_lowercase());
        let mut found = names.into_iter().filter(|name| name.to_lowercase().contains(&wanted));
        for name in found.by_ref().take(LISTED) {
            chosen = chosen.or(ui.selectable_label(name == shown, name).clicked().then(|| name.into()));
        }
        if found.next().is_some() {
            ui.weak("Search to find more");
        }
        match chosen {
            Some(_) => ui.close(),
            None => ui.data_mut(|data| _ = data.insert_temp(id, search)),
        }
        chosen
    });
    combo.response.accessible_name(title);
    combo.inner.flatten()
}
