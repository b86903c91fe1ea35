//! Listing hits in order, on all threads, in bounded memory.
//!
//! Patterns are taken a batch at a time, and a batch is cut into groups of about equal work. The
//! threads take groups in order and sort their hits, until they hold enough; those hits are handed
//! on, and the threads go on. A pattern with too many hits to hold is left to a [`Scan`].

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::hit::{self, Hit, Place};
use super::inexact::Candidates;
use super::scan::Scan;
use super::{Lookup, Outcome, Search, Strand};
use crate::{Error, Result};

/// For each thread: the patterns of a batch, the hits after which it takes no further group, and
/// the hits of one call of the visitor.
const BATCH: usize = 4096;
const HELD: usize = 1 << 16;
const RUN: usize = 4096;
/// The work of a group, in exact patterns and their hits.
const GROUP: u64 = 4096;
/// The most hits of one pattern that are sorted in memory.
const MAX_SORTED: u64 = 1 << 21;
/// Sorting one hit takes about as long as scanning this many bases.
const BASES_PER_HIT: u64 = 16;

/// What became of a group of patterns.
enum Found {
    /// Their hits, in order, and how many of them had more than are kept.
    Sorted { places: Vec<Place>, cut: u64 },
    /// The group is this one pattern, which has too many hits to sort.
    TooMany(usize),
}

