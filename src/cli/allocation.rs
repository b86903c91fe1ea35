//! The processors and memory that this job may use.

use std::num::NonZeroUsize;
use std::path::Path;

use crate::cgroup;
use crate::size::{MIB, Size};

/// What the CPU affinity, the cgroup's CPU quota and Slurm all allow.
pub fn threads() -> usize {
    // The standard library looks at the first two.
    let usable = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    Slurm::from_environment().cpus.map_or(usable, |cpus| usable.min(cpus as usize))
}

/// Who set a ceiling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Flag,
    SlurmNode,
    SlurmCpus(u64),
    Cgroup,
    Machine,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ceiling {
    pub bytes: u64,
    pub origin: Origin,
}

impl Ceiling {
    /// The ceiling of this process, given `--memory`.
    pub fn find(flag: Option<Size>) -> Option<Self> {
        let cgroup = cgroup::memory_limit(Path::new("/"));
        Self::lowest(flag, Self::of_slurm(), cgroup, machine_memory())
    }

    pub fn of_slurm() -> Option<Self> {
        Slurm::from_environment().memory
    }

    /// The flag overrules Slurm's variables, which may be stale, and the size of the machine,
    /// which may swap. Nothing overrules the kernel.
    fn lowest(
        flag: Option<Size>,
        slurm: Option<Self>,
        cgroup: Option<u64>,
        machine: Option<u64>,
    ) -> Option<Self> {
        let from = |origin, bytes: Option<u64>| bytes.map(|bytes| Self { bytes, origin });
        let cgroup = from(Origin::Cgroup, cgroup);
        let ceilings = match flag {
            Some(Size(bytes)) => [Some(Self { bytes, origin: Origin::Flag }), cgroup, None],
            None => [slurm, cgroup, from(Origin::Machine, machine)],
        };
        ceilings.into_iter().flatten().min_by_key(|ceiling| ceiling.bytes)
    }

    /// Says where the ceiling comes from, and how to raise it to `needed` bytes.
    pub fn too_low_for(self, needed: u64) -> String {
        let request = Size(needed).as_request();
        let slurm = |variable, option| {
            format!("that Slurm gave this job ({variable}); request at least {request} ({option})")
        };
        let rest = match self.origin {
            Origin::Flag => format!("that --memory allows; allow at least {request}"),
            Origin::SlurmNode => slurm("SLURM_MEM_PER_NODE", format!("--mem={request}")),
            Origin::SlurmCpus(cpus) => {
                let each = Size(needed.div_ceil(cpus)).as_request();
                slurm("SLURM_MEM_PER_CPU", format!("--mem={request} or --mem-per-cpu={each}"))
            }
            Origin::Cgroup => {
                format!(
                    "that the cgroup of this job or container allows; request at least {request}"
                )
            }
            Origin::Machine => format!(
                "that this machine has; use one with at least {request}, \
                 or let it swap with --memory {request}"
            ),
        };
        format!("this genome does not fit in the {}M of memory {rest}", self.bytes / MIB)
    }
}

struct Slurm {
    cpus: Option<u64>,
    memory: Option<Ceiling>,
}

impl Slurm {
    fn from_environment() -> Self {
        Self::read(|name| std::env::var(name).ok())
    }

    /// Memory is in MiB unless it has a unit, and 0 stands for all that the node has.
    fn read(variable: impl Fn(&str) -> Option<String>) -> Self {
        let number = |name| variable(name)?.trim().parse().ok().filter(|&number: &u64| number > 0);
        let bytes = |name| match number(name) {
            Some(mebibytes) => mebibytes.checked_mul(MIB),
            None => variable(name)?.parse().ok().map(|Size(bytes)| bytes),
        };
        // The first is only set by `--cpus-per-task`.
        let cpus = number("SLURM_CPUS_PER_TASK").or_else(|| number("SLURM_CPUS_ON_NODE"));
        let per_node =
            bytes("SLURM_MEM_PER_NODE").map(|bytes| Ceiling { bytes, origin: Origin::SlurmNode });
        let per_cpu = bytes("SLURM_MEM_PER_CPU").map(|each| {
            let cpus = cpus.unwrap_or(1);
            Ceiling { bytes: each.saturating_mul(cpus), origin: Origin::SlurmCpus(cpus) }
        });
        Self { cpus, memory: per_node.into_iter().chain(per_cpu).min_by_key(|limit| limit.bytes) }
    }
}

fn machine_memory() -> Option<u64> {
    // SAFETY: `sysconf` has no preconditions.
    let ask = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok().filter(|&value| value > 0);
    ask(libc::_SC_PHYS_PAGES)?.checked_mul(ask(libc::_SC_PAGESIZE)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// CPUs and MiB, from `NAME=VALUE` words without their `SLURM_`.
    fn slurm(variables: &str) -> (Option<u64>, Option<u64>) {
        let slurm = Slurm::read(|name| {
            let pairs = variables.split(' ').filter_map(|pair| pair.split_once('='));
            pairs.into_iter().find(|pair| name == format!("SLURM_{}", pair.0)).map(|p| p.1.into())
        });
        (slurm.cpus, slurm.memory.map(|ceiling| ceiling.bytes / MIB))
    }

    #[test]
    fn slurm_variables_give_cpus_and_memory() {
        assert_eq!(slurm(""), (None, None));
        assert_eq!(slurm("CPUS_PER_TASK=4 CPUS_ON_NODE=8 MEM_PER_NODE=500"), (Some(4), Some(500)));
        assert_eq!(slurm("CPUS_PER_TASK=4 CPUS_ON_NODE=8 MEM_PER_CPU=500"), (Some(4), Some(2000)));
        assert_eq!(slurm("CPUS_ON_NODE=8 MEM_PER_CPU=500"), (Some(8), Some(4000)));
        assert_eq!(slurm("MEM_PER_CPU=500"), (None, Some(500)));
        assert_eq!(slurm("MEM_PER_NODE=4G"), (None, Some(4096)));
        assert_eq!(slurm("MEM_PER_NODE=900 MEM_PER_CPU=700"), (None, Some(700)));
    }

    #[test]
    fn zero_and_nonsense_set_no_limit() {
        assert_eq!(slurm("CPUS_PER_TASK=0 MEM_PER_NODE=0 MEM_PER_CPU=0"), (None, None));
        assert_eq!(slurm("CPUS_PER_TASK=many MEM_PER_NODE= MEM_PER_CPU=-5"), (None, None));
        assert_eq!(slurm("MEM_PER_NODE=18446744073709551614"), (None, None));
    }

    #[test]
    fn the_flag_overrules_all_but_the_kernel() {
        let slurm = Some(Ceiling { bytes: 50, origin: Origin::SlurmNode });
        let origin = |flag: Option<u64>, cgroup, machine| {
            Ceiling::lowest(flag.map(Size), slurm, cgroup, Some(machine)).unwrap().origin
        };
        assert_eq!(origin(None, Some(50), 90), Origin::SlurmNode);
        assert_eq!(origin(None, Some(40), 90), Origin::Cgroup);
        assert_eq!(origin(None, None, 30), Origin::Machine);
        assert_eq!(origin(Some(100), None, 30), Origin::Flag);
        assert_eq!(origin(Some(100), Some(70), 90), Origin::Cgroup);
    }
}
