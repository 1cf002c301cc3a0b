//! The program that this process runs, which is driftline itself or a user's program with rules of its own.

use std::io;
use std::path::PathBuf;

use crate::rules;
use crate::text::{printable, shell_word};

fn as_invoked() -> PathBuf {
    std::env::args_os().next().unwrap_or_default().into()
}

/// Whether the program was started as an argument of the dynamic loader. The kernel then treats the loader as the
/// program, and shows a longer command line than the program received.
fn is_run_by_loader() -> bool {
    let words = |line: Vec<u8>| line.iter().filter(|&&byte| byte == 0).count();
    std::fs::read("/proc/self/cmdline").is_ok_and(|line| words(line) > std::env::args_os().len())
}

/// The program's absolute path, for a script.
pub fn path() -> io::Result<PathBuf> {
    if is_run_by_loader() { std::path::absolute(as_invoked()) } else { std::env::current_exe() }
}

/// The program's name for a command that the user should type next. A program with registered rules must name itself,
/// since plain driftline lacks those rules.
pub fn name() -> String {
    if !rules::are_registered() {
        return "driftline".to_owned();
    }
    printable(&shell_word(&as_invoked().to_string_lossy())).into_owned()
}

/// Replaces the process with the same command, if a tight memory budget needs other allocator settings. If the restart
/// fails, the process goes on as it is.
#[cfg(unix)]
pub fn restart_for_tight_memory() {
    use std::os::unix::process::CommandExt;

    if let Some(settings) = crate::memory::allocator_settings()
        && !is_run_by_loader()
        && let Ok(program) = std::env::current_exe()
    {
        let arguments = std::env::args_os().skip(1);
        drop(std::process::Command::new(program).arg0(as_invoked()).args(arguments).envs(settings).exec());
    }
}

#[cfg(not(unix))]
pub fn restart_for_tight_memory() {}
