//! Floating-point and vector instructions, as far as they touch integer registers and memory.

use crate::machine::isa::build::{bit, bits};

fn is_rounding_mode(funct3: u32) -> bool {
    !matches!(funct3, 5 | 6)
}

/// The bytes that a valid load or store accesses. For a vector, that is not in the instruction.
pub(super) fn access_size(word: u32) -> Option<Option<u16>> {
    match bits(word, 14, 12) {
        width @ 1..=4 => Some(Some(1 << width)),
        _ => (!bit(word, 28)).then_some(None),
    }
}

/// The kind of register that an instruction has its result in.
pub(super) enum Output {
    Integer,
    Float,
    Vector,
}

/// That of a valid instruction which computes.
pub(super) fn result(word: u32) -> Option<Output> {
    let funct3 = bits(word, 14, 12);
    match word & 0x7f {
        0x53 => scalar(word),
        0x57 => vector(word),
        // Vector cryptography.
        0x77 => {
            let is_known = matches!(word >> 26, 0x20..=0x22 | 0x28..=0x2f);
            (is_known && funct3 == 2 && bit(word, 25)).then_some(Output::Vector)
        }
        // Fused multiply-add.
        _ => is_rounding_mode(funct3).then_some(Output::Float),
    }
}

/// How many of `rs1` and `rs2` are integer registers whose value it may pass on.
pub(super) fn integer_inputs(word: u32, has_zfinx: bool) -> usize {
    match (word & 0x7f, word >> 27) {
        // OPIVX and OPMVX.
        (0x57, _) => usize::from(matches!(bits(word, 14, 12), 4 | 6)),
        // Conversions from an integer, then moves other than fli, then the move of a pair.
        (0x53, 0x1a) => 1,
        (0x53, 0x1e) => usize::from(!bit(word, 20)),
        (0x53, 0x16) => 2,
        // Sign injection is a move, and other conversions may undo one from an integer.
        (0x53, 0x04 | 0x08 | 0x18) => usize::from(has_zfinx),
        _ => 0,
    }
}

fn scalar(word: u32) -> Option<Output> {
    let funct3 = bits(word, 14, 12);
    let rounds = is_rounding_mode(funct3);
    Some(match (word >> 27, bits(word, 24, 20), funct3) {
        // Arithmetic, square root, rounding, and conversions to floating point.
        (0..=3, ..) | (0x0b, 0, _) | (0x08, 0..=6 | 8, _) | (0x1a, 0..=3, _) if rounds => {
            Output::Float
        }
        // Sign injection, minimum and maximum, moves from integer registers, and fli.
        (0x04, _, 0..=2) | (0x05, _, 0..=3) | (0x16, _, 0) | (0x1e, 0 | 1, 0) => Output::Float,
        // Conversions to an integer.
        (0x18, 0..=3 | 8, _) if rounds => Output::Integer,
        // Comparisons, moves to an integer register, and fclass.
        (0x14, _, 0..=2 | 4 | 5) | (0x1c, 0, 0 | 1) | (0x1c, 1, 0) => Output::Integer,
        _ => return None,
    })
}

/// For each kind of operands (`funct3`), bit `n` is set if `funct6` = `n` is an instruction.
const VECTOR_OPERATIONS: [u64; 7] = [
    // OPIVV
    0x0023_ffaf_3fbf_5ef7,
    // OPFVV
    0xf95f_ff91_1b0d_07ff,
    // OPMVV
    0xbdff_aaff_ff95_3fff,
    // OPIVI
    0x0020_ffa3_f3b3_de09,
    // OPIVX
    0x0020_ffaf_ffbf_deff,
    // OPFVF
    0xf955_ff93_bb81_c755,
    // OPMVX
    0xfdff_aaff_0001_ff00,
];

fn vector(word: u32) -> Option<Output> {
    let (funct3, funct6) = (bits(word, 14, 12), word >> 26);
    match VECTOR_OPERATIONS.get(funct3 as usize) {
        // vsetvli, vsetivli, vsetvl
        None => (word >> 30 != 2 || word >> 25 == 0x40).then_some(Output::Integer),
        // vmv.x.s, vcpop.m and vfirst.m share one `funct6`.
        Some(_) if (funct3, funct6) == (2, 0x10) => Some(Output::Integer),
        Some(operations) => (operations >> funct6 & 1 == 1).then_some(Output::Vector),
    }
}
