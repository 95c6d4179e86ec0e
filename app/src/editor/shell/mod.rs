//! What surrounds the panels: menus and keys, the dock, the start page, and the ways to and from files.

mod actions;
mod chooser;
mod dock;
mod filing;
mod menus;
mod opening;
mod questions;
mod start;

pub(super) use actions::{Action, add_menu, entity_menu};
pub(super) use chooser::Chooser;
pub(super) use dock::{Arrangement, Dock};
pub(super) use opening::Opening;
pub(super) use questions::Question;
pub(super) use start::start_page;
