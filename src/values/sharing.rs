//! Finds the variables that may change while the entry runs, by no instruction of its own calls.
//!
//! | a variable is shared if | since |
//! | --- | --- |
//! | its type is `volatile` or atomic, by the debug information | the programmer says so |
//! | a handler or a function whose address is taken may write it | that may run at any time |
//! | so may a function that only code outside all functions calls | that code may be a handler's stub |
//! | its address is stored, and the program writes to devices | one of them may get it |

use super::Settings;
use super::code;
use super::spans::Spans;
use super::summary::Effects;
use super::world::World;
use crate::error::Result;
use crate::graph::closure;
use crate::machine::image::{Image, span};
use crate::machine::recover::{BodyId, Callee, Remark, Visit};
use crate::machine::{Executable, Request, dwarf};
use crate::support::watch::Watch;

/// How many instructions of the code outside are run with calls and rounds followed.
const BUDGET: u64 = 100_000;

#[derive(Clone, Default, PartialEq)]
pub(super) struct Sharing {
    pub(super) variables: Spans,
    /// Whether a handler or a device may write through an address that it is given.
    pub(super) is_lively: bool,
    /// What the file has as constants, but the code stores to.
    pub(super) overwritten: Spans,
}

impl Sharing {
    /// Nothing is private, and nothing constant.
    pub(super) fn of_everything() -> Self {
        let mut all = Spans::default();
        all.add(0..u64::MAX);
        Sharing { variables: all.clone(), is_lively: true, overwritten: all }
    }

    /// Nothing is private, as for code that the entry may interrupt in turn.
    fn of_handlers() -> Self {
        Sharing { overwritten: Spans::default(), ..Sharing::of_everything() }
    }
}

/// What the code outside the entry's calls may do.
#[derive(Default)]
pub(super) struct Outside {
    written: Spans,
    lent: Spans,
    is_lively: bool,
}

impl Outside {
    /// `request` is that of the entry.
    pub(super) fn find(request: Request, settings: &Settings) -> Result<Self> {
        let mut outside = Outside::default();
        match Executable::recover(Request { is_whole: true, ..request }, |_, _| ()) {
            Ok((whole, ())) => outside.add(&whole, settings)?,
            Err(error) if Watch::has_caused(&error) => return Err(error),
            Err(_) => outside.write_anywhere(),
        }
        Ok(outside)
    }

    fn write_anywhere(&mut self) {
        self.written.add(0..u64::MAX);
        self.is_lively = true;
    }

    fn add(&mut self, whole: &Executable, settings: &Settings) -> Result<()> {
        let (image, recovered, bodies) = (&whole.image, &whole.recovered, &whole.recovered.bodies);
        dwarf::volatile_variables(image)
            .into_iter()
            .for_each(|at| self.written.add(image.object_at(at)));
        image.stored_addresses().into_iter().for_each(|at| self.lent.add(span(at, 1)));
        let main = image.symbols.named("main").first().map(|symbol| symbol.pointer);
        let is_start = |id: BodyId| {
            id == BodyId::ENTRY || [Some(image.entry), main].contains(&Some(bodies[id].entry))
        };
        let returns_from_exception = |&id: &BodyId| {
            bodies[id].visits.iter().any(|it| {
                matches!(
                    it.remark,
                    Some(Remark::ExceptionReturn | Remark::Resumes | Remark::Switch)
                )
            })
        };
        let mut has_caller = vec![false; bodies.len()];
        bodies.iter().flat_map(code::callees).for_each(|callee| has_caller[callee] = true);
        let has_stub = |id: BodyId| {
            !has_caller[id]
                && !bodies[id].summary.is_irregular
                && recovered.called.binary_search(&bodies[id].entry).is_ok()
        };
        let handlers =
            recovered.all.iter().copied().filter(|id| returns_from_exception(id) || has_stub(*id));
        let mut concurrent: Vec<_> =
            recovered.taken.iter().copied().chain(handlers).filter(|&id| !is_start(id)).collect();
        // The entry may be a thread, beside which `main` goes on.
        let entry = bodies[BodyId::ENTRY].entry;
        if recovered.taken.contains(&BodyId::ENTRY)
            && main != Some(entry)
            && image.handlers().all(|it| it != entry)
        {
            concurrent
                .extend(BodyId::range(bodies.len()).filter(|&id| Some(bodies[id].entry) == main));
        }

        // Unknown code may write anything, and a C library is spared its summaries if it calls some.
        let roots = concurrent.iter().map(|id| id.index()).collect();
        let runs = closure(bodies.len(), roots, |id| code::callees(&bodies[id]).map(BodyId::index));
        let visits = bodies.iter().zip(runs).filter(|it| it.1).flat_map(|it| &it.0.visits);
        if visits
            .flat_map(Visit::callees)
            .any(|it| !matches!(it, Callee::Body(_) | Callee::Indirect))
        {
            self.write_anywhere();
            return Ok(());
        }

        let (settings, nothing) = (Settings { ranges: &[], ..*settings }, Sharing::of_handlers());
        let mut world = World::new(whole, &settings, &nothing);
        world.summaries_left = BUDGET;
        for &id in &concurrent {
            match world.summary(id, true).filter(|summary| !summary.effects.writes_anywhere) {
                Some(summary) => self.written.add_all(&summary.effects.written),
                None => {
                    self.write_anywhere();
                    return Ok(());
                }
            }
        }
        // The entry's own calls tell what they lend when they are analysed.
        world.left_out = Some(BodyId::ENTRY);
        for id in BodyId::range(bodies.len()).filter(|&id| is_start(id)) {
            world.summary(id, true);
        }
        world.catch_up();
        world.summaries().for_each(|summary| self.note(&summary.effects));
        world.stopped.map_or(Ok(()), Err)
    }

    /// Notes the devices and the addresses of some code.
    pub(super) fn note(&mut self, effects: &Effects) {
        self.is_lively |= effects.writes_devices;
        self.lent.add_all(&effects.lent);
    }

    pub(super) fn apply(&self, sharing: &mut Sharing, image: &Image) {
        sharing.variables.add_all(&self.written);
        sharing.is_lively |= self.is_lively;
        for addresses in self.lent.iter().filter(|_| sharing.is_lively) {
            let [first, last] = [addresses.start, addresses.end - 1].map(|at| image.object_at(at));
            sharing.variables.add(first.start..last.end);
        }
    }
}
