//! Primary opcode 31 of PowerPC: operations on two registers, indexed accesses and the like.

use super::{CSRR0, CTR, DSRR0, Decoder, LR, MCSRR0, SRR0, TEMP, cr, cr_bit_is};
use crate::machine::isa::build::{Build, bit, bits, mask};
use crate::machine::isa::ir::Binary::{Add, And, Mul, Or, Other, ShiftLeft, ShiftRight, Sub, Xor};
use crate::machine::isa::ir::Reg;

/// No processor clears a longer cache block with dcbz.
const LONGEST_BLOCK: u16 = 128;

impl Decoder {
    pub(super) fn extended(&mut self) -> Option<()> {
        let code = bits(self.word, 10, 1);
        if self.arithmetic(code).or_else(|| self.logic(code)).is_some() {
            self.record(0);
            return Some(());
        }
        self.special(code).or_else(|| self.indexed(code))
    }

    fn arithmetic(&mut self, code: u32) -> Option<()> {
        let (d, a, b) = (self.d(), self.a(), self.b());
        // The top bit only asks to record overflow.
        match code % 512 {
            10 | 266 => self.binary(d, Add, a, b),
            8 | 40 => self.binary(d, Sub, b, a),
            104 => self.binary(d, Sub, 0, a),
            235 => self.binary(d, Mul, a, b),
            // mulhwu, mulhw, subfe, adde, divwu, divw
            11 | 75 | 136 | 138 | 459 | 491 => self.binary(d, Other, a, b),
            // moduw and modsw, divweu, divwe
            267 | 395 | 427 => self.binary(d, Other, a, b),
            // subfze, addze, subfme, addme
            200 | 202 | 232 | 234 => self.binary(d, Other, a, 0),
            _ => return None,
        }
        Some(())
    }

    fn logic(&mut self, code: u32) -> Option<()> {
        let (s, to, b) = (self.d(), self.a(), self.b());
        match code {
            28 => self.binary(to, And, s, b),
            316 => self.binary(to, Xor, s, b),
            444 if s == b => self.mov(to, s),
            444 => self.binary(to, Or, s, b),
            124 if s == b => self.binary(to, Xor, s, mask(32)),
            24 | 536 => {
                self.zero_extend(TEMP, b, 6);
                self.binary(to, if code == 24 { ShiftLeft } else { ShiftRight }, s, TEMP);
            }
            824 => self.shift_right_signed(to, s, b.0.into(), 32),
            922 => self.sign_extend(to, s, 16),
            954 => self.sign_extend(to, s, 8),
            // andc, dlmzb, nor, eqv, orc, nand, cmpb, sraw
            60 | 78 | 124 | 284 | 412 | 476 | 508 | 792 => self.binary(to, Other, s, b),
            // cntlzw, popcntb, prtyw, popcntw, cnttzw
            26 | 122 | 154 | 378 | 538 => self.binary(to, Other, s, 0),
            _ => return None,
        }
        Some(())
    }

