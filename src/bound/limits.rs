//! Everything that bounds the paths of a program, in terms of the program without contexts.
//!
//! `bound` makes constraints of these limits, and `check-trace` holds a run against the same ones.

use std::collections::BTreeSet;

use super::call_graph::{CallGraph, plain_name};
use super::loop_bounds::{LoopBound, LoopBounds};
use super::names::Names;
use super::network::call_components;
use super::restrictions::Restrictions;
use super::stated::{Annotation, Stated};
use super::twins::{self, Twins};
use crate::error::Result;
use crate::load::pragmas::Outlines;
use crate::load::{Claim, Fact, Facts, Position, tidy};
use crate::program::loops::Loops;
use crate::program::reach::Reach;
use crate::program::{FunctionId, Program};

pub(crate) struct Limits<'a> {
    pub(super) program: &'a Program,
    pub(super) graph: CallGraph<'a>,
    /// Those for every context, and then those for some.
    pub(super) facts: Vec<&'a Fact>,
    pub(super) general_facts: usize,
    pub(super) reach: Reach,
    /// For each function, its loops and their bounds.
    pub(super) loops: Vec<Loops>,
    pub(super) bounds: Vec<Vec<LoopBound>>,
    /// For each function, its component of the call graph if it is recursive.
    pub(super) components: Vec<Option<u32>>,
    pub(super) recursions: Vec<Recursion>,
    /// The recursive functions whose fact is not enough, each with the twin that lacks one.
    pub(super) folded: Vec<(FunctionId, String)>,
    pub(super) restrictions: Restrictions,
}

/// A function runs at most `max` times for each call into its component from outside.
pub(super) struct Recursion {
    pub(super) function: FunctionId,
    pub(super) max: u64,
    pub(super) fact: usize,
}

impl<'a> Limits<'a> {
    pub(crate) fn new(
        program: &'a Program,
        facts: &'a Facts,
        outlines: &'a Outlines,
    ) -> Result<Self> {
        let reach = Reach::new(program);
        let loops = Loops::of(program, &reach)?;
        let graph = CallGraph::new(program, outlines);
        let twins: Twins = twins::find(program, &graph);
        let stated = Stated::new(&graph, &twins, facts);
        let names = Names::new(program, &stated.facts);
        let finder = LoopBounds { program, reach: &reach, stated: &stated, names };
        let bounds = loops.iter().zip((0..).map(FunctionId)).map(|(it, id)| finder.of(id, it));
        let bounds: Vec<_> = bounds.collect();
        let (callees, all) = call_components(program, &reach);
        let component = |id| all.is_cyclic(&callees, id).then(|| all.of[id as usize]);
        let components: Vec<_> = (0..callees.len() as u32).map(component).collect();
        let (mut recursions, mut folded) = (Vec::new(), Vec::new());
        for id in (0..components.len()).filter(|&id| components[id].is_some()).map(FunctionId::new)
        {
            match recursion(program, &stated, id) {
                Ok(found) => recursions.extend(found),
                Err(twin) => folded.push((id, twin)),
            }
        }
        let restrictions = Restrictions::new(program, &stated, &bounds);
        let Stated { facts, general: general_facts, .. } = stated;
        Ok(Limits {
            program,
            graph,
            facts,
            general_facts,
            reach,
            loops,
            bounds,
            components,
            recursions,
            folded,
            restrictions,
        })
    }

    /// The path of a source file, for people.
    pub(super) fn path(&self, file: usize) -> String {
        let path = self.graph.outlines.files.get(file).map(|file| &file.0);
        tidy(
            path.unwrap_or_else(|| &self.program.files[file]),
            std::env::current_dir().ok().as_deref(),
        )
    }

    /// Where an annotation stands.
    pub(super) fn origin(&self, annotation: Annotation) -> String {
        match annotation {
            Annotation::Fact(fact) => format!("the fact at {}", self.facts[fact].origin),
            Annotation::Pragma(statement) => {
                let line = self.graph.statement(statement).line;
                format!("the pragma of the loop at {}:{line}", self.path(statement.0))
            }
            Annotation::Library => "the rule for the compiler's arithmetic routines".to_owned(),
        }
    }

    /// Where each general loop bound stands that fits no loop.
    pub(crate) fn unused_facts(&self) -> Vec<String> {
        let mut used: BTreeSet<_> =
            self.bounds.iter().flatten().flat_map(|it| &it.facts).copied().collect();
        used.extend(self.annotations().into_iter().filter_map(|annotation| match annotation {
            Annotation::Fact(fact) => Some(fact),
            _ => None,
        }));
        let unused = self.facts[..self.general_facts].iter().enumerate().filter(|(index, fact)| {
            matches!(fact.claim, Claim::Loop { max, total } if max.or(total).is_some())
                && !used.contains(index)
        });
        unused.map(|(_, fact)| fact.origin.clone()).collect()
    }

