//! An upper bound on misses and cycles, by implicit path enumeration.
//!
//! Each straight stretch of the program gets a variable for how often it runs. The control flow
//! and the [`Limits`] from facts and pragmas constrain them, the verdicts give each a cost, and the
//! bound is the optimum of that linear program.

mod call_graph;
mod choices;
mod conservation;
mod constraints;
mod endings;
mod judge;
mod labels;
mod library;
mod limits;
mod linear;
mod listing;
mod loop_bounds;
mod missing;
mod names;
mod network;
mod problem;
mod proved;
mod recursions;
mod restrictions;
mod stated;
#[cfg(test)]
mod tests;
mod tie;
mod twins;

use std::collections::BTreeMap;

use dashu_int::IBig;
use rustc_hash::FxHashMap;

use crate::analysis::Classification;
use crate::error::{Error, ErrorKind, Result};
use crate::program::{AccessId, Action, Program, RoutineId};
pub(crate) use choices::Choices;
pub(crate) use judge::{Excess, Judge};
pub(crate) use limits::Limits;
pub(crate) use linear::{Constraint, Terms};
use linear::{Effort, Failure, MAX_TERMS, Optimum, Solver, Tuning};
pub(crate) use listing::Entry;
use network::Network;
use problem::Charge;
pub(crate) use problem::Problem;

const ONLY_FETCHES: &str =
    "Only instruction fetches count: there is no model of the pipeline or of a data cache.";
const CONDITIONAL: &str =
    "Code that is not in the input adds misses and cycles of its own, which the bound leaves out.";

/// A problem that is ready to be solved.
pub(crate) struct Model<'a> {
    pub(crate) problem: Problem,
    network: Network<'a>,
    limits: &'a Limits<'a>,
    charges: Vec<Charge>,
    /// Whether code outside the program runs, which the bound leaves out.
    pub(crate) is_conditional: bool,
}

pub(crate) struct Bound {
    pub(crate) misses: IBig,
    pub(crate) cycles: IBig,
    /// The misses of the worst case in each function's own code, most first.
    pub(crate) functions: Vec<(RoutineId, f64)>,
    /// The same for each loop, with the loops within it.
    pub(crate) loops: Vec<LoopShare>,
}

pub(crate) struct LoopShare {
    /// An access of [`Model::plain`].
    pub(crate) first: AccessId,
    pub(crate) repetitions: Option<u64>,
    pub(crate) misses: f64,
}

impl<'a> Model<'a> {
    /// `result` is about the program of `limits` with contexts, of which `peel` tell iterations apart.
    pub(crate) fn new(
        result: &'a Classification,
        limits: &'a Limits<'a>,
        peel: u32,
    ) -> Result<Self> {
        let mut network = Network::new(&result.program)?;
        let mut constraints = std::mem::take(&mut network.equations);
        constraints.extend(limits.constraints(&mut network, peel));
        let stretches = network.bodies.iter().flat_map(|body| &body.stretches);
        let is_conditional =
            stretches.flat_map(|stretch| &stretch.edges).any(|edge| edge.action == Action::Unknown);
        let (problem, charges) = Problem::new(&network, constraints, result);
        Ok(Model { problem, network, limits, charges, is_conditional })
    }

    /// The program without contexts.
    pub(crate) fn plain(&self) -> &Program {
        self.limits.program
    }

    /// What the bound rests on: first the model, then the verdicts, then each annotation.
    pub(crate) fn assumptions(&self) -> Vec<String> {
        let own = [ONLY_FETCHES].into_iter().chain(self.is_conditional.then_some(CONDITIONAL));
        let general = own.chain(self.network.program.assumptions()).map(str::to_owned);
        general.chain(self.limits.assumptions()).collect()
    }

    /// Solves for misses, and for cycles with `hit` and `miss` cycles an access. It gives up, with
    /// no bound, once `goes_on` is false for the steps taken so far.
    pub(crate) fn solve(
        self,
        hit: u32,
        miss: u32,
        goes_on: &dyn Fn(u64) -> bool,
    ) -> Result<(Self, Bound)> {
        let solve = || {
            let Problem { variables, constraints, minima, accesses, misses } = &self.problem;
            let (tuning, effort) = (Tuning::default(), Effort::new(goes_on));
            let mut solver = Solver::new(*variables, constraints, minima, tuning, &effort);
            // Every loop that fetches anything needs a bound, even if it always hits. The cycles
            // show that too unless hits are free, but minima also get their first guesses here.
            if hit == 0 || !minima.is_empty() {
                solver.maximise(accesses)?;
            }
            let cycles = solver.maximise(&self.problem.cycles(hit, miss))?.value.floor();
            Ok(self.shares(&solver.maximise(misses)?, cycles))
        };
        match solve() {
            Ok(bound) => Ok((self, bound)),
            Err(Failure::Unbounded) => Err(self.limits.missing()),
            Err(Failure::Infeasible) => {
                let message = "no run of the program keeps to all its bounds";
                Err(Error::new(ErrorKind::Usage, message).with_help(
                    "check the flow restrictions, and the bounds of recursions and of loops with \
                     several entries",
                ))
            }
            Err(Failure::TooDense) => {
                let message = format!("solving the problem takes more than {MAX_TERMS} terms");
                Err(Error::new(ErrorKind::Limit, message)
                    .with_help("lower --call-depth or --peel, or bound a part with --entry"))
            }
            Err(Failure::Interrupted) => {
                let message = "the time limit ended the search for the worst path";
                Err(Error::new(ErrorKind::Limit, message)
                    .with_help("raise --time-limit, or lower --call-depth or --peel"))
            }
        }
    }

    fn shares(&self, worst: &Optimum, cycles: IBig) -> Bound {
        let program = self.network.program;
        let (mut functions, mut in_loops) = (BTreeMap::new(), FxHashMap::default());
        for charge in &self.charges {
            let misses = worst.point[charge.variable].to_f64().value();
            *functions.entry(program[charge.access].routine).or_insert(0.0) += misses;
            charge.within.into_iter().for_each(|own| *in_loops.entry(own).or_insert(0.0) += misses);
        }
        let mut loops = BTreeMap::new();
        for body in &self.network.bodies {
            for (own, it) in body.loops.ids().zip(&body.loops.all).rev() {
                let Some(misses) = in_loops.remove(&(body.id, own)) else { continue };
                if let Some(parent) = it.parent {
                    *in_loops.entry((body.id, parent)).or_insert(0.0) += misses;
                }
                let bound = self.limits.bound_of(program, body, own);
                let Some(first) = bound.first else { continue };
                let share = LoopShare { first, repetitions: bound.least(), misses: 0.0 };
                loops.entry(&bound.position).or_insert(share).misses += misses;
            }
        }
        let (mut functions, mut loops) =
            (Vec::from_iter(functions), Vec::from_iter(loops.into_values()));
        functions.sort_by(|a, b| b.1.total_cmp(&a.1));
        loops.sort_by(|a, b| b.misses.total_cmp(&a.misses));
        Bound { misses: worst.value.floor(), cycles, functions, loops }
    }
}
