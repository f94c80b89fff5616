//! What a store changes, and who may use the address that it stores.

use std::ops::Range;
use std::rc::Rc;

use super::Run;
use super::loads::Place;
use crate::machine::image::span;
use crate::values::algebra::Value;
use crate::values::state::{Cell, Cells, State};

impl Run<'_, '_> {
    /// Writes `bytes`, or else any amount anywhere. `is_own` says that the address comes from an anchor.
    pub(super) fn store(
        &mut self,
        state: &mut State,
        address: Value,
        bytes: Option<u16>,
        value: Option<Value>,
        is_own: bool,
    ) {
        let place = if bytes.is_some() { self.locate(state, address) } else { Place::Anywhere };
        let bytes = bytes.unwrap_or(0);
        let cell = |at: i64| value.map(|value| Cell { at, bytes: bytes as u8, value });
        // The frame is open to this store alone.
        let exposed = state.escapes.exposed;
        is_own.then(|| self.expose(state));
        match place {
            Place::Stack(low, high) => {
                let end = high + i64::from(bytes);
                self.effects.above = self.effects.above.max(end);
                if low != high {
                    let extents = self.extents(state.escapes.exposed);
                    extents.for_each(|(start, stop)| {
                        state.stack.forget(start.max(low), stop.min(end))
                    });
                    // It may reach the arguments of each frame below the one in which it ends.
                    let last = self.frame_at(end - 1);
                    state.escapes.overwritten |= state.escapes.exposed & !(last | (last - 1));
                } else if let Some(cell) = cell(low) {
                    state.stack.set(cell);
                } else {
                    state.stack.forget(low, end);
                }
            }
            Place::Memory(addresses) => {
                let all = span(addresses.start, addresses.span + u64::from(bytes));
                let cell = addresses.only().and_then(|at| cell(at as i64));
                if let Some(aliased) = self.world.image.aliased(&all) {
                    if matches!(self.locate(state, Value::number(aliased.start)), Place::Anywhere) {
                        self.store_anywhere(state);
                    }
                    self.store_memory(state, aliased, None);
                }
                self.store_memory(state, all, cell);
            }
            Place::Anywhere => self.store_anywhere(state),
        }
        state.escapes.exposed = exposed;
        // What is in a published frame can be read from outside.
        let is_visible = !matches!(place, Place::Stack(..)) || state.escapes.published != 0;
        if let Some(value) = value.filter(|_| is_visible && bytes >= 4) {
            self.lend(state, value);
        }
    }

    /// Writes somewhere in `all`, or else exactly the `cell`.
    pub(super) fn store_memory(&mut self, state: &mut State, all: Range<u64>, cell: Option<Cell>) {
        let image = self.world.image;
        let is_own = image.occupies(all.start) || image.occupies(all.end.saturating_sub(1));
        self.effects.writes_devices |= !is_own;
        self.effects.written.add(all.clone());
        self.world.note_store(&all);
        if let Some(changed) = state.changed.as_mut() {
            Rc::make_mut(changed).add(all.clone());
        }
        match cell.filter(|_| is_own) {
            Some(cell) => state.variables.set(cell),
            None => state.variables.forget(all.start as i64, all.end as i64),
        }
    }

    /// A store through a pointer that is not known may hit every variable and every exposed frame.
    pub(super) fn store_anywhere(&mut self, state: &mut State) {
        self.effects.writes_anywhere = true;
        (state.variables, state.changed) = (Cells::default(), None);
        state.escapes.overwritten |= state.escapes.exposed;
        self.extents(state.escapes.exposed).for_each(|(start, end)| state.stack.forget(start, end));
    }

    /// Notes that what some `bytes` of the stack hold goes where it is not followed.
    pub(super) fn copy_out(&mut self, state: &mut State, address: Value, bytes: Option<u16>) {
        if let (Place::Stack(low, high), Some(bytes @ 4..)) = (self.locate(state, address), bytes) {
            let cells = state.stack.overlapping(low, high + i64::from(bytes)).to_vec();
            cells.into_iter().for_each(|cell| self.lend(state, cell.value));
        }
    }

    /// Notes that `value`, if it is an address, may get to a handler or a device.
    pub(super) fn lend(&mut self, state: &mut State, value: Value) {
        self.lend_variable(state, value);
        let is_new = state.escapes.exposed & !state.escapes.published != 0;
        if is_new && self.algebra.may_point_to_stack(value, &state.known) && self.world.is_lively()
        {
            // One frame can hold pointers into the others, and to variables.
            state.escapes.published |= state.escapes.exposed;
            let extents: Vec<_> = self.extents(state.escapes.exposed).collect();
            for cell in
                extents.into_iter().flat_map(|(start, end)| state.stack.overlapping(start, end))
            {
                self.lend_variable(state, cell.value);
            }
        }
    }

    /// An address that is not known may be that of any variable: compilers fold offsets into an array's own.
    fn lend_variable(&mut self, state: &State, value: Value) {
        let is_named = self.algebra.may_name_variable(value);
        let addresses = match self.locate(state, value) {
            Place::Memory(addresses) if is_named || self.world.image.occupies(addresses.start) => {
                span(addresses.start, addresses.span + 1)
            }
            Place::Anywhere if is_named => self.world.variables.clone(),
            _ => return,
        };
        self.effects.lent.add(addresses);
    }
}
