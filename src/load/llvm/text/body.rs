//! The basic blocks and instructions of a function.

use std::ops::RangeBounds;

use rustc_hash::FxHashMap;

use super::Reader;
use super::cursor::{Cursor, Token, excerpt, number, unquote};
use super::opcodes::{computes, second_instruction};
use super::statement::Statement;
use crate::error::{Error, Result};
use crate::load::llvm::module::{
    Body, Instruction, Name, Operation, Source, Terminator, TerminatorKind, Type,
};
use crate::load::llvm::rules::{self, Holder};

#[derive(PartialEq, Eq, Hash)]
enum Label<'a> {
    Number(u32),
    Name(Name<'a>),
}

impl<'a> Label<'a> {
    fn new(raw: &'a [u8]) -> Self {
        number(raw).map_or_else(|| Label::Name(unquote(raw)), Label::Number)
    }
}

/// The labels of the function being read.
#[derive(Default)]
pub(super) struct Blocks<'a> {
    /// The first instruction of each block, counted from the start of the function.
    starts: FxHashMap<Label<'a>, u32>,
    /// The label and position of each successor, in the order of `Module::successors`.
    targets: Vec<(&'a [u8], usize)>,
    /// The number that the next unnamed value or block gets.
    next_number: u32,
}

impl Blocks<'_> {
    /// Accounts for a value or block, which has a number unless it has a name.
    fn count(&mut self, name: Option<&[u8]>) {
        if let Some(taken) = name.map_or(Some(self.next_number), number) {
            self.next_number = taken.saturating_add(1);
        }
    }
}

/// Whether the clauses of a `landingpad` stop every exception.
fn stops_all(mut clauses: Cursor<'_>) -> bool {
    loop {
        match clauses.item() {
            Token::Word(b"cleanup" | b"null") => return true,
            Token::End => return false,
            _ => {}
        }
    }
}

impl<'a> Reader<'a> {
    /// Reads from after the `{` of the function `symbol` to after its `}`.
    pub(super) fn body(&mut self, symbol: u32, next_number: u32) -> Result<()> {
        let first = self.module.instructions.len();
        let first_call = self.module.calls.len();
        self.blocks.next_number = next_number;
        let mut in_block = false;
        let mut start = self.cursor.at;
        loop {
            let previous = start;
            let Some(byte) = self.cursor.peek() else {
                let name = self.module.symbols[symbol as usize].text();
                return Err(self.cut_short(previous, &format!("inside the function `{name}`")));
            };
            start = self.cursor.at;
            let index = (self.module.instructions.len() - first) as u32;
            let mut result = None;
            match byte {
                b'}' if in_block || index == 0 => return Err(self.no_terminator(previous)),
                b'}' => break,
                b'#' if self.cursor.text[start..].starts_with(b"#dbg_") => {
                    self.cursor.at += 1;
                    self.cursor.word();
                    if self.cursor.item() != Token::Mark(b'(') {
                        return Err(self.unexpected(start, "a debug record with its operands"));
                    }
                    continue;
                }
                b'%' => {
                    self.cursor.at += 1;
                    result = Some(self.cursor.name());
                    self.equals_sign(start)?;
                }
                _ => {}
            }
            let word = self.cursor.name();
            if result.is_none() && self.cursor.byte() == Some(b':') {
                self.cursor.at += 1;
                if std::mem::replace(&mut in_block, true) {
                    return Err(self.no_terminator(previous));
                }
                self.start_block(Some(word), index, start)?;
            } else if word == b"uselistorder" {
                self.lone_statement(word)?;
            } else {
                if !in_block {
                    self.start_block(None, index, start)?;
                }
                in_block =
                    !matches!(self.instruction(result, word, start)?, Operation::Terminator(_));
            }
        }
        self.cursor.at += 1;
        self.resolve_labels()?;
        self.module.bodies.push(Body {
            symbol,
            instructions: first..self.module.instructions.len(),
            calls: first_call..self.module.calls.len(),
        });
        Ok(())
    }

    fn start_block(&mut self, name: Option<&'a [u8]>, index: u32, at: usize) -> Result<()> {
        let label = name.map_or(Label::Number(self.blocks.next_number), Label::new);
        self.blocks.count(name);
        match self.blocks.starts.insert(label, index) {
            None => Ok(()),
            Some(_) => Err(self.malformed(at, "an earlier block of this function has this label")),
        }
    }

    fn resolve_labels(&mut self) -> Result<()> {
        for &(raw, at) in &self.blocks.targets {
            let Some(&start) = self.blocks.starts.get(&Label::new(raw)) else {
                let message = format!("this function has no block `%{}`", excerpt(raw));
                return Err(self.malformed(at, message));
            };
            self.module.successors.push(start);
        }
        // Clearing takes time by capacity, which one huge function must not cost all later ones.
        let blocks = self.blocks.starts.len();
        self.blocks.starts.clear();
        self.blocks.starts.shrink_to(blocks.max(1024));
        self.blocks.targets.clear();
        Ok(())
    }

