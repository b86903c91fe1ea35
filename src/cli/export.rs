//! `dublex export`.

mod output;

use std::ops::Range;
use std::path::PathBuf;

use anyhow::bail;
use clap::ValueEnum;
use rayon::prelude::*;

use crate::console::Usage;
use crate::info::IndexArg;
use crate::{Console, signals};
use output::Output;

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
    let monitor = console.monitor();
    signals::cancel_on_interrupt(&monitor)?;
    let mut out = Output::create(args.output.as_deref(), &args.index.path, &monitor)?;
    if args.format != Format::Text && out.is_terminal() {
        bail!(Usage("binary output is not written to a terminal; add -o FILE or a pipe".into()));
    }
    let len = index.suffix_count();
    match args.array {
        Array::Sa => {
            let values = |rows| index.suffixes(rows);
            write_numbers(&mut out, args.format, len, index.letter_count() - 1, values)?;
        }
        Array::Lcp => {
            let lcp = index.lcp(&monitor)?;
            let bound = if len > u32::MAX.into() { longest_record(&index)? } else { len };
            write_numbers(&mut out, args.format, len, bound, |rows| lcp.values(rows))?;
        }
        Array::Bwt => {
            let bwt = index.bwt()?;
            stream(&mut out, bwt.letter_count(), |part| bwt.letters(part))?;
            out.write(b"\n")?;
        }
    }
    out.finish()
}

fn longest_record(index: &dublex::Index) -> dublex::Result<u64> {
    index.records().try_fold(0, |longest, record| Ok(record?.len().max(longest)))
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
            _ => Ok(out.check()?),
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
            || pieces(start.min(len)..len.min(start + wave)).map(&make).collect::<Result<_, _>>(),
        );
        written?;
        ready = made?;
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
