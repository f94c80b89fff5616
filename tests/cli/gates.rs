//! `--baseline` and `--require-hit`, and the places that they name.

use serde_json::{Value, json};

use crate::support::{Folder, Run, assert_mentions, graph, sample};

const CACHE: &str = "--sets 8 --ways 1";

/// A loop in `main` around a call of eight instructions, with ids that follow the addresses.
fn layout(main: u64, work: u64) -> Value {
    let at = |address: u64| format!("i{address}@{address}");
    let (first, head, back) = (at(main), at(main + 4), at(main + 8));
    let mut body: Vec<_> = (0..8).map(|i| format!("{i} {} {}", i + 1, at(work + 4 * i))).collect();
    body.push("in 0, 8 out".to_owned());
    graph(&[
        ("main", &format!("in 1 {first}, 1 2 {head}, 2 3 work(), 3 4 {back}, 4 1, 4 out")),
        ("work", &body.join(",")),
    ])
}

fn against(old: &Value, new: &Value, options: &str) -> Run {
    let folder = Folder::with_graph(old);
    folder.run(&format!("analyze g.json {CACHE} -o old.json")).text();
    folder.write("g.json", new.to_string());
    folder.run(&format!("analyze g.json {CACHE} --baseline old.json {options}"))
}

#[track_caller]
fn assert_fails(run: Run, phrases: &[&str]) {
    assert_eq!(run.status, Some(1), "{}", run.stderr);
    assert_mentions(&run.stdout, &["always-hit"]);
    assert_mentions(&run.stderr, phrases);
}

#[test]
fn code_that_merely_moved_passes() {
    for shift in (0..64).step_by(4) {
        against(&layout(0, 96), &layout(shift, 96 + shift), "").text();
        against(&layout(shift, 12 + shift), &layout(0, 128), "").text();
    }
}

#[test]
fn without_time_a_cold_miss_is_not_excused() {
    let with_f = |edges| graph(&[("main", "in 1 a@0, 1 out f()"), ("f", edges)]);
    let (beside, apart) = (with_f("in out b@4"), with_f("in out b@36"));
    against(&beside, &apart, "--time-limit 600").text();
    let run = against(&beside, &apart, "--time-limit 0");
    assert_fails(run, &["no time to find the cold misses", "b: always-hit -> "]);
}

#[test]
fn a_baseline_with_other_contexts_brings_a_warning() {
    let folder = Folder::with_graph(&sample());
    folder.run("analyze g.json --peel 1 -o old.json").text();
    folder.run("analyze g.json --peel 1 --baseline old.json").text();
    let run = folder.run("analyze g.json --baseline old.json");
    assert_mentions(&run.stderr, &["warning: only one of old.json", "--peel"]);
}

#[test]
fn a_new_conflict_fails_at_every_alignment() {
    for shift in (0..32).step_by(4) {
        let run = against(&layout(0, 96), &layout(0, 256 + shift), "");
        assert_fails(run, &["2 functions are worse", "`main`", "i8: always-hit -> always-miss"]);
        let run = against(&layout(0, 96), &layout(shift, 264 + shift), "");
        assert_fails(run, &["`work`", "definitely-unknown -> always-miss"]);
    }
    against(&layout(0, 256), &layout(0, 96), "").text();
    against(&layout(0, 256), &layout(4, 260), "").text();
}

#[test]
fn new_unknown_code_fails_although_the_caller_moved() {
    let old = graph(&[("main", "in 1 a@0, 1 out b@4")]);
    let new = graph(&[("main", "in 1 a@8, 1 2 ?, 2 out b@12")]);
    assert_fails(against(&old, &new, ""), &["b: always-hit -> definitely-unknown"]);
}

#[test]
fn changed_code_is_compared_by_counts() {
    let short = graph(&[("main", "in 1 a@0, 1 out b@4")]);
    against(&short, &graph(&[("main", "in 1 a@0, 1 2 b@4, 2 out c@8")]), "").text();
    let run = against(&short, &graph(&[("main", "in 1 a@0, 1 out b@64")]), "");
    assert_fails(run, &["`main`, whose code changed", "always-miss 1 -> 2"]);
}

#[test]
fn what_is_not_compared_is_said() {
    let (old, more) = (layout(0, 96), sample());
    let run = against(&old, &old, "--engine classic");
    assert_fails(run, &["definitely-unknown -> unclassified", "warning: unclassified"]);
    let run = against(&graph(&[("main", "in 1 a@0, 1 2 b@4, 2 out c@8")]), &more, "");
    assert_eq!(run.status, Some(0));
    assert_mentions(&run.stderr, &["not compared", "`work`"]);
}

