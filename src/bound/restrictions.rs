//! Turns flow restrictions into relations between counts of the code.
//!
//! A restriction counts statements and calls of the source. The code may run them more often, as
//! when a statement is predicated, or more seldom, as when a loop is unrolled or a call inlined. So
//! each count of the source is an *unknown* of its own, held only by what is certain:
//!
//! - from below, by a count of the code that cannot be higher;
//! - from above, by the bounds of the loops around it and the runs of its function.
//!
//! The true counts satisfy all of that, so whatever follows for the code is safe.

use std::collections::{BTreeMap, BTreeSet};

use super::call_graph::{Definition, plain_name};
use super::loop_bounds::LoopBound;
use super::stated::{Annotation, Stated};
use crate::facts::pragmas::{Callee, Extent, LoopKind, Marker, Restriction, Spot, Sum};
use crate::program::loops::LoopId;
use crate::program::{Action, Edge, FunctionId, NodeId, Optimisation, Program};
use crate::support::suggest::did_you_mean;

/// How often something happens in the whole run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Count {
    Entries(FunctionId),
    /// The loop goes back to its head.
    Repetitions(FunctionId, LoopId),
    /// An edge from the node is taken.
    Departures(FunctionId, NodeId),
    /// A marker or a function of the source runs.
    Unknown(usize),
}

/// The sum of the terms is at most the limit.
#[derive(Clone, Debug)]
pub(crate) struct Relation {
    pub(crate) terms: Vec<(Count, i128)>,
    pub(crate) limit: i128,
    /// Whether a count of the code has a negative factor, so that a part of a run may break it.
    pub(crate) needs_whole_run: bool,
}

#[derive(Default)]
pub(super) struct Restrictions {
    /// What holds the unknowns.
    pub(super) definitions: Vec<Relation>,
    pub(super) unknowns: usize,
    /// Each restriction that is used, with its file.
    pub(super) used: Vec<(Relation, usize, Restriction)>,
    /// The loop bounds that the definitions rest on.
    pub(super) annotations: BTreeSet<Annotation>,
    /// The counts of the code that some restriction may bound.
    pub(super) bounded: BTreeSet<Count>,
    /// The others, each with its file, its line and the reason.
    pub(super) unused: Vec<(usize, u32, String)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    /// A file, and an index into its markers.
    Marker(usize, usize),
    Function(Definition),
}

pub(super) struct Builder<'b, 'g, 'a> {
    program: &'a Program,
    stated: &'b Stated<'g, 'a>,
    loops: &'b [Vec<LoopBound>],
    /// The functions of the source that have code, or that such a function can call.
    live: BTreeSet<Definition>,
    unknowns: BTreeMap<Subject, usize>,
    /// The unknowns that are not yet held from above.
    pending: Vec<Subject>,
    found: Restrictions,
}

impl Restrictions {
    pub(super) fn new(
        program: &Program,
        stated: &Stated<'_, '_>,
        loops: &[Vec<LoopBound>],
    ) -> Self {
        let outlines = stated.graph.outlines;
        if outlines.iter().all(|(_, outline)| outline.restrictions.is_empty()) {
            return Restrictions::default();
        }
        let with_code = (0..program.functions.len())
            .filter_map(|id| stated.graph.source_of(FunctionId::new(id)));
        let mut live = BTreeSet::new();
        for function in with_code {
            if !live.contains(&function) {
                live.extend(stated.graph.closure(function));
            }
        }
        let (unknowns, pending, found) = Default::default();
        let mut builder = Builder { program, stated, loops, live, unknowns, pending, found };
        for (file, outline) in outlines.iter() {
            for restriction in &outline.restrictions {
                if let Err(why) = builder.add(file, restriction) {
                    builder.found.unused.push((file, restriction.line, why));
                }
            }
        }
        while let Some(subject) = builder.pending.pop() {
            builder.hold_from_above(subject);
        }
        builder.found
    }
}

