//! The tables of an ELF file, in one form for both word sizes and byte orders.

use std::borrow::Cow;
use std::ops::Range;

use object::read::elf::{Crel, Dyn, FileHeader, ProgramHeader, SectionHeader, SectionTable, Sym};
use object::{Endianness, elf};

use super::machine::machine_of;
use super::ranges::span;
use crate::error::{Error, ErrorKind, Result};
use crate::machine::isa::Machine;

const PACKED_RELOCATIONS: [elf::SectionType; 4] =
    [elf::SHT_CREL, elf::SHT_ANDROID_REL, elf::SHT_ANDROID_RELA, elf::SHT_ANDROID_RELR];
const SHT_AARCH64_AUTH_RELR: u32 = 0x7000_0004;

/// What the headers and tables say. Addresses include the load address.
pub(super) struct File<'a> {
    pub(super) machine: Machine,
    pub(super) word: u8,
    pub(super) big_endian: bool,
    pub(super) entry: u64,
    pub(super) load_address: Option<u64>,
    /// What is loaded, in order of address: sections, or segments if there are none.
    pub(super) sections: Vec<Section<'a>>,
    /// The memory that the program owns, with or without bytes in the file.
    pub(super) occupied: Vec<Range<u64>>,
    /// The segments with code that are writable, or copied to where they run.
    pub(super) code_in_ram: Vec<Range<u64>>,
    /// What is made read-only after relocation.
    pub(super) relro: Option<Range<u64>>,
    pub(super) has_interpreter: bool,
    pub(super) dynamic: Vec<(elf::DynamicTag, u64)>,
    pub(super) symbols: Vec<Entry<'a>>,
    pub(super) dynamic_symbols: Vec<Entry<'a>>,
    pub(super) relocations: Vec<Relocation>,
}

pub(super) struct Section<'a> {
    pub(super) name: &'a [u8],
    pub(super) kind: elf::SectionType,
    pub(super) address: u64,
    pub(super) bytes: &'a [u8],
    /// Whether it may hold variables.
    pub(super) is_writable: bool,
    pub(super) is_executable: bool,
}

/// An entry of a symbol table.
pub(super) struct Entry<'a> {
    pub(super) name: Cow<'a, str>,
    pub(super) value: u64,
    pub(super) size: u64,
    pub(super) kind: elf::SymbolType,
    pub(super) binding: elf::SymbolBind,
    pub(super) is_defined: bool,
    /// The addresses of its section, if that is executable.
    pub(super) code: Option<Range<u64>>,
    /// The addresses of its section, if that is loaded and not executable.
    pub(super) data: Option<Range<u64>>,
}

pub(super) struct Relocation {
    pub(super) address: u64,
    /// None for a packed relative relocation.
    pub(super) kind: Option<elf::RelocationType>,
    /// An index into the dynamic symbols.
    pub(super) symbol: usize,
    /// None if the word itself holds it.
    pub(super) addend: Option<i64>,
}

impl Section<'_> {
    pub(super) fn range(&self) -> Range<u64> {
        self.address..self.address + self.bytes.len() as u64
    }
}

impl<'a> File<'a> {
    pub(super) fn read(bytes: &'a [u8], load_address: Option<u64>) -> Result<Self> {
        match bytes.get(4) {
            Some(2) => read::<elf::FileHeader64<Endianness>>(bytes, load_address),
            _ => read::<elf::FileHeader32<Endianness>>(bytes, load_address),
        }
    }

    pub(super) fn tag(&self, wanted: elf::DynamicTag) -> Option<u64> {
        self.dynamic.iter().find(|(tag, _)| *tag == wanted).map(|&(_, value)| value)
    }

    pub(super) fn has_flag(&self, tag: elf::DynamicTag, flag: u64) -> bool {
        self.tag(tag).is_some_and(|flags| flags & flag != 0)
    }

    /// Where the file's address `linked` is while the program runs.
    pub(super) fn loaded(&self, linked: u64) -> u64 {
        self.wrap(linked.wrapping_add(self.load_address.unwrap_or(0)))
    }

    pub(super) fn wrap(&self, value: u64) -> u64 {
        value & (u64::MAX >> (64 - 8 * self.word))
    }

    /// Whether other files are linked with this one when it is loaded.
    pub(super) fn is_dynamic(&self) -> bool {
        self.tag(elf::DT_NEEDED).is_some() || self.is_library()
    }

