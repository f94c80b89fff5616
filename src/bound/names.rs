//! How facts name the first access of a loop.

use rustc_hash::FxHashMap;

use super::Annotations;
use crate::load::Position;
use crate::place;
use crate::program::contexts::Sensitivity;
use crate::program::{Access, Program, RoutineId};

pub(super) struct Names<'a> {
    plain: &'a Program,
    at_address: FxHashMap<u64, Vec<&'a Access>>,
    /// The routines of each symbol and demangled name.
    routines: FxHashMap<&'a str, Vec<RoutineId>>,
    starts: Vec<Option<u64>>,
    /// Where contexts are added to those of the input: its ids, each without the input's context.
    plain_ids: FxHashMap<String, String>,
}

impl<'a> Names<'a> {
    pub(super) fn new(annotations: &Annotations<'a>) -> Self {
        let Annotations { plain, sensitivity, .. } = *annotations;
        let mut at_address = FxHashMap::<_, Vec<_>>::default();
        for access in &plain.accesses {
            at_address.entry(access.address).or_default().push(access);
        }
        let mut routines = FxHashMap::<&str, Vec<_>>::default();
        for (routine, id) in plain.routines.iter().zip((0..).map(RoutineId)) {
            routines.entry(&routine.symbol).or_default().push(id);
            if routine.name != routine.symbol {
                routines.entry(&routine.name).or_default().push(id);
            }
        }
        let is_nested =
            |it: &&Access| it.context.is_some() && sensitivity != Sensitivity::default();
        let nested = plain.accesses.iter().filter(is_nested);
        let plain_ids = nested.map(|access| (access.id().to_string(), access.plain_id())).collect();
        Names { plain, at_address, routines, starts: place::routine_starts(plain), plain_ids }
    }

    /// The id of an access of the analysed program, without any context.
    pub(super) fn id(&self, access: &Access) -> String {
        let id = access.plain_id();
        self.plain_ids.get(&id).cloned().unwrap_or(id)
    }

    /// The ids that `position` stands for. A name that several routines have stands for none,
    /// unless it may be `ambiguous`.
    pub(super) fn ids_at(&self, position: &Position, ambiguous: bool) -> Vec<String> {
        let at = |address: u64| self.at_address.get(&address).into_iter().flatten();
        let mut ids = Vec::new();
        match position {
            Position::Address(address) => ids.extend(at(*address).map(|it| it.plain_id())),
            Position::Symbol { name, offset } => {
                ids.extend((*offset == 0).then(|| name.clone()));
                let routines = self.routines.get(name.as_str());
                for &routine in
                    routines.filter(|all| ambiguous || all.len() == 1).into_iter().flatten()
                {
                    let start = self.starts[routine.index()];
                    let here = start.and_then(|start| start.checked_add_signed(*offset)).map(at);
                    let own = here.into_iter().flatten().filter(|it| it.routine == routine);
                    ids.extend(own.map(|it| it.plain_id()));
                }
            }
            Position::Source { .. } => {}
        }
        // A fact must count once for a loop, or its total would count the repetitions twice.
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// How a fact can name the loop with this `id`, whose first access is `head`.
    pub(super) fn position(&self, id: &str, head: Option<&Access>) -> String {
        let Some(head) = head.filter(|head| id == format!("{:#x}", head.address)) else {
            return format!("{id:?}");
        };
        let symbol = self.plain[head.routine].symbol.as_str();
        let is_clear = self.routines[symbol].len() == 1 && !symbol.contains(['"', '\\']);
        let start = self.starts[head.routine.index()].filter(|_| is_clear);
        match start.and_then(|start| head.address.checked_sub(start)) {
            Some(offset) => format!("\"{symbol}\" + {offset:#x}"),
            None => id.to_owned(),
        }
    }
}
