//! Finds the end of an instruction or declaration, and the symbols in it, without tokenising it.

use super::Reader;
use super::cursor::{Cursor, Token, byte_set, number};
use crate::error::Result;

static NOTABLE: [bool; 256] = byte_set(b"\n;/\"@!=()[]{}");

/// What one pass over a statement found. The positions of its `@`s are in [`Reader::mentions`].
pub(super) struct Statement<'a> {
    /// From where the pass began to the end of the statement.
    pub(super) rest: Cursor<'a>,
    /// The number of its `!dbg` node.
    pub(super) location: Option<u32>,
}

impl<'a> Reader<'a> {
    /// The rest of a statement outside all functions, in which no other may start.
    ///
    /// Those that start with `NAME =` are found by [`Reader::statement`].
    pub(super) fn top_level_statement(&mut self) -> Result<Cursor<'a>> {
        let rest = self.statement()?.rest;
        let mut items = rest;
        loop {
            match items.item() {
                Token::End => return Ok(rest),
                Token::Mark(b'!') => drop(items.word()),
                Token::Word(b"define" | b"declare" | b"module") if items.byte() != Some(b':') => {
                    return Err(self.two_statements(items.at));
                }
                _ => {}
            }
        }
    }

    /// Moves to the end of the statement that the cursor is in.
    ///
    /// That is the end of the line, unless a bracket is open or the next line plainly goes on.
    pub(super) fn statement(&mut self) -> Result<Statement<'a>> {
        let start = self.cursor;
        let mut cursor = start;
        let mut depth = 0usize;
        let mut location = None;
        self.mentions.clear();
        loop {
            cursor.at += plain_length(&cursor.text[cursor.at..]);
            match cursor.byte() {
                None if depth > 0 => return Err(self.cut_short(start.at, "inside brackets")),
                None => break,
                Some(b'\n' | b';') => {
                    let is_unfinished = depth > 0 || ends_in_comma(cursor, start.at);
                    let mut next = cursor;
                    next.peek();
                    if !is_unfinished && !goes_on(next) {
                        break;
                    }
                    if next.byte().is_none() {
                        return Err(self.cut_short(start.at, "inside a statement"));
                    }
                    cursor = next;
                }
                Some(b'/') => {
                    if !cursor.skip_block_comment() {
                        return Err(self.unexpected(cursor.at, "a comment with its end"));
                    }
                }
                Some(b'"') => {
                    if !matches!(cursor.name(), [_, .., b'"']) {
                        return Err(self.cut_short(start.at, "inside a string"));
                    }
                }
                Some(b'@') => {
                    self.mentions.push(cursor.at);
                    cursor.at += 1;
                }
                Some(b'!') => {
                    cursor.at += 1;
                    let mut word = cursor.word();
                    if word == b"dbg" && cursor.eat(b'!') {
                        word = cursor.word();
                        location = number(word);
                    }
                    self.last_node = self.last_node.max(number(word).map(|n| (n, start.at)));
                }
                Some(b'=') if depth == 0 && !follows_string(cursor) => {
                    return Err(self.two_statements(cursor.at));
                }
                Some(b'(' | b'[' | b'{') => {
                    depth += 1;
                    cursor.at += 1;
                }
                Some(b'}') if depth == 0 => break,
                Some(b')' | b']') if depth == 0 => {
                    return Err(self.malformed(cursor.at, "this bracket closes nothing"));
                }
                Some(byte) => {
                    depth -= usize::from(byte != b'=');
                    cursor.at += 1;
                }
            }
        }
        self.cursor = cursor;
        Ok(Statement { rest: start.until(cursor.at), location })
    }
}

/// How many bytes at the start of `text` are of no note.
#[inline]
fn plain_length(text: &[u8]) -> usize {
    let notable = |byte: &u8| NOTABLE[usize::from(*byte)];
    let (chunks, tail) = text.as_chunks::<8>();
    for (index, chunk) in chunks.iter().enumerate() {
        let mask = chunk.iter().rev().fold(0u32, |mask, byte| mask * 2 + u32::from(notable(byte)));
        if mask != 0 {
            return index * 8 + mask.trailing_zeros() as usize;
        }
    }
    chunks.len() * 8 + tail.iter().position(notable).unwrap_or(tail.len())
}

fn ends_in_comma(end: Cursor<'_>, start: usize) -> bool {
    end.text[start..end.at].trim_ascii_end().ends_with(b",")
}

/// Whether the cursor is at the `=` of an attribute `"key"="value"`.
fn follows_string(cursor: Cursor<'_>) -> bool {
    cursor.text[..cursor.at].trim_ascii_end().ends_with(b"\"")
        && cursor.text[cursor.at + 1..].trim_ascii_start().starts_with(b"\"")
}

/// Whether a line that starts at `line` can only be the rest of the statement before it.
#[inline]
fn goes_on(mut line: Cursor<'_>) -> bool {
    match line.byte() {
        Some(b',' | b'[' | b'(' | b'{' | b'<') => true,
        Some(b'#') => line.text.get(line.at + 1).is_some_and(u8::is_ascii_digit),
        Some(b't' | b'u' | b'c' | b'f' | b'l') => {
            matches!(line.word(), b"to" | b"unwind" | b"catch" | b"cleanup" | b"filter" | b"label")
                && line.byte() != Some(b':')
        }
        _ => false,
    }
}
