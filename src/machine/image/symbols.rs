//! Functions, labels and objects, by address and by name.

use std::collections::BTreeMap;
use std::ops::Range;

use object::elf;

use super::file::{Entry, File};
use super::mapping::{Mapping, Mark};
use super::ranges::{Ranges, span};
use super::sorted::{Placed, Sorted};
use crate::support::demangle::{demangle, is_named};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Symbol {
    /// Empty if the function is known only from unwind tables.
    pub(crate) name: String,
    /// The address, with the Thumb bit.
    pub(crate) pointer: u64,
    pub(crate) address: u64,
    /// 0 if not known.
    pub(crate) size: u64,
}

impl Symbol {
    pub(crate) fn range(&self) -> Range<u64> {
        span(self.address, self.size)
    }

    /// Whether it is code that a compiler has moved out of a function, whose registers it shares.
    pub(crate) fn is_part(&self) -> bool {
        self.name.contains(".cold") || self.name.contains(".__part.") || self.name.ends_with(".eh")
    }
}

impl Placed for Symbol {
    fn start(&self) -> u64 {
        self.address
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Function,
    Label,
    Other,
}

pub(crate) struct Symbols {
    /// In order of address, and the best name first among aliases.
    named: Vec<(Role, Symbol)>,
    /// One for each address, in order.
    functions: Sorted<Symbol>,
    /// From each address on, the index of the function around it.
    owners: Sorted<(u64, Option<usize>)>,
    objects: Vec<Range<u64>>,
    /// From each address on, the index of the object around it.
    object_owners: Sorted<(u64, Option<usize>)>,
    is_stripped: bool,
    has_locals: bool,
}

impl Symbols {
    /// `unwound` has the address and size of the functions in unwind tables.
    pub(super) fn new(file: &File<'_>, mapping: &Mapping, unwound: &[(u64, u64)]) -> Self {
        let entries = || file.symbols.iter().chain(&file.dynamic_symbols).filter(|e| e.is_defined);
        let mut ranked: Vec<_> =
            entries().filter_map(|e| Some((classify(file, mapping, e)?, preference(e)))).collect();
        ranked.sort_by_key(|((role, symbol), preference)| (symbol.address, *role, *preference));
        let named: Vec<_> = ranked.into_iter().map(|(symbol, _)| symbol).collect();

        let functions = functions(&named, mapping, unwound);
        let mut extents: Vec<_> = functions.iter().map(Symbol::range).collect();
        let sized: Ranges = extents.iter().cloned().collect();
        for (index, extent) in extents.iter_mut().enumerate() {
            if extent.is_empty() && sized.around(extent.start).is_none() {
                let section = file.sections.partition_point(|s| s.range().end <= extent.start);
                let end = file.sections.get(section).map_or(extent.start, |s| s.range().end);
                extent.end = functions.get(index + 1).map_or(end, |next| next.address.min(end));
            }
        }

        let objects = entries().filter(|entry| entry.kind == elf::STT_OBJECT);
        let mut objects: Vec<_> = objects.map(|entry| span(entry.value, entry.size)).collect();
        // Of two that start together the larger counts, so that a table is never taken too short.
        objects.sort_unstable_by_key(|object| (object.start, object.end));
        Symbols {
            named,
            functions: Sorted::new(functions),
            owners: owners(&extents),
            object_owners: owners(&objects),
            objects,
            is_stripped: file.symbols.is_empty(),
            has_locals: file.symbols.iter().any(|entry| {
                entry.binding == elf::STB_LOCAL
                    && matches!(entry.kind, elf::STT_FUNC | elf::STT_OBJECT)
            }),
        }
    }

    pub(crate) fn function_at(&self, address: u64) -> Option<&Symbol> {
        self.functions.last_up_to(address).filter(|function| function.address == address)
    }

    /// The innermost function that holds `address`. One of unknown size reaches to the next.
    pub(crate) fn function_around(&self, address: u64) -> Option<&Symbol> {
        Some(&self.functions[owner(&self.owners, address)?])
    }

    /// The best name of the code at `address`, local labels included.
    pub(crate) fn label_at(&self, address: u64) -> Option<&Symbol> {
        let index = self.named.partition_point(|(_, symbol)| symbol.address < address);
        let (role, symbol) = self.named.get(index)?;
        (symbol.address == address && *role != Role::Other).then_some(symbol)
    }

    pub(crate) fn object_around(&self, address: u64) -> Option<Range<u64>> {
        Some(self.objects[owner(&self.object_owners, address)?].clone())
    }

    pub(super) fn object_starts(&self) -> impl Iterator<Item = u64> {
        self.objects.iter().map(|object| object.start)
    }

    /// The best name of whatever is at `address`.
    pub(crate) fn name_at(&self, address: u64) -> Option<&str> {
        let first = self.named.partition_point(|(_, symbol)| symbol.address < address);
        self.named
            .get(first)
            .filter(|(_, symbol)| symbol.address == address)
            .map(|(_, symbol)| &*symbol.name)
    }

    /// Whether any symbol stands for `address`.
    pub(crate) fn is_named(&self, address: u64) -> bool {
        self.named.binary_search_by_key(&address, |(_, symbol)| symbol.address).is_ok()
    }

