//! The control-flow graph of one definition. Node `i` lies before its instruction `i`.

use super::Lowering;
use crate::graph::closure;
use crate::load::External;
use crate::load::escape::{Cause, Route};
use crate::load::llvm::link::{Definition, INSTRUCTION_SIZE, Target};
use crate::load::llvm::module::{
    Attributes, Instruction, Module, Operation, Terminator, TerminatorKind,
};
use crate::load::llvm::reach::{is_longjmp, returns_twice};
use crate::program::{AccessId, Action, Function, FunctionId, NodeId};

/// Lowers `definition`, whose accesses are numbered from `first_access` on.
pub(super) fn lower<'a>(
    lowering: &mut Lowering<'a>,
    definition: &'a Definition<'a>,
    first_access: usize,
) -> Function {
    let module = &lowering.linked.units[definition.unit].module;
    let instructions = &module.instructions[definition.body.instructions.clone()];
    let mut function = Function::new(&definition.name);
    function.node_count = instructions.len() as u32;
    function.edges.reserve(instructions.len() * 5 / 4 + 1);
    let mut builder = Builder {
        lowering,
        definition,
        module,
        instructions,
        function,
        dead_end: None,
        setjmps: Vec::new(),
        longjmps: Vec::new(),
    };
    for (index, instruction) in instructions.iter().enumerate() {
        let fetch = Action::Access {
            access: AccessId::new(first_access + index),
            address: definition.address + index as u64 * INSTRUCTION_SIZE,
        };
        let next = NodeId::new(index + 1);
        match instruction.operation {
            Operation::Plain | Operation::CatchAll => {
                builder.function.add_edge(NodeId::new(index), next, fetch);
            }
            Operation::Call(call) => builder.call(index, fetch, call, next, None),
            Operation::Terminator(id) => {
                builder.terminator(index, fetch, &module.terminators[id as usize]);
            }
        }
    }
    builder.catch_longjmps();
    builder.function
}

struct Builder<'l, 'a> {
    lowering: &'l mut Lowering<'a>,
    definition: &'a Definition<'a>,
    module: &'a Module<'a>,
    instructions: &'a [Instruction],
    function: Function,
    /// Where paths end that go nowhere.
    dead_end: Option<NodeId>,
    /// The calls that return for a second time, and the nodes that they return to.
    setjmps: Vec<(usize, NodeId)>,
    /// The instructions that a `longjmp` may come out of, and its way out of the function.
    longjmps: Vec<(usize, Route)>,
}

