//! The experiments that count accesses and verdicts.

use super::section::{Section, by_program, cache_cells, percent, row, share};
use crate::analysis::Engine;
use crate::evaluation::{Evaluation, Gap, INSTRUCTION_SIZE, Setup, Subject};
use crate::hardware::cache::Cache;
use crate::report::plot::{Axis, Mark};
use crate::report::table::{Cell, Table};

/// The gain, in percent, above which the paper counts a program apart.
const LARGE_GAIN: f64 = 5.0;
const GAIN_COLUMNS: [&str; 6] = [
    "accesses",
    "classic_hit_or_miss",
    "exact_hit_or_miss",
    "gained",
    "gain_percent",
    "share_percent",
];

/// The hit and miss verdicts of may and must analysis, and those of the exact engine.
#[derive(Clone, Copy)]
struct Gain {
    accesses: usize,
    classic: usize,
    exact: usize,
}

impl Gain {
    fn of(subject: &Subject, cache: Cache) -> Result<Self, Gap> {
        let classic = subject.run(Setup::new(cache, Engine::Classic))?.hit_or_miss;
        let exact = subject.run(Setup::new(cache, Engine::Exact))?;
        Ok(Gain { accesses: exact.accesses, classic, exact: exact.hit_or_miss })
    }

    fn count(self) -> usize {
        self.exact.saturating_sub(self.classic)
    }

    /// In percent of the verdicts of may and must analysis; infinite if there are only new ones.
    fn increase(self) -> f64 {
        percent(self.count(), self.classic)
    }

    /// In percent of all accesses.
    fn share(self) -> f64 {
        percent(self.count(), self.accesses)
    }

    fn cells(self) -> Vec<Cell> {
        let counts = [self.accesses, self.classic, self.exact, self.count()].map(Cell::Count);
        counts
            .into_iter()
            .chain([self.increase(), self.share()].map(|p| Cell::Number(p, 2)))
            .collect()
    }
}

pub(super) fn size(evaluation: &Evaluation) -> Section {
    let mut section = Section::new(
        "Program sizes",
        "An access, here and below, is a reachable run of instructions in one block. It counts \
         once, however many calls lead to it. Plots list the programs from smallest to largest.",
    );
    let setups = evaluation.plan.sizes();
    let name =
        |setup: Setup| format!("{} instructions a block", setup.cache.line() / INSTRUCTION_SIZE);
    let svg = by_program(
        evaluation,
        "Size of each program",
        Axis::logarithmic("accesses"),
        setups.map(|setup| (name(setup), setup)),
        |subject, setup| Ok(Mark::Bar(subject.run(setup)?.accesses as f64)),
    );
    section.plots.push(("size".to_owned(), svg));
    let rows = evaluation.subjects.iter().map(|subject| {
        let counts = setups.iter().map(|&setup| Ok(Cell::Count(subject.run(setup)?.accesses)));
        row(subject, [], counts.collect())
    });
    let columns = vec!["program", "status", "accesses_at_4", "accesses_at_8"];
    section.tables.push(("size", Table { columns, rows: rows.collect() }));
    section
}

pub(super) fn gain(evaluation: &Evaluation) -> Section {
    let mut section = Section::new(
        "Gain over may and must analysis",
        "How many more accesses are always-hit or always-miss. The verdicts come from the exact \
         engine, which also takes the programs that mc refuses. On those, may and must analysis \
         merges calling contexts, so part of their gain comes from keeping contexts apart.",
    );
    let (plan, subjects) = (&evaluation.plan, &evaluation.subjects);
    let mut claim = |which: &str, counts: &dyn Fn(&Subject) -> bool| {
        let gains = || subjects.iter().filter(|s| counts(s)).flat_map(|s| Gain::of(s, plan.cache));
        let some = share(gains().map(|gain| gain.count() > 0));
        section.claim(format!("Programs{which} that gain verdicts"), some, "over 60%");
        let large = share(gains().map(|gain| gain.increase() > LARGE_GAIN));
        section.claim(format!("Programs{which} that gain over {LARGE_GAIN}%"), large, "45%");
    };
    claim("", &|_| true);
    let is_refused = |s: &Subject| s.run(plan.model_checking(None)).err() == Some(Gap::Refused);
    if plan.checks_models() && subjects.iter().any(is_refused) {
        claim(" accepted by mc", &|subject| !is_refused(subject));
    }
    let svg = by_program(
        evaluation,
        "Increase in hit and miss verdicts",
        Axis::logarithmic("% of may/must's verdicts"),
        [("exact over may/must".to_owned(), plan.cache)],
        |subject, cache| Ok(Mark::Bar(Gain::of(subject, cache)?.increase())),
    );
    section.plots.push(("gain".to_owned(), svg));
    let figures = |subject: &Subject| {
        let mut cells = Gain::of(subject, plan.cache)?.cells();
        for engine in [Engine::Classic, Engine::Abstract] {
            cells.push(Cell::Count(subject.run(Setup::new(plan.cache, engine))?.unclassified));
        }
        let time = subject.run(Setup::new(plan.cache, Engine::Abstract))?.time;
        cells.push(Cell::Number(time.as_secs_f64(), 6));
        Ok(cells)
    };
    let rows = subjects.iter().map(|subject| row(subject, [], figures(subject))).collect();
    let last = ["classic_open", "abstract_open", "abstract_seconds"];
    let columns = [&["program", "status"][..], &GAIN_COLUMNS, &last].concat();
    section.tables.push(("gain", Table { columns, rows }));
    section
}

pub(super) fn geometry(evaluation: &Evaluation) -> Section {
    let mut section = Section::new(
        "Other caches",
        "The accesses that always hit or always miss, and that may and must analysis leaves \
         unclassified. The verdicts come from the exact engine, not from model checking.",
    );
    let mut rows = Vec::new();
    for variation in evaluation.plan.variations() {
        let dimension = variation.dimension;
        let keys =
            || variation.caches.map(|(value, cache)| (format!("{value} {dimension}"), cache));
        let mut plot = |name: &str, axis, value: fn(Gain) -> f64| {
            let title = format!("Verdicts gained, {}", variation.description);
            let mark = |subject: &Subject, cache| Ok(Mark::Bar(value(Gain::of(subject, cache)?)));
            let svg = by_program(evaluation, &title, axis, keys(), mark);
            section.plots.push((format!("{dimension}-{name}"), svg));
        };
        plot("count", Axis::logarithmic("accesses"), |gain| gain.count() as f64);
        plot("share", Axis::linear("% of all accesses"), Gain::share);
        let mut shares = Vec::new();
        for (value, cache) in variation.caches {
            let gains = evaluation.subjects.iter().flat_map(|subject| Gain::of(subject, cache));
            shares.push(format!("{value}: {}", share(gains.map(|gain| gain.count() > 0))));
            for subject in &evaluation.subjects {
                let keys = [dimension.into()].into_iter().chain(cache_cells(cache));
                rows.push(row(subject, keys, Gain::of(subject, cache).map(Gain::cells)));
            }
        }
        let figure = format!("Programs that gain, {}", variation.description);
        section.claim(figure, shares.join("; "), "similar outcomes");
    }
    let columns = [["program", "varied", "sets", "ways", "line", "status"], GAIN_COLUMNS].concat();
    section.tables.push(("geometry", Table { columns, rows }));
    section
}
