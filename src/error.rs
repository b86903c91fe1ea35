//! The library's error type.

use std::io;
use std::path::{Path, PathBuf};

use crate::build::shard::ShardError;
use crate::extract::RegionError;
use crate::format::FileProblem;
use crate::input::InputError;
use crate::search::QueryError;

/// The result of a call into this library.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. The message names the cause and, where there is one, the mend.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A sequence or query file breaks the input rules.
    #[error(transparent)]
    Input(Box<InputError>),

    /// A query cannot be searched.
    #[error(transparent)]
    Query(Box<QueryError>),

    /// A region is not in the index.
    #[error(transparent)]
    Region(Box<RegionError>),

    /// The steps of a sharded build do not fit together.
    #[error(transparent)]
    Shard(Box<ShardError>),

    /// A stored file is foreign, cut short, damaged or too new.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        problem: FileProblem,
    },

    /// The operating system refused something.
    #[error("cannot {action} {}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was tried, such as `open` or `write`.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        cause: io::Error,
    },

    /// The output would replace something that is not an index.
    #[error(
        "{} exists and is not a dublex index; choose another name, or replace it with --force",
        path.display()
    )]
    #[non_exhaustive]
    OutputExists {
        /// The output's path.
        path: PathBuf,
    },

    /// The output does not fit on its disk.
    #[error(
        "too little disk space for {}: it needs {needed} bytes and {available} are free; \
         make room or write elsewhere",
        path.display()
    )]
    #[non_exhaustive]
    DiskFull {
        /// The output's path.
        path: PathBuf,
        /// Bytes needed.
        needed: u64,
        /// Bytes free.
        available: u64,
    },

    /// The genome cannot be indexed under the memory ceiling.
    #[error(
        "this genome does not fit in {}M of memory; allow at least {1}M (--memory {1}M)",
        limit >> 20,
        needed.div_ceil(1 << 20)
    )]
    #[non_exhaustive]
    MemoryLimit {
        /// The ceiling, in bytes.
        limit: u64,
        /// A ceiling that works, in bytes.
        needed: u64,
    },

    /// The system has no more memory to give.
    #[error("the system refused {bytes} bytes of memory; free some, or raise `ulimit -v`")]
    #[non_exhaustive]
    OutOfMemory {
        /// The size of the request.
        bytes: u64,
    },

    /// An argument is outside its documented range.
    #[error("{0}")]
    InvalidArgument(String),

    /// [`Monitor::cancel`](crate::Monitor::cancel) was called.
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// For `map_err`: says what was being done to which file.
    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { action, path: path.to_owned(), cause }
    }
}

macro_rules! boxed {
    ($($variant:ident($kind:ty)),*) => {$(
        impl From<$kind> for Error {
            fn from(error: $kind) -> Self {
                Self::$variant(Box::new(error))
            }
        }
    )*};
}
boxed!(Input(InputError), Query(QueryError), Region(RegionError), Shard(ShardError));
