//! Decides whether a loop of the code stays within one run of a scope.
//!
//! A round of an outer statement may leave no instruction: in `for (;;) { while (c) { if (b) break; } }`
//! the `break` can lead straight back to the inner test. So either each outer statement must show
//! its rounds by a branch of its own, or each way out of the inner one must leave the loop.

use super::Tying;
use super::scopes::ScopeId;
use super::witnesses::Witness;
use crate::program::loops::LoopId;
use crate::program::{Edge, Optimisation};

impl Tying<'_, '_, '_> {
    /// Whether all that happens from an entry of the loop to its exit lies in one run of `scope`.
    pub(super) fn stays_in(&self, own: LoopId, scope: ScopeId) -> bool {
        let is_inside =
            |inner: Option<ScopeId>| inner.is_none_or(|it| self.scopes.contains(scope, it));
        let decides_inside =
            self.edges(own).all(|it| is_inside(self.code.decisions[it.from.index()]));
        let lies_inside =
            || self.edges[own].iter().all(|&index| is_inside(self.code.scopes[index]));
        let mut around = self.scopes.outwards(scope).skip(1);
        if around.clone().all(|outer| !self.may_repeat(outer)) && self.is_known(own) {
            return true;
        } else if !decides_inside {
            return false;
        } else if around.all(|outer| self.shows_each_round(own, outer)) {
            return self.optimisation != Optimisation::None || lies_inside();
        }
        // A round of an outer scope may leave no trace, so each way out of this one must leave the loop.
        let Some(statement) = self.statement(scope) else { return false };
        let is_test = |it: Witness| it.is_test && it.owner == scope;
        let mut tests = self.edges(own).filter(|edge| self.witness(edge).is_some_and(is_test));
        let leaves = |test: &Edge| {
            self.code.leaving(test.from).filter(|it| self.loops.contains(own, it.to)).count() == 1
        };
        !statement.has_exits
            && (statement.is_counted || statement.has_simple_test && lies_inside())
            && self.is_cut(own, is_test)
            && tests.all(leaves)
    }

    /// Whether no branch or call of the loop lies in a function that the source does not call there.
    fn is_known(&self, own: LoopId) -> bool {
        let mut scopes = self.edges(own).filter_map(|edge| self.code.decisions[edge.from.index()]);
        !scopes.any(|scope| self.scopes.is_foreign(scope))
    }

    pub(super) fn may_repeat(&self, scope: ScopeId) -> bool {
        self.scopes.may_repeat(scope, self.optimisation != Optimisation::None)
    }

    /// Whether each further round of `scope` passes a branch of its own, or leaves the loop `own`.
    ///
    /// Without optimisation a statement has a single way back, so it cannot make two loops.
    fn shows_each_round(&self, own: LoopId, scope: ScopeId) -> bool {
        let is_literal = self.optimisation == Optimisation::None;
        let has_own_loop =
            || self.loops.enclosing(own).any(|outer| self.drivers[outer].scopes.contains(&scope));
        !self.may_repeat(scope)
            || self
                .statement(scope)
                .is_some_and(|it| it.is_counted || is_literal && (it.has_test || has_own_loop()))
    }

    /// Whether the statements around its drivers account for each loop of the code around a loop.
    pub(super) fn is_explained(&self, own: LoopId) -> bool {
        let inner = &self.drivers[own].scopes;
        let is_around = |outer: &ScopeId| inner.iter().all(|&it| self.scopes.contains(*outer, it));
        let mut around = self.loops.enclosing(own);
        self.is_known(own) && around.all(|outer| self.drivers[outer].scopes.iter().any(is_around))
    }
}
