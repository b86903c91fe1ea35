//! Whole-genome questions: maximal exact matches with another genome, and mappability.

mod compare;
mod finder;
mod mappability;
mod mems;
mod reference;
mod text;

use std::sync::Mutex;

pub use mappability::{Mappability, Run};
pub use mems::{Mem, MemGroup, Mems};

use crate::Result;

/// How many of `0..limit` pass a test that holds up to some point and then fails. Takes time
/// logarithmic in the answer.
#[inline(always)]
fn gallop(limit: u64, mut holds: impl FnMut(u64) -> Result<bool>) -> Result<u64> {
    let (mut low, mut high) = (0, limit);
    while low < high {
        let probe = (2 * low).min(low + (high - low) / 2);
        if holds(probe)? {
            low = probe + 1;
        } else {
            high = probe;
        }
    }
    Ok(low)
}

/// Working state that outlives a task, so that what one task learnt serves the next.
struct Workers<T>(Mutex<Vec<T>>);

impl<T> Workers<T> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    /// Runs `task` with an idle worker, or with a new one.
    fn with<R>(&self, new: impl FnOnce() -> T, task: impl FnOnce(&mut T) -> R) -> R {
        let idle = || self.0.lock().expect("nothing panics under this lock");
        let worker = idle().pop();
        let mut worker = worker.unwrap_or_else(new);
        let result = task(&mut worker);
        idle().push(worker);
        result
    }
}
