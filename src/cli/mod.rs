//! The command line: one module for each command, and the option groups that they share.

mod analyze;
mod annotate;
mod args;
mod bound;
mod check_trace;
mod console;
mod destination;
mod evaluate;
mod explain;
mod export;
mod gates;
mod graph;
mod loops;
mod manual;
mod status;
mod sweep;
mod values;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use console::Clock;
use status::Status;

use crate::support::watch::Watch;

/// Exact static analysis of LRU caches: always hit, always miss, or definitely both.
#[derive(Parser)]
#[command(name = "ascertain", version, max_term_width = 100, after_help = STATUSES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const STATUSES: &str = "\
Exit status:
  0  done
  1  a check failed
  2  bad usage or input
  3  a limit was reached; the result is sound, but has unclassified accesses";

// Only the options of the command that runs are built.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Classify every access
    #[command(alias = "analyse")]
    Analyze(analyze::Analyze),
    /// List source or instructions with their verdicts
    Annotate(annotate::Annotate),
    /// Count the verdicts for each of several caches
    Sweep(sweep::Sweep),
    /// List each loop and recursion with its bound
    Loops(loops::Loops),
    /// Bound the misses and the cycles of any run
    Bound(bound::Bound),
    /// Hold the verdicts against a real run
    CheckTrace(check_trace::CheckTrace),
    /// Show a path to each possible outcome of one access
    Explain(explain::Explain),
    /// Write the program as it is analysed
    Graph(graph::Graph),
    /// Write the models of `--engine mc` in the NuSMV language
    Export(export::Export),
    /// Run the paper's experiments on a folder of programs
    Evaluate(evaluate::Evaluate),
    /// Write a script that completes commands and options in a shell
    Completions(manual::Completions),
    /// Write the manual page
    Man(manual::ManPage),
}

/// Runs the `ascertain` command on the arguments of this process.
pub fn run_command_line() -> ExitCode {
    let mut clock = Clock::start();
    let outcome = match Cli::parse().command {
        Command::Analyze(command) => command.run(&mut clock),
        Command::Annotate(command) => command.run(&mut clock),
        Command::Bound(command) => command.run(&mut clock),
        Command::CheckTrace(command) => command.run(&mut clock),
        Command::Evaluate(command) => command.run(&mut clock),
        Command::Explain(command) => command.run(&mut clock),
        Command::Export(command) => command.run(&mut clock),
        Command::Graph(command) => command.run(&mut clock),
        Command::Loops(command) => command.run(&mut clock),
        Command::Sweep(command) => command.run(&mut clock),
        Command::Completions(command) => command.run(),
        Command::Man(command) => command.run(),
    };
    let status = outcome.unwrap_or_else(|error| {
        console::error(&error);
        if Watch::has_caused(&error) { Status::LimitReached } else { Status::BadInput }
    });
    ExitCode::from(status as u8)
}
