//! What loads and stores do, for both A32 and Thumb.

use smallvec::SmallVec;

use super::super::build::{Build, bit};
use super::super::ir::{Binary, Operand};
use super::effects::{ADDRESS, Effects, SPARE, constant, reg};
use super::{PC, SP};

/// The frame pointer of the procedure call standard whose functions return with `ldm fp`.
const FP: u32 = 11;

/// An addressing mode.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub(super) rn: u32,
    pub(super) offset: Operand,
    pub(super) add: bool,
    /// Whether the offset applies before the access.
    pub(super) index: bool,
    pub(super) write_back: bool,
}

impl Address {
    pub(super) fn offset(rn: u32, offset: Operand) -> Self {
        Address { rn, offset, add: true, index: true, write_back: false }
    }

    /// The mode in the P, U and W bits and the base field, where most encodings have them.
    pub(super) fn encoded(word: u32, offset: Operand) -> Self {
        let (index, add, write_back) = (bit(word, 24), bit(word, 23), bit(word, 21));
        Address { rn: word >> 16 & 15, offset, add, index, write_back }
    }

    /// The offset of the lowest word that `ldm` or `stm` of the registers in `list` accesses.
    pub(super) fn lowest(self, list: u32) -> i64 {
        let start = if self.add { 0 } else { -4 * i64::from(list.count_ones()) };
        start + if self.add == self.index { 4 } else { 0 }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Store,
    Load,
    LoadSigned,
}

impl Access {
    pub(super) fn load_if(load: bool) -> Self {
        if load { Access::Load } else { Access::Store }
    }
}

impl Effects {
    /// Calls `access` with the base and offset of the address, then writes the base back.
    pub(super) fn at(&mut self, address: Address, access: impl FnOnce(&mut Self, Operand, i64)) {
        let Address { rn, offset, add, index, write_back } = address;
        let (base, op) = (self.base(rn), if add { Binary::Add } else { Binary::Sub });
        if let Operand::Const(amount) = offset {
            let amount = i64::from(amount as i32);
            let signed = if add { amount } else { -amount };
            access(self, base, if index { signed } else { 0 });
            if write_back {
                self.binary(reg(rn), op, base, offset);
            }
        } else {
            self.binary(ADDRESS, op, base, offset);
            access(self, if index { ADDRESS.into() } else { base }, 0);
            if write_back {
                self.mov(reg(rn), ADDRESS);
            }
        }
    }

    /// Moves `bytes` to or from one register.
    pub(super) fn single(&mut self, access: Access, rt: u32, bytes: u8, address: Address) {
        self.at(address, |this, base, offset| match access {
            Access::Store => this.store_register(rt, base, offset, bytes),
            Access::Load => this.load(reg(rt), base, offset, bytes),
            Access::LoadSigned => this.load_signed(reg(rt), base, offset, bytes),
        });
        if access != Access::Store && address.write_back && rt == address.rn {
            self.clobber(reg(rt));
        }
        if access == Access::Load && rt == PC && bytes == 4 {
            self.jump_to_result(address.rn == SP && !address.index);
        }
    }

    pub(super) fn pair(&mut self, load: bool, registers: [u32; 2], address: Address) {
        self.at(address, |this, base, offset| {
            this.words(load, &registers, base, offset);
        });
        let loads_index = registers.iter().any(|&number| address.offset == reg(number).into());
        if load && address.write_back && (registers.contains(&address.rn) || loads_index) {
            self.clobber(reg(address.rn));
        }
    }

    /// `ldm` and `stm` of the registers in `list`. The offset of `mode` is ignored.
    pub(super) fn multiple(&mut self, load: bool, list: u32, mode: Address) -> Option<()> {
        let Address { rn, add, write_back, .. } = mode;
        if list == 0 || rn == PC {
            return None;
        }
        let size = 4 * list.count_ones();
        let lowest = mode.lowest(list);
        let numbers: SmallVec<[u32; 16]> = registers(list).collect();
        self.words(load, &numbers, reg(rn).into(), lowest);
        if write_back && load && bit(list, rn) {
            self.clobber(reg(rn));
        } else if write_back {
            if bit(list, rn) && list.trailing_zeros() != rn {
                // A base that is written back is stored reliably only as the first register.
                let before = (list & ((1 << rn) - 1)).count_ones();
                self.forget_memory(reg(rn), lowest + 4 * i64::from(before), 4);
            }
            let op = if add { Binary::Add } else { Binary::Sub };
            self.binary(reg(rn), op, reg(rn), constant(size));
        }
        if load && bit(list, PC) {
            self.jump_to_result(rn == SP || rn == FP);
        }
        Some(())
    }

    /// A store of one or two `values` that may fail, and tells so in register `status`.
    pub(super) fn store_exclusive(
        &mut self,
        status: u32,
        values: [u32; 2],
        rn: u32,
        offset: u32,
        bytes: u8,
    ) {
        for &number in &values[..if bytes == 8 { 2 } else { 1 }] {
            self.export(self.read(number));
        }
        self.may_write_memory(self.base(rn), offset.into(), Some(bytes.into()));
        self.clobber(reg(status));
    }

    fn words(&mut self, load: bool, list: &[u32], mut base: Operand, lowest: i64) {
        if load && list.iter().rev().skip(1).any(|&number| base == reg(number).into()) {
            self.mov(SPARE, base);
            base = SPARE.into();
        }
        for (&number, offset) in list.iter().zip((lowest..).step_by(4)) {
            if load {
                self.load(reg(number), base, offset, 4);
            } else {
                self.store_register(number, base, offset, 4);
            }
        }
    }

    fn store_register(&mut self, rt: u32, base: Operand, offset: i64, bytes: u8) {
        if rt == PC {
            // Before Armv7, a core may store a program counter that is 8 or 12 bytes ahead.
            self.write_memory(base, offset, bytes.into());
        } else {
            self.store(reg(rt), base, offset, bytes);
        }
    }
}

/// The numbers of the registers in a list, from the lowest.
pub(super) fn registers(list: u32) -> impl Iterator<Item = u32> {
    (0..16).filter(move |&number| bit(list, number))
}
