//! Whatever happens to a build, the index's name holds the old index or the whole new one.
#![cfg(all(feature = "cli", target_os = "linux"))]

mod common;

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use common::{fails, succeeds};
use libc::{SIGCONT, SIGHUP, SIGINT, SIGKILL, SIGSTOP, SIGTERM};
use rustix::process::{Pid, Resource, Rlimit, Signal, WaitId, WaitIdOptions};
use tempfile::TempDir;

const STOP_SIGNALS: [i32; 3] = [SIGINT, SIGTERM, SIGHUP];
const SMALL_FILES: Rlimit = Rlimit { current: Some(1 << 20), maximum: Some(1 << 20) };

/// Large enough to catch a build at work.
fn genome() -> common::Records {
    common::named([common::random_bases(1, 2_000_000)])
}

static OLD: LazyLock<Vec<u8>> = LazyLock::new(|| index_bytes(&common::three_records()));
static NEW: LazyLock<Vec<u8>> = LazyLock::new(|| index_bytes(&genome()));

fn index_bytes(records: &common::Records) -> Vec<u8> {
    fs::read(common::index_file(records, tempfile::tempdir().unwrap().path())).unwrap()
}

/// A folder with `new.fa`, and `index.dbx` of another genome.
struct Lab(TempDir);

impl Lab {
    fn new() -> Self {
        let lab = Self(tempfile::tempdir().unwrap());
        fs::write(lab.path("new.fa"), common::fasta(&genome())).unwrap();
        lab.reset();
        lab
    }

