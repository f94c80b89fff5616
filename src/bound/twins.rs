//! Finds the functions whose code may also serve another function of the source.
//!
//! Compilers and linkers keep one of two functions that have the same code, and with it the lines
//! and so the pragmas of only one. A linker leaves both names, or both sets of lines. A compiler
//! may leave nothing but a call that goes to another function than the source says.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::call_graph::{CallGraph, Definition, plain_name};
use crate::facts::pragmas::{Call, Callee};
use crate::program::{Action, FunctionId, Optimisation, Place, Program};

/// A function whose calls may run the code of another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Twin {
    /// Empty if it is not known.
    pub(super) name: String,
    /// The functions of the source that may have lost their code with it. None if it has no source.
    pub(super) lost: Option<Vec<Definition>>,
}

/// For each function of the source, the twins whose calls may get to its code.
pub(super) type Twins = BTreeMap<Definition, BTreeSet<Twin>>;

pub(super) fn find(program: &Program, graph: &CallGraph<'_>) -> Twins {
    let mut pairs = BTreeSet::new();
    for id in (0..program.functions.len()).map(FunctionId::new) {
        let routine = program[id].first_access().map(|access| program[access].routine);
        let names = routine.and_then(|routine| program.build.shared.get(&routine));
        let Some((kept, names)) = graph.source_of(id).zip(names) else { continue };
        pairs.extend(names.is_empty().then(|| (kept, Err(String::new()))));
        for name in names.iter().map(String::as_str).chain([program.routine_name(id)]) {
            let twins = graph.named(plain_name(name));
            pairs.extend(twins.is_empty().then(|| (kept, Err(name.to_owned()))));
            pairs.extend(twins.iter().map(|&twin| (kept, Ok(twin))));
        }
    }
    let calls = Calls::new(program, graph);
    pairs.extend(calls.redirected().into_iter().map(|(kept, twin)| (kept, Ok(twin))));
    pairs.extend(calls.of_unseen(program).map(|(kept, name)| (kept, Err(name.to_owned()))));

    let mut twins = Twins::new();
    for (kept, twin) in pairs.into_iter().filter(|(kept, twin)| *twin != Ok(*kept)) {
        let mut serving = graph.closure(kept);
        let twin = match twin {
            Err(name) => Twin { name, lost: None },
            Ok(twin) => {
                // What both call is called rightly for either.
                let theirs = graph.closure(twin);
                let lost = theirs.difference(&serving).copied().chain([twin]);
                let lost = BTreeSet::from_iter(lost).into_iter().collect();
                serving.retain(|function| *function == kept || !theirs.contains(function));
                Twin { name: graph.name(twin).to_owned(), lost: Some(lost) }
            }
        };
        serving.into_iter().for_each(|it| _ = twins.entry(it).or_default().insert(twin.clone()));
    }
    twins
}

/// The calls that the code makes, inlined ones too, in terms of the source.
pub(super) struct Calls<'g, 'a> {
    graph: &'g CallGraph<'a>,
    /// For each function with code, its callees, each with the place of a call.
    made: FxHashMap<Definition, FxHashSet<(Definition, Option<Place>)>>,
    /// The functions that are not optimised, and so have each call at its own place.
    literal: FxHashSet<Definition>,
    /// The functions that have code in a loop statement.
    have_loops: FxHashSet<Definition>,
}

impl<'g, 'a> Calls<'g, 'a> {
    fn new(program: &Program, graph: &'g CallGraph<'a>) -> Self {
        let mut calls = {
            let (made, literal, have_loops) = Default::default();
            Calls { graph, made, literal, have_loops }
        };
        for (function, id) in program.functions.iter().zip((0..).map(FunctionId)) {
            let Some(own) = graph.source_of(id) else { continue };
            let routine = function.first_access().map(|access| program[access].routine);
            if routine.is_some_and(|it| program.build.optimisation(it) == Optimisation::None) {
                calls.literal.insert(own);
            }
            // A function that is folded may live on as a copy of its twin under its own name.
            let named = graph.named(plain_name(program.routine_name(id)));
            if let &[named] = named
                && named != own
            {
                calls.made.entry(named).or_default().insert((own, None));
            }
            let (mut places, mut seen) =
                (vec![None; function.node_count as usize], FxHashSet::default());
            for edge in &function.edges {
                let Some(access) = edge.action.access().map(|it| &program[it]) else { continue };
                places[edge.to.index()] = access.place;
                if seen.insert(access.place) {
                    calls.add_frames(own, program.frames(access).collect());
                }
            }
            for edge in &function.edges {
                let Action::Call(callee) = edge.action else { continue };
                let place = places[edge.from.index()].map(|place| program[place]);
                let caller = place.and_then(|place| graph.at(&place)).unwrap_or(own);
                let callees = through_stubs(program, graph, callee).into_iter();
                calls.made.entry(caller).or_default().extend(callees.map(|it| (it, place)));
            }
        }
        calls
    }

