//! The linear program of implicit path enumeration.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::linear::{Constraint, Minimum, Terms, Variable};
use super::network::Network;
use crate::analysis::{Class, Classification, Scope};
use crate::program::loops::LoopId;
use crate::program::{AccessId, Action, FunctionId};

/// A miss for each unit of `variable`.
pub(super) struct Charge {
    pub(super) variable: Variable,
    /// An access that stands for it in the shares, and the innermost loop around that.
    pub(super) access: AccessId,
    pub(super) within: Option<(FunctionId, LoopId)>,
}

pub(crate) struct Problem {
    pub(super) variables: usize,
    pub(super) constraints: Vec<Constraint>,
    pub(super) minima: Vec<Minimum>,
    pub(crate) accesses: Terms,
    pub(crate) misses: Terms,
}

/// The counts of the accesses to one block that are persistent in one scope, and one of them.
type Group = (Vec<Variable>, Charge);

impl Problem {
    /// An access that can miss does so each time, unless it is persistent. The accesses to a block
    /// that are persistent in one scope miss no more often than they run or the scope is entered.
    pub(super) fn new(
        network: &Network,
        constraints: Vec<Constraint>,
        result: &Classification,
    ) -> (Problem, Vec<Charge>) {
        let mut problem = Problem {
            variables: network.variables,
            constraints,
            minima: Vec::new(),
            accesses: Terms::new(),
            misses: Terms::new(),
        };
        let (mut charges, mut groups) = (Vec::new(), BTreeMap::<_, Group>::new());
        for body in &network.bodies {
            for stretch in &body.stretches {
                let within = body.loops_along(stretch).next().map(|own| (body.id, own));
                let accesses = stretch.edges.iter().filter_map(|edge| edge.action.access());
                let count = accesses.count() as i128;
                problem.accesses.extend((count > 0).then_some((stretch.count, count)));
                for edge in &stretch.edges {
                    let Action::Access { access, address } = edge.action else { continue };
                    let charge = Charge { variable: stretch.count, access, within };
                    match result.persistence.as_ref().and_then(|all| all.scopes[access.index()]) {
                        _ if result.decisions[access.index()].0 == Class::AlwaysHit => {}
                        None => charges.push(charge),
                        Some(scope) => groups
                            .entry((scope, result.cache.block_of(address)))
                            .or_insert((Vec::new(), charge))
                            .0
                            .push(stretch.count),
                    }
                }
            }
        }

        let bodies: FxHashMap<_, _> = network.bodies.iter().map(|body| (body.id, body)).collect();
        // Blocks that run together share a variable.
        let mut variables = FxHashMap::default();
        for ((scope, _), (counts, charge)) in groups {
            let variable = *variables.entry((scope, counts)).or_insert_with_key(|(_, counts)| {
                let misses = Variable::new(problem.variables);
                problem.variables += 1;
                let entries = match scope {
                    Scope::Run => Vec::new(),
                    Scope::Call(function) => vec![bodies[&function].entries],
                    Scope::Loop(function, own) => bodies[&function].loop_entries(own).collect(),
                };
                let limits = [(0, counts.clone()), (u32::from(scope == Scope::Run), entries)];
                problem.minima.push(Minimum { variable: misses, limits });
                misses
            });
            charges.push(Charge { variable, ..charge });
        }
        problem.misses = charges.iter().map(|charge| (charge.variable, 1)).collect();
        (problem, charges)
    }

    pub(crate) fn all_constraints(&self) -> impl Iterator<Item = Constraint> {
        self.constraints.iter().cloned().chain(self.minima.iter().flat_map(Minimum::constraints))
    }

    /// The objective for an access that takes `hit` cycles, or `miss` cycles, which are no fewer.
    pub(crate) fn cycles(&self, hit: u32, miss: u32) -> Terms {
        let scaled = |terms: &Terms, factor: u32| {
            terms
                .iter()
                .map(|&(variable, own)| (variable, own * i128::from(factor)))
                .collect::<Vec<_>>()
        };
        [scaled(&self.accesses, hit), scaled(&self.misses, miss - hit)].concat()
    }
}
