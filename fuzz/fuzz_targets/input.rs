//! Any bytes, as a genome and as queries: no panic, and the same result however they arrive.
#![no_main]

use std::io::{self, Cursor, Read};
use std::sync::{Arc, Mutex};

use dublex::Builder;
use dublex::input::{QueryReader, Source};

/// Gives at most `step` bytes a call.
struct Trickle {
    bytes: Cursor<Vec<u8>>,
    step: usize,
}

impl Read for Trickle {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = out.len().min(self.step);
        self.bytes.read(&mut out[..len])
    }
}

fn source(bytes: &[u8], step: usize) -> Source {
    Source::reader("fuzz.fa", Trickle { bytes: Cursor::new(bytes.to_vec()), step })
}

/// The counts and the warnings, or the error.
fn genome(source: Source, rename: bool) -> Result<String, String> {
    let warnings = Arc::new(Mutex::new(Vec::new()));
    let seen = warnings.clone();
    let builder = Builder::new()
        .memory(256 << 20)
        .rename_duplicates(rename)
        .on_warning(move |warning| seen.lock().unwrap().push(warning.to_string()));
    let estimate = builder.estimate([source]).map_err(|error| error.to_string())?;
    Ok(format!("{:?} {:?}", estimate.summary, warnings.lock().unwrap()))
}

/// A checksum of the queries, or the error.
fn queries(source: Source) -> Result<u32, String> {
    let mut reader = QueryReader::new(source).unwrap();
    let mut sum = crc32fast::Hasher::new();
    while let Some(query) = reader.next_query().map_err(|error| error.to_string())? {
        let is_letter = |byte: &u8| b"ACGTUNRYSWKMBDHVX-.*".contains(&byte.to_ascii_uppercase());
        assert!(query.letters.iter().all(is_letter) && query.name.bytes().all(|byte| byte > b' '));
        [query.name.as_bytes(), b" ", query.letters, b"\n"]
            .iter()
            .for_each(|part| sum.update(part));
    }
    Ok(sum.finalize())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, bytes)) = data.split_last() else { return };
    let (step, rename) = (1 + usize::from(choice >> 2), choice & 1 != 0);
    // The first 512 bytes are always gathered, so blank lines move the text beyond them.
    let padding = if choice & 2 != 0 { 512 } else { 0 };
    let bytes = [&[b'\n'; 512][..padding], bytes].concat();

    // In damaged compressed data, the text or the decoder may be the first to show it.
    let is_plain = !matches!(bytes.first(), Some(0x1f | b'B' | 0xfd | 0x28 | 0x50..=0x5f));
    let [whole, cut] = [usize::MAX, step].map(|step| {
        let reason = |error| if is_plain { error } else { String::new() };
        let genome = genome(source(&bytes, step), rename).map_err(reason);
        (genome, queries(source(&bytes, step)).map_err(reason))
    });
    assert_eq!(whole, cut);
});
