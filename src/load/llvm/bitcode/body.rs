//! The basic blocks and instructions of a function.

use super::stream::{Block, Entry, Fields, Record};
use super::{CONSTANTS, METADATA, Reader, damaged, item, unknown};
use crate::error::Result;
use crate::load::llvm::module::{
    Body, Call, Callee, Instruction, Operation, Terminator, TerminatorKind, Type,
};
use crate::load::llvm::rules::{DEBUG_INTRINSICS, Holder};

const DECLARE_BLOCKS: u64 = 1;
const RET: u64 = 10;
const BR: u64 = 11;
const SWITCH: u64 = 12;
const INVOKE: u64 = 13;
const UNREACHABLE: u64 = 15;
const PHI: u64 = 16;
const INDIRECT_BR: u64 = 31;
const SAME_LOCATION: u64 = 33;
const CALL: u64 = 34;
const LOCATION: u64 = 35;
const RESUME: u64 = 39;
const LANDING_PAD: u64 = 47;
const CLEANUP_RET: u64 = 48;
const CATCH_RET: u64 = 49;
const CATCH_PAD: u64 = 50;
const CLEANUP_PAD: u64 = 51;
const CATCH_SWITCH: u64 = 52;
const OPERAND_BUNDLE: u64 = 55;
const CALL_BR: u64 = 57;
const BLOCK_ADDRESS_USERS: u64 = 60;
const FIRST_DEBUG_RECORD: u64 = 61;
const LAST_DEBUG_RECORD: u64 = 66;

/// How a record encodes an operand.
#[derive(Clone, Copy)]
enum Operand {
    /// How many values back it was defined.
    Relative,
    /// The same, and then its type if it is defined later.
    Typed,
    /// As many of those as there are.
    AllTyped,
    /// Its number.
    Absolute,
    /// A field that is no value.
    Skip,
}

/// The operands of an instruction that has no bearing on control flow, and whether it has a result.
fn layout(code: u64) -> Option<(&'static [Operand], bool)> {
    use Operand::{Absolute, AllTyped, Relative, Skip, Typed};
    Some(match code {
        // Casts, `load`, `extractvalue`, `load atomic`, `fneg` and `freeze`.
        3 | 20 | 26 | 41 | 56 | 58 => (&[Typed], true),
        // Binary operations, comparisons and the older `atomicrmw`.
        2 | 28 | 38 => (&[Typed, Relative], true),
        // `extractelement`, `insertvalue` and `atomicrmw`.
        6 | 27 | 59 => (&[Typed, Typed], true),
        // `insertelement` and `select`.
        7 | 29 => (&[Typed, Relative, Typed], true),
        // `shufflevector`.
        8 => (&[Typed, Relative, Relative], true),
        // `alloca`.
        19 => (&[Skip, Skip, Absolute], true),
        // `va_arg`.
        23 => (&[Skip, Relative], true),
        // `fence`.
        36 => (&[], false),
        // `getelementptr`.
        43 => (&[Skip, Skip, AllTyped], true),
        // `store` and `store atomic`.
        44 | 45 => (&[Typed, Typed], false),
        // `cmpxchg`.
        46 => (&[Typed, Typed, Relative], true),
        CATCH_PAD | CLEANUP_PAD => (&[Relative, Skip, AllTyped], true),
        _ => return None,
    })
}

/// The function being read.
struct Function<'r, 'a> {
    reader: &'r mut Reader<'a>,
    /// The number of the next instruction's result.
    next_value: u32,
    /// One more than the highest number of a value that is used.
    needed_values: u64,
}

