//! The loops in the arithmetic routines of the compiler's support library.
//!
//! They shift an operand by at least one bit each time round. Anyone can define a function of such
//! a name, so the rule holds only for code whose debug information names the library's own source.

use crate::program::{Access, Program};

/// What the paths of those sources hold, in libgcc and in compiler-rt.
const SOURCES: [&str; 5] = [
    "libgcc/config/",
    "libgcc/soft-fp/",
    "libgcc/libgcc2.c",
    "libgcc/fp-bit.c",
    "compiler-rt/lib/builtins/",
];

/// How often a loop with these instructions repeats at most, if the rule holds for it.
pub(super) fn repetitions<'p>(
    program: &Program,
    accesses: impl Iterator<Item = &'p Access>,
) -> Option<u64> {
    let (mut widest, mut is_placed) = (None, false);
    for access in accesses {
        widest = widest.max(Some(operand_bits(&program[access.routine].symbol)?));
        if let Some(place) = program.frames(access).last() {
            let path = program[place.file].replace('\\', "/");
            SOURCES.iter().find(|source| path.contains(*source))?;
            is_placed = true;
        }
    }
    widest.filter(|_| is_placed)
}

/// For an arithmetic routine of the compiler's support library, the width of its widest operand.
fn operand_bits(symbol: &str) -> Option<u64> {
    const OPERATIONS: [&str; 18] = [
        "add", "sub", "mul", "div", "udiv", "mod", "umod", "divmod", "udivmod", "clz", "ctz",
        "extend", "trunc", "fix", "fixuns", "float", "floatun", "cmp",
    ];
    if let Some(name) = symbol.strip_prefix("__aeabi_") {
        return ["add", "sub", "mul", "div", "divmod", "2f", "2d"]
            .iter()
            .any(|end| name.ends_with(end))
            .then_some(64);
    }
    let name = symbol.strip_prefix("__")?.trim_end_matches(['2', '3', '4']);
    let bits = |mode: &[u8]| match mode {
        b"si" | b"sf" => Some(32),
        b"di" | b"df" => Some(64),
        _ => None,
    };
    let modes = OPERATIONS.iter().filter_map(|operation| name.strip_prefix(operation));
    modes
        .filter_map(|modes| {
            modes.as_bytes().chunks(2).map(bits).collect::<Option<Vec<_>>>()?.into_iter().max()
        })
        .next()
}
