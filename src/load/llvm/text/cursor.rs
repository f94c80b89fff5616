//! Tokens, for the few parts of the text that must be read word by word.

use std::borrow::Cow;

use memchr::{memchr, memchr2};

use crate::load::llvm::module::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A keyword, number or bare label.
    Word(&'a [u8]),
    /// A string with its quotes.
    Quoted(&'a [u8]),
    /// What follows `@`, with its quotes if it has any.
    Global(&'a [u8]),
    /// What follows `%`, with its quotes if it has any.
    Local(&'a [u8]),
    Mark(u8),
    /// The end of the text, or a `/` that starts no whole comment. The cursor stays there.
    End,
}

/// A table of the bytes in `members`.
pub(super) const fn byte_set(members: &[u8]) -> [bool; 256] {
    let mut set = [false; 256];
    let mut index = 0;
    while index < members.len() {
        set[members[index] as usize] = true;
        index += 1;
    }
    set
}

pub(super) static IN_WORD: [bool; 256] =
    byte_set(b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.$-");
static IN_GROUP_SYNTAX: [bool; 256] = byte_set(b"()[]{}<>\";/");

/// A position in a text, which it never passes the end of.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub(super) text: &'a [u8],
    pub(super) at: usize,
}

impl<'a> Cursor<'a> {
    /// The same position in the text cut off at `end`.
    pub(super) fn until(self, end: usize) -> Self {
        Cursor { text: &self.text[..end], at: self.at.min(end) }
    }

    pub(super) fn byte(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    /// Moves to the end of the line, for which a lone carriage return is enough.
    pub(super) fn skip_line(&mut self) {
        let rest = &self.text[self.at..];
        self.at += memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
    }

    /// Moves past white space and comments, and returns the byte after them.
    #[inline(always)]
    pub(super) fn peek(&mut self) -> Option<u8> {
        loop {
            match self.byte()? {
                b' ' | b'\t' | b'\r' | b'\n' => self.at += 1,
                b';' => self.skip_line(),
                b'/' if self.skip_block_comment() => {}
                byte => return Some(byte),
            }
        }
    }

    #[cold]
    pub(super) fn skip_block_comment(&mut self) -> bool {
        let inside = self.text[self.at..].strip_prefix(b"/*");
        let length = inside.and_then(|inside| memchr::memmem::find(inside, b"*/"));
        self.at += length.map_or(0, |length| length + 4);
        length.is_some()
    }

    /// Moves past `mark` if it comes next.
    #[inline(always)]
    pub(super) fn eat(&mut self, mark: u8) -> bool {
        let found = self.peek() == Some(mark);
        self.at += usize::from(found);
        found
    }

    /// The word that starts right here, which may be empty.
    #[inline(always)]
    pub(super) fn word(&mut self) -> &'a [u8] {
        let rest = &self.text[self.at..];
        let length = rest.iter().position(|&b| !IN_WORD[usize::from(b)]).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// The same, without moving past it.
    pub(super) fn next_word(mut self) -> &'a [u8] {
        self.word()
    }

    /// The word or string that starts right here.
    #[inline(always)]
    pub(super) fn name(&mut self) -> &'a [u8] {
        if self.byte() != Some(b'"') {
            return self.word();
        }
        let rest = &self.text[self.at..];
        let length = memchr(b'"', &rest[1..]).map_or(rest.len(), |inside| inside + 2);
        self.at += length;
        &rest[..length]
    }

    #[inline(always)]
    pub(super) fn token(&mut self) -> Token<'a> {
        let Some(first) = self.peek().filter(|&byte| byte != b'/') else { return Token::End };
        if IN_WORD[usize::from(first)] {
            return Token::Word(self.word());
        }
        if first == b'"' {
            return Token::Quoted(self.name());
        }
        self.at += 1;
        match first {
            b'@' => Token::Global(self.name()),
            b'%' => Token::Local(self.name()),
            _ => Token::Mark(first),
        }
    }

    /// The next token, where an opening bracket stands for all up to its partner.
    #[inline(always)]
    pub(super) fn item(&mut self) -> Token<'a> {
        let token = self.token();
        if let Token::Mark(b'(' | b'[' | b'{' | b'<') = token {
            self.close_group();
        }
        token
    }

    /// Moves past the bracket that closes the one already open.
    pub(super) fn close_group(&mut self) {
        let mut depth = 1;
        while depth > 0 {
            let rest = &self.text[self.at..];
            let plain = rest.iter().position(|&b| IN_GROUP_SYNTAX[usize::from(b)]);
            self.at += plain.unwrap_or(rest.len());
            match self.token() {
                Token::Mark(b'(' | b'[' | b'{' | b'<') => depth += 1,
                Token::Mark(b')' | b']' | b'}' | b'>') => depth -= 1,
                Token::End => return,
                _ => {}
            }
        }
    }
}

/// The value of a word of decimal digits.
#[inline(always)]
pub(super) fn number(word: &[u8]) -> Option<u32> {
    if word.is_empty() {
        return None;
    }
    word.iter().try_fold(0u32, |value, byte| {
        let digit = byte.is_ascii_digit().then(|| u32::from(byte - b'0'))?;
        value.checked_mul(10)?.checked_add(digit)
    })
}

/// A name or string without its quotes and escapes.
pub(super) fn unquote(raw: &[u8]) -> Name<'_> {
    let Some(inside) = raw.strip_prefix(b"\"") else { return Cow::Borrowed(raw) };
    let mut rest = inside.strip_suffix(b"\"").unwrap_or(inside);
    if memchr(b'\\', rest).is_none() {
        return Cow::Borrowed(rest);
    }
    let hex = |digit: u8| char::from(digit).to_digit(16).map_or(0, |value| value as u8);
    let mut bytes = Vec::with_capacity(rest.len());
    loop {
        let (byte, length) = match *rest {
            [] => return Cow::Owned(bytes),
            [b'\\', b'\\', ..] => (b'\\', 2),
            [b'\\', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
                (hex(high) << 4 | hex(low), 3)
            }
            [byte, ..] => (byte, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
}

/// The start of a piece of input, fit for a message.
pub(super) fn excerpt(raw: &[u8]) -> String {
    let line = raw.split(|&byte| byte == b'\n').next().unwrap_or(raw).trim_ascii_end();
    let text = String::from_utf8_lossy(&line[..line.len().min(80)]);
    text.replace(char::is_control, "?")
}
