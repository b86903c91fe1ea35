//! Chooses the sample by content.
//!
//! An offset is an anchor if the hash of its next [`HASHED`] bases is the least within [`RADIUS`]
//! on either side, the leftmost winning a tie. So two suffixes that share enough bases have an
//! anchor at the same distance, and are ordered as those anchors are. About one offset in 63 is an
//! anchor, and never two of the same slot, whatever the text: that bounds the memory.

use std::ops::Range;

use rayon::prelude::*;

use super::text::Text;
use crate::Result;
use crate::cpu::{Simd, prefetch};
use crate::monitor::Meter;
use crate::pages::Pages;

/// Raise this when anchors come to be chosen differently: plans hold anchors, and check it.
pub(crate) const ANCHOR_RULE: u32 = 1;
/// Offsets to a slot.
pub(crate) const SLOT: usize = 32;
const RADIUS: usize = SLOT - 1;
/// Over twice the radius, so that equal hashes meet only in periodic text.
const HASHED: usize = 64;
/// The bases from an anchor on that decide whether it is one.
const CONTEXT: usize = RADIUS + HASHED;
/// Suffixes that share fewer bases than this cannot share an anchor.
pub(super) const LEAST_SHARED: usize = RADIUS + CONTEXT;
/// How far back [`Anchors::shared`] looks: further than a comparison advances in a step.
const LOOK_BACK: usize = 9 * SLOT;
pub(super) const NO_ANCHOR: u8 = u8::MAX;

/// Slots that are hashed together, one to a vector lane, and those of them that are decided: the
/// first and the last are only neighbours.
const LANES: usize = 64;
const TILE: usize = LANES - 2;

pub(crate) struct Anchors {
    /// Where in each slot its anchor is, or [`NO_ANCHOR`].
    pub places: Pages<u8>,
    /// The class of each slot's anchor, which is its rank among the anchors' suffixes.
    pub classes: Pages<u32>,
}

impl Anchors {
    /// Finds the places; the classes are left empty.
    pub(super) fn choose(text: &Text, simd: Simd, meter: &Meter) -> Result<Self> {
        const TASK: usize = 128 * TILE;
        let mut places = Pages::<u8>::zeroed(text.len.div_ceil(SLOT))?;
        places.par_chunks_mut(TASK).enumerate().try_for_each(|(task, places)| {
            for (tile, places) in places.chunks_mut(TILE).enumerate() {
                simd.run(
                    #[inline(always)]
                    || choose_in_tile(text, task * TASK + tile * TILE, places),
                );
            }
            meter.advance(places.len() as u64)
        })?;
        Ok(Self { places, classes: Pages::default() })
    }

    /// The distance to an anchor that every suffix has whose first `shared` bases are those at
    /// `offset`. Anchors that an earlier step of a comparison would have found may be missed.
    #[inline(always)]
    pub(super) fn shared(&self, offset: usize, shared: usize) -> Option<usize> {
        if shared < LEAST_SHARED {
            return None;
        }
        let (first, last) = (offset + Self::nearest(shared), offset + shared - CONTEXT);
        let mut anchors = (first / SLOT..last / SLOT + 1).filter_map(|slot| self.in_slot(slot));
        anchors.find(|anchor| (first..=last).contains(anchor)).map(|anchor| anchor - offset)
    }

    #[inline(always)]
    fn nearest(shared: usize) -> usize {
        shared.saturating_sub(CONTEXT + LOOK_BACK).max(RADIUS)
    }

    #[inline(always)]
    pub(super) fn in_slot(&self, slot: usize) -> Option<usize> {
        let place = self.places[slot];
        (place != NO_ANCHOR).then_some(slot * SLOT + place as usize)
    }

    #[inline(always)]
    pub(super) fn class(&self, anchor: usize) -> u32 {
        self.classes[anchor / SLOT]
    }

    /// Starts loading what [`shared`](Self::shared) reads.
    #[inline(always)]
    pub(super) fn prefetch_place(&self, offset: usize, shared: usize) {
        prefetch(&self.places, (offset + Self::nearest(shared)) / SLOT);
    }

