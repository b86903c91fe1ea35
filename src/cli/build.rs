//! `dublex build`.

use std::ffi::OsStr;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::ensure;
use clap::builder::{PathBufValueParser, TypedValueParser};
use dublex::Estimate;

use crate::console::{Console, Usage};
use crate::job::{self, Inputs, Job, Limits};
use crate::report::{self, Report};
use crate::size::Size;

const COMPRESSION_ENDINGS: &[&str] = &["gz", "gzip", "bgz", "bgzf", "bz2", "xz", "zst", "zstd"];
const SEQUENCE_ENDINGS: &[&str] =
    &["fa", "fasta", "fna", "fas", "fsa", "ffn", "frn", "mfa", "fq", "fastq"];

/// Index a genome
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dublex build genome.fa.gz
  dublex build chr*.fa -o human.dbx --memory 4G
  dublex build genome.fa.gz --dry-run")]
pub struct Args {
    /// The index [default: the first REF's name with .dbx for its endings, in the current folder]
    #[arg(short, long, value_name = "OUT")]
    #[arg(value_parser = PathBufValueParser::new().try_map(job::index_path))]
    output: Option<PathBuf>,

    #[command(flatten)]
    limits: Limits,

    /// Read the input, write nothing, and print the memory and disk that the build needs
    #[arg(long)]
    dry_run: bool,

    /// With --dry-run: print JSON, with sizes in bytes
    #[arg(long, requires = "dry_run")]
    json: bool,

    /// Replace OUT even if it is not a dublex index
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    inputs: Inputs,

    /// Write the time of each phase and the peak memory to FILE as JSON; `-` is standard output
    #[arg(long, value_name = "FILE", conflicts_with = "dry_run")]
    report: Option<PathBuf>,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<()> {
    let Inputs { references, rename_duplicates } = &args.inputs;
    let sources = args.inputs.sources()?;
    let job = Job::new(&args.limits, console);
    if args.dry_run {
        let estimate =
            job.run(|builder| builder.rename_duplicates(*rename_duplicates).estimate(sources))?;
        if let Some(ceiling) = job.ceiling.filter(|ceiling| ceiling.bytes < estimate.memory_min) {
            console.warn(ceiling.too_low_for(estimate.memory_min));
        }
        let text = if args.json { as_json(&estimate) } else { as_text(&estimate) };
        return Ok(writeln!(io::stdout(), "{text}")?);
    }

    let output = args.output.map_or_else(|| default_output(&references[0]), Ok)?;
    let report = args.report.map(|path| Report::new(path, references, &output, args.force));
    let report = report.transpose()?;
    let summary = job.run(|builder| {
        builder.rename_duplicates(*rename_duplicates).force(args.force).build(sources, &output)
    })?;
    if let Some(report) = report {
        report.write(&summary, job.ceiling, console)?;
    }
    job.sign_off(format_args!("wrote {}: {}", output.display(), job::contents(&summary)));
    Ok(())
}

fn default_output(input: &Path) -> anyhow::Result<PathBuf> {
    let is_pipe = job::is_dash(input)
        || ["/dev/stdin", "/dev/fd", "/proc/self/fd"].iter().any(|place| input.starts_with(place))
        || input.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
    ensure!(!is_pipe, Usage("a pipe gives the index no name; add -o NAME.dbx".into()));
    let name = input.file_name().unwrap_or_default();
    let mut name = without(without(name, COMPRESSION_ENDINGS), SEQUENCE_ENDINGS).to_owned();
    name.push(".dbx");
    Ok(name.into())
}

fn without<'a>(name: &'a OsStr, endings: &[&str]) -> &'a OsStr {
    let path = Path::new(name);
    match (path.file_stem(), path.extension()) {
        (Some(stem), Some(found)) if endings.iter().any(|it| found.eq_ignore_ascii_case(it)) => {
            stem
        }
        _ => name,
    }
}

fn as_text(estimate: &Estimate) -> String {
    format!(
        "genome             {}\n\
         memory to request  {}\n\
         least memory       {}\n\
         disk               {}",
        job::contents(&estimate.summary),
        Size(estimate.memory_default).as_request(),
        Size(estimate.memory_min).as_request(),
        Size(estimate.disk).as_request(),
    )
}

fn as_json(estimate: &Estimate) -> String {
    let mut json = report::counts(&estimate.summary);
    json["memory_min"] = estimate.memory_min.into();
    json["memory_default"] = estimate.memory_default.into();
    json["disk"] = estimate.disk.into();
    format!("{json:#}")
}
