//! A function, ready to be run: its blocks in an order that keeps each loop together.

use std::ops::Range;

use super::proofs::{Cycle, Outline};
use crate::graph::Lists;
use crate::graph::nest::Nest;
use crate::machine::Executable;
use crate::machine::isa::Convention;
use crate::machine::isa::ir::{
    Condition, Form, Instruction, Op, Operand, Predicate, Reg, Transfer,
};
use crate::machine::recover::{Body, BodyId, Callee, Exit, Then, VisitId};
use crate::support::index::index_type;

/// Each level of loops runs its body several times, and takes room on the analyser's own stack.
const MAX_NESTING: usize = 24;

index_type!(
    /// A block, by its place in the order.
    BlockId
);
index_type!(EdgeId);
index_type!(CycleId);

impl BlockId {
    /// Stands for the function's return, which comes after all blocks.
    pub(super) const RETURN: BlockId = BlockId(u32::MAX);
}

/// An instruction.
pub(super) struct Step {
    pub(super) visit: VisitId,
    pub(super) condition: Condition,
    pub(super) predicate: Option<Predicate>,
    /// Where its `ops`, `then` and `otherwise` start, and where the last ends.
    cuts: [u32; 4],
}

pub(super) struct Block {
    pub(super) steps: Range<usize>,
    /// That of its last step.
    pub(super) transfer: Transfer,
    /// Where that step falls through to.
    pub(super) next: u64,
    edges: Range<usize>,
    /// The registers that may be read before they are written, as bits.
    pub(super) live: u64,
    pub(super) cycle: Option<CycleId>,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) visit: VisitId,
    pub(super) exit: Exit,
    /// None if the run ends.
    pub(super) to: Option<BlockId>,
    /// The code pointer of that block.
    pub(super) pointer: Option<u64>,
}

pub(super) struct Loop {
    /// Its head, and all that is in it.
    pub(super) blocks: Range<BlockId>,
    pub(super) parent: Option<CycleId>,
    /// The registers that its own instructions write.
    pub(super) written: u64,
    pub(super) has_way_out: bool,
    /// Whether it stores or calls.
    pub(super) has_effect: bool,
    /// Whether it neither does that nor loads.
    pub(super) only_computes: bool,
    has_side_entry: bool,
}

pub(super) struct Code {
    pub(super) blocks: Vec<Block>,
    pub(super) steps: Vec<Step>,
    pub(super) edges: Vec<Edge>,
    pub(super) loops: Vec<Loop>,
    ops: Vec<Op>,
    /// The registers that matter after a return.
    results: u64,
    /// Whether each of its stores names the stack pointer or a frame pointer as its base.
    pub(super) stores_only_to_frame: bool,
    /// The visits of each block.
    visits: Vec<Vec<VisitId>>,
}

fn bits(registers: impl IntoIterator<Item = Reg>) -> u64 {
    registers.into_iter().fold(0, |all, reg| all | 1 << reg.0)
}

fn operand_bits(operand: Operand) -> u64 {
    if let Operand::Reg(reg) = operand { 1 << reg.0 } else { 0 }
}

fn condition_bits(condition: Condition) -> u64 {
    if let Condition::Flags(flags, _) = condition { 1 << flags.0 } else { 0 }
}

/// The registers that `op` reads, and the one that it writes.
fn uses(op: Op) -> (u64, u64) {
    let both = |a, b| operand_bits(a) | operand_bits(b);
    match op {
        Op::Move { to, from: base } | Op::Load { to, base, .. } => (operand_bits(base), 1 << to.0),
        Op::Binary { to, a, b, .. } | Op::Compare { flags: to, a, b, .. } => {
            (both(a, b), 1 << to.0)
        }
        Op::Holds { to, condition } => (condition_bits(condition), 1 << to.0),
        Op::Store { from, base, .. } => (both(from, base), 0),
        Op::Clobber(reg) => (0, 1 << reg.0),
        Op::Export(base) | Op::Read { base, .. } | Op::ClobberMemory { base, .. } => {
            (operand_bits(base), 0)
        }
    }
}