    /// `frames` are the places of an instruction of `own`, innermost first.
    fn add_frames(&mut self, own: Definition, frames: Vec<Place>) {
        let (mut caller, mut call) = (own, None);
        for place in frames.into_iter().rev() {
            let Some(function) = self.graph.at(&place) else { continue };
            self.made.entry(function).or_default();
            if function != caller {
                self.made.entry(caller).or_default().insert((function, call));
            }
            let outline = self.graph.file(function).1;
            let spot = *outline.extent_of(place.line, place.column).start();
            self.have_loops.extend(outline.loops_at(spot).next().map(|_| function));
            (caller, call) = (function, Some(place));
        }
    }

    /// Each function that is called where the source may call another, with that other.
    fn redirected(&self) -> BTreeSet<(Definition, Definition)> {
        let (graph, mut pairs) = (self.graph, BTreeSet::new());
        for (&caller, calls) in &self.made {
            let made: FxHashSet<_> = calls.iter().map(|call| call.0).collect();
            let missing: Vec<_> = graph
                .callees(caller)
                .filter(|it| !made.contains(it) && !self.literal.contains(&caller))
                .collect();
            for &(callee, place) in calls.iter().filter(|call| call.0 != caller) {
                // A function may have become a jump to its twin, or a copy of it.
                let is_thunk = !graph.names(caller, callee) && !self.have_loops.contains(&caller);
                // A call may also be missing because it was dead, or inlined and left no code.
                let has_as_many_loops = |twin: &Definition| {
                    graph.loops_of(*twin).count() == graph.loops_of(callee).count()
                };
                let twins = missing.iter().copied().filter(has_as_many_loops);
                let twins = twins.chain(is_thunk.then_some(caller));
                let twins =
                    twins.chain(place.iter().flat_map(|it| self.named_at(caller, it, callee)));
                let is_alike =
                    |&twin: &Definition| graph[twin].parameters == graph[callee].parameters;
                pairs.extend(twins.filter(is_alike).map(|twin| (callee, twin)));
            }
        }
        // A function that calls another is not its twin, but has been inlined without a trace.
        pairs.retain(|&(kept, twin)| !graph.names(twin, kept) || graph.names(kept, twin));
        pairs
    }

    /// Each function that is called where the source calls one whose definition it does not show.
    fn of_unseen(&self, program: &Program) -> impl Iterator<Item = (Definition, &str)> {
        let routines: FxHashSet<_> =
            program.routines.iter().map(|it| plain_name(&it.name)).collect();
        let is_unseen = move |name: &str| {
            self.graph.named(name).is_empty()
                && !self.graph.is_value(name)
                && !routines.contains(name)
        };
        let calls =
            self.made.iter().flat_map(|(&caller, calls)| calls.iter().map(move |it| (caller, it)));
        calls.filter_map(move |(caller, &(callee, place))| match self.calls_at(caller, &place?) {
            [Call { callee: Callee::Named(name), is_in_macro: false, .. }]
                if is_unseen(name) && !is_support(self.graph.name(callee)) =>
            {
                Some((callee, name.as_str()))
            }
            _ => None,
        })
    }

    /// What `caller` calls at `place`: one function, or all that a macro there calls.
    fn calls_at(&self, caller: Definition, place: &Place) -> &[Call] {
        let (calls, spot) = (&self.graph[caller].calls, (place.line, place.column));
        let before = &calls[..calls.partition_point(|call| *call.extent.start() <= spot)];
        let last = before.last().filter(|it| it.extent.contains(&spot));
        let here =
            before.iter().rev().take_while(|it| last.is_some_and(|last| it.extent == last.extent));
        &before[before.len() - here.count()..]
    }

    /// The functions that `caller` names at `place`, if `callee` is not among them.
    fn named_at(&self, caller: Definition, place: &Place, callee: Definition) -> Vec<Definition> {
        let names = self.calls_at(caller, place).iter().filter_map(|call| call.callee.name());
        let named = names.flat_map(|name| self.graph.named(name));
        let named: Vec<_> = named.copied().collect();
        if named.contains(&callee) && named.len() == 1 { Vec::new() } else { named }
    }
}

/// Whether a compiler may call the function of this name in place of another, or by itself.
fn is_support(name: &str) -> bool {
    ["mem", "str", "__"].iter().any(|start| name.starts_with(start))
        || ["puts", "putchar"].contains(&name)
}

/// The functions of the source that a call of `callee` enters, past veneers and outlined code.
fn through_stubs(program: &Program, graph: &CallGraph<'_>, callee: FunctionId) -> Vec<Definition> {
    /// The most edges of a stub.
    const STUB: usize = 32;
    if let Some(source) = graph.source_of(callee) {
        return vec![source];
    }
    let edges = &program[callee].edges;
    let is_stub = edges.len() <= STUB && !program[callee].name.starts_with('<');
    let callees = edges.iter().filter(|_| is_stub).filter_map(|edge| match edge.action {
        Action::Call(next) => graph.source_of(next),
        _ => None,
    });
    callees.collect()
}
