//! Source places from DWARF. Damaged debug information costs only the places that it holds.

mod build;
mod volatile;

use std::borrow::Cow;
use std::ops::Range;

use gimli::{AttributeValue, ColumnType, DwarfSections, EndianSlice, RunTimeEndian, SectionId};
use object::{Object, ObjectSection};
use rustc_hash::FxHashMap;

use super::image::Image;
use crate::support::place::{FileId, Optimisation, Place, PlaceId};
use crate::support::source_path;
pub(crate) use volatile::volatile_variables;

/// No compressed section of a real file grows by more than this factor.
const MAX_EXPANSION: u64 = 1000;

type Reader<'a> = EndianSlice<'a, RunTimeEndian>;
type Unit<'a> = gimli::UnitRef<'a, Reader<'a>>;
type Entry<'a> = gimli::DebuggingInformationEntry<Reader<'a>>;

/// The file name and line of the instruction at `address`, such as `parser.c:88`.
pub(crate) fn source_of(image: &Image<'_>, address: u64) -> Option<String> {
    let addresses = [address];
    let finder = Finder::run(image, &addresses);
    let place = finder.places[finder.found[0]?.place.index()];
    let name = finder.files[place.file.index()].rsplit(['/', '\\']).next()?;
    Some(format!("{name}:{}", place.line))
}

/// A position in the terms of one unit.
#[derive(Clone, Copy)]
struct Position {
    file: u64,
    line: u64,
    column: u64,
}

/// The lines of contiguous code, for the wanted addresses in it.
struct Sequence {
    unit: usize,
    /// As linked.
    addresses: Range<u64>,
    rows: Vec<(Range<usize>, Position)>,
}

/// A function or an inlined call around the entry that is being read.
#[derive(Clone, Copy)]
struct Scope {
    depth: isize,
    /// The place of the innermost call.
    call: Option<PlaceId>,
    /// Whether the linker has kept the function.
    is_kept: bool,
}

/// What is known of one address.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub(crate) place: PlaceId,
    pub(crate) optimisation: Optimisation,
    /// Whether the lines of another function cover it too, as they do once a linker has folded them.
    pub(crate) is_shared: bool,
}

/// The places of some addresses, which are in order.
pub(crate) struct Finder<'a> {
    image: &'a Image<'a>,
    addresses: &'a [u64],
    pub(crate) found: Vec<Option<Found>>,
    /// The source file of each unit that was compiled from C or C++.
    pub(crate) units: Vec<String>,
    /// For each address, the innermost call that was replaced with it, and the unit that says so.
    calls: Vec<Option<(usize, PlaceId)>>,
    pub(crate) places: Vec<Place>,
    pub(crate) files: Vec<String>,
    place_ids: FxHashMap<Place, PlaceId>,
    file_ids: FxHashMap<String, FileId>,
    /// The file numbers of the current unit.
    unit_files: FxHashMap<u64, Option<FileId>>,
}

impl<'a> Finder<'a> {
    pub(crate) fn run(image: &'a Image<'a>, addresses: &'a [u64]) -> Self {
        let mut finder = Finder {
            image,
            addresses,
            found: vec![None; addresses.len()],
            units: Vec::new(),
            calls: vec![None; addresses.len()],
            places: Vec::new(),
            files: Vec::new(),
            place_ids: FxHashMap::default(),
            file_ids: FxHashMap::default(),
            unit_files: FxHashMap::default(),
        };
        with_dwarf(image, |dwarf| finder.read(dwarf));
        finder
    }

    fn read(&mut self, dwarf: &gimli::Dwarf<Reader<'_>>) {
        let units = units_with_code(dwarf);
        let optimisations = build::optimisations(units.iter().map(|unit| unit.unit_ref(dwarf)));
        self.units = units.iter().filter_map(source_file).collect();
        self.units.sort_unstable();
        self.units.dedup();
        let mut sequences = Vec::new();
        for (index, unit) in units.iter().enumerate() {
            self.read_lines(index, unit.unit_ref(dwarf), &mut sequences);
        }
        self.drop_discarded(&mut sequences);
        sequences.retain(|sequence| !sequence.rows.is_empty());
        for own in sequences.chunk_by(|a, b| a.unit == b.unit) {
            let (index, unit) = (own[0].unit, units[own[0].unit].unit_ref(dwarf));
            self.unit_files.clear();
            // A line without the calls around it would be reported as the function's own.
            if self.read_calls(index, unit).is_err() {
                continue;
            }
            for (wanted, position) in own.iter().flat_map(|sequence| &sequence.rows) {
                let mut last = None;
                for at in wanted.clone() {
                    let call = self.calls[at].filter(|call| call.0 == index).map(|call| call.1);
                    let known = last.filter(|&(own, _)| own == call);
                    last = known.or_else(|| Some((call, self.place(unit, *position, call))));
                    let Some((_, Some(place))) = last else { continue };
                    let optimisation = optimisations[index];
                    let found = Found { place, optimisation, is_shared: false };
                    let known = self.found[at].get_or_insert(found);
                    known.is_shared |= known.place != place;
                }
            }
        }
    }

