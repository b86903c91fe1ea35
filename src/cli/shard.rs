//! `dublex shard`.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::value_parser;
use dublex::shard::Outcome;

use crate::console::Console;
use crate::job::{self, Inputs, Job, Limits};

/// Build one index as independent jobs that share a folder
#[derive(clap::Args)]
#[command(after_help = "Example:
  dublex shard plan genome.fa.gz --dir work --shards 2
  dublex shard sort work 1
  dublex shard sort work 2
  dublex shard join work -o genome.dbx")]
pub struct Args {
    #[command(subcommand)]
    step: Step,
}

#[derive(clap::Subcommand)]
enum Step {
    Plan(Plan),
    Sort(Sort),
    Join(Join),
}

/// Read the genome and divide its suffixes among the shards
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dublex shard plan genome.fa.gz --dir work --shards 16")]
struct Plan {
    /// The folder that the jobs share; it is made if need be
    #[arg(long)]
    dir: PathBuf,

    /// The number of sort jobs
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    shards: u32,

    #[command(flatten)]
    limits: Limits,

    #[command(flatten)]
    inputs: Inputs,
}

/// Sort one shard, unless that is done already
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dublex shard sort work 7")]
struct Sort {
    /// The folder of the plan
    dir: PathBuf,

    /// The shard, from 1 to N
    #[arg(value_name = "I", env = "SLURM_ARRAY_TASK_ID", hide_env_values = true)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    number: u32,

    #[command(flatten)]
    limits: Limits,
}

/// Put the sorted shards together as the index that `build` would write
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dublex shard join work -o genome.dbx")]
struct Join {
    /// The folder of the plan and its shards
    dir: PathBuf,

    /// The index
    #[arg(short, long, value_name = "OUT")]
    #[arg(value_parser = PathBufValueParser::new().try_map(job::index_path))]
    output: PathBuf,

    #[command(flatten)]
    limits: Limits,

    /// Replace OUT even if it is not a dublex index
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<()> {
    match args.step {
        Step::Plan(Plan { dir, shards, limits, inputs }) => {
            let sources = inputs.sources()?;
            let job = Job::new(&limits, console);
            let summary = job.run(|builder| {
                builder
                    .rename_duplicates(inputs.rename_duplicates)
                    .plan_shards(sources, &dir, shards)
            })?;
            let (shards, genome) = (job::counted(shards.into(), "shard"), job::contents(&summary));
            job.sign_off(format_args!("planned {shards} in {}: {genome}", dir.display()));
        }
        Step::Sort(Sort { dir, number, limits }) => {
            let job = Job::new(&limits, console);
            match job.run(|builder| builder.sort_shard(&dir, number))? {
                Outcome::AlreadyDone => {
                    console.note(format_args!("shard {number} is done already"))
                }
                _ => job.sign_off(format_args!("sorted shard {number}")),
            }
        }
        Step::Join(Join { dir, output, limits, force }) => {
            let job = Job::new(&limits, console);
            let summary = job.run(|builder| builder.force(force).join_shards(&dir, &output))?;
            job.sign_off(format_args!("wrote {}: {}", output.display(), job::contents(&summary)));
        }
    }
    Ok(())
}
