//! A program as a pushdown automaton that reads the addresses of instructions.

use rustc_hash::FxHashMap;

use crate::graph::Lists;
use crate::program::{AccessId, Action, Function, FunctionId, NodeId, Program};
use crate::support::index::index_type;

index_type!(
    /// A node, numbered across all functions.
    State
);

index_type!(
    /// The number of an address at which the program has an instruction, or [`OUTSIDE`].
    Symbol
);
pub(super) const OUTSIDE: Symbol = Symbol(0);
/// A symbol that no move reads.
pub(super) const NOWHERE: Symbol = Symbol(u32::MAX);

/// From this many moves on, those of a state are indexed by the symbols that they can begin with.
const WIDE: usize = 8;
/// How many moves a search near one state looks at before it gives up.
const HORIZON: usize = 256;

#[derive(Clone, Copy)]
pub(super) enum Move {
    Skip {
        to: State,
    },
    /// Reads `symbol`. Only [`OUTSIDE`] has no access.
    Read {
        symbol: Symbol,
        access: Option<AccessId>,
        to: State,
    },
    Call {
        callee: State,
        back: State,
    },
}

impl Default for Move {
    fn default() -> Self {
        Move::Skip { to: State(0) }
    }
}

pub(super) struct Automaton {
    pub(super) start: State,
    pub(super) symbols: FxHashMap<u64, Symbol>,
    pub(super) is_exit: Vec<bool>,
    /// Whether to return here twice in a row allows nothing more than to return here once.
    pub(super) is_idempotent: Vec<bool>,
    /// The moves of each state, except those in `indexed`.
    moves: Lists<Move, State>,
    is_wide: Vec<bool>,
    indexed: FxHashMap<(State, Symbol), Vec<Move>>,
}

impl Automaton {
    /// The accesses for which `is_part` holds are read together with the access before them.
    pub(super) fn new(program: &Program, is_part: impl Fn(AccessId) -> bool) -> Self {
        let mut bases = Vec::with_capacity(program.functions.len());
        let mut is_exit = Vec::new();
        for function in &program.functions {
            bases.push(State::new(is_exit.len()));
            is_exit.resize(is_exit.len() + function.node_count as usize, false);
        }
        let state = |function: FunctionId, node: NodeId| State(bases[function].0 + node.0);
        let entry = |function: FunctionId| state(function, program[function].entry);
        let mut symbols = FxHashMap::default();
        let mut moves = Vec::new();
        for (function, id) in program.functions.iter().zip((0..).map(FunctionId)) {
            function.exits.iter().for_each(|&exit| is_exit[state(id, exit)] = true);
            let is_end = ends(function);
            for edge in &function.edges {
                let (from, to) = (state(id, edge.from), state(id, edge.to));
                let step = match edge.action {
                    Action::Skip if is_end[edge.to] => {
                        is_exit[from] = true;
                        continue;
                    }
                    Action::Skip => Move::Skip { to },
                    Action::Access { access, .. } if is_part(access) => Move::Skip { to },
                    Action::Access { access, address } => {
                        let fresh = Symbol::new(symbols.len() + 1);
                        let symbol = *symbols.entry(address).or_insert(fresh);
                        Move::Read { symbol, access: Some(access), to }
                    }
                    // A tail call needs no frame, so a loop of them needs no memory.
                    Action::Call(callee) if is_end[edge.to] => Move::Skip { to: entry(callee) },
                    Action::Call(callee) => Move::Call { callee: entry(callee), back: to },
                    Action::Unknown => {
                        let within = State::new(is_exit.len());
                        is_exit.push(is_end[edge.to]);
                        moves.push((
                            within,
                            Move::Read { symbol: OUTSIDE, access: None, to: within },
                        ));
                        if !is_end[edge.to] {
                            moves.push((within, Move::Skip { to }));
                        }
                        Move::Skip { to: within }
                    }
                };
                moves.push((from, step));
            }
        }
        let count = is_exit.len();
        let mut automaton = Automaton {
            start: entry(program.entry),
            symbols,
            is_exit,
            is_idempotent: vec![false; count],
            moves: Lists::new(count, moves.iter().copied()),
            is_wide: vec![false; count],
            indexed: FxHashMap::default(),
        };
        automaton.find_idempotent(&moves);
        automaton.index_wide_states(moves);
        automaton
    }

