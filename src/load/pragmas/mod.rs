//! The flow facts of TACLeBench, which are pragmas in C source, and the loops that they are about.

mod conditions;
mod macros;
mod pragma;
mod statements;
#[cfg(test)]
mod tests;
mod tokens;

use std::ops::RangeInclusive;

use self::conditions::Conditions;
use self::macros::{Loops, Macros};
use self::pragma::Pragma;
use self::statements::Statements;
pub(crate) use self::tokens::Spot;
use self::tokens::{Kind, Token, tokens};
use crate::error::{Error, ErrorKind, Result};

/// A loop statement, or the use of a macro that holds loops.
#[derive(Clone, Debug)]
pub(crate) struct SourceLoop {
    pub(crate) extent: RangeInclusive<Spot>,
    /// The line of its first word.
    pub(crate) line: u32,
    /// What decides whether to go on, unless that is a constant.
    pub(crate) control: Option<RangeInclusive<Spot>>,
    /// How often its body runs at most, for each entry.
    pub(crate) max: Option<u64>,
    /// Whether the body runs once before the first test.
    pub(crate) is_do: bool,
    /// Whether a `goto` in it may form a further cycle.
    pub(crate) jumps_back: bool,
}

/// Counts of markers or functions, each with a factor.
pub(crate) type Sum = Vec<(u64, String)>;

#[derive(Clone, Debug)]
pub(crate) struct Restriction {
    pub(crate) smaller: Sum,
    pub(crate) larger: Sum,
    pub(crate) line: u32,
}

/// What one source file says.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pragmas {
    /// In the order in which they start.
    pub(crate) loops: Vec<SourceLoop>,
    /// Each marker's name, with the statement that it counts.
    pub(crate) markers: Vec<(String, RangeInclusive<Spot>)>,
    /// Not those within an `#if`, which may not have been compiled.
    pub(crate) restrictions: Vec<Restriction>,
    pub(crate) entry_points: Vec<String>,
}

impl Pragmas {
    /// Reads the source `text` of the file `name`.
    pub(crate) fn parse(name: &str, text: &[u8]) -> Result<Self> {
        scan(name, &tokens(text))
    }
}

/// Reads the tokens of the file `name`, or of a macro's body, which holds no further definition.
fn scan(name: &str, tokens: &[Token<'_>]) -> Result<Pragmas> {
    let statements = code_of(tokens);
    let mut found = Pragmas::default();
    let (mut conditions, mut macros) = (Conditions::default(), Macros::default());
    // The index of the next token of code.
    let mut at = 0;
    for token in tokens {
        match &token.kind {
            Kind::Word(word) => {
                let own = statements.loop_at(at, conditions.take_bound());
                found.loops.extend(own.or_else(|| match macros.loops(word) {
                    Loops::None => None,
                    Loops::Bounded(max) => Some(statements.macro_at(at, Some(max))),
                    Loops::Unbounded => Some(statements.macro_at(at, None)),
                }));
                at += 1;
            }
            Kind::Sign(_) | Kind::Literal(_) => {
                conditions.take_bound();
                at += 1;
            }
            Kind::Pragma(text) => {
                let line = token.spot.0;
                let damaged = || unreadable(text).at(format_args!("{name}:{line}"));
                match Pragma::parse(text, line).ok_or_else(damaged)? {
                    Pragma::LoopBound(max) => conditions.add_bound(max),
                    Pragma::Marker(marker) => {
                        let statement = statements.next_statement(at).ok_or_else(damaged)?;
                        found.markers.push((marker, statement));
                    }
                    Pragma::Restrictions(restrictions) if conditions.is_certain() => {
                        found.restrictions.extend(restrictions);
                    }
                    Pragma::EntryPoint => {
                        let function = statements.next_function(at).ok_or_else(damaged)?;
                        found.entry_points.push(String::from_utf8_lossy(function).into_owned());
                    }
                    Pragma::Restrictions(_) | Pragma::Other => {}
                }
            }
            Kind::Define(word, body) => macros.define(word, body, &scan(name, body)?.loops),
            Kind::Undefine(word) if conditions.is_certain() => macros.undefine(word),
            Kind::Undefine(_) => {}
            Kind::If => conditions.start(),
            Kind::ElseIf | Kind::Else => conditions.next_branch(token.kind == Kind::Else),
            Kind::EndIf => conditions.end(),
        }
    }
    Ok(found)
}

/// `tokens` without pragmas and directives.
fn code_of<'a>(tokens: &[Token<'a>]) -> Statements<'a> {
    let is_code =
        |token: &&Token<'_>| matches!(token.kind, Kind::Word(_) | Kind::Sign(_) | Kind::Literal(_));
    Statements::new(tokens.iter().filter(is_code).cloned().collect())
}

fn unreadable(pragma: &str) -> Error {
    Error::new(ErrorKind::Malformed, format!("cannot read the pragma `{}`", pragma.trim()))
        .with_help(
            "write `loopbound min 0 max 8`, `marker NAME` or `flowrestriction 1*f <= 8*NAME`",
        )
}
