//! What recovery could not prove, as the assumptions of a result.
//!
//! Every rule that leaves out a possible edge has a sentence here, which names the places that need it.

use std::collections::{BTreeMap, BTreeSet};

use crate::error::{Error, ErrorKind, Result};
use crate::load::External;
use crate::machine::image::{Image, Slot};
use crate::machine::names;
use crate::machine::recover::{Callee, Remark, never_returns, only_terminates};
use crate::support::demangle::demangle;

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
    /// Whether a call through any pointer may reach code outside the file.
    pub(super) points_outside: bool,
    /// The calls that may go through a pointer to data, each with such a pointer.
    pub(super) calls_of_data: Vec<(u64, u64)>,
    /// Whether handlers in a vector table are left out of the functions whose address is taken.
    pub(super) skips_vectors: bool,
    /// The handlers of supervisor calls, if the file has its own, and whether others may run too.
    pub(super) supervisor: Option<Vec<u64>>,
    pub(super) has_open_supervisor: bool,
    /// The handlers of PendSV that can run.
    pub(super) deferred: Vec<u64>,
    /// The handlers that may return to another task.
    pub(super) switching: Vec<u64>,
    /// The file's own functions that it calls through the dynamic linker.
    pub(super) own_exports: BTreeSet<String>,
    /// The last instruction of an entry that can neither return nor loop, and calls nothing.
    pub(super) early_end: Option<u64>,
}

impl Findings {
    pub(super) fn with(&self, remark: Remark) -> impl Iterator<Item = u64> + Clone {
        self.remarks.iter().filter(move |entry| *entry.1 == remark).map(|entry| *entry.0)
    }

    /// The places that call `callee`.
    fn calls_of(&self, callee: Callee) -> impl Iterator<Item = u64> {
        self.others.range((callee, 0)..=(callee, u64::MAX)).map(|call| call.1)
    }

    /// "0x8124 (f+0x1c), which control reaches from 0x8120 (f+0x18)", and what to do about it.
    pub(super) fn describe_undecodable(
        &self,
        image: &Image,
        address: u64,
    ) -> (String, &'static str) {
        let mut place = names::describe(image, address);
        let mut help = "check the entry, and that the code is for a supported processor";
        if let Some(&(cause, is_return)) = self.causes.get(&address) {
            place += &format!(", which control reaches from {}", names::describe(image, cause));
            if is_return {
                help = "if that call never returns, say so in a file for --facts:  noreturn \"FUNCTION\";";
            }
        }
        (place, help)
    }