/// Splits the reachable visits into runs that control enters only at the start and leaves only at the end.
fn runs(body: &Body, instructions: &[Option<Instruction>]) -> Vec<Vec<VisitId>> {
    let straight = |id: VisitId| match body.visits[id].exits.only() {
        Some(Exit::Go(Then::Visit(next)))
            if instructions[id].as_ref()?.transfer == Transfer::Next =>
        {
            Some(next)
        }
        _ => None,
    };
    let mut arrivals = vec![0u32; body.visits.len()];
    arrivals[0] = 2;
    for (id, visit) in body.reachable() {
        let weight = if straight(id).is_some() { 1 } else { 2 };
        visit.successors().for_each(|next| arrivals[next] += weight);
    }
    let leaders = VisitId::range(arrivals.len()).filter(|&id| arrivals[id] > 1);
    let run = |first| {
        std::iter::successors(Some(first), |&id| straight(id).filter(|&next| arrivals[next] == 1))
    };
    leaders.map(|first| run(first).collect()).collect()
}

impl Code {
    /// None if control can come back to the function by a `longjmp`, or its loops nest too deeply.
    pub(super) fn new(executable: &Executable, id: BodyId) -> Option<Self> {
        let (image, body) = (&executable.image, &executable.recovered.bodies[id]);
        let lands = |exit| match exit {
            Exit::Call(callee, _) => executable.recovered.saves_context(callee, image),
            exit => matches!(exit, Exit::Land(_)),
        };
        if body.visits.iter().flat_map(|visit| visit.exits.unusual()).any(lands) {
            return None;
        }
        let mut isa = image.machine.isa();
        let decode = |visit: &crate::machine::recover::Visit| {
            isa.decode(
                visit.pc(),
                image.code(image.address(visit.pointer)).filter(|_| visit.size > 0)?,
            )
        };
        let instructions: Vec<_> = body.visits.iter().map(decode).collect();
        let mut runs = runs(body, &instructions);
        let mut numbers = vec![0; body.visits.len()];
        runs.iter().zip(0..).for_each(|(run, number)| numbers[run[0]] = number);
        let successors = runs.iter().zip(0..).flat_map(|(run, from)| {
            let numbers = &numbers;
            body.visits[run[run.len() - 1]].successors().map(move |next| (from, numbers[next]))
        });
        let nest = Nest::new(&Lists::new(runs.len(), successors), 0, MAX_NESTING)?;
        let visits: Vec<_> =
            nest.order.iter().map(|&run| std::mem::take(&mut runs[run as usize])).collect();
        visits.iter().zip(0..).for_each(|(run, position)| numbers[run[0]] = position);

        let convention = image.convention;
        let results = bits([convention.result, convention.stack_pointer])
            | bits(convention.arguments[..2].iter().copied());
        let (blocks, steps, edges, loops, ops) = Default::default();
        let mut code = Code {
            blocks,
            steps,
            edges,
            loops,
            ops,
            results,
            stores_only_to_frame: true,
            visits: Vec::new(),
        };
        for run in &visits {
            code.add_block(body, run, &instructions, &numbers);
        }
        code.visits = visits;
        code.add_loops(nest.loops);
        code.find_live(convention);
        let frame =
            bits(convention.frame_pointers.iter().copied().chain([convention.stack_pointer]));
        code.stores_only_to_frame = code.ops.iter().all(|op| match *op {
            Op::Store { base, .. } | Op::ClobberMemory { base, .. } => {
                operand_bits(base) & frame != 0
            }
            _ => true,
        });
        Some(code)
    }

