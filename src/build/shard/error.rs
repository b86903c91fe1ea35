//! How the steps of a sharded build can fail to fit together.

use std::path::PathBuf;

/// Why a step of a sharded build was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ShardError {
    /// The folder has no plan.
    #[error("{} holds no plan; run `dublex shard plan` first", folder.display())]
    #[non_exhaustive]
    NoPlan {
        /// The folder.
        folder: PathBuf,
    },

    /// The plan is damaged, or was made by another version of dublex.
    #[error("the plan {} cannot be used ({reason}); run `dublex shard plan` again", path.display())]
    #[non_exhaustive]
    BadPlan {
        /// The plan's file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },

    /// The plan has no shard of this number.
    #[error("there is no shard {number}: the plan's shards are numbered 1 to {shards}")]
    #[non_exhaustive]
    NoSuchShard {
        /// The number asked for.
        number: u32,
        /// The number of shards.
        shards: u32,
    },

    /// Some shards are not ready to be joined.
    #[error(
        "cannot join {}: {}run `dublex shard sort` for each of them",
        folder.display(),
        [list(missing, "missing"), list(damaged, "damaged"), list(foreign, "from another plan")].concat()
    )]
    #[non_exhaustive]
    Incomplete {
        /// The folder.
        folder: PathBuf,
        /// The shards that have no file.
        missing: Vec<u32>,
        /// The shards whose file is cut short or fails a checksum.
        damaged: Vec<u32>,
        /// The shards whose file belongs to another plan, or to another number.
        foreign: Vec<u32>,
    },
}

/// Rising numbers as `sbatch --array` takes them.
fn list(numbers: &[u32], state: &str) -> String {
    let runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, _, .., last] => format!("{first}-{last}"),
        _ => run.iter().map(u32::to_string).collect::<Vec<_>>().join(","),
    });
    match (numbers.len(), runs.collect::<Vec<_>>().join(",")) {
        (0, _) => String::new(),
        (1, number) => format!("shard {number} is {state}; "),
        (_, numbers) => format!("shards {numbers} are {state}; "),
    }
}
