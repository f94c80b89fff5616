//! The error that asks for the loops and recursions that lack a bound, and says why they do.

use std::collections::BTreeSet;

use super::limits::Limits;
use super::loop_bounds::LoopBound;
use super::recursions::Recursion;
use super::restrictions::Count;
use crate::error::{Error, ErrorKind};
use crate::program::loops::LoopId;
use crate::program::{AccessId, FunctionId};

const ADVICE: &str = "\
put these lines in a file for --facts, each with a number for `?`: how often the loop goes back
to its start for each entry, or how often the function runs for each call from outside";
const CALLBACKS: &str = "\
code outside the input may call back without end: if it does not, give --external ignore; or else";

/// A line of a facts file to fill in.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Request {
    /// Whether some other bound may already cover it.
    is_covered: bool,
    address: u64,
    line: String,
}

impl Limits<'_> {
    pub(super) fn missing(&self) -> Error {
        let program = self.program;
        let functions = (0..program.functions.len()).map(FunctionId::new);
        let functions = functions.filter(|&id| self.reach.rank(id, program[id].entry).is_some());
        let mut requests = BTreeSet::new();
        for id in functions.clone() {
            requests.extend(self.loop_requests(id));
        }
        requests.extend(self.recursion_requests());
        let is_covered = requests.first().is_some_and(|request| request.is_covered);
        requests.retain(|request| request.is_covered == is_covered);
        let message = match requests.len() {
            1 => "1 loop or recursion has no bound".to_owned(),
            count => format!("{count} loops or recursions have no bound"),
        };

        let calls_back = functions.into_iter().any(|id| program[id].name.starts_with("<external"));
        let mut help = Vec::from_iter(calls_back.then(|| CALLBACKS.to_owned()));
        help.push(ADVICE.to_owned());
        help.extend(requests.into_iter().map(|request| request.line));
        help.extend(
            self.unused_facts().iter().map(|it| format!("// the fact at {it} fits no loop")),
        );
        let unused = self.unused_restrictions().into_iter();
        help.extend(unused.map(|why| format!("// unused flow restriction at {why}")));
        Error::new(ErrorKind::Usage, message).with_help(help.join("\n"))
    }

    fn loop_requests(&self, id: FunctionId) -> impl Iterator<Item = Request> {
        let loops = &self.loops[id.index()];
        let open = loops.ids().zip(&self.bounds[id.index()]);
        let open = open.flat_map(|(own, bound)| bound.each().map(move |it| (own, it)));
        open.filter(|(_, it)| it.least().is_none() && it.totals.is_empty()).map(
            move |(own, bound)| {
                let covers = |count: &Count| match *count {
                    Count::Repetitions(function, inner) => function == id && inner == own,
                    Count::Departures(function, node) => {
                        function == id && loops.contains(own, node)
                    }
                    _ => false,
                };
                let comment = self.comment(self.loop_place(id, own, bound), &self.reason(bound));
                Request {
                    is_covered: self.restrictions.bounded.iter().any(covers),
                    address: bound.first.map_or(u64::MAX, |access| self.program[access].address),
                    line: format!("loop {} ?;{comment}", bound.position),
                }
            },
        )
    }

    /// The file and line by which people know a loop.
    pub(super) fn loop_place(
        &self,
        id: FunctionId,
        own: LoopId,
        bound: &LoopBound,
    ) -> Option<(usize, u32)> {
        let statement = bound.drivers.first().map(|&it| (it.0, self.graph.statement(it).line));
        statement.or(self.place(bound.first)).or_else(|| {
            self.program.places.first()?;
            let mut inside =
                self.program[id].edges.iter().filter(|it| self.loops[id].holds(own, it));
            inside.find_map(|edge| self.place(edge.action.access()))
        })
    }

    /// Why a loop has no bound: by its values, and by what is stated.
    pub(super) fn reason(&self, bound: &LoopBound) -> String {
        let by_values = bound.proof.as_ref().and_then(|proof| proof.max.clone().err());
        match (by_values, self.stated_reason(bound)) {
            (None, stated) => stated,
            (Some(why), stated) if stated.is_empty() => why.to_string(),
            (Some(why), stated) => format!("{why}; {stated}"),
        }
    }

    fn stated_reason(&self, bound: &LoopBound) -> String {
        let partial = bound.facts.iter().find(|&&fact| fact >= self.general_facts);
        match (partial, &bound.per_entry) {
            (Some(&fact), _) => format!(
                "the fact at {} holds in one context only, and a bound must hold in all",
                self.facts[fact].origin
            ),
            (None, Err(doubt)) => doubt.explain(&bound.drivers, &self.graph, &|it| self.path(it)),
            (None, Ok(_)) => String::new(),
        }
    }

    fn recursion_requests(&self) -> impl Iterator<Item = Request> {
        let is_bounded = |it: &&Recursion| {
            it.bound.is_ok() || self.restrictions.bounded.contains(&Count::Entries(it.function))
        };
        let covered: BTreeSet<_> =
            self.recursions.iter().filter(is_bounded).map(|it| it.component).collect();
        self.recursions.iter().filter_map(move |recursion| {
            let (function, name) =
                (&self.program[recursion.function], recursion.bound.as_ref().err()?);
            let first = function.edges.iter().find_map(|edge| edge.action.access());
            let why = self.recursion_reason(recursion);
            Some(Request {
                is_covered: covered.contains(&recursion.component),
                address: first.map_or(u64::MAX, |access| self.program[access].address),
                line: format!("recursion {name:?} ?;{}", self.comment(self.place(first), &why)),
            })
        })
    }

    pub(super) fn recursion_reason(&self, recursion: &Recursion) -> String {
        let own = &self.program[recursion.function].name;
        match recursion.scope(self.program) {
            _ if recursion.bound.as_ref().is_err_and(|name| name != own) => {
                format!("it may share its code with `{own}`")
            }
            scope => scope.map_or(String::new(), |scope| format!("count its runs {scope}")),
        }
    }

    pub(super) fn place(&self, access: Option<AccessId>) -> Option<(usize, u32)> {
        let place = self.program.frames(&self.program[access?]).next()?;
        Some((place.file.index(), place.line))
    }

    fn comment(&self, place: Option<(usize, u32)>, why: &str) -> String {
        let place = place.map(|(file, line)| format!("{}:{line}", self.path(file)));
        let parts: Vec<_> =
            place.as_deref().into_iter().chain([why]).filter(|it| !it.is_empty()).collect();
        if parts.is_empty() { String::new() } else { format!("  // {}", parts.join(": ")) }
    }
}
