//! Which functions of the source can call which.
//!
//! The graph is made from names, so it has every call that the compiler saw and some more. It shows
//! what the machine code may hide: a recursion that became a loop, or a function that is gone.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::facts::pragmas::{Callee, Outline, Outlines, SourceFunction, SourceLoop, Spot};
use crate::graph::{Components, Lists, reachable};
use crate::program::{FunctionId, Place, Program};

/// A function of the source, numbered across all files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Definition(pub(super) u32);

/// A loop of the source: a file, and an index into its loops.
pub(super) type Statement = (usize, usize);

pub(super) struct CallGraph<'a> {
    pub(super) outlines: &'a Outlines,
    /// Each function, with its file.
    all: Vec<(usize, &'a SourceFunction)>,
    /// For each file, the number of its first function.
    firsts: Vec<u32>,
    by_name: FxHashMap<&'a str, Vec<Definition>>,
    /// The names that stand anywhere but before arguments.
    values: FxHashSet<&'a str>,
    /// One more node than there are functions stands for all whose address is taken.
    callees: Lists<u32>,
    is_recursive: Vec<bool>,
    /// For each function of the program, the one of the source that it starts in.
    sources: Vec<Option<Definition>>,
}

impl<'a> CallGraph<'a> {
    pub(super) fn new(program: &Program, outlines: &'a Outlines) -> Self {
        let (mut all, mut firsts) = (Vec::new(), Vec::new());
        let mut by_name = FxHashMap::<_, Vec<_>>::default();
        for file in 0..outlines.files.len() {
            firsts.push(all.len() as u32);
            for function in outlines.get(file).iter().flat_map(|outline| &outline.functions) {
                let id = Definition(all.len() as u32);
                function
                    .names
                    .iter()
                    .for_each(|it| by_name.entry(it.as_str()).or_default().push(id));
                all.push((file, function));
            }
        }
        let values = outlines.iter().flat_map(|(_, it)| &it.values).map(String::as_str).collect();
        let (callees, is_recursive, sources) = (Lists::new(0, [].into_iter()), vec![], vec![]);
        let mut graph =
            CallGraph { outlines, all, firsts, by_name, values, callees, is_recursive, sources };
        graph.add_calls();
        let functions = (0..program.functions.len()).map(FunctionId::new);
        graph.sources = functions.map(|id| graph.find_source(program, id)).collect();
        graph
    }

    fn add_calls(&mut self) {
        let pointer = self.all.len() as u32;
        let mut calls = Vec::new();
        for caller in self.definitions() {
            calls.extend(self.is_taken(caller).then_some((pointer, caller.0)));
            for call in &self[caller].calls {
                match &call.callee {
                    Callee::Named(name) => {
                        calls.extend(self.named(name).iter().map(|callee| (caller.0, callee.0)));
                        let is_variable = self.named(name).is_empty() && self.is_value(name);
                        calls.extend(is_variable.then_some((caller.0, pointer)));
                    }
                    Callee::Value => calls.push((caller.0, pointer)),
                    Callee::Any => calls.extend([(caller.0, pointer), (caller.0, caller.0)]),
                    Callee::Hidden => {}
                }
            }
        }
        calls.sort_unstable();
        calls.dedup();
        self.callees = Lists::new(self.all.len() + 1, calls.into_iter());
        let components = Components::new(&self.callees);
        self.is_recursive =
            (0..pointer).map(|id| components.is_cyclic(&self.callees, id)).collect();
    }

    /// The first instruction may have the place of an inlined function and lack its call.
    fn find_source(&self, program: &Program, id: FunctionId) -> Option<Definition> {
        let name = plain_name(program.routine_name(id));
        let routine = program[program[id].first_access()?].routine;
        let accesses = program[id].edges.iter().filter_map(|edge| edge.action.access());
        let own = accesses.map(|access| &program[access]).filter(|it| it.routine == routine);
        let mut found = own.filter_map(|access| self.at(&program.frames(access).last()?));
        let first = found.clone().next();
        found.find(|it| self.named(name).contains(it)).or(first).or(match self.named(name) {
            &[only] => Some(only),
            _ => None,
        })
    }

    pub(super) fn definitions(&self) -> impl Iterator<Item = Definition> + use<> {
        (0..self.all.len() as u32).map(Definition)
    }

    pub(super) fn named(&self, name: &str) -> &[Definition] {
        self.by_name.get(name).map_or(&[], |all| all)
    }

    pub(super) fn name(&self, function: Definition) -> &'a str {
        self.all[function.0 as usize].1.names.last().map_or("", |name| name)
    }

    pub(super) fn file(&self, function: Definition) -> (usize, &'a Outline) {
        let file = self.all[function.0 as usize].0;
        (file, self.outlines.get(file).expect("the file has a function"))
    }

    pub(super) fn at(&self, place: &Place) -> Option<Definition> {
        let outline = self.outlines.get(place.file.index())?;
        self.at_spot(place.file.index(), *outline.extent_of(place.line, place.column).start())
    }

    pub(super) fn at_spot(&self, file: usize, spot: Spot) -> Option<Definition> {
        Some(Definition(self.firsts[file] + self.outlines.get(file)?.function_at(spot)? as u32))
    }

    pub(super) fn source_of(&self, function: FunctionId) -> Option<Definition> {
        self.sources[function.index()]
    }

    pub(super) fn is_taken(&self, function: Definition) -> bool {
        self[function].names.iter().any(|name| self.is_value(name))
    }

    pub(super) fn is_value(&self, name: &str) -> bool {
        self.values.contains(name)
    }

    pub(super) fn is_recursive(&self, function: Definition) -> bool {
        self.is_recursive[function.0 as usize]
    }

    /// Whether `caller` names `callee`.
    pub(super) fn names(&self, caller: Definition, callee: Definition) -> bool {
        self.callees[caller.0].contains(&callee.0)
    }

    /// Whether it does, or may call it through a pointer.
    pub(super) fn may_call(&self, caller: Definition, callee: Definition) -> bool {
        let pointer = Definition(self.all.len() as u32);
        self.names(caller, callee) || self.is_taken(callee) && self.names(caller, pointer)
    }

    /// The functions that `caller` names.
    pub(super) fn callees(&self, caller: Definition) -> impl Iterator<Item = Definition> {
        let named = self.callees[caller.0].iter().filter(|&&id| (id as usize) < self.all.len());
        named.map(|&id| Definition(id))
    }

    /// `function`, and all that it can call.
    pub(super) fn closure(&self, function: Definition) -> FxHashSet<Definition> {
        let is_reached = reachable(&self.callees, [function.0]);
        self.definitions().filter(|id| is_reached[id.0 as usize]).collect()
    }

    pub(super) fn loops_of(&self, function: Definition) -> impl Iterator<Item = Statement> + use<> {
        let (file, outline) = self.file(function);
        outline.loops_in(&self[function].extent).map(move |index| (file, index))
    }

    pub(super) fn statement(&self, (file, index): Statement) -> &'a SourceLoop {
        &self.outlines.get(file).expect("the file has a loop").loops[index]
    }
}

impl std::ops::Index<Definition> for CallGraph<'_> {
    type Output = SourceFunction;

    fn index(&self, function: Definition) -> &SourceFunction {
        self.all[function.0 as usize].1
    }
}

/// A function's name as its source has it, without what compilers and C++ add.
pub(super) fn plain_name(name: &str) -> &str {
    let name = name.split(['(', '.', '<', '@']).next().unwrap_or(name);
    name.rsplit([':', ' ']).next().unwrap_or(name)
}
