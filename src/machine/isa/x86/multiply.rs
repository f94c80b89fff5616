//! The multiplications and divisions of x86, most of which work on a value in two registers.

use iced_x86::{Mnemonic, Register};

use super::{ADDRESS, Decoder, FIRST, FLAGS, RAX, RDX, SECOND};
use crate::machine::isa::build::Build;
use crate::machine::isa::ir::Binary::{
    Divide, DivideSigned, Mul, MulHigh, MulHighSigned, Or, Other, Remainder, RemainderSigned,
    ShiftLeft, ShiftRight, ShiftRightSigned,
};
use crate::machine::isa::ir::{Binary, Condition, Operand, Relation};

/// The registers for the low and the high half of a value of twice `width` bits.
fn halves(width: u32) -> [Register; 2] {
    match width {
        8 => [Register::AL, Register::AH],
        16 => [Register::AX, Register::DX],
        32 => [Register::EAX, Register::EDX],
        _ => [Register::RAX, Register::RDX],
    }
}

impl Decoder {
    /// None, with nothing appended, for any other instruction.
    pub(super) fn multiply_or_divide(&mut self) -> Option<()> {
        match (self.raw.mnemonic(), self.raw.op_count()) {
            (Mnemonic::Imul, count @ 2..) => {
                let (a, b) = self.read_two(count - 2);
                self.result(Mul, a, b);
            }
            (Mnemonic::Imul, _) => self.multiply(true),
            (Mnemonic::Mul, _) => self.multiply(false),
            (Mnemonic::Idiv, _) => self.divide(true),
            (Mnemonic::Div, _) => self.divide(false),
            _ => return None,
        }
        self.clobber(FLAGS);
        Some(())
    }

    fn multiply(&mut self, signed: bool) {
        let (factor, width) = (self.read(0, SECOND), self.width(0));
        if width == 64 {
            self.binary(FIRST, Mul, RAX, factor);
            self.binary(SECOND, if signed { MulHighSigned } else { MulHigh }, RAX, factor);
        } else {
            self.widen(SECOND, factor, width, signed);
            self.widen(FIRST, RAX, width, signed);
            self.binary(FIRST, Mul, FIRST, SECOND);
            self.binary(SECOND, ShiftRight, FIRST, u64::from(width));
        }
        self.write_halves();
    }

    fn divide(&mut self, signed: bool) {
        let (divisor, width) = (self.read(0, SECOND), self.width(0));
        let ops = if signed { [DivideSigned, RemainderSigned] } else { [Divide, Remainder] };
        if width == 64 {
            // A dividend of 128 bits is described only if it fits in 64.
            let mut extension = Operand::Const(0);
            if signed {
                self.binary(FIRST, ShiftRightSigned, RAX, 63);
                extension = FIRST.into();
            }
            self.compare(ADDRESS, 64, RDX, extension);
            self.out.condition = Condition::Flags(ADDRESS, Relation::Equal);
            [self.out.then, self.out.otherwise] = [ops, [Other; 2]]
                .map(|ops| self.apart(|this| this.write_quotient(ops, RAX.into(), divisor)));
            return;
        }
        self.widen(SECOND, divisor, width, signed);
        if width == 8 {
            self.widen(ADDRESS, RAX, 16, signed);
        } else {
            self.widen(ADDRESS, RDX, width, signed);
            self.binary(ADDRESS, ShiftLeft, ADDRESS, u64::from(width));
            self.zero_extend(FIRST, RAX, width);
            self.binary(ADDRESS, Or, ADDRESS, FIRST);
        }
        self.write_quotient(ops, ADDRESS.into(), SECOND.into());
    }

    fn write_quotient(&mut self, [quotient, remainder]: [Binary; 2], a: Operand, b: Operand) {
        self.binary(FIRST, quotient, a, b);
        self.binary(SECOND, remainder, a, b);
        self.write_halves();
    }

    /// Writes [`FIRST`] to the low half, and [`SECOND`] to the high one.
    fn write_halves(&mut self) {
        let [low, high] = halves(self.width(0));
        self.write_register(low, FIRST.into());
        self.write_register(high, SECOND.into());
    }
}
