//! Describes any x86 instruction by what iced-x86 says that it reads and writes.

use iced_x86::{
    FlowControl, InstructionInfo, InstructionInfoFactory, Mnemonic, OpAccess, OpKind, Register,
};

use super::operands::{Address, general};
use super::{Decoder, FIRST, FLAGS, RAX, RSP};
use crate::machine::isa::build::Build;
use crate::machine::isa::ir::{Binary, Reg};

/// A longer operand is a saved state, which has gaps.
const LONGEST_VECTOR: u16 = 64;

fn may_read(access: OpAccess) -> bool {
    use OpAccess::{CondRead, Read, ReadCondWrite, ReadWrite};
    matches!(access, Read | CondRead | ReadWrite | ReadCondWrite)
}

fn may_write(access: OpAccess) -> bool {
    use OpAccess::{CondWrite, ReadCondWrite, ReadWrite, Write};
    matches!(access, Write | CondWrite | ReadWrite | ReadCondWrite)
}

/// The general registers among these, as bits.
fn set_of(registers: impl Iterator<Item = Register>) -> u64 {
    registers.filter_map(general).fold(0, |set, reg| set | 1 << reg.0)
}

/// Whether it brings a line into a cache, or takes one out.
fn is_cache_upkeep(mnemonic: Mnemonic) -> bool {
    use Mnemonic::*;
    matches!(mnemonic, Prefetch | Prefetchw | Prefetchwt1 | Prefetchnta)
        || matches!(mnemonic, Prefetcht0 | Prefetcht1 | Prefetcht2)
        || matches!(mnemonic, Clflush | Clflushopt | Clwb | Cldemote | Invd | Wbinvd | Wbnoinvd)
}

impl Decoder {
    pub(super) fn opaque(&mut self, factory: &mut InstructionInfoFactory) {
        let info = factory.info(&self.raw);
        self.access_all(info);
        self.clobber_outputs(info);
        if self.raw.rflags_modified() != 0 {
            self.clobber(FLAGS);
        }
    }

    fn access_all(&mut self, info: &InstructionInfo) {
        use Mnemonic::*;
        let raw = self.raw;
        if is_cache_upkeep(raw.mnemonic()) {
            let (base, _) = self.address(Address::from(&raw));
            return self.may_read_memory(base);
        }
        // A bit number in a register reaches beyond the operand.
        let unbounded =
            matches!(raw.mnemonic(), Bt | Bts | Btr | Btc) && raw.op1_kind() == OpKind::Register;
        let is_masked = raw.op_mask() != Register::None
            || matches!(raw.mnemonic(), Vmaskmovps | Vmaskmovpd | Vpmaskmovd | Vpmaskmovq)
            || matches!(raw.mnemonic(), Maskmovq | Maskmovdqu | Vmaskmovdqu);
        // With nested frames, `enter` reads and writes by turns.
        let is_vague = is_masked || raw.mnemonic() == Enter && info.used_memory().len() > 1;
        for load in [true, false] {
            let is_made = if load { may_read } else { may_write };
            for memory in info.used_memory().iter().filter(|memory| is_made(memory.access())) {
                let (base, offset) = self.address(Address::from(memory));
                let bytes = Some(memory.memory_size().size() as u16)
                    .filter(|&bytes| bytes != 0 && memory.vsib_size() == 0 && !unbounded);
                let is_certain = match memory.access() {
                    OpAccess::CondRead | OpAccess::CondWrite => false,
                    OpAccess::ReadCondWrite => load && !is_vague,
                    _ => !is_vague,
                };
                match bytes.filter(|&bytes| is_certain && bytes <= LONGEST_VECTOR) {
                    Some(bytes) => self.access_memory(load, base, offset, bytes),
                    None if load => self.may_read_memory(base),
                    None => self.may_write_memory(base, offset, bytes),
                }
            }
        }
        // iced-x86 does not list the cache line that this clears.
        if raw.mnemonic() == Clzero {
            self.may_write_memory(RAX, 0, None);
        }
    }

    fn clobber_outputs(&mut self, info: &InstructionInfo) {
        let raw = self.raw;
        let used = |is_used: fn(OpAccess) -> bool| {
            let all = info.used_registers().iter();
            set_of(all.filter(|used| is_used(used.access())).map(|used| used.register()))
        };
        let (read, mut written) = (used(may_read), used(may_write));
        let operands = set_of((0..raw.op_count()).map(|index| raw.op_register(index)));
        let addresses = set_of(info.used_memory().iter().flat_map(|at| [at.base(), at.index()]));
        // pushf, popf and their like move the stack by a known amount.
        let moves_stack = raw.flow_control() == FlowControl::Next
            && raw.stack_pointer_increment() != 0
            && written & 1 << RSP.0 != 0;
        if moves_stack {
            written &= !(1 << RSP.0);
        }
        // A register that only gives an address goes nowhere.
        let mut inputs = read & (operands | written | !addresses);
        if is_cache_upkeep(raw.mnemonic()) {
            inputs = 0;
        }

        // A lone result that is always written keeps its width. Without shadow stacks, rdssp
        // writes nothing.
        let has_lone_result = general(raw.op0_register()).is_some_and(|to| written == 1 << to.0)
            && matches!(info.op0_access(), OpAccess::Write | OpAccess::ReadWrite)
            && !matches!(raw.mnemonic(), Mnemonic::Rdsspd | Mnemonic::Xadd);
        if has_lone_result {
            self.unknown_result(info.op0_access() == OpAccess::ReadWrite, inputs);
        } else {
            Reg::each(inputs).for_each(|reg| self.export(reg));
            Reg::each(written).for_each(|reg| self.clobber(reg));
        }
        if moves_stack {
            self.binary(RSP, Binary::Add, RSP, i64::from(raw.stack_pointer_increment()) as u64);
        }
    }

    /// Writes the first operand, a register, with something computed from the register operands.
    fn unknown_result(&mut self, reads_old_value: bool, inputs: u64) {
        let raw = self.raw;
        let mut operands = (u32::from(!reads_old_value)..raw.op_count())
            .filter_map(|index| general(raw.op_register(index)));
        let (a, b) = (operands.next(), operands.next());
        let others = Reg::each(inputs).filter(|&reg| Some(reg) != a && Some(reg) != b);
        others.for_each(|reg| self.export(reg));
        if let Some(a) = a {
            self.result(Binary::Other, a.into(), b.unwrap_or(a).into());
        } else {
            self.clobber(FIRST);
            self.write(0, FIRST.into());
        }
    }
}
