//! x86-64, decoded by iced-x86. The general registers have their own numbers, and 16 is RFLAGS.

mod integer;
mod operands;

use iced_x86::{
    Code, ConditionCode, DecoderOptions, FlowControl, InstructionInfoFactory, Mnemonic, OpAccess,
    OpKind,
};

use super::build::Build;
use super::ir::{Binary, Condition, Form, Instruction, Op, Operand, Pc, Reg, Relation, Transfer};
use super::{Convention, Isa};
use operands::{Address, general};

const RAX: Reg = Reg(0);
const RCX: Reg = Reg(1);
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
            decoder.clobber_outputs(&mut self.0);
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

fn may_write(access: OpAccess) -> bool {
    use OpAccess::{CondWrite, ReadCondWrite, ReadWrite, Write};
    matches!(access, Write | CondWrite | ReadWrite | ReadCondWrite)
}

impl Decoder {
    fn condition(&self) -> Condition {
        let relation = match self.raw.condition_code() {
            ConditionCode::e => Relation::Equal,
            ConditionCode::ne => Relation::NotEqual,
            ConditionCode::b => Relation::Below,
            ConditionCode::be => Relation::BelowOrEqual,
            ConditionCode::a => Relation::Above,
            ConditionCode::ae => Relation::AboveOrEqual,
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
                self.load(RSP, RSP, 24, 8);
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

    /// Describes any instruction by what it may write.
    fn clobber_outputs(&mut self, factory: &mut InstructionInfoFactory) {
        let raw = self.raw;
        let info = factory.info(&raw);
        // A bit number in a register reaches beyond the operand.
        let unbounded = matches!(raw.mnemonic(), Mnemonic::Bts | Mnemonic::Btr | Mnemonic::Btc)
            && raw.op1_kind() == OpKind::Register;
        for memory in info.used_memory().iter().filter(|memory| may_write(memory.access())) {
            let (base, offset) = self.address(Address::from(memory));
            let bytes = memory.memory_size().size() as u16;
            let bounded = bytes != 0 && memory.vsib_size() == 0 && !unbounded;
            self.clobber_memory(base, offset, bounded.then_some(bytes));
        }
        // iced-x86 does not list the cache line that this clears.
        if raw.mnemonic() == Mnemonic::Clzero {
            self.clobber_memory(RAX, 0, None);
        }

        let mut written = (info.used_registers().iter())
            .filter(|used| may_write(used.access()))
            .filter_map(|used| general(used.register()))
            .fold(0_u16, |set, reg| set | 1 << reg.0);
        // A lone result that is always written keeps its width. Without shadow stacks, rdssp
        // writes nothing.
        if let Some(result) = general(raw.op0_register())
            && written == 1 << result.0
            && matches!(info.op0_access(), OpAccess::Write | OpAccess::ReadWrite)
            && !matches!(raw.mnemonic(), Mnemonic::Rdsspd | Mnemonic::Xadd)
        {
            self.unknown_result(info.op0_access() == OpAccess::ReadWrite);
            written = 0;
        }
        // pushf, popf and their like move the stack by a known amount.
        if raw.flow_control() == FlowControl::Next
            && raw.stack_pointer_increment() != 0
            && written & 1 << RSP.0 != 0
        {
            self.binary(RSP, Binary::Add, RSP, i64::from(raw.stack_pointer_increment()) as u64);
            written &= !(1 << RSP.0);
        }
        (0..16).filter(|number| written >> number & 1 == 1).for_each(|n| self.clobber(Reg(n)));
        if raw.rflags_modified() != 0 {
            self.clobber(FLAGS);
        }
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
