//! The part of the call graph that the entry can reach.

use rustc_hash::FxHashMap;

use super::link::{Linked, Target};
use super::module::{Attributes, Operation, Signature, Symbol, Type};
use crate::error::Result;
use crate::load::External;
use crate::load::escape::check_implied_edges;

/// Where the indirect calls of one type go.
pub(super) struct Dispatch<'a> {
    pub(super) signature: &'a Signature,
    /// The address-taken definitions that fit.
    pub(super) definitions: Vec<usize>,
    /// An address-taken undefined function fits, or nothing does.
    fits_undefined: bool,
}

pub(super) struct Reach<'a> {
    linked: &'a Linked<'a>,
    pub(super) entry: usize,
    pub(super) external: External,
    /// For each definition.
    pub(super) is_reached: Vec<bool>,
    pub(super) dispatches: Vec<Dispatch<'a>>,
    pub(super) dispatch_ids: FxHashMap<&'a Signature, usize>,
    /// Undefined code may run the program's callbacks.
    pub(super) calls_back: bool,
    /// A call can return twice, so undefined code may `longjmp`.
    pub(super) has_setjmp: bool,
    /// A pointer may have come from outside the input.
    foreign_pointers: bool,
    /// The unit that defines every callback, if one does.
    callback_unit: Option<usize>,
    /// How many definitions the dispatches have together.
    targets: usize,
    pending: Vec<usize>,
}

/// Whether a call returns a second time after a `longjmp`.
///
/// Under `-fno-builtin` compilers leave the attribute out, so the C library's names count too.
pub(super) fn returns_twice(target: Target<'_>, attributes: Attributes) -> bool {
    attributes.has(Attributes::RETURNS_TWICE)
        || matches!(
            undefined_name(target),
            b"setjmp"
                | b"_setjmp"
                | b"sigsetjmp"
                | b"__sigsetjmp"
                | b"vfork"
                | b"getcontext"
                | b"llvm.eh.sjlj.setjmp"
        )
}

/// Whether `target` is one of the C library's ways back to a call that returns twice.
pub(super) fn is_longjmp(target: Target<'_>) -> bool {
    matches!(
        undefined_name(target),
        b"longjmp"
            | b"_longjmp"
            | b"siglongjmp"
            | b"__longjmp_chk"
            | b"setcontext"
            | b"swapcontext"
            | b"llvm.eh.sjlj.longjmp"
    )
}

fn undefined_name<'a>(target: Target<'a>) -> &'a [u8] {
    match target {
        Target::Undefined(Some(Symbol { name, .. })) | Target::Intrinsic(Symbol { name, .. }) => {
            name
        }
        _ => b"",
    }
}

impl<'a> Reach<'a> {
    pub(super) fn new(linked: &'a Linked<'a>, entry: usize, external: External) -> Result<Self> {
        let start = &linked.definitions[entry];
        let is_main = start.name == "main";
        let code_ran_before = !is_main || linked.units.iter().any(|u| u.module.has_constructors);
        let mut units = linked.callbacks.iter().map(|&index| linked.definitions[index].unit);
        let mut reach = Reach {
            linked,
            entry,
            external,
            is_reached: vec![false; linked.definitions.len()],
            dispatches: Vec::new(),
            dispatch_ids: FxHashMap::default(),
            calls_back: false,
            has_setjmp: false,
            foreign_pointers: linked.uses_undefined_data
                || (code_ran_before && linked.declares_undefined_code)
                || (!is_main && start.signature.parameters.contains(&Type::Pointer)),
            callback_unit: units.next().filter(|&first| units.all(|unit| unit == first)),
            targets: 0,
            pending: vec![entry],
        };
        while !reach.pending.is_empty() {
            while let Some(index) = reach.pending.pop() {
                if !std::mem::replace(&mut reach.is_reached[index], true) {
                    reach.visit(index)?;
                }
            }
            if reach.dispatches.iter().any(|dispatch| reach.may_leave(dispatch)) {
                reach.enter_undefined(true);
            }
        }
        Ok(reach)
    }

    /// Whether an indirect call may reach undefined code.
    pub(super) fn may_leave(&self, dispatch: &Dispatch<'_>) -> bool {
        dispatch.fits_undefined || (self.external == External::Clobber && self.foreign_pointers)
    }

    /// Whether an undefined function that `unit` calls with `attributes` may run a callback.
    ///
    /// `nocallback` speaks only of the caller's own module.
    pub(super) fn may_call_back(&self, unit: usize, attributes: Attributes) -> bool {
        !attributes.has(Attributes::NO_CALLBACK) || self.callback_unit != Some(unit)
    }

    fn visit(&mut self, index: usize) -> Result<()> {
        let linked = self.linked;
        let definition = &linked.definitions[index];
        let module = &linked.units[definition.unit].module;
        for call in &module.calls[definition.body.calls.clone()] {
            let (target, attributes) = linked.callee(definition.unit, call);
            self.has_setjmp |= returns_twice(target, attributes);
            match target {
                Target::Defined(callee) => self.pending.push(callee),
                Target::Undefined(_) => {
                    self.enter_undefined(self.may_call_back(definition.unit, attributes))
                }
                Target::Pointer(signature) => self.dispatch(signature)?,
                Target::Intrinsic(_) | Target::Assembly { .. } => {}
            }
        }
        let mut instructions = module.instructions[definition.body.instructions.clone()].iter();
        if instructions.any(|instruction| {
            matches!(instruction.operation, Operation::Terminator(id)
                if module.terminators[id as usize].runs_unwinder())
        }) {
            self.enter_undefined(true);
        }
        Ok(())
    }

    fn enter_undefined(&mut self, may_call_back: bool) {
        self.foreign_pointers = true;
        let runs_callbacks = may_call_back && self.external == External::Clobber;
        if runs_callbacks && !self.calls_back && !self.linked.callbacks.is_empty() {
            self.calls_back = true;
            self.pending.extend(&self.linked.callbacks);
        }
    }

    fn dispatch(&mut self, signature: &'a Signature) -> Result<()> {
        let next = self.dispatches.len();
        if *self.dispatch_ids.entry(signature).or_insert(next) != next {
            return Ok(());
        }
        let linked = self.linked;
        let fits = |index: &usize| signature.fits(linked.definitions[*index].signature);
        let definitions: Vec<_> = linked.address_taken.iter().copied().filter(fits).collect();
        let fits_undefined =
            definitions.is_empty() || linked.undefined_taken.iter().any(|ty| signature.fits(ty));
        self.pending.extend(&definitions);
        self.targets += definitions.len();
        self.dispatches.push(Dispatch { signature, definitions, fits_undefined });
        check_implied_edges(self.targets, "the calls through pointers")
    }
}
