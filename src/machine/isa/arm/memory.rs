//! What loads and stores do, for both A32 and Thumb.

use super::super::build::{Build, bit};
use super::super::ir::{Binary, Operand};
use super::effects::{ADDRESS, Effects, constant, reg};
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
            this.words(load, registers.into_iter(), base, offset);
        });
        if load && address.write_back && registers.contains(&address.rn) {
            self.clobber(reg(address.rn));
        }
    }

    /// `ldm` and `stm` of the registers in `list`. The offset of `mode` is ignored.
    pub(super) fn multiple(&mut self, load: bool, list: u32, mode: Address) -> Option<()> {
        let Address { rn, add, index, write_back, .. } = mode;
        if list == 0 || rn == PC {
            return None;
        }
        let size = 4 * list.count_ones();
        let lowest = if add { 0 } else { -i64::from(size) } + if add == index { 4 } else { 0 };
        self.words(load, registers(list), reg(rn).into(), lowest);
        if write_back && load && bit(list, rn) {
            self.clobber(reg(rn));
        } else if write_back {
            if bit(list, rn) && list.trailing_zeros() != rn {
                // A base that is written back is stored reliably only as the first register.
                let before = (list & ((1 << rn) - 1)).count_ones();
                self.clobber_memory(reg(rn), lowest + 4 * i64::from(before), Some(4));
            }
            let op = if add { Binary::Add } else { Binary::Sub };
            self.binary(reg(rn), op, reg(rn), constant(size));
        }
        if load && bit(list, PC) {
            self.jump_to_result(rn == SP || rn == FP);
        }
        Some(())
    }

    /// A store that may fail, and tells so in register `status`.
    pub(super) fn store_exclusive(&mut self, status: u32, rn: u32, offset: u32, bytes: u8) {
        self.clobber_memory(self.base(rn), offset.into(), Some(bytes.into()));
        self.clobber(reg(status));
    }

    fn words(&mut self, load: bool, list: impl Iterator<Item = u32>, base: Operand, lowest: i64) {
        let mut load_of_base = None;
        for (number, offset) in list.zip((lowest..).step_by(4)) {
            if !load {
                self.store_register(number, base, offset, 4);
            } else if base == reg(number).into() {
                load_of_base = Some((number, offset));
            } else {
                self.load(reg(number), base, offset, 4);
            }
        }
        if let Some((number, offset)) = load_of_base {
            self.load(reg(number), base, offset, 4);
        }
    }

    fn store_register(&mut self, rt: u32, base: Operand, offset: i64, bytes: u8) {
        if rt == PC {
            // Before Armv7, a core may store a program counter that is 8 or 12 bytes ahead.
            self.clobber_memory(base, offset, Some(bytes.into()));
        } else {
            self.store(reg(rt), base, offset, bytes);
        }
    }
}

/// The numbers of the registers in a list, from the lowest.
pub(super) fn registers(list: u32) -> impl Iterator<Item = u32> {
    (0..16).filter(move |&number| bit(list, number))
}
