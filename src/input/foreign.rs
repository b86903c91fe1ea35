//! Files that are given in place of FASTA, and what to do about each.

/// A kind of file that is recognised and refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Foreign {
    /// A tar archive.
    #[error("a tar archive; unpack it with `tar xf` and give the FASTA files in it")]
    Tar,
    /// A zip archive, or a Word or Excel file.
    #[error("a zip archive; unpack it with `unzip` and give the FASTA files in it")]
    Zip,
    /// 7z, RAR, lz4, lzip or `compress` data.
    #[error("an archive in a format that dublex does not read; unpack it first")]
    OtherArchive,
    /// Compressed data inside compressed data.
    #[error("a file that was compressed twice; decompress it once")]
    CompressedTwice,
    /// UCSC 2bit.
    #[error("a UCSC 2bit file; convert it to FASTA with `twoBitToFa`")]
    TwoBit,
    /// BAM.
    #[error("a BAM file; give its reference, or convert its reads with `samtools fasta`")]
    Bam,
    /// SAM or CRAM.
    #[error("a SAM or CRAM file; give its reference, or convert its reads with `samtools fasta`")]
    Sam,
    /// VCF.
    #[error("a VCF file of variants; give the FASTA file of its reference")]
    Vcf,
    /// A GenBank flat file.
    #[error("a GenBank file; download the FASTA form, or convert it with `any2fasta` or `seqret`")]
    GenBank,
    /// An EMBL flat file.
    #[error("an EMBL file; download the FASTA form, or convert it with `any2fasta` or `seqret`")]
    Embl,
    /// GFF or GTF.
    #[error("a GFF/GTF annotation; give the FASTA file of the genome that it describes")]
    Gff,
    /// HTML or XML.
    #[error("an HTML or XML page, as a failed download leaves; download the FASTA file itself")]
    Html,
    /// Rich text.
    #[error("an RTF document; save it as plain text")]
    Rtf,
    /// A PDF or an old Office file.
    #[error("a PDF or Office document; save the sequences as plain text")]
    Document,
    /// UTF-32 text.
    #[error("UTF-32 text; save it as UTF-8")]
    Utf32,
    /// A Git LFS pointer.
    #[error("a Git LFS pointer; fetch the file itself with `git lfs pull`")]
    LfsPointer,
    /// A dublex index.
    #[error("a dublex index; search it as it is, or get its FASTA with `dublex extract`")]
    Index,
    /// Anything else that is not text.
    #[error("binary data, not FASTA or FASTQ; check that it is the right file")]
    Binary,
}

/// The bytes at the start of a file that tell its kind.
pub(super) const HEAD: usize = 512;
pub(super) const BOM: &[u8] = b"\xef\xbb\xbf";

const MAGICS: &[(&[u8], Foreign)] = &[
    (b"PK\x03\x04", Foreign::Zip),
    (b"PK\x05\x06", Foreign::Zip),
    (b"7z\xbc\xaf", Foreign::OtherArchive),
    (b"Rar!\x1a", Foreign::OtherArchive),
    (b"\x04\x22\x4d\x18", Foreign::OtherArchive),
    (b"LZIP\x01", Foreign::OtherArchive),
    (b"\x1f\x9d", Foreign::OtherArchive),
    (b"\x43\x27\x41\x1a", Foreign::TwoBit),
    (b"\x1a\x41\x27\x43", Foreign::TwoBit),
    (b"BAM\x01", Foreign::Bam),
    (b"CRAM\x02", Foreign::Sam),
    (b"CRAM\x03", Foreign::Sam),
    (b"%PDF-", Foreign::Document),
    (b"\xd0\xcf\x11\xe0", Foreign::Document),
    (b"\xff\xfe\0\0", Foreign::Utf32),
    (b"\0\0\xfe\xff", Foreign::Utf32),
    (b"\x89DBX\r\n\x1a\n", Foreign::Index),
];

/// Compared without regard to case.
const OPENINGS: &[(&str, Foreign)] = &[
    ("@HD\tVN:", Foreign::Sam),
    ("@SQ\tSN:", Foreign::Sam),
    ("##fileformat=VCF", Foreign::Vcf),
    ("LOCUS  ", Foreign::GenBank),
    ("ID   ", Foreign::Embl),
    ("##gff-version", Foreign::Gff),
    ("#gtf-version", Foreign::Gff),
    ("<!doctype", Foreign::Html),
    ("<!--", Foreign::Html),
    ("<?xml", Foreign::Html),
    ("<html", Foreign::Html),
    ("<head", Foreign::Html),
    ("<body", Foreign::Html),
    ("<pre", Foreign::Html),
    ("{\\rtf", Foreign::Rtf),
    ("version https://git-lfs", Foreign::LfsPointer),
];

/// What a file that starts with the bytes `head` is, if it is a known binary format.
pub(super) fn binary(head: &[u8]) -> Option<Foreign> {
    if head.get(257..262) == Some(b"ustar") && head.contains(&0) {
        return Some(Foreign::Tar);
    } else if super::codec::kind(head).is_some() {
        return Some(Foreign::CompressedTwice);
    }
    MAGICS.iter().find(|(magic, _)| head.starts_with(magic)).map(|known| known.1)
}

/// What a file that starts with the UTF-8 `head` is, if it is a known text format.
pub(super) fn text(head: &[u8]) -> Option<Foreign> {
    let head = head.strip_prefix(BOM).unwrap_or(head).trim_ascii_start();
    let opens_with = |opening: &str| {
        head.get(..opening.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(opening.as_bytes()))
    };
    OPENINGS.iter().find(|(opening, _)| opens_with(opening)).map(|known| known.1)
}

/// What a file is whose text above any header holds `line`.
pub(super) fn line(line: &[u8]) -> Option<Foreign> {
    let columns = || line.split(|&byte| byte == b'\t');
    let is_number = |column: &[u8]| !column.is_empty() && column.iter().all(u8::is_ascii_digit);
    if line.contains(&0) {
        Some(Foreign::Binary)
    } else if columns().count() >= 8 && columns().skip(3).take(2).all(is_number) {
        Some(Foreign::Gff)
    } else if line.starts_with(b"LOCUS ") && memchr::memmem::find(line, b" bp").is_some() {
        Some(Foreign::GenBank)
    } else {
        None
    }
}
