//! A value analysis of machine code: loop bounds, dead branches and the targets of calls.
//!
//! It runs the entry on abstract values, and each callee in its caller's state, so what it proves
//! holds for one chain of calls. Past a budget, a call gets its callee's summary instead.
//!
//! | module | holds |
//! | --- | --- |
//! | `numbers` | ranges of numbers that wrap |
//! | `algebra` | values as sums of symbols, and what tests say of them |
//! | `state`, `code` | registers and memory; a function's blocks in order |
//! | `run` | instructions, memory, calls and loops |
//! | `world` | what all runs share: code, constants, summaries |
//! | `sharing` | the variables that handlers and devices may write |
//!
//! Every real run stays within the states that are found, given the rules for memory in `run/loads.rs`
//! and `run/stores.rs`. A budget only ever costs precision.

mod algebra;
mod code;
mod numbers;
pub(crate) mod proofs;
mod run;
mod sharing;
mod spans;
mod state;
mod summary;
#[cfg(test)]
mod tests;
mod world;

use crate::error::{Error, ErrorKind, Result};
use crate::machine::isa::ir::Reg;
use crate::machine::recover::BodyId;
use crate::machine::{Executable, Request};
use crate::support::watch::Watch;
pub(crate) use code::{CycleId, EdgeId};
use proofs::Proofs;
use run::Run;
use sharing::{Outside, Sharing};
use world::World;

/// How many instructions are run from the entry with calls and rounds followed.
const BUDGET: u64 = 1_000_000;
/// After so many analyses that have relied on too much, one relies on no memory but the stack.
const ATTEMPTS: usize = 4;
/// The analysis recurses for each active call and loop.
const STACK_SIZE: usize = 32 << 20;

/// What the user says of the start of a run.
#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    /// Whether variables start with what the file holds.
    pub(crate) has_initial_data: bool,
    pub(crate) stack: Option<u64>,
    pub(crate) ranges: &'a [StatedRange],
    pub(crate) watch: &'a Watch,
    /// Whether the proofs keep the range of each register.
    #[cfg(test)]
    pub(crate) observes: bool,
}

pub(crate) struct StatedRange {
    pub(crate) subject: Subject,
    pub(crate) low: i128,
    pub(crate) high: i128,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Subject {
    /// Whenever it is read.
    Variable { address: u64, bytes: u8 },
    /// Whenever the function at this code pointer is called.
    Argument { function: u64, register: Reg },
}

/// Analyses `executable`, which `request` has given.
pub(crate) fn analyze(
    executable: &Executable,
    request: Request,
    settings: &Settings,
) -> Result<Proofs> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_SIZE);
        let thread = thread.spawn_scoped(scope, || settle(executable, request, settings));
        let thread = thread.map_err(|error| {
            Error::new(ErrorKind::Limit, format!("cannot start the value analysis: {error}"))
        })?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// The first analysis takes all variables for private. It stands if none that it has followed is not.
fn settle(executable: &Executable, request: Request, settings: &Settings) -> Result<Proofs> {
    let (mut sharing, mut outside) = (Sharing::default(), None);
    for attempt in 1.. {
        let mut world = World::new(executable, settings, &sharing);
        let first = Run::summarise(&mut world, BodyId::ENTRY, BUDGET, true);
        first.is_none().then(|| world.summary(BodyId::ENTRY, true));
        world.catch_up();
        world.stopped.take().map_or(Ok(()), Err)?;

        let mut next = sharing.clone();
        next.overwritten.add_all(&world.overwritten);
        if !world.followed.is_empty() || world.has_lent_frames {
            let outside = match &mut outside {
                Some(outside) => outside,
                None => outside.insert(Outside::find(request, settings)?),
            };
            world
                .summaries()
                .chain(first.as_ref().map(|it| &it.0))
                .for_each(|it| outside.note(&it.effects));
            outside.apply(&mut next, &executable.image);
        }
        let holds = next.overwritten == sharing.overwritten
            && (next.is_lively == sharing.is_lively || !world.has_lent_frames)
            && world.followed.iter().all(|span| !next.variables.overlaps(&span));
        if holds {
            return Ok(world.into_proofs(first.map(|first| first.1)));
        }
        sharing = if attempt < ATTEMPTS { next } else { Sharing::of_everything() };
    }
    unreachable!("an analysis that relies on nothing holds")
}
