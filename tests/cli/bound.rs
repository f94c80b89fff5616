//! `ascertain bound`, contexts and persistence.

use serde_json::{Value, json};

use crate::support::{Folder, assert_mentions, graph};

const CACHE: &str = "g.json --sets 1 --ways 2 --line 16";

/// The inner loop fits the cache, and the outer one does not.
fn nested() -> Folder {
    Folder::with_graph(&graph(&[
        ("main", "in 1 outer@0, 1 2 inner@16, 2 3 leaf(), 3 1, 3 in, 3 out"),
        ("leaf", "in out leaf@32"),
    ]))
}

fn bound(folder: &Folder, facts: &str, options: &str) -> Value {
    folder.write("f.ff", facts);
    folder.run(&format!("bound {CACHE} --facts f.ff --format json {options}")).json()
}

#[test]
fn persistence_counts_a_block_once_for_each_entry() {
    let facts = "loop \"outer\" 4; loop \"inner\" 9;";
    let result = bound(&nested(), facts, "--hit-cycles 2 --miss-cycles 30");
    assert_eq!((&result["misses"], &result["cycles"]), (&json!(15), &json!(15 * 30 + 90 * 2)));
    assert_eq!(
        result["functions"],
        json!([{"function": "main", "misses": 10}, {"function": "leaf", "misses": 5}])
    );
    assert_eq!(result["loops"][0]["repetitions"], 4);
    assert_eq!(bound(&nested(), facts, "--persistence=false")["misses"], 105);
    assert_eq!(bound(&nested(), facts, "--persistence=false --peel 1")["misses"], 15);
    assert_eq!(
        bound(&nested(), "loop \"outer\" 4; loop \"inner\" total 20;", "--persistence=false")["misses"],
        55
    );
}

