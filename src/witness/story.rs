//! The few steps of a path that decide its outcome.

use super::{Path, Step};
use crate::analysis::Outcome;
use crate::hardware::cache::{Block, Cache};
use crate::program::{AccessId, Action, FunctionId, Program};

/// A call on the way to an event.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Call {
    pub(crate) caller: FunctionId,
    /// The caller's last access before it, which in code is the call instruction.
    pub(crate) after: Option<AccessId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Event {
    /// The access and its block, or nothing for unknown code.
    pub(crate) access: Option<(AccessId, Block)>,
    pub(crate) function: FunctionId,
    /// Outermost first.
    pub(crate) calls: Vec<Call>,
}

pub(crate) struct Story {
    /// The last earlier access to the block.
    pub(crate) load: Option<Event>,
    /// What has made the block older since, up to its eviction.
    pub(crate) since: Vec<Event>,
    pub(crate) end: Event,
    /// The accesses on the whole path, or the largest number if there are more.
    pub(crate) length: u64,
}

/// An event whose calls are a list in [`Teller::calls`].
#[derive(Clone, Copy)]
struct Mark {
    access: Option<(AccessId, Block)>,
    function: FunctionId,
    calls: Option<usize>,
}

/// The story of a list of steps.
#[derive(Clone, Default)]
struct Part {
    load: Option<Mark>,
    since: Vec<Mark>,
    length: u64,
}

struct Teller<'a> {
    program: &'a Program,
    cache: &'a Cache,
    focus: Block,
    outcome: Outcome,
    /// Each call with the rest of its list, which lies further in.
    calls: Vec<(Call, Option<usize>)>,
    runs: Vec<Option<Part>>,
}

/// The story of a checked path.
pub(super) fn tell(program: &Program, cache: &Cache, path: &Path, outcome: Outcome) -> Story {
    let (last, steps) = path.steps.split_last().expect("a checked path has steps");
    let action = |step: &Step| program[step.function].edges[step.edge as usize].action;
    let Action::Access { access, address } = action(last) else {
        unreachable!("a checked path ends with its access")
    };
    let focus = cache.block_of(address);
    let mut teller = Teller {
        program,
        cache,
        focus,
        outcome,
        calls: Vec::new(),
        runs: vec![None; path.callees.len()],
    };
    let mut pending: Vec<usize> = steps.iter().filter_map(|step| step.via).collect();
    while let Some(&run) = pending.last() {
        let known = pending.len();
        if teller.runs[run].is_none() {
            pending.extend(
                path.callees[run]
                    .iter()
                    .filter_map(|step| step.via)
                    .filter(|&inner| teller.runs[inner].is_none()),
            );
        }
        if pending.len() == known {
            pending.pop();
            if teller.runs[run].is_none() {
                teller.runs[run] = Some(teller.part(&path.callees[run]));
            }
        }
    }

    // Each call that is entered starts a part of its own, under one more call.
    let (mut whole, mut entered) = (Part::default(), Vec::new());
    let mut depths = Vec::new();
    for steps in
        steps.split_inclusive(|step| matches!(action(step), Action::Call(_)) && step.via.is_none())
    {
        let (part, kept) = (teller.part(steps), depths.len());
        depths.truncate(if part.load.is_some() { 0 } else { kept });
        teller.append(&mut whole, part);
        depths.resize(usize::from(whole.load.is_some()) + whole.since.len(), entered.len());
        if let Some(call) = steps
            .last()
            .filter(|step| matches!(action(step), Action::Call(_)) && step.via.is_none())
        {
            let after = steps.iter().rev().find_map(|step| match action(step) {
                Action::Access { access, .. } => Some(access),
                _ => None,
            });
            entered.push(Call { caller: call.function, after });
        }
    }
    let mut events = whole.load.iter().chain(&whole.since).zip(depths).map(|(mark, depth)| {
        let inner = std::iter::successors(mark.calls, |&call| teller.calls[call].1)
            .map(|call| teller.calls[call].0);
        Event {
            access: mark.access,
            function: mark.function,
            calls: entered[..depth].iter().copied().chain(inner).collect(),
        }
    });
    let load = whole.load.and_then(|_| events.next());
    let since = events.collect();
    let end = Event { access: Some((access, focus)), function: last.function, calls: entered };
    Story { load, since, end, length: whole.length.saturating_add(1) }
}

impl Teller<'_> {
    fn part(&mut self, steps: &[Step]) -> Part {
        let (mut part, mut after) = (Part::default(), None);
        for step in steps {
            let mark = |access| Mark { access, function: step.function, calls: None };
            match (self.program[step.function].edges[step.edge as usize].action, step.via) {
                (Action::Access { access, address }, _) => {
                    let block = self.cache.block_of(address);
                    (after, part.length) = (Some(access), part.length.saturating_add(1));
                    if block == self.focus {
                        part.load = Some(mark(Some((access, block))));
                        part.since.clear();
                    } else if self.cache.set_of(block) == self.cache.set_of(self.focus) {
                        self.age(&mut part, mark(Some((access, block))));
                    }
                }
                (Action::Unknown, _) if self.outcome == Outcome::Miss => {
                    self.age(&mut part, mark(None))
                }
                (_, Some(run)) => {
                    let mut inner = self.runs[run].clone().expect("inner runs come first");
                    for mark in inner.load.iter_mut().chain(&mut inner.since) {
                        self.calls.push((Call { caller: step.function, after }, mark.calls));
                        mark.calls = Some(self.calls.len() - 1);
                    }
                    self.append(&mut part, inner);
                }
                _ => {}
            }
        }
        part
    }

    fn append(&self, part: &mut Part, later: Part) {
        part.length = part.length.saturating_add(later.length);
        if later.load.is_some() {
            (part.load, part.since) = (later.load, later.since);
        } else {
            later.since.into_iter().for_each(|mark| self.age(part, mark));
        }
    }

    fn age(&self, part: &mut Part, mark: Mark) {
        let block = |mark: &Mark| mark.access.map(|(_, block)| block);
        let is_evicted = part.since.len() >= self.cache.ways() as usize
            || part.since.last().is_some_and(|last| last.access.is_none());
        if !is_evicted && part.since.iter().all(|earlier| block(earlier) != block(&mark)) {
            part.since.push(mark);
        }
    }
}
