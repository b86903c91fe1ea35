//! The commands that are run on one genome, in turns.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::measure::{self, Run, Runs};
use crate::{JOB, Options};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Extra {
    /// dublex on one thread
    OneThread,
    /// dublex on gzip and bgzip input, and `gzip -dc` alone
    Gzip,
    /// Prefix doubling over the whole text, once
    Doubling,
    /// `sufr create`, `gt suffixerator`, `bwa index` and `bowtie2-build`, once each
    Tools,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Dublex,
    Libsais,
    Floor,
    /// Another way to index the same file.
    Indexer,
    /// Listed, but not drawn.
    Aside,
}

pub struct Entry {
    pub label: String,
    pub role: Role,
    pub threads: u16,
    pub runs: Runs,
    pub output_bytes: u64,
}

/// All that was measured on one genome.
pub struct Outcome {
    pub name: String,
    pub letters: u64,
    pub has_extras: bool,
    pub entries: Vec<Entry>,
}

impl Outcome {
    pub fn quickest(&self, role: Role) -> Option<&Entry> {
        let entries = self.entries.iter().filter(|entry| entry.role == role);
        entries.min_by(|a, b| a.runs.best().seconds.total_cmp(&b.runs.best().seconds))
    }
}

struct Contender {
    label: String,
    role: Role,
    threads: u16,
    /// Slow ones run once.
    once: bool,
    command: Command,
    /// The one file it writes, or the stem of several, in a folder of its own.
    output: PathBuf,
    runs: Vec<Run>,
    output_bytes: u64,
}

/// A [`Command`] from words of mixed types.
macro_rules! command {
    ($program:expr $(, $word:expr)*) => {{
        let mut command = Command::new($program);
        $(command.arg($word);)*
        command
    }};
}

struct Field<'a> {
    scratch: &'a Path,
    contenders: Vec<Contender>,
}

impl Field<'_> {
    fn add(
        &mut self,
        label: &str,
        role: Role,
        threads: u16,
        command: impl FnOnce(&Path, String) -> Command,
    ) -> &mut Contender {
        let output = self.scratch.join(self.contenders.len().to_string()).join("output");
        self.contenders.push(Contender {
            label: label.into(),
            role,
            threads,
            once: false,
            command: command(&output, threads.to_string()),
            output,
            runs: Vec::new(),
            output_bytes: 0,
        });
        self.contenders.last_mut().expect("one was just added")
    }

    fn add_dublex(&mut self, label: &str, role: Role, threads: u16, program: &Path, input: &Path) {
        self.add(label, role, threads, |out, t| {
            command!(program, "build", input, "-o", out, "-t", t)
        });
    }

    fn add_tools(&mut self, fasta: &Path, threads: u16) {
        let mut add = |label, threads, command: &dyn Fn(&Path, String) -> Command| {
            self.add(label, Role::Indexer, threads, command).once = true;
        };
        add("sufr create", threads, &|out, t| {
            command!("sufr", "--threads", t, "create", "--dna", "--output", out, fasta)
        });
        add("gt suffixerator", 1, &|out, _| {
            command!("gt", "suffixerator", "-dna", "-suf", "-tis", "-db", fasta, "-indexname", out)
        });
        add("bwa index", 1, &|out, _| command!("bwa", "index", "-p", out, fasta));
        add("bowtie2-build", threads, &|out, t| {
            command!("bowtie2-build", "--threads", t, fasta, out)
        });
    }
}

/// A genome's file name up to the first dot.
pub fn name(genome: &Path) -> String {
    let name = genome.file_name().unwrap_or_default().to_string_lossy();
    name.split('.').next().unwrap_or_default().to_owned()
}

/// Fails now for a program that would be missed after many minutes.
pub fn find_programs(extras: &[Extra]) -> Result<()> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    for extra in extras {
        let programs: &[_] = match extra {
            Extra::Gzip => &[("gzip", "apt-get install gzip"), ("bgzip", "apt-get install tabix")],
            Extra::Tools => &[
                ("sufr", "cargo install sufr"),
                ("gt", "apt-get install genometools"),
                ("bwa", "apt-get install bwa"),
                ("bowtie2-build", "apt-get install bowtie2"),
            ],
            Extra::OneThread | Extra::Doubling => &[],
        };
        for (program, mend) in programs {
            let found = std::env::split_paths(&path).any(|folder| folder.join(program).is_file());
            ensure!(found, "{program} is not installed; try `{mend}`");
        }
    }
    Ok(())
}

