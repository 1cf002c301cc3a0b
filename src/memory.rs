//! How much memory the process may take, and whether more will fit.
//!
//! Rust ends a process whose allocation fails, and the kernel kills one that outgrows its cgroup. So work that
//! takes much memory asks here first. The budget belongs to the process, and runs side by side share it.

use std::fmt::Display;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytesize::ByteSize;
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::error::Error;

/// This part of a budget is kept for what is taken between two checks.
const MARGIN_DIVISOR: u64 = 16;
/// To pass a limit on address space is fatal, so there the margin is never less than this.
const LEAST_FATAL_MARGIN: u64 = 24 << 20;
/// What a thread takes with its share of a small run, and the address space that glibc sets aside for it besides.
const THREAD_BYTES: u64 = 12 << 20;
const ARENA_BYTES: u64 = 256 << 20;
/// With less than this for each core, what the allocator holds back would matter.
const AMPLE_PER_CORE: u64 = 1 << 30;
const ARENAS_SETTING: &str = "MALLOC_ARENA_MAX";

static STATED: AtomicU64 = AtomicU64::new(u64::MAX);
static CLAIMED: AtomicU64 = AtomicU64::new(0);
static OF_MACHINE: LazyLock<Vec<Budget>> = LazyLock::new(read_budgets);

/// Where a budget comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    Flag,
    Machine,
    Cgroup,
    /// This one counts memory that is mapped, and the others memory that is in use.
    AddressSpace,
}

#[derive(Clone, Copy, Debug)]
struct Budget {
    bytes: u64,
    origin: Origin,
}

/// The budget that something would break, and how much of that is taken already.
#[derive(Clone, Copy, Debug)]
pub struct Shortage {
    budget: Budget,
    pub used: u64,
}

/// Memory that is about to be taken. Other work leaves room for it until this is dropped.
#[derive(Debug)]
pub struct Claim(u64);

/// Sets a budget beside those of the machine.
pub fn limit_to(bytes: u64) {
    STATED.store(bytes, Relaxed);
}

fn budgets() -> impl Iterator<Item = Budget> {
    OF_MACHINE.iter().copied().chain([Budget { bytes: STATED.load(Relaxed), origin: Origin::Flag }])
}

/// Checks that `bytes` more will fit.
pub fn ensure(bytes: u64) -> Result<(), Shortage> {
    let ((resident, mapped), claimed) = (usage(), CLAIMED.load(Relaxed));
    let shortage = |budget: Budget| {
        let used = claimed + if budget.origin == Origin::AddressSpace { mapped } else { resident };
        (used.saturating_add(bytes) > budget.bytes - budget.margin()).then_some(Shortage { budget, used })
    };
    budgets().filter_map(shortage).min_by_key(|shortage| shortage.budget.bytes).map_or(Ok(()), Err)
}

/// As [`ensure`], for memory that will take a while to fill.
pub fn claim(bytes: u64) -> Result<Claim, Shortage> {
    ensure(bytes)?;
    CLAIMED.fetch_add(bytes, Relaxed);
    Ok(Claim(bytes))
}

/// How many threads the budget leaves room for.
pub fn most_threads() -> usize {
    let has_arenas = std::env::var_os(ARENAS_SETTING).is_none();
    let threads = |budget: Budget| {
        budget.bytes / if budget.origin == Origin::AddressSpace && has_arenas { ARENA_BYTES } else { THREAD_BYTES }
    };
    budgets().map(threads).min().map_or(usize::MAX, |threads| threads.clamp(1, u32::MAX.into()) as usize)
}

