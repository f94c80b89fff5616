//! Runs the value analysis, and restates its proofs for the program's own nodes and loops.

mod loops;
mod stated;
mod words;

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lower::{Lowered, Survey};
use crate::error::Result;
use crate::load::{InitialData, Loader};
use crate::machine::recover::{BodyId, Callee, Exit, VisitId};
use crate::machine::{Executable, Request};
use crate::program::Program;
use crate::program::loops::Loops;
use crate::program::proofs::{Activation, ActivationId, Call, Proofs, Way};
use crate::program::reach::Reach;
use crate::values::{self, EdgeId, Settings, proofs as found};

/// Analyses `executable`, and sends each call through a pointer to its targets where all are known.
pub(super) fn analyze(
    executable: &mut Executable,
    request: Request,
    options: &Loader,
) -> Result<found::Proofs> {
    let settings = Settings {
        has_initial_data: options.initial_data == InitialData::Image,
        stack: options.stack,
        ranges: &stated::ranges(request.facts, &executable.image)?,
        watch: request.watch,
        #[cfg(test)]
        observes: false,
    };
    let proofs = values::analyze(executable, request, &settings)?;
    let mut targets = BTreeMap::<_, Option<Vec<BodyId>>>::new();
    for activation in &proofs.activations {
        for call in &activation.calls {
            if let (visit, Exit::Call(Callee::Indirect, _)) =
                outline(&proofs, activation.body).edges[call.edge]
            {
                let known = targets.entry((activation.body, visit)).or_insert(Some(Vec::new()));
                known.take_if(|_| call.callee.is_none());
                known
                    .iter_mut()
                    .for_each(|known| known.extend(call.callee.filter(|it| !known.contains(it))));
            }
        }
    }
    for ((body, visit), targets) in targets {
        targets.into_iter().for_each(|targets| executable.recovered.narrow(body, visit, &targets));
    }
    Ok(proofs)
}

fn outline(proofs: &found::Proofs, body: BodyId) -> &found::Outline {
    proofs.outlines[body].as_ref().expect("a function that has been run has an outline")
}

/// Gives `program` the `proofs`, with what they rest on. `lowered` is for each of its first functions.
pub(super) fn add(
    program: &mut Program,
    proofs: &found::Proofs,
    lowered: &[Lowered],
    survey: &Survey,
    executable: &Executable,
    request: Request,
    options: &Loader,
) -> Result<()> {
    let loops = Loops::of(program, &Reach::new(program))?;
    let mut is_counted = vec![false; proofs.activations.len()];
    proofs.entry.into_iter().for_each(|entry| is_counted[entry] = true);
    let (mut words, mut tables) = (words::Reasons::new(executable), FxHashMap::default());
    let mut activations = Vec::new();
    for (index, own) in proofs.activations.iter().enumerate() {
        own.calls
            .iter()
            .filter_map(|call| call.activation)
            .for_each(|callee| is_counted[callee] = is_counted[index]);
        let Some(function) = survey.function_of(own.body) else {
            let (dead, loops, calls) = Default::default();
            activations.push(Activation { function: program.entry, dead, loops, calls });
            continue;
        };
        let outline = outline(proofs, own.body);
        let (ways, nests) = &*tables.entry(function).or_insert_with(|| {
            (
                ways(outline, &lowered[function]),
                loops::nests(outline, &loops[function], &lowered[function]),
            )
        });
        let (dead, calls) = edges(own, ways);
        let loops = nests
            .iter()
            .map(|nest| loops::proof(nest, outline, own, is_counted[index], &mut words));
        activations.push(Activation { function, dead, loops: loops.collect(), calls });
    }
    let id = |id: found::ActivationId| ActivationId(id.0);
    let general = survey.bodies().map(|body| proofs.general[body].map(id)).collect();
    let restated = Proofs { activations, entry: proofs.entry.map(id), general };
    words::add_assumptions(program, &restated, &proofs.reliance, request.facts, options);
    program.proofs = Some(Arc::new(restated));
    Ok(())
}

/// For each way of a function: the edge that the analysis has for it, and the callee that it needs there.
fn ways(outline: &found::Outline, lowered: &Lowered) -> Vec<(Way, EdgeId, Option<BodyId>)> {
    let mut edges = FxHashMap::<VisitId, Vec<_>>::default();
    outline
        .edges
        .iter()
        .zip((0..).map(EdgeId))
        .for_each(|(&(visit, exit), id)| edges.entry(visit).or_default().push((exit, id)));
    let mut ways = Vec::new();
    for &(visit, exit, way) in &lowered.ways {
        for &(own, id) in edges.get(&visit).into_iter().flatten() {
            match (own, exit) {
                (
                    Exit::Call(Callee::Indirect | Callee::Body(_), _),
                    Exit::Call(Callee::Body(body), _),
                ) => ways.push((way, id, Some(body))),
                _ => ways.extend((own == exit).then_some((way, id, None))),
            }
        }
    }
    ways.sort_by_key(|way| way.0);
    ways
}

/// The ways that an activation never takes, and its calls.
fn edges(
    activation: &found::Activation,
    ways: &[(Way, EdgeId, Option<BodyId>)],
) -> (Vec<Way>, Vec<Call>) {
    let (mut dead, mut calls, mut made) = (Vec::new(), Vec::new(), activation.calls.clone());
    made.sort_by_key(|call| (call.edge, call.callee));
    for same in ways.chunk_by(|a, b| a.0 == b.0) {
        let own = same.iter().flat_map(|&(_, edge, callee)| {
            let first = made.partition_point(|call| (call.edge, call.callee) < (edge, callee));
            made[first..].iter().take_while(move |call| {
                callee.is_some() && (call.edge, call.callee) == (edge, callee)
            })
        });
        let (way, own) = (same[0].0, Vec::from_iter(own));
        let is_taken = same.iter().any(|it| it.2.is_none() && activation.is_taken[it.1]);
        match own[..] {
            [] if !is_taken => dead.push(way),
            [only] => calls.push(Call {
                way,
                activation: only.activation.map(|id| ActivationId(id.0)),
                times: only.times,
            }),
            _ if matches!(way, Way::Call(..)) => {
                calls.push(Call { way, activation: None, times: found::ENDLESS })
            }
            _ => {}
        }
    }
    (dead, calls)
}
