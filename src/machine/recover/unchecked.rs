//! The targets of a jump whose index or offset has no proven bound.

use std::ops::{Bound, Range};

use super::World;
use super::body::Remark;
use super::targets::{Table, Targets};
use super::transfer::Jump;
use super::walk::Walk;
use crate::machine::image::Symbol;
use crate::machine::isa::ir::{Condition, Form, Pc, Transfer};
use crate::machine::symbolic::{Origins, Value};

/// The most entries of a table whose length is not proven.
const MAX_ENTRIES: usize = 1 << 16;

pub(super) struct Entries {
    pub(super) pointers: Vec<u64>,
    /// Whether the table is known to end after them.
    pub(super) is_whole: bool,
}

impl Walk<'_> {
    /// The entries of the table that `target` is read from.
    pub(super) fn unbounded_table(
        &self,
        jump: &Jump,
        target: Value,
        world: &World,
    ) -> Option<Entries> {
        let table = self.table(jump, target, world)?;
        let mut starts = self.table_starts(jump, table, world);
        // A negative index leads out of the table's object only on an impossible path.
        let object = |start| world.image.symbols.object_around(start);
        if let [(low, _), (base, _)] = starts[..]
            && low < base
            && object(base).is_none_or(|object| !object.contains(&low))
        {
            starts.reverse();
        }
        let mut scans =
            starts.into_iter().map(|start| self.scan(jump, target, table, start, world));
        scans.find(|entries| !entries.pointers.is_empty())
    }

    /// The entries of a table of distances, up to the first that leads into an instruction.
    ///
    /// Those of the next function's table are off by the distance between the tables.
    pub(super) fn relative_table(
        &mut self,
        jump: &Jump,
        target: Value,
        world: &mut World,
    ) -> Option<Vec<u64>> {
        let Entries { mut pointers, is_whole } = self.unbounded_table(jump, target, world)?;
        if !is_whole && world.convention.alignment == 1 {
            let astray =
                pointers.iter().position(|&pointer| self.is_within_instruction(pointer, world));
            pointers.truncate(astray.unwrap_or(pointers.len()));
        }
        (!pointers.is_empty()).then_some(pointers)
    }

    /// Whether `pointer` lies in a function of known size, and none of its instructions starts there.
    pub(super) fn is_within_instruction(&mut self, pointer: u64, world: &mut World) -> bool {
        let seen = &self.executor.seen;
        // Data among the code would put the boundaries out of step.
        let is_pure = |code: &Range<u64>| {
            let mut used = seen
                .addresses
                .range(code.start + 1..code.end)
                .chain(seen.literals.range(code.clone()));
            used.next().is_none()
        };
        let function =
            world.image.symbols.function_around(pointer).filter(|symbol| symbol.size > 1);
        let Some(code) =
            function.map(Symbol::range).filter(|code| code.start < code.end && is_pure(code))
        else {
            return false;
        };
        let starts = self
            .boundaries
            .entry(code.start)
            .or_insert_with(|| instructions(code.start, code.end, world));
        starts.last().is_some_and(|&last| pointer < last) && starts.binary_search(&pointer).is_err()
    }

    /// The entries from `start` to the table's end, or else for as long as they make sense.
    fn scan(
        &self,
        jump: &Jump,
        target: Value,
        table: Table,
        (start, step): (u64, u64),
        world: &World,
    ) -> Entries {
        let (image, function) = (world.image, self.symbol_range(jump, world));
        let object = image.symbols.object_around(start);
        // What else the function refers to lies outside the table.
        let later = self.executor.seen.addresses.range((Bound::Excluded(start), Bound::Unbounded));
        let mut later = later.copied().filter(|&address| {
            image.code(world.address(address)).is_none()
                && !self.executor.seen.is_only_half(address)
        });
        let mut end = match &object {
            Some(object) => object.end,
            None => later.next().unwrap_or(u64::MAX),
        };
        let is_marked = image.code(start).is_none();
        let is_inline = !is_marked || function.as_ref().is_some_and(|code| code.contains(&start));
        let mut entries = Entries { pointers: Vec::new(), is_whole: object.is_some() };
        for address in (start..u64::MAX).step_by(step as usize).take(MAX_ENTRIES) {
            let is_inside = address < end && !(is_marked && image.code(address).is_some());
            let Some(pointer) = self.target_for(jump, target, table, address).filter(|_| is_inside)
            else {
                break;
            };
            let target = world.address(pointer);
            let is_plausible = self.is_plausible(&function, pointer, world)
                && !(start..=address).contains(&target);
            if self.is_hole(jump, &function, pointer, world) {
                continue;
            } else if is_plausible || object.is_some() && world.is_code(pointer) {
                entries.pointers.push(pointer);
                if target > start {
                    end = end.min(target);
                    entries.is_whole |= is_inline;
                }
            } else if !entries.is_whole {
                break;
            }
        }
        entries
    }

    /// Whether an entry stands for a case that cannot occur: it is null, or just past some code.
    fn is_hole(
        &self,
        jump: &Jump,
        function: &Option<Range<u64>>,
        pointer: u64,
        world: &World,
    ) -> bool {
        let address = world.address(pointer);
        let before = world.image.symbols.function_around(address.wrapping_sub(1));
        if before.is_some_and(|part| part.is_part() && part.range().end == address) {
            return !world.may_be_part(address);
        }
        let is_dead_end = match function {
            Some(code) if code.end == address => return !world.may_be_part(address),
            Some(code) => code.contains(&address),
            // With no symbol to say where the function ends, the next one says it.
            None if pointer != self.entry && world.is_called(pointer) => {
                return self.is_relative(jump) || self.stack_offset(jump.state) != Some(0);
            }
            None => world.image.code(address.wrapping_sub(1)).is_some(),
        };
        (address == 0 || is_dead_end) && world.image.code(address).is_none()
            || self.is_literal(pointer.into(), world)
    }

    pub(super) fn is_relative(&self, jump: &Jump) -> bool {
        self.executor.terms.origins(jump.target).has(Origins::ARITHMETIC)
    }

    /// For a jump that several paths share: the entries of the table that each has read.
    pub(super) fn merged_tables(&mut self, jump: &Jump, world: &World) -> Option<Vec<u64>> {
        // The bounds at the jump are not those under which the paths read their tables.
        let unbounded = Jump { state: &mut jump.state.clone(), ..*jump };
        unbounded.state.bounds = Default::default();
        let mut pointers = Vec::new();
        for target in self.executor.terms.alternatives(jump.target)? {
            let target = self.executor.trusting(target);
            match self.executor.terms.constant(target) {
                Some(pointer) => pointers.push(world.is_code(pointer).then_some(pointer)?),
                None => pointers.extend(self.unbounded_table(&unbounded, target, world)?.pointers),
            }
        }
        (!pointers.is_empty()).then_some(pointers)
    }

    /// For a jump to an offset from a label: each instruction that it can reach.
    pub(super) fn offsets(
        &mut self,
        jump: &Jump,
        target: Value,
        world: &mut World,
    ) -> Option<Targets> {
        let terms = &self.executor.terms;
        let (offset, base) = terms.split(terms.unaligned(target));
        let function = self.symbol_range(jump, world);
        let own = self.visits[jump.at].pointer;
        let mode = own & world.convention.mode_bits;
        let base = base | mode;
        if self.table(jump, target, world).is_some()
            || !self.is_plausible(&function, base, world)
            || terms.origins(offset).has(Origins::LINK)
        {
            return None;
        }
        let (low, high, step) = self.evaluator(jump).numbers(offset).hull();
        let alignment = 1 << (low | step).trailing_zeros().min(16);
        let (mut pointers, remark);
        // Its own edges back blur the offset, which must not take them away again.
        if terms.signed(high) < 0 && terms.is_signed(offset) || self.backward.contains(&jump.at) {
            self.backward.insert(jump.at);
            let code = function?;
            pointers = instructions(code.start | mode, code.end, world);
            pointers.retain(|&pointer| pointer != own);
            remark = Remark::Unbounded;
        } else {
            pointers = match function {
                Some(code) => instructions(base, code.end, world),
                None => unrolled_loop(base, own, world)?,
            };
            pointers.retain(|&pointer| pointer > own);
            remark = Remark::Forward;
        }
        pointers.retain(|pointer| pointer.abs_diff(base).is_multiple_of(alignment));
        (!pointers.is_empty()).then_some(Targets { pointers, remark })
    }
}

