//! Bounds that relate counts from different places: flow restrictions, and facts on recursion.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::Annotations;
use super::network::{Body, Network, call_components};
use super::simplex::{Constraint, Terms, Variable};
use super::tie::{SourceFacts, holds};
use crate::load::pragmas::{Spot, Sum};
use crate::load::{Claim, Position};
use crate::program::contexts::Sensitivity;
use crate::program::reach::Reach;
use crate::program::{AccessId, FileId, FunctionId, Program, without_context};

pub(super) struct Restrictions<'a> {
    network: &'a Network<'a>,
    plain: &'a Program,
    /// For each function, the one of the program without contexts that it is a copy of.
    originals: FxHashMap<FunctionId, FunctionId>,
    /// For each of those, its component of the call graph if it is recursive.
    recursions: Vec<Option<u32>>,
    pub(super) constraints: Vec<Constraint>,
    /// The counts that some restriction bounds.
    pub(super) bounded: BTreeSet<Variable>,
    /// The names in pragmas that were taken to mean a function of a longer name.
    pub(super) renamed: BTreeSet<(String, &'a str)>,
    /// Why a pragma was of no use, each with its place.
    pub(super) unused: Vec<String>,
}

impl<'a> Restrictions<'a> {
    pub(super) fn new(network: &'a Network<'a>, annotations: &Annotations<'a>) -> Self {
        let Annotations { plain, facts, sources, sensitivity } = *annotations;
        let ids: FxHashMap<_, _> = plain
            .functions
            .iter()
            .map(|function| function.name.as_str())
            .zip((0..).map(FunctionId))
            .collect();
        let original = |body: &Body| {
            let name = without_context(&network.program[body.id].name);
            (body.id, if sensitivity == Sensitivity::default() { body.id } else { ids[name] })
        };
        let (callees, components) = call_components(plain, &Reach::new(plain));
        let mut all = Restrictions {
            network,
            plain,
            originals: network.bodies.iter().map(original).collect(),
            recursions: (0..callees.len() as u32)
                .map(|id| components.is_cyclic(&callees, id).then(|| components.of[id as usize]))
                .collect(),
            constraints: Vec::new(),
            bounded: BTreeSet::new(),
            renamed: BTreeSet::new(),
            unused: Vec::new(),
        };
        for fact in &facts.all {
            if let (Claim::Recursion { max: Some(max) }, Position::Symbol { name, offset: 0 }) =
                (&fact.claim, &fact.at)
            {
                ids.get(name.as_str())
                    .iter()
                    .for_each(|&&function| all.bound_recursion(function, *max));
            }
        }
        for (pragmas, path) in sources.0.iter().zip(&plain.files) {
            for restriction in pragmas.iter().flat_map(|pragmas| &pragmas.restrictions) {
                let smaller = all.sum(&restriction.smaller, sources, 1);
                match (smaller, all.sum(&restriction.larger, sources, -1)) {
                    (Ok(smaller), Ok(larger)) => all.add(smaller, larger, 0),
                    (Err(name), _) | (_, Err(name)) => {
                        let why = "is no marker or function that can be counted in this code";
                        all.unused.push(format!("{path}:{}: `{name}` {why}", restriction.line));
                    }
                }
            }
        }
        all
    }

    fn add(&mut self, mut smaller: Terms, larger: Terms, limit: i128) {
        self.bounded.extend(smaller.iter().map(|term| term.0));
        smaller.extend(larger);
        self.constraints.push(Constraint { terms: smaller, limit, defines: None });
    }