#[test]
fn a_baseline_is_read_as_people_save_it_and_may_be_replaced() {
    let folder = Folder::with_graph(&layout(0, 96));
    let mut old = folder.analyze(&format!("g.json {CACHE}"));
    old["later"] = json!([1]);
    old["cache"]["later"] = json!("lru");
    old["accesses"][0]["later"] = json!({});
    let text = format!("\u{feff}{old:#}").replace('\n', "\r\n");
    let utf16: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    folder.write("g.json", layout(0, 256).to_string());
    for bytes in [text.into_bytes(), utf16] {
        folder.write("old.json", bytes);
        let command = format!("analyze g.json {CACHE} --baseline old.json -o old.json");
        assert_eq!(folder.run(&command).status, Some(1));
        folder.run(&command).text();
    }
}

#[test]
fn an_unfit_baseline_is_refused() {
    let folder = Folder::with_graph(&sample());
    let good = folder.analyze("g.json");
    let refused = |pointer: &str, value: Value, phrase: &str| {
        let mut old = good.clone();
        *old.pointer_mut(pointer).unwrap() = value;
        folder.write("old.json", old.to_string());
        folder.run("analyze g.json --baseline old.json").assert_refused(&["old.json", phrase]);
    };
    refused("/version", json!(2), "version 2");
    refused("/cache/ways", json!(2), "give --sets 8 --ways 2");
    refused("/cache/initial", json!("unknown"), "--initial unknown");
    refused("/accesses/0/class", json!("fine"), "`fine`");
    refused("/accesses", json!([]), "no function of this program");
    refused("", sample(), "no JSON result");
    folder.run("analyze g.json --baseline absent").assert_refused(&["absent"]);
}

#[test]
fn required_hits_must_all_hit() {
    let folder = Folder::with_graph(&sample());
    let require = |more: &str| folder.run(&format!("analyze g.json --require-hit {more}"));
    require("next --require-hit 0X8 --require-hit 4 --require-hit main+0x8").text();
    assert_fails(require("next --require-hit first"), &["first is always-miss"]);
    assert_fails(require("work"), &["1 of 1", "body is definitely-unknown"]);
    assert_fails(require("body --engine classic"), &["body is unclassified"]);
    let run = require("dead");
    assert_eq!(run.status, Some(0));
    assert_mentions(&run.stderr, &["no path reaches `dead`"]);
    require("wrok").assert_refused(&["did you mean `work`"]);
    require("0x44").assert_refused(&["0x40"]);
    require("main+64").assert_refused(&["no code at that offset"]);
    require("main.c:3").assert_refused(&["-g"]);
}

#[test]
fn a_source_line_is_named_by_whole_components_of_its_path() {
    let folder = Folder::with_copies(&["examples/thermostat.ll"]);
    let require =
        |place: &str| folder.run(&format!("analyze thermostat.ll --line 4 --require-hit {place}"));
    for place in ["thermostat.c:12", "./examples/thermostat.c:12", "examples\\thermostat.c:12"] {
        assert_fails(require(place), &["thermostat.c:12)"]);
    }
    require("stat.c:12").assert_refused(&["did you mean `thermostat.c`"]);
    require("thermostat.c:1").assert_refused(&["the nearest line with code"]);
    assert_fails(require("7"), &["1 of 1", "0x4 "]);
}

#[test]
fn an_instruction_hits_only_if_all_its_lines_do() {
    let folder = Folder::with_copies(&["tests/cli/elf/x86_64.elf"]);
    let result: Value =
        serde_json::from_str(&folder.run("analyze x86_64.elf --format json").stdout).unwrap();
    let straddles = |pair: &&[Value]| {
        pair[0]["class"] == "always-hit"
            && pair[1]["class"] != "always-hit"
            && pair[1]["id"].as_str().unwrap().contains('+')
    };
    let pair = result["accesses"].as_array().unwrap().windows(2).find(straddles).unwrap();
    let [first, rest] = [0, 1].map(|part| pair[part]["id"].as_str().unwrap());
    for place in [first, &pair[1]["address"].to_string()] {
        assert_fails(
            folder.run(&format!("analyze x86_64.elf --require-hit {place}")),
            &["1 of 2", rest],
        );
    }
}

#[test]
fn names_stay_text_in_findings() {
    let name = "=1+1</script>\"'\u{1b}[0m";
    let program = |edges| graph(&[("main", &format!("in out {name}()")), (name, edges)]);
    let run = against(&program("in 1 a@0, 1 out b@4"), &program("in 1 a@0, 1 out b@64"), "");
    assert_fails(run, &["`=1+1</script>\"'\\u{1b}[0m`"]);
}
