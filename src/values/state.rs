//! What is known at one point of some paths: registers, memory, and the tests that they have passed.

use std::rc::Rc;

use super::algebra::{Algebra, Form, Known, Value};
use super::spans::Spans;
use crate::machine::isa::ir::Reg;

/// The most cells of one kind that a state keeps.
const MAX_CELLS: usize = 512;

/// Some bytes of memory that hold the low bytes of a value.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Cell {
    /// An address, or an offset from [`Value::STACK`].
    pub(super) at: i64,
    pub(super) bytes: u8,
    pub(super) value: Value,
}

impl Cell {
    fn end(&self) -> i64 {
        self.at.saturating_add(self.bytes.into())
    }
}

/// Cells in order, of which no two overlap. States share them until one writes.
#[derive(Clone, Default)]
pub(super) struct Cells(Rc<Vec<Cell>>);

impl Cells {
    pub(super) fn all(&self) -> &[Cell] {
        &self.0
    }

    pub(super) fn is_shared_with(&self, other: &Cells) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    fn positions(&self, start: i64, end: i64) -> std::ops::Range<usize> {
        let first = self.0.partition_point(|cell| cell.end() <= start);
        first..first + self.0[first..].partition_point(|cell| cell.at < end)
    }

    /// Those that have a byte from `start` up to `end`.
    pub(super) fn overlapping(&self, start: i64, end: i64) -> &[Cell] {
        &self.0[self.positions(start, end)]
    }

    pub(super) fn get(&self, at: i64, bytes: u8) -> Option<Value> {
        let cell = self.0[self.0.binary_search_by_key(&at, |cell| cell.at).ok()?];
        (cell.bytes == bytes).then_some(cell.value)
    }

    pub(super) fn forget(&mut self, start: i64, end: i64) {
        let positions = self.positions(start, end);
        if positions.len() == self.0.len() && !positions.is_empty() {
            *self = Cells::default();
        } else if !positions.is_empty() {
            Rc::make_mut(&mut self.0).drain(positions);
        }
    }

    pub(super) fn set(&mut self, cell: Cell) {
        let positions = self.positions(cell.at, cell.end());
        if positions.len() == 1 {
            Rc::make_mut(&mut self.0)[positions.start] = cell;
        } else if !positions.is_empty() || self.0.len() < MAX_CELLS {
            Rc::make_mut(&mut self.0).splice(positions, [cell]);
        }
    }
}

/// A set of the active calls: bit 0 is the first.
pub(super) type Frames = u128;

#[derive(Clone)]
pub(super) struct State {
    pub(super) registers: [Value; Reg::COUNT],
    pub(super) known: Known,
    pub(super) stack: Cells,
    pub(super) variables: Cells,
    /// The variables that may no longer be as in the file. With None, that is all of them.
    pub(super) changed: Option<Rc<Spans>>,
    pub(super) escapes: Escapes,
    /// The registers that have got an address in the running function's frame since the last call or
    /// head of a loop, as bits.
    pub(super) carried: u64,
    /// Two values that the last test has found equal.
    pub(super) equal: Option<[Value; 2]>,
    /// The outcome of the last test.
    pub(super) predicate: Option<Outcome>,
}

/// A test that holds while a register has these flags. Codes that differ in bit 0 are opposites.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Outcome {
    pub(super) register: Reg,
    pub(super) flags: Value,
    pub(super) code: u8,
}

/// Who else can get at the frames of the stack.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Escapes {
    /// An address in them has been taken, so that a pointer which is not known may lead there.
    pub(super) exposed: Frames,
    /// A store through such a pointer has happened since.
    pub(super) overwritten: Frames,
    /// A handler or a device may have such an address, and write there at any time.
    pub(super) published: Frames,
}

impl Escapes {
    pub(super) fn with(self, other: Escapes) -> Self {
        Escapes {
            exposed: self.exposed | other.exposed,
            overwritten: self.overwritten | other.overwritten,
            published: self.published | other.published,
        }
    }

    pub(super) fn only(self, frames: Frames) -> Self {
        Escapes {
            exposed: self.exposed & frames,
            overwritten: self.overwritten & frames,
            published: self.published & frames,
        }
    }
}

/// The variables that either of two states has changed.
pub(super) fn changed_in_either(a: &Option<Rc<Spans>>, b: &Option<Rc<Spans>>) -> Option<Rc<Spans>> {
    let (mut all, more) = (a.clone()?, b.as_ref()?);
    if !Rc::ptr_eq(&all, more) {
        Rc::make_mut(&mut all).add_all(more);
    }
    Some(all)
}

