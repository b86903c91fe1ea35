//! A genome's suffixes, in order. `docs/design.md` tells why it is done this way.
//!
//! Doubling runs on a sample of the suffixes, the [anchors](anchors), until each has a class of
//! its own ([`sample`]). One last step then places every suffix by the pair (its first bases, the
//! class of a nearby anchor): a histogram gives buckets, which are filled and sorted a slab at a
//! time ([`slabs`]). The suffix array is never in memory as a whole.

mod anchors;
mod bucket;
mod filter;
mod keys;
mod oversize;
mod periodic;
mod radix;
mod refine;
mod sample;
mod scan;
mod settings;
mod slabs;
mod span;
mod suffixes;
mod text;
mod ties;

#[cfg(test)]
mod tests;

pub(crate) use anchors::{ANCHOR_RULE, Anchors, SLOT};
pub(crate) use bucket::{Array, Output};
pub(crate) use sample::classify_anchors;
pub(crate) use settings::{Footprint, Settings};
pub(crate) use slabs::Sorter;
pub(crate) use text::{Ends, Text};
