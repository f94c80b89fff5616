//! Turns recovered control flow into a [`Program`].

mod dispatch;
mod edges;
mod survey;
mod tasks;

use rustc_hash::{FxHashMap, FxHashSet};

use super::image::Slot;
use super::isa::ir::DelaySlot;
use super::names;
use super::recover::{BodyId, Callee, Recovered, Visit, VisitId, World, is_setjmp};
use super::remarks::Findings;
use crate::error::Result;
use crate::load::External;
use crate::load::demangle::demangle;
use crate::load::escape::{Escape, add_escapes};
use crate::program::{Access, Function, FunctionId, Program, Routine, RoutineId};

pub(super) struct Lowering<'w, 'a> {
    world: &'w World<'a>,
    recovered: &'w Recovered,
    external: External,
    /// The reachable bodies, each with its reachable visits. Their order is that of the functions.
    bodies: Vec<(BodyId, Vec<VisitId>)>,
    /// The reachable dispatchers, whose functions come next.
    dispatchers: Vec<Callee>,
    functions: FxHashMap<Callee, FunctionId>,
    /// Whether an exception return may go to code outside the file.
    resumes_outside: bool,
    pub(super) findings: Findings,
}

impl<'w, 'a> Lowering<'w, 'a> {
    fn address(&self, visit: &Visit) -> u64 {
        self.world.address(visit.pc.pointer)
    }

    fn import(&self, callee: Callee) -> Option<&str> {
        let Callee::External(slot) = callee else { return None };
        match self.world.image.slot(slot)? {
            Slot::Import { name, .. } => Some(name),
            _ => None,
        }
    }

    fn saves_context(&self, callee: Callee) -> bool {
        match callee {
            Callee::Body(id) => self.recovered.bodies[id as usize].summary.saves_context,
            _ => self.import(callee).is_some_and(is_setjmp),
        }
    }

    /// The address and size of each instruction of `visit`. Bytes that are none have no fetch.
    fn fetches(&self, visit: &Visit) -> impl Iterator<Item = (u64, u8)> {
        let first = (self.address(visit), visit.size);
        std::iter::once(first)
            .filter(|first| first.1 > 0)
            .chain(visit.delay_slot.map(|_| (first.0.wrapping_add(first.1.into()), first.1)))
    }

    pub(super) fn program(&self) -> Result<Program> {
        let mut program = Program { entry: self.functions[&Callee::Body(0)], ..Program::empty() };
        let mut used_names = FxHashSet::default();
        let names = self.bodies.iter().map(|&(id, _)| {
            let address = self.world.address(self.recovered.bodies[id as usize].entry);
            let symbols = &self.world.image.symbols;
            let symbol = symbols
                .function_at(address)
                .or(symbols.label_at(address))
                .filter(|symbol| !symbol.name.is_empty());
            let mut name =
                symbol.map_or_else(|| format!("{address:#x}"), |symbol| symbol.name.clone());
            while name.starts_with('<') && name.ends_with('>') || !used_names.insert(name.clone()) {
                name = format!("{name}@{address:#x}");
            }
            name
        });
        program.functions = names.map(Function::new).collect();
        self.add_accesses(&mut program);
        let mut routes = Vec::new();
        for index in 0..self.bodies.len() {
            self.world.check_time()?;
            self.add_edges(
                FunctionId::new(index),
                &mut program.functions[index],
                &program.accesses,
                &mut routes,
            )?;
        }
        self.add_dispatchers(&mut program, &mut routes);
        add_escapes(&mut program.functions, &[Escape { suffix: "<longjmp>", routes }]);
        if let Some(&tasks) = self.functions.get(&Callee::Tasks) {
            tasks::flatten(&mut program.functions, tasks);
        }
        Ok(program)
    }

    /// Lists every instruction once, in the order of addresses.
    fn add_accesses(&self, program: &mut Program) {
        let mut fetches = Vec::with_capacity(self.bodies.iter().map(|body| body.1.len()).sum());
        for (function, (id, visits)) in self.bodies.iter().enumerate() {
            for visit in visits
                .iter()
                .map(|&visit| &self.recovered.bodies[*id as usize].visits[visit as usize])
            {
                fetches
                    .extend(self.fetches(visit).map(|(address, size)| {
                        (address, std::cmp::Reverse(size), function as u32)
                    }));
                program.annulling_jumps.extend(
                    (visit.delay_slot == Some(DelaySlot::Annulled)).then(|| self.address(visit)),
                );
            }
        }
        program.annulling_jumps.sort_unstable();
        program.annulling_jumps.dedup();
        // They come in long runs, which the stable sort exploits.
        fetches.sort();
        fetches.dedup_by_key(|fetch| fetch.0);
        let mut routines = FxHashMap::default();
        let mut last = None;
        program.accesses.reserve(fetches.len());
        for (address, size, function) in fetches {
            let function = function as usize;
            let entry =
                self.world.address(self.recovered.bodies[self.bodies[function].0 as usize].entry);
            let (start, symbol) = match names::within(self.world.image, address) {
                Some((symbol, _)) => (symbol.address, &symbol.name),
                None => (entry, &program.functions[function].name),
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
            program.accesses.push(Access {
                name: None,
                address,
                size: size.0,
                context: None,
                routine,
                place: None,
            });
        }
    }
}
