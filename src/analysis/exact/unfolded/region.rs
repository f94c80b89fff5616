//! The paths that lead to an access without touching its block, with every call inlined.

use rustc_hash::FxHashMap;

use super::bits::Bits;
use crate::analysis::exact::miss::Goal;
use crate::analysis::exact::path::Stride;
use crate::analysis::exact::space::{ArcId, Focus, Space};
use crate::analysis::flow::{Label, LocalBlock, Node};
use crate::support::index::index_type;

index_type!(
    /// A node within some calls.
    Place
);

index_type!(
    /// An index into the calls that are inlined, or [`OUTSIDE`].
    Context
);

impl Place {
    /// Where the access is.
    pub(super) const ACCESS: Self = Place(0);
}

/// Where a path may have come from any caller.
const OUTSIDE: Context = Context(u32::MAX);

/// One step back in time.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) later: Place,
    pub(super) earlier: Place,
    /// By its number in the region.
    pub(super) block: Option<u16>,
    pub(super) stride: Stride,
}

pub(super) struct Region {
    pub(super) places: usize,
    /// Every path of these is a path of the program.
    pub(super) steps: Vec<Step>,
    /// The steps into and out of recursive calls, which share the copy of an outer call. With
    /// them, a path may return to another call than it came from.
    pub(super) recursive: Vec<Step>,
    /// Whether those two kinds of step make up every path.
    pub(super) is_whole: bool,
    /// The steps over an access to the focus block. They lead to no place.
    pub(super) loads: Vec<Step>,
}

struct Builder<'a> {
    space: &'a Space<'a>,
    goal: Goal<'a>,
    focus: Focus<'a>,
    region: Region,
    places: Vec<(Context, Node)>,
    numbers: FxHashMap<(Context, Node), Place>,
    blocks: FxHashMap<LocalBlock, u16>,
    /// Each call, with the context that it is made in.
    calls: Vec<(Context, ArcId)>,
}

impl Region {
    /// Finds the steps nearest to the access at `start` first, and stops after about `most`.
    pub(super) fn new(space: &Space, goal: Goal, focus: Focus, start: Node, most: usize) -> Self {
        let (steps, recursive, loads, places, numbers, blocks, calls) = Default::default();
        let region = Region { places: 0, steps, recursive, is_whole: true, loads };
        let mut builder = Builder { space, goal, focus, region, places, numbers, blocks, calls };
        builder.place(OUTSIDE, start);
        let mut later = 0;
        while later < builder.places.len() && builder.region.steps.len() <= most {
            builder.expand(Place::new(later));
            later += 1;
        }
        let (places, region) = (builder.places.len(), builder.region);
        Region { places, is_whole: region.is_whole && later == places, ..region }
    }
}

impl Builder<'_> {
    fn place(&mut self, context: Context, node: Node) -> Place {
        *self.numbers.entry((context, node)).or_insert_with(|| {
            self.places.push((context, node));
            Place::new(self.places.len() - 1)
        })
    }

    fn step(&mut self, later: Place, (context, node): (Context, Node), stride: Stride) -> Step {
        Step { later, earlier: self.place(context, node), block: None, stride }
    }

    /// Whether a path of the goal may pass `node`.
    fn is_allowed(&self, context: Context, node: Node) -> bool {
        match self.goal {
            Goal::Reload { within } if context == OUTSIDE => within(node),
            _ => true,
        }
    }

    fn expand(&mut self, later: Place) {
        let (space, (context, node)) = (self.space, self.places[later]);
        let is_reload = matches!(self.goal, Goal::Reload { .. });
        // Such a path misses with any number of blocks.
        let is_cold = context == OUTSIDE && space.is_cold(node, self.focus);
        let is_unknown = space.arcs_into(node).any(|(_, arc)| arc.label == Label::Unknown);
        self.region.is_whole &= is_reload || !(is_cold || is_unknown);
        if is_reload && context == OUTSIDE && !space.may_follow(node, self.focus) {
            return;
        } else if let (true, Some(&(outer, arc))) =
            (space.is_entry(node), self.calls.get(context.index()))
        {
            let step = self.step(later, (outer, space.arc(arc).from), Stride::Into(arc));
            self.region.steps.push(step);
        } else if space.is_entry(node) {
            for (arc, call) in space.calls_of(space.proc_of(node)) {
                if self.is_allowed(OUTSIDE, call.from) && self.is_allowed(OUTSIDE, call.to) {
                    let step = self.step(later, (OUTSIDE, call.from), Stride::Into(arc));
                    self.region.steps.push(step);
                }
            }
        }
        for (id, arc) in space.arcs_into(node) {
            let (before, stride) = ((context, arc.from), Stride::Over(id));
            match arc.label {
                _ if !self.is_allowed(context, arc.from) => {}
                Label::Touch(site) if space.block(site) == self.focus.block => {
                    self.region.loads.push(Step { later, earlier: later, block: None, stride })
                }
                Label::Touch(site) => {
                    let count = self.blocks.len();
                    if count == Bits::CAPACITY && !self.blocks.contains_key(&space.block(site)) {
                        self.region.is_whole = false;
                        continue;
                    }
                    let block = Some(*self.blocks.entry(space.block(site)).or_insert(count as u16));
                    let step = Step { block, ..self.step(later, before, stride) };
                    self.region.steps.push(step);
                }
                Label::Skip | Label::Unknown => {
                    let step = self.step(later, before, stride);
                    self.region.steps.push(step);
                }
                Label::Call(_) => self.inline(later, context, id),
            }
        }
    }

    fn inline(&mut self, later: Place, context: Context, id: ArcId) {
        let (space, call) = (self.space, self.space.arc(id));
        let Label::Call(callee) = call.label else { unreachable!("only calls are inlined") };
        let outer = |&inner: &Context| self.calls.get(inner.index()).map(|call| call.0);
        let mut stack = std::iter::successors(Some(context), outer).filter(|&it| it != OUTSIDE);
        if let Some(copy) = stack.find(|&it| space.arc(self.calls[it].1).label == call.label) {
            let entry = self.place(copy, space.entry(callee));
            let out = self.step(later, (copy, space.exit(callee)), Stride::OutOf(id));
            let into = self.step(entry, (context, call.from), Stride::Into(id));
            self.region.recursive.extend([out, into]);
        } else {
            self.calls.push((context, id));
            let exit = (Context::new(self.calls.len() - 1), space.exit(callee));
            let step = self.step(later, exit, Stride::OutOf(id));
            self.region.steps.push(step);
        }
    }
}
