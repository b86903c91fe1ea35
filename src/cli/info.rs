//! `dublex info`, and the argument by which every command opens an index.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use dublex::Index;

use crate::Console;

/// The index that a command reads.
#[derive(clap::Args)]
pub struct IndexArg {
    /// An index made by `dublex build`
    #[arg(id = "index", value_name = "INDEX")]
    pub path: PathBuf,

    /// Read the index in sequence first; faster on Lustre, GPFS and NFS
    #[arg(long, display_order = 100)]
    preload: bool,
}

impl IndexArg {
    pub fn open(&self, console: &Console) -> dublex::Result<Index> {
        let index = Index::open(&self.path)?;
        if self.preload {
            index.preload(&console.monitor())?;
        }
        Ok(index)
    }
}

/// Summarize an index, or list its records
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dublex info genome.dbx
  dublex info genome.dbx --records > genome.sizes")]
pub struct Args {
    #[command(flatten)]
    index: IndexArg,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,

    /// Print each record's name and length; with --json, add them as `record_list`
    #[arg(long)]
    records: bool,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<()> {
    let index = args.index.open(console)?;
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let summary = [
        ("format_version", index.format_version().into()),
        ("records", index.record_count()),
        ("letters", index.letter_count()),
        ("suffixes", index.suffix_count()),
        ("stretches", index.stretch_count()),
        ("file_bytes", index.file_size()),
    ];
    if args.json {
        let fields = summary.map(|(key, value)| format!("\n  \"{key}\": {value}"));
        write!(out, "{{{}", fields.join(","))?;
        if args.records {
            write_json_records(&index, &mut out)?;
        }
        writeln!(out, "\n}}")?;
    } else if args.records {
        for record in index.records() {
            let record = record?;
            writeln!(out, "{}\t{}", record.name(), record.len())?;
        }
    } else {
        for (key, value) in summary {
            writeln!(out, "{:<16}{value}", key.replace('_', " "))?;
        }
    }
    Ok(out.flush()?)
}

fn write_json_records(index: &Index, out: &mut impl Write) -> anyhow::Result<()> {
    write!(out, ",\n  \"record_list\": [")?;
    for record in index.records() {
        let record = record?;
        let comma = if record.number() == 0 { "" } else { "," };
        let name = serde_json::to_string(record.name())?;
        write!(out, "{comma}\n    {{\"name\": {name}, \"length\": {}}}", record.len())?;
    }
    Ok(write!(out, "\n  ]")?)
}
