//! What an analysis says of each access.

use std::borrow::Cow;
use std::fmt;

use super::Scope;
use super::persistence::Persistence;
use crate::hardware::cache::Cache;
use crate::program::{Access, Program};

/// The outcomes of an access over all paths from the entry on which each return matches its call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Class {
    /// It is reachable, and no path misses here.
    AlwaysHit,
    /// It is reachable, and no path hits here.
    AlwaysMiss,
    /// One path hits and another misses.
    DefinitelyUnknown,
    /// No path gets here.
    Unreachable,
    /// The engine did not decide.
    Unclassified,
}

impl Class {
    pub(crate) const ALL: [Class; 5] = [
        Class::AlwaysHit,
        Class::AlwaysMiss,
        Class::DefinitelyUnknown,
        Class::Unreachable,
        Class::Unclassified,
    ];

    /// The name used in results, such as `always-hit`.
    pub fn name(self) -> &'static str {
        match self {
            Class::AlwaysHit => "always-hit",
            Class::AlwaysMiss => "always-miss",
            Class::DefinitelyUnknown => "definitely-unknown",
            Class::Unreachable => "unreachable",
            Class::Unclassified => "unclassified",
        }
    }
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The step of an engine that settled an access, in the order in which they run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Phase {
    /// No path gets there.
    Reachability,
    /// It always comes straight after an access to the same line.
    SameLine,
    Must,
    May,
    /// Exists-hit and exists-miss.
    Exists,
    /// The exact engine's cheap phases.
    Bounds,
    /// The exact engine's search for one focus block.
    Focused,
    ModelChecking,
}

impl Phase {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Phase::Reachability => "reachability",
            Phase::SameLine => "same-line",
            Phase::Must => "must",
            Phase::May => "may",
            Phase::Exists => "exists",
            Phase::Bounds => "bounds",
            Phase::Focused => "focused",
            Phase::ModelChecking => "model-checking",
        }
    }
}

/// A resource that ran out before every access was decided.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// The time limit.
    Time,
    /// The memory budget.
    Memory,
}

/// The verdicts on all accesses of one program for one cache.
#[derive(Clone, Debug)]
pub struct Classification<'p> {
    /// The program, cut for the cache's lines.
    pub(crate) program: Cow<'p, Program>,
    pub(crate) cache: Cache,
    pub(crate) engine: super::Engine,
    /// For each access, its class and, unless it is unclassified, the phase that decided.
    pub(crate) decisions: Vec<(Class, Option<Phase>)>,
    pub(crate) limit: Option<Limit>,
    /// The calls of a model checker, in the order of their blocks.
    pub(crate) checks: Vec<super::Check>,
    pub(crate) persistence: Option<Persistence>,
}

impl Classification<'_> {
    /// The verdict on each access, in the program's order.
    pub fn verdicts(&self) -> impl ExactSizeIterator<Item = Verdict<'_>> {
        let program: &Program = &self.program;
        let accesses = program.accesses.iter().zip(&self.decisions);
        accesses.enumerate().map(move |(index, (access, &(class, phase)))| {
            let scope = self
                .persistence
                .as_ref()
                .and_then(|all| all.scopes[index].map(|scope| (scope, all.names[&scope].as_str())));
            Verdict { program, access, class, phase, scope }
        })
    }

    /// How many accesses are in `class`, [trivial hits](Verdict::is_trivial_hit) included.
    pub fn count(&self, class: Class) -> usize {
        self.decisions.iter().filter(|decision| decision.0 == class).count()
    }

    /// The limit that left accesses unclassified, if one did. The other verdicts hold all the same.
    pub fn limit_reached(&self) -> Option<Limit> {
        self.limit
    }
}

/// One access with its class.
///
/// ```
/// use ascertain::{Cache, Class, Loader, Options, analyze};
///
/// let program = Loader::new().peel(1).load(["examples/thermostat.elf"])?;
/// let result = analyze(&program, &Cache::default(), &Options::default().persistence(true))?;
///
/// for verdict in result.verdicts().filter(|verdict| verdict.class() != Class::AlwaysHit) {
///     if let (Some((file, line)), Some(context)) = (verdict.source(), verdict.context()) {
///         println!("{file}:{line} in {}, {context}: {}", verdict.function(), verdict.class());
///     }
///     // The whole program fits this cache.
///     assert!(verdict.persistent_in().is_some());
/// }
/// # Ok::<(), ascertain::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Verdict<'a> {
    pub(crate) program: &'a Program,
    pub(crate) access: &'a Access,
    pub(crate) class: Class,
    pub(crate) phase: Option<Phase>,
    pub(crate) scope: Option<(Scope, &'a str)>,
}

impl<'a> Verdict<'a> {
    /// The name of the access, unique in the program.
    pub fn id(&self) -> String {
        self.access.id().to_string()
    }

    /// Which outcomes are possible.
    pub fn class(&self) -> Class {
        self.class
    }

    /// Whether it always comes straight after an access to the same line, as most fetches do.
    pub fn is_trivial_hit(&self) -> bool {
        self.phase == Some(Phase::SameLine)
    }

    /// The first byte that the access fetches in its line.
    pub fn address(&self) -> u64 {
        self.access.address
    }

    /// The demangled name of the function that holds the access.
    pub fn function(&self) -> &'a str {
        &self.program[self.access.routine].name
    }

    /// The calls and iterations that this verdict is about, in words that may change, if the
    /// program tells contexts apart.
    pub fn context(&self) -> Option<&'a str> {
        Some(&self.program[self.access.context?])
    }

    /// The outermost loop, call or whole run in which the access's line misses at most once for
    /// each entry, in words that may change.
    ///
    /// It needs [`Options::persistence`](crate::Options::persistence), and an
    /// access that can miss.
    pub fn persistent_in(&self) -> Option<&'a str> {
        Some(self.scope?.1)
    }

    /// The source file and line, if the input has debug information.
    pub fn source(&self) -> Option<(&'a str, u32)> {
        let place = self.program[self.access.place?];
        Some((&self.program[place.file], place.line))
    }
}

impl fmt::Debug for Verdict<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.access.id(), self.class)
    }
}
