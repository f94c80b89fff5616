//! What an image says about the executables of the command's tests.

use object::elf;

use super::file::Section;
use super::*;

const BASE: u64 = 0x40_0000;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/cli/elf/{name}.elf", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn section(image: &Image<'_>, name: &str) -> std::ops::Range<u64> {
    image.file.sections.iter().find(|section| section.name == name.as_bytes()).unwrap().range()
}

#[test]
fn a_literal_pool_is_constant_and_no_code() {
    let bytes = fixture("arm");
    let image = Image::parse(&bytes, None).unwrap();
    let function = image.symbols.named("pool_in_the_middle")[0];
    let pool = function.address + 8;
    assert_eq!(image.code(function.address).map(<[u8]>::len), Some(8));
    assert_eq!((image.code(pool), image.constant(pool, 4)), (None, Some(0xffff_ffff)));
    assert!(image.code(pool + 4).is_some());
    assert_eq!(image.symbols.function_around(pool), Some(function));
    assert_eq!(image.constant(image.symbols.named("rounds")[0].address, 4), None);
}

#[test]
fn labels_are_no_functions_and_thumb_is_in_the_pointer() {
    let bytes = fixture("arm");
    let symbols = Image::parse(&bytes, None).unwrap().symbols;
    let (label, thumb) = (symbols.named("middle")[0], symbols.named("thumb_leaf")[0]);
    assert_eq!(symbols.label_at(label.address), Some(label));
    assert_eq!(symbols.function_at(label.address), None);
    assert_eq!((thumb.address % 2, thumb.pointer), (0, thumb.address + 1));
}

#[test]
fn an_even_entry_point_in_thumb_code_is_thumb() {
    const E_ENTRY: usize = 24;
    let mut bytes = fixture("arm");
    let thumb = Image::parse(&bytes, None).unwrap().symbols.named("thumb_leaf")[0].clone();
    bytes[E_ENTRY..][..4].copy_from_slice(&(thumb.address as u32).to_le_bytes());
    assert_eq!(Image::parse(&bytes, None).unwrap().entry, thumb.pointer);
}

#[test]
fn aarch64_is_loaded_at_whole_pages() {
    let error = Image::parse(&fixture("dynamic"), Some(BASE + 0x20)).err().unwrap();
    assert!(error.to_string().contains("multiple of 4096"), "{error}");
}

#[test]
fn relocated_words_are_constants_and_imports_are_slots() {
    let bytes = fixture("dynamic");
    let image = Image::parse(&bytes, Some(BASE)).unwrap();
    let main = image.symbols.named("main")[0].pointer;
    let table = section(&image, ".got").step_by(8);
    assert!(table.map(|word| image.constant(word, 8)).any(|value| value == Some(main)));
    assert!(main > BASE && image.stored_pointers().contains(&main));

    let words = section(&image, ".got.plt").step_by(8).skip(1);
    let slots: Vec<_> = words.clone().map(|word| image.slot(word).unwrap()).collect();
    let stub = section(&image, ".plt").start;
    assert!(slots.contains(&&Slot::Import { name: "qsort".into(), lazy: Some(stub), own: None }));
    assert_eq!(slots[1], &Slot::DynamicLinker);
    assert_eq!(words.filter_map(|word| image.constant(word, 8)).count(), 0);
    assert!(!image.stored_pointers().contains(&stub));
}

#[test]
fn a_table_outside_functions_is_stored_pointers() {
    let bytes = fixture("x86_64");
    let image = Image::parse(&bytes, None).unwrap();
    let owner = |&pointer: &u64| image.symbols.function_around(pointer).unwrap().name.as_str();
    assert_eq!(
        image.stored_pointers().iter().map(owner).collect::<Vec<_>>(),
        ["bound_in_memory"; 3]
    );
}

#[test]
fn a_table_is_found_in_a_section_that_starts_with_a_note_or_an_unwind_index() {
    let bytes = fixture("x86_64");
    let mut image = Image::parse(&bytes, None).unwrap();
    let expected = image.stored_pointers();
    for kind in [elf::SHT_NOTE, elf::SHT_ARM_EXIDX] {
        image.file.sections.iter_mut().for_each(|section| section.kind = kind);
        assert_eq!(image.stored_pointers(), expected);
    }
}

