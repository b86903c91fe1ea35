//! Matches as text.

use dublex::analysis::{Mem, MemGroup};
use dublex::search::Strand;
use dublex::{Index, Record, Result};
use rayon::prelude::*;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    /// The twelve columns of PAF, 0-based
    Paf,
    /// As `mummer -maxmatch -b -c -n -F` prints, 1-based
    Mummer,
}

pub struct Printer<'a> {
    index: &'a Index,
    format: Format,
    /// MUMmer pads each name to the longest in the reference.
    name_width: usize,
}

impl<'a> Printer<'a> {
    pub fn new(index: &'a Index, format: Format) -> Result<Self> {
        let mut name_width = 0;
        if format == Format::Mummer {
            for record in index.records() {
                name_width = name_width.max(record?.name().len());
            }
        }
        Ok(Self { index, format, name_width })
    }

    /// The text of the groups, in pieces.
    pub fn render(&self, groups: &[MemGroup]) -> Result<Vec<Vec<u8>>> {
        let add = |mut text, group| self.push_group(&mut text, group).map(|()| text);
        groups.par_iter().try_fold(Vec::new, add).collect()
    }

    fn push_group(&self, text: &mut Vec<u8>, group: &MemGroup) -> Result<()> {
        if self.format == Format::Mummer && group.is_first {
            let end = if group.strand == Strand::Forward { "\n" } else { " Reverse\n" };
            ["> ", group.name, end].iter().for_each(|part| text.extend_from_slice(part.as_bytes()));
        }
        for mems in group.mems.chunk_by(|a, b| a.record == b.record) {
            let record = self.index.record(mems[0].record)?;
            for mem in mems {
                match self.format {
                    Format::Paf => push_paf(text, group, &record, mem),
                    Format::Mummer => self.push_mummer(text, &record, mem),
                }
            }
        }
        Ok(())
    }

    fn push_mummer(&self, text: &mut Vec<u8>, record: &Record, mem: &Mem) {
        let blanks = |text: &mut Vec<u8>, count| text.extend(std::iter::repeat_n(b' ', count));
        blanks(text, 2);
        text.extend_from_slice(record.name().as_bytes());
        blanks(text, self.name_width - record.name().len());
        // The query base that pairs with the reference's first.
        let first = mem.query_start + if mem.strand == Strand::Forward { 1 } else { mem.len };
        for number in [mem.start + 1, first, mem.len] {
            let mut buffer = itoa::Buffer::new();
            let digits = buffer.format(number);
            blanks(text, 2 + 8usize.saturating_sub(digits.len()));
            text.extend_from_slice(digits.as_bytes());
        }
        text.push(b'\n');
    }
}

fn push_paf(text: &mut Vec<u8>, group: &MemGroup, record: &Record, mem: &Mem) {
    fn numbers<const N: usize>(text: &mut Vec<u8>, numbers: [u64; N]) {
        for number in numbers {
            text.push(b'\t');
            text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
        }
    }
    text.extend_from_slice(group.name.as_bytes());
    numbers(text, [group.query_len, mem.query_start, mem.query_start + mem.len]);
    text.extend_from_slice(if mem.strand == Strand::Forward { b"\t+\t" } else { b"\t-\t" });
    text.extend_from_slice(record.name().as_bytes());
    numbers(text, [record.len(), mem.start, mem.start + mem.len, mem.len, mem.len]);
    // The mapping quality that stands for none.
    text.extend_from_slice(b"\t255\n");
}
