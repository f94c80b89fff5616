//! Primary opcode 31 of PowerPC: operations on two registers, and on special ones.

use super::{CARRY, CSRR0, CTR, DSRR0, Decoder, LR, MCSRR0, SRR0, TEMP, XER, cr, cr_bit_is};
use crate::machine::isa::build::{Build, bit, bits, mask};
use crate::machine::isa::ir::Binary::{
    Add, And, Divide, DivideSigned, LeadingZeros, Mul, MulHigh, MulHighSigned, Or, Other,
    Remainder, RemainderSigned, ShiftLeft, ShiftRight, ShiftRightSigned, Sub, Xor,
};
use crate::machine::isa::ir::{Operand, Reg};

const SIGN: u64 = 1 << 31;

impl Decoder {
    pub(super) fn extended(&mut self) -> Option<()> {
        let code = bits(self.word, 10, 1);
        let Some(result) = self.arithmetic(code).or_else(|| self.logic(code)) else {
            return self.special(code).or_else(|| self.indexed(code));
        };
        if bit(self.word, 0) {
            self.test(result);
        }
        Some(())
    }

    /// Returns the register of the result.
    fn arithmetic(&mut self, code: u32) -> Option<Reg> {
        let (d, a, b) = (self.d(), self.a().into(), self.b().into());
        let (zero, ones) = (Operand::Const(0), Operand::Const(mask(32)));
        // In most, the top bit only asks to record overflow.
        match code % 512 {
            266 => self.binary(d, Add, a, b),
            10 => self.add_carrying(b),
            40 => self.binary(d, Sub, b, a),
            8 => self.subtract_carrying(b),
            104 => self.binary(d, Sub, 0, a),
            235 => self.binary(d, Mul, a, b),
            11 => self.binary(d, MulHigh, a, b),
            75 => self.binary(d, MulHighSigned, a, b),
            459 => self.binary(d, Divide, a, b),
            491 => self.binary(d, DivideSigned, a, b),
            267 => self.binary(d, if code < 512 { Remainder } else { RemainderSigned }, a, b),
            // divweu, divwe
            395 | 427 => self.binary(d, Other, a, b),
            // adde, addze
            low @ (138 | 202) => {
                self.add_with_carry(d, a, if low == 138 { b } else { zero }, XER, CARRY);
                self.clobber(XER);
            }
            // subfe, subfze, subfme, addme
            136 => self.subtract_with_borrow(d, b, a, XER, Some(32)),
            200 => self.subtract_with_borrow(d, zero, a, XER, Some(32)),
            232 => self.subtract_with_borrow(d, ones, a, XER, Some(32)),
            234 => self.subtract_with_borrow(d, a, zero, XER, Some(32)),
            _ => return None,
        }
        Some(d)
    }

    /// The same.
    fn logic(&mut self, code: u32) -> Option<Reg> {
        let (s, to, b) = (self.d(), self.a(), self.b());
        match code {
            28 => self.binary(to, And, s, b),
            316 => self.binary(to, Xor, s, b),
            444 if s == b => self.mov(to, s),
            444 => self.binary(to, Or, s, b),
            124 if s == b => self.binary(to, Xor, s, mask(32)),
            // andc, orc
            60 | 412 => {
                self.binary(TEMP, Xor, b, mask(32));
                self.binary(to, if code == 60 { And } else { Or }, s, TEMP);
            }
            // nor, eqv, nand
            124 | 284 | 476 => {
                self.binary(TEMP, [Or, Xor, And][code as usize / 200], s, b);
                self.binary(to, Xor, TEMP, mask(32));
            }
            24 | 536 => {
                self.zero_extend(TEMP, b, 6);
                self.binary(to, if code == 24 { ShiftLeft } else { ShiftRight }, s, TEMP);
            }
            792 => {
                self.zero_extend(TEMP, b, 6);
                self.binary(to, ShiftRightSigned, s, TEMP);
                self.clobber(XER);
            }
            // srawi sets the carry if a negative number loses a one.
            824 => {
                self.binary(TEMP, And, s, SIGN | mask(b.0.into()));
                self.compare(XER, 32, TEMP, SIGN + 1);
                self.shift_right_signed(to, s, b.0.into(), 32);
            }
            922 => self.sign_extend(to, s, 16),
            954 => self.sign_extend(to, s, 8),
            26 => self.binary(to, LeadingZeros, s, 32),
            // cmpb
            508 => self.binary(to, Other, s, b),
            // popcntb, prtyw, popcntw, cnttzw
            122 | 154 | 378 | 538 => self.binary(to, Other, s, 0),
            _ => return None,
        }
        Some(to)
    }

