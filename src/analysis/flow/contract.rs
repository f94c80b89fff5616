//! Shrinks a procedure to the nodes at which the state of the cache can differ.
//!
//! A node whose incoming arcs are all silent, and all come from one node of the result, is that
//! node. An access that comes straight after one to the same block on every path is a repeat: it
//! hits and changes nothing, so it is silent too.

use super::graph::{Arc, Graph, Label, Node, Proc, ProcId, SiteId};
use crate::hardware::cache::Block;

/// Which part of a graph is of interest.
pub(crate) trait View {
    /// What an arc with `label` does in this view.
    fn label(&self, label: Label) -> Label;

    /// The block of a site of this view.
    fn block(&self, site: SiteId) -> Block;

    /// Hears of a repeat, and says whether to make it silent.
    fn drop_repeat(&mut self, site: SiteId) -> bool;
}

/// Working memory for contraction.
#[derive(Default)]
pub(crate) struct Contractor {
    /// For each node of the source, the node that stands for it.
    images: Vec<Node>,
    /// For each node of the result, the block that every path touches last.
    newest: Vec<Option<Block>>,
    /// The arcs of the result that close cycles, and still start at nodes of the source.
    unresolved: Vec<usize>,
}

impl Contractor {
    /// Appends procedure `id` of `source`, as seen through `view`, to `out`.
    pub(crate) fn append(
        &mut self,
        source: &Graph,
        id: ProcId,
        view: &mut impl View,
        out: &mut Graph,
    ) {
        let proc = source.proc(id);
        let (old_base, base, first_arc) =
            (proc.entry(), Node::new(out.node_count()), out.arcs.len());
        self.images.clear();
        self.newest.clear();
        self.images.push(base);
        self.newest.push(None);
        out.ranks.push(source.ranks[old_base]);

        for incoming in source.arcs_of(id).chunk_by(|a, b| a.to == b.to) {
            let (old, to, start) = (incoming[0].to, Node::new(out.node_count()), out.arcs.len());
            let mut newest = None;
            let mut distinct = false;
            for (i, arc) in incoming.iter().enumerate() {
                let mut label = view.label(arc.label);
                let (from, last) = if arc.from >= old {
                    self.unresolved.push(out.arcs.len());
                    distinct = true;
                    (arc.from, None)
                } else {
                    let from = self.images[arc.from - old_base];
                    (from, self.newest[from - base])
                };
                let after = match label {
                    Label::Skip => last,
                    Label::Touch(site) => {
                        let block = Some(view.block(site));
                        if block == last && view.drop_repeat(site) {
                            label = Label::Skip;
                        }
                        block
                    }
                    Label::Unknown | Label::Call(_) => None,
                };
                newest = if i == 0 || newest == after { after } else { None };
                let new = Arc { from, to, label };
                let follows_twin = i > 0 && arc.from < old && out.arcs.last() == Some(&new);
                if !follows_twin || self.unresolved.last() == Some(&(out.arcs.len() - 1)) {
                    out.arcs.push(new);
                }
            }
            if !distinct && let [Arc { from, label: Label::Skip, .. }] = out.arcs[start..] {
                out.arcs.pop();
                self.images.push(from);
            } else {
                self.images.push(to);
                self.newest.push(newest);
                out.ranks.push(source.ranks[old]);
            }
        }

        let image = |node: Node| self.images[node - old_base];
        if let Some(&first) = self.unresolved.first() {
            for index in self.unresolved.drain(..) {
                out.arcs[index].from = image(out.arcs[index].from);
            }
            drop_idle_loops(&mut out.arcs, first);
        }
        out.procs.push(Proc {
            nodes: base..Node::new(out.node_count()),
            exit: proc.exit.map(image),
            arcs: first_arc..out.arcs.len(),
        });
    }
}

/// Removes the silent arcs from a node to itself, from index `first` on.
fn drop_idle_loops(arcs: &mut Vec<Arc>, first: usize) {
    let mut kept = first;
    for index in first..arcs.len() {
        let arc = arcs[index];
        arcs[kept] = arc;
        kept += usize::from(arc.from != arc.to || arc.label != Label::Skip);
    }
    arcs.truncate(kept);
}
