//! Splits the instructions that straddle cache lines.

use std::borrow::Cow;

use super::{Access, AccessId, Action, Function, Program};
use crate::support::cores::Cores;

impl Program {
    /// The program with one access for each line of `line` bytes that an instruction touches.
    ///
    /// The further accesses of an instruction come straight after its first, and have size 0.
    pub(crate) fn cut(&self, line: u32) -> Cow<'_, Program> {
        let line = u64::from(line);
        // The offsets in an instruction at which a new line starts.
        let breaks = |access: &Access| {
            (line - (access.address & (line - 1))..u64::from(access.size)).step_by(line as usize)
        };
        if self.accesses.iter().all(|access| breaks(access).next().is_none()) {
            return Cow::Borrowed(self);
        }
        // Where the parts of each access start.
        let (mut firsts, mut count) = (Vec::with_capacity(self.accesses.len() + 1), 0);
        for access in &self.accesses {
            firsts.push(count);
            let last = (access.address & (line - 1)) + u64::from(access.size.saturating_sub(1));
            count += 1 + (last >> line.ilog2()) as u32;
        }
        firsts.push(count);
        let accesses = || {
            let mut parts = Vec::with_capacity(count as usize);
            for (access, own) in self.accesses.iter().zip(firsts.windows(2)) {
                if own[1] - own[0] == 1 {
                    parts.push(access.clone());
                    continue;
                }
                let size = breaks(access).next().map_or(access.size, |first| first as u8);
                parts.push(Access { size, ..access.clone() });
                parts.extend(breaks(access).map(|offset| Access {
                    name: Some(format!("{}+{offset}", access.id()).into()),
                    address: access.address.wrapping_add(offset),
                    size: 0,
                    ..*access
                }));
            }
            parts
        };
        let function = |index: usize| {
            let whole = &self.functions[index];
            let mut function = Function {
                name: whole.name.clone(),
                exits: whole.exits.clone(),
                edges: Vec::with_capacity(whole.edges.len() + whole.edges.len() / 8),
                node_names: whole.node_names.clone(),
                ..*whole
            };
            for &(mut edge) in &whole.edges {
                if let Action::Access { access, address } = edge.action {
                    let (first, end) = (firsts[access.index()], firsts[access.index() + 1]);
                    edge.action = Action::Access { access: AccessId(first), address };
                    if end - first > 1 {
                        for (part, offset) in (first + 1..).zip(breaks(&self[access])) {
                            let between = function.add_node();
                            function.add_edge(edge.from, between, edge.action);
                            let address = self[access].address.wrapping_add(offset);
                            edge.from = between;
                            edge.action = Action::Access { access: AccessId(part), address };
                        }
                    }
                }
                function.edges.push(edge);
            }
            function
        };
        let cores = Cores::for_size(self.accesses.len());
        let (accesses, functions) =
            cores.join(accesses, || cores.map(self.functions.len(), function));
        Cow::Owned(Program {
            proofs: self.proofs.clone(),
            functions,
            entry: self.entry,
            accesses,
            routines: self.routines.clone(),
            places: self.places.clone(),
            files: self.files.clone(),
            contexts: self.contexts.clone(),
            assumptions: self.assumptions.clone(),
            origin: self.origin.clone(),
            build: self.build.clone(),
            originals: self.originals.clone(),
            annulling_jumps: self.annulling_jumps.clone(),
            listing: self.listing.clone(),
        })
    }
}
