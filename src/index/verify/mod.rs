//! Proves that an index is exactly what a build of its records gives.

mod order;
mod tables;

use rayon::prelude::*;

use super::Index;
use super::text::{Text, pieces};
use crate::format::{BLOCK, Section};
use crate::{Monitor, Phase, Result};

pub(super) use order::prove_order;

impl Index {
    /// Checks every checksum, and proves the suffix array and every table right.
    ///
    /// It takes linear time, on all threads of the pool. Beyond the mapped file it needs at most
    /// a bit a base and 12 bytes a record. Damage is an [`Error::File`](crate::Error::File) whose
    /// [`FileProblem::Damaged`](crate::FileProblem::Damaged) names the section.
    ///
    /// ```
    /// use dublex::{Builder, Monitor, input::Source};
    ///
    /// let index = Builder::new().build_in_memory([Source::sequence("a", "GATTACA")])?;
    /// index.verify(&Monitor::new())?;
    /// # Ok::<(), dublex::Error>(())
    /// ```
    pub fn verify(&self, monitor: &Monitor) -> Result<()> {
        self.check_blocks(monitor)?;
        tables::check(self, monitor)?;
        prove_order(self, &Text::new(self)?, monitor)?;
        self.store.check_padding()
    }

    /// All but the suffix array's. The proof reads each of those, and so checks it; a pass of
    /// their own would read a file that is larger than memory once more.
    fn check_blocks(&self, monitor: &Monitor) -> Result<()> {
        let header = self.store.header();
        let array = header.entry(Section::SuffixArray).expect("the header was checked");
        let (start, len) = (array.start / BLOCK as u64, array.len.div_ceil(BLOCK as u64));
        let meter = monitor.start(Phase::Checksums, Some(header.blocks() - len))?;
        self.store.check_checksums()?;
        let others = pieces(1..start, 1024).chain(pieces(start + len..header.blocks() + 1, 1024));
        others.try_for_each(|blocks| {
            self.store.check_blocks(blocks.start as usize..blocks.end as usize)?;
            meter.advance(blocks.end - blocks.start)
        })
    }
}
