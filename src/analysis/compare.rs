//! The length of a match, without reading the same long stretch again and again.
//!
//! Two things would make plain comparison quadratic: one long match that is entered at many
//! points, and a tandem repeat, which matches itself at every shift. Long equal ranges are
//! therefore remembered, and a match that enters a repeat skips to where either side leaves it.

use std::collections::BTreeMap;

use super::text::Text;

/// Matches up to this long are simply read.
pub(super) const NEAR: usize = 1024;
/// A shorter equal range is quicker to read than to look up.
const WORTH_KEEPING: usize = 256;
/// The ranges kept for a pair of texts. Forgetting them costs time only.
const KEPT: usize = 1 << 12;

/// Compares places in one text with places in another.
pub(super) struct Comparer<'a> {
    across: Diagonals<'a>,
    within: [Diagonals<'a>; 2],
}

impl<'a> Comparer<'a> {
    pub fn new(a: Text<'a>, b: Text<'a>) -> Self {
        Self { across: Diagonals::new(a, b), within: [a, b].map(|text| Diagonals::new(text, text)) }
    }

    #[inline(always)]
    pub fn texts(&self) -> (Text<'a>, Text<'a>) {
        (self.across.a, self.across.b)
    }

    /// How many bases, at most `limit`, are equal from `x` in the first text and `y` in the
    /// second. Both have `limit` bases left.
    #[inline(always)]
    pub fn shared(&mut self, x: usize, y: usize, limit: usize) -> usize {
        let (a, b) = self.texts();
        let shared = a.shared(x, b, y, limit.min(NEAR));
        if shared < NEAR { shared } else { self.shared_far(x, y, limit) }
    }

    #[inline(never)]
    fn shared_far(&mut self, x: usize, y: usize, limit: usize) -> usize {
        let (a, b) = self.texts();
        let goes_on = |shared| shared < limit && a.base(x + shared) == b.base(y + shared);
        let mut shared = NEAR;
        while goes_on(shared) {
            // Both sides end in the same `period` bases, so they agree while both repeat them.
            if let Some(period) = period_before(a, x + shared, shared / 8) {
                let left = limit - shared;
                let repeats = |side: &mut Diagonals, at| side.shared(at, at - period, left, left);
                let [in_a, in_b] = &mut self.within;
                shared += repeats(in_a, x + shared).min(repeats(in_b, y + shared));
            }
            if goes_on(shared) {
                // The match doubles before the next, wider, look for a period.
                shared += self.across.shared(x + shared, y + shared, shared, limit - shared);
            }
        }
        shared
    }
}

/// The period of the `len` bases before `end`, if they hold it four times or more.
fn period_before(text: Text, end: usize, len: usize) -> Option<usize> {
    let start = end - len;
    let mut period = 1;
    while period <= len / 4 {
        let shared = text.shared(start, text, start + period, len - period);
        if shared == len - period {
            return Some(period);
        }
        // By the theorem of Fine and Wilf, no period is as short as a failed comparison.
        period = period.max(shared) + 1;
    }
    None
}

/// Ranges in which two texts are known to agree.
struct Diagonals<'a> {
    a: Text<'a>,
    b: Text<'a>,
    /// From a range's diagonal and its end in `a`, to its start. No two touch.
    known: BTreeMap<(usize, usize), usize>,
}

impl<'a> Diagonals<'a> {
    fn new(a: Text<'a>, b: Text<'a>) -> Self {
        Self { a, b, known: BTreeMap::new() }
    }

    /// As [`Comparer::shared`], but may stop anywhere after `enough` bases.
    fn shared(&mut self, x: usize, y: usize, enough: usize, limit: usize) -> usize {
        let diagonal = y.wrapping_sub(x);
        let goal = x + enough.min(limit);
        let (mut start, mut end) = (x, x);
        loop {
            let next = self.known.range((diagonal, end)..=(diagonal, usize::MAX)).next();
            let next = next.map(|(&(_, end), &start)| start..end);
            let stop = next.as_ref().map_or(goal, |next| next.start.min(goal)).max(end);
            end += self.a.shared(end, self.b, end.wrapping_add(diagonal), stop - end);
            let Some(next) = next.filter(|next| next.start <= end) else { break };
            if next.start <= x && next.end >= goal {
                return limit.min(next.end - x);
            }
            self.known.remove(&(diagonal, next.end));
            (start, end) = (start.min(next.start), next.end);
        }
        if end - start >= WORTH_KEEPING {
            if self.known.len() == KEPT {
                self.known.clear();
            }
            self.known.insert((diagonal, end), start);
        }
        limit.min(end - x)
    }
}
