//! Finds the code that the entry can reach, and what the user must be told about it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Lowering, Survey};
use crate::load::External;
use crate::load::elf::remarks::Findings;
use crate::machine::image::{Image, Slot};
use crate::machine::recover::{
    Body, BodyId, Callee, Destinations, Exit, Recovered, Remark, Then, Visit, VisitId,
};
use crate::program::FunctionId;
use crate::support::cores::Cores;

impl<'w, 'a> Lowering<'w, 'a> {
    /// Finds what is reachable.
    pub(crate) fn new(image: &'w Image<'a>, recovered: &'w Recovered, external: External) -> Self {
        let findings = Findings {
            taken: recovered.taken.len(),
            points_outside: image.is_dynamic || recovered.taken.is_empty(),
            ..Findings::default()
        };
        let survey = Survey {
            external,
            cores: Cores::for_size(recovered.size()),
            bodies: Vec::new(),
            dispatchers: Vec::new(),
            functions: FxHashMap::default(),
            resumes_outside: false,
            findings,
        };
        let mut lowering = Lowering { image, recovered, survey };
        lowering.find_reachable();
        lowering.note_whole_program();
        lowering.survey.bodies.sort_by_key(|&(id, _)| recovered.bodies[id].entry);
        lowering.survey.dispatchers.sort_unstable();
        let bodies = lowering.survey.bodies.iter().map(|body| Callee::Body(body.0));
        let functions = bodies.chain(lowering.survey.dispatchers.iter().copied()).enumerate();
        lowering.survey.functions =
            functions.map(|(index, callee)| (callee, FunctionId::new(index))).collect();
        lowering
    }

    /// Adds what is known of where pointers lead. That makes no further function reachable: code
    /// outside a file calls back only if the file is dynamic, and then any pointer may lead there.
    pub(crate) fn note_destinations(&mut self, destinations: &Destinations) {
        self.survey.findings.points_outside |=
            destinations.is_outside || !destinations.data.is_empty();
        let calls = destinations.data.iter().map(|(&call, &pointer)| (call, pointer));
        self.survey.findings.calls_of_data =
            calls.filter(|(call, _)| self.survey.findings.remarks.contains_key(call)).collect();
    }

    fn find_reachable(&mut self) {
        let (mut pending, mut seen) = (vec![Callee::Body(BodyId::ENTRY)], FxHashSet::default());
        while let Some(callee) = pending.pop() {
            match self.representative(callee).filter(|&callee| seen.insert(callee)) {
                Some(Callee::Body(id)) => {
                    let body = &self.recovered.bodies[id];
                    let mut visits = Vec::with_capacity(body.visits.len());
                    let is_sound =
                        body.visits.iter().all(|visit| visit.remark != Some(Remark::Undecodable));
                    for (at, visit) in body.reachable() {
                        if !is_sound
                            || visit.remark.is_some()
                            || visit.exits.unusual().next().is_some()
                        {
                            self.note(body, at, visit);
                            visit.callees().for_each(|callee| pending.push(callee));
                        }
                        visits.push(at);
                    }
                    self.survey.bodies.push((id, visits));
                }
                Some(other) => {
                    pending.extend(self.dispatcher(other).steps.iter().filter_map(|step| step.2));
                    self.survey.dispatchers.push(other);
                }
                None => {}
            }
            let resumes = || self.survey.findings.with(Remark::Resumes).next().is_some();
            if pending.is_empty() && !self.survey.resumes_outside && resumes() {
                self.survey.resumes_outside = true;
                pending
                    .extend(self.dispatcher(Callee::Tasks).steps.iter().filter_map(|step| step.2));
            }
        }
    }

    fn note_whole_program(&mut self) {
        let (recovered, image) = (self.recovered, self.image);
        let has = |callee| self.survey.dispatchers.contains(&callee);
        let entries = |ids: &[BodyId]| {
            ids.iter().map(|&id| self.image.address(recovered.bodies[id].entry)).collect()
        };
        if has(Callee::Indirect) || has(Callee::Tasks) || has(super::dispatch::CALLS_BACK) {
            self.survey.findings.rejected.clone_from(&recovered.rejected);
            let taken = recovered.taken.iter().map(|&id| recovered.bodies[id].entry);
            let taken: FxHashSet<_> = taken.collect();
            self.survey.findings.skips_vectors =
                !image.handlers().all(|pointer| taken.contains(&pointer));
        }
        if has(Callee::Supervisor) {
            self.survey.findings.supervisor = Some(entries(&recovered.handlers.supervisor));
            self.survey.findings.has_open_supervisor = recovered.handlers.is_open;
        }
        if has(Callee::Deferred) {
            self.survey.findings.deferred = entries(&recovered.handlers.deferred);
        }
        if has(Callee::Tasks) {
            self.survey.findings.switching = entries(&recovered.handlers.switching);
        }
        let own = self.survey.bodies.iter().flat_map(|body| &recovered.bodies[body.0].seen.slots);
        let own = own.filter_map(|&slot| match image.slot(slot)? {
            Slot::Import { name, own: Some(_), .. } => Some(name.clone()),
            _ => None,
        });
        self.survey.findings.own_exports = own.collect();
        let is_reset = recovered.bodies[0].entry == image.entry;
        self.survey.findings.early_end =
            early_end(&recovered.bodies[0], is_reset).map(|end| self.address(end));
    }

    fn note(&mut self, body: &Body, at: VisitId, visit: &Visit) {
        let address = self.address(visit);
        if visit.remark == Some(Remark::Undecodable) && !body.is_sure(at) {
            // A wrong guess has led into data.
            return;
        }
        if let Some(remark) = visit.remark {
            let known = self.survey.findings.remarks.entry(address).or_insert(remark);
            *known = remark.min(*known);
        }
        for exit in visit.exits.iter() {
            let (callee, then) = match exit {
                Exit::Go(then) => (None, then),
                Exit::Call(callee, then) => (Some(callee), then),
                Exit::Escape => {
                    self.survey.findings.escapes.insert(address);
                    continue;
                }
                Exit::Land(_) => {
                    self.survey.findings.calls_setjmp = true;
                    continue;
                }
            };
            let next = match (callee, then) {
                (_, Then::Visit(next)) => Some((&body.visits[next], callee.is_some())),
                (Some(Callee::Body(callee)), _) => {
                    Some((&self.recovered.bodies[callee].visits[VisitId::ENTRY], false))
                }
                _ => None,
            };
            if let Some((next, is_return)) =
                next.filter(|next| next.0.remark == Some(Remark::Undecodable))
            {
                self.survey.findings.causes.insert(self.address(next), (address, is_return));
            }
            self.survey.findings.others.extend(
                callee
                    .filter(|callee| !matches!(callee, Callee::Body(_)))
                    .map(|callee| (callee, address)),
            );
            self.survey.findings.calls_setjmp |=
                callee.is_some_and(|callee| self.saves_context(callee));
        }
    }
}

/// The instruction at which `entry` stops, if it is a straight line that leads nowhere.
fn early_end(entry: &Body, is_reset: bool) -> Option<&Visit> {
    let mut visit = &entry.visits[VisitId::ENTRY];
    for _ in 0..entry.visits.len() {
        match visit.exits.only() {
            None if visit.exits.len() == 0 && visit.remark != Some(Remark::Undecodable) => {
                return Some(visit);
            }
            _ if is_reset && visit.remark == Some(Remark::ExceptionReturn) => return Some(visit),
            Some(Exit::Go(Then::Visit(next))) => visit = &entry.visits[next],
            _ => break,
        }
    }
    None
}
