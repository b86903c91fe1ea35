//! `dublex build`.

use std::path::PathBuf;

use dublex::{Builder, input::Source};

#[derive(clap::Args)]
pub struct Args {
    references: Vec<PathBuf>,
    #[arg(short)]
    output: PathBuf,
    #[arg(long)]
    rename_duplicates: bool,
}

pub fn run(args: Args, console: &crate::Console) -> anyhow::Result<()> {
    let sources = args
        .references
        .iter()
        .map(|path| if path.as_os_str() == "-" { Source::stdin() } else { Source::path(path) });
    let console = console.clone();
    Builder::new()
        .rename_duplicates(args.rename_duplicates)
        .on_warning(move |warning| console.warn(warning))
        .build(sources, args.output)?;
    Ok(())
}
