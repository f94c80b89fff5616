//! Does what the dynamic linker or the start-up code does before the program runs.

use std::collections::BTreeMap;
use std::ops::Range;

use object::elf;

use super::file::{File, Relocation, damaged};
use super::memory::Memory;
use super::ranges::span;
use crate::error::{Error, ErrorKind, Result};
use crate::machine::isa::Machine;

/// A word whose value is not in the file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    /// The address of a symbol that another file may define.
    Import {
        name: String,
        /// What the word holds until the first call, where binding is lazy.
        lazy: Option<u64>,
        /// The file's own function of that name, which is taken not to be overridden.
        own: Option<u64>,
    },
    /// An address in the dynamic linker.
    DynamicLinker,
    /// What the function `resolver` returns.
    Resolved { resolver: u64 },
}

#[derive(Default)]
pub(super) struct Relocated {
    pub(super) slots: BTreeMap<u64, Slot>,
    /// The addresses that were written to memory.
    pub(super) pointers: Vec<u64>,
    /// Bytes that are changed in a way that is not modelled.
    pub(super) unknown: Vec<Range<u64>>,
}

enum Effect {
    Nothing,
    /// The load address plus the addend.
    Relative,
    /// The symbol plus the addend.
    Absolute,
    /// The symbol, in the global offset table.
    Global,
    /// The symbol, for a procedure linkage table.
    Jump,
    /// What the function at the load address plus the addend returns.
    Indirect,
    /// The bytes of an object in another file.
    Copy,
    /// A function of the dynamic linker that finds a thread-local variable, and its argument.
    Descriptor,
    /// A pointer with an authentication code, which must not be overlooked.
    Signed,
    Unknown,
}

fn effect(machine: Machine, kind: elf::RelocationType) -> Effect {
    use Machine::{AArch64, Arm, PowerPc, RiscV, Sparc, X86_64};
    match (machine, kind) {
        _ if kind.0 == 0 => Effect::Nothing,
        (Arm { .. }, elf::R_ARM_RELATIVE)
        | (AArch64, elf::R_AARCH64_RELATIVE)
        | (RiscV { .. }, elf::R_RISCV_RELATIVE)
        | (PowerPc, elf::R_PPC_RELATIVE)
        | (Sparc, elf::R_SPARC_RELATIVE)
        | (X86_64, elf::R_X86_64_RELATIVE) => Effect::Relative,
        (Arm { .. }, elf::R_ARM_ABS32)
        | (AArch64, elf::R_AARCH64_ABS64)
        | (RiscV { bits: 32, .. }, elf::R_RISCV_32)
        | (RiscV { bits: 64, .. }, elf::R_RISCV_64)
        | (PowerPc, elf::R_PPC_ADDR32 | elf::R_PPC_UADDR32)
        | (Sparc, elf::R_SPARC_32 | elf::R_SPARC_UA32)
        | (X86_64, elf::R_X86_64_64) => Effect::Absolute,
        (Arm { .. }, elf::R_ARM_GLOB_DAT)
        | (AArch64, elf::R_AARCH64_GLOB_DAT)
        | (PowerPc, elf::R_PPC_GLOB_DAT)
        | (Sparc, elf::R_SPARC_GLOB_DAT)
        | (X86_64, elf::R_X86_64_GLOB_DAT) => Effect::Global,
        (Arm { .. }, elf::R_ARM_JUMP_SLOT)
        | (AArch64, elf::R_AARCH64_JUMP_SLOT)
        | (RiscV { .. }, elf::R_RISCV_JUMP_SLOT)
        | (PowerPc, elf::R_PPC_JMP_SLOT)
        | (Sparc, elf::R_SPARC_JMP_SLOT)
        | (X86_64, elf::R_X86_64_JUMP_SLOT) => Effect::Jump,
        (Arm { .. }, elf::R_ARM_IRELATIVE)
        | (AArch64, elf::R_AARCH64_IRELATIVE)
        | (RiscV { .. }, elf::R_RISCV_IRELATIVE)
        | (PowerPc, elf::R_PPC_IRELATIVE)
        | (Sparc, elf::R_SPARC_IRELATIVE | elf::R_SPARC_JMP_IREL)
        | (X86_64, elf::R_X86_64_IRELATIVE) => Effect::Indirect,
        (Arm { .. }, elf::R_ARM_COPY)
        | (AArch64, elf::R_AARCH64_COPY)
        | (RiscV { .. }, elf::R_RISCV_COPY)
        | (PowerPc, elf::R_PPC_COPY)
        | (Sparc, elf::R_SPARC_COPY)
        | (X86_64, elf::R_X86_64_COPY) => Effect::Copy,
        (Arm { .. }, elf::R_ARM_TLS_DESC)
        | (AArch64, elf::R_AARCH64_TLSDESC)
        | (RiscV { .. }, elf::R_RISCV_TLSDESC)
        | (X86_64, elf::R_X86_64_TLSDESC) => Effect::Descriptor,
        // R_AARCH64_AUTH_ABS64, and R_AARCH64_AUTH_RELATIVE to R_AARCH64_AUTH_IRELATIVE.
        (AArch64, _) if matches!(kind.0, 0x244 | 0x411..=0x414) => Effect::Signed,
        _ => Effect::Unknown,
    }
}

