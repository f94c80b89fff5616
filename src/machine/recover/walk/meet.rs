//! Brings states to the leaders, and merges them where paths meet.

use std::num::NonZero;

use smallvec::SmallVec;

use super::stamps::Stamp;
use super::{Source, Walk};
use crate::machine::recover::VisitId;
use crate::machine::symbolic::State;

/// How often the bounds where paths meet may grow along a known edge before those that do are given up.
const PATIENCE: u8 = 1;
/// How often a meeting of paths may start afresh in a thorough attempt.
const FRESH_STARTS: u8 = 8;
/// From how many targets on the states of a jump get stamps.
const WIDE: usize = 4;

/// An instruction that has brought a state to a leader.
#[derive(Clone, Copy)]
struct Arrival {
    source: VisitId,
    /// A state from there that has changed nothing, and the leader's version at that time.
    absorbed: Option<(Stamp, NonZero<u32>)>,
}

/// What the walk keeps about a visit at which runs start.
#[derive(Default)]
pub(super) struct Leader {
    pub(super) state: State,
    /// Whether there is more than one way to it.
    is_meeting: bool,
    /// The instructions that have brought it a state since then, in order.
    arrivals: SmallVec<[Arrival; 2]>,
    /// How often a merge has given another state, even if widening has undone that.
    changes: u32,
    growths: u8,
    fresh_starts: u8,
}

impl Leader {
    /// Starts with `state`, in the memory of a leader that is no longer needed if there is one.
    pub(super) fn new(state: &State, spare: &mut Spare) -> Box<Leader> {
        let mut leader = spare.0.pop().unwrap_or_default();
        leader.state.clone_from(state);
        leader.arrivals.clear();
        leader.changes = 0;
        (leader.is_meeting, leader.growths, leader.fresh_starts) = (false, 0, 0);
        leader
    }

    /// The arrival from the instruction `source`, and whether there was one before.
    fn arrival(&mut self, source: VisitId) -> (&mut Arrival, bool) {
        let place = self.arrivals.binary_search_by_key(&source, |arrival| arrival.source);
        let index = place.unwrap_or_else(|index| {
            self.arrivals.insert(index, Arrival { source, absorbed: None });
            index
        });
        (&mut self.arrivals[index], place.is_ok())
    }
}

/// The leaders of finished walks, whose memory later walks use again.
#[derive(Default)]
#[expect(clippy::vec_box, reason = "the boxes are what is used again")]
pub(crate) struct Spare(pub(super) Vec<Box<Leader>>);

impl Walk<'_> {
    pub(super) fn arrive(&mut self, source: Source, target: VisitId, state: &State) {
        if self.progress[target].leader != target {
            // The run that went through it must now stop here, and bring its state.
            self.requeue(target);
            self.progress[target].leader = target;
        }
        let is_first = self.progress[target].source == Some(source);
        let (leader, has_changed) = match self.progress[target].own.take() {
            Some(mut leader) => {
                leader.is_meeting |= !is_first;
                let has_changed = if leader.is_meeting {
                    self.meet(&mut leader, source, target, state)
                } else {
                    leader.state != *state && {
                        leader.state.clone_from(state);
                        true
                    }
                };
                (leader, has_changed)
            }
            None => {
                let mut leader = Leader::new(state, &mut self.spare);
                if !is_first {
                    leader.is_meeting = true;
                    leader.arrival(source.visit);
                }
                (leader, true)
            }
        };
        self.progress[target].own = Some(leader);
        if has_changed {
            self.requeue(target);
        }
    }

    /// Merges `state` into that of `leader`, the visit `target`. True if that has changed.
    fn meet(
        &mut self,
        leader: &mut Leader,
        source: Source,
        target: VisitId,
        state: &State,
    ) -> bool {
        let is_wide = self.visits[source.visit].exits.len() >= WIDE;
        let absorbed = is_wide.then(|| {
            let stamped = self.stamps.get_or_insert_default().of(state);
            // Where a state without bounds absorbs another, no bounds of that one come into play.
            let stamp =
                if leader.state.bounds.is_empty() { stamped.unbounded } else { stamped.whole };
            (stamp, NonZero::<u32>::MIN.saturating_add(leader.changes))
        });
        let (arrival, is_again) = leader.arrival(source.visit);
        if is_wide && arrival.absorbed == absorbed {
            return false;
        }
        // It counts only if no change follows.
        arrival.absorbed = absorbed;
        let (executor, joined) = (&mut self.executor, &mut self.joined);
        joined.set_to_join(&leader.state, state, target.0 * 3, executor.image, &mut executor.terms);
        if *joined == leader.state {
            return false;
        }
        leader.changes += 1;
        let is_first = self.progress[target].source == Some(source);
        if self.attempt > 0 && is_first && leader.fresh_starts < FRESH_STARTS {
            // What met here in an earlier round of an outer loop would only blur the new state.
            // Every other path brings its state again.
            (leader.growths, leader.fresh_starts) = (0, leader.fresh_starts + 1);
            for other in leader.arrivals.drain(..) {
                if is_again || other.source != source.visit {
                    self.requeue(other.source);
                }
            }
            leader.arrival(source.visit);
            leader.state.clone_from(state);
            return true;
        }
        if is_again && joined.bounds != leader.state.bounds {
            leader.growths = leader.growths.saturating_add(1);
            if leader.growths > PATIENCE {
                joined.widen(&leader.state);
                if *joined == leader.state {
                    return false;
                }
            }
        }
        std::mem::swap(&mut leader.state, joined);
        true
    }
}
