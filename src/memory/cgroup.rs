//! What Linux's control groups leave free for this process.
//!
//! A limit on a cgroup is shared by all the cgroups below it, as a Slurm job's limit is by its steps. So every level up
//! to the root counts, each with all that is used below it.

use std::fs;
use std::path::{Path, PathBuf};

/// The file names that one version of cgroups uses.
struct Version {
    /// The hierarchy's folder within the cgroup file system.
    mount: &'static str,
    /// The name of the memory controller in `/proc/self/cgroup`.
    controller: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The keys of `memory.stat` for cached files, which the kernel frees when it must.
    cached: [&'static str; 2],
}

const VERSIONS: [Version; 2] = [
    Version {
        mount: "",
        controller: "",
        limit: "memory.max",
        usage: "memory.current",
        cached: ["active_file", "inactive_file"],
    },
    Version {
        mount: "memory",
        controller: "memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        cached: ["total_active_file", "total_inactive_file"],
    },
];

/// The bytes that the tightest cgroup leaves free. `None` if no cgroup has a limit.
pub fn free() -> Option<u64> {
    free_within(Path::new("/sys/fs/cgroup"), &fs::read_to_string("/proc/self/cgroup").ok()?)
}

/// `memberships` has a line `ID:CONTROLLERS:PATH` for each hierarchy that the process is in.
fn free_within(root: &Path, memberships: &str) -> Option<u64> {
    let of_version = |version: &Version| {
        let own = memberships.lines().find_map(|line| version.path_in(line))?;
        own.ancestors().filter_map(|level| version.free_in(&root.join(version.mount).join(level))).min()
    };
    VERSIONS.iter().filter_map(of_version).min()
}

impl Version {
    fn path_in(&self, membership: &str) -> Option<PathBuf> {
        let (_, rest) = membership.split_once(':')?;
        let (controllers, path) = rest.split_once(':')?;
        controllers.split(',').any(|name| name == self.controller).then(|| path.trim_start_matches('/').into())
    }

    fn free_in(&self, cgroup: &Path) -> Option<u64> {
        let read = |name: &str| fs::read_to_string(cgroup.join(name)).ok();
        let limit: u64 = read(self.limit)?.trim().parse().ok()?;
        let usage: u64 = read(self.usage)?.trim().parse().ok()?;
        let statistics = read("memory.stat").unwrap_or_default();
        let cached =
            statistics.lines().filter_map(|line| line.split_once(' ')).filter(|(key, _)| self.cached.contains(key));
        let cached: u64 = cached.filter_map(|(_, bytes)| bytes.parse::<u64>().ok()).sum();
        Some(limit.saturating_sub(usage.saturating_sub(cached)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_sibling_uses_of_a_shared_limit_is_not_free() {
        for (version, membership) in VERSIONS.iter().zip(["0::/job/ours", "7:cpu:/other\n4:memory:/job/ours"]) {
            let root = tempfile::tempdir().unwrap();
            let describe = |cgroup: &str, limit: &str, usage: u64, cached: u64| {
                let folder = root.path().join(version.mount).join(cgroup);
                fs::create_dir_all(&folder).unwrap();
                fs::write(folder.join(version.limit), format!("{limit}\n")).unwrap();
                fs::write(folder.join(version.usage), format!("{usage}\n")).unwrap();
                fs::write(folder.join("memory.stat"), format!("anon 5\n{} {cached}\n", version.cached[1])).unwrap();
            };
            describe("job/ours", "max", 100, 0);
            assert_eq!(free_within(root.path(), membership), None);
            // The job uses 700 in all, of which 50 are cached files.
            describe("job", "1000", 700, 50);
            assert_eq!(free_within(root.path(), membership), Some(350));
            describe("job/ours", "300", 100, 0);
            assert_eq!(free_within(root.path(), membership), Some(200));
        }
    }
}
