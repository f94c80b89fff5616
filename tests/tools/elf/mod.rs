//! Executables from real compilers, with their runs under QEMU as the judge.
//!
//! The files of a combination that fails stay in `target/tmp/elf`.

mod bound;
mod build;
mod firmware;
mod hazards;
mod loops;
mod recipe;
mod targets;
mod values;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use rayon::prelude::*;
use serde_json::Value;

use crate::llvm::program;
use build::Compiler::{Clang, Gcc};
use build::Runtime::{Bare, Hosted};
use build::{
    Build, Compiler, Outcome, Runtime, Target, Trace, command, one_instruction_at_a_time, output,
    symbol, trace,
};
use targets::*;

const BOTH: &[Compiler] = &[Gcc, Clang];
const LEVELS: &[&str] = &["-O0", "-O2", "-Os"];
const PROGRAMS: &[&str] = &["tables.c", "calls.c", "pointers.c"];

fn scratch() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("elf")
}

/// Every combination of the given choices.
fn builds(
    runtime: Runtime,
    targets: &[Target],
    compilers: &[Compiler],
    programs: &[&str],
    flags: &[&str],
) -> Vec<Build> {
    let mut builds = Vec::new();
    for &target in targets {
        for &compiler in compilers {
            for sources in programs {
                builds.extend(flags.iter().map(|flags| {
                    let (sources, flags) = (sources.to_string(), flags.to_string());
                    Build { target, compiler, runtime, sources, flags }
                }));
            }
        }
    }
    builds
}

/// Compiles each of `builds` and gives it to `check`. Fails with all that fail.
fn for_each(test: &str, builds: &[Build], check: impl Fn(&Build, &Path) -> Outcome + Sync) {
    let attempt = |build: &Build| {
        let folder = scratch().join(test).join(build.name());
        fs::create_dir_all(&folder).unwrap();
        let executable = folder.join("program");
        match build.compile(&executable).and_then(|()| check(build, &executable)) {
            Ok(()) => fs::remove_dir_all(folder).err().map(|error| error.to_string()),
            Err(fault) => Some(format!("{}: {fault}", build.name())),
        }
    };
    let faults: Vec<_> = builds.par_iter().filter_map(attempt).collect();
    assert!(faults.is_empty(), "{} of {} fail:\n{}", faults.len(), builds.len(), faults.join("\n"));
}

fn ascertain(subcommand: &str, executable: &Path) -> Command {
    let mut command = command("timeout 120");
    command.arg(env!("CARGO_BIN_EXE_ascertain")).arg(subcommand).arg(executable);
    command
}

fn check_trace(executable: &Path, trace: &Trace, entry: Option<u64>) -> Outcome {
    let mut command = ascertain("check-trace", executable);
    command.arg("--trace").arg(&trace.log);
    let load_address = trace.load_address.unwrap_or(0);
    command.args(trace.load_address.map(|address| format!("--load-address={address:#x}")));
    command.args(entry.map(|entry| format!("--entry={:#x}", load_address + entry)));
    let replay: Value = serde_json::from_str(&output(command.args(["--format", "json"]))?).unwrap();
    let outside = replay["outside_fetches"].as_u64().unwrap();
    require(
        trace.runs_other_code || outside == 0,
        format!("{outside} fetches pass as unknown code"),
    )?;
    // A replay may end early where the model lets `main` return.
    let last = replay["last_line"].as_u64().unwrap();
    require(last >= trace.last_in_main, format!("line {last} of the log is not the end of main"))
}

fn run_and_check(build: &Build, executable: &Path) -> Outcome {
    let mut trace = trace(build.target, executable)?;
    // On ARM, the C library calls helpers that Linux maps into every process.
    trace.runs_other_code |= build.target.name == ARM_LINUX.name && matches!(build.runtime, Hosted);
    check_trace(executable, &trace, None)
}

/// Checks a run from `main` against a copy that `llvm-objcopy` has made with `option`.
fn check_copy(build: &Build, executable: &Path, option: &str) -> Outcome {
    let copy = executable.with_extension("copy");
    output(command("llvm-objcopy-19").arg(option).arg(executable).arg(&copy))?;
    check_trace(&copy, &trace(build.target, executable)?, Some(symbol(executable, "main")))
}

fn accesses(executable: &Path, options: &[&str]) -> Outcome<Vec<Value>> {
    let text = output(ascertain("analyze", executable).args(["--format", "json"]).args(options))?;
    let mut result: Value = serde_json::from_str(&text).unwrap();
    Ok(std::mem::take(result["accesses"].as_array_mut().unwrap()))
}

fn require(holds: bool, fault: impl Into<String>) -> Outcome {
    if holds { Ok(()) } else { Err(fault.into()) }
}

