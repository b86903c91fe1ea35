//! `dublex export`.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, IsTerminal, Write};
use std::ops::Range;
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use clap::ValueEnum;
use dublex::{Index, Record};
use rayon::prelude::*;
use tempfile::TempPath;

use crate::Console;
use crate::console::Usage;
use crate::info::IndexArg;

/// The rows that one task encodes.
const PIECE: u64 = 1 << 14;

/// Write out the suffix array, the LCP array or the BWT
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dublex export genome.dbx sa | head
  dublex export genome.dbx lcp --format npy -o lcp.npy")]
pub struct Args {
    #[command(flatten)]
    index: IndexArg,

    /// What to write
    array: Array,

    /// How to write it; the BWT is text only
    #[arg(long, default_value = "text")]
    format: Format,

    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Array {
    /// The suffix array: 0-based positions over the records laid end to end
    Sa,
    /// The bases that each suffix shares with the one before
    Lcp,
    /// The Burrows-Wheeler transform, on one line
    Bwt,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// A number a line
    Text,
    /// Raw little-endian, 4 bytes a number
    U32,
    /// Raw little-endian, 8 bytes a number
    U64,
    /// A NumPy array of type <u8
    Npy,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<()> {
    if args.array == Array::Bwt && args.format != Format::Text {
        bail!(Usage("the BWT is text only; leave out --format".into()));
    }
    let index = args.index.open(console)?;
    let mut out = Output::create(args.output.as_deref(), &args.index.path)?;
    if args.format != Format::Text && out.file.is_terminal() {
        bail!(Usage("binary output is not written to a terminal; add -o FILE or a pipe".into()));
    }
    let rows = index.suffix_count();
    match args.array {
        Array::Sa => {
            let values = |rows| index.suffixes(rows);
            write_numbers(&mut out, args.format, rows, index.letter_count() - 1, values)?;
        }
        Array::Lcp => {
            let lcp = index.lcp(&console.monitor())?;
            let longest =
                |most: u64, record: dublex::Result<Record>| record.map(|it| most.max(it.len()));
            let bound = index.records().try_fold(0, longest)?.min(rows);
            write_numbers(&mut out, args.format, rows, bound, |rows| lcp.values(rows))?;
        }
        Array::Bwt => {
            let bwt = index.bwt()?;
            stream(&mut out, bwt.letter_count(), |part| bwt.letters(part))?;
            out.write(b"\n")?;
        }
    }
    out.finish()
}

/// Writes an array of `len` numbers, none of them above `bound`.
fn write_numbers(
    out: &mut Output,
    format: Format,
    len: u64,
    bound: u64,
    values: impl Fn(Range<u64>) -> dublex::Result<Vec<u64>> + Sync,
) -> anyhow::Result<()> {
    if format == Format::U32 && bound > u32::MAX.into() {
        pieces(0..len).try_for_each(|rows| match values(rows)?.into_iter().max() {
            Some(value) if value > u32::MAX.into() => {
                bail!("the value {value} does not fit in u32; use --format u64 or npy")
            }
            _ => Ok(()),
        })?;
    }
    if format == Format::Npy {
        out.write(&npy_header(len))?;
    }
    stream(out, len, |rows| Ok(encode(&values(rows)?, format)))
}

fn pieces(rows: Range<u64>) -> impl IndexedParallelIterator<Item = Range<u64>> {
    let starts = (rows.start as usize..rows.end as usize).into_par_iter().step_by(PIECE as usize);
    starts.map(move |start| start as u64..rows.end.min(start as u64 + PIECE))
}

/// Makes pieces on all threads while the last ones are written.
fn stream(
    out: &mut Output,
    len: u64,
    make: impl Fn(Range<u64>) -> dublex::Result<Vec<u8>> + Sync,
) -> anyhow::Result<()> {
    // Pieces in waiting must stay a small share of the genome's size, whatever the threads.
    let wave = PIECE * (len / PIECE / 128).clamp(2, 8 * rayon::current_num_threads() as u64);
    let mut ready: Vec<Vec<u8>> = Vec::new();
    for start in (0..len + wave).step_by(wave as usize) {
        let (written, made) = rayon::join(
            || ready.iter().try_for_each(|bytes| out.write(bytes)),
            || pieces(start.min(len)..len.min(start + wave)).map(&make).collect(),
        );
        written?;
        ready = dublex::Result::<_>::map_err(made, anyhow::Error::from)?;
    }
    Ok(())
}

fn encode(values: &[u64], format: Format) -> Vec<u8> {
    match format {
        Format::Text => {
            let mut bytes = Vec::with_capacity(10 * values.len());
            let mut digits = itoa::Buffer::new();
            for &value in values {
                bytes.extend_from_slice(digits.format(value).as_bytes());
                bytes.push(b'\n');
            }
            bytes
        }
        Format::U32 => values.iter().flat_map(|&value| (value as u32).to_le_bytes()).collect(),
        Format::U64 | Format::Npy => bytemuck::cast_slice(values).to_vec(),
    }
}

/// Version 1.0 of NumPy's format, padded to 128 bytes so that the data can be mapped.
fn npy_header(len: u64) -> Vec<u8> {
    let fields = format!("{{'descr': '<u8', 'fortran_order': False, 'shape': ({len},), }}");
    let fields = format!("{fields:<117}\n");
    [b"\x93NUMPY\x01\x00", &(fields.len() as u16).to_le_bytes()[..], fields.as_bytes()].concat()
}

/// Standard output, a pipe or device, or a file that gets its name only once it is whole.
struct Output {
    file: File,
    label: String,
    rename: Option<(TempPath, PathBuf)>,
}

impl Output {
    fn create(path: Option<&Path>, index: &Path) -> anyhow::Result<Self> {
        let stdout = File::from(io::stdout().as_fd().try_clone_to_owned()?);
        let Some(path) = path.filter(|path| path.as_os_str() != "-") else {
            return Ok(Self { file: stdout, label: "standard output".into(), rename: None });
        };
        let label = path.display().to_string();
        let failed = || format!("cannot write {label}");
        if let Ok(found) = fs::metadata(path) {
            let is = |other: Metadata| (found.dev(), found.ino()) == (other.dev(), other.ino());
            if is(fs::metadata(index)?) || Index::open(path).is_ok() {
                bail!("{label} is a dublex index and is not overwritten; give -o another name");
            } else if is(stdout.metadata()?) {
                return Ok(Self { file: stdout, label, rename: None });
            } else if !found.is_file() {
                let file = File::options().write(true).open(path).with_context(failed)?;
                return Ok(Self { file, label, rename: None });
            }
        }
        // A link stays a link: the file that it names is replaced.
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".dublex-export.")
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(target.parent().unwrap_or(&target))
            .with_context(failed)?
            .into_parts();
        Ok(Self { file, label, rename: Some((temporary, target)) })
    }

    fn write(&mut self, bytes: &[u8]) -> anyhow::Result<()> {
        self.file.write_all(bytes).with_context(|| format!("cannot write {}", self.label))
    }

    fn finish(self) -> anyhow::Result<()> {
        let Some((temporary, target)) = self.rename else { return Ok(()) };
        let renamed = self.file.sync_all().and_then(|()| Ok(temporary.persist(target)?));
        renamed.with_context(|| format!("cannot write {}", self.label))
    }
}
