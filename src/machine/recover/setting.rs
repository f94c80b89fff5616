//! What the steps after recovery need of the [`World`](super::World), in a form that threads can share.

use crate::error::Result;
use crate::machine::image::Image;
use crate::machine::isa::Convention;
use crate::support::watch::Watch;

#[derive(Clone)]
pub(crate) struct Setting<'a> {
    pub(crate) image: &'a Image<'a>,
    pub(crate) convention: &'static Convention,
    pub(super) watch: Watch,
    /// The work done, and the work expected.
    pub(super) progress: (usize, usize),
}

impl Setting<'_> {
    pub(crate) fn address(&self, pointer: u64) -> u64 {
        pointer & !self.convention.mode_bits
    }

    /// Fails once the time is up.
    pub(crate) fn check_time(&self) -> Result<()> {
        self.watch.check(self.progress.0, self.progress.1)
    }
}
