//! The metadata that tells source places.
//!
//! Each function numbers its own nodes on from the module's. Here all lie in one list, with the
//! locations of each function's instructions after its nodes.

use super::bits::Bits;
use super::stream::Record;
use super::{damaged, unknown};
use crate::error::{Error, Result};
use crate::load::llvm::module::{DebugNode, Source};

#[derive(Clone, Copy)]
enum Node {
    Other,
    /// An index into [`Metadata::strings`].
    String(u32),
    File {
        name: Option<u32>,
        directory: Option<u32>,
    },
    Scope {
        scope: Option<u32>,
        file: Option<u32>,
    },
    Location {
        line: u32,
        column: u32,
        scope: Option<u32>,
        inlined_at: Option<u32>,
    },
}

/// The debug information of one input.
pub(in crate::load::llvm) struct Metadata<'a> {
    name: &'a str,
    nodes: Vec<Node>,
    strings: Vec<&'a [u8]>,
    /// How many nodes the module has, once its functions have begun.
    shared: Option<u64>,
    /// How far the current function's nodes lie past their numbers.
    shift: u64,
    /// How many nodes there were after the latest block or the start of a function.
    defined: u64,
    /// How many nodes the references so far need.
    needed: u64,
}

impl<'a> Metadata<'a> {
    pub(super) fn new(name: &'a str) -> Self {
        let (nodes, strings) = Default::default();
        Metadata { name, nodes, strings, shared: None, shift: 0, defined: 0, needed: 0 }
    }

    pub(super) fn enter_function(&mut self) {
        self.defined = self.nodes.len() as u64;
        self.shift = self.defined - *self.shared.get_or_insert(self.defined);
    }

    /// The node that `field` refers to. It holds the node's number plus 1, or 0 for none.
    fn reference(&mut self, field: u64) -> Option<u32> {
        let number = field.checked_sub(1)?;
        let is_shared = self.shared.is_none_or(|shared| number < shared);
        let id = if is_shared { number } else { number.saturating_add(self.shift) };
        self.needed = self.needed.max(id.saturating_add(1));
        Some(id as u32)
    }

    /// Ends a block, within which nodes may refer to later ones.
    pub(super) fn check_references(&mut self) -> Result<()> {
        self.defined = self.nodes.len() as u64;
        if self.needed > self.defined { Err(missing_node()) } else { Ok(()) }
    }

    /// Reads a record of a block of metadata.
    pub(super) fn add(&mut self, record: &Record<'a>) -> Result<()> {
        let mut node_at = |index| record.field(index).map(|field| self.reference(field));
        let node = match record.code {
            // Names, kinds, attachments and the index, which have no number.
            4 | 6 | 10 | 36 | 38 | 39 => return Ok(()),
            35 => return self.add_strings(record),
            7 => Node::Location {
                line: record.field(1)? as u32,
                column: record.field(2)? as u32,
                inlined_at: node_at(4)?,
                scope: self.reference(record.field(3)?.saturating_add(1)),
            },
            16 => Node::File { name: node_at(1)?, directory: node_at(2)? },
            // Derived and composite types.
            17 | 18 => Node::Scope { scope: node_at(5)?, file: node_at(3)? },
            // A compile unit.
            20 => Node::Scope { scope: None, file: node_at(2)? },
            // A subprogram, or Fortran's common block.
            21 | 44 => Node::Scope { scope: node_at(1)?, file: node_at(4)? },
            // Lexical blocks.
            22 | 23 => Node::Scope { scope: node_at(1)?, file: node_at(2)? },
            // A namespace.
            24 => Node::Scope { scope: node_at(1)?, file: None },
            // A module of the source language.
            32 => Node::Scope { scope: node_at(2)?, file: node_at(1)? },
            2 | 3 | 5 | 12..=15 | 19 | 25..=31 | 33 | 34 | 37 | 40 | 41 | 45..=49 => Node::Other,
            code => return Err(unknown("metadata", code)),
        };
        self.nodes.push(node);
        Ok(())
    }

    /// Reads a record whose blob holds the lengths of some strings, and then their bytes.
    fn add_strings(&mut self, record: &Record<'a>) -> Result<()> {
        let too_short = || damaged("a string of metadata is missing");
        let offset = usize::try_from(record.field(1)?).unwrap_or(usize::MAX);
        let (lengths, mut bytes) = record.blob.split_at_checked(offset).ok_or_else(too_short)?;
        let mut lengths = Bits::new(lengths);
        for _ in 0..record.field(0)? {
            let length = lengths.variable(6).ok().and_then(|length| usize::try_from(length).ok());
            let string = length.and_then(|length| bytes.split_off(..length));
            self.nodes.push(Node::String(self.strings.len() as u32));
            self.strings.push(string.ok_or_else(too_short)?);
        }
        Ok(())
    }

    /// Adds the location that a record in a function gives to the instruction before it.
    pub(super) fn add_location(&mut self, record: &Record<'_>) -> Result<u32> {
        let (line, column) = (record.field(0)? as u32, record.field(1)? as u32);
        let scope = self.reference(record.field(2)?);
        let inlined_at = self.reference(record.field(3)?);
        if self.needed > self.defined {
            return Err(missing_node());
        }
        self.nodes.push(Node::Location { line, column, scope, inlined_at });
        Ok(self.nodes.len() as u32 - 1)
    }

    fn string(&self, id: Option<u32>) -> Result<&'a [u8]> {
        match id.map(|id| self.nodes[id as usize]) {
            None => Ok(b""),
            Some(Node::String(index)) => Ok(self.strings[index as usize]),
            Some(_) => Err(damaged("the name of a source file is not a string").at(self.name)),
        }
    }
}

fn missing_node() -> Error {
    damaged("a metadata node is missing")
}

impl Source for Metadata<'_> {
    fn name(&self) -> &str {
        self.name
    }

    fn position(&self, _origin: u32) -> String {
        self.name.to_owned()
    }

    fn node_count(&self) -> usize {
        self.nodes.len()
    }

    fn node(&self, id: u32) -> Result<DebugNode<'_>> {
        let empty = DebugNode::default();
        Ok(match self.nodes[id as usize] {
            Node::Other | Node::String(_) => empty,
            Node::File { name, directory } => DebugNode {
                filename: Some(self.string(name)?.into()),
                directory: self.string(directory)?.into(),
                ..empty
            },
            Node::Scope { scope, file } => DebugNode { scope, file, ..empty },
            Node::Location { line, column, scope, inlined_at } => {
                DebugNode { line, column, scope, inlined_at, ..empty }
            }
        })
    }
}
