//! The edges of each function, and the ways in which a `longjmp` can leave it.

use rustc_hash::FxHashSet;

use super::accesses::{Fetch, access_at};
use super::{Lowered, Lowering};
use crate::error::Result;
use crate::load::External;
use crate::load::escape::{Cause, Route};
use crate::machine::recover::{Callee, Exit, Then, VisitId, never_returns};
use crate::program::proofs::Way;
use crate::program::{AccessId, Action, Function, FunctionId, NodeId, Program};

impl Lowering<'_, '_> {
    fn action(&self, callee: Callee) -> Action {
        match self.representative(callee) {
            Some(callee) => Action::Call(self.survey.functions[&callee]),
            None if self.survey.external == External::Ignore => Action::Skip,
            None => Action::Unknown,
        }
    }

    /// How a call of `callee` can end in a `longjmp`.
    fn causes(&self, callee: Callee) -> Option<Cause> {
        match (callee, self.action(callee)) {
            (_, Action::Call(function)) => Some(Cause::Callee(function)),
            (Callee::System | Callee::Supervisor, _) => None,
            (_, Action::Skip) if !self.import(callee).is_some_and(never_returns) => None,
            (_, action) => Some(Cause::Raised(action)),
        }
    }

    /// The function of a body, and its routes, whose number `count_routes` may find too large.
    pub(super) fn function(
        &self,
        id: FunctionId,
        name: &str,
        all_fetches: &[Fetch],
        count_routes: impl Fn(usize) -> Result<()>,
        mut lowered: Option<&mut Lowered>,
    ) -> Result<(Function, Vec<Route>)> {
        let (mut function, mut routes) = (Function::new(name), Vec::new());
        let (body, visits) = &self.survey.bodies[id.index()];
        let body = &self.recovered.bodies[*body];
        let mut nodes = vec![NodeId(0); body.visits.len()];
        visits[1..].iter().for_each(|&visit| nodes[visit] = function.add_node());
        let (mut exit, mut dead_end) = (None, None);
        let mut escapes: Vec<(VisitId, NodeId, Cause)> = Vec::new();
        let (mut landings, mut labels) = (Vec::new(), Vec::new());
        let mut access = AccessId::new(0);
        function.edges.reserve(visits.len() + visits.len() / 2);
        for &at in visits {
            let visit = &body.visits[at];
            let mut node_for = |function: &mut Function, then: Then| match then {
                Then::Visit(next) => nodes[next],
                Then::Return => *exit.get_or_insert_with(|| function.add_node()),
                Then::Nothing => *dead_end.get_or_insert_with(|| function.add_node()),
            };
            let only = match visit.exits.only() {
                Some(Exit::Go(then)) => Some(node_for(&mut function, then)),
                _ => None,
            };
            let mut from = nodes[at];
            let mut fetches = self.fetches(visit).peekable();
            while let Some((address, _)) = fetches.next() {
                let to = only
                    .filter(|_| fetches.peek().is_none())
                    .unwrap_or_else(|| function.add_node());
                access = access_at(all_fetches, address, access);
                function.add_edge(from, to, Action::Access { access, address });
                from = to;
            }
            if only.is_some() {
                continue;
            }
            for exit in visit.exits.iter() {
                let (action, then) = match exit {
                    Exit::Go(then) => (Action::Skip, then),
                    Exit::Call(callee, then) => {
                        if self.survey.findings.calls_setjmp {
                            escapes.extend(self.causes(callee).map(|cause| (at, from, cause)));
                        }
                        if let (true, Then::Visit(next)) = (self.saves_context(callee), then) {
                            landings.push(next);
                        }
                        (self.action(callee), then)
                    }
                    Exit::Escape => {
                        escapes.push((at, from, Cause::Raised(Action::Skip)));
                        continue;
                    }
                    Exit::Land(label) => {
                        labels.push((at, nodes[label]));
                        continue;
                    }
                };
                let to = node_for(&mut function, then);
                function.add_edge(from, to, action);
                let way = if let Action::Call(callee) = action {
                    Way::Call(from, callee)
                } else {
                    Way::Branch(from, to)
                };
                lowered.iter_mut().for_each(|lowered| lowered.ways.push((at, exit, way)));
            }
        }
        function.exits.extend(exit);
        if self.survey.findings.calls_setjmp {
            let route = |&(_, from, cause): &(VisitId, NodeId, Cause), catcher| Route {
                function: id,
                from,
                cause,
                catcher,
            };
            routes.extend(escapes.iter().map(|escape| route(escape, None)));
            for (call, label) in labels {
                let first = escapes.partition_point(|escape| escape.0 < call);
                let caught = escapes[first..].iter().take_while(|escape| escape.0 == call);
                routes.extend(caught.map(|escape| route(escape, Some(label))));
            }
            let mut counted = 0;
            for landing in landings {
                let later: FxHashSet<_> =
                    body.reachable_from(landing).map(|(visit, _)| visit).collect();
                let caught = escapes.iter().filter(|escape| later.contains(&escape.0));
                routes.extend(caught.map(|escape| route(escape, Some(nodes[landing]))));
                count_routes(routes.len() - counted)?;
                counted = routes.len();
            }
        }
        Ok((function, routes))
    }

    pub(super) fn add_dispatchers(&self, program: &mut Program, routes: &mut Vec<Route>) {
        for &callee in &self.survey.dispatchers {
            let (id, dispatcher) = (self.survey.functions[&callee], self.dispatcher(callee));
            let last = dispatcher
                .steps
                .iter()
                .map(|step| step.0.max(step.1))
                .fold(dispatcher.exit, usize::max);
            let (node_count, exits) = (last as u32 + 1, vec![NodeId::new(dispatcher.exit)]);
            let mut function = Function { node_count, exits, ..Function::new(dispatcher.name) };
            for (from, to, step) in dispatcher.steps {
                let from = NodeId::new(from);
                function.add_edge(
                    from,
                    NodeId::new(to),
                    step.map_or(Action::Skip, |step| self.action(step)),
                );
                let cause = step.and_then(|step| self.causes(step));
                routes.extend(cause.map(|cause| Route {
                    function: id,
                    from,
                    cause,
                    catcher: None,
                }));
            }
            program.functions.push(function);
        }
    }
}
