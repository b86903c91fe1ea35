//! Letters to packed bases, stretches and runs.
//!
//! They gather in a small batch first, so that their size is known before the genome grows.

use std::mem;

use super::lanes::{self, AMBIGUOUS, BASE, Classes, Kernel, LOWER, WIDTH};
use crate::Result;
use crate::cpu::Simd;
use crate::dna::{Census, Genome, packed};

/// The most letters to [`add`](Packer::add) at once.
pub(super) const SLICE: usize = 4096;
/// The bases, and the entries of all lists together, that make a batch full.
const BATCH_BASES: usize = 64 << 10;
const BATCH_ENTRIES: usize = 4096;

pub(super) struct Packer {
    simd: Simd,
    /// The counts so far, but for names. A run counts once it has ended.
    pub census: Census,
    /// Whether the current record holds a gap.
    pub has_gap: bool,
    in_stretch: bool,
    lower_since: Option<u64>,
    /// The last ambiguity run, which may yet grow.
    ambiguity: Option<[u64; 2]>,

    /// The batch. Its bases start at a byte of the genome's, so up to three are in both.
    packed: Vec<u8>,
    bases: usize,
    stretch_offsets: Vec<u64>,
    stretch_positions: Vec<u64>,
    record_starts: Vec<u64>,
    lower_runs: Vec<[u64; 2]>,
    ambiguity_runs: Vec<[u64; 2]>,
}

impl Packer {
    pub fn new(simd: Simd) -> Self {
        Self {
            simd,
            census: Census::default(),
            has_gap: false,
            in_stretch: false,
            lower_since: None,
            ambiguity: None,
            packed: vec![0; (BATCH_BASES + SLICE + 2 * WIDTH) / 4],
            bases: 0,
            stretch_offsets: Vec::new(),
            stretch_positions: Vec::new(),
            record_starts: Vec::new(),
            lower_runs: Vec::new(),
            ambiguity_runs: Vec::new(),
        }
    }

    pub fn open_record(&mut self) {
        self.census.records += 1;
        self.record_starts.push(self.census.letters);
        (self.in_stretch, self.has_gap) = (false, false);
    }

    /// Adds at most [`SLICE`] valid letters to a batch that is not full.
    #[inline]
    pub fn add(&mut self, letters: &[u8]) {
        lanes::run(self.simd, Pack { packer: self, letters });
    }

    pub fn is_full(&self) -> bool {
        let runs = self.lower_runs.len() + self.ambiguity_runs.len();
        self.bases >= BATCH_BASES
            || self.record_starts.len() + self.stretch_offsets.len() + runs >= BATCH_ENTRIES
    }

    /// Ends the open runs and the tables.
    pub fn finish(&mut self) {
        if self.lower_since.is_some() {
            self.switch_case(self.census.letters);
        }
        self.replace_ambiguity(None);
        self.record_starts.push(self.census.letters);
        self.stretch_offsets.push(self.census.bases);
    }

    /// Empties the batch, into `genome` if there is one.
    pub fn flush(&mut self, genome: Option<&mut Genome>) -> Result<()> {
        if let Some(genome) = genome {
            let bytes = &self.packed[..self.bases.div_ceil(4)];
            let start = (self.census.bases as usize - self.bases) / 4;
            genome.packed.grow_to(packed::size(self.census.bases) as usize)?;
            genome.packed[start..][..bytes.len()].copy_from_slice(bytes);
            genome.stretch_offsets.extend_from_slice(&self.stretch_offsets)?;
            genome.stretch_positions.extend_from_slice(&self.stretch_positions)?;
            genome.record_starts.extend_from_slice(&self.record_starts)?;
            genome.lower_runs.extend_from_slice(&self.lower_runs)?;
            genome.ambiguity_runs.extend_from_slice(&self.ambiguity_runs)?;
        }
        self.packed[0] = self.packed[self.bases / 4];
        self.bases %= 4;
        self.stretch_offsets.clear();
        self.stretch_positions.clear();
        self.record_starts.clear();
        self.lower_runs.clear();
        self.ambiguity_runs.clear();
        Ok(())
    }

    /// Adds the first `len` of `letters`; the rest are zeros.
    #[inline(always)]
    fn add_vector<C: Classes>(&mut self, letters: &[u8; WIDTH], len: usize) {
        let classes = C::of(letters);
        let position = self.census.letters;
        self.census.letters += len as u64;

        let lower = classes.mask(LOWER);
        let before = lower << 1 | u64::from(self.lower_since.is_some());
        for at in set_bits((lower ^ before) & lanes::low_bits(len)) {
            self.switch_case(position + at as u64);
        }

        let bases = classes.mask(BASE);
        if bases == u64::MAX && self.in_stretch {
            return self.append(classes.codes(), WIDTH);
        }
        let continued = mem::replace(&mut self.in_stretch, bases >> (len - 1) != 0);
        for at in set_bits(bases & !(bases << 1)) {
            if at > 0 || !continued {
                self.census.stretches += 1;
                self.stretch_offsets.push(self.census.bases);
                self.stretch_positions.push(position + at as u64);
            }
            let count = (bases >> at).trailing_ones();
            let codes = classes.codes() << (2 * at) & !u128::MAX.unbounded_shr(2 * count);
            self.append(codes, count as usize);
        }
        for at in set_bits(classes.mask(AMBIGUOUS)) {
            self.add_ambiguity(position + at as u64, letters[at].to_ascii_uppercase());
        }
    }

    /// Appends `count` bases from the highest bits of `codes`, whose other bits are zero.
    #[inline(always)]
    fn append(&mut self, codes: u128, count: usize) {
        let shift = self.bases % 4 * 2;
        let out = &mut self.packed[self.bases / 4..][..17];
        let joined = u128::from(out[0]) << 120 | codes >> shift;
        out[..16].copy_from_slice(&joined.to_be_bytes());
        out[16] = ((codes as u16) << (8 - shift)) as u8;
        self.bases += count;
        self.census.bases += count as u64;
    }

    #[inline]
    fn switch_case(&mut self, position: u64) {
        match self.lower_since.take() {
            Some(start) => {
                self.census.lower_runs += 1;
                self.lower_runs.push([start, position]);
            }
            None => self.lower_since = Some(position),
        }
    }

    fn add_ambiguity(&mut self, position: u64, letter: u8) {
        self.has_gap |= !letter.is_ascii_alphabetic();
        match &mut self.ambiguity {
            Some([start, run]) if *start + (*run >> 8) == position && *run as u8 == letter => {
                *run += 1 << 8;
            }
            _ => self.replace_ambiguity(Some([position, 1 << 8 | u64::from(letter)])),
        }
    }

    fn replace_ambiguity(&mut self, next: Option<[u64; 2]>) {
        if let Some(run) = mem::replace(&mut self.ambiguity, next) {
            self.census.ambiguity_runs += 1;
            self.ambiguity_runs.push(run);
        }
    }
}

#[inline(always)]
fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let at = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        at
    })
}

struct Pack<'a> {
    packer: &'a mut Packer,
    letters: &'a [u8],
}

impl Kernel for Pack<'_> {
    type Output = ();

    #[inline(always)]
    fn run<C: Classes>(self) {
        let (vectors, tail) = self.letters.as_chunks();
        for vector in vectors {
            self.packer.add_vector::<C>(vector, WIDTH);
        }
        if !tail.is_empty() {
            self.packer.add_vector::<C>(&lanes::padded(tail), tail.len());
        }
    }
}
