//! One access for each instruction, however many functions share it.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::Lowering;
use crate::machine::isa::Machine;
use crate::machine::isa::ir::DelaySlot;
use crate::machine::names;
use crate::machine::recover::Visit;
use crate::program::{Access, AccessId, Program, Routine, RoutineId};
use crate::support::demangle::demangle;

/// An instruction in a function. Of those at one address, the least stands for all.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fetch {
    address: u64,
    size: Reverse<u8>,
    function: u32,
}

impl Lowering<'_, '_> {
    /// The reachable visits of the function numbered `index`.
    fn visits(&self, index: usize) -> impl Iterator<Item = &Visit> {
        let (id, reached) = &self.survey.bodies[index];
        let visits = &self.recovered.bodies[*id].visits;
        reached.iter().map(|&visit| &visits[visit])
    }

    /// Every instruction once, in the order of addresses.
    pub(super) fn all_fetches(&self) -> Vec<Fetch> {
        let mut all = Vec::with_capacity(self.survey.bodies.iter().map(|body| body.1.len()).sum());
        for index in 0..self.survey.bodies.len() {
            let (first, function) = (all.len(), index as u32);
            for visit in self.visits(index) {
                self.fetches(visit).for_each(|(address, size)| {
                    all.push(Fetch { address, size: Reverse(size), function });
                });
            }
            all[first..].sort_by_key(|fetch| fetch.address);
        }
        // Unless functions overlap, this finds them in order.
        all.sort();
        all.dedup_by_key(|fetch| fetch.address);
        all
    }

    /// `function_names` name the routines of code that has no symbol.
    pub(super) fn add_accesses(
        &self,
        program: &mut Program,
        fetches: &[Fetch],
        function_names: &[String],
    ) {
        let image = self.image;
        if image.machine == Machine::Sparc {
            let visits = (0..self.survey.bodies.len()).flat_map(|index| self.visits(index));
            let annulling = visits.filter(|visit| visit.delay_slot == Some(DelaySlot::Annulled));
            program.annulling_jumps = annulling.map(|visit| self.address(visit)).collect();
            program.annulling_jumps.sort_unstable();
            program.annulling_jumps.dedup();
        }
        let mut routines = FxHashMap::default();
        let mut last = None;
        program.accesses.reserve(fetches.len());
        for &Fetch { address, size: Reverse(size), function } in fetches {
            let (start, symbol) = match names::within(image, address) {
                Some((symbol, _)) => (symbol.address, &symbol.name),
                None => {
                    let body = &self.recovered.bodies[self.survey.bodies[function as usize].0];
                    (self.image.address(body.entry), &function_names[function as usize])
                }
            };
            let routine = match last {
                Some((own, routine)) if own == start => routine,
                _ => *routines.entry(start).or_insert_with(|| {
                    program.routines.push(Routine {
                        name: demangle(symbol),
                        symbol: symbol.clone(),
                        address: Some(start),
                    });
                    RoutineId::new(program.routines.len() - 1)
                }),
            };
            last = Some((start, routine));
            let access = Access { name: None, address, size, context: None, routine, place: None };
            program.accesses.push(access);
        }
    }
}

/// The access at `address`, which most often lies close to `previous`.
pub(super) fn access_at(fetches: &[Fetch], address: u64, previous: AccessId) -> AccessId {
    let next = previous.index() + 1;
    if fetches.get(next).is_some_and(|fetch| fetch.address == address) {
        return AccessId::new(next);
    }
    let mut reach = 8;
    loop {
        let near = next.saturating_sub(reach)..fetches.len().min(next + reach);
        let found = fetches[near.clone()].binary_search_by_key(&address, |fetch| fetch.address);
        if let Ok(index) = found {
            return AccessId::new(near.start + index);
        }
        assert!(near.len() < fetches.len(), "every instruction has a fetch");
        reach *= 16;
    }
}
