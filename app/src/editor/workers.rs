//! Threads for all that must not hold up the window.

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

/// On Linux, niceness belongs to the thread. Elsewhere it would slow the window too.
#[cfg(target_os = "linux")]
fn give_way(urgency: Urgency) {
    rustix::process::nice(urgency as i32).ok();
}

#[cfg(not(target_os = "linux"))]
fn give_way(_: Urgency) {}
