//! The finite-state machine that a model checker is given: a program model and a cache model.

use crate::analysis::abstraction::{Age, Ages, Flat};
use crate::analysis::flow::{Label, LocalBlock, Node, SiteId};
use crate::analysis::outcome::Outcome;
use crate::graph::Lists;
use crate::hardware::cache::{Block, Cache};
use crate::program::AccessId;
use crate::support::index::index_type;

index_type!(
    /// A control location of a model.
    Location
);

impl Location {
    pub(crate) const START: Self = Location(0);
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effect {
    #[default]
    None,
    Access(LocalBlock),
    /// Unknown code. It does nothing or evicts everything; no other run of it adds an outcome.
    Unknown,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Transition {
    pub(crate) to: Location,
    pub(crate) effect: Effect,
}

/// How the state of the set is kept.
///
/// With unknown initial contents, a model starts empty or with one block cached alone. No other
/// start adds an outcome.
#[derive(Debug)]
pub(crate) enum CacheModel {
    /// The set of blocks younger than `focus` as a bit vector, or that `focus` is not cached.
    Focused {
        focus: LocalBlock,
        /// The bit of each block that has one. Blocks that are never cached together may share one.
        bits: Vec<Option<u32>>,
        bit_count: u32,
    },
    /// The block in each way, youngest first.
    Concrete,
}

/// Is `outcome` possible for an access to `block` at any of `locations`?
#[derive(Debug)]
pub(crate) struct Query {
    pub(crate) site: SiteId,
    pub(crate) access: AccessId,
    pub(crate) block: LocalBlock,
    pub(crate) outcome: Outcome,
    pub(crate) locations: Vec<Location>,
}

#[derive(Debug)]
pub(crate) struct Model {
    pub(crate) cache: Cache,
    /// The memory block of each of the set's blocks.
    pub(crate) blocks: Vec<Block>,
    pub(crate) state: CacheModel,
    /// The transitions from each location.
    pub(crate) transitions: Lists<Transition, Location>,
    pub(crate) queries: Vec<Query>,
}

/// An open question, on the nodes of a flat graph.
pub(super) type Question<'a> = (SiteId, Outcome, &'a [Node]);

impl Model {
    /// The model of the whole set.
    pub(super) fn concrete(flat: &Flat, cache: &Cache, questions: &[Question]) -> Self {
        let nodes = flat.graph.node_count();
        Model::new(flat, cache, questions, &Vec::from_iter(Location::range(nodes)), None)
    }

    /// The model for one block. With the `may` ages, both simplifications apply.
    pub(super) fn focused(
        flat: &Flat,
        cache: &Cache,
        questions: &[Question],
        may: Option<&Ages>,
    ) -> Self {
        let focus = flat.sites[questions[0].0].local;
        let is_cached = |node: Node, block: LocalBlock| {
            may.is_none_or(|may| may.at(node)[block] < cache.ways() as Age)
        };
        // The nodes at which the focus block is never cached become one location. All of them are
        // reachable and all have the same state, so that adds and loses no state anywhere.
        let (mut uncached, mut count) = (None, 0);
        let mut fresh = || {
            count += 1;
            Location(count - 1)
        };
        let nodes = Node::range(flat.graph.node_count());
        let locations: Vec<Location> = nodes
            .map(|node| {
                if is_cached(node, focus) {
                    fresh()
                } else {
                    *uncached.get_or_insert_with(&mut fresh)
                }
            })
            .collect();
        let mut model =
            Model::new(flat, cache, questions, &locations, uncached.map(|at| (at, focus)));

        // A block needs its bit where it may be cached along with the focus block, and on the way
        // to each of its accesses. Elsewhere the bit would always be 0, so another block can use it.
        let kept: Vec<Node> =
            Node::range(locations.len()).filter(|&node| is_cached(node, focus)).collect();
        let mut needs = vec![Vec::new(); model.blocks.len()];
        for (index, &node) in kept.iter().enumerate() {
            for transition in &model.transitions[locations[node]] {
                match transition.effect {
                    Effect::Access(block) if block != focus => needs[block].push(index),
                    _ => {}
                }
            }
        }
        let mut taken: Vec<Vec<bool>> = Vec::new();
        let bits = needs.into_iter().zip((0..).map(LocalBlock)).map(|(mut needs, block)| {
            if needs.is_empty() {
                return None;
            }
            needs.extend((0..kept.len()).filter(|&index| is_cached(kept[index], block)));
            let free = taken.iter().position(|taken| needs.iter().all(|&index| !taken[index]));
            let bit = free.unwrap_or_else(|| {
                taken.push(vec![false; kept.len()]);
                taken.len() - 1
            });
            needs.iter().for_each(|&index| taken[bit][index] = true);
            Some(bit as u32)
        });
        model.state =
            CacheModel::Focused { focus, bits: bits.collect(), bit_count: taken.len() as u32 };
        model
    }

    /// The concrete model on `locations`. At the `idle` one, only the given block matters.
    fn new(
        flat: &Flat,
        cache: &Cache,
        questions: &[Question],
        locations: &[Location],
        idle: Option<(Location, LocalBlock)>,
    ) -> Self {
        let mut transitions = Vec::new();
        for arc in &flat.graph.arcs {
            let effect = match arc.label {
                Label::Touch(site) => Effect::Access(flat.sites[site].local),
                Label::Unknown => Effect::Unknown,
                Label::Skip | Label::Call(_) => Effect::None,
            };
            let (from, to) = (locations[arc.from], locations[arc.to]);
            let is_idle =
                idle.is_some_and(|(at, focus)| from == at && effect != Effect::Access(focus));
            let effect = if is_idle { Effect::None } else { effect };
            if from != to || effect != Effect::None {
                transitions.push((from, Transition { to, effect }));
            }
        }
        transitions.sort_unstable();
        transitions.dedup();
        let queries = questions.iter().map(|&(site, outcome, nodes)| {
            let mut locations: Vec<_> = nodes.iter().map(|&node| locations[node]).collect();
            locations.sort_unstable();
            locations.dedup();
            let asked = flat.sites[site];
            Query { site, access: asked.access, block: asked.local, outcome, locations }
        });
        let count = locations.iter().max().map_or(0, |last| last.index() + 1);
        Model {
            cache: *cache,
            blocks: flat
                .sites
                .chunk_by(|a, b| a.block == b.block)
                .map(|sites| sites[0].block)
                .collect(),
            state: CacheModel::Concrete,
            transitions: Lists::new(count, transitions.into_iter()),
            queries: queries.collect(),
        }
    }

    /// The first address of a block.
    pub(crate) fn address(&self, block: LocalBlock) -> u64 {
        self.cache.address_of(self.blocks[block])
    }

    /// How many bits tell apart the contents of one way: any block, or none.
    pub(super) fn way_bits(&self) -> usize {
        self.blocks.len().ilog2() as usize + 1
    }

    /// The size of the cache's state.
    pub(super) fn state_bits(&self) -> usize {
        let ways = self.cache.ways();
        match self.state {
            CacheModel::Focused { bit_count, .. } => (bit_count + ways.ilog2() + 1) as usize,
            CacheModel::Concrete => ways as usize * self.way_bits(),
        }
    }
}
