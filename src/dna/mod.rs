//! The genome in memory.
//!
//! Two coordinates are in use. A **position** counts every letter of the records laid end to end.
//! An **offset** counts bases only, so that a run of N takes no room. A **stretch** is a maximal
//! run of bases within one record; the table of stretches translates between the two.

pub(crate) mod alphabet;
mod genome;
pub(crate) mod packed;

pub(crate) use genome::{Census, Genome, MAX_BASES, MAX_LETTERS, MAX_RECORDS};
