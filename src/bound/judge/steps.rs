//! Finds the ways from where a path stands to the next fetch of a run.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::graph::Lists;
use crate::program::{Action, Edge, FunctionId, NodeId, Program};

/// The most places that the search for one fetch looks at.
const MAX_PROBES: usize = 1 << 20;

/// A call that is active: its function, and where it stands or, in a caller, where it goes on.
pub(super) type Frame = (FunctionId, NodeId);

#[derive(Clone, Copy)]
pub(super) enum Step<'a> {
    /// Along an edge, or into the callee of one.
    Take(&'a Edge),
    Return,
}

pub(super) type Way<'a> = SmallVec<[Step<'a>; 4]>;

/// A place that the search has got to.
#[derive(Clone, Copy)]
struct Probe<'a> {
    at: Frame,
    /// How many frames of the path's own stack are still below it.
    below: usize,
    /// The probe that entered its function, if the search did.
    entered: Option<usize>,
    /// The probe before it, and the step from there.
    from: Option<(usize, Step<'a>)>,
}

pub(super) struct Search<'a> {
    program: &'a Program,
    edges_from: Vec<Lists<u32>>,
    exits: FxHashSet<Frame>,
    probes: Vec<Probe<'a>>,
    seen: FxHashSet<(Frame, usize, Option<usize>)>,
}

impl<'a> Search<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        let functions = program.functions.iter().zip((0..).map(FunctionId));
        let exits = functions.flat_map(|(it, id)| it.exits.iter().map(move |&exit| (id, exit)));
        let edges_from = program.functions.iter().map(|function| function.edges_from()).collect();
        Search {
            program,
            edges_from,
            exits: exits.collect(),
            probes: Vec::new(),
            seen: FxHashSet::default(),
        }
    }

    /// The shortest ways from `stack` that end with a fetch of `address`, and make no other.
    ///
    /// None if there is too much to search.
    pub(super) fn ways_to(
        &mut self,
        stack: &[Frame],
        address: u64,
    ) -> Option<SmallVec<[Way<'a>; 1]>> {
        let (program, mut ways) = (self.program, SmallVec::new());
        let (&at, callers) = stack.split_last().expect("the entry is active");
        self.probes.clear();
        self.probes.push(Probe { at, below: callers.len(), entered: None, from: None });
        if !self.seen.is_empty() {
            self.seen = FxHashSet::default();
        }
        let mut index = 0;
        while let Some(&probe) = self.probes.get(index) {
            let (function, node) = probe.at;
            for position in 0..self.edges_from[function.index()][node.0].len() {
                let number = self.edges_from[function.index()][node.0][position];
                let edge = &program[function].edges[number as usize];
                let from = Some((index, Step::Take(edge)));
                match edge.action {
                    Action::Access { address: own, .. } if own == address => {
                        ways.push(self.way(from))
                    }
                    Action::Access { .. } => {}
                    Action::Call(_) if self.is_within(probe, edge) => {}
                    Action::Call(callee) => {
                        let (at, entered) =
                            ((callee, program[callee].entry), Some(self.probes.len()));
                        self.probes.push(Probe { at, entered, from, ..probe });
                    }
                    Action::Skip | Action::Unknown => {
                        self.add(Probe { at: (function, edge.to), from, ..probe });
                    }
                }
            }
            if self.exits.contains(&probe.at) {
                let from = Some((index, Step::Return));
                if let Some((caller, call)) = self.call_of(probe) {
                    self.add(Probe { at: (caller.at.0, call.to), from, ..caller });
                } else if let Some(below) = probe.below.checked_sub(1) {
                    self.add(Probe { at: stack[below], below, entered: None, from });
                }
            }
            index += 1;
            if index > MAX_PROBES {
                return None;
            }
        }
        Some(ways)
    }

    fn add(&mut self, probe: Probe<'a>) {
        /// So few probes are quicker to compare than to hash.
        const FEW: usize = 8;
        let key = |it: &Probe<'_>| (it.at, it.below, it.entered);
        let is_new = self.probes.iter().take(FEW).all(|it| key(it) != key(&probe));
        if is_new && (self.probes.len() < FEW || self.seen.insert(key(&probe))) {
            self.probes.push(probe);
        }
    }

    /// The probe that called the function of `probe` during this search, and the edge of the call.
    fn call_of(&self, probe: Probe<'a>) -> Option<(Probe<'a>, &'a Edge)> {
        match self.probes[probe.entered?].from? {
            (caller, Step::Take(call)) => Some((self.probes[caller], call)),
            (_, Step::Return) => None,
        }
    }

    /// Whether the search has come to `probe` through `call`: a recursion with no fetch in it.
    fn is_within(&self, probe: Probe<'a>, call: &Edge) -> bool {
        let mut calls =
            std::iter::successors(self.call_of(probe), |(caller, _)| self.call_of(*caller));
        calls.any(|(_, edge)| std::ptr::eq(edge, call))
    }

    fn way(&self, last: Option<(usize, Step<'a>)>) -> Way<'a> {
        let steps = std::iter::successors(last, |&(before, _)| self.probes[before].from);
        let mut way: Way<'a> = steps.map(|(_, step)| step).collect();
        way.reverse();
        way
    }
}
