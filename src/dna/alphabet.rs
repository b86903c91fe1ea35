//! The 4+1 letters: four bases, and the break.

/// The bases, by code. The complement of code `c` is `3 - c`.
pub(crate) const BASES: [u8; 4] = *b"ACGT";
/// The code of a letter that is no base and matches nothing.
pub(crate) const BREAK: u8 = 4;
/// The code of a byte that is no letter.
pub(crate) const INVALID: u8 = 5;

const CODES: [u8; 256] = {
    let letters: [&[u8]; 5] = [b"A", b"C", b"G", b"TU", b"NRYSWKMBDHVX-.*"];
    let mut codes = [INVALID; 256];
    let mut code = 0;
    while code < letters.len() {
        let mut at = 0;
        while at < letters[code].len() {
            codes[letters[code][at] as usize] = code as u8;
            codes[letters[code][at].to_ascii_lowercase() as usize] = code as u8;
            at += 1;
        }
        code += 1;
    }
    codes
};

/// 0 to 3 for a base in either case, else [`BREAK`] or [`INVALID`].
#[inline(always)]
pub(crate) fn code(letter: u8) -> u8 {
    CODES[letter as usize]
}
