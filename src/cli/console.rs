//! Everything that goes to standard error.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use dublex::{Monitor, Phase, Progress};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::progress::{Stage, Timeline};

/// Also the wait before the first bar, so that a quick command draws nothing.
const REDRAW: Duration = Duration::from_millis(125);
/// In a log, the pause between lines doubles from the first of these to the second.
const LOG_PAUSES: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(60)];

/// An error in how the command was called: exit status 2.
#[derive(Debug)]
pub struct Usage(pub String);

impl Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

#[derive(Clone)]
pub struct Console(Arc<Shared>);

struct Shared {
    quiet: bool,
    bars_allowed: bool,
    started: Instant,
    /// Workers only note their progress here; a thread of its own shows it.
    timeline: Mutex<Timeline>,
    painter: Once,
    /// The bar on the screen. Whoever writes holds this, and takes it before `timeline`.
    screen: Mutex<Option<ProgressBar>>,
}

impl Console {
    pub fn new(quiet: bool, bars_allowed: bool) -> Self {
        Self(Arc::new(Shared {
            quiet,
            bars_allowed,
            started: Instant::now(),
            timeline: Mutex::default(),
            painter: Once::new(),
            screen: Mutex::default(),
        }))
    }

    pub fn note(&self, message: impl Display) {
        if !self.0.quiet {
            write_line(self.clear(), message);
        }
    }

    pub fn warn(&self, message: impl Display) {
        self.note(format_args!("warning: {message}"));
    }

    pub fn error(&self, message: impl Display) {
        write_line(self.clear(), format_args!("error: {message}"));
    }

    /// A monitor that draws the progress of the calls it is given to.
    pub fn monitor(&self) -> Monitor {
        let console = self.clone();
        Monitor::new().on_progress(move |progress| console.advance(progress))
    }

    pub fn advance(&self, progress: Progress) {
        self.0.painter.call_once(|| {
            if !self.0.quiet {
                let console = self.clone();
                // Without a thread there is no progress to see, but the work can go on.
                let _ = thread::Builder::new().spawn(move || console.paint());
            }
        });
        let Progress { phase, done, total, .. } = progress;
        let finished = lock(&self.0.timeline).advance(phase, done, total);
        if finished {
            // The command may print its result next.
            drop(self.clear());
        }
    }

    /// Takes the bar away until another phase starts, and gives the time of each phase so far.
    pub fn end_progress(&self) -> Vec<(Phase, Duration)> {
        let _screen = self.clear();
        lock(&self.0.timeline).end()
    }

    /// The time since the program started.
    pub fn elapsed(&self) -> Duration {
        self.0.started.elapsed()
    }

    fn clear(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        let mut screen = lock(&self.0.screen);
        if let Some(bar) = screen.take() {
            bar.finish_and_clear();
        }
        screen
    }

    /// Runs until the program ends.
    fn paint(&self) {
        let is_log = ProgressDrawTarget::stderr().is_hidden();
        if !is_log && !self.0.bars_allowed {
            return;
        }
        let mut pause = if is_log { LOG_PAUSES[0] } else { REDRAW };
        loop {
            thread::sleep(pause);
            let mut screen = lock(&self.0.screen);
            let Some(stage) = lock(&self.0.timeline).unfinished() else { continue };
            if is_log {
                write_line(screen, format_args!("{}: {}", stage.phase, stage.status()));
                pause = LOG_PAUSES[1].min(2 * pause);
            } else {
                draw(screen.get_or_insert_with(ProgressBar::no_length), &stage);
            }
        }
    }
}

fn draw(bar: &ProgressBar, stage: &Stage) {
    let template = match stage.total {
        Some(_) => "{prefix:>11.bold} [{wide_bar}] {msg:34}",
        None => "{prefix:>11.bold} {spinner} {wide_msg}",
    };
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    bar.set_style(style.progress_chars("=> ").tick_chars("|/-\\ "));
    // Each setter would draw, and show this stage's name with the last one's figures.
    let bar = bar.clone().with_prefix(stage.phase.to_string()).with_message(stage.status());
    bar.update(|state| {
        state.set_len(stage.total.unwrap_or(u64::MAX));
        state.set_pos(stage.done);
    });
}

fn write_line(_screen: MutexGuard<'_, Option<ProgressBar>>, message: impl Display) {
    // One write keeps the line whole in a shared log. A closed or full one stops no work.
    let _ = io::stderr().write_all(format!("dublex: {message}\n").as_bytes());
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
