//! Random programs with true pragmas, built as users build, against their real runs.
//!
//! `ASCERTAIN_TEST_SCALE=N` draws N times as many, from `ASCERTAIN_TEST_SEED` on. With
//! `ASCERTAIN_COMPARE=PATH`, the wrong answers of that other build of ascertain are counted too.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::Mutex;

use fastrand::Rng;
use rayon::prelude::*;

use super::super::build::{command, output};
use super::super::recipe::{Recipe, TARGETS, seeds};
use super::super::scratch;
use super::generate::{Template, template};
use super::{Verdict, judge};

const PROGRAMS: u64 = 25;
/// Programs whose unrolled loops have branches with the place of another loop's test.
const HARD_SEEDS: [u64; 2] = [184, 833];
const BUILDS_OF_EACH: usize = 4;

/// Writes the annotated program into `sources`, unless it runs for too long.
fn annotate(template: &Template, sources: &Path) -> Option<()> {
    let write = |names: &[&str], texts: &[String]| {
        names
            .iter()
            .zip(texts)
            .for_each(|(name, text)| fs::write(sources.join(name), text).unwrap());
    };
    let names = ["program.c", "macros.h", "facts.ff"];
    write(&names, &template.counting());
    output(command("cc -w program.c -o counting").current_dir(sources)).unwrap();
    let counts = output(command("timeout 5").arg(sources.join("counting"))).ok()?;
    let counts: Vec<u64> = counts.split_whitespace().map(|count| count.parse().unwrap()).collect();
    write(&names, &template.annotated(&counts));
    Some(())
}

#[test]
fn no_run_of_a_random_program_is_above_its_bound() {
    let drawn = seeds(PROGRAMS);
    let seeds = Vec::from_iter(
        HARD_SEEDS.into_iter().filter(|it| !drawn.contains(it)).chain(drawn.clone()),
    );
    let other = std::env::var_os("ASCERTAIN_COMPARE");
    let (counts, faults) = (Mutex::new(BTreeMap::<String, usize>::new()), Mutex::new(Vec::new()));
    let count = |key: String| *counts.lock().unwrap().entry(key).or_default() += 1;
    seeds.into_par_iter().for_each(|seed| {
        let (mut rng, sources) =
            (Rng::with_seed(seed), scratch().join("random").join(seed.to_string()));
        fs::create_dir_all(&sources).unwrap();
        while annotate(&template(rng.u64(..)), &sources).is_none() {}
        let mut is_clean = true;
        for number in 0..BUILDS_OF_EACH {
            let (recipe, executable) =
                (Recipe::new(&mut rng), sources.join(format!("{number}.elf")));
            let (target, facts) = (TARGETS[recipe.target], sources.join("facts.ff"));
            let outcome = recipe.build(&sources, &executable).and_then(|()| {
                let run = super::run(target, &executable)?;
                let verdict = judge(&run, Some(&facts))?;
                if let Some(other) = &other {
                    let other = |subcommand: &str, executable: &Path| {
                        let mut command = Command::new(other);
                        command.arg(subcommand).arg(executable);
                        command
                    };
                    let facts = format!("--facts={}", facts.display());
                    let theirs = super::judge_with(other, &run, &[&facts], false);
                    count(format!("other build: {}", theirs.map_or("wrong", |it| it.name())));
                }
                Ok(verdict)
            });
            let name = outcome.as_ref().map_or("wrong", Verdict::name);
            ["all", recipe.level, target.name]
                .iter()
                .for_each(|group| count(format!("{group}: {name}")));
            if let Err(fault) = outcome {
                is_clean = false;
                faults.lock().unwrap().push(recipe.report(&executable, &fault));
            }
        }
        if is_clean && std::env::var_os("ASCERTAIN_KEEP").is_none() {
            fs::remove_dir_all(sources).unwrap();
        }
    });
    let (counts, faults) = (counts.into_inner().unwrap(), faults.into_inner().unwrap());
    counts.iter().for_each(|(key, count)| println!("{key} {count}"));
    assert!(faults.is_empty(), "{} builds fail:\n{}", faults.len(), faults.join("\n"));
    let [bounded, asked] =
        ["bounded", "asked"].map(|it| counts.get(&format!("all: {it}")).unwrap_or(&0));
    assert!(bounded > asked, "only {bounded} builds get a bound, and {asked} do not");
}
