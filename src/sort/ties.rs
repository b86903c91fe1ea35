//! Orders suffixes whose first bases are equal.
//!
//! A group of them is compared with a pivot over the next [`SPAN`] bases, and sorted by where and
//! how each leaves it. Those that stay together go round again, until they share an anchor, whose
//! class settles the rest. Groups wait in a queue, so that their text is fetched ahead of time.

use std::cmp::Ordering;
use std::ops::Range;

use super::anchors::{Anchors, LEAST_SHARED};
use super::keys::{Layout, Ties};
use super::text::{HORIZON, Text};
use super::{Settings, radix};
use crate::cpu::Simd;
use crate::dna::packed::{self, WINDOW};
use crate::pages::{self, Pages};
use crate::{Result, quicksort};

const WINDOWS: usize = 7;
const SPAN: usize = WINDOWS * WINDOW;
/// How far a group's `depth` can lie beyond the end of a member.
const OVERHANG: usize = 32;
const _: () = assert!(OVERHANG + SPAN + WINDOW <= HORIZON);

/// A key starts with a code for how its suffix leaves the pivot after `n` more bases. In rising
/// order: it ends there (`2 * (n + OVERHANG)`), or has a smaller base (that plus one); it does not
/// leave (`STAYS`); it has a greater base (`STAYS + SPAN - n`).
const CODE_BITS: u32 = 10;
const STAYS: usize = 2 * (OVERHANG + SPAN + 1);
const _: () = assert!(STAYS + SPAN < 1 << CODE_BITS);

/// How many suffixes ahead memory is fetched.
const LOOKAHEAD: usize = 32;

/// What becomes of suffixes that share an anchor.
#[derive(Clone, Copy)]
pub(super) enum AtAnchor {
    /// They are sorted by its class.
    Sort,
    /// There are no classes yet: all but the first get this bit set.
    Mark(u64),
}

/// Neighbouring words whose suffixes, padded with A, agree in `depth` bases. The first `shared` of
/// these are real in all of them.
#[derive(Clone, Copy)]
struct Group {
    start: u32,
    end: u32,
    shared: usize,
    depth: usize,
}

impl Group {
    fn new(words: Range<usize>, shared: usize, depth: usize) -> Self {
        Self { start: words.start as u32, end: words.end as u32, shared, depth }
    }

    fn words(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// What comparisons read.
#[derive(Clone, Copy)]
pub(super) struct Suffixes<'a> {
    pub text: &'a Text<'a>,
    pub anchors: &'a Anchors,
}

impl Suffixes<'_> {
    /// The order of any two suffixes. The anchors must have their classes.
    pub fn compare(&self, a: usize, b: usize) -> Ordering {
        let (mut shared, mut depth) = (1, 0);
        while a != b {
            if let Some(order) = self.compare_span(a, b, shared, depth) {
                return order;
            }
            depth += SPAN;
            shared = depth;
            if let Some(distance) = self.anchors.shared(a, shared) {
                return self.anchors.class(a + distance).cmp(&self.anchors.class(b + distance));
            }
        }
        Ordering::Equal
    }

    /// The order of two members of a group, unless they also share the next [`SPAN`] bases.
    #[inline(always)]
    fn compare_span(&self, a: usize, b: usize, shared: usize, depth: usize) -> Option<Ordering> {
        let text = self.text;
        let (len_a, len_b) = (shared + text.room(a + shared), shared + text.room(b + shared));
        let shorter = len_a.min(len_b);
        let limit = shorter.saturating_sub(depth).min(SPAN);
        let same =
            depth + packed::common_prefix(text.packed, a + depth, text.packed, b + depth, limit);
        if same >= shorter {
            return Some((len_a, a).cmp(&(len_b, b)));
        }
        (same < depth + SPAN).then(|| text.window(a + same).cmp(&text.window(b + same)))
    }
}

/// One worker's means of sorting buckets.
pub(super) struct BucketSort<'a> {
    suffixes: Suffixes<'a>,
    layout: Layout,
    at_anchor: AtAnchor,
    simd: Simd,
    batch: usize,
    scratch: Pages<u64>,
    queue: Vec<Group>,
    next_queue: Vec<Group>,
}

pub(super) fn footprint(batch: usize) -> u64 {
    // The queues hold under two batches of words, in groups of two at least.
    pages::footprint(8 * batch as u64) + (2 * batch * size_of::<Group>()) as u64
}

impl<'a> BucketSort<'a> {
    pub fn new(suffixes: Suffixes<'a>, settings: &Settings, at_anchor: AtAnchor) -> Result<Self> {
        let Settings { layout, simd, batch, .. } = *settings;
        let scratch = Pages::sparse(batch)?;
        let (queue, next_queue) = (Vec::with_capacity(batch), Vec::with_capacity(batch));
        Ok(Self { suffixes, layout, at_anchor, simd, batch, scratch, queue, next_queue })
    }

