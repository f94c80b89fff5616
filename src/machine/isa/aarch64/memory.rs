//! Loads and stores.

use super::super::build::{Build, DISCARD, bit, bits, signed};
use super::super::ir::{Binary, Instruction, Operand, Reg};
use super::data::extended;
use super::{FIRST, FLAGS, SP, atomic, destination, or_sp, relative, source};

/// What moves between one register and memory.
#[derive(Clone, Copy)]
pub(super) enum Access {
    Store,
    Load,
    /// Into a register of this many bits.
    LoadSigned(u32),
    VectorStore,
    VectorLoad,
    Prefetch,
}

impl Access {
    /// Moves `bytes` at `base + offset` to or from the register in the field at bit `low`.
    pub(super) fn emit(
        self,
        i: &mut Instruction,
        word: u32,
        low: u32,
        at: (Operand, i64),
        bytes: u8,
    ) {
        let ((base, offset), rt) = (at, destination(word, low));
        match self {
            Access::Store => i.store(source(word, low), base, offset, bytes),
            Access::Load => i.load(rt, base, offset, bytes),
            Access::LoadSigned(width) => {
                i.load_signed(rt, base, offset, bytes);
                if width == 32 {
                    i.zero_extend(rt, rt, 32);
                }
            }
            Access::VectorStore => i.write_memory(base, offset, bytes.into()),
            Access::VectorLoad => i.read_memory(base, offset, bytes.into()),
            Access::Prefetch => i.may_read_memory(base),
        }
    }

    /// Whether it writes an integer register.
    fn is_load(self) -> bool {
        matches!(self, Access::Load | Access::LoadSigned(_))
    }

    /// Whether the access overwrites the base with the register in the field at bit `low`.
    pub(super) fn loads_base(self, word: u32, low: u32) -> bool {
        self.is_load() && destination(word, low) == base(word)
    }
}

pub(super) fn base(word: u32) -> Reg {
    or_sp(word, 5)
}

pub(super) fn at(word: u32, offset: i64) -> (Operand, i64) {
    (base(word).into(), offset)
}

/// Moves the base. The architecture does not say what a base that was also loaded becomes.
pub(super) fn write_back(i: &mut Instruction, word: u32, offset: i64, loaded: bool) {
    let op = if offset < 0 { Binary::Sub } else { Binary::Add };
    if loaded {
        i.clobber(base(word));
    } else {
        i.binary(base(word), op, base(word), offset.unsigned_abs());
    }
}

pub(super) fn decode(i: &mut Instruction, word: u32, pc: u64) -> Option<()> {
    let vector = bit(word, 26);
    match (bits(word, 29, 28), bit(word, 24)) {
        (0, _) if vector => structures(i, word)?,
        (0, false) => exclusive(i, word),
        // The unprivileged forms of those: exclusive accesses, `cast` and `caspt`.
        (0, true) if !bit(word, 21) => match (bit(word, 23), word >> 30) {
            (false, 2 | 3) => exclusive(i, word),
            (true, 3) => exclusive(i, word | 1 << 21),
            (true, 1) => exclusive(i, word ^ (1 << 23 | 1 << 21)),
            _ => return None,
        },
        (1, false) => {
            let (access, bytes) = match word >> 30 {
                3 if vector => return None,
                size if vector => (Access::VectorLoad, 4 << size),
                size @ (0 | 1) => (Access::Load, 4 << size),
                2 => (Access::LoadSigned(64), 4),
                _ => (Access::Prefetch, 0),
            };
            access.emit(i, word, 0, (relative(pc, word, 5, 19).into(), 0), bytes);
        }
        (1, true) => match (bit(word, 21), bits(word, 11, 10)) {
            (true, _) if word >> 24 == 0xd9 => tags(i, word),
            (true, _) if !vector && !bit(word, 31) => atomic::wide(i, word),
            (false, 2) => atomic::ordered(i, word)?,
            // `gcsstr` and `gcssttr`.
            (false, 3) if word >> 13 == 0xd91f_0000 >> 13 => {
                i.export(source(word, 0));
                i.write_memory(base(word), 0, 8);
            }
            (false, 0) if !vector => single(i, word)?,
            (false, 1) if word >> 30 == 0 => copy_or_set(i, word),
            _ => return None,
        },
        (2, _) => pair(i, word)?,
        (3, false) if bit(word, 21) && bits(word, 11, 10) == 0 => atomic::single(i, word)?,
        (3, false) if bit(word, 21) && bit(word, 10) => authenticated_load(i, word)?,
        (3, _) => single(i, word)?,
        _ => return None,
    }
    Some(())
}

