//! What must hold of any program that a loader accepts.

use std::io;
use std::time::{Duration, Instant};

use crate::analysis::{Class, Classification, Engine, Options, analyze, miss_causes};
use crate::bound::{Limits, Model};
use crate::facts::Facts;
use crate::facts::pragmas::Outlines;
use crate::load::Sources;
use crate::program::AccessId;
use crate::program::contexts::Sensitivity;
use crate::{Cache, Loader, Program, report, witness};

/// The problem is hard, so an analysis that needs longer is no finding.
const TIME_LIMIT: Duration = Duration::from_secs(1);

pub(super) fn cache() -> Cache {
    Cache::new(2, 2, 16).expect("the geometry is valid")
}

pub(super) fn options() -> Options {
    Options::default().jobs(1).time_limit(TIME_LIMIT)
}

fn classes(result: &Classification<'_>) -> Vec<Class> {
    result.verdicts().map(|verdict| verdict.class()).collect()
}

pub(super) fn program(program: &Program) {
    let classify =
        |program, options| analyze(program, &cache(), &options).expect("no limit applies");
    let exact = classify(program, options().persistence(true));
    if exact.limit_reached().is_some() {
        return;
    }
    let approximate = classes(&classify(program, options().engine(Engine::Abstract)));
    for (verdict, class) in exact.verdicts().zip(approximate) {
        assert!([verdict.class(), Class::Unclassified].contains(&class), "{verdict:?}, {class}");
    }
    paths_show_the_last_verdict(&exact);
    the_graph_file_has_the_same_verdicts(&exact);
    every_report_is_written(&exact).expect("nothing refuses the bytes");
    let no_sources = Outlines::default();
    bound(&exact, &Facts::default(), &no_sources);
    if let Ok(copies) = program.with_contexts(Sensitivity { call_depth: 1, peel: 1 }, 2_000) {
        classify(&copies, options());
    }
}

fn paths_show_the_last_verdict(result: &Classification<'_>) {
    let Some(last) = result.decisions.len().checked_sub(1) else { return };
    let accesses = [AccessId::new(last)];
    witness::explain(&result.program, &result.cache, &options(), &accesses, |explanation| {
        assert!([result.decisions[last].0, Class::Unclassified].contains(&explanation.class()));
        report::explain::write_text(&mut io::sink(), &result.program, &result.cache, &explanation)
            .expect("nothing refuses the bytes");
    })
    .expect("the paths pass their check");
}

fn the_graph_file_has_the_same_verdicts(result: &Classification<'_>) {
    let mut graph = Vec::new();
    report::graph::write(&mut graph, &result.program).expect("memory takes it");
    let program = Loader::new().load_bytes([("graph", graph)]).expect("our own graph file loads");
    let again = analyze(&program, &result.cache, &options()).expect("no limit applies");
    let by_id = |result: &Classification<'_>| {
        let verdicts = result.verdicts().filter(|verdict| verdict.class() != Class::Unreachable);
        let mut all: Vec<_> = verdicts.map(|verdict| (verdict.id(), verdict.class())).collect();
        all.sort_by(|a, b| a.0.cmp(&b.0));
        all
    };
    assert!(again.limit_reached().is_some() || by_id(result) == by_id(&again));
}

fn every_report_is_written(result: &Classification<'_>) -> io::Result<()> {
    let mut json = Vec::new();
    report::json::write(&mut json, result)?;
    serde_json::from_slice::<serde::de::IgnoredAny>(&json).expect("the result is JSON");
    let (out, sources) = (&mut io::sink(), Sources::default());
    report::text::write(out, result)?;
    report::csv::write(out, result)?;
    report::dot::write(out, &result.program)?;
    report::html::write(out, result, &miss_causes(result, &options()), &sources)
}

/// Bounds the misses, if the annotations suffice.
pub(super) fn bound(result: &Classification<'_>, facts: &Facts, outlines: &Outlines) {
    let Ok(limits) = Limits::new(&result.program, &result.program, facts, outlines) else { return };
    let start = Instant::now();
    let solved = Model::new(result, &limits, 0)
        .and_then(|model| model.solve(1, 10, &|_| start.elapsed() < TIME_LIMIT));
    if let Ok((_, bound)) = solved {
        assert!(bound.misses <= bound.cycles);
    }
}
