//! An upper bound on misses and cycles, by implicit path enumeration.

mod conservation;
mod endings;
mod loop_bounds;
mod missing;
mod names;
mod network;
mod problem;
mod restrictions;
mod simplex;
#[cfg(test)]
mod tests;
mod tie;

use std::collections::BTreeMap;

use dashu_int::IBig;

use crate::analysis::Classification;
use crate::error::{Error, ErrorKind, Result};
use crate::load::{Claim, Facts};
use crate::program::contexts::Sensitivity;
use crate::program::{AccessId, Action, FunctionId, Program, RoutineId};
use loop_bounds::{LoopBound, LoopBounds, Origin};
use missing::{missing_bounds, unused_facts};
use network::Network;
use problem::Charge;
pub(crate) use problem::Problem;
use restrictions::Restrictions;
pub(crate) use simplex::{Constraint, Terms};
use simplex::{Failure, MAX_TERMS, Simplex};
pub(crate) use tie::SourceFacts;

/// What bounds the paths of a program.
#[derive(Clone, Copy)]
pub(crate) struct Annotations<'a> {
    /// The program without contexts, which facts speak of.
    pub(crate) plain: &'a Program,
    pub(crate) facts: &'a Facts,
    pub(crate) sources: &'a SourceFacts,
    /// The contexts that the analysed program has on top of that.
    pub(crate) sensitivity: Sensitivity,
}

/// A problem that is ready to be solved.
pub(crate) struct Model<'a> {
    pub(crate) problem: Problem,
    network: Network<'a>,
    charges: Vec<Charge>,
    loops: BTreeMap<FunctionId, Vec<LoopBound>>,
    /// The error for when the problem turns out to have no bound.
    missing: Error,
    /// What the bound rests on, beyond the verdicts.
    pub(crate) assumptions: Vec<String>,
    /// Where the loop bounds stand that fit no loop.
    pub(crate) unused_facts: Vec<String>,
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
    pub(crate) first: AccessId,
    pub(crate) repetitions: Option<u64>,
    pub(crate) misses: f64,
}

