//! `build --report`: what a build took, as JSON.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use dublex::Summary;
use serde_json::{Value, json};

use crate::allocation::Ceiling;
use crate::console::{Console, Usage};
use crate::job::is_dash;

/// A place for the report, found fit before the build starts.
pub struct Report {
    path: PathBuf,
    index: PathBuf,
}

impl Report {
    pub fn new(
        path: PathBuf,
        inputs: &[PathBuf],
        index: &Path,
        force: bool,
    ) -> anyhow::Result<Self> {
        if !is_dash(&path) {
            for input in inputs {
                let input = if is_dash(input) { Path::new("/dev/stdin") } else { input };
                keep_apart(&path, input, "an input")?;
            }
            keep_apart(&path, index, "the index")?;
            check_writable(&path, force).with_context(|| cannot_write(&path))?;
        }
        Ok(Self { path, index: index.into() })
    }

    pub fn write(
        &self,
        summary: &Summary,
        ceiling: Option<Ceiling>,
        console: &Console,
    ) -> anyhow::Result<()> {
        let phases = console.end_progress().into_iter().map(
            |(phase, time)| json!({ "name": phase.to_string(), "seconds": time.as_secs_f64() }),
        );
        let mut json = counts(summary);
        json["dublex_version"] = env!("CARGO_PKG_VERSION").into();
        json["index_bytes"] = summary.index_bytes.into();
        json["threads"] = rayon::current_num_threads().into();
        json["memory_limit"] = ceiling.map(|ceiling| ceiling.bytes).into();
        json["peak_memory"] = peak_memory().into();
        json["seconds"] = console.elapsed().as_secs_f64().into();
        json["phases"] = phases.collect();
        let text = format!("{json:#}\n");
        if is_dash(&self.path) {
            return Ok(io::stdout().write_all(text.as_bytes())?);
        }
        // A link that led nowhere may lead to the index now.
        keep_apart(&self.path, &self.index, "the index")?;
        fs::write(&self.path, text).with_context(|| cannot_write(&self.path))
    }
}

pub fn counts(summary: &Summary) -> Value {
    json!({ "records": summary.records, "letters": summary.letters, "bases": summary.bases })
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write the report {}", path.display())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn keep_apart(report: &Path, other: &Path, what: &str) -> anyhow::Result<()> {
    let identity = |path: &Path| path.metadata().ok().map(|found| (found.dev(), found.ino()));
    let same = |a, b| identity(a).is_some_and(|found| Some(found) == identity(b));
    let clash = same(report, other)
        || report.file_name() == other.file_name() && same(folder_of(report), folder_of(other));
    ensure!(!clash, Usage(format!("--report would overwrite {what}, {}", report.display())));
    Ok(())
}

fn check_writable(path: &Path, force: bool) -> anyhow::Result<()> {
    match path.metadata() {
        Ok(found) if found.is_dir() => bail!("it is a folder; name a file in it"),
        Ok(found) if found.is_file() => {
            let file = File::options().read(true).write(true).open(path)?;
            // `build --report a.fa b.fa` is an easy slip.
            let json = serde_json::from_reader(io::BufReader::new(file.take(1 << 20)));
            let is_report = json.is_ok_and(|json: Value| json.get("phases").is_some());
            ensure!(
                force || is_report || found.len() == 0,
                "it exists and is not a report; choose another name, or replace it with --force"
            );
        }
        Ok(_pipe_or_device) => {}
        Err(_) => {
            drop(tempfile::tempfile_in(folder_of(path)).map_err(|it| io::Error::from(it.kind()))?)
        }
    }
    Ok(())
}

/// The most resident memory that this process has had, in bytes.
pub fn peak_memory() -> u64 {
    // Linux's `getrusage` also counts what the parent held when it started this process.
    let from_proc = || {
        let status = fs::read_to_string("/proc/self/status").ok()?;
        status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    from_proc().map(|kibibytes| kibibytes << 10).unwrap_or_else(|| {
        // SAFETY: all zeros is a valid `rusage`, which the call then fills.
        let usage = unsafe {
            let mut usage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_SELF, &mut usage);
            usage
        };
        (usage.ru_maxrss as u64) << if cfg!(target_os = "macos") { 0 } else { 10 }
    })
}
