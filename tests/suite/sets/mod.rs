//! Sets, and what they brought to all scenes.

mod curves;
mod layout;
mod lights;
mod parsing;
mod ptex;
mod scatter;
mod shot;
mod subdivision;
mod water;
