//! The `driftline` command.

fn main() -> std::process::ExitCode {
    driftline::internals::main_of_binary()
}
