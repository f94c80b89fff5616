//! What all runs over one executable share: its code, its constants, summaries and the budget.

mod memory;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Settings;
use super::code::{self, Code};
use super::numbers::{Range, Width};
use super::proofs::{Activation, ActivationId, Proofs, Reliance};
use super::run::Run;
use super::sharing::Sharing;
use super::spans::Spans;
use super::summary::Summary;
use crate::error::Error;
use crate::machine::Executable;
use crate::machine::image::Image;
use crate::machine::recover::{BodyId, Callee};

/// How many instructions are run with calls and rounds followed: for one summary, and for all.
const SUMMARY_BUDGET: u64 = 30_000;
const SUMMARIES_BUDGET: u64 = 6_000_000;
/// How many instructions are run between two looks at the clock.
const BATCH: u64 = 1 << 14;

#[derive(Clone, Default)]
struct Function {
    /// `Some(None)` if it cannot be run.
    code: Option<Option<Rc<Code>>>,
    is_begun: bool,
    general: Option<(Rc<Summary>, ActivationId)>,
    keeps_to_its_frame: Option<bool>,
}

pub(super) struct World<'e> {
    pub(super) executable: &'e Executable<'e>,
    pub(super) image: &'e Image<'e>,
    pub(super) settings: &'e Settings<'e>,
    sharing: &'e Sharing,
    pub(super) width: Width,
    /// From the first address that may be a variable's to the last.
    pub(super) variables: std::ops::Range<u64>,
    /// The number of instructions.
    pub(super) size: u64,
    functions: Vec<Function>,
    /// The functions whose address is taken, in the order of their code pointers.
    taken: Vec<(u64, BodyId)>,
    /// The functions that need a general activation.
    wanted: Vec<BodyId>,
    wants_callbacks: bool,
    /// A function whose calls count as doing nothing.
    pub(super) left_out: Option<BodyId>,
    tables: FxHashMap<(Range, u8), Option<Range>>,
    pub(super) activations: Vec<Activation>,
    pub(super) reliance: Reliance,
    /// The variables whose values have been followed.
    pub(super) followed: Spans,
    /// Whether it has mattered that no one else uses an address on the stack.
    pub(super) has_lent_frames: bool,
    /// The constants that the code stores to.
    pub(super) overwritten: Spans,
    work: u64,
    pub(super) summaries_left: u64,
    pub(super) stopped: Option<Error>,
}

impl<'e> World<'e> {
    pub(super) fn new(
        executable: &'e Executable<'e>,
        settings: &'e Settings<'e>,
        sharing: &'e Sharing,
    ) -> Self {
        let (image, recovered) = (&executable.image, &executable.recovered);
        let mut taken: Vec<_> =
            recovered.taken.iter().map(|&id| (recovered.bodies[id].entry, id)).collect();
        taken.sort_unstable();
        World {
            executable,
            image,
            settings,
            sharing,
            width: Width::new(8 * u32::from(image.convention.word)),
            variables: image.variables(),
            size: recovered.size() as u64,
            functions: vec![Function::default(); recovered.bodies.len()],
            taken,
            wanted: Vec::new(),
            wants_callbacks: false,
            left_out: None,
            tables: FxHashMap::default(),
            activations: Vec::new(),
            reliance: Reliance::default(),
            followed: Spans::default(),
            has_lent_frames: false,
            overwritten: Spans::default(),
            work: 0,
            summaries_left: SUMMARIES_BUDGET,
            stopped: None,
        }
    }

    /// Counts one instruction.
    #[inline]
    pub(super) fn spend(&mut self) {
        self.work += 1;
        if self.work.is_multiple_of(BATCH) && self.stopped.is_none() {
            let expected = (self.work + self.work / 8).max(20 * self.size);
            self.stopped = self.settings.watch.check(self.work as usize, expected as usize).err();
        }
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stopped.is_some()
    }

    pub(super) fn code(&mut self, body: BodyId) -> Option<Rc<Code>> {
        let executable = self.executable;
        self.functions[body]
            .code
            .get_or_insert_with(|| Code::new(executable, body).map(Rc::new))
            .clone()
    }

    pub(super) fn is_left_out(&self, body: BodyId) -> bool {
        self.left_out == Some(body)
    }

    /// True only if `body` and all that it calls store to nothing but the stack, by the look of them.
    pub(super) fn keeps_to_its_frame(&mut self, body: BodyId) -> bool {
        /// Arithmetic routines call each other no deeper than this.
        const DEPTH: usize = 6;
        self.keeps_to_frame_within(body, DEPTH)
    }

