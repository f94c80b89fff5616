//! Bounds the loops of the code by what is stated about the loops of the source.
//!
//! Optimisers merge, split, exchange and invent loops, so no line says which statement a loop of
//! the code is. Cycles are bounded instead, in three steps:
//!
//! 1. Every cycle through the loop's head must pass a [witness](witnesses). The statements that
//!    own those witnesses *drive* the loop: each cycle is a round of one of them, or of a
//!    statement around them.
//! 2. The *top* is the innermost [scope](scopes) around the drivers that the loop is sure not to
//!    leave and enter again. At worst that is the function.
//! 3. The head is then reached at most as often as the drivers start a round in one run of the
//!    top, which is the product of the bounds on the way from each driver to the top.
//!
//! For `for (;;) { while (ready()) { ... } }` the code may have a single loop. Its driver is the
//! `while`, whose test does not leave it, so the top is the `for` and both bounds are multiplied.
//!
//! The product up to the function bounds the rounds of each call, however the statements were
//! rearranged. That keeps the result tight where a top had to be chosen too far out.

mod doubt;
mod exchanges;
mod rounds;
mod scopes;
mod top;
mod witnesses;

use std::collections::BTreeSet;

pub(super) use self::doubt::Doubt;
use self::exchanges::Exchanges;
use self::scopes::{Kind, ScopeId, Scopes};
use self::witnesses::{Code, Witness};
use super::call_graph::Statement;
use super::stated::{Annotation, Stated};
use crate::facts::pragmas::SourceLoop;
use crate::program::loops::{LoopId, Loops};
use crate::program::reach::Reach;
use crate::program::{Edge, FunctionId, Optimisation, Program};

/// A loop with more entry points than this is not looked at.
const MAX_HEADS: usize = 64;

/// A number of repetitions, with what it rests on.
#[derive(Clone, Debug, Default)]
pub(super) struct Product {
    pub(super) max: u64,
    pub(super) used: BTreeSet<Annotation>,
}

/// What the source says about one loop of the code.
pub(super) struct Tie {
    /// The statements that drive it, outermost first.
    pub(super) drivers: Vec<Statement>,
    /// Whether each repetition is a further round of the one driver, in one run of it.
    pub(super) is_exact: bool,
    /// The most repetitions for each entry.
    pub(super) per_entry: Result<Product, Doubt>,
    /// The most repetitions for each call of the function.
    pub(super) per_call: Option<Product>,
}

/// The statements whose witnesses lie on every cycle of a loop.
#[derive(Clone, Default)]
struct Drivers {
    /// Outermost first.
    scopes: Vec<ScopeId>,
    /// Whether the test of the one driver is enough.
    by_test: bool,
}

struct Tying<'t, 'g, 'a> {
    stated: &'t Stated<'g, 'a>,
    scopes: Scopes<'g, 'a>,
    code: Code<'t>,
    loops: &'t Loops,
    /// For each loop, the indices of its edges.
    edges: Vec<Vec<usize>>,
    drivers: Vec<Drivers>,
    exchanges: Exchanges,
    optimisation: Optimisation,
}

/// For each loop of the function `id`, what the source says about it.
pub(super) fn ties(
    program: &Program,
    reach: &Reach,
    id: FunctionId,
    loops: &Loops,
    stated: &Stated<'_, '_>,
) -> Vec<Tie> {
    if loops.all.is_empty() {
        return Vec::new();
    } else if program.places.is_empty() {
        return loops.all.iter().map(|_| Tie::none(Doubt::NoPlaces)).collect();
    }
    let mut scopes = Scopes::new(stated.graph, stated.graph.source_of(id));
    let accesses =
        program[id].edges.iter().filter_map(|edge| Some(&program[edge.action.access()?]));
    let optimisations = accesses.filter_map(|access| {
        let outline = stated.graph.outlines.get(program.frames(access).last()?.file.index());
        let is_changed = outline.is_some_and(|outline| outline.sets_options);
        Some(if is_changed {
            Optimisation::default()
        } else {
            program.build.optimisation(access.routine)
        })
    });
    let optimisation = optimisations.max().unwrap_or_default();
    let code = Code::new(program, reach, id, &mut scopes, loops, optimisation);
    let mut edges = vec![Vec::new(); loops.all.len()];
    for (index, edge) in code.edges.iter().enumerate() {
        loops.along(edge).for_each(|own| edges[own].push(index));
    }
    let (drivers, exchanges) = (vec![Drivers::default(); loops.all.len()], Exchanges::default());
    let mut tying = Tying { stated, scopes, code, loops, edges, drivers, exchanges, optimisation };
    for own in loops.ids().rev() {
        tying.drivers[own] = tying.find_drivers(own);
    }
    tying.exchanges = Exchanges::new(&tying);
    loops.ids().map(|own| tying.tie(program, own)).collect()
}