    fn loaded(&self, linked: u64) -> u64 {
        linked.saturating_add(self.image.load_address.unwrap_or(0))
    }

    /// The indices of the addresses from `start` up to `end`, as linked.
    fn wanted(&self, start: u64, end: u64) -> Range<usize> {
        let index = |at| self.addresses.partition_point(|&address| address < self.loaded(at));
        index(start)..index(end)
    }

    /// Adds the complete sequences of `unit`.
    fn read_lines(&self, index: usize, unit: Unit<'_>, sequences: &mut Vec<Sequence>) {
        let Some(program) = unit.line_program.clone() else { return };
        let mut table = program.rows();
        let (mut rows, mut start, mut previous) = (Vec::new(), None, None);
        while let Ok(Some((_, row))) = table.next_row() {
            let first = *start.get_or_insert(row.address());
            if let Some((from, position)) = previous.take().filter(|p: &(_, _)| p.0 < row.address())
            {
                let wanted = self.wanted(from, row.address());
                rows.extend((!wanted.is_empty()).then_some((wanted, position)));
            }
            if row.end_sequence() {
                let rows = std::mem::take(&mut rows);
                sequences.push(Sequence { unit: index, addresses: first..row.address(), rows });
                start = None;
                continue;
            }
            let line = row.line().map_or(0, u64::from);
            let column = match row.column() {
                ColumnType::Column(column) => column.get(),
                ColumnType::LeftEdge => 0,
            };
            previous = Some((row.address(), Position { file: row.file_index(), line, column }));
        }
    }

    /// The size of the function that is really linked at address 0.
    fn size_at_zero(&self) -> Option<u64> {
        self.image.symbols.function_at(self.loaded(0)).map(|function| function.size)
    }

    /// Linkers leave the lines of discarded functions at address 0, where firmware has real code.
    ///
    /// A sequence there is kept only if it alone fits the function at 0 and what follows it.
    fn drop_discarded(&self, sequences: &mut Vec<Sequence>) {
        let starts = sequences.iter().map(|sequence| sequence.addresses.start);
        let next = starts.filter(|&start| start > 0).min().unwrap_or(u64::MAX);
        let at_zero = sequences.iter().filter(|sequence| sequence.addresses.start == 0);
        let ends: Vec<_> = at_zero.map(|sequence| sequence.addresses.end).collect();
        let only = |fits: &dyn Fn(u64) -> bool| {
            let mut fitting = ends.iter().copied().filter(|&end| fits(end));
            fitting.next().filter(|_| fitting.next().is_none())
        };
        let real = self.size_at_zero().and_then(|size| {
            only(&|end| (size..=next).contains(&end)).or_else(|| only(&|end| end == size))
        });
        sequences.retain(|s| s.addresses.start > 0 || Some(s.addresses.end) == real);
    }

