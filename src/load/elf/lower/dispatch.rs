//! The functions that stand for a choice among callees, such as `<indirect>`.
//!
//! Every call through a pointer calls the one function `<indirect>`, which calls any callback. That
//! keeps the edges linear in the size of the program. Such a *dispatcher* is a graph of a few
//! nodes that starts at node 0, and has no accesses of its own.

use super::Lowering;
use crate::load::External;
use crate::machine::recover::{BodyId, Callee, only_terminates};

/// Stands for all unknown code that may call back.
pub(super) const CALLS_BACK: Callee = Callee::External(0);

pub(super) struct Dispatcher {
    pub(super) name: String,
    /// From a node to a node, by a call or else doing nothing.
    pub(super) steps: Vec<(usize, usize, Option<Callee>)>,
    pub(super) exit: usize,
}

impl Lowering<'_, '_> {
    /// The callee whose function a call of `callee` calls. None if it is only unknown code.
    pub(super) fn representative(&self, callee: Callee) -> Option<Callee> {
        let handlers = &self.recovered.handlers;
        match callee {
            Callee::External(_) => {
                let calls_back = self.survey.external == External::Clobber
                    && self.image.is_dynamic
                    && !self.recovered.taken.is_empty()
                    && !self.import(callee).is_some_and(only_terminates);
                calls_back.then_some(CALLS_BACK)
            }
            Callee::Foreign | Callee::System => None,
            Callee::Supervisor if handlers.supervisor.is_empty() && !handlers.is_lost => None,
            _ => Some(callee),
        }
    }

    /// What a representative other than a function of the file does.
    pub(super) fn dispatcher(&self, callee: Callee) -> Dispatcher {
        let (recovered, handlers) = (self.recovered, &self.recovered.handlers);
        let bodies = |ids: &[BodyId]| ids.iter().map(|&id| Callee::Body(id)).collect::<Vec<_>>();
        let one_of = |callees: Vec<Callee>, to| {
            callees.into_iter().map(|callee| (0, to, Some(callee))).collect::<Vec<_>>()
        };
        let mut callees = bodies(&recovered.taken);
        // A handler ends at node 1, or at node 2 if it may return to another task.
        let handle = |ids: &[BodyId]| {
            let end = |id| if handlers.switching.contains(id) { 2 } else { 1 };
            let mut steps: Vec<_> =
                ids.iter().map(|id| (0, end(id), Some(Callee::Body(*id)))).collect();
            steps.extend(ids.iter().any(|id| end(id) == 2).then_some((2, 1, Some(Callee::Tasks))));
            steps
        };
        let (name, steps, exit) = match callee {
            Callee::Indirect => {
                callees.extend(self.survey.findings.points_outside.then_some(CALLS_BACK));
                ("<indirect>".to_owned(), one_of(callees, 1), 1)
            }
            Callee::Any => {
                let callees = [bodies(&recovered.all), vec![Callee::Indirect]].concat();
                ("<anywhere>".to_owned(), one_of(callees, 1), 1)
            }
            Callee::Tasks => {
                if self.survey.resumes_outside {
                    callees.push(Callee::Foreign);
                    callees.extend(bodies(&handlers.supervisor));
                }
                ("<tasks>".to_owned(), one_of(callees, 0), 0)
            }
            Callee::Supervisor => {
                let mut steps = handle(&handlers.supervisor);
                steps.extend(handlers.is_open.then_some((0, 1, Some(Callee::System))));
                steps.extend(handlers.is_lost.then_some((0, 1, Some(Callee::Indirect))));
                let pends = !handlers.deferred.is_empty();
                let exit = if pends { 3 } else { 1 };
                steps.extend(
                    [(1, 3, None), (1, 3, Some(Callee::Deferred))].into_iter().filter(|_| pends),
                );
                ("<supervisor>".to_owned(), steps, exit)
            }
            Callee::Deferred => ("<PendSV>".to_owned(), handle(&handlers.deferred), 1),
            Callee::Bound(id) => {
                let name = format!("<binding {:#x}>", recovered.bodies[id].entry);
                (name, vec![(0, 2, Some(Callee::Foreign)), (2, 1, Some(Callee::Body(id)))], 1)
            }
            _ => {
                callees.insert(0, Callee::Foreign);
                ("<external>".to_owned(), one_of(callees, 0), 0)
            }
        };
        Dispatcher { name, steps, exit }
    }
}
