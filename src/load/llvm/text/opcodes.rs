//! The opcodes, and the search for one that shares its line with another and so would be missed.

use super::cursor::{Cursor, IN_WORD, Token};
use super::types;

macro_rules! words {
    ($(#[$doc:meta])* $visibility:vis fn $test:ident, const $list:ident: $($word:literal)*) => {
        const $list: &[&[u8]] = &[$($word),*];

        $(#[$doc])*
        $visibility fn $test(word: &[u8]) -> bool {
            matches!(word, $($word)|*)
        }
    };
}

words! {
    /// Whether `word` is an opcode that yields a value and has no bearing on control flow.
    pub(super) fn computes, const COMPUTING:
    b"load" b"getelementptr" b"alloca" b"icmp" b"fcmp" b"phi" b"select" b"add" b"sub" b"mul" b"udiv"
    b"sdiv" b"urem" b"srem" b"fneg" b"fadd" b"fsub" b"fmul" b"fdiv" b"frem" b"shl" b"lshr" b"ashr"
    b"and" b"or" b"xor" b"trunc" b"zext" b"sext" b"fptrunc" b"fpext" b"fptoui" b"fptosi" b"uitofp"
    b"sitofp" b"ptrtoint" b"ptrtoaddr" b"inttoptr" b"bitcast" b"addrspacecast" b"extractelement"
    b"insertelement" b"shufflevector" b"extractvalue" b"insertvalue" b"cmpxchg" b"atomicrmw"
    b"freeze" b"va_arg" b"catchpad"
}

words! {
    /// Whether `word` is any other opcode.
    fn acts, const ACTING:
    b"store" b"fence" b"br" b"switch" b"indirectbr" b"call" b"invoke" b"callbr" b"ret"
    b"unreachable" b"resume" b"catchswitch" b"catchret" b"cleanupret" b"landingpad" b"cleanuppad"
}

/// The filter looks at five bytes: the one before a word, and the first four from its start.
const WINDOW: usize = 5;
/// It keeps this many sets of opcodes apart.
const GROUPS: usize = 12;

/// Bit `GROUPS * position + group` is clear if an opcode of the group allows the byte there.
static MISMATCHES: [u64; 256] = {
    let mut table = [(1 << (GROUPS * WINDOW)) - 1; 256];
    let mut index = 0;
    while index < COMPUTING.len() + ACTING.len() {
        let opcode =
            if index < ACTING.len() { ACTING[index] } else { COMPUTING[index - ACTING.len()] };
        let group = if opcode.len() < 4 { 0 } else { 1 + opcode[0] as usize % (GROUPS - 1) };
        let mut cell = 0;
        while cell < 256 * WINDOW {
            let (byte, position) = (cell / WINDOW, cell % WINDOW);
            table[byte] &=
                !((fits(opcode, position, byte as u8) as u64) << (GROUPS * position + group));
            cell += 1;
        }
        index += 1;
    }
    table
};

/// Whether a window in which `opcode` starts at position 1 can have `byte` at `position`.
const fn fits(opcode: &[u8], position: usize, byte: u8) -> bool {
    let is_gap = !IN_WORD[byte as usize];
    match position.checked_sub(1) {
        None => is_gap && !matches!(byte, b'%' | b'@' | b'!'),
        Some(at) if at < opcode.len() => opcode[at] == byte,
        Some(at) => is_gap || at > opcode.len(),
    }
}

/// A shift-or filter, which spares nearly all of a compiler's instructions from being tokenised.
fn may_hold_opcode(text: &[u8]) -> bool {
    let (mut state, mut always) = (u64::MAX, u64::MAX);
    let mut feed = |byte: &u8| {
        state = state << GROUPS | MISMATCHES[usize::from(*byte)];
        always &= state;
    };
    text.iter().for_each(&mut feed);
    b"  ".iter().for_each(feed);
    !always >> (GROUPS * (WINDOW - 1)) & ((1 << GROUPS) - 1) != 0
}

/// The position of a second instruction in `rest`, which is what follows `opcode`.
#[inline]
pub(super) fn second_instruction(opcode: &[u8], mut rest: Cursor<'_>) -> Option<usize> {
    if matches!(opcode, b"tail" | b"musttail" | b"notail" | b"atomicrmw") {
        // `call` or the operation comes next.
        while rest.token() == Token::Word(b"volatile") {}
    }
    if !may_hold_opcode(&rest.text[rest.at..]) {
        return None;
    }
    loop {
        match rest.item() {
            Token::End => return None,
            Token::Mark(b'!') => drop(rest.word()),
            Token::Word(word) if acts(word) || (computes(word) && !is_constant(rest)) => {
                return Some(rest.at);
            }
            _ => {}
        }
    }
}

/// After its opcode and flags, a constant expression has a parenthesis and an instruction a type.
fn is_constant(mut rest: Cursor<'_>) -> bool {
    loop {
        match rest.token() {
            Token::Word(word) if types::keyword(word).is_none() && !computes(word) => {}
            token => return token == Token::Mark(b'('),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_filter_passes_every_opcode_and_stops_common_operands() {
        for opcode in COMPUTING.iter().chain(ACTING) {
            for (before, after) in [(" ", ""), ("i8 1\t", " i8"), (")", "<")] {
                assert!(may_hold_opcode(&[before.as_bytes(), opcode, after.as_bytes()].concat()));
            }
        }
        assert!(!may_hold_opcode(b" inbounds nsw i32 %add, ptr noundef @call, align 4, label %or"));
    }
}
