//! The experiments, and the runs that each of them needs.

use std::path::PathBuf;
use std::time::Duration;

use crate::analysis::{Engine, Options, Part};
use crate::hardware::cache::Cache;

/// The bytes of one LLVM instruction, by which the paper's block sizes become line sizes.
pub(crate) const INSTRUCTION_SIZE: u32 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Experiment {
    /// The sizes of the programs.
    Size,
    /// The hit and miss verdicts gained over may and must analysis.
    Gain,
    /// The exact engine against model checking.
    Engines,
    /// Model checking with and without one of its parts.
    Without(Part),
    /// The gain on other caches.
    Geometry,
}

impl Experiment {
    pub(crate) const ALL: [Experiment; 8] = [
        Experiment::Size,
        Experiment::Gain,
        Experiment::Engines,
        Experiment::Without(Part::Exists),
        Experiment::Without(Part::Abstraction),
        Experiment::Without(Part::Simplification),
        Experiment::Without(Part::Focus),
        Experiment::Geometry,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Experiment::Size => "size",
            Experiment::Gain => "gain",
            Experiment::Engines => "engines",
            Experiment::Without(part) => part.name(),
            Experiment::Geometry => "geometry",
        }
    }
}

/// One way to analyse a program.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Setup {
    pub(crate) cache: Cache,
    pub(crate) engine: Engine,
    pub(crate) without: Option<Part>,
}

impl Setup {
    pub(crate) fn new(cache: Cache, engine: Engine) -> Self {
        Setup { cache, engine, without: None }
    }

    /// The engine and what it lacks, as in `mc without focus`.
    pub(crate) fn method(self) -> String {
        match self.without {
            Some(part) => format!("{} without {}", self.engine.name(), part.name()),
            None => self.engine.name().to_owned(),
        }
    }
}

/// Caches that differ in one dimension.
pub(crate) struct Variation {
    pub(crate) dimension: &'static str,
    pub(crate) description: &'static str,
    /// Each cache, with its value in that dimension.
    pub(crate) caches: [(u32, Cache); 4],
}

/// What to measure.
pub(crate) struct Plan {
    pub(crate) experiments: Vec<Experiment>,
    /// The cache of every experiment but [`Experiment::Geometry`].
    pub(crate) cache: Cache,
    pub(crate) checker: Option<PathBuf>,
    /// For each run.
    pub(crate) time_limit: Duration,
    /// For each run with a part switched off.
    pub(crate) ablation_limit: Duration,
    pub(crate) jobs: usize,
}

impl Plan {
    pub(crate) fn has(&self, experiment: Experiment) -> bool {
        self.experiments.contains(&experiment)
    }

    /// The parts that are switched off in turn.
    pub(crate) fn ablations(&self) -> impl Iterator<Item = Part> {
        Experiment::ALL.into_iter().filter_map(|experiment| match experiment {
            Experiment::Without(part) if self.has(experiment) => Some(part),
            _ => None,
        })
    }

    pub(crate) fn checks_models(&self) -> bool {
        self.has(Experiment::Engines) || self.ablations().next().is_some()
    }

    pub(crate) fn model_checking(&self, without: Option<Part>) -> Setup {
        Setup { cache: self.cache, engine: Engine::ModelChecking, without }
    }

    /// The runs that count accesses at 4 and 8 instructions a block.
    pub(crate) fn sizes(&self) -> [Setup; 2] {
        let (sets, ways) = (self.cache.sets(), self.cache.ways());
        [4, 8].map(|block| Setup::new(self.cache_of(sets, ways, block), Engine::Exact))
    }

    /// The paper's appendix fixes the two other dimensions at these values.
    pub(crate) fn variations(&self) -> [Variation; 3] {
        [
            Variation {
                dimension: "ways",
                description: "by ways (16 sets, 4 instructions a block)",
                caches: [2, 4, 8, 16].map(|ways| (ways, self.cache_of(16, ways, 4))),
            },
            Variation {
                dimension: "sets",
                description: "by sets (8 ways, 4 instructions a block)",
                caches: [4, 8, 16, 32].map(|sets| (sets, self.cache_of(sets, 8, 4))),
            },
            Variation {
                dimension: "instructions",
                description: "by instructions a block (16 sets, 8 ways)",
                caches: [2, 4, 8, 16].map(|block| (block, self.cache_of(16, 8, block))),
            },
        ]
    }

    fn cache_of(&self, sets: u32, ways: u32, instructions: u32) -> Cache {
        let cache = Cache::new(sets, ways, instructions * INSTRUCTION_SIZE);
        cache.expect("the geometry is valid").with_initial(self.cache.initial())
    }

    /// Each setup once. On each cache the exact engine comes first, to judge the others by.
    pub(super) fn setups(&self) -> Vec<Setup> {
        let on = |cache, engines: &'static [Engine]| {
            engines.iter().map(move |&engine| Setup::new(cache, engine))
        };
        let mut wanted = Vec::new();
        if self.has(Experiment::Size) {
            wanted.extend(self.sizes());
        }
        if self.has(Experiment::Gain) {
            wanted.extend(on(self.cache, &[Engine::Exact, Engine::Classic, Engine::Abstract]));
        }
        if self.checks_models() {
            wanted.extend(on(self.cache, &[Engine::Exact, Engine::ModelChecking]));
            wanted.extend(self.ablations().map(|part| self.model_checking(Some(part))));
        }
        if self.has(Experiment::Geometry) {
            for (_, cache) in self.variations().iter().flat_map(|variation| variation.caches) {
                wanted.extend(on(cache, &[Engine::Exact, Engine::Classic]));
            }
        }
        let mut setups = Vec::new();
        for setup in wanted {
            if !setups.contains(&setup) {
                setups.push(setup);
            }
        }
        setups
    }

    pub(super) fn options(&self, setup: Setup) -> Options {
        let mut options = Options::default().engine(setup.engine).jobs(self.jobs);
        if let (Some(checker), Engine::ModelChecking) = (&self.checker, setup.engine) {
            options = options.checker(checker);
        }
        match setup.without {
            Some(part) => options.without(part).time_limit(self.ablation_limit),
            None => options.time_limit(self.time_limit),
        }
    }
}