    /// Fails on bytes that cannot be decoded at the `entry`, or where symbols say that code is.
    ///
    /// Those are an instruction that is not supported. Any others may be data, and get a warning.
    pub(super) fn check(&self, image: &Image, entry: u64) -> Result<()> {
        let is_code = |&address: &u64| {
            let is_named = names::within(image, address).is_some_and(|(symbol, _)| symbol.size > 0);
            address == entry || is_named && image.code(address).is_some()
        };
        let Some(address) = self.with(Remark::Undecodable).find(is_code) else { return Ok(()) };
        let (place, help) = self.describe_undecodable(image, address);
        Err(Error::new(ErrorKind::Unsupported, format!("cannot decode the bytes at {place}"))
            .with_help(help))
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
        remarked(Remark::Undecodable, "Bytes that are no instruction ({}) are never reached.");
        remarked(
            Remark::Unresolved,
            "An unresolved jump ({}) goes to an instruction of its function or, once its frame is gone, to the start of a known function. It does not change where other jumps go.",
        );
        remarked(
            Remark::UnresolvedCall,
            "An unresolved call ({}) goes to the start of a known function.",
        );
        remarked(
            Remark::Resumes,
            "An exception return to an unknown address ({}) goes back, resumes another task, starts a function whose address is taken, or goes to code that is not in the input.",
        );
        remarked(
            Remark::ExceptionReturn,
            "An exception return to the saved address ({}) ends its handler.",
        );
        remarked(
            Remark::Leaves,
            "Code outside the file that a jump goes to ({}) comes back only through the link.",
        );
        remarked(
            Remark::Writable,
            "The table of a jump with a checked index ({}) lies in writable memory, and is not changed.",
        );
        remarked(
            Remark::Resolved,
            "A jump with a checked index ({}) goes only where its table says, or by whole instructions.",
        );
        remarked(
            Remark::Unbounded,
            "A computed jump with no proven bound ({}) stays within its table or function. If the address of that table is kept on the stack, nothing changes it there unseen.",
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
            if self.points_outside { ", or code that is not in the input" } else { "" }
        );
        remarked(Remark::Pointer, &pointers);
        remarked(
            Remark::UnprovenReturn,
            "A return whose address could not be followed ({}) goes back to the caller.",
        );
        remarked(Remark::LastInFunction, "A call that ends its function ({}) does not return.");
        remarked(Remark::Trap, "Execution ends at a trap ({}).");

        add(
            at(&mut self.with(Remark::Switch).chain(self.switching.iter().copied())),
            "A task switch ({}) resumes any task where it last switched, or starts a function whose address is taken. No task is preempted.",
        );
        add(
            at(&mut self.supervisor.iter().flatten().copied()),
            "A supervisor call runs the file's own handler ({}), which comes back to the next instruction.",
        );
        add(
            at(&mut self.deferred.iter().copied()),
            "The handler of PendSV ({}) runs only after the store that asks for it, a barrier, an instruction that unmasks it, or a supervisor call.",
        );
        add(
            listed(self.own_exports.iter().map(|name| short(name))),
            "No other file overrides a function that this one exports and calls ({}).",
        );

        let effect = match external {
            External::Clobber => "may evict anything",
            External::Ignore => "leaves the cache as it is",
        };
        let is_open = self.supervisor.is_none() || self.has_open_supervisor;
        let system = self
            .calls_of(Callee::Supervisor)
            .filter(|_| is_open)
            .chain(self.calls_of(Callee::System));
        let mut system = system.collect::<BTreeSet<_>>().into_iter();
        add(
            at(&mut self.calls_of(Callee::Foreign)),
            &format!(
                "A call into a ROM or the other security state ({{}}) {effect}, and calls nothing back."
            ),
        );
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
            Callee::Bound(_) => Some("the dynamic linker".to_owned()),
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
            listed(outside.iter().filter(|name| only_terminates(name)).map(|name| short(name))),
            "A library function that ends the process at once ({}) calls nothing back.",
        );
        add(
            at(&mut self.escapes.iter().copied()),
            "A jump that loads the stack pointer ({}) lands where a function that is still active saved it, as `longjmp` does, or else ends the run. Resuming a coroutine or task is left out.",
        );
        add(
            at(&mut self.rejected.iter().copied()),
            "Unnamed code that a word points to but that makes no sense as a function ({}) is never called through a pointer.",
        );
        let has_pointers = self.with(Remark::Pointer).next().is_some();
        let global_pointer = image.machine.isa().convention().global_pointer;
        let notes = [
            (
                has_pointers && global_pointer.is_some_and(|own| image.symbols.named(own.1).is_empty()),
                "No function's address is made from the global pointer, whose value no symbol gives.".to_owned(),
            ),
            (
                has_pointers && !self.points_outside,
                "No pointer that is called leads into a ROM or into data, unless it was seen to come from there.".to_owned(),
            ),
            (
                has_pointers && !image.symbols.has_locals(),
                "A function that has no symbol and lies in a section of data is not called through a pointer.".to_owned(),
            ),
            (
                self.calls_setjmp && !outside.is_empty(),
                "Code that is not in the input may `longjmp` to a live `setjmp`.".to_owned(),
            ),
            (
                image.has_exception_tables,
                "No exception is thrown: landing pads are not followed.".to_owned(),
            ),
            (
                self.skips_vectors,
                "A handler is not called through a pointer just because it is in the vector table."
                    .to_owned(),
            ),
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
