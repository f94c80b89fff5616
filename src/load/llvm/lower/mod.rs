//! Builds the [`Program`]: the reachable definitions in address order, then the functions that
//! stand for indirect calls and undefined code, then the variants for exceptions and `longjmp`.

mod accesses;
mod body;

use rustc_hash::FxHashSet;

use super::assumptions::Exercised;
use super::link::{Definition, INSTRUCTION_SIZE, Linked, Target};
use super::reach::{Dispatch, Reach};
use crate::error::{Error, ErrorKind, Result};
use crate::load::External;
use crate::load::escape::{Cause, Escape, Route, add_escapes};
use crate::program::{Action, Coverage, Function, FunctionId, NodeId, Origin, Program};
use crate::support::cores::Cores;
use crate::support::demangle::demangle;
use crate::support::watch::Watch;

pub(super) fn lower<'a>(
    linked: &'a Linked<'a>,
    reach: &'a Reach<'a>,
    watch: &Watch,
) -> Result<Program> {
    let reached = linked.definitions.iter().zip(&reach.is_reached);
    let reached: Vec<_> = reached.filter_map(|(found, &is)| is.then_some(found)).collect();
    let ids = reach.is_reached.iter().scan(0, |next, &is_reached| {
        Some(FunctionId::new(std::mem::replace(next, *next + usize::from(is_reached))))
    });
    let mut lowering = Lowering {
        linked,
        reach,
        ids: ids.collect(),
        first_dispatch: reached.len(),
        functions: Vec::new(),
        exceptions: Vec::new(),
        longjmps: Vec::new(),
        exercised: Exercised {
            setjmp: reach.has_setjmp,
            constructors: linked.units.iter().any(|unit| unit.module.has_constructors),
            structured_exceptions: has_structured_exceptions(linked),
            ..Exercised::default()
        },
    };
    let bytes = |count: usize| count as u64 * INSTRUCTION_SIZE;
    let count = reached.iter().map(|it| it.body.instructions.len()).sum();
    let total = bytes(linked.definitions.iter().map(|it| it.body.instructions.len()).sum());
    let mut listed = None;
    let list = || listed = Some(accesses::list(linked, &reached, watch));
    Cores::for_size(count).beside(list, || lowering.add_functions(&reached, watch))?;
    let coverage = Some(Coverage { analysed: bytes(count), total });
    Ok(Program {
        origin: Origin { coverage, ..Origin::default() },
        entry: lowering.ids[reach.entry],
        functions: lowering.functions,
        assumptions: lowering.exercised.sentences(reach.external),
        ..listed.expect("both are done")?
    })
}

/// Whether some function has one of the personalities of Windows' `__try`.
fn has_structured_exceptions(linked: &Linked<'_>) -> bool {
    const PERSONALITIES: [&[u8]; 3] =
        [b"__C_specific_handler", b"_except_handler3", b"_except_handler4"];
    let mut symbols = linked.units.iter().flat_map(|unit| &unit.module.symbols);
    symbols.any(|symbol| symbol.runtime_calls && PERSONALITIES.contains(&&*symbol.name))
}

/// Until LLVM splits a coroutine into functions, no call leads to where it is resumed.
fn refuse_unsplit_coroutine(linked: &Linked<'_>, definition: &Definition<'_>) -> Result<()> {
    let unit = &linked.units[definition.unit];
    let suspends = unit.module.calls[definition.body.calls.clone()].iter().any(|call| {
        matches!(linked.callee(definition.unit, call).0, Target::Intrinsic(symbol)
            if symbol.name.starts_with(b"llvm.coro.suspend"))
    });
    if !suspends {
        return Ok(());
    }
    let name = demangle(&definition.symbol.text());
    Err(Error::new(ErrorKind::Unsupported, format!("the coroutine `{name}` is not split yet"))
        .at(unit.source.position(definition.symbol.origin))
        .with_help("compile without `-flto=thin`, or run `opt -passes='default<O0>'` on the file"))
}

