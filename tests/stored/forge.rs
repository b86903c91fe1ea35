//! Edits the bytes of an index, by `docs/format.md`. The fuzz target shares this file.

use std::ops::Range;

pub const BLOCK: usize = 4096;

/// The sections in the order of their numbers, from 1.
pub const SECTIONS: [&str; 11] = [
    "names",
    "name starts",
    "record starts",
    "stretch offsets",
    "stretch positions",
    "stretch directory",
    "lower case",
    "ambiguity",
    "bases",
    "lookup table",
    "suffix array",
];

// Where the header's fields lie.
pub const VERSION: usize = 8;
pub const RECORDS: usize = 12;
pub const LETTERS: usize = 20;
pub const BASES: usize = 28;
pub const STRETCHES: usize = 36;
pub const ENTRY_BYTES: usize = 44;
pub const LOOKUP_DEPTH: usize = 48;
pub const CHECKSUMS_START: usize = 52;
pub const FINGERPRINT: usize = 60;
pub const SECTION_COUNT: usize = 64;
pub const SECTION_TABLE: usize = 72;

pub fn get(file: &[u8], at: usize, width: usize) -> u64 {
    file[at..at + width].iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

pub fn put(file: &mut [u8], at: usize, width: usize, value: u64) {
    file[at..at + width].copy_from_slice(&value.to_le_bytes()[..width]);
}

/// Where a section's content lies.
pub fn section(file: &[u8], name: &str) -> Range<usize> {
    let id = SECTIONS.iter().position(|&known| known == name).expect("a section's name") as u64 + 1;
    let mut rows = (0..get(file, SECTION_COUNT, 8) as usize).map(|row| SECTION_TABLE + 24 * row);
    let row = rows.find(|&row| get(file, row, 4) == id).expect("every section is there");
    let start = get(file, row + 8, 8) as usize;
    start..start + get(file, row + 16, 8) as usize
}

/// The header, the sections and the checksums: each name, content, and end of the padding.
pub fn parts(file: &[u8]) -> Vec<(&'static str, Range<usize>, usize)> {
    let checksums = get(file, CHECKSUMS_START, 8) as usize;
    let mut parts = vec![("header", 0..SECTION_TABLE + 24 * SECTIONS.len())];
    parts.extend(SECTIONS.map(|name| (name, section(file, name))));
    parts.push(("checksums", checksums..checksums + 4 * (checksums / BLOCK - 1)));
    let padded = |(name, content): (_, Range<usize>)| {
        let end = content.end.next_multiple_of(BLOCK);
        (name, content, end)
    };
    parts.into_iter().map(padded).collect()
}

/// Makes every checksum fit the content, as far as the header lets them be found.
pub fn repair(file: &mut [u8]) {
    if file.len() < BLOCK {
        return;
    }
    let start = get(file, CHECKSUMS_START, 8) as usize;
    if let Some((blocks, table)) = file.split_at_mut_checked(start) {
        for (block, sum) in blocks.chunks(BLOCK).skip(1).zip(table.chunks_exact_mut(4)) {
            put(sum, 0, 4, crc32fast::hash(block).into());
        }
        let fingerprint = crc32fast::hash(table);
        put(file, FINGERPRINT, 4, fingerprint.into());
    }
    let seal = crc32fast::hash(&file[..BLOCK - 4]);
    put(file, BLOCK - 4, 4, seal.into());
}

/// A copy of `file` with `edit` made to a section and the checksums repaired.
pub fn forged(file: &[u8], name: &str, edit: impl FnOnce(&mut [u8])) -> Vec<u8> {
    let mut copy = file.to_vec();
    edit(&mut copy[section(file, name)]);
    repair(&mut copy);
    copy
}

/// A copy of `file` with one more section, of a number that format 1 does not know.
pub fn with_unknown_section(file: &[u8], required: bool, content: &[u8]) -> Vec<u8> {
    let start = get(file, CHECKSUMS_START, 8) as usize;
    let mut copy = [&file[..start], content].concat();
    let checksums = copy.len().next_multiple_of(BLOCK);
    copy.resize(checksums + (4 * (checksums / BLOCK - 1)).next_multiple_of(BLOCK), 0);
    let count = get(file, SECTION_COUNT, 8);
    let row = SECTION_TABLE + 24 * count as usize;
    put(&mut copy, SECTION_COUNT, 8, count + 1);
    put(&mut copy, CHECKSUMS_START, 8, checksums as u64);
    put(&mut copy, row, 4, 1000);
    put(&mut copy, row + 4, 4, required.into());
    put(&mut copy, row + 8, 8, start as u64);
    put(&mut copy, row + 16, 8, content.len() as u64);
    repair(&mut copy);
    copy
}

/// Changes `file` as each six bytes of `script` say: a part, an item of it, a change, a value.
///
/// Items are changed as numbers of their own width, and often by little, so that the result gets
/// past the first checks.
pub fn mutate(file: &mut [u8], script: &[u8]) {
    let (parts, entry_bytes) = (parts(file), get(file, ENTRY_BYTES, 4) as usize);
    for &[part, item_low, item_high, change, low, high] in script.as_chunks().0 {
        let (name, content, _) = &parts[usize::from(part) % parts.len()];
        let width = match *name {
            "names" | "bases" => 1,
            "header" | "checksums" => 4,
            "lookup table" | "suffix array" => entry_bytes,
            _ => 8,
        };
        let place =
            |item: u16| content.start + usize::from(item) % (content.len() / width).max(1) * width;
        let (at, small) =
            (place(u16::from_le_bytes([item_low, item_high])), u16::from_le_bytes([low, high]));
        let old = get(file, at, width);
        let new = match change % 8 {
            0 => old ^ 1 << (usize::from(low) % (8 * width)),
            1 => old.wrapping_add_signed((low as i8 / 16).into()),
            2 => old.wrapping_add_signed((low as i8).into()),
            3 => (small >> (change / 16)).into(),
            4 => (u64::MAX >> (low % 64)).wrapping_sub(high.into()),
            5 => get(file, place(small), width),
            6 => {
                let other = get(file, place(small), width);
                put(file, place(small), width, old);
                other
            }
            _ => {
                let run = (at..content.end).step_by(width).take(small.into());
                run.for_each(|at| put(file, at, width, old));
                old
            }
        };
        put(file, at, width, new);
    }
}
