//! Huge pages and quick writes, so that the peers have what dublex has.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use memmap2::{MmapMut, MmapOptions};

/// Direct writes come in whole blocks.
pub const BLOCK: usize = 4096;
pub const CHUNK: usize = 8 << 20;
/// Writes in flight at once. The threads mostly wait.
const WRITERS: usize = 2;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Way {
    /// Past the page cache, where the file system allows it.
    Direct,
    Buffered,
}

/// Zeroed memory, in whole blocks, that is resident only where it is written.
pub fn huge_pages(bytes: usize) -> io::Result<MmapMut> {
    let map =
        MmapOptions::new().len(bytes.next_multiple_of(2 << 20)).no_reserve_swap().map_anon()?;
    // Only a hint: a kernel without huge pages refuses it.
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Ok(map)
}

/// Writes `parts` end to end, and syncs. Direct parts are whole blocks and aligned to one.
pub fn write_synced(path: &Path, parts: &[&[u8]], way: Way) -> io::Result<()> {
    let mut len = 0;
    let mut chunks = Vec::new();
    for chunk in parts.iter().flat_map(|part| part.chunks(CHUNK)) {
        chunks.push((len, chunk));
        len += chunk.len() as u64;
    }
    let file = create(path, len, way)?;
    let next = AtomicUsize::new(0);
    let write = || {
        std::iter::from_fn(|| chunks.get(next.fetch_add(1, Relaxed)))
            .try_for_each(|(start, chunk)| file.write_all_at(chunk, *start))
    };
    std::thread::scope(|scope| {
        let writers: Vec<_> = (0..WRITERS).map(|_| scope.spawn(write)).collect();
        writers.into_iter().try_for_each(|writer| writer.join().expect("no writer panics"))
    })?;
    file.sync_all()
}

#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
fn create(path: &Path, len: u64, way: Way) -> io::Result<File> {
    let file = File::create(path)?;
    // A file system may refuse either, which only costs time.
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{FallocateFlags, OFlags, fallocate, fcntl_setfl};
        let _ = fallocate(&file, FallocateFlags::empty(), 0, len);
        if way == Way::Direct {
            let _ = fcntl_setfl(&file, OFlags::DIRECT);
        }
    }
    Ok(file)
}
