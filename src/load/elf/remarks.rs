//! What recovery could not prove: as an error where it would have to guess, else as an assumption.

use std::collections::{BTreeMap, BTreeSet};

use super::image::{Image, Slot};
use super::names;
use super::recover::{Callee, Remark, never_returns};
use crate::error::{Error, ErrorKind, Result};
use crate::load::External;
use crate::load::demangle::demangle;

/// How many places a sentence lists.
const SHOWN: usize = 3;

/// What the reachable code turned out to hold.
#[derive(Default)]
pub(super) struct Findings {
    /// The least certain remark on each instruction that has one.
    pub(super) remarks: BTreeMap<u64, Remark>,
    /// For an undecodable address, an instruction that leads there, and whether by returning.
    pub(super) causes: BTreeMap<u64, (u64, bool)>,
    /// The calls of anything but a function of the file.
    pub(super) others: BTreeSet<(Callee, u64)>,
    pub(super) escapes: BTreeSet<u64>,
    pub(super) calls_setjmp: bool,
    pub(super) taken: usize,
    pub(super) rejected: Vec<u64>,
    /// The instructions with a remark that matter because they may run before the entry.
    pub(super) earlier: BTreeSet<u64>,
    pub(super) has_facts: bool,
    /// The last instruction of an entry that can neither return nor loop, and calls nothing.
    pub(super) early_end: Option<u64>,
}

impl Findings {
    pub(super) fn with(&self, remark: Remark) -> impl Iterator<Item = u64> + Clone {
        self.remarks.iter().filter(move |entry| *entry.1 == remark).map(|entry| *entry.0)
    }

    fn describe(&self, image: &Image, address: u64) -> String {
        let why = ", in code that may set function pointers before the entry,";
        names::describe(image, address) + if self.earlier.contains(&address) { why } else { "" }
    }

    pub(super) fn check(&self, image: &Image) -> Result<()> {
        let open = |remark, keyword| self.with(remark).map(move |address| (address, keyword));
        let open: Vec<_> = open(Remark::Unresolved, "multibranch")
            .chain(open(Remark::UnresolvedCall, "multicall"))
            .collect();
        if let Some(&(first, keyword)) = open.first() {
            let kind = if keyword == "multicall" { "call" } else { "jump" };
            let more = if open.len() > 1 {
                format!(", nor {} more", open.len() - 1)
            } else {
                String::new()
            };
            let lines = open.iter().map(|&(address, keyword)| {
                format!("{keyword} {} to ADDR, ADDR;", names::in_facts(image, address))
            });
            let lines: Vec<_> = lines.take(20).collect();
            let message = format!(
                "cannot tell where the {kind} at {} goes{more}",
                self.describe(image, first)
            );
            return Err(Error::new(ErrorKind::Unsupported, message).with_help(format!(
                "list its targets in a file for --facts:  {}",
                lines.join("\n")
            )));
        }
        if let Some(address) = self.with(Remark::Switch).next() {
            let place = names::describe(image, address);
            let message =
                format!("the jump at {place} switches to another task, which is not modelled");
            return Err(Error::new(ErrorKind::Unsupported, message).with_help(format!(
                "to analyse one task as if no other ran, say in a file for --facts:  return {};",
                names::in_facts(image, address)
            )));
        }
        let Some(address) = self.with(Remark::Undecodable).next() else { return Ok(()) };
        let what = if image.code(address).is_some() {
            "cannot decode the bytes at"
        } else {
            "there is no code at"
        };
        let mut message = format!("{what} {}", self.describe(image, address).trim_end_matches(','));
        let mut help = "check the entry, and that the code is for a supported processor";
        if let Some(&(cause, is_return)) = self.causes.get(&address) {
            message += &format!(", which control reaches from {}", names::describe(image, cause));
            if is_return {
                help = "if that call never returns, say so in a file for --facts:  noreturn \"FUNCTION\";";
            }
        }
        Err(Error::new(ErrorKind::Unsupported, message).with_help(help))
    }

