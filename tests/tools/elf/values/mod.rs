//! What the value analysis proves of random programs, against their real runs.
//!
//! `ASCERTAIN_TEST_SCALE=N` draws N times as many, from `ASCERTAIN_TEST_SEED` on.

mod generate;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use rayon::prelude::*;
use serde_json::Value;

use super::bound::{Verdict, judge_with, run};
use super::build::{Outcome, Target, output};
use super::recipe::{TARGETS, seeds};
use super::{ascertain, scratch};

const PROGRAMS: u64 = 15;

/// What has come of one build, with variables that start unknown.
struct Figures {
    target: Target,
    loops: usize,
    proved: usize,
    /// The bound on fetches, divided by those of the run.
    ratio: Option<f64>,
    is_counted: bool,
}

fn judge(target: Target, executable: &Path, is_counted: bool) -> Outcome<Figures> {
    let run = run(target, executable)?;
    let [unknown, image] = ["--initial-data=unknown", "--initial-data=image"]
        .map(|data| judge_with(ascertain, &run, &["--values=on", data], true));
    let ratio = match (unknown?, image?).0 {
        Verdict::Bounded(ratio) => Some(ratio),
        Verdict::Asked(_) => None,
    };
    let listing = output(ascertain("loops", executable).arg("--format=json"))?;
    let listing: Value = serde_json::from_str(&listing).unwrap();
    let loops = listing["loops"].as_array().unwrap();
    let proved = loops.iter().filter(|it| it["from"] == "proved").count();
    Ok(Figures { target, loops: loops.len(), proved, ratio, is_counted })
}

fn try_seed(seed: u64) -> Vec<Outcome<Figures>> {
    let folder = scratch().join("values").join(seed.to_string());
    let outcomes =
        generate::program(seed, &folder).into_iter().enumerate().map(|(number, recipe)| {
            let executable = folder.join(format!("{number}.elf"));
            let built = recipe.build(&folder, &executable);
            built
                .and_then(|()| {
                    judge(TARGETS[recipe.target], &executable, generate::is_counted(seed))
                })
                .map_err(|fault| recipe.report(&executable, &fault))
                .inspect_err(|fault| println!("{fault}"))
        });
    let outcomes: Vec<_> = outcomes.collect();
    if outcomes.iter().all(Result::is_ok) && std::env::var_os("ASCERTAIN_KEEP").is_none() {
        fs::remove_dir_all(folder).unwrap();
    }
    outcomes
}

#[test]
fn no_run_refutes_what_is_proved() {
    let outcomes: Vec<_> = seeds(PROGRAMS).into_par_iter().flat_map_iter(try_seed).collect();
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for figures in outcomes.iter().flatten() {
        for name in ["all", figures.target.name] {
            groups.entry(name).or_default().push(figures);
        }
    }
    let share = |group: &[&Figures]| {
        let sum = |count: fn(&Figures) -> usize| group.iter().map(|it| count(it)).sum::<usize>();
        100 * sum(|it| it.proved) / sum(|it| it.loops).max(1)
    };
    for (name, group) in &groups {
        let bounded = group.iter().filter(|it| it.ratio.is_some()).count();
        let counted = group.iter().filter(|it| it.is_counted);
        let mut ratios: Vec<_> = counted.map(|it| it.ratio.unwrap_or(f64::INFINITY)).collect();
        ratios.sort_by(f64::total_cmp);
        let median = ratios.get(ratios.len() / 2).map_or("-".to_owned(), |it| format!("{it:.3}"));
        println!(
            "{name}: {} builds, {bounded} with a bound, {}% of loops proved; \
             median of bound over run {median} in {} builds with one path",
            group.len(),
            share(group),
            ratios.len()
        );
    }
    let faults: Vec<_> = outcomes.iter().filter_map(|it| it.as_ref().err().cloned()).collect();
    assert!(faults.is_empty(), "{} builds fail:\n{}", faults.len(), faults.join("\n"));
    assert!(share(&groups["all"]) >= 40, "hardly any loop is proved");
}
