//! The genome as the peers get it, read without dublex, and queries drawn from it.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;

use anyhow::{Result, ensure};

pub struct Genome {
    /// Upper case, with N for every break.
    records: Vec<(String, Vec<u8>)>,
    numbers: HashMap<String, u32>,
}

impl Genome {
    pub fn read(path: &Path) -> Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        let mut reader = if file.fill_buf()?.starts_with(&[0x1f, 0x8b]) {
            needletail::parse_fastx_reader(flate2::bufread::MultiGzDecoder::new(file))?
        } else {
            needletail::parse_fastx_reader(file)?
        };
        let tidy = |letter: &u8| match letter.to_ascii_uppercase() {
            b'U' => b'T',
            base @ (b'A' | b'C' | b'G' | b'T') => base,
            _ => b'N',
        };
        let mut records = Vec::new();
        while let Some(record) = reader.next() {
            let record = record?;
            let name = str::from_utf8(record.id())?.split_whitespace().next().unwrap_or_default();
            records.push((name.to_owned(), record.seq().iter().map(tidy).collect()));
        }
        let numbers = records.iter().map(|record| record.0.clone()).zip(0..).collect();
        Ok(Self { records, numbers })
    }

    pub fn records(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.records.iter().map(|(name, letters)| (&name[..], &letters[..]))
    }

    pub fn sequences(&self) -> impl Iterator<Item = &[u8]> {
        self.records().map(|record| record.1)
    }

    pub fn number_of(&self, name: &str) -> Option<u32> {
        self.numbers.get(name).copied()
    }

    pub fn checksum(&self) -> u32 {
        let mut crc = crc32fast::Hasher::new();
        for (name, letters) in self.records() {
            [b">", name.as_bytes(), b"\n", letters].into_iter().for_each(|bytes| crc.update(bytes));
        }
        crc.finalize()
    }

    /// Draws evenly from all pieces of `len` bases, the same ones on every run.
    pub fn draw(&self, count: usize, len: usize) -> Result<Vec<&[u8]>> {
        let (mut stretches, mut total) = (Vec::new(), 0);
        for stretch in self.sequences().flat_map(|letters| letters.split(|&it| it == b'N')) {
            if stretch.len() >= len {
                stretches.push((total, stretch));
                total += stretch.len() - len + 1;
            }
        }
        ensure!(total > 0, "the genome has no {len} bases in a row");
        let mut rng = fastrand::Rng::with_seed(1);
        let piece = |_| {
            let number = rng.usize(..total);
            let (first, stretch) = stretches[stretches.partition_point(|it| it.0 <= number) - 1];
            &stretch[number - first..][..len]
        };
        Ok((0..count).map(piece).collect())
    }
}

pub fn write_fasta<'a>(
    path: &Path,
    records: impl Iterator<Item = (impl Display, &'a [u8])>,
) -> Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    for (name, letters) in records {
        writeln!(out, ">{name}")?;
        out.write_all(letters)?;
        writeln!(out)?;
    }
    Ok(out.flush()?)
}
