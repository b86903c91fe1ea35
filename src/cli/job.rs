//! What `build` and the steps of `shard` share: inputs, the memory ceiling, and a clean stop.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use anyhow::{anyhow, ensure};
use dublex::input::Source;
use dublex::{Builder, Error, Monitor, Phase, Summary};

use crate::allocation::{Ceiling, Origin};
use crate::console::{Console, Usage};
use crate::size::Size;
use crate::{report, signals};

#[derive(clap::Args)]
pub struct Inputs {
    /// FASTA or FASTQ files, compressed or not; `-` is standard input
    #[arg(value_name = "REF", required = true)]
    pub references: Vec<PathBuf>,

    /// Call a repeated record name NAME_2, NAME_3 and so on, instead of refusing it
    #[arg(long)]
    pub rename_duplicates: bool,
}

impl Inputs {
    pub fn sources(&self) -> anyhow::Result<Vec<Source>> {
        let dashes = self.references.iter().filter(|path| is_dash(path)).count();
        ensure!(dashes < 2, Usage("standard input (-) can be read only once".into()));
        let source =
            |path: &PathBuf| if is_dash(path) { Source::stdin() } else { Source::path(path) };
        Ok(self.references.iter().map(source).collect())
    }
}

pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Parses `-o`.
pub fn index_path(path: PathBuf) -> Result<PathBuf, &'static str> {
    if is_dash(&path) {
        Err("an index cannot go to standard output; name a file")
    } else {
        Ok(path)
    }
}

#[derive(clap::Args)]
pub struct Limits {
    /// Ceiling on the whole process's memory, such as 160M or 4G [default: the job's allocation]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Size>,
}

pub struct Job<'a> {
    pub ceiling: Option<Ceiling>,
    console: &'a Console,
}

impl<'a> Job<'a> {
    pub fn new(limits: &Limits, console: &'a Console) -> Self {
        let ceiling = Ceiling::find(limits.memory);
        if let (Some(ceiling), Some(slurm)) = (ceiling, Ceiling::of_slurm())
            && ceiling.bytes > slurm.bytes
        {
            console.warn(format_args!(
                "--memory allows more than the {} that Slurm gave this job, which may kill it",
                Size(slurm.bytes)
            ));
        }
        Self { ceiling, console }
    }

    /// Makes one call to a builder that shows its progress, keeps the ceiling and stops on a signal.
    pub fn run<T>(&self, call: impl FnOnce(Builder) -> dublex::Result<T>) -> anyhow::Result<T> {
        let (watcher, warner) = (self.console.clone(), self.console.clone());
        let monitor = Monitor::new().on_progress(move |progress| {
            // No file is made before another phase is announced.
            signals::must_unwind(progress.phase != Phase::Read);
            watcher.advance(progress);
        });
        signals::cancel_on_interrupt(&monitor)?;
        let builder = Builder::new().monitor(monitor).on_warning(move |it| warner.warn(it));
        let result = call(match self.ceiling {
            Some(ceiling) => builder.memory(ceiling.bytes),
            None => builder,
        });
        self.console.end_progress();
        signals::die_if_interrupted();
        result.map_err(|error| match (&error, self.ceiling) {
            (Error::MemoryLimit { needed, .. }, Some(ceiling))
                if ceiling.origin != Origin::Flag =>
            {
                anyhow!(ceiling.too_low_for(*needed))
            }
            _ => error.into(),
        })
    }

    /// The last line: what was done, and what it took.
    pub fn sign_off(&self, done: impl Display) {
        let seconds = self.console.elapsed().as_secs_f64();
        let peak = Size(report::peak_memory());
        self.console.note(format_args!("{done}, {seconds:.2} s, peak memory {peak}"));
    }
}

/// Such as `2 records, 900 bases`.
pub fn contents(summary: &Summary) -> String {
    let text =
        format!("{}, {}", counted(summary.records, "record"), counted(summary.bases, "base"));
    if summary.letters == summary.bases {
        text
    } else {
        format!("{text} in {} letters", summary.letters)
    }
}

pub fn counted(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
