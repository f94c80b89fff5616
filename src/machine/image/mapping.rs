//! Mapping symbols, with which assemblers mark ARM code, Thumb code, and data among code.

use object::elf;

use super::file::{Entry, File};
use super::ranges::{Ranges, span};
use crate::machine::isa::Machine;

/// Of two marks at one address, the later in this order holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    Data,
    Code,
    Thumb,
}

impl Mark {
    pub(super) fn of(machine: Machine, symbol: &Entry<'_>) -> Option<Mark> {
        match (machine, symbol.name.as_bytes()) {
            (Machine::PowerPc | Machine::Sparc | Machine::X86_64, _) => None,
            (_, [b'$', b'd'] | [b'$', b'd', b'.', ..]) => Some(Mark::Data),
            (_, [b'$', b't'] | [b'$', b't', b'.', ..]) => Some(Mark::Thumb),
            (_, [b'$', b'a'] | [b'$', b'a', b'.', ..] | [b'$', b'x', ..]) => Some(Mark::Code),
            _ => None,
        }
    }
}

pub(super) struct Mapping {
    /// The executable bytes that are not known to be data.
    pub(super) code: Ranges,
    thumb: Ranges,
    is_arm: bool,
    /// Without mapping symbols, a mode between functions is a guess.
    has_symbols: bool,
}

impl Mapping {
    pub(super) fn new(file: &File<'_>) -> Self {
        let is_arm = matches!(file.machine, Machine::Arm { .. });
        let (mut marks, mut data, mut thumb) = (Vec::new(), Vec::new(), Vec::new());
        for symbol in file.symbols.iter().chain(&file.dynamic_symbols) {
            let Some(section) = symbol.code.as_ref().or(symbol.data.as_ref()) else { continue };
            let (address, mark) = match (Mark::of(file.machine, symbol), symbol.kind) {
                (Some(mark), _) => (symbol.value, mark),
                (_, elf::STT_FUNC) if is_arm && symbol.value & 1 == 1 => {
                    (symbol.value - 1, Mark::Thumb)
                }
                (_, elf::STT_FUNC) => (symbol.value, Mark::Code),
                (_, elf::STT_OBJECT) => {
                    data.push(span(symbol.value, symbol.size));
                    continue;
                }
                _ => continue,
            };
            if section.contains(&address) {
                // In a section of data, only what a symbol marks is code.
                let size = Some(symbol.size).filter(|&size| size > 0).unwrap_or(u64::MAX);
                marks.push((address, mark, section.end, symbol.data.is_some().then_some(size)));
            }
        }
        marks.sort_unstable();
        let mut among_data = Vec::new();
        for (index, &(start, mark, section_end, size)) in marks.iter().enumerate() {
            let end = marks.get(index + 1).map_or(section_end, |next| next.0.min(section_end));
            among_data.extend(size.filter(|_| mark != Mark::Data).map(|size| match size {
                u64::MAX => start..end,
                size => start..span(start, size).end.min(section_end),
            }));
            match mark {
                Mark::Data => data.push(start..end),
                Mark::Thumb => thumb.push(start..end),
                Mark::Code => {}
            }
        }
        if marks.iter().all(|mark| mark.1 == Mark::Data) && file.entry & 1 == 1 {
            thumb.push(0..u64::MAX);
        }
        let executable = file.sections.iter().filter(|section| section.is_executable);
        let executable: Ranges =
            executable.map(|section| section.range()).chain(among_data).collect();
        let code = executable.without(&data.into_iter().collect());
        let has_symbols =
            file.symbols.iter().any(|symbol| Mark::of(file.machine, symbol).is_some());
        Mapping { code, thumb: thumb.into_iter().collect(), is_arm, has_symbols }
    }

    /// The code pointer to `address`. With no symbols at all, it has the mode of the entry point.
    pub(super) fn pointer(&self, address: u64) -> u64 {
        address | u64::from(self.is_arm && self.thumb.around(address).is_some())
    }

    /// The same, if mapping symbols tell.
    pub(super) fn marked_pointer(&self, address: u64) -> Option<u64> {
        self.has_symbols.then(|| self.pointer(address))
    }

    pub(super) fn address(&self, pointer: u64) -> u64 {
        pointer & !u64::from(self.is_arm)
    }

    pub(super) fn points_to_code(&self, pointer: u64) -> bool {
        self.code.around(self.address(pointer)).is_some()
    }
}
