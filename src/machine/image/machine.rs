//! Tells which processor a file is for, and names the ones that cannot be analysed.

use object::read::elf::{AttributesSection, FileHeader, SectionHeader, SectionTable};
use object::{Endianness, elf};

use super::file::damaged;
use crate::error::{Error, ErrorKind, Result};
use crate::machine::isa::{Machine, ZcdSpace};

const SHF_PPC_VLE: u64 = 0x1000_0000;
/// SPE and its scalar floating point, which share encodings with AltiVec and would be misread.
const SPE_UNITS: [[u8; 2]; 2] = [[1, 0], [1, 1]];
const ELFOSABI_ARM_FDPIC: u8 = 65;
const TAG_RISCV_ARCH: u64 = 5;

pub(super) fn machine_of<'a, Elf: FileHeader<Endian = Endianness>>(
    header: &Elf,
    endian: Endianness,
    sections: &SectionTable<'a, Elf>,
    bytes: &'a [u8],
) -> Result<Machine> {
    let (is_64, is_big) = (header.is_type_64(), header.is_big_endian());
    let is_vle = || sections.iter().any(|section| section.sh_flags(endian).0 & SHF_PPC_VLE != 0);
    let uses_spe = || {
        let note = sections.section_by_name(endian, b".PPC.EMB.apuinfo");
        let words =
            note.and_then(|(_, section)| section.data(endian, bytes).ok()).unwrap_or_default();
        lists_spe(words)
    };
    let other = match (header.e_machine(endian), is_64, is_big) {
        (elf::EM_ARM, false, _) if header.e_ident().os_abi.0 == ELFOSABI_ARM_FDPIC => {
            "ARM with function descriptors (the FDPIC ABI)"
        }
        (elf::EM_ARM, false, _) => {
            let is_be8 = header.e_flags(endian).0 & elf::EF_ARM_BE8.0 != 0;
            return Ok(Machine::Arm { big_endian_code: is_big && !is_be8 });
        }
        (elf::EM_RISCV, _, false) => {
            let mut extensions = Vec::new();
            for section in sections.iter() {
                if section.sh_type(endian) == elf::SHT_RISCV_ATTRIBUTES {
                    let names = section.attributes(endian, bytes).and_then(architecture);
                    extensions.extend(names.map_err(damaged)?.split(|&byte| byte == b'_'));
                }
            }
            // The ABI for quadruple precision has this bit too.
            let passes_doubles = header.e_flags(endian).0 & elf::EF_RISCV_FLOAT_ABI_DOUBLE.0 != 0;
            return Ok(riscv(if is_64 { 64 } else { 32 }, &extensions, passes_doubles));
        }
        (elf::EM_PPC, false, true) if is_vle() => "PowerPC in the VLE encoding",
        (elf::EM_PPC, false, true) if uses_spe() => "PowerPC with the signal-processing engine",
        (elf::EM_PPC, false, true) => return Ok(Machine::PowerPc),
        (elf::EM_SPARC | elf::EM_SPARC32PLUS, false, true) => return Ok(Machine::Sparc),
        (elf::EM_AARCH64, true, _) => return Ok(Machine::AArch64),
        (elf::EM_X86_64, true, false) => return Ok(Machine::X86_64),
        (elf::EM_RISCV, ..) => "big-endian RISC-V",
        (elf::EM_PPC, _, false) => "little-endian PowerPC",
        (elf::EM_AARCH64, ..) => "AArch64 with 32-bit pointers (ILP32)",
        (elf::EM_X86_64, false, _) => "x86-64 with 32-bit pointers (x32)",
        (elf::EM_386, ..) => "32-bit x86",
        (elf::EM_PPC64, ..) => "64-bit PowerPC",
        (elf::EM_SPARCV9, ..) => "64-bit SPARC",
        (elf::EM_MIPS, ..) => "MIPS",
        (elf::EM_AVR, ..) => "AVR",
        (elf::EM_MSP430, ..) => "MSP430",
        (elf::EM_XTENSA, ..) => "Xtensa",
        (elf::EM_TRICORE, ..) => "TriCore",
        (number, ..) => &format!("ELF machine {}", number.0),
    };
    let message = format!("this executable is for {other}, which cannot be analysed");
    Err(Error::new(ErrorKind::Unsupported, message).with_help(
        "give an executable for ARM, AArch64, RISC-V, 32-bit PowerPC, SPARC V8 or x86-64, \
         or the program's LLVM IR",
    ))
}

