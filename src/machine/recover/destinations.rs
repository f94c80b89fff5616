//! Where the whole program's pointers may lead, other than to functions whose address is taken.
//!
//! The [`Flow`]s of all functions are put together without regard to order or caller, until nothing
//! is added. That finds a ROM routine that a setter has stored in a structure, code in a buffer, a
//! handler that is fetched from the vector table, and a jump table that a callee writes to.
//!
//! It proves no absence: a pointer is lost on the heap, in a copy by bytes, in an argument on the
//! stack or of a callback, and once too many meet in one place. So it only ever adds edges.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{Array, SmallVec};

use super::body::BodyId;
use super::{Recovered, Setting};
use crate::machine::symbolic::{Flow, LOWEST_ADDRESS, Offset, Root, Source};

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
    pub(crate) written: FxHashSet<u64>,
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

/// The plain pointers, and one of each other kind.
type Pointers = SmallVec<[Pointer; MAX_POINTERS + 4]>;

/// Adds `pointer`, and says whether it is new.
fn add<A: Array<Item = Pointer>>(pointers: &mut SmallVec<A>, pointer: Pointer) -> bool {
    let is_plain = matches!(pointer, Pointer::Own(_) | Pointer::Frame(..));
    let is_new = (!is_plain || pointers.len() < MAX_POINTERS) && !pointers.contains(&pointer);
    if is_new {
        pointers.push(pointer);
    }
    is_new
}

/// What is known of a place.
#[derive(Default)]
struct Cell {
    held: SmallVec<[Pointer; 1]>,
    /// The flows that have read it since it last changed. Most places have one.
    readers: Readers,
}

#[derive(Default)]
enum Readers {
    #[default]
    None,
    One(usize),
    Many(Box<FxHashSet<usize>>),
}

impl Readers {
    fn insert(&mut self, flow: usize) {
        match self {
            Readers::None => *self = Readers::One(flow),
            Readers::One(own) if *own == flow => {}
            Readers::One(own) => {
                *self = Readers::Many(Box::new([*own, flow].into_iter().collect()))
            }
            Readers::Many(all) => _ = all.insert(flow),
        }
    }

    fn for_each(self, mut visit: impl FnMut(usize)) {
        match self {
            Readers::None => {}
            Readers::One(flow) => visit(flow),
            Readers::Many(all) => all.into_iter().for_each(visit),
        }
    }
}

struct Solver<'w, 'a> {
    setting: &'w Setting<'a>,
    /// For each place, the index of its cell.
    places: FxHashMap<Place, u32>,
    cells: Vec<Cell>,
    /// The flow that is being applied.
    current: usize,
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
    found: Destinations,
}

/// Gives up once the time is up.
pub(crate) fn find(recovered: &Recovered, setting: &Setting) -> Destinations {
    let Recovered { bodies, live, .. } = recovered;
    let own = |&id: &BodyId| bodies[id].seen.flows.iter().map(move |flow| (id, flow));
    let flows: Vec<_> = live.iter().flat_map(own).collect();
    let is_writable =
        |table: &std::ops::Range<u64>| setting.image.constant(table.start, 1).is_none();
    let matters = flows.iter().any(|flow| matches!(flow.1, Flow::Call { .. }))
        || !setting.image.code_in_ram().is_empty()
        || live.iter().any(|&id| bodies[id].seen.tables.iter().any(is_writable));
    if !matters {
        return Destinations::default();
    }
    let mut solver = Solver {
        setting,
        places: FxHashMap::with_capacity_and_hasher(flows.len(), Default::default()),
        cells: Vec::with_capacity(flows.len()),
        current: 0,
        queue: (0..flows.len()).collect(),
        is_queued: vec![true; flows.len()],
        found: Destinations::default(),
    };
    let mut scratch = Default::default();
    for count in 1.. {
        let is_in_time = || count % BATCH != 0 || setting.check_time().is_ok();
        let Some(next) = solver.queue.pop_front().filter(|_| is_in_time()) else { break };
        (solver.current, solver.is_queued[next]) = (next, false);
        solver.apply(flows[next].0, flows[next].1, &mut scratch);
    }
    solver.found
}