fn single(i: &mut Instruction, word: u32) -> Option<()> {
    let (access, size) = match (bit(word, 26), bits(word, 23, 22), word >> 30) {
        (false, 0, size) => (Access::Store, size),
        (false, 1, size) => (Access::Load, size),
        (false, 2, size @ 0..=2) => (Access::LoadSigned(64), size),
        (false, 3, size @ 0..=1) => (Access::LoadSigned(32), size),
        (false, 2, size) => (Access::Prefetch, size),
        (true, 1, size) => (Access::VectorLoad, size),
        (true, 0, size) => (Access::VectorStore, size),
        (true, 2, 0) => (Access::VectorStore, 4),
        (true, 3, 0) => (Access::VectorLoad, 4),
        _ => return None,
    };
    let bytes = 1 << size;
    if bit(word, 29) && bit(word, 24) {
        access.emit(i, word, 0, at(word, i64::from(bits(word, 21, 10) << size)), bytes);
    } else if bit(word, 21) {
        let index = extended(i, word, size * bits(word, 12, 12));
        i.binary(FIRST, Binary::Add, base(word), index);
        access.emit(i, word, 0, (FIRST.into(), 0), bytes);
        return bit(word, 14).then_some(());
    } else {
        let (offset, post_index) = (signed(word >> 12, 9), bits(word, 11, 10) == 1);
        access.emit(i, word, 0, at(word, if post_index { 0 } else { offset }), bytes);
        if bit(word, 10) {
            write_back(i, word, offset, access.loads_base(word, 0));
        }
    }
    Some(())
}

fn pair(i: &mut Instruction, word: u32) -> Option<()> {
    // The last item is the unit of the offset, which for `stgp` is a granule of tags.
    let (access, bytes, unit) = match (bit(word, 26), word >> 30, bit(word, 22)) {
        (true, size, false) => (Access::VectorStore, 4 << size.min(2), 4 << size.min(2)),
        (true, size, true) => (Access::VectorLoad, 4 << size.min(2), 4 << size.min(2)),
        (false, 1, false) => (Access::Store, 8, 16),
        (false, 1, true) => (Access::LoadSigned(64), 4, 4),
        (false, size, false) => (Access::Store, 4 << (size / 2), 4 << (size / 2)),
        (false, size, true) => (Access::Load, 4 << (size / 2), 4 << (size / 2)),
    };
    let offset = signed(word >> 15, 7) * unit;
    both(i, word, access, 10, if bits(word, 24, 23) == 1 { 0 } else { offset }, bytes);
    if bit(word, 23) {
        write_back(i, word, offset, access.loads_base(word, 0) || access.loads_base(word, 10));
    }
    Some(())
}

/// Accesses the two registers of a pair. The field of the second starts at bit `second`.
pub(super) fn both(
    i: &mut Instruction,
    word: u32,
    access: Access,
    second: u32,
    offset: i64,
    bytes: u8,
) {
    let mut from = base(word);
    if access.loads_base(word, 0) {
        i.mov(FIRST, from);
        from = FIRST;
    }
    for (low, offset) in [(0, offset), (second, offset + i64::from(bytes))] {
        access.emit(i, word, low, (from.into(), offset), bytes);
    }
    // The architecture does not say what a register that is loaded twice becomes.
    if access.is_load() && destination(word, 0) == destination(word, second) {
        i.clobber(destination(word, 0));
    }
}

