//! Source places from debug locations.

use rustc_hash::FxHashMap;

use super::link::Unit;
use super::module::{DebugNode, Source};
use crate::error::{Error, ErrorKind, Result};
use crate::program::{FileId, Place, PlaceId};
use crate::support::source_path;

/// What a metadata node has turned out to be.
#[derive(Clone, Copy)]
enum Known {
    Nothing,
    /// A location with a line.
    Place(PlaceId),
    /// A location without one, and the nearest call that it is inlined at.
    Nowhere(Option<PlaceId>),
    /// A scope or a file.
    File(Option<FileId>),
}

pub(super) struct Places<'a> {
    units: &'a [Unit<'a>],
    /// For each unit and node.
    known: Vec<Vec<Known>>,
    /// Locations that wait for the place of the call they are inlined at.
    chain: Vec<(u32, u32, u32, Option<u32>)>,
    file_ids: FxHashMap<String, FileId>,
    /// Equal places are one, since text and bitcode share their nodes differently.
    place_ids: FxHashMap<Place, PlaceId>,
    pub(super) places: Vec<Place>,
    pub(super) files: Vec<String>,
}

impl<'a> Places<'a> {
    pub(super) fn new(units: &'a [Unit<'a>]) -> Self {
        Places {
            units,
            known: units.iter().map(|u| vec![Known::Nothing; u.source.node_count()]).collect(),
            chain: Vec::new(),
            file_ids: FxHashMap::default(),
            place_ids: FxHashMap::default(),
            places: Vec::new(),
            files: Vec::new(),
        }
    }

    /// The place of the debug location `location` of `unit`.
    pub(super) fn place(&mut self, unit: usize, location: u32) -> Result<Option<PlaceId>> {
        let source = &*self.units[unit].source;
        let mut next = Some(location);
        let mut inlined_at = loop {
            let Some(id) = next else { break None };
            match self.known[unit][id as usize] {
                Known::Place(place) => break Some(place),
                Known::Nowhere(outer) => break outer,
                Known::File(_) => break None,
                Known::Nothing if self.chain.len() > source.node_count() => {
                    return Err(cycle(source));
                }
                Known::Nothing => {}
            }
            let node = source.node(id)?;
            self.chain.push((id, node.line, node.column, node.scope));
            next = node.inlined_at;
        };
        while let Some((id, line, column, scope)) = self.chain.pop() {
            self.known[unit][id as usize] = match self.file(unit, scope)? {
                Some(file) if line > 0 => {
                    let key = Place { file, line, column, inlined_at };
                    let place = *self.place_ids.entry(key).or_insert_with(|| {
                        self.places.push(key);
                        PlaceId::new(self.places.len() - 1)
                    });
                    inlined_at = Some(place);
                    Known::Place(place)
                }
                _ => Known::Nowhere(inlined_at),
            };
        }
        Ok(match self.known[unit][location as usize] {
            Known::Place(place) => Some(place),
            _ => None,
        })
    }

    /// The file of the nearest scope that names one.
    fn file(&mut self, unit: usize, scope: Option<u32>) -> Result<Option<FileId>> {
        let source = &*self.units[unit].source;
        let mut visited = Vec::new();
        let mut next = scope;
        let file = loop {
            let Some(id) = next else { break None };
            if let Known::File(file) = self.known[unit][id as usize] {
                break file;
            }
            if visited.len() > source.node_count() {
                return Err(cycle(source));
            }
            visited.push(id);
            let node = source.node(id)?;
            if let Some(path) = path(&node) {
                break Some(*self.file_ids.entry(path).or_insert_with_key(|path| {
                    self.files.push(path.clone());
                    FileId::new(self.files.len() - 1)
                }));
            }
            next = node.file.or(node.scope);
        };
        for id in visited {
            self.known[unit][id as usize] = Known::File(file);
        }
        Ok(file)
    }
}

/// The path of a file node.
fn path(node: &DebugNode<'_>) -> Option<String> {
    let name = String::from_utf8_lossy(node.filename.as_ref()?);
    Some(source_path::join(&String::from_utf8_lossy(&node.directory), &name))
}

fn cycle(source: &dyn Source) -> Error {
    Error::new(ErrorKind::Malformed, "a debug location or scope lies inside itself")
        .at(source.name())
        .with_help("remove the debug information with `opt -S -strip-debug`")
}