impl<'a> Search<'a> {
    pub(super) fn stream<P, E>(
        &self,
        patterns: &[P],
        visit: &mut impl FnMut(&[Hit<'a>]) -> Result<(), E>,
    ) -> Result<Outcome, E>
    where
        P: AsRef<[u8]> + Sync,
        E: From<Error>,
    {
        self.check_options()?;
        let threads = rayon::current_num_threads();
        let batch_len = (BATCH * threads).min(Place::PATTERNS);
        let (mut outcome, mut hits) = (Outcome::default(), Vec::new());
        for (number, batch) in patterns.chunks(batch_len).enumerate() {
            let first = number * batch_len;
            let mut deliver = |places: &[Place]| {
                outcome.hits += places.len() as u64;
                places.chunks(RUN * threads).try_for_each(|places| {
                    hits.resize(hits.len().max(places.len()), Hit::default());
                    let pieces = places.par_chunks(RUN).zip(hits.par_chunks_mut(RUN));
                    pieces.try_for_each(|(places, hits)| {
                        hit::describe(self.index, batch, first, places, hits)
                    })?;
                    visit(&hits[..places.len()])
                })
            };
            let lookups = self.look_up(batch, first)?;
            let groups = self.groups(&lookups);
            let (mut done, mut cut, mut ready) = (0, 0, Vec::new());
            while done < groups.len() {
                for found in self.take_groups(batch, &lookups, &groups[done..])? {
                    match found {
                        Found::Sorted { places, cut: more } => {
                            ready.extend(places);
                            cut += more;
                        }
                        Found::TooMany(number) => {
                            deliver(&std::mem::take(&mut ready))?;
                            cut +=
                                self.stream_scan(batch[number].as_ref(), number, &mut deliver)?;
                        }
                    }
                    done += 1;
                }
                deliver(&ready)?;
                ready.clear();
            }
            outcome.cut += cut;
        }
        Ok(outcome)
    }

    /// A pattern that is not exact, or has many hits, is a group of its own.
    fn groups(&self, lookups: &[Lookup]) -> Vec<Range<usize>> {
        let (mut groups, mut start, mut work) = (Vec::new(), 0, 0);
        for (number, lookup) in lookups.iter().enumerate() {
            let more = lookup.count().map_or(GROUP, |hits| hits + 1);
            if work + more > GROUP && number > start {
                groups.push(start..number);
                (start, work) = (number, 0);
            }
            work += more;
        }
        groups.push(start..lookups.len());
        groups
    }

    /// Searches one or more of `groups`, from the first on.
    fn take_groups(
        &self,
        batch: &[impl AsRef<[u8]> + Sync],
        lookups: &[Lookup],
        groups: &[Range<usize>],
    ) -> Result<Vec<Found>> {
        let threads = rayon::current_num_threads().min(groups.len());
        let (next, held) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let work = |_| {
            let mut taken = Vec::new();
            while held.load(Relaxed) < HELD * threads {
                let number = next.fetch_add(1, Relaxed);
                let Some(group) = groups.get(number) else { break };
                let found = match lookups[group.start] {
                    Lookup::Inexact => {
                        self.sort_inexact(batch[group.start].as_ref(), group.start)?
                    }
                    Lookup::Rows(_) => self.sort_rows(lookups, group.clone())?,
                };
                if let Found::Sorted { places, .. } = &found {
                    held.fetch_add(places.capacity(), Relaxed);
                }
                taken.push((number, found));
            }
            Ok(taken)
        };
        let taken: Result<Vec<_>> =
            (0..threads).into_par_iter().with_max_len(1).map(work).collect();
        let mut taken: Vec<_> = taken?.into_iter().flatten().collect();
        taken.sort_by_key(|&(number, _)| number);
        Ok(taken.into_iter().map(|(_, found)| found).collect())
    }

    fn sort_rows(&self, lookups: &[Lookup], group: Range<usize>) -> Result<Found> {
        let total: u64 = lookups[group.clone()].iter().filter_map(Lookup::count).sum();
        if total > (self.index.suffix_count() / BASES_PER_HIT).clamp(GROUP, MAX_SORTED) {
            return Ok(Found::TooMany(group.start));
        }
        let (mut places, mut cut) = (Vec::with_capacity(total as usize), 0);
        for number in group {
            if let Some(Lookup::Rows(ahead)) = lookups.get(number + 16) {
                ahead.iter().for_each(|rows| self.index.prefetch_row(rows.start));
            }
            let Lookup::Rows(intervals) = &lookups[number] else { continue };
            let first = places.len();
            for (rows, strand) in intervals.iter().zip([Strand::Forward, Strand::Reverse]) {
                self.index.each_offset(rows.clone(), |offset| {
                    places.push(Place::new(offset, strand, 0).of_pattern(number));
                })?;
            }
            cut += self.sort_and_cut(&mut places, first);
        }
        Ok(Found::Sorted { places, cut })
    }

    fn sort_inexact(&self, letters: &[u8], number: usize) -> Result<Found> {
        let mut places = Vec::new();
        for pattern in &self.on_each_strand(letters) {
            let keep = |place: Place| {
                places.push(place.of_pattern(number));
                (places.len() as u64) < MAX_SORTED
            };
            match Candidates::find(self.index, pattern, self.mismatches)? {
                Some(candidates) if candidates.check(keep)? => {}
                _ => return Ok(Found::TooMany(number)),
            }
        }
        let cut = self.sort_and_cut(&mut places, 0);
        Ok(Found::Sorted { places, cut })
    }

    /// Orders one pattern's hits, which start at `first`. Returns 1 if some had to go.
    #[inline]
    fn sort_and_cut(&self, places: &mut Vec<Place>, first: usize) -> u64 {
        let is_cut = (places.len() - first) as u64 > self.max_hits;
        if is_cut {
            places[first..].select_nth_unstable(self.max_hits as usize);
            places.truncate(first + self.max_hits as usize);
        }
        places[first..].sort_unstable();
        is_cut.into()
    }

    /// Delivers one pattern's hits from a scan. Returns 1 if some had to go.
    fn stream_scan<E: From<Error>>(
        &self,
        letters: &[u8],
        number: usize,
        deliver: &mut impl FnMut(&[Place]) -> Result<(), E>,
    ) -> Result<u64, E> {
        let scan = Scan::new(self.index, &self.on_each_strand(letters), self.mismatches);
        let (mut next, mut wave, mut room) = (0, 1, self.max_hits);
        while next < scan.chunks() {
            let chunks = next..scan.chunks().min(next + wave);
            // The first chunk may hold all the hits that are wanted, so the waves start small.
            (next, wave) = (chunks.end, (2 * wave).min(4 * rayon::current_num_threads() as u64));
            let found: Result<Vec<_>> = chunks.into_par_iter().map(|at| scan.places(at)).collect();
            let found = found?;
            let all = found.iter().flatten().map(|place| place.of_pattern(number));
            let places: Vec<_> = all.take(room as usize).collect();
            deliver(&places)?;
            if found.iter().map(Vec::len).sum::<usize>() > places.len() {
                return Ok(1);
            }
            room -= places.len() as u64;
        }
        Ok(0)
    }
}
