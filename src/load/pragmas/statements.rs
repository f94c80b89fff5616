//! Where the statements of C source start and end.

use std::ops::{Range, RangeInclusive};

use rustc_hash::FxHashSet;

use super::SourceLoop;
use super::tokens::{Kind, Spot, Token};

/// Words, signs and literals. An index past the last stands for the end of the text.
pub(super) struct Statements<'a> {
    tokens: Vec<Token<'a>>,
    /// For each token, the index past its closing bracket, or past itself if it opens none.
    past_brackets: Vec<usize>,
    /// For each token, the index past the statement that starts there.
    past_statement: Vec<usize>,
    /// For each token, whether it is the `while` of a `do`.
    is_tail: Vec<bool>,
    /// The `goto`s that may lead back, in order.
    back_jumps: Vec<usize>,
}

impl<'a> Statements<'a> {
    pub(super) fn new(tokens: Vec<Token<'a>>) -> Self {
        let count = tokens.len();
        let mut this = Statements {
            past_brackets: match_brackets(&tokens),
            past_statement: vec![count; count],
            is_tail: vec![false; count + 1],
            back_jumps: back_jumps(&tokens),
            tokens,
        };
        for at in (0..count).rev() {
            this.past_statement[at] = this.find_end(at);
            if this.is(at, Kind::Word(b"do")) {
                let tail = this.past_statement(at + 1);
                this.is_tail[tail] = true;
            }
        }
        this
    }

    fn is(&self, at: usize, kind: Kind<'_>) -> bool {
        self.tokens.get(at).is_some_and(|token| token.kind == kind)
    }

    fn past_brackets(&self, at: usize) -> usize {
        self.past_brackets.get(at).copied().unwrap_or(self.tokens.len())
    }

    fn past_statement(&self, at: usize) -> usize {
        self.past_statement.get(at).copied().unwrap_or(self.tokens.len())
    }

    /// The end of the statement at `at`, from the ends of those that start later.
    fn find_end(&self, at: usize) -> usize {
        match self.tokens[at].kind {
            Kind::Sign(b'{' | b';') => self.past_brackets(at),
            Kind::Sign(b'}') => at,
            Kind::Word(b"do") => self.past_statement(self.past_statement(at + 1)),
            Kind::Word(b"if") => match self.past_statement(self.past_brackets(at + 1)) {
                end if self.is(end, Kind::Word(b"else")) => self.past_statement(end + 1),
                end => end,
            },
            _ => self.past_statement(self.past_brackets(at)),
        }
    }

    /// From the first of `tokens`, which must exist, to the last.
    fn span(&self, tokens: Range<usize>) -> RangeInclusive<Spot> {
        let last = tokens.end.max(tokens.start + 1) - 1;
        self.tokens[tokens.start].spot..=self.tokens[last].spot
    }

    /// The loop statement that starts at `at`, if one does and it can repeat.
    pub(super) fn loop_at(&self, at: usize, max: Option<u64>) -> Option<SourceLoop> {
        let (is_do, keyword) = match self.tokens[at].kind {
            Kind::Word(b"do") => (true, self.past_statement(at + 1)),
            Kind::Word(b"for" | b"while") if !self.is_tail[at] => (false, at),
            _ => return None,
        };
        let past_test = self.past_brackets(keyword + 1);
        let is_constant = match self.tokens.get(keyword + 2..past_test - 1)? {
            [Token { kind: Kind::Word(b"0" | b"false"), .. }] => return None,
            [Token { kind: Kind::Word(b"1" | b"true"), .. }] => true,
            // The test of a `for` is empty if it follows the first `;` with another.
            _ => {
                let test = self.past_statement(keyword + 2);
                test < past_test && self.is(test, Kind::Sign(b';'))
            }
        };
        let end = self.past_statement(past_test);
        let next_jump = self.back_jumps.get(self.back_jumps.partition_point(|&jump| jump < at));
        // A compiler may give an instruction of the loop the place of a `case` that leads into it.
        let case = at.checked_sub(3).filter(|&case| {
            self.is(case, Kind::Word(b"case")) && self.is(case + 2, Kind::Sign(b':'))
        });
        Some(SourceLoop {
            extent: self.span(case.unwrap_or(at)..end),
            line: self.tokens[at].spot.0,
            control: (!is_constant).then(|| self.span(keyword..past_test)),
            max,
            is_do,
            jumps_back: next_jump.is_some_and(|&jump| jump < end),
        })
    }

    /// The use of a macro at `at`, as a loop whose body runs at most `max` times.
    pub(super) fn macro_at(&self, at: usize, max: Option<u64>) -> SourceLoop {
        let has_arguments = self.is(at + 1, Kind::Sign(b'('));
        let end = if has_arguments { self.past_brackets(at + 1) } else { at + 1 };
        SourceLoop {
            extent: self.span(at..end),
            line: self.tokens[at].spot.0,
            control: None,
            max,
            is_do: false,
            jumps_back: false,
        }
    }

    /// The first statement from `at` on that is not empty, without its `case` labels.
    pub(super) fn next_statement(&self, mut at: usize) -> Option<RangeInclusive<Spot>> {
        loop {
            at += match self.tokens.get(at)?.kind {
                Kind::Sign(b'}' | b';') => 1,
                Kind::Word(b"case" | b"default") => {
                    self.tokens[at..].iter().position(|token| token.kind == Kind::Sign(b':'))? + 1
                }
                _ => return Some(self.span(at..self.past_statement(at))),
            };
        }
    }

    /// The name of the function whose declaration goes on at `at`.
    pub(super) fn next_function(&self, at: usize) -> Option<&'a [u8]> {
        let pair = self.tokens[at..].windows(2).find(|pair| pair[1].kind == Kind::Sign(b'('))?;
        let Kind::Word(name) = pair[0].kind else { return None };
        Some(name)
    }
}

fn match_brackets(tokens: &[Token<'_>]) -> Vec<usize> {
    let mut past: Vec<_> = (1..=tokens.len()).collect();
    let mut open = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        match token.kind {
            Kind::Sign(b'(' | b'{' | b'[') => {
                past[at] = tokens.len();
                open.push(at);
            }
            Kind::Sign(b')' | b'}' | b']') => {
                if let Some(partner) = open.pop() {
                    past[partner] = at + 1;
                }
            }
            _ => {}
        }
    }
    past
}

/// Each `goto` that is computed, or whose label stands before it in its function.
///
/// Such a jump may enter a loop anew, and a compiler may merge it with the loop's own way back.
fn back_jumps(tokens: &[Token<'_>]) -> Vec<usize> {
    let (mut jumps, mut labels, mut depth) = (Vec::new(), FxHashSet::default(), 0usize);
    for (at, pair) in tokens.windows(2).enumerate() {
        match (&pair[0].kind, &pair[1].kind) {
            (Kind::Word(b"goto"), Kind::Word(label)) if !labels.contains(label) => {}
            (Kind::Word(b"goto"), _) => jumps.push(at),
            (Kind::Word(label), Kind::Sign(b':')) => _ = labels.insert(*label),
            (Kind::Sign(b'{'), _) => depth += 1,
            (Kind::Sign(b'}'), _) if depth == 1 => (labels, depth) = (FxHashSet::default(), 0),
            (Kind::Sign(b'}'), _) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    jumps
}
