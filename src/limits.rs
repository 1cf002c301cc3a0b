//! The largest inputs that driftline accepts. Each limit is checked before the memory that it guards is allocated.
//! `docs/scenarios.md` lists the limits for users.

/// Bytes in a scenario file.
pub const SCENARIO_BYTES: u64 = 16 << 20;
/// The depth to which brackets may nest.
pub const NESTING: usize = 32;
/// Bytes in a trace file, after unpacking.
pub const TRACE_BYTES: u64 = 4 << 30;
/// Bytes in a JSON document whose records are nested too deeply to stream, so that the document is held whole.
pub const DOCUMENT_BYTES: u64 = 1 << 30;
/// Bytes in one row of a trace.
pub const ROW_BYTES: usize = 4 << 20;
/// Samples in all traces together.
pub const SAMPLES: u64 = 200_000_000;
/// Items in all traces together.
pub const ITEMS: u64 = 100_000;
/// Sources, repositories and proxies together.
pub const NODES: u64 = 200_000;
/// Nodes times items.
pub const COPIES: u64 = 50_000_000;
/// Routers in a generated network, or places in a topology.
pub const PLACES: u64 = 1_000_000;
/// Reads a second at one proxy. At a higher rate, the gaps between reads would not fit whole nanoseconds.
pub const READS_PER_SECOND: u64 = 10_000_000;
/// Reads at one proxy in a whole run.
pub const READS: u64 = 10_000_000_000;
/// Threads in one run, or runs at once.
pub const THREADS: u64 = 256;
/// Rows in a timeline.
pub const INTERVALS: u64 = 100_000;
/// Runs in one sweep.
pub const RUNS: u64 = 1_000_000;
/// The highest compression ratio of a file that unpacks to more than [`UNPACK_FREE_BYTES`].
pub const UNPACK_RATIO: u64 = 200;
/// A compressed file may always unpack to this many bytes.
pub const UNPACK_FREE_BYTES: u64 = 16 << 20;
/// Bytes in a topology file, after unpacking.
pub const TOPOLOGY_BYTES: u64 = 64 << 20;