pub(super) fn relocate(file: &File<'_>, memory: &mut Memory<'_>) -> Result<Relocated> {
    let mut relocated = Relocated::default();
    if file.is_dynamic() {
        relocated.slots.extend(reserved_words(file).map(|address| (address, Slot::DynamicLinker)));
    }
    let is_lazy = file.tag(elf::DT_BIND_NOW).is_none()
        && !file.has_flag(elf::DT_FLAGS, elf::DF_BIND_NOW.0)
        && !file.has_flag(elf::DT_FLAGS_1, elf::DF_1_NOW.0)
        // There the slot is code, and holds no address.
        && file.machine != Machine::Sparc;
    let linkage = Linkage { is_lazy, is_dynamic: file.is_dynamic(), is_library: file.is_library() };
    for relocation in &file.relocations {
        relocated.apply(file, linkage, memory, relocation)?;
    }
    Ok(relocated)
}

#[derive(Clone, Copy)]
struct Linkage {
    is_lazy: bool,
    is_dynamic: bool,
    is_library: bool,
}

/// The words through which a procedure linkage table enters the dynamic linker.
fn reserved_words(file: &File<'_>) -> impl Iterator<Item = u64> {
    let (tag, words) = match file.machine {
        Machine::RiscV { .. } => (elf::DT_PLTGOT, 0..2),
        Machine::PowerPc => (elf::DT_PPC_GOT, 1..3),
        Machine::Sparc => (elf::DT_PLTGOT, 0..12),
        _ => (elf::DT_PLTGOT, 1..3),
    };
    let table = file.tag(tag);
    words.filter_map(move |index| {
        Some(file.loaded(table?.wrapping_add(index * u64::from(file.word))))
    })
}

impl Relocated {
    fn apply(
        &mut self,
        file: &File<'_>,
        linkage: Linkage,
        memory: &mut Memory<'_>,
        relocation: &Relocation,
    ) -> Result<()> {
        let (address, word) = (relocation.address, u64::from(file.word));
        let effect = relocation.kind.map_or(Effect::Relative, |kind| effect(file.machine, kind));
        let stored = memory.read(address, file.word);
        let addend = match (relocation.addend, &effect) {
            (Some(addend), _) => addend as u64,
            (None, Effect::Global | Effect::Jump) => 0,
            (None, _) => stored.unwrap_or(0),
        };
        let symbol = || {
            let symbol = file.dynamic_symbols.get(relocation.symbol);
            symbol.ok_or_else(|| damaged(format!("the relocation at {address:#x} has no symbol")))
        };
        let value = match effect {
            // glibc adds to the word on SPARC, so a linker may have left the address there.
            Effect::Relative if file.machine == Machine::Sparc && relocation.addend.is_some() => {
                file.loaded(addend.wrapping_add(stored.unwrap_or(0)))
            }
            Effect::Relative => file.loaded(addend),
            Effect::Absolute | Effect::Global if relocation.symbol == 0 => file.wrap(addend),
            // No other file can override a local symbol.
            Effect::Absolute | Effect::Global if symbol()?.binding == elf::STB_LOCAL => {
                match file.machine {
                    // Against the psABIs, GNU ld and glibc take the addend to be the whole address.
                    Machine::PowerPc | Machine::Sparc => file.loaded(addend),
                    _ => file.wrap(addend.wrapping_add(symbol()?.value)),
                }
            }
            Effect::Absolute | Effect::Global | Effect::Jump => {
                let symbol = symbol()?;
                let is_lazy = linkage.is_lazy && matches!(effect, Effect::Jump);
                // Any other file may override a library's own definition.
                if linkage.is_dynamic && (!symbol.is_defined || linkage.is_library || is_lazy) {
                    let lazy = stored.filter(|_| is_lazy).map(|stub| file.loaded(stub));
                    let is_own =
                        symbol.kind == elf::STT_FUNC && symbol.code.is_some() && addend == 0;
                    let (name, own) = (symbol.name.to_string(), is_own.then_some(symbol.value));
                    return self.fill(address, Slot::Import { name, lazy, own });
                }
                if symbol.kind == elf::STT_GNU_IFUNC {
                    return self.fill(address, Slot::Resolved { resolver: symbol.value });
                }
                file.wrap(addend.wrapping_add(if symbol.is_defined { symbol.value } else { 0 }))
            }
            Effect::Indirect => {
                return self.fill(address, Slot::Resolved { resolver: file.loaded(addend) });
            }
            Effect::Descriptor => {
                let function = if matches!(file.machine, Machine::Arm { .. }) { word } else { 0 };
                self.unknown.push(span(address, 2 * word));
                return self.fill(address.wrapping_add(function), Slot::DynamicLinker);
            }
            Effect::Copy | Effect::Unknown => {
                let size = if matches!(effect, Effect::Copy) { symbol()?.size } else { word };
                self.unknown.push(span(address, size));
                return Ok(());
            }
            Effect::Signed => {
                let message =
                    "this file holds signed pointers (the PAuth ABI), which cannot be analysed";
                return Err(Error::new(ErrorKind::Unsupported, message)
                    .with_help("build it for the standard ABI, or give the program's LLVM IR"));
            }
            Effect::Nothing => return Ok(()),
        };
        memory.write(address, file.word, value);
        self.pointers.push(value);
        Ok(())
    }

    fn fill(&mut self, address: u64, slot: Slot) -> Result<()> {
        match self.slots.insert(address, slot.clone()) {
            Some(other) if other != slot => {
                Err(damaged(format!("{address:#x} is relocated twice")))
            }
            _ => Ok(()),
        }
    }
}
