//! `dublex completions` and `dublex man`, both made from the definitions of the arguments.

use std::io::{self, Write};

use clap::Command;

/// Print a shell's script for completing dublex's commands and options
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(dublex completions bash)")]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

/// Print the manual page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dublex man > dublex.1 && man ./dublex.1")]
pub struct Man {}

pub fn completions(args: Completions, mut dublex: Command) -> anyhow::Result<()> {
    // The generator panics on a failed write, so it gets one that cannot fail.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut dublex, "dublex", &mut script);
    print(&script)
}

/// One page, with a section for each command.
pub fn man(dublex: Command) -> anyhow::Result<()> {
    let mut dublex = dublex.disable_help_subcommand(true);
    dublex.build();
    let man = clap_mangen::Man::new(dublex.clone());
    let mut page = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_options_section(&mut page)?;
    write_example(&dublex, &mut page)?;
    write_commands(&dublex, &mut page)?;
    print(&page)
}

fn write_commands(parent: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    for command in parent.get_subcommands() {
        let own_options = command.clone().mut_args(|arg| {
            let listed_above = arg.is_global_set() || arg.get_id() == "help";
            if listed_above { arg.hide(true) } else { arg }
        });
        let man = clap_mangen::Man::new(own_options);
        let mut parts = Vec::new();
        man.render_description_section(&mut parts)?;
        man.render_synopsis_section(&mut parts)?;
        man.render_options_section(&mut parts)?;
        writeln!(page, ".SH \"{}\"", command.get_bin_name().unwrap_or_default().to_uppercase())?;
        for line in String::from_utf8_lossy(&parts).lines() {
            writeln!(page, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
        }
        write_example(command, page)?;
        write_commands(command, page)?;
    }
    Ok(())
}

/// The text below a command's help, line for line.
fn write_example(command: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    let Some(text) = command.get_after_long_help().or(command.get_after_help()) else {
        return Ok(());
    };
    writeln!(page, ".PP\n.nf")?;
    for line in text.to_string().lines() {
        let line = line.replace('\\', r"\e").replace('-', r"\-").replace('\'', r"\(aq");
        writeln!(page, r"\&{line}")?;
    }
    writeln!(page, ".fi")
}

fn print(text: &[u8]) -> anyhow::Result<()> {
    let mut stdout = io::stdout();
    stdout.write_all(text)?;
    Ok(stdout.flush()?)
}
