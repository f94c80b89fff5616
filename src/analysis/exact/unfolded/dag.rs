//! A region with each of its loops as one part, and the path through it with the most blocks.
//!
//! A path can touch all blocks of a part before it goes on, so only the choices between parts are
//! left. A block that no later part has is only a count, which lets one path beat many others.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::bits::Bits;
use super::region::{Place, Step};
use crate::analysis::run::{Limited, Meter};
use crate::graph::{Components, Lists};

/// See [`Dag::common`].
const COPIES: usize = 4;

/// A number of blocks, and some of them.
#[derive(Clone, Copy, Default)]
struct Tally {
    count: usize,
    known: Bits,
}

impl Tally {
    /// Blocks that are not known count as new.
    fn with(self, blocks: Bits) -> Tally {
        Tally { count: self.count + (blocks - self.known).len(), known: self.known | blocks }
    }

    /// A tally that beats both.
    fn or(self, other: Tally) -> Tally {
        let (most, other) = if self.count >= other.count { (self, other) } else { (other, self) };
        Tally {
            known: if most.beats(&other) { most.known } else { most.known & other.known },
            ..most
        }
    }

    /// The most that a way on which `rest` beats can add.
    fn gain(&self, rest: &Tally) -> usize {
        rest.count - (rest.known & self.known).len()
    }

    /// Whether this gives a count as high as `other` does, whatever is added to both.
    fn beats(&self, other: &Tally) -> bool {
        self.count >= other.count + (self.known - other.known).len()
    }
}

#[derive(Clone, Copy, Default)]
struct Part {
    own: Bits,
    /// The blocks on any way from here to an end. Nothing if there is no such way.
    ahead: Option<Bits>,
    /// Beats the blocks of every such way.
    most: Tally,
    /// The same for those of its blocks that are not [`Dag::common`].
    most_rare: Tally,
}

impl Part {
    /// The part with the ways on of two that are otherwise the same.
    fn or(self, other: Part) -> Part {
        Part {
            own: self.own,
            ahead: self.ahead.zip(other.ahead).map(|(a, b)| a | b),
            most: self.most.or(other.most),
            most_rare: self.most_rare.or(other.most_rare),
        }
    }
}

/// The last step of a path between parts, and the index of the trace before it.
type Trace = (u32, u32);

const NO_TRACE: u32 = u32::MAX;

pub(super) struct Dag<'a> {
    pub(super) steps: &'a [Step],
    /// The steps from each place.
    pub(super) from: Lists<u32, Place>,
    /// The part of each place. Steps lead to the same part or a lower one.
    pub(super) part_of: Vec<u32>,
    parts: Vec<Part>,
    /// The blocks of procedures that are called so often that a path may touch about all of them.
    common: Bits,
    /// The steps that leave each part.
    leaving: Lists<u32>,
}

/// What a search of some width finds.
pub(super) enum Longest {
    /// The steps between parts of a path with enough blocks, from the access on. It can go on to an end.
    Enough(Vec<u32>),
    TooShort,
    TooNarrow,
}

impl<'a> Dag<'a> {
    pub(super) fn new(places: usize, steps: &'a [Step], ends: impl Iterator<Item = Place>) -> Self {
        let successors = Lists::new(places, steps.iter().map(|step| (step.later, step.earlier)));
        let components = Components::new(&successors);
        let (part_of, mut parts) = (components.of, vec![Part::default(); components.members.len()]);
        let mut leaving = Vec::new();
        for (step, id) in steps.iter().zip(0..) {
            let part = part_of[step.later];
            if part == part_of[step.earlier] {
                parts[part as usize].own = parts[part as usize].own | Bits::of(step.block);
            } else {
                leaving.push((part, id));
            }
        }
        let leaving = Lists::new(parts.len(), leaving.into_iter());
        ends.for_each(|end| parts[part_of[end] as usize].ahead = Some(Bits::default()));
        let common = common(steps);
        for at in 0..parts.len() {
            let Part { own, ahead, .. } = parts[at];
            let before = |next: &Part, block: Bits| {
                let blocks = block | own;
                let (most, most_rare) =
                    (next.most.with(blocks), next.most_rare.with(blocks - common));
                Some(Part { own, ahead: Some(next.ahead? | blocks), most, most_rare })
            };
            let ways = leaving[at as u32].iter().filter_map(|&step| {
                let step = &steps[step as usize];
                before(&parts[part_of[step.earlier] as usize], Bits::of(step.block))
            });
            let stay = before(&Part { ahead, ..Part::default() }, Bits::default());
            if let Some(mut part) = ways.chain(stay).reduce(Part::or) {
                let all = Tally::default().with(part.ahead.unwrap_or_default());
                part.most = if part.most.count < all.count { part.most } else { all };
                parts[at] = part;
            }
        }
        let from = Lists::new(places, steps.iter().map(|step| step.later).zip(0..));
        Dag { steps, from, part_of, parts, common, leaving }
    }

