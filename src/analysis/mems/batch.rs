//! Query records, packed and laid out as one line of work.
//!
//! Each record takes its bases twice on that line, for the forward and then the reverse strand, so
//! that **steps** along it are in the order of the output, and any range of them is a task.

use std::ops::Range;

use super::Mem;
use crate::Result;
use crate::analysis::text::Text;
use crate::dna::{alphabet, packed};
use crate::input::{Query, QueryReader};
use crate::search::Strand;

/// A batch is closed when it has this many bases, or takes this many bytes in tables.
const BASES: usize = 1 << 26;
const TABLE_BYTES: usize = 16 << 20;

struct Record {
    offsets: Range<usize>,
    name: Range<usize>,
    letters: u64,
}

struct Stretch {
    offsets: Range<usize>,
    /// Where it starts in its record.
    position: u64,
}

#[derive(Default)]
pub(super) struct Batch {
    /// The number of the first record among all queries.
    pub first: u64,
    pub is_last: bool,
    records: Vec<Record>,
    /// Only those long enough to hold a match.
    stretches: Vec<Stretch>,
    names: String,
    packed: Vec<u8>,
    bases: usize,
}

/// The part of one strand of one stretch that falls to a task.
pub(super) struct Piece {
    pub strand: Strand,
    pub stretch: Range<usize>,
    pub own: Range<usize>,
    /// Added to an offset, gives its step.
    pub shift: usize,
}

impl Batch {
    pub fn read(queries: &mut QueryReader, first: u64, min_len: usize) -> Result<Self> {
        let mut batch = Self { first, ..Self::default() };
        while batch.bases < BASES && batch.table_bytes() < TABLE_BYTES && !batch.is_last {
            match queries.next_query()? {
                Some(query) => batch.push(query, min_len),
                None => batch.is_last = true,
            }
        }
        Ok(batch)
    }

    fn table_bytes(&self) -> usize {
        size_of_val(&self.records[..]) + size_of_val(&self.stretches[..]) + self.names.len()
    }

    fn push(&mut self, query: Query, min_len: usize) {
        let (first_offset, name_start) = (self.bases, self.names.len());
        self.names.push_str(query.name);
        let mut position = 0;
        for letters in query.letters.split(|&letter| alphabet::code(letter) >= alphabet::BREAK) {
            if letters.len() >= min_len {
                self.stretches
                    .push(Stretch { offsets: self.bases..self.bases + letters.len(), position });
                self.pack(letters);
            }
            position += letters.len() as u64 + 1;
        }
        self.records.push(Record {
            offsets: first_offset..self.bases,
            name: name_start..self.names.len(),
            letters: query.letters.len() as u64,
        });
    }

    fn pack(&mut self, letters: &[u8]) {
        self.packed.resize(packed::size((self.bases + letters.len()) as u64) as usize, 0);
        let (head, rest) = letters.split_at(letters.len().min(self.bases.wrapping_neg() % 4));
        let byte = |letters: &[u8], first: usize| {
            let shifted = |(at, &letter)| alphabet::code(letter) << (6 - 2 * (first + at));
            letters.iter().enumerate().map(shifted).fold(0, |byte, bits: u8| byte | bits)
        };
        self.packed[self.bases / 4] |= byte(head, self.bases % 4);
        let (quads, tail) = rest.as_chunks::<4>();
        let bytes = &mut self.packed[self.bases.div_ceil(4)..];
        bytes.iter_mut().zip(quads).for_each(|(packed, quad)| *packed = byte(quad, 0));
        bytes[quads.len()] = byte(tail, 0);
        self.bases += letters.len();
    }

    pub fn text(&self) -> Text<'_> {
        Text::new(&self.packed, self.bases)
    }

    pub fn steps(&self) -> usize {
        2 * self.bases
    }

    pub fn record_count(&self) -> usize {
        self.records.len()
    }

    /// The name and the length of one of this batch's records.
    pub fn describe(&self, record: usize) -> (&str, u64) {
        let record = &self.records[record];
        (&self.names[record.name.clone()], record.letters)
    }

    fn record_at(&self, step: usize) -> usize {
        self.records.partition_point(|record| 2 * record.offsets.end <= step)
    }

    fn stretch_at(&self, offset: usize) -> usize {
        self.stretches.partition_point(|stretch| stretch.offsets.end <= offset)
    }

    /// The pieces in a range of steps, in order.
    pub fn pieces(&self, steps: Range<usize>) -> impl Iterator<Item = Piece> {
        let Range { start, end } = steps;
        let records = self.records[self.record_at(start)..].iter().map(|record| &record.offsets);
        let strands = records.take_while(move |offsets| 2 * offsets.start < end).flat_map(|span| {
            [(Strand::Forward, span.start, span), (Strand::Reverse, span.end, span)]
        });
        strands.flat_map(move |(strand, shift, span)| {
            let offset = |step: usize| step.saturating_sub(shift).clamp(span.start, span.end);
            let (from, to) = (offset(start), offset(end));
            let stretches = self.stretches[self.stretch_at(from)..].iter();
            stretches
                .map(move |Stretch { offsets, .. }| Piece {
                    strand,
                    stretch: offsets.clone(),
                    own: from.max(offsets.start)..to.min(offsets.end),
                    shift,
                })
                .take_while(|piece| !piece.own.is_empty())
        })
    }

    /// The match that starts at a step, and at `start` in `record` of the reference.
    pub fn mem(&self, step: usize, record: u64, start: u64, len: u64) -> Mem {
        let number = self.record_at(step);
        let offsets = &self.records[number].offsets;
        let (strand, offset) = match step - offsets.start {
            offset if offset < offsets.end => (Strand::Forward, offset),
            _ => (Strand::Reverse, step - offsets.end),
        };
        let stretch = &self.stretches[self.stretch_at(offset)];
        let query_start = stretch.position + (offset - stretch.offsets.start) as u64;
        Mem { query: self.first + number as u64, strand, query_start, record, start, len }
    }
}