#[test]
fn a_general_bound_covers_those_for_one_context() {
    let folder = Folder::with_graph(&graph(&[("main", "in in spin@16, in out")]));
    for (facts, rounds) in [
        (r#"loop "spin" max 3 total 20; loop 16 9 in "f"; loop 12 99 in "f";"#, 9),
        (r#"loop 16 max 2 total 5 in "f"; loop "spin" max 30 total 20;"#, 20),
        (r#"loop "spin" max 30 total 20; loop 16 total 21 in "f";"#, 30),
        (r#"loop "spin" total 20; loop 16 9 in "f";"#, 20),
        (r#"loop "spin" total 5; loop 16 total 7;"#, 7),
    ] {
        assert_eq!(bound(&folder, facts, "--miss-cycles 1")["cycles"], rounds, "{facts}");
    }
}

#[test]
fn counts_past_64_bits_are_exact() {
    let folder = nested();
    folder
        .write("f.ff", "loop \"outer\" 18446744073709551615; loop \"inner\" 18446744073709551615;");
    let text = folder.run(&format!("bound {CACHE} --facts f.ff --persistence=false")).text();
    assert_mentions(
        &text,
        &["At most 680564733841876926945195958937245974528 misses", "no model of the pipeline"],
    );
}

#[test]
fn a_missing_bound_prints_a_template_that_works() {
    let folder = Folder::with_graph(&graph(&[
        ("main", "in in spin@0, in out walk()"),
        ("walk", "in 1 step@16, 1 out, 1 out walk()"),
    ]));
    let run = folder.run(&format!("bound {CACHE}"));
    let template: String = run.stderr.lines().filter(|line| line.ends_with("?;")).collect();
    run.assert_refused(&["2 loops or recursions", "loop \"spin\" ?;", "recursion \"walk\" ?;"]);
    let result = bound(&folder, &template.replace('?', "7"), "--hit-cycles 1 --miss-cycles 1");
    assert_eq!((&result["misses"], &result["cycles"]), (&json!(2), &json!(14)));
}

/// The expected values are those of the first release, with which users have stored facts.
#[test]
fn loops_without_an_access_keep_their_numbers() {
    let folder = Folder::with_graph(&graph(&[
        ("main", "b b f(), b h, h c, c c g(), c h, h b, in h, h e, e e k(), e out"),
        ("f", "in out f@0"),
        ("g", "in 1 g@16, 1 out g2@32"),
        ("k", "in 1 k@48, 1 2 k2@64, 2 out k3@80"),
    ]));
    let facts = [2, 3, 5, 7, 11, 13].iter().zip(0..);
    let facts: Vec<_> =
        facts.map(|(max, number)| format!("loop \"main#{number}\" {max};")).collect();
    for (options, loops, cycles) in
        [("--call-depth 0", 4, 33), ("--call-depth 1", 4, 41), ("--peel 1", 6, 133)]
    {
        let result =
            bound(&folder, &facts[..loops].concat(), &format!("--miss-cycles 1 {options}"));
        assert_eq!(result["cycles"], cycles, "{options}");
    }
    folder.run(&format!("bound {CACHE} --peel 1")).assert_refused(&["6 loops", "\"main#5\" ?;"]);

    let first = |options: &str| folder.analyze(&format!("{CACHE} {options}"))["accesses"][0].take();
    assert_eq!(first("--persistence")["persistence"]["name"], "loop 2 in main");
    assert_eq!(
        first("--call-depth 1 --peel 1")["context"],
        "loop 0 of main, iteration 1 > loop 2 of main, iteration 1 > call at edge 0 of main"
    );
}

#[test]
fn a_loop_that_always_hits_needs_a_bound_even_if_hits_are_free() {
    let folder = Folder::with_graph(&graph(&[("main", "in 1 a@0, 1 1 spin@0, 1 out")]));
    for cycles in [0, 1] {
        let run = folder.run(&format!("bound {CACHE} --persistence=false --hit-cycles {cycles}"));
        run.assert_refused(&["loop \"spin\" ?;"]);
    }
}

#[test]
fn unknown_code_makes_the_bound_conditional() {
    let folder = Folder::with_graph(&graph(&[("main", "in 1 a@0, 1 2 ?, 2 out b@0")]));
    let result = bound(&folder, "", "");
    assert_eq!((&result["misses"], &result["conditional"]), (&json!(2), &json!(true)));
    assert_mentions(&folder.run(&format!("bound {CACHE}")).text(), &["conditional"]);
}

#[test]
fn results_name_contexts_and_scopes() {
    let folder = nested();
    let plain = folder.analyze(&format!("{CACHE} --persistence"));
    assert_eq!(plain["accesses"][0]["persistence"], Value::Null);
    assert_eq!(
        plain["accesses"][2]["persistence"],
        json!({"scope": "loop", "name": "loop inner in main"})
    );

    let options = format!("{CACHE} --call-depth 1 --peel 1");
    let split = folder.analyze(&options);
    let accesses = split["accesses"].as_array().unwrap();
    let context =
        "loop outer, iteration 1 > loop inner, iteration 2 or later > call at inner in main";
    assert_eq!(
        accesses.iter().find(|access| access["context"] == context).unwrap()["class"],
        "always-hit"
    );
    for command in ["analyze --format csv", "annotate", "analyze --format html"] {
        assert_mentions(
            &folder.run(&format!("{command} {options} --persistence")).text(),
            &["iteration 2 or later", " in main"],
        );
    }
    folder.write("g.json", folder.run(&format!("graph {options}")).text());
    let reread = folder.analyze(CACHE);
    let reread = reread["accesses"].as_array().unwrap();
    assert!(
        reread.len() == accesses.len() && accesses.iter().all(|access| reread.contains(access))
    );
}

#[test]
fn a_run_may_end_in_the_last_round_of_a_loop() {
    let folder = Folder::with_graph(&graph(&[
        ("main", "in 1 test@0, 1 out, 1 in check()"),
        ("check", "in 1 look@16, 1 out, 1 stop"),
    ]));
    // Two rounds, and a third that ends at `stop`.
    assert_eq!(bound(&folder, "loop \"test\" 2;", "--miss-cycles 1")["cycles"], 6);
}

#[test]
fn facts_name_loops_without_the_contexts_of_a_graph_file() {
    let folder = nested();
    let facts = "loop \"outer\" 4; loop \"inner\" 9;";
    folder.write("g.json", folder.run("graph g.json --call-depth 1").text());
    for options in ["", "--call-depth 0"] {
        assert_eq!(bound(&folder, facts, options)["misses"], 15, "{options}");
    }
}

#[test]
fn a_name_that_two_functions_have_can_only_raise_a_bound() {
    let mut twins = graph(&[("main", "in 1 a@0, 1 1 x@4, 1 2 b@16, 2 2 y@20, 2 out")]);
    twins["routines"] = json!([{"name": "f"}, {"name": "f"}]);
    (0..4).for_each(|edge| twins["functions"][0]["edges"][edge]["routine"] = json!(edge / 2));
    let folder = Folder::with_graph(&twins);
    folder.write("f.ff", r#"loop "f" + 4 3; loop "y" 3;"#);
    folder.run("bound g.json --facts f.ff").assert_refused(&["loop \"x\" ?;"]);
    let facts = r#"loop "x" 1; loop "y" 1; loop "f" + 4 3;"#;
    assert_eq!(bound(&folder, facts, "--miss-cycles 1")["cycles"], 2 + 3 + 3);
}

#[test]
fn offsets_count_from_the_start_of_a_function_wherever_its_code_lies() {
    let mut program = graph(&[("main", "in 1 a@256, 1 1 hot@260, 1 2 b@128, 2 2 cold@132, 2 out")]);
    let folder = Folder::with_graph(&program);
    let cycles = |offset: u64| {
        let facts = format!(r#"loop "main" + {offset} 3; loop "cold" 100;"#);
        bound(&folder, &facts, "--miss-cycles 1")["cycles"].clone()
    };
    folder.write("g.json", folder.run("graph g.json --call-depth 1").text());
    assert_eq!(cycles(4), 105);
    program["routines"] = json!([{"name": "main", "address": 200}]);
    (0..4).for_each(|edge| program["functions"][0]["edges"][edge]["routine"] = json!(0));
    folder.write("g.json", program.to_string());
    folder.write("g.json", folder.run("graph g.json").text());
    assert_eq!(cycles(60), 105);
}

#[test]
fn a_slash_in_an_id_is_no_context() {
    let mut program = graph(&[("main", "in in main/a@0, in 1, 1 1 main/b@64, 1 out")]);
    [0, 2]
        .iter()
        .for_each(|&edge| program["functions"][0]["edges"][edge]["context"] = json!("boot"));
    let folder = Folder::with_graph(&program);
    folder.write("f.ff", "loop 0 3;");
    folder.run("bound g.json --facts f.ff").assert_refused(&["loop \"main/b\" ?;"]);
    assert_eq!(bound(&folder, "loop 0 3; loop \"main/b\" 100;", "--miss-cycles 1")["cycles"], 103);
}

#[test]
fn a_fact_that_fits_no_loop_is_pointed_out() {
    let folder = Folder::with_graph(&graph(&[("main", "in in spin@16, in out")]));
    let run = |facts: &str| folder.write("f.ff", facts).run("bound g.json --facts f.ff");
    run("loop 12 3;").assert_refused(&["loop \"spin\" ?;", "f.ff:1 fits no loop"]);
    let run = run("loop 16 3;\nloop 12 9;");
    assert_eq!(run.status, Some(0));
    assert_mentions(&run.stderr, &["warning", "f.ff:2 fits no loop"]);
}

#[test]
fn missing_bounds_are_listed_by_address() {
    let edges = "in in z@16, in 1, 1 1 a@256, 1 2, 2 2 m@32, 2 out";
    let run = Folder::with_graph(&graph(&[("main", edges)])).run("bound g.json");
    let lines: Vec<_> =
        run.stderr.lines().filter(|line| line.ends_with("?;")).map(str::trim).collect();
    assert_eq!(lines, [r#"loop "z" ?;"#, r#"loop "m" ?;"#, r#"loop "a" ?;"#]);
}

#[test]
fn a_bound_for_one_context_is_named_as_such() {
    let folder = Folder::with_graph(&graph(&[("main", "in in spin@16, in out")]));
    let run = folder.write("f.ff", r#"loop "spin" 4 in "main";"#).run("bound g.json --facts f.ff");
    run.assert_refused(&["the fact at f.ff:1 holds in one context only"]);
}

#[test]
fn a_call_that_only_a_pointer_makes_recursive_counts_as_one_from_outside() {
    let folder = Folder::with_graph(&graph(&[
        ("main", "in out tick()"),
        ("tick", "in 1 round@0, 1 in walk(), 1 out"),
        ("walk", "in 1 step@16, 1 out, 1 out walk(), 1 out <indirect>()"),
        ("<indirect>", "in out, in out tick()"),
    ]));
    let run = folder.run("bound g.json");
    run.assert_refused(&["recursion \"tick\" ?;", "the recursion of tick, walk"]);
    let facts = r#"loop "round" 20; recursion "walk" 5; recursion "tick" 1;"#;
    assert_eq!(bound(&folder, facts, "--miss-cycles 1")["cycles"], 21 + 20 * 5);
}

#[test]
fn a_loop_is_reported_at_its_own_address_in_any_context() {
    let folder = Folder::with_graph(&graph(&[
        ("leaf", "in out once@64"),
        ("main", "in 1 leaf(), 1 2 leaf(), 2 2 spin@16, 2 out"),
    ]));
    for options in ["--call-depth 0", "--call-depth 1"] {
        assert_eq!(bound(&folder, r#"loop "spin" 9;"#, options)["loops"][0]["address"], 16);
    }
}
