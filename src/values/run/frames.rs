//! The frames of the stack, and which of them a pointer that is not known can lead to.
//!
//! A function names its own slots by the stack pointer or by a frame pointer: its *anchors*. Until it
//! stores an address from an anchor, or leaves one in a register at a call or at the head of a loop, no
//! other code can have one. From then on the whole frame is *exposed*, since the extent of its objects is
//! not known.
//!
//! Code that a compiler has outlined works on its caller's frame, by the caller's own anchors. That
//! exposes the caller.

use super::Run;
use super::loads::Place;
use crate::machine::isa::ir::Reg;
use crate::machine::recover::BodyId;
use crate::values::algebra::Value;
use crate::values::numbers::Range;
use crate::values::state::{Frames, State};

pub(super) struct Frame {
    pub(super) body: BodyId,
    /// Its stack pointer on entry, as an offset. The frame lies below.
    pub(super) top: i64,
    /// A hash of the chain of calls to here.
    pub(super) chain: u64,
    /// What the frame pointers held on entry.
    pub(super) outer: [Value; 2],
    /// The arguments on entry, and the work done by then.
    pub(super) arguments: Vec<Range>,
    pub(super) work: u64,
}

impl Run<'_, '_> {
    pub(super) fn frame(&self) -> &Frame {
        self.frames.last().expect("a function is running")
    }

    pub(super) fn own_frame(&self) -> Frames {
        1 << (self.frames.len() - 1)
    }

    /// The frame that has the slot at `offset`. The first also has those of its unknown callers.
    pub(super) fn frame_at(&self, offset: i64) -> Frames {
        1 << self.frames[1..].partition_point(|frame| offset < frame.top)
    }

    /// Where each of `frames` starts and ends.
    pub(super) fn extents(&self, frames: Frames) -> impl Iterator<Item = (i64, i64)> {
        let indices = (0..self.frames.len()).filter(move |index| frames >> index & 1 == 1);
        indices.map(|index| {
            let start = self.frames.get(index + 1).map_or(i64::MIN, |inner| inner.top);
            (start, if index == 0 { i64::MAX } else { self.frames[index].top })
        })
    }

    /// The anchors of the running function, as bits.
    #[inline]
    pub(super) fn anchors(&self, state: &State) -> u64 {
        let convention = self.world.image.convention;
        let own = convention
            .frame_pointers
            .iter()
            .filter(|&&reg| self.is_frame_pointer(reg, state.get(reg)));
        own.fold(1 << convention.stack_pointer.0, |all, reg| all | 1 << reg.0)
    }

    /// What `reg` held when the running function was entered, if it can be a frame pointer.
    #[inline]
    fn inherited(&self, reg: Reg) -> Option<Value> {
        let position =
            self.world.image.convention.frame_pointers.iter().position(|&it| it == reg)?;
        Some(self.frame().outer[position])
    }

    /// Whether `reg` is an anchor while it holds `value`. With the caller's value, it is none.
    #[inline]
    pub(super) fn is_frame_pointer(&self, reg: Reg, value: Value) -> bool {
        self.inherited(reg).is_some_and(|outer| outer != value && self.algebra.is_on_stack(value))
    }

    /// Notes that an address is made from `reg`, which may still be a caller's frame pointer.
    #[inline]
    pub(super) fn borrow(&mut self, state: &mut State, reg: Reg) {
        let value = state.get(reg);
        if self.inherited(reg) != Some(value) {
            return;
        }
        self.effects.borrowed |= u64::from(self.frames[0].outer.contains(&value)) << reg.0;
        if self.algebra.is_on_stack(value) {
            let is_heir = |frame: &Frame| frame.outer.contains(&value);
            let owner = self.frames.iter().rposition(|frame| !is_heir(frame));
            state.escapes.exposed |= 1 << owner.unwrap_or(0);
        }
    }

    /// Notes that the running function has taken the `address`, which may lie in a caller's frame.
    pub(super) fn reach_above(&mut self, state: &mut State, address: Value) {
        if let Place::Stack(low, _) = self.locate(state, address)
            && low >= self.frame().top
        {
            state.escapes.exposed |= self.frame_at(low);
            let stack_pointer = self.world.image.convention.stack_pointer;
            self.effects.borrowed |= u64::from(low >= 0) << stack_pointer.0;
        }
    }

    /// Notes that a summarised callee makes addresses from these `registers` of the running function.
    pub(super) fn lend_anchors(&mut self, state: &mut State, registers: u64) {
        (registers & self.anchors(state) != 0).then(|| self.expose(state));
        for reg in Reg::each(registers) {
            self.borrow(state, reg);
            if reg == self.world.image.convention.stack_pointer {
                self.reach_above(state, state.get(reg));
            }
        }
    }

    pub(super) fn expose(&self, state: &mut State) {
        state.escapes.exposed |= self.own_frame();
    }

    /// Exposes the frame if one of these former `anchors` may still point there, but is not known to.
    pub(super) fn expose_if_lost(&self, state: &mut State, anchors: u64) {
        if Reg::each(anchors).any(|reg| !self.algebra.is_on_stack(state.get(reg))) {
            self.expose(state);
        }
    }
}