    pub(super) fn assumptions(&self, image: &Image, external: External) -> Vec<String> {
        let mut sentences = vec![
            "Functions keep to the calling convention: saved registers and return addresses are not overwritten. Code and constant data do not change.".to_owned(),
            "There are no interrupts, faults, prefetches or speculative fetches.".to_owned(),
        ];
        sentences.extend(image.load_address.map(|address| {
            format!("The file is position-independent, and loaded at {address:#x}.")
        }));
        let at = |addresses: &mut dyn Iterator<Item = u64>| {
            listed(addresses.map(|address| match names::within(image, address) {
                Some((symbol, offset)) => format!("{}+{offset:#x}", short(&symbol.name)),
                None => format!("{address:#x}"),
            }))
        };
        let mut add = |places: Option<String>, sentence: &str| {
            sentences.extend(places.map(|places| sentence.replace("{}", &places)));
        };
        let mut remarked = |remark, sentence| add(at(&mut self.with(remark)), sentence);
        remarked(
            Remark::Resolved,
            "A jump with a checked index ({}) goes only where its table says.",
        );
        remarked(
            Remark::Unbounded,
            "A computed jump with no proven bound ({}) stays within its table or function.",
        );
        remarked(
            Remark::Forward,
            "A jump to an offset with no proven bound ({}) goes forward, past its base and itself, and stays within its function. With no symbol, that ends at the next return.",
        );
        remarked(
            Remark::Labels,
            "A jump through a pointer ({}) goes to any label of its function whose address is taken.",
        );
        let pointers = format!(
            "A call through a pointer ({{}}) reaches any function whose address is taken ({} in all){}.",
            self.taken,
            if image.is_dynamic || self.taken == 0 {
                ", or code that is not in the input"
            } else {
                ""
            }
        );
        remarked(Remark::Pointer, &pointers);
        remarked(
            Remark::UnprovenReturn,
            "A return whose address could not be followed ({}) goes back to the caller.",
        );
        remarked(Remark::LastInFunction, "A call that ends its function ({}) does not return.");
        remarked(Remark::Trap, "Execution ends at a trap ({}).");

        let effect = match external {
            External::Clobber => "may evict anything",
            External::Ignore => "leaves the cache as it is",
        };
        let mut system =
            self.others.iter().filter(|call| call.0 == Callee::System).map(|call| call.1);
        add(
            at(&mut system),
            &format!(
                "A system call ({{}}) {effect}, and returns to the next instruction or not at all."
            ),
        );
        let outside = self.others.iter().filter_map(|call| match call.0 {
            Callee::External(address) => Some(match image.slot(address) {
                Some(Slot::Import { name, .. }) => name.clone(),
                Some(_) => "the dynamic linker".to_owned(),
                None => format!("{address:#x}"),
            }),
            _ => None,
        });
        let outside: BTreeSet<String> = outside.collect();
        let callbacks = if external == External::Clobber && image.is_dynamic {
            "may call back any function whose address is taken"
        } else {
            "calls nothing back"
        };
        add(
            listed(outside.iter().map(|name| short(name))),
            &format!("Code that is not in the input ({{}}) {effect}, and {callbacks}."),
        );
        let final_calls = outside.iter().filter(|name| never_returns(name));
        add(
            listed(final_calls.map(|name| short(name))),
            "A library function that is specified never to return ({}) does not.",
        );
        add(
            at(&mut self.escapes.iter().copied()),
            "A jump that loads the stack pointer ({}) lands where a function that is still active saved it, as `longjmp` does, or else ends the run. Resuming a coroutine or task is left out.",
        );
        add(
            at(&mut self.rejected.iter().copied()),
            "Unnamed code that a word points to but that makes no sense as a function ({}) is never called through a pointer.",
        );
        let notes = [
            (
                self.calls_setjmp && !outside.is_empty(),
                "Code that is not in the input may `longjmp` to a live `setjmp`.".to_owned(),
            ),
            (
                image.has_exception_tables,
                "No exception is thrown: landing pads are not followed.".to_owned(),
            ),
            (self.has_facts, "The given flow facts hold.".to_owned()),
        ];
        sentences.extend(
            notes.into_iter().filter_map(|(applies, sentence)| applies.then_some(sentence)),
        );
        sentences
    }
}

/// A demangled name without its parameters.
fn short(symbol: &str) -> String {
    let name = demangle(symbol);
    name.split('(').next().filter(|plain| !plain.is_empty()).unwrap_or(&name).to_owned()
}

/// "5 in all: a, b, c, ...", or nothing for no items.
fn listed(mut items: impl Iterator<Item = String>) -> Option<String> {
    let shown: Vec<_> = items.by_ref().take(SHOWN).collect();
    let more = items.count();
    let ellipsis = if more > 0 { ", ..." } else { "" };
    (!shown.is_empty())
        .then(|| format!("{} in all: {}{ellipsis}", shown.len() + more, shown.join(", ")))
}
