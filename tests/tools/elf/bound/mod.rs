//! Bounds from pragmas, against real runs and against other solvers.

mod generate;
mod kinds;
mod random;

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::build::Runtime::Bare;
use super::build::{Outcome, Target, command, output, trace};
use super::targets::{ALL, RV32, THUMB2};
use super::{BOTH, ascertain, builds, for_each, require};

const CACHE: &str = "--cache=128,2,16";
const PRAGMAS_ALONE: &str = "--values=off";

fn bound(executable: &Path, options: &[&str]) -> Outcome<Value> {
    let text = output(
        ascertain("bound", executable).args([CACHE, PRAGMAS_ALONE, "--format=json"]).args(options),
    )?;
    Ok(serde_json::from_str(&text).unwrap())
}

/// A real run of an executable.
pub(super) struct Run {
    executable: PathBuf,
    log: PathBuf,
    /// The number of the last line of the log that is a fetch of `main`.
    last_in_main: u64,
}

pub(super) fn run(target: Target, executable: &Path) -> Outcome<Run> {
    let trace = trace(target, executable)?;
    Ok(Run { executable: executable.to_owned(), log: trace.log, last_in_main: trace.last_in_main })
}

/// What `bound` makes of a program, if that is not wrong.
pub(super) enum Verdict {
    /// The bound on fetches, divided by those of the run.
    Bounded(f64),
    /// The message that asks for more.
    Asked(String),
}

impl Verdict {
    fn name(&self) -> &'static str {
        match self {
            Verdict::Bounded(_) => "bounded",
            Verdict::Asked(_) => "asked",
        }
    }
}

/// Fails if `run` refutes a verdict or a limit, or has more misses or fetches than the bound.
fn judge(run: &Run, facts: Option<&Path>) -> Outcome<Verdict> {
    let facts = facts.map(|facts| format!("--facts={}", facts.display()));
    let options = Vec::from_iter(facts.as_deref().into_iter().chain([PRAGMAS_ALONE]));
    judge_with(ascertain, run, &options, true)
}

pub(super) fn judge_with(
    ascertain: impl Fn(&str, &Path) -> Command,
    run: &Run,
    common: &[&str],
    checks_limits: bool,
) -> Outcome<Verdict> {
    let result = |subcommand: &str, options: &[&str]| -> Outcome<Value> {
        let mut command = ascertain(subcommand, &run.executable);
        command.args(options).args(common);
        command.args(["--cache=32,2,16", "--format=json", "--jobs=1"]);
        Ok(serde_json::from_str(&output(&mut command)?).unwrap())
    };
    let options = [&format!("--trace={}", run.log.display()), "--bounds"];
    let replay = result("check-trace", &options[..1 + usize::from(checks_limits)])?;
    let [hits, misses, outside, last] =
        ["hits", "misses", "outside_fetches", "last_line"].map(|key| replay[key].as_u64().unwrap());
    // On SPARC, the last instruction is logged twice if it has to restore a register window.
    require(
        outside == 0 && last + 1 >= run.last_in_main,
        format!("the replay is not whole: {replay}"),
    )?;
    let bound = match result("bound", &["--miss-cycles=1"]) {
        Err(message) if message.contains("no bound") => return Ok(Verdict::Asked(message)),
        bound => bound?,
    };
    let [most_misses, most_fetches] = ["misses", "cycles"].map(|key| bound[key].as_f64().unwrap());
    let (misses, fetches) = (misses as f64, (hits + misses) as f64);
    require(
        most_misses >= misses && most_fetches >= fetches,
        format!(
            "{most_misses} misses and {most_fetches} fetches are below the run's {misses} and {fetches}"
        ),
    )?;
    Ok(Verdict::Bounded(most_fetches / fetches))
}

#[test]
fn no_run_is_above_its_bound() {
    for_each(
        "bound",
        &builds(Bare, &ALL, BOTH, &["bounded.c"], &["-O0", "-O2"]),
        |build, executable| {
            let mut replay = ascertain("check-trace", executable);
            replay
                .args([CACHE, "--format=json", "--trace"])
                .arg(trace(build.target, executable)?.log);
            let replay: Value = serde_json::from_str(&output(&mut replay)?).unwrap();
            let [hits, misses] = ["hits", "misses"].map(|key| replay[key].as_u64().unwrap());
            let is_plain = build.flags == "-O0";
            let result = match bound(executable, &["--miss-cycles=1"]) {
                // Optimised code may be past telling.
                Err(message) if !is_plain && message.contains("no bound") => return Ok(()),
                result => result?,
            };
            let [most_misses, most_fetches] =
                ["misses", "cycles"].map(|key| result[key].as_u64().unwrap());
            require(
                most_misses >= misses && most_fetches >= hits + misses,
                format!("{result} is below {replay}"),
            )?;
            require(
                !is_plain || most_fetches < (hits + misses) * 3 / 2,
                format!("{result} is far above {replay}"),
            )?;
            let part = bound(executable, &["--miss-cycles=1", "--entrypoint"])?;
            require(
                part["cycles"].as_u64().unwrap() < most_fetches,
                "the entrypoint pragma is not used",
            )
        },
    );
}

#[test]
fn glpk_and_cbc_agree_on_exported_problems() {
    for_each(
        "solvers",
        &builds(Bare, &[RV32, THUMB2], BOTH, &["bounded.c"], &["-O0"]),
        |_, executable| {
            let (problem, solution) =
                (executable.with_extension("lp"), executable.with_extension("sol"));
            for (objective, option) in
                [("misses", "--peel=0"), ("cycles", "--peel=1"), ("misses", "--engine=classic")]
            {
                let ours = bound(executable, &[option])?[objective].as_f64().unwrap();
                output(
                    ascertain("bound", executable)
                        .args([CACHE, PRAGMAS_ALONE, option, "--objective", objective, "-o"])
                        .arg(&problem),
                )?;
                let mut glpk = command("glpsol --exact --lp");
                let mut cbc = command("cbc");
                for (solver, marker) in [
                    (glpk.arg(&problem).arg("-o"), "bound ="),
                    (cbc.arg(&problem).args(["solve", "solution"]), "Optimal - objective value"),
                ] {
                    output(solver.arg(&solution))?;
                    let text = std::fs::read_to_string(&solution).unwrap();
                    let theirs = text
                        .split_once(marker)
                        .and_then(|(_, rest)| rest.split_whitespace().next()?.parse::<f64>().ok());
                    require(
                        theirs.is_some_and(|theirs| (theirs + 1e-6).floor() == ours),
                        format!("{ours} against {theirs:?}"),
                    )?;
                }
            }
            Ok(())
        },
    );
}
