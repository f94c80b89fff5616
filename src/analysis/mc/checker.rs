//! Runs NuSMV or nuXmv on a model. Anything but one clear answer to each question is an error.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use super::model::Model;
use crate::analysis::Limit;
use crate::analysis::run::{Limited, Run};
use crate::cleanup::{Guard, Leftover};
use crate::error::{Error, ErrorKind, Result};

/// The longest that one call may take, whatever the time limit.
const CALL_LIMIT: Duration = Duration::from_secs(3600);
/// The most output that a checker may produce.
const OUTPUT_LIMIT: u64 = 64 << 20;

/// Two invariants with known answers, which go with every model.
const CONTROLS: &str = "
DEFINE control_true := TRUE; control_false := FALSE;
INVARSPEC control_true;
INVARSPEC control_false;
";

/// For each query, whether its outcome is possible.
pub(super) fn check(checker: &Path, model: &Model, run: &Run) -> Result<Limited<Vec<bool>>> {
    let properties: Vec<_> = model.queries.iter().map(|query| query.property()).collect();
    let answers = ask(checker, |out| model.write_smv(out), &properties, run)?;
    Ok(answers.map(|holds| holds.into_iter().map(|holds| !holds).collect()))
}

/// Fails unless `checker` works.
pub(super) fn probe(checker: &Path, run: &Run) -> Result<()> {
    ask(checker, |out| writeln!(out, "MODULE main\nVAR step : 0..1;"), &[], run).map(drop)
}

/// Whether each of `properties` holds in the model that `write` produces.
fn ask(
    checker: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    properties: &[String],
    run: &Run,
) -> Result<Limited<Vec<bool>>> {
    let (model, _model_guard) = Guard::new(|| {
        let file = tempfile::Builder::new().prefix("ascertain-").suffix(".smv").tempfile()?;
        let path = file.path().to_owned();
        Ok((file, Leftover::File(path)))
    })
    .map_err(no_file)?;
    let mut out = BufWriter::new(model.as_file());
    write(&mut out)
        .and_then(|()| out.write_all(CONTROLS.as_bytes()))
        .and_then(|()| out.flush())
        .map_err(no_file)?;

    let mut log = tempfile::tempfile().map_err(no_file)?;
    let Some(status) = execute(checker, model.path(), &log, run)? else {
        return Ok(Err(Limit::Time));
    };

    let mut output = Vec::new();
    log.rewind().and_then(|()| log.take(OUTPUT_LIMIT).read_to_end(&mut output)).map_err(no_file)?;
    let output = String::from_utf8_lossy(&output);
    let answers = if status.success() {
        parse(&output, properties)
    } else {
        Err(format!("failed ({status})"))
    };
    answers.map(Ok).map_err(|what| fault(checker, format!("{what}{}", last_words(&output))))
}

/// Runs `checker` with its output in `log`, and ends whatever it has started.
fn execute(checker: &Path, model: &Path, log: &File, run: &Run) -> Result<Option<ExitStatus>> {
    let mut command = Command::new(checker);
    // Counterexamples are not needed.
    command.arg("-dcx").arg(model).stdin(Stdio::null());
    command.stdout(log.try_clone().map_err(no_file)?).stderr(log.try_clone().map_err(no_file)?);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let (mut child, processes) = Guard::new(|| {
        let child = command.spawn()?;
        let leftover = Leftover::Processes(child.id());
        io::Result::Ok((child, leftover))
    })
    .map_err(|error| fault(checker, format!("cannot be started: {error}")))?;
    let status = wait(&mut child, log, run);
    drop(processes);
    _ = child.kill();
    _ = child.wait();
    status.map_err(|error| fault(checker, error.to_string()))
}

/// How `child` ended, or nothing if time ran out first.
fn wait(child: &mut Child, log: &File, run: &Run) -> io::Result<Option<ExitStatus>> {
    let start = Instant::now();
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        } else if run.check_time().is_err() || start.elapsed() > CALL_LIMIT {
            return Ok(None);
        } else if log.metadata()?.len() > OUTPUT_LIMIT {
            return Err(io::Error::other("prints without end"));
        }
        let pause = start.elapsed() / 50;
        std::thread::sleep(pause.clamp(Duration::from_micros(200), Duration::from_millis(20)));
    }
}

/// Reads the lines `-- invariant NAME  is true` and `is false`.
pub(crate) fn parse(output: &str, properties: &[String]) -> Result<Vec<bool>, String> {
    let mut answers = HashMap::new();
    for line in output.lines() {
        let answer = match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["--", "invariant", name, "is", "true"] => answers.insert(name, true),
            ["--", "invariant", name, "is", "false"] => answers.insert(name, false),
            ["--", "invariant", ..] => {
                return Err("gave an answer that is neither true nor false".to_owned());
            }
            _ => None,
        };
        if answer.is_some() {
            return Err("answered one question twice".to_owned());
        }
    }
    let mut answer =
        |name: &str| answers.remove(name).ok_or_else(|| format!("gave no answer for `{name}`"));
    let holds = properties.iter().map(|name| answer(name)).collect::<Result<_, _>>()?;
    if !answer("control_true")? || answer("control_false")? {
        return Err("gave a wrong answer to a question whose answer is known".to_owned());
    }
    if answers.is_empty() {
        Ok(holds)
    } else {
        Err("answered a question that was not asked".to_owned())
    }
}

/// The end of `output`, without NuSMV's banner.
fn last_words(output: &str) -> String {
    let lines =
        output.lines().rev().filter(|line| !line.trim().is_empty() && !line.starts_with("***"));
    let mut lines: Vec<String> =
        lines.take(3).map(|line| line.chars().take(200).collect()).collect();
    lines.reverse();
    if lines.is_empty() {
        String::new()
    } else {
        format!("; its output ends with:\n{}", lines.join("\n"))
    }
}

fn fault(checker: &Path, what: String) -> Error {
    Error::new(ErrorKind::Checker, format!("the checker {} {what}", checker.display())).with_help(
        "give --checker the path of NuSMV or nuXmv, or leave it out to use the built-in checker",
    )
}

fn no_file(error: io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot use a temporary file for the checker: {error}"))
        .with_help("make room in the temporary folder, or name another in TMPDIR")
}