impl Reader<'_> {
    pub(super) fn body(&mut self, mut block: Block) -> Result<()> {
        let (symbol, signature) =
            self.globals.bodies.pop_front().ok_or_else(|| damaged("a body has no function"))?;
        self.values.enter_function(self.module.signatures[signature as usize].parameters.len());
        self.metadata.enter_function();
        let first = self.module.instructions.len();
        let (first_call, first_successor) = (self.module.calls.len(), self.module.successors.len());

        let mut record = Record::default();
        let mut function =
            Function { next_value: self.values.count(), needed_values: 0, reader: self };
        let (mut starts, mut declared) = (vec![0], 0);
        let (mut location, mut takes_room, mut has_begun) = (None, false, false);
        loop {
            let reader = &mut *function.reader;
            match reader.stream.next(&mut block, &mut record)? {
                Entry::End => break,
                Entry::Block(inner) => {
                    match inner.id {
                        CONSTANTS | METADATA if has_begun => {
                            return Err(damaged("constants or metadata follow instructions"));
                        }
                        CONSTANTS => {
                            reader.constants(inner)?;
                            function.next_value = reader.values.count();
                        }
                        METADATA => reader.metadata_block(inner)?,
                        _ => reader.stream.skip(&inner),
                    }
                    continue;
                }
                Entry::Record => has_begun |= record.code != DECLARE_BLOCKS,
            }
            match record.code {
                DECLARE_BLOCKS => declared = record.field(0)?,
                BLOCK_ADDRESS_USERS | FIRST_DEBUG_RECORD..=LAST_DEBUG_RECORD => {}
                LOCATION | SAME_LOCATION => {
                    if record.code == LOCATION {
                        location = Some(reader.metadata.add_location(&record)?);
                    }
                    if let (true, Some(last)) = (takes_room, reader.module.instructions.last_mut())
                    {
                        last.location = location;
                    }
                }
                OPERAND_BUNDLE => function.bundle(record.fields())?,
                code => {
                    let operation = function.instruction(code, &mut record.fields())?;
                    takes_room = operation.is_some();
                    let Some(operation) = operation else { continue };
                    let module = &mut function.reader.module;
                    module.add_instruction(Instruction { operation, location: None });
                    if let Operation::Terminator(_) = operation {
                        starts.push((module.instructions.len() - first) as u32);
                    }
                }
            }
        }
        if function.needed_values > function.next_value.into() {
            return Err(damaged("a function uses a value that it lacks"));
        }

        let instructions = first..self.module.instructions.len();
        let is_terminated = starts.pop() == Some(instructions.len() as u32);
        if !is_terminated || starts.is_empty() || starts.len() as u64 != declared {
            return Err(damaged("a function has more or fewer terminators than blocks"));
        }
        for successor in &mut self.module.successors[first_successor..] {
            *successor = *item(&starts, (*successor).into(), "basic block")?;
        }
        let calls = first_call..self.module.calls.len();
        self.module.bodies.push(Body { symbol, instructions, calls });
        self.values.leave_function();
        Ok(())
    }
}

impl Function<'_, '_> {
    /// Reads an instruction, and returns its operation if it takes room.
    fn instruction(&mut self, code: u64, fields: &mut Fields<'_>) -> Result<Option<Operation>> {
        use Operand::{AllTyped, Relative, Skip, Typed};
        use TerminatorKind::{Branch, CallBranch, Invoke, Return, Unwind};
        Ok(Some(match code {
            CALL => {
                const HAS_FAST_MATH_FLAGS: u64 = 1 << 17;
                let (attributes, flags) = (fields.next()?, fields.next()?);
                fields.skip(usize::from(flags & HAS_FAST_MATH_FLAGS != 0))?;
                return Ok(self.call(attributes, fields)?.map(Operation::Call));
            }
            INVOKE | CALL_BR => {
                let attributes = fields.next()?;
                let normal = fields.skip(1)?.next()?;
                let count = if code == INVOKE { 1 } else { fields.next()? };
                let others = fields.take(count)?;
                let call = self.call(attributes, fields)?;
                let call = call.ok_or_else(|| damaged("a debug intrinsic ends a block"))?;
                let kind = if code == INVOKE { Invoke { call } } else { CallBranch { call } };
                self.terminator(kind, [&normal].into_iter().chain(others))
            }
            RET => {
                self.operands(&[AllTyped], fields)?;
                self.terminator(Return, [])
            }
            BR if fields.0.len() == 1 => self.terminator(Branch, fields.0),
            BR => {
                let targets = fields.take(2)?;
                self.operands(&[Relative], fields)?;
                self.terminator(Branch, targets)
            }
            SWITCH => {
                self.operands(&[Skip, Relative], fields)?;
                if fields.0.len().is_multiple_of(2) {
                    return Err(damaged("a `switch` has half a case"));
                }
                self.terminator(Branch, fields.0.iter().step_by(2))
            }
            INDIRECT_BR => {
                self.operands(&[Skip, Relative], fields)?;
                self.terminator(Branch, fields.0)
            }
            UNREACHABLE => self.terminator(Branch, []),
            RESUME => {
                self.operands(&[Typed], fields)?;
                self.terminator(Unwind { to_caller: true }, [])
            }
            CLEANUP_RET | CATCH_RET => {
                self.operands(&[Relative], fields)?;
                self.terminator(Unwind { to_caller: fields.is_empty() }, fields.0)
            }
            CATCH_SWITCH => {
                self.operands(&[Relative], fields)?;
                let to_caller = fields.next()? == fields.0.len() as u64;
                self.add_result(true);
                self.terminator(Unwind { to_caller }, fields.0)
            }
            LANDING_PAD => {
                let mut is_entered = fields.skip(1)?.next()? != 0;
                for _ in 0..fields.next()? {
                    let clause = self.typed(fields.skip(1)?)?;
                    is_entered |= self.reader.values.is_null_pointer(clause);
                    self.uses(clause);
                }
                self.add_result(true);
                if is_entered { Operation::CatchAll } else { Operation::Plain }
            }
            PHI => {
                // Pairs of a distance, with its sign in the lowest bit, and a block.
                for &[distance, _] in fields.skip(1)?.0.as_chunks().0 {
                    let (size, is_negative) = (distance >> 1, distance & 1 == 1);
                    self.uses(self.back(if is_negative { size.wrapping_neg() } else { size }));
                }
                self.add_result(true);
                Operation::Plain
            }
            _ => {
                let (operands, has_result) =
                    layout(code).ok_or_else(|| unknown("instruction", code))?;
                self.operands(operands, fields)?;
                self.add_result(has_result);
                if code == CLEANUP_PAD { Operation::CatchAll } else { Operation::Plain }
            }
        }))
    }

