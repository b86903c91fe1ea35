//! The command line: names, usage, reports, the allocation, and what reaches a log or a terminal.
#![cfg(feature = "cli")]

mod common;

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use common::{fails, succeeds};
use serde_json::Value;
use tempfile::TempDir;

const SLURM_VARIABLES: [&str; 5] =
    ["CPUS_PER_TASK", "CPUS_ON_NODE", "MEM_PER_NODE", "MEM_PER_CPU", "ARRAY_TASK_ID"];

/// A folder that holds `g.fa`, the three-record example.
fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("g.fa"), common::fasta(&common::three_records())).unwrap();
    folder
}

/// Runs in `folder`, outside any Slurm job. Words like `SLURM_X=1` are variables.
fn dublex(folder: &TempDir, words: &str) -> Command {
    let mut command = common::dublex();
    command.current_dir(folder);
    for name in SLURM_VARIABLES {
        command.env_remove(format!("SLURM_{name}"));
    }
    for word in words.split_whitespace() {
        match word.split_once('=') {
            Some((name, value)) => command.env(name, value),
            None => command.arg(word),
        };
    }
    command
}

fn json(command: &mut Command) -> Value {
    serde_json::from_str(&succeeds(command).0).unwrap()
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text:?}");
}

#[test]
fn the_index_is_named_after_the_first_input_in_the_current_folder() {
    let inputs = folder();
    let names = [
        ("a.fa", "a.dbx"),
        ("b.fasta.gz", "b.dbx"),
        ("GRCh38.p14.FNA.ZST", "GRCh38.p14.dbx"),
        ("c d.fq.bz2", "c d.dbx"),
        ("e.v2.xz", "e.v2.dbx"),
        ("f", "f.dbx"),
        ("h.dbx", "h.dbx.dbx"),
    ];
    for (input, index) in names {
        let (input, here) = (inputs.path().join(input), folder());
        fs::write(&input, ">first\nACGT\n").unwrap();
        succeeds(dublex(&here, "build").arg(input).arg("g.fa"));
        assert_eq!(dublex::Index::open(here.path().join(index)).unwrap().suffix_count(), 13);
    }
}

#[test]
fn standard_input_gives_the_index_of_the_file() {
    let here = folder();
    succeeds(&mut dublex(&here, "build g.fa"));
    let input = File::open(here.path().join("g.fa")).unwrap();
    succeeds(dublex(&here, "build - -o piped.dbx").stdin(input));
    let read = |name| fs::read(here.path().join(name)).unwrap();
    assert!(read("g.dbx") == read("piped.dbx"));
}

#[test]
fn wrong_usage_exits_with_2_and_writes_nothing() {
    let here = folder();
    succeeds(Command::new("mkfifo").arg(here.path().join("fifo.fa")));
    let cases = [
        ("", "Usage"),
        ("bulid g.fa", "'build'"),
        ("build", "<REF>"),
        ("build -", "add -o"),
        ("build fifo.fa", "add -o"),
        ("build /dev/stdin", "add -o"),
        ("build - - -o x.dbx", "only once"),
        ("build g.fa -o -", "cannot go to standard output"),
        ("build g.fa --memory 4000", "a number and a unit"),
        ("build g.fa -t 0", "--threads"),
        ("build g.fa --json", "--dry-run"),
        ("build g.fa --dry-run --report r.json", "cannot be used with"),
        ("build g.fa --force --report ./g.fa", "would overwrite an input"),
        ("build g.fa --force --report ./g.dbx", "would overwrite the index"),
        ("shard plan g.fa --dir work --shards 0", "--shards"),
        ("shard plan g.fa --dir work --shards 2000000", "1 to 1000000 shards"),
        ("shard sort work", "<I>"),
        ("SLURM_ARRAY_TASK_ID=0 shard sort work", "invalid value '0'"),
        ("shard join work", "--output"),
        ("completions cmd", "bash"),
    ];
    for (words, reason) in cases {
        assert_has(&fails(&mut dublex(&here, words), 2), reason);
    }
    let mut from_stdin = dublex(&here, "build - -o x.dbx --force --report g.fa");
    from_stdin.stdin(File::open(here.path().join("g.fa")).unwrap());
    assert_has(&fails(&mut from_stdin, 2), "would overwrite an input");
    assert_eq!(fs::read_dir(&here).unwrap().count(), 2);
}