fn idioms() -> Vec<Build> {
    let targets = ALL.iter().filter(|target| target.name != THUMB2.name);
    let build = |&target: &Target| {
        let sources = format!("idioms.c {}", target.idioms);
        builds(Bare, &[target], BOTH, &[&sources], &["-O2"])
    };
    targets.flat_map(build).collect()
}

#[test]
fn jump_tables() {
    for_each("tables", &builds(Bare, &ALL, BOTH, &["tables.c"], LEVELS), run_and_check);
}

#[test]
fn calls_and_returns() {
    for_each("calls", &builds(Bare, &ALL, BOTH, &["calls.c"], LEVELS), run_and_check);
}

#[test]
fn function_pointers() {
    for_each("pointers", &builds(Bare, &ALL, BOTH, &["pointers.c"], LEVELS), run_and_check);
}

#[test]
fn idioms_of_assembly() {
    for_each("idioms", &idioms(), run_and_check);
}

#[test]
fn options_that_change_calls_and_tables() {
    let millicode = ["-Os -msave-restore", "-O2 -mno-relax -mcmodel=medany"];
    let all = [
        builds(Bare, &[RV32, RV64], BOTH, PROGRAMS, &millicode),
        builds(Bare, &[ARMV4T], BOTH, PROGRAMS, &["-O2", "-Os -mthumb"]),
        builds(
            Bare,
            &[THUMB2],
            &[Gcc],
            &["tables.c", "pointers.c"],
            &["-O2 -mlong-calls", "-O2 -march=armv7-m -mpure-code"],
        ),
        builds(Bare, &[AARCH64], BOTH, PROGRAMS, &["-O2 -mbranch-protection=standard"]),
        builds(Bare, &[X86_64], BOTH, PROGRAMS, &["-O2 -fcf-protection"]),
        builds(Bare, &[BE8], BOTH, &["tables.c", "pointers.c"], &["-O2"]),
        builds(Bare, &[BE32], &[Gcc], &["tables.c", "pointers.c"], &["-O2"]),
    ];
    for_each("options", &all.concat(), run_and_check);
}

#[test]
fn position_independent_code() {
    let all = [
        builds(Bare, &ALL, BOTH, &["tables.c"], &["-O0 -fPIC", "-O2 -fPIC"]),
        builds(Bare, &ALL, &[Gcc], &["pointers.c"], &["-O2 -fPIC"]),
        builds(
            Hosted,
            &[ARM_LINUX, POWERPC, AARCH64, X86_64],
            BOTH,
            &["tables.c", "pointers.c"],
            &["-O2 -fPIE -pie"],
        ),
        builds(
            Hosted,
            &[X86_64],
            BOTH,
            &["pointers.c"],
            &["-O2 -static-pie -Wl,-z,pack-relative-relocs"],
        ),
    ];
    for_each("pic", &all.concat(), run_and_check);
}

#[test]
fn stripped_files() {
    let all = [builds(Bare, &ALL, &[Gcc], PROGRAMS, &["-O2"]), idioms()].concat();
    for_each("stripped", &all, |build, file| check_copy(build, file, "--strip-all"));
}

#[test]
fn files_without_section_headers() {
    let all = builds(Bare, &[THUMB2, POWERPC, X86_64], &[Clang], PROGRAMS, &["-O2"]);
    for_each("headerless", &all, |build, file| check_copy(build, file, "--strip-sections"));
}

#[test]
fn static_c_library() {
    let all = [
        builds(Hosted, &[AARCH64, X86_64], &[Gcc], &["library.c", "ifunc.c"], &["-O2 -static"]),
        builds(
            Hosted,
            &[ARM_LINUX, POWERPC, AARCH64, X86_64],
            &[Gcc],
            &["longjmp.c"],
            &["-O2 -static"],
        ),
    ];
    for_each("static", &all.concat(), run_and_check);
}

#[test]
fn dynamic_linking() {
    let bindings = ["-O2 -no-pie -Wl,-z,lazy", "-O2 -fPIE -pie -fno-plt -Wl,-z,now"];
    let all = [
        builds(Hosted, &[ARM_LINUX, POWERPC, AARCH64, X86_64], &[Gcc], &["library.c"], &bindings),
        builds(
            Hosted,
            &[AARCH64, X86_64],
            &[Clang],
            &["library.c", "longjmp.c", "ifunc.c"],
            &["-O2"],
        ),
    ];
    for_each("dynamic", &all.concat(), run_and_check);
}

/// A run in which an exception is thrown passes, or else the result says that it is left out.
#[test]
fn exceptions_are_modelled_or_assumed_away() {
    let all = builds(Hosted, &[X86_64], BOTH, &["exceptions.cpp -lstdc++"], &["-O2"]);
    for_each("exceptions", &all, |build, executable| {
        let text = output(ascertain("analyze", executable).args(["--format", "json"]))?;
        let result: Value = serde_json::from_str(&text).unwrap();
        if result["assumptions"].to_string().contains("exception") {
            return Ok(());
        }
        run_and_check(build, executable)
    });
}