    /// Notes the inlined calls of `unit`. Inner calls come later, and so replace outer ones.
    fn read_calls(&mut self, index: usize, unit: Unit<'_>) -> gimli::Result<()> {
        let mut entries = unit.entries();
        let mut open: Vec<Scope> = Vec::new();
        while let Some(entry) = entries.next_dfs()? {
            let depth = entry.depth();
            while open.pop_if(|scope| scope.depth >= depth).is_some() {}
            match (entry.tag(), open.last()) {
                (gimli::DW_TAG_subprogram, _) => {
                    let first = unit.die_ranges(entry)?.next()?;
                    let is_kept =
                        first.is_some_and(|r| r.begin > 0 || Some(r.end) == self.size_at_zero());
                    open.push(Scope { depth, call: None, is_kept });
                }
                (
                    gimli::DW_TAG_inlined_subroutine,
                    Some(&Scope { call: outer, is_kept: true, .. }),
                ) => {
                    let call = self.place(unit, call_position(entry), outer).or(outer);
                    let mut ranges = unit.die_ranges(entry)?;
                    while let Some(range) = ranges.next()? {
                        let wanted = self.wanted(range.begin, range.end.max(range.begin));
                        self.calls[wanted].fill(call.map(|call| (index, call)));
                    }
                    open.push(Scope { depth, call, is_kept: true });
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn place(
        &mut self,
        unit: Unit<'_>,
        at: Position,
        inlined_at: Option<PlaceId>,
    ) -> Option<PlaceId> {
        let line = u32::try_from(at.line).ok().filter(|&line| line > 0)?;
        let file = *self.unit_files.entry(at.file).or_insert_with(|| {
            Some(*self.file_ids.entry(path(unit, at.file)?).or_insert_with_key(|path| {
                self.files.push(path.clone());
                FileId::new(self.files.len() - 1)
            }))
        });
        let place =
            Place { file: file?, line, column: at.column.try_into().unwrap_or(0), inlined_at };
        Some(*self.place_ids.entry(place).or_insert_with(|| {
            self.places.push(place);
            PlaceId::new(self.places.len() - 1)
        }))
    }
}

fn with_dwarf(image: &Image, read: impl FnOnce(&gimli::Dwarf<Reader<'_>>)) {
    let Ok(file) = object::File::parse(image.bytes) else { return };
    let Ok(sections) =
        DwarfSections::load(|id| Ok::<_, std::convert::Infallible>(section(&file, id)));
    let endian = if file.is_little_endian() { RunTimeEndian::Little } else { RunTimeEndian::Big };
    read(&sections.borrow(|bytes| EndianSlice::new(bytes, endian)));
}

/// A type unit or a partial unit borrows the line table of another, but not its inlined calls.
fn units_with_code<'a>(dwarf: &gimli::Dwarf<Reader<'a>>) -> Vec<gimli::Unit<Reader<'a>>> {
    let has_code = |unit: &gimli::Unit<Reader<'a>>| {
        let tag = unit.entries().next_dfs().ok().flatten().map(|root| root.tag());
        !matches!(tag, Some(gimli::DW_TAG_type_unit | gimli::DW_TAG_partial_unit))
    };
    let mut headers = dwarf.units();
    let headers = std::iter::from_fn(|| headers.next().ok().flatten());
    headers.filter_map(|header| dwarf.unit(header).ok()).filter(has_code).collect()
}

fn source_file(unit: &gimli::Unit<Reader<'_>>) -> Option<String> {
    let name = unit.name?.to_string_lossy();
    let is_c = [".c", ".cc", ".cpp", ".cxx"].iter().any(|end| name.ends_with(end));
    let directory = unit.comp_dir.map(|directory| directory.to_string_lossy());
    is_c.then(|| source_path::join(&directory.unwrap_or_default(), &name))
}

fn section<'a>(file: &object::File<'a>, id: SectionId) -> Cow<'a, [u8]> {
    use SectionId::{DebugAranges, DebugLoc, DebugLocLists, DebugMacinfo, DebugMacro};
    if matches!(id, DebugAranges | DebugLoc | DebugLocLists | DebugMacinfo | DebugMacro) {
        return Cow::default();
    }
    let packed = file.section_by_name(id.name()).and_then(|section| section.compressed_data().ok());
    let packed = packed.filter(|p| p.uncompressed_size / MAX_EXPANSION <= p.data.len() as u64);
    packed.and_then(|packed| packed.decompress().ok()).unwrap_or_default()
}

fn call_position(call: &Entry<'_>) -> Position {
    let number = |name| match call.attr_value(name)? {
        AttributeValue::FileIndex(index) => Some(index),
        value => value.udata_value(),
    };
    Position {
        file: number(gimli::DW_AT_call_file).unwrap_or(u64::MAX),
        line: number(gimli::DW_AT_call_line).unwrap_or(0),
        column: number(gimli::DW_AT_call_column).unwrap_or(0),
    }
}

fn path(unit: Unit<'_>, index: u64) -> Option<String> {
    let header = unit.line_program.as_ref()?.header();
    let file = header.file(index)?;
    let text = |value| Some(unit.attr_string(value).ok()?.to_string_lossy());
    let mut path = text(file.path_name())?.into_owned();
    // Directory 0 is the directory of the compilation.
    if file.directory_index() != 0 {
        path = source_path::join(&text(file.directory(header)?)?, &path);
    }
    let directory = unit.comp_dir.map(|directory| directory.to_string_lossy());
    Some(source_path::join(&directory.unwrap_or_default(), &path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_compilation_unit_gives_lines() {
        for (tag, count) in [
            (gimli::DW_TAG_compile_unit, 1),
            (gimli::DW_TAG_type_unit, 0),
            (gimli::DW_TAG_partial_unit, 0),
        ] {
            // A unit with one entry, which has no attributes.
            let abbreviations = [1, tag.0 as u8, 0, 0, 0, 0];
            let info = [8, 0, 0, 0, 4, 0, 0, 0, 0, 0, 4, 1];
            let dwarf = gimli::Dwarf {
                debug_abbrev: gimli::DebugAbbrev::new(&abbreviations, RunTimeEndian::Little),
                debug_info: gimli::DebugInfo::new(&info, RunTimeEndian::Little),
                ..Default::default()
            };
            assert_eq!(units_with_code(&dwarf).len(), count, "{tag}");
        }
    }
}