/// Reads the linker's note of the units that PowerPC code uses: a header, then units and revisions.
fn lists_spe(note: &[u8]) -> bool {
    note.chunks_exact(4).skip(5).any(|entry| SPE_UNITS.iter().any(|unit| entry.starts_with(unit)))
}

/// Settles the encodings that several extensions share.
fn riscv(bits: u8, extensions: &[&[u8]], passes_doubles: bool) -> Machine {
    // A version follows each name.
    let has = |name: &str| extensions.iter().any(|own| own.starts_with(name.as_bytes()));
    let zcd_space = if ["zcmp", "zcmt", "zce"].into_iter().any(has) {
        ZcdSpace::PushPop
    } else if has("zcd") || has("c") && has("d") || extensions.is_empty() && passes_doubles {
        ZcdSpace::Doubles
    } else {
        ZcdSpace::Unknown
    };
    let has_zfinx = ["zfinx", "zdinx", "zhinx"].into_iter().any(has);
    Machine::RiscV { bits, zcd_space, has_zfinx, has_zclsd: has("zclsd") }
}

/// The names of the extensions that a RISC-V file is built for, with `_` between them.
fn architecture<'a, Elf: FileHeader>(
    attributes: AttributesSection<'a, Elf>,
) -> object::Result<&'a [u8]> {
    let mut subsections = attributes.subsections()?;
    while let Some(subsection) = subsections.next()? {
        let mut parts = subsection.subsubsections();
        while let Some(part) = parts.next()?.filter(|_| subsection.vendor() == b"riscv") {
            let mut reader = part.attributes();
            while let Some(tag) = reader.read_tag()? {
                // Even tags have numbers, and odd ones strings.
                if tag % 2 == 0 {
                    reader.read_integer()?;
                    continue;
                }
                let text = reader.read_string()?;
                if tag == TAG_RISCV_ARCH {
                    return Ok(text);
                }
            }
        }
    }
    Ok(b"")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compressed_doubles_need_evidence() {
        for (names, passes_doubles, expected) in [
            ("rv32i2p1 f2p2 d2p2 c2p0", false, ZcdSpace::Doubles),
            ("rv32i2p1 f2p2 d2p2 zca1p0 zcmp1p0", true, ZcdSpace::PushPop),
            ("rv32i2p1 f2p2 d2p2 zca1p0 xqccmp0p3", true, ZcdSpace::Unknown),
            ("rv32i2p1 c2p0 xwchc2p2", false, ZcdSpace::Unknown),
            ("", true, ZcdSpace::Doubles),
            ("", false, ZcdSpace::Unknown),
        ] {
            let extensions: Vec<_> = names.split_whitespace().map(str::as_bytes).collect();
            let expected = Machine::riscv(32, expected);
            assert_eq!(riscv(32, &extensions, passes_doubles), expected, "{names}");
        }
    }

    #[test]
    fn extensions_that_take_over_floating_point_encodings_are_noticed() {
        let of = |name: &str| riscv(32, &[b"rv32i2p1", name.as_bytes()], false);
        assert!(matches!(of("zdinx1p0"), Machine::RiscV { has_zfinx: true, has_zclsd: false, .. }));
        assert!(matches!(of("zclsd1p0"), Machine::RiscV { has_zfinx: false, has_zclsd: true, .. }));
    }

    #[test]
    fn the_scalar_floating_point_of_spe_counts_as_spe() {
        for (unit, is_spe) in [(0x40_u16, false), (0x100, true), (0x101, true)] {
            let header = b"\0\0\0\x08\0\0\0\x04\0\0\0\x02APUinfo\0";
            assert_eq!(lists_spe(&[&header[..], &unit.to_be_bytes(), &[0, 1]].concat()), is_spe);
        }
    }
}
