//! Where the whole program's pointers may lead, other than to functions whose address is taken.
//!
//! The [`Flow`]s of all functions are put together without regard to order or caller, until nothing
//! is added. That finds a ROM routine that a setter has stored in a structure, code in a buffer, a
//! handler that is fetched from the vector table, and a jump table that a callee writes to.
//!
//! It proves no absence: a pointer is lost on the heap, in a copy by bytes, in an argument on the
//! stack or of a callback, and once too many meet in one place. So it only ever adds edges.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::World;
use super::body::{Body, BodyId};
use crate::load::elf::values::{Flow, LOWEST_ADDRESS, Offset, Root, Source};

/// The most addresses of the program's own that are kept for one place.
const MAX_POINTERS: usize = 16;
/// The most elements of an array that are read for one index.
const MAX_ELEMENTS: usize = 64;
/// How many flows are applied between two looks at the clock.
const BATCH: usize = 1 << 12;

#[derive(Default)]
pub(crate) struct Destinations {
    /// Whether a call through a pointer may reach code outside the file.
    pub(crate) is_outside: bool,
    /// Whether one may reach a handler that was read from a vector table.
    pub(crate) is_handler: bool,
    /// For the address of a call: a pointer to data that it may go through.
    pub(crate) data: BTreeMap<u64, u64>,
    /// The program's own addresses that it may store to through a pointer.
    pub(crate) written: BTreeSet<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Pointer {
    Own(u64),
    /// To an offset from a function's stack pointer on entry.
    Frame(BodyId, u64),
    Outside,
    /// A number that may be the address of a table outside the file, but not of code.
    OutsideTable,
    Vectors,
    Handler,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Memory(Pointer),
    Argument(BodyId, u8),
    Result(BodyId),
    Global,
}

type Pointers = SmallVec<[Pointer; 2]>;

/// Adds `pointer`, and says whether it is new.
fn add(pointers: &mut Pointers, pointer: Pointer) -> bool {
    let is_plain = matches!(pointer, Pointer::Own(_) | Pointer::Frame(..));
    let is_new = (!is_plain || pointers.len() < MAX_POINTERS) && !pointers.contains(&pointer);
    pointers.extend(is_new.then_some(pointer));
    is_new
}

struct Solver<'w, 'a> {
    world: &'w World<'a>,
    held: FxHashMap<Place, Pointers>,
    /// The flows that have read each place since it last changed.
    readers: FxHashMap<Place, FxHashSet<usize>>,
    /// The flow that is being applied.
    current: usize,
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
    found: Destinations,
}

pub(super) fn find(bodies: &[Body], live: &[BodyId], world: &World) -> Destinations {
    let own = |&id: &BodyId| bodies[id as usize].seen.flows.iter().map(move |flow| (id, flow));
    let flows: Vec<_> = live.iter().flat_map(own).collect();
    let is_writable = |table: &std::ops::Range<u64>| world.image.constant(table.start, 1).is_none();
    let matters = flows.iter().any(|flow| matches!(flow.1, Flow::Call { .. }))
        || !world.image.code_in_ram().is_empty()
        || live.iter().any(|&id| bodies[id as usize].seen.tables.iter().any(is_writable));
    if !matters {
        return Destinations::default();
    }
    let mut solver = Solver {
        world,
        held: FxHashMap::default(),
        readers: FxHashMap::default(),
        current: 0,
        queue: (0..flows.len()).collect(),
        is_queued: vec![true; flows.len()],
        found: Destinations::default(),
    };
    for count in 1.. {
        let is_in_time = || count % BATCH != 0 || world.check_time().is_ok();
        let Some(next) = solver.queue.pop_front().filter(|_| is_in_time()) else { break };
        (solver.current, solver.is_queued[next]) = (next, false);
        solver.apply(flows[next].0, flows[next].1);
    }
    solver.found
}

impl Solver<'_, '_> {
    fn apply(&mut self, body: BodyId, flow: &Flow) {
        match flow {
            Flow::Store { address, value } => {
                let values = value.as_ref().map(|value| self.pointers(body, value));
                for address in self.pointers(body, address) {
                    if let Pointer::Own(address) = address {
                        self.found.written.insert(address);
                    }
                    if let (Pointer::Own(_) | Pointer::Frame(..), Some(values)) = (address, &values)
                    {
                        self.write(Place::Memory(address), values);
                    }
                }
            }
            Flow::Pass { callee, register, value } => {
                let values = self.pointers(body, value);
                self.write(Place::Argument(*callee, *register), &values);
            }
            Flow::Return(value) => {
                let values = self.pointers(body, value);
                self.write(Place::Result(body), &values);
            }
            Flow::Global(value) => {
                // It may lie past the end of the data.
                let values = value.offsets.iter().map(|offset| Pointer::Own(offset.constant));
                self.write(Place::Global, &values.take(1).collect());
            }
            Flow::Call { at, target, is_foreign } => {
                for pointer in self.pointers(body, target) {
                    self.found.is_outside |= pointer == Pointer::Outside && !is_foreign;

                    self.found.is_handler |= pointer == Pointer::Handler;
                    if let Pointer::Own(pointer) = pointer
                        && self.may_be_code_among_data(pointer)
                    {
                        self.found.data.entry(*at).or_insert(pointer);
                    }
                }
            }
        }
    }