/// A shared library for `machine` at `BASE`, with one section of `bytes` and nothing else.
fn library(machine: Machine, kind: elf::SectionType, bytes: &[u8]) -> File<'_> {
    let (is_writable, is_executable) = (true, false);
    File {
        machine,
        word: 4,
        big_endian: true,
        entry: 0,
        load_address: Some(BASE),
        sections: vec![Section {
            name: b"",
            kind,
            address: BASE,
            bytes,
            is_writable,
            is_executable,
        }],
        occupied: Vec::new(),
        code_in_ram: Vec::new(),
        relro: None,
        has_interpreter: false,
        dynamic: Vec::new(),
        symbols: Vec::new(),
        dynamic_symbols: Vec::new(),
        relocations: Vec::new(),
    }
}

/// The pointers that a relocation with the addend 0x120 makes of a section symbol at 0x100.
fn relocated_by(machine: Machine, kind: elf::RelocationType) -> Result<Vec<u64>> {
    let mut file = library(machine, elf::SHT_PROGBITS, &[0; 4]);
    file.dynamic_symbols.extend([0, BASE + 0x100].map(|value| file::Entry {
        name: "".into(),
        value,
        size: 0,
        kind: elf::STT_SECTION,
        binding: elf::STB_LOCAL,
        is_defined: value != 0,
        code: None,
        data: None,
    }));
    let (kind, addend) = (Some(kind), Some(0x120));
    file.relocations.push(file::Relocation { address: BASE, kind, symbol: 1, addend });
    Ok(relocate::relocate(&file, &mut Memory::new(&file))?.pointers)
}

#[test]
fn a_relocation_against_a_section_takes_an_address() {
    let arm = Machine::Arm { big_endian_code: true };
    assert_eq!(relocated_by(Machine::PowerPc, elf::R_PPC_UADDR32).unwrap(), [BASE + 0x120]);
    assert_eq!(relocated_by(Machine::Sparc, elf::R_SPARC_UA32).unwrap(), [BASE + 0x120]);
    assert_eq!(relocated_by(arm, elf::R_ARM_ABS32).unwrap(), [BASE + 0x220]);
}

#[test]
fn a_relative_relocation_on_sparc_adds_to_the_word() {
    let mut file = library(Machine::Sparc, elf::SHT_PROGBITS, &[0, 0, 1, 0]);
    let (kind, addend) = (Some(elf::R_SPARC_RELATIVE), Some(0x20));
    file.relocations.push(file::Relocation { address: BASE, kind, symbol: 0, addend });
    let relocated = relocate::relocate(&file, &mut Memory::new(&file)).unwrap();
    assert_eq!(relocated.pointers, [BASE + 0x120]);
}

#[test]
fn code_pointers_of_other_abis_are_refused() {
    let error = relocated_by(Machine::AArch64, elf::RelocationType(0x411)).unwrap_err();
    assert!(error.to_string().contains("PAuth"), "{error}");

    const EI_OSABI: usize = 7;
    let mut bytes = fixture("arm");
    bytes[EI_OSABI] = 65;
    assert!(Image::parse(&bytes, None).err().unwrap().to_string().contains("FDPIC"));
}

#[test]
fn a_compact_arm_entry_may_list_handlers() {
    for (descriptor, has_landing_pads) in [(0, false), (8, true)] {
        // An index entry, and a table entry of model 1 with one further word of instructions.
        let words = [0, 4, 0x8101_b0b0_u32, 0xb0b0_b0b0, descriptor].map(u32::to_be_bytes);
        let (index, table) = words.as_flattened().split_at(8);
        let mut file = library(Machine::Arm { big_endian_code: true }, elf::SHT_ARM_EXIDX, index);
        let kind = elf::SHT_PROGBITS;
        file.sections.push(Section { kind, address: BASE + 8, bytes: table, ..file.sections[0] });
        assert_eq!(Unwind::read(&file, &Memory::new(&file)).has_landing_pads, has_landing_pads);
    }
}

#[test]
fn an_arm_index_ends_where_its_order_does() {
    let words = [0x100, 1, 0x200, 1, 0x10, 1_u32].map(u32::to_be_bytes);
    let arm = Machine::Arm { big_endian_code: true };
    let file = library(arm, elf::SHT_ARM_EXIDX, words.as_flattened());
    let functions = Unwind::read(&file, &Memory::new(&file)).functions;
    assert_eq!(functions, [(BASE + 0x100, 0), (BASE + 0x208, 0)]);
}
