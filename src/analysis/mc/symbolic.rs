//! The built-in checker: forward reachability, with the cache states at each location as BDDs.

use std::collections::BTreeSet;

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet};

use super::model::{CacheModel, Effect, Location, Model};
use crate::analysis::Limit;
use crate::analysis::flow::LocalBlock;
use crate::analysis::outcome::Outcome;
use crate::analysis::run::{Limited, Meter};
use crate::hardware::cache::Initial;

/// The most variables that the BDD library takes.
const MAX_VARIABLES: usize = u16::MAX as usize - 2;
/// The memory of a stored BDD node, and of a node of the BDD being worked on with its tables.
const STORED_NODE_BYTES: usize = 16;
const WORKING_NODE_BYTES: usize = 512;

/// A set of cache states, split by a small counter that stays outside the BDDs.
type States = Vec<Bdd>;

/// A cache model on sets of states.
trait Encoding {
    /// The empty cache.
    fn flushed(&self) -> States;

    /// The states after an access to `block` in any of `states`, of which there is at least one.
    fn access(&self, states: &States, block: LocalBlock) -> States;

    fn allows(&self, states: &States, block: LocalBlock, outcome: Outcome) -> bool;
}

/// For each query, whether its outcome is possible.
pub(super) fn check(model: &Model, meter: &mut Meter) -> Limited<Vec<bool>> {
    if model.state_bits() > MAX_VARIABLES {
        return Err(Limit::Memory);
    }
    let ways = model.cache.ways() as usize;
    match &model.state {
        CacheModel::Focused { focus, bits, bit_count } => {
            reach(model, &Focused::new(*focus, bits, *bit_count, ways), meter)
        }
        CacheModel::Concrete => reach(model, &Concrete::new(ways, model.way_bits()), meter),
    }
}

fn reach(model: &Model, encoding: &impl Encoding, meter: &mut Meter) -> Limited<Vec<bool>> {
    let flushed = encoding.flushed();
    let mut start = flushed.clone();
    if model.cache.initial() == Initial::Unknown {
        for query in &model.queries {
            unite(&mut start, &encoding.access(&flushed, query.block));
        }
    }
    let size = |states: &States| states.iter().map(Bdd::size).sum::<usize>();
    let mut reached = vec![States::new(); model.transitions.len()];
    let mut stored = size(&start);
    reached[Location::START] = start;
    let mut changed = BTreeSet::from([Location::START]);
    while let Some(location) = changed.pop_first() {
        for transition in &model.transitions[location] {
            let before = &reached[location];
            let nodes = size(before);
            meter.spend(nodes * 64, stored * STORED_NODE_BYTES + nodes * WORKING_NODE_BYTES)?;
            let mut after = match transition.effect {
                Effect::Access(block) => encoding.access(before, block),
                Effect::None | Effect::Unknown => before.clone(),
            };
            if transition.effect == Effect::Unknown {
                unite(&mut after, &flushed);
            }
            let target = &mut reached[transition.to];
            stored -= size(target);
            if unite(target, &after) {
                changed.insert(transition.to);
            }
            stored += size(target);
        }
    }
    let answers = model.queries.iter().map(|query| {
        let mut states = query.locations.iter().map(|&location| &reached[location]);
        states.any(|states| encoding.allows(states, query.block, query.outcome))
    });
    Ok(answers.collect())
}

/// Adds `more` to `states`, and says whether any was new.
fn unite(states: &mut States, more: &States) -> bool {
    if states.is_empty() {
        states.clone_from(more);
        return true;
    }
    let mut grew = false;
    for (own, more) in states.iter_mut().zip(more) {
        if !more.is_false() && !more.and_not(own).is_false() {
            *own = own.or(more);
            grew = true;
        }
    }
    grew
}

/// Entry `n` holds the younger sets of `n` blocks. The last is true if the block can be uncached.
struct Focused<'a> {
    focus: LocalBlock,
    bits: &'a [Option<u32>],
    variables: BddVariableSet,
    no_block: Bdd,
    ways: usize,
}

impl<'a> Focused<'a> {
    fn new(focus: LocalBlock, bits: &'a [Option<u32>], bit_count: u32, ways: usize) -> Self {
        let variables = BddVariableSet::new_anonymous(bit_count as u16);
        let clear: Vec<_> = variables.variables().into_iter().map(|bit| (bit, false)).collect();
        Focused { focus, bits, no_block: variables.mk_true().select(&clear), variables, ways }
    }

    fn only(&self, age: usize, sets: Bdd) -> States {
        let mut states = vec![self.variables.mk_false(); self.ways + 1];
        states[age] = sets;
        states
    }
}

