//! Lines of results, formatted on all threads and written in order.

use std::io::{self, Write};

use rayon::prelude::*;

/// About the most text that a thread formats at a time.
const PIECE: usize = 256 << 10;
/// About what a line holds besides names.
const NUMBERS: usize = 32;

/// Standard output. Some text is written while the next is formatted, so call [`Self::flush`].
#[derive(Default)]
pub struct Lines {
    ready: Vec<Vec<u8>>,
    spare: Vec<Vec<u8>>,
}

impl Lines {
    /// Prints a line for each item. The names in one line take `name_bytes` at most.
    pub fn print<T: Sync>(
        &mut self,
        items: &[T],
        name_bytes: usize,
        format: impl Fn(&[T], &mut Vec<u8>) + Sync,
    ) -> io::Result<()> {
        let threads = rayon::current_num_threads();
        let piece = (PIECE / (name_bytes + NUMBERS)).max(1);
        for items in items.chunks(piece * threads) {
            self.spare.resize(threads, Vec::new());
            let pieces = items.par_chunks(items.len().div_ceil(threads).max(piece / 8));
            let fill = || pieces.zip(&mut self.spare).for_each(|(items, text)| format(items, text));
            rayon::join(|| write_out(&mut self.ready), fill).0?;
            std::mem::swap(&mut self.ready, &mut self.spare);
        }
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        write_out(&mut self.ready)
    }
}

/// Leaves the texts empty.
fn write_out(texts: &mut [Vec<u8>]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    let written = texts.iter().try_for_each(|text| out.write_all(text)).and_then(|()| out.flush());
    texts.iter_mut().for_each(Vec::clear);
    written
        .map_err(|cause| io::Error::new(cause.kind(), format!("cannot write the output: {cause}")))
}
