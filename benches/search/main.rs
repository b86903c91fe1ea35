//! Times `dublex locate` beside genedex and bowtie, checks that the hits are equal, and times one
//! `dublex count`.

mod genome;

use std::fs::{self, File};
use std::hint::black_box;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::{CommandFactory, Parser, ValueEnum};
use genedex::{FmIndexConfig, alphabet};

use genome::Genome;

/// Time dublex's searches beside genedex and bowtie
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench search --")]
struct Options {
    /// A genome of fewer than 2^31 letters, plain or gzipped
    #[arg(value_name = "FASTA")]
    genome: Option<PathBuf>,

    /// Runs of each job, taken in turns
    #[arg(short, long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,

    /// Threads for dublex and bowtie in the search with mismatches
    #[arg(short, long, default_value_t = 1)]
    threads: u16,

    /// The parts to run, separated by commas
    #[arg(long, value_delimiter = ',', default_value = "exact,mismatches,count")]
    only: Vec<Part>,

    /// The folder for indexes, queries and hits; bowtie's index is kept there between runs
    #[arg(long, default_value = concat!(env!("CARGO_TARGET_TMPDIR"), "/search"))]
    dir: PathBuf,

    /// Cargo passes this to benchmarks, and not to tests.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// A million 50-mers, beside genedex
    Exact,
    /// A thousand 20-mers with three mismatches, beside bowtie
    Mismatches,
    /// One pattern
    Count,
}

/// A hit: query, record, start, whether it is on the reverse strand, and mismatches.
type Hit = (u32, u32, u32, bool, u8);

struct Bench {
    options: Options,
    genome: Genome,
    index: PathBuf,
}

fn main() -> Result<()> {
    // `cargo test` runs this too, with the arguments of a test harness.
    let options = std::env::args().any(|arg| arg == "--bench").then(Options::parse);
    let Some((Some(path), options)) = options.map(|options| (options.genome.clone(), options))
    else {
        eprintln!("{}", Options::command().render_help());
        return Ok(());
    };
    fs::create_dir_all(&options.dir)?;
    let genome = Genome::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
    let bench = Bench { index: options.dir.join("genome.dbx"), options, genome };
    seconds(dublex("build").arg(&path).arg("-o").arg(&bench.index), None)?;
    // A build writes past the page cache, and genedex's index is in memory.
    io::copy(&mut File::open(&bench.index)?, &mut io::sink())?;
    println!("{}; best and median of {} runs", path.display(), bench.options.runs);
    for part in &bench.options.only {
        match part {
            Part::Exact => bench.exact()?,
            Part::Mismatches => bench.mismatches()?,
            Part::Count => bench.count()?,
        }
    }
    Ok(fs::remove_file(&bench.index)?)
}

impl Bench {
    fn exact(&self) -> Result<()> {
        let queries = self.genome.draw(1_000_000, 50)?;
        let mut ours = self.locate(&queries, "--strand forward -t 1")?;
        let peer = FmIndexConfig::<i32>::new()
            .lookup_table_depth(10)
            .construct_index(self.genome.sequences(), alphabet::ascii_dna_with_n());
        let mut peer_file = Vec::new();
        peer.save_to_writer(&mut peer_file)?;
        let peer_bytes = std::mem::take(&mut peer_file).len();

        let their_hits = || peer.locate_many(queries.iter().copied());
        let times = self.in_turns(&mut ours, || {
            let start = Instant::now();
            black_box(their_hits().flatten().fold(0, |sum, hit| sum ^ hit.text_id ^ hit.position));
            Ok(start.elapsed().as_secs_f64())
        })?;
        let numbered = (0..).zip(their_hits()).flat_map(|(query, hits)| {
            hits.map(move |hit| (query, hit.text_id as u32, hit.position as u32, false, 0))
        });
        let hits = self.same_hits(numbered.collect())?;

        println!("\n1,000,000 50-mers, forward strand, 1 thread: {hits} hits, equal");
        report(["dublex locate, whole process", "genedex locate_many alone"], times);
        let ours = fs::metadata(&self.index)?.len() as f64 / 1e6;
        println!("  index: dublex {ours:.0} MB, genedex {:.0} MB", peer_bytes as f64 / 1e6);
        Ok(())
    }

    fn mismatches(&self) -> Result<()> {
        let threads = self.options.threads.to_string();
        let mut ours = self.locate(&self.genome.draw(1000, 20)?, &format!("-m 3 -t {threads}"))?;
        let mut bowtie = Command::new("bowtie");
        bowtie.args(["-v", "3", "-a", "-f", "--suppress", "5,6,7", "-p", &threads, "-x"]);
        bowtie.arg(self.bowtie_index()?).arg(self.file("queries.fa"));
        let output = self.file("bowtie.tsv");
        let times = self.in_turns(&mut ours, || seconds(&mut bowtie, Some(&output)))?;
        let theirs = read_hits(&output, |fields| {
            let &[query, strand, record, start, changes] = fields else { return None };
            self.hit([query, record, start, strand], changes.matches('>').count() as u8)
        })?;
        let hits = self.same_hits(theirs)?;

        println!("\n1,000 20-mers, 3 mismatches, both strands, -t {threads}: {hits} hits, equal");
        report(["dublex locate -m 3", "bowtie -v 3 -a"], times);
        Ok(())
    }