impl Tie {
    fn none(doubt: Doubt) -> Self {
        Tie { drivers: Vec::new(), is_exact: false, per_entry: Err(doubt), per_call: None }
    }
}

impl<'a> Tying<'_, '_, 'a> {
    fn statement(&self, scope: ScopeId) -> Option<&'a SourceLoop> {
        match self.scopes.kind(scope) {
            Kind::Loop(statement) => Some(self.stated.graph.statement(statement)),
            _ => None,
        }
    }

    fn edges(&self, own: LoopId) -> impl Iterator<Item = &Edge> {
        self.edges[own].iter().map(|&index| self.code.edges[index])
    }

    fn witness(&self, edge: &Edge) -> Option<Witness> {
        // Each round of a counted loop has a branch, so a cycle with only a call is something else.
        let is_counted = |it: &Witness| self.statement(it.owner).is_some_and(|it| it.is_counted);
        self.code.witnesses[edge.from.index()].filter(|it| it.is_branch || !is_counted(it))
    }

    /// Whether every cycle through a head of the loop passes a witness that `counts`.
    fn is_cut(&self, own: LoopId, counts: impl Fn(Witness) -> bool) -> bool {
        let is_free = |edge: &Edge| {
            self.loops.contains(own, edge.to) && !self.witness(edge).is_some_and(&counts)
        };
        self.loops.all[own].heads.iter().all(|&head| !self.code.has_cycle(head, is_free))
    }

    /// Whether `scope` drives a loop within the loop `own`.
    fn drives_within(&self, own: LoopId, scope: ScopeId) -> bool {
        self.loops.within(own).any(|inner| self.drivers[inner].scopes.contains(&scope))
    }

    /// The fewest and outermost statements that drive a loop, or none. Those of the loops within
    /// it are known.
    fn find_drivers(&self, own: LoopId) -> Drivers {
        let owners = self.edges(own).filter_map(|edge| self.witness(edge));
        let owners: BTreeSet<_> =
            owners.map(|it| (self.scopes.depth(it.owner), it.owner)).collect();
        let mut scopes: Vec<_> = owners.into_iter().map(|(_, owner)| owner).collect();
        if self.loops.all[own].heads.len() > MAX_HEADS || !self.is_cut(own, |_| true) {
            return Drivers::default();
        }
        let is_tested = |&owner: &ScopeId| self.is_cut(own, |it| it.is_test && it.owner == owner);
        // A branch that the compiler adds, as it does to unroll a loop, may inherit the place of
        // another loop's test. It leaves no loop, so a test that does not leave is the last resort.
        let is_firm = |&owner: &ScopeId| {
            self.edges(own).any(|edge| {
                let mut ways = self.code.leaving(edge.from);
                let leaves = ways.any(|way| !self.loops.contains(own, way.to));
                self.witness(edge).is_some_and(|it| it.owner == owner && (leaves || !it.is_test))
            })
        };
        // A statement with a loop of its own in here may just be passed on the way.
        let mut tested = scopes.iter().copied().filter(is_firm).filter(is_tested);
        if let Some(only) = tested.find(|&it| !self.drives_within(own, it)) {
            return Drivers { scopes: vec![only], by_test: true };
        }
        let (firm, others): (Vec<_>, Vec<_>) = scopes.iter().copied().partition(is_firm);
        for candidate in others.into_iter().chain(firm.into_iter().rev()) {
            if self.is_cut(own, |it| it.owner != candidate && scopes.contains(&it.owner)) {
                scopes.retain(|&it| it != candidate);
            }
        }
        Drivers { by_test: matches!(scopes[..], [only] if is_tested(&only)), scopes }
    }

    fn tie(&mut self, program: &Program, own: LoopId) -> Tie {
        let Drivers { scopes: drivers, by_test } = self.drivers[own].clone();
        if drivers.is_empty() {
            return Tie::none(self.why_no_driver(program, own));
        }
        // A loop within another of the same statement may be one that the source does not show.
        let mut around = self.loops.enclosing(own);
        let is_shared =
            around.any(|it| self.drivers[it].scopes.iter().any(|it| drivers.contains(it)));
        let may_be_split = self.optimisation != Optimisation::None
            && self.is_cut(own, |it| it.is_branch && drivers.contains(&it.owner));
        if is_shared && !by_test && !may_be_split {
            return Tie::none(self.why_no_driver(program, own));
        }
        let mut leaves = drivers.clone();
        for &driver in &drivers {
            leaves.extend(self.absorbed(own, driver, by_test));
        }
        self.find_exchanges();
        let all = leaves.clone();
        leaves
            .retain(|&outer| all.iter().all(|&it| it == outer || !self.scopes.contains(outer, it)));
        leaves.sort_unstable();
        leaves.dedup();
        let top = self.scopes.outwards(leaves[0]).find(|&scope| {
            all.iter().all(|&leaf| self.scopes.contains(scope, leaf)) && self.stays_in(own, scope)
        });
        let top = top.unwrap_or(Scopes::ROOT);
        let is_in_order = || all.iter().all(|&scope| self.exchanges.of(scope).len() == 1);
        let statements = drivers.iter().filter_map(|&driver| match self.scopes.kind(driver) {
            Kind::Loop(statement) => Some(statement),
            _ => None,
        });
        Tie {
            drivers: statements.collect(),
            is_exact: all == [top]
                && self.loops.all[own].is_natural()
                && is_in_order()
                && matches!(self.extra_rounds(top, &mut BTreeSet::new()), Ok(0)),
            per_entry: self.repetitions(own, &leaves, top, false),
            per_call: self
                .is_explained(own)
                .then(|| self.repetitions(own, &leaves, Scopes::ROOT, true).ok())
                .flatten(),
        }
    }

    fn why_no_driver(&self, program: &Program, own: LoopId) -> Doubt {
        let scopes = self.edges[own].iter().filter_map(|&index| self.code.scopes[index]);
        let Some(scope) = scopes.min_by_key(|&scope| self.scopes.depth(scope)) else {
            return Doubt::NoPlaces;
        };
        let accesses = self.edges(own).filter_map(|edge| edge.action.access());
        let mut files =
            accesses.filter_map(|access| Some(program.frames(&program[access]).next()?.file));
        let unread = files.find(|file| self.stated.graph.outlines.get(file.index()).is_none());
        let mut around = self.scopes.outwards(scope).map(|scope| self.scopes.kind(scope));
        match (unread, around.find(|kind| !matches!(kind, Kind::Function(_)))) {
            (Some(file), _) => Doubt::Unread(file.index()),
            (_, Some(Kind::Loop(statement))) => Doubt::Untested(statement),
            (_, Some(_)) => Doubt::Gap,
            (_, None) => Doubt::NoStatement,
        }
    }

    /// The statements within `driver` whose rounds may pass for its own.
    ///
    /// A compiler may keep one branch for two conditions that are alike, with the place of either,
    /// and so leave an inner loop with no code of its own. It cannot do so with the test of the
    /// driver's counter or of an inner `for`, and has not if the inner statement drives a loop,
    /// unless it is that statement's body which is merged, and its test is on the cycles too.
    fn absorbed(&mut self, own: LoopId, driver: ScopeId, by_test: bool) -> Vec<ScopeId> {
        let is_counted = self.statement(driver).is_some_and(|it| it.is_counted);
        if by_test && is_counted || self.optimisation == Optimisation::None {
            return Vec::new();
        }
        let mut inner = self.scopes.inner_loops(driver);
        let direct = self.edges[own]
            .iter()
            .filter(|&&index| self.loops.along(self.code.edges[index]).next() == Some(own));
        let placed: BTreeSet<_> =
            direct.clone().filter_map(|&index| self.code.scopes[index]).collect();
        inner.extend(placed.into_iter().flat_map(|scope| self.scopes.outwards(scope)));
        let owners =
            direct.filter_map(|&index| self.code.witnesses[self.code.edges[index].from.index()]);
        let owners: BTreeSet<_> = owners
            .map(|it| it.owner)
            .filter(|&it| !by_test && !self.drives_within(own, it))
            .collect();
        let is_apart = |scope: ScopeId, it: &SourceLoop| {
            it.is_counted && it.has_step || self.exchanges.driving.contains(&scope)
        };
        inner.retain(|&scope| {
            scope != driver
                && self.scopes.contains(driver, scope)
                && self
                    .statement(scope)
                    .is_some_and(|it| owners.contains(&scope) || !is_apart(scope, it))
        });
        inner
    }
}
