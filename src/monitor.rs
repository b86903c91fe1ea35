//! Progress reports and cancellation for long calls.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed, Ordering::SeqCst};

use crate::{Error, Result};

/// A stage of a long call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Reading the input, counted in bytes as stored. A build has no temporary file yet.
    Read,
    /// Choosing the sampled suffixes and giving them their first classes.
    Sample,
    /// The doubling rounds over the sample.
    Double,
    /// Counting the suffixes of each bucket.
    Count,
    /// Placing every suffix and writing it out, counted in suffixes.
    Sort,
    /// Making a file, or copying finished parts into it.
    Write,
    /// Waiting for the disk.
    Sync,
    /// Checking checksums.
    Checksums,
    /// Proving an index right.
    Verify,
    /// Computing longest common prefixes.
    Lcp,
    /// Finding maximal exact matches.
    Match,
    /// Counting the occurrences of k-mers.
    Mappability,
}

impl fmt::Display for Phase {
    /// One lower-case word.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// How far a phase has come. Each phase starts with a report of `done == 0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The current phase.
    pub phase: Phase,
    /// Units of work done. Reports from different threads may arrive slightly out of order.
    pub done: u64,
    /// Units of work in all, where that is known.
    pub total: Option<u64>,
}

type Callback = dyn Fn(Progress) + Send + Sync;

/// Watches a long call, and can stop it. Clones share one cancellation flag.
///
/// ```
/// use dublex::{Builder, Error, Monitor, input::Source};
///
/// let monitor = Monitor::new().on_progress(|now| eprintln!("{}: {}", now.phase, now.done));
/// monitor.cancel(); // usually from another thread
/// let built = Builder::new().monitor(monitor).build_in_memory([Source::sequence("a", "ACGT")]);
/// assert!(matches!(built, Err(Error::Cancelled)));
/// ```
#[derive(Clone, Default)]
pub struct Monitor {
    callback: Option<Arc<Callback>>,
    cancelled: Arc<AtomicBool>,
}

impl Monitor {
    /// A monitor that reports nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Calls `callback` as work gets done. It runs often and on any thread, so keep it quick.
    #[must_use]
    pub fn on_progress(mut self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.callback = Some(Arc::new(callback));
        self
    }

    /// Makes the calls being watched return [`Error::Cancelled`] soon.
    pub fn cancel(&self) {
        self.cancelled.store(true, SeqCst);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(SeqCst)
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Announces a phase, and only then looks for cancellation.
    pub(crate) fn start(&self, phase: Phase, total: Option<u64>) -> Result<Meter> {
        let meter = Meter { monitor: self.clone(), phase, total, done: AtomicU64::new(0) };
        meter.advance(0)?;
        Ok(meter)
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("cancelled", &self.is_cancelled()).finish_non_exhaustive()
    }
}

/// Counts the work of one phase, from any thread.
pub(crate) struct Meter {
    monitor: Monitor,
    phase: Phase,
    total: Option<u64>,
    done: AtomicU64,
}

impl Meter {
    /// Reports `units` more; fails if the call was cancelled.
    pub fn advance(&self, units: u64) -> Result<()> {
        if let Some(callback) = &self.monitor.callback {
            let done = self.done.fetch_add(units, Relaxed) + units;
            callback(Progress { phase: self.phase, done, total: self.total });
        }
        self.monitor.check()
    }
}
