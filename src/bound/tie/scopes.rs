//! The calls and loop statements that the code of one function lies in, as a tree.
//!
//! The root is the function itself. A function that is inlined twice is there twice, with all its
//! loops, so a scope is one *instance* of a piece of source.

use rustc_hash::FxHashMap;

use crate::bound::call_graph::{CallGraph, Definition, Statement};
use crate::facts::pragmas::{Landmark, LoopKind, Outline};
use crate::program::{Place, PlaceId, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ScopeId(u32);

impl ScopeId {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    /// A run of a function, and of the runs that it starts by a call that became a jump.
    Function(Definition),
    Loop(Statement),
    /// Source that could not be read, or calls that the debug information leaves out.
    Unknown,
}

struct Scope {
    kind: Kind,
    parent: Option<ScopeId>,
    depth: u32,
    /// A scope around it. Skips are 1, 3, 7, ... levels long, so a few lead to any depth.
    skip: ScopeId,
    /// The function that it lies in.
    function: Option<Definition>,
    /// Whether it is, or lies in, an unknown scope just below the root.
    is_foreign: bool,
}

/// Where the instructions of one place lie.
#[derive(Clone, Copy)]
pub(super) struct Location<'a> {
    /// The innermost scope around them.
    pub(super) scope: ScopeId,
    /// The condition that they belong to, if it lies directly in that scope.
    pub(super) condition: Option<&'a Landmark>,
    /// Whether they belong to a call that the programmer wrote.
    pub(super) is_call: bool,
}

pub(super) struct Scopes<'g, 'a> {
    graph: &'g CallGraph<'a>,
    all: Vec<Scope>,
    /// Each scope by its parent, its kind, and the place of its call.
    ids: FxHashMap<(ScopeId, Kind, Option<PlaceId>), ScopeId>,
    locations: FxHashMap<PlaceId, Location<'a>>,
}

impl<'g, 'a> Scopes<'g, 'a> {
    pub(super) const ROOT: ScopeId = ScopeId(0);

    pub(super) fn new(graph: &'g CallGraph<'a>, function: Option<Definition>) -> Self {
        let kind = function.map_or(Kind::Unknown, Kind::Function);
        let all = vec![Scope {
            kind,
            parent: None,
            depth: 0,
            skip: Self::ROOT,
            function,
            is_foreign: false,
        }];
        Scopes { graph, all, ids: FxHashMap::default(), locations: FxHashMap::default() }
    }

    /// All but the first `count`, in the order in which they were found.
    pub(super) fn since(&self, count: usize) -> impl Iterator<Item = ScopeId> + use<> {
        (count as u32..self.all.len() as u32).map(ScopeId)
    }

    pub(super) fn kind(&self, scope: ScopeId) -> Kind {
        self.all[scope.index()].kind
    }

    /// Whether `scope` can have several rounds for one entry.
    pub(super) fn may_repeat(&self, scope: ScopeId, is_optimised: bool) -> bool {
        match self.kind(scope) {
            Kind::Function(function) => is_optimised && self.graph.is_recursive(function),
            Kind::Loop(_) | Kind::Unknown => true,
        }
    }

    pub(super) fn is_macro(&self, scope: ScopeId) -> bool {
        matches!(self.kind(scope), Kind::Loop(it) if self.graph.statement(it).kind == LoopKind::Macro)
    }

    pub(super) fn depth(&self, scope: ScopeId) -> u32 {
        self.all[scope.index()].depth
    }

