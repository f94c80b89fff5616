//! RISC-V's SYSTEM opcode: traps and their returns, fences, and control and status registers.

use super::{A0, A1, Decoder, RV32, TEMP};
use crate::machine::isa::build::{Build, bit, bits, dest, source};
use crate::machine::isa::ir::{Binary, Form, Operand, Reg, Transfer};

const MEPC: Reg = Reg(32);
const SEPC: Reg = Reg(33);
const MNEPC: Reg = Reg(34);
const DPC: Reg = Reg(35);
const MTVEC: Reg = Reg(36);
const STVEC: Reg = Reg(37);

pub(super) const EXCEPTION_PCS: [Reg; 4] = [MEPC, SEPC, MNEPC, DPC];
pub(super) const TRAP_VECTORS: [Reg; 2] = [MTVEC, STVEC];

/// The control register with this number, if it is one that is followed.
fn followed(number: u32) -> Option<Reg> {
    Some(match number {
        0x341 => MEPC,
        0x141 => SEPC,
        0x741 => MNEPC,
        0x7b1 => DPC,
        0x305 => MTVEC,
        0x105 => STVEC,
        _ => return None,
    })
}

impl Decoder {
    pub(super) fn system(&mut self, word: u32) -> Option<()> {
        match word {
            // ecall, ebreak
            0x0000_0073 => self.call_system(true),
            0x0010_0073 => self.call_system(false),
            // unimp
            0xc000_1073 => self.out.transfer = Transfer::Trap,
            // sret, mret, mnret, dret
            0x1020_0073 => self.out.jump(SEPC, Form::Resuming),
            0x3020_0073 => self.out.jump(MEPC, Form::Resuming),
            0x7020_0073 => self.out.jump(MNEPC, Form::Resuming),
            0x7b20_0073 => self.out.jump(DPC, Form::Resuming),
            // wfi, wrs.nto, wrs.sto, sfence.w.inval, sfence.inval.ir, sctrclr
            0x1050_0073 | 0x00d0_0073 | 0x01d0_0073 | 0x1800_0073 | 0x1810_0073 | 0x1040_0073 => {}
            // sspush of ra and of t0
            0xce10_4073 | 0xce50_4073 => self.store_anywhere(),
            // sspopchk of the same
            0xcdc0_c073 | 0xcdc2_c073 => self.load_anywhere(),
            _ if bits(word, 13, 12) != 0 => self.control_register(word),
            _ if bit(word, 14) => self.guest_access_or_reserved(word)?,
            // sfence.vma, hfence.vvma and hfence.gvma, each with its form in Svinval
            _ if bits(word, 11, 7) == 0 && matches!(word >> 25 & !2, 0x09 | 0x11 | 0x31) => {}
            _ => return None,
        }
        Some(())
    }

    /// The hypervisor's loads and stores, and the "may-be-operations" of Zimop.
    fn guest_access_or_reserved(&mut self, word: u32) -> Option<()> {
        let rd = bits(word, 11, 7);
        match (word >> 25, bits(word, 24, 20)) {
            // hlv, hlvx
            (0x30 | 0x32 | 0x34 | 0x36, 0 | 1 | 3) => self.load_anywhere(),
            // hsv. The guest's address may stand for any of the host's.
            (0x31 | 0x33 | 0x35 | 0x37, rs2) if rd == 0 => {
                self.export(source(rs2));
                self.store_anywhere();
            }
            // They write zero, until an extension such as Zicfiss gives them a meaning.
            (funct7, rs2) if funct7 & 0x59 == 0x41 || funct7 & 0x59 == 0x40 && rs2 >= 28 => {}
            _ => return None,
        }
        self.clobber(dest(rd));
        Some(())
    }

    /// A store to a guest's memory or to the shadow stack, whose addresses are not followed.
    pub(super) fn store_anywhere(&mut self) {
        self.clobber(TEMP);
        self.may_write_memory(TEMP, 0, None);
    }

    /// A load of the same kind.
    pub(super) fn load_anywhere(&mut self) {
        self.clobber(TEMP);
        self.may_read_memory(TEMP);
    }

    pub(super) fn call_system(&mut self, is_supervisor_call: bool) {
        self.clobber(dest(A0));
        self.clobber(dest(A1));
        self.out.enter_system(&RV32, is_supervisor_call);
    }

    /// `csrrw`, `csrrs` and `csrrc`, from a register or an immediate.
    fn control_register(&mut self, word: u32) {
        let (to, field) = (dest(bits(word, 11, 7)), bits(word, 19, 15));
        let value = if bit(word, 14) { Operand::Const(field.into()) } else { source(field) };
        let Some(register) = followed(word >> 20) else {
            self.export(value);
            return self.clobber(to);
        };
        // A core keeps only the modes of a vector that it has, and code reads it back to find them.
        if TRAP_VECTORS.contains(&register) {
            self.clobber(TEMP)
        } else {
            self.mov(TEMP, register)
        }
        match bits(word, 13, 12) {
            1 => self.mov(register, value),
            _ if field == 0 => {}
            2 => self.binary(register, Binary::Or, register, value),
            _ => {
                self.binary(register, Binary::Or, register, value);
                self.binary(register, Binary::Xor, register, value);
            }
        }
        self.mov(to, TEMP);
    }
}
