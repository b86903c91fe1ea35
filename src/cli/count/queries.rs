//! The queries of `count` and `locate`: their options, and reading them a batch at a time.

use std::path::{Path, PathBuf};

use anyhow::Context;
use dublex::input::{QueryReader, Source};
use dublex::search::{Letters, MAX_MISMATCHES, QueryError, Search, Strands};
use dublex::{Error, Index};

use crate::console::{Console, Usage};
use crate::info::IndexArg;

/// For each thread, the queries and the bytes at which a batch is full.
const BATCH_QUERIES: usize = 8192;
const BATCH_BYTES: usize = 2 << 20;
/// The characters of a name that a message shows.
const SHOWN: usize = 60;

#[derive(Clone, Copy, clap::ValueEnum)]
enum StrandArg {
    Both,
    Forward,
    Reverse,
}

#[derive(clap::Args)]
pub struct QueryArgs {
    #[command(flatten)]
    index: IndexArg,

    /// DNA to search for, in either case; U is read as T
    #[arg(value_name = "PATTERN", required_unless_present = "file")]
    patterns: Vec<String>,

    /// Queries as FASTA, FASTQ or a pattern a line, compressed or not; `-` is standard input
    #[arg(short, long, value_name = "FILE")]
    file: Option<PathBuf>,

    /// The strands to search; a palindrome is a hit on each
    #[arg(long, value_enum, default_value = "both")]
    strand: StrandArg,

    /// Substitutions to allow, 0 to 3
    #[arg(short, long, value_name = "K", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u32).range(0..=i64::from(MAX_MISMATCHES)))]
    mismatches: u32,

    /// Let IUPAC letters in a query (N, R, Y, ...) match each base that they stand for
    #[arg(short, long)]
    degenerate: bool,
}

impl QueryArgs {
    /// Opens the index, unless a pattern on the command line is wrong.
    pub fn open_index(&self, console: &Console) -> anyhow::Result<Index> {
        for pattern in &self.patterns {
            if let Err(error) = Letters::of(pattern) {
                let is_file = Path::new(pattern).is_file();
                let hint = if is_file { "; a file of queries needs -f" } else { "" };
                return Err(Usage(format!("'{}': {error}{hint}", shorten(pattern))).into());
            } else if pattern == "-" {
                return Err(Usage("to read queries from standard input, use `-f -`".into()).into());
            }
        }
        Ok(self.index.open(console)?)
    }

    pub fn search<'a>(&self, index: &'a Index) -> Search<'a> {
        let strands = match self.strand {
            StrandArg::Both => Strands::Both,
            StrandArg::Forward => Strands::Forward,
            StrandArg::Reverse => Strands::Reverse,
        };
        index.search().strands(strands).mismatches(self.mismatches).degenerate(self.degenerate)
    }

    /// Calls `answer` with all queries, in order: the command line's, then the file's. The next
    /// batch is read meanwhile. If the file has a fault, the queries before it are still answered.
    pub fn each_batch(
        &self,
        console: &Console,
        mut answer: impl FnMut(&Batch) -> anyhow::Result<()> + Send,
    ) -> anyhow::Result<()> {
        let source = |path: &PathBuf| {
            if path.as_os_str() == "-" { Source::stdin() } else { Source::path(path) }
        };
        let mut reader = self.file.as_ref().map(source).map(QueryReader::new).transpose()?;
        let (mut batch, mut next) = (Batch::default(), Batch::default());
        let mut oddities = Oddities::default();
        for pattern in &self.patterns {
            batch.push(pattern, pattern.as_bytes(), &mut oddities)?;
        }
        let mut has_more = Ok(reader.is_some());
        while let (Ok(true), Some(reader)) = (&has_more, &mut reader) {
            let mut answered = Ok(());
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| answered = answer(&batch));
                has_more = next.refill(reader, &mut oddities);
            });
            answered?;
            std::mem::swap(&mut batch, &mut next);
        }
        answer(&batch)?;
        has_more?;
        reader.iter().flat_map(QueryReader::warnings).for_each(|warning| console.warn(warning));
        oddities.warn(self.degenerate, console);
        Ok(())
    }
}

