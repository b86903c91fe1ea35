//! The jobs that dublex is measured against, each the whole work of one process.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::Result;
use libsais::{SuffixArrayConstruction, ThreadCount};

use crate::disk::{self, BLOCK, CHUNK, Way};
use crate::text::Text;

/// Room after the array, as the `libsais` crate recommends.
pub const SPARE_ENTRIES: usize = 6000;

/// Writes the text and then its generalized suffix array, each padded to whole blocks.
pub fn libsais(fasta: &Path, output: &Path, threads: u16) -> Result<()> {
    let text = Text::read(fasta)?;
    let len = text.bytes().len();
    let mut array = disk::huge_pages(4 * (len + SPARE_ENTRIES))?;
    let entries: &mut [i32] = bytemuck::cast_slice_mut(&mut array);
    let sort = SuffixArrayConstruction::for_text(text.bytes())
        .in_borrowed_buffer(&mut entries[..len + SPARE_ENTRIES]);
    if threads == 1 {
        sort.single_threaded().generalized_suffix_array().run()?;
    } else {
        sort.multi_threaded(ThreadCount::fixed(threads)).generalized_suffix_array().run()?;
    }
    let parts = [text.blocks(), &array[..(4 * len).next_multiple_of(BLOCK)]];
    Ok(disk::write_synced(output, &parts, Way::Direct)?)
}

/// The same job with prefix doubling over the whole text.
pub fn doubling(fasta: &Path, output: &Path, threads: u16) -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
    let text = Text::read(fasta)?;
    let array = dublex::doubling::suffix_array(text.bytes())?;
    Ok(disk::write_synced(output, &[text.bytes(), bytemuck::cast_slice(&array)], Way::Buffered)?)
}

/// Reads the input, then writes and syncs `bytes` bytes.
pub fn floor(fasta: &Path, output: &Path, bytes: u64, way: Way) -> Result<()> {
    let bytes = (bytes as usize).next_multiple_of(BLOCK);
    let mut buffer = disk::huge_pages(CHUNK)?;
    let mut input = File::open(fasta)?;
    while input.read(&mut buffer[..256 << 10])? > 0 {}
    // A disk may take a short cut with zeros.
    fastrand::Rng::with_seed(1).fill(&mut buffer);
    let parts: Vec<&[u8]> =
        (0..bytes).step_by(CHUNK).map(|start| &buffer[..CHUNK.min(bytes - start)]).collect();
    Ok(disk::write_synced(output, &parts, way)?)
}
