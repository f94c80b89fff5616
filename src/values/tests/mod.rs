//! Holds the range of each register against real runs of the random programs of the tools suite.
//!
//! `ASCERTAIN_TEST_SCALE=N` draws N times as many, from `ASCERTAIN_TEST_SEED` on.

#[allow(dead_code)]
#[path = "../../../tests/tools/elf/build.rs"]
mod build;
mod follow;
#[allow(dead_code)]
#[path = "../../../tests/tools/elf/recipe.rs"]
mod recipe;
#[allow(dead_code)]
#[path = "../../../tests/tools/elf/targets.rs"]
mod targets;
#[path = "../../../tests/tools/elf/values"]
mod programs {
    mod generate;

    pub(super) fn write(seed: u64, folder: &std::path::Path) -> Vec<super::recipe::Recipe> {
        generate::program(seed, folder).into()
    }
}

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::{Settings, analyze};
use crate::facts::Facts;
use crate::machine::isa::tests::registers_in_log;
use crate::machine::{Executable, Request};
use crate::support::watch::Watch;
use build::{Outcome, Target, command, one_instruction_at_a_time, output};
use follow::{Coverage, follow};

const PROGRAMS: u64 = 15;

fn program(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/tools/programs").join(name)
}

fn scratch() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("target/tmp/registers")
}

fn judge(target: Target, file: &Path) -> Outcome<Coverage> {
    let (log, step) = (file.with_extension("log"), one_instruction_at_a_time(false)?.join(" "));
    let mut qemu = command(&format!("timeout 60 {} {step} -d cpu,nochain -D", target.qemu));
    output(qemu.arg(&log).arg(file))?;
    let (bytes, facts, watch) = (fs::read(file).unwrap(), Facts::default(), Watch::default());
    let request = Request {
        bytes: &bytes,
        load_address: None,
        entry: Some("main"),
        facts: &facts,
        has_callbacks: true,
        is_whole: false,
        watch: &watch,
    };
    let (executable, ()) = Executable::recover(request, |_, _| ()).map_err(|it| it.to_string())?;
    let run = registers_in_log(executable.image.machine, &fs::read_to_string(&log).unwrap());
    fs::remove_file(log).unwrap();
    let mut coverage = Coverage::default();
    for has_initial_data in [false, true] {
        let settings =
            Settings { has_initial_data, stack: None, ranges: &[], watch: &watch, observes: true };
        let proofs = analyze(&executable, request, &settings).map_err(|it| it.to_string())?;
        follow(&executable, &proofs, &run, &mut coverage)
            .map_err(|fault| format!("{fault} (initial data: {has_initial_data})"))?;
    }
    Ok(coverage)
}

fn try_seed(seed: u64) -> Vec<Outcome<Coverage>> {
    let folder = scratch().join(seed.to_string());
    let outcomes =
        programs::write(seed, &folder).into_iter().enumerate().map(|(number, recipe)| {
            let file = folder.join(format!("{number}.elf"));
            let built = recipe.build(&folder, &file);
            built
                .and_then(|()| judge(recipe::TARGETS[recipe.target], &file))
                .map_err(|fault| recipe.report(&file, &fault))
                .inspect_err(|fault| println!("{fault}"))
        });
    let outcomes: Vec<_> = outcomes.collect();
    if outcomes.iter().all(Result::is_ok) {
        fs::remove_dir_all(folder).unwrap();
    }
    outcomes
}

#[test]
#[ignore = "needs QEMU and cross compilers"]
fn no_register_leaves_its_range() {
    let outcomes: Vec<_> =
        recipe::seeds(PROGRAMS).into_par_iter().flat_map_iter(try_seed).collect();
    let sum = |count: fn(&Coverage) -> u64| outcomes.iter().flatten().map(count).sum::<u64>();
    let (steps, ranges) = (sum(|it| it.steps), sum(|it| it.ranges));
    println!("{} builds, {steps} steps, {ranges} registers within their ranges", outcomes.len());
    let faults: Vec<_> = outcomes.into_iter().filter_map(Result::err).collect();
    assert!(faults.is_empty(), "{} builds fail:\n{}", faults.len(), faults.join("\n"));
    // An analysis that knew only the stack pointer would never be wrong.
    assert!(ranges > 2 * steps, "too few registers have a range");
}
