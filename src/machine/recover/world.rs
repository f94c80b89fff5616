//! What the walks of all functions share: the file, the facts, and each other's summaries.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::body::{Body, BodyId, Callee, Summary};
use super::code::{Code, Decoded};
use super::hints::Hints;
use super::setting::Setting;
use super::sweep::Sweep;
use super::walk::{Needs, Spare};
use crate::error::Error;
use crate::machine::image::{Image, Slot};
use crate::machine::isa::ir::{Pc, Reg, Transfer};
use crate::machine::isa::{Convention, Isa};
use crate::support::watch::Watch;

/// How many instructions may be run in all: so many for each byte of the file, and so many more.
const WORK_PER_BYTE: usize = 64;
const BASE_WORK: usize = 1 << 21;
/// An attempt with fewer functions is over too soon to be worth giving up.
const FIRST_REVIEW: usize = 256;
/// How many instructions are run between two looks at the clock.
const BATCH: usize = 1 << 12;

/// Whether the C or C++ standard, or the platform's ABI, says that this import never returns.
pub(crate) fn never_returns(import: &str) -> bool {
    #[rustfmt::skip]
    const NAMES: &[&str] = &[
        "exit", "quick_exit", "thrd_exit", "pthread_exit", "longjmp", "_longjmp", "siglongjmp",
        "__longjmp_chk", "__libc_start_main", "__cxa_throw", "__cxa_rethrow", "__cxa_bad_cast",
        "__cxa_bad_typeid", "__cxa_pure_virtual", "_Unwind_Resume", "_ZSt9terminatev",
    ];
    NAMES.contains(&import)
        || only_terminates(import)
        || import.starts_with("_ZSt") && import.contains("__throw_")
}

/// Whether this import ends the process at once, without running the program's exit handlers.
pub(crate) fn only_terminates(import: &str) -> bool {
    matches!(
        import,
        "abort" | "_exit" | "_Exit" | "__assert_fail" | "__stack_chk_fail" | "__chk_fail"
    )
}

pub(crate) fn is_setjmp(import: &str) -> bool {
    matches!(import.trim_start_matches('_'), "setjmp" | "sigsetjmp" | "getcontext" | "vfork")
}

/// The ways in which the code has been found to break the calling convention.
#[derive(Default)]
pub(crate) struct Habits {
    irregular: FxHashSet<u64>,
    global_registers: u64,
}

pub(crate) struct World<'a> {
    pub(crate) image: &'a Image<'a>,
    pub(crate) convention: &'static Convention,
    pub(crate) hints: Hints,
    pub(crate) global_pointer: Option<(Reg, u64)>,
    /// The pointers to code that stand in the file's data, in order.
    pub(super) stored: Vec<u64>,
    /// Those that stand within functions, in the order of where they stand.
    embedded: OnceCell<Vec<(u64, u64)>>,
    sweep: OnceCell<Sweep>,
    pub(super) work_left: usize,
    /// The work done so far, and how much a file of this size usually takes.
    progress: (usize, usize),
    watch: Watch,
    /// Why the watcher has ended the work.
    pub(super) stopped: Option<Error>,
    /// The labels that jumps out of nested functions go to.
    pub(super) escape_targets: BTreeSet<u64>,
    /// The functions that such a jump could land in, and whether one may have missed its label.
    pub(super) catchers: FxHashSet<u64>,
    has_late_label: bool,
    /// The registers that the convention preserves, but that some callback or recursion does not.
    global_registers: u64,
    /// With how many functions those are next looked for.
    next_review: usize,
    /// The code pointer of each function.
    pub(super) entries: Vec<u64>,
    pub(super) code: Code<'a>,
    pub(super) spare: Spare,
    ids: FxHashMap<u64, BodyId>,
    summaries: Vec<Summary>,
    /// For each function, those that wait for it to return.
    waiters: Vec<FxHashSet<BodyId>>,
    /// The functions that some caller has taken to follow the calling convention.
    trusted: FxHashSet<BodyId>,
    /// Those that then turned out not to, in any attempt.
    irregular: FxHashSet<u64>,
    /// For each function that picks the implementation of another, what it may pick.
    choices: FxHashMap<u64, Option<Vec<u64>>>,
}

