//! `dublex mems`.

mod lines;
mod plot;
mod svg;

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use dublex::Index;
use dublex::analysis::Mems;
use dublex::input::{QueryReader, Source};

use self::lines::{Format, Printer};
use self::plot::Plot;
use crate::Console;
use crate::info::IndexArg;

/// Find the maximal exact matches between query sequences and the index, on both strands
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dublex mems genome.dbx strain.fa.gz > matches.paf
  dublex mems genome.dbx strain.fa.gz -l 50 --unique --plot dots.svg > matches.paf")]
pub struct Args {
    #[command(flatten)]
    index: IndexArg,

    /// FASTA or FASTQ, compressed or not; - is standard input
    query: PathBuf,

    /// The least length of a match
    #[arg(short = 'l', long, value_name = "BASES", default_value = "20", value_parser = length)]
    min_length: u64,

    /// Keep only matches that occur once on the reference's forward strand (MUMmer's -mumreference)
    #[arg(long)]
    unique: bool,

    /// How to write the matches
    #[arg(long, default_value = "paf")]
    format: Format,

    /// Also draw a dot plot
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

/// Parses a number of bases.
pub fn length(text: &str) -> Result<u64, &'static str> {
    text.parse().ok().filter(|&bases| bases > 0).ok_or("give a whole number of bases, 1 or more")
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<()> {
    let index = args.index.open(console)?;
    let query = Some(&*args.query).filter(|path| path.as_os_str() != "-");
    if let Some(path) = &args.plot {
        check_plot_path(path, &args.index.path, query)?;
    }
    let mut plot = args.plot.as_ref().map(|_| Plot::new(&index)).transpose()?;
    let mut queries = QueryReader::new(query.map_or_else(Source::stdin, Source::path))?;
    let printer = Printer::new(&index, args.format)?;
    let mut out = io::stdout().lock();
    let mut printed = Ok(());
    let mems = Mems::new().min_len(args.min_length).unique(args.unique).monitor(console.monitor());
    mems.stream(&index, &mut queries, |groups| {
        let print = || if printed.is_ok() { printer.render(groups) } else { Ok(Vec::new()) };
        let (texts, ()) = rayon::join(print, || plot.iter_mut().for_each(|plot| plot.add(groups)));
        match texts?.iter().try_for_each(|text| out.write_all(text)) {
            // After `| head` the plot is still wanted, and whole.
            Err(cause) if plot.is_some() && cause.kind() == io::ErrorKind::BrokenPipe => {
                printed = Err(cause);
            }
            written => written?,
        }
        anyhow::Ok(())
    })?;
    queries.warnings().iter().for_each(|warning| console.warn(warning));
    if let Some((plot, path)) = plot.zip(args.plot.as_ref()) {
        let name = |path: &Path| path.file_name().unwrap_or_default().display().to_string();
        let picture = svg::draw(plot, &name(&args.index.path), &query.map_or("stdin".into(), name));
        fs::write(path, picture).with_context(|| cannot_write(path))?;
    }
    Ok(printed.and_then(|()| out.flush())?)
}

fn cannot_write(plot: &Path) -> String {
    format!("cannot write the plot {}", plot.display())
}

/// Fails now for what would fail, or do harm, after the work. No query path means standard input.
fn check_plot_path(plot: &Path, index: &Path, query: Option<&Path>) -> anyhow::Result<()> {
    if plot.as_os_str() == "-" {
        bail!(crate::console::Usage(
            "standard output takes the matches; give --plot a file".into()
        ));
    }
    let Ok(found) = fs::metadata(plot) else {
        // Only making the file shows that it can be made.
        let made = File::create(plot).and_then(|_| fs::remove_file(plot.canonicalize()?));
        return made.with_context(|| cannot_write(plot));
    };
    let stdin = || File::from(io::stdin().as_fd().try_clone_to_owned()?).metadata();
    let inputs = [fs::metadata(index), query.map_or_else(stdin, fs::metadata)];
    let is_plot = |input: &fs::Metadata| (input.dev(), input.ino()) == (found.dev(), found.ino());
    if found.is_file() && (inputs.iter().flatten().any(is_plot) || Index::open(plot).is_ok()) {
        bail!(
            "{} is an input or an index, and is not overwritten; give --plot another name",
            plot.display()
        );
    }
    // Opening a named pipe would wait for its reader, and closing it would send that reader away.
    if found.is_file() || found.is_dir() {
        File::options().write(true).open(plot).with_context(|| cannot_write(plot))?;
    }
    Ok(())
}
