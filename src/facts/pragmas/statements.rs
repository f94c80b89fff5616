//! Where the statements of C source start and end.
//!
//! `#if` is not evaluated, so the tokens of all its branches follow each other. Where each branch
//! opens a bracket, only the first branch is kept.

use std::ops::Range;

use super::Extent;
use super::tokens::{Kind, Spot, Token};

/// Words, signs and literals. An index past the last stands for the end of the text.
pub(super) struct Statements<'a> {
    pub(super) tokens: Vec<Token<'a>>,
    /// The tokens of the branches that are left out.
    pub(super) dropped: Vec<Token<'a>>,
    /// Whether every bracket has a partner of its own kind.
    pub(super) is_balanced: bool,
    /// For each token, how many `#if` are open.
    conditionals: Vec<u32>,
    /// For each token, the index past its closing bracket, or past itself if it opens none.
    past_brackets: Vec<usize>,
    /// For each token, the innermost bracket around it.
    openers: Vec<Option<usize>>,
    /// For each token, the index past the statement that starts there.
    past_statement: Vec<usize>,
    /// For each token, whether it is the `while` of a `do`.
    is_tail: Vec<bool>,
}

impl<'a> Statements<'a> {
    /// `all` may hold pragmas and directives.
    pub(super) fn new(all: &[Token<'a>]) -> Self {
        let (tokens, conditionals, dropped) = one_version(all);
        let count = tokens.len();
        let mut this = Statements {
            tokens,
            dropped,
            is_balanced: true,
            conditionals,
            past_brackets: (1..=count).collect(),
            openers: Vec::with_capacity(count),
            past_statement: vec![count; count],
            is_tail: vec![false; count + 1],
        };
        this.match_brackets();
        for at in (0..count).rev() {
            this.past_statement[at] = this.find_end(at);
            if this.is_word(at, "do") {
                let tail = this.past_statement(at + 1);
                this.is_tail[tail] = true;
            }
        }
        this
    }

    fn match_brackets(&mut self) {
        let mut open = Vec::new();
        for at in 0..self.len() {
            self.openers.push(open.last().copied());
            match self.sign(at) {
                Some(b'(' | b'{' | b'[') => {
                    self.past_brackets[at] = self.len();
                    open.push(at);
                }
                Some(close @ (b')' | b'}' | b']')) => {
                    let partner = open.pop().inspect(|&open| self.past_brackets[open] = at + 1);
                    self.is_balanced &= matches!(
                        (partner.and_then(|open| self.sign(open)), close),
                        (Some(b'('), b')') | (Some(b'{'), b'}') | (Some(b'['), b']')
                    );
                }
                _ => {}
            }
        }
        self.is_balanced &= open.is_empty();
    }

    pub(super) fn len(&self) -> usize {
        self.tokens.len()
    }

    pub(super) fn sign(&self, at: usize) -> Option<u8> {
        match self.tokens.get(at)?.kind {
            Kind::Sign(sign) => Some(sign),
            _ => None,
        }
    }

    pub(super) fn name(&self, at: usize) -> Option<&'a [u8]> {
        self.tokens.get(at)?.name()
    }

    pub(super) fn is_word(&self, at: usize, word: &str) -> bool {
        self.tokens.get(at).is_some_and(|token| token.kind == Kind::Word(word.as_bytes()))
    }

    /// Whether these signs stand from `at` on.
    pub(super) fn is(&self, at: usize, signs: &str) -> bool {
        signs.bytes().zip(at..).all(|(sign, at)| self.sign(at) == Some(sign))
    }

    /// Whether these signs stand just before `at`.
    pub(super) fn follows(&self, at: usize, signs: &str) -> bool {
        at.checked_sub(signs.len()).is_some_and(|start| self.is(start, signs))
    }

    pub(super) fn is_member(&self, at: usize) -> bool {
        self.follows(at, ".") || self.follows(at, "->")
    }

    pub(super) fn past_brackets(&self, at: usize) -> usize {
        self.past_brackets.get(at).copied().unwrap_or(self.len())
    }

    /// The index past the name at `at` and its arguments, if it has any.
    pub(super) fn past_arguments(&self, at: usize) -> usize {
        if self.is(at + 1, "(") { self.past_brackets(at + 1) } else { at + 1 }
    }

    pub(super) fn opener(&self, at: usize) -> Option<usize> {
        *self.openers.get(at)?
    }