    /// The name of the function that `body` is a copy of.
    pub(super) fn name(&self, body: &Body) -> &'a str {
        &self.plain[self.originals[&body.id]].name
    }

    /// The recursion that a function is part of.
    pub(super) fn recursion(&self, function: FunctionId) -> Option<u32> {
        self.recursions[self.originals[&function].index()]
    }

    fn bound_recursion(&mut self, function: FunctionId, max: u64) {
        let (bodies, Some(own)) = (&self.network.bodies, self.recursions[function.index()]) else {
            return;
        };
        let entries = bodies
            .iter()
            .filter(|body| self.originals[&body.id] == function)
            .map(|body| (body.entries, 1));
        let outside = bodies
            .iter()
            .filter(|body| self.recursion(body.id) != Some(own))
            .flat_map(|body| &body.stretches);
        let calls = outside.flat_map(|stretch| {
            stretch
                .callees()
                .filter(|&callee| self.recursion(callee) == Some(own))
                .map(|_| (stretch.count, -i128::from(max)))
        });
        let limit =
            if self.recursion(self.network.program.entry) == Some(own) { max.into() } else { 0 };
        self.add(entries.collect(), calls.collect(), limit);
    }

    /// The terms of one side. They may count too little if `sign` is 1, and too much if it is -1.
    fn sum<'s>(
        &mut self,
        sum: &'s Sum,
        sources: &SourceFacts,
        sign: i128,
    ) -> Result<Terms, &'s str> {
        let mut terms = Terms::new();
        for (factor, name) in sum {
            let files = sources.0.iter().zip((0..).map(FileId));
            let markers = files.flat_map(|(pragmas, file)| {
                pragmas
                    .iter()
                    .flat_map(|pragmas| &pragmas.markers)
                    .map(move |marker| (file, marker))
            });
            let counts = match markers.filter(|(_, marker)| marker.0 == *name).collect::<Vec<_>>()[..]
            {
                [] => {
                    let function = self.function(name, sign);
                    self.entries(function.unwrap_or(name), sign)
                }
                [(file, (_, extent))] => self.arrivals(file, extent, sign),
                _ => Vec::new(),
            };
            if counts.is_empty() {
                return Err(name);
            }
            terms.extend(counts.into_iter().map(|count| (count, sign * i128::from(*factor))));
        }
        Ok(terms)
    }

    /// The function meant by a `name` that none has, on the smaller side: the only recursive one
    /// whose name ends so, case and underscores aside. Suites prefix their names, but not in pragmas.
    fn function(&mut self, name: &str, sign: i128) -> Option<&'a str> {
        let plain = |name: &str| name.replace('_', "").to_lowercase();
        let recursive = self.network.bodies.iter().filter(|body| self.recursion(body.id).is_some());
        let names: BTreeSet<_> = recursive
            .map(|body| self.name(body))
            .filter(|own| plain(own).ends_with(&plain(name)))
            .collect();
        let is_unknown =
            sign > 0 && self.plain.functions.iter().all(|function| function.name != name);
        let only = *names.first().filter(|_| is_unknown && names.len() == 1)?;
        self.renamed.insert((name.to_owned(), only));
        Some(only)
    }

    fn entries(&self, name: &str, sign: i128) -> Vec<Variable> {
        let is_named = |body: &&Body| {
            self.name(body)
                .strip_prefix(name)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('<'))
        };
        // A call that was inlined would be missing.
        let is_whole = sign > 0 || self.plain.places.iter().all(|place| place.inlined_at.is_none());
        self.network
            .bodies
            .iter()
            .filter(|body| is_whole && is_named(body))
            .map(|body| body.entries)
            .collect()
    }

    /// The counts of the ways into a statement. To count no more than it runs, all must lead to one
    /// instruction.
    fn arrivals(&self, file: FileId, extent: &RangeInclusive<Spot>, sign: i128) -> Vec<Variable> {
        let program = self.network.program;
        let is_inside = |access: AccessId| {
            program
                .frames(&program[access])
                .any(|place| place.file == file && holds(extent, &place))
        };
        let (mut counts, mut starts) = (Vec::new(), BTreeSet::new());
        let stretches = self.network.bodies.iter().flat_map(|body| {
            // The nodes that a path gets to from outside the statement.
            let mut entered = BTreeSet::from([program[body.id].entry]);
            let mut known = 0;
            while std::mem::replace(&mut known, entered.len()) < entered.len() {
                for stretch in &body.stretches {
                    let last = stretch.accesses().next_back();
                    if last.map_or(entered.contains(&stretch.from()), |last| !is_inside(last)) {
                        entered.extend(stretch.to);
                    }
                }
            }
            body.stretches.iter().map(move |stretch| (stretch, !entered.contains(&stretch.from())))
        });
        for (stretch, mut was_inside) in stretches {
            for access in stretch.accesses() {
                if is_inside(access) & !std::mem::replace(&mut was_inside, is_inside(access)) {
                    counts.push(stretch.count);
                    starts.insert(program[access].address);
                }
            }
        }
        if sign > 0 && starts.len() > 1 { Vec::new() } else { counts }
    }
}
