//! Numbers for the states that jumps with many targets hand on.
//!
//! Such a jump runs again and again, and mostly brings a target what it has brought before. With a
//! number for the state, the target can tell that without merging it.

use rustc_hash::FxHashMap;

use crate::machine::symbolic::State;

/// Equal for equal states.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Stamp(u32);

/// The stamps of a state, and of the same without its bounds.
#[derive(Clone, Copy)]
pub(super) struct Stamped {
    pub(super) whole: Stamp,
    pub(super) unbounded: Stamp,
}

#[derive(Default)]
pub(super) struct Stamps {
    all: FxHashMap<State, Stamp>,
    last: Option<(State, Stamped)>,
}

impl Stamps {
    pub(super) fn of(&mut self, state: &State) -> Stamped {
        if let Some((last, stamped)) = &self.last
            && last == state
        {
            return *stamped;
        }
        let mut unbounded = state.clone();
        let bounds = std::mem::take(&mut unbounded.bounds);
        let stamped = Stamped { whole: self.stamp(state), unbounded: self.stamp(&unbounded) };
        unbounded.bounds = bounds;
        self.last = Some((unbounded, stamped));
        stamped
    }

    fn stamp(&mut self, state: &State) -> Stamp {
        self.all.get(state).copied().unwrap_or_else(|| {
            let stamp = Stamp(self.all.len() as u32);
            self.all.insert(state.clone(), stamp);
            stamp
        })
    }
}