    /// An upper bound on the memory that a region of so many places takes.
    pub(super) fn bytes(places: usize, steps: usize) -> usize {
        places * (size_of::<Part>() + 128) + steps * 4 * size_of::<Step>()
    }

    /// Looks for a path with `ways` blocks, and keeps up to `width` tallies for each part.
    pub(super) fn longest(&self, ways: usize, width: usize, meter: &mut Meter) -> Limited<Longest> {
        let mut arrivals: Vec<Vec<(Tally, Trace)>> = vec![Vec::new(); self.parts.len()];
        arrivals[self.part_of[Place::ACCESS] as usize]
            .push((Tally::default(), (NO_TRACE, NO_TRACE)));
        let (mut traces, mut kept): (Vec<Trace>, Vec<(Tally, u32)>) = Default::default();
        let (mut waiting, mut is_complete) = (1, true);
        for (at, part) in self.parts.iter().enumerate().rev() {
            let mut arrived = std::mem::take(&mut arrivals[at]);
            waiting -= arrived.len();
            let Some(ahead) = part.ahead else { continue };
            arrived.retain_mut(|(tally, _)| {
                *tally = tally.with(part.own);
                tally.known = tally.known & ahead;
                let new = ahead - tally.known;
                let mixed = (new & self.common).len() + tally.gain(&part.most_rare);
                tally.count + new.len().min(tally.gain(&part.most)).min(mixed) >= ways
            });
            arrived.sort_by_cached_key(|(tally, _)| (Reverse(tally.count), tally.known.len()));
            kept.clear();
            for (tally, trace) in arrived {
                if tally.count >= ways {
                    let back =
                        std::iter::successors(Some(trace), |it| traces.get(it.1 as usize).copied());
                    let mut steps: Vec<_> =
                        back.map(|it| it.0).filter(|&it| it != NO_TRACE).collect();
                    steps.reverse();
                    return Ok(Longest::Enough(steps));
                }
                let bytes = Dag::bytes(self.part_of.len(), self.steps.len())
                    + 2 * (waiting * size_of::<(Tally, Trace)>() + size_of_val(&traces[..]));
                meter.spend(kept.len() + 1, bytes)?;
                if kept.iter().any(|(other, _)| other.beats(&tally)) {
                    continue;
                } else if kept.len() == width {
                    is_complete = false;
                    break;
                }
                kept.push((tally, traces.len() as u32));
                traces.push(trace);
            }
            for &id in &self.leaving[at as u32] {
                let step = &self.steps[id as usize];
                let next =
                    kept.iter().map(|&(it, trace)| (it.with(Bits::of(step.block)), (id, trace)));
                arrivals[self.part_of[step.earlier] as usize].extend(next);
                waiting += kept.len();
            }
        }
        Ok(if is_complete { Longest::TooShort } else { Longest::TooNarrow })
    }
}

/// The blocks of the arcs that are inlined [`COPIES`] times or more.
fn common(steps: &[Step]) -> Bits {
    let mut copies = FxHashMap::default();
    let touches = steps.iter().filter(|step| step.block.is_some());
    let is_common =
        |step: &&Step| *copies.entry(step.stride).and_modify(|n| *n += 1).or_insert(1) == COPIES;
    touches.filter(is_common).fold(Bits::default(), |all, step| all | Bits::of(step.block))
}