    /// The moves from `state`, without most of those that cannot begin with `symbol`.
    pub(super) fn moves(&self, state: State, symbol: Symbol) -> impl Iterator<Item = Move> {
        let indexed = self.is_wide[state].then(|| self.indexed.get(&(state, symbol)));
        self.moves[state].iter().chain(indexed.flatten().map_or(&[][..], |moves| moves)).copied()
    }

    fn index_wide_states(&mut self, mut moves: Vec<(State, Move)>) {
        moves.retain(|&(from, step)| {
            let firsts = (self.moves[from].len() >= WIDE).then(|| self.firsts(step));
            let Some(firsts) = firsts.flatten() else { return true };
            self.is_wide[from] = true;
            for symbol in firsts {
                self.indexed.entry((from, symbol)).or_default().push(step);
            }
            false
        });
        self.moves = Lists::new(self.is_exit.len(), moves.iter().copied());
    }

    /// The symbols that can be read first after `step`, if they are few and no return comes before.
    fn firsts(&self, step: Move) -> Option<Vec<Symbol>> {
        let (mut pending, mut seen, mut firsts) = (vec![step], Vec::new(), Vec::new());
        while let Some(step) = pending.pop() {
            match step {
                Move::Read { symbol, .. } => firsts.push(symbol),
                Move::Skip { to } | Move::Call { callee: to, .. } if !seen.contains(&to) => {
                    seen.push(to);
                    let size = seen.len() + firsts.len() + pending.len() + self.moves[to].len();
                    if self.is_exit[to] || size > HORIZON {
                        return None;
                    }
                    pending.extend(&self.moves[to]);
                }
                _ => {}
            }
        }
        firsts.sort_unstable();
        firsts.dedup();
        Some(firsts)
    }

    /// Finds the loops in which unknown code calls back. When a callback ends in a jump to unknown
    /// code, no trace shows whether the next callback is nested in it, and it makes no difference.
    fn find_idempotent(&mut self, moves: &[(State, Move)]) {
        let backs = moves.iter().filter_map(|(_, step)| match *step {
            Move::Call { back, .. } => Some(back),
            _ => None,
        });
        let mut backs: Vec<_> = backs.collect();
        backs.sort_unstable();
        backs.dedup();
        for back in backs {
            self.is_idempotent[back] = self.is_loop_at_every_exit(back) == Some(true);
        }
    }

    /// Whether `state` can exit at once, and can be regained at once wherever it exits.
    fn is_loop_at_every_exit(&self, state: State) -> Option<bool> {
        let is_exit = |state: &State| self.is_exit[*state];
        if !self.near(state, false)?.iter().any(is_exit) {
            return Some(false);
        }
        let mut exits = self.near(state, true)?.into_iter().filter(is_exit);
        Some(exits.all(|exit| self.near(exit, false).is_some_and(|near| near.contains(&state))))
    }

    /// The states that skips lead to from `from`, or else all moves, if they are few.
    fn near(&self, from: State, by_all_moves: bool) -> Option<Vec<State>> {
        let mut found = vec![from];
        let mut done = 0;
        while let Some(&state) = found.get(done) {
            done += 1;
            for step in &self.moves[state] {
                let to = match *step {
                    Move::Skip { to } => to,
                    Move::Read { to, .. } | Move::Call { back: to, .. } if by_all_moves => to,
                    _ => continue,
                };
                if !found.contains(&to) {
                    found.push(to);
                }
                if found.len() > HORIZON {
                    return None;
                }
            }
        }
        Some(found)
    }
}

/// For each node, whether all that can happen there is a return.
fn ends(function: &Function) -> Vec<bool> {
    let count = function.node_count as usize;
    let mut open = vec![0u32; count];
    function.edges.iter().for_each(|edge| open[edge.from] += 1);
    let skips = function.edges.iter().filter(|edge| edge.action == Action::Skip);
    let skips_into = Lists::new(count, skips.map(|edge| (edge.to, edge.from)));
    let mut is_end = vec![false; count];
    let mut pending = function.exits.clone();
    while let Some(node) = pending.pop() {
        if open[node] == 0 && !std::mem::replace(&mut is_end[node], true) {
            for &from in &skips_into[node] {
                open[from] -= 1;
                pending.push(from);
            }
        }
    }
    is_end
}