    pub(super) fn is_library(&self) -> bool {
        self.load_address.is_some()
            && !self.has_interpreter
            && !self.has_flag(elf::DT_FLAGS_1, elf::DF_1_PIE.0)
    }

    /// The loaded addresses of `size` bytes at `linked`.
    fn place(&self, linked: u64, size: u64) -> Result<Range<u64>> {
        let start = linked.checked_add(self.load_address.unwrap_or(0));
        let range = start.and_then(|start| Some(start..start.checked_add(size)?));
        range.filter(|range| self.word == 8 || range.end <= 1 << 32).ok_or_else(|| {
            match self.load_address {
                Some(address @ 1..) => Error::new(
                    ErrorKind::Usage,
                    format!("loaded at {address:#x}, the program would not fit in memory"),
                ),
                _ => damaged("a section ends past the highest address"),
            }
        })
    }

    fn check_alignment(&self) -> Result<()> {
        // AArch64 makes an address from a page and a fixed offset in it.
        let unit = if self.machine == Machine::AArch64 { 4096 } else { 4 };
        match self.load_address {
            Some(address) if address % unit != 0 => {
                let message = format!("the load address {address:#x} is not a multiple of {unit}");
                Err(Error::new(ErrorKind::Usage, message))
            }
            _ => Ok(()),
        }
    }

    fn add_section(&mut self, section: Section<'a>) -> Result<()> {
        if !section.bytes.is_empty() {
            let address = self.place(section.address, section.bytes.len() as u64)?.start;
            self.sections.push(Section { address, ..section });
        }
        Ok(())
    }

    fn order_sections(&mut self) -> Result<()> {
        self.sections.sort_by_key(|section| section.address);
        if let Some(pair) = self.sections.windows(2).find(|p| p[0].range().end > p[1].address) {
            let [first, second] = [0, 1].map(|index| pair[index].name.escape_ascii());
            let message = format!(
                "{first} and {second} both lie at {:#x}, and overlays cannot be analysed",
                pair[1].address
            );
            return Err(Error::new(ErrorKind::Unsupported, message)
                .with_help("keep one of them: objcopy --remove-section NAME"));
        }
        if !self.sections.iter().any(|section| section.is_executable) {
            return Err(Error::new(ErrorKind::Unsupported, "this ELF file holds no code")
                .with_help("give the executable itself, not a file of its data or debug symbols"));
        }
        Ok(())
    }
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Malformed, format!("the ELF file is truncated or damaged ({cause})"))
        .with_help("copy or link it again")
}

fn read<Elf>(bytes: &[u8], load_address: Option<u64>) -> Result<File<'_>>
where
    Elf: FileHeader<Endian = Endianness>,
{
    let header = Elf::parse(bytes).map_err(damaged)?;
    let endian = header.endian().map_err(damaged)?;
    let load_address = checked_load_address(header.e_type(endian), load_address)?;
    let segments = header.program_headers(endian, bytes).map_err(damaged)?;
    header.section_headers(endian, bytes).map_err(damaged)?;
    let sections = header.sections(endian, bytes).map_err(|_| no_section_names())?;
    let mut file = File {
        machine: machine_of(header, endian, &sections, bytes)?,
        word: if header.is_type_64() { 8 } else { 4 },
        big_endian: header.is_big_endian(),
        entry: 0,
        load_address,
        sections: Vec::new(),
        occupied: Vec::new(),
        code_in_ram: Vec::new(),
        relro: None,
        has_interpreter: false,
        dynamic: Vec::new(),
        symbols: Vec::new(),
        dynamic_symbols: Vec::new(),
        relocations: Vec::new(),
    };
    file.check_alignment()?;
    file.entry = file.loaded(header.e_entry(endian).into());
    let has_sections = sections.iter().any(|s| s.sh_flags(endian).contains(elf::SHF_ALLOC));
    for segment in segments {
        read_segment::<Elf>(&mut file, segment, endian, bytes, has_sections)?;
    }
    for section in sections.iter().filter(|s| s.sh_flags(endian).contains(elf::SHF_ALLOC)) {
        let (flags, address) = (section.sh_flags(endian), section.sh_addr(endian).into());
        let name = sections.section_name(endian, section).map_err(|_| no_section_names())?;
        let range = span(address, section.sh_size(endian).into());
        let is_executable = flags.contains(elf::SHF_EXECINSTR);
        // GNU ld drops the flag for writing from a section into which it puts a veneer.
        let is_in_doubt = is_executable
            && !is_named_as_code(name)
            && (!range.contains(&header.e_entry(endian).into())
                || segments.iter().any(|segment| is_in_ram::<Elf>(segment, endian, address)));
        file.occupied.extend(file.place(address, range.end - address));
        file.add_section(Section {
            name,
            kind: section.sh_type(endian),
            address,
            bytes: section.data(endian, bytes).map_err(damaged)?,
            is_writable: flags.contains(elf::SHF_WRITE) || is_in_doubt,
            is_executable,
        })?;
        read_relocations::<Elf>(&mut file, section, endian, bytes)?;
    }
    file.order_sections()?;
    file.symbols = read_symbols(&file, &sections, elf::SHT_SYMTAB, endian, bytes)?;
    file.dynamic_symbols = read_symbols(&file, &sections, elf::SHT_DYNSYM, endian, bytes)?;
    Ok(file)
}