/// Some queries: their names and letters, end to end.
#[derive(Default)]
pub struct Batch {
    bytes: Vec<u8>,
    /// Where each query's name starts, where its letters start, and where they end.
    queries: Vec<[usize; 3]>,
    longest_name: usize,
}

impl Batch {
    pub fn patterns(&self) -> Vec<&[u8]> {
        self.queries.iter().map(|&[_, start, end]| &self.bytes[start..end]).collect()
    }

    #[inline]
    pub fn name(&self, query: usize) -> &[u8] {
        let [start, end, _] = self.queries[query];
        &self.bytes[start..end]
    }

    pub fn longest_name(&self) -> usize {
        self.longest_name
    }

    /// Replaces the queries with the reader's next. Returns false at its end.
    fn refill(
        &mut self,
        reader: &mut QueryReader,
        oddities: &mut Oddities,
    ) -> anyhow::Result<bool> {
        self.bytes.clear();
        self.queries.clear();
        self.longest_name = 0;
        let threads = rayon::current_num_threads().min(64);
        while self.queries.len() < BATCH_QUERIES * threads
            && self.bytes.len() < BATCH_BYTES * threads
        {
            let Some(query) = reader.next_query()? else { return Ok(false) };
            self.push(query.name, query.letters, oddities)
                .with_context(|| format!("query '{}'", shorten(query.name)))?;
        }
        Ok(true)
    }

    fn push(
        &mut self,
        name: &str,
        mut letters: &[u8],
        oddities: &mut Oddities,
    ) -> dublex::Result<()> {
        match Letters::of(letters) {
            Ok(Letters::Bases) => {}
            Ok(Letters::Ambiguous) => oddities.ambiguous.note(name),
            Ok(_) => oddities.gapped.note(name),
            // Trimmed reads may be empty, which must not stop the rest. A gap matches nothing.
            Err(Error::Query(error)) if matches!(*error, QueryError::Empty { .. }) => {
                oddities.empty.note(name);
                letters = b"-";
            }
            Err(error) => return Err(error),
        }
        let start = self.bytes.len();
        self.bytes.extend(name.as_bytes());
        self.bytes.extend(letters);
        self.queries.push([start, start + name.len(), self.bytes.len()]);
        self.longest_name = self.longest_name.max(name.len());
        Ok(())
    }
}

/// The queries that cannot have hits.
#[derive(Default)]
struct Oddities {
    ambiguous: Tally,
    gapped: Tally,
    empty: Tally,
}

impl Oddities {
    fn warn(&self, degenerate: bool, console: &Console) {
        if !degenerate {
            let mend = "; to match them, add -d/--degenerate";
            self.ambiguous.warn("with ambiguity letters", mend, console);
        }
        self.gapped.warn("with X or a gap (-, ., *)", "; these match nothing", console);
        self.empty.warn("with an empty sequence", "", console);
    }
}

#[derive(Default)]
struct Tally {
    count: u64,
    first: String,
}

impl Tally {
    fn note(&mut self, name: &str) {
        if self.count == 0 {
            self.first = shorten(name);
        }
        self.count += 1;
    }

    fn warn(&self, kind: &str, remark: &str, console: &Console) {
        let Self { count, first } = self;
        match count {
            0 => {}
            1 => console.warn(format_args!("no hits for 1 query {kind} ('{first}'){remark}")),
            _ => console.warn(format_args!(
                "no hits for {count} queries {kind} (the first is '{first}'){remark}"
            )),
        }
    }
}

/// A name as a message shows it: a pattern can be very long, and hold anything.
fn shorten(name: &str) -> String {
    let end = name.char_indices().nth(SHOWN).map_or(name.len(), |(at, _)| at);
    format!("{}{}", name[..end].escape_debug(), if end < name.len() { "..." } else { "" })
}
