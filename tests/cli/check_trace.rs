//! `check-trace` on graph files.

use serde_json::Value;

use crate::support::{Folder, Run, assert_mentions, graph};

const CHECK: &str = "check-trace g.json --trace t --format json";

/// Calls `f` from two places.
fn twice() -> Folder {
    Folder::with_graph(&graph(&[
        ("main", "in 1 a@256, 1 2 f(), 2 3 b@260, 3 4 f(), 4 out c@264"),
        ("f", "in out body@512"),
    ]))
}

fn counts(result: &Value) -> [u64; 4] {
    ["fetches", "hits", "misses", "exercised"].map(|key| result[key].as_u64().unwrap())
}

#[track_caller]
fn assert_failed(run: Run, kind: &str, phrases: &[&str]) {
    assert_eq!(run.status, Some(1), "{run:?}");
    assert_eq!(serde_json::from_str::<Value>(&run.stdout).unwrap()["failure"]["kind"], kind);
    assert_mentions(&run.stderr, phrases);
}

#[test]
fn every_spelling_of_a_trace_gives_the_same_counts() {
    let run = [0x8, 0x200, 0x100, 0x200, 0x104, 0x200, 0x108, 0xc, 0x104];
    let spell = |line: fn(u64) -> String| run.map(line).concat();
    let plain = spell(|pc| format!("{pc:#x}\r\n"));
    let wide = format!("\u{feff}{plain}");
    let traces = [
        spell(|pc| format!("  {pc:08X} # note\n\n")).into_bytes(),
        spell(|pc| format!("{pc:x}\r")).into_bytes(),
        wide.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        plain.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        wide.into_bytes(),
        spell(|pc| format!("Trace 0x7f01 [{pc:08x}] f\n")).into_bytes(),
        spell(|pc| format!("Trace 0x7f01 [0: {pc:016x}] f\n")).into_bytes(),
        spell(|pc| format!("IN:\nTrace 0: 0x7f01 [00000000/{pc:08x}/0x40] \n")).into_bytes(),
        spell(|pc| format!("Trace 0: 0x7f01 [0/{pc:016x}/00000040/00000201] a[b]\n")).into_bytes(),
    ];
    for trace in traces {
        let result = twice().write("t", trace).run(CHECK).json();
        assert_eq!((counts(&result), &result["returned"]), ([5, 3, 2, 4], &Value::Bool(true)));
    }
}

#[test]
fn a_run_that_the_graph_lacks_fails() {
    let check = |trace: &str| twice().write("t", trace).run(CHECK);
    let wrong_caller = ["t:3:", "no step to 0x108 (`c` in main) after 0x200 (`body` in f)"];
    assert_failed(check("100\n200\n108\n"), "no-step", &wrong_caller);
    assert_failed(check("100\n300"), "no-verdict", &["t:2:", "0x300", "no verdict"]);
    assert_failed(check("200\n104\n"), "no-entry", &["never reaches the start of `main`"]);
    assert_failed(check(""), "no-entry", &["the trace is empty"]);
    let blocks = "Trace 0: 0x1 [0/100/0/00000200] \nTrace 0: 0x1 [0/104/0/00000200] \n";
    assert_failed(check(blocks), "no-step", &["lists blocks", "-singlestep"]);
    check("100\nmain\n").assert_refused(&["t:2:", "`main` is neither"]);
    twice().run("check-trace - --trace -").assert_refused(&["only once"]);
}

#[test]
fn a_last_line_cut_short_is_ignored_with_a_note() {
    for trace in ["0x100\n0x20", "0x100\n0x", "Trace 0x1 [00000100] \nTrace 0x1 [000002"] {
        let run = twice().write("t", trace).run(CHECK);
        assert_eq!(run.status, Some(0), "{run:?}");
        assert_mentions(&run.stderr, &["t:2: the last line is cut short"]);
    }
    assert_eq!(twice().write("t", "0x100\n0x200").run(CHECK).json()["fetches"], 2);
}