#[test]
fn the_last_line_sums_up_and_quiet_leaves_only_errors() {
    let here = folder();
    let (stdout, stderr) = succeeds(&mut dublex(&here, "build g.fa"));
    assert_eq!(stdout, "");
    assert_has(&stderr, "dublex: warning: ");
    let last = stderr.lines().last().unwrap();
    assert!(last.starts_with("dublex: wrote g.dbx: 3 records, 9 bases in 12 letters, "), "{last}");
    assert_has(last, " s, peak memory ");

    assert_eq!(succeeds(&mut dublex(&here, "build g.fa -q")), (String::new(), String::new()));
    assert_has(&fails(&mut dublex(&here, "build -q absent.fa"), 1), "dublex: error: ");
}

#[test]
fn duplicate_names_are_renamed_on_request() {
    let here = folder();
    for flags in ["", "--dry-run"] {
        let words = format!("build g.fa g.fa {flags}");
        assert_has(&fails(&mut dublex(&here, &words), 1), "--rename-duplicates");
        succeeds(dublex(&here, &words).arg("--rename-duplicates"));
    }
    assert_has(&succeeds(&mut dublex(&here, "info g.dbx --records")).0, "a_2\t7\n");
}

#[test]
fn a_dry_run_writes_nothing_and_names_sizes_that_work() {
    let here = folder();
    let text = succeeds(&mut dublex(&here, "build g.fa --dry-run")).0;
    let estimate = json(&mut dublex(&here, "build g.fa --dry-run --json"));
    assert_eq!(fs::read_dir(&here).unwrap().count(), 1);

    let bytes = |key: &str| estimate[key].as_u64().unwrap();
    assert!(bytes("memory_min") <= bytes("memory_default"));
    assert_has(&text, &format!("request  {}M", bytes("memory_default").div_ceil(1 << 20)));
    succeeds(&mut dublex(&here, &format!("build g.fa --memory {}B", bytes("memory_min"))));
    assert_eq!(here.path().join("g.dbx").metadata().unwrap().len(), bytes("disk"));
}

#[test]
fn the_report_has_the_phases_and_the_peak() {
    let here = folder();
    let read = || fs::read(here.path().join("r.json")).unwrap();
    // The second run replaces the first one's report.
    for threads in [3, 1] {
        succeeds(&mut dublex(&here, &format!("build g.fa -t {threads} --report r.json")));
        assert_eq!(serde_json::from_slice::<Value>(&read()).unwrap()["threads"], threads);
    }
    let report: Value = serde_json::from_slice(&read()).unwrap();
    assert_eq!(["records", "letters", "bases"].map(|key| report[key].clone()), [3, 12, 9]);
    assert!((1 << 20..1 << 30).contains(&report["peak_memory"].as_u64().unwrap()));
    let phases = report["phases"].as_array().unwrap();
    let names: Vec<_> = phases.iter().map(|phase| phase["name"].as_str().unwrap()).collect();
    assert!(matches!(names[..], ["read", .., "sync"]) && names.contains(&"sort"), "{names:?}");
    let seconds: f64 = phases.iter().map(|phase| phase["seconds"].as_f64().unwrap()).sum();
    assert!(0.0 < seconds && seconds <= report["seconds"].as_f64().unwrap());
}

#[test]
fn a_report_that_cannot_be_written_is_refused_before_the_build() {
    let here = folder();
    fs::write(here.path().join("other.fa"), ">o\nACGT\n").unwrap();
    for (report, reason) in [("other.fa", "--force"), ("no/r.json", "report"), (".", "folder")] {
        assert_has(&fails(dublex(&here, "build g.fa --report").arg(report), 1), reason);
    }
    assert_eq!(fs::read_dir(&here).unwrap().count(), 2);
    assert_eq!(fs::read(here.path().join("other.fa")).unwrap(), b">o\nACGT\n");

    std::os::unix::fs::symlink("g.dbx", here.path().join("link")).unwrap();
    assert_has(&fails(&mut dublex(&here, "build g.fa --report link"), 2), "the index");
    dublex::Index::open(here.path().join("g.dbx")).unwrap();
}

