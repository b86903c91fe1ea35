//! Amounts of memory and disk, as people write and read them.

use std::fmt;
use std::str::FromStr;

pub const MIB: u64 = 1 << 20;
const UNITS: [&str; 5] = ["B", "KiB", "MiB", "GiB", "TiB"];

/// A number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size(pub u64);

impl Size {
    /// At least this much, in a form that both `--memory` and `sbatch --mem` take.
    pub fn as_request(self) -> String {
        format!("{}M", self.0.div_ceil(MIB))
    }
}

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "give a number and a unit, such as 160M or 4G";
        let number = text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
        let is_spelling = |unit: &&str| {
            let spellings = [&unit[..1], &unit.replace('i', ""), unit];
            spellings.iter().any(|spelling| spelling.eq_ignore_ascii_case(&text[number.len()..]))
        };
        let power = UNITS.iter().position(is_spelling).ok_or(FORM)?;
        let number: f64 = number.trim().parse().map_err(|_| FORM)?;
        match number * (1u64 << (10 * power)) as f64 {
            bytes @ 1.0..1e19 => Ok(Self(bytes as u64)),
            1e19.. => Err("that is more than any machine has"),
            _ => Err("it must be more than zero"),
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = (self.0.max(1).ilog2() as usize / 10).min(UNITS.len() - 1);
        let number = self.0 as f64 / (1u64 << (10 * power)) as f64;
        write!(f, "{number:.*} {}", power.min(1), UNITS[power])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_powers_of_1024() {
        let sizes = [
            ("160M", 167_772_160),
            ("4g", 4_294_967_296),
            ("1.5GB", 1_610_612_736),
            ("2 GiB", 2_147_483_648),
            ("1T", 1_099_511_627_776),
            ("512k", 524_288),
            ("123456789012B", 123_456_789_012),
        ];
        for (text, bytes) in sizes {
            assert_eq!(text.parse(), Ok(Size(bytes)), "{text}");
        }
    }

    #[test]
    fn anything_else_is_refused() {
        let reason = |text: &str| text.parse::<Size>().unwrap_err();
        for text in ["", "4000", "G", "4X", "4GG", "1,5G", "nanG", "4é"] {
            assert!(reason(text).contains("a number and a unit"), "{text}");
        }
        assert!(reason("0M").contains("more than zero"));
        assert!(reason("-1G").contains("more than zero"));
        assert!(reason("99999999999T").contains("more than any machine"));
    }

    #[test]
    fn a_request_is_rounded_up() {
        assert_eq!(Size(MIB + 1).as_request(), "2M");
        assert_eq!([0, 1536].map(|bytes| Size(bytes).to_string()), ["0 B", "1.5 KiB"]);
    }
}