    /// Reads what follows `opcode`, and adds the instruction if it takes room.
    fn instruction(
        &mut self,
        result: Option<&[u8]>,
        opcode: &[u8],
        start: usize,
    ) -> Result<Operation> {
        let statement = self.lone_statement(opcode)?;
        let mut rest = statement.rest;
        let mut has_value = false;
        let operation = match opcode {
            b"store" | b"fence" => Operation::Plain,
            b"br" => self.terminator(TerminatorKind::Branch, rest, start, 1..=2)?,
            b"switch" => self.terminator(TerminatorKind::Branch, rest, start, 1..)?,
            b"indirectbr" => self.terminator(TerminatorKind::Branch, rest, start, 0..)?,
            b"call" | b"tail" | b"musttail" | b"notail" | b"invoke" | b"callbr" => {
                let Some((call, ty)) = self.call(&mut rest, start)? else {
                    return Ok(Operation::Plain);
                };
                has_value = ty != Type::Void;
                match opcode {
                    b"invoke" => {
                        self.terminator(TerminatorKind::Invoke { call }, rest, start, 2..=2)?
                    }
                    b"callbr" => {
                        self.terminator(TerminatorKind::CallBranch { call }, rest, start, 1..)?
                    }
                    _ => Operation::Call(call),
                }
            }
            b"ret" => self.terminator(TerminatorKind::Return, rest, start, 0..=0)?,
            b"unreachable" => self.terminator(TerminatorKind::Branch, rest, start, 0..=0)?,
            b"resume" | b"catchswitch" | b"catchret" | b"cleanupret" => {
                has_value = opcode == b"catchswitch";
                let mut words = rest;
                let mut tokens =
                    std::iter::from_fn(|| Some(words.item()).filter(|&t| t != Token::End));
                let to_caller = opcode == b"resume" || tokens.any(|t| t == Token::Word(b"caller"));
                self.terminator(TerminatorKind::Unwind { to_caller }, rest, start, 0..)?
            }
            b"landingpad" | b"cleanuppad" => {
                has_value = true;
                let is_entered = opcode == b"cleanuppad" || stops_all(rest);
                if is_entered { Operation::CatchAll } else { Operation::Plain }
            }
            _ if computes(opcode) => {
                has_value = true;
                Operation::Plain
            }
            _ => return Err(self.unknown_opcode(opcode, start)),
        };
        self.give_mentions(Holder::Program);
        if has_value {
            self.blocks.count(result);
        }
        self.module.add_instruction(Instruction { operation, location: statement.location });
        if self.keeps_listing {
            self.module.listing.push(&statement.rest.text[start..]);
        }
        Ok(operation)
    }

    /// Adds a terminator whose successors are the labels in `rest`, of which it must have `arity`.
    fn terminator(
        &mut self,
        kind: TerminatorKind,
        mut rest: Cursor<'a>,
        start: usize,
        arity: impl RangeBounds<usize>,
    ) -> Result<Operation> {
        let before = self.blocks.targets.len();
        loop {
            match rest.token() {
                Token::Word(b"label") => match rest.token() {
                    Token::Local(raw) => self.blocks.targets.push((raw, rest.at)),
                    _ => return Err(self.unexpected(start, "a block after `label`")),
                },
                Token::Mark(b'!') | Token::End => break,
                _ => {}
            }
        }
        let count = self.blocks.targets.len() - before;
        if !arity.contains(&count) {
            return Err(self.unexpected(start, "a terminator with all its labels"));
        }
        let first = (self.module.successors.len() + before) as u32;
        Ok(self.module.add_terminator(Terminator { kind, successors: first..first + count as u32 }))
    }

    /// Reads what follows `opcode`, in which no other instruction may start.
    fn lone_statement(&mut self, opcode: &[u8]) -> Result<Statement<'a>> {
        let statement = self.statement()?;
        match second_instruction(opcode, statement.rest) {
            None => Ok(statement),
            Some(at) => Err(self.two_statements(at)),
        }
    }

    fn no_terminator(&self, at: usize) -> Error {
        self.malformed(at, "this block ends without a terminator")
    }

    fn unknown_opcode(&self, opcode: &[u8], at: usize) -> Error {
        if matches!(opcode, b"" | b"define" | b"declare") || self.cursor.byte().is_none() {
            return self.unexpected(at, "an instruction or `}`");
        }
        rules::unknown(&format!("instruction or terminator `{}`", excerpt(opcode)))
            .at(self.source.position(at as u32))
    }
}
