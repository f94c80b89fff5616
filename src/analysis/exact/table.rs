//! The antichains of one search, and the order in which their sets are expanded.
//!
//! A smaller younger set is better for a hit and a larger one for a miss. Each key keeps only the
//! sets that no other one of its sets beats, and of those only the best `width` by size. Every set
//! kept is that of a real path; a search that lost none to the width has seen all that matter.

use super::space::{ArcId, Space};
use super::younger::{Arena, Younger};
use crate::analysis::outcome::Outcome;
use crate::support::index::{Key, index_type};

index_type!(
    /// An index into a table's facts.
    FactId
);

const END: FactId = FactId(u32::MAX);

/// Some path from a key's node touches exactly these blocks.
#[derive(Clone, Copy)]
pub(super) struct Fact<K> {
    pub(super) younger: Younger,
    pub(super) key: K,
    /// The next fact of the same key.
    next: FactId,
    /// The next fact of the same size in the queue.
    next_queued: FactId,
    live: bool,
}

/// The first step of a fact's path. `next` is the fact that it goes on with.
#[derive(Clone, Copy)]
pub(super) enum Via {
    /// The path is empty.
    Start,
    /// No step: the path of this fact.
    Same(FactId),
    Over {
        arc: ArcId,
        next: FactId,
    },
    /// Over a call, by the path of the fact `run`.
    Across {
        arc: ArcId,
        next: FactId,
        run: FactId,
    },
    Into {
        arc: ArcId,
        next: FactId,
    },
    OutOf {
        arc: ArcId,
        next: FactId,
    },
}

impl Via {
    pub(super) fn next(self) -> Option<FactId> {
        match self {
            Via::Start => None,
            Via::Same(next)
            | Via::Over { next, .. }
            | Via::Across { next, .. }
            | Via::Into { next, .. }
            | Via::OutOf { next, .. } => Some(next),
        }
    }
}

/// An antichain for each key `K`: a node, in one of a search's ways of being there.
pub(super) struct Table<K> {
    pub(super) arena: Arena,
    goal: Outcome,
    width: usize,
    facts: Vec<Fact<K>>,
    /// How each fact came about, if paths are wanted.
    vias: Option<Vec<Via>>,
    /// The first fact of each key.
    heads: Vec<FactId>,
    /// The first queued fact of each priority; the lowest priority is expanded first.
    queue: Vec<FactId>,
    lowest: usize,
    /// The keys that have lost a set to the width.
    pub(super) losses: Vec<K>,
    /// The comparisons made since [`Table::take_steps`].
    steps: usize,
}

impl<K: Key> Table<K> {
    pub(super) fn new(goal: Outcome, keys: usize, space: &Space) -> Self {
        let sizes = space.ways + 1;
        Table {
            arena: Arena::default(),
            goal,
            width: 1,
            facts: Vec::new(),
            heads: vec![END; keys],
            queue: vec![END; sizes],
            vias: space.records_paths.then(Vec::new),
            lowest: sizes,
            losses: Vec::new(),
            steps: 0,
        }
    }

    /// Empties the table, in time proportional to what it held.
    pub(super) fn reset(&mut self, width: usize) {
        for fact in self.facts.drain(..) {
            self.heads[fact.key.to_index()] = END;
        }
        self.queue[self.lowest..].fill(END);
        self.lowest = self.queue.len();
        self.arena.clear();
        self.vias.iter_mut().for_each(Vec::clear);
        self.losses.clear();
        self.width = width;
    }

    /// An upper bound on the memory in use. Vectors may have twice the room that they need.
    pub(super) fn bytes(&self) -> usize {
        2 * (self.facts.len() * size_of::<Fact<K>>()
            + self.vias.as_deref().map_or(0, size_of_val)
            + self.arena.bytes()
            + size_of_val(&self.losses[..]))
    }

    pub(super) fn fact_count(&self) -> usize {
        self.facts.len()
    }

    pub(super) fn take_steps(&mut self) -> usize {
        std::mem::take(&mut self.steps) + 1
    }

    pub(super) fn fact(&self, id: FactId) -> Fact<K> {
        self.facts[id]
    }

    pub(super) fn via(&self, id: FactId) -> Via {
        self.vias.as_ref().expect("paths are recorded")[id]
    }

    pub(super) fn is_live(&self, id: FactId) -> bool {
        self.facts[id].live
    }

    /// The antichain of `key`.
    pub(super) fn facts_at(&self, key: K) -> impl Iterator<Item = FactId> {
        let link = |id: FactId| (id != END).then_some(id);
        std::iter::successors(link(self.heads[key.to_index()]), move |&id| {
            link(self.facts[id].next)
        })
    }

    /// Whether `a` serves the goal at least as well as `b`, whatever is added to both.
    #[inline]
    pub(super) fn beats(&self, a: Younger, b: Younger) -> bool {
        match self.goal {
            Outcome::Hit => self.arena.is_subset(a, b),
            Outcome::Miss => self.arena.is_subset(b, a),
        }
    }

    fn priority(&self, set: Younger) -> usize {
        match self.goal {
            Outcome::Hit => set.len(),
            Outcome::Miss => (self.queue.len() - 1).saturating_sub(set.len()),
        }
    }

    /// Adds `younger` to the antichain of `key` and to the queue, if it is worth keeping.
    pub(super) fn insert(&mut self, key: K, younger: Younger, via: Via) {
        let (mut previous, mut id) = (END, self.heads[key.to_index()]);
        let mut count = 0;
        // The priority of the worst fact, the fact before it, and the fact.
        let mut worst = (0, END, END);
        while id != END {
            let fact = self.facts[id];
            self.steps += 1;
            if self.beats(fact.younger, younger) {
                return;
            } else if self.beats(younger, fact.younger) {
                self.unlink(previous, id);
            } else {
                count += 1;
                if self.priority(fact.younger) >= worst.0 {
                    worst = (self.priority(fact.younger), previous, id);
                }
                previous = id;
            }
            id = fact.next;
        }
        let priority = self.priority(younger);
        if count >= self.width {
            if self.losses.last() != Some(&key) {
                self.losses.push(key);
            }
            if priority >= worst.0 {
                return;
            }
            self.unlink(worst.1, worst.2);
        }
        let id = FactId::new(self.facts.len());
        let next = std::mem::replace(&mut self.heads[key.to_index()], id);
        self.vias.iter_mut().for_each(|vias| vias.push(via));
        self.facts.push(Fact { younger, key, next, next_queued: END, live: true });
        self.enqueue(id);
    }

    /// Puts a fact into the queue, in which it is not.
    pub(super) fn enqueue(&mut self, id: FactId) {
        let priority = self.priority(self.facts[id].younger);
        self.facts[id].next_queued = std::mem::replace(&mut self.queue[priority], id);
        self.lowest = self.lowest.min(priority);
    }

    fn unlink(&mut self, previous: FactId, id: FactId) {
        let fact = &mut self.facts[id];
        fact.live = false;
        let (key, next) = (fact.key, fact.next);
        match previous {
            END => self.heads[key.to_index()] = next,
            _ => self.facts[previous].next = next,
        }
    }

    /// The best fact that has not been expanded yet.
    pub(super) fn pop(&mut self) -> Option<FactId> {
        while let Some(head) = self.queue.get_mut(self.lowest) {
            if *head == END {
                self.lowest += 1;
                continue;
            }
            let id = *head;
            *head = self.facts[id].next_queued;
            if self.facts[id].live {
                return Some(id);
            }
        }
        None
    }
}
