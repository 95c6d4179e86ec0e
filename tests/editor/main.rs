//! The editor, driven as a user drives it: by pointer and keys. Each test looks at the ECS world and at the picture.

mod characters;
mod crowds;
mod desk;
mod dynamics;
mod files;
mod history;
mod inspector;
mod lighting;
mod outliner;
mod painting;
mod panels;
mod rendering;
mod scenes;
mod sets;
mod timeline;
mod viewport;
mod window;
