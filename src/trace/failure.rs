//! Says why a run does not bear the verdicts out.

use super::read::{Fetch, Trace};
use crate::analysis::Classification;
use crate::bound::Excess;
use crate::program::{AccessId, Action, Program};
use crate::support::source_path::tidy;

const ONE_BY_ONE: &str =
    "run QEMU with -one-insn-per-tb (-singlestep before version 8.1) and -d exec,nochain";
const MODEL_DIFFERS: &str = "check that the trace is of this program and lists every instruction; \
    then the facts, the assumptions, and whether an interrupt or signal came in";
const WRONG_BOUND: &str = "correct it: until then, `bound` may be too low. If it is true, the \
    sources may not be those that were compiled; if they are, please report this";
/// A log of whole blocks goes wrong within about this many lines.
const EARLY: u64 = 16;

pub(super) enum Fault {
    NoEntry,
    NoVerdict,
    NoStep,
    Excess(Excess),
    /// `intruder` is an address outside the program that was fetched from the same line.
    Contradiction {
        access: AccessId,
        is_hit: bool,
        intruder: Option<u64>,
    },
}

#[derive(Debug)]
pub(crate) struct Failure {
    /// The name of the kind in results.
    pub(crate) kind: &'static str,
    /// The line of the trace, and the address fetched.
    pub(crate) at: Option<(u64, u64)>,
    pub(crate) message: String,
    pub(crate) help: String,
}

impl Failure {
    /// Describes a `fault` of `fetch`, which comes after `count` fetches and the access `last`.
    pub(super) fn new(
        fault: Fault,
        fetch: Fetch,
        last: Option<AccessId>,
        result: &Classification<'_>,
        trace: &Trace<'_>,
        count: u64,
    ) -> Self {
        let (program, address) = (&*result.program, fetch.address);
        let after =
            last.map_or(String::new(), |last| format!(" after {}", describe(program, last)));
        let advice = match fetch.is_single {
            Some(false) => format!("this log lists blocks, not instructions: {ONE_BY_ONE}"),
            None if trace.is_qemu && count < EARLY => {
                format!("this log may list blocks, not instructions: {ONE_BY_ONE}")
            }
            _ => MODEL_DIFFERS.to_owned(),
        };
        let (kind, message, help) = match fault {
            Fault::NoEntry => return Failure::no_entry(program, trace),
            Fault::NoVerdict => {
                ("no-verdict", format!("the fetch at {address:#x}{after} has no verdict"), advice)
            }
            Fault::Excess(Excess { kind, message }) => (kind, message, WRONG_BOUND.to_owned()),
            Fault::NoStep => {
                let target = access_at(program, address)
                    .map_or(String::new(), |access| format!(" ({})", whereabouts(program, access)));
                ("no-step", format!("the graph has no step to {address:#x}{target}{after}"), advice)
            }
            Fault::Contradiction { access, is_hit, intruder } => {
                let outcome = if is_hit { "hits" } else { "misses" };
                let (what, class) = (describe(program, access), result.decisions[access.index()].0);
                let help = match intruder {
                    Some(other) if is_hit => format!(
                        "the code at {other:#x} is not in the program but shares this line, which \
                         the analysis takes not to happen: include that code, or align it to a line"
                    ),
                    _ => "this is a fault of the analysis: please report it".to_owned(),
                };
                ("contradiction", format!("the fetch at {what} {outcome}, but is {class}"), help)
            }
        };
        let message = format!("{}: {message}", trace.place());
        Failure { kind, at: Some((trace.line(), address)), message, help }
    }

    fn no_entry(program: &Program, trace: &Trace<'_>) -> Self {
        let entry = &program[program.entry].name;
        let (what, help) = if trace.line() == 0 {
            ("the trace is empty".to_owned(), "check that the command that wrote it succeeded")
        } else {
            let help = "check that it is of this program, with addresses in hexadecimal; a \
                        position-independent executable needs --load-address";
            (format!("the trace never reaches the start of `{entry}`"), help)
        };
        let message = format!("{}: {what}", trace.name());
        Failure { kind: "no-entry", at: None, message, help: help.to_owned() }
    }
}

fn access_at(program: &Program, wanted: u64) -> Option<AccessId> {
    let mut edges = program.functions.iter().flat_map(|function| &function.edges);
    edges.find_map(|edge| match edge.action {
        Action::Access { access, address } if address == wanted => Some(access),
        _ => None,
    })
}

/// As in `0x8124 (dispatch, parser.c:88)`.
fn describe(program: &Program, id: AccessId) -> String {
    format!("{:#x} ({})", program[id].address, whereabouts(program, id))
}

fn whereabouts(program: &Program, id: AccessId) -> String {
    let access = &program[id];
    let mut text = access.name.as_ref().map_or(String::new(), |name| format!("`{name}` in "));
    text += &program[access.routine].name;
    if let Some(place) = access.place.map(|place| program[place]) {
        text += &format!(", {}:{}", tidy(&program[place.file], None), place.line);
    }
    text
}
