//! Choosing the seeds of a search with mismatches or degenerate letters.
//!
//! Cut a pattern into parts, and allow part `i` `e[i]` mismatches, where the `e[i] + 1` add up to
//! one more than the search allows. Then every hit keeps to the allowance of at least one part, and
//! so of any piece of that part: its **seed**. Few parts mean many spellings of each seed to look
//! up; many parts mean short seeds, with many false candidates. The cheapest cut is taken.

use std::ops::Range;

use super::pattern::Mask;
use crate::Index;
use crate::dna::packed::WINDOW;

/// The most spellings of one seed, which bounds the memory of a search.
const MAX_SPELLINGS: f64 = 65_536.0;
/// Costs, in checks of one candidate: a look into the table, and that with a binary search.
const TABLE_COST: f64 = 6.0;
const SEARCH_COST: f64 = 20.0;
/// What a letter tells, in twelfths of a bit, by the number of bases that it stands for.
const INFORMATION: [u64; 5] = [0, 24, 12, 5, 0];

/// At most [`WINDOW`] letters of a pattern, and the mismatches allowed in them.
#[derive(Clone, Debug)]
pub(super) struct Seed {
    pub letters: Range<usize>,
    pub allowed: u32,
    pub mask: Mask,
}

impl Seed {
    /// Calls `found` with every string that the seed matches, as a packed window.
    pub fn spell(&self, sets: &[u8], found: &mut impl FnMut(u64)) {
        fn from(
            sets: &[u8],
            mut at: usize,
            mut window: u64,
            spare: u32,
            found: &mut impl FnMut(u64),
        ) {
            while let Some(&set) = sets.get(at) {
                let with = move |code: u32| window | u64::from(code) << (62 - 2 * at);
                let first = set.trailing_zeros();
                if spare > 0 || !set.is_power_of_two() {
                    for code in (0..4).filter(|&code| code != first) {
                        if let Some(spare) = spare.checked_sub(u32::from(!set >> code & 1)) {
                            from(sets, at + 1, with(code), spare, found);
                        }
                    }
                }
                (window, at) = (with(first), at + 1);
            }
            found(window);
        }
        from(&sets[self.letters.clone()], 0, 0, self.allowed, found);
    }
}

/// Seeds that find every hit of a pattern, unless all would cost more than `budget`.
pub(super) fn choose(
    index: &Index,
    sets: &[u8],
    mismatches: u32,
    budget: u64,
) -> Option<Vec<Seed>> {
    let information = |set: u8| INFORMATION[set.count_ones() as usize];
    let total: u64 = sets.iter().map(|&set| information(set)).sum();
    let (mut best, mut lowest) = (None, budget as f64);
    for parts in (1..=mismatches + 1).rev() {
        let mut seeds = Vec::with_capacity(parts as usize);
        let (mut cost, mut start, mut told) = (0.0, 0, 0);
        for part in 1..=parts {
            let mut end = start;
            let share = total * u64::from(part) / u64::from(parts);
            while end < sets.len() && (told < share || part == parts) {
                told += information(sets[end]);
                end += 1;
            }
            let allowed = (mismatches + part) / parts - 1;
            let (letters, price) = cheapest_piece(index, sets, start..end, allowed);
            seeds.push((letters, allowed));
            (cost, start) = (cost + price, end);
        }
        if cost < lowest {
            (best, lowest) = (Some(seeds), cost);
        }
        // Long patterns end here: nothing beats one spelling a seed with next to no candidates.
        if lowest < (SEARCH_COST + 1.0) * f64::from(mismatches + 1) {
            break;
        }
    }
    let seed = |(letters, allowed): (Range<usize>, _)| Seed {
        mask: Mask::of(&sets[letters.clone()]),
        letters,
        allowed,
    };
    Some(best?.into_iter().map(seed).collect())
}

/// The piece of `part` that is the cheapest seed, with its cost in a random genome.
fn cheapest_piece(
    index: &Index,
    sets: &[u8],
    part: Range<usize>,
    allowed: u32,
) -> (Range<usize>, f64) {
    let mut best = (0..0, f64::INFINITY);
    // A piece that follows a plain base is no better than the one that starts with that base.
    for start in part.clone().filter(|&at| at == part.start || !sets[at - 1].is_power_of_two()) {
        // The spellings so far with at most 0, 1, 2 and 3 mismatches.
        let mut within = [1.0; 4];
        let mut rows_each = index.suffix_count() as f64;
        for end in start + 1..=part.end.min(start + WINDOW) {
            let matching = f64::from(sets[end - 1].count_ones());
            for spent in (1..=allowed as usize).rev() {
                within[spent] = within[spent] * matching + within[spent - 1] * (4.0 - matching);
            }
            within[0] *= matching;
            rows_each /= 4.0;
            let spellings = within[allowed as usize];
            if spellings > MAX_SPELLINGS {
                break;
            }
            // Real genomes repeat themselves, so a plain seed is made as long as it can be.
            let is_free = end - start <= index.lookup_depth() && spellings > 1.0;
            let lookup = if is_free { TABLE_COST } else { SEARCH_COST };
            // The rows of the whole pattern are hits, not candidates.
            let checks = if end - start == sets.len() { 0.0 } else { rows_each };
            let cost = spellings * (lookup + checks);
            if cost <= best.1 {
                best = (start..end, cost);
            }
        }
    }
    best
}
