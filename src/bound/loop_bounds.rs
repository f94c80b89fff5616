//! How often each loop can repeat: from facts, else from pragmas, else as library arithmetic.

use rustc_hash::FxHashMap;

use super::Annotations;
use super::names::{Match, Names};
use super::network::{Body, Stretch};
use super::tie::{SourceFacts, SourceLoopId, Tie};
use crate::load::{Claim, Fact, Position};
use crate::place;
use crate::program::loops::LoopId;
use crate::program::{AccessId, Program};

/// Where a bound comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Fact,
    Pragma,
    Library,
}

#[derive(Clone, Debug, Default)]
pub(super) struct LoopBound {
    /// How often the loop goes back to its head for each entry.
    pub(super) repetitions: Option<(u64, Origin)>,
    /// The facts that bound its repetitions in the whole run, by their index.
    pub(super) totals: Vec<usize>,
    /// How a facts file names it.
    pub(super) position: String,
    pub(super) first: Option<AccessId>,
    /// Its statement, if that is known.
    pub(super) source: Option<SourceLoopId>,
    /// All facts that fit it.
    pub(super) facts: Vec<usize>,
}

pub(super) struct LoopBounds<'a> {
    program: &'a Program,
    /// Those for every context, and from `general` on those for some.
    facts: Vec<&'a Fact>,
    general: usize,
    sources: &'a SourceFacts,
    /// The indices of the facts about each source line.
    by_line: FxHashMap<u32, Vec<usize>>,
    names: Names<'a>,
}

impl<'a> LoopBounds<'a> {
    pub(super) fn new(program: &'a Program, annotations: &Annotations<'a>) -> Self {
        let Annotations { facts, sources, .. } = *annotations;
        let general = facts.all.len();
        let facts: Vec<_> = facts.all.iter().chain(&facts.partial).collect();
        let names = Names::new(annotations, &facts);
        let mut by_line = FxHashMap::<_, Vec<_>>::default();
        for (index, fact) in facts.iter().enumerate() {
            if let Position::Source { line, .. } = fact.at {
                by_line.entry(line).or_default().push(index);
            }
        }
        LoopBounds { program, facts, general, sources, by_line, names }
    }

    pub(super) fn of(&self, body: &Body, function: &str) -> Vec<LoopBound> {
        let ties = self.sources.tie(self.program, body);
        ties.into_iter()
            .enumerate()
            .map(|(own, tie)| self.bound(body, function, own, tie))
            .collect()
    }

    fn bound(&self, body: &Body, function: &str, own: LoopId, tie: Option<Tie>) -> LoopBound {
        let program = self.program;
        let first = body.loops.first_access(own, &program[body.id].edges, &body.edges_from);
        let (position, named) = match first.map(|access| &program[access]) {
            Some(head) => (self.names.position(head), self.names.facts_at(head)),
            None => {
                let id = format!("{function}#{own}");
                (format!("{id:?}"), self.names.facts_on(&id).collect())
            }
        };
        let by_line = tie.iter().flat_map(|tie| self.facts_on_line(tie));
        let by_line = by_line.map(|fact| Match { fact, is_doubtful: false });
        let (source, found) =
            (tie.as_ref().map(|tie| tie.source), Vec::from_iter(named.into_iter().chain(by_line)));
        let facts = found.iter().map(|found| found.fact).collect();
        let (mut given, mut at_least, mut totals) = (None, None, Vec::new());
        for Match { fact, is_doubtful } in found {
            if let Claim::Loop { max, total } = self.facts[fact].claim {
                // In OTAWA a bound for one context overrides the general one, which must therefore cover it.
                let only_raises = is_doubtful || fact >= self.general;
                let known = if only_raises { &mut at_least } else { &mut given };
                *known = max.max(*known);
                totals.extend(total.map(|total| (fact, total, only_raises)));
            }
        }
        let largest = totals.iter().map(|&(_, total, _)| total).max();
        totals.retain(|&(_, total, only_raises)| !only_raises && Some(total) == largest);
        let totals = totals.into_iter().map(|(fact, ..)| fact).collect();
        let repetitions = given.map(|max| (max, Origin::Fact));
        let repetitions = repetitions.or_else(|| Some((self.by_pragmas(&tie?)?, Origin::Pragma)));
        let repetitions =
            repetitions.or_else(|| Some((self.as_library(body, own)?, Origin::Library)));
        let repetitions = repetitions.map(|(max, origin)| {
            at_least.filter(|&more| more > max).map_or((max, origin), |more| (more, Origin::Fact))
        });
        LoopBound { repetitions, totals, position, first, source, facts }
    }

    /// A fact on a source line is about the one loop statement that starts there.
    fn facts_on_line(&self, tie: &Tie) -> impl Iterator<Item = usize> {
        let (file, line) = (tie.source.0, self.sources[tie.source].line);
        let is_alone = |_: &&Vec<usize>| {
            let loops = self.sources.0[file.index()].iter().flat_map(|pragmas| &pragmas.loops);
            tie.absorbed.is_empty() && loops.filter(|other| other.line == line).count() == 1
        };
        let on_line = self.by_line.get(&line).filter(is_alone).into_iter().flatten().copied();
        on_line.filter(move |&index| {
            matches!(&self.facts[index].at, Position::Source { file: wanted, .. }
                if place::is_file(&self.program[file], wanted))
        })
    }

    /// A loop goes back at most once for each run of its body, wherever the compiler put its test.
    fn by_pragmas(&self, tie: &Tie) -> Option<u64> {
        let own = &self.sources[tie.source];
        let rounds = own.max?.checked_add(u64::from(!own.is_do))?;
        let rounds = tie.absorbed.iter().try_fold(rounds, |rounds, &inner| {
            rounds.checked_mul(self.sources[inner].max?.checked_add(1)?)
        })?;
        Some(rounds.saturating_sub(1))
    }

    fn as_library(&self, body: &Body, own: LoopId) -> Option<u64> {
        let accesses = body.within(own).flat_map(Stretch::accesses);
        let widths =
            accesses.map(|access| operand_bits(&self.program[self.program[access].routine].symbol));
        widths.collect::<Option<Vec<_>>>()?.into_iter().max()
    }
}

/// For an arithmetic routine of the compiler's support library, the width of its widest operand.
///
/// Their loops shift an operand by at least one bit each time round.
fn operand_bits(symbol: &str) -> Option<u64> {
    const OPERATIONS: [&str; 18] = [
        "add", "sub", "mul", "div", "udiv", "mod", "umod", "divmod", "udivmod", "clz", "ctz",
        "extend", "trunc", "fix", "fixuns", "float", "floatun", "cmp",
    ];
    if let Some(name) = symbol.strip_prefix("__aeabi_") {
        return ["add", "sub", "mul", "div", "divmod", "2f", "2d"]
            .iter()
            .any(|end| name.ends_with(end))
            .then_some(64);
    }
    let name = symbol.strip_prefix("__")?.trim_end_matches(['2', '3', '4']);
    let bits = |mode: &[u8]| match mode {
        b"si" | b"sf" => Some(32),
        b"di" | b"df" => Some(64),
        _ => None,
    };
    let modes = OPERATIONS.iter().filter_map(|operation| name.strip_prefix(operation));
    modes
        .filter_map(|modes| {
            modes.as_bytes().chunks(2).map(bits).collect::<Option<Vec<_>>>()?.into_iter().max()
        })
        .next()
}