fn no_section_names() -> Error {
    damaged("the string table with the names of its sections cannot be read")
}

fn no_symbol_names() -> Error {
    damaged("the string table with the names of its symbols cannot be read")
        .with_help("copy or link it again, or `strip` it and analyse it without symbols")
}

fn is_named_as_code(name: &[u8]) -> bool {
    let has = |part: &str| memchr::memmem::find(name, part.as_bytes()).is_some();
    ["text", "plt", "vector", ".init", ".fini"].into_iter().any(has)
}

/// Whether `segment` holds `address`, and is writable or copied there from somewhere else.
fn is_in_ram<Elf: FileHeader>(
    segment: &Elf::ProgramHeader,
    endian: Elf::Endian,
    address: u64,
) -> bool {
    let start: u64 = segment.p_vaddr(endian).into();
    segment.p_type(endian) == elf::PT_LOAD
        && span(start, segment.p_memsz(endian).into()).contains(&address)
        && (segment.p_flags(endian).contains(elf::PF_W) || segment.p_paddr(endian).into() != start)
}

fn checked_load_address(kind: elf::FileType, given: Option<u64>) -> Result<Option<u64>> {
    let refuse = |what, help| {
        let message = format!("this is {what}, which cannot be analysed");
        Err(Error::new(ErrorKind::Unsupported, message).with_help(help))
    };
    match (kind, given) {
        (elf::ET_DYN, _) => Ok(given.or(Some(0))),
        (elf::ET_EXEC, None) => Ok(None),
        (elf::ET_EXEC, Some(_)) => {
            Err(Error::new(ErrorKind::Usage, "this executable is linked for fixed addresses")
                .with_help("give a load address only for a position-independent file"))
        }
        (elf::ET_REL, _) => refuse("an object file with no addresses yet", "link it first"),
        (elf::ET_CORE, _) => refuse("a core dump", "give the executable that it came from"),
        _ => refuse("an ELF file of an unknown type", "give a linked executable"),
    }
}

fn read_segment<'a, Elf: FileHeader>(
    file: &mut File<'a>,
    segment: &Elf::ProgramHeader,
    endian: Elf::Endian,
    bytes: &'a [u8],
    has_sections: bool,
) -> Result<()> {
    let address = segment.p_vaddr(endian).into();
    if segment.p_type(endian) == elf::PT_LOAD && segment.p_paddr(endian).into() != address {
        // The image in flash from which start-up code copies it is the program's too.
        let (image, size) = (segment.p_paddr(endian).into(), segment.p_filesz(endian).into());
        file.occupied.extend(file.place(image, size).ok().filter(|_| image != 0));
    }
    if is_in_ram::<Elf>(segment, endian, address) && segment.p_flags(endian).contains(elf::PF_X) {
        file.code_in_ram.extend(file.place(address, segment.p_memsz(endian).into()));
    }
    match segment.p_type(endian) {
        elf::PT_LOAD if !has_sections => {
            file.occupied.extend(file.place(address, segment.p_memsz(endian).into()));
            file.add_section(Section {
                name: b"a segment",
                kind: elf::SHT_PROGBITS,
                address,
                bytes: segment.data(endian, bytes).map_err(|()| damaged("a segment is missing"))?,
                is_writable: is_in_ram::<Elf>(segment, endian, address),
                is_executable: segment.p_flags(endian).contains(elf::PF_X),
            })?;
        }
        elf::PT_DYNAMIC if !has_sections => {
            let message = "this file is relocated when it is loaded, but has no section headers";
            return Err(Error::new(ErrorKind::Unsupported, message)
                .with_help("give the file as the linker wrote it, or after a plain `strip`"));
        }
        elf::PT_DYNAMIC => {
            let entries = segment.dynamic(endian, bytes).map_err(damaged)?.unwrap_or_default();
            let entries = entries.iter().map(|entry| (entry.tag(endian), entry.val(endian)));
            file.dynamic = entries.take_while(|&(tag, _)| tag != elf::DT_NULL).collect();
        }
        elf::PT_INTERP => file.has_interpreter = true,
        elf::PT_GNU_RELRO => {
            file.relro = Some(file.place(address, segment.p_memsz(endian).into())?);
        }
        _ => {}
    }
    Ok(())
}

