//! Holds back SIGTERM and SIGINT while there are samples to keep.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag::{register, register_conditional_default, register_usize};

#[derive(Default)]
struct Flags {
    /// The signal that has come, or 0.
    caught: Arc<AtomicUsize>,
    /// Whether each of the two ends the program at once.
    ends: [Arc<AtomicBool>; 2],
}

/// Without handlers, the signals do what they always do, and the checkpoints of the timer remain.
static FLAGS: LazyLock<Flags> = LazyLock::new(|| {
    let flags = Flags::default();
    for (signal, ends) in [SIGINT, SIGTERM].into_iter().zip(&flags.ends) {
        register_conditional_default(signal, ends.clone()).ok();
        register_usize(signal, flags.caught.clone(), signal as usize).ok();
    }
    // A second Ctrl+C is an order. A second SIGTERM is often only the first, sent to the whole group.
    register(SIGINT, flags.ends[0].clone()).ok();
    flags
});

/// While this lives, a signal only asks. Once it is dropped, the program ends by that signal, which is what tells a shell
/// to end its loop too.
pub struct Held(());

impl Held {
    pub fn new() -> Self {
        FLAGS.ends.iter().for_each(|own| own.store(false, SeqCst));
        Self(())
    }

    pub fn is_asked(&self) -> bool {
        FLAGS.caught.load(SeqCst) != 0
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        FLAGS.ends.iter().for_each(|own| own.store(true, SeqCst));
        if self.is_asked() {
            signal_hook::low_level::emulate_default_handler(FLAGS.caught.load(SeqCst) as i32).ok();
        }
    }
}
