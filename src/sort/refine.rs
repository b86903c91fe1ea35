//! One step in ordering a group of suffixes whose first bases are equal.
//!
//! If they share an anchor, its classes settle their order. If not, each is compared with a pivot
//! over one more span, and they are sorted by where and how they leave it.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::anchors::{LEAST_SHARED, SLOT};
use super::keys::Layout;
use super::radix::sort_around;
use super::span::{Exit, OVERHANG, SPAN, Source, Spans};
use super::suffixes::{Known, Suffixes};
use super::text::HORIZON;
use crate::cpu::{Simd, prefetch};
use crate::dna::packed::WINDOW;
use crate::quicksort;

/// How many suffixes ahead memory is fetched.
pub(super) const LOOKAHEAD: usize = 32;

const _: () = assert!(OVERHANG + SPAN + WINDOW <= HORIZON);

/// What becomes of suffixes that share an anchor.
#[derive(Clone, Copy)]
pub(super) enum AtAnchor {
    /// They are sorted by its class.
    Sort,
    /// There are no classes yet: all but the first get this bit set.
    Mark(u64),
}

/// Two or more neighbouring words whose order is still open.
#[derive(Clone, Copy)]
pub(super) struct Group {
    start: u32,
    len: u32,
    pub known: Known,
}

impl Group {
    #[inline(always)]
    pub fn new(words: Range<usize>, known: Known) -> Self {
        Self { start: words.start as u32, len: (words.end - words.start) as u32, known }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    fn words(&self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Refiner<'a> {
    pub suffixes: Suffixes<'a>,
    pub layout: Layout,
    pub at_anchor: AtAnchor,
    pub simd: Simd,
}

impl Refiner<'_> {
    /// Starts loading what the first members of a group will need, and returns their number.
    #[inline(always)]
    pub fn prefetch(&self, words: &[u64], group: Group) -> usize {
        let (Suffixes { text, anchors }, Known { shared, depth }) = (self.suffixes, group.known);
        let members = &words[group.start as usize..][..group.len().min(LOOKAHEAD)];
        if shared < LEAST_SHARED {
            for &word in members {
                text.prefetch(self.layout.offset(word) + depth);
            }
        } else {
            anchors.prefetch_place(self.layout.offset(members[0]), shared);
            for &word in members {
                anchors.prefetch_class(self.layout.offset(word), shared);
            }
        }
        members.len()
    }

    /// Takes a group one step further, and returns the parts of it that may still be tied.
    #[inline(always)]
    pub fn refine(&self, spans: impl Spans, words: &mut [u64], group: Group) -> Option<Parts> {
        let members = &mut words[group.words()];
        if self.settle_by_anchor(members, group.known) {
            return None;
        }
        let staying = self.sort_by_pivot(spans, members, group.known);
        Some(Parts::new(group, staying, self.layout))
    }

    /// [`refine`](Self::refine) for the commonest group, which needs no keys.
    #[inline(always)]
    pub fn refine_pair(&self, spans: impl Spans, words: &mut [u64], group: Group) -> Option<Group> {
        let pair: &mut [u64; 2] = words[group.start as usize..].first_chunk_mut()?;
        if self.settle_by_anchor(pair, group.known) {
            return None;
        }
        let [a, b] = *pair;
        let smaller = self.suffixes.is_smaller(
            spans,
            self.layout.offset(a),
            self.layout.offset(b),
            group.known,
        );
        let Some(smaller) = smaller else {
            return Some(Group { known: group.known.after_span(), ..group });
        };
        *pair = [select_unpredictable(smaller, a, b), select_unpredictable(smaller, b, a)];
        None
    }

    #[inline(always)]
    fn settle_by_anchor(&self, members: &mut [u64], known: Known) -> bool {
        let first = self.layout.offset(members[0]);
        let Some(distance) = self.suffixes.anchors.shared(first, known.shared) else {
            return false;
        };
        match self.at_anchor {
            AtAnchor::Sort => self.sort_by_class(members, distance),
            AtAnchor::Mark(bit) => members[1..].iter_mut().for_each(|word| *word |= bit),
        }
        true
    }

    #[inline(always)]
    fn sort_by_class(&self, members: &mut [u64], distance: usize) {
        let (classes, layout) = (&self.suffixes.anchors.classes[..], self.layout);
        let slot = |word| (layout.offset(word) + distance) / SLOT;
        if classes.len() >> layout.key_bits() != 0 {
            // Above 16 Gbp a class and an offset do not fit one word.
            return members.sort_unstable_by_key(|&word| classes[slot(word)]);
        }
        for at in 0..members.len() {
            if let Some(&ahead) = members.get(at + LOOKAHEAD) {
                prefetch(classes, slot(ahead));
            }
            let key = u64::from(classes[slot(members[at])]) << layout.offset_bits;
            members[at] = layout.word(key, layout.offset(members[at]));
        }
        quicksort::sort(members, self.simd);
    }

    /// Sorts by how each member leaves the pivot, and returns where those are that do not.
    #[inline(always)]
    fn sort_by_pivot(&self, spans: impl Spans, members: &mut [u64], known: Known) -> Range<usize> {
        let (text, layout) = (*self.suffixes.text, self.layout);
        let start = |word| layout.offset(word) + known.depth;
        // Any string would do. What two of three members agree on keeps most of a group together.
        let last = members.len().min(LOOKAHEAD) - 1;
        let source = |at: usize| Source::new(text.packed, start(members[at]));
        let pivot = spans.majority([source(0), source(last / 2), source(last)]);

        // Three short loops: in one long one, the processor could not overlap the members.
        for at in 0..members.len() {
            if let Some(&ahead) = members.get(at + LOOKAHEAD) {
                text.prefetch(start(ahead));
            }
            let exit = spans.exit(Source::new(text.packed, start(members[at])), &pivot);
            members[at] = layout.word(exit.0, layout.offset(members[at]));
        }
        for word in members.iter_mut() {
            let offset = layout.offset(*word);
            if text.is_near_end(offset + known.shared) {
                let length =
                    OVERHANG + known.shared + text.room(offset + known.shared) - known.depth;
                *word = layout.word(Exit(*word).cut(length).0, offset);
            }
        }
        sort_around(members, Exit::STAYING.0, Exit::CODE_BITS, self.simd)
    }
}

/// The groups that a refined group falls into.
pub(super) struct Parts {
    staying: Option<Group>,
    /// What is left to look through, below and above those that stay.
    sides: [Range<usize>; 2],
    layout: Layout,
    depth: usize,
}

impl Parts {
    #[inline(always)]
    fn new(group: Group, staying: Range<usize>, layout: Layout) -> Self {
        let Range { start, end } = group.words();
        let staying = start + staying.start..start + staying.end;
        Self {
            sides: [start..staying.start, staying.end..end],
            staying: (staying.len() > 1).then_some(Group::new(staying, group.known.after_span())),
            layout,
            depth: group.known.depth,
        }
    }

    /// The words of the parts already returned may have been changed.
    #[inline(always)]
    pub fn next(&mut self, words: &[u64]) -> Option<Group> {
        let offset_bits = self.layout.offset_bits;
        for side in &mut self.sides {
            while side.start + 1 < side.end {
                let (first, key) = (side.start, words[side.start] >> offset_bits);
                side.start += 1;
                while side.start < side.end && words[side.start] >> offset_bits == key {
                    side.start += 1;
                }
                let exit = Exit(words[first]);
                // Those that end are equal suffixes, and in text order already.
                if side.start == first + 1 || exit.ends() {
                    continue;
                }
                let (same, key_bases) =
                    (exit.same(), (self.layout.key_bits() - Exit::CODE_BITS) as usize / 2);
                let known =
                    Known { shared: self.depth + same + 1, depth: self.depth + same + key_bases };
                return Some(Group::new(first..side.start, known));
            }
        }
        self.staying.take()
    }
}
