//! The modelling choices that an input exercised, one sentence each.

use std::collections::BTreeSet;

use crate::load::External;
use crate::support::demangle::demangle;

/// How many names a sentence lists.
const SHOWN: usize = 3;

/// What lowering met in the reachable code.
#[derive(Default)]
pub(super) struct Exercised<'a> {
    pub(super) undefined: BTreeSet<&'a [u8]>,
    pub(super) intrinsics: BTreeSet<&'a [u8]>,
    /// Undefined code without a name: the unwinder, or the target of a pointer.
    pub(super) unnamed_code: bool,
    /// How many functions undefined code may call.
    pub(super) callbacks: usize,
    pub(super) indirect_calls: usize,
    pub(super) indirect_may_leave: bool,
    pub(super) assembly: bool,
    pub(super) naked_returns: bool,
    pub(super) exceptions: bool,
    /// Windows' `__try`, which also catches faults of the hardware.
    pub(super) structured_exceptions: bool,
    pub(super) setjmp: bool,
    pub(super) assembly_longjmps: bool,
    pub(super) constructors: bool,
}

impl Exercised<'_> {
    pub(super) fn sentences(&self, external: External) -> Vec<String> {
        let mut sentences = vec![
            "Each IR instruction takes 4 bytes, and functions lie end to end from address 0."
                .to_owned(),
        ];
        let mut add = |applies: bool, sentence: &str| {
            sentences.extend(applies.then(|| sentence.to_owned()));
        };
        let names = list(&self.undefined, "function");
        let effect = match (external, self.callbacks) {
            (External::Ignore, _) => "leaves the cache as it is and calls nothing back".to_owned(),
            (External::Clobber, 0) => "may evict anything, and calls nothing back".to_owned(),
            (External::Clobber, count) => format!(
                "may evict anything and call back any address-taken function ({count} in all)"
            ),
        };
        add(
            !self.undefined.is_empty() || self.unnamed_code,
            &format!("Code that is not in the input{names} {effect}."),
        );
        let outside =
            if self.indirect_may_leave { ", or code that is not in the input" } else { "" };
        add(
            self.indirect_calls > 0,
            &format!(
                "An indirect call ({} in all) reaches any address-taken function whose type \
                 fits{outside}.",
                self.indirect_calls
            ),
        );
        add(
            !self.intrinsics.is_empty(),
            &format!(
                "An intrinsic{} is one instruction, even if it compiles to a loop or a call.",
                list(&self.intrinsics, "kind")
            ),
        );
        add(self.assembly, "Inline assembly is one instruction and calls nothing.");
        add(self.naked_returns, "A `naked` function returns at the end of its assembly.");
        add(self.exceptions, "Any call not marked `nounwind` may pass on an exception.");
        add(self.structured_exceptions, "No fault of the hardware is caught by `__try`.");
        add(
            self.setjmp,
            match external {
                External::Clobber => "Any code not in the input may `longjmp` to a live `setjmp`.",
                External::Ignore => {
                    "An undefined function that never returns may `longjmp` to a live `setjmp`."
                }
            },
        );
        add(self.assembly_longjmps, "Assembly in a `naked` or `noreturn` function may `longjmp`.");
        add(self.constructors, "Global constructors run before the entry and are not analysed.");
        sentences
    }
}

/// " (5 functions: `a`, `b`, `c`, ...)", or nothing for no names.
fn list(names: &BTreeSet<&[u8]>, noun: &str) -> String {
    let shown = names.iter().take(SHOWN).map(|name| {
        let name = demangle(&String::from_utf8_lossy(name));
        format!("`{}`", name.split('(').next().filter(|plain| !plain.is_empty()).unwrap_or(&name))
    });
    let shown = shown.collect::<Vec<_>>().join(", ");
    match names.len() {
        0 => String::new(),
        1..=SHOWN => format!(" ({shown})"),
        count => format!(" ({count} {noun}s: {shown}, ...)"),
    }
}
