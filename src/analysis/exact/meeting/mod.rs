//! Can an access hit? A search from both ends, for programs in which any one search goes far.
//!
//! A backward search that gets to the entry of a much-called function, or to a call through a
//! pointer, fans out over much of the program. So does a forward search from the block. Here both run
//! in turns, and put off such forks. A path that hits is then either found, or it leaves what each
//! search has seen at one of that search's open ends, and touches the blocks of both. If an access has
//! two blocks before the nearest fork and two after, no path hits in four ways, whatever lies between.
//!
//! Where two open ends leave room, a path between them is nearly always there, and goes through the
//! same few forks. Those become *hubs*: one search from each gives every slot a way to it and from it.

mod side;

use super::Answer;
use super::slot::Slot;
use super::space::{Question, Space};
use super::table::FactId;
use crate::analysis::flow::{LocalBlock, ProcId};
use crate::analysis::run::{Limited, Meter};
use crate::hardware::cache::Initial;
use side::{Direction, Side, Steps};

/// The most sets that describe a search's open ends, or its ways to one hub.
const FEW: usize = 48;
/// The most hubs of a set.
const HUBS: usize = 4;
/// How many steps for each node of the graph a question may take.
const EFFORT: usize = 16;

/// Some sets of blocks, each sorted, of which none holds another.
#[derive(Clone, Default)]
struct Minimal(Vec<Vec<LocalBlock>>);

impl Minimal {
    fn add(&mut self, blocks: &[LocalBlock]) {
        let is_within = |a: &[LocalBlock], b: &[LocalBlock]| a.iter().all(|it| b.contains(it));
        if !self.0.iter().any(|known| is_within(known, blocks)) {
            self.0.retain(|known| !is_within(blocks, known));
            self.0.push(blocks.to_vec());
        }
    }

    /// Whether one of the sets and `blocks` together are fewer than `ways`.
    fn leaves_room(&self, blocks: &[LocalBlock], ways: usize) -> bool {
        self.0.iter().any(|known| union_len(known, blocks) < ways)
    }
}

fn union_len(a: &[LocalBlock], b: &[LocalBlock]) -> usize {
    a.len() + b.iter().filter(|it| !a.contains(it)).count()
}

/// One of the two searches of a question.
struct End {
    side: Side,
    /// The facts that have been put off.
    waiting: Vec<FactId>,
    /// The facts after which a summary lacks runs. They stay open.
    lost: Vec<FactId>,
    /// A path that hits, unless it has been found, touches all blocks of one of these.
    open: Minimal,
    /// For each hub, the blocks of some paths between it and this end.
    to_hubs: Vec<Minimal>,
}

pub(super) struct Meeting<'a> {
    space: &'a Space<'a>,
    steps: Steps<'a>,
    /// The search from the block, and the one from the access.
    ends: [End; 2],
    /// For each hub, the paths to it and those from it.
    hubs: Vec<(Slot, [Side; 2])>,
    /// The widest fork that the question at hand has gone through, with its number of ways.
    widest: Option<(usize, Slot)>,
    /// The steps of all questions with such a fork since the last hub was made.
    spent: usize,
}

impl<'a> Meeting<'a> {
    pub(super) fn new(space: &'a Space<'a>) -> Self {
        let ends = [Direction::Forward, Direction::Backward].map(|direction| {
            let (waiting, lost, open, to_hubs) = Default::default();
            End { side: Side::new(space, direction), waiting, lost, open, to_hubs }
        });
        let steps = Steps::new(space);
        Meeting { space, steps, ends, hubs: Vec::new(), widest: None, spent: 0 }
    }

    /// Whether the access can hit. After an error, the search may not be used again.
    pub(super) fn run(&mut self, question: Question, meter: &mut Meter) -> Limited<Answer> {
        let space = self.space;
        self.start(question);
        let (mut budget, mut end, mut answer) = (space.tuning.first_turn, 0, Answer::TooNarrow);
        while answer == Answer::TooNarrow
            && budget <= EFFORT * space.node_count() + 2 * space.tuning.first_turn
        {
            answer = self.take_turn(end, question, budget, meter)?;
            let is_stuck = answer == Answer::TooNarrow && self.ends[end].waiting.is_empty();
            if is_stuck && self.steps.widen() {
                self.start(question);
            } else if end == 1 {
                budget *= 2;
            }
            end = 1 - end;
        }
        if let Some((_, fork)) = self.widest.filter(|_| answer == Answer::Possible) {
            self.spent += budget;
            if self.spent > space.node_count() && self.hubs.len() < HUBS {
                self.spent = 0;
                self.add_hub(fork, meter)?;
            }
        }
        Ok(answer)
    }

