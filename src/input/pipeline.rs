//! Reading a genome on several threads.
//!
//! Each worker takes a block through all stages (read, inflate, tidy, pack), so the block stays in
//! that worker's cache, and waits its turn at the stages that need the blocks in order. It only
//! ever waits for a worker that is running, so the pool's other threads may come late or never.
//! Errors travel with their block: the one reported is the first in the input.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::blocks::{Block, Blocks};
use super::chunk::Chunk;
use super::collect::Collector;
use super::stored::{BLOCK, Host};
use super::text::Text;
use super::tidy::Purpose;
use super::{Options, Reading, Source};
use crate::cpu::Simd;
use crate::monitor::Meter;
use crate::{Error, Phase, Result};

/// The workers that the ordered stages can keep busy, and those for bgzip, which inflates outside
/// them. The collector's figure for buffers counts the latter.
const WORKERS: usize = 3;
const BGZIP_WORKERS: usize = 6;
/// Input below this size is not worth waking a thread for.
const SMALL: usize = 2 * BLOCK;
/// About as long as gzip takes over a block. Falling asleep and waking takes nearly as long.
const SPIN: Duration = Duration::from_micros(200);

thread_local! {
    /// Whether this thread is a worker already. A callback that uses rayon may be handed another
    /// worker's job, which would then wait for the block that lies beneath it on the stack.
    static AT_WORK: Cell<bool> = const { Cell::new(false) };
}

/// Reads all records of `sources`.
pub(crate) fn read_genome(sources: Vec<Source>, options: &Options) -> Result<Reading> {
    let sizes = sources.iter().map(Source::check).collect::<Result<Vec<_>>>()?;
    let threads =
        if sources.iter().any(Source::is_reader) { 1 } else { rayon::current_num_threads() };
    let pipeline = Pipeline {
        meter: options.monitor.start(Phase::Read, sizes.into_iter().sum())?,
        blocks: Mutex::new((Blocks::new(sources), 0)),
        text: Stage::new(Text::new(Purpose::Genome)),
        collector: Stage::new(Collector::new(options)),
        stopped: AtomicBool::new(false),
        error: Mutex::new(None),
    };
    rayon::in_place_scope(|scope| {
        let (mut workers, mut bytes) = (1, 0);
        pipeline.work(|block| {
            bytes += if block.is_deflated() { BLOCK } else { block.bytes().len() };
            let wanted = if block.is_deflated() { BGZIP_WORKERS } else { WORKERS };
            while bytes > SMALL && workers < wanted.min(threads) {
                workers += 1;
                scope.spawn(|_| {
                    if !AT_WORK.get() {
                        pipeline.work(|_| {});
                    }
                });
            }
        });
    });
    let reading = pipeline.finish();
    allocator::trim();
    reading
}

struct Pipeline<'a> {
    meter: Meter,
    /// With the number of the next block.
    blocks: Mutex<(Blocks, u64)>,
    text: Stage<Text>,
    collector: Stage<Collector<'a>>,
    stopped: AtomicBool,
    error: Mutex<Option<Error>>,
}

