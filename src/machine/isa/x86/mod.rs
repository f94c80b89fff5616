//! x86-64, decoded by iced-x86. The general registers have their own numbers, and 16 is RFLAGS.

mod arithmetic;
mod moves;
mod multiply;
mod opaque;
mod operands;

use iced_x86::{
    Code, ConditionCode, DecoderOptions, FlowControl, InstructionInfoFactory, Mnemonic, OpKind,
};

use super::build::Build;
use super::ir::{
    Binary, Condition, Form, Instruction, Op, Operand, Ops, Pc, Reg, Relation, Transfer,
};
use super::{Convention, Isa};

const RAX: Reg = Reg(0);
const RCX: Reg = Reg(1);
const RDX: Reg = Reg(2);
const RSP: Reg = Reg(4);
const RBP: Reg = Reg(5);
const R11: Reg = Reg(11);
const FLAGS: Reg = Reg(16);

const ADDRESS: Reg = Reg::SCRATCH[0];
const FIRST: Reg = Reg::SCRATCH[1];
const SECOND: Reg = Reg::SCRATCH[2];
/// The new bits of a register that is written in part.
const PART: Reg = Reg::SCRATCH[3];

const OPERAND_SIZE_PREFIX: u8 = 0x66;
const BREAKPOINT: u8 = 3;

const CONVENTION: Convention = Convention {
    word: 8,
    mode_bits: 0,
    alignment: 1,
    stack_pointer: RSP,
    frame_pointers: &[Reg(5)],
    arguments: &[Reg(7), Reg(6), Reg(2), Reg(1), Reg(8), Reg(9)],
    result: RAX,
    link: None,
    return_offsets: &[0],
    // rbx, rbp, and r12 to r15.
    preserved: 0xf028,
    banked: 0,
    global_pointer: None,
    exception_pcs: &[],
    trap_vectors: &[],
};

pub(super) struct X86(InstructionInfoFactory);

impl X86 {
    pub(super) fn new() -> Self {
        X86(InstructionInfoFactory::new())
    }
}

impl Isa for X86 {
    fn convention(&self) -> &'static Convention {
        &CONVENTION
    }

    fn decode(&mut self, pc: Pc, code: &[u8]) -> Option<Instruction> {
        let read = |options| iced_x86::Decoder::with_ip(64, code, pc.pointer, options).decode();
        let raw = read(DecoderOptions::NONE);
        // AMD's processors heed an operand-size prefix on a jump, and Intel's do not.
        let is_ambiguous = raw.flow_control() != FlowControl::Next
            && code[..raw.len()].contains(&OPERAND_SIZE_PREFIX)
            && read(DecoderOptions::AMD).code() != raw.code();
        if raw.is_invalid() || is_ambiguous {
            return None;
        }
        let mut decoder = Decoder { raw, out: Instruction::new(raw.len() as u8, raw.next_ip()) };
        if decoder.near_transfer().or_else(|| decoder.integer()).is_none() {
            decoder.opaque(&mut self.0);
            decoder.other_transfer();
        }
        Some(decoder.out)
    }
}

struct Decoder {
    raw: iced_x86::Instruction,
    out: Instruction,
}

impl Build for Decoder {
    fn op(&mut self, op: Op) {
        self.out.op(op);
    }
}

impl Decoder {
    /// Describes an instruction with its exact results. None, with nothing appended, for any other.
    fn integer(&mut self) -> Option<()> {
        if !self.has_integer_operands() {
            return None;
        }
        self.transfer_data().or_else(|| self.compute()).or_else(|| self.multiply_or_divide())
    }

    /// The operations that `describe` appends, for one side of a condition.
    fn apart(&mut self, describe: impl FnOnce(&mut Self)) -> Ops {
        let unconditional = self.out.ops.len();
        describe(self);
        self.out.ops.drain(unconditional..).collect()
    }

