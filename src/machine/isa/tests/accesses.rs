//! Holds the accesses that an instruction describes against those that QEMU has made for it.
//!
//! They are compared byte by byte, since either may cut a wide access into pieces.

use super::interpreter::Access;
use crate::machine::isa::Machine;

/// An access in QEMU's log.
#[derive(Clone, Copy, Debug)]
pub(super) struct Made {
    is_store: bool,
    address: u64,
    bytes: u64,
}

/// Reads the lines that `programs/accesses.c` has written into `text`.
pub(super) fn parse(text: &str) -> Vec<Made> {
    let read = |line: &str| {
        let mut numbers =
            line.split_whitespace().map(|word| u64::from_str_radix(word, 16).unwrap());
        let mut next = || numbers.next().unwrap();
        Made { is_store: next() == 1, address: next(), bytes: next() }
    };
    text.split('@').skip(1).map(read).collect()
}

/// Whether it is `lmw`, `stmw`, `lswi` or `stswi`, which QEMU runs without telling a plugin.
pub(super) fn may_bypass_plugin(machine: Machine, code: &[u8]) -> bool {
    let word = code.first_chunk().map_or(0, |&bytes| u32::from_be_bytes(bytes));
    machine == Machine::PowerPc
        && matches!((word >> 26, word >> 1 & 0x3ff), (46 | 47, _) | (31, 597 | 725))
}

pub(super) fn compare(described: &[Access], made: &[Made]) -> Result<(), String> {
    let bytes: Vec<_> = (made.iter())
        .flat_map(|made| (made.address..made.address + made.bytes).map(|at| (made.is_store, at)))
        .collect();
    for &(is_store, at) in &bytes {
        let covers = |access: &Access| {
            // QEMU makes a conditional store from a comparison and an exchange.
            (access.is_store == is_store || access.is_store && !access.is_certain)
                && access.extent.is_none_or(|(start, length)| (start..start + length).contains(&at))
        };
        if !described.iter().any(covers) {
            return Err(format!("of the accesses {made:x?}, that at {at:#x} is not described"));
        }
    }

    let mut earlier = None;
    for access in described.iter().filter(|access| access.is_certain) {
        let Some((start, length)) = access.extent else { continue };
        let place = |at| bytes.iter().position(|&byte| byte == (access.is_store, at));
        let Some(places) = (start..start + length).map(place).collect::<Option<Vec<_>>>() else {
            return Err(format!("{access:x?} is not among the accesses {made:x?}"));
        };
        let first = places.into_iter().min();
        if first < earlier {
            return Err(format!("{access:x?} comes earlier among the accesses {made:x?}"));
        }
        earlier = first;
    }
    Ok(())
}
