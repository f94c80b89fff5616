//! The parts of a loop statement, and whether it counts its rounds.

use std::ops::Range;

use super::statements::Statements;
use super::tokens::{Kind, Token};

/// A loop statement, by the indices of its tokens.
pub(super) struct Header {
    pub(super) tokens: Range<usize>,
    /// From `for` or `while` to the closing parenthesis.
    pub(super) control: Range<usize>,
    /// The expression that decides whether to go on. Empty if that is a constant.
    pub(super) test: Range<usize>,
    /// The third part of a `for`.
    pub(super) step: Range<usize>,
    pub(super) body: Range<usize>,
    pub(super) is_do: bool,
}

/// The loop statement that starts at `at`, if one does and it can repeat.
pub(super) fn header(code: &Statements<'_>, at: usize) -> Option<Header> {
    let (is_do, keyword) = match code.tokens[at].kind {
        Kind::Word(b"do") => (true, code.past_statement(at + 1).min(code.len())),
        Kind::Word(b"for" | b"while") if !code.is_tail(at) => (false, at),
        _ => return None,
    };
    let past_control = code.past_arguments(keyword).min(code.len());
    let inside =
        (keyword + 2).min(past_control)..(past_control - 1).max(keyword + 2).min(past_control);
    let (mut test, mut step) = (inside.clone(), inside.end..inside.end);
    let second = code.past_statement(inside.start);
    let third = code.past_statement(second);
    if code.is_word(keyword, "for") && second < third && third <= inside.end {
        (test, step) = (second..third - 1, third..inside.end);
    }
    if let [Token { kind: Kind::Word(word), .. }] = code.tokens[test.clone()] {
        let digits = word.iter().take_while(|byte| !b"uUlL".contains(byte)).count();
        match if word[0].is_ascii_digit() { &word[..digits] } else { word } {
            b"0" | b"false" | b"FALSE" => return None,
            b"1" | b"true" | b"TRUE" => test.end = test.start,
            _ => {}
        }
    }
    let end = code.past_alternatives(at).max(past_control);
    let body = if is_do { at + 1..keyword } else { past_control..end };
    Some(Header { tokens: at..end, control: keyword..past_control, test, step, body, is_do })
}

impl Header {
    pub(super) fn has_start(&self, code: &Statements<'_>) -> bool {
        code.is_word(self.control.start, "for") && !code.is(self.control.start + 2, ";")
    }

    /// The variables that the loop steps in each round and then tests, as in `i < n; i++`.
    ///
    /// Unless the body writes it too, a compiler cannot know the outcome of such a test on some
    /// path through the loop, and so cannot leave it out there.
    pub(super) fn counters<'a>(&self, code: &Statements<'a>) -> Vec<&'a [u8]> {
        if self.test.clone().any(|at| code.is(at, "||") || code.is(at, "?")) {
            return Vec::new();
        }
        let variable = |at: usize| {
            let start = if code.follows(at, "++") || code.follows(at, "--") { at - 2 } else { at };
            let is_part = code.is_member(at)
                || code.follows(start, "[")
                || code.follows(start, "*") && code.name(start.wrapping_sub(2)).is_none()
                || ["[", ".", "->", "("].iter().any(|sign| code.is(at + 1, sign));
            code.name(at).filter(|_| !is_part)
        };
        let is_stepped = |&at: &usize| {
            let is_recomputed = code.is_assignment(at + 1) && code.name(at + 2) == code.name(at);
            code.is_step(at + 1)
                || code.follows(at, "++")
                || code.follows(at, "--")
                || is_recomputed
        };
        let stepped = self.test.clone().chain(self.step.clone()).filter(is_stepped);
        let is_tested = |name: &&[u8]| self.test.clone().any(|at| variable(at) == Some(name));
        stepped.filter_map(variable).filter(is_tested).collect()
    }
}

/// Whether the name at `at` is given a value there, or has its address taken.
pub(super) fn is_written(code: &Statements<'_>, at: usize) -> bool {
    let is_address = code.follows(at, "&")
        && at
            .checked_sub(2)
            .and_then(|at| code.sign(at))
            .is_some_and(|sign| b"(,=".contains(&sign));
    is_address
        || code.follows(at, "++")
        || code.follows(at, "--")
        || code.is_step(at + 1)
        || code.is_assignment(at + 1)
        || ["&=", "|=", "^=", "%="].iter().any(|sign| code.is(at + 1, sign))
}
