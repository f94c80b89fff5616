//! Instruction sets. Each is a decoder into the terms of [`ir`], and a calling convention.

mod aarch64;
mod arm;
mod build;
pub(crate) mod ir;
mod powerpc;
mod riscv;
mod sparc;
#[cfg(test)]
pub(crate) mod tests;
mod x86;

use ir::{Instruction, Pc, Reg};

/// The processors that an executable can be for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Machine {
    /// A32 and Thumb. Instructions are big-endian only in the old BE32 format.
    Arm {
        big_endian_code: bool,
    },
    RiscV {
        bits: u8,
        zcd_space: ZcdSpace,
        /// Floating-point instructions work on the integer registers: Zfinx, Zdinx, Zhinx.
        has_zfinx: bool,
        /// The compressed loads and stores of single precision move pairs of integer registers.
        has_zclsd: bool,
    },
    PowerPc,
    Sparc,
    AArch64,
    X86_64,
}

/// What RISC-V's encodings of the compressed double-precision loads and stores mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ZcdSpace {
    Doubles,
    /// Zcmp and Zcmt.
    PushPop,
    /// The file does not say, or they are a vendor's. One of them may be a return.
    Unknown,
}

impl Machine {
    /// RISC-V with floating point in its own registers.
    #[cfg(test)]
    pub(crate) const fn riscv(bits: u8, zcd_space: ZcdSpace) -> Self {
        Machine::RiscV { bits, zcd_space, has_zfinx: false, has_zclsd: false }
    }

    pub(crate) fn isa(self) -> Box<dyn Isa> {
        match self {
            Machine::Arm { big_endian_code } => Box::new(arm::Arm { big_endian_code }),
            Machine::AArch64 => Box::new(aarch64::AArch64),
            Machine::RiscV { bits, zcd_space, has_zfinx, has_zclsd } => {
                Box::new(riscv::RiscV { width: bits.into(), zcd_space, has_zfinx, has_zclsd })
            }
            Machine::PowerPc => Box::new(powerpc::PowerPc),
            Machine::Sparc => Box::new(sparc::Sparc),
            Machine::X86_64 => Box::new(x86::X86::new()),
        }
    }
}

pub(crate) trait Isa {
    fn convention(&self) -> &'static Convention;

    /// The instruction at `pc`, whose bytes start `code`. None if there is no valid one.
    fn decode(&mut self, pc: Pc, code: &[u8]) -> Option<Instruction>;
}

/// What is fixed about the code of one instruction set, and how its functions call each other.
#[derive(Debug)]
pub(crate) struct Convention {
    /// The size of an address in bytes.
    pub(crate) word: u8,
    /// The bits of a code pointer that select a decoding and are no part of the address.
    pub(crate) mode_bits: u64,
    /// Every instruction's address is a multiple of this power of two.
    pub(crate) alignment: u8,
    pub(crate) stack_pointer: Reg,
    /// The registers that compilers address a function's own frame with, besides.
    pub(crate) frame_pointers: &'static [Reg],
    /// Where a function finds its first integer arguments.
    pub(crate) arguments: &'static [Reg],
    /// Where a function leaves a pointer that it returns.
    pub(crate) result: Reg,
    /// Where a call leaves its link. Without a register, it pushes one word.
    pub(crate) link: Option<Reg>,
    /// What a return adds to the link: the usual amount first.
    pub(crate) return_offsets: &'static [u64],
    /// Bit `n` is set if a callee must preserve register `n`. The stack pointer is not listed.
    pub(crate) preserved: u64,
    /// Those of them that the hardware puts away, so that no callee can change them.
    pub(crate) banked: u64,
    /// A register that holds the value of a symbol throughout the program.
    pub(crate) global_pointer: Option<(Reg, &'static str)>,
    /// The system registers that hold where a return from an exception goes. Writing or reading
    /// one is a move, and a call of the system clobbers them.
    pub(crate) exception_pcs: &'static [Reg],
    /// The system registers that hold where traps go. Writing one is a move.
    ///
    /// | set | registers | handlers |
    /// | --- | --- | --- |
    /// | RISC-V | `mtvec`, `stvec` | at the value less its low two bits; if those are 1, interrupt `n` is `4n` further |
    /// | AArch64 | `VBAR_EL1` to `VBAR_EL3` | 16, each 0x80 bytes long |
    /// | ARM | `VBAR`, `MVBAR`, `HVBAR` | 8, each 4 bytes long; `svc` takes the third |
    /// | SPARC | `%tbr` | 256, each 16 bytes long; `ta n` takes number `128 + n` |
    pub(crate) trap_vectors: &'static [Reg],
}
