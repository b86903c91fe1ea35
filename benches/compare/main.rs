//! Times `dublex build` beside libsais and other indexers, as whole processes from FASTA to a
//! synced file, and checks that the suffix arrays are equal.
//!
//! A child's peak memory starts from its parent's, so this process stays small: whatever needs
//! memory runs in a copy of it (see [`Job`]).

mod chart;
mod check;
mod contenders;
mod disk;
mod measure;
mod peers;
mod table;
mod text;

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{CommandFactory, Parser, Subcommand};

use contenders::{Extra, Outcome};

/// Time `dublex build` beside libsais, and print Markdown tables
#[derive(Parser)]
#[command(
    bin_name = "cargo bench --bench compare --",
    after_help = "Example:\n  benches/genomes.py corpus ecoli chrX\n  \
                  cargo bench --bench compare -- corpus/*.fa --floor --with gzip --focus chrX"
)]
struct Options {
    /// Genomes of fewer than 2^31 bases, plain or gzipped
    #[arg(value_name = "FASTA", required = true)]
    genomes: Vec<PathBuf>,

    /// Runs of each job, taken in turns
    #[arg(short, long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,

    /// Threads for dublex; libsais gets the better of this many and one
    #[arg(short, long, default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..))]
    threads: u16,

    /// Also time reading the input and writing and syncing as many bytes as the index has
    #[arg(long)]
    floor: bool,

    /// More jobs, separated by commas
    #[arg(long, value_name = "JOBS", value_delimiter = ',')]
    with: Vec<Extra>,

    /// Run the jobs of --with on this genome only (its file name up to the first dot)
    #[arg(long, value_name = "NAME")]
    focus: Option<String>,

    /// Draw time against memory, for the genome in focus or else the first
    #[arg(long, value_name = "FILE.svg")]
    chart: Option<PathBuf>,

    /// Do not compare the suffix arrays
    #[arg(long)]
    no_check: bool,

    /// The folder, and so the disk, that outputs are written to
    #[arg(long, default_value = env!("CARGO_TARGET_TMPDIR"))]
    dir: PathBuf,

    /// The dublex to time
    #[arg(long, value_name = "PROGRAM", default_value = env!("CARGO_BIN_EXE_dublex"))]
    dublex: PathBuf,

    /// Cargo passes this to benchmarks.
    #[arg(long, hide = true)]
    bench: bool,
}

/// What this program does when it runs itself, after the argument [`JOB`].
#[derive(Parser)]
#[command(no_binary_name = true)]
struct Child {
    #[command(subcommand)]
    job: Job,
}

const JOB: &str = "--job";

#[derive(Subcommand)]
enum Job {
    Libsais { fasta: PathBuf, output: PathBuf, threads: u16 },
    Doubling { fasta: PathBuf, output: PathBuf, threads: u16 },
    Floor { fasta: PathBuf, output: PathBuf, index: PathBuf, way: disk::Way },
    Letters { fasta: PathBuf },
    Check { fasta: PathBuf, libsais: PathBuf, index: PathBuf, dublex: PathBuf },
}

fn run_job(job: Job) -> Result<()> {
    match job {
        Job::Libsais { fasta, output, threads } => peers::libsais(&fasta, &output, threads),
        Job::Doubling { fasta, output, threads } => peers::doubling(&fasta, &output, threads),
        Job::Floor { fasta, output, index, way } => {
            peers::floor(&fasta, &output, index.metadata()?.len(), way)
        }
        Job::Letters { fasta } => Ok(write!(io::stdout(), "{}", text::letters(&fasta)?)?),
        Job::Check { fasta, libsais, index, dublex } => {
            check::equal_arrays(&fasta, &libsais, &index, &dublex)
        }
    }
}

fn compare(options: &Options) -> Result<()> {
    let names: Vec<String> = options.genomes.iter().map(|path| contenders::name(path)).collect();
    let focus = match &options.focus {
        Some(name) => names.iter().position(|known| known == name),
        None => Some(0),
    };
    let focus = focus.with_context(|| format!("--focus must be one of {}", names.join(", ")))?;
    for genome in &options.genomes {
        ensure!(genome.is_file(), "{} is not a file", genome.display());
    }
    contenders::find_programs(&options.with)?;

    let mut outcomes: Vec<Outcome> = Vec::new();
    // What was measured before a failure is still worth printing.
    let finished = options.genomes.iter().enumerate().try_for_each(|(at, genome)| {
        let extras = if options.focus.is_none() || at == focus { &options.with[..] } else { &[] };
        let outcome = contenders::race(genome, extras, options);
        outcome.map(|outcome| outcomes.push(outcome)).with_context(|| names[at].clone())
    });
    if !outcomes.is_empty() {
        io::stdout().write_all(table::markdown(&outcomes, options).as_bytes())?;
    }
    if let (Some(path), Some(outcome)) = (&options.chart, outcomes.get(focus)) {
        std::fs::write(path, chart::svg(outcome))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    finished
}

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    if arguments.first().is_some_and(|first| first == JOB) {
        return run_job(Child::parse_from(&arguments[1..]).job);
    }
    // `cargo test --all-targets` and a bare `cargo bench` run this program too.
    if arguments.len() < 2 || !arguments.iter().any(|argument| argument == "--bench") {
        eprint!("{}", Options::command().render_help());
        return Ok(());
    }
    compare(&Options::parse())
}