    /// Sorts suffixes that share `prefix` padded bases, and whose keys are the bases after those.
    /// Afterwards only their offsets mean anything.
    pub fn sort(&mut self, words: &mut [u64], prefix: usize) {
        let (simd, key_bits) = (self.simd, self.layout.key_bits());
        let bits = simd.run(
            #[inline(always)]
            || radix::sort_by_prefix(words, &mut self.scratch, key_bits, simd),
        );
        simd.run(
            #[inline(always)]
            || self.resolve_ties(words, bits, prefix + bits as usize / 2),
        );
    }

    #[inline(always)]
    fn resolve_ties(&mut self, words: &mut [u64], bits: u32, depth: usize) {
        // Groups too large for the queue are refined on their own, until their parts fit.
        let mut large = Vec::new();
        let mut queued = 0;
        let mut ties = Ties::new(0..words.len(), bits);
        while let Some(tied) = ties.next(words) {
            self.submit(words, Group::new(tied, 1, depth), &mut large, &mut queued);
        }
        while let Some(group) = large.pop() {
            let Some(mut parts) = self.refine(words, group) else { continue };
            while let Some(part) = parts.next(words) {
                self.submit(words, part, &mut large, &mut queued);
            }
        }
        self.drain(words);
    }

    #[inline(always)]
    fn submit(
        &mut self,
        words: &mut [u64],
        group: Group,
        large: &mut Vec<Group>,
        queued: &mut usize,
    ) {
        if group.words().len() > self.batch {
            return large.push(group);
        }
        self.queue.push(group);
        *queued += group.words().len();
        if *queued >= self.batch {
            self.drain(words);
            *queued = 0;
        }
    }

    #[inline(never)]
    fn drain(&mut self, words: &mut [u64]) {
        let (mut queue, mut next) =
            (std::mem::take(&mut self.queue), std::mem::take(&mut self.next_queue));
        self.simd.run(
            #[inline(always)]
            || {
                while !queue.is_empty() {
                    let (mut fetched, mut lead) = (0, 0);
                    for &group in &queue {
                        lead -= group.words().len().min(LOOKAHEAD) as isize;
                        while lead < LOOKAHEAD as isize && fetched < queue.len() {
                            lead += self.prefetch(words, queue[fetched]) as isize;
                            fetched += 1;
                        }
                        let Some(mut parts) = self.refine(words, group) else { continue };
                        while let Some(part) = parts.next(words) {
                            next.push(part);
                        }
                    }
                    queue.clear();
                    std::mem::swap(&mut queue, &mut next);
                }
            },
        );
        (self.queue, self.next_queue) = (queue, next);
    }

    /// Starts loading what the first members of a group will need, and returns their number.
    #[inline(always)]
    fn prefetch(&self, words: &[u64], group: Group) -> usize {
        let Suffixes { text, anchors } = self.suffixes;
        let members = &words[group.words()][..group.words().len().min(LOOKAHEAD)];
        let offsets = members.iter().map(|&word| self.layout.offset(word));
        if group.shared < LEAST_SHARED {
            offsets.for_each(|offset| text.prefetch(offset + group.depth));
        } else {
            anchors.prefetch_place(self.layout.offset(members[0]), group.shared);
            offsets.for_each(|offset| anchors.prefetch_class(offset, group.shared));
        }
        members.len()
    }

    /// Takes a group one step further, and returns the parts of it that may still be tied.
    #[inline(always)]
    fn refine(&self, words: &mut [u64], group: Group) -> Option<Parts> {
        let members = &mut words[group.words()];
        let first = self.layout.offset(members[0]);
        if let Some(distance) = self.suffixes.anchors.shared(first, group.shared) {
            match self.at_anchor {
                AtAnchor::Sort => self.sort_by_class(members, distance),
                AtAnchor::Mark(bit) => members[1..].iter_mut().for_each(|word| *word |= bit),
            }
            return None;
        }
        let staying = if let [a, b] = members {
            if let Some(order) =
                self.suffixes.compare_span(first, self.layout.offset(*b), group.shared, group.depth)
            {
                (*a, *b) = std::hint::select_unpredictable(order.is_lt(), (*a, *b), (*b, *a));
                return None;
            }
            0..2
        } else {
            self.sort_by_pivot(members, group)
        };
        Some(Parts::new(group, staying, self.layout))
    }