impl Encoding for Focused<'_> {
    fn flushed(&self) -> States {
        self.only(self.ways, self.variables.mk_true())
    }

    fn access(&self, states: &States, block: LocalBlock) -> States {
        if block == self.focus {
            return self.only(0, self.no_block.clone());
        }
        let bit = self.bits[block].expect("every block that a model accesses has a bit");
        let bit = BddVariable::from_index(bit as usize);
        let mut after = self.only(self.ways, states[self.ways].clone());
        for (age, sets) in
            states[..self.ways].iter().enumerate().filter(|(_, sets)| !sets.is_false())
        {
            after[age] = after[age].or(&sets.var_select(bit, true));
            let without = sets.var_restrict(bit, false);
            if age + 1 < self.ways {
                after[age + 1] = without.var_select(bit, true);
            } else if !without.is_false() {
                after[self.ways] = self.variables.mk_true();
            }
        }
        after
    }

    fn allows(&self, states: &States, _: LocalBlock, outcome: Outcome) -> bool {
        let (cached, uncached) = states.split_at(self.ways);
        let states = if outcome == Outcome::Hit { cached } else { uncached };
        states.iter().any(|sets| !sets.is_false())
    }
}

/// One BDD over the contents of all ways: 0 for none, else the block's number plus 1.
struct Concrete {
    variables: BddVariableSet,
    /// The variables of each way. The same bit of all ways is adjacent in the order.
    ways: Vec<Vec<BddVariable>>,
}

impl Concrete {
    fn new(ways: usize, bits: usize) -> Self {
        let way = |way| (0..bits).map(|bit| BddVariable::from_index(bit * ways + way)).collect();
        Concrete {
            variables: BddVariableSet::new_anonymous((ways * bits) as u16),
            ways: (0..ways).map(way).collect(),
        }
    }

    fn holds(&self, way: usize, contents: u32) -> Bdd {
        let bits: Vec<_> =
            self.ways[way].iter().zip(0..).map(|(&bit, n)| (bit, contents >> n & 1 == 1)).collect();
        self.variables.mk_true().select(&bits)
    }

    fn equal(&self, a: usize, b: usize) -> Bdd {
        let bits = self.ways[a].iter().zip(&self.ways[b]);
        let same = bits.map(|(&a, &b)| self.variables.mk_var(a).iff(&self.variables.mk_var(b)));
        same.fold(self.variables.mk_true(), |all, same| all.and(&same))
    }

    fn cached(&self, block: LocalBlock) -> Bdd {
        (0..self.ways.len())
            .fold(self.variables.mk_false(), |any, way| any.or(&self.holds(way, block.0 + 1)))
    }
}

impl Encoding for Concrete {
    fn flushed(&self) -> States {
        vec![
            (0..self.ways.len())
                .fold(self.variables.mk_true(), |all, way| all.and(&self.holds(way, 0))),
        ]
    }

    /// Frees the way that holds the block, or else the last, and moves that gap to the front.
    fn access(&self, states: &States, block: LocalBlock) -> States {
        let mut moving = states[0].and_not(&self.cached(block));
        for way in (0..self.ways.len()).rev() {
            moving =
                moving.or(&states[0].and(&self.holds(way, block.0 + 1))).exists(&self.ways[way]);
            moving = moving.and(&if way > 0 {
                self.equal(way, way - 1)
            } else {
                self.holds(0, block.0 + 1)
            });
        }
        vec![moving]
    }

    fn allows(&self, states: &States, block: LocalBlock, outcome: Outcome) -> bool {
        let cached = self.cached(block);
        !if outcome == Outcome::Hit { states[0].and(&cached) } else { states[0].and_not(&cached) }
            .is_false()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figure "concrete vs. focused cache model" of the paper, in both encodings.
    #[test]
    fn the_states_in_the_focused_model_figure() {
        let [a, v, w, x, y] = [0, 1, 2, 3, 4];
        let bits = [None, Some(0), Some(1), Some(2), Some(3)];
        let (focused, concrete) = (Focused::new(LocalBlock(a), &bits, 4, 2), Concrete::new(2, 3));
        let only_v =
            focused.no_block.var_exists(BddVariable::from_index(0)).and_not(&focused.no_block);
        let expected = [
            (x, [x + 1, 0], focused.flushed()),
            (y, [y + 1, x + 1], focused.flushed()),
            (a, [a + 1, y + 1], focused.only(0, focused.no_block.clone())),
            (v, [v + 1, a + 1], focused.only(1, only_v)),
            (w, [w + 1, v + 1], focused.flushed()),
        ];
        let (mut younger, mut contents) = (focused.flushed(), concrete.flushed());
        for (block, ways, state) in expected {
            let block = LocalBlock(block);
            (younger, contents) =
                (focused.access(&younger, block), concrete.access(&contents, block));
            assert_eq!(younger, state);
            assert_eq!(contents, [concrete.holds(0, ways[0]).and(&concrete.holds(1, ways[1]))]);
        }
    }
}
