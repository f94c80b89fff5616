//! Tells the user where the analysis had to be coarse, or ended somewhere odd.
//!
//! There is one warning for each kind of trouble, however often it occurs, so that a large file
//! prints a screen at most.

use super::remarks::Findings;
use crate::machine::image::Image;
use crate::machine::names;
use crate::machine::recover::Remark;
use crate::program::{Origin, Warning};

/// How many facts lines a warning gives.
const SHOWN: usize = 4;
/// A run from reset that reaches less than one part in so many of the code has probably been cut.
const SUSPECT_SHARE: u64 = 2;
/// Less unreached code than this is no more than the handlers and library routines of any program.
const SUSPECT_BYTES: u64 = 4096;

pub(super) fn collect(
    image: &Image,
    findings: &Findings,
    entry: u64,
    origin: &Origin,
) -> Vec<Warning> {
    let unreached = (entry == image.entry).then(|| mostly_unreached(origin)).flatten();
    let all = [
        unresolved(image, findings),
        calls_of_data(image, findings),
        switches(image, findings),
        dead_ends(image, findings),
        early_end(image, findings),
        unreached,
    ];
    all.into_iter().flatten().collect()
}

/// " (and 3 more)", or nothing if there is just one.
fn and_more(count: usize) -> String {
    if count > 1 { format!(" (and {} more)", count - 1) } else { String::new() }
}

fn unresolved(image: &Image, findings: &Findings) -> Option<Warning> {
    let jumps = findings.with(Remark::Unresolved).map(|address| (address, "jump", "multibranch"));
    let calls = findings.with(Remark::UnresolvedCall).map(|address| (address, "call", "multicall"));
    let open: Vec<_> = jumps.chain(calls).collect();
    let &(first, kind, _) = open.first()?;
    let lines = open.iter().take(SHOWN).map(|&(address, _, keyword)| {
        format!("\n{keyword} {} to ADDR, ADDR;", names::in_facts(image, address))
    });
    Some(Warning {
        message: format!(
            "cannot tell where the {kind} at {}{} goes, so it may go almost anywhere",
            names::describe(image, first),
            and_more(open.len())
        ),
        help: format!(
            "for sharper verdicts, list its targets in a file for --facts:{}",
            lines.collect::<String>()
        ),
    })
}

fn calls_of_data(image: &Image, findings: &Findings) -> Option<Warning> {
    let &(call, pointer) = findings.calls_of_data.first()?;
    Some(Warning {
        message: format!(
            "the call at {}{} may go to {pointer:#x}, which lies among data and counts as unknown code",
            names::describe(image, call),
            and_more(findings.calls_of_data.len())
        ),
        help: format!(
            "keep the symbols of functions that run from RAM, or list the targets in a file for --facts:\nmulticall {} to ADDR, ADDR;",
            names::in_facts(image, call)
        ),
    })
}

fn switches(image: &Image, findings: &Findings) -> Option<Warning> {
    let jumps: Vec<_> =
        findings.with(Remark::Switch).chain(findings.with(Remark::Resumes)).collect();
    let (place, help) = match jumps[..] {
        [] => (
            format!("the handler at {}", names::describe(image, *findings.switching.first()?)),
            "to analyse one task as if no other ran, give it with --entry, and say in a file for --facts:  nocall \"HANDLER\";".to_owned(),
        ),
        [first, ..] => {
            let lines = jumps.iter().take(SHOWN).map(|&jump| format!("\nreturn {};", names::in_facts(image, jump)));
            (
                format!("the jump at {}{}", names::describe(image, first), and_more(jumps.len())),
                format!(
                    "list its targets with `multibranch` in a file for --facts, or analyse one task as if no other ran:{}",
                    lines.collect::<String>()
                ),
            )
        }
    };
    Some(Warning { message: format!("{place} may switch tasks, so any task may run there"), help })
}

fn dead_ends(image: &Image, findings: &Findings) -> Option<Warning> {
    let first = findings.with(Remark::Undecodable).next()?;
    let (place, help) = findings.describe_undecodable(image, first);
    let what = if image.code(first).is_some() {
        "ends in bytes that cannot be decoded"
    } else {
        "runs off the code"
    };
    let more = and_more(findings.with(Remark::Undecodable).count());
    Some(Warning { message: format!("a path{more} {what} at {place}"), help: help.to_owned() })
}

fn early_end(image: &Image, findings: &Findings) -> Option<Warning> {
    let place = names::describe(image, findings.early_end?);
    Some(Warning {
        message: format!("the entry runs straight to {place}, and ends there"),
        help: "if the program goes on elsewhere, give that function with --entry".to_owned(),
    })
}

fn mostly_unreached(origin: &Origin) -> Option<Warning> {
    let coverage = origin.coverage?;
    let is_suspect = coverage.analysed < coverage.total / SUSPECT_SHARE
        && coverage.total - coverage.analysed >= SUSPECT_BYTES;
    is_suspect.then(|| Warning {
        message: format!(
            "the file's entry point reaches only {}% of its code",
            coverage.analysed * 100 / coverage.total
        ),
        help: "the rest is unused, or runs from interrupts: analyse each handler with --entry"
            .to_owned(),
    })
}