impl Builder<'_, '_, '_> {
    fn add(&mut self, file: usize, restriction: &Restriction) -> Result<(), String> {
        let resolve = |sum: &Sum| -> Result<Vec<_>, String> {
            sum.iter()
                .map(|(factor, name)| Ok((self.subject(file, name)?, i128::from(*factor))))
                .collect()
        };
        let (smaller, larger) = (resolve(&restriction.smaller)?, resolve(&restriction.larger)?);
        let mut below = smaller.iter().map(|&(subject, _)| self.counts_below(subject));
        if below.all(|counts| counts.is_empty()) {
            return Err("the code does not show how often its smaller side runs".to_owned());
        }
        let mut terms = Vec::new();
        for &(subject, factor) in &smaller {
            let unknown = self.unknown(subject);
            for counts in self.counts_below(subject) {
                self.found.bounded.extend(&counts);
                self.define(counts.into_iter().map(|it| (it, 1)).chain([(unknown, -1)]), 0);
            }
            terms.push((unknown, factor));
        }
        terms.extend(larger.into_iter().map(|(subject, factor)| (self.unknown(subject), -factor)));
        let relation = Relation { terms, limit: 0, needs_whole_run: false };
        self.found.used.push((relation, file, restriction.clone()));
        Ok(())
    }

    /// What `name` means in a restriction of `file`: a marker or a function of exactly that name.
    fn subject(&self, file: usize, name: &str) -> Result<Subject, String> {
        let graph = self.stated.graph;
        let markers = graph.outlines.iter().flat_map(|(file, outline)| {
            let named = outline.markers.iter().zip(0..).filter(|(marker, _)| marker.name == name);
            named.map(move |(_, index)| (file, Subject::Marker(file, index)))
        });
        let functions =
            graph.named(name).iter().map(|&it| (graph.file(it).0, Subject::Function(it)));
        let mut all: Vec<_> = markers.chain(functions).collect();
        if all.iter().any(|&(own, _)| own == file) {
            all.retain(|&(own, _)| own == file);
        }
        match all[..] {
            [(_, only)] if self.function(only).is_some_and(|it| self.live.contains(&it)) => {
                Ok(only)
            }
            [_] => Err(format!("`{name}` lies outside the code that the entry reaches")),
            [] => {
                let near = did_you_mean(name, graph.definitions().map(|it| graph.name(it)));
                let near = near.map_or(String::new(), |near| format!("; {near}"));
                Err(format!("no marker or function is called `{name}`{near}"))
            }
            _ => Err(format!("several markers or functions are called `{name}`")),
        }
    }

    fn marker(&self, file: usize, index: usize) -> &Marker {
        &self.stated.graph.outlines.get(file).expect("the file has a marker").markers[index]
    }

    fn function(&self, subject: Subject) -> Option<Definition> {
        match subject {
            Subject::Marker(file, index) => {
                self.stated.graph.at_spot(file, self.marker(file, index).spot)
            }
            Subject::Function(function) => Some(function),
        }
    }

    fn unknown(&mut self, subject: Subject) -> Count {
        let next = self.unknowns.len();
        let index = *self.unknowns.entry(subject).or_insert_with(|| {
            self.pending.push(subject);
            next
        });
        self.found.unknowns = self.unknowns.len();
        Count::Unknown(index)
    }

    fn define(&mut self, terms: impl IntoIterator<Item = (Count, i128)>, limit: i128) {
        let terms: Vec<_> = terms.into_iter().collect();
        let needs_whole_run = terms.iter().any(|it| it.1 < 0 && !matches!(it.0, Count::Unknown(_)));
        self.found.definitions.push(Relation { terms, limit, needs_whole_run });
    }

    /// The functions of the program that start in `function`.
    fn bodies(&self, function: Definition) -> impl Iterator<Item = FunctionId> {
        let all = (0..self.program.functions.len()).map(FunctionId::new);
        all.filter(move |&id| self.stated.graph.source_of(id) == Some(function))
    }

    fn is_literal(&self, function: Definition) -> bool {
        let (program, graph) = (self.program, self.stated.graph);
        let mut firsts =
            self.bodies(function).filter_map(|id| program[id].first_access()).peekable();
        firsts.peek().is_some()
            && firsts
                .all(|it| program.build.optimisation(program[it].routine) == Optimisation::None)
            && !graph.file(function).1.sets_options
            && !self.is_inlined(function)
    }

    fn is_inlined(&self, function: Definition) -> bool {
        let inlined = self.program.places.iter().filter(|place| place.inlined_at.is_some());
        inlined.into_iter().any(|place| self.stated.graph.at(place) == Some(function))
    }

    /// Sums of counts of the code, none of which is higher than the count of `subject`.
    fn counts_below(&self, subject: Subject) -> Vec<Vec<Count>> {
        let function = self.function(subject).filter(|it| !self.stated.twins.contains_key(it));
        let Some(function) = function else { return Vec::new() };
        let mut sums = Vec::new();
        if let Subject::Marker(file, index) = subject {
            let marker = self.marker(file, index);
            let statement = marker.statement.as_ref().filter(|_| self.is_literal(function));
            sums.extend(statement.and_then(|it| self.arrivals(function, file, it)));
            for (bounds, id) in self.loops.iter().zip((0..).map(FunctionId)) {
                let driver = marker.in_each_round_of.map(|index| (file, index));
                let driven = bounds
                    .iter()
                    .zip((0..).map(LoopId))
                    .filter(|(it, _)| it.is_exact && it.drivers.first() == driver.as_ref());
                sums.extend(driven.map(|(_, own)| vec![Count::Repetitions(id, own)]));
            }
        } else {
            // A call may pass several parts of a function, but it enters only one of its versions.
            let is_part = |id: &FunctionId| {
                [".part", ".cold"].iter().any(|it| self.program[*id].name.contains(it))
            };
            let is_own = |id: &FunctionId| {
                self.stated
                    .graph
                    .named(plain_name(self.program.routine_name(*id)))
                    .contains(&function)
            };
            let (parts, whole): (Vec<_>, Vec<_>) =
                self.bodies(function).filter(is_own).partition(is_part);
            sums.push(whole.into_iter().map(Count::Entries).collect());
            sums.extend(parts.into_iter().map(|part| vec![Count::Entries(part)]));
        }
        sums.retain(|sum| !sum.is_empty());
        sums
    }

    /// In unoptimised code, how often the one instruction runs that leads into `statement`.
    ///
    /// None if there are several, or if the statement itself goes back there.
    fn arrivals(
        &self,
        function: Definition,
        file: usize,
        statement: &Extent,
    ) -> Option<Vec<Count>> {
        let (program, outline) = (self.program, self.stated.graph.outlines.get(file)?);
        let is_inside = |edge: &Edge| {
            let place = program.frames(&program[edge.action.access()?]).last()?;
            let extent = outline.extent_of(place.line, place.column);
            let is_here = place.file.index() == file;
            Some(is_here && statement.contains(extent.start()) && statement.contains(extent.end()))
        };
        let mut counts = Vec::new();
        for id in self.bodies(function) {
            let (edges, from) = (&program[id].edges, program[id].edges_from());
            // For each node, whether the last instruction with a place can lie outside, and inside.
            let mut states = vec![[false; 2]; program[id].node_count as usize];
            let mut pending = vec![(program[id].entry, false)];
            while let Some((node, inside)) = pending.pop() {
                if !std::mem::replace(&mut states[node.index()][usize::from(inside)], true) {
                    let leaving = from[node.0].iter().map(|&index| &edges[index as usize]);
                    pending
                        .extend(leaving.map(|edge| (edge.to, is_inside(edge).unwrap_or(inside))));
                }
            }
            let enters =
                |edge: &&Edge| states[edge.from.index()][0] && is_inside(edge) == Some(true);
            match edges.iter().filter(enters).collect::<Vec<_>>()[..] {
                [] => {}
                [only] if !states[only.from.index()][1] && from[only.from.0].len() == 1 => {
                    counts.push(Count::Departures(id, only.from));
                }
                _ => return None,
            }
        }
        Some(counts).filter(|counts| !counts.is_empty())
    }

    /// How often `spot` runs at most in one run of its function.
    fn runs(&mut self, file: usize, spot: Spot) -> Option<i128> {
        let outline = self.stated.graph.outlines.get(file)?;
        let (mut product, mut used) = (1_u64, Vec::new());
        for index in outline.loops_at(spot) {
            let (rounds, annotation) = self.stated.rounds((file, index))?;
            let in_control = outline.landmarks_at(spot..=spot).any(|it| it.controls == Some(index));
            let has_last_test = outline.loops[index].kind == LoopKind::TestFirst
                && matches!(annotation, Annotation::Pragma(_))
                && outline.landmarks.iter().any(|it| it.controls == Some(index));
            product = product.checked_mul(rounds - u64::from(has_last_test && !in_control))?;
            used.push(annotation);
        }
        self.found.annotations.extend(used);
        Some(product.into())
    }

    fn hold_from_above(&mut self, subject: Subject) {
        let (own, Some(function)) = (self.unknown(subject), self.function(subject)) else { return };
        let mut sums: Vec<(Vec<(Count, i128)>, i128)> = Vec::new();
        if let Subject::Marker(file, index) = subject {
            let marker = self.marker(file, index).clone();
            let outline = self.stated.graph.file(function).1;
            let is_loop =
                outline.loops_at(marker.spot).any(|it| outline.loops[it].line >= marker.line);
            let statement = marker.statement.filter(|_| !is_loop && self.is_literal(function));
            let arrivals = statement.and_then(|it| self.arrivals(function, file, &it));
            sums.extend(arrivals.map(|counts| (counts.into_iter().map(|it| (it, 1)).collect(), 0)));
            if let Some(runs) = self.runs(file, marker.spot).filter(|_| !marker.is_in_macro) {
                sums.push((vec![(self.unknown(Subject::Function(function)), runs)], 0));
            }
        } else {
            sums.extend(self.by_callers(function));
            let is_whole = self.is_literal(function) && self.callers_are_literal(function)
                || self.is_only_called_indirectly(function);
            if is_whole && !self.stated.twins.contains_key(&function) {
                sums.push((self.bodies(function).map(|id| (Count::Entries(id), 1)).collect(), 0));
            }
        }
        for (terms, limit) in sums {
            self.define(
                terms.into_iter().map(|(it, factor)| (it, -factor)).chain([(own, 1)]),
                limit,
            );
        }
    }

    /// The functions of the program that call `function`.
    fn callers(&self, function: Definition) -> impl Iterator<Item = FunctionId> {
        let graph = self.stated.graph;
        let calls = move |edge: &Edge| matches!(edge.action, Action::Call(callee) if graph.source_of(callee) == Some(function));
        let all = self.program.functions.iter().zip((0..).map(FunctionId));
        all.filter(move |(caller, _)| caller.edges.iter().any(calls)).map(|(_, id)| id)
    }

    fn callers_are_literal(&self, function: Definition) -> bool {
        let graph = self.stated.graph;
        let mut named = self.live.iter().filter(|&&caller| graph.may_call(caller, function));
        named.all(|&caller| {
            self.is_literal(caller)
                || self.bodies(caller).next().is_none()
                    && self.program.places.iter().all(|it| it.inlined_at.is_none())
        })
    }

    /// Whether each run of `function` is a call through a pointer that is still one in the code.
    fn is_only_called_indirectly(&self, function: Definition) -> bool {
        let graph = self.stated.graph;
        self.bodies(function).next().is_some()
            && !self.is_inlined(function)
            && self.live.iter().all(|&caller| !graph.names(caller, function))
            && self.callers(function).all(|id| self.program[id].name.starts_with('<'))
    }

    /// The runs of `function` in terms of those of its callers, if the source shows all its calls.
    fn by_callers(&mut self, function: Definition) -> Option<(Vec<(Count, i128)>, i128)> {
        let graph = self.stated.graph;
        let reaches =
            |id| graph.source_of(id).is_some_and(|it| graph.closure(it).contains(&function));
        let mut inlined = self.program.places.iter().filter_map(|place| place.inlined_at);
        let is_inlined_unseen = inlined.any(|call| graph.at(&self.program[call]).is_none());
        if graph.is_taken(function) || is_inlined_unseen || !self.callers(function).all(reaches) {
            return None;
        }
        let mut terms = Vec::new();
        for caller in self.live.clone() {
            for call in &graph[caller].calls {
                let is_call =
                    call.callee.name().is_some_and(|it| graph.named(it).contains(&function));
                if is_call && call.is_in_macro
                    || matches!(call.callee, Callee::Any | Callee::Hidden)
                {
                    return None;
                } else if is_call {
                    let runs = self.runs(graph.file(caller).0, *call.extent.start())?;
                    terms.push((self.unknown(Subject::Function(caller)), runs));
                }
            }
        }
        let is_entry = graph.source_of(self.program.entry) == Some(function);
        // With no call in the source, it is called in a way that the source does not show.
        let has_code = self.bodies(function).next().is_some() || self.is_inlined(function);
        (is_entry || !terms.is_empty() || !has_code).then_some((terms, is_entry.into()))
    }
}
