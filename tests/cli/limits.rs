//! Very deep programs are analysed, and what is past a limit is refused, both within 2 GB.

use std::fs::File;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Folder, Run, graph, sample};

fn run(folder: &Folder, arguments: &str) -> Run {
    let script = format!("ulimit -v 2000000 && exec \"$0\" {arguments}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_ascertain")]).current_dir(folder.path("."));
    // The allocator reserves address space for each thread.
    shell.env("RAYON_NUM_THREADS", "2").output().unwrap().into()
}

/// One function of `depth` loops within each other, around `length` accesses.
fn nested_loops(depth: usize, length: usize) -> Folder {
    let heads = (0..depth).map(|at| format!("h{at} h{} head{at}@{}", at + 1, 32 * at));
    let body = (depth..depth + length).map(|at| format!("h{at} h{} body{at}@0", at + 1));
    let tails = (0..depth).map(|at| format!("t{next} h{at}, t{next} t{at}", next = at + 1));
    let ends = format!("in h0, h{} t{depth}, t0 out", depth + length);
    let edges: Vec<_> = heads.chain(body).chain(tails).chain([ends]).collect();
    Folder::with_graph(&graph(&[("main", &edges.join(","))]))
}

#[test]
fn a_chain_of_100000_calls_has_verdicts_scopes_and_a_bound() {
    const DEPTH: u64 = 100_000;
    let define =
        |at| format!("define void @f{at}() {{\n call void @f{}()\n ret void\n}}\n", at + 1);
    let last = format!("define void @f{DEPTH}() {{\n ret void\n}}\n");
    let folder = Folder::new();
    folder.write("p.ll", (0..DEPTH).map(define).chain([last]).collect::<String>());
    // Each line misses on the way down, and all but the last 32 again on the way up.
    let lines = DEPTH / 4 + 1;
    let bound = run(&folder, "bound p.ll --entry f0 --format json").json();
    assert_eq!(bound["misses"], 2 * lines - 32);
}

#[test]
fn loops_nested_10000_deep_have_verdicts_but_no_scopes() {
    let folder = nested_loops(10_000, 0);
    let result = run(&folder, "analyze g.json --format json").json();
    let class = |at: usize| &result["accesses"][at]["class"];
    assert_eq!([class(0), class(9_999)], ["always-miss", "definitely-unknown"]);
    for command in ["analyze --peel 1", "analyze --persistence", "bound"] {
        run(&folder, &format!("{command} g.json")).assert_refused(&["nest more than 1000 deep"]);
    }
}

#[test]
fn too_many_contexts_are_refused() {
    let twice = |at| (format!("f{at}"), format!("in 1 a{at}@0, 1 2 f{0}(), 2 out f{0}()", at + 1));
    let mut functions: Vec<_> = (0..100).map(twice).collect();
    functions
        .extend([("f100", "in out"), ("main", "in out f0()")].map(|(a, b)| (a.into(), b.into())));
    let functions: Vec<_> = functions.iter().map(|(name, edges)| (&**name, &**edges)).collect();
    let calls = Folder::with_graph(&graph(&functions));
    for (folder, options, phrase) in [
        (&calls, "--call-depth 64", "more than 250000 contexts"),
        (&calls, "--call-depth 65", "0 to 64"),
        (&calls, "--engine mc", "too large to inline"),
        (&nested_loops(1000, 0), "--peel 1", "more than 250000 contexts"),
        (&nested_loops(2, 1000), "--peel 64", "more than 4000000 edges"),
    ] {
        run(folder, &format!("analyze g.json {options}")).assert_refused(&[phrase]);
    }
}

#[test]
fn the_largest_cache_is_analysed_and_a_larger_one_refused() {
    let folder = Folder::with_graph(&sample());
    let analyze = |[sets, ways, line]: [u32; 3]| {
        run(
            &folder,
            &format!("analyze g.json --sets {sets} --ways {ways} --line {line} --format json"),
        )
    };
    assert_eq!(analyze([1 << 20, 4096, 1 << 20]).json()["summary"]["classes"]["always-miss"], 1);
    analyze([(1 << 20) + 1, 1, 1]).assert_refused(&["1 to 1048576"]);
    analyze([1, 4097, 1]).assert_refused(&["1 to 4096"]);
    analyze([1, 1, 1 << 21]).assert_refused(&["up to 1048576"]);
}

