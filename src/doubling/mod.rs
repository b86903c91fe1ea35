//! Prefix doubling.
