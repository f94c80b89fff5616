//! The choice of engine and its resources.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::tuning::Tuning;

/// A method of analysis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Decides every access, under recursion and any depth of calls.
    #[default]
    Exact,
    /// Must and may analysis.
    Classic,
    /// Must, may, exists-hit and exists-miss analysis.
    Abstract,
    /// Those four, then model checking. It decides every access, but needs every call inlined.
    ModelChecking,
}

/// A part of [`Engine::ModelChecking`] that can be left out to measure its worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Part {
    /// Exists-hit and exists-miss analysis.
    Exists,
    /// All four abstract interpretations, and so the simplifications too.
    Abstraction,
    /// The simplification of models with the results of may analysis.
    Simplification,
    /// The focused cache model. Without it, each set has one model of its whole state.
    Focus,
}

impl Part {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Part::Exists => "exists",
            Part::Abstraction => "abstraction",
            Part::Simplification => "simplification",
            Part::Focus => "focus",
        }
    }
}

impl Engine {
    /// The name used on the command line and in results.
    pub fn name(self) -> &'static str {
        match self {
            Engine::Exact => "exact",
            Engine::Classic => "classic",
            Engine::Abstract => "abstract",
            Engine::ModelChecking => "mc",
        }
    }
}

/// How to analyse. The default is the exact engine with no time limit.
///
/// ```
/// use std::time::Duration;
///
/// use ascertain::{Cache, Class, Engine, Loader, Options, analyze};
///
/// let program = Loader::new().load(["examples/thermostat.ll"])?;
/// let cache = Cache::new(2, 4, 32)?;
///
/// let exact = analyze(&program, &cache, &Options::default().time_limit(Duration::from_secs(60)))?;
/// assert_eq!((exact.count(Class::Unclassified), exact.limit_reached()), (0, None));
///
/// let classic = analyze(&program, &cache, &Options::default().engine(Engine::Classic))?;
/// assert_eq!(classic.count(Class::Unclassified), 15);
/// # Ok::<(), ascertain::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) engine: Engine,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) memory_budget: usize,
    pub(crate) jobs: usize,
    pub(crate) progress: Option<Progress>,
    pub(crate) persistence: bool,
    pub(crate) checker: Option<PathBuf>,
    pub(crate) omitted: Vec<Part>,
    pub(crate) tuning: Tuning,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            engine: Engine::default(),
            time_limit: None,
            memory_budget: 1 << 30,
            jobs: 0,
            progress: None,
            persistence: false,
            checker: None,
            omitted: Vec::new(),
            tuning: Tuning::default(),
        }
    }
}

impl Options {
    /// Chooses the engine.
    #[must_use]
    pub fn engine(self, engine: Engine) -> Self {
        Options { engine, ..self }
    }

    /// Ends the analysis after `limit`, with what is undecided by then left unclassified.
    #[must_use]
    pub fn time_limit(self, limit: Duration) -> Self {
        Options { time_limit: Some(limit), ..self }
    }

    /// Bounds the memory of the analysis's states, in bytes. The default is 1 GiB.
    ///
    /// Accesses that need more are left unclassified.
    #[must_use]
    pub fn memory_budget(self, bytes: usize) -> Self {
        Options { memory_budget: bytes, ..self }
    }

    /// Uses at most `jobs` threads; 0, the default, means one for each core.
    #[must_use]
    pub fn jobs(self, jobs: usize) -> Self {
        Options { jobs, ..self }
    }

    /// Also finds the scope of each access that can miss: see [`Verdict::persistent_in`].
    ///
    /// [`Verdict::persistent_in`]: crate::Verdict::persistent_in
    #[must_use]
    pub fn persistence(self, persistence: bool) -> Self {
        Options { persistence, ..self }
    }

    /// Has [`Engine::ModelChecking`] run NuSMV or nuXmv instead of its built-in checker.
    #[must_use]
    pub fn checker(self, path: impl Into<PathBuf>) -> Self {
        Options { checker: Some(path.into()), ..self }
    }

    /// Has [`Engine::ModelChecking`] leave out `part`. That changes its speed and no verdict.
    #[must_use]
    pub fn without(mut self, part: Part) -> Self {
        self.omitted.push(part);
        self
    }

    /// Calls `report(done, total)` from any thread as the analysis gets through its accesses.
    pub(crate) fn progress(self, report: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        Options { progress: Some(Progress(Arc::new(report))), ..self }
    }
}

#[derive(Clone)]
pub(crate) struct Progress(pub(crate) Arc<dyn Fn(usize, usize) + Send + Sync>);

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}