impl<'a> World<'a> {
    pub(crate) fn new(image: &'a Image<'a>, isa: Box<dyn Isa>, hints: Hints, watch: Watch) -> Self {
        let convention = isa.convention();
        let global_pointer = convention
            .global_pointer
            .and_then(|(reg, name)| Some((reg, image.symbols.named(name).first()?.address)));
        World {
            image,
            convention,
            hints,
            global_pointer,
            stored: image.stored_pointers(),
            embedded: OnceCell::new(),
            work_left: BASE_WORK + WORK_PER_BYTE * image.bytes.len(),
            sweep: OnceCell::new(),
            progress: (0, image.all_code().size() as usize),
            watch,
            stopped: None,
            escape_targets: BTreeSet::new(),
            catchers: FxHashSet::default(),
            has_late_label: false,
            global_registers: 0,
            next_review: FIRST_REVIEW,
            entries: Vec::new(),
            code: Code::new(image, isa),
            spare: Spare::default(),
            ids: FxHashMap::default(),
            summaries: Vec::new(),
            waiters: Vec::new(),
            trusted: FxHashSet::default(),
            irregular: FxHashSet::default(),
            choices: image.resolvers().into_iter().map(|resolver| (resolver, None)).collect(),
        }
    }

    /// Counts the work of running so many `instructions`.
    #[inline]
    pub(super) fn spend(&mut self, instructions: usize) {
        self.work_left = self.work_left.saturating_sub(instructions);
        let before = self.progress.0;
        self.progress.0 += instructions;
        if self.progress.0 / BATCH != before / BATCH
            && let Err(error) = self.check_time()
        {
            (self.stopped, self.work_left) = (Some(error), 0);
        }
    }

    /// Reports progress, and fails once the time is up.
    pub(crate) fn check_time(&self) -> Result<(), Error> {
        self.setting().check_time()
    }

