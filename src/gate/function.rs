//! The verdicts of each function, in a form that is the same for a saved result and a fresh one.

use std::collections::BTreeMap;

use crate::analysis::{Class, Classification};

/// How bad a class is. An undecided access may miss, and is not known to do so always.
pub(super) fn badness(class: Class) -> u8 {
    match class {
        Class::AlwaysHit | Class::Unreachable => 0,
        Class::DefinitelyUnknown | Class::Unclassified => 1,
        Class::AlwaysMiss => 2,
    }
}

pub(super) struct Fetch {
    /// The position among all accesses of its result.
    pub(super) index: usize,
    pub(super) address: u64,
    pub(super) class: Class,
    pub(super) is_trivial: bool,
    /// Whether it is the rest of an instruction that began in the line before.
    is_rest: bool,
}

impl Fetch {
    pub(super) fn new(
        index: usize,
        id: &str,
        address: u64,
        class: Class,
        is_trivial: bool,
    ) -> Self {
        let offset = id.rsplit_once('+').filter(|(start, _)| start.starts_with("0x"));
        let is_rest = offset.is_some_and(|(_, offset)| offset.parse::<u8>().is_ok());
        Fetch { index, address, class, is_trivial, is_rest }
    }
}

/// The accesses of one function, by rising address. There is at least one.
#[derive(Default)]
pub(super) struct Function(pub(super) Vec<Fetch>);

impl Function {
    pub(super) fn start(&self) -> u64 {
        self.0[0].address
    }

    pub(super) fn end(&self) -> u64 {
        self.0[self.0.len() - 1].address
    }

    /// Whether both have instructions at the same distances from their starts.
    pub(super) fn has_shape_of(&self, other: &Function) -> bool {
        self.offsets().eq(other.offsets())
    }

    fn offsets(&self) -> impl Iterator<Item = u64> {
        self.0.iter().filter(|fetch| !fetch.is_rest).map(|fetch| fetch.address - self.start())
    }

    pub(super) fn count(&self, is_counted: impl Fn(Class) -> bool) -> usize {
        self.0.iter().filter(|fetch| is_counted(fetch.class)).count()
    }
}

#[derive(Default)]
pub(super) struct Functions {
    pub(super) by_name: BTreeMap<String, Function>,
    /// Whether an instruction has an access for each of its contexts.
    pub(super) has_contexts: bool,
}

impl Functions {
    pub(super) fn of(result: &Classification<'_>) -> Self {
        let has_contexts = result.verdicts().any(|it| it.context().is_some());
        let mut functions = Functions { has_contexts, ..Functions::default() };
        for (index, it) in result.verdicts().enumerate() {
            let is_trivial = it.is_trivial_hit();
            let id = it.access.name.as_deref().unwrap_or_default();
            functions.add(it.function(), Fetch::new(index, id, it.address(), it.class, is_trivial));
        }
        functions.sorted()
    }

    pub(super) fn add(&mut self, name: &str, fetch: Fetch) {
        match self.by_name.get_mut(name) {
            Some(function) => function.0.push(fetch),
            None => _ = self.by_name.insert(name.to_owned(), Function(vec![fetch])),
        }
    }

    /// Accesses at one address go from best to worst, so that their order in the input is nothing.
    pub(super) fn sorted(mut self) -> Self {
        for function in self.by_name.values_mut() {
            function
                .0
                .sort_by_key(|fetch| (fetch.address, badness(fetch.class), fetch.class as u8));
        }
        self
    }

    pub(super) fn unclassified(&self) -> usize {
        self.by_name
            .values()
            .map(|function| function.count(|class| class == Class::Unclassified))
            .sum()
    }
}
