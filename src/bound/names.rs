//! How facts name the first access of a loop.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::facts::{Fact, Position};
use crate::place;
use crate::program::{Access, Program, RoutineId};

pub(super) struct Names<'a> {
    plain: &'a Program,
    /// For the ids of the input that have a context, the id without it.
    plain_ids: FxHashMap<String, String>,
    /// The routines of each symbol and demangled name.
    routines: FxHashMap<&'a str, Vec<RoutineId>>,
    starts: Vec<Option<u64>>,
    by_id: FxHashMap<&'a str, Vec<Match>>,
    /// Each with the routine that the access must lie in, if the fact names one.
    by_address: BTreeMap<u64, Vec<(Match, Option<RoutineId>)>>,
}

/// A fact, by its index, that is about a loop.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Match {
    pub(super) fact: usize,
    /// Whether it may be meant for another loop. Such a fact can only raise a bound.
    pub(super) is_doubtful: bool,
}

impl<'a> Names<'a> {
    pub(super) fn new(plain: &'a Program, facts: &[&'a Fact]) -> Self {
        let mut routines = FxHashMap::<&str, Vec<_>>::default();
        for (routine, id) in plain.routines.iter().zip((0..).map(RoutineId)) {
            routines.entry(&routine.symbol).or_default().push(id);
            if routine.name != routine.symbol {
                routines.entry(&routine.name).or_default().push(id);
            }
        }
        let in_context = plain.accesses.iter().filter(|access| access.context.is_some());
        let mut names = Names {
            plain,
            plain_ids: in_context.map(|it| (it.id().to_string(), it.plain_id())).collect(),
            routines,
            starts: place::routine_starts(plain),
            by_id: FxHashMap::default(),
            by_address: BTreeMap::new(),
        };
        facts.iter().enumerate().for_each(|(index, fact)| names.add(index, &fact.at));
        names
    }

    fn add(&mut self, fact: usize, position: &'a Position) {
        let sure = Match { fact, is_doubtful: false };
        match position {
            Position::Address(address) => {
                self.by_address.entry(*address).or_default().push((sure, None))
            }
            Position::Symbol { name, offset } => {
                if *offset == 0 {
                    self.by_id.entry(name).or_default().push(sure);
                }
                let routines = self.routines.get(name.as_str()).map_or(&[][..], |all| all);
                let found = Match { fact, is_doubtful: routines.len() > 1 };
                for &routine in routines {
                    let start = self.starts[routine.index()];
                    if let Some(address) = start.and_then(|start| start.checked_add_signed(*offset))
                    {
                        self.by_address.entry(address).or_default().push((found, Some(routine)));
                    }
                }
            }
            Position::Source { .. } => {}
        }
    }

    /// The id of an access, and that without a context.
    fn ids(&self, access: &Access) -> [String; 2] {
        let id = access.id().to_string();
        let plain = self.plain_ids.get(&id).unwrap_or(&id).clone();
        [id, plain]
    }

    /// The facts about the loop that starts with `head`, each once.
    pub(super) fn facts_at(&self, head: &Access) -> Vec<Match> {
        let mut found: Vec<_> = self.ids(head).iter().flat_map(|id| self.facts_on(id)).collect();
        let last = head.address.saturating_add(head.size.saturating_sub(1).into());
        for (&address, facts) in self.by_address.range(head.address..=last) {
            let here = facts.iter().filter(|fact| fact.1.is_none_or(|it| it == head.routine));
            found.extend(here.map(|&(own, _)| Match {
                is_doubtful: own.is_doubtful || address != head.address,
                ..own
            }));
        }
        found.sort_unstable();
        found.dedup_by_key(|found| found.fact);
        found
    }

    /// The facts that give this `id`.
    pub(super) fn facts_on(&self, id: &str) -> impl Iterator<Item = Match> + use<'_> {
        self.by_id.get(id).into_iter().flatten().copied()
    }

    /// How a fact can name the loop that starts with `head`.
    pub(super) fn position(&self, head: &Access) -> String {
        let [_, id] = self.ids(head);
        if id != format!("{:#x}", head.address) {
            return format!("{id:?}");
        }
        let symbol = self.plain[head.routine].symbol.as_str();
        let is_clear = self.routines[symbol].len() == 1 && !symbol.contains(['"', '\\']);
        let start = self.starts[head.routine.index()].filter(|_| is_clear);
        match start.and_then(|start| head.address.checked_sub(start)) {
            Some(offset) => format!("\"{symbol}\" + {offset:#x}"),
            None => id,
        }
    }
}
