//! Where a writer's blocks go: a file, or memory.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Mutex;

use tempfile::NamedTempFile;

use super::{Header, Kind, Target, Writer};
use crate::{Error, Monitor, Phase, Result};

pub(crate) trait Sink: Sync {
    /// `bytes` is whole blocks, aligned to a block in memory and in the file.
    fn write_at(&self, start: u64, bytes: &[u8]) -> Result<()>;
}

pub(crate) struct Memory(Mutex<Vec<u8>>);

impl Memory {
    pub fn new(len: u64) -> Self {
        Self(Mutex::new(vec![0; len as usize]))
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0.into_inner().expect("no writer panicked")
    }
}

impl Sink for Memory {
    fn write_at(&self, start: u64, bytes: &[u8]) -> Result<()> {
        self.0.lock().expect("no writer panicked")[start as usize..][..bytes.len()]
            .copy_from_slice(bytes);
        Ok(())
    }
}

/// A temporary file on its way to a [`Target`].
pub(crate) struct Disk<'a> {
    target: &'a Target,
    file: NamedTempFile,
    /// The same file, opened past the page cache. That saves a copy of every byte, leaves the
    /// final sync nothing to wait for, and keeps dirty pages out of a job's memory allowance.
    direct: Option<File>,
}

impl Disk<'_> {
    /// Writes a whole file as [`Writer::write`] does, syncs it, and gives it the target's name.
    pub fn write(
        target: &Target,
        kind: Kind,
        header: &Header,
        monitor: &Monitor,
        fill: impl FnOnce(&Writer) -> Result<()>,
    ) -> Result<()> {
        // From this report on there may be a temporary file.
        monitor.start(Phase::Write, None)?;
        target.check_room(header.file_len())?;
        let file = target.create_temporary()?;
        // All at once, so that a full disk or quota shows before the work is done.
        allocate(file.as_file(), header.file_len()).map_err(Error::io("write", target.path()))?;
        let disk = Disk { target, direct: open_direct(&file), file };
        Writer::write(&disk, kind, header, fill)?;
        monitor.start(Phase::Sync, None)?;
        disk.file.as_file().sync_all().map_err(Error::io("sync", target.path()))?;
        monitor.check()?;
        target.commit(disk.file)
    }
}

impl Sink for Disk<'_> {
    fn write_at(&self, start: u64, bytes: &[u8]) -> Result<()> {
        match self.direct.as_ref().map(|file| file.write_all_at(bytes, start)) {
            // The file system wants another alignment, so take the ordinary way.
            Some(Err(cause)) if cause.kind() == io::ErrorKind::InvalidInput => None,
            result => result,
        }
        .unwrap_or_else(|| self.file.as_file().write_all_at(bytes, start))
        .map_err(Error::io("write", self.target.path()))
    }
}

fn allocate(file: &File, len: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::io::Errno;
        match rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, len) {
            Err(Errno::OPNOTSUPP | Errno::NOSYS | Errno::INVAL | Errno::INTR) => {}
            result => return Ok(result?),
        }
    }
    file.set_len(len)
}

#[cfg(target_os = "linux")]
fn open_direct(file: &NamedTempFile) -> Option<File> {
    use std::os::unix::fs::OpenOptionsExt;
    // ext4, XFS. On a network each direct write would wait for a round trip.
    const LOCAL: [u32; 2] = [0xef53, 0x5846_5342];
    if !LOCAL.contains(&(rustix::fs::fstatfs(file.as_file()).ok()?.f_type as u32)) {
        return None;
    }
    let flags = libc::O_DIRECT | libc::O_NOFOLLOW;
    File::options().write(true).custom_flags(flags).open(file.path()).ok()
}

#[cfg(not(target_os = "linux"))]
fn open_direct(_: &NamedTempFile) -> Option<File> {
    None
}