    /// Comparisons, special registers, caches and address translation.
    fn special(&mut self, code: u32) -> Option<()> {
        let (word, d) = (self.word, self.d());
        let number = bits(word, 15, 11) << 5 | bits(word, 20, 16);
        let special = match number {
            8 => Some(LR),
            9 => Some(CTR),
            26 => Some(SRR0),
            // The 405 calls it SRR2, and has it at 990.
            58 | 990 => Some(CSRR0),
            570 => Some(MCSRR0),
            574 => Some(DSRR0),
            _ => None,
        };
        match (code, special) {
            (0 | 32, _) => self.compare_with(self.b().into(), code == 32)?,
            (4, _) => self.trap(),
            // isel
            _ if code % 32 == 15 => {
                let (yes, no) = (self.a_or_zero(), self.b().into());
                self.out.select(cr_bit_is(code / 32, true), d, yes, no);
            }
            (339, Some(special)) => self.mov(d, special),
            (467, Some(special)) => self.mov(special, d),
            (467, _) if number == 1 => self.clobber(XER),
            // dlmzb, whose form with a dot tells where it has found a zero
            (78, _) => {
                self.binary(self.a(), Other, d, self.b());
                self.record(0);
            }
            // mfcr, mfmsr, mfdcrx, mfdcr, mfpmr, mfspr, mftb, mfsr, mfsrin
            (19 | 83 | 259 | 323 | 334 | 339 | 371 | 595 | 659, _) => self.clobber(d),
            // dcread; tlbsx and tlbre, which write a register on the 4xx cores
            (326 | 486 | 946, _) => self.clobber(d),
            (914, _) => {
                self.clobber(d);
                self.record(0);
            }
            // setb, darn
            (128 | 755, _) => self.clobber(d),
            // Moves from a vector register, then to one.
            (51 | 115 | 307, _) => self.clobber(self.a()),
            (179 | 211 | 243 | 403, _) => self.export(self.a()),
            (435, _) => [self.a(), self.b()].into_iter().for_each(|reg| self.export(reg)),
            // icblq., dcblq.
            (198 | 422, _) if bit(word, 0) => self.clobber(cr(0)),
            // mtcrf
            (144, _) => (0..8).filter(|n| bit(word, 19 - n)).for_each(|n| self.clobber(cr(n))),
            // tbegin., tend., tabort.
            (654 | 686 | 910, _) if bit(word, 0) => self.clobber(cr(0)),
            // mcrxr
            (512, _) => [self.target_field(), XER].into_iter().for_each(|reg| self.clobber(reg)),
            // wrtee, mtmsr, wrteei
            (131 | 146 | 163, _) => {}
            // mtsr, mtsrin, mtdcrx, mtdcr, mtpmr, mtspr
            (210 | 242 | 387 | 451 | 462 | 467, _) => self.export(d),
            // tlbie, tlbia, tlbsync, tlbivax, tlbwe or tlbld, tlbli
            (306 | 370 | 566 | 786 | 978 | 1010, _) => {}
            // tlbilx, msgsnd, msgclr, icbiep
            (18 | 206 | 238 | 991, _) => {}
            // wait, sync, eieio
            (62 | 598 | 854, _) => {}
            // dss
            (822, _) => {}
            // icbt, icblc, icbt of the 405, iccci, icbi, icread
            (22 | 230 | 262 | 966 | 982 | 998, _) => {}
            _ => return None,
        }
        Some(())
    }
}