impl State {
    /// A state in which nothing is known.
    pub(super) fn new() -> Box<Self> {
        let (known, stack, variables, escapes) = Default::default();
        Box::new(State {
            registers: [Value::UNNAMED; Reg::COUNT],
            known,
            stack,
            variables,
            changed: None,
            escapes,
            carried: 0,
            equal: None,
            predicate: None,
        })
    }

    pub(super) fn get(&self, reg: Reg) -> Value {
        self.registers[usize::from(reg.0)]
    }

    pub(super) fn set(&mut self, reg: Reg, value: Value) {
        self.registers[usize::from(reg.0)] = value;
    }

    /// The register and the code of the last test, if it still holds of that register.
    pub(super) fn last_outcome(&self) -> Option<(Reg, u8)> {
        self.predicate
            .filter(|it| self.get(it.register) == it.flags)
            .map(|it| (it.register, it.code))
    }

    /// Makes this state hold `other` too. Of the registers that differ, only those in `live` keep a value.
    pub(super) fn join(&mut self, other: &State, live: u64, algebra: &mut Algebra) {
        let (own, mut made) = (std::mem::take(&mut self.known), Vec::new());
        let mut known = algebra.common(&own, &other.known);
        let mut join = |a: Value, b: Value, bytes: u8| {
            let mut paths = [(a, own.clone()), (b, other.known.clone())];
            for (value, known) in &mut paths {
                *value = algebra.extend(*value, 8 * bytes, false, known);
            }
            algebra.join(
                [(paths[0].0, &paths[0].1), (paths[1].0, &paths[1].1)],
                &mut known,
                &mut made,
            )
        };
        for (index, (a, &b)) in self.registers.iter_mut().zip(&other.registers).enumerate() {
            if *a != b {
                let is_kept = live >> index & 1 == 1 && *a != Value::UNNAMED && b != Value::UNNAMED;
                *a = if is_kept { join(*a, b, 8) } else { Value::UNNAMED };
            }
        }
        for (cells, others) in
            [(&mut self.stack, &other.stack), (&mut self.variables, &other.variables)]
        {
            if cells.is_shared_with(others) {
                continue;
            }
            let mut others = others.all();
            Rc::make_mut(&mut cells.0).retain_mut(|cell| {
                others = &others[others.iter().take_while(|other| other.at < cell.at).count()..];
                let other = others.first().filter(|it| (it.at, it.bytes) == (cell.at, cell.bytes));
                if let Some(other) = other.filter(|other| other.value != cell.value) {
                    cell.value = join(cell.value, other.value, cell.bytes);
                }
                other.is_some()
            });
        }
        self.known = known;
        self.changed = changed_in_either(&self.changed, &other.changed);
        self.escapes = self.escapes.with(other.escapes);
        self.carried |= other.carried;
        self.equal = self.equal.filter(|_| self.equal == other.equal);
        self.predicate = self.predicate.filter(|_| self.predicate == other.predicate);
    }

    /// Simplifies the values made since `time`, and forgets what is known of those that are gone.
    pub(super) fn tidy(&mut self, time: Form, algebra: &mut Algebra) {
        // A pointer that has met its limit is that limit.
        let pairs = self.equal.into_iter().flat_map(|[a, b]| [(a, b), (b, a)]);
        let met = pairs
            .into_iter()
            .find(|&(new, old)| !algebra.is_older(new, time) && algebra.is_older(old, time));
        for value in self.registers.iter_mut().filter(|value| value.form >= time) {
            *value = match met.filter(|met| met.0.form == value.form) {
                Some((new, old)) => algebra.plus(old, value.offset.wrapping_sub(new.offset)),
                None => algebra.simplified(*value, &self.known),
            };
        }
        for cells in [&mut self.stack, &mut self.variables] {
            for index in 0..cells.0.len() {
                let old = cells.0[index].value;
                let new = if old.form >= time { algebra.simplified(old, &self.known) } else { old };
                if new != old {
                    Rc::make_mut(&mut cells.0)[index].value = new;
                }
            }
        }
        if self.known.is_crowded() {
            let cells = self.stack.all().iter().chain(self.variables.all()).map(|cell| cell.value);
            let used =
                cells.chain(self.registers).map(|value| value.form).filter(|&form| form >= time);
            algebra.forget(&mut self.known, time, used);
        }
    }
}
