//! The error that asks for each loop and recursion that lacks a bound.

use std::collections::{BTreeMap, BTreeSet};

use super::SourceFacts;
use super::loop_bounds::LoopBound;
use super::network::{Network, Stretch};
use super::restrictions::Restrictions;
use crate::error::{Error, ErrorKind};
use crate::program::{AccessId, FunctionId};

const ADVICE: &str = "\
put these lines in a file for --facts, each with a number for `?`: how often the loop goes back
to its start for each entry, or how often the function runs for each call from outside";

pub(super) fn missing_bounds(
    network: &Network,
    loops: &BTreeMap<FunctionId, Vec<LoopBound>>,
    restrictions: &Restrictions,
    sources: &SourceFacts,
) -> Error {
    let program = network.program;
    // The lines of a facts file, each with whether some restriction may already cover it.
    let mut lines = BTreeSet::new();
    let restricted =
        network.bodies.iter().filter(|body| restrictions.bounded.contains(&body.entries));
    let restricted: BTreeSet<_> =
        restricted.filter_map(|body| restrictions.recursion(body.id)).collect();
    let (mut unread, mut calls_back) = (BTreeSet::new(), false);
    for body in &network.bodies {
        let name = restrictions.name(body);
        calls_back |= name.starts_with("<external");
        let mut comment = |access: Option<AccessId>| {
            let place = access.and_then(|access| program[access].place).map(|place| program[place]);
            unread.extend(
                place
                    .filter(|place| sources.0[place.file.index()].is_none())
                    .map(|place| place.file),
            );
            place.map_or(String::new(), |place| {
                format!("  // {}:{}", program[place.file], place.line)
            })
        };
        for (own, bound) in loops[&body.id]
            .iter()
            .enumerate()
            .filter(|(_, bound)| bound.repetitions.is_none() && bound.totals.is_empty())
        {
            let is_covered = body.within(own).any(|it| restrictions.bounded.contains(&it.count));
            lines.insert((
                is_covered,
                format!("loop {} ?;{}", bound.position, comment(bound.first)),
            ));
        }
        if let Some(recursion) = restrictions.recursion(body.id).filter(|_| !name.starts_with('<'))
        {
            let first = body.stretches.iter().flat_map(Stretch::accesses).next();
            lines.insert((
                restricted.contains(&recursion),
                format!("recursion {name:?} ?;{}", comment(first)),
            ));
        }
    }
    let is_covered = lines.first().is_some_and(|line| line.0);
    let lines: Vec<_> =
        lines.into_iter().filter(|line| line.0 == is_covered).map(|line| line.1).collect();
    let mut help = vec![ADVICE.to_owned()];
    let count = lines.len();
    help.extend(lines);
    help.extend(
        restrictions.unused.iter().map(|why| format!("// unused flow restriction at {why}")),
    );
    help.extend(
        unread.into_iter().map(|file| {
            format!("// no pragmas were read from {}; see --source-root", program[file])
        }),
    );
    help.extend(calls_back.then(|| {
        "// code outside the input may call back without end; see --external ignore".to_owned()
    }));
    let message = if count == 1 {
        "1 loop or recursion has no bound".to_owned()
    } else {
        format!("{count} loops or recursions have no bound")
    };
    Error::new(ErrorKind::Usage, message).with_help(help.join("\n"))
}