    /// Reads from the type of a call to its last argument. Returns nothing for `llvm.dbg.*`.
    fn call(&mut self, attributes: u64, fields: &mut Fields<'_>) -> Result<Option<u32>> {
        let ty = fields.next()?;
        let target = self.typed(fields)?;
        let known = self.reader.values.constant_callee(target);
        if let Some(Callee::Symbol(id)) = known
            && self.reader.module.symbols[id as usize].name.starts_with(DEBUG_INTRINSICS)
        {
            return Ok(None);
        }
        let signature = self.reader.types.function(ty)?.signature;
        let callee = known.unwrap_or_else(|| {
            self.uses(target);
            Callee::Pointer { signature }
        });
        let signature = &self.reader.module.signatures[signature as usize];
        let has_result = signature.result != Type::Void;
        for (index, &argument) in fields.take(signature.parameters.len() as u64)?.iter().enumerate()
        {
            if self.reader.types.function(ty)?.takes_value[index] {
                self.uses(self.back(argument));
            }
        }
        self.operands(&[Operand::AllTyped], fields)?;
        self.add_result(has_result);
        let attributes = self.reader.attributes.get(attributes)?;
        Ok(Some(self.reader.module.add_call(Call { callee, attributes })))
    }

    /// Reads an operand bundle of the next call.
    fn bundle(&mut self, mut fields: Fields<'_>) -> Result<()> {
        const METADATA_FOLLOWS: u64 = 0x8000_0000;
        fields.skip(1)?;
        while let Some(&first) = fields.0.first() {
            use Operand::{Skip, Typed};
            let operand = if first == METADATA_FOLLOWS { &[Skip, Skip][..] } else { &[Typed] };
            self.operands(operand, &mut fields)?;
        }
        Ok(())
    }

    /// Adds a terminator, whose successors stay block numbers until the function ends.
    fn terminator<'f>(
        &mut self,
        kind: TerminatorKind,
        blocks: impl IntoIterator<Item = &'f u64>,
    ) -> Operation {
        let module = &mut self.reader.module;
        let first = module.successors.len() as u32;
        module.successors.extend(blocks.into_iter().map(|&b| b.try_into().unwrap_or(u32::MAX)));
        let successors = first..module.successors.len() as u32;
        module.add_terminator(Terminator { kind, successors })
    }

    fn operands(&mut self, operands: &[Operand], fields: &mut Fields<'_>) -> Result<()> {
        for operand in operands {
            match operand {
                Operand::Relative => self.uses(self.back(fields.next()?)),
                Operand::Typed => self.uses(self.typed(fields)?),
                Operand::AllTyped => {
                    while !fields.is_empty() {
                        self.uses(self.typed(fields)?);
                    }
                }
                Operand::Absolute => self.uses(fields.next()? as u32),
                Operand::Skip => drop(fields.next()?),
            }
        }
        Ok(())
    }

    /// The value at `distance`, which wraps around for one that is defined later.
    fn back(&self, distance: u64) -> u32 {
        self.next_value.wrapping_sub(distance as u32)
    }

    fn typed(&self, fields: &mut Fields<'_>) -> Result<u32> {
        let value = self.back(fields.next()?);
        fields.skip(usize::from(value >= self.next_value))?;
        Ok(value)
    }

    fn uses(&mut self, value: u32) {
        self.needed_values = self.needed_values.max(u64::from(value) + 1);
        self.reader.values.give(value, Holder::Program, &mut self.reader.module.symbols);
    }

    fn add_result(&mut self, has_result: bool) {
        self.next_value = self.next_value.saturating_add(has_result.into());
    }
}
