//! Seeded random programs that are laid out like machine code.
//!
//! Their lines hold the ends of unrelated branches, their functions are called many times, and some
//! share code. So many paths have about as many blocks, which is what makes many ways hard.

use fastrand::Rng;

use super::random::LINE;
use crate::hardware::cache::{Cache, Initial};
use crate::program::{
    Access, AccessId, Action, Function, FunctionId, NodeId, Program, Routine, RoutineId,
};

/// A program of up to so many `lines`, and a cache of one set that holds a good part of them.
pub(crate) fn case(seed: u64, lines: u64) -> (Program, Cache) {
    let mut rng = Rng::with_seed(seed);
    let initial = if rng.u32(..6) == 0 { Initial::Unknown } else { Initial::Empty };
    let ways = rng.u64(lines / 6..=lines / 2).max(2) as u32;
    let count = rng.usize(2..=2 + lines as usize / 6);
    let mut writer = Writer {
        is_recursive: rng.u32(..4) == 0,
        has_unknown_code: rng.u32(..8) == 0,
        loops: rng.u32(..4),
        rng,
        program: Program::empty(),
        function: Function::new(String::new()),
        count,
        bytes: lines * u64::from(LINE),
        address: 0,
    };
    (0..count).for_each(|_| writer.write_function());
    (writer.program, Cache::new(1, ways, LINE).unwrap().with_initial(initial))
}

struct Writer {
    rng: Rng,
    program: Program,
    function: Function,
    /// How many functions and bytes the program is to have.
    count: usize,
    bytes: u64,
    is_recursive: bool,
    has_unknown_code: bool,
    /// How likely a loop is.
    loops: u32,
    address: u64,
}

impl Writer {
    fn write_function(&mut self) {
        let index = self.program.functions.len();
        let name = format!("f{index}");
        self.program.routines.push(Routine::named(&name));
        self.function = Function { node_count: 1, ..Function::new(name) };
        let share = self.bytes / self.count as u64;
        // It may start within the function before it.
        self.address = (index as u64 * share).saturating_sub(self.rng.u64(..4) / 3 * share / 2);
        let mut node = NodeId(0);
        while self.address < (index as u64 + 1) * share {
            node = self.statement(node, 0);
        }
        if index == 0 && self.rng.bool() {
            self.function.add_edge(node, NodeId(0), Action::Skip);
        }
        self.function.exits.push(node);
        let function = std::mem::replace(&mut self.function, Function::new(String::new()));
        self.program.functions.push(function);
    }

    fn step(&mut self, from: NodeId, action: Action) -> NodeId {
        let to = NodeId(self.function.node_count);
        self.function.node_count += 1;
        self.function.add_edge(from, to, action);
        to
    }

    fn fetch(&mut self, from: NodeId) -> NodeId {
        let (access, address) =
            (AccessId::new(self.program.accesses.len()), self.address % self.bytes);
        let name = Some(format!("a{}", access.index()).into());
        let routine = RoutineId::new(self.program.functions.len());
        let place = None;
        self.program.accesses.push(Access {
            name,
            address,
            size: 0,
            context: None,
            routine,
            place,
        });
        self.address += self.rng.u64(2..u64::from(LINE));
        self.step(from, Action::Access { access, address })
    }

    fn statements(&mut self, from: NodeId, depth: u32) -> NodeId {
        (0..self.rng.u32(1..=2)).fold(from, |node, _| self.statement(node, depth + 1))
    }

    /// Writes a statement that starts at `from`, and returns where it ends.
    fn statement(&mut self, from: NodeId, depth: u32) -> NodeId {
        let node = self.fetch(from);
        let first = if self.is_recursive { 0 } else { self.program.functions.len() + 1 };
        match self.rng.u32(..if depth < 2 { 24 } else { 12 }) {
            0..6 if first < self.count => {
                let calls = if self.is_recursive { self.rng.u32(..2) } else { self.rng.u32(1..4) };
                (0..calls).fold(node, |node, _| {
                    let callee = FunctionId::new(self.rng.usize(first..self.count));
                    self.step(node, Action::Call(callee))
                })
            }
            6 if self.has_unknown_code && self.rng.bool() => self.step(node, Action::Unknown),
            7 if depth > 0 => {
                self.function.exits.push(node);
                node
            }
            8 if self.rng.u32(..8) < self.loops => {
                let anywhere = NodeId(self.rng.u32(..self.function.node_count));
                self.function.add_edge(node, anywhere, Action::Skip);
                node
            }
            kind @ 12.. if kind < 12 + self.loops => {
                let end = self.statements(node, depth);
                self.function.add_edge(end, from, Action::Skip);
                if self.rng.bool() { end } else { node }
            }
            12.. => {
                let (then, own) = (self.statements(node, depth), self.address);
                // The other branch may be out of line.
                let is_far = self.rng.u32(..4) == 0;
                self.address += if is_far { self.rng.u64(..self.bytes) } else { 0 };
                let other = self.statements(node, depth);
                self.address = if is_far { own } else { self.address };
                let join = self.step(then, Action::Skip);
                self.function.add_edge(other, join, Action::Skip);
                join
            }
            _ => node,
        }
    }
}
