//! `dublex mappability`.

use std::io::{self, Write};

use dublex::Index;
use dublex::analysis::{Mappability, Run};
use rayon::prelude::*;

use crate::Console;
use crate::info::IndexArg;

/// Write how unique the k-mer at each position is, as bedGraph
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dublex mappability genome.dbx -k 50 > genome.k50.bedgraph
  dublex mappability genome.dbx -k 24 --counts | awk '$4 > 100'")]
pub struct Args {
    #[command(flatten)]
    index: IndexArg,

    /// The length of the k-mers, such as that of your reads
    #[arg(short, value_name = "K", value_parser = crate::mems::length)]
    k: u64,

    /// Write the occurrences on both strands, not 1 / occurrences
    #[arg(long)]
    counts: bool,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<()> {
    let index = args.index.open(console)?;
    let mut out = io::stdout().lock();
    let mut is_empty = true;
    Mappability::new(args.k).monitor(console.monitor()).stream(&index, |runs| {
        is_empty = false;
        let texts = runs.par_chunks(2048).map(|runs| lines(&index, runs, args.counts));
        for text in texts.collect::<dublex::Result<Vec<_>>>()? {
            out.write_all(&text)?;
        }
        anyhow::Ok(())
    })?;
    if is_empty {
        console.warn(format_args!("the genome has no {} bases in a row; lower -k", args.k));
    }
    Ok(out.flush()?)
}

fn lines(index: &Index, runs: &[Run], counts: bool) -> dublex::Result<Vec<u8>> {
    let mut text = Vec::with_capacity(40 * runs.len());
    let mut digits = itoa::Buffer::new();
    for runs in runs.chunk_by(|a, b| a.record == b.record) {
        let name = index.record(runs[0].record)?.name();
        for run in runs {
            text.extend_from_slice(name.as_bytes());
            for number in [run.start, run.end] {
                text.push(b'\t');
                text.extend_from_slice(digits.format(number).as_bytes());
            }
            text.push(b'\t');
            if counts || run.count == 1 {
                text.extend_from_slice(digits.format(run.count).as_bytes());
            } else {
                push_reciprocal(&mut text, run.count);
            }
            text.push(b'\n');
        }
    }
    Ok(text)
}

/// Writes `1 / count`, for a count above 1, as C's `%.6g` does, but several times as fast.
fn push_reciprocal(text: &mut Vec<u8>, count: u64) {
    let mut exponent = (count - 1).ilog10() + 1;
    let scaled = 10u64.pow(exponent + 5);
    let mut mantissa = scaled / count;
    let rounds_up = (2 * (scaled % count)).cmp(&count).then_with(|| {
        // C rounds the nearest double, and goes to the even digit only if that is exact.
        let excess = (1.0 / count as f64).mul_add(count as f64, -1.0);
        if excess == 0.0 { (mantissa % 2).cmp(&0) } else { excess.total_cmp(&0.0) }
    });
    mantissa += u64::from(rounds_up.is_gt());
    if mantissa == 1_000_000 {
        exponent -= 1;
    }
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(mantissa).trim_end_matches('0').as_bytes();
    if exponent <= 4 {
        text.extend_from_slice(&b"0.000"[..exponent as usize + 1]);
        text.extend_from_slice(digits);
    } else {
        text.push(digits[0]);
        text.extend((digits.len() > 1).then_some(b'.'));
        text.extend_from_slice(&digits[1..]);
        text.extend([b'e', b'-', b'0' + (exponent / 10) as u8, b'0' + (exponent % 10) as u8]);
    }
}

#[cfg(test)]
mod tests {
    fn reciprocal(count: u64) -> String {
        let mut text = Vec::new();
        super::push_reciprocal(&mut text, count);
        String::from_utf8(text).unwrap()
    }

    #[test]
    fn reciprocals_are_written_as_printf_does() {
        let counts = [2, 3, 10, 1024, 10_000, 10_001, 100_000, 100_000_001, 3 << 36];
        let texts = "0.5 0.333333 0.1 0.000976562 0.0001 9.999e-05 1e-05 1e-08 4.85064e-12";
        assert_eq!(counts.map(reciprocal).join(" "), texts);
    }

    #[test]
    fn reciprocals_round_as_the_standard_library_does() {
        let ties = (1..20).flat_map(|twos| (0..9).map(move |fives| 5u64.pow(fives) << twos));
        for count in (2..200_000).chain(ties) {
            let expected: f64 = format!("{:.5e}", 1.0 / count as f64).parse().unwrap();
            assert_eq!(reciprocal(count).parse::<f64>().unwrap(), expected, "1/{count}");
        }
    }
}