#[test]
fn a_huge_or_endless_file_is_refused() {
    let folder = Folder::with_graph(&sample());
    File::create(folder.path("huge")).unwrap().set_len((1 << 30) + 1).unwrap();
    for arguments in ["", "g.json --facts", "g.json --cache-config", "g.json --baseline"] {
        run(&folder, &format!("analyze {arguments} huge")).assert_refused(&["huge", "1 GiB"]);
    }
    run(&folder, "analyze /dev/zero").assert_refused(&["/dev/zero", "1 GiB"]);
}

#[test]
fn inlined_calls_nest_at_most_1000_deep() {
    let with_depth = |depth: usize| {
        let place = |at: usize| json!({"file": "f.c", "line": 1, "inlined_at": at.checked_sub(1)});
        let mut graph = sample();
        graph["places"] = (0..=depth).map(place).collect::<Value>();
        graph["functions"][0]["edges"][0]["place"] = json!(depth);
        run(&Folder::with_graph(&graph), "analyze g.json --format json")
    };
    assert_eq!(with_depth(1000).json()["accesses"][0]["source"]["file"], "f.c");
    with_depth(1001).assert_refused(&["g.json", "nest more than 1000 deep"]);
}

#[test]
fn a_function_with_10000_ways_out_has_a_bound() {
    let steps = (0..10_000).map(|at| format!("n{at} m{at} a{at}@0, m{at} n{} ?", at + 1));
    let edges: Vec<_> = steps.chain(["in n0".to_owned()]).collect();
    let folder = Folder::with_graph(&graph(&[("main", &edges.join(","))]));
    assert_eq!(run(&folder, "bound g.json --format json").json()["misses"], 10_000);
}

#[test]
fn a_problem_that_fills_the_solver_is_refused() {
    // The run can end at each step, so each count depends on all before it. Totals keep them apart.
    let steps = (0..10_000).map(|at| format!("n{at} n{at} a{at}@0, n{at} n{} ?", at + 1));
    let edges: Vec<_> = steps.chain(["in n0".to_owned()]).collect();
    let folder = Folder::with_graph(&graph(&[("main", &edges.join(","))]));
    let facts = (0..10_000).map(|at| format!("loop \"a{at}\" max 9 total 5;\n"));
    folder.write("f.ff", facts.collect::<String>());
    run(&folder, "bound g.json --facts f.ff --persistence=false")
        .assert_refused(&["more than 16000000 terms"]);
}

#[test]
fn a_tangle_of_recursions_is_solved_with_many_contexts() {
    let folder = Folder::with_graph(&graph(&[
        ("main", "in 1 a@136, 1 2 f(), 2 out b@20, 1 out c@60"),
        ("f", "in 1 d@28, 1 out e@140, 1 out g()"),
        ("g", "in 1 i@60, 1 2 j@132, 2 3 f(), 3 4 k@132, 3 4 l@88, 4 5 h(), 4 5 m@128, 5 out g()"),
        ("h", "in 1 f(), 1 2 g(), 2 3 n@156"),
    ]));
    folder.write("f.ff", r#"recursion "f" 5; recursion "g" 5; recursion "h" 5;"#);
    let result = run(&folder, "bound g.json --facts f.ff --sets 1 --ways 2 --format json").json();
    assert_eq!(result["call_depth"], 8);
}

#[test]
fn calls_through_pointers_of_too_many_types_are_refused() {
    let each = |text: fn(u32) -> String| (1..2100).map(text).collect::<String>();
    let functions =
        each(|n| format!("@p{n} = global ptr @f{n}\ndefine void @f{n}(...) {{\n ret void\n}}\n"));
    let calls = each(|n| format!(" call void %p(i{n} 0)\n"));
    let folder = Folder::new();
    folder
        .write("p.ll", format!("{functions}define void @main(ptr %p) {{\n{calls} ret void\n}}\n"));
    run(&folder, "analyze p.ll").assert_refused(&["through pointers", "more than 4000000 edges"]);
}