    fn add_block(
        &mut self,
        body: &Body,
        run: &[VisitId],
        instructions: &[Option<Instruction>],
        positions: &[u32],
    ) {
        let (first, last) = ((self.steps.len(), self.edges.len()), run[run.len() - 1]);
        let undecodable = Instruction { transfer: Transfer::Trap, ..Instruction::default() };
        let instruction = |visit: VisitId| instructions[visit].as_ref().unwrap_or(&undecodable);
        for &visit in run {
            let Instruction { ops, then, otherwise, condition, predicate, .. } = instruction(visit);
            let start = self.ops.len() as u32;
            let [then, otherwise, end] = [ops, then, otherwise].map(|ops| {
                self.ops.extend_from_slice(ops);
                self.ops.len() as u32
            });
            self.steps.push(Step {
                visit,
                condition: *condition,
                predicate: *predicate,
                cuts: [start, then, otherwise, end],
            });
        }
        self.edges.extend(body.visits[last].exits.iter().map(|exit| {
            let (to, pointer) = match exit {
                Exit::Go(Then::Visit(next)) | Exit::Call(_, Then::Visit(next)) => {
                    (Some(BlockId(positions[next])), Some(body.visits[next].pointer))
                }
                Exit::Go(Then::Return) | Exit::Call(_, Then::Return) => {
                    (Some(BlockId::RETURN), None)
                }
                _ => (None, None),
            };
            Edge { visit: last, exit, to, pointer }
        }));
        let Instruction { transfer, next, .. } = *instruction(last);
        let (steps, edges) = (first.0..self.steps.len(), first.1..self.edges.len());
        self.blocks.push(Block {
            steps,
            transfer,
            next: next.pointer,
            edges,
            live: 0,
            cycle: None,
        });
    }

    fn add_loops(&mut self, loops: Vec<Range<usize>>) {
        for (id, positions) in (0..).map(CycleId).zip(loops) {
            let parent = self.blocks[positions.start].cycle;
            self.blocks[positions.clone()].iter_mut().for_each(|block| block.cycle = Some(id));
            let blocks = BlockId::new(positions.start)..BlockId::new(positions.end);
            let (first, last) = (&self.blocks[positions.start], &self.blocks[positions.end - 1]);
            let ops = self.steps[first.steps.start].cuts[0] as usize
                ..self.steps[last.steps.end - 1].cuts[3] as usize;
            let (ops, edges) = (&self.ops[ops], &self.edges[first.edges.start..last.edges.end]);
            let calls = edges.iter().any(|edge| !matches!(edge.exit, Exit::Go(_)));
            let has_effect = calls
                || ops.iter().any(|op| matches!(op, Op::Store { .. } | Op::ClobberMemory { .. }));
            self.loops.push(Loop {
                written: ops.iter().fold(0, |all, &op| all | uses(op).1),
                has_way_out: edges
                    .iter()
                    .any(|edge| edge.to.is_none_or(|to| !blocks.contains(&to))),
                has_effect,
                only_computes: !has_effect
                    && !ops.iter().any(|op| matches!(op, Op::Load { .. } | Op::Read { .. })),
                has_side_entry: false,
                blocks,
                parent,
            });
        }
        for from in BlockId::range(self.blocks.len()) {
            for edge in self.blocks[from].edges.clone() {
                let Some(to) = self.edges[edge].to.filter(|&to| to != BlockId::RETURN) else {
                    continue;
                };
                let mut around = self.blocks[to].cycle;
                while let Some(own) =
                    around.map(|id| &mut self.loops[id]).filter(|it| !it.blocks.contains(&from))
                {
                    own.has_side_entry |= own.blocks.start != to;
                    around = own.parent;
                }
            }
        }
    }

