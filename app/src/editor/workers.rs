//! Threads for all that must not hold up the window.

use std::sync::atomic::{AtomicBool, Ordering};

/// How readily a pool gives way to the window and to other pools.
#[derive(Clone, Copy)]
pub enum Urgency {
    /// The user waits for it.
    Interactive = 5,
    Background = 15,
}

/// Runs `work` on a new pool with a thread for each core, which ends when `work` does.
///
/// If `work` panics or cannot start, it is dropped, and its owner learns that from the channel that it held.
pub fn spawn(name: &'static str, urgency: Urgency, work: impl FnOnce() + Send + 'static) {
    let pool = crate::thread_pool().thread_name(move |number| format!("{name} {number}"));
    if let Ok(pool) = pool.start_handler(move |_| give_way(urgency)).panic_handler(drop).build() {
        // `join` and parallel iterators keep working on a pool that has been let go, for as long as a job runs on it.
        pool.spawn(work);
    }
}

/// Reads a flag between two pieces of work. If the window waits for this core, it gets it first, and not at the end of the
/// scheduler's slice, which would be half of its frame.
pub fn look_up(flag: &AtomicBool) -> bool {
    std::thread::yield_now();
    flag.load(Ordering::Relaxed)
}

/// On Linux, niceness belongs to the thread. Elsewhere it would slow the window too.
#[cfg(target_os = "linux")]
pub fn give_way(urgency: Urgency) {
    rustix::process::nice(urgency as i32).ok();
}

#[cfg(not(target_os = "linux"))]
pub fn give_way(_: Urgency) {}
