//! C source as tokens, as far as finding pragmas and loops needs it. Macros are not expanded.

use memchr::{memchr_iter, memmem};

/// A line and a column, both counted from 1.
pub(crate) type Spot = (u32, u32);

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind<'a> {
    /// A name, keyword or number.
    Word(&'a [u8]),
    Sign(u8),
    /// A string or character, with its quotes.
    Literal(&'a [u8]),
    /// The text of a `_Pragma` or a `#pragma`.
    Pragma(String),
    /// A macro's name, and the tokens that follow it.
    Define(Box<Token<'a>>, Vec<Token<'a>>),
    Undefine(&'a [u8]),
    /// The path in an `#include`.
    Include(String),
    /// `#if`, `#ifdef` or `#ifndef`, with the names in its condition.
    If(Vec<&'a [u8]>),
    /// `#elif` and its kin.
    ElseIf,
    Else,
    EndIf,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind<'a>,
    pub(super) spot: Spot,
}

impl<'a> Token<'a> {
    /// Whether it is neither a pragma nor a directive.
    pub(super) fn is_code(&self) -> bool {
        matches!(self.kind, Kind::Word(_) | Kind::Sign(_) | Kind::Literal(_))
    }

    /// A name or a keyword.
    pub(super) fn name(&self) -> Option<&'a [u8]> {
        match self.kind {
            Kind::Word(word) if !word[0].is_ascii_digit() => Some(word),
            _ => None,
        }
    }
}

pub(super) fn tokens(text: &[u8]) -> Vec<Token<'_>> {
    let mut lexer = Lexer { rest: text, spot: (1, 1) };
    let mut tokens = Vec::new();
    while !lexer.rest.is_empty() {
        let mut line = lexer;
        if lexer.next_in_line().is_some_and(|first| first.kind == Kind::Sign(b'#')) {
            let spot = lexer.spot;
            tokens.extend(lexer.directive().map(|kind| Token { kind, spot }));
        } else {
            line.add_line(&mut tokens);
            lexer = line;
        }
        lexer.take(lexer.rest.len().min(1));
    }
    tokens
}

#[derive(Clone, Copy)]
struct Lexer<'a> {
    rest: &'a [u8],
    spot: Spot,
}

impl<'a> Lexer<'a> {
    fn take(&mut self, length: usize) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        self.spot.1 += length as u32;
        for line_feed in memchr_iter(b'\n', taken) {
            self.spot = (self.spot.0 + 1, (length - line_feed) as u32);
        }
        taken
    }

    /// The next token before the end of the line. Comments and backslashes carry a line on.
    fn next_in_line(&mut self) -> Option<Token<'a>> {
        loop {
            let (rest, spot) = (self.rest, self.spot);
            let kind = match *rest {
                [] | [b'\n', ..] => return None,
                [b'"' | b'\'', ..] => Kind::Literal(self.take(literal_length(rest))),
                [first, ..] if is_in_word(first) => Kind::Word(self.take(word_length(rest))),
                [first, ..] => match gap_length(rest) {
                    0 => {
                        self.take(1);
                        Kind::Sign(first)
                    }
                    length => {
                        self.take(length);
                        continue;
                    }
                },
            };
            return Some(Token { kind, spot });
        }
    }

    /// Adds the rest of the line to `tokens`, with each `_Pragma ( "..." )` as one.
    fn add_line(&mut self, tokens: &mut Vec<Token<'a>>) {
        while let Some(mut token) = self.next_in_line() {
            if let [.., keyword, open, string] = &tokens[..]
                && let (Kind::Word(b"_Pragma"), Kind::Sign(b'('), Kind::Sign(b')')) =
                    (&keyword.kind, &open.kind, &token.kind)
                && let Kind::Literal([b'"', text @ .., b'"']) = string.kind
            {
                let kind = Kind::Pragma(String::from_utf8_lossy(text).into_owned());
                token = Token { kind, spot: string.spot };
                tokens.truncate(tokens.len() - 3);
            }
            tokens.push(token);
        }
    }

    /// Reads the rest of a line that starts with `#`.
    fn directive(&mut self) -> Option<Kind<'a>> {
        let Token { kind: keyword, .. } = self.next_in_line()?;
        if keyword == Kind::Word(b"pragma") {
            return Some(Kind::Pragma(self.text_of_line()));
        }
        if keyword == Kind::Word(b"include") {
            let path = self.text_of_line();
            return Some(Kind::Include(path.trim().trim_matches(['"', '<', '>']).to_owned()));
        }
        let mut operands = Vec::new();
        let name = self.next_in_line();
        self.add_line(&mut operands);
        let Kind::Word(keyword) = keyword else { return None };
        match (keyword, name) {
            (b"define", Some(name)) => Some(Kind::Define(Box::new(name), operands)),
            (b"undef", Some(name)) => name.name().map(Kind::Undefine),
            (b"if" | b"ifdef" | b"ifndef", first) => {
                Some(Kind::If(first.iter().chain(&operands).filter_map(Token::name).collect()))
            }
            (b"elif" | b"elifdef" | b"elifndef", _) => Some(Kind::ElseIf),
            (b"else", _) => Some(Kind::Else),
            (b"endif", _) => Some(Kind::EndIf),
            _ => None,
        }
    }

    /// The rest of the line, with a space for each comment.
    fn text_of_line(&mut self) -> String {
        let mut text = Vec::new();
        loop {
            let before = self.spot;
            let Some(Token { kind, spot }) = self.next_in_line() else {
                return String::from_utf8_lossy(&text).into_owned();
            };
            text.extend((spot != before).then_some(b' '));
            match kind {
                Kind::Word(bytes) | Kind::Literal(bytes) => text.extend(bytes),
                Kind::Sign(sign) => text.push(sign),
                _ => {}
            }
        }
    }
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

/// In a number, `'` separates digits.
fn word_length(text: &[u8]) -> usize {
    let is_number = text[0].is_ascii_digit();
    text.iter().take_while(|&&byte| is_in_word(byte) || (is_number && byte == b'\'')).count()
}

/// A literal without its closing quote ends with its line.
fn literal_length(text: &[u8]) -> usize {
    let mut end = 1;
    loop {
        end += match text[end..] {
            [] | [b'\n', ..] => return end,
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', _, ..] => 2,
            [quote, ..] if quote == text[0] => return end + 1,
            _ => 1,
        };
    }
}

/// The length of the comment, blank or escaped line end that `text` starts with, or 0.
fn gap_length(text: &[u8]) -> usize {
    match text {
        [b'\\', b'\n', ..] => 2,
        [b'\\', b'\r', b'\n', ..] => 3,
        [b'/', b'*', inside @ ..] => memmem::find(inside, b"*/").map_or(text.len(), |at| at + 4),
        [b'/', b'/', ..] => {
            let is_end = |&at: &usize| !matches!(text[..at], [.., b'\\'] | [.., b'\\', b'\r']);
            memchr_iter(b'\n', text).find(is_end).unwrap_or(text.len())
        }
        _ => usize::from(!text[0].is_ascii_graphic()),
    }
}
