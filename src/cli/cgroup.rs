//! The memory limit that Linux control groups put on this process.

use std::fs;
use std::path::{Path, PathBuf};

/// Version 1 has no word for "no limit": it shows the highest whole page of an `i64`.
const UNLIMITED: u64 = 1 << 62;

/// The lowest limit on this process's group or on any group above it, in bytes.
/// `root` is where `proc` and `sys` are found.
pub fn memory_limit(root: &Path) -> Option<u64> {
    let read = |file| Some(String::from_utf8_lossy(&fs::read(root.join(file)).ok()?).into_owned());
    let (groups, mounts) = (read("proc/self/cgroup")?, read("proc/self/mountinfo")?);
    let mut limits = Vec::new();
    for mount in mounts.lines().filter_map(Mount::parse) {
        let Some(group) = mount.our_group(&groups) else { continue };
        // Past `memory.high` a group is not killed, but it is slowed to a crawl.
        let files: &[_] =
            if mount.unified { &["memory.max", "memory.high"] } else { &["memory.limit_in_bytes"] };
        for folder in group.ancestors().map(|group| root.join(&mount.folder).join(group)) {
            // Version 2 writes `max` for no limit.
            let number = |file| fs::read_to_string(folder.join(file)).ok()?.trim().parse().ok();
            limits.extend(files.iter().filter_map::<u64, _>(number));
        }
    }
    limits.into_iter().filter(|&limit| limit < UNLIMITED).min()
}

/// A mounted hierarchy that can limit memory.
struct Mount {
    /// Whether it is of version 2.
    unified: bool,
    /// The group that the folder shows: in a container, often not the top one.
    top: PathBuf,
    /// The mount point, without its leading slash.
    folder: PathBuf,
}

impl Mount {
    /// A line is `ID PARENT DEVICE TOP FOLDER OPTIONS... - TYPE SOURCE OPTIONS`.
    fn parse(line: &str) -> Option<Self> {
        let (place, system) = line.split_once(" - ")?;
        let unified = match system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => true,
            ["cgroup", _, options] if has_memory(options) => false,
            _ => return None,
        };
        let mut paths = place.split(' ').skip(3).map(unescape);
        let (top, folder) = (paths.next()?, paths.next()?);
        Some(Self { unified, top, folder: folder.strip_prefix("/").ok()?.into() })
    }

    /// This process's group, from the top of the mount. A line is `ID:CONTROLLERS:GROUP`.
    fn our_group<'a>(&self, groups: &'a str) -> Option<&'a Path> {
        groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let ours = if self.unified { controllers.is_empty() } else { has_memory(controllers) };
            // A group outside this cgroup namespace starts with `..` and cannot be seen.
            let group = Path::new(group).strip_prefix(&self.top).ok()?;
            (ours && !group.starts_with("..")).then_some(group)
        })
    }
}

fn has_memory(list: &str) -> bool {
    list.split(',').any(|word| word == "memory")
}

fn unescape(path: &str) -> PathBuf {
    path.replace("\\040", " ").replace("\\011", "\t").replace("\\134", "\\").into()
}

#[cfg(test)]
mod tests {
    use super::*;

    const V2: &str = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw\n";
    const V1: &str = "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n\
        33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
        36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n\
        42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n";

    fn limit(mounts: &str, groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let write = |path: PathBuf, text: &str| {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{text}\n")).unwrap();
        };
        write(root.path().join("proc/self/mountinfo"), mounts);
        write(root.path().join("proc/self/cgroup"), groups);
        for (file, text) in files {
            write(root.path().join("sys/fs/cgroup").join(file), text);
        }
        memory_limit(root.path())
    }

    #[test]
    fn version_2_takes_the_lowest_limit_on_the_way_up() {
        let files = [
            ("job/step/memory.max", "max"),
            ("job/step/memory.high", "max"),
            ("job/memory.max", "4000"),
            ("memory.max", "9000"),
            ("other/memory.max", "1000"),
            ("slow/memory.high", "2000"),
        ];
        assert_eq!(limit(V2, "0::/job/step", &files), Some(4000));
        assert_eq!(limit(V2, "0::/slow", &files), Some(2000));
        assert_eq!(limit(V2, "0::/", &files), Some(9000));
        assert_eq!(limit(V2, "0::/job/step", &files[..2]), None);
        assert_eq!(limit(V2, "0::/../elsewhere", &files), None);
    }

    #[test]
    fn version_1_follows_the_memory_controller() {
        let groups = "4:memory:/slurm/job:7/step\n1:cpu:/other\n0::/";
        let files = [
            ("memory/slurm/job:7/step/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/other/memory.limit_in_bytes", "1000"),
            ("memory/slurm/job:7/memory.limit_in_bytes", "5000"),
        ];
        assert_eq!(limit(V1, groups, &files), Some(5000));
        assert_eq!(limit(V1, groups, &files[..2]), None);
    }

    #[test]
    fn a_container_mounts_its_own_group_as_the_top() {
        let mounts = r"9 8 0:3 /pod/a\040b /sys/fs/cgroup/m\040x ro - cgroup cgroup rw,cpu,memory";
        let files = [("m x/memory.limit_in_bytes", "3000")];
        assert_eq!(limit(mounts, "2:cpu,memory:/pod/a b", &files), Some(3000));
    }

    #[test]
    fn without_control_groups_there_is_no_limit() {
        assert_eq!(memory_limit(tempfile::tempdir().unwrap().path()), None);
        assert_eq!(limit("nonsense - cgroup2", "nonsense", &[]), None);
    }
}