/// The environment that glibc's allocator needs under a tight budget, if it is that and has not been given one.
///
/// Left to itself, it sets address space aside for each thread, and keeps what a thread has freed for that thread.
/// Both would count as used. It reads these settings only as a process starts.
pub fn allocator_settings() -> Option<[(&'static str, String); 3]> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from) as u64;
    let tightest = budgets().map(|budget| budget.bytes).min().filter(|&bytes| bytes < AMPLE_PER_CORE * cores)?;
    let arenas = (tightest / AMPLE_PER_CORE).max(1);
    let settings = [(ARENAS_SETTING, arenas), ("MALLOC_MMAP_THRESHOLD_", 4 << 20), ("MALLOC_TRIM_THRESHOLD_", 4 << 20)];
    let is_needed = cfg!(all(target_os = "linux", target_env = "gnu")) && std::env::var_os(ARENAS_SETTING).is_none();
    is_needed.then(|| settings.map(|(name, value)| (name, value.to_string())))
}

/// Such as "1.5 GB".
pub fn amount(bytes: u64) -> String {
    ByteSize(bytes).display().si().to_string()
}

impl Drop for Claim {
    fn drop(&mut self) {
        CLAIMED.fetch_sub(self.0, Relaxed);
    }
}

impl Budget {
    fn margin(self) -> u64 {
        let least = if self.origin == Origin::AddressSpace { LEAST_FATAL_MARGIN } else { 0 };
        (self.bytes / MARGIN_DIVISOR).max(least).min(self.bytes)
    }
}

impl Shortage {
    /// The error for work that does not fit. `large` says what takes the memory, and `remedy` how to shrink it.
    pub fn exceeded(self, large: impl Display, remedy: impl Display) -> Error {
        let (allows, raise) = match self.budget.origin {
            Origin::Flag => ("`--memory` allows", "raise `--memory`"),
            Origin::Machine => ("this machine has free", "use a machine with more memory"),
            Origin::Cgroup => ("the cgroup leaves free", "give the container or job more memory"),
            Origin::AddressSpace => ("the resource limits allow", "raise `ulimit -v` and `ulimit -d`"),
        };
        let [bytes, used, margin] = [self.budget.bytes, self.used, self.budget.margin()].map(amount);
        let cause = format!(
            "not enough memory: {large}; {allows} {bytes}, of which {used} is in use and {margin} is kept spare"
        );
        Error::out_of_memory(cause, format!("{remedy}; or {raise}"))
    }
}

/// The bytes that the process has in use, and those that it has mapped.
fn usage() -> (u64, u64) {
    memory_stats::memory_stats().map_or((0, 0), |usage| (usage.physical_mem as u64, usage.virtual_mem as u64))
}

fn read_budgets() -> Vec<Budget> {
    let (own, _) = usage();
    let (machine, cgroup) = System::new().map(free_memory).unwrap_or_default();
    let budgets = [
        (machine.map(|free| free + own), Origin::Machine),
        (cgroup.map(|free| free + own), Origin::Cgroup),
        (address_space(), Origin::AddressSpace),
    ];
    budgets.into_iter().filter_map(|(bytes, origin)| Some(Budget { bytes: bytes?, origin })).collect()
}

/// What the machine has free, and what the process's cgroup has. Cached files count as free.
fn free_memory(mut system: System) -> (Option<u64>, Option<u64>) {
    system.refresh_memory();
    let cgroup = sysinfo::get_current_pid().ok().and_then(|pid| {
        let only_this = ProcessesToUpdate::Some(&[pid]);
        system.refresh_processes_specifics(only_this, false, ProcessRefreshKind::nothing().without_tasks());
        system.process(pid)?.cgroup_limits()
    });
    let cgroup = cgroup.or_else(|| system.cgroup_limits()).map(|limits| limits.total_memory.saturating_sub(limits.rss));
    (Some(system.available_memory()).filter(|&free| free > 0), cgroup)
}

#[cfg(target_os = "linux")]
fn address_space() -> Option<u64> {
    let soft_limits = [rlimit::Resource::AS, rlimit::Resource::DATA].map(|resource| resource.get_soft().ok());
    soft_limits.into_iter().flatten().filter(|&limit| limit != rlimit::INFINITY).min()
}

#[cfg(not(target_os = "linux"))]
fn address_space() -> Option<u64> {
    None
}
