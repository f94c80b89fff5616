//! Atomic operations, and the ordered loads and stores that share their encodings.

use super::super::build::{Build, bit, bits, signed};
use super::super::ir::{Instruction, Reg};
use super::memory::{Access, at, base, both, write_back};
use super::{FLAGS, destination, source};

/// Those on one register, and the accesses of 64 bytes to a device.
pub(super) fn single(i: &mut Instruction, word: u32) -> Option<()> {
    let (bytes, rt) = (1 << (word >> 30), destination(word, 0));
    let (base, size) = (base(word), u16::from(bytes));
    match (bit(word, 26), bits(word, 15, 12), bytes) {
        // Floating point, in which the smallest size stands for BFloat16.
        (true, ..) => {
            i.read_memory(base, 0, size.max(2));
            i.write_memory(base, 0, size.max(2));
        }
        (_, 0..=8, _) => {
            i.read_memory(base, 0, size);
            i.export(source(word, 16));
            i.write_memory(base, 0, size);
            i.clobber(rt);
        }
        // The read-check-write operations on a translation table.
        (_, 9..=11, 1 | 2) => {
            i.read_memory(base, 0, 8);
            i.export(source(word, 16));
            i.may_write_memory(base, 0, Some(8));
            [rt, FLAGS].into_iter().for_each(|reg| i.clobber(reg));
        }
        // `st64b`, and its forms with a status.
        (_, 9..=11, 8) => {
            (rt.0..(rt.0 + 8).min(31)).for_each(|number| i.export(Reg(number)));
            i.may_write_memory(base, 0, Some(64));
            i.clobber(destination(word, 16));
        }
        // `ldapr`, then `ld64b`.
        (_, 12, _) => Access::Load.emit(i, word, 0, at(word, 0), bytes),
        (_, 13, 8) if rt.0 < 24 => {
            i.read_memory(base, 0, 64);
            (rt.0..rt.0 + 8).for_each(|number| i.clobber(Reg(number)));
        }
        _ => return None,
    }
    Some(())
}

/// Those on 128 bits, and their neighbours, by what any of the group can change.
pub(super) fn wide(i: &mut Instruction, word: u32) {
    i.may_read_memory(base(word));
    [source(word, 0), source(word | 1, 0), source(word, 16)]
        .into_iter()
        .for_each(|value| i.export(value));
    i.may_write_memory(base(word), 0, Some(16));
    [destination(word, 0), destination(word, 16), FLAGS].into_iter().for_each(|reg| i.clobber(reg));
    // `rcwcasp`.
    if bits(word, 11, 10) == 3 {
        i.clobber(destination(word | 1 << 16, 16));
    }
}

/// The ordered accesses of RCpc3: `ldiapp`, `stilp`, forms that write back, and those of vectors.
pub(super) fn ordered(i: &mut Instruction, word: u32) -> Option<()> {
    let (bytes, load, other_form) = (1 << (word >> 30), bit(word, 22), bit(word, 23));
    if bit(word, 26) {
        let access = if load { Access::VectorLoad } else { Access::VectorStore };
        access.emit(
            i,
            word,
            0,
            at(word, signed(word >> 12, 9)),
            if other_form { 16 } else { bytes },
        );
        return Some(());
    }
    let (access, is_pair) = (if load { Access::Load } else { Access::Store }, !other_form);
    // A store pushes, and a load pops.
    let size = if bits(word, 15, 12) == 0 { i64::from(bytes) << u8::from(is_pair) } else { 0 };
    let offset = if load { 0 } else { -size };
    if is_pair {
        both(i, word, access, 16, offset, bytes);
    } else {
        access.emit(i, word, 0, at(word, offset), bytes);
    }
    if size != 0 {
        let is_loaded = access.loads_base(word, 0) || is_pair && access.loads_base(word, 16);
        write_back(i, word, if load { size } else { -size }, is_loaded);
    }
    (bytes >= 4).then_some(())
}