    #[inline(always)]
    fn sort_by_class(&self, members: &mut [u64], distance: usize) {
        let (anchors, layout) = (self.suffixes.anchors, self.layout);
        let class = |word| anchors.class(layout.offset(word) + distance);
        if anchors.classes.len() >> layout.key_bits() != 0 {
            // Above 16 Gbp a class and an offset do not fit one word.
            return members.sort_unstable_by_key(|&word| class(word));
        }
        for at in 0..members.len() {
            if let Some(&ahead) = members.get(at + LOOKAHEAD) {
                crate::cpu::prefetch(
                    &anchors.classes,
                    (layout.offset(ahead) + distance) / super::SLOT,
                );
            }
            members[at] = layout.word(
                u64::from(class(members[at])) << layout.offset_bits,
                layout.offset(members[at]),
            );
        }
        quicksort::sort(members, self.simd);
    }

    /// Sorts by how each member leaves the pivot, and returns where those are that do not.
    #[inline(always)]
    fn sort_by_pivot(&self, members: &mut [u64], group: Group) -> Range<usize> {
        let (text, layout) = (self.suffixes.text, self.layout);
        let start = |word| layout.offset(word) + group.depth;
        // Any string would do. What two of three members agree on keeps most of a group together.
        let [a, b, c] = [0, members.len() / 2, members.len() - 1].map(|at| start(members[at]));
        let pivot: [u64; WINDOWS] = std::array::from_fn(|at| {
            let [a, b, c] = [a, b, c].map(|start| text.window(start + at * WINDOW));
            a & b | c & (a | b)
        });

        let (mut leaving, mut below) = (0, 0);
        for at in 0..members.len() {
            if let Some(&ahead) = members.get(at + LOOKAHEAD) {
                text.prefetch(start(ahead));
            }
            let offset = layout.offset(members[at]);
            let (code, bases) = leave(text, offset, group, &pivot);
            members[at] = members[leaving];
            members[leaving] =
                layout.word((code as u64) << (64 - CODE_BITS) | bases >> CODE_BITS, offset);
            leaving += usize::from(code != STAYS);
            below += usize::from(code < STAYS);
        }
        quicksort::sort(&mut members[..leaving], self.simd);
        let staying = members.len() - leaving;
        for at in (below..leaving).rev() {
            members.swap(at, at + staying);
        }
        below..below + staying
    }
}

/// The code for how a suffix leaves the pivot, and its padded bases from there.
#[inline(always)]
fn leave(text: &Text, offset: usize, group: Group, pivot: &[u64; WINDOWS]) -> (usize, u64) {
    let start = offset + group.depth;
    let bytes: &[u8; SPAN / 4 + 8] =
        text.packed[start / 4..].first_chunk().expect("the text is padded");
    let (mut same, mut smaller) = (SPAN, false);
    for (at, &expected) in pivot.iter().enumerate() {
        let found = packed::window(&bytes[at * WINDOW / 4..], start % 4);
        let difference = packed::keep(found ^ expected, WINDOW);
        if difference != 0 {
            (same, smaller) =
                (at * WINDOW + difference.leading_zeros() as usize / 2, found < expected);
            break;
        }
    }
    let length = OVERHANG + group.shared + text.room(offset + group.shared) - group.depth;
    let Some(own @ 1..) = length.checked_sub(OVERHANG + same) else { return (2 * length, 0) };
    let code =
        std::hint::select_unpredictable(smaller, 2 * (OVERHANG + same) + 1, STAYS + SPAN - same);
    (code, packed::keep(packed::window(bytes, start % 4 + same), own.min(WINDOW)))
}

/// The groups that a refined group falls into.
struct Parts {
    staying: Option<Group>,
    below: Ties,
    above: Ties,
    depth: usize,
    /// The bases in a key after its code.
    key_bases: usize,
}

impl Parts {
    #[inline(always)]
    fn new(group: Group, staying: Range<usize>, layout: Layout) -> Self {
        let Range { start, end } = group.words();
        let staying = start + staying.start..start + staying.end;
        let depth = group.depth + SPAN;
        Self {
            below: Ties::new(start..staying.start, layout.key_bits()),
            above: Ties::new(staying.end..end, layout.key_bits()),
            staying: (staying.len() > 1).then(|| Group::new(staying, depth, depth)),
            depth: group.depth,
            key_bases: (layout.key_bits() - CODE_BITS) as usize / 2,
        }
    }

    #[inline(always)]
    fn next(&mut self, words: &[u64]) -> Option<Group> {
        while let Some(tied) = self.below.next(words).or_else(
            #[inline(always)]
            || self.above.next(words),
        ) {
            let same = match (words[tied.start] >> (64 - CODE_BITS)) as usize {
                code if code > STAYS => STAYS + SPAN - code,
                code if code % 2 == 1 => code / 2 - OVERHANG,
                // Equal suffixes, which are in text order already.
                _ => continue,
            };
            return Some(Group::new(
                tied,
                self.depth + same + 1,
                self.depth + same + self.key_bases,
            ));
        }
        self.staying.take()
    }
}