    /// Comparisons, special registers, caches and address translation.
    fn special(&mut self, code: u32) -> Option<()> {
        let (word, d) = (self.word, self.d());
        let special = match bits(word, 15, 11) << 5 | bits(word, 20, 16) {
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
                self.out.condition = cr_bit_is(code / 32, true);
                let (yes, no) = (self.a_or_zero(), self.b());
                self.out.then.mov(d, yes);
                self.out.otherwise.mov(d, no);
            }
            (339, Some(special)) => self.mov(d, special),
            (467, Some(special)) => self.mov(special, d),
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
            (179 | 211 | 243 | 403 | 435, _) => {}
            // icblq., dcblq.
            (198 | 422, _) if bit(word, 0) => self.clobber(cr(0)),
            // mtcrf
            (144, _) => (0..8).filter(|n| bit(word, 19 - n)).for_each(|n| self.clobber(cr(n))),
            // tbegin., tend., tabort.
            (654 | 686 | 910, _) if bit(word, 0) => self.clobber(cr(0)),
            // mcrxr
            (512, _) => self.clobber(self.target_field()),
            // wrtee, mtmsr, wrteei, mtsr, mtsrin, mtdcrx, mtdcr, mtpmr, mtspr
            (131 | 146 | 163 | 210 | 242 | 387 | 451 | 462 | 467, _) => {}
            // tlbie, tlbia, tlbsync, tlbivax, tlbwe or tlbld, tlbli
            (306 | 370 | 566 | 786 | 978 | 1010, _) => {}
            // tlbilx, msgsnd, msgclr, and the caches of another address space
            (18 | 206 | 238 | 63 | 127 | 255 | 319 | 991, _) => {}
            // wait, sync, eieio
            (62 | 598 | 854, _) => {}
            // The data cache: flushing, touching, locking and streams.
            (54 | 86 | 134 | 166 | 246 | 278 | 342 | 374 | 390 | 454 | 470 | 822, _) => {}
            // icbt, icblc, icbt of the 405, iccci, icbi, icread
            (22 | 230 | 262 | 966 | 982 | 998, _) => {}
            _ => return None,
        }
        Some(())
    }

    fn indexed(&mut self, code: u32) -> Option<()> {
        let d = self.d();
        // lswi and stswi have a count in place of an index.
        let count = if self.b().0 == 0 { 32 } else { self.b().0 };
        self.add_to_base(TEMP, self.b().into());
        match code {
            _ if code % 32 == 23 && code / 32 < 24 => self.access(code / 32, TEMP.into(), 0)?,
            // lwarx, lbarx, lharx, eciwx, lwbrx, lhbrx
            20 | 52 | 116 | 310 | 534 | 790 => self.clobber(d),
            // stwcx., and the shorter stbcx. and sthcx.
            150 | 694 | 726 if bit(self.word, 0) => {
                self.clobber_memory(TEMP, 0, Some(4));
                self.clobber(cr(0));
            }
            // ecowx, stwbrx, stfiwx; sthbrx
            438 | 662 | 983 => self.clobber_memory(TEMP, 0, Some(4)),
            918 => self.clobber_memory(TEMP, 0, Some(2)),
            // lswx, lswi
            533 => (0..32).for_each(|number| self.clobber(Reg(number))),
            597 => (0..count.div_ceil(4)).for_each(|index| self.clobber(Reg((d.0 + index) % 32))),
            // stswx, stswi
            661 => self.clobber_memory(TEMP, 0, None),
            725 => self.clobber_memory(self.a_or_zero(), 0, Some(count.into())),
            // Loads into vector registers; lfiwax, lfiwzx
            6 | 7 | 38 | 39 | 71 | 103 | 332 | 359 | 588 | 780 | 844 | 855 | 887 => {}
            12 | 76 | 268 | 269 | 301 | 364 | 524 | 781 | 812 | 813 | 876 => {}
            // stxsibx; stxsihx; stxsiwx, stxsspx; stxsdx; whole vectors; stxvl, stxvll
            909 => self.clobber_memory(TEMP, 0, Some(1)),
            941 => self.clobber_memory(TEMP, 0, Some(2)),
            140 | 652 => self.clobber_memory(TEMP, 0, Some(4)),
            716 => self.clobber_memory(TEMP, 0, Some(8)),
            396 | 908 | 940 | 972 | 1004 => self.clobber_memory(TEMP, 0, Some(16)),
            397 | 429 => self.clobber_memory(self.a_or_zero(), 0, Some(16)),
            // Another address space, which may map the same memory: loads, lfdepx, then stores.
            31 | 95 | 287 => self.clobber(d),
            607 => {}
            159 | 223 | 415 | 735 | 1023 => {
                self.clobber(TEMP);
                self.clobber_memory(TEMP, 0, None);
            }
            // stvebx, stvehx, stvewx, stvx, stvxl
            135 => self.clobber_aligned(1),
            167 => self.clobber_aligned(2),
            199 => self.clobber_aligned(4),
            231 | 487 => self.clobber_aligned(16),
            // dcba, dcbz
            758 | 1014 => self.clobber_aligned(LONGEST_BLOCK),
            _ => return None,
        }
        Some(())
    }

    fn clobber_aligned(&mut self, bytes: u16) {
        self.binary(TEMP, And, TEMP, mask(32) & !u64::from(bytes - 1));
        self.clobber_memory(TEMP, 0, Some(bytes));
    }
}
