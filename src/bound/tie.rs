//! Ties the loops of the code to those of the source, where that is certain.
//!
//! A loop of the code is a source loop if all its instructions lie in that loop and in no smaller
//! one, if one of them lies in its test, and if no loop around or within it would be the same.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::network::Body;
use crate::load::pragmas::{Pragmas, SourceLoop, Spot};
use crate::program::loops::LoopId;
use crate::program::{AccessId, FileId, Place, Program};

/// A file, and an index into its loops.
pub(super) type SourceLoopId = (FileId, usize);

/// The pragmas of each source file that could be read.
pub(crate) struct SourceFacts(pub(crate) Vec<Option<Pragmas>>);

impl std::ops::Index<SourceLoopId> for SourceFacts {
    type Output = SourceLoop;

    fn index(&self, (file, index): SourceLoopId) -> &SourceLoop {
        &self.0[file.index()].as_ref().expect("the file has loops").loops[index]
    }
}

pub(super) fn holds(extent: &RangeInclusive<Spot>, place: &Place) -> bool {
    match place.column {
        0 => (extent.start().0..=extent.end().0).contains(&place.line),
        column => extent.contains(&(place.line, column)),
    }
}

/// The places of an access: the outermost call that was inlined first, and its own last.
fn frames(program: &Program, access: AccessId) -> Vec<Place> {
    let mut frames: Vec<_> = program.frames(&program[access]).collect();
    frames.reverse();
    frames
}

/// The loop of the source behind one of the code.
pub(super) struct Tie {
    pub(super) source: SourceLoopId,
    /// The source loops within it that have code but no loop of their own: unrolled, or merged with it.
    pub(super) absorbed: Vec<SourceLoopId>,
}

impl SourceFacts {
    fn around<'a>(
        &'a self,
        place: &'a Place,
    ) -> impl DoubleEndedIterator<Item = SourceLoopId> + 'a {
        let loops =
            self.0[place.file.index()].iter().flat_map(|pragmas| pragmas.loops.iter().enumerate());
        loops.filter(|(_, own)| holds(&own.extent, place)).map(|(index, _)| (place.file, index))
    }

    /// For each loop of `body`, its source loop.
    pub(super) fn tie(&self, program: &Program, body: &Body) -> Vec<Option<Tie>> {
        let loops = &body.loops.all;
        // The distinct places in each loop, and whether they lie in no loop within it.
        let mut places: Vec<Vec<(Vec<Place>, bool)>> = vec![Vec::new(); loops.len()];
        for stretch in &body.stretches {
            let mut all: Vec<_> = stretch
                .accesses()
                .map(|access| frames(program, access))
                .filter(|frames| !frames.is_empty())
                .collect();
            all.dedup();
            for (depth, own) in body.loops_along(stretch).enumerate() {
                places[own].extend(all.iter().map(|frames| (frames.clone(), depth == 0)));
            }
        }
        let candidates: Vec<_> = places.iter().map(|places| self.candidate(places)).collect();
        let outer =
            |own: LoopId| std::iter::successors(loops[own].parent, |&outer| loops[outer].parent);
        let mut is_doubtful = vec![false; loops.len()];
        let mut within = vec![BTreeSet::new(); loops.len()];
        for (own, candidate) in
            candidates.iter().enumerate().filter(|(_, candidate)| candidate.is_some())
        {
            for outer in outer(own) {
                within[outer].extend(candidate.map(|(source, _)| source));
                if candidates[outer] == *candidate {
                    (is_doubtful[own], is_doubtful[outer]) = (true, true);
                }
            }
        }
        let tie = |own: LoopId| {
            let (source, level) =
                candidates[own].filter(|_| !is_doubtful[own] && loops[own].is_natural())?;
            let mut absorbed = BTreeSet::new();
            for (frames, _) in places[own].iter().filter(|(_, is_own)| *is_own) {
                absorbed.extend(self.around(&frames[level]).filter(|&other| other > source));
                for inlined in &frames[level + 1..] {
                    self.0[inlined.file.index()].as_ref()?;
                    absorbed.extend(self.around(inlined));
                }
            }
            Some(Tie { source, absorbed: absorbed.difference(&within[own]).copied().collect() })
        };
        (0..loops.len()).map(tie).collect()
    }

    /// The smallest source loop around all `places`, and how many inlined calls deep it lies.
    fn candidate(&self, places: &[(Vec<Place>, bool)]) -> Option<(SourceLoopId, usize)> {
        let first = &places.first()?.0;
        let shared_calls = |frames: &[Place]| {
            frames[..frames.len() - 1]
                .iter()
                .zip(&first[..first.len() - 1])
                .take_while(|(a, b)| a == b)
                .count()
        };
        let level = places.iter().map(|(frames, _)| shared_calls(frames)).min()?;
        let here = || places.iter().map(|(frames, _)| &frames[level]);
        let source = self.around(&first[level]).rfind(|&own| {
            here().all(|place| place.file == own.0 && holds(&self[own].extent, place))
        })?;
        let has_test = self[source]
            .control
            .as_ref()
            .is_none_or(|control| here().any(|place| holds(control, place)));
        (has_test && !self[source].jumps_back).then_some((source, level))
    }
}
