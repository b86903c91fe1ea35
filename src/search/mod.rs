//! Queries on a loaded index.

mod exact;

/// Why a request was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum QueryError {}
