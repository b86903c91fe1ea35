//! The time and memory of a whole process.

use std::fs::{self, File};
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

#[derive(Clone, Copy)]
pub struct Run {
    pub seconds: f64,
    pub cpu_seconds: f64,
    pub peak_bytes: u64,
}

/// Runs `command`, which writes into `folder`. Emptying that and settling the disk is not timed.
pub fn run(command: &mut Command, folder: &Path) -> Result<Run> {
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    fs::create_dir_all(folder)?;
    let log = folder.with_extension("log");
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(File::create(&log)?);
    rustix::fs::sync();

    let start = Instant::now();
    let pid = command.spawn().with_context(|| format!("cannot run {command:?}"))?.id();
    let (status, usage) = wait(pid)?;
    let seconds = start.elapsed().as_secs_f64();

    let said = fs::read(log)?;
    ensure!(status.success(), "{command:?}: {status}\n{}", String::from_utf8_lossy(&said));
    let as_seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    Ok(Run {
        seconds,
        cpu_seconds: as_seconds(usage.ru_utime) + as_seconds(usage.ru_stime),
        peak_bytes: usage.ru_maxrss as u64 * unit,
    })
}

fn wait(pid: u32) -> io::Result<(ExitStatus, libc::rusage)> {
    let mut status = 0;
    // SAFETY: `rusage` is plain integers, for which zero is valid.
    let mut usage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to live values of the types that `wait4` fills.
    if unsafe { libc::wait4(pid as libc::pid_t, &mut status, 0, &mut usage) } < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok((ExitStatus::from_raw(status), usage))
}

/// The runs of one command; never empty.
#[derive(Clone)]
pub struct Runs(Vec<Run>);

impl Runs {
    pub fn new(mut runs: Vec<Run>) -> Self {
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        Self(runs)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn best(&self) -> Run {
        self.0[0]
    }

    pub fn median_seconds(&self) -> f64 {
        (self.0[(self.count() - 1) / 2].seconds + self.0[self.count() / 2].seconds) / 2.0
    }

    /// The highest of any run.
    pub fn peak_bytes(&self) -> u64 {
        self.0.iter().map(|run| run.peak_bytes).max().unwrap_or(0)
    }
}