    pub(super) fn past_statement(&self, at: usize) -> usize {
        self.past_statement.get(at).copied().unwrap_or(self.len())
    }

    /// The same, and past the other branches of an `#if` that starts within the statement.
    pub(super) fn past_alternatives(&self, at: usize) -> usize {
        let end = self.past_statement(at);
        let is_deeper = |index: &usize| self.conditionals[*index] > self.conditionals[at];
        (end.max(at + 1) - 1..self.len()).take_while(is_deeper).last().map_or(end, |last| last + 1)
    }

    /// Whether a statement can start at `at`.
    pub(super) fn is_start(&self, at: usize) -> bool {
        let Some(before) = at.checked_sub(1) else { return true };
        let is_guarded = || {
            let keyword = self.opener(before).and_then(|open| open.checked_sub(1));
            keyword.is_some_and(|at| ["if", "for", "while"].iter().any(|it| self.is_word(at, it)))
        };
        self.opener(at).is_none_or(|open| self.is(open, "{"))
            && match self.sign(before) {
                Some(b')') => is_guarded(),
                Some(sign) => b";{}:".contains(&sign),
                None => self.is_word(before, "else") || self.is_word(before, "do"),
            }
    }

    pub(super) fn is_tail(&self, at: usize) -> bool {
        self.is_tail[at]
    }

    /// The name of the label at `at`, if there is one.
    pub(super) fn label(&self, at: usize) -> Option<&'a [u8]> {
        let is_label = self.is(at + 1, ":") && !self.is(at + 2, ":") && self.is_start(at);
        self.name(at).filter(|&name| is_label && name != b"default")
    }

    /// The end of the statement at `at`, from the ends of those that start later.
    fn find_end(&self, at: usize) -> usize {
        match self.tokens[at].kind {
            Kind::Sign(b'{' | b';') => self.past_brackets(at),
            Kind::Sign(b'}') => at,
            Kind::Word(b"do") => self.past_statement(self.past_statement(at + 1)),
            Kind::Word(b"if") => match self.past_statement(self.past_brackets(at + 1)) {
                end if self.is_word(end, "else") => self.past_statement(end + 1),
                end => end,
            },
            _ => self.past_statement(self.past_brackets(at)),
        }
    }

    /// From the first of `tokens`, which must exist, to the last.
    pub(super) fn extent(&self, tokens: Range<usize>) -> Extent {
        let last = tokens.end.clamp(tokens.start + 1, self.len()) - 1;
        self.tokens[tokens.start].spot..=self.tokens[last].spot
    }

    /// The index of the first token from `spot` on.
    pub(super) fn index(&self, spot: Spot) -> usize {
        self.tokens.partition_point(|token| token.spot < spot)
    }
}

/// The code of `all` with how many `#if` are open at each token, and the code that is left out.
fn one_version<'a>(all: &[Token<'a>]) -> (Vec<Token<'a>>, Vec<u32>, Vec<Token<'a>>) {
    /// The branch of an `#if` that is being read.
    struct Branch {
        start: usize,
        balance: isize,
        /// Whether an earlier branch has left brackets open, or closed some.
        is_late: bool,
    }
    let (mut kept, mut depths, mut dropped) = (Vec::new(), Vec::new(), Vec::new());
    let (mut open, mut balance) = (Vec::<Branch>::new(), 0);
    for token in all {
        if matches!(token.kind, Kind::ElseIf | Kind::Else | Kind::EndIf)
            && let Some(branch) = open.pop()
        {
            let is_lopsided = balance != branch.balance;
            if is_lopsided && branch.is_late {
                dropped.extend(kept.drain(branch.start..));
                depths.truncate(branch.start);
                balance = branch.balance;
            }
            if token.kind != Kind::EndIf {
                let is_late = branch.is_late || is_lopsided;
                open.push(Branch { start: kept.len(), balance, is_late });
            }
        }
        match token.kind {
            Kind::If(_) => open.push(Branch { start: kept.len(), balance, is_late: false }),
            Kind::Sign(b'(' | b'{' | b'[') => balance += 1,
            Kind::Sign(b')' | b'}' | b']') => balance -= 1,
            _ => {}
        }
        if token.is_code() {
            kept.push(token.clone());
            depths.push(open.len() as u32);
        }
    }
    (kept, depths, dropped)
}
