//! What can be wrong with a region.

/// Why a region or a BED file was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RegionError {
    /// No record has this name.
    #[error("no record is named {name:?}; {}", advice(similar))]
    #[non_exhaustive]
    UnknownName {
        /// The name asked for.
        name: String,
        /// Up to three names that may have been meant, the likeliest first.
        similar: Vec<String>,
    },

    /// The text is a record's name, and also a part of another record.
    #[error(
        "region \"{name}:{range}\" is ambiguous; write {{{name}:{range}}} for the record of that \
         name, or {{{name}}}:{range} for a part of {name}"
    )]
    #[non_exhaustive]
    Ambiguous {
        /// What stands before the last colon.
        name: String,
        /// What stands after it.
        range: String,
    },

    /// The text is no region.
    #[error("region {region:?}: {reason}")]
    #[non_exhaustive]
    Syntax {
        /// The text.
        region: String,
        /// What is wrong with it.
        reason: &'static str,
    },

    /// The region reaches a letter that its record does not have.
    #[error("there is no letter {letter} in {name}, which has {length}")]
    #[non_exhaustive]
    PastEnd {
        /// The record's name.
        name: String,
        /// The letter, counted from 1.
        letter: u64,
        /// The record's length.
        length: u64,
    },

    /// A line of a BED file cannot be read.
    #[error("{file}, line {line}: {reason}")]
    #[non_exhaustive]
    Bed {
        /// The file's path or label.
        file: String,
        /// The line, counted from 1.
        line: u64,
        /// What is wrong with it.
        reason: String,
    },
}

fn advice(similar: &[String]) -> String {
    let quoted: Vec<String> = similar.iter().map(|name| format!("{name:?}")).collect();
    if quoted.is_empty() {
        return "`dublex info INDEX --records` lists the names".into();
    }
    format!("did you mean {}?", quoted.join(" or "))
}