    /// `scope` and those around it, innermost first.
    pub(super) fn outwards(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> + Clone {
        std::iter::successors(Some(scope), |inner| self.all[inner.index()].parent)
    }

    /// Whether `inner` is `outer` or lies within it.
    pub(super) fn contains(&self, outer: ScopeId, inner: ScopeId) -> bool {
        let (depth, mut scope) = (self.depth(outer), inner);
        while let Scope { parent: Some(parent), skip, .. } = self.all[scope.index()]
            && self.depth(scope) > depth
        {
            scope = if self.depth(skip) >= depth { skip } else { parent };
        }
        scope == outer
    }

    /// The function that `scope` lies in.
    pub(super) fn function(&self, scope: ScopeId) -> Option<Definition> {
        self.all[scope.index()].function
    }

    /// Whether `scope` lies in a function that the source does not call from the root.
    pub(super) fn is_foreign(&self, scope: ScopeId) -> bool {
        self.all[scope.index()].is_foreign
    }

    fn child(&mut self, parent: ScopeId, kind: Kind, call: Option<PlaceId>) -> ScopeId {
        *self.ids.entry((parent, kind, call)).or_insert_with(|| {
            let around = &self.all[parent.index()];
            let far = &self.all[around.skip.index()];
            let joins = around.depth - far.depth == far.depth - self.all[far.skip.index()].depth;
            self.all.push(Scope {
                kind,
                parent: Some(parent),
                depth: around.depth + 1,
                skip: if joins { far.skip } else { parent },
                function: match kind {
                    Kind::Function(function) => Some(function),
                    Kind::Loop(_) => around.function,
                    Kind::Unknown => None,
                },
                is_foreign: around.is_foreign || parent == Self::ROOT && kind == Kind::Unknown,
            });
            ScopeId(self.all.len() as u32 - 1)
        })
    }

    /// The scopes of the loop statements within the loop `outer`, whether they have code or not.
    pub(super) fn inner_loops(&mut self, outer: ScopeId) -> Vec<ScopeId> {
        let Kind::Loop((file, first)) = self.kind(outer) else { return Vec::new() };
        let mut scopes = vec![outer];
        let loops = &self.graph.outlines.get(file).expect("the file has a loop").loops;
        for (index, inner) in loops.iter().enumerate().skip(first + 1) {
            let Some(parent) = inner.parent.and_then(|it| it.checked_sub(first)) else { break };
            scopes.push(self.child(scopes[parent], Kind::Loop((file, index)), None));
        }
        scopes.split_off(1)
    }

    pub(super) fn locate(&mut self, program: &Program, id: PlaceId) -> Location<'a> {
        let chain = std::iter::successors(Some(id), |&place| program[place].inlined_at);
        let unknown: Vec<_> = chain.take_while(|it| !self.locations.contains_key(it)).collect();
        for place in unknown.into_iter().rev() {
            let location = self.find(&program[place]);
            self.locations.insert(place, location);
        }
        self.locations[&id]
    }

    /// The call that `place` is inlined at has been located.
    fn find(&mut self, place: &Place) -> Location<'a> {
        let around = place.inlined_at.map_or(Self::ROOT, |call| self.locations[&call].scope);
        let Some(function) = self.graph.at(place) else {
            let scope = self.child(around, Kind::Unknown, place.inlined_at);
            return Location { scope, condition: None, is_call: false };
        };
        let (caller, own) = (self.function(around), Kind::Function(function));
        let is_called =
            |caller| place.inlined_at.is_some() && self.graph.may_call(caller, function);
        let mut scope = if caller.is_some_and(is_called) {
            self.child(around, own, place.inlined_at)
        } else if caller == Some(function) {
            // The line is the caller's, even if the instruction is listed with an inlined call.
            self.outwards(around).find(|&it| self.kind(it) == own).unwrap_or(around)
        } else {
            let gap = self.child(around, Kind::Unknown, place.inlined_at);
            self.child(gap, own, None)
        };
        let (file, outline): (usize, &'a Outline) = self.graph.file(function);
        let extent = outline.extent_of(place.line, place.column);
        let loops: Vec<_> = outline.loops_at(*extent.start()).collect();
        for &index in loops.iter().rev() {
            scope = self.child(scope, Kind::Loop((file, index)), None);
        }
        let is_direct =
            |it: &&Landmark| outline.loops_at(*it.extent.end()).next() == loops.first().copied();
        let landmarks: Vec<_> = outline.landmarks_at(extent).filter(is_direct).collect();
        let conditions = landmarks.iter().copied().filter(|it| it.is_condition);
        Location {
            scope,
            condition: conditions.max_by_key(|it| it.controls.is_some()),
            is_call: landmarks.iter().any(|it| !it.is_condition),
        }
    }
}
