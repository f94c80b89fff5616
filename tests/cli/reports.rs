//! What each format says, and that names stay text in it.

use serde_json::{Value, json};

use crate::support::{Folder, assert_mentions, graph, sample};

#[test]
fn text_counts_trivial_hits_apart() {
    let text = Folder::with_graph(&sample()).run("analyze g.json").text();
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert_mentions(
        &words,
        &[
            "8 sets x 4 ways x 32 bytes (1 KiB), LRU, initially empty",
            "always-hit 1 25.0% always-miss 1 25.0% definitely-unknown 1 25.0% unreachable 1 25.0%",
            "total 4 plus trivial hits 1",
            "Decided by phase: reachability 1, ",
            "function 1 0 main 0 1 work",
            "Assumptions: none",
        ],
    );
}

#[test]
fn text_fits_a_screen_however_large_the_program() {
    let names: Vec<_> = (0..100).map(|n| format!("{}{n}", "long".repeat(50))).collect();
    let bodies: Vec<_> = (0..100).map(|n| format!("in out a{n}@{}", 32 * n)).collect();
    let main: Vec<_> = names.iter().map(|name| format!("in out {name}()")).collect();
    let main = main.join(",");
    let mut functions = vec![("main", main.as_str())];
    functions.extend(names.iter().zip(&bodies).map(|(name, body)| (name.as_str(), body.as_str())));
    let mut graph = graph(&functions);
    graph["assumptions"] = json!(bodies);
    let text = Folder::with_graph(&graph).run("analyze g.json").text();
    assert!(text.lines().count() <= 40 && text.lines().all(|line| line.len() <= 100), "{text}");
    assert_mentions(&text, &["(8 of 100)", "and 92 more"]);
}

#[test]
fn json_has_a_summary_and_one_access_on_each_line() {
    let text = Folder::with_graph(&sample()).run("analyze g.json --format json").text();
    assert_eq!(text.lines().filter(|line| line.contains(r#"{"id": "#)).count(), 5);
    let result: Value = serde_json::from_str(&text).unwrap();
    assert_eq!((&result["version"], &result["engine"]), (&json!(1), &json!("exact")));
    assert_eq!(
        result["accesses"][1],
        json!({"id": "next", "function": "main", "address": 4, "set": 0,
               "class": "always-hit", "phase": "same-line"})
    );
    assert_eq!(result["accesses"][3]["set"], 2);
    let summary = &result["summary"];
    assert_eq!((&summary["accesses"], &summary["trivial_hits"]), (&json!(5), &json!(1)));
    assert_eq!(
        summary["classes"],
        json!({"always-hit": 2, "always-miss": 1, "definitely-unknown": 1,
               "unreachable": 1, "unclassified": 0})
    );
    let decided = summary["phases"].as_object().unwrap().values().map(|n| n.as_u64().unwrap());
    assert_eq!(decided.sum::<u64>(), 5);
}

#[test]
fn a_replay_says_that_a_limit_left_verdicts_unchecked() {
    let folder = Folder::with_graph(&sample());
    folder.write("run.trace", "0x0\n0x4\n0x8\n");
    let run = folder.run("check-trace g.json --trace run.trace --time-limit 0 --format json");
    let result: Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!((run.status, &result["limit_reached"]), (Some(3), &json!("time")));
}

#[test]
fn csv_has_a_header_and_a_record_for_each_access() {
    let text = Folder::with_graph(&sample()).run("analyze g.json --format csv").text();
    let lines: Vec<_> = text.lines().collect();
    assert_eq!(lines.len(), 6);
    assert_eq!(lines[0], "id,function,address,set,class,phase,file,line,column");
    assert_eq!(lines[5], "dead,work,128,4,unreachable,reachability,,,");
}

/// A graph in which every name is `name`.
fn named(name: &str) -> Value {
    json!({"version": 1, "entry": name, "assumptions": [name], "places": [{"file": name, "line": 1}],
           "functions": [{"name": name, "entry": name, "exits": [], "edges": [
               {"from": name, "to": name, "id": name, "address": 0, "place": 0}]}]})
}

#[test]
fn csv_quotes_fields_and_disarms_formulas() {
    for (name, field) in [
        ("f(int, \"s\")", r#""f(int, ""s"")""#),
        ("two\nlines", "\"two\nlines\""),
        ("=1+1", "'=1+1"),
        (" @SUM(A1,A2)", "\"' @SUM(A1,A2)\""),
        ("-1", "'-1"),
    ] {
        let text = Folder::with_graph(&named(name)).run("analyze g.json --format csv").text();
        assert_mentions(&text, &[&format!("\n{field},{field},0,0,"), &format!(",{field},1,0\n")]);
    }
}

#[test]
fn no_control_character_reaches_a_terminal() {
    let name = "a\u{1b}[2J\r\u{7f}\u{9b}\u{202e}\"\\N&lt;";
    let folder = Folder::with_graph(&named(name));
    for command in [
        "analyze",
        "analyze --format json",
        "analyze --format csv",
        "graph",
        "graph --format dot",
        "analyze --entry [2J",
    ] {
        let run = folder.run(&format!("{command} g.json"));
        let shown = run.stdout + &run.stderr;
        assert_mentions(&shown.to_uppercase(), &["[2J\\"]);
        assert!(shown.chars().all(|c| c == '\n' || (' '..='~').contains(&c)), "{shown:?}");
    }
    folder.run("export g.json --without abstraction -o models");
    let index = folder.read("models/index.json");
    assert!(index.chars().all(|c| c == '\n' || (' '..='~').contains(&c)), "{index:?}");
    assert_eq!(serde_json::from_str::<Value>(&index).unwrap()["properties"][0]["id"], name);
    assert_eq!(folder.analyze("g.json")["accesses"][0]["id"], name);
    assert_eq!(folder.run("graph g.json").json(), named(name));
    assert_mentions(&folder.run("graph g.json --format dot").text(), &[r#"\"\\N&amp;lt;""#]);
}
