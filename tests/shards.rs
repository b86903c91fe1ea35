//! Sharded builds against whole ones.

mod common;

use std::fs;
use std::path::Path;

use common::*;
use dublex::shard::{Outcome, ShardError};
use dublex::{Builder, Error};

fn example() -> Records {
    let mut records = named((0..4).flat_map(|seed| genome(seed, 60_000)).map(|record| record.1));
    records.push(("random".into(), random_bases(1, 200_000)));
    records
}

fn shard_error<T: std::fmt::Debug>(result: dublex::Result<T>) -> ShardError {
    match result {
        Err(Error::Shard(error)) => *error,
        other => panic!("{other:?}"),
    }
}

fn sort_all(builder: &Builder, work: &Path, shards: u32) {
    let mut numbers: Vec<u32> = (1..=shards).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut numbers);
    for number in numbers {
        builder.sort_shard(work, number).unwrap();
    }
}

fn flip(path: &Path, at: usize) {
    let mut bytes = fs::read(path).unwrap();
    bytes[at] ^= 1;
    fs::write(path, bytes).unwrap();
}

#[test]
fn any_number_of_shards_in_any_order_gives_the_bytes_of_a_build() {
    // The small genome has four buckets.
    for (records, shards, wide) in [
        (example(), 1, false),
        (example(), 3, true),
        (example(), 64, false),
        (three_records(), 20, false),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let [work, built, joined] =
            ["a b/work", "built.dbx", "joined.dbx"].map(|name| folder.path().join(name));
        let builder = Builder::new().wide_entries(wide);
        let summary = builder.build(sources(&records), &built).unwrap();
        assert_eq!(builder.plan_shards(sources(&records), &work, shards).unwrap(), summary);
        sort_all(&Builder::new(), &work, shards);
        assert_eq!(Builder::new().join_shards(&work, &joined).unwrap(), summary);
        assert!(fs::read(built).unwrap() == fs::read(joined).unwrap(), "{shards} shards");
    }
}

#[test]
fn shards_are_even() {
    let folder = tempfile::tempdir().unwrap();
    Builder::new().plan_shards([ecoli()], &folder, 5).unwrap();
    sort_all(&Builder::new(), folder.path(), 5);
    let sizes = [1, 2, 3, 4, 5]
        .map(|number| folder.path().join(format!("shard-{number}.dbs")).metadata().unwrap().len());
    assert!(sizes.iter().max().unwrap() * 100 < sizes.iter().min().unwrap() * 105, "{sizes:?}");
}

#[test]
fn join_names_every_bad_shard_and_sorting_mends_them() {
    let folder = tempfile::tempdir().unwrap();
    let [work, other, joined] =
        ["work", "other", "joined.dbx"].map(|name| folder.path().join(name));
    let (builder, records) = (Builder::new(), example());
    let shard = |number: u32| work.join(format!("shard-{number}.dbs"));
    builder.plan_shards(sources(&records), &work, 9).unwrap();
    sort_all(&builder, &work, 9);

    // The other plan differs in one name alone.
    let mut renamed = records.clone();
    renamed[0].0 = "s0".into();
    builder.plan_shards(sources(&renamed), &other, 9).unwrap();
    builder.sort_shard(&other, 6).unwrap();
    fs::copy(other.join("shard-6.dbs"), shard(6)).unwrap();
    fs::copy(shard(9), shard(8)).unwrap();
    (1..=3).for_each(|number| fs::remove_file(shard(number)).unwrap());
    flip(&shard(4), 40_000);
    fs::write(shard(5), &fs::read(shard(5)).unwrap()[..9000]).unwrap();

    let message = shard_error(builder.join_shards(&work, &joined)).to_string();
    assert!(
        message.contains(
            "shards 1-3 are missing; shards 4,5 are damaged; shards 6,8 are from another plan"
        ),
        "{message}"
    );
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);

    builder.plan_shards(sources(&records), &work, 9).unwrap();
    let skipped = (1..=9)
        .filter(|&number| builder.sort_shard(&work, number).unwrap() == Outcome::AlreadyDone);
    assert_eq!(skipped.collect::<Vec<_>>(), [7, 9]);
    builder.join_shards(&work, &joined).unwrap();
    assert!(fs::read(joined).unwrap() == fs::read(index_file(&records, folder.path())).unwrap());
}

#[test]
fn a_missing_or_damaged_plan_and_wrong_numbers_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let (builder, work) = (Builder::new(), folder.path());
    assert!(matches!(shard_error(builder.sort_shard(work, 1)), ShardError::NoPlan { .. }));
    let error = builder.plan_shards(sources(&three_records()), work, 0).unwrap_err();
    assert!(error.to_string().contains("1 to 1000000 shards, not 0"), "{error}");

    builder.plan_shards(sources(&three_records()), work, 2).unwrap();
    for number in [0, 3] {
        assert!(matches!(
            shard_error(builder.sort_shard(work, number)),
            ShardError::NoSuchShard { shards: 2, .. }
        ));
    }
    let plan = work.join("plan.dbp");
    flip(&plan, plan.metadata().unwrap().len() as usize - 8192);
    let message = shard_error(builder.sort_shard(work, 1)).to_string();
    assert!(
        message.contains("damaged in the anchor classes section); run `dublex shard plan` again"),
        "{message}"
    );
}
