//! `ascertain sweep`.

use serde_json::json;

use crate::support::{Folder, assert_mentions, sample};

#[test]
fn each_row_has_the_counts_of_analyze() {
    let folder = Folder::with_graph(&sample());
    let sweep = "sweep g.json --sets 3,1..4,2 --ways 1,2 --line 4,1K --initial unknown";
    let sweep = folder.run(&format!("{sweep} --format json")).json();
    let rows = sweep["results"].as_array().unwrap();
    assert_eq!(rows.len(), 4 * 2 * 2);
    for row in rows {
        let [sets, ways, line] = ["sets", "ways", "line"].map(|key| &row["cache"][key]);
        let cache = format!("--sets {sets} --ways {ways} --line {line} --initial unknown");
        let mut result = folder.analyze(&format!("g.json {cache}"));
        assert_eq!(row["cache"], result["cache"]);
        let trivial = result["summary"]["trivial_hits"].as_u64().unwrap();
        let classes = &mut result["summary"]["classes"];
        classes["always-hit"] = json!(classes["always-hit"].as_u64().unwrap() - trivial);
        assert_eq!((&row["classes"], &row["trivial_hits"]), (&*classes, &json!(trivial)));
    }
}

#[test]
fn the_extension_chooses_the_format() {
    let folder = Folder::with_graph(&sample());
    folder.run("sweep g.json --sets 1,8 --ways 1 -o s.csv").text();
    let csv = "sets,ways,line,size,always-hit,always-miss,definitely-unknown,unreachable,\
               unclassified,trivial_hits,limit_reached\n1,1,32,32,0,1,2,1,0,1,\n8,1,32,256,1,1,1,1,0,1,\n";
    assert_eq!(folder.read("s.csv"), csv);
    folder.run("sweep g.json --cache 16K,4,32 -o s.svg").text();
    assert_mentions(&folder.read("s.svg"), &["<svg", "128 × 4 × 32", "always-miss"]);
    assert_mentions(&folder.run("sweep g.json --cpu mpc603e").text(), &["16 KiB", "trivial hits"]);
}

#[test]
fn assumptions_stay_text() {
    let mut graph = sample();
    graph["assumptions"] = json!(["=1+1 </script> \"a\" \u{1b}"]);
    let folder = Folder::with_graph(&graph);
    assert_eq!(
        folder.run("sweep g.json --format json").json()["assumptions"],
        graph["assumptions"]
    );
    assert_mentions(&folder.run("sweep g.json").text(), &["- =1+1 </script> \"a\" \\u{1b}"]);
}

#[test]
fn a_limit_is_status_3_with_every_row() {
    let run =
        Folder::with_graph(&sample()).run("sweep g.json --ways 1,2 --time-limit 0 --format csv");
    assert_eq!((run.status, run.stdout.matches(",time\n").count()), (Some(3), 2));
    assert_mentions(&run.stderr, &["2 of 2 caches", "--time-limit"]);
}

#[test]
fn past_the_time_limit_only_one_cache_of_each_line_size_is_looked_at() {
    let sweep = "sweep g.json --sets 1..64 --line 4,32 --time-limit 0 --timings --format csv";
    let run = Folder::with_graph(&sample()).run(sweep);
    assert_eq!(run.stderr.matches("timing: analysis").count(), 2);
    let rows = ["\n64,4,4,1024,0,0,0,1,4,0,time\n", "\n64,4,32,8192,0,0,0,1,3,1,time\n"];
    assert_mentions(&run.stdout, &rows);
}

#[test]
fn bad_lists_are_refused() {
    let folder = Folder::with_graph(&sample());
    for (options, phrase) in [
        ("--sets 4..10", "doubling 4"),
        ("--sets 8..4", "doubling 8"),
        ("--sets 0..4", "doubling 0"),
        ("--ways 1,,2", "whole number"),
        ("--ways 0,1", "0 ways"),
        ("--line 32,48", "48 bytes"),
        ("--ways 1,2 --cpu mpc603e", "cannot be used with"),
    ] {
        folder.run(&format!("sweep g.json {options}")).assert_refused(&[phrase]);
    }
}
