//! What unwind tables say about functions. Stripping leaves them in the file.

use gimli::{BaseAddresses, CieOrFde, EhFrame, RunTimeEndian, UnwindSection};
use object::elf;

use super::file::{File, Section};
use super::memory::Memory;
use crate::machine::isa::Machine;

/// In an ARM table, marks a word that holds unwind instructions instead of an offset.
const COMPACT: u64 = 1 << 31;
const CANNOT_UNWIND: u64 = 1;

#[derive(Default)]
pub(super) struct Unwind {
    /// The address and size of each function; the size is 0 if the table does not give it.
    pub(super) functions: Vec<(u64, u64)>,
    pub(super) has_landing_pads: bool,
}

impl Unwind {
    /// A damaged table is read as far as it goes.
    pub(super) fn read(file: &File<'_>, memory: &Memory<'_>) -> Self {
        let mut unwind = Unwind::default();
        let is_arm = matches!(file.machine, Machine::Arm { .. });
        for section in &file.sections {
            match section.name {
                b".eh_frame" => unwind.read_frames(file, section),
                b".gcc_except_table" => unwind.has_landing_pads = true,
                _ if is_arm && section.kind == elf::SHT_ARM_EXIDX => {
                    unwind.read_index(memory, section);
                }
                _ => {}
            }
        }
        unwind
    }

    fn read_frames(&mut self, file: &File<'_>, section: &Section<'_>) {
        let endian = if file.big_endian { RunTimeEndian::Big } else { RunTimeEndian::Little };
        let mut frames = EhFrame::new(section.bytes, endian);
        frames.set_address_size(file.word);
        let bases = BaseAddresses::default().set_eh_frame(section.address);
        let mut entries = frames.entries(&bases);
        while let Ok(Some(entry)) = entries.next() {
            if let CieOrFde::Fde(partial) = entry
                && let Ok(frame) = partial.parse(EhFrame::cie_from_offset)
            {
                self.has_landing_pads |= frame.lsda().is_some();
                // The entry of a signal trampoline starts before its first instruction.
                if frame.len() > 0 && !frame.is_signal_trampoline() {
                    self.functions.push((frame.initial_address(), frame.len()));
                }
            }
        }
    }

    fn read_index(&mut self, memory: &Memory<'_>, section: &Section<'_>) {
        let target = |at: u64, word: u64| {
            u64::from((at as u32).wrapping_add_signed((word << 1) as i32 >> 1))
        };
        let (mut previous, mut is_index) = (0, true);
        for at in section.range().step_by(8) {
            let (Some(function), Some(how)) = (memory.read(at, 4), memory.read(at + 4, 4)) else {
                break;
            };
            // The index is in order, and a linker script may have put other data after it.
            let start = target(at, function) & !1;
            is_index &= function & COMPACT == 0 && start >= previous;
            previous = start;
            // The linker merges equal neighbours, so an entry may cover several functions.
            self.functions.extend(is_index.then_some((start, 0)));
            if how != CANNOT_UNWIND && how & COMPACT == 0 {
                self.has_landing_pads |= !only_unwinds(memory, target(at + 4, how));
            }
        }
    }
}

/// Whether the ARM table entry at `address` is compact, and lists no cleanup or handler.
fn only_unwinds(memory: &Memory<'_>, address: u64) -> bool {
    memory.read(address, 4).filter(|word| word & COMPACT != 0).is_some_and(|word| {
        // Every model but 0 gives the number of further words of unwind instructions.
        let further = if word >> 24 == 0x80 { 0 } else { word >> 16 & 0xff };
        memory.read(address + 4 * (1 + further), 4).is_none_or(|descriptor| descriptor == 0)
    })
}

/// Whether `section` is a table for the unwinder.
pub(super) fn is_unwind_table(section: &Section<'_>) -> bool {
    let names = [".eh_frame", ".gcc_except_table", ".ARM.exidx", ".ARM.extab", ".sframe"];
    names.iter().any(|name| section.name.starts_with(name.as_bytes()))
}