#[test]
fn unknown_code_goes_through_the_cache() {
    let folder = Folder::with_graph(&graph(&[("main", "in 1 a@0, 1 2 ?, 2 3 b@4, 3 out c@64")]));
    let result = folder.write("t", "0\n1000\n4\n").run(&format!("{CHECK} --cache 32,1,32")).json();
    assert_eq!((counts(&result), &result["outside_misses"]), ([3, 0, 3, 2], &Value::from(1)));
    let sharing = folder.write("t", "0\n48\n4\n40\n").run(CHECK);
    assert_failed(sharing, "contradiction", &["hits, but is always-miss", "0x48", "shares"]);
}

/// Each callback ends in a jump to unknown code, so the trace does not show how deep they nest.
#[test]
fn wide_dispatch_and_callbacks_of_any_depth_are_followed() {
    let names: Vec<_> = (0..2000).map(|i| format!("f{i}")).collect();
    let bodies: Vec<_> =
        (0..2000).map(|i| format!("in 1 x{i}@{}, 1 out library()", 4096 + 4 * i)).collect();
    let dispatch: Vec<_> = names.iter().map(|name| format!("in out {name}()")).collect();
    let dispatch = dispatch.join(",");
    let mut functions = vec![
        ("main", "in 1 a@0, 1 2 library(), 2 out b@4"),
        ("library", "in in ?, in in dispatch(), in out"),
        ("dispatch", &dispatch),
    ];
    functions.extend(names.iter().zip(&bodies).map(|(name, body)| (&name[..], &body[..])));
    let calls: String =
        (0..50_000).map(|i| format!("{:x}\nfffff0\n", 4096 + i % 2000 * 4)).collect();
    let folder = Folder::with_graph(&graph(&functions));
    let result = folder.write("t", format!("0\n{calls}4\n")).run(CHECK).json();
    assert_eq!((&result["fetches"], &result["exercised"]), (&100_002.into(), &2002.into()));
}

#[test]
fn a_run_is_held_against_each_bound() {
    let folder = Folder::with_graph(&graph(&[
        ("main", "in 1 outer@0, 1 1 inner@16, 1 2 walk(), 2 in, 2 out"),
        ("walk", "in 1 step@32, 1 out, 1 out walk()"),
    ]));
    folder.write("t", "0 10 10 10 20 20 0 10 20 20 20".replace(' ', "\n"));
    let run =
        |facts: &str| folder.write("f.ff", facts).run(&format!("{CHECK} --bounds --facts f.ff"));
    let least = r#"loop "outer" 1; loop "inner" max 3 total 4; recursion "walk" 3;"#;
    assert_eq!(run(least).json()["passed"], true);
    assert_eq!(run("").json()["passed"], true);
    for (change, kind, phrase) in [
        (
            ["outer\" 1", "outer\" 0"],
            "loop-bound",
            "t:7: the loop at outer in main repeats more than 0",
        ),
        (["max 3", "max 2"], "loop-bound", "t:4: the loop at inner in main repeats more than 2"),
        (["total 4", "total 3"], "loop-bound", "more than 3 times in all"),
        (["walk\" 3", "walk\" 2"], "recursion-bound", "t:11: `walk` runs more than 2 times"),
    ] {
        let facts = least.replace(change[0], change[1]);
        assert_failed(run(&facts), kind, &[phrase, "the fact at f.ff:1"]);
        assert_eq!(folder.run(&format!("{CHECK} --facts f.ff")).json()["passed"], true);
    }
}

#[test]
fn a_block_that_qemu_stops_before_counts_once() {
    let folder = Folder::with_graph(&graph(&[("main", "in in spin@16, in out end@32")]));
    let line = |pc: u64| format!("Trace 0: 0x7f01 [0/{pc:08x}/0/201] main\n");
    let stop = "Stopped execution of TB chain before 0x7f01 [00000010] main\n".to_owned();
    folder.write("t", [line(16), stop, line(16), line(16), line(32)].concat());
    assert_eq!(folder.run(CHECK).json()["fetches"], 3);
}