struct Lowering<'a> {
    linked: &'a Linked<'a>,
    reach: &'a Reach<'a>,
    /// The function of each reached definition.
    ids: Vec<FunctionId>,
    first_dispatch: usize,
    functions: Vec<Function>,
    exceptions: Vec<Route>,
    longjmps: Vec<Route>,
    exercised: Exercised<'a>,
}

impl<'a> Lowering<'a> {
    /// The id of the function being built.
    fn current(&self) -> FunctionId {
        FunctionId::new(self.functions.len())
    }

    /// What a run of undefined code does.
    fn undefined_code(&self, may_call_back: bool) -> Action {
        match self.reach.external {
            External::Ignore => Action::Skip,
            External::Clobber if may_call_back && self.reach.calls_back => {
                Action::Call(FunctionId::new(self.first_dispatch + self.reach.dispatches.len()))
            }
            External::Clobber => Action::Unknown,
        }
    }

    /// Adds the functions of the `reached` definitions, and those that stand for other code.
    fn add_functions(&mut self, reached: &[&'a Definition<'a>], watch: &Watch) -> Result<()> {
        let mut first_access = 0;
        for (index, &definition) in reached.iter().enumerate() {
            watch.check(index, reached.len())?;
            refuse_unsplit_coroutine(self.linked, definition)?;
            let function = body::lower(self, definition, first_access);
            self.functions.push(function);
            first_access += definition.body.instructions.len();
        }
        for dispatch in &self.reach.dispatches {
            self.add_dispatch(dispatch);
        }
        if self.reach.calls_back {
            self.add_external();
        }
        let escapes = [
            Escape { suffix: " <unwinding>", routes: std::mem::take(&mut self.exceptions) },
            Escape { suffix: " <longjmp>", routes: std::mem::take(&mut self.longjmps) },
        ];
        add_escapes(&mut self.functions, &escapes);
        make_names_unique(&mut self.functions);
        Ok(())
    }

    /// Lets both kinds of escape go from the entry of the function being built to `catcher`.
    fn route_from_entry(&mut self, cause: Cause, catcher: Option<NodeId>) {
        let route = Route { function: self.current(), from: NodeId::default(), cause, catcher };
        self.exceptions.push(route);
        self.longjmps.extend(self.reach.has_setjmp.then_some(route));
    }

    fn add_dispatch(&mut self, dispatch: &Dispatch<'_>) {
        let mut function = Function::new(format!("<indirect {}>", dispatch.signature));
        let exit = function.add_node();
        function.exits.push(exit);
        for &index in &dispatch.definitions {
            function.add_edge(function.entry, exit, Action::Call(self.ids[index]));
            self.route_from_entry(Cause::Callee(self.ids[index]), None);
        }
        if self.reach.may_leave(dispatch) {
            let action = self.undefined_code(true);
            function.add_edge(function.entry, exit, action);
            self.route_from_entry(Cause::Raised(action), None);
            self.exercised.indirect_may_leave = true;
            self.exercised.unnamed_code = true;
        }
        self.functions.push(function);
    }

    /// Adds undefined code that runs callbacks. It catches whatever escapes from them, which also
    /// covers passing it on: each of its callers lets an escape start when it returns.
    fn add_external(&mut self) {
        let mut function = Function::new("<external>");
        let node = function.entry;
        function.exits.push(node);
        function.add_edge(node, node, Action::Unknown);
        for &index in &self.linked.callbacks {
            function.add_edge(node, node, Action::Call(self.ids[index]));
            self.route_from_entry(Cause::Callee(self.ids[index]), Some(node));
        }
        self.exercised.callbacks = self.linked.callbacks.len();
        self.functions.push(function);
    }
}

/// A quoted symbol may be spelt like any name that the loader makes up.
fn make_names_unique(functions: &mut [Function]) {
    let mut taken = FxHashSet::default();
    for (index, function) in functions.iter_mut().enumerate() {
        while !taken.insert(function.name.clone()) {
            function.name = format!("{}#{index}", function.name);
        }
    }
}
