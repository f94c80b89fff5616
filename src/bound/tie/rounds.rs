//! How many rounds the code of a scope can have, and their product from a driver up to the top.
//!
//! That is what its annotation says, unless the compiler may have exchanged it with another loop,
//! made rounds of the code before it, or folded its function with a twin.

use std::collections::{BTreeMap, BTreeSet};

use super::scopes::{Kind, ScopeId, Scopes};
use super::{Doubt, Product, Tying};
use crate::bound::stated::Annotation;
use crate::load::pragmas::LoopKind;
use crate::program::loops::LoopId;
use crate::program::{Action, Optimisation};

impl Tying<'_, '_, '_> {
    /// `scope`, and the loop statements around and within it whose places the compiler may have
    /// exchanged with its own. It does so only in a nest with one chain of loops and no other way out.
    pub(super) fn exchangeable(&self, scope: ScopeId) -> Vec<ScopeId> {
        let is_plain = |scope: ScopeId| {
            self.optimisation == Optimisation::Interchanging
                && self.statement(scope).is_none_or(|it| {
                    !it.has_exits || matches!(it.kind, LoopKind::Macro | LoopKind::Macros)
                })
                && !self.code.edges.iter().any(|edge| {
                    matches!(edge.action, Action::Call(_))
                        && self.code.witnesses[edge.from.index()]
                            .is_some_and(|it| self.scopes.contains(scope, it.owner))
                })
        };
        if !is_plain(scope) || self.statement(scope).is_none() {
            return vec![scope];
        }
        let is_loop = |scope: &ScopeId| self.statement(*scope).is_some();
        let driving: BTreeSet<_> = self.drivers.iter().flat_map(|it| &it.scopes).copied().collect();
        let is_chain = |outer: ScopeId| {
            let inner: Vec<_> =
                driving.iter().filter(|&&it| self.scopes.contains(outer, it)).collect();
            let deepest = inner.iter().max_by_key(|&&&it| self.scopes.depth(it));
            deepest.is_none_or(|&&last| inner.iter().all(|&&it| self.scopes.contains(it, last)))
        };
        let around = self.scopes.outwards(scope).filter(is_loop);
        let mut nest: Vec<_> = around.take_while(|&it| is_plain(it) && is_chain(it)).collect();
        if nest.is_empty() {
            return vec![scope];
        }
        let placed: BTreeSet<_> = self.code.scopes.iter().flatten().copied().collect();
        let within = placed.into_iter().flat_map(|it| self.scopes.outwards(it)).filter(is_loop);
        let within =
            within.filter(|&it| it != scope && self.scopes.contains(scope, it) && is_plain(it));
        nest.extend(within.collect::<BTreeSet<_>>());
        nest
    }

    /// How many rounds `scope` starts for each entry, as its own annotation says.
    fn rounds(&self, scope: ScopeId, used: &mut BTreeSet<Annotation>) -> Result<u64, Doubt> {
        let (rounds, annotation) = match self.scopes.kind(scope) {
            _ if !self.may_repeat(scope) => return Ok(1),
            Kind::Unknown => return Err(Doubt::Gap),
            Kind::Loop(statement) => {
                self.stated.rounds(statement).ok_or(Doubt::Unstated(statement))?
            }
            Kind::Function(function) => {
                let stated = self.stated.recursion(self.stated.graph.name(function));
                let (max, fact) = stated.ok_or(Doubt::TailCalls(function))?;
                (max.max(1), Annotation::Fact(fact))
            }
        };
        let function = self.scopes.function(scope);
        if let Some(twin) = function.and_then(|it| self.stated.longer_twin(it, rounds)) {
            return Err(Doubt::Twin(twin.to_owned()));
        }
        used.insert(annotation);
        rounds.checked_add(self.extra_rounds(scope, used)?).ok_or(Doubt::TooMany)
    }

    /// How many rounds the compiler may have made of the code before the loop statement `scope`.
    pub(super) fn extra_rounds(
        &self,
        scope: ScopeId,
        used: &mut BTreeSet<Annotation>,
    ) -> Result<u64, Doubt> {
        let (Kind::Loop((file, _)), Some(own)) = (self.scopes.kind(scope), self.statement(scope))
        else {
            return Ok(0);
        };
        if self.optimisation == Optimisation::None || own.has_start || own.kind == LoopKind::Macro {
            return Ok(0);
        }
        // The caller of an inlined function may guard it with the test of its loop.
        let is_call = |it: ScopeId| it != Scopes::ROOT && self.statement(it).is_none();
        let mut extra = u64::from(self.scopes.outwards(scope).any(is_call));
        let outline = self.stated.graph.outlines.get(file).expect("the file has a loop");
        let drives = |index| {
            self.drivers
                .iter()
                .flat_map(|it| &it.scopes)
                .any(|&it| self.scopes.kind(it) == Kind::Loop((file, index)))
        };
        for &spot in &own.lookalikes {
            let is_apart =
                |&index: &usize| !outline.loops[index].extent.contains(own.extent.start());
            let around: Vec<_> = outline.loops_at(spot).take_while(is_apart).collect();
            let mut runs = u64::from(!around.iter().copied().any(drives));
            for statement in around.into_iter().map(|index| (file, index)) {
                if runs > 0 {
                    let (rounds, annotation) =
                        self.stated.rounds(statement).ok_or(Doubt::Unstated(statement))?;
                    runs = runs.saturating_mul(rounds);
                    used.insert(annotation);
                }
            }
            extra = extra.saturating_add(runs);
        }
        Ok(extra)
    }

    /// How often a loop goes back to a head in one run of `top`.
    ///
    /// Among exchangeable statements each may have the rounds of any. In a `whole` call it only
    /// matters that the inner ones may have moved out.
    pub(super) fn repetitions(
        &self,
        own: LoopId,
        leaves: &[ScopeId],
        top: ScopeId,
        whole: bool,
    ) -> Result<Product, Doubt> {
        let mut product = Product::default();
        let mut arrivals = 0_u64;
        for &leaf in leaves {
            let count = (self.scopes.depth(leaf) - self.scopes.depth(top) + 1) as usize;
            let mut factors = BTreeMap::new();
            for scope in self.scopes.outwards(leaf).take(count) {
                for other in self.exchangeable(scope) {
                    let rounds = self.rounds(other, &mut product.used)?;
                    let factor = factors.entry(if whole { other } else { scope }).or_insert(0);
                    *factor = rounds.max(*factor);
                }
            }
            let rounds = factors.into_values().try_fold(1_u64, u64::checked_mul);
            arrivals = rounds.and_then(|it| it.checked_add(arrivals)).ok_or(Doubt::TooMany)?;
        }
        let heads = self.loops.all[own].heads.len() as u64;
        product.max = arrivals.checked_mul(heads).ok_or(Doubt::TooMany)? - 1;
        Ok(product)
    }
}
