//! What the words and operators of C tell about the code that they become.

use std::ops::Range;

use super::statements::Statements;

/// The words that can stand before `(` and call nothing.
const KEYWORDS: &str = "if else while for do switch case return goto sizeof alignof _Alignof \
    __alignof__ alignas _Alignas typeof __typeof__ __typeof decltype __attribute__ __attribute \
    __declspec __extension__ _Static_assert static_assert _Generic _Atomic noexcept throw catch \
    constexpr void char short int long float double signed unsigned bool _Bool const volatile \
    __volatile__ offsetof assert va_start va_arg va_end va_copy";

pub(super) fn is_keyword(word: &[u8]) -> bool {
    KEYWORDS.split(' ').any(|keyword| keyword.as_bytes() == word)
}

pub(super) fn is_assembly(word: &[u8]) -> bool {
    matches!(word, b"asm" | b"__asm" | b"__asm__")
}

/// A function of the compiler. It may become a loop, but jumps nowhere.
pub(super) fn is_built_in(word: &[u8]) -> bool {
    ["__builtin_", "__atomic_", "__sync_"].iter().any(|start| word.starts_with(start.as_bytes()))
}

pub(super) fn is_loop_word(word: &[u8]) -> bool {
    matches!(word, b"for" | b"while" | b"do")
}

pub(super) fn is_jump_word(word: &[u8]) -> bool {
    matches!(word, b"break" | b"continue" | b"goto" | b"return")
}

impl Statements<'_> {
    /// Whether a name with arguments stands at `at`: a call, or the use of a macro.
    pub(super) fn is_call(&self, at: usize) -> bool {
        self.is(at + 1, "(") && self.name(at).is_some_and(|name| !is_keyword(name))
    }

    /// The index past the arguments of a template that start at `at`, if they may.
    pub(super) fn past_angles(&self, mut at: usize) -> Option<usize> {
        /// The most tokens and brackets of such a list.
        const LENGTH: usize = 64;
        let mut depth = 0;
        for _ in 0..LENGTH {
            match self.sign(at) {
                Some(b'<') => depth += 1,
                Some(b'>') if depth == 1 => return Some(at + 1),
                Some(b'>') if depth > 1 => depth -= 1,
                Some(b';' | b')' | b'{' | b'}') => return None,
                _ if depth == 0 => return None,
                _ => {}
            }
            at = self.past_brackets(at);
        }
        None
    }

    /// Whether the brace at `at`, within a function, may open the body of another.
    pub(super) fn is_closure(&self, at: usize) -> bool {
        let is_specifier = |&at: &usize| {
            self.name(at).is_some_and(|name| !matches!(name, b"else" | b"do" | b"try"))
                || self.sign(at).is_some_and(|sign| b"-<>:*&".contains(&sign)) && !self.is(at, ":{")
        };
        let Some(close) = (0..at).rev().take(16).find(|at| !is_specifier(at)) else { return false };
        let Some(before) = self.opener(close).and_then(|open| open.checked_sub(1)) else {
            return false;
        };
        self.is(at, "{")
            && match self.sign(close) {
                Some(b']') => self.name(before).is_none_or(|name| name == b"return"),
                Some(b')') => {
                    self.is(before, "]")
                        || self.follows(before, "(") && self.is(before, ")")
                        || self.is_call(before) && !self.is_start(before)
                }
                _ => false,
            }
    }

    /// Whether what ends at `at` is called, and is a member or an expression.
    pub(super) fn is_indirect_call(&self, at: usize) -> bool {
        let is_type =
            || self.follows(at, "*") || self.name(at.wrapping_sub(1)).is_some_and(is_keyword);
        self.is_call(at) && self.is_member(at)
            || self.is(at, "](")
            || self.is(at, ")(") && !self.is_start(at + 1) && !is_type()
    }

    /// Whether the `=` of a plain assignment stands at `at`.
    pub(super) fn is_assignment(&self, at: usize) -> bool {
        let before = at.checked_sub(1).and_then(|before| self.sign(before));
        self.is(at, "=") && !self.is(at + 1, "=") && before.is_none_or(|sign| b")]".contains(&sign))
    }

    /// Whether an operator at `at` changes its operand by a step: `++`, `-=`, `>>=` and the like.
    pub(super) fn is_step(&self, at: usize) -> bool {
        ["++", "--", "+=", "-=", "*=", "/=", "<<=", ">>="].iter().any(|step| self.is(at, step))
    }

    /// Whether the compiler may make a loop of its own within `tokens`: to copy or clear a
    /// structure that is assigned or passed, or in place of a function such as `memcpy`.
    pub(super) fn may_copy(&self, mut tokens: Range<usize>) -> bool {
        tokens.any(|at| self.is_call(at) || self.is_assignment(at) && !self.is_number(at + 1))
    }

    /// Whether the expression from `start` on is sure to be no structure.
    fn is_number(&self, start: usize) -> bool {
        let mut at = start;
        loop {
            match self.sign(at) {
                _ if at >= self.len() => return false,
                Some(b';' | b',' | b')' | b'?' | b'{') => return false,
                Some(b'-') if self.is(at + 1, ">") => at += 1,
                Some(b'+' | b'-') if self.is_step(at) => at += 1,
                Some(b'*') if at == start || self.follows(at, ")") || self.follows(at, "*") => {}
                Some(b'(' | b'[' | b'.') => {}
                // An operator, unless it is part of the condition of `?`.
                Some(_) => return !(at..self.past_statement(at)).any(|at| self.is(at, "?")),
                None if at == start && self.name(at).is_none() => {
                    return matches!(self.sign(at + 1), None | Some(b';' | b',' | b')'))
                        || self.is_number(at + 1);
                }
                None => {}
            }
            at = self.past_brackets(at);
        }
    }
}
