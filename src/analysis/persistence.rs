//! Persistence as a part of a result.

use std::cell::LazyCell;

use rustc_hash::FxHashMap;

use super::flow::Flow;
use super::run::Run;
use super::scopes::{Scope, Scopes};
use super::{Class, Phase, exact};
use crate::error::Result;
use crate::program::reach::Reach;
use crate::program::{AccessId, Program};

/// For each access that can miss, the outermost scope in which its block misses at most once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Persistence {
    pub(crate) scopes: Vec<Option<Scope>>,
    /// What people call each scope that occurs.
    pub(crate) names: FxHashMap<Scope, String>,
}

impl Scope {
    pub(crate) fn kind(self) -> &'static str {
        match self {
            Scope::Run => "run",
            Scope::Call(_) => "call",
            Scope::Loop(..) => "loop",
        }
    }
}

impl Persistence {
    pub(super) fn new(
        program: &Program,
        flow: &Flow,
        run: &Run,
        decisions: &[(Class, Option<Phase>)],
    ) -> Result<Self> {
        let all = Scopes::new(program, flow)?;
        let can_miss = |access: AccessId| {
            !matches!(decisions[access.index()].0, Class::AlwaysHit | Class::Unreachable)
        };
        let scopes = exact::find_scopes(flow, run, &all, can_miss);
        let (mut names, mut edges_from) = (FxHashMap::default(), FxHashMap::default());
        let reach = LazyCell::new(|| Reach::new(program));
        for &scope in scopes.iter().flatten() {
            names.entry(scope).or_insert_with(|| match scope {
                Scope::Run => "the whole run".to_owned(),
                Scope::Call(function) => format!("a call of {}", program.routine_name(function)),
                Scope::Loop(function, own) => {
                    let edges_from = edges_from
                        .entry(function)
                        .or_insert_with(|| program[function].edges_from());
                    let loops = &all.loops[function.index()];
                    let first = loops.first_access(own, &program[function].edges, edges_from);
                    let number = || loops.number(own, program, &reach, function).to_string();
                    let place = first.map_or_else(number, |access| program.whereabouts(access));
                    format!("loop {place} in {}", program.routine_name(function))
                }
            });
        }
        Ok(Persistence { scopes, names })
    }
}