pub fn race(genome: &Path, extras: &[Extra], options: &Options) -> Result<Outcome> {
    let Options { threads, ref dublex, .. } = *options;
    let this = &std::env::current_exe()?;
    fs::create_dir_all(&options.dir)?;
    let scratch = tempfile::Builder::new().prefix("compare-").tempdir_in(&options.dir)?;
    let scratch = scratch.path();
    let fasta = &as_plain(genome, scratch)?;
    // This also brings the file into the page cache.
    let letters = command!(this, JOB, "letters", fasta).stderr(Stdio::inherit()).output()?;
    let letters = String::from_utf8(letters.stdout)?.parse().ok().context("cannot read it")?;

    let mut field = Field { scratch, contenders: Vec::new() };
    field.add_dublex("dublex", Role::Dublex, threads, dublex, fasta);
    for threads in [1, threads].into_iter().take(threads.into()) {
        field.add("libsais", Role::Libsais, threads, |out, t| {
            command!(this, JOB, "libsais", fasta, out, t)
        });
    }
    let [index, array] = [0, 1].map(|at| field.contenders[at].output.clone());
    for way in ["direct", "buffered"].into_iter().filter(|_| options.floor) {
        field.add(&format!("floor, {way} writes"), Role::Floor, 1, |out, _| {
            command!(this, JOB, "floor", fasta, out, &index, way)
        });
    }
    for extra in extras {
        match extra {
            Extra::OneThread => field.add_dublex("dublex", Role::Indexer, 1, dublex, fasta),
            Extra::Gzip => {
                for program in ["gzip", "bgzip"] {
                    let packed = filter(command!(program, "-c"), fasta, scratch.join(program))?;
                    let label = format!("dublex, {program} input");
                    field.add_dublex(&label, Role::Aside, threads, dublex, &packed);
                }
                let packed = scratch.join("gzip");
                field.add("gzip -dc", Role::Aside, 1, |_, _| command!("gzip", "-dc", packed));
            }
            Extra::Doubling => {
                let job = |out: &Path, t| command!(this, JOB, "doubling", fasta, out, t);
                field.add("plain doubling", Role::Indexer, threads, job).once = true;
            }
            Extra::Tools => field.add_tools(fasta, threads),
        }
    }

    let name = name(genome);
    for round in 0..options.runs {
        for contender in field.contenders.iter_mut().filter(|one| round == 0 || !one.once) {
            let keep = contender.output == index || contender.output == array;
            contender.run(&name, keep)?;
        }
    }
    if !options.no_check {
        let status = command!(this, JOB, "check", fasta, array, index, dublex).status()?;
        ensure!(status.success(), "the suffix arrays could not be shown equal");
        eprintln!("{name}: the suffix arrays are equal");
    }
    let entries = field.contenders.into_iter().map(Contender::finish).collect();
    Ok(Outcome { name, letters, has_extras: !extras.is_empty(), entries })
}

impl Contender {
    fn run(&mut self, genome: &str, keep_output: bool) -> Result<()> {
        let folder = self.output.parent().expect("it has a folder");
        let run = measure::run(&mut self.command, folder)?;
        eprintln!(
            "{genome}: {} (-t {}): {:.3} s, {:.3} s of CPU, {} MiB",
            self.label,
            self.threads,
            run.seconds,
            run.cpu_seconds,
            run.peak_bytes >> 20
        );
        self.runs.push(run);
        let sizes = fs::read_dir(folder)?.map(|file| Ok(file?.metadata()?.len()));
        self.output_bytes = sizes.sum::<io::Result<u64>>()?;
        if !keep_output {
            fs::remove_dir_all(folder)?;
        }
        Ok(())
    }

    fn finish(self) -> Entry {
        let Self { label, role, threads, output_bytes, .. } = self;
        Entry { label, role, threads, output_bytes, runs: Runs::new(self.runs) }
    }
}

/// Every job reads plain FASTA, so a gzipped genome is unpacked first.
fn as_plain(genome: &Path, scratch: &Path) -> Result<PathBuf> {
    let mut magic = [0; 2];
    File::open(genome)?.read_exact(&mut magic)?;
    if magic != [0x1f, 0x8b] {
        return Ok(std::path::absolute(genome)?);
    }
    filter(command!("gzip", "-dc"), genome, scratch.join("plain.fa"))
}

fn filter(mut command: Command, from: &Path, to: PathBuf) -> Result<PathBuf> {
    let status = command.stdin(File::open(from)?).stdout(File::create(&to)?).status()?;
    ensure!(status.success(), "{command:?}: {status}");
    Ok(to)
}
