//! `dublex locate`.

use std::num::NonZeroU64;

use dublex::search::{Hit, Strand};

use crate::Console;
use crate::count::lines::Lines;
use crate::count::queries::{Batch, QueryArgs};

/// List the hits of patterns, as BED
///
/// Prints a line for each hit: record, start (0-based), end, query name, mismatches and strand.
/// The lines are ordered by query, record, start, and then + before -.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dublex locate genome.dbx GATTACAGATTACA
  dublex locate genome.dbx -f reads.fq.gz --max-hits 10 > hits.bed
  dublex locate genome.dbx -d -m 3 GAGTCCGAGCAGAAGAAGAANGG")]
pub struct Args {
    #[command(flatten)]
    queries: QueryArgs,

    /// Keep only each query's first N hits [default: all]
    #[arg(long, value_name = "N")]
    max_hits: Option<NonZeroU64>,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<()> {
    let index = args.queries.open_index(console)?;
    let max_hits = args.max_hits.map_or(u64::MAX, NonZeroU64::get);
    let search = args.queries.search(&index).max_hits(max_hits);
    let (mut lines, mut cut) = (Lines::default(), 0);
    args.queries.each_batch(console, |batch| {
        let outcome = search.locate_each(&batch.patterns(), |hits| {
            let longest_record = hits.iter().map(|hit| hit.name.len()).max().unwrap_or(0);
            let name_bytes = longest_record + batch.longest_name();
            anyhow::Ok(lines.print(hits, name_bytes, |hits, text| write_bed(hits, batch, text))?)
        })?;
        cut += outcome.cut;
        Ok(lines.flush()?)
    })?;
    if cut > 0 {
        let queries = if cut == 1 { "query" } else { "queries" };
        console.warn(format_args!("--max-hits {max_hits} cut the hits of {cut} {queries}"));
    }
    Ok(())
}

fn write_bed(hits: &[Hit], batch: &Batch, text: &mut Vec<u8>) {
    let mut digits = itoa::Buffer::new();
    for hit in hits {
        text.extend(hit.name.as_bytes());
        for number in [hit.start, hit.end] {
            text.push(b'\t');
            text.extend(digits.format(number).as_bytes());
        }
        text.push(b'\t');
        text.extend(batch.name(hit.pattern));
        let strand = if hit.strand == Strand::Forward { b'+' } else { b'-' };
        text.extend([b'\t', b'0' + hit.mismatches as u8, b'\t', strand, b'\n']);
    }
}
