//! The loops and recursions that lack a bound, and the bounds that lack a loop.

use std::collections::{BTreeMap, BTreeSet};

use super::SourceFacts;
use super::loop_bounds::LoopBound;
use super::network::{Network, Stretch};
use super::restrictions::Restrictions;
use crate::error::{Error, ErrorKind};
use crate::load::{Claim, Facts};
use crate::program::{AccessId, FileId, FunctionId};

const ADVICE: &str = "\
put these lines in a file for --facts, each with a number for `?`: how often the loop goes back
to its start for each entry, or how often the function runs for each call from outside";
const CALLBACKS: &str = "\
code outside the input may call back without end: if it does not, give --external ignore; or else";

/// Where each general loop bound stands that fits none of `loops`.
pub(super) fn unused_facts(
    facts: &Facts,
    loops: &BTreeMap<FunctionId, Vec<LoopBound>>,
) -> Vec<String> {
    let used: BTreeSet<_> = loops.values().flatten().flat_map(|bound| &bound.facts).collect();
    let unused = facts.all.iter().enumerate().filter(|(index, fact)| {
        matches!(fact.claim, Claim::Loop { max, total } if max.or(total).is_some())
            && !used.contains(index)
    });
    unused.map(|(_, fact)| fact.origin.clone()).collect()
}

/// The error that asks for each bound that is missing.
pub(super) fn missing_bounds(
    network: &Network,
    loops: &BTreeMap<FunctionId, Vec<LoopBound>>,
    restrictions: &Restrictions,
    sources: &SourceFacts,
    unused_facts: &[String],
) -> Error {
    let program = network.program;
    let mut unread = BTreeSet::new();
    let mut comment = |place: Option<(FileId, u32)>| {
        let Some((file, line)) = place else { return String::new() };
        unread.extend(sources.0[file.index()].is_none().then_some(file));
        format!("  // {}:{line}", program[file])
    };
    let place_of = |access: Option<AccessId>| {
        program.frames(&program[access?]).next().map(|place| (place.file, place.line))
    };
    let restricted = network.bodies.iter().filter(|it| restrictions.bounded.contains(&it.entries));
    let restricted: BTreeSet<_> =
        restricted.filter_map(|it| restrictions.recursion(it.id)).collect();

    // The lines of a facts file, each with whether some restriction may already cover it.
    let mut lines = BTreeSet::new();
    for body in &network.bodies {
        for (own, bound) in loops[&body.id].iter().enumerate() {
            if bound.repetitions.is_none() && bound.totals.is_empty() {
                let is_covered =
                    body.within(own).any(|it| restrictions.bounded.contains(&it.count));
                let statement = bound.source.map(|source| (source.0, sources[source].line));
                let comment = comment(statement.or(place_of(bound.first)));
                lines.insert((is_covered, format!("loop {} ?;{comment}", bound.position)));
            }
        }
        let name = restrictions.name(body);
        if let Some(recursion) = restrictions.recursion(body.id).filter(|_| !name.starts_with('<'))
        {
            let comment =
                comment(place_of(body.stretches.iter().flat_map(Stretch::accesses).next()));
            lines.insert((
                restricted.contains(&recursion),
                format!("recursion {name:?} ?;{comment}"),
            ));
        }
    }
    let is_covered = lines.first().is_some_and(|line| line.0);
    lines.retain(|line| line.0 == is_covered);
    let message = match lines.len() {
        1 => "1 loop or recursion has no bound".to_owned(),
        count => format!("{count} loops or recursions have no bound"),
    };

    let calls_back = network.bodies.iter().any(|it| restrictions.name(it).starts_with("<external"));
    let mut help = Vec::from_iter(calls_back.then(|| CALLBACKS.to_owned()));
    help.push(ADVICE.to_owned());
    help.extend(lines.into_iter().map(|line| line.1));
    help.extend(unused_facts.iter().map(|origin| format!("// the fact at {origin} fits no loop")));
    help.extend(
        restrictions.unused.iter().map(|why| format!("// unused flow restriction at {why}")),
    );
    help.extend(unread.into_iter().map(|file| {
        let file = &program[file];
        format!(
            "// its pragmas, and facts on its lines, need the text of {file}; see --source-root"
        )
    }));
    Error::new(ErrorKind::Usage, message).with_help(help.join("\n"))
}
