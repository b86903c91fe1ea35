//! Puts a file under its final name whole, or not at all.

use std::ffi::OsString;
use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::NamedTempFile;

use super::Kind;
use crate::{Error, Result};

const SUFFIX: &str = ".dublex-tmp";
/// Where files cannot be locked, a temporary file that has lain this long is taken for abandoned.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);

/// Which existing file may be replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Replace {
    Index,
    AnyFile,
}

/// A place that was found fit to write to.
pub(crate) struct Target {
    path: PathBuf,
    replace: Replace,
}

impl Target {
    /// Fails now for what would fail after the sort, and clears away what killed builds left.
    pub fn new(path: &Path, replace: Replace) -> Result<Self> {
        // A link stays a link: the file that it names is replaced.
        let resolved = if path.is_symlink() { path.canonicalize().ok() } else { None };
        let target = Self { path: resolved.unwrap_or_else(|| path.to_owned()), replace };
        target.check_existing()?;
        let folder = target.folder();
        fs::metadata(folder).map_err(Error::io("find the output folder", folder))?;
        tempfile::tempfile_in(folder).map_err(Error::io("write to the output folder", folder))?;
        target.sweep();
        Ok(target)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    fn check_existing(&self) -> Result<()> {
        let refuse = |why| Err(Error::io("write", &self.path)(io::Error::other(why)));
        match fs::metadata(&self.path) {
            Ok(found) if found.is_dir() => refuse("it is a folder; name a file in it"),
            Ok(found) if !found.is_file() => refuse("it is a pipe or device; name a file"),
            Ok(_) if self.replace == Replace::Index && !is_index(&self.path) => {
                Err(Error::OutputExists { path: self.path.clone() })
            }
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                Err(Error::io("write", &self.path)(cause))
            }
            _ if self.path.file_name().is_none()
                || self.path.as_os_str().as_bytes().ends_with(b"/") =>
            {
                refuse("it names a folder; name a file in it")
            }
            _ => Ok(()),
        }
    }

    /// Hidden, short enough to be a file name whatever the target's length, and no other target's.
    fn temporary_prefix(&self) -> OsString {
        let name = self.path.file_name().unwrap_or_default();
        let start: String = name.to_string_lossy().chars().take(48).collect();
        format!(".{start}.{:08x}.", crc32fast::hash(name.as_bytes())).into()
    }

    /// Removes this target's temporary files whose writers, and so their locks, are gone.
    fn sweep(&self) {
        let prefix = self.temporary_prefix();
        for entry in fs::read_dir(self.folder()).into_iter().flatten().flatten() {
            let name = entry.file_name();
            let ours = name.as_bytes().starts_with(prefix.as_bytes())
                && name.as_bytes().ends_with(SUFFIX.as_bytes())
                && entry.file_type().is_ok_and(|kind| kind.is_file());
            let open = || File::options().write(true).open(entry.path()).ok();
            let Some(file) = ours.then(open).flatten() else { continue };
            let age = || file.metadata().ok()?.modified().ok()?.elapsed().ok();
            let abandoned = match file.try_lock() {
                Ok(()) => true,
                Err(TryLockError::WouldBlock) => false,
                Err(TryLockError::Error(_)) => age().is_some_and(|age| age > ABANDONED_AFTER),
            };
            if abandoned {
                // Another build may have been quicker.
                let _ = fs::remove_file(entry.path());
            }
        }
    }

    pub fn check_room(&self, needed: u64) -> Result<()> {
        // Some network and FUSE file systems report no size at all.
        let Some(disk) = rustix::fs::statvfs(self.folder()).ok().filter(|disk| disk.f_blocks > 0)
        else {
            return Ok(());
        };
        let available = disk.f_bavail.saturating_mul(disk.f_frsize);
        if available < needed {
            return Err(Error::DiskFull { path: self.path.clone(), needed, available });
        }
        Ok(())
    }

    /// A locked file beside the target, which removes itself unless it is committed.
    pub(super) fn create_temporary(&self) -> Result<NamedTempFile> {
        let failed = || Error::io("write to the output folder", self.folder());
        loop {
            let file = tempfile::Builder::new()
                .prefix(&self.temporary_prefix())
                .suffix(SUFFIX)
                .permissions(Permissions::from_mode(0o666))
                .tempfile_in(self.folder())
                .map_err(failed())?;
            // Not every file system has locks; `sweep` allows for that.
            let _ = file.as_file().lock();
            // Another build's sweep may have come between creating and locking.
            if file.as_file().metadata().map_err(failed())?.nlink() > 0 {
                return Ok(file);
            }
        }
    }

    /// Renames a synced temporary file to the target, and makes the new name last.
    pub(super) fn commit(&self, file: NamedTempFile) -> Result<()> {
        self.check_existing()?;
        file.persist(&self.path).map_err(|failed| Error::io("write", &self.path)(failed.error))?;
        // A folder may be writable yet unreadable, and some file systems cannot sync one.
        match File::open(self.folder()).and_then(|folder| folder.sync_all()) {
            Err(cause)
                if !matches!(
                    cause.raw_os_error(),
                    Some(libc::EACCES | libc::EINVAL | libc::ENOTSUP)
                ) =>
            {
                Err(Error::io("sync", self.folder())(cause))
            }
            _ => Ok(()),
        }
    }
}

fn is_index(path: &Path) -> bool {
    let mut magic = [0; 8];
    File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
        && &magic == Kind::Index.magic()
}
