//! Progress with the time left: a bar on a terminal, and a line now and then in a log.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// The steps of work that knows only its share.
const STEPS: u64 = 10_000;

pub struct Progress {
    bar: ProgressBar,
    /// Work that the bar has yet to hear of.
    untold: AtomicU64,
    /// When the last line was logged, unless there is a bar or nothing is to be shown. Whoever holds it moves the bar.
    logged: Mutex<Option<Instant>>,
}

impl Progress {
    pub fn new(paths: u64, quiet: bool) -> Self {
        let on_terminal = std::io::stderr().is_terminal();
        let bar = if on_terminal && !quiet { ProgressBar::new(paths) } else { ProgressBar::hidden() };
        bar.set_length(paths);
        if let Ok(style) =
            ProgressStyle::with_template("{msg} {wide_bar:.green/black} {percent:>3}%  {elapsed} gone, {left} left")
        {
            let left = |state: &indicatif::ProgressState, out: &mut dyn std::fmt::Write| {
                out.write_str(&time_left(state.elapsed(), state.fraction())).unwrap_or_default()
            };
            bar.set_style(style.with_key("left", left));
        }
        Self { bar, untold: AtomicU64::new(0), logged: Mutex::new((!on_terminal && !quiet).then(Instant::now)) }
    }

    /// For work that tells [`Self::reach`] the share that is done.
    pub fn of_share(what: &str, quiet: bool) -> Self {
        let own = Self::new(STEPS, quiet);
        own.bar.set_message(what.to_owned());
        own
    }

    pub fn reach(&self, share: f64) {
        self.advance(((share * STEPS as f64) as u64).saturating_sub(self.bar.position()));
    }

    /// Leaves the time so far out of the estimate, unless some of the work is done.
    pub fn restart_clock(&self) {
        if self.bar.position() == 0 {
            self.bar.reset_elapsed();
            if let Ok(Some(logged)) = self.logged.lock().as_deref_mut() {
                *logged = Instant::now();
            }
        }
    }

    pub fn start_frame(&self, frame: i32) {
        self.bar.set_message(format!("frame {frame}"));
    }

    /// Takes work that need not be done out of the whole.
    pub fn skip(&self, paths: u64) {
        self.bar.dec_length(paths);
    }

    /// Waits for no other thread. The bar draws under a lock, so a slow terminal would else hold up all of them.
    pub fn advance(&self, paths: u64) {
        self.untold.fetch_add(paths, Ordering::Relaxed);
        let Ok(mut logged) = self.logged.try_lock() else { return };
        self.bar.inc(self.untold.swap(0, Ordering::Relaxed));
        if let Some(logged) = logged.as_mut().filter(|logged| logged.elapsed() >= LOG_INTERVAL) {
            *logged = Instant::now();
            let done = self.bar.position() as f32 / self.bar.length().unwrap_or(1) as f32;
            super::tell(format_args!(
                "{}: {:.0}% done, {} left",
                self.bar.message(),
                100.0 * done,
                time_left(self.bar.elapsed(), done)
            ));
        }
    }

    /// Runs `print` with the bar out of the way.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// The mean pace so far is steadier than the recent one, which swings between sky and ground.
fn time_left(elapsed: Duration, done: f32) -> String {
    match (elapsed.as_secs_f32() * (1.0 - done) / done).ceil() as u64 {
        _ if done <= 0.0 => "?".into(),
        seconds @ 0..60 => format!("{seconds}s"),
        seconds @ 60..3600 => format!("{}m {:02}s", seconds / 60, seconds % 60),
        seconds => format!("{}h {:02}m", seconds / 3600, seconds / 60 % 60),
    }
}
