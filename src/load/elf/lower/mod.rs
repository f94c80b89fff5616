//! Turns recovered control flow into a [`Program`].

mod accesses;
mod dispatch;
mod edges;
mod survey;
mod tasks;

use std::sync::atomic::{AtomicUsize, Ordering};

use rustc_hash::{FxHashMap, FxHashSet};

use super::places;
use super::remarks::Findings;
use crate::error::Result;
use crate::load::External;
use crate::load::escape::{Escape, Route, add_escapes, check_implied_edges};
use crate::machine::image::{Image, Slot};
use crate::machine::recover::{BodyId, Callee, Exit, Recovered, Visit, VisitId};
use crate::program::proofs::Way;
use crate::program::{FunctionId, Program};
use crate::support::cores::Cores;

pub(super) struct Lowering<'w, 'a> {
    pub(super) image: &'w Image<'a>,
    pub(super) recovered: &'w Recovered,
    pub(super) survey: Survey,
}

/// What the entry can reach.
pub(super) struct Survey {
    external: External,
    cores: Cores,
    /// The reachable bodies, each with its reachable visits. Their order is that of the functions.
    bodies: Vec<(BodyId, Vec<VisitId>)>,
    /// The reachable dispatchers, whose functions come next.
    dispatchers: Vec<Callee>,
    functions: FxHashMap<Callee, FunctionId>,
    /// Whether an exception return may go to code outside the file.
    resumes_outside: bool,
    pub(super) findings: Findings,
}

/// The program with only the file's own functions, and the ways in which a `longjmp` leaves them.
pub(super) struct Draft {
    program: Program,
    routes: Vec<Route>,
    lowered: Vec<Lowered>,
}

/// What the nodes and edges of a function stand for.
#[derive(Default)]
pub(super) struct Lowered {
    /// The visit that starts at each of its first nodes.
    pub(super) visits: Vec<VisitId>,
    pub(super) ways: Vec<(VisitId, Exit, Way)>,
}

impl Survey {
    pub(super) fn function_of(&self, body: BodyId) -> Option<FunctionId> {
        self.functions.get(&Callee::Body(body)).copied()
    }

    /// The body of each of the first functions.
    pub(super) fn bodies(&self) -> impl Iterator<Item = BodyId> {
        self.bodies.iter().map(|body| body.0)
    }
}

impl<'w, 'a> Lowering<'w, 'a> {
    fn address(&self, visit: &Visit) -> u64 {
        self.image.address(visit.pointer)
    }

    fn import(&self, callee: Callee) -> Option<&str> {
        let Callee::External(slot) = callee else { return None };
        match self.image.slot(slot)? {
            Slot::Import { name, .. } => Some(name),
            _ => None,
        }
    }

    fn saves_context(&self, callee: Callee) -> bool {
        self.recovered.saves_context(callee, self.image)
    }

    /// The address and size of each instruction of `visit`. Bytes that are none have no fetch.
    fn fetches(&self, visit: &Visit) -> impl Iterator<Item = (u64, u8)> {
        let first = (self.address(visit), visit.size);
        std::iter::once(first)
            .filter(|first| first.1 > 0)
            .chain(visit.delay_slot.map(|_| (first.0.wrapping_add(first.1.into()), first.1)))
    }

    /// The name of each body's function.
    fn names(&self) -> Vec<String> {
        let mut used_names = FxHashSet::default();
        let names = self.survey.bodies.iter().map(|&(id, _)| {
            let address = self.image.address(self.recovered.bodies[id].entry);
            let symbols = &self.image.symbols;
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
        names.collect()
    }

    /// Makes all that does not depend on where pointers lead. It `tells` what each part stands for, or not.
    pub(super) fn draft(
        &self,
        tells: bool,
        check_time: &(dyn Fn() -> Result<()> + Sync),
    ) -> Result<Draft> {
        let mut program = Program {
            entry: self.survey.functions[&Callee::Body(BodyId::ENTRY)],
            ..Program::empty()
        };
        let (names, fetches) = (self.names(), self.all_fetches());
        let route_count = AtomicUsize::new(0);
        let lower = |index| {
            check_time()?;
            let id = FunctionId::new(index);
            let count_routes = |more| {
                let before = route_count.fetch_add(more, Ordering::Relaxed);
                check_implied_edges(before + more, "the ways back to `setjmp`")
            };
            let mut lowered = tells
                .then(|| Lowered { visits: self.survey.bodies[index].1.clone(), ways: Vec::new() });
            let function =
                self.function(id, &names[index], &fetches, count_routes, lowered.as_mut());
            function.map(|function| (function, lowered))
        };
        let (functions, ()) = self.survey.cores.join(
            || self.survey.cores.map(names.len(), lower),
            || {
                self.add_accesses(&mut program, &fetches, &names);
                places::add_places(self.image, &mut program);
            },
        );
        let (mut routes, mut lowered) = (Vec::new(), Vec::new());
        for function in functions {
            let ((function, own), parts) = function?;
            lowered.extend(parts);
            program.functions.push(function);
            routes.extend(own);
        }
        Ok(Draft { program, routes, lowered })
    }

    pub(super) fn finish(
        &self,
        Draft { mut program, mut routes, lowered }: Draft,
    ) -> (Program, Vec<Lowered>) {
        self.add_dispatchers(&mut program, &mut routes);
        add_escapes(&mut program.functions, &[Escape { suffix: "<longjmp>", routes }]);
        if let Some(&tasks) = self.survey.functions.get(&Callee::Tasks) {
            tasks::flatten(&mut program.functions, tasks);
        }
        (program, lowered)
    }
}
