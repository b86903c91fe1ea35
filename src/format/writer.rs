//! Assembles a file from pieces that arrive in any order, from any thread.
//!
//! Pieces are copied into extents. Whoever completes an extent checksums it and passes it to a
//! thread that does nothing but wait for the disk, so that writing overlaps sorting.

use std::collections::HashMap;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard};

use super::sink::Sink;
use super::{BLOCK, Header, Kind, Section};
use crate::pages::{Pages, footprint};
use crate::{Error, Result};

/// Complete extents that may wait for the disk.
const QUEUE: usize = 4;

/// Large writes cost the system least, but the last one is not overlapped by anything.
fn extent_len(header: &Header) -> usize {
    (header.file_len() as usize / 64).next_power_of_two().clamp(256 << 10, 2 << 20)
}

struct Extent {
    start: u64,
    len: usize,
    missing: usize,
    bytes: Pages<u8>,
}

pub(crate) struct Writer<'a> {
    header: &'a Header,
    /// Incomplete extents, by their start in the file.
    open: Mutex<HashMap<u64, Arc<Mutex<Extent>>>>,
    spare: &'a Mutex<Vec<Pages<u8>>>,
    checksums: &'a Mutex<Pages<u32>>,
    queue: SyncSender<Extent>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("no writer panicked")
}

impl Writer<'_> {
    /// The memory that a writer takes while `streams` sequences of adjacent pieces are under way.
    pub fn footprint(header: &Header, streams: u64) -> u64 {
        // A stream has an extent open at either end, and shares one with its neighbour.
        (QUEUE as u64 + 2 + 2 * streams) * extent_len(header) as u64
            + footprint(4 * header.blocks())
    }

    /// Writes a whole file: `fill` must [`put`](Self::put) every byte of every section once.
    pub fn write<R>(
        sink: &dyn Sink,
        kind: Kind,
        header: &Header,
        fill: impl FnOnce(&Writer) -> Result<R>,
    ) -> Result<R> {
        let table_len = (header.file_len() - header.checksums_start) as usize;
        let checksums = Mutex::new(Pages::zeroed(table_len / 4)?);
        let spare = Mutex::default();
        let (queue, complete) = sync_channel(QUEUE);
        let result = std::thread::scope(|scope| {
            let disk = scope.spawn(|| drain(complete, sink, &spare));
            let open = Mutex::default();
            let writer = Writer { header, open, spare: &spare, checksums: &checksums, queue };
            let filled = fill(&writer);
            drop(writer);
            // A failed write is the cause of whatever `fill` reports, so it comes first.
            let written = disk.join().expect("the disk thread does not panic")?;
            let result = filled?;
            assert_eq!(written, header.blocks() * BLOCK as u64, "a section was left incomplete");
            Ok::<R, Error>(result)
        })?;
        let checksums = lock(&checksums);
        let table: &[u8] = bytemuck::cast_slice(&checksums);
        sink.write_at(header.checksums_start, table)?;
        let sealed = Header { fingerprint: crc32fast::hash(table), ..header.clone() };
        sink.write_at(0, &Pages::copy_of(&sealed.encode(kind))?)?;
        Ok(result)
    }

    pub fn header(&self) -> &Header {
        self.header
    }

    /// Writes `bytes` at byte `at` of a section.
    pub fn put(&self, section: Section, mut at: u64, mut bytes: &[u8]) -> Result<()> {
        let entry = self.header.entry(section).expect("the section is in the header");
        assert!(at + bytes.len() as u64 <= entry.len, "a piece lies outside its section");
        let extent_len = extent_len(self.header);
        while !bytes.is_empty() {
            let within = at as usize % extent_len;
            let first = at - within as u64;
            let piece;
            (piece, bytes) = bytes.split_at(bytes.len().min(extent_len - within));
            let len = (entry.len - first).min(extent_len as u64) as usize;
            let shared = self.extent(entry.start + first, len)?;
            let mut extent = lock(&shared);
            extent.bytes[within..][..piece.len()].copy_from_slice(piece);
            extent.missing -= piece.len();
            if extent.missing == 0 {
                let bytes = std::mem::take(&mut extent.bytes);
                self.complete(Extent { bytes, ..*extent })?;
            }
            at += piece.len() as u64;
        }
        Ok(())
    }

    fn extent(&self, start: u64, len: usize) -> Result<Arc<Mutex<Extent>>> {
        let mut open = lock(&self.open);
        if let Some(extent) = open.get(&start) {
            return Ok(extent.clone());
        }
        let spare = lock(self.spare).pop();
        let bytes = spare.map_or_else(|| Pages::zeroed(extent_len(self.header)), Ok)?;
        let extent = Arc::new(Mutex::new(Extent { start, len, missing: len, bytes }));
        open.insert(start, extent.clone());
        Ok(extent)
    }

    fn complete(&self, mut extent: Extent) -> Result<()> {
        lock(&self.open).remove(&extent.start);
        let padded = extent.len.next_multiple_of(BLOCK);
        extent.bytes[extent.len..padded].fill(0);
        extent.len = padded;
        let sums: Vec<u32> = extent.bytes[..padded].chunks(BLOCK).map(crc32fast::hash).collect();
        let first = extent.start as usize / BLOCK - 1;
        lock(self.checksums)[first..][..sums.len()].copy_from_slice(&sums);
        // The queue closes only when a write has failed, and `write` reports that instead.
        self.queue.send(extent).map_err(|_| Error::Cancelled)
    }
}

/// Returns the number of bytes written.
fn drain(
    complete: Receiver<Extent>,
    sink: &dyn Sink,
    spare: &Mutex<Vec<Pages<u8>>>,
) -> Result<u64> {
    let mut written = 0;
    for extent in complete {
        sink.write_at(extent.start, &extent.bytes[..extent.len])?;
        written += extent.len as u64;
        lock(spare).push(extent.bytes);
    }
    Ok(written)
}