impl Pipeline<'_> {
    fn work(&self, mut on_block: impl FnMut(&Block)) {
        let _shift = Shift { stopped: &self.stopped, was_at_work: AT_WORK.replace(true) };
        let (mut block, mut chunk) = (Block::default(), Chunk::new(Simd::detect()));
        while let Some((number, read)) = self.read(&mut block) {
            on_block(&block);
            chunk.clear();
            let read = read.and_then(|()| block.inflate());
            let Some(tidied) = self.text.in_turn(number, &self.stopped, |text| {
                read.and_then(|()| text.feed(&block, &mut chunk))
            }) else {
                return;
            };
            self.collector.in_turn(number, &self.stopped, |collector| {
                if let Err(error) = collector.take(&mut chunk, &block.origin).and(tidied) {
                    *lock(&self.error) = Some(error);
                    self.stopped.store(true, SeqCst);
                }
            });
        }
    }

    fn read(&self, block: &mut Block) -> Option<(u64, Result<()>)> {
        let mut guard = spin(|| self.blocks.try_lock().ok()).unwrap_or_else(|| lock(&self.blocks));
        if self.stopped.load(SeqCst) {
            return None;
        }
        let (blocks, next) = &mut *guard;
        let read = blocks.next(block, self);
        if matches!(read, Ok(false)) {
            return None;
        }
        *next += 1;
        Some((*next - 1, read.map(drop)))
    }

    fn finish(self) -> Result<Reading> {
        if let Some(error) = lock(&self.error).take() {
            return Err(error);
        }
        let collector = self.collector.state.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut reading = collector.finish()?;
        reading.warnings.extend_from_slice(lock(&self.text.state).warnings());
        reading.warnings.sort_by_key(|warning| warning.kind);
        Ok(reading)
    }
}

impl Host for Pipeline<'_> {
    fn advance(&self, bytes: u64) -> Result<()> {
        if self.stopped.load(SeqCst) { Err(Error::Cancelled) } else { self.meter.advance(bytes) }
    }

    fn admit_decoder(&self, bytes: u64) -> Result<()> {
        allocator::map_large_blocks();
        lock(&self.collector.state).admit_decoder(bytes)
    }
}

/// A worker's time at work. If it ends in a panic, the others must not wait for its block.
struct Shift<'a> {
    stopped: &'a AtomicBool,
    was_at_work: bool,
}

impl Drop for Shift<'_> {
    fn drop(&mut self) {
        AT_WORK.set(self.was_at_work);
        if std::thread::panicking() {
            self.stopped.store(true, SeqCst);
        }
    }
}

/// State that sees the blocks in order.
struct Stage<T> {
    state: Mutex<T>,
    turn: AtomicU64,
    turned: Condvar,
}

impl<T> Stage<T> {
    fn new(state: T) -> Self {
        Self { state: Mutex::new(state), turn: AtomicU64::new(0), turned: Condvar::new() }
    }

    /// Runs `work` once all earlier blocks have been here, unless reading is `stopped` by then.
    fn in_turn<R>(
        &self,
        number: u64,
        stopped: &AtomicBool,
        work: impl FnOnce(&mut T) -> R,
    ) -> Option<R> {
        let is_due = || self.turn.load(SeqCst) == number || stopped.load(SeqCst);
        spin(|| is_due().then_some(()));
        let mut state = lock(&self.state);
        while !is_due() {
            // The timeout is for a stop, which may come from another stage.
            let woken = self.turned.wait_timeout(state, Duration::from_millis(10));
            state = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        if stopped.load(SeqCst) {
            return None;
        }
        let result = work(&mut state);
        self.turn.store(number + 1, SeqCst);
        drop(state);
        self.turned.notify_all();
        Some(result)
    }
}

/// Tries for a short while.
fn spin<R>(mut attempt: impl FnMut() -> Option<R>) -> Option<R> {
    let mut since = None;
    loop {
        if let Some(result) = attempt() {
            return Some(result);
        } else if since.get_or_insert_with(Instant::now).elapsed() > SPIN {
            return None;
        }
        (0..8).for_each(|_| std::hint::spin_loop());
    }
}

/// A poisoned lock is harmless: the panic stops all workers and reaches the caller.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// glibc keeps freed memory for reuse, in a pool for each thread, where it would count against a
/// ceiling.
mod allocator {
    pub fn trim() {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: this only returns free pages to the system, and any thread may call it.
        unsafe {
            libc::malloc_trim(0);
        }
    }

    /// Makes the windows of xz, zstd and bzip2 go back to the system when freed. By default only
    /// the first does, and each worker would keep one of the later ones.
    pub fn map_large_blocks() {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: this sets a threshold of the allocator, under the allocator's own lock.
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, 256 << 10);
        }
    }
}
