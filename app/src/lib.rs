//! The insides of the `shardlight` command. They are a library only so that its tests and benchmarks can drive them:
//! nothing here is a public interface.

mod checkpoint;
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "editor")]
#[doc(hidden)]
pub mod editor;
mod farm;
mod output;

/// Threads with room for the recursion of hierarchy builds.
fn thread_pool() -> rayon::ThreadPoolBuilder {
    rayon::ThreadPoolBuilder::new().stack_size(16 << 20)
}
