//! Option values, limits and exit statuses.

use serde_json::{Value, json};

use crate::support::{Folder, assert_mentions, classes, graph, sample};

#[test]
fn every_spelling_of_a_cache_means_the_same() {
    let folder = Folder::with_graph(&sample());
    let cache = |options: &str| folder.analyze(&format!("g.json {options}"))["cache"].take();
    assert_eq!(cache(""), json!({"sets": 8, "ways": 4, "line": 32, "initial": "empty"}));
    assert_eq!(cache("--cache 96,1,32")["sets"], 3);
    assert_eq!(cache("--initial Unknown")["initial"], "unknown");
    let expected = json!({"sets": 128, "ways": 2, "line": 64, "initial": "empty"});
    assert_eq!(cache("--sets 128 --ways 2 --line 64"), expected);
    for size in ["16384", "16K", "16k", "16KB", "16KiB"] {
        assert_eq!(cache(&format!("--cache {size},2,64")), expected);
    }
}

#[test]
fn an_impossible_value_is_named() {
    let folder = Folder::with_graph(&sample());
    for (options, cause) in [
        ("--sets 0", "0 sets"),
        ("--sets -1", "`-1` is not a whole number"),
        ("--ways 0", "0 ways"),
        ("--ways 100000", "100000 ways"),
        ("--line 24", "power of two"),
        ("--line 4G", "too large"),
        ("--cache 1000,4,32", "not a whole number of sets"),
        ("--cache 0,4,32", "0 sets"),
        ("--cache 1K,0,32", "0 ways"),
        ("--cache 16K,4", "16K,4,32"),
        ("--cache 16X,4,32", "`16X` is not a size"),
        ("--cache 1K,4,32 --ways 4", "cannot be used with"),
        ("--initial full", "empty, unknown"),
        ("--engine exakt", "exact"),
        ("--time-limit -1", "number of seconds"),
        ("--time-limit nan", "number of seconds"),
        ("--memory-budget lots", "not a size"),
        ("--jobs 0", "--jobs"),
        ("--call-depth 65", "from 0 to 64"),
        ("--peel -1", "from 0 to 64"),
        ("--format dot", "text, json, csv"),
    ] {
        folder.run(&format!("analyze g.json {options}")).assert_refused(&[cause]);
    }
    folder.run("graph g.json --line 24").assert_refused(&["power of two"]);
}

#[test]
fn an_option_without_effect_brings_a_warning() {
    let folder = Folder::with_graph(&graph(&[("main", "in out a@0")]));
    folder.write("run.trace", "0x0\n");
    for (command, option) in [
        ("analyze g.json", "--source-root ."),
        ("annotate g.json --show instructions", "--source-root ."),
        ("bound g.json", "--objective cycles"),
        ("check-trace g.json --trace run.trace", "--persistence"),
        ("evaluate . -o .out --experiments gain", "--checker absent"),
        ("evaluate . -o .out --experiments gain", "--ablation-limit 1"),
        ("sweep g.json", "--persistence"),
    ] {
        let (plain, run) = (folder.run(command), folder.run(&format!("{command} {option}")));
        assert_eq!((run.status, run.stdout), (Some(0), plain.stdout), "{command}");
        let name = option.split(' ').next().unwrap();
        assert_mentions(&run.stderr, &[&format!("warning: {name} has no effect")]);
        assert!(!plain.stderr.contains("warning"), "{command}");
    }
}

#[test]
fn a_stream_is_never_read_twice() {
    let folder = Folder::with_graph(&sample());
    for (command, cause) in [
        ("analyze - --cache-config -", "only once"),
        ("analyze - --baseline -", "only once"),
        ("bound - --entrypoint", "--entrypoint reads this more than once"),
        ("bound g.json --entrypoint --facts -", "--entrypoint reads this more than once"),
        ("evaluate . -o out --facts -", "evaluate reads this more than once"),
    ] {
        folder.run(command).assert_refused(&[cause]);
    }
}

#[test]
fn threads_and_ample_limits_change_nothing() {
    let folder = Folder::with_graph(&sample());
    let plain = folder.analyze("g.json");
    for options in
        ["--jobs 1", "--jobs 7", "--time-limit 600.5", "--time-limit 1e19", "--memory-budget 2G"]
    {
        assert_eq!(folder.analyze(&format!("g.json {options}")), plain, "{options}");
    }
}

#[test]
fn timings_go_to_standard_error() {
    let folder = Folder::with_graph(&sample());
    for command in ["analyze g.json", "annotate g.json", "explain g.json --access body"] {
        let run = folder.run(&format!("{command} --timings"));
        assert_eq!(run.stdout, folder.run(command).text());
        let steps = run.stderr.lines().map(|line| line.split(' ').nth(1).unwrap());
        assert_eq!(steps.collect::<Vec<_>>(), ["load", "analysis", "write"], "{command}");
    }
}

/// A loop around a long chain of choices between blocks that compete for one set.
fn tangle() -> Value {
    let mut random = fastrand::Rng::with_seed(1);
    let edges: Vec<_> = (0..400)
        .map(|edge| format!("{} {} e{edge}@{}", edge / 2, edge / 2 + 1, 32 * random.u64(..14)))
        .collect();
    graph(&[("main", &format!("in 0, 200 0, 200 out, {}", edges.join(",")))])
}

#[test]
fn a_limit_gives_a_sound_partial_result_and_status_3() {
    let folder = Folder::with_graph(&tangle());
    let full = folder.analyze("g.json --sets 1 --ways 8");
    for (option, limit) in [("--time-limit", "time"), ("--memory-budget", "memory")] {
        let run = folder.run(&format!("analyze g.json --sets 1 --ways 8 --format json {option} 0"));
        assert_eq!(run.status, Some(3), "{option}: {}", run.stderr);
        assert_mentions(
            &run.stderr,
            &["warning: ", "unclassified", &format!("help: raise {option}")],
        );
        let partial: Value = serde_json::from_str(&run.stdout).unwrap();
        assert_eq!(partial["limit_reached"], limit);
        assert_ne!(partial["summary"]["classes"]["unclassified"], 0);
        let (partial, full) = (classes(&partial), classes(&full));
        assert!(full.iter().all(|(id, &class)| [class, "unclassified"].contains(&partial[id])));
    }
}
