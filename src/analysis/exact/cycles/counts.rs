//! A number of accesses for each of several sets, in the lanes of a vector.

/// How many sets are done together.
pub(crate) const LANES: usize = 32;

/// The largest number stands for any more, or for no path.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Counts(pub(super) [u8; LANES]);

impl Counts {
    pub(super) const ZERO: Counts = Counts([0; LANES]);
    pub(super) const NO_PATH: Counts = Counts([u8::MAX; LANES]);

    /// One access in `lane`, or none at all if there is no such lane.
    #[inline]
    pub(super) fn unit(lane: usize) -> Counts {
        static UNITS: [Counts; LANES + 1] = {
            let mut units = [Counts::ZERO; LANES + 1];
            let mut lane = 0;
            while lane < LANES {
                units[lane].0[lane] = 1;
                lane += 1;
            }
            units
        };
        UNITS[lane.min(LANES)]
    }

    #[inline]
    pub(super) fn plus(mut self, other: Counts) -> Counts {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own = own.saturating_add(*other);
        }
        self
    }

    /// Takes the smaller count in each lane, and says whether any was.
    #[inline]
    pub(super) fn lower(&mut self, other: Counts) -> bool {
        let before = *self;
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own = (*own).min(*other);
        }
        *self != before
    }

    /// Gives up on the paths with more than `most` accesses.
    pub(super) fn up_to(self, most: u8) -> Counts {
        Counts(self.0.map(|count| if count > most { u8::MAX } else { count }))
    }
}
