//! The equations of a function: what flows into each node flows out.

use super::linear::{Constraint, Variable};
use super::network::{Body, Network, Stretch};
use crate::graph::{Lists, reverse_postorder};
use crate::program::FunctionId;

impl Network<'_> {
    /// Adds the equation of each node. Each is solved for the way on to the nearest end, which
    /// makes a first solution of one short run.
    pub(super) fn conserve(&mut self, body: &Body, is_recursive: impl Fn(FunctionId) -> bool) {
        let (function, stretches) = (&self.program[body.id], &body.stretches);
        let nodes = function.node_count as usize;
        let leaving = Lists::new(nodes, stretches.iter().map(|it| (it.from().0, it.count)));
        let steps = stretches.iter().filter_map(|stretch| Some((stretch.from().0, stretch.to?.0)));
        let order = reverse_postorder(&Lists::new(nodes, steps), function.entry.0);

        // A run ends at an exit, at a dead end, or anywhere from where it gets to neither.
        let mut ends = vec![None; nodes];
        let dead_ends = order.iter().copied().filter(|&node| leaving[node].is_empty());
        for node in function.exits.iter().map(|exit| exit.0).chain(dead_ends) {
            ends[node as usize].get_or_insert_with(|| self.variable());
        }
        let mut ways_on = ends.clone();
        spread(body, &order, &mut ways_on, |stretch| !stretch.callees().any(&is_recursive));
        spread(body, &order, &mut ways_on, |_| true);
        for &node in &order {
            let (end, way_on) = (&mut ends[node as usize], ways_on[node as usize]);
            let defines = way_on.or_else(|| Some(*end.insert(self.variable())));
            let outflow = leaving[node].iter().copied().chain(*end).map(|count| (count, 1));
            let entries = (node == function.entry.0).then_some(body.entries);
            let inflow = body.arriving(node).map(|stretch| stretch.count).chain(entries);
            let terms = outflow.chain(inflow.map(|count| (count, -1))).collect();
            self.equations.push(Constraint { terms, limit: 0, defines });
        }
    }
}

/// Gives a way on to each node from which allowed stretches lead to one that has it.
fn spread(
    body: &Body,
    order: &[u32],
    ways_on: &mut [Option<Variable>],
    is_allowed: impl Fn(&Stretch) -> bool,
) {
    let settled = order.iter().copied().filter(|&node| ways_on[node as usize].is_some());
    let mut queue: std::collections::VecDeque<_> = settled.collect();
    while let Some(node) = queue.pop_front() {
        for stretch in body.arriving(node).filter(|stretch| is_allowed(stretch)) {
            if let way_on @ None = &mut ways_on[stretch.from().index()] {
                *way_on = Some(stretch.count);
                queue.push_back(stretch.from().0);
            }
        }
    }
}