/// QEMU 7 cannot run Zcmp, so the same functions must be found as without it.
#[test]
fn compressed_push_and_pop() {
    let functions = |executable: &Path| -> Outcome<std::collections::BTreeSet<_>> {
        Ok(accesses(executable, &[])?.iter().map(|access| access["function"].to_string()).collect())
    };
    let all = builds(Bare, &[RV32], &[Clang], PROGRAMS, &["-Os -march=rv32imac_zcmp_zcb"]);
    for_each("zcmp", &all, |build, executable| {
        let listing = output(command("llvm-objdump-19 -d").arg(executable))?;
        require(listing.contains("cm.pop"), "the compiler did not use Zcmp")?;
        let plain = executable.with_extension("plain");
        Build { flags: "-Os".into(), ..build.clone() }.compile(&plain)?;
        let (found, expected) = (functions(executable)?, functions(&plain)?);
        require(found == expected, format!("found {found:?}, not {expected:?}"))
    });
}

#[test]
fn cortex_m_firmware() {
    let target = Target { name: "cortex-m", gcc: "arm-none-eabi-gcc -mthumb", ..THUMB2 };
    let sources = "firmware.c -T firmware.ld -nostartfiles --specs=nosys.specs \
                   -ffunction-sections -Wl,--gc-sections";
    let cores = ["-O2 -mcpu=cortex-m7", "-Os -mcpu=cortex-m0 --specs=nano.specs"];
    for_each(
        "firmware",
        &builds(Hosted, &[target], &[Gcc], &[sources], &cores),
        |_, executable| {
            let found = accesses(executable, &["--entry", "Reset_Handler"])?;
            for name in ["Reset_Handler", "main", "qsort", "ascending", "_svfprintf_r"] {
                let is_found = found.iter().any(|access| access["function"] == name);
                require(is_found, format!("{name} is not reached"))?;
            }
            let stripped = executable.with_extension("copy");
            output(command("llvm-objcopy-19 --strip-all").arg(executable).arg(&stripped))?;
            let reset = symbol(executable, "Reset_Handler") - 1;
            let is_found =
                accesses(&stripped, &[])?.iter().any(|access| access["address"] == reset);
            require(is_found, "the stripped copy does not start at its reset vector")
        },
    );
}

/// The line and column of each instruction and of the calls around it, as LLVM reads them.
#[test]
fn source_places() {
    let formats = ["-O2 -gdwarf-4", "-O2 -gdwarf-5 -gz"];
    let all = [
        builds(
            Bare,
            &[THUMB2, RV32, POWERPC],
            BOTH,
            &["../../../../examples/thermostat.c"],
            &formats,
        ),
        builds(Hosted, &[X86_64], BOTH, &["exceptions.cpp -lstdc++"], &["-O2 -fPIE -pie"]),
    ];
    for_each("places", &all.concat(), |_, executable| {
        let text = output(ascertain("graph", executable).args(["--format", "json"]))?;
        let graph: Value = serde_json::from_str(&text).unwrap();
        let functions = graph["functions"].as_array().unwrap();
        let edges = functions.iter().flat_map(|function| function["edges"].as_array().unwrap());
        let fetches: Vec<_> = edges.filter(|edge| edge["address"].is_u64()).collect();
        let mut symbolizer = command("llvm-symbolizer-19 --output-style=JSON --obj");
        symbolizer.arg(executable).args(fetches.iter().map(|edge| edge["address"].to_string()));
        let answers: Vec<Value> = serde_json::from_str(&output(&mut symbolizer)?).unwrap();
        let place = |index: &Value| Some(&graph["places"][index.as_u64()? as usize]);
        let position = |at: &Value, keys: [&str; 2]| keys.map(|key| at[key].as_u64().unwrap_or(0));
        let mut placed = 0;
        for (edge, answer) in fetches.iter().zip(&answers) {
            let chain = std::iter::successors(place(&edge["place"]), |at| place(&at["inlined_at"]));
            let found: Vec<_> = chain.map(|at| position(at, ["line", "column"])).collect();
            let frames = answer["Symbol"].as_array().unwrap().iter();
            let frames = frames.map(|frame| position(frame, ["Line", "Column"]));
            let expected: Vec<_> = frames.take_while(|&[line, _]| line > 0).collect();
            require(found == expected, format!("{edge} is at {found:?}, not {expected:?}"))?;
            placed += usize::from(!found.is_empty());
        }
        require(placed > 10, "too few places")
    });
}
