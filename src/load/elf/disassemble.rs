//! The text of machine instructions, for people. No verdict rests on it.

use capstone::{Arch, Capstone, Endian, ExtraMode, Mode};
use iced_x86::{Decoder, DecoderOptions, Formatter, GasFormatter};
use rustc_hash::FxHashMap;

use crate::machine::isa::ir::Pc;
use crate::machine::isa::{Machine, ZcdSpace};
use crate::machine::recover::{Callee, Visit};
use crate::machine::{Executable, names};
use crate::program::Program;
use crate::support::demangle::demangle;

/// Fills in [`Program::listing`]. What cannot be disassembled is shown as its bytes.
pub(super) fn add_listing(executable: &Executable, program: &mut Program) {
    let visits = executable.recovered.bodies.iter().flat_map(|body| body.reachable());
    let visits: FxHashMap<u64, &Visit> =
        visits.map(|(_, visit)| (executable.image.address(visit.pointer), visit)).collect();
    let mut disassembler = Disassembler::new(executable.image.machine);
    for access in &program.accesses {
        let code = executable.image.code(access.address).unwrap_or_default();
        let code = &code[..code.len().min(access.size.into())];
        // Only a delay slot has no visit of its own.
        let visit = visits.get(&access.address);
        let pc = visit.map_or(access.address.into(), |visit| visit.pc());
        let mut text = disassembler.text(pc, code).unwrap_or_else(|| bytes(code));
        if let Some(name) = visit.and_then(|visit| only_callee(executable, visit)) {
            text = format!("{text} <{name}>");
        }
        program.listing.insert(access.address, text.into());
    }
}

fn bytes(code: &[u8]) -> String {
    let bytes: Vec<_> = code.iter().map(|byte| format!("{byte:#04x}")).collect();
    format!(".byte {}", bytes.join(", "))
}

fn only_callee(executable: &Executable, visit: &Visit) -> Option<String> {
    let mut callees = visit.callees();
    let (Some(Callee::Body(id)), None) = (callees.next(), callees.next()) else { return None };
    let entry = executable.image.address(executable.recovered.bodies[id].entry);
    let (symbol, _) = names::within(&executable.image, entry)?;
    (symbol.address == entry).then(|| demangle(&symbol.name))
}

struct Disassembler {
    machine: Machine,
    x86: GasFormatter,
    /// The decoders to try in turn: for ordinary code, and for Thumb.
    decoders: [Vec<Capstone>; 2],
}

impl Disassembler {
    fn new(machine: Machine) -> Self {
        use ExtraMode::{MClass, RiscVC, V8};
        let is_big = matches!(
            machine,
            Machine::Arm { big_endian_code: true } | Machine::PowerPc | Machine::Sparc
        );
        let endian = Some(if is_big { Endian::Big } else { Endian::Little });
        let open = |arch, mode, variants: &[&[ExtraMode]]| -> Vec<Capstone> {
            let open = |extra: &&[_]| Capstone::new_raw(arch, mode, extra.iter().copied(), endian);
            variants.iter().flat_map(open).collect()
        };
        let decoders = match machine {
            Machine::Arm { .. } => [
                open(Arch::ARM, Mode::Arm, &[&[], &[V8]]),
                open(Arch::ARM, Mode::Thumb, &[&[MClass], &[], &[V8]]),
            ],
            Machine::AArch64 => [open(Arch::ARM64, Mode::Arm, &[&[]]), Vec::new()],
            Machine::RiscV { bits, .. } => {
                let mode = if bits == 32 { Mode::RiscV32 } else { Mode::RiscV64 };
                [open(Arch::RISCV, mode, &[&[RiscVC]]), Vec::new()]
            }
            Machine::PowerPc => [open(Arch::PPC, Mode::Mode32, &[&[]]), Vec::new()],
            Machine::Sparc => [open(Arch::SPARC, Mode::Default, &[&[]]), Vec::new()],
            Machine::X86_64 => Default::default(),
        };
        let mut x86 = GasFormatter::new();
        x86.options_mut().set_uppercase_hex(false);
        x86.options_mut().set_branch_leading_zeros(false);
        x86.options_mut().set_space_after_operand_separator(true);
        Disassembler { machine, x86, decoders }
    }

    /// The text of the one instruction that `code` holds.
    fn text(&mut self, pc: Pc, code: &[u8]) -> Option<String> {
        match (self.machine, code) {
            (Machine::X86_64, _) => {
                let instruction =
                    Decoder::with_ip(64, code, pc.pointer, DecoderOptions::NONE).decode();
                let mut text = String::new();
                self.x86.format(&instruction, &mut text);
                (!instruction.is_invalid()).then_some(text)
            }
            _ if is_misread(self.machine, pc, code) => None,
            (Machine::Arm { big_endian_code }, _) if pc.pointer & 1 == 1 => {
                // Inside an IT block, decode after an IT for this one instruction.
                let it = 0xbf08 | u16::from(pc.state & 0xf0);
                let it = if big_endian_code { it.to_be_bytes() } else { it.to_le_bytes() };
                let before = if pc.state == 0 { &[][..] } else { &it };
                let start = (pc.pointer - 1).wrapping_sub(before.len() as u64);
                last_instruction(&self.decoders[1], start, &[before, code].concat())
            }
            (Machine::RiscV { .. }, _) => last_instruction(&self.decoders[0], pc.pointer, code)
                .map(|text| with_absolute_target(&text, pc.pointer).unwrap_or(text)),
            _ => last_instruction(&self.decoders[0], pc.pointer, code),
        }
    }
}

