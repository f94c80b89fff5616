//! Holds verdicts against a real run.
//!
//! Every path of the program that spells the trace so far leaves the concrete cache as it is now.
//! So the verdict of each access that a fetch may have been must allow the fetch's outcome.

mod automaton;
mod failure;
mod follow;
mod lines;
mod lru;
mod read;
#[cfg(test)]
mod tests;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::{Class, Classification};
use crate::bound::Judge;
use crate::error::Result;
use crate::program::{AccessId, Program};
use automaton::{Automaton, NOWHERE, OUTSIDE};
pub(crate) use failure::Failure;
use failure::Fault;
use follow::Follower;
use lru::Lru;
use read::Fetch;
pub(crate) use read::Trace;

/// How far after a jump its delay slot lies.
const SLOT_OFFSET: u64 = 4;

/// What a replay saw.
#[derive(Debug, Default)]
pub(crate) struct Replay {
    /// Instructions, those outside the program and annulled ones included.
    pub(crate) fetches: u64,
    /// Accesses to lines, of which a fetch makes one or more.
    pub(crate) hits: u64,
    pub(crate) misses: u64,
    pub(crate) outside_fetches: u64,
    pub(crate) outside_misses: u64,
    /// Lines that repeat an address where the program cannot.
    pub(crate) skipped_repeats: u64,
    /// The accesses whose verdict was put to the test.
    pub(crate) exercised: usize,
    /// The lines of the trace that hold the first and the last fetch replayed.
    pub(crate) lines: Option<(u64, u64)>,
    /// Whether the entry function can have returned by then.
    pub(crate) has_returned: bool,
    pub(crate) notes: Vec<String>,
    pub(crate) failure: Option<Failure>,
}

/// Replays `trace` from the start of the entry function to its return, or to the first failure.
///
/// A `judge` holds the run against the limits of a bound too.
pub(crate) fn replay(
    result: &Classification<'_>,
    trace: &mut Trace<'_>,
    judge: Option<Judge<'_>>,
) -> Result<Replay> {
    let program: &Program = &result.program;
    let is_machine_code = program.is_machine_code();
    let is_part: Vec<_> = program.accesses.iter().map(|a| is_machine_code && a.size == 0).collect();
    let automaton = Automaton::new(program, |access| is_part[access.index()]);
    let cache = Lru::empty(&result.cache);
    let mut replayer = Replayer {
        result,
        automaton: &automaton,
        follower: Follower::new(&automaton),
        blocks: automaton.symbols.keys().map(|&address| cache.block_of(address)).collect(),
        cache,
        is_exercised: vec![false; is_part.len()],
        is_part,
        intruders: FxHashMap::default(),
        last: None,
        judge,
        replay: Replay::default(),
    };
    let parts = program.accesses.iter().map(|access| replayer.cache.block_of(access.address));
    replayer.blocks.extend(parts);
    let fault = replayer.run(trace)?;
    let mut replay = replayer.replay;
    replay.exercised = replayer.is_exercised.iter().filter(|&&is| is).count();
    if trace.is_cut {
        replay.notes.push(format!("{}: the last line is cut short, and is ignored", trace.place()));
    }
    let fault = fault.or((replay.exercised == 0).then_some((Fault::NoEntry, Fetch::default())));
    replay.failure = fault.map(|(fault, fetch)| {
        Failure::new(fault, fetch, replayer.last, result, trace, replay.fetches)
    });
    Ok(replay)
}

struct Replayer<'a, 'j> {
    result: &'a Classification<'a>,
    automaton: &'a Automaton,
    follower: Follower<'a>,
    cache: Lru,
    /// For each access, whether it is the rest of an instruction that straddles lines.
    is_part: Vec<bool>,
    is_exercised: Vec<bool>,
    /// The blocks that the program accesses.
    blocks: FxHashSet<u64>,
    /// For each of those that was fetched from outside the program, one such address.
    intruders: FxHashMap<u64, u64>,
    /// The last access of the program that was fetched.
    last: Option<AccessId>,
    judge: Option<Judge<'j>>,
    replay: Replay,
}

