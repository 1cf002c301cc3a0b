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
/// The address space that the allocator sets aside for each thread, with room for the work that it does.
const ADDRESS_SPACE_PER_THREAD: u64 = 256 << 20;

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
pub struct Budget {
    bytes: u64,
    origin: Origin,
}

/// Memory that is about to be taken. Other work leaves room for it until this is dropped.
#[derive(Debug)]
pub struct Claim(u64);

/// Sets a budget beside those of the machine.
pub fn limit_to(bytes: u64) {
    STATED.store(bytes, Relaxed);
}

/// Checks that `bytes` more will fit, or returns the budget that they would break.
pub fn ensure(bytes: u64) -> Result<(), Budget> {
    let (resident, mapped) = usage();
    let wanted = bytes.saturating_add(CLAIMED.load(Relaxed));
    let stated = Budget { bytes: STATED.load(Relaxed), origin: Origin::Flag };
    let is_broken = |budget: &Budget| {
        let used = if budget.origin == Origin::AddressSpace { mapped } else { resident };
        used.saturating_add(wanted) > budget.bytes - budget.bytes / MARGIN_DIVISOR
    };
    OF_MACHINE.iter().copied().chain([stated]).filter(is_broken).min_by_key(|budget| budget.bytes).map_or(Ok(()), Err)
}

/// As [`ensure`], for memory that will take a while to fill.
pub fn claim(bytes: u64) -> Result<Claim, Budget> {
    ensure(bytes)?;
    CLAIMED.fetch_add(bytes, Relaxed);
    Ok(Claim(bytes))
}

/// How many threads a limit on address space leaves room for.
pub fn most_threads() -> usize {
    let limit = OF_MACHINE.iter().find(|budget| budget.origin == Origin::AddressSpace);
    limit.map_or(usize::MAX, |budget| (budget.bytes / ADDRESS_SPACE_PER_THREAD).max(1) as usize)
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
    /// The error for work that does not fit. `large` says what takes the memory, and `remedy` how to shrink it.
    pub fn exceeded(self, large: impl Display, remedy: impl Display) -> Error {
        let (allows, raise) = match self.origin {
            Origin::Flag => ("`--memory` allows", "raise `--memory`"),
            Origin::Machine => ("this machine has free", "use a machine with more memory"),
            Origin::Cgroup => ("the cgroup leaves free", "give the container or job more memory"),
            Origin::AddressSpace => ("the resource limits allow", "raise `ulimit -v` and `ulimit -d`"),
        };
        let cause = format!("not enough memory: {large}, and {allows} {}", amount(self.bytes));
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
