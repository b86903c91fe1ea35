//! The first block of a file: what it is, and where its sections lie.

use bincode::config::{self, Config};
use bincode::{Decode, Encode};

use super::FileProblem;

/// The format version that is written.
pub(crate) const VERSION: u32 = 1;
/// The bytes that one checksum covers; also the header's size, and the alignment of sections.
pub(crate) const BLOCK: usize = 4096;

const MAGIC: usize = 8;
const FIELDS: usize = MAGIC + 4;
const SEAL: usize = BLOCK - 4;

/// What a file is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Index,
    Plan,
    Shard,
}

impl Kind {
    pub const fn magic(self) -> &'static [u8; MAGIC] {
        match self {
            Self::Index => b"\x89DBX\r\n\x1a\n",
            Self::Plan => b"\x89DBP\r\n\x1a\n",
            Self::Shard => b"\x89DBS\r\n\x1a\n",
        }
    }
}

/// The sections, by their numbers in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Section {
    Names = 1,
    NameStarts,
    RecordStarts,
    StretchOffsets,
    StretchPositions,
    StretchDirectory,
    LowerCase,
    Ambiguity,
    Bases,
    Lookup,
    SuffixArray,
    // The rest are in plans and shards only.
    Shards,
    AnchorPlaces,
    AnchorClasses,
}

impl Section {
    pub const ALL: [(Self, &'static str); 14] = [
        (Self::Names, "names"),
        (Self::NameStarts, "name starts"),
        (Self::RecordStarts, "record starts"),
        (Self::StretchOffsets, "stretch offsets"),
        (Self::StretchPositions, "stretch positions"),
        (Self::StretchDirectory, "stretch directory"),
        (Self::LowerCase, "lower case"),
        (Self::Ambiguity, "ambiguity"),
        (Self::Bases, "bases"),
        (Self::Lookup, "lookup table"),
        (Self::SuffixArray, "suffix array"),
        (Self::Shards, "shards"),
        (Self::AnchorPlaces, "anchor places"),
        (Self::AnchorClasses, "anchor classes"),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize - 1].1
    }
}

/// One row of the section table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub(crate) struct Entry {
    pub id: u32,
    /// 1 if a reader that does not know `id` must refuse the file, 0 if it may skip the section.
    pub required: u32,
    pub start: u64,
    pub len: u64,
}

impl Entry {
    pub fn section(&self) -> Option<Section> {
        Section::ALL.iter().map(|row| row.0).find(|&section| section as u32 == self.id)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub(crate) struct Header {
    pub records: u64,
    pub letters: u64,
    pub bases: u64,
    pub stretches: u64,
    /// The width of an entry of the suffix array or the lookup table: 4 or 5.
    pub entry_bytes: u32,
    /// The bases that the lookup table tells apart.
    pub lookup_depth: u32,
    /// Where the sections end and the checksums start.
    pub checksums_start: u64,
    /// The CRC-32 of the checksums, and so a fingerprint of the whole content.
    pub fingerprint: u32,
    pub sections: Vec<Entry>,
}

fn encoding() -> impl Config {
    config::standard().with_little_endian().with_fixed_int_encoding().with_limit::<BLOCK>()
}

impl Header {
    pub fn entry(&self, section: Section) -> Option<&Entry> {
        self.sections.iter().find(|entry| entry.id == section as u32)
    }

    /// The blocks that have a checksum: all between the header and the checksums.
    pub fn blocks(&self) -> u64 {
        self.checksums_start / BLOCK as u64 - 1
    }

    pub fn file_len(&self) -> u64 {
        self.checksums_start + (4 * self.blocks()).next_multiple_of(BLOCK as u64)
    }

    pub fn encode(&self, kind: Kind) -> [u8; BLOCK] {
        let mut block = [0; BLOCK];
        block[..MAGIC].copy_from_slice(kind.magic());
        block[MAGIC..FIELDS].copy_from_slice(&VERSION.to_le_bytes());
        bincode::encode_into_slice(self, &mut block[FIELDS..SEAL], encoding())
            .expect("the section table is far smaller than a block");
        let seal = crc32fast::hash(&block[..SEAL]);
        block[SEAL..].copy_from_slice(&seal.to_le_bytes());
        block
    }

    /// Reads the header of `file`, and checks that its sections tile the file.
    pub fn decode(file: &[u8], kind: Kind) -> Result<Self, FileProblem> {
        let found = file.len() as u64;
        let start = &file[..file.len().min(MAGIC)];
        let truncated = |expected| FileProblem::Truncated { expected, found };
        let sealed = file.get(..BLOCK).is_some_and(|block| is_sealed(block, kind));
        if file.is_empty() || !(sealed || kind.magic().starts_with(start)) {
            return Err(FileProblem::Foreign { found: guess_kind(file) });
        }
        let block = file.get(..BLOCK).ok_or(truncated(BLOCK as u64))?;
        let version = u32::from_le_bytes(block[MAGIC..FIELDS].try_into().expect("four bytes"));
        let newer = FileProblem::Newer { found: version, supported: VERSION };
        if !sealed || start != kind.magic() || version == 0 {
            return Err(if version > VERSION {
                damaged(&format!("its checksum fails, or format {version} needs a newer dublex"))
            } else {
                damaged("its checksum fails")
            });
        }
        if version > VERSION {
            return Err(newer);
        }
        let (header, _): (Self, _) = bincode::decode_from_slice(&block[FIELDS..SEAL], encoding())
            .map_err(|_| damaged("it cannot be decoded"))?;
        if !header.is_tiled() {
            return Err(damaged("its section table is inconsistent"));
        }
        if header.sections.iter().any(|entry| entry.required != 0 && entry.section().is_none()) {
            return Err(newer);
        }
        match header.file_len() {
            expected if found < expected => Err(truncated(expected)),
            expected if found > expected => {
                Err(damaged(&format!("it gives {expected} bytes, but the file has {found}")))
            }
            _ => Ok(header),
        }
    }

    fn is_tiled(&self) -> bool {
        let mut next = BLOCK as u64;
        for (row, entry) in self.sections.iter().enumerate() {
            let repeated = self.sections[..row].iter().any(|earlier| earlier.id == entry.id);
            if repeated || entry.start != next || entry.len >> 48 != 0 {
                return false;
            }
            next += entry.len.next_multiple_of(BLOCK as u64);
        }
        next == self.checksums_start
    }
}

pub(super) fn damaged(detail: &str) -> FileProblem {
    FileProblem::Damaged { section: "header", detail: detail.to_owned() }
}

/// Takes the magic number as it should be, to tell a damaged one from a foreign file.
fn is_sealed(block: &[u8], kind: Kind) -> bool {
    let mut crc = crc32fast::Hasher::new();
    crc.update(kind.magic());
    crc.update(&block[MAGIC..SEAL]);
    crc.finalize().to_le_bytes() == block[SEAL..]
}

fn guess_kind(file: &[u8]) -> &'static str {
    match file {
        [] => "the file is empty",
        [b'>' | b'@', ..] => "it looks like FASTA or FASTQ",
        [0x1f, 0x8b, ..] => "it is gzip data",
        _ if file.starts_with(Kind::Plan.magic()) => "it is the plan of a sharded build",
        _ if file.starts_with(Kind::Shard.magic()) => "it is one shard of a sharded build",
        _ => "its magic number is unknown",
    }
}
