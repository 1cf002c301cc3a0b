//! The command line, with one file for each command.

mod check;
mod console;
mod file_options;
mod init;
mod inspect;
mod list;
mod options;
mod program;
mod progress;
mod run;
mod signals;
mod stress;
mod sweep;
mod tune;
mod watch;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::error::{ErrorKind, Result};
use crate::memory;

/// How fresh can copies of fast-changing data stay, and for how many messages?
#[derive(Parser)]
#[command(name = "driftline", version, max_term_width = 100)]
#[command(after_help = "\
Examples:
  driftline watch cooperation                       100 nodes pass on prices, live
  driftline run cooperation                         The same, at full speed
  driftline run cooperation --set overlay.degree=2  With one field changed
  driftline sweep cooperation                       Which degree is best, with error bars
  driftline init --trace prices.csv                 A scenario for your own data
  driftline init mine && driftline run mine.ron     A scenario of your own

A copy's tolerance is how far it may be from its source. Fidelity is the share of time for which it
is that close, and loss is the rest. A node's degree is how many others it passes updates on to.

Exit status: 0 done, 2 bad input, 1 any other failure, 130 interrupted.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The most memory to use, such as 4GB or 512MiB, which parallel jobs share [default: what is free]
    #[arg(long, global = true, value_name = "SIZE", value_parser = options::memory, display_order = 100)]
    memory: Option<u64>,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Run),
    Watch(watch::Watch),
    Sweep(sweep::Sweep),
    Stress(stress::Stress),
    Tune(tune::Tune),
    Inspect(inspect::Inspect),
    Check(check::Check),
    List(list::List),
    Init(init::Init),
    /// Print a completion script for a shell
    #[command(
        after_help = "Examples:\n  source <(driftline completions bash)\n  driftline completions fish > ~/.config/fish/completions/driftline.fish"
    )]
    Completions {
        /// The shell that is to read the script
        shell: clap_complete::Shell,
    },
}

/// Runs the `driftline` command line on the arguments that the process was started with, and gives its exit status.
///
/// Return it from your own `main`, after registering any [`rules`](crate::rules).
pub fn main() -> ExitCode {
    run(parse())
}

/// The same as [`main`], but may restart the process under a tight memory budget. Only driftline's own binary is sure
/// to have done nothing before this call that a restart would repeat.
pub fn main_of_binary() -> ExitCode {
    let command = parse();
    program::restart_for_tight_memory();
    run(command)
}

fn parse() -> Command {
    let Cli { command, memory: budget } = Cli::parse();
    if let Some(bytes) = budget {
        memory::limit_to(bytes);
    }
    command
}

fn run(command: Command) -> ExitCode {
    let (result, signals) = match signals::listen() {
        Ok(signals) => (execute(command, &signals), Some(signals)),
        Err(error) => (Err(error), None),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    console::error(&error);
    ExitCode::from(match error.kind() {
        ErrorKind::Input => 2,
        ErrorKind::Failure => 1,
        ErrorKind::Interrupted => signals.map_or(signals::INTERRUPTED, signals::Signals::end_interrupted),
    })
}

fn execute(command: Command, signals: &signals::Signals) -> Result<()> {
    match command {
        Command::Run(run) => run.execute(signals),
        Command::Watch(watch) => watch.execute(signals),
        Command::Sweep(sweep) => sweep.execute(signals),
        Command::Stress(stress) => stress.execute(signals),
        Command::Tune(tune) => tune.execute(signals),
        Command::Inspect(inspect) => inspect.execute(),
        Command::Check(check) => check.execute(),
        Command::List(list) => list.execute(),
        Command::Init(init) => init.execute(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "driftline", &mut script);
            console::print(String::from_utf8_lossy(&script))
        }
    }
}
