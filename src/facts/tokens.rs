//! The tokens of a `.ff` file.

use std::fmt;

use super::{malformed, parse_number};
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    Word(&'a str),
    /// What stands between double quotes.
    Text(&'a str),
    Number(u64),
    Sign(char),
    End,
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Token::Word(word) => write!(f, "`{word}`"),
            Token::Text(text) => write!(f, "\"{text}\""),
            Token::Number(_) => f.write_str("a number"),
            Token::Sign(sign) => write!(f, "`{}`", sign.escape_debug()),
            Token::End => f.write_str("the end of the file"),
        }
    }
}

#[derive(Clone)]
pub(super) struct Tokens<'a> {
    rest: &'a str,
    /// The line of the last token taken.
    pub(super) line: usize,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Tokens { rest: text, line: 1 }
    }

    pub(super) fn next(&mut self) -> Result<Token<'a>> {
        let line = self.line;
        self.skip_comments()?;
        let length = |is_part: fn(char) -> bool| {
            self.rest.find(|character| !is_part(character)).unwrap_or(self.rest.len())
        };
        Ok(match self.rest.chars().next() {
            None => {
                self.line = line;
                Token::End
            }
            Some('"') => match self.rest[1..].find(['"', '\n']) {
                Some(end) if self.rest[1 + end..].starts_with('"') => {
                    Token::Text(&self.take(end + 2)[1..=end])
                }
                _ => return Err(malformed("the closing `\"` is missing")),
            },
            Some('0'..='9') => {
                Token::Number(parse_number(self.take(length(|c| c.is_ascii_alphanumeric())))?)
            }
            Some('a'..='z' | 'A'..='Z' | '_') => {
                Token::Word(self.take(length(|c| c.is_ascii_alphanumeric() || "_-".contains(c))))
            }
            Some(sign) => {
                self.take(sign.len_utf8());
                Token::Sign(sign)
            }
        })
    }

    /// Takes the next token if it is `wanted`.
    pub(super) fn eat(&mut self, wanted: Token<'_>) -> bool {
        let mut ahead = self.clone();
        let is_next = ahead.next().is_ok_and(|token| token == wanted);
        if is_next {
            *self = ahead;
        }
        is_next
    }

    fn skip_comments(&mut self) -> Result<()> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            if self.rest.starts_with("//") || self.rest.starts_with('#') {
                self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                let end = comment.find("*/").ok_or_else(|| malformed("this comment has no end"))?;
                self.take(end + 4);
            } else {
                return Ok(());
            }
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
    }
}