    fn start(&mut self, Question { focus, node, .. }: Question) {
        let space = self.space;
        let loads = space.arcs_with(focus.block);
        let loads = loads.flat_map(|arc| [false, true].map(|is_up| Slot::new(arc.to, is_up)));
        let cached = (space.initial == Initial::Unknown)
            .then(|| Slot::new(space.entry(ProcId::MAIN), false));
        self.ends[0].side.start(loads.chain(cached), usize::MAX);
        self.ends[1].side.start([Slot::new(node, false)], usize::MAX);
        for end in &mut self.ends {
            end.waiting.clear();
            end.lost.clear();
            end.open = Minimal(vec![Vec::new()]);
            end.to_hubs.clear();
            end.to_hubs.resize(self.hubs.len(), Minimal::default());
        }
        self.widest = None;
    }

    /// Goes on with one search for about `budget` steps.
    fn take_turn(
        &mut self,
        end: usize,
        question: Question,
        budget: usize,
        meter: &mut Meter,
    ) -> Limited<Answer> {
        let (space, held) = (self.space, self.bytes());
        let [forward, backward] = &mut self.ends;
        let (own, other) = if end == 0 { (forward, &*backward) } else { (backward, &*forward) };
        let is_worthwhile = |proc: ProcId| match end {
            0 => space.may_reach(proc, question.node),
            _ => space.may_touch(proc, question.focus),
        };
        let (mut left, mut earlier) = (budget, std::mem::take(&mut own.waiting));
        earlier.sort_by_key(|&id| std::cmp::Reverse(own.side.table.fact(id).younger.len()));
        while let Some(id) = own.side.next(&mut earlier) {
            let (slot, blocks) = (own.side.slot(id), own.side.blocks(id));
            if other.side.sets_at(slot).any(|theirs| union_len(theirs, blocks) < space.ways) {
                return Ok(Answer::Possible);
            } else if !other.open.leaves_room(blocks, space.ways) {
                continue;
            }
            for (hub, (_, paths)) in self.hubs.iter().enumerate() {
                for onward in paths[end].sets_at(slot) {
                    let mut all: Vec<_> = blocks.iter().chain(onward).copied().collect();
                    all.sort_unstable();
                    all.dedup();
                    if other.to_hubs[hub].leaves_room(&all, space.ways) {
                        return Ok(Answer::Possible);
                    } else if all.len() < space.ways && own.to_hubs[hub].0.len() < FEW {
                        own.to_hubs[hub].add(&all);
                    }
                }
            }
            let fan = self.steps.fan(own.side.direction, slot);
            if fan > left || fan > budget.div_ceil(4) {
                own.waiting.push(id);
                continue;
            } else if fan >= space.tuning.first_turn {
                self.widest = self.widest.max(Some((fan, slot)));
            }
            if !self.steps.expand(&mut own.side, id, is_worthwhile, held, meter)? {
                own.lost.push(id);
            }
            left = left.saturating_sub(own.side.last_steps);
        }

        let mut open = Minimal::default();
        for &id in own.waiting.iter().chain(&own.lost) {
            if other.open.leaves_room(own.side.blocks(id), space.ways) {
                open.add(own.side.blocks(id));
            }
            // What was true of the open ends before still is.
            if open.0.len() > FEW {
                return Ok(Answer::TooNarrow);
            }
        }
        own.open = open;
        Ok(if own.open.0.is_empty() { Answer::Impossible } else { Answer::TooNarrow })
    }

    fn add_hub(&mut self, slot: Slot, meter: &mut Meter) -> Limited<()> {
        if self.hubs.iter().any(|hub| hub.0 == slot) {
            return Ok(());
        }
        let held = self.bytes();
        let mut paths =
            [Direction::Backward, Direction::Forward].map(|it| Side::new(self.space, it));
        for side in &mut paths {
            side.start([slot], 1);
            while let Some(id) = side.table.pop() {
                self.steps.expand(side, id, |_| true, held, meter)?;
            }
        }
        self.hubs.push((slot, paths));
        Ok(())
    }

    fn bytes(&self) -> usize {
        let hubs = self.hubs.iter().flat_map(|hub| &hub.1);
        hubs.chain(self.ends.iter().map(|end| &end.side)).map(|side| side.table.bytes()).sum()
    }
}