    fn count(&self) -> Result<()> {
        let mut times = Vec::new();
        for pattern in self.genome.draw(21, 20)? {
            let mut command = dublex("count");
            times.push(seconds(command.arg(&self.index).arg(str::from_utf8(pattern)?), None)?);
        }
        let [best, median] = best_and_median(times).map(|seconds| 1e3 * seconds);
        println!("\nOne count of a 20-mer, whole process, 21 runs: {best:.1} ms, {median:.1} ms");
        Ok(())
    }

    fn file(&self, name: &str) -> PathBuf {
        self.options.dir.join(name)
    }

    /// Writes the queries, named by their numbers, and gives the command that locates them.
    fn locate(&self, queries: &[&[u8]], options: &str) -> Result<Command> {
        let named = queries.iter().enumerate().map(|(number, letters)| (number, *letters));
        genome::write_fasta(&self.file("queries.fa"), named)?;
        let mut command = dublex("locate");
        command.arg(&self.index).arg("-f").arg(self.file("queries.fa")).args(options.split(' '));
        Ok(command)
    }

    /// Built once for each genome, as it takes minutes.
    fn bowtie_index(&self) -> Result<PathBuf> {
        let prefix = self.file(&format!("bowtie-{:08x}", self.genome.checksum()));
        let (fasta, finished) = (prefix.with_extension("fa"), prefix.with_extension("done"));
        if !finished.exists() {
            eprintln!("building bowtie's index, {}", prefix.display());
            genome::write_fasta(&fasta, self.genome.records())?;
            seconds(Command::new("bowtie-build").arg("-q").args([&fasta, &prefix]), None)?;
            fs::remove_file(fasta)?;
            File::create(finished)?;
        }
        Ok(prefix)
    }

    fn in_turns(
        &self,
        ours: &mut Command,
        mut theirs: impl FnMut() -> Result<f64>,
    ) -> Result<[Vec<f64>; 2]> {
        let mut times = [Vec::new(), Vec::new()];
        for _ in 0..self.options.runs {
            times[0].push(seconds(ours, Some(&self.file("hits.bed")))?);
            times[1].push(theirs()?);
        }
        Ok(times)
    }

    fn hit(&self, [query, record, start, strand]: [&str; 4], mismatches: u8) -> Option<Hit> {
        let record = self.genome.number_of(record)?;
        Some((query.parse().ok()?, record, start.parse().ok()?, strand == "-", mismatches))
    }

    /// Checks that dublex wrote exactly these hits, and in order. Returns their number.
    fn same_hits(&self, mut theirs: Vec<Hit>) -> Result<usize> {
        let ours = read_hits(&self.file("hits.bed"), |fields| {
            let &[record, start, _, query, mismatches, strand] = fields else { return None };
            self.hit([query, record, start, strand], mismatches.parse().ok()?)
        })?;
        theirs.sort_unstable();
        ensure!(
            ours == theirs,
            "the hits differ: dublex has {}, its peer {}",
            ours.len(),
            theirs.len()
        );
        Ok(ours.len())
    }
}

fn dublex(subcommand: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dublex"));
    command.args([subcommand, "-q"]);
    command
}

/// The time of a whole process, with its standard output going to a new file or a pipe.
fn seconds(command: &mut Command, output: Option<&Path>) -> Result<f64> {
    if let Some(path) = output {
        command.stdout(File::create_new(path).or_else(|_| {
            fs::remove_file(path)?;
            File::create_new(path)
        })?);
    }
    let start = Instant::now();
    let ended = command.output().with_context(|| format!("cannot run {command:?}"))?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(ended.status.success(), "{command:?}: {}", String::from_utf8_lossy(&ended.stderr));
    Ok(seconds)
}

/// Reads a table of hits, and deletes it.
fn read_hits(path: &Path, parse: impl Fn(&[&str]) -> Option<Hit>) -> Result<Vec<Hit>> {
    let mut hits = Vec::new();
    for line in BufReader::new(File::open(path)?).lines() {
        let line = line?;
        let hit = parse(&line.split('\t').collect::<Vec<_>>());
        hits.push(hit.with_context(|| format!("{}: not a hit: {line}", path.display()))?);
    }
    fs::remove_file(path)?;
    Ok(hits)
}

fn best_and_median(mut times: Vec<f64>) -> [f64; 2] {
    times.sort_by(f64::total_cmp);
    [times[0], times[(times.len() - 1) / 2].midpoint(times[times.len() / 2])]
}

fn report(names: [&str; 2], times: [Vec<f64>; 2]) {
    let [ours, theirs] = times.map(best_and_median);
    for (name, [best, median]) in names.into_iter().zip([ours, theirs]) {
        println!("  {name:30}{best:8.3} s{median:8.3} s");
    }
    println!(
        "  {:30}{:8.1} x{:8.1} x",
        "speed of dublex",
        theirs[0] / ours[0],
        theirs[1] / ours[1]
    );
}
