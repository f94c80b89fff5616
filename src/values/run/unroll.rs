//! Runs a loop round by round, until no path goes back to its head.
//!
//! That bounds what has no closed form: shifts, halving, walks over a constant table. It stops as
//! soon as the rounds bring the loop's tests no nearer to their end.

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
/// The most instructions that are spent on one entry.
const MAX_WORK: u64 = 100_000;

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
        let Some((max, sure, exits)) = outcome else {
            self.log.truncate(start);
            return None;
        };
        self.log[start] =
            Event::Loop(Box::new(Repetition { max: Ok(max), sure, ..self.repetition(id, entry) }));
        self.log.push(Event::End);
        Some(exits)
    }

    /// The most repetitions, those that are sure, and the states that leave.
    fn rounds(
        &mut self,
        code: &Code,
        id: CycleId,
        entry: &State,
        is_for_inner: bool,
    ) -> Option<(u64, u64, Pending)> {
        let (head, first, ends, time) =
            (code.loops[id].blocks.start, self.work, self.ends, self.algebra.now());
        let (mut state, mut exits) = (Box::new(entry.clone()), Pending::new());
        let (mut tests, mut stale, mut open) = (Vec::new(), 0, 0);
        for round in 0..MAX_ROUNDS {
            let (start, probes) = (self.log.len(), self.probes.len());
            let pass = self.pass(code, Some(id), Pending::from([(head, state)]));
            let is_first_exit = exits.is_empty() && self.ends == ends;
            open += u64::from(!pass.exits.is_empty());
            pass.exits.into_iter().for_each(|(to, state)| self.arrive(code, &mut exits, to, state));
            if is_for_inner && self.log[start..].iter().any(Event::is_doubtful) {
                break;
            }
            let Some(next) = self.join_all(pass.back, code.live_at(head)) else {
                return Some((round, if is_first_exit { round } else { 0 }, exits));
            };
            state = next;
            state.tidy(time, &mut self.algebra);
            let ranges = self
                .exit_probes(code, id, probes)
                .flat_map(|it| it.operands.map(|own| self.algebra.range(own, &it.known)));
            let now = outline(ranges.collect());
            self.probes.truncate(probes);
            stale = if now == std::mem::replace(&mut tests, now.clone()) { stale + 1 } else { 0 };
            if stale > MAX_STALE
                || open > MAX_OPEN_ROUNDS
                || self.work - first > MAX_WORK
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