impl Replayer<'_, '_> {
    fn run(&mut self, trace: &mut Trace<'_>) -> Result<Option<(Fault, Fetch)>> {
        let annulling_jumps = &self.result.program.annulling_jumps;
        // Some tracers mark Thumb code in bit 0.
        let has_odd = self.automaton.symbols.keys().any(|address| address & 1 == 1);
        let mask = if has_odd { !0 } else { !1 };
        let mut previous: Option<Fetch> = None;
        let mut has_other_cpus = false;
        while let Some(logged) = trace.next()? {
            let fetch = Fetch { address: logged.address & mask, ..logged };
            if previous.is_some_and(|previous| previous.cpu != fetch.cpu) {
                if !std::mem::replace(&mut has_other_cpus, true) {
                    let note = "only the thread that reached the entry first is replayed";
                    self.replay.notes.push(format!("{}: {note}", trace.place()));
                }
                continue;
            }
            if logged.is_resumed && previous.is_some() {
                self.replay.skipped_repeats += 1;
                continue;
            }
            let slot = previous
                .filter(|jump| annulling_jumps.binary_search(&jump.address).is_ok())
                .map(|jump| jump.address.wrapping_add(SLOT_OFFSET))
                .filter(|&slot| slot != fetch.address);
            let mut fault = None;
            for address in slot.into_iter().chain([fetch.address]) {
                if fault.is_none() {
                    let outcome = self.fetch(address).map_err(|error| error.at(trace.place()))?;
                    fault = outcome.map(|fault| (fault, Fetch { address, ..fetch }));
                }
            }
            match (&fault, previous) {
                (None, _) => {
                    let first = self.replay.lines.map_or(trace.line(), |(first, _)| first);
                    self.replay.lines = Some((first, trace.line()));
                    previous = Some(fetch);
                }
                (Some((Fault::Contradiction { .. } | Fault::Excess(_), _)), _) => return Ok(fault),
                (Some(_), None) => {}
                (Some(_), Some(previous)) if previous.address == fetch.address => {
                    self.replay.skipped_repeats += 1;
                }
                (Some(_), _) if self.follower.could_return => break,
                (Some(_), _) if self.is_cut_short(logged) => trace.is_cut = true,
                (Some(_), _) => return Ok(fault),
            }
        }
        self.replay.has_returned = previous.is_some() && self.follower.can_return()?;
        let excess = self.judge.as_ref().and_then(|judge| judge.finish(self.replay.has_returned));
        Ok(excess.map(|excess| (Fault::Excess(excess), previous.unwrap_or_default())))
    }

    /// Whether `fetch` is the first digits of an address of the program, where the trace ends.
    fn is_cut_short(&self, fetch: Fetch) -> bool {
        let begins = |whole: &u64| (1..16).any(|digits| whole >> (4 * digits) == fetch.address);
        fetch.may_be_cut && self.automaton.symbols.keys().any(begins)
    }

    /// Takes the instruction at `address` through the graph and, if that has it, the cache.
    fn fetch(&mut self, address: u64) -> Result<Option<Fault>> {
        let known = self.automaton.symbols.get(&address).copied();
        // What the file itself holds is never unknown code.
        let is_own = || self.result.program.origin.holds(address);
        if !self.follower.read(known.unwrap_or_else(|| if is_own() { NOWHERE } else { OUTSIDE }))? {
            return Ok(Some(if known.is_none() { Fault::NoVerdict } else { Fault::NoStep }));
        }
        self.replay.fetches += 1;
        let first_block = self.cache.block_of(address);
        let Some(&first) = self.follower.matched.first() else {
            self.replay.outside_fetches += 1;
            self.replay.outside_misses += u64::from(!self.access(first_block));
            if self.blocks.contains(&first_block) {
                self.intruders.insert(first_block, address);
            }
            return Ok(None);
        };
        self.last = Some(first);
        let parts = self.is_part[first.index() + 1..].iter().take_while(|&&is| is).count();
        for part in 0..=parts {
            let block = first_block.wrapping_add(part as u64);
            let is_hit = self.access(block);
            for access in self.follower.matched.iter().map(|access| access.index() + part) {
                if part > 0 && self.is_part.get(access) != Some(&true) {
                    continue;
                }
                self.is_exercised[access] = true;
                if !allows(self.result.decisions[access].0, is_hit) {
                    let intruder = self.intruders.get(&block).copied();
                    let access = AccessId::new(access);
                    return Ok(Some(Fault::Contradiction { access, is_hit, intruder }));
                }
            }
        }
        let excess = self.judge.as_mut().map(|judge| judge.fetch(address)).transpose()?;
        Ok(excess.flatten().map(Fault::Excess))
    }

    fn access(&mut self, block: u64) -> bool {
        let is_hit = self.cache.access(block);
        *if is_hit { &mut self.replay.hits } else { &mut self.replay.misses } += 1;
        is_hit
    }
}

fn allows(class: Class, is_hit: bool) -> bool {
    match class {
        Class::AlwaysHit => is_hit,
        Class::AlwaysMiss => !is_hit,
        Class::DefinitelyUnknown | Class::Unclassified => true,
        Class::Unreachable => false,
    }
}
