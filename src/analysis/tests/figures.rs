//! The figures of "Ascertaining Uncertainty for Efficient Exact Cache Analysis".

use crate::analysis::abstraction::{Ages, ExistsHit, ExistsMiss, Flat, Inlining, May, Must, solve};
use crate::analysis::flow::{Flow, Label, Node, Repeats, SiteId};
use crate::analysis::run::Run;
use crate::analysis::{Class, Engine, Options};
use crate::hardware::cache::Cache;
use crate::program::{Access, AccessId, Action, Function, NodeId, Program, Routine, RoutineId};

/// One function whose edges are `(from, to, block)`, on lines of one byte.
pub(crate) fn program(edges: &[(u32, u32, Option<u64>)]) -> Program {
    let mut program = Program::empty();
    let mut main = Function::new("main");
    for &(from, to, block) in edges {
        main.node_count = main.node_count.max(from.max(to) + 1);
        let action = block.map_or(Action::Skip, |address| {
            program.accesses.push(Access {
                name: None,
                address,
                size: 0,
                context: None,
                routine: RoutineId(0),
                place: None,
            });
            Action::Access { access: AccessId::new(program.accesses.len() - 1), address }
        });
        main.add_edge(NodeId(from), NodeId(to), action);
    }
    program.routines.push(Routine::named("main"));
    program.functions.push(main);
    program
}

#[test]
fn the_ages_in_the_loop_figure() {
    let program =
        program(&[(0, 1, None), (1, 2, Some(0)), (2, 3, Some(1)), (3, 1, None), (3, 4, None)]);
    for k in [2, 4] {
        let cache = Cache::new(1, k as u32, 1).unwrap();
        let options = Options::default().engine(Engine::Abstract);
        let run = Run::new(&options, &program);
        let flow = Flow::new(&program, &run, &cache);
        let set = flow.project(0..2, Repeats::Keep);
        let flat = Flat::new(&set, &Inlining::new(&flow, &options.tuning));
        let arc = |site| {
            flat.graph.arcs.iter().find(|arc| arc.label == Label::Touch(SiteId(site))).unwrap()
        };
        // Before the loop, before v, before w, after w.
        let nodes = [Node(0), arc(0).from, arc(1).from, arc(1).to];
        let rows = |ages: &Ages| nodes.map(|node| <[_; 2]>::try_from(ages.at(node)).unwrap());
        let solved = run.within_budget(|meter| {
            let must = solve(&Must, &flat, &cache, meter)?;
            let may = solve(&May, &flat, &cache, meter)?;
            let hit = solve(&ExistsHit { must: &must }, &flat, &cache, meter)?;
            let miss = solve(&ExistsMiss { may: &may }, &flat, &cache, meter)?;
            Ok([&must, &may, &hit, &miss].map(rows))
        });
        let [must, may, exists_hit, exists_miss] = solved.unwrap();
        assert_eq!(must, [[k, k], [k, k], [0, k], [1, 0]]);
        assert_eq!(may, [[k, k], [1, 0], [0, 1], [1, 0]]);
        assert_eq!(exists_hit, [[k, k], [1, 0], [0, 1], [1, 0]]);
        assert_eq!(exists_miss, [[k, k], [k, k], [0, k], [1, 0]]);
        assert_eq!(super::classes(&program, &cache, &options), [Class::DefinitelyUnknown; 2]);
        let classic = options.engine(Engine::Classic);
        assert_eq!(super::classes(&program, &cache, &classic), [Class::Unclassified; 2]);
    }
}

/// A younger set shows in which further blocks evict the focus block: with one block in it, all
/// others do; with none, no single block does.
#[test]
fn the_states_in_the_focused_model_figure() {
    let [a, v, w, x, y] = [0, 1, 2, 3, 4];
    let sequence = [x, y, a, v, w];
    let cache = Cache::new(1, 2, 1).unwrap();
    let hits_after = |blocks: &[&[u64]]| {
        let edges: Vec<_> = (0..)
            .zip(blocks.concat())
            .chain([(blocks.concat().len() as u32, a)])
            .map(|(i, b)| (i, i + 1, Some(b)))
            .collect();
        super::classes(&program(&edges), &cache, &Options::default()).pop()
            == Some(Class::AlwaysHit)
    };
    let states: Vec<_> = (0..=sequence.len())
        .map(|length| {
            let prefix = &sequence[..length];
            let harmless: Vec<_> =
                [v, w, x, y].into_iter().filter(|&b| hits_after(&[prefix, &[b]])).collect();
            hits_after(&[prefix]).then(|| if harmless.len() == 4 { vec![] } else { harmless })
        })
        .collect();
    assert_eq!(states, [None, None, None, Some(vec![]), Some(vec![v]), None]);
}
