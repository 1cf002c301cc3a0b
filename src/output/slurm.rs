//! A Slurm array job that does a sweep in shards.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::text::shell_word;
use crate::{memory, saving};

/// The most tasks in one array. Slurm's default `MaxArraySize` is 1,001, and every index must be below that.
pub const MOST_TASKS: usize = 1_000;

const OPENING: &str = "#!/bin/sh\n#SBATCH --job-name=driftline\n#SBATCH --array=1-";
const EXPLANATION: &str = "\
# Each task does one shard, and a task that is run again does only what is missing.
# The program, the folder and the traces must have these paths on every node.
exec ";
const ENDING: &str = "--jobs \"${SLURM_CPUS_PER_TASK:-1}\"\n";

pub struct Job {
    pub path: PathBuf,
    /// The command that submits the job and waits for it.
    pub submit: String,
    /// The command that merges the shards.
    pub merge: String,
}

/// Whether `text` is a script that driftline wrote, and that nobody has added to.
fn is_ours(text: &str) -> bool {
    let after_array = text.strip_prefix(OPENING).and_then(|rest| rest.split_once('\n'));
    after_array.is_some_and(|(_, rest)| rest.starts_with(EXPLANATION) && rest.ends_with(ENDING))
}

/// Writes the job's script. The tasks and the merge run `program`. The merge also gets `flags`, each of which starts
/// with a space.
pub fn save_job(program: std::io::Result<PathBuf>, folder: &Path, tasks: usize, flags: &str) -> Result<Job> {
    let path = folder.join("job.sbatch");
    if saving::is_foreign(&path, is_ours) {
        let cause = format!("{} exists and is not as driftline wrote it", path.display());
        return Err(Error::input(cause, "submit it as it is, or move it to get a new one"));
    }
    let word = |path: std::io::Result<PathBuf>| {
        path.map(|path| shell_word(&path.to_string_lossy())).map_err(|error| Error::cannot_write(folder, error))
    };
    let memory = memory::stated_limit().map_or_else(String::new, |bytes| format!(" --memory {bytes}B"));
    let sweep = format!("{} sweep {}", word(program)?, word(dunce::canonicalize(folder))?);
    let shard = format!("--shard \"$SLURM_ARRAY_TASK_ID/{tasks}\"");
    saving::save(&path, format!("{OPENING}{tasks}\n{EXPLANATION}{sweep} {shard}{memory} {ENDING}"))?;
    let submit = format!("sbatch --wait {}", word(dunce::canonicalize(&path))?);
    Ok(Job { path, submit, merge: format!("{sweep}{flags}{memory}") })
}
