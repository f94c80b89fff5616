//! How many rounds the code of a scope can have, and their product from a driver up to the top.
//!
//! That is what its annotation says, unless the compiler may have exchanged it with another loop,
//! made rounds of the code before it, or folded its function with a twin.

use std::collections::{BTreeMap, BTreeSet};

use super::scopes::{Kind, ScopeId, Scopes};
use super::{Doubt, Product, Tying};
use crate::bound::stated::Annotation;
use crate::facts::pragmas::LoopKind;
use crate::program::Optimisation;
use crate::program::loops::LoopId;

impl Tying<'_, '_, '_> {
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
                for &other in self.exchanges.of(scope) {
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
