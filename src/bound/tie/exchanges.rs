//! The loop statements whose places the compiler may have exchanged.
//!
//! It does so only in a nest with one chain of loops, no call and no other way out.

use std::collections::BTreeSet;

use super::Tying;
use super::scopes::ScopeId;
use crate::facts::pragmas::LoopKind;
use crate::program::{Action, Optimisation};

#[derive(Default)]
pub(super) struct Exchanges {
    /// The scopes around a call that is a witness.
    calling: BTreeSet<ScopeId>,
    /// Those around an instruction.
    placed: BTreeSet<ScopeId>,
    /// Those that drive a loop.
    pub(super) driving: BTreeSet<ScopeId>,
    /// For each scope, whether it is plain and the drivers within it lie one inside the other.
    is_plain_chain: Vec<bool>,
    /// The answer for each scope.
    nests: Vec<Vec<ScopeId>>,
}

impl Exchanges {
    /// The drivers of `tying` are known.
    pub(super) fn new(tying: &Tying<'_, '_, '_>) -> Self {
        let Tying { code, scopes, drivers, .. } = tying;
        let around = |inner: BTreeSet<_>| inner.into_iter().flat_map(|it| scopes.outwards(it));
        let calls = code.edges.iter().filter(|edge| matches!(edge.action, Action::Call(_)));
        let owners = calls.filter_map(|edge| Some(code.witnesses[edge.from.index()]?.owner));
        Exchanges {
            calling: around(owners.collect()).collect(),
            placed: around(code.scopes.iter().flatten().copied().collect()).collect(),
            driving: drivers.iter().flat_map(|it| &it.scopes).copied().collect(),
            is_plain_chain: Vec::new(),
            nests: Vec::new(),
        }
    }

    /// `scope`, and the loop statements around and within it that may have taken its place.
    pub(super) fn of(&self, scope: ScopeId) -> &[ScopeId] {
        &self.nests[scope.index()]
    }
}

impl Tying<'_, '_, '_> {
    /// Has [`Exchanges::of`] know the scopes that were added since the last time.
    pub(super) fn find_exchanges(&mut self) {
        for scope in self.scopes.since(self.exchanges.nests.len()) {
            // The scopes around it come before it.
            self.exchanges.is_plain_chain.push(self.is_plain(scope) && self.is_chain(scope));
            let nest = self.exchangeable(scope);
            self.exchanges.nests.push(nest);
        }
    }

    /// Whether `scope` is a loop statement with no call and no other way out, in code whose loops
    /// may be exchanged.
    fn is_plain(&self, scope: ScopeId) -> bool {
        self.optimisation == Optimisation::Interchanging
            && !self.exchanges.calling.contains(&scope)
            && self.statement(scope).is_some_and(|it| {
                !it.has_exits || matches!(it.kind, LoopKind::Macro | LoopKind::Macros)
            })
    }

    fn is_chain(&self, outer: ScopeId) -> bool {
        let inner = self.exchanges.driving.iter().filter(|&&it| self.scopes.contains(outer, it));
        let deepest = inner.clone().max_by_key(|&&it| self.scopes.depth(it));
        deepest.is_none_or(|&last| inner.clone().all(|&it| self.scopes.contains(it, last)))
    }

    fn exchangeable(&self, scope: ScopeId) -> Vec<ScopeId> {
        let Exchanges { placed, is_plain_chain, .. } = &self.exchanges;
        if !is_plain_chain[scope.index()] {
            return vec![scope];
        }
        let around = self.scopes.outwards(scope).filter(|&it| self.statement(it).is_some());
        let around = around.take_while(|it| is_plain_chain[it.index()]);
        let is_within =
            |&it: &ScopeId| it != scope && self.scopes.contains(scope, it) && self.is_plain(it);
        around.chain(placed.iter().copied().filter(is_within)).collect()
    }
}
