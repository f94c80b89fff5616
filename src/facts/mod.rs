//! Flow facts: what the user knows of control flow, in OTAWA's text and XML formats.

mod ff;
mod ffx;
pub(crate) mod pragmas;
#[cfg(test)]
mod tests;
mod tokens;

use std::path::PathBuf;

use crate::error::{Error, ErrorKind, Result};
use crate::support::input::Input;

/// The facts of all files, in the order in which they were given.
#[derive(Clone, Debug, Default)]
pub(crate) struct Facts {
    pub(crate) all: Vec<Fact>,
    /// Apart from those, the loop bounds that hold only for some callers, iterations or scenarios.
    pub(crate) partial: Vec<Fact>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fact {
    pub(crate) at: Position,
    pub(crate) claim: Claim,
    /// Where the fact is stated, as `file:line`.
    pub(crate) origin: String,
}

/// A place in the code.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Position {
    Address(u64),
    Symbol { name: String, offset: i64 },
    Source { file: String, line: u32 },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    /// The jump here goes to one of these. There is at least one.
    Branches(Vec<Position>),
    /// The call here goes to one of these. There is at least one.
    Calls(Vec<Position>),
    /// The function that starts here never returns.
    NoReturn,
    /// Calls to the function that starts here do nothing.
    NoCall,
    /// The instruction here is a return.
    Return,
    /// The instruction here only goes on to the next one.
    IgnoreControl,
    /// The conditional branch here is always taken.
    IgnoreFallThrough,
    /// A function is entered at most `max` times for each call from outside its recursion.
    Recursion { max: Option<u64> },
    /// How often the loop with its header here goes back to it, for each entry and in the whole run.
    Loop { max: Option<u64>, total: Option<u64> },
    /// The variable here, or an argument of the function here, is always from `low` to `high`.
    Range { of: Holder, low: i128, high: i128 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Holder {
    Variable {
        bytes: Option<u8>,
    },
    /// Counted from 1.
    Argument(u8),
}

impl Facts {
    fn add(&mut self, fact: Fact, is_partial: bool) {
        if is_partial { &mut self.partial } else { &mut self.all }.push(fact);
    }

    /// Reads the files at `paths`, whose formats are told apart by content.
    pub(crate) fn read(paths: &[PathBuf]) -> Result<Facts> {
        let mut facts = Facts::default();
        for path in paths {
            parse(&Input::read(path)?, &mut facts)?;
        }
        Ok(facts)
    }

    /// The facts for every context, and then the others.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Fact> {
        self.all.iter().chain(&self.partial)
    }

    /// The facts that change control flow.
    pub(crate) fn on_control_flow(&self) -> impl Iterator<Item = &Fact> {
        self.all.iter().filter(|it| {
            !matches!(it.claim, Claim::Loop { .. } | Claim::Recursion { .. } | Claim::Range { .. })
        })
    }

    /// The facts about the ranges of variables and arguments.
    pub(crate) fn on_values(&self) -> impl Iterator<Item = &Fact> {
        self.all.iter().filter(|it| matches!(it.claim, Claim::Range { .. }))
    }
}

fn parse(input: &Input, facts: &mut Facts) -> Result<()> {
    if input.bytes.contains(&0) {
        return Err(malformed("this is a binary file, not flow facts").at(&input.name));
    }
    // Comments may be in any code page. A damaged name fails when it is looked up.
    let text = String::from_utf8_lossy(&input.bytes);
    if text.trim_start().starts_with('<') {
        ffx::parse(&input.name, &text, facts)
    } else {
        ff::parse(&input.name, &text, facts)
    }
}

/// A number as in C: decimal, or hexadecimal after `0x`, binary after `0b`, octal after `0`.
fn parse_number(text: &str) -> Result<u64> {
    let (digits, radix) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&text[2..], 16),
        [b'0', b'b' | b'B', ..] => (&text[2..], 2),
        [b'0', _, ..] => (&text[1..], 8),
        _ => (text, 10),
    };
    u64::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+')).ok_or_else(|| {
        malformed(format!("`{text}` is not a number from 0 to 2^64 - 1"))
            .with_help("write hexadecimal with 0x; a number that starts with 0 is octal")
    })
}

fn offset_of(magnitude: u64, is_negative: bool) -> Result<i64> {
    let offset = i64::try_from(magnitude)
        .map_err(|_| malformed(format!("the offset {magnitude:#x} is too large")))?;
    Ok(if is_negative { -offset } else { offset })
}

fn source_position(file: &str, line: u64) -> Result<Position> {
    match u32::try_from(line) {
        Ok(line @ 1..) => Ok(Position::Source { file: file.to_owned(), line }),
        _ => Err(malformed(format!("a source file has no line {line}"))),
    }
}

fn malformed(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Malformed, message)
}

fn no_targets(statement: &str) -> Error {
    malformed(format!("the targets of this `{statement}` are not filled in"))
        .with_help("list them, or remove the fact to have them worked out")
}

fn not_modelled(statement: &str, help: &str) -> Error {
    let message = format!("`{statement}` changes control flow in a way that is not supported");
    Error::new(ErrorKind::Unsupported, message).with_help(help)
}

const WITHOUT_NOBLOCK: &str = "remove it: verdicts then cover the paths through that block too";
