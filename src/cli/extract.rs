//! `dublex extract`.

use std::fmt::Arguments;
use std::fs::File;
use std::io::{self, BufWriter, StdoutLock, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use dublex::extract::{BedReader, Region, RegionError};
use dublex::{Error, Index};

use crate::Console;
use crate::info::IndexArg;

/// Print records, or parts of them, as FASTA
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dublex extract genome.dbx chr1:1,000-2,000 chrM
  dublex extract genome.dbx --bed hits.bed
  dublex extract genome.dbx > genome.fa")]
pub struct Args {
    #[command(flatten)]
    index: IndexArg,

    /// NAME, NAME:START or NAME:START-END: from 1, inclusive [default: every record]
    #[arg(value_name = "REGION")]
    regions: Vec<String>,

    /// Print the features of a BED file, each on its strand; - is standard input
    #[arg(long, value_name = "FILE")]
    bed: Option<PathBuf>,

    /// Print the reverse complement, and add /rc to the header
    #[arg(short = 'i', long)]
    reverse_complement: bool,

    /// Letters in a line; 0 puts a sequence on one line [default: 60, and 0 for --bed]
    #[arg(short = 'n', long, value_name = "N")]
    length: Option<usize>,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<()> {
    let index = args.index.open(console)?;
    // A mistake in any region shows before anything is printed.
    let regions = args.regions.iter().map(|text| Ok((text, index.region(text)?)));
    let regions = regions.collect::<dublex::Result<Vec<_>>>()?;

    let out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let (width, flip) = (args.length.unwrap_or(60), args.reverse_complement);
    let mut fasta = Fasta { index: &index, out, width, flip };
    let mut cut = Tally::default();
    for (text, region) in regions {
        if region.was_cut() {
            cut.add(|| format!("{text}, cut at {}", region.range().end));
        }
        fasta.write(format_args!("{text}"), region)?;
    }
    if let Some(path) = &args.bed {
        fasta.width = args.length.unwrap_or(0);
        write_bed(&mut fasta, path, console)?;
    } else if args.regions.is_empty() {
        for record in index.records() {
            let record = record?;
            fasta.write(format_args!("{}", record.name()), record.into())?;
        }
    }
    fasta.out.flush()?;
    cut.warn(console, "regions that end past their record");
    Ok(())
}

/// Prints what bedtools does. It passes over an unknown name, which here is an error at the end.
fn write_bed(fasta: &mut Fasta, path: &Path, console: &Console) -> anyhow::Result<()> {
    let index = fasta.index;
    let label = if path == Path::new("-") { "stdin".into() } else { path.display().to_string() };
    let mut bed = if path == Path::new("-") {
        BedReader::new(&label, io::stdin())?
    } else {
        BedReader::new(&label, File::open(path).with_context(|| format!("cannot open {label}"))?)?
    };
    let [mut unknown, mut outside, mut empty, mut odd_strand] = [(); 4].map(|()| Tally::default());
    while let Some(feature) = bed.next_feature()? {
        let place = || format!("{label}, line {}", feature.line);
        // Looking for similar names is slow, and only the first are shown.
        if unknown.count > 0 && index.record_named(feature.record)?.is_none() {
            unknown.count += 1;
            continue;
        }
        match feature.region(index) {
            Ok(region) if region.is_empty() => empty.add(place),
            Ok(region) => {
                let (name, range, strand) = (feature.record, region.range(), feature.strand);
                if !matches!(strand, "+" | "-" | "." | "") {
                    odd_strand.add(|| format!("{}: {strand:?}", place()));
                }
                let header = format_args!("{name}:{}-{}({strand})", range.start, range.end);
                fasta.write(header, region)?;
            }
            Err(Error::Region(why)) => {
                let is_outside = matches!(*why, RegionError::PastEnd { .. });
                let tally = if is_outside { &mut outside } else { &mut unknown };
                tally.add(|| format!("{}: {why}", place()));
            }
            Err(error) => return Err(error.into()),
        }
    }
    fasta.out.flush()?;
    outside.warn(console, "features skipped as they end past their record");
    empty.warn(console, "features skipped as they are empty");
    odd_strand.warn(console, "features taken as forward, as their strand is not +, - or .");
    match unknown.summary("features skipped as their record is unknown") {
        Some(message) => anyhow::bail!(message),
        None => Ok(()),
    }
}

/// Sums up the oddities of one kind.
#[derive(Default)]
struct Tally {
    count: u64,
    first: Option<String>,
}

impl Tally {
    fn add(&mut self, describe: impl FnOnce() -> String) {
        self.count += 1;
        self.first.get_or_insert_with(describe);
    }

    fn summary(&self, kind: &str) -> Option<String> {
        self.first.as_ref().map(|first| format!("{kind}: {}; the first is {first}", self.count))
    }

    fn warn(&self, console: &Console, kind: &str) {
        if let Some(message) = self.summary(kind) {
            console.warn(message);
        }
    }
}

struct Fasta<'a> {
    index: &'a Index,
    out: BufWriter<StdoutLock<'static>>,
    width: usize,
    flip: bool,
}

impl Fasta<'_> {
    fn write(&mut self, header: Arguments, region: Region) -> anyhow::Result<()> {
        let (region, mark) =
            if self.flip { (region.reverse_complement(), "/rc") } else { (region, "") };
        let width = if self.width == 0 { usize::MAX } else { self.width };
        writeln!(self.out, ">{header}{mark}")?;
        let mut column = 0;
        for piece in self.index.extract_pieces(&region) {
            let mut rest = &piece?[..];
            while !rest.is_empty() {
                let line;
                (line, rest) = rest.split_at(rest.len().min(width - column));
                self.out.write_all(line)?;
                column += line.len();
                if column == width {
                    self.out.write_all(b"\n")?;
                    column = 0;
                }
            }
        }
        if column > 0 {
            self.out.write_all(b"\n")?;
        }
        Ok(())
    }
}
