//! Criterion timings of each pass of a build, and of plain doubling.
//!
//! The genome is E. coli, or the FASTA file that `DUBLEX_GENOME` names.

use std::hint::black_box;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use criterion::{Criterion, Throughput};
use dublex::{Builder, Monitor, Phase, doubling};

/// Builds the genome, and returns the time from the first report of `phase` to that of the next.
fn time_phase(genome: &PathBuf, phase: Phase) -> Duration {
    let bounds: Arc<Mutex<[Option<Instant>; 2]>> = Arc::default();
    let seen = bounds.clone();
    let monitor =
        Monitor::new().on_progress(move |now| match &mut *seen.lock().expect("no panic") {
            [start @ None, _] if now.phase == phase => *start = Some(Instant::now()),
            [Some(_), end @ None] if now.phase != phase => *end = Some(Instant::now()),
            _ => {}
        });
    let index = Builder::new().monitor(monitor).build_in_memory([genome]).expect("a genome");
    let finished = Instant::now();
    drop(index);
    let [start, end] = *bounds.lock().expect("no panic");
    end.unwrap_or(finished) - start.expect("every build has this phase")
}

fn passes(criterion: &mut Criterion) {
    let genome = std::env::var_os("DUBLEX_GENOME").map_or("data/ecoli.fa.gz".into(), PathBuf::from);
    let bases = Builder::new().estimate([&genome]).expect("a genome").summary.bases;
    let mut group = criterion.benchmark_group("build");
    group.throughput(Throughput::Elements(bases));
    for phase in [Phase::Read, Phase::Sample, Phase::Double, Phase::Count, Phase::Sort] {
        group.bench_function(phase.to_string(), |bencher| {
            bencher.iter_custom(|builds| (0..builds).map(|_| time_phase(&genome, phase)).sum());
        });
    }
}

fn plain_doubling(criterion: &mut Criterion) {
    const LEN: usize = 1 << 20;
    let mut rng = fastrand::Rng::with_seed(1);
    let random: Vec<u8> = (0..LEN).map(|_| b"ACGT"[rng.usize(..4)]).collect();
    let repeats = random[..LEN / 64].repeat(64);
    let mut group = criterion.benchmark_group("doubling");
    group.throughput(Throughput::Elements(LEN as u64));
    for (name, text) in [("random", random), ("repeats", repeats)] {
        group.bench_function(name, |bencher| {
            bencher.iter(|| doubling::suffix_array(black_box(&text)))
        });
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_secs(1))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    passes(&mut criterion);
    plain_doubling(&mut criterion);
    criterion.final_summary();
}
