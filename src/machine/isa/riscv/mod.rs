//! RISC-V, in 32 and 64 bits, with its ratified extensions. Registers have their own numbers.
//!
//! The table jumps of Zcmt are refused: a core reads their table through the instruction cache,
//! and no operation describes such a fetch. So is everything that a vendor has added.

mod arithmetic;
mod compressed;
mod float;
mod memory;
mod system;

use super::build::{Build, bits, dest, mask, signed, source};
use super::ir::{Binary, Condition, Form, Instruction, Op, Operand, Pc, Reg, Relation, Transfer};
use super::{Convention, Isa, ZcdSpace};
use float::Output;

const RA: u32 = 1;
const SP: u32 = 2;
/// The link register of millicode.
const T0: u32 = 5;
const A0: u32 = 10;
const A1: u32 = 11;

const TEMP: Reg = Reg::SCRATCH[0];
const FLAGS: Reg = Reg::SCRATCH[1];
/// Holds a second operand where [`TEMP`] holds the first.
const SPARE: Reg = Reg::SCRATCH[3];

const RV32: Convention = Convention {
    word: 4,
    mode_bits: 0,
    alignment: 2,
    stack_pointer: Reg(SP as u8),
    frame_pointers: &[Reg(8)],
    arguments: &[Reg(10), Reg(11), Reg(12), Reg(13), Reg(14), Reg(15), Reg(16), Reg(17)],
    result: Reg(A0 as u8),
    link: Some(Reg(RA as u8)),
    return_offsets: &[0],
    // gp, tp, s0, s1 and s2 to s11.
    preserved: 0b11 << 3 | 0b11 << 8 | 0x3ff << 18,
    banked: 0,
    global_pointer: Some((Reg(3), "__global_pointer$")),
    exception_pcs: &system::EXCEPTION_PCS,
    trap_vectors: &system::TRAP_VECTORS,
};
const RV64: Convention = Convention { word: 8, ..RV32 };

#[derive(Clone, Copy)]
pub(super) struct RiscV {
    /// The width of a register in bits.
    pub(super) width: u32,
    pub(super) zcd_space: ZcdSpace,
    pub(super) has_zfinx: bool,
    pub(super) has_zclsd: bool,
}

impl Isa for RiscV {
    fn convention(&self) -> &'static Convention {
        if self.width == 32 { &RV32 } else { &RV64 }
    }

    fn decode(&mut self, pc: Pc, code: &[u8]) -> Option<Instruction> {
        let half = u32::from(u16::from_le_bytes(*code.first_chunk()?));
        let size = if half & 3 == 3 { 4 } else { 2 };
        let next = pc.pointer.wrapping_add(size.into()) & mask(self.width);
        let mut decoder = Decoder { isa: *self, pc: pc.pointer, out: Instruction::new(size, next) };
        match size {
            // The compressed `unimp`.
            2 if half == 0 => decoder.out.transfer = Transfer::Trap,
            2 => decoder.compressed(half)?,
            _ => decoder.full(u32::from_le_bytes(*code.first_chunk()?))?,
        }
        Some(decoder.out)
    }
}

/// Gathers a scattered immediate. Each field is bits `high` to `low` of `word`, and lands at `to`.
fn gather(word: u32, fields: &[(u32, u32, u32)]) -> u32 {
    fields.iter().fold(0, |value, &(high, low, to)| value | bits(word, high, low) << to)
}

struct Decoder {
    isa: RiscV,
    pc: u64,
    out: Instruction,
}

impl Build for Decoder {
    fn op(&mut self, op: Op) {
        self.out.op(op);
    }
}

impl Decoder {
    fn is_64(&self) -> bool {
        self.isa.width == 64
    }

    fn word_bytes(&self) -> u8 {
        (self.isa.width / 8) as u8
    }

    fn constant(&self, value: i64) -> u64 {
        value as u64 & mask(self.isa.width)
    }

    fn relative(&self, offset: i64) -> u64 {
        self.constant(offset.wrapping_add_unsigned(self.pc))
    }