/// Whether Capstone would show it as the older instruction whose encoding it reuses.
fn is_misread(machine: Machine, pc: Pc, code: &[u8]) -> bool {
    match (machine, code) {
        (Machine::RiscV { zcd_space, has_zclsd, .. }, [low, high]) => match (low & 3, high >> 5) {
            (2, 5) => zcd_space == ZcdSpace::PushPop,
            (0 | 2, 3 | 7) => has_zclsd,
            _ => false,
        },
        (Machine::RiscV { has_zfinx, .. }, [low, ..]) => {
            has_zfinx && matches!(low & 0x7f, 0x43 | 0x47 | 0x4b | 0x4f | 0x53)
        }
        (Machine::Arm { big_endian_code: false }, &[a, b, c, d]) if pc.pointer & 1 == 1 => {
            let word = u32::from_le_bytes([c, d, a, b]);
            // MVE, among what is no move to or from coprocessor 14 or 15.
            let is_move = word & 0x0200_0010 == 0x0200_0010 || word & 0x03e0_0000 == 0x0040_0000;
            let is_vector = word & 0xec00_0e00 == 0xec00_0e00 && word >> 24 & 3 != 3 && !is_move;
            // Long shifts and conditional selects, among the forms of `orrs`.
            is_vector || word >> 20 == 0xea5 && (word & 0xd == 0xd || word & 0x8000 != 0)
        }
        _ => false,
    }
}

/// The last instruction in `code`, by the first decoder that reads all of it.
fn last_instruction(decoders: &[Capstone], address: u64, code: &[u8]) -> Option<String> {
    decoders.iter().find_map(|decoder| {
        let instructions = decoder.disasm_all(code, address).ok()?;
        let length: usize = instructions.iter().map(|instruction| instruction.len()).sum();
        let last = instructions.last().filter(|_| length == code.len())?;
        Some(format!("{} {}", last.mnemonic()?, last.op_str()?).trim_end().to_owned())
    })
}

/// A RISC-V branch at `address` with its target, where Capstone gives the distance.
fn with_absolute_target(text: &str, address: u64) -> Option<String> {
    let (mnemonic, _) = text.trim_start_matches("c.").split_once(' ')?;
    if !mnemonic.starts_with('b') && !matches!(mnemonic, "j" | "jal") {
        return None;
    }
    let (rest, distance) = text.rsplit_once(' ')?;
    // Only numbers below ten are in decimal.
    let distance = i64::from_str_radix(&distance.replace("0x", ""), 16).ok()?;
    Some(format!("{rest} {:#x}", address.wrapping_add_signed(distance)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thumb_instruction_has_the_condition_of_its_own_it_state() {
        let mut thumb = Disassembler::new(Machine::Arm { big_endian_code: false });
        let mut text = |state, half: u16| {
            thumb.text(Pc { pointer: 0x101, state }, &half.to_le_bytes()).unwrap()
        };
        assert_eq!(text(0, 0xbf0c), "ite eq");
        assert_eq!(text(0, 0x2001), "movs r0, #1");
        assert_eq!(text(0x18, 0x2001), "movne r0, #1");
        assert_eq!(text(0, 0x2001), "movs r0, #1");
    }

    #[test]
    fn a_riscv_branch_shows_its_target() {
        let mut riscv = Disassembler::new(Machine::riscv(32, ZcdSpace::Doubles));
        let mut text = |word: u32| riscv.text(0x100.into(), &word.to_le_bytes()).unwrap();
        assert_eq!(text(0xfef4_49e3), "blt s0, a5, 0xf2");
        assert_eq!(text(0x0080_006f), "j 0x108");
        assert_eq!(text(0x0081_0113), "addi sp, sp, 8");
    }

    #[test]
    fn vector_code_is_not_shown_as_that_of_a_coprocessor() {
        let mut thumb = Disassembler::new(Machine::Arm { big_endian_code: false });
        let mut text = |word: u32| thumb.text(1.into(), &word.rotate_left(16).to_le_bytes());
        // vaddv, vstrw and lsll
        assert_eq!([0xeef1_0f00, 0xed23_3f03, 0xea50_1b0d].map(&mut text), [None, None, None]);
        assert!(text(0xee07_0f15).unwrap().starts_with("mcr"));
    }

    #[test]
    fn a_zcmp_return_is_not_shown_as_a_store() {
        let text = |zcd_space| {
            Disassembler::new(Machine::riscv(32, zcd_space)).text(0.into(), &[0x42, 0xbe])
        };
        assert!(text(ZcdSpace::Doubles).unwrap().contains("fsd"));
        assert_eq!(text(ZcdSpace::PushPop), None);
        assert_eq!(bytes(&[0x42, 0xbe]), ".byte 0x42, 0xbe");
    }
}
