//! Finds the variables whose type says that they change by themselves.

use gimli::{AttributeValue, Operation, UnitOffset};
use rustc_hash::FxHashMap;

use super::{Entry, Reader, with_dwarf};
use crate::machine::image::Image;

/// Types that nest deeper than this are taken for volatile.
const MAX_DEPTH: usize = 64;

/// The addresses of the variables that are `volatile` or atomic, as a whole or in some member.
pub(crate) fn volatile_variables(image: &Image) -> Vec<u64> {
    let mut found = Vec::new();
    with_dwarf(image, |dwarf| {
        let mut headers = dwarf.units();
        let headers = std::iter::from_fn(|| headers.next().ok().flatten());
        let units: Vec<_> = headers.filter_map(|header| dwarf.unit(header).ok()).collect();
        let mut types = Types { units: &units, known: FxHashMap::default() };
        for (index, unit) in units.iter().enumerate() {
            let mut entries = unit.entries();
            while let Ok(Some(entry)) = entries.next_dfs() {
                let addresses = addresses(unit.unit_ref(dwarf), entry);
                if !addresses.is_empty() && types.is_volatile(index, entry.offset(), MAX_DEPTH) {
                    found.extend(
                        addresses.iter().map(|at| at.wrapping_add(image.load_address.unwrap_or(0))),
                    );
                }
            }
        }
    });
    found
}

/// Where a variable lies, or its pieces do.
fn addresses(unit: super::Unit, entry: &Entry) -> Vec<u64> {
    let location =
        (entry.tag() == gimli::DW_TAG_variable).then(|| entry.attr_value(gimli::DW_AT_location));
    let Some(expression) = location.flatten().and_then(|it| it.exprloc_value()) else {
        return Vec::new();
    };
    let (mut operations, mut found) = (expression.operations(unit.encoding()), Vec::new());
    while let Ok(Some(operation)) = operations.next() {
        match (operation, found.last_mut()) {
            (Operation::Address { address }, _) => found.push(address),
            (Operation::AddressIndex { index }, _) => found.extend(unit.address(index).ok()),
            (Operation::PlusConstant { value }, Some(last)) => *last = last.wrapping_add(value),
            _ => {}
        }
    }
    found
}

struct Types<'u, 'a> {
    units: &'u [gimli::Unit<Reader<'a>>],
    known: FxHashMap<(usize, UnitOffset), bool>,
}

impl Types<'_, '_> {
    /// Whether a variable, a member or a type holds anything volatile. What cannot be read does.
    fn is_volatile(&mut self, unit: usize, offset: UnitOffset, depth: usize) -> bool {
        if let Some(&known) = self.known.get(&(unit, offset)) {
            return known;
        }
        self.known.insert((unit, offset), false);
        let is_volatile = depth == 0 || self.read(unit, offset, depth - 1).unwrap_or(true);
        self.known.insert((unit, offset), is_volatile);
        is_volatile
    }

    fn read(&mut self, unit: usize, offset: UnitOffset, depth: usize) -> Option<bool> {
        let mut tree = self.units[unit].entries_tree(Some(offset)).ok()?;
        let node = tree.root().ok()?;
        let mut parts = Vec::new();
        match node.entry().tag() {
            gimli::DW_TAG_volatile_type | gimli::DW_TAG_atomic_type => return Some(true),
            gimli::DW_TAG_pointer_type | gimli::DW_TAG_reference_type => return Some(false),
            _ => {}
        }
        for name in [gimli::DW_AT_type, gimli::DW_AT_specification, gimli::DW_AT_abstract_origin] {
            parts.extend(match node.entry().attr_value(name) {
                None => None,
                Some(AttributeValue::UnitRef(offset)) => Some((unit, offset)),
                Some(AttributeValue::DebugInfoRef(offset)) => {
                    let mut units = self.units.iter().enumerate();
                    Some(units.find_map(|(index, it)| {
                        Some((index, offset.to_unit_offset(&it.header)?))
                    })?)
                }
                Some(_) => return None,
            });
        }
        let mut children = node.children();
        while let Some(child) = children.next().ok()? {
            let is_part =
                matches!(child.entry().tag(), gimli::DW_TAG_member | gimli::DW_TAG_inheritance);
            parts.extend(is_part.then_some((unit, child.entry().offset())));
        }
        Some(parts.into_iter().any(|(unit, offset)| self.is_volatile(unit, offset, depth)))
    }
}
