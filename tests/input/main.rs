//! The input rules, row by row.

#[path = "../common/mod.rs"]
mod common;

mod compressed;
mod queries;
mod streams;
mod text;

use std::io::{self, Cursor, Read, Write};
use std::sync::{Arc, Mutex};

use common::Records;
use dublex::input::{InputError, Source, Warning};
use dublex::{Builder, Error};

/// Blank lines to put first, as the opening bytes of a source are always gathered to tell its kind.
const PADDING: usize = 512;

/// Gives a byte at a time.
struct Trickle<R>(R);

impl<R: Read> Read for Trickle<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(&mut out[..1])
    }
}

fn whole(bytes: &[u8]) -> Source {
    Source::reader("in.fa", Cursor::new(bytes.to_vec()))
}

fn trickled(bytes: &[u8]) -> Source {
    Source::reader("in.fa", Trickle(Cursor::new(bytes.to_vec())))
}

/// `text` in every way of arriving, each with the number of blank lines put before it: whole, a
/// byte at a time, and with a buffer's end at each of its bytes.
fn arrivals(text: &[u8]) -> impl Iterator<Item = (Source, u64)> {
    let padded = [&[b'\n'; PADDING], text].concat();
    let ways = [(whole(text), 0), (trickled(text), 0), (trickled(&padded), PADDING as u64)];
    ways.into_iter().chain((PADDING..padded.len()).map(move |cut| {
        let halves = Cursor::new(padded[..cut].to_vec()).chain(Cursor::new(padded[cut..].to_vec()));
        (Source::reader("in.fa", halves), PADDING as u64)
    }))
}

fn file(bytes: &[u8]) -> tempfile::NamedTempFile {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

fn read_with(builder: Builder, sources: Vec<Source>) -> dublex::Result<(Records, Vec<Warning>)> {
    let warnings = Arc::new(Mutex::new(Vec::new()));
    let seen = warnings.clone();
    let builder = builder.on_warning(move |warning| seen.lock().unwrap().push(warning.clone()));
    let index = builder.build_in_memory(sources)?;
    let records = index.records().map(|record| {
        let record = record.unwrap();
        (record.name().to_owned(), index.letters(record.positions()).unwrap())
    });
    Ok((records.collect(), warnings.lock().unwrap().clone()))
}

fn read(source: impl Into<Source>) -> dublex::Result<(Records, Vec<Warning>)> {
    read_with(Builder::new(), vec![source.into()])
}

#[track_caller]
fn refusal<T>(result: dublex::Result<T>) -> InputError {
    match result {
        Err(Error::Input(error)) => *error,
        Err(other) => panic!("refused for another reason: {other}"),
        Ok(_) => panic!("not refused"),
    }
}

fn index_bytes(source: impl Into<Source>) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("index.dbx");
    Builder::new().build([source], &path).unwrap();
    std::fs::read(path).unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
