//! The `dublex` command: arguments, progress and output formats. A file a subcommand.

mod allocation;
mod build;
mod cgroup;
mod console;
mod count;
mod export;
mod extract;
mod info;
mod job;
mod locate;
mod manual;
mod mappability;
mod mems;
mod progress;
mod report;
mod shard;
mod signals;
mod size;
mod verify;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use anyhow::Context;
use clap::{CommandFactory, Parser, Subcommand};

use console::Console;

const EXAMPLE: &str = "Example:
  dublex build genome.fa.gz
  dublex locate genome.dbx GATTACAGATTACA

Results go to standard output, all else to standard error.
Exit status: 0 success, 1 failure, 2 wrong usage.";

/// Index genomes, fast and in little memory, and search them
#[derive(Parser)]
#[command(version, after_help = EXAMPLE, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Threads to use [default: all that the job is allowed]
    #[arg(short, long, global = true, display_order = 100, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,

    /// Print no progress, notes or warnings
    #[arg(short, long, global = true, display_order = 101)]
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
    Shard(shard::Args),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Command {
    /// Whether results scroll over the terminal while the work goes on, through any bar there.
    fn fills_the_terminal(&self) -> bool {
        use Command::{Count, Extract, Locate, Mappability, Mems};
        matches!(self, Count(_) | Locate(_) | Extract(_) | Mems(_) | Mappability(_))
            && io::stdout().is_terminal()
    }
}

fn run(cli: Cli, console: &Console) -> anyhow::Result<()> {
    let threads = cli.threads.map_or_else(allocation::threads, usize::from);
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .use_current_thread()
        .build_global()
        .with_context(|| format!("cannot start {threads} threads; ask for fewer with -t"))?;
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
        Command::Shard(args) => shard::run(args, console),
        Command::Completions(args) => manual::completions(args, Cli::command()),
        Command::Man(_) => manual::man(Cli::command()),
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let mut io_errors = error.chain().filter_map(|cause| match cause.downcast_ref() {
        Some(dublex::Error::Io { cause, .. }) => Some(cause),
        _ => cause.downcast_ref::<io::Error>(),
    });
    io_errors.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

fn is_wrong_usage(error: &anyhow::Error) -> bool {
    error.is::<console::Usage>()
        || matches!(error.downcast_ref(), Some(dublex::Error::InvalidArgument(_)))
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    signals::survive_file_size_limit();
    let console = Console::new(cli.quiet, !cli.command.fills_the_terminal());
    let result = run(cli, &console);
    console.end_progress();
    signals::die_if_interrupted();
    match result {
        Err(error) if !is_closed_pipe(&error) => {
            console.error(format_args!("{error:#}"));
            ExitCode::from(if is_wrong_usage(&error) { 2 } else { 1 })
        }
        _ => ExitCode::SUCCESS,
    }
}
