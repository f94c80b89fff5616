//! What a load gives. Only the stack, constants and variables that no one else writes are followed.

use super::Run;
use crate::machine::image::span;
use crate::values::algebra::Value;
use crate::values::numbers::{Range, low_mask};
use crate::values::proofs::Source;
use crate::values::state::{Cell, Cells, Escapes, State};

/// An address that varies by more than this is not known at all.
const MAX_EXTENT: u64 = 1 << 24;
/// How far from a stated stack pointer a plain number may be an address on the stack.
const STACK_REACH: u64 = 1 << 16;

/// Where an access starts.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// At an offset from the first to the second.
    Stack(i64, i64),
    /// At one of these addresses, which do not wrap.
    Memory(Range),
    Anywhere,
}

impl Run<'_, '_> {
    pub(super) fn locate(&mut self, state: &State, address: Value) -> Place {
        let width = self.algebra.width;
        if self.algebra.is_on_stack(address) {
            let offset = self.algebra.sub(address, Value::STACK);
            let (low, high) = width.ends(self.algebra.range(offset, &state.known), true);
            let is_near = low.abs().max(high.abs()) <= MAX_EXTENT.into();
            return if is_near { Place::Stack(low as i64, high as i64) } else { Place::Anywhere };
        }
        let range = self.algebra.range(address, &state.known);
        let may_be_stack = self.world.settings.stack.is_some_and(|top| {
            range.start.abs_diff(top) < STACK_REACH + range.span.min(MAX_EXTENT)
                && !self.world.image.occupies(range.start)
        });
        if range.span > MAX_EXTENT.min(width.mask - range.start) || may_be_stack {
            Place::Anywhere
        } else {
            Place::Memory(range)
        }
    }

    /// `is_literal` says that the instruction itself holds the address.
    pub(super) fn load(
        &mut self,
        state: &mut State,
        address: Value,
        bytes: u8,
        is_literal: bool,
    ) -> Value {
        let source = match self.locate(state, address) {
            Place::Stack(low, high) if low == high => return self.load_slot(state, low, bytes),
            Place::Stack(..) => Source::Stack,
            Place::Memory(addresses) => {
                if let Some(range) = self.world.constants(addresses, bytes, is_literal) {
                    return self.algebra.entry(address, bytes, range);
                } else if self.world.image.occupies(addresses.start) {
                    return self.load_variable(state, address, addresses, bytes);
                }
                self.effects.reads_outside = true;
                return self.stated(state, addresses, bytes, None, Source::Device(addresses.start));
            }
            Place::Anywhere => Source::Pointer,
        };
        self.effects.reads_outside |= source == Source::Pointer;
        self.any_bytes(source, bytes)
    }

    fn any_bytes(&mut self, source: Source, bytes: u8) -> Value {
        let most = low_mask(8 * u32::from(bytes)) & self.algebra.width.mask;
        self.algebra.input(source, Range::between(0, most))
    }

    fn load_slot(&mut self, state: &mut State, at: i64, bytes: u8) -> Value {
        // An argument on the stack lies in the caller's frame, but is an object of the callee.
        let (Escapes { exposed, overwritten, published }, owner) =
            (state.escapes, self.frame_at(at));
        let callees = !(owner | (owner - 1));
        if published & (owner | callees) != 0 || overwritten & callees != 0 && exposed & owner == 0
        {
            return self.any_bytes(Source::Stack, bytes);
        } else if let Some(value) = self.held(&state.stack, at, bytes) {
            return self.algebra.extend(value, 8 * bytes, false, &mut state.known);
        }
        self.effects.reads_outside |= at >= self.algebra.width.bits as i64 / 8;
        let value = self.any_bytes(Source::Stack, bytes);
        remember(&mut state.stack, Cell { at, bytes, value });
        value
    }

    fn load_variable(
        &mut self,
        state: &mut State,
        address: Value,
        addresses: Range,
        bytes: u8,
    ) -> Value {
        let (start, all) =
            (addresses.start, span(addresses.start, addresses.span + u64::from(bytes)));
        self.effects.reads_outside = true;
        if !self.world.is_private(&all) {
            return self.stated(state, addresses, bytes, None, Source::Shared(start));
        }
        let held = addresses.only().and_then(|at| self.held(&state.variables, at as i64, bytes));
        let held = held.map(|value| self.algebra.extend(value, 8 * bytes, false, &mut state.known));
        let followed = held.or_else(|| {
            state.changed.as_ref().filter(|changed| !changed.overlaps(&all))?;
            Some(self.algebra.entry(address, bytes, self.world.initial(addresses, bytes)?))
        });
        followed.iter().for_each(|_| self.world.followed.add(all.clone()));
        let value = self.stated(state, addresses, bytes, followed, Source::Variable(start));
        if addresses.span == 0 && followed.is_none() {
            remember(&mut state.variables, Cell { at: start as i64, bytes, value });
        }
        value
    }

    /// The value that is `followed` or else a new one, within the range that the user has stated for it.
    fn stated(
        &mut self,
        state: &mut State,
        addresses: Range,
        bytes: u8,
        followed: Option<Value>,
        source: Source,
    ) -> Value {
        let stated = addresses.only().and_then(|at| self.world.stated_variable(at, bytes));
        let Some((number, range)) = stated else {
            return followed.unwrap_or_else(|| self.any_bytes(source, bytes));
        };
        let Some(value) = followed else {
            self.world.reliance.on_ranges.insert(number);
            let value = self.algebra.any_of(source, range);
            return self.algebra.extend(value, 8 * bytes, false, &mut state.known);
        };
        let is_signed = self.algebra.width.signed(range.start) < 0;
        let read = self.algebra.extend(value, 8 * bytes, is_signed, &mut state.known);
        self.hold_to(state, read, number, range);
        value
    }

    /// Narrows `value` to the stated range with this `number`, unless it cannot be in there.
    pub(super) fn hold_to(&mut self, state: &mut State, value: Value, number: usize, range: Range) {
        let (mut known, reliance) = (state.known.clone(), &mut self.world.reliance);
        if self.algebra.restrict(value, range, &mut known) {
            state.known = known;
            reliance.on_ranges.insert(number);
        } else {
            reliance.broken_ranges.insert(number);
        }
    }

    /// A value whose low `bytes` are those at `at`, if the cells tell.
    fn held(&self, cells: &Cells, at: i64, bytes: u8) -> Option<Value> {
        let (end, is_big) = (at.checked_add(bytes.into())?, self.world.image.is_big_endian());
        let lowest = |at: i64, bytes: u8| if is_big { at + i64::from(bytes) - 1 } else { at };
        let cells = cells.overlapping(at, end);
        if let [cell] = cells
            && cell.bytes >= bytes
            && lowest(cell.at, cell.bytes) == lowest(at, bytes)
        {
            return Some(cell.value);
        }
        let number = (at..end).try_fold(0, |all, place| {
            let cell = cells
                .iter()
                .find(|cell| (0..i64::from(cell.bytes)).contains(&(place - cell.at)))?;
            let byte =
                cell.value.as_number()? >> (8 * place.abs_diff(lowest(cell.at, cell.bytes))) & 0xff;
            Some(all | byte << (8 * place.abs_diff(lowest(at, bytes))))
        });
        number.map(|number| Value::number(number & self.algebra.width.mask))
    }
}

/// Keeps what a load has named, so that the next one gives the same.
fn remember(cells: &mut Cells, cell: Cell) {
    if cells.overlapping(cell.at, cell.at.saturating_add(cell.bytes.into())).is_empty() {
        cells.set(cell);
    }
}
