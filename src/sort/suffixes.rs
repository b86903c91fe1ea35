//! Compares two suffixes: by their bases until they share an anchor, then by its classes.

use std::cmp::Ordering;

use super::span::{Portable, SPAN, Source, Spans};
use super::{Anchors, Text};

#[derive(Clone, Copy)]
pub(super) struct Suffixes<'a> {
    pub text: &'a Text<'a>,
    pub anchors: &'a Anchors,
}

/// How far some suffixes are known to agree: padded with A, in `depth` bases. The first `shared`
/// of these are real in all of them. A suffix has one base at least, so `shared` starts at 1.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub shared: usize,
    pub depth: usize,
}

impl Known {
    #[inline(always)]
    pub fn after_span(self) -> Self {
        Self { shared: self.depth + SPAN, depth: self.depth + SPAN }
    }
}

impl Suffixes<'_> {
    /// The anchors must have their classes.
    pub fn compare(&self, a: usize, b: usize) -> Ordering {
        if a == b {
            return Ordering::Equal;
        }
        let mut known = Known { shared: 1, depth: 0 };
        loop {
            if let Some(smaller) = self.is_smaller(Portable, a, b, known) {
                return if smaller { Ordering::Less } else { Ordering::Greater };
            }
            known = known.after_span();
            if let Some(distance) = self.anchors.shared(a, known.shared) {
                return self.anchors.class(a + distance).cmp(&self.anchors.class(b + distance));
            }
        }
    }

    /// Whether `a` comes before `b`, unless they share one more span.
    #[inline(always)]
    pub fn is_smaller(&self, spans: impl Spans, a: usize, b: usize, known: Known) -> Option<bool> {
        let (text, Known { shared, depth }) = (self.text, known);
        let pivot = spans.load(Source::new(text.packed, b + depth));
        let exit = spans.exit(Source::new(text.packed, a + depth), &pivot);
        let (len_a, len_b) = (shared + text.room(a + shared), shared + text.room(b + shared));
        if depth + exit.same() >= len_a.min(len_b) {
            return Some((len_a, a) < (len_b, b));
        }
        (!exit.stays()).then_some(exit.is_below())
    }
}