    /// A register that is wrongly taken for dead only loses its value.
    fn find_live(&mut self, convention: &Convention) {
        let passed = bits(convention.arguments.iter().copied());
        let always = bits(
            [convention.stack_pointer].into_iter().chain(convention.global_pointer.map(|it| it.0)),
        );
        let effects: Vec<_> = BlockId::range(self.blocks.len())
            .map(|id| {
                let block = &self.blocks[id];
                let calls = self.edges_of(id).any(|(_, edge)| matches!(edge.exit, Exit::Call(..)));
                let target = if let Transfer::Jump { target, .. } = block.transfer {
                    operand_bits(target)
                } else {
                    0
                };
                let (mut read, mut written) = (target | if calls { passed } else { 0 }, 0);
                for step in self.steps[block.steps.clone()].iter().rev() {
                    let [ops, then, otherwise] = self.ops_of(step);
                    read |= then
                        .iter()
                        .chain(otherwise)
                        .fold(condition_bits(step.condition), |all, &op| all | uses(op).0);
                    for (reads, writes) in ops.iter().rev().map(|&op| uses(op)) {
                        (read, written) = (read & !writes | reads, written | writes);
                    }
                }
                (read | always, written)
            })
            .collect();
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for id in BlockId::range(self.blocks.len()).rev() {
                let after = self
                    .edges_of(id)
                    .filter_map(|(_, edge)| edge.to)
                    .fold(0, |all, to| all | self.live_at(to));
                let live = effects[id].0 | after & !effects[id].1;
                has_changed |= std::mem::replace(&mut self.blocks[id].live, live) != live;
            }
        }
    }

    pub(super) fn live_at(&self, block: BlockId) -> u64 {
        self.blocks.get(block.index()).map_or(self.results, |block| block.live)
    }

    /// The `ops`, `then` and `otherwise` of an instruction.
    pub(super) fn ops_of(&self, step: &Step) -> [&[Op]; 3] {
        [0, 1, 2].map(|part| &self.ops[step.cuts[part] as usize..step.cuts[part + 1] as usize])
    }

    pub(super) fn edges_of(&self, block: BlockId) -> impl Iterator<Item = (EdgeId, &Edge)> + Clone {
        self.blocks[block].edges.clone().map(|id| (EdgeId::new(id), &self.edges[id]))
    }

    /// Whether `block` leads only to blocks of this function that are no loop's head, and by no call.
    pub(super) fn only_goes_ahead(&self, block: BlockId) -> bool {
        let is_plain = |to: BlockId| {
            let own = self.blocks.get(to.index());
            own.is_some_and(|own| own.cycle.is_none_or(|id| self.loops[id].blocks.start != to))
        };
        !matches!(self.blocks[block].transfer, Transfer::Jump { form: Form::Linking, .. })
            && self
                .edges_of(block)
                .all(|(_, edge)| matches!(edge.exit, Exit::Go(_)) && edge.to.is_some_and(is_plain))
    }

    /// The outermost loop around `block` that lies within `outer`, or else in the function.
    pub(super) fn loop_within(&self, outer: Option<CycleId>, block: BlockId) -> Option<CycleId> {
        let around = std::iter::successors(self.blocks[block].cycle, |&id| self.loops[id].parent);
        around.take_while(|&id| Some(id) != outer).last()
    }

    pub(super) fn outline(&self, visit_count: usize) -> Outline {
        let mut innermost = vec![None; visit_count];
        for (visits, block) in self.visits.iter().zip(&self.blocks) {
            visits.iter().for_each(|&visit| innermost[visit] = block.cycle);
        }
        let cycle = |own: &Loop| Cycle { parent: own.parent, has_side_entry: own.has_side_entry };
        let edges = self.edges.iter().map(|edge| (edge.visit, edge.exit)).collect();
        Outline { edges, cycles: self.loops.iter().map(cycle).collect(), innermost }
    }
}

/// The functions of the file that `body` calls by name.
pub(super) fn callees(body: &Body) -> impl Iterator<Item = BodyId> {
    body.visits.iter().flat_map(|visit| visit.callees()).filter_map(|callee| match callee {
        Callee::Body(id) | Callee::Bound(id) => Some(id),
        _ => None,
    })
}
