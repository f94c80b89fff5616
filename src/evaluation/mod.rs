//! Runs the experiments of "Ascertaining Uncertainty for Efficient Exact Cache Analysis".
//!
//! A [`Plan`] turns experiments into [`Setup`]s. Each program is analysed once under each setup,
//! one run after another, so that runs do not disturb each other's times.

mod measure;
mod plan;

use std::collections::HashMap;

use crate::analysis::{Class, Classification, Engine};
use crate::error::Result;
use crate::hardware::cache::Cache;
use crate::program::Program;
pub(crate) use measure::{Gap, Measurement, Unfinished};
pub(crate) use plan::{Experiment, INSTRUCTION_SIZE, Plan, Setup};

pub(crate) struct Evaluation {
    pub(crate) plan: Plan,
    pub(crate) subjects: Vec<Subject>,
}

/// One program with its runs.
pub(crate) struct Subject {
    pub(crate) name: String,
    /// The number of all its accesses, if it could be loaded.
    pub(crate) size: Result<usize, Unfinished>,
    pub(crate) assumptions: Vec<String>,
    pub(crate) runs: Vec<(Setup, Result<Measurement, Unfinished>)>,
    pub(crate) disagreements: Vec<Disagreement>,
}

/// The accesses that a run and the exact engine both decided, and differently.
pub(crate) struct Disagreement {
    pub(crate) setup: Setup,
    pub(crate) accesses: usize,
    /// The id of the first, its class in this run, and its class by the exact engine.
    pub(crate) first: (String, Class, Class),
}

impl Evaluation {
    /// Carries `plan` out on each named program, and calls `progress(done, total)` between runs.
    pub(crate) fn run(
        plan: Plan,
        programs: impl ExactSizeIterator<Item = (String, Result<Program>)>,
        progress: impl Fn(usize, usize),
    ) -> Self {
        let setups = plan.setups();
        let total = programs.len() * setups.len();
        let subjects = programs.enumerate().map(|(index, (name, program))| match program {
            Ok(program) => Subject::measure(name, &program, &plan, &setups, |done| {
                progress(index * setups.len() + done, total);
            }),
            Err(error) => Subject {
                name,
                size: Err(Unfinished { gap: Gap::NotLoaded, reason: error.to_string() }),
                assumptions: Vec::new(),
                runs: Vec::new(),
                disagreements: Vec::new(),
            },
        });
        Evaluation { subjects: subjects.collect(), plan }
    }

    /// Each program that did not load and each run that did not finish, with the program's name.
    pub(crate) fn unfinished(&self) -> impl Iterator<Item = (&str, Option<Setup>, &Unfinished)> {
        self.subjects.iter().flat_map(|subject| {
            let load = subject.size.as_ref().err().map(|why| (None, why));
            let runs = subject.runs.iter();
            let runs = runs.filter_map(|(setup, run)| Some((Some(*setup), run.as_ref().err()?)));
            load.into_iter().chain(runs).map(|(setup, why)| (subject.name.as_str(), setup, why))
        })
    }
}

impl Subject {
    fn measure(
        name: String,
        program: &Program,
        plan: &Plan,
        setups: &[Setup],
        progress: impl Fn(usize),
    ) -> Self {
        let mut exact: HashMap<Cache, Classification<'_>> = HashMap::new();
        let (mut runs, mut disagreements) = (Vec::new(), Vec::new());
        for &setup in setups {
            progress(runs.len());
            let (run, result) = measure::run(program, &setup.cache, &plan.options(setup));
            runs.push((setup, run));
            let Some(result) = result else { continue };
            if setup.engine == Engine::Exact {
                exact.insert(setup.cache, result);
            } else if let Some(exact) = exact.get(&setup.cache) {
                disagreements.extend(Disagreement::between(setup, &result, exact));
            }
        }
        let assumptions = program.assumptions.clone();
        Subject { name, size: Ok(program.accesses.len()), assumptions, runs, disagreements }
    }

    /// The run under `setup`, which must be one of the plan's.
    pub(crate) fn run(&self, setup: Setup) -> Result<&Measurement, Gap> {
        self.size.as_ref().map_err(|why| why.gap)?;
        let run = self.runs.iter().find(|run| run.0 == setup).expect("the plan has this setup");
        run.1.as_ref().map_err(|why| why.gap)
    }
}

impl Disagreement {
    /// The verdicts of a run that reached a limit count too: they are meant to be sound.
    fn between(setup: Setup, run: &Classification, exact: &Classification) -> Option<Self> {
        let mut differing = run.verdicts().zip(exact.verdicts()).filter(|(ours, exact)| {
            ours.class != exact.class && ![ours.class, exact.class].contains(&Class::Unclassified)
        });
        let (ours, exact) = differing.next()?;
        let first = (ours.id(), ours.class, exact.class);
        Some(Disagreement { setup, accesses: 1 + differing.count(), first })
    }
}
