//! What facts and pragmas state about each loop statement of the source.

use rustc_hash::FxHashMap;

use super::call_graph::{CallGraph, Definition, Statement};
use super::names::Match;
use super::twins::Twins;
use crate::facts::pragmas::LoopKind;
use crate::facts::{Claim, Fact, Facts, Position};
use crate::place;

/// Something that the user has stated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Annotation {
    /// An index into the general facts, and then into those for some contexts.
    Fact(usize),
    Pragma(Statement),
    /// The rule for the compiler's arithmetic routines.
    Library,
    /// No statement, but the value analysis.
    Proof,
}

/// What all the facts about one loop come to.
#[derive(Default)]
pub(super) struct Claimed {
    /// The largest bound of those that are sure to be about it, with its fact.
    max: Option<(u64, usize)>,
    /// The largest of the others.
    at_least: Option<(u64, usize)>,
    /// The facts that bound its repetitions in the whole run.
    pub(super) totals: Vec<usize>,
}

impl Claimed {
    /// The bound of the facts, or else `otherwise`. A doubtful fact raises either.
    pub(super) fn or<T>(
        &self,
        otherwise: impl FnOnce() -> Option<(u64, T)>,
        of_fact: impl Fn(usize) -> T,
    ) -> Option<(u64, T)> {
        let bound = self.max.map(|(max, fact)| (max, of_fact(fact))).or_else(otherwise)?;
        let raised = self.at_least.filter(|more| more.0 > bound.0);
        Some(raised.map_or(bound, |(max, fact)| (max, of_fact(fact))))
    }
}

pub(super) struct Stated<'g, 'a> {
    pub(super) graph: &'g CallGraph<'a>,
    pub(super) twins: &'g Twins,
    /// Those for every context, and from `general` on those for some.
    pub(super) facts: Vec<&'a Fact>,
    pub(super) general: usize,
    /// The indices of the facts about each source line.
    by_line: FxHashMap<u32, Vec<usize>>,
    /// The lowest general bound of each recursive function, with its fact.
    recursions: FxHashMap<&'a str, (u64, usize)>,
}

impl<'g, 'a> Stated<'g, 'a> {
    pub(super) fn new(graph: &'g CallGraph<'a>, twins: &'g Twins, facts: &'a Facts) -> Self {
        let (general, facts) = (facts.all.len(), Vec::from_iter(facts.iter()));
        let mut by_line = FxHashMap::<_, Vec<_>>::default();
        let mut recursions = FxHashMap::default();
        for (index, &fact) in facts.iter().enumerate() {
            match (&fact.at, &fact.claim) {
                (&Position::Source { line, .. }, _) => by_line.entry(line).or_default().push(index),
                (Position::Symbol { name, offset: 0 }, &Claim::Recursion { max: Some(max) })
                    if index < general =>
                {
                    let lowest = recursions.entry(name.as_str()).or_insert((max, index));
                    *lowest = (max, index).min(*lowest);
                }
                _ => {}
            }
        }
        Stated { graph, twins, facts, general, by_line, recursions }
    }

    pub(super) fn claimed(&self, matches: impl IntoIterator<Item = Match>) -> Claimed {
        let (mut claimed, mut totals) = (Claimed::default(), Vec::new());
        for Match { fact, is_doubtful } in matches {
            if let Claim::Loop { max, total } = self.facts[fact].claim {
                // In OTAWA a bound for one context overrides the general one, which must therefore cover it.
                let only_raises = is_doubtful || fact >= self.general;
                let known = if only_raises { &mut claimed.at_least } else { &mut claimed.max };
                *known = max.map(|max| (max, fact)).max(*known);
                totals.extend(total.map(|total| (fact, total, only_raises)));
            }
        }
        let largest = totals.iter().map(|&(_, total, _)| total).max();
        totals.retain(|&(_, total, only_raises)| !only_raises && Some(total) == largest);
        claimed.totals = totals.into_iter().map(|(fact, ..)| fact).collect();
        claimed
    }

    /// A fact on a source line is about the one loop statement that starts there.
    pub(super) fn facts_on(&self, statement: Statement) -> Vec<Match> {
        let (file, line) = (statement.0, self.graph.statement(statement).line);
        let kind = self.graph.statement(statement).kind;
        let is_one = matches!(kind, LoopKind::TestFirst | LoopKind::Do | LoopKind::Macro);
        let Some(on_line) = self.by_line.get(&line).filter(|_| is_one) else { return Vec::new() };
        let loops = self.graph.outlines.get(file).into_iter().flat_map(|outline| &outline.loops);
        let is_alone = loops.filter(|other| other.line == line).count() == 1;
        let is_here = |&&fact: &&usize| {
            matches!(&self.facts[fact].at, Position::Source { file: wanted, .. }
                if is_alone && place::is_file(&self.graph.outlines.files[file].0, wanted))
        };
        on_line.iter().filter(is_here).map(|&fact| Match { fact, is_doubtful: false }).collect()
    }

    /// How many rounds a loop starts at most for each entry. The last may end at its test.
    pub(super) fn rounds(&self, statement: Statement) -> Option<(u64, Annotation)> {
        let own = self.graph.statement(statement);
        let repetitions =
            if own.kind == LoopKind::Do { own.max.map(|it| it.max(1) - 1) } else { own.max };
        let by_pragma = || Some((repetitions?, Annotation::Pragma(statement)));
        let (max, by) = self.claimed(self.facts_on(statement)).or(by_pragma, Annotation::Fact)?;
        Some((max.checked_add(1)?, by))
    }

    /// The name of a twin whose loops may run longer than `rounds` in the code of `function`.
    pub(super) fn longer_twin(&self, function: Definition, rounds: u64) -> Option<&'g str> {
        let is_shorter = |it| self.rounds(it).is_some_and(|theirs| theirs.0 <= rounds);
        let is_harmless = |lost: &Vec<Definition>| {
            lost.iter().flat_map(|&function| self.graph.loops_of(function)).all(is_shorter)
        };
        let mut twins = self.twins.get(&function)?.iter();
        Some(&twins.find(|twin| !twin.lost.as_ref().is_some_and(is_harmless))?.name)
    }

    /// How often `name` runs at most for each call from outside its recursion, with the fact.
    pub(super) fn recursion(&self, name: &str) -> Option<(u64, usize)> {
        self.recursions.get(name).copied()
    }
}