fn read_relocations<Elf: FileHeader>(
    file: &mut File<'_>,
    section: &Elf::SectionHeader,
    endian: Elf::Endian,
    bytes: &[u8],
) -> Result<()> {
    let kind = section.sh_type(endian);
    let is_signed = file.machine == Machine::AArch64 && kind.0 == SHT_AARCH64_AUTH_RELR;
    if is_signed || PACKED_RELOCATIONS.contains(&kind) {
        return Err(Error::new(ErrorKind::Unsupported, "the relocations are in a packed format")
            .with_help("link with -Wl,--pack-dyn-relocs=none"));
    }
    let plain = |entry: Crel, has_addend: bool| Relocation {
        address: file.loaded(entry.r_offset),
        kind: Some(entry.r_type),
        symbol: entry.r_sym as usize,
        addend: has_addend.then_some(entry.r_addend),
    };
    let found = if let Some((entries, _)) = section.rel(endian, bytes).map_err(damaged)? {
        entries.iter().map(|entry| plain(Crel::from_rel(entry, endian), false)).collect()
    } else if let Some((entries, _)) = section.rela(endian, bytes).map_err(damaged)? {
        entries.iter().map(|entry| plain(Crel::from_rela(entry, endian, false), true)).collect()
    } else if let Some(offsets) = section.relr(endian, bytes).map_err(damaged)? {
        let addresses = offsets.map(|offset| file.loaded(offset.into()));
        addresses
            .map(|address| Relocation { address, kind: None, symbol: 0, addend: None })
            .collect()
    } else {
        Vec::new()
    };
    file.relocations.extend(found);
    Ok(())
}

fn read_symbols<'a, Elf: FileHeader>(
    file: &File<'a>,
    sections: &SectionTable<'a, Elf>,
    kind: elf::SectionType,
    endian: Elf::Endian,
    bytes: &'a [u8],
) -> Result<Vec<Entry<'a>>> {
    if let Some(table) = sections.iter().find(|section| section.sh_type(endian) == kind) {
        table.data(endian, bytes).map_err(damaged)?;
        sections.strings(endian, bytes, table.link(endian)).map_err(|_| no_symbol_names())?;
    }
    let table = sections.symbols(endian, bytes, kind).map_err(damaged)?;
    let entries = table.enumerate().map(|(index, symbol)| {
        let section = table.symbol_section(endian, symbol, index).map_err(damaged)?;
        let section = section.map(|index| sections.section(index)).transpose().map_err(damaged)?;
        let place = |is_code: bool| {
            let section = section.filter(|s| s.sh_flags(endian).contains(elf::SHF_ALLOC))?;
            let is_wanted = section.sh_flags(endian).contains(elf::SHF_EXECINSTR) == is_code
                && section.sh_type(endian) != elf::SHT_NOBITS;
            let range = file.place(section.sh_addr(endian).into(), section.sh_size(endian).into());
            range.ok().filter(|_| is_wanted)
        };
        // A table of symbols that have no names needs no strings.
        let name = match symbol.st_name(endian) {
            0 => &[],
            _ => table.symbol_name(endian, symbol).map_err(|_| no_symbol_names())?,
        };
        let value = symbol.st_value(endian).into();
        Ok(Entry {
            name: String::from_utf8_lossy(name),
            value: if symbol.is_absolute(endian) { value } else { file.loaded(value) },
            size: symbol.st_size(endian).into(),
            kind: symbol.st_type(),
            binding: symbol.st_bind(),
            is_defined: !symbol.is_undefined(endian),
            code: place(true),
            data: place(false),
        })
    });
    let entries = entries.collect::<Result<Vec<_>>>()?;
    let has_functions = entries.iter().any(|entry| entry.kind == elf::STT_FUNC);
    if has_functions && entries.iter().all(|entry| entry.name.is_empty()) {
        return Err(no_symbol_names());
    }
    Ok(entries)
}