    fn full(&mut self, word: u32) -> Option<()> {
        let (rd, rs1, rs2) = (bits(word, 11, 7), bits(word, 19, 15), bits(word, 24, 20));
        let funct3 = bits(word, 14, 12);
        let immediate = signed(word >> 20, 12);
        let upper = signed(word & !0xfff, 32);
        let store_offset = signed(gather(word, &[(31, 25, 5), (11, 7, 0)]), 12);
        match word & 0x7f {
            0x37 => self.mov(dest(rd), self.constant(upper)),
            0x17 => self.mov(dest(rd), self.relative(upper)),
            0x6f => {
                let offset = gather(word, &[(31, 31, 20), (30, 21, 1), (20, 20, 11), (19, 12, 12)]);
                self.jump_and_link(rd, self.relative(signed(offset, 21)).into());
            }
            0x67 if funct3 == 0 => self.jump_register(rd, rs1, immediate),
            0x63 => {
                let offset = gather(word, &[(31, 31, 12), (30, 25, 5), (11, 8, 1), (7, 7, 11)]);
                self.branch(funct3, rs1, rs2, signed(offset, 13))?;
            }
            0x03 => self.load_integer(funct3, rd, rs1, immediate)?,
            0x23 => self.store_integer(funct3, rs2, rs1, store_offset)?,
            0x13 => self.with_immediate(word)?,
            0x33 => self.with_register(word)?,
            0x1b if self.is_64() => self.word_with_immediate(word)?,
            0x3b if self.is_64() => self.word_with_register(word)?,
            0x0f => match (funct3, rd, immediate) {
                // Fences.
                (0 | 1, ..) => {}
                // cbo.inval, cbo.clean and cbo.flush
                (2, 0, 0..=2) => self.may_read_memory(source(rs1)),
                // cbo.zero
                (2, 0, 4) => self.may_write_memory(source(rs1), 0, None),
                _ => return None,
            },
            0x2f => self.atomic(word)?,
            0x73 => self.system(word)?,
            0x07 => match float::access_size(word)? {
                None => self.may_read_memory(source(rs1)),
                Some(bytes) => self.read_memory(source(rs1), immediate, bytes),
            },
            0x27 => match float::access_size(word)? {
                None => self.may_write_memory(source(rs1), 0, None),
                Some(bytes) => self.write_memory(source(rs1), store_offset, bytes),
            },
            0x43 | 0x47 | 0x4b | 0x4f | 0x53 | 0x57 | 0x77 => self.float_or_vector(word)?,
            _ => return None,
        }
        Some(())
    }

    fn float_or_vector(&mut self, word: u32) -> Option<()> {
        let [rd, rs1, rs2] = [7, 15, 20].map(|low| bits(word, low + 4, low));
        let output = float::result(word)?;
        for &number in &[rs1, rs2][..float::integer_inputs(word, self.isa.has_zfinx)] {
            self.export(source(number));
        }
        match output {
            Output::Float if self.isa.has_zfinx => {
                let is_double = bits(word, 26, 25) == 1;
                if is_double && !self.is_64() {
                    return self.clobber_pair(rd);
                }
                self.clobber(dest(rd));
            }
            Output::Float | Output::Vector => {}
            Output::Integer => self.clobber(dest(rd)),
        }
        Some(())
    }

    fn jump_and_link(&mut self, rd: u32, target: Operand) {
        if rd == 0 {
            self.out.jump(target, Form::Plain);
        } else {
            self.mov(dest(rd), self.out.next.pointer);
            self.out.jump(target, Form::Linking);
        }
    }

    fn jump_register(&mut self, rd: u32, rs1: u32, offset: i64) {
        match (rd, rs1, offset) {
            (0, RA | T0, 0) => self.out.jump(source(rs1), Form::Returning),
            (_, _, 0) if rd != rs1 => self.jump_and_link(rd, source(rs1)),
            _ => {
                self.add_immediate(TEMP, rs1, offset);
                self.jump_and_link(rd, TEMP.into());
            }
        }
    }

    fn branch(&mut self, funct3: u32, rs1: u32, rs2: u32, offset: i64) -> Option<()> {
        let condition = match funct3 {
            0 => self.test(source(rs1), Relation::Equal, source(rs2)),
            1 => self.test(source(rs1), Relation::NotEqual, source(rs2)),
            4 => self.test(source(rs1), Relation::Less, source(rs2)),
            5 => self.test(source(rs1), Relation::GreaterOrEqual, source(rs2)),
            6 => self.test(source(rs1), Relation::Below, source(rs2)),
            7 => self.test(source(rs1), Relation::AboveOrEqual, source(rs2)),
            _ => return None,
        };
        self.out.branch(condition, self.relative(offset));
        Some(())
    }

    fn test(&mut self, a: Operand, relation: Relation, b: Operand) -> Condition {
        self.compare(FLAGS, self.isa.width, a, b);
        Condition::Flags(FLAGS, relation)
    }

    fn add_immediate(&mut self, to: Reg, rs1: u32, value: i64) {
        self.add(to, source(rs1), self.constant(value).into());
    }

    fn add(&mut self, to: Reg, a: Operand, b: Operand) {
        match (a, b) {
            (Operand::Const(0), from) | (from, Operand::Const(0)) => self.mov(to, from),
            _ => self.binary(to, Binary::Add, a, b),
        }
    }
}
