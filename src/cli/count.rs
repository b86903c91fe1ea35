//! `dublex count`.

// `locate` shares these.
pub mod lines;
pub mod queries;

use crate::Console;
use lines::Lines;
use queries::QueryArgs;

/// Count the hits of patterns
///
/// Prints a line for each query, in input order: its name, a tab, and its number of hits.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dublex count genome.dbx GATTACA TTAGGG
  dublex count genome.dbx -f guides.fa -m 3
  dublex count genome.dbx -d GTGYCAGCMGCCGCGGTAA")]
pub struct Args {
    #[command(flatten)]
    queries: QueryArgs,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<()> {
    let index = args.queries.open_index(console)?;
    let search = args.queries.search(&index);
    let mut lines = Lines::default();
    args.queries.each_batch(console, |batch| {
        let counts: Vec<_> =
            search.count_many(&batch.patterns())?.into_iter().enumerate().collect();
        lines.print(&counts, batch.longest_name(), |counts, text| {
            for &(query, count) in counts {
                text.extend(batch.name(query));
                text.push(b'\t');
                text.extend(itoa::Buffer::new().format(count).as_bytes());
                text.push(b'\n');
            }
        })?;
        Ok(lines.flush()?)
    })
}
