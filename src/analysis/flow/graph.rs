//! The compact form of a program that the engines work on.

use std::ops::{Add, Range, Sub};

use crate::graph::{Lists, reverse_postorder};
use crate::program::reach::Rank;
use crate::support::index::index_type;

index_type!(
    /// An index into a graph's nodes.
    Node
);
index_type!(
    /// An index into a graph's procedures.
    ProcId
);
index_type!(
    /// An index into the sites of a [`Flow`](super::Flow), or of one of its sets.
    SiteId
);

impl ProcId {
    /// The procedure in which execution starts.
    pub(crate) const MAIN: Self = ProcId(0);
}

/// The node so many places later.
impl Add<usize> for Node {
    type Output = Node;

    #[inline]
    fn add(self, places: usize) -> Node {
        Node::new(self.index() + places)
    }
}

/// How many places a node comes after another.
impl Sub for Node {
    type Output = usize;

    #[inline]
    fn sub(self, earlier: Node) -> usize {
        (self.0 - earlier.0) as usize
    }
}

/// What happens along an arc.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Label {
    #[default]
    Skip,
    Unknown,
    Touch(SiteId),
    /// If the callee has no exit, the arc ends at a node that leads nowhere.
    Call(ProcId),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Arc {
    pub(crate) from: Node,
    pub(crate) to: Node,
    pub(crate) label: Label,
}

/// The reachable part of a function.
///
/// Its nodes are in reverse postorder. The first is the entry, and has no incoming arcs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Proc {
    pub(crate) nodes: Range<Node>,
    pub(crate) exit: Option<Node>,
    pub(crate) arcs: Range<usize>,
}

impl Proc {
    pub(crate) fn entry(&self) -> Node {
        self.nodes.start
    }

    pub(crate) fn node_count(&self) -> usize {
        self.nodes.end - self.nodes.start
    }
}

/// Procedures over one numbering of nodes. Execution starts in [`ProcId::MAIN`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    pub(crate) procs: Vec<Proc>,
    /// In the order of their targets.
    pub(crate) arcs: Vec<Arc>,
    /// For each node, when it was discovered.
    pub(crate) ranks: Vec<Rank>,
}

impl Graph {
    pub(crate) fn node_count(&self) -> usize {
        self.ranks.len()
    }

    pub(crate) fn proc_ids(&self) -> impl Iterator<Item = ProcId> + Clone + use<> {
        ProcId::range(self.procs.len())
    }

    pub(crate) fn proc(&self, id: ProcId) -> &Proc {
        &self.procs[id]
    }

    pub(crate) fn arcs_of(&self, id: ProcId) -> &[Arc] {
        &self.arcs[self.proc(id).arcs.clone()]
    }

    /// Adds the procedures of `other`, with each label changed by `relabel`.
    pub(crate) fn append(&mut self, other: Graph, mut relabel: impl FnMut(Label) -> Label) {
        let (base, first) = (self.node_count(), self.arcs.len());
        self.procs.extend(other.procs.iter().map(|proc| Proc {
            nodes: proc.nodes.start + base..proc.nodes.end + base,
            exit: proc.exit.map(|exit| exit + base),
            arcs: first + proc.arcs.start..first + proc.arcs.end,
        }));
        self.arcs.extend(other.arcs.iter().map(|arc| Arc {
            from: arc.from + base,
            to: arc.to + base,
            label: relabel(arc.label),
        }));
        self.ranks.extend(other.ranks);
    }

    /// Every call, as its caller, its arc and its callee.
    pub(crate) fn calls(&self) -> impl Iterator<Item = (ProcId, &Arc, ProcId)> + Clone {
        self.proc_ids().flat_map(|caller| {
            self.arcs_of(caller).iter().filter_map(move |arc| match arc.label {
                Label::Call(callee) => Some((caller, arc, callee)),
                _ => None,
            })
        })
    }

    /// For each node, whether a path leads from it to the exit of its procedure.
    pub(crate) fn can_return(&self) -> Vec<bool> {
        let mut can_return = vec![false; self.node_count()];
        self.procs.iter().filter_map(|proc| proc.exit).for_each(|it| can_return[it] = true);
        // One sweep does all but the nodes whose way out closes a loop.
        let mut behind = Vec::new();
        for arc in self.arcs.iter().rev() {
            if can_return[arc.to] && !std::mem::replace(&mut can_return[arc.from], true) {
                behind.extend((arc.from > arc.to).then_some(arc.from));
            }
            while let Some(node) = behind.pop() {
                let into = &self.arcs[self.arcs.partition_point(|arc| arc.to < node)..];
                for from in into.iter().take_while(|it| it.to == node).map(|it| it.from) {
                    if !std::mem::replace(&mut can_return[from], true) && from > arc.to {
                        behind.push(from);
                    }
                }
            }
        }
        can_return
    }

    /// The graph of one procedure: the part of `arcs` that `entry` reaches.
    ///
    /// No arc may lead to `entry`.
    pub(crate) fn ordered(
        node_count: usize,
        arcs: &[Arc],
        entry: Node,
        exit: Option<Node>,
        rank: impl Fn(Node) -> Rank,
    ) -> Graph {
        let successors = Lists::new(node_count, arcs.iter().map(|arc| (arc.from, arc.to)));
        let order = reverse_postorder(&successors, entry);
        let mut position = vec![None; node_count];
        order.iter().zip((0..).map(Node)).for_each(|(&node, at)| position[node] = Some(at));
        let moved = arcs.iter().filter_map(|arc| {
            let (from, to) = (position[arc.from]?, position[arc.to]?);
            Some((to, Arc { from, to, label: arc.label }))
        });
        let arcs = Lists::new(order.len(), moved).into_items();
        let exit = exit.and_then(|exit| position[exit]);
        Graph {
            procs: vec![Proc { nodes: Node(0)..Node::new(order.len()), exit, arcs: 0..arcs.len() }],
            arcs,
            ranks: order.into_iter().map(rank).collect(),
        }
    }
}
