//! The `dublex` command: arguments, progress and output formats. A file a subcommand.

mod build;
mod console;
mod count;
mod export;
mod extract;
mod info;
mod locate;
mod mappability;
mod mems;
mod verify;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use console::Console;

/// Index genomes, fast and in little memory, and search them
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Threads to use [default: all that the job is allowed]
    #[arg(short, long, global = true, value_name = "N")]
    threads: Option<NonZeroUsize>,

    /// Print errors only
    #[arg(short, long, global = true)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Build(build::Args),
    Info(info::Args),
    Verify(verify::Args),
    Count(count::Args),
    Locate(locate::Args),
    Extract(extract::Args),
    Export(export::Args),
    Mems(mems::Args),
    Mappability(mappability::Args),
}

fn run(cli: Cli, console: &Console) -> anyhow::Result<()> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(cli.threads.map_or(0, NonZeroUsize::get))
        .use_current_thread()
        .build_global()?;
    match cli.command {
        Command::Build(args) => build::run(args, console),
        Command::Info(args) => info::run(args, console),
        Command::Verify(args) => verify::run(args, console),
        Command::Count(args) => count::run(args, console),
        Command::Locate(args) => locate::run(args, console),
        Command::Extract(args) => extract::run(args, console),
        Command::Export(args) => export::run(args, console),
        Command::Mems(args) => mems::run(args, console),
        Command::Mappability(args) => mappability::run(args, console),
    }
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let console = Console::new(cli.quiet);
    let Err(error) = run(cli, &console) else { return ExitCode::SUCCESS };
    let io_errors = error.chain().filter_map(|cause| cause.downcast_ref::<std::io::Error>());
    if io_errors.into_iter().any(|cause| cause.kind() == std::io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    eprintln!("dublex: error: {error:#}");
    ExitCode::from(if error.is::<console::Usage>() { 2 } else { 1 })
}
