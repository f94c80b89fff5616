//! What multiplications and divisions do, for both A32 and Thumb.

use super::super::build::Build;
use super::super::ir::{Binary, Comparison, Relation};
use super::PC;
use super::effects::{ADDRESS, Effects, OPERAND, SPARE, reg};

impl Effects {
    /// `rn * rm`, which is added to or subtracted from a third register if there is one.
    pub(super) fn multiply(&mut self, rd: u32, rn: u32, rm: u32, with: Option<(Binary, u32)>) {
        let product = if with.is_some() { OPERAND } else { reg(rd) };
        self.binary(product, Binary::Mul, self.read(rn), self.read(rm));
        if let Some((op, ra)) = with {
            self.binary(reg(rd), op, self.read(ra), product);
        }
    }

    /// `umull` and `smull`, or `umlal` and `smlal` if it `accumulates`.
    pub(super) fn multiply_long(
        &mut self,
        [low, high, rn, rm]: [u32; 4],
        signed: bool,
        accumulates: bool,
    ) {
        if low == high {
            // The architecture does not say which half it gets.
            return self.other_pair(low, high, rn, rm);
        }
        let upper = if signed { Binary::MulHighSigned } else { Binary::MulHigh };
        let (a, b) = (self.read(rn), self.read(rm));
        self.binary(SPARE, upper, a, b);
        if !accumulates {
            self.binary(reg(low), Binary::Mul, a, b);
            return self.mov(reg(high), SPARE);
        }
        let carry = ADDRESS;
        self.binary(OPERAND, Binary::Mul, a, b);
        self.compare_as(Comparison::Sum, carry, 32, self.read(low), OPERAND);
        self.binary(reg(low), Binary::Add, self.read(low), OPERAND);
        self.add_with_carry(
            reg(high),
            self.read(high),
            SPARE.into(),
            carry,
            Relation::AboveOrEqual,
        );
    }

    /// `smulbb` and `smlabb`, and their forms for the top half of `rn` or `rm`.
    pub(super) fn multiply_halves(
        &mut self,
        [rd, rn, rm]: [u32; 3],
        tops: [bool; 2],
        ra: Option<u32>,
    ) {
        for (to, number, top) in [(OPERAND, rn, tops[0]), (SPARE, rm, tops[1])] {
            self.extract(to, number, if top { 16 } else { 0 }, 16, true);
        }
        self.binary(OPERAND, Binary::Mul, OPERAND, SPARE);
        match ra {
            Some(ra) => self.binary(reg(rd), Binary::Add, self.read(ra), OPERAND),
            None => self.mov(reg(rd), OPERAND),
        }
    }

    /// A product that is not followed, with `ra` added unless that is pc.
    pub(super) fn other_product(&mut self, [rd, rn, rm]: [u32; 3], ra: u32) {
        if ra != PC {
            self.export(reg(ra));
        }
        self.other(rd, rn, rm);
    }
}