    /// Whether the processor could jump to `pointer`. A Cortex-M runs only Thumb code.
    fn has_form_of_code(&self, pointer: u64) -> bool {
        let (world, address) = (self.world, self.world.address(pointer));
        address.is_multiple_of(world.convention.alignment.into())
            && (address != pointer || world.image.handlers().next().is_none())
    }

    /// Whether `pointer` leads to variables that do not start with an address, as lists do.
    fn may_be_code_among_data(&self, pointer: u64) -> bool {
        let (image, address) = (self.world.image, self.world.address(pointer));
        let first = image.initial(address, self.world.convention.word);
        self.has_form_of_code(pointer)
            && image.code(address).is_none()
            && image.constant(address, 1).is_none()
            && image.slot(address).is_none()
            && !first.is_some_and(|word| word >= LOWEST_ADDRESS && image.occupies(word))
    }

    fn write(&mut self, place: Place, values: &Pointers) {
        if values.is_empty() {
            return;
        }
        let held = self.held.entry(place).or_default();
        if values.iter().filter(|&&value| add(held, value)).count() > 0 {
            for reader in self.readers.remove(&place).unwrap_or_default() {
                if !std::mem::replace(&mut self.is_queued[reader], true) {
                    self.queue.push_back(reader);
                }
            }
        }
    }

    fn read(&mut self, place: Place) -> Pointers {
        self.readers.entry(place).or_default().insert(self.current);
        self.held.get(&place).cloned().unwrap_or_default()
    }

    /// What `source` may be in `body`. An index counts as 0 unless something is read there.
    fn pointers(&mut self, body: BodyId, source: &Source) -> Pointers {
        let mut pointers = match source.root {
            Root::Zero => Pointers::from_elem(Pointer::Own(0), 1),
            Root::Frame => Pointers::from_elem(Pointer::Frame(body, 0), 1),
            Root::Foreign => Pointers::from_elem(Pointer::Outside, 1),
            Root::Vectors => Pointers::from_elem(Pointer::Vectors, 1),
            Root::Global => self.read(Place::Global),
            Root::Argument(register) => self.read(Place::Argument(body, register)),
            Root::Result(callee) => self.read(Place::Result(callee)),
        };
        let Some((last, loads)) = source.offsets.split_last() else { return pointers };
        let mut is_number = source.root == Root::Zero;
        for offset in loads {
            let mut loaded = Pointers::new();
            for pointer in pointers {
                if let Some(address) = self.moved(pointer, offset, is_number) {
                    self.load(address, offset.stride, &mut loaded);
                }
            }
            (pointers, is_number) = (loaded, false);
        }
        pointers.into_iter().filter_map(|pointer| self.moved(pointer, last, is_number)).collect()
    }

    /// `pointer` with the constant of `offset` added. Only a number gets out of the program so.
    fn moved(&self, pointer: Pointer, offset: &Offset, is_number: bool) -> Option<Pointer> {
        let sum = |start: u64| start.wrapping_add(offset.constant) & self.mask();
        match pointer {
            Pointer::Own(start) => {
                self.pointer(sum(start)).filter(|&sum| is_number || matches!(sum, Pointer::Own(_)))
            }
            Pointer::Frame(body, start) => Some(Pointer::Frame(body, sum(start))),
            other => Some(other),
        }
    }

    fn mask(&self) -> u64 {
        u64::MAX >> (64 - 8 * self.world.convention.word)
    }

    /// Where `number` points, unless it is too small or leads to a known function.
    fn pointer(&self, number: u64) -> Option<Pointer> {
        let image = self.world.image;
        let is_address = (LOWEST_ADDRESS..self.mask() - LOWEST_ADDRESS).contains(&number);
        if !is_address || image.symbols.function_at(self.world.address(number)).is_some() {
            return None;
        }
        if image.occupies(number) {
            Some(Pointer::Own(number))
        } else if self.has_form_of_code(number) {
            Some(Pointer::Outside)
        } else {
            number.is_multiple_of(4).then_some(Pointer::OutsideTable)
        }
    }

    /// Adds what is read at `address` and, with a `stride`, at the later elements of its array.
    fn load(&mut self, address: Pointer, stride: u64, loaded: &mut Pointers) {
        let (image, word) = (self.world.image, self.world.convention.word);
        let mut found = Pointers::new();
        match address {
            Pointer::Own(start) if image.is_in_vector_table(start) => found.push(Pointer::Handler),
            Pointer::Own(start) => {
                let array = image.symbols.object_around(start).filter(|_| stride > 1);
                let end = array.map_or(start + 1, |array| array.end);
                for at in (start..end).step_by(stride.max(1) as usize).take(MAX_ELEMENTS) {
                    found.extend(image.initial(at, word).and_then(|number| self.pointer(number)));
                    if image.constant(at, word).is_none() {
                        found.extend(self.read(Place::Memory(Pointer::Own(at))));
                    }
                }
            }
            Pointer::Frame(..) => found = self.read(Place::Memory(address)),
            Pointer::Outside | Pointer::OutsideTable => found.push(Pointer::Outside),
            Pointer::Vectors => found.extend([Pointer::Handler, Pointer::Outside]),
            Pointer::Handler => {}
        }
        for pointer in found {
            add(loaded, pointer);
        }
    }
}