    fn condition(&self) -> Condition {
        let relation = match self.raw.condition_code() {
            ConditionCode::e => Relation::Equal,
            ConditionCode::ne => Relation::NotEqual,
            ConditionCode::b => Relation::Below,
            ConditionCode::be => Relation::BelowOrEqual,
            ConditionCode::a => Relation::Above,
            ConditionCode::ae => Relation::AboveOrEqual,
            ConditionCode::l => Relation::Less,
            ConditionCode::le => Relation::LessOrEqual,
            ConditionCode::g => Relation::Greater,
            ConditionCode::ge => Relation::GreaterOrEqual,
            ConditionCode::s => Relation::Negative,
            ConditionCode::ns => Relation::NotNegative,
            _ => return Condition::Other,
        };
        Condition::Flags(FLAGS, relation)
    }

    fn near_transfer(&mut self) -> Option<()> {
        let raw = self.raw;
        match raw.code() {
            Code::Jmp_rel8_64 | Code::Jmp_rel32_64 => {
                self.out.jump(raw.near_branch_target(), Form::Plain);
            }
            Code::Jmp_rm64 => {
                let target = self.read(0, FIRST);
                self.out.jump(target, Form::Plain);
            }
            Code::Call_rel32_64 => self.call(raw.near_branch_target().into()),
            Code::Call_rm64 => {
                self.copy(0, FIRST);
                self.call(FIRST.into());
            }
            Code::Retnq | Code::Retnq_imm16 => {
                self.pop(FIRST, 8, raw.stack_pointer_increment() as u64);
                self.out.jump(FIRST, Form::Returning);
            }
            Code::Iretq => {
                self.load(FIRST, RSP, 0, 8);
                self.read_memory(RSP, 8, 16);
                self.mov(ADDRESS, RSP);
                self.load(RSP, ADDRESS, 24, 8);
                self.read_memory(ADDRESS, 32, 8);
                self.clobber(FLAGS);
                self.out.jump(FIRST, Form::Resuming);
            }
            Code::Sysretq => {
                self.clobber(FLAGS);
                self.out.jump(RCX, Form::Resuming);
            }
            _ if raw.is_jcc_short_or_near() => {
                self.out.branch(self.condition(), raw.near_branch_target());
            }
            _ => return None,
        }
        Some(())
    }

    fn call(&mut self, target: Operand) {
        self.push(self.raw.next_ip().into(), 8);
        self.out.jump(target, Form::Linking);
    }

    fn push(&mut self, value: Operand, bytes: u8) {
        self.store(value, RSP, -i64::from(bytes), bytes);
        self.binary(RSP, Binary::Sub, RSP, u64::from(bytes));
    }

    fn pop(&mut self, to: Reg, bytes: u8, released: u64) {
        self.load(to, RSP, 0, bytes);
        self.binary(RSP, Binary::Add, RSP, released);
    }

    /// The control flow of all but near jumps, calls and returns.
    fn other_transfer(&mut self) {
        let raw = self.raw;
        match raw.flow_control() {
            // loop, jrcxz and xbegin
            _ if raw.op0_kind() == OpKind::NearBranch64 => {
                self.out.branch(Condition::Other, raw.near_branch_target());
            }
            FlowControl::Exception => self.out.transfer = Transfer::Trap,
            FlowControl::Return if raw.mnemonic() != Mnemonic::Retf => {
                self.jump_far(Form::Resuming);
            }
            FlowControl::Return => self.jump_far(Form::Returning),
            FlowControl::IndirectCall => self.jump_far(Form::Linking),
            FlowControl::IndirectBranch => self.jump_far(Form::Plain),
            FlowControl::Call | FlowControl::Interrupt => {
                for result in [RAX, RCX, R11, FLAGS] {
                    self.clobber(result);
                }
                let is_supervisor_call = match raw.mnemonic() {
                    Mnemonic::Int => raw.immediate8() != BREAKPOINT,
                    other => matches!(other, Mnemonic::Syscall | Mnemonic::Sysenter),
                };
                self.out.enter_system(&CONVENTION, is_supervisor_call);
            }
            _ if raw.mnemonic() == Mnemonic::Hlt => self.out.transfer = Transfer::System,
            _ => {}
        }
    }

    fn jump_far(&mut self, form: Form) {
        self.clobber(FIRST);
        self.out.jump(FIRST, form);
    }
}
