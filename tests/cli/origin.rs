//! What results say about their input: coverage and warnings. And the time limit on loading.

use serde_json::{Value, json};

use crate::support::{Folder, assert_mentions, sample};

/// `main` and `used` have three instructions between them, and `unused` has two.
const PROGRAM: &str = "define void @main() {\n call void @used()\n ret void\n}
define void @used() {\n ret void\n}
define void @unused() {\n call void @used()\n ret void\n}\n";

fn with_warning() -> Folder {
    let mut graph = sample();
    graph["warnings"] = json!([{"message": "it ends at <b>", "help": "look there"}]);
    Folder::with_graph(&graph)
}

#[test]
fn every_result_says_how_much_it_covers() {
    let folder = Folder::new();
    folder.write("p.ll", PROGRAM);
    for command in ["analyze", "annotate", "sweep", "bound", "explain --access used"] {
        let text = folder.run(&format!("{command} p.ll")).stdout;
        assert_mentions(&text, &["analysed 12 of 20 code bytes"]);
    }
    let page = folder.run("analyze p.ll --format html").stdout;
    assert_mentions(&page, &["analysed 12 of 20 code bytes"]);
    for command in ["analyze", "analyze --peel 1", "sweep", "bound", "explain --access used"] {
        let result = folder.run(&format!("{command} p.ll --format json")).json();
        assert_eq!(result["coverage"], json!({"analysed": 12, "total": 20}), "{command}");
        assert_eq!(result["warnings"], json!([]), "{command}");
    }
}

#[test]
fn a_graph_file_keeps_the_coverage_of_its_own_entry() {
    let folder = Folder::new();
    folder.write("p.ll", PROGRAM).run("graph p.ll -o g.json").text();
    assert_eq!(folder.analyze("g.json")["coverage"], json!({"analysed": 12, "total": 20}));
    assert_eq!(folder.analyze("g.json --entry used")["coverage"], Value::Null);
    folder.write("g.json", folder.read("g.json").replace(r#""total": 20"#, r#""total": 2"#));
    folder.run("analyze g.json").assert_refused(&["12 bytes analysed of only 2"]);
}

#[test]
fn warnings_are_printed_once_and_kept_in_results() {
    let folder = with_warning();
    for command in ["analyze", "sweep --ways 1,2", "explain --access first", "graph"] {
        let run = folder.run(&format!("{command} g.json --format json"));
        assert_eq!(run.stderr, "warning: it ends at <b>\nhelp: look there\n", "{command}");
        let result: Value = serde_json::from_str(&run.stdout).unwrap();
        assert_eq!(result["warnings"][0]["message"], "it ends at <b>", "{command}");
    }
    for command in ["annotate g.json", "export g.json -o out", "evaluate . -o all"] {
        assert_eq!(folder.run(command).stderr.matches("it ends at").count(), 1, "{command}");
    }
    assert_mentions(&folder.run("analyze g.json --format html").stdout, &["it ends at &#60;b"]);
}

#[test]
fn a_memory_image_is_refused_by_name() {
    let folder = Folder::new();
    for (bytes, name) in [
        (&b":020000040800F2\r\n:00000001FF\r\n"[..], "Intel HEX"),
        (b"S00600004844521B\nS9030000FC\n", "S-record"),
        (b"@F000\n31 40 00 03\nq\n", "TI-TXT"),
        (b"UF2\n\x57\x51\x5d\x9e\0\x20\0\0", "UF2"),
        (b"\0\x50\0\x20\xc1\0\0\x08", "raw memory image"),
        // Its first byte is one that LLVM IR can start with.
        (b"\x40\x50\0\x20\xc1\0\0\x08", "raw memory image"),
    ] {
        folder.write("image", bytes).run("analyze image").assert_refused(&[name, "ELF executable"]);
    }
    folder.write("p.ll", format!("@f000 = global i8 0\n{PROGRAM}")).analyze("p.ll");
}

#[cfg(unix)]
#[test]
fn the_time_limit_ends_a_slow_load() {
    use std::io::Write;
    use std::process::Stdio;
    use std::time::Duration;

    let (folder, graph) = (Folder::new(), sample().to_string());
    let commands =
        ["analyze", "annotate", "sweep", "explain --access main", "export -o o", "graph"];
    let start = |(command, input)| {
        let mut command = folder.command(&format!("{command} - --time-limit 0.1"));
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        // More than a pipe holds, so that the load has begun when this is written.
        child.stdin.as_mut().unwrap().write_all(&vec![b'\n'; 1 << 20]).unwrap();
        (child, input)
    };
    let inputs = [PROGRAM, &graph].into_iter().cycle();
    let children: Vec<_> = commands.into_iter().zip(inputs).map(start).collect();
    std::thread::sleep(Duration::from_millis(1100));
    for (mut child, input) in children {
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let run = crate::support::Run::from(child.wait_with_output().unwrap());
        assert_eq!(run.status, Some(3), "{}", run.stderr);
        assert_mentions(&run.stderr, &["time limit ended the loading", "--time-limit"]);
    }
}
