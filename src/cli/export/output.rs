//! Where an export goes.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use dublex::{Error, Index, Monitor};
use tempfile::TempPath;

use crate::signals;

/// Standard output, a pipe or device, or a file that gets its name only once it is whole.
pub struct Output {
    file: File,
    label: String,
    rename: Option<(TempPath, PathBuf)>,
    monitor: Monitor,
}

impl Output {
    pub fn create(path: Option<&Path>, index: &Path, monitor: &Monitor) -> anyhow::Result<Self> {
        let direct = |file, label| Self { file, label, rename: None, monitor: monitor.clone() };
        let stdout = File::from(io::stdout().as_fd().try_clone_to_owned()?);
        let Some(path) = path.filter(|path| path.as_os_str() != "-") else {
            return Ok(direct(stdout, "standard output".into()));
        };
        let label = path.display().to_string();
        let failed = || format!("cannot write {label}");
        if let Ok(found) = fs::metadata(path) {
            let is = |other: Metadata| (found.dev(), found.ino()) == (other.dev(), other.ino());
            if is(fs::metadata(index)?) || Index::open(path).is_ok() {
                bail!("{label} is a dublex index and is not overwritten; give -o another name");
            } else if is(stdout.metadata()?) {
                return Ok(direct(stdout, label));
            } else if !found.is_file() {
                let file = File::options().write(true).open(path).with_context(failed)?;
                return Ok(direct(file, label));
            }
        }
        // A link stays a link: the file that it names is replaced.
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        signals::must_unwind(true);
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".dublex-export.")
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(target.parent().unwrap_or(&target))
            .with_context(failed)?
            .into_parts();
        Ok(Self { rename: Some((temporary, target)), ..direct(file, label) })
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// Fails once a signal has come, so that the temporary file is removed on the way out.
    pub fn check(&self) -> dublex::Result<()> {
        if self.monitor.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub fn write(&mut self, bytes: &[u8]) -> anyhow::Result<()> {
        self.check()?;
        self.file.write_all(bytes).with_context(|| format!("cannot write {}", self.label))
    }

    pub fn finish(self) -> anyhow::Result<()> {
        let Some((temporary, target)) = self.rename else { return Ok(()) };
        let renamed = self.file.sync_all().and_then(|()| Ok(temporary.persist(target)?));
        renamed.with_context(|| format!("cannot write {}", self.label))
    }
}