    /// Each flow restriction that is not used, with its place and the reason.
    pub(crate) fn unused_restrictions(&self) -> Vec<String> {
        let unused = self.restrictions.unused.iter();
        unused.map(|(file, line, why)| format!("{}:{line}: {why}", self.path(*file))).collect()
    }

    /// The loop bounds and recursion bounds that are used.
    fn annotations(&self) -> BTreeSet<Annotation> {
        let mut used = self.restrictions.annotations.clone();
        for bound in self.bounds.iter().flatten() {
            used.extend(bound.per_entry.iter().chain(&bound.per_call).flat_map(|it| &it.used));
            used.extend(bound.totals.iter().map(|&fact| Annotation::Fact(fact)));
        }
        used.extend(self.recursions.iter().map(|recursion| Annotation::Fact(recursion.fact)));
        used
    }

    /// Each annotation that is used, and what its use rests on.
    pub(crate) fn assumptions(&self) -> Vec<String> {
        let (used, mut sentences) = (self.annotations(), Vec::new());
        let is_on_source = |annotation: &Annotation| match *annotation {
            Annotation::Fact(fact) => {
                matches!(self.facts[fact].at, Position::Source { .. })
            }
            annotation => annotation != Annotation::Library,
        };
        if used.iter().any(is_on_source) || !self.restrictions.used.is_empty() {
            sentences.push(SOURCES.to_owned());
            let missing = &self.graph.outlines.missing_headers;
            sentences.extend((!missing.is_empty()).then(|| {
                format!(
                    "In the headers that were not found ({}), only a macro with arguments or \
                     one that is a statement by itself can repeat or jump.",
                    missing.join(", ")
                )
            }));
        }
        sentences.extend(self.restrictions.used.iter().map(|(_, file, restriction)| {
            let place = format!("{}:{}", self.path(*file), restriction.line);
            format!(
                "The flow restriction at {place} holds in each run of the entry: {restriction}."
            )
        }));
        sentences.extend(used.into_iter().map(|annotation| self.assumption(annotation)));
        sentences
    }

    fn assumption(&self, annotation: Annotation) -> String {
        let claim = match annotation {
            Annotation::Pragma(statement) => {
                let max = self.graph.statement(statement).max.unwrap_or(0);
                format!("loopbound max {max}")
            }
            Annotation::Fact(fact) => match self.facts[fact].claim {
                Claim::Loop { max, total } => {
                    let parts = [("max", max), ("total", total)].into_iter();
                    let parts = parts.filter_map(|(word, it)| Some(format!(" {word} {}", it?)));
                    format!("loop{}", parts.collect::<String>())
                }
                Claim::Recursion { max: Some(max) } => format!("recursion {max}"),
                _ => String::new(),
            },
            Annotation::Library => {
                let bounds = self.bounds.iter().flatten();
                let bounds = bounds.filter(|it| {
                    it.per_entry.as_ref().is_ok_and(|it| it.used.contains(&annotation))
                });
                let routines = bounds
                    .filter_map(|it| Some(&*self.program[self.program[it.first?].routine].name));
                let routines = Vec::from_iter(routines.collect::<BTreeSet<_>>()).join(", ");
                format!("a loop in {routines} repeats at most once for each bit of an operand")
            }
        };
        format!("T{} holds: {claim}.", &self.origin(annotation)[1..])
    }
}

const SOURCES: &str = "The source files are as they were compiled, and the debug information \
    gives each branch and call its true place. No loop of the code has more rounds than its source, \
    and no function was folded with another without a trace in symbols, lines or calls.";

/// The bound of the recursive function `id`, or the name of a recursive twin that has none.
fn recursion(
    program: &Program,
    stated: &Stated<'_, '_>,
    id: FunctionId,
) -> Result<Option<Recursion>, String> {
    let Some(mut bound) = stated.recursion(&program[id].name) else { return Ok(None) };
    let routine = program[id].first_access().map(|access| program[access].routine);
    let aliases = routine.and_then(|it| program.build.shared.get(&it)).into_iter().flatten();
    let twins =
        stated.graph.source_of(id).and_then(|it| stated.twins.get(&it)).into_iter().flatten();
    let lost = twins.filter_map(|twin| twin.lost.as_ref()).flatten();
    let lost = lost.filter(|&&it| stated.graph.is_recursive(it)).map(|&it| stated.graph.name(it));
    for name in
        aliases.map(String::as_str).chain(lost).filter(|&it| it != plain_name(&program[id].name))
    {
        bound = bound.max(stated.recursion(name).ok_or(name)?);
    }
    Ok(Some(Recursion { function: id, max: bound.0, fact: bound.1 }))
}
