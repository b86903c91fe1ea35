//! Streams the two suffix arrays past each other.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::{disk, text};

const ROWS_AT_ONCE: usize = 1 << 16;

/// Turns an offset in the peer's text, whose breaks are collapsed, into a position.
struct Positions {
    /// Where each stretch starts, as offset and position.
    stretches: Vec<(u64, u64)>,
    /// How many stretches start before each multiple of `1 << hint_bits`, which is about their
    /// mean length.
    hints: Vec<u32>,
    hint_bits: u32,
    text_len: u64,
}

impl Positions {
    fn read(fasta: &Path) -> Result<Self> {
        let mut stretches = Vec::new();
        let (mut bases, mut position) = (0, 0);
        text::for_each_record(fasta, |lines| {
            let mut inside = false;
            for &letter in lines.iter().filter(|letter| !letter.is_ascii_whitespace()) {
                let is_base = text::base(letter).is_some();
                if is_base && !inside {
                    stretches.push((bases + stretches.len() as u64, position));
                }
                inside = is_base;
                bases += u64::from(is_base);
                position += 1;
            }
            Ok(())
        })?;
        let text_len = bases + stretches.len() as u64;
        let hint_bits = (text_len / stretches.len() as u64).ilog2();
        let hints = (0..(text_len >> hint_bits) + 2)
            .map(|at| stretches.partition_point(|start| start.0 < at << hint_bits) as u32)
            .collect();
        Ok(Self { stretches, hints, hint_bits, text_len })
    }

    fn of(&self, offset: u64) -> u64 {
        let hint = (offset >> self.hint_bits) as usize;
        let (low, high) = (self.hints[hint] as usize, self.hints[hint + 1] as usize);
        let after = low + self.stretches[low..high].partition_point(|start| start.0 <= offset);
        let (start, position) = self.stretches[after - 1];
        position + (offset - start)
    }
}

pub fn equal_arrays(fasta: &Path, libsais: &Path, index: &Path, dublex: &Path) -> Result<()> {
    let positions = Positions::read(fasta)?;
    // libsais sorts the breaks too; they come first.
    let breaks = positions.stretches.len() as u64;
    let mut theirs = File::open(libsais)?;
    let array_start = positions.text_len.next_multiple_of(disk::BLOCK as u64);
    theirs.seek(SeekFrom::Start(array_start + 4 * breaks))?;

    let mut export = Command::new(dublex)
        .arg("export")
        .arg(index)
        .args(["sa", "--format", "u64", "--quiet"])
        .stdout(Stdio::piped())
        .spawn()?;
    let ours = export.stdout.take().expect("it is piped");
    let compared = compare(ours, theirs, positions.text_len - breaks, &positions);
    let status = export.wait()?;
    compared?;
    ensure!(status.success(), "dublex export: {status}");
    Ok(())
}

fn compare(mut ours: impl Read, mut theirs: File, rows: u64, positions: &Positions) -> Result<()> {
    let (mut found, mut offsets) = (vec![0u64; ROWS_AT_ONCE], vec![0u32; ROWS_AT_ONCE]);
    for first in (0..rows).step_by(ROWS_AT_ONCE) {
        let count = ROWS_AT_ONCE.min((rows - first) as usize);
        ours.read_exact(bytemuck::cast_slice_mut(&mut found[..count]))
            .with_context(|| format!("dublex has fewer than libsais's {rows} suffixes"))?;
        theirs.read_exact(bytemuck::cast_slice_mut(&mut offsets[..count]))?;
        for ((row, &found), &offset) in (first..).zip(&found[..count]).zip(&offsets) {
            let expected = positions.of(offset.into());
            ensure!(found == expected, "row {row}: dublex has {found}, libsais {expected}");
        }
    }
    ensure!(ours.read(&mut [0])? == 0, "dublex has more than libsais's {rows} suffixes");
    Ok(())
}
