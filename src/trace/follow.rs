//! Follows all paths of a program that spell the trace so far, with returns matched to calls.
//!
//! The stacks of all paths form one graph, as in generalised LR parsing: calls of one function
//! between the same two fetches share a frame, which lists every place that it may return to.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::automaton::{Automaton, Move, NOWHERE, OUTSIDE, State, Symbol};
use crate::error::{Error, ErrorKind, Result};
use crate::program::AccessId;

/// The frame of the entry function.
const ROOT: u32 = 0;
/// Fewer frames than this are not worth collecting.
const MIN_FRAMES: usize = if cfg!(test) { 4 } else { 1 << 12 };
/// How many configurations one fetch may visit, beyond a few for each state.
const MAX_VISITS: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Configuration {
    state: State,
    frame: u32,
}

#[derive(Default)]
struct Frame {
    returns: SmallVec<[Configuration; 2]>,
    /// Whether it has returned. That matters while callers are still being added.
    has_returned: bool,
}

/// A frame, noted during the step numbered `step`.
#[derive(Clone, Copy, Default)]
struct Mark {
    step: u64,
    frame: u32,
}

pub(super) struct Follower<'a> {
    automaton: &'a Automaton,
    current: Vec<Configuration>,
    frames: Vec<Frame>,
    collect_at: usize,
    is_outside: bool,
    /// The accesses that the last symbol may have been.
    pub(super) matched: Vec<AccessId>,
    /// Whether the entry function could return before the last symbol, if that was refused.
    pub(super) could_return: bool,
    step: u64,
    next: Vec<Configuration>,
    pending: Vec<Configuration>,
    /// For each state, the first frame in which this step visited it. Others are in `revisited`.
    visited: Vec<Mark>,
    revisited: FxHashSet<Configuration>,
    /// For each function's entry, the frame that this step opened for it.
    opened: Vec<Mark>,
}

impl<'a> Follower<'a> {
    pub(super) fn new(automaton: &'a Automaton) -> Self {
        let marks = vec![Mark::default(); automaton.is_exit.len()];
        Follower {
            automaton,
            current: vec![Configuration { state: automaton.start, frame: ROOT }],
            frames: vec![Frame::default()],
            collect_at: MIN_FRAMES,
            is_outside: false,
            matched: Vec::new(),
            could_return: false,
            step: 0,
            next: Vec::new(),
            pending: Vec::new(),
            visited: marks.clone(),
            revisited: FxHashSet::default(),
            opened: marks,
        }
    }

    /// Reads `symbol` if some path can. Otherwise the paths stay as they were.
    pub(super) fn read(&mut self, symbol: Symbol) -> Result<bool> {
        self.matched.clear();
        // Unknown code may fetch nothing, so one fetch has reached all that more of them could.
        if symbol == OUTSIDE && self.is_outside {
            return Ok(true);
        }
        let old_frames = self.frames.len();
        self.explore(symbol)?;
        if self.next.is_empty() {
            self.frames.truncate(old_frames);
            return Ok(false);
        }
        std::mem::swap(&mut self.current, &mut self.next);
        self.is_outside = symbol == OUTSIDE;
        for frame in &mut self.frames[old_frames..] {
            frame.returns.sort_unstable();
            frame.returns.dedup();
        }
        if self.frames.len() >= self.collect_at {
            self.collect_frames();
        }
        Ok(true)
    }

    /// Whether the entry function can return without another fetch.
    pub(super) fn can_return(&mut self) -> Result<bool> {
        self.read(NOWHERE)?;
        Ok(self.could_return)
    }

    /// Fills `next` with the configurations after `symbol`.
    fn explore(&mut self, symbol: Symbol) -> Result<()> {
        let (automaton, old_frames) = (self.automaton, self.frames.len());
        self.step += 1;
        self.could_return = false;
        self.next.clear();
        if !self.revisited.is_empty() {
            self.revisited.clear();
        }
        self.pending.extend_from_slice(&self.current);
        let mut visits_left = MAX_VISITS + 8 * self.visited.len();
        while let Some(here @ Configuration { state, frame }) = self.pending.pop() {
            visits_left = visits_left.checked_sub(1).ok_or_else(too_ambiguous)?;
            if !self.visit(here) {
                continue;
            }
            if automaton.is_exit[state] {
                self.could_return |= frame == ROOT;
                let frame = &mut self.frames[frame as usize];
                frame.has_returned = true;
                self.pending.extend_from_slice(&frame.returns);
            }
            for step in automaton.moves(state, symbol) {
                match step {
                    Move::Skip { to } => self.pending.push(Configuration { state: to, frame }),
                    Move::Read { symbol: read, access, to } if read == symbol => {
                        self.next.push(Configuration { state: to, frame });
                        self.matched.extend(access);
                    }
                    Move::Read { .. } => {}
                    Move::Call { callee, back } => {
                        self.call(callee, Configuration { state: back, frame }, old_frames);
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether this is the first visit of `here` in this step.
    fn visit(&mut self, here: Configuration) -> bool {
        let mark = &mut self.visited[here.state];
        if mark.step != self.step {
            *mark = Mark { step: self.step, frame: here.frame };
            return true;
        }
        mark.frame != here.frame && self.revisited.insert(here)
    }

    fn call(&mut self, callee: State, back: Configuration, old_frames: usize) {
        let mark = &mut self.opened[callee];
        if mark.step != self.step {
            *mark = Mark { step: self.step, frame: self.frames.len() as u32 };
            self.frames.push(Frame::default());
            self.pending.push(Configuration { state: callee, frame: mark.frame });
        }
        let (old, new) = self.frames.split_at_mut(old_frames);
        let returns = match old.get(back.frame as usize) {
            Some(caller)
                if self.automaton.is_idempotent[back.state]
                    && back.frame != ROOT
                    && caller.returns.iter().all(|outer| outer.state == back.state) =>
            {
                &caller.returns[..]
            }
            _ => &[back],
        };
        let frame = &mut new[mark.frame as usize - old_frames];
        frame.returns.extend_from_slice(returns);
        if frame.has_returned {
            self.pending.extend_from_slice(returns);
        }
    }

    /// Drops the frames that no path is in any more, by copying the others.
    fn collect_frames(&mut self) {
        let mut old = std::mem::replace(&mut self.frames, vec![Frame::default()]);
        let mut moved = vec![None; old.len()];
        moved[ROOT as usize] = Some(ROOT);
        let mut keep = |configurations: &mut [Configuration], frames: &mut Vec<Frame>| {
            for Configuration { frame, .. } in configurations {
                let index = *frame as usize;
                *frame = *moved[index].get_or_insert_with(|| {
                    frames.push(std::mem::take(&mut old[index]));
                    frames.len() as u32 - 1
                });
            }
        };
        keep(&mut self.current, &mut self.frames);
        let mut done = 0;
        while let Some(frame) = self.frames.get_mut(done) {
            let mut returns = std::mem::take(&mut frame.returns);
            keep(&mut returns, &mut self.frames);
            self.frames[done].returns = returns;
            done += 1;
        }
        self.collect_at = MIN_FRAMES.max(2 * self.frames.len());
    }
}

fn too_ambiguous() -> Error {
    Error::new(ErrorKind::Limit, "too many paths of the program spell the trace up to here")
        .with_help("check a shorter trace, or a part of the program with --entry")
}