    fn reset(&self) {
        fs::write(self.path("index.dbx"), &*OLD).unwrap();
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn index(&self) -> Vec<u8> {
        fs::read(self.path("index.dbx")).unwrap()
    }

    fn strays(&self) -> usize {
        fs::read_dir(&self.0).unwrap().count() - 2
    }

    fn build(&self, input: &str, output: &str) -> Command {
        let mut command = common::dublex();
        command.current_dir(&self.0).args(["build", input, "-o", output, "-q", "-t", "2"]);
        // The tests may themselves run in the background, with signals ignored.
        in_child(&mut command, || STOP_SIGNALS.iter().for_each(|&it| handle(it, libc::SIG_DFL)));
        command
    }

    /// Starts a build, and freezes it while its temporary file exists.
    fn frozen_build(&self) -> Child {
        for _ in 0..50 {
            let mut build =
                self.build("new.fa", "index.dbx").stderr(Stdio::piped()).spawn().unwrap();
            while self.strays() == 0 && build.try_wait().unwrap().is_none() {
                std::thread::sleep(Duration::from_micros(200));
            }
            if build.try_wait().unwrap().is_none() {
                send(&build, SIGSTOP);
                let events = WaitIdOptions::STOPPED | WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
                rustix::process::waitid(WaitId::Pid(Pid::from_child(&build)), events).unwrap();
                if self.strays() > 0 {
                    return build;
                }
                send(&build, SIGCONT);
            }
            assert!(build.wait().unwrap().success());
            self.reset();
        }
        panic!("every build finished before it could be caught");
    }

    /// Tries until `harm`, done to a frozen build, comes early enough to stop it.
    fn harmed_build(&self, harm: impl Fn(&Child)) -> std::process::Output {
        for _ in 0..20 {
            let build = self.frozen_build();
            harm(&build);
            send(&build, SIGCONT);
            let output = build.wait_with_output().unwrap();
            if self.index() == *OLD {
                return output;
            }
            assert!(self.index() == *NEW);
            self.reset();
        }
        panic!("the builds finish all the same");
    }
}

fn send(child: &Child, signal: i32) {
    let signal = Signal::from_named_raw(signal).unwrap();
    rustix::process::kill_process(Pid::from_child(child), signal).unwrap();
}

fn handle(signal: i32, how: libc::sighandler_t) {
    // SAFETY: `how` is `SIG_DFL` or `SIG_IGN`, which run no code.
    unsafe { libc::signal(signal, how) };
}

fn in_child(command: &mut Command, prepare: fn()) -> &mut Command {
    // SAFETY: every `prepare` here only makes system calls.
    unsafe {
        command.pre_exec(move || {
            prepare();
            Ok(())
        })
    }
}

/// A build that has read some input and waits for more.
fn reading_build(mut command: Command) -> Child {
    let mut build = command.stdin(Stdio::piped()).spawn().unwrap();
    // This is more than a pipe holds, so the build is under way once it is written.
    build.stdin.as_ref().unwrap().write_all(&common::fasta(&genome())).unwrap();
    assert!(build.try_wait().unwrap().is_none());
    build
}

#[test]
fn a_kill_leaves_the_old_index_or_the_new_and_at_most_one_stray() {
    let lab = Lab::new();
    let start = Instant::now();
    succeeds(&mut lab.build("new.fa", "index.dbx"));
    let whole = start.elapsed();
    for moment in 0..24 {
        lab.reset();
        let mut build = lab.build("new.fa", "index.dbx").spawn().unwrap();
        std::thread::sleep(whole * moment / 20);
        build.kill().unwrap();
        build.wait().unwrap();
        assert!(lab.index() == *OLD || lab.index() == *NEW, "moment {moment}");
        assert!(lab.strays() <= 1, "moment {moment}");
    }
}

#[test]
fn the_next_build_removes_what_a_kill_left() {
    let lab = Lab::new();
    let killed = lab.harmed_build(|build| send(build, SIGKILL));
    assert_eq!((killed.status.signal(), lab.strays()), (Some(SIGKILL), 1));
    succeeds(&mut lab.build("new.fa", "index.dbx"));
    assert!(lab.index() == *NEW && lab.strays() == 0);
}

#[test]
fn a_signal_during_the_sort_leaves_no_temporary_file() {
    let lab = Lab::new();
    for signal in STOP_SIGNALS {
        let stopped = lab.harmed_build(|build| send(build, signal));
        assert_eq!((stopped.status.signal(), lab.strays()), (Some(signal), 0));
        assert_eq!(stopped.stderr, b"");
    }
    lab.harmed_build(|build| STOP_SIGNALS.iter().for_each(|&signal| send(build, signal)));
    assert_eq!(lab.strays(), 0);
}

#[test]
fn a_signal_ends_a_build_that_waits_on_a_pipe() {
    let lab = Lab::new();
    for signal in STOP_SIGNALS {
        let mut build = reading_build(lab.build("-", "index.dbx"));
        let _still_open = build.stdin.take();
        send(&build, signal);
        assert_eq!(build.wait().unwrap().signal(), Some(signal));
        assert!(lab.index() == *OLD && lab.strays() == 0);
    }
}

#[test]
fn an_ignored_hangup_stays_ignored() {
    let lab = Lab::new();
    let mut command = lab.build("-", "index.dbx");
    in_child(&mut command, || handle(SIGHUP, libc::SIG_IGN));
    let mut build = reading_build(command);
    send(&build, SIGHUP);
    assert!(build.wait().unwrap().success() && lab.index() == *NEW);
}

#[test]
fn a_failed_write_is_an_error_and_keeps_the_old_index() {
    let lab = Lab::new();
    let mut limited = lab.build("new.fa", "index.dbx");
    in_child(&mut limited, || rustix::process::setrlimit(Resource::Fsize, SMALL_FILES).unwrap());
    let message = fails(&mut limited, 1);
    assert!(message.contains("index.dbx: File too large"), "{message}");
    assert!(lab.index() == *OLD && lab.strays() == 0);

    let midway = lab.harmed_build(|build| {
        let pid = Some(Pid::from_child(build));
        rustix::process::prlimit(pid, Resource::Fsize, SMALL_FILES).unwrap();
    });
    assert_eq!((midway.status.code(), lab.strays()), (Some(1), 0));
    assert!(String::from_utf8_lossy(&midway.stderr).contains("index.dbx: File too large"));
}

#[test]
#[ignore = "needs unshare, and the right to mount in a namespace"]
fn too_small_a_disk_is_refused() {
    let lab = Lab::new();
    fs::create_dir(lab.path("small")).unwrap();
    let script = r#"mount -t tmpfs -o size=1m none small || exit 9
        "$0" build new.fa -o small/x.dbx; echo "$?"; ls -A small"#;
    let mut unshare = Command::new("unshare");
    unshare.current_dir(&lab.0).args(["--map-root-user", "--mount", "sh", "-c", script]);
    let (status_and_files, message) = succeeds(unshare.arg(common::dublex().get_program()));
    assert_eq!(status_and_files, "1\n");
    assert!(message.contains("too little disk space"), "{message}");
}

#[test]
fn two_builds_to_one_name_do_not_mix() {
    let (lab, elsewhere) = (Lab::new(), tempfile::tempdir().unwrap());
    let other_genome = common::named([common::random_bases(2, 1000)]);
    let other = elsewhere.path().join("other.fa");
    fs::write(&other, common::fasta(&other_genome)).unwrap();

    let mut first = lab.frozen_build();
    let second = lab.build(other.to_str().unwrap(), "index.dbx").status();
    let between = lab.index();
    send(&first, SIGCONT);
    assert!(first.wait().unwrap().success() && second.unwrap().success());
    assert!(between == index_bytes(&other_genome));
    assert!(lab.index() == *NEW && lab.strays() == 0);
}

#[test]
fn the_index_gets_the_permissions_of_any_new_file() {
    fn umask(mask: u32) {
        rustix::process::umask(rustix::fs::Mode::from_raw_mode(mask));
    }
    let lab = Lab::new();
    let cases: [(fn(), u32); 2] = [(|| umask(0o002), 0o664), (|| umask(0o077), 0o600)];
    for (set_mask, mode) in cases {
        succeeds(in_child(&mut lab.build("new.fa", "index.dbx"), set_mask));
        assert_eq!(lab.path("index.dbx").metadata().unwrap().permissions().mode() & 0o777, mode);
    }
}

#[test]
fn only_force_replaces_what_is_not_an_index() {
    let lab = Lab::new();
    File::create(lab.path("empty")).unwrap();
    std::os::unix::fs::symlink("new.fa", lab.path("link")).unwrap();
    for output in ["new.fa", "link", "empty"] {
        assert!(fails(&mut lab.build("new.fa", output), 1).contains("--force"), "{output}");
    }
    assert!(fs::read(lab.path("new.fa")).unwrap() == common::fasta(&genome()));
    succeeds(lab.build("new.fa", "new.fa").arg("--force"));
    assert!(fs::read(lab.path("new.fa")).unwrap() == *NEW);
}

#[test]
fn a_bad_place_for_the_index_is_reported_before_the_input_is_read() {
    /// Makes root respect permissions; for anyone else it fails and need not work.
    fn give_up_override() {
        const CAP_DAC_OVERRIDE: libc::c_ulong = 1;
        // SAFETY: this request takes one integer.
        unsafe { libc::prctl(libc::PR_CAPBSET_DROP, CAP_DAC_OVERRIDE) };
    }
    let lab = Lab::new();
    fs::create_dir(lab.path("locked")).unwrap();
    fs::set_permissions(lab.path("locked"), Permissions::from_mode(0o555)).unwrap();
    let cases = [
        ("absent/x.dbx", "cannot find the output folder absent"),
        ("locked/x.dbx", "cannot write to the output folder locked"),
        ("locked", "it is a folder"),
    ];
    for (output, reason) in cases {
        // Standard input is empty, which would be the complaint had it been read.
        let message = fails(in_child(lab.build("-", output).arg("--force"), give_up_override), 1);
        assert!(message.contains(reason), "{message}");
    }
}
