//! Runs whole processes, and takes their time and memory.

use std::ffi::OsString;
use std::fmt;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

/// Sets, ways and bytes in a line.
pub(crate) type Geometry = [u32; 3];

/// How often each job runs at most. The fastest run counts.
const ROUNDS: usize = 5;
/// After so many seconds of a job's runs, no further one starts.
const ENOUGH: f64 = 4.0;

/// The disassemblers that are tried on an executable.
const OBJDUMPS: [&str; 6] = [
    "objdump",
    "arm-none-eabi-objdump",
    "aarch64-linux-gnu-objdump",
    "riscv64-unknown-elf-objdump",
    "powerpc-linux-gnu-objdump",
    "sparc64-linux-gnu-objdump",
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    Done,
    Refused,
    /// A limit of the command's own left the result incomplete.
    GaveUp,
    Stopped,
    Failed,
}

impl fmt::Display for Ending {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Ending::Done => "finished",
            Ending::Refused => "refused it",
            Ending::GaveUp => "reached a limit",
            Ending::Stopped => "ran out of time",
            Ending::Failed => "failed",
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Timing {
    /// Seconds from start to exit.
    pub(crate) wall: f64,
    /// Seconds of analysis, as `--timings` prints them.
    pub(crate) analysis: f64,
    pub(crate) kilobytes: u64,
    pub(crate) ending: Ending,
}

/// A command line, whose output goes to a file.
pub(crate) struct Job(Vec<OsString>);

/// A place for a file that the benchmark makes.
pub(crate) fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("speed");
    fs::create_dir_all(&folder).unwrap();
    folder.join(name)
}

/// Runs `command`, which must succeed.
pub(crate) fn run(command: &mut Command) {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
}

impl Job {
    fn new(words: &[&str], files: &[PathBuf]) -> Self {
        Job(words.iter().map(OsString::from).chain(files.iter().map(OsString::from)).collect())
    }

    /// The subcommand and options in `words`, with the whole result written as JSON.
    pub(crate) fn ascertain(
        words: &[&str],
        files: &[PathBuf],
        [sets, ways, line]: Geometry,
    ) -> Self {
        let cache = format!("--cache={},{ways},{line}", sets * ways * line);
        let common = [&cache, "--format=json", "--timings"];
        Job::new(&[&[env!("CARGO_BIN_EXE_ascertain")], words, &common].concat(), files)
    }

    /// `opt` takes one file, so several are linked first, which is not timed. It then starts once,
    /// as ascertain does.
    pub(crate) fn verify(name: &str, files: &[PathBuf]) -> Self {
        let mut file = files[0].clone();
        if files.len() > 1 {
            file = scratch(&format!("linked-{name}.ll"));
            run(Command::new("llvm-link-19").arg("-S").args(files).arg("-o").arg(&file));
        }
        Job::new(&["opt-19", "-passes=verify", "-disable-output"], &[file])
    }

    pub(crate) fn disassemble(file: &Path) -> Self {
        let knows_machine = |objdump: &&str| {
            let header = Command::new(objdump).arg("-f").arg(file).output();
            header.is_ok_and(|it| {
                it.status.success() && !String::from_utf8_lossy(&it.stdout).contains("UNKNOWN!")
            })
        };
        let objdump = OBJDUMPS.into_iter().find(knows_machine);
        let objdump = objdump.unwrap_or_else(|| panic!("no objdump can read {}", file.display()));
        Job::new(&[objdump, "-d"], &[file.to_owned()])
    }

    /// One run behind the commands in `wrappers`. The last of them to print gives the peak memory.
    fn run(&self, wrappers: &[&str]) -> Timing {
        let mut words = wrappers.iter().map(OsString::from).chain(self.0.iter().cloned());
        let (mut command, output) = (Command::new(words.next().unwrap()), scratch("output"));
        _ = fs::remove_file(&output);
        command.args(words).stdin(Stdio::null()).stdout(File::create(&output).unwrap());
        let start = Instant::now();
        let ran =
            command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let (wall, errors) = (start.elapsed().as_secs_f64(), String::from_utf8_lossy(&ran.stderr));
        let analysis = errors.lines().find_map(|line| {
            line.strip_prefix("timing: analysis ")?.strip_suffix(" s")?.parse().ok()
        });
        Timing {
            wall,
            analysis: analysis.unwrap_or(wall),
            kilobytes: errors.lines().last().and_then(|line| line.parse().ok()).unwrap_or(0),
            ending: match ran.status.code() {
                Some(0) => Ending::Done,
                Some(2) => Ending::Refused,
                Some(3) => Ending::GaveUp,
                Some(124 | 137) => Ending::Stopped,
                _ => Ending::Failed,
            },
        }
    }
}

/// Runs two jobs in turns. Only one that finishes within `limit` seconds runs again.
pub(crate) fn compare(jobs: [Job; 2], limit: u32) -> [Timing; 2] {
    let limit = limit.to_string();
    let wrappers = ["time", "-f", "%M", "timeout", "--foreground", "--kill-after=5", &limit];
    let mut best = jobs.each_ref().map(|job| job.run(&wrappers));
    let mut spent = best.map(|first| first.wall);
    for _ in 0..ROUNDS {
        for ((job, best), spent) in jobs.iter().zip(&mut best).zip(&mut spent) {
            if best.ending == Ending::Done && *spent < ENOUGH {
                let Timing { wall, analysis, ending, .. } = job.run(&[]);
                (best.wall, best.analysis) = (best.wall.min(wall), best.analysis.min(analysis));
                best.ending = ending;
                *spent += wall;
            }
        }
    }
    best
}
