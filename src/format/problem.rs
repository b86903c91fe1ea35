//! What can be wrong with a stored file.

/// Why a stored file cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FileProblem {
    /// It is some other kind of file.
    #[error("not a dublex index ({found}); `dublex build` makes one from FASTA")]
    #[non_exhaustive]
    Foreign {
        /// What it seems to be instead.
        found: &'static str,
    },

    /// It needs a later version of dublex.
    #[error(
        "written in a newer format than this dublex reads (format {found}, here {supported}); \
         upgrade dublex, or build the index again"
    )]
    #[non_exhaustive]
    Newer {
        /// The file's format version.
        found: u32,
        /// The newest version that this library reads.
        supported: u32,
    },

    /// Its end is missing.
    #[error("truncated: it has {found} bytes and needs {expected}; copy or build it again")]
    #[non_exhaustive]
    Truncated {
        /// The bytes it should have, as far as can be told.
        expected: u64,
        /// The bytes it has.
        found: u64,
    },

    /// Its content is wrong.
    #[error("damaged in the {section} section: {detail}; copy or build it again")]
    #[non_exhaustive]
    Damaged {
        /// The part of the file, as `docs/format.md` names it.
        section: &'static str,
        /// What was found.
        detail: String,
    },
}