    /// Starts loading the class of the anchor that [`shared`](Self::shared) most likely finds.
    #[inline(always)]
    pub(super) fn prefetch_class(&self, offset: usize, shared: usize) {
        prefetch(&self.classes, (offset + Self::nearest(shared)) / SLOT + 1);
    }
}

/// Written as loops over lanes, which the compiler turns into vector code.
#[inline(always)]
fn choose_in_tile(text: &Text, first: usize, places: &mut [u8]) {
    let hashes = hash_slots(text, first);

    let mut least = hashes[0];
    let mut place = [0u32; LANES];
    for (at, hashes) in (0..).zip(&hashes) {
        for lane in 0..LANES {
            place[lane] = if hashes[lane] < least[lane] { at } else { place[lane] };
            least[lane] = least[lane].min(hashes[lane]);
        }
    }

    let mut beaten = [0u32; LANES];
    let rows = hashes.as_flattened();
    for at in 0..SLOT {
        // The outermost lanes see a wrong neighbour, and are not used.
        let before: &[u32; LANES] = rows[(at * LANES).max(1) - 1..].first_chunk().expect("a row");
        let after: &[u32; LANES] =
            rows[(at * LANES + 1).min(RADIUS * LANES)..].first_chunk().expect("a row");
        for lane in 0..LANES {
            let from_left = (at as u32 > place[lane]) & (before[lane] <= least[lane]);
            let from_right = ((at as u32) < place[lane]) & (after[lane] < least[lane]);
            beaten[lane] |= u32::from(from_left | from_right);
        }
    }

    for (out, (beaten, place)) in places.iter_mut().zip(beaten[1..].iter().zip(&place[1..])) {
        *out = if *beaten == 0 { *place as u8 } else { NO_ANCHOR };
    }
    let offsets: Range<usize> = first * SLOT..text.len.min((first + places.len()) * SLOT);
    if text.may_end_near(offsets) {
        for (slot, place) in (first..).zip(places) {
            let anchor = slot * SLOT + *place as usize;
            if *place != NO_ANCHOR && (anchor >= text.len || 1 + text.room(anchor + 1) < CONTEXT) {
                *place = NO_ANCHOR;
            }
        }
    }
}

/// The hash at each place (the row) of each slot (the lane), from the slot before `first` on.
#[inline(always)]
fn hash_slots(text: &Text, first: usize) -> [[u32; LANES]; SLOT] {
    const WIDE: usize = LANES + 16;
    let mut bytes = [0; 8 * (WIDE + 1)];
    let (skipped, source) =
        if first == 0 { (8, text.packed) } else { (0, &text.packed[8 * (first - 1)..]) };
    let present = source.len().min(bytes.len() - skipped);
    bytes[skipped..][..present].copy_from_slice(&source[..present]);

    // Each slot's first and second 16 bases.
    let (mut front, mut back) = ([0u32; WIDE + 1], [0u32; WIDE + 1]);
    for (lane, slot) in bytes.as_chunks::<8>().0.iter().enumerate() {
        let bases = u64::from_be_bytes(*slot);
        (front[lane], back[lane]) = ((bases >> 32) as u32, bases as u32);
    }

    let mut hashes = [[0; LANES]; SLOT];
    for at in 0..SLOT / 2 {
        let mix = |high: u32, low: u32| {
            let bases = high << (2 * at) | low >> 1 >> (31 - 2 * at);
            (bases ^ bases >> 15 ^ 0x5bd1_e995).wrapping_mul(0x9e37_79b1)
        };
        let (mut even, mut odd) = ([0; WIDE], [0; WIDE]);
        for lane in 0..WIDE {
            (even[lane], odd[lane]) =
                (mix(front[lane], back[lane]), mix(back[lane], front[lane + 1]));
        }
        let join = |a: u32, b: u32, c: u32, d: u32| {
            (a ^ b.rotate_left(7)).wrapping_add(c.rotate_left(18) ^ d.rotate_left(27))
        };
        for lane in 0..LANES {
            hashes[at][lane] = join(even[lane], odd[lane], even[lane + 1], odd[lane + 1]);
            hashes[at + SLOT / 2][lane] =
                join(odd[lane], even[lane + 1], odd[lane + 1], even[lane + 2]);
        }
    }
    hashes
}