impl<'a> Builder<'_, 'a> {
    fn dead_end(&mut self) -> NodeId {
        *self.dead_end.get_or_insert_with(|| self.function.add_node())
    }

    /// Adds an edge from `from` to a new node, and returns that node.
    fn step(&mut self, from: NodeId, action: Action) -> NodeId {
        let to = self.function.add_node();
        self.function.add_edge(from, to, action);
        to
    }

    fn has(&self, attribute: Attributes) -> bool {
        self.definition.symbol.attributes.has(attribute)
    }

    fn successors(&self, terminator: &Terminator) -> &'a [u32] {
        let range = &terminator.successors;
        &self.module.successors[range.start as usize..range.end as usize]
    }

    fn terminator(&mut self, index: usize, fetch: Action, terminator: &Terminator) {
        let here = NodeId::new(index);
        let successors = self.successors(terminator);
        match terminator.kind {
            TerminatorKind::Return => self.leave(here, fetch),
            // The assembly of a naked function does the return, so the IR ends in `unreachable`.
            TerminatorKind::Branch
                if successors.is_empty()
                    && self.has(Attributes::NAKED)
                    && !self.has(Attributes::NO_RETURN) =>
            {
                self.lowering.exercised.naked_returns = true;
                self.leave(here, fetch);
            }
            TerminatorKind::Branch => self.branch(here, fetch, successors),
            TerminatorKind::Invoke { call } => {
                self.call(index, fetch, call, NodeId(successors[0]), Some(NodeId(successors[1])));
            }
            TerminatorKind::CallBranch { call } => {
                let returned = self.function.add_node();
                self.call(index, fetch, call, returned, None);
                self.fork(returned, successors);
            }
            TerminatorKind::Unwind { to_caller } => {
                let fetched = self.step(here, fetch);
                let unwinder = self.lowering.undefined_code(true);
                self.lowering.exercised.unnamed_code = true;
                self.lowering.exercised.exceptions = true;
                self.branch(fetched, unwinder, successors);
                // The unwinder may pass by a `catchswitch` as it may any other pad.
                let passes_by = |&pad: &u32| {
                    matches!(self.instructions[pad as usize].operation, Operation::Terminator(id)
                        if self.module.terminators[id as usize].runs_unwinder())
                };
                if to_caller || successors.iter().any(passes_by) {
                    self.unwind(fetched, Cause::Raised(unwinder), None);
                }
            }
        }
    }

    fn leave(&mut self, from: NodeId, action: Action) {
        if self.function.exits.is_empty() {
            let exit = self.function.add_node();
            self.function.exits.push(exit);
        }
        self.function.add_edge(from, self.function.exits[0], action);
    }

    /// Goes from `from` to any of `successors`, with `action` on one edge only.
    fn branch(&mut self, from: NodeId, action: Action, successors: &[u32]) {
        match successors.first() {
            None => {
                let end = self.dead_end();
                self.function.add_edge(from, end, action);
            }
            Some(&only) if successors.iter().all(|&other| other == only) => {
                self.function.add_edge(from, NodeId(only), action);
            }
            Some(_) => {
                let fork = self.step(from, action);
                self.fork(fork, successors);
            }
        }
    }

    /// Adds an edge that does nothing from `from` to each distinct one of `successors`.
    fn fork(&mut self, from: NodeId, successors: &[u32]) {
        let mut targets = successors.to_vec();
        targets.sort_unstable();
        targets.dedup();
        for target in targets {
            self.function.add_edge(from, NodeId(target), Action::Skip);
        }
    }

    /// Adds a `call`, or with a landing `pad` an `invoke`, that returns to `next`.
    fn call(&mut self, index: usize, fetch: Action, call: u32, next: NodeId, pad: Option<NodeId>) {
        let (linked, reach) = (self.lowering.linked, self.lowering.reach);
        let unit = self.definition.unit;
        let (target, attributes) = linked.callee(unit, &self.module.calls[call as usize]);
        let never_returns = attributes.has(Attributes::NO_RETURN);
        let mut may_unwind = !attributes.has(Attributes::NO_UNWIND);
        let mut may_longjmp = true;
        let exercised = &mut self.lowering.exercised;
        exercised.exceptions |= pad.is_some();
        let cause = match target {
            Target::Defined(callee) => Cause::Callee(self.lowering.ids[callee]),
            Target::Pointer(signature) => {
                exercised.indirect_calls += 1;
                let dispatch = self.lowering.first_dispatch + reach.dispatch_ids[signature];
                Cause::Callee(FunctionId::new(dispatch))
            }
            Target::Undefined(symbol) => {
                exercised.undefined.extend(symbol.map(|symbol| &*symbol.name));
                exercised.unnamed_code |= symbol.is_none();
                may_longjmp =
                    reach.external == External::Clobber || never_returns || is_longjmp(target);
                Cause::Raised(self.lowering.undefined_code(reach.may_call_back(unit, attributes)))
            }
            Target::Intrinsic(symbol) => {
                exercised.intrinsics.insert(&symbol.name);
                may_unwind = pad.is_some() || (may_unwind && never_returns);
                may_longjmp = is_longjmp(target);
                Cause::Raised(Action::Skip)
            }
            Target::Assembly { may_unwind: is_marked } => {
                exercised.assembly = true;
                may_unwind = pad.is_some() || (may_unwind && (is_marked || never_returns));
                // That is how a program would define a `longjmp` of its own.
                may_longjmp = self.has(Attributes::NAKED) || self.has(Attributes::NO_RETURN);
                self.lowering.exercised.assembly_longjmps |= may_longjmp && reach.has_setjmp;
                Cause::Raised(Action::Skip)
            }
        };
        may_longjmp &= reach.has_setjmp;
        if returns_twice(target, attributes) {
            self.setjmps.push((index, next));
        }

        // The code of a defined callee tells whether it returns.
        let is_defined = matches!(target, Target::Defined(_));
        let to = if never_returns && !is_defined { self.dead_end() } else { next };
        let action = match cause {
            Cause::Callee(callee) => Action::Call(callee),
            Cause::Raised(action) => action,
        };
        if action == Action::Skip && !may_unwind && !may_longjmp {
            return self.function.add_edge(NodeId::new(index), to, fetch);
        }
        let from = self.step(NodeId::new(index), fetch);
        self.function.add_edge(from, to, action);
        if may_unwind {
            self.unwind(from, cause, pad);
        }
        if may_longjmp {
            let function = self.lowering.current();
            self.longjmps.push((index, Route { function, from, cause, catcher: None }));
        }
    }

    /// Lets an exception go from `from` to `pad`, and out of the function unless `pad` stops all.
    fn unwind(&mut self, from: NodeId, cause: Cause, pad: Option<NodeId>) {
        let route = Route { function: self.lowering.current(), from, cause, catcher: pad };
        self.lowering.exceptions.extend(pad.map(|_| route));
        let stops = |pad: NodeId| self.instructions[pad.index()].operation == Operation::CatchAll;
        if !pad.is_some_and(stops) && !self.has(Attributes::NO_UNWIND) {
            self.lowering.exceptions.push(Route { catcher: None, ..route });
        }
    }

    /// Lets each `longjmp` leave the function or, after a `setjmp`, come back to any of those.
    fn catch_longjmps(&mut self) {
        self.lowering.longjmps.extend(self.longjmps.iter().map(|&(_, route)| route));
        if self.setjmps.is_empty() {
            return;
        }
        let following = |index: usize| {
            let (next, successors) = match self.instructions[index].operation {
                Operation::Terminator(id) => {
                    (None, self.successors(&self.module.terminators[id as usize]))
                }
                _ => (Some(index + 1), &[][..]),
            };
            successors.iter().map(|&successor| successor as usize).chain(next)
        };
        let starts = self.setjmps.iter().flat_map(|&(index, _)| following(index)).collect();
        let is_after_setjmp = closure(self.instructions.len(), starts, following);
        let landing = self.function.add_node();
        for &(_, returned) in &self.setjmps {
            self.function.add_edge(landing, returned, Action::Skip);
        }
        let caught = self.longjmps.iter().filter(|(index, _)| is_after_setjmp[*index]);
        self.lowering
            .longjmps
            .extend(caught.map(|&(_, route)| Route { catcher: Some(landing), ..route }));
    }
}