    pub(crate) fn setting(&self) -> Setting<'a> {
        let (done, usual) = self.progress;
        let progress = (done, usual.max(done + done / 8 + 1));
        Setting {
            image: self.image,
            convention: self.convention,
            watch: self.watch.clone(),
            progress,
        }
    }

    /// Takes over what `earlier` has found of the code's habits, for an image that was corrected.
    pub(crate) fn inherit(&mut self, earlier: Habits) {
        Habits { irregular: self.irregular, global_registers: self.global_registers } = earlier;
    }

    pub(crate) fn into_habits(self) -> Habits {
        Habits { irregular: self.irregular, global_registers: self.global_registers }
    }

    pub(super) fn sweep(&self) -> &Sweep {
        self.sweep.get_or_init(|| Sweep::new(self.image, || self.check_time().is_ok()))
    }

    /// Whether some instruction in the file seems to call `pointer`.
    pub(super) fn is_called(&self, pointer: u64) -> bool {
        self.sweep().called.binary_search(&pointer).is_ok()
    }

    /// For code with no sized symbol: what lies between the nearest two starts of functions.
    pub(super) fn extent_around(&self, address: u64) -> Range<u64> {
        let called = &self.sweep().called;
        let next = called.partition_point(|&pointer| self.address(pointer) <= address);
        let code = self.image.all_code().around(address).cloned().unwrap_or(address..address);
        let start = next.checked_sub(1).map_or(code.start, |last| self.address(called[last]));
        let section_end = self.image.held().around(address).map_or(code.end, |held| held.end);
        let end = called.get(next).map_or(code.end, |&next| self.address(next).min(section_end));
        let named = self.image.symbols.function_around(address).map_or(0, |symbol| symbol.address);
        start.max(named)..end
    }

    /// Whether the code at `address`, just past the end of a function, may be a part of it.
    pub(super) fn may_be_part(&self, address: u64) -> bool {
        let symbols = &self.image.symbols;
        if let Some(symbol) = symbols.function_at(address).filter(|symbol| !symbol.name.is_empty())
        {
            return symbol.is_part();
        }
        let pointer = address | self.image.entry & self.convention.mode_bits;
        let decode = |code| self.image.machine.isa().decode(pointer.into(), code);
        self.image.code(address).and_then(decode).is_some_and(|first| {
            !first.is_idle() && !matches!(first.transfer, Transfer::Trap | Transfer::System)
        }) && !self.is_called(pointer)
    }

    /// Whether the code of `id` is surely no function that a pointer could lead to.
    pub(super) fn is_irregular_and_unnamed(&self, id: BodyId) -> bool {
        let address = self.address(self.entries[id]);
        self.summaries[id].is_irregular && self.image.symbols.function_at(address).is_none()
    }

    pub(super) fn add_escape_target(&mut self, label: u64) {
        self.has_late_label |= self.escape_targets.insert(label) && !self.catchers.is_empty();
    }

    pub(crate) fn address(&self, pointer: u64) -> u64 {
        pointer & !self.convention.mode_bits
    }

    pub(super) fn is_code(&self, pointer: u64) -> bool {
        let address = self.address(pointer);
        address & (u64::from(self.convention.alignment) - 1) == 0
            && self.image.code(address).is_some()
    }

    /// The pointers to code that stand in `code`, a part of a function.
    pub(super) fn embedded(&self, code: Range<u64>) -> impl Iterator<Item = u64> {
        let all = self.embedded.get_or_init(|| self.image.embedded_pointers());
        let first = all.partition_point(|&(address, _)| address < code.start);
        all[first..].iter().take_while(move |word| word.0 < code.end).map(|word| word.1)
    }

    pub(crate) fn decode(&mut self, pc: Pc) -> Option<Decoded> {
        let ticket = self.code.decode(pc);
        self.code.get(ticket).copied()
    }

    /// Whether at most a few no-ops lie between `pc` and the end of the code.
    pub(super) fn is_only_padding(&mut self, mut pc: Pc) -> bool {
        const PADDING: usize = 8;
        while let Some(code) = self.image.code(self.address(pc.pointer)) {
            match (code.len() <= PADDING).then(|| self.decode(pc)).flatten() {
                Some(nop) if nop.is_idle => pc = nop.next,
                _ => return false,
            }
        }
        true
    }

    /// Whether `pointer` starts a named function, or points to code that has no name.
    pub(super) fn may_start_function(&self, pointer: u64) -> bool {
        let (symbols, address) = (&self.image.symbols, self.address(pointer));
        self.is_code(pointer)
            && match symbols.function_at(address) {
                Some(symbol) => {
                    symbol.pointer == pointer && !symbol.is_part() || symbol.name.is_empty()
                }
                None => symbols.function_around(address).is_none_or(|around| {
                    around.size == 0 || around.name.is_empty() && self.image.is_stub(address)
                }),
            }
    }

    /// The code outside the file that `pointer` leads to, if it does.
    pub(super) fn outside(&self, pointer: u64) -> Option<Callee> {
        let address = self.address(pointer);
        let is_unmapped =
            self.image.code(address).is_none() && self.image.constant(address, 1).is_none();
        (is_unmapped || self.image.slot(address).is_some()).then_some(Callee::External(address))
    }

    /// The function at `pointer`, once it has been followed.
    pub(super) fn callee(&self, pointer: u64) -> Result<Callee, Needs> {
        let own = || self.ids.get(&pointer).map(|&id| Callee::Body(id));
        self.outside(pointer).or_else(own).ok_or(Needs(pointer))
    }

    pub(super) fn register(&mut self, pointer: u64) -> BodyId {
        *self.ids.entry(pointer).or_insert_with(|| {
            self.entries.push(pointer);
            self.summaries.push(Summary::default());
            self.waiters.push(FxHashSet::default());
            BodyId::new(self.entries.len() - 1)
        })
    }

    /// The registers that a function which is not known may change.
    pub(crate) fn volatile_registers(&self) -> u64 {
        !self.convention.preserved | self.global_registers
    }

    /// What a caller can count on.
    pub(super) fn summary(&self, callee: Callee) -> Summary {
        let by_convention = self.volatile_registers();
        let unknown =
            Summary { returns: true, changed: by_convention, is_final: true, ..Summary::default() };
        let mut summary = match callee {
            Callee::Bound(id) => Summary { changed: by_convention, ..self.summaries[id] },
            Callee::Body(id) => {
                let mut own = self.summaries[id];
                own.changed |= if own.is_final { 0 } else { by_convention };
                own.is_irregular |= self.irregular.contains(&self.entries[id]);
                own
            }
            Callee::External(slot) => match self.image.slot(slot) {
                Some(Slot::Import { name, .. }) => Summary {
                    returns: !never_returns(name),
                    saves_context: is_setjmp(name),
                    ..unknown
                },
                _ => Summary { returns_foreign: true, ..unknown },
            },
            Callee::Foreign => Summary { returns_foreign: true, ..unknown },
            _ => unknown,
        };
        if self.hints.never_returns(callee, self) {
            summary = Summary { returns: false, is_irregular: false, is_final: true, ..summary };
        }
        summary
    }

    /// The summary of a function that is now called as one that follows the convention.
    pub(super) fn rely_on(&mut self, callee: Callee) -> Summary {
        let summary = self.summary(callee);
        if let Callee::Body(id) = callee
            && !summary.is_final
        {
            self.trusted.insert(id);
        }
        summary
    }

    /// Records what a walk has found so far, and which functions it has begun to wait for.
    ///
    /// Returns the functions that need wait for it no more.
    pub(super) fn publish(
        &mut self,
        id: BodyId,
        summary: Summary,
        awaited: impl Iterator<Item = BodyId>,
    ) -> Vec<BodyId> {
        self.summaries[id] = summary;
        for callee in awaited {
            self.waiters[callee].insert(id);
        }
        let is_settled = summary.returns || summary.is_final;
        let mut woken = if is_settled {
            Vec::from_iter(std::mem::take(&mut self.waiters[id]))
        } else {
            Vec::new()
        };
        woken.sort_unstable();
        woken
    }

    /// The global register variables that a function changes which was taken to preserve them.
    fn assigned_registers(&self, taken: &[BodyId]) -> u64 {
        let is_compiled = |id: BodyId| !self.summaries[id].is_irregular;
        let compiled = BodyId::range(self.entries.len()).filter(|&id| is_compiled(id));
        let assigned = compiled.fold(0, |all, id| all | self.summaries[id].assigned);
        let relied_on = taken.iter().chain(&self.trusted).filter(|&&id| is_compiled(id));
        relied_on.fold(0, |all, &id| all | self.summaries[id].changed) & assigned
    }

    /// Whether it is best to [`restart`](Self::restart) at once: most of the work is still to be
    /// done, and the first global register variable has already turned up.
    pub(super) fn is_in_vain(&mut self, taken: &[BodyId]) -> bool {
        let (done, usual) = self.progress;
        if self.global_registers != 0 || done > usual || self.entries.len() < self.next_review {
            return false;
        }
        // All reviews together take time in proportion to the number of functions.
        self.next_review = self.entries.len() + self.entries.len() / 32 + 1;
        self.assigned_registers(taken) != 0
    }

    /// Whether something was relied on in vain. If so, forgets all but that for another attempt.
    ///
    /// `taken` are the functions that calls through pointers reach.
    pub(super) fn restart(&mut self, taken: &[BodyId]) -> bool {
        let known = (self.irregular.len(), self.global_registers);
        self.global_registers |= self.assigned_registers(taken);
        let betrayed = self.trusted.drain().filter(|&id| self.summaries[id].is_irregular);
        self.irregular.extend(betrayed.map(|id| self.entries[id]));
        self.catchers.clear();
        let has_late_label = std::mem::take(&mut self.has_late_label);
        if known == (self.irregular.len(), self.global_registers) && !has_late_label {
            return false;
        }
        (self.entries, self.ids, self.summaries, self.waiters) = Default::default();
        true
    }

    /// If `body` picks the implementation of a function, and needs no help for it, notes the choices.
    pub(super) fn note_resolver(&mut self, body: &Body) {
        if self.choices.contains_key(&body.entry)
            && !body.summary.returns_variable
            && body.visits.iter().all(|visit| visit.callees().next().is_none())
        {
            let made = body
                .seen
                .taken()
                .filter(|&pointer| pointer != body.entry && self.may_start_function(pointer));
            let made: Vec<_> = made.collect();
            self.choices.insert(body.entry, (!made.is_empty()).then_some(made));
        }
    }

    /// The functions that `resolver` may return.
    pub(super) fn implementations(
        &self,
        resolver: u64,
    ) -> Result<(Vec<u64>, Option<Callee>), Needs> {
        self.callee(resolver)?;
        Ok(match self.choices.get(&resolver) {
            Some(Some(choices)) => (choices.clone(), None),
            _ => (Vec::new(), Some(Callee::Indirect)),
        })
    }
}
