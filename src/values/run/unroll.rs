//! Runs a loop round by round, until no path goes back to its head.
//!
//! That bounds what has no closed form: shifts, halving, walks over a constant table. It stops as
//! soon as the rounds bring the loop's tests no nearer to their end.
//!
//! A loop that shifts a number until some bit is set would never end on 0. If it touches no memory,
//! such a path ends the run, as a failed assertion does, and all other paths bound the loop.

use super::blocks::Probe;
use super::log::{Event, Repetition};
use super::{Pending, Run};
use crate::values::algebra::VAGUE_SPAN;
use crate::values::code::{Code, CycleId};
use crate::values::numbers::Range;
use crate::values::state::State;

/// The most rounds, and the most of them in which the loop may be left.
const MAX_ROUNDS: u64 = 5000;
const MAX_OPEN_ROUNDS: u64 = 300;
/// The most rounds in a row whose tests are like those of the one before.
const MAX_STALE: u32 = 2;
/// The same for a loop that only computes.
const MAX_SHIFTS: u32 = 66;
/// The most instructions that are spent on one entry, and the most while every round is sure to run.
const MAX_WORK: u64 = 20_000;
const MAX_SURE_WORK: u64 = 300_000;
/// The same, once a loop within it has had no bound.
const MAX_DOUBTFUL_WORK: u64 = 2_000;

struct Rounds {
    /// The most repetitions, and those that are sure.
    max: u64,
    sure: u64,
    /// Whether a path that repeats more often can never leave.
    may_hang: bool,
    exits: Pending,
}

impl Run<'_, '_> {
    /// The states that leave the loop. With `is_for_inner`, each loop within it must get a bound too.
    pub(super) fn unroll(
        &mut self,
        code: &Code,
        id: CycleId,
        entry: &State,
        is_for_inner: bool,
    ) -> Option<Pending> {
        let (start, probes) = (self.log.len(), self.probes.len());
        self.log.push(Event::End);
        self.unrolling += 1;
        let outcome = self.rounds(code, id, entry, is_for_inner);
        self.unrolling -= 1;
        self.probes.truncate(probes);
        let Some(Rounds { max, sure, may_hang, exits }) = outcome else {
            self.log.truncate(start);
            return None;
        };
        self.log[start] = Event::Loop(Box::new(Repetition {
            max: Ok(max),
            sure,
            halts: may_hang,
            ..self.repetition(id, entry)
        }));
        self.log.push(Event::End);
        Some(exits)
    }

    fn rounds(
        &mut self,
        code: &Code,
        id: CycleId,
        entry: &State,
        is_for_inner: bool,
    ) -> Option<Rounds> {
        let (head, first, ends, time) =
            (code.loops[id].blocks.start, self.work, self.ends, self.algebra.now());
        let (mut state, mut exits) = (Box::new(entry.clone()), Pending::new());
        let (mut tests, mut stale, mut open, mut last_open) = (Vec::new(), 0, 0, 0);
        for round in 0..MAX_ROUNDS {
            let (start, probes) = (self.log.len(), self.probes.len());
            let pass = self.pass(code, Some(id), Pending::from([(head, state)]));
            let is_first_exit = exits.is_empty() && self.ends == ends;
            let is_closed = pass.exits.is_empty();
            (open, last_open) = if is_closed { (open, last_open) } else { (open + 1, round) };
            pass.exits.into_iter().for_each(|(to, state)| self.arrive(code, &mut exits, to, state));
            let may_stop = is_for_inner || self.work - first > MAX_DOUBTFUL_WORK;
            if may_stop && self.log[start..].iter().any(Event::is_doubtful) {
                break;
            }
            let Some(next) = self.join_all(pass.back, code.live_at(head)) else {
                return Some(Rounds {
                    max: round,
                    sure: if is_first_exit { round } else { 0 },
                    may_hang: false,
                    exits,
                });
            };
            state = next;
            state.tidy(time, &mut self.algebra);
            let ranges = self
                .exit_probes(code, id, probes)
                .flat_map(|it| it.operands.map(|own| self.algebra.range(own, &it.known)));
            let now = outline(ranges.collect());
            self.probes.truncate(probes);
            stale = if now == std::mem::replace(&mut tests, now.clone()) { stale + 1 } else { 0 };
            let is_stuck = stale > MAX_STALE && is_closed;
            if is_stuck
                && open > 0
                && code.loops[id].only_computes
                && self.never_ends(code, id, &state)
            {
                return Some(Rounds { max: last_open, sure: 0, may_hang: true, exits });
            }
            let (patience, work) = match (open, &code.loops[id]) {
                // A callee may compare a counter in floating point, and give the same result each time.
                (0, own) if own.has_effect => (u32::MAX, MAX_SURE_WORK),
                // A bit may move through a whole long number before any test sees it.
                (_, own) if own.only_computes && !is_closed => (MAX_SHIFTS, MAX_WORK),
                _ => (MAX_STALE, MAX_WORK),
            };
            if stale > patience
                || open > MAX_OPEN_ROUNDS
                || self.work - first > work
                || !self.has_time()
            {
                break;
            }
        }
        None
    }

    /// The tests from the probe `first` on in the blocks that can leave the loop.
    pub(super) fn exit_probes(
        &self,
        code: &Code,
        id: CycleId,
        first: usize,
    ) -> impl Iterator<Item = &Probe> {
        let blocks = code.loops[id].blocks.clone();
        self.probes[first..].iter().filter(move |probe| {
            let mut edges = code.edges_of(probe.block);
            probe.depth == self.frames.len()
                && edges.any(|(_, edge)| edge.to.is_none_or(|to| !blocks.contains(&to)))
        })
    }
}

/// The ranges of some tests' operands, without what does not show progress.
///
/// Against a limit that may be anything, a counter gets no nearer. Only a limit that halves does.
fn outline(mut ranges: Vec<Range>) -> Vec<Range> {
    for pair in ranges.chunks_mut(2).filter(|pair| pair.iter().any(|it| it.span >= VAGUE_SPAN)) {
        for range in pair {
            let size = |number: u64| u64::from(number.leading_zeros());
            let start = if range.span == 0 {
                size(range.start.min(range.start.wrapping_neg()))
            } else {
                size(range.start)
            };
            *range = Range { start, stride: range.stride, span: size(range.span) };
        }
    }
    ranges
}