/// Where a jump can land from the code pointer `first` up to the address `end`.
pub(super) fn instructions(first: u64, end: u64, world: &mut World) -> Vec<u64> {
    let (mut pc, mut pointers) = (Pc::from(first), Vec::new());
    while pc.pointer >= first && world.address(pc.pointer) < end && pointers.len() < MAX_ENTRIES {
        let next = world.decode(pc).map(|instruction| instruction.next);
        pointers.extend((next.is_some() && pc.state == 0).then_some(pc.pointer));
        pc = next.unwrap_or(pc.pointer.wrapping_add(world.convention.alignment.into()).into());
        if next.is_none() && world.image.constant(world.address(pc.pointer), 1).is_none() {
            break;
        }
    }
    pointers
}

/// The instructions from `first` to a return, if those after `jump` all run into each other.
///
/// Otherwise they are separate cases, and nothing tells which is the last.
fn unrolled_loop(first: u64, jump: u64, world: &mut World) -> Option<Vec<u64>> {
    let mut pc = Pc::from(first);
    for count in 0..MAX_ENTRIES {
        let instruction = world.decode(pc)?;
        if let Transfer::Jump { form, .. } = instruction.transfer
            && instruction.condition == Condition::Always
            && form != Form::Linking
            && pc.pointer > jump
        {
            let end = world.address(instruction.next.pointer);
            return (form == Form::Returning && count > 1).then(|| instructions(first, end, world));
        }
        pc = instruction.next;
    }
    None
}
