//! Sequence out of an index, by region or BED file.
//!
//! ```
//! use dublex::{Builder, input::Source};
//!
//! let index = Builder::new().build_in_memory([Source::sequence("chr1", "GATTacaNNR")])?;
//! let region = index.region("chr1:3-8")?;
//! assert_eq!(index.extract(&region)?, b"TTacaN");
//! assert_eq!(index.extract(&region.reverse_complement())?, b"NtgtAA");
//! # Ok::<(), dublex::Error>(())
//! ```

mod bed;
mod error;
mod lines;
mod region;
mod suggest;
mod syntax;

use std::ops::Range;

use crate::{Index, Result};

pub use bed::{BedReader, Feature};
pub use error::RegionError;
pub use region::Region;

/// The letters in one piece of a streamed region.
const PIECE: u64 = 1 << 17;

const COMPLEMENT: [u8; 256] = {
    let (from, to) = (b"ACGTRYKMBVDHacgtrykmbvdh", b"TGCAYRMKVBHDtgcayrmkvbhd");
    let mut table = [0; 256];
    let mut at = 0;
    while at < table.len() {
        table[at] = at as u8;
        at += 1;
    }
    at = 0;
    while at < from.len() {
        table[from[at] as usize] = to[at];
        at += 1;
    }
    table
};

impl Index {
    /// The letters of a region of this index, with their case and ambiguity codes.
    pub fn extract(&self, region: &Region) -> Result<Vec<u8>> {
        self.extract_part(region, 0..region.len())
    }

    /// The same letters in pieces of bounded size, for a region of any length.
    pub fn extract_pieces(&self, region: &Region) -> impl Iterator<Item = Result<Vec<u8>>> {
        (0..region.len())
            .step_by(PIECE as usize)
            .map(|start| self.extract_part(region, start..region.len().min(start + PIECE)))
    }

    /// `part` counts along the region's own strand.
    fn extract_part(&self, region: &Region, part: Range<u64>) -> Result<Vec<u8>> {
        let start = region.record().start() + region.range().start;
        if !region.is_reverse() {
            return self.letters(start + part.start..start + part.end);
        }
        let end = start + region.len();
        let mut letters = self.letters(end - part.end..end - part.start)?;
        letters.reverse();
        letters.iter_mut().for_each(|letter| *letter = COMPLEMENT[*letter as usize]);
        Ok(letters)
    }
}
