//! Finds the code that the entry can reach, and what the user must be told about it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Lowering;
use crate::load::External;
use crate::load::elf::recover::{
    Body, BodyId, Callee, Exit, Recovered, Remark, Then, Visit, World,
};
use crate::load::elf::remarks::Findings;
use crate::program::FunctionId;

impl<'w, 'a> Lowering<'w, 'a> {
    /// Finds what is reachable.
    pub(crate) fn new(world: &'w World<'a>, recovered: &'w Recovered, external: External) -> Self {
        let findings = Findings { has_facts: !world.hints.is_empty(), ..Findings::default() };
        let mut lowering = Lowering {
            world,
            recovered,
            external,
            bodies: Vec::new(),
            functions: FxHashMap::default(),
            findings,
        };
        let (mut pending, mut seen) = (vec![0], FxHashSet::from_iter([0]));
        let mut follows_pointers = false;
        while let Some(id) = pending.pop() {
            let body = &recovered.bodies[id as usize];
            let visits: Vec<_> = body.reachable().map(|(id, _)| id).collect();
            for visit in visits.iter().map(|&visit| &body.visits[visit as usize]) {
                lowering.note(body, visit);
                for callee in visit.callees() {
                    let callees = match &callee {
                        Callee::Body(callee) => std::slice::from_ref(callee),
                        _ if lowering.reaches_pointers(callee)
                            && !std::mem::replace(&mut follows_pointers, true) =>
                        {
                            &recovered.taken
                        }
                        _ => &[],
                    };
                    pending.extend(callees.iter().filter(|&&callee| seen.insert(callee)));
                }
            }
            lowering.bodies.push((id, visits));
        }
        if follows_pointers {
            lowering.findings.taken = recovered.taken.len();
            lowering.findings.rejected.clone_from(&recovered.rejected);
            lowering.note_earlier_code(seen);
        }
        lowering.findings.early_end =
            early_end(&recovered.bodies[0]).map(|end| lowering.address(end));
        lowering.bodies.sort_by_key(|&(id, _)| recovered.bodies[id as usize].entry);
        lowering.functions = lowering
            .bodies
            .iter()
            .enumerate()
            .map(|(index, body)| (body.0, FunctionId::new(index)))
            .collect();
        lowering
    }

    /// Where code before the entry cannot be followed, the addresses that it takes are not known.
    fn note_earlier_code(&mut self, mut seen: FxHashSet<BodyId>) {
        let mut pending = self.recovered.earlier.clone();
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            }
            let body = &self.recovered.bodies[id as usize];
            let visits = body.reachable().map(|(_, visit)| visit);
            pending.extend(visits.clone().flat_map(Visit::callees).filter_map(
                |callee| match callee {
                    Callee::Body(callee) => Some(callee),
                    _ => None,
                },
            ));
            let is_open = |visit: &&Visit| {
                matches!(visit.remark, Some(Remark::Unresolved | Remark::UnresolvedCall))
            };
            for visit in visits.filter(is_open).chain(body.undecodable()) {
                let address = self.address(visit);
                self.findings.earlier.insert(address);
                self.findings.remarks.extend(visit.remark.map(|remark| (address, remark)));
            }
        }
    }

    fn note(&mut self, body: &Body, visit: &Visit) {
        let address = self.address(visit);
        if let Some(remark) = visit.remark {
            let known = self.findings.remarks.entry(address).or_insert(remark);
            *known = remark.min(*known);
        }
        for &exit in &visit.exits {
            let (callee, then) = match exit {
                Exit::Go(then) => (None, then),
                Exit::Call(callee, then) => (Some(callee), then),
                Exit::Escape => {
                    self.findings.escapes.insert(address);
                    continue;
                }
                Exit::Land(_) => {
                    self.findings.calls_setjmp = true;
                    continue;
                }
            };
            let next = match (callee, then) {
                (_, Then::Visit(next)) => Some((&body.visits[next as usize], callee.is_some())),
                (Some(Callee::Body(callee)), _) => {
                    Some((&self.recovered.bodies[callee as usize].visits[0], false))
                }
                _ => None,
            };
            if let Some((next, is_return)) =
                next.filter(|next| next.0.remark == Some(Remark::Undecodable))
            {
                self.findings.causes.insert(self.address(next), (address, is_return));
            }
            self.findings.others.extend(
                callee
                    .filter(|callee| !matches!(callee, Callee::Body(_)))
                    .map(|callee| (callee, address)),
            );
            self.findings.calls_setjmp |= callee.is_some_and(|callee| self.saves_context(callee));
        }
    }
}

/// The instruction at which `entry` stops, if it is a straight line that leads nowhere.
fn early_end(entry: &Body) -> Option<&Visit> {
    let mut visit = &entry.visits[0];
    for _ in 0..entry.visits.len() {
        match visit.exits[..] {
            [] => return Some(visit),
            [Exit::Go(Then::Visit(next))] => visit = &entry.visits[next as usize],
            _ => break,
        }
    }
    None
}
