//! Rows on compression: every stream is read, and damage is never passed over.

use dublex::input::{Cause, Compression, Oddity};

use super::*;

const KINDS: [Compression; 5] =
    [Compression::Gzip, Compression::Bgzip, Compression::Bzip2, Compression::Xz, Compression::Zstd];
const SMALL: &[u8] = b">a\nACGTTGCAACGGTTAACC\n>b\nGGCCNNacgt\n";

fn bgzip_block(bytes: &[u8]) -> Vec<u8> {
    let body = &gzip(bytes)[10..];
    let size = u16::try_from(body.len() + 17).unwrap().to_le_bytes();
    [b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0", &size[..], body].concat()
}

fn compress(kind: Compression, bytes: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    match kind {
        Compression::Gzip => out = gzip(bytes),
        Compression::Bgzip => {
            out.extend(bytes.chunks(0xff00).chain([&[][..]]).flat_map(bgzip_block));
        }
        Compression::Bzip2 => {
            let mut encoder = bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast());
            encoder.read_to_end(&mut out).unwrap();
        }
        Compression::Xz => out = liblzma::encode_all(bytes, 0).unwrap(),
        _ => {
            let mut encoder = zstd::Encoder::new(&mut out, 1).unwrap();
            encoder.include_checksum(true).unwrap();
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap();
        }
    }
    out
}

fn large() -> Vec<u8> {
    common::fasta(&common::named((0..3).map(|seed| common::random_bases(seed, 150_000))))
}

#[test]
fn every_stream_is_read() {
    let text = large();
    let clean = index_bytes(whole(&text));
    let parts = [&text[..1], &text[1..200_000], &[], &text[200_000..]];
    let mixed = parts.iter().zip(&KINDS[1..]).flat_map(|(part, &kind)| compress(kind, part));
    let mut inputs = vec![mixed.collect()];
    for kind in KINDS {
        inputs.push(compress(kind, &text));
        inputs.push(parts.iter().flat_map(|part| compress(kind, part)).collect());
    }
    for (bytes, threads) in inputs.iter().zip([1, 2, 7].into_iter().cycle()) {
        assert!(common::with_threads(threads, || index_bytes(file(bytes).path())) == clean);
    }
}

#[test]
fn streams_may_end_anywhere_and_arrive_a_byte_at_a_time() {
    let expected = read(whole(SMALL)).unwrap();
    let xz_padding = |kind| if kind == Compression::Xz { vec![0; 4] } else { Vec::new() };
    for kind in KINDS {
        for (first, second) in (0..SMALL.len()).step_by(3).map(|cut| SMALL.split_at(cut)) {
            let bytes = [compress(kind, first), xz_padding(kind), compress(kind, second)].concat();
            assert_eq!(read(trickled(&bytes)).unwrap(), expected, "{kind}");
        }
    }
    let skippable = [b"\x50\x2a\x4d\x18\x02\0\0\0hi", &compress(Compression::Zstd, SMALL)[..]];
    assert_eq!(read(trickled(&skippable.concat())).unwrap(), expected);
}

#[test]
fn a_cut_at_any_byte_is_refused() {
    for kind in KINDS {
        let stream = compress(kind, SMALL);
        let bytes = [compress(kind, b">z\nA\n"), stream.clone()].concat();
        for len in bytes.len() - stream.len() + 1..bytes.len() {
            let error = refusal(read(whole(&bytes[..len])));
            let is_cut = matches!(error.cause, Cause::Truncated(_) | Cause::MissingEndBlock);
            assert!(is_cut && error.to_string().contains("truncated"), "{kind} {len}: {error}");
        }
    }
    for after in [Vec::new(), gzip(b">c\nA\n")] {
        let bytes = [bgzip_block(SMALL), after].concat();
        assert_eq!(refusal(read(whole(&bytes))).cause, Cause::MissingEndBlock);
    }
}

#[test]
fn a_flipped_bit_is_refused_or_changes_nothing() {
    let expected = read(whole(SMALL)).unwrap();
    for kind in KINDS {
        let bytes = [compress(kind, &SMALL[..22]), compress(kind, &SMALL[22..])].concat();
        for at in 0..bytes.len() {
            let mut damaged = bytes.clone();
            damaged[at] ^= 1 << (at % 8);
            if let Ok((records, _)) = read(whole(&damaged)) {
                assert_eq!(records, expected.0, "{kind}, byte {at}");
            }
        }
    }
}

#[test]
fn damage_is_named_although_the_text_shows_it_first() {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(&large()).unwrap();
    let mut bytes = encoder.finish().unwrap();
    bytes[1000] = b'E';
    assert_eq!(refusal(read(file(&bytes).path())).cause, Cause::Damaged(Compression::Gzip));
    let protein = gzip(&[b">p\nE", &large()[..]].concat());
    assert_eq!(refusal(read(file(&protein).path())).cause, Cause::Letter('E'));
}

#[test]
fn a_fault_in_the_last_bytes_of_a_compressed_file_is_refused() {
    for kind in KINDS {
        let error = refusal(read(file(&compress(kind, b"@a\nAC\n+\nII\n@b\nAC")).path()));
        assert!(matches!(error.cause, Cause::Fastq(_)), "{kind}: {error}");
    }
}

#[test]
fn bytes_after_gzip_are_ignored_unless_they_hold_sequence() {
    let mut rng = fastrand::Rng::with_seed(1);
    let noise: Vec<u8> = (0..300_000).map(|_| rng.u8(..)).collect();
    // razip's index: rising big-endian offsets.
    let offsets: Vec<u8> = (0..100_000u32).flat_map(|at| (at * 9463).to_be_bytes()).collect();
    let false_start = b"junk\x1f\x8b\x08\0\0\0\0\0\0\x03\xff\xff\xff BZh9 and more";
    let harmless: [&[u8]; 6] = [&[0; 1000], b"\n", b"the end\n", false_start, &noise, &offsets];
    let mut harmful = vec![
        b">c\nA".to_vec(),
        b"ACGT\n".to_vec(),
        b"@c\nACGT\n+\nIIII\n".to_vec(),
        [&noise[..], b">c d\r\nacgt"].concat(),
        [&noise[..], &common::random_bases(1, 30), &noise].concat(),
    ];
    for (kind, junk) in KINDS.into_iter().zip([1, 4, 32_767, 65_535, 100_000]) {
        harmful.push([&noise[..junk], &compress(kind, b">c\nA\n")].concat());
        harmful.push([&[0; 7][..], &compress(kind, &large())].concat());
    }
    let expected = read(whole(SMALL)).unwrap().0;
    for stream in [gzip(SMALL), compress(Compression::Bgzip, SMALL)] {
        for trailer in harmless {
            let (records, warnings) = read(trickled(&[&stream, trailer].concat())).unwrap();
            assert_eq!((&records, warnings[0].kind), (&expected, Oddity::TrailingBytes));
        }
        for trailer in &harmful {
            let error = refusal(read(whole(&[&stream[..], trailer].concat())));
            assert_eq!(error.cause, Cause::TrailingSequence);
        }
    }
}
