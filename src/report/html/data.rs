//! The data of the page, in columns of numbers and one table of strings. `data.js` has its types.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use crate::analysis::{Classification, MissCause, Phase};
use crate::hardware::cache::Block;
use crate::load::Sources;
use crate::program::{AccessId, Action, FileId};
use crate::report::escape::visible;
use crate::report::listing::{self, Code, Mark};

#[derive(Serialize)]
pub(super) struct Data {
    ways: u32,
    marks: [(&'static str, &'static str); Mark::ALL.len()],
    files: Vec<String>,
    functions: Vec<Function>,
    /// The first address, the set, and the first reachable access of each function in it.
    blocks: Vec<(String, u32, Vec<u32>)>,
    accesses: Accesses,
    causes: Vec<Cause>,
    strings: Vec<String>,
}

#[derive(Serialize)]
struct Function {
    name: String,
    /// The file, number and text of each line that is shown.
    source: Vec<(u32, u32, usize)>,
}

/// One column for each field.
#[derive(Default, Serialize)]
struct Accesses {
    function: Vec<u32>,
    block: Vec<usize>,
    offset: Vec<u64>,
    mark: Vec<u8>,
    phase: Vec<usize>,
    name: Vec<usize>,
    text: Vec<usize>,
    remarks: Vec<usize>,
    file: Vec<u32>,
    line: Vec<u32>,
    cause: Vec<usize>,
}

#[derive(PartialEq, Eq, Hash, Serialize)]
#[serde(untagged)]
enum Cause {
    Other(&'static str),
    Evicted(Vec<usize>),
}

/// Numbers the distinct values in the order in which they come.
struct Interner<T>(FxHashMap<T, usize>);

impl<T: Eq + std::hash::Hash> Interner<T> {
    /// `zero` gets the shortest number.
    fn new(zero: T) -> Self {
        Interner(FxHashMap::from_iter([(zero, 0)]))
    }

    fn number(&mut self, value: T) -> usize {
        let next = self.0.len();
        *self.0.entry(value).or_insert(next)
    }

    fn into_values(self) -> Vec<T> {
        let mut values: Vec<_> = self.0.into_iter().collect();
        values.sort_unstable_by_key(|&(_, number)| number);
        values.into_iter().map(|(value, _)| value).collect()
    }
}

pub(super) fn collect(
    result: &Classification<'_>,
    causes: &[Option<MissCause>],
    sources: &Sources,
) -> Data {
    let (program, cache) = (&*result.program, result.cache);
    let code = Code::new(program, sources);
    let owners = owners(result);
    let numbers: FxHashMap<Block, usize> = owners.keys().copied().zip(0..).collect();
    let block_at = |address: u64| numbers[&cache.block_of(address)];
    let mut strings = Interner::new(String::new());
    let mut distinct_causes = Interner::new(Cause::Other("none"));

    let mut accesses = Accesses::default();
    for (verdict, cause) in result.verdicts().zip(causes) {
        let (access, place) = (verdict.access, listing::place(&verdict));
        accesses.function.push(access.routine.0);
        accesses.block.push(block_at(access.address));
        accesses.offset.push(access.address % u64::from(cache.line()));
        accesses.mark.push(Mark::of(&verdict) as u8);
        accesses.phase.push(strings.number(verdict.phase.map_or("", Phase::name).to_owned()));
        accesses.name.push(strings.number(visible(access.name.as_deref().unwrap_or_default())));
        accesses.text.push(strings.number(code.instruction(&verdict)));
        accesses.remarks.push(strings.number(listing::remarks(&verdict)));
        accesses.file.push(place.map_or(0, |place| place.file.0));
        accesses.line.push(place.map_or(0, |place| place.line));
        accesses.cause.push(distinct_causes.number(match cause {
            None => Cause::Other("none"),
            Some(MissCause::FirstUse) => Cause::Other("first-use"),
            Some(MissCause::UnknownCode) => Cause::Other("unknown-code"),
            Some(MissCause::Evicted(by)) => {
                Cause::Evicted(by.iter().copied().map(block_at).collect())
            }
        }));
    }

    let routines = program.routines.iter().zip(listing::by_routine(program, result.verdicts()));
    let functions = routines.map(|(routine, verdicts)| {
        let lines = code.excerpt(&verdicts).into_iter().map(|(file, line)| {
            (file.0, line, strings.number(code.line(file, line).unwrap_or_default()))
        });
        Function { name: visible(&routine.name), source: lines.collect() }
    });
    let blocks = owners.into_iter().map(|(block, owners)| {
        let address = format!("{:#x}", cache.address_of(block));
        (address, cache.set_of(block), owners.iter().map(|access| access.0).collect())
    });
    Data {
        ways: cache.ways(),
        marks: Mark::ALL.map(|mark| (mark.word(), mark.meaning())),
        files: (0..program.files.len()).map(|file| code.file_name(FileId::new(file))).collect(),
        functions: functions.collect(),
        blocks: blocks.collect(),
        accesses,
        causes: distinct_causes.into_values(),
        strings: strings.into_values(),
    }
}

/// Every block of the program, with the first reachable access of each routine to it.
fn owners(result: &Classification<'_>) -> BTreeMap<Block, Vec<AccessId>> {
    let program = &*result.program;
    let firsts = (0..program.accesses.len()).map(AccessId::new).map(|id| (id, program[id].address));
    // An access of a graph file may have further addresses.
    let edges = program.functions.iter().flat_map(|function| &function.edges);
    let further = edges.filter_map(|edge| match edge.action {
        Action::Access { access, address } if address != program[access].address => {
            Some((access, address))
        }
        _ => None,
    });
    let is_reachable: Vec<_> = result.verdicts().map(|v| Mark::of(&v) != Mark::Dead).collect();
    let mut seen = FxHashSet::default();
    let mut blocks: BTreeMap<Block, Vec<AccessId>> = BTreeMap::new();
    for (access, address) in firsts.chain(further) {
        let block = result.cache.block_of(address);
        let owners = blocks.entry(block).or_default();
        if is_reachable[access.index()] && seen.insert((block, program[access].routine)) {
            owners.push(access);
        }
    }
    blocks
}