impl<'a> Model<'a> {
    pub(crate) fn new(result: &'a Classification, annotations: &Annotations<'_>) -> Result<Self> {
        let program: &Program = &result.program;
        let Annotations { facts, sources, .. } = *annotations;
        let network = Network::new(program)?;
        let restrictions = Restrictions::new(&network, annotations);
        let finder = LoopBounds::new(program, annotations);
        let loops: BTreeMap<_, _> = network
            .bodies
            .iter()
            .map(|body| (body.id, finder.of(body, restrictions.name(body))))
            .collect();

        let mut bounds = restrictions.constraints.clone();
        bounds.extend(loop_constraints(&network, &loops, annotations));

        let stretches = || network.bodies.iter().flat_map(|body| &body.stretches);
        let is_conditional = stretches()
            .flat_map(|stretch| &stretch.edges)
            .any(|edge| edge.action == Action::Unknown);
        let uses = |origin| {
            loops
                .values()
                .flatten()
                .any(|bound| bound.repetitions.is_some_and(|(_, own)| own == origin))
        };
        let assumptions = [
            (
                true,
                "Only instruction fetches count: there is no model of the pipeline or of a data cache.",
            ),
            (
                is_conditional,
                "Code that is not in the input adds misses and cycles of its own, which the bound leaves out.",
            ),
            (!facts.all.is_empty(), "The bounds in the facts hold."),
            (
                uses(Origin::Pragma)
                    || !restrictions.constraints.is_empty() && facts.all.is_empty(),
                "The pragmas hold, and the source files are as they were when they were compiled.",
            ),
            (
                uses(Origin::Library),
                "A loop in the compiler's arithmetic routines repeats at most once for each bit of an operand.",
            ),
        ];
        let renamed = restrictions.renamed.iter().map(|(name, function)| {
            format!("`{name}` in a flow restriction, which names no function, means `{function}`.")
        });
        let assumptions = assumptions
            .into_iter()
            .filter(|entry| entry.0)
            .map(|entry| entry.1.to_owned())
            .chain(renamed)
            .collect();
        let unused_facts = unused_facts(facts, &loops);
        let missing = missing_bounds(&network, &loops, &restrictions, sources, &unused_facts);
        let (problem, charges) = Problem::new(&network, bounds, result);
        Ok(Model {
            problem,
            network,
            charges,
            loops,
            missing,
            assumptions,
            unused_facts,
            is_conditional,
        })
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
            let mut simplex =
                Simplex::new(self.problem.variables, &self.problem.constraints, goes_on)?;
            // Every loop that fetches anything needs a bound, even if it always hits.
            simplex.maximise(&self.problem.accesses)?;
            let cycles = simplex.maximise(&self.problem.cycles(hit, miss))?;
            let misses = simplex.maximise(&self.problem.misses)?;
            Ok(self.shares(&simplex, misses, cycles))
        };
        match solve() {
            Ok(bound) => Ok((self, bound)),
            Err(Failure::Unbounded) => Err(self.missing),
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

    fn shares(&self, simplex: &Simplex, misses: IBig, cycles: IBig) -> Bound {
        let program = self.network.program;
        let bodies: BTreeMap<_, _> =
            self.network.bodies.iter().map(|body| (body.id, body)).collect();
        let (mut functions, mut loops) = (BTreeMap::new(), BTreeMap::new());
        for charge in &self.charges {
            let misses = simplex.value(charge.variable);
            *functions.entry(program[charge.access].routine).or_insert(0.0) += misses;
            let outer = |&(function, own): &(FunctionId, usize)| {
                Some((function, bodies[&function].loops.all[own].parent?))
            };
            for bound in std::iter::successors(charge.within, outer)
                .map(|(function, own)| &self.loops[&function][own])
            {
                let Some(first) = bound.first else { continue };
                let share = LoopShare {
                    first,
                    repetitions: bound.repetitions.map(|(max, _)| max),
                    misses: 0.0,
                };
                loops.entry(&bound.position).or_insert(share).misses += misses;
            }
        }
        let (mut functions, mut loops) =
            (Vec::from_iter(functions), Vec::from_iter(loops.into_values()));
        functions.sort_by(|a, b| b.1.total_cmp(&a.1));
        loops.sort_by(|a, b| b.misses.total_cmp(&a.misses));
        Bound { misses, cycles, functions, loops }
    }
}

/// Each loop repeats no more often than its bounds allow, less the iterations that are peeled.
fn loop_constraints(
    network: &Network,
    loops: &BTreeMap<FunctionId, Vec<LoopBound>>,
    annotations: &Annotations<'_>,
) -> Vec<Constraint> {
    let (mut constraints, mut totals) = (Vec::new(), BTreeMap::<_, Terms>::new());
    for body in &network.bodies {
        for (own, bound) in loops[&body.id].iter().enumerate() {
            let repetitions = || body.repetitions(own).map(|count| (count, 1));
            for &fact in &bound.totals {
                totals.entry(fact).or_default().extend(repetitions());
            }
            if let Some((max, _)) = bound.repetitions {
                let is_peeled = body.loops.all[own].is_natural();
                let peeled = if is_peeled { annotations.sensitivity.peel } else { 0 };
                let left = i128::from(max.saturating_sub(peeled.into()));
                let entries = body.loop_entries(own).map(|count| (count, -left));
                let terms = repetitions().chain(entries).collect();
                constraints.push(Constraint { terms, limit: 0, defines: None });
            }
        }
    }
    for (fact, terms) in totals {
        if let Claim::Loop { total: Some(total), .. } = annotations.facts.all[fact].claim {
            constraints.push(Constraint { terms, limit: total.into(), defines: None });
        }
    }
    constraints
}
