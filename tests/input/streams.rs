//! Pipes, endless input, progress, cancellation and the caller's pool.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::mpsc;

use dublex::input::{Cause, Foreign, Limit};
use dublex::{Monitor, Phase};
use rayon::prelude::*;

use super::common::{records, with_threads};
use super::*;

/// Repeats its bytes for ever.
struct Endless(Cursor<Vec<u8>>);

impl Read for Endless {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.0.position() == self.0.get_ref().len() as u64 {
            self.0.set_position(0);
        }
        self.0.read(out)
    }
}

fn endless(start: &[u8], unit: &[u8]) -> Source {
    let rest = Endless(Cursor::new(unit.repeat(10_000)));
    Source::reader("endless", Cursor::new(start.to_vec()).chain(rest))
}

fn named_pipe(folder: &Path) -> PathBuf {
    let path = folder.join("pipe");
    common::succeeds(Command::new("mkfifo").arg(&path));
    path
}

#[test]
fn endless_input_is_refused() {
    let (header, filler) = (Cause::Limit(Limit::Header), Cause::Limit(Limit::Filler));
    let cases = [
        (Source::path("/dev/zero"), Cause::Foreign(Foreign::Binary)),
        (endless(b">", b"name"), header.clone()),
        (endless(b">a ", b"description "), header.clone()),
        (endless(b"@a\nA\n+", b" "), header),
        (endless(b"", b"y\n"), Cause::NotSequence),
        (endless(b"", b"junk\n"), Cause::NotSequence),
        (endless(b">a\nA\n;", b"comment"), filler.clone()),
        (endless(b"", &gzip(b"")), filler.clone()),
        (endless(&gzip(b">a\nA\n"), b"\0"), filler),
    ];
    for (source, cause) in cases {
        assert_eq!(refusal(read(source)).cause, cause);
    }
    assert!(matches!(refusal(read(endless(b"", b">a\nAC\n"))).cause, Cause::Duplicate { .. }));
}

#[test]
fn dna_without_a_header_is_named_after_its_file_or_stdin() {
    let folder = tempfile::tempdir().unwrap();
    let (path, pipe) = (folder.path().join("my phage.v2.FA.gz"), named_pipe(folder.path()));
    std::fs::write(&path, gzip(b"ACGT\n")).unwrap();
    let sources = vec![Source::path(path), Source::path(&pipe)];
    let writer = std::thread::spawn(move || std::fs::write(pipe, "GG\nCC").unwrap());
    let (found, _) = read_with(Builder::new(), sources).unwrap();
    writer.join().unwrap();
    assert_eq!(found, records(&[("my_phage.v2", "ACGT"), ("stdin", "GGCC")]));
}

#[test]
fn a_missing_file_is_reported_before_any_is_opened() {
    let folder = tempfile::tempdir().unwrap();
    let sources = [named_pipe(folder.path()), folder.path().join("missing.fa")];
    let Err(Error::Io { path, cause, .. }) = Builder::new().estimate(&sources) else { panic!() };
    assert_eq!((&path, cause.kind()), (&sources[1], io::ErrorKind::NotFound));
}

#[test]
fn a_silent_pipe_holds_up_neither_an_error_nor_a_cancellation() {
    for (last, threads) in [(b'E', 1), (b'E', 3), (b'A', 1), (b'A', 3)] {
        let folder = tempfile::tempdir().unwrap();
        let (pipe, monitor) = (named_pipe(folder.path()), Monitor::new());
        let (done, wait) = mpsc::channel::<()>();
        let (path, watcher) = (pipe.clone(), monitor.clone());
        let writer = std::thread::spawn(move || {
            let mut pipe = File::options().write(true).open(path).unwrap();
            pipe.write_all(&[b">a\n", &[b'C'; 500_000][..], &[last]].concat()).unwrap();
            if last == b'A' {
                watcher.cancel();
            }
            wait.recv().unwrap();
        });
        let result = with_threads(threads, || Builder::new().monitor(monitor).estimate([&pipe]));
        done.send(()).unwrap();
        writer.join().unwrap();
        match last {
            b'A' => assert!(matches!(result, Err(Error::Cancelled))),
            _ => assert_eq!(refusal(result).cause, Cause::Letter('E')),
        }
    }
}

#[test]
fn progress_counts_stored_bytes() {
    let size = std::fs::metadata(common::ecoli()).unwrap().len();
    let reports = Arc::new(Mutex::new(Vec::new()));
    let seen = reports.clone();
    let monitor = Monitor::new().on_progress(move |now| seen.lock().unwrap().push(now));
    Builder::new().monitor(monitor).estimate([common::ecoli()]).unwrap();
    let reports = reports.lock().unwrap();
    assert!(reports.iter().all(|now| now.phase == Phase::Read && now.total == Some(size)));
    assert_eq!((reports[0].done, reports[reports.len() - 1].done), (0, size));
}

#[test]
fn a_busy_pool_and_a_callback_that_uses_it_do_not_deadlock() {
    let monitor = Monitor::new().on_progress(|_| _ = rayon::yield_now());
    let bases = |_| Builder::new().monitor(monitor.clone()).estimate([common::ecoli()]);
    for threads in [1, 2, 3] {
        let all: Vec<_> = with_threads(threads, || (0..4).into_par_iter().map(bases).collect());
        assert!(all.into_iter().all(|estimate| estimate.unwrap().summary.bases == 4_639_675));
    }
}
