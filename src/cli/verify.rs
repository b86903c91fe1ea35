//! `dublex verify`.

use crate::Console;
use crate::info::IndexArg;

/// Check every checksum of an index, and prove its order and tables right
#[derive(clap::Args)]
#[command(after_help = "The exit status is 0 only if the index is whole.

Example:
  dublex verify genome.dbx")]
pub struct Args {
    #[command(flatten)]
    index: IndexArg,
}

pub fn run(args: Args, console: &Console) -> anyhow::Result<()> {
    args.index.open(console)?.verify(&console.monitor())?;
    console.note(format_args!("{}: OK", args.index.path.display()));
    Ok(())
}
