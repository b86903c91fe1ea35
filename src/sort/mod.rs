//! A genome's suffixes, in order.
