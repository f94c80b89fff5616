//! Each loop and recursion, with its bound and where that comes from.

use super::limits::Limits;
use super::loop_bounds::LoopBound;
use super::proved;
use super::stated::Annotation;
use crate::program::FunctionId;

pub(crate) struct Entry {
    pub(crate) function: String,
    pub(crate) address: Option<u64>,
    /// How a facts file names it.
    pub(crate) position: String,
    /// A file and a line.
    pub(crate) source: Option<(String, u32)>,
    /// The bound and the kind of its origin, or why there is none.
    pub(crate) bound: Result<(u64, &'static str), String>,
    /// For a loop, its repetitions in each call of its function, where that says more.
    pub(crate) per_call: Option<u64>,
}

impl Annotation {
    fn kind(self) -> &'static str {
        match self {
            Annotation::Fact(_) => "fact",
            Annotation::Pragma(_) => "pragma",
            Annotation::Library => "library",
            Annotation::Proof => "proved",
        }
    }
}

impl Limits<'_> {
    /// In the order of their addresses.
    pub(crate) fn list_loops(&self) -> Vec<Entry> {
        let functions = FunctionId::range(self.bounds.len());
        let loops = functions.flat_map(|id| self.loops[id].ids().map(move |own| (id, own)));
        let entry = |id: FunctionId, own, bound: &LoopBound| {
            let first = bound.first.map(|access| &self.program[access]);
            let kind = match &bound.per_entry {
                Ok(stated) if !bound.is_proved() => {
                    stated.used.first().map_or("pragma", |it| it.kind())
                }
                _ => Annotation::Proof.kind(),
            };
            Entry {
                function: first
                    .map_or(&self.program[id].name, |it| &self.program[it.routine].name)
                    .clone(),
                address: first.map(|access| access.address),
                position: bound.position.clone(),
                source: self.loop_place(id, own, bound).map(|(file, line)| (self.path(file), line)),
                bound: bound.least().map(|max| (max, kind)).ok_or_else(|| self.reason(bound)),
                per_call: bound
                    .proof
                    .as_ref()
                    .and_then(|proof| proved::telling(proof, proof.per_call)),
            }
        };
        let mut all: Vec<_> = loops
            .flat_map(|(id, own)| self.bounds[id][own].each().map(move |it| entry(id, own, it)))
            .collect();
        // Code that several functions share has one line, which holds for all.
        all.sort_by_cached_key(|it| {
            (
                it.address,
                it.position.clone(),
                it.bound.is_ok(),
                std::cmp::Reverse(it.bound.clone().ok()),
            )
        });
        all.dedup_by(|other, kept| {
            other.position == kept.position && {
                kept.per_call = None;
                true
            }
        });
        all
    }

    pub(crate) fn list_recursions(&self) -> Vec<Entry> {
        let entries = self.recursions.iter().map(|recursion| {
            let function = &self.program[recursion.function];
            let first = function.edges.iter().find_map(|edge| edge.action.access());
            Entry {
                function: self.program.routine_name(recursion.function).to_owned(),
                address: first.map(|access| self.program[access].address),
                position: format!("{:?}", recursion.bound.as_ref().err().unwrap_or(&function.name)),
                source: self.place(first).map(|(file, line)| (self.path(file), line)),
                bound: recursion
                    .bound
                    .as_ref()
                    .map(|&(max, from)| (max, from.kind()))
                    .map_err(|_| self.recursion_reason(recursion)),
                per_call: None,
            }
        });
        entries.collect()
    }
}
