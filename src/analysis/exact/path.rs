//! A path through one set's graph, as a search has found it.

use rustc_hash::FxHashMap;

use super::space::ArcId;
use super::table::{FactId, Via};

/// What a path does along an arc.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Stride {
    Over(ArcId),
    /// Over a call, by the run of this index.
    Across(ArcId, u32),
    Into(ArcId),
    OutOf(ArcId),
}

#[derive(Default)]
pub(super) struct Path {
    /// In the order of time.
    pub(super) strides: Vec<Stride>,
    /// Runs of callees from entry to exit. Each crosses calls only with earlier ones.
    pub(super) runs: Vec<Vec<Stride>>,
}

impl Path {
    /// The path along `inlined`, with a run for each call that it goes into and out of again.
    pub(super) fn folded(inlined: Vec<Stride>) -> Self {
        let (mut path, mut calls) = (Path::default(), Vec::new());
        for stride in inlined {
            if let Stride::OutOf(arc) = stride
                && let Some(call) = calls.pop()
            {
                path.runs.push(path.strides.split_off(call + 1));
                path.strides[call] = Stride::Across(arc, path.runs.len() as u32 - 1);
            } else {
                calls.extend(matches!(stride, Stride::Into(_)).then_some(path.strides.len()));
                path.strides.push(stride);
            }
        }
        path
    }

    /// The path that begins with `first`. The facts on it go on as `via` says, and those on the
    /// runs of callees as `via_in_run` does.
    pub(super) fn read(
        first: Via,
        via: impl Fn(FactId) -> Via,
        via_in_run: impl Fn(FactId) -> Via,
    ) -> Self {
        let vias = |first: Via, via: &dyn Fn(FactId) -> Via| -> Vec<Via> {
            std::iter::successors(Some(first), |step| step.next().map(via)).collect()
        };
        let (mut runs, mut indices) = (Vec::new(), FxHashMap::default());
        // The paths that wait for a run, each with its fact, the rest of it and its strides so far.
        let mut waiting = vec![(None, vias(first, &via).into_iter().peekable(), Vec::new())];
        loop {
            let (_, rest, strides) = waiting.last_mut().expect("the outermost path is taken last");
            match rest.peek().copied() {
                Some(Via::Across { run, .. }) if !indices.contains_key(&run) => {
                    let rest = vias(via_in_run(run), &via_in_run).into_iter().peekable();
                    waiting.push((Some(run), rest, Vec::new()));
                }
                Some(_) => strides.extend(rest.next().and_then(|step| match step {
                    Via::Start | Via::Same(_) => None,
                    Via::Over { arc, .. } => Some(Stride::Over(arc)),
                    Via::Across { arc, run, .. } => Some(Stride::Across(arc, indices[&run])),
                    Via::Into { arc, .. } => Some(Stride::Into(arc)),
                    Via::OutOf { arc, .. } => Some(Stride::OutOf(arc)),
                })),
                None => match waiting.pop().expect("it was just looked at") {
                    (None, _, strides) => return Path { strides, runs },
                    (Some(run), _, strides) => {
                        indices.insert(run, runs.len() as u32);
                        runs.push(strides);
                    }
                },
            }
        }
    }
}