    /// The symbols of this name, or else of this demangled name: one for each address.
    pub(crate) fn named(&self, name: &str) -> Vec<&Symbol> {
        let symbols = || self.named.iter().map(|(_, symbol)| symbol);
        let mut found: Vec<_> = symbols().filter(|symbol| symbol.name == name).collect();
        if found.is_empty() {
            // Demangling is slow, and a mangled name spells out a plain identifier.
            let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            let mangled = symbols().filter(|s| !is_plain || s.name.contains(name));
            found.extend(mangled.filter(|symbol| is_named(&demangle(&symbol.name), name)));
        }
        found.dedup_by_key(|symbol| symbol.address);
        found
    }

    pub(crate) fn functions(&self) -> impl Iterator<Item = &Symbol> {
        self.functions.iter()
    }

    pub(crate) fn function_names(&self) -> impl Iterator<Item = &str> {
        let functions = self.named.iter().filter(|(role, _)| *role == Role::Function);
        functions.map(|(_, symbol)| symbol.name.as_str())
    }

    pub(crate) fn is_stripped(&self) -> bool {
        self.is_stripped
    }

    /// Whether `static` functions and variables are known to have kept their symbols.
    pub(crate) fn has_locals(&self) -> bool {
        self.has_locals
    }

    /// The bytes that belong to some function.
    pub(super) fn function_extents(&self) -> Ranges {
        let owned = self.owners.windows(2).filter(|pair| pair[0].1.is_some());
        owned.map(|pair| pair[0].0..pair[1].0).collect()
    }

    /// The bytes of the functions whose size is known.
    pub(super) fn function_bodies(&self) -> Ranges {
        self.functions.iter().map(Symbol::range).collect()
    }
}

fn classify(file: &File<'_>, mapping: &Mapping, entry: &Entry<'_>) -> Option<(Role, Symbol)> {
    let address = mapping.address(entry.value);
    let is_code = mapping.points_to_code(address);
    // A label past the end of its section, such as `_etext`, does not name what follows.
    let is_label = is_code && entry.code.as_ref().is_some_and(|code| code.contains(&address));
    let (role, address, pointer) = match entry.kind {
        _ if entry.name.is_empty() || Mark::of(file.machine, entry).is_some() => return None,
        elf::STT_SECTION | elf::STT_FILE | elf::STT_TLS => return None,
        elf::STT_FUNC | elf::STT_GNU_IFUNC if is_code => (Role::Function, address, entry.value),
        elf::STT_NOTYPE if is_label => {
            let is_function = entry.binding != elf::STB_LOCAL || entry.size > 0;
            let role = if is_function { Role::Function } else { Role::Label };
            (role, address, mapping.pointer(entry.value))
        }
        _ => (Role::Other, entry.value, entry.value),
    };
    Some((role, Symbol { name: entry.name.to_string(), pointer, address, size: entry.size }))
}

/// Least for the alias that a programmer would know.
fn preference(entry: &Entry<'_>) -> impl Ord + Copy + use<> {
    let underscores = entry.name.bytes().take_while(|&byte| byte == b'_').count();
    let is_untyped = entry.kind == elf::STT_NOTYPE;
    (is_untyped, underscores, entry.binding != elf::STB_GLOBAL, entry.name.len())
}

fn functions(named: &[(Role, Symbol)], mapping: &Mapping, unwound: &[(u64, u64)]) -> Vec<Symbol> {
    let mut functions = BTreeMap::new();
    for (_, symbol) in named.iter().filter(|(role, _)| *role == Role::Function) {
        let best = functions.entry(symbol.address).or_insert_with(|| symbol.clone());
        best.size = best.size.max(symbol.size);
    }
    let covered: Ranges = functions.values().map(Symbol::range).collect();
    for &(address, size) in unwound {
        if covered.around(address).is_none() && mapping.points_to_code(address) {
            let pointer = mapping.pointer(address);
            let unnamed = Symbol { name: String::new(), pointer, address, size };
            let function = functions.entry(address).or_insert(unnamed);
            function.size = function.size.max(size);
        }
    }
    functions.into_values().collect()
}

/// Cuts memory into pieces that each belong to the last of `extents` around them, or to none.
fn owners(extents: &[Range<u64>]) -> Sorted<(u64, Option<usize>)> {
    let mut cuts: Vec<_> = extents.iter().flat_map(|extent| [extent.start, extent.end]).collect();
    cuts.sort_unstable();
    cuts.dedup();
    let mut waiting = extents.iter().enumerate().peekable();
    let mut open = Vec::new();
    let pieces = cuts.into_iter().map(|cut| {
        while let Some((index, _)) = waiting.next_if(|(_, extent)| extent.start <= cut) {
            open.push(index);
        }
        while open.pop_if(|index| extents[*index].end <= cut).is_some() {}
        (cut, open.last().copied())
    });
    Sorted::new(pieces.collect())
}

fn owner(owners: &Sorted<(u64, Option<usize>)>, address: u64) -> Option<usize> {
    owners.last_up_to(address)?.1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_innermost_extent_owns_an_address() {
        let owners = owners(&[2..10, 3..3, 4..6, 8..11, 12..13]);
        let name = |address| owner(&owners, address).map_or("-".into(), |index| index.to_string());
        assert_eq!((0..14).map(name).collect::<String>(), "--002200333-4-");
    }
}
