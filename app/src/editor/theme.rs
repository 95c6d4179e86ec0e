//! The editor's colours and spacing. The greys are neutral, so that they do not tint the judgement of a picture.

use egui::{Color32, Context, CornerRadius, FontId, Stroke, TextStyle, Theme, vec2};
use shardlight_systems::Tier;

pub const BACKDROP: Color32 = Color32::from_gray(22);
pub const PANEL: Color32 = Color32::from_gray(38);
pub const HEADER: Color32 = Color32::from_gray(50);
pub const DIM: Color32 = Color32::from_gray(140);
pub const TEXT: Color32 = Color32::from_gray(208);
pub const BRIGHT: Color32 = Color32::from_gray(240);
pub const ACCENT: Color32 = Color32::from_rgb(64, 200, 150);
pub const ACCENT_FILL: Color32 = Color32::from_rgb(28, 104, 80);
pub const SELECTED: Color32 = Color32::from_rgb(255, 160, 40);
pub const KEY: Color32 = Color32::from_rgb(240, 205, 70);
pub const MAP_TINT: Color32 = Color32::from_rgb(255, 50, 90);
pub const WARNING: Color32 = Color32::from_rgb(240, 180, 70);
pub const ERROR: Color32 = Color32::from_rgb(245, 100, 95);

/// Of X, Y and Z.
pub const AXES: [Color32; 3] =
    [Color32::from_rgb(245, 70, 85), Color32::from_rgb(135, 215, 40), Color32::from_rgb(60, 145, 255)];

/// The height of a row of widgets.
pub const ROW: f32 = 20.0;

pub fn apply(ctx: &Context) {
    ctx.set_theme(Theme::Dark);
    ctx.style_mut_of(Theme::Dark, |style| {
        for (text, size) in [(TextStyle::Body, 13.0), (TextStyle::Button, 13.0), (TextStyle::Small, 11.0)] {
            style.text_styles.insert(text, FontId::proportional(size));
        }
        style.text_styles.insert(TextStyle::Monospace, FontId::monospace(12.0));
        style.interaction.selectable_labels = false;
        let spacing = &mut style.spacing;
        (spacing.item_spacing, spacing.button_padding) = (vec2(5.0, 4.0), vec2(7.0, 2.0));
        (spacing.interact_size.y, spacing.slider_width) = (ROW, 90.0);

        let visuals = &mut style.visuals;
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) = (PANEL, Color32::from_gray(30), BACKDROP);
        (visuals.selection.bg_fill, visuals.selection.stroke) = (ACCENT_FILL, Stroke::new(1.0, BRIGHT));
        (visuals.hyperlink_color, visuals.weak_text_color, visuals.slider_trailing_fill) = (ACCENT, Some(DIM), true);
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.fg_stroke.color = TEXT;
        for (widget, grey, text) in [(&mut widgets.inactive, 62, TEXT), (&mut widgets.hovered, 80, BRIGHT)] {
            (widget.bg_fill, widget.weak_bg_fill) = (Color32::from_gray(grey), Color32::from_gray(grey));
            (widget.fg_stroke.color, widget.corner_radius) = (text, CornerRadius::same(3));
        }
    });
}

pub fn tier(tier: Tier) -> Color32 {
    match tier {
        Tier::Major => Color32::from_rgb(255, 196, 64),
        Tier::Minor => Color32::from_rgb(96, 190, 255),
        _ => Color32::from_rgb(235, 130, 220),
    }
}
