//! Matches between genomes, and mappability.