impl Solver<'_, '_> {
    fn apply(&mut self, body: BodyId, flow: &Flow, [values, addresses]: &mut [Pointers; 2]) {
        match flow {
            Flow::Store { address, value } => {
                values.clear();
                if let Some(value) = value {
                    self.evaluate(body, value, values);
                }
                self.evaluate(body, address, addresses);
                for &address in addresses.iter() {
                    if let Pointer::Own(address) = address {
                        self.found.written.insert(address);
                    }
                    if let Pointer::Own(_) | Pointer::Frame(..) = address {
                        self.write(Place::Memory(address), values);
                    }
                }
            }
            Flow::Pass { callee, register, value } => {
                self.evaluate(body, value, values);
                self.write(Place::Argument(BodyId(*callee), *register), values);
            }
            Flow::Return(value) => {
                self.evaluate(body, value, values);
                self.write(Place::Result(body), values);
            }
            Flow::Global(value) => {
                // It may lie past the end of the data.
                let first = value.offsets.first().map(|offset| Pointer::Own(offset.constant));
                self.write(Place::Global, first.as_slice());
            }
            Flow::Call { at, target, is_foreign } => {
                self.evaluate(body, target, values);
                for &pointer in values.iter() {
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
        let (setting, address) = (self.setting, self.setting.address(pointer));
        address.is_multiple_of(setting.convention.alignment.into())
            && (address != pointer || setting.image.handlers().next().is_none())
    }

    /// Whether `pointer` leads to variables that do not start with an address, as lists do.
    fn may_be_code_among_data(&self, pointer: u64) -> bool {
        let (image, address) = (self.setting.image, self.setting.address(pointer));
        let first = image.initial(address, self.setting.convention.word);
        self.has_form_of_code(pointer)
            && image.code(address).is_none()
            && image.constant(address, 1).is_none()
            && image.slot(address).is_none()
            && !first.is_some_and(|word| word >= LOWEST_ADDRESS && image.occupies(word))
    }

    fn cell(&mut self, place: Place) -> usize {
        *self.places.entry(place).or_insert_with(|| {
            self.cells.push(Cell::default());
            self.cells.len() as u32 - 1
        }) as usize
    }

    fn write(&mut self, place: Place, values: &[Pointer]) {
        if values.is_empty() {
            return;
        }
        let cell = self.cell(place);
        let cell = &mut self.cells[cell];
        if values.iter().filter(|&&value| add(&mut cell.held, value)).count() > 0 {
            std::mem::take(&mut cell.readers).for_each(|reader| {
                if !std::mem::replace(&mut self.is_queued[reader], true) {
                    self.queue.push_back(reader);
                }
            });
        }
    }

    fn read(&mut self, place: Place) -> &[Pointer] {
        let cell = self.cell(place);
        let cell = &mut self.cells[cell];
        cell.readers.insert(self.current);
        &cell.held
    }

    /// Sets `pointers` to what `source` may be in `body`. An index counts as 0 unless something is
    /// read there.
    fn evaluate(&mut self, body: BodyId, source: &Source, pointers: &mut Pointers) {
        pointers.clear();
        match source.root {
            Root::Zero => pointers.push(Pointer::Own(0)),
            Root::Frame => pointers.push(Pointer::Frame(body, 0)),
            Root::Foreign => pointers.push(Pointer::Outside),
            Root::Vectors => pointers.push(Pointer::Vectors),
            Root::Global => pointers.extend_from_slice(self.read(Place::Global)),
            Root::Argument(reg) => {
                pointers.extend_from_slice(self.read(Place::Argument(body, reg)))
            }
            Root::Result(callee) => {
                pointers.extend_from_slice(self.read(Place::Result(BodyId(callee))))
            }
        }
        let Some((last, loads)) = source.offsets.split_last() else { return };
        let mut is_number = source.root == Root::Zero;
        for offset in loads {
            let mut loaded = Pointers::new();
            for &pointer in pointers.iter() {
                if let Some(address) = self.moved(pointer, offset, is_number) {
                    self.load(address, offset.stride, &mut loaded);
                }
            }
            pointers.clear();
            pointers.extend_from_slice(&loaded);
            is_number = false;
        }
        pointers
            .retain(|own| self.moved(*own, last, is_number).map(|moved| *own = moved).is_some());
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
        u64::MAX >> (64 - 8 * self.setting.convention.word)
    }

    /// Where `number` points, unless it is too small or leads to a known function.
    fn pointer(&self, number: u64) -> Option<Pointer> {
        let image = self.setting.image;
        let is_address = (LOWEST_ADDRESS..self.mask() - LOWEST_ADDRESS).contains(&number);
        if !is_address || image.symbols.function_at(self.setting.address(number)).is_some() {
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
        let (image, word) = (self.setting.image, self.setting.convention.word);
        let mut found =
            |pointers: &[Pointer]| pointers.iter().for_each(|&own| _ = add(loaded, own));
        match address {
            Pointer::Own(start) if image.is_in_vector_table(start) => found(&[Pointer::Handler]),
            Pointer::Own(start) => {
                let array = (stride > 1).then(|| image.symbols.object_around(start)).flatten();
                let end = array.map_or(start + 1, |array| array.end);
                for at in (start..end).step_by(stride.max(1) as usize).take(MAX_ELEMENTS) {
                    found(
                        image.initial(at, word).and_then(|number| self.pointer(number)).as_slice(),
                    );
                    if image.constant(at, word).is_none() {
                        found(self.read(Place::Memory(Pointer::Own(at))));
                    }
                }
            }
            Pointer::Frame(..) => found(self.read(Place::Memory(address))),
            Pointer::Outside | Pointer::OutsideTable => found(&[Pointer::Outside]),
            Pointer::Vectors => found(&[Pointer::Handler, Pointer::Outside]),
            Pointer::Handler => {}
        }
    }
}
