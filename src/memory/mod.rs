//! The process's memory budget.
//!
//! Rust aborts when an allocation fails, and the kernel kills a process that outgrows its cgroup. So work that needs
//! much memory asks here first, and can fail with a clear error. Parallel runs share the budget.

mod cgroup;

use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use bytesize::ByteSize;
use sysinfo::System;

use crate::error::Error;

/// A margin of `budget / MARGIN_DIVISOR` is kept for the allocations between two checks.
const MARGIN_DIVISOR: u64 = 16;
/// The least margin under a `ulimit`, where a single allocation past the limit aborts the process.
const LEAST_FATAL_MARGIN: u64 = 24 << 20;
/// The memory of one thread, including its share of a small run.
const THREAD_BYTES: u64 = 12 << 20;
/// The address space that glibc reserves for each thread's arena.
const ARENA_BYTES: u64 = 256 << 20;
/// Below this budget for each core, glibc's per-thread arenas waste a noticeable part of the budget.
const AMPLE_PER_CORE: u64 = 1 << 30;
const ARENAS_SETTING: &str = "MALLOC_ARENA_MAX";
/// Other processes in the cgroup allocate and free memory too, so the cgroup's budget is read again after this time.
const CGROUP_READING_LIFE: Duration = Duration::from_millis(250);

static STATED: AtomicU64 = AtomicU64::new(u64::MAX);
static CLAIMED: AtomicU64 = AtomicU64::new(0);
static OF_MACHINE: LazyLock<Vec<Budget>> = LazyLock::new(read_budgets);
static OF_CGROUP: Mutex<Option<(Instant, Option<Budget>)>> = Mutex::new(None);

/// Where a budget comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    Flag,
    Machine,
    Cgroup,
    /// `ulimit -v`, which counts all mapped memory. The origins above count the memory that is in use.
    AddressSpace,
    /// `ulimit -d`, which counts the mapped memory that is private and writable.
    DataSize,
}

#[derive(Clone, Copy, Debug)]
struct Budget {
    bytes: u64,
    origin: Origin,
}

/// The budget that an allocation would exceed, and how much of that budget is in use.
#[derive(Clone, Copy, Debug)]
pub struct Shortage {
    budget: Budget,
    pub used: u64,
}

/// A reservation of memory that is about to be allocated. Other work counts the bytes as used until this value is
/// dropped.
#[derive(Debug)]
pub struct Claim(u64);

/// Sets the budget of `--memory`. The machine's own limits still apply.
pub fn limit_to(bytes: u64) {
    STATED.store(bytes, Relaxed);
}

/// The budget that was passed to [`limit_to`], if any.
pub fn stated_limit() -> Option<u64> {
    Some(STATED.load(Relaxed)).filter(|&bytes| bytes < u64::MAX)
}

fn budgets() -> impl Iterator<Item = Budget> {
    OF_MACHINE
        .iter()
        .copied()
        .chain(cgroup_budget())
        .chain([Budget { bytes: STATED.load(Relaxed), origin: Origin::Flag }])
}

/// Checks that `bytes` more will fit.
pub fn ensure(bytes: u64) -> Result<(), Shortage> {
    let (resident, mapped) = usage();
    let shortage = |budget: Budget| {
        let taken = match budget.origin {
            Origin::Flag | Origin::Machine | Origin::Cgroup => resident,
            Origin::AddressSpace => mapped,
            Origin::DataSize => data_size().unwrap_or(mapped),
        };
        let used = taken + CLAIMED.load(Relaxed);
        (used.saturating_add(bytes) > budget.bytes - budget.margin()).then_some(Shortage { budget, used })
    };
    budgets().filter_map(shortage).min_by_key(|shortage| shortage.budget.bytes).map_or(Ok(()), Err)
}

/// Checks as [`ensure`] does, and reserves the bytes. Use this for memory that takes a while to fill.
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

/// The environment variables that make glibc's allocator frugal. `None` if the budget is ample, the allocator is not
/// glibc's, or the variables are set already.
///
/// By default, glibc reserves an arena for each thread, and keeps a thread's freed memory for that thread. Both would
/// count as used. glibc reads these variables only when a process starts.
pub fn allocator_settings() -> Option<[(&'static str, String); 3]> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from) as u64;
    let tightest = budgets().map(|budget| budget.bytes).min().filter(|&bytes| bytes < AMPLE_PER_CORE * cores)?;
    let arenas = (tightest / AMPLE_PER_CORE).max(1);
    let settings = [(ARENAS_SETTING, arenas), ("MALLOC_MMAP_THRESHOLD_", 4 << 20), ("MALLOC_TRIM_THRESHOLD_", 4 << 20)];
    let is_needed = cfg!(all(target_os = "linux", target_env = "gnu")) && std::env::var_os(ARENAS_SETTING).is_none();
    is_needed.then(|| settings.map(|(name, value)| (name, value.to_string())))
}

/// Formats a count of bytes, such as "1.5 GB".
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
        let least = if matches!(self.origin, Origin::AddressSpace | Origin::DataSize) { LEAST_FATAL_MARGIN } else { 0 };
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
            Origin::AddressSpace => ("the limit on address space allows", "raise `ulimit -v`"),
            Origin::DataSize => ("the limit on data allows", "raise `ulimit -d`"),
        };
        let [bytes, used, margin] = [self.budget.bytes, self.used, self.budget.margin()].map(amount);
        let cause = format!(
            "not enough memory: {large}; {allows} {bytes}, of which {used} is in use and {margin} is kept spare"
        );
        Error::out_of_memory(cause, format!("{remedy}; or {raise}"))
    }
}

/// The process's resident bytes and mapped bytes.
fn usage() -> (u64, u64) {
    memory_stats::memory_stats().map_or((0, 0), |usage| (usage.physical_mem as u64, usage.virtual_mem as u64))
}

/// The bytes that Linux counts against `ulimit -d`.
fn data_size() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmData:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}

/// A budget of the process's resident memory plus `free` bytes.
fn on_top_of_own(free: u64, origin: Origin) -> Budget {
    let (resident, _) = usage();
    Budget { bytes: free.saturating_add(resident), origin }
}

fn cgroup_budget() -> Option<Budget> {
    let mut reading = OF_CGROUP.lock().unwrap_or_else(PoisonError::into_inner);
    reading.take_if(|(read_at, _)| read_at.elapsed() > CGROUP_READING_LIFE);
    let read = || (Instant::now(), cgroup::free().map(|free| on_top_of_own(free, Origin::Cgroup)));
    reading.get_or_insert_with(read).1
}

fn read_budgets() -> Vec<Budget> {
    let of_machine = free_on_machine().map(|free| on_top_of_own(free, Origin::Machine));
    of_machine.into_iter().chain(resource_limits()).collect()
}

/// The machine's available memory, which includes the page cache.
fn free_on_machine() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory();
    Some(system.available_memory()).filter(|&free| free > 0)
}

#[cfg(target_os = "linux")]
fn resource_limits() -> Vec<Budget> {
    let budget = |(resource, origin): (rlimit::Resource, Origin)| {
        Some(Budget { bytes: resource.get_soft().ok().filter(|&limit| limit != rlimit::INFINITY)?, origin })
    };
    let resources = [(rlimit::Resource::AS, Origin::AddressSpace), (rlimit::Resource::DATA, Origin::DataSize)];
    resources.into_iter().filter_map(budget).collect()
}

#[cfg(not(target_os = "linux"))]
fn resource_limits() -> Vec<Budget> {
    Vec::new()
}
