//! One build as independent jobs that share only a folder.
//!
//! [`Builder::plan_shards`] reads the genome, classifies its sample and cuts the buckets into
//! ranges. [`Builder::sort_shard`] sorts one range, on any machine and in any order.
//! [`Builder::join_shards`] puts the ranges together into the bytes that [`Builder::build`] writes.
//! Each step is atomic and can be run again.
//!
//! ```
//! use dublex::{Builder, Index, input::Source};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let (work, output) = (folder.path().join("work"), folder.path().join("a.dbx"));
//! let builder = Builder::new();
//! builder.plan_shards([Source::sequence("a", "GATTACA")], &work, 3)?;
//! for shard in 1..=3 {
//!     builder.sort_shard(&work, shard)?;
//! }
//! builder.join_shards(&work, &output)?;
//! assert_eq!(Index::open(&output)?.suffix_count(), 7);
//! # Ok::<(), dublex::Error>(())
//! ```

mod error;
mod plan;

use std::path::Path;

pub use error::ShardError;

use super::budget::Budget;
use super::{Builder, Summary, collect, pipeline};
use crate::format::{Disk, Kind, Replace, Section, Store, Target, genome_sections};
use crate::input::Source;
use crate::sort::{Anchors, Ends, Sorter, Text, classify_anchors};
use crate::{Error, Phase, Result};
use plan::{Plan, State};

/// The most shards in a plan.
const MAX_SHARDS: u32 = 1_000_000;

/// What [`Builder::sort_shard`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It sorted the shard.
    Sorted,
    /// It found the shard whole, and left it.
    AlreadyDone,
}

impl Builder {
    /// Writes into `folder`, which is made if need be, a plan for 1 to 1,000,000 `shards`.
    ///
    /// The same records and number give the same plan, whose finished shards stay good.
    pub fn plan_shards(
        &self,
        sources: impl IntoIterator<Item = impl Into<Source>>,
        folder: impl AsRef<Path>,
        shards: u32,
    ) -> Result<Summary> {
        let folder = folder.as_ref();
        if !(1..=MAX_SHARDS).contains(&shards) {
            return Err(Error::InvalidArgument(format!(
                "a plan has 1 to {MAX_SHARDS} shards, not {shards}"
            )));
        }
        std::fs::create_dir_all(folder).map_err(Error::io("make the folder", folder))?;
        let target = Target::new(&plan::path(folder), Replace::AnyFile)?;
        let (genome, index, settings) = self.load(collect(sources))?;
        Disk::write(&target, Kind::Plan, &plan::header(&index, shards), &self.monitor, |writer| {
            let ends = Ends::new(&genome.stretch_offsets)?;
            let text = Text::new(&genome.packed, &genome.stretch_offsets, &ends);
            let anchors = classify_anchors(&text, &settings, &self.monitor)?;
            let sorter = Sorter::new(&text, &anchors, &settings, &self.monitor)?;
            self.monitor.start(Phase::Write, None)?;
            writer.put_genome(&genome)?;
            plan::put_cuts(writer, sorter.rows(), shards)?;
            writer.put(Section::AnchorPlaces, 0, &anchors.places)?;
            writer.put(Section::AnchorClasses, 0, bytemuck::cast_slice(&anchors.classes))
        })?;
        Ok(Summary::of(&index))
    }

    /// Sorts shard `number`, counted from 1, of the plan in `folder`. A shard that is damaged, or
    /// from another plan, is sorted again.
    pub fn sort_shard(&self, folder: impl AsRef<Path>, number: u32) -> Result<Outcome> {
        let plan = Plan::open(folder.as_ref())?;
        let shard = plan.shard(number)?;
        let target = Target::new(&shard.path, Replace::AnyFile)?;
        let settings = Budget::new(&plan.index, 0).settings(self.memory)?;
        if shard.state(&self.monitor.start(Phase::Checksums, None)?)? == State::Whole {
            return Ok(Outcome::AlreadyDone);
        }
        Disk::write(&target, Kind::Shard, &shard.header, &self.monitor, |writer| {
            let (packed, stretch_offsets) =
                (plan.load(Section::Bases)?, plan.load(Section::StretchOffsets)?);
            let ends = Ends::new(&stretch_offsets)?;
            let text = Text::new(&packed, &stretch_offsets, &ends);
            let anchors = Anchors {
                places: plan.load(Section::AnchorPlaces)?,
                classes: plan.load(Section::AnchorClasses)?,
            };
            let sorter = Sorter::new(&text, &anchors, &settings, &self.monitor)?;
            plan.check_rows(&shard, sorter.rows())?;
            writer.put(Section::Shards, 0, bytemuck::cast_slice(&shard.label))?;
            pipeline::write_buckets(writer, &sorter, &settings, shard.buckets.clone())
        })?;
        Ok(Outcome::Sorted)
    }

    /// Writes the index of the plan in `folder` to `path`, as [`build`](Self::build) would. If any
    /// shard is missing, damaged or from another plan, it names them all and writes nothing.
    pub fn join_shards(&self, folder: impl AsRef<Path>, path: impl AsRef<Path>) -> Result<Summary> {
        let plan = Plan::open(folder.as_ref())?;
        let target = self.target(path.as_ref())?;
        target.check_room(plan.index.file_len())?;
        Budget::new(&plan.index, 0).check_copying(self.memory)?;
        plan.check_shards(&self.monitor)?;
        Disk::write(&target, Kind::Index, &plan.index, &self.monitor, |writer| {
            let meter = self.monitor.start(
                Phase::Write,
                Some(plan.index.sections.iter().map(|entry| entry.len).sum()),
            )?;
            let copy = |from: &Store, section, to: u64| {
                from.stream(section, |at, bytes| {
                    writer.put(section, to + at as u64, bytes)?;
                    meter.advance(bytes.len() as u64)
                })
            };
            for (section, _) in genome_sections(&plan.index.census()) {
                copy(&plan.store, section, 0)?;
            }
            for number in 1..=plan.shards {
                let shard = plan.shard(number)?;
                let store =
                    shard.open()?.ok_or_else(|| plan.incomplete(&[(number, State::Foreign)]))?;
                copy(&store, Section::Lookup, shard.lookup_start)?;
                copy(
                    &store,
                    Section::SuffixArray,
                    shard.rows.start as u64 * u64::from(plan.index.entry_bytes),
                )?;
            }
            Ok(())
        })?;
        Ok(Summary::of(&plan.index))
    }
}