#[test]
fn slurm_sets_the_defaults_and_flags_overrule_it() {
    let here = folder();
    let limits = |words: &str| {
        let report = json(&mut dublex(&here, &format!("build g.fa --report - {words}")));
        (report["threads"].as_u64().unwrap(), report["memory_limit"].as_u64().unwrap() >> 20)
    };
    assert_eq!(limits("SLURM_CPUS_PER_TASK=1 SLURM_MEM_PER_NODE=200"), (1, 200));
    assert_eq!(limits("SLURM_CPUS_PER_TASK=3 SLURM_MEM_PER_CPU=70 -t 5"), (5, 210));
    assert_eq!(limits("SLURM_CPUS_ON_NODE=1 SLURM_MEM_PER_NODE=1 --memory 150M"), (1, 150));
    assert_eq!(limits("SLURM_CPUS_PER_TASK=9999 SLURM_MEM_PER_NODE=0"), limits(""));
    let (_, stderr) = succeeds(&mut dublex(&here, "SLURM_MEM_PER_NODE=1 build g.fa --memory 150M"));
    assert_has(&stderr, "warning: --memory allows more than the 1.0 MiB that Slurm gave");
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs unshare and taskset, and the right to mount in a namespace"]
fn the_cgroup_and_the_affinity_set_the_defaults() {
    // The script hides the machine's control groups from itself, behind mock ones of version 2.
    const MOCK: &str = r#"set -e
        mkdir -p proc/self groups/job/step
        echo 0::/job/step > proc/self/cgroup
        echo '1 1 0:1 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw' > proc/self/mountinfo
        echo "$1" > groups/job/memory.max
        echo "$2 100000" > groups/job/cpu.max
        touch groups/job/step/cgroup.controllers
        mount --bind groups /sys/fs/cgroup
        mount --bind proc /proc
        exec $3 "$0" build g.fa --report -"#;
    let here = folder();
    let build = |memory_max: &str, cpu_max: &str, launcher: &str| {
        let mut unshare = Command::new("unshare");
        unshare.current_dir(&here).args(["--map-root-user", "--mount", "sh", "-c", MOCK]);
        unshare.arg(common::dublex().get_program()).args([memory_max, cpu_max, launcher]);
        unshare
    };
    let report = json(&mut build("209715200", "100000", ""));
    assert_eq!(["threads", "memory_limit"].map(|key| report[key].clone()), [1, 200 << 20]);
    assert_has(&fails(&mut build("1048576", "max", ""), 1), "1M of memory that the cgroup");

    // SAFETY: `sched_getcpu` has no preconditions.
    let one_cpu = format!("taskset -c {}", unsafe { libc::sched_getcpu() });
    assert_eq!(json(&mut build("max", "max", &one_cpu))["threads"], 1);
}

#[test]
fn too_small_an_allocation_is_refused_with_a_request_that_works() {
    let here = folder();
    let cases = [
        ("SLURM_MEM_PER_NODE", "", "--mem="),
        ("SLURM_MEM_PER_CPU", "SLURM_CPUS_PER_TASK=2", "--mem-per-cpu="),
    ];
    for (variable, others, option) in cases {
        let build = |size: &str| dublex(&here, &format!("{variable}={size} {others} build g.fa"));
        let message = fails(&mut build("1"), 1);
        assert_has(&message, &format!("that Slurm gave this job ({variable})"));
        let request = message.split_once(option).unwrap().1.split_once('M').unwrap().0;
        succeeds(&mut build(request));
    }
    assert_has(&fails(&mut dublex(&here, "build g.fa --memory 1M"), 1), "(--memory ");
    let (_, stderr) = succeeds(&mut dublex(&here, "SLURM_MEM_PER_NODE=1 build g.fa --dry-run"));
    assert_has(&stderr, "warning: this genome does not fit");
}

#[test]
fn shards_take_their_number_from_slurm_and_join_to_the_index_of_build() {
    let here = folder();
    let run = |words| succeeds(&mut dublex(&here, words)).1;
    run("build g.fa");
    assert_has(&run("shard plan g.fa --dir work --shards 3"), "planned 3 shards in work: 3 rec");
    assert_has(&run("SLURM_ARRAY_TASK_ID=1 shard sort work 3"), "sorted shard 3, ");
    assert_has(&run("SLURM_ARRAY_TASK_ID=1 shard sort work"), "sorted shard 1, ");
    assert_has(&fails(&mut dublex(&here, "shard join work -o j.dbx"), 1), "shard 2 is missing");
    assert_has(&fails(&mut dublex(&here, "SLURM_MEM_PER_NODE=1 shard sort work 2"), 1), "--mem=");
    run("shard sort work 2");
    assert_has(&run("shard sort work 2"), "shard 2 is done already");
    assert_has(&fails(&mut dublex(&here, "shard join work -o g.fa"), 1), "--force");
    assert_has(&run("shard join work -o g.fa --force"), "wrote g.fa: 3 records");
    let read = |name| fs::read(here.path().join(name)).unwrap();
    assert!(read("g.dbx") == read("g.fa"));
}

#[test]
fn closed_pipes_end_quietly() {
    let here = folder();
    let closed = || io::pipe().unwrap().1;
    succeeds(dublex(&here, "build g.fa").stderr(closed()));
    fails(dublex(&here, "build absent.fa").stderr(closed()), 1);
    for words in ["build g.fa --dry-run -q", "export g.dbx sa", "man", "completions zsh", "-h"] {
        assert_eq!(succeeds(dublex(&here, words).stdout(closed())).1, "", "{words}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_standard_output_is_an_error() {
    let here = folder();
    for words in ["build g.fa --dry-run", "man", "completions bash"] {
        let full = File::create("/dev/full").unwrap();
        assert_has(&fails(dublex(&here, words).stdout(full), 1), "No space left");
    }
}

#[test]
fn every_command_has_help_with_an_example_and_a_place_in_the_manual() {
    let here = folder();
    let run = |words: &str| succeeds(&mut dublex(&here, words)).0;
    let (manual, script) = (run("man"), run("completions bash"));
    let commands = "build,info,verify,count,locate,extract,export,mems,mappability,\
        shard plan,shard sort,shard join,completions,man";
    for command in commands.split(',') {
        let help = run(&format!("{command} -t 1 -q --help"));
        assert_has(help.split_once("Example").expect(command).1, &format!("dublex {command}"));
        assert_has(&manual, &format!(".SH \"DUBLEX {}\"", command.to_uppercase()));
        assert_has(&script, command.rsplit(' ').next().unwrap());
    }
    fs::write(here.path().join("script"), script).unwrap();
    succeeds(Command::new("bash").arg("-n").arg(here.path().join("script")));
}

/// Starts a build that waits for its input, until `progress` has seen it say so.
fn stalled_build(folder: &Path, stderr: impl Into<Stdio>, progress: impl FnOnce()) {
    let mut command = common::dublex();
    command.current_dir(folder).args(["build", "-", "-o", "x.dbx"]).env("TERM", "xterm");
    let mut build = command.stdin(Stdio::piped()).stderr(stderr).spawn().unwrap();
    drop(command);
    let mut input = build.stdin.take().unwrap();
    let (seen, wait) = std::sync::mpsc::channel::<()>();
    std::thread::spawn(move || {
        // A build that says nothing must fail the test, not hang it.
        let _ = wait.recv_timeout(std::time::Duration::from_secs(30));
        input.write_all(b">a\nACGT\n>empty\n").unwrap();
    });
    progress();
    drop(seen);
    assert!(build.wait().unwrap().success());
}

#[test]
fn a_log_gets_plain_lines() {
    let (reader, writer) = io::pipe().unwrap();
    let (mut reader, mut log) = (BufReader::new(reader), String::new());
    stalled_build(folder().path(), writer, || drop(reader.read_line(&mut log)));
    assert!(log.starts_with("dublex: read: 0 B in "), "{log}");
    log += &io::read_to_string(reader).unwrap();
    assert!(log.lines().all(|line| line.starts_with("dublex: ")), "{log}");
    assert!(!log.contains(['\r', '\x1b']), "{log:?}");
}

#[test]
fn on_a_terminal_the_bar_is_erased_before_each_line() {
    use std::io::Read;
    use std::os::fd::FromRawFd;
    use std::ptr::null_mut;

    let (mut outside, mut inside) = (0, 0);
    // SAFETY: `openpty` fills both descriptors, which nothing else owns.
    let [outside, inside] = unsafe {
        assert_eq!(libc::openpty(&mut outside, &mut inside, null_mut(), null_mut(), null_mut()), 0);
        [outside, inside].map(|descriptor| File::from_raw_fd(descriptor))
    };
    let mut screen = String::new();
    let mut read_until = |end: &str| {
        while !screen.contains(end) {
            let mut bytes = [0; 4096];
            let len = (&outside).read(&mut bytes).unwrap();
            assert!(len > 0, "{screen:?}");
            screen += &String::from_utf8_lossy(&bytes[..len]);
        }
    };
    stalled_build(folder().path(), inside, || read_until("0 B in "));
    read_until("peak memory");
    let lines: Vec<_> = screen.lines().map(|line| line.rsplit("\x1b[2K").next().unwrap()).collect();
    assert!(lines.len() == 2 && lines[0].starts_with("dublex: warning: "), "{screen:?}");
    assert!(lines[1].starts_with("dublex: wrote "), "{screen:?}");
}
