//! The instructions that have been decoded lately.
//!
//! A walk runs most instructions several times, and decoding one costs as much as running it. So
//! the decoded form is kept, with the operations of all instructions in one list. All is forgotten
//! once there is more than a processor's cache would hold.

use std::ops::Range;

use super::contexts::Context;
use super::exceptions::sets_task_stack;
use super::pc_map::PcMap;
use crate::machine::image::Image;
use crate::machine::isa::Isa;
use crate::machine::isa::ir::{
    Condition, DelaySlot, Instruction, Op, Pc, Predicate, Reg, Transfer,
};
use crate::machine::symbolic::flatten_choice;

/// How many instructions are kept.
const CAPACITY: usize = 1 << 13;

/// An [`Instruction`] whose operations stand in the [`Code`], until the next is decoded.
#[derive(Clone, Copy)]
pub(crate) struct Decoded {
    pub(super) size: u8,
    pub(super) delay_slot: Option<DelaySlot>,
    pub(super) next: Pc,
    pub(super) condition: Condition,
    pub(super) predicate: Option<Predicate>,
    pub(crate) transfer: Transfer,
    pub(super) is_supervisor_call: bool,
    pub(super) other_exception_pcs: &'static [Reg],
    pub(super) is_idle: bool,
    pub(super) sets_task_stack: bool,
    /// Where `ops`, `then` and `otherwise` start, and where the last ends.
    cuts: [u32; 4],
}

/// Stands for an instruction in the [`Code`], until the next is decoded.
#[derive(Clone, Copy)]
pub(super) struct Ticket(usize);

pub(super) struct Code<'a> {
    image: &'a Image<'a>,
    isa: Box<dyn Isa>,
    indices: PcMap,
    instructions: Vec<Option<Decoded>>,
    ops: Vec<Op>,
}

impl<'a> Code<'a> {
    pub(super) fn new(image: &'a Image<'a>, isa: Box<dyn Isa>) -> Self {
        Code { image, isa, indices: PcMap::default(), instructions: Vec::new(), ops: Vec::new() }
    }

    /// Decodes the instruction at `pc`, unless that has been done.
    #[inline]
    pub(super) fn decode(&mut self, pc: Pc) -> Ticket {
        if self.instructions.len() == CAPACITY {
            self.indices.clear();
            self.instructions.clear();
            self.ops.clear();
        }
        let count = self.instructions.len();
        let index = self.indices.get_or_insert(pc, Context::NONE, count as u32) as usize;
        if index == count {
            self.add(pc);
        }
        Ticket(index)
    }

    /// None for bytes that are no instruction.
    pub(super) fn get(&self, ticket: Ticket) -> Option<&Decoded> {
        self.instructions[ticket.0].as_ref()
    }

    #[inline(never)]
    fn add(&mut self, pc: Pc) {
        let convention = self.isa.convention();
        let address = pc.pointer & !convention.mode_bits;
        let is_aligned = address & (u64::from(convention.alignment) - 1) == 0;
        let Some(code) = self.image.code(address).filter(|_| is_aligned) else {
            return self.instructions.push(None);
        };
        let decoded = self.isa.decode(pc, code).as_mut().map(|own| {
            flatten_choice(own);
            self.pack(pc, own)
        });
        self.instructions.push(decoded);
    }

    fn pack(&mut self, pc: Pc, instruction: &Instruction) -> Decoded {
        let first = self.ops.len() as u32;
        let parts = [&instruction.ops, &instruction.then, &instruction.otherwise];
        let [then, otherwise, end] = parts.map(|ops| {
            ops.iter().for_each(|&op| self.ops.push(op));
            self.ops.len() as u32
        });
        Decoded {
            size: instruction.size,
            delay_slot: instruction.delay_slot,
            next: instruction.next,
            condition: instruction.condition,
            predicate: instruction.predicate,
            transfer: instruction.transfer,
            is_supervisor_call: instruction.is_supervisor_call,
            other_exception_pcs: instruction.other_exception_pcs,
            is_idle: instruction.is_idle(),
            sets_task_stack: sets_task_stack(self.image, pc.pointer),
            cuts: [first, then, otherwise, end],
        }
    }

    /// The `ops`, `then` and `otherwise` of the instruction that was decoded last.
    pub(super) fn ops(&self, instruction: &Decoded) -> [&[Op]; 3] {
        let part = |range: Range<u32>| &self.ops[range.start as usize..range.end as usize];
        let [first, then, otherwise, end] = instruction.cuts;
        [part(first..then), part(then..otherwise), part(otherwise..end)]
    }
}
