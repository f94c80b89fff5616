//! Everything that bounds the paths of a program, in terms of the program without contexts.
//!
//! `bound` makes constraints of these limits, and `check-trace` holds a run against the same ones.

use std::collections::BTreeSet;

use super::call_graph::CallGraph;
use super::labels;
use super::loop_bounds::{LoopBound, LoopBounds};
use super::names::Names;
use super::proved;
use super::recursions::{self, Recursion};
use super::restrictions::Restrictions;
use super::stated::{Annotation, Stated};
use super::twins::{self, Twins};
use crate::error::Result;
use crate::facts::pragmas::Outlines;
use crate::facts::{Claim, Fact, Facts, Position};
use crate::program::loops::Loops;
use crate::program::proofs::Activations;
use crate::program::reach::Reach;
use crate::program::{FunctionId, Program};
use crate::support::source_path::tidy;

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
    pub(super) recursions: Vec<Recursion>,
    pub(super) restrictions: Restrictions,
}

impl<'a> Limits<'a> {
    /// Facts name the loops as they are in `analysed`, which is `program` or that with contexts.
    pub(crate) fn new(
        program: &'a Program,
        analysed: &Program,
        facts: &'a Facts,
        outlines: &'a Outlines,
    ) -> Result<Self> {
        let reach = Reach::new(program);
        let loops = Loops::of(program, &reach)?;
        let labels = labels::find(program, &reach, &loops, analysed)?;
        let graph = CallGraph::new(program, outlines);
        let twins: Twins = twins::find(program, &graph);
        let stated = Stated::new(&graph, &twins, facts);
        let names = Names::new(program, &stated.facts);
        let finder = LoopBounds { program, reach: &reach, stated: &stated, names };
        let bounds = loops
            .iter()
            .zip((0..).map(FunctionId))
            .map(|(it, id)| finder.of(id, it, &labels[id.index()]));
        let mut bounds: Vec<_> = bounds.collect();
        let activations = Activations::new(program);
        let total = |fact: usize| match stated.facts[fact].claim {
            Claim::Loop { total: Some(total), .. } => total,
            _ => u64::MAX,
        };
        for (activations, id) in
            activations.iter().flat_map(|it| FunctionId::range(loops.len()).map(move |id| (it, id)))
        {
            for own in loops[id].ids() {
                bounds[id][own].prove(&proved::of_loop(activations, id, own), &total);
            }
        }
        let recursions = recursions::find(program, &reach, &stated, activations.as_ref());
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
            recursions,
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

    fn loop_bounds(&self) -> impl Iterator<Item = &LoopBound> {
        self.bounds.iter().flatten().flat_map(LoopBound::each)
    }

    /// Each recursion that has a bound, with that bound and its origin.
    pub(super) fn bounded_recursions(&self) -> impl Iterator<Item = (&Recursion, u64, Annotation)> {
        self.recursions
            .iter()
            .filter_map(|it| it.bound.as_ref().ok().map(|&(max, fact)| (it, max, fact)))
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
            Annotation::Proof => "the value analysis".to_owned(),
        }
    }

    /// For each stated bound that is below what its loop is proved to do, a sentence that says so.
    pub(crate) fn overruled(&self) -> BTreeSet<String> {
        let sentence = |bound: &LoopBound| {
            let (stated, sure) = (bound.overruled.as_ref()?, bound.proof.as_ref()?.sure);
            let (origins, position, max) =
                (self.origins(&stated.used), &bound.position, stated.max);
            Some(format!(
                "the loop {position} repeats {sure} times, but {origins} allows only {max}"
            ))
        };
        self.loop_bounds().filter_map(sentence).collect()
    }

    /// Where each general loop bound stands that fits no loop.
    pub(crate) fn unused_facts(&self) -> Vec<String> {
        let mut used: BTreeSet<_> = self.loop_bounds().flat_map(|it| &it.facts).copied().collect();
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
        for bound in self.loop_bounds() {
            let per_entry = bound.per_entry.iter().filter(|_| !bound.is_proved());
            used.extend(per_entry.chain(&bound.per_call).flat_map(|it| &it.used));
            used.extend(bound.totals.iter().map(|&fact| Annotation::Fact(fact)));
        }
        used.extend(self.bounded_recursions().map(|(.., origin)| origin));
        used.remove(&Annotation::Proof);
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
                Claim::Recursion { max: Some(max) } => {
                    let own = self.bounded_recursions().find(|it| it.2 == annotation);
                    let partners = own.and_then(|it| it.0.scope(self.program));
                    format!(
                        "recursion {max}{}",
                        partners.map_or(String::new(), |it| format!(", {it}"))
                    )
                }
                _ => String::new(),
            },
            Annotation::Proof => unreachable!("a proof is no assumption"),
            Annotation::Library => {
                let bounds = self.loop_bounds().filter(|it| {
                    !it.is_proved()
                        && it.per_entry.as_ref().is_ok_and(|it| it.used.contains(&annotation))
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