fn exclusive(i: &mut Instruction, word: u32) {
    let (size, load, status) = (word >> 30, bit(word, 22), destination(word, 16));
    let may_store = |i: &mut Instruction, values: &[Operand], bytes: u16| {
        values.iter().for_each(|&value| i.export(value));
        i.may_write_memory(base(word), 0, Some(bytes));
        i.clobber(status);
    };
    let rt = source(word, 0);
    match (bit(word, 23), bit(word, 21)) {
        // `cas` and `casp`.
        (true, true) => {
            i.read_memory(base(word), 0, 1 << size);
            may_store(i, &[rt], 1 << size);
        }
        (false, true) if size < 2 => {
            i.read_memory(base(word), 0, 8 << size);
            may_store(i, &[rt, source(word | 1, 0)], 8 << size);
            i.clobber(destination(word | 1 << 16, 16));
        }
        (false, true) if load => both(i, word, Access::Load, 10, 0, 1 << size),
        (false, true) => may_store(i, &[rt, source(word, 10)], 2 << size),
        (_, false) if load => Access::Load.emit(i, word, 0, at(word, 0), 1 << size),
        (false, false) => may_store(i, &[rt], 1 << size),
        (true, false) => Access::Store.emit(i, word, 0, at(word, 0), 1 << size),
    }
}

/// `ldraa` and `ldrab`.
fn authenticated_load(i: &mut Instruction, word: u32) -> Option<()> {
    let offset = signed(bits(word, 22, 22) << 9 | bits(word, 20, 12), 10) * 8;
    Access::Load.emit(i, word, 0, at(word, offset), 8);
    if bit(word, 11) {
        write_back(i, word, offset, Access::Load.loads_base(word, 0));
    }
    (word >> 24 == 0xf8).then_some(())
}

/// `ld1` to `ld4` and `st1` to `st4`.
fn structures(i: &mut Instruction, word: u32) -> Option<()> {
    let bytes: u16 = if bit(word, 24) {
        let size = match bits(word, 15, 14) {
            2 => 2 + bits(word, 10, 10),
            3 => bits(word, 11, 10),
            size => size,
        };
        (((bits(word, 13, 13) << 1 | bits(word, 21, 21)) + 1) << size) as u16
    } else {
        let registers = match bits(word, 15, 12) {
            0 | 2 => 4,
            4 | 6 => 3,
            8 | 10 => 2,
            7 => 1,
            _ => return None,
        };
        registers * (8 << bits(word, 30, 30))
    };
    i.access_memory(bit(word, 22), base(word), 0, bytes);
    match (bit(word, 23), or_sp(word, 16)) {
        (false, Reg(0)) => {}
        // `ldap1` and `stl1`.
        (false, Reg(1)) if word & 0x0120_fc00 == 0x0100_8400 => {}
        (false, _) => return None,
        (true, SP) => write_back(i, word, bytes.into(), false),
        (true, rm) => i.binary(base(word), Binary::Add, base(word), rm),
    }
    (!bit(word, 31)).then_some(())
}

/// The loads and stores of memory tags, some of which also zero the data.
fn tags(i: &mut Instruction, word: u32) {
    let (op, mode, offset) = (bits(word, 23, 22), bits(word, 11, 10), signed(word >> 12, 9) * 16);
    // A core may keep the tags in its data cache.
    i.may_read_memory(base(word));
    match (op, mode) {
        (0, 0) => i.may_write_memory(base(word), 0, None),
        (1 | 3, 0) => i.binary(destination(word, 0), Binary::Other, source(word, 0), 0),
        (1 | 3, _) => {
            let bytes = if op == 1 { 16 } else { 32 };
            i.write_memory(base(word), if mode == 1 { 0 } else { offset }, bytes);
        }
        _ => {}
    }
    if bit(mode, 0) {
        write_back(i, word, offset, false);
    }
}

/// The steps of a memory copy or fill, which move their pointers and their count.
fn copy_or_set(i: &mut Instruction, word: u32) {
    let is_copy = bits(word, 23, 22) != 3;
    if is_copy {
        i.may_read_memory(source(word, 16));
    }
    i.may_write_memory(source(word, 0), 0, None);
    [0, 16].into_iter().for_each(|low| i.export(source(word, low)));
    let copied = if is_copy { destination(word, 16) } else { DISCARD };
    for reg in [destination(word, 0), destination(word, 5), copied, FLAGS] {
        i.clobber(reg);
    }
}