    fn keeps_to_frame_within(&mut self, body: BodyId, depth: usize) -> bool {
        if let Some(known) = self.functions[body].keeps_to_its_frame {
            return known;
        }
        self.functions[body].keeps_to_its_frame = Some(false);
        let own = &self.executable.recovered.bodies[body];
        let keeps = depth > 0
            && self.code(body).is_some_and(|code| code.stores_only_to_frame)
            && code::callees(own).all(|callee| self.keeps_to_frame_within(callee, depth - 1));
        self.functions[body].keeps_to_its_frame = Some(keeps);
        keeps
    }

    /// The summary of `body`, if there is one. Unless it `may_run` now, a missing one is made later.
    pub(super) fn summary(&mut self, body: BodyId, may_run: bool) -> Option<Rc<Summary>> {
        if self.is_left_out(body) {
            let (results, effects) = Default::default();
            return Some(Rc::new(Summary {
                returns: true,
                kept: 0,
                results,
                effects,
                is_settled: true,
                work: 0,
            }));
        } else if !self.functions[body].is_begun && may_run {
            self.summarise(body);
        } else if !self.functions[body].is_begun {
            self.wanted.push(body);
        }
        self.functions[body].general.as_ref().map(|general| Rc::clone(&general.0))
    }

    /// Summarises `root` and all that it calls, callees first.
    fn summarise(&mut self, root: BodyId) {
        let bodies = &self.executable.recovered.bodies;
        self.functions[root].is_begun = true;
        let mut open = vec![(root, code::callees(&bodies[root]))];
        while let Some((body, callees)) = open.last_mut() {
            if let Some(callee) =
                callees.find(|&it| !self.functions[it].is_begun && !self.is_left_out(it))
            {
                self.functions[callee].is_begun = true;
                open.push((callee, code::callees(&bodies[callee])));
                continue;
            }
            let (body, budget) = (*body, SUMMARY_BUDGET.min(self.summaries_left));
            open.pop();
            let general = Run::summarise(self, body, budget, false);
            let work = general.as_ref().map_or(0, |general| general.0.work);
            self.summaries_left = self.summaries_left.saturating_sub(work);
            // Nothing is known of the calls in a function that cannot be run.
            general.is_none().then(|| self.want_callbacks(Callee::Any));
            self.functions[body].general =
                general.map(|(summary, first)| (Rc::new(summary), first));
        }
    }

    /// Notes that the functions which `callee` stands for need general activations.
    pub(super) fn want_callbacks(&mut self, callee: Callee) {
        let (recovered, handlers) =
            (&self.executable.recovered, &self.executable.recovered.handlers);
        if let Callee::Bound(body) = callee {
            self.wanted.push(body);
        } else if !matches!(callee, Callee::System | Callee::Foreign)
            && !std::mem::replace(&mut self.wants_callbacks, true)
        {
            let all = [&recovered.taken, &recovered.all, &handlers.supervisor, &handlers.deferred];
            self.wanted.extend(all.into_iter().flatten());
        }
    }

    /// The functions whose address is taken and in `pointers`, if the range is all code.
    pub(super) fn taken_within(&self, pointers: Range) -> Option<Vec<BodyId>> {
        let (low, high) = self.width.unsigned(pointers);
        let first = self.taken.binary_search_by_key(&low, |it| it.0).ok()?;
        let last = self.taken.binary_search_by_key(&high, |it| it.0).ok()?;
        self.image.held().covers(&(low..high)).then_some(())?;
        Some(
            self.taken[first..=last]
                .iter()
                .filter(|it| self.width.contains(pointers, it.0))
                .map(|it| it.1)
                .collect(),
        )
    }

    /// Makes the general activations that are still wanted.
    pub(super) fn catch_up(&mut self) {
        while let Some(body) = self.wanted.pop() {
            self.summary(body, true);
        }
    }

    /// The effects of all summaries.
    pub(super) fn summaries(&self) -> impl Iterator<Item = &Summary> {
        self.functions.iter().filter_map(|function| Some(&*function.general.as_ref()?.0))
    }

    pub(super) fn into_proofs(mut self, entry: Option<ActivationId>) -> Proofs {
        let bodies = self.executable.recovered.bodies.iter().zip(&self.functions);
        let outlines =
            bodies.map(|(body, it)| Some(it.code.as_ref()?.as_ref()?.outline(body.visits.len())));
        let general =
            self.functions.iter().map(|function| Some(function.general.as_ref()?.1)).collect();
        self.reliance.on_variables = !self.followed.is_empty();
        Proofs {
            outlines: outlines.collect(),
            activations: self.activations,
            entry,
            general,
            reliance: self.reliance,
        }
    }
}
