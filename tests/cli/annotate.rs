//! The reports that show code: `annotate`, and the HTML result as far as it needs no browser.

use std::fs;

use serde_json::json;

use crate::support::{Folder, assert_mentions, classes, sample};

fn thermostat() -> Folder {
    Folder::with_copies(&["examples/thermostat.ll", "examples/thermostat.c"])
}

const ANNOTATE: &str = "annotate thermostat.ll --cache 256,4,32";

#[test]
fn each_instruction_has_the_verdict_of_the_json_result() {
    let folder = thermostat();
    let result = folder.analyze("thermostat.ll --cache 256,4,32");
    let text = folder.run(&format!("{ANNOTATE} --show instructions")).text();
    let rows = text.lines().filter(|line| line.starts_with("    ")).map(|line| {
        let words: Vec<_> = line.split_whitespace().collect();
        let class = match words[0] {
            "miss" => "always-miss",
            "both" => "definitely-unknown",
            "hit" | "." => "always-hit",
            other => other,
        };
        (words[1], class)
    });
    assert_eq!(classes(&result), rows.collect());
    assert_mentions(&text, &["ret i32 0\n", "thermostat.c:40\n", "Assumptions"]);
    assert!(!text.contains("!dbg") && !text.contains('\x1b'));
}

#[test]
fn the_source_view_counts_every_access_that_may_miss() {
    let folder = thermostat();
    let result = folder.analyze("thermostat.ll --cache 256,4,32");
    let text = folder.run(&format!("{ANNOTATE} --source-root .")).text();
    assert_mentions(&text, &["13 |     return sum / 8;"]);
    for (word, class) in [("miss", "always-miss"), ("both", "definitely-unknown")] {
        let listed = text.lines().filter(|line| line.starts_with("  ")).map(|line| {
            let words: Vec<_> = line.split([' ', ',']).filter(|word| !word.is_empty()).collect();
            let at = words.iter().position(|&found| found == word);
            at.map_or(0, |at| if at == 0 { 1 } else { words[at - 1].parse().unwrap() })
        });
        assert_eq!(
            listed.sum::<usize>(),
            classes(&result).values().filter(|&&c| c == class).count()
        );
    }
}

#[test]
fn filters_choose_code_and_suggest_names() {
    let folder = thermostat();
    let run = |options: &str| folder.run(&format!("{ANNOTATE} --source-root . {options}"));
    let text = run("--function clamp --file examples/thermostat.c --show both").text();
    assert_mentions(&text, &["\nclamp\n", "thermostat.c:18  if (value < low)\n", "icmp slt"]);
    assert!(!text.contains("smooth"));
    run("--function clmap").assert_refused(&["no function `clmap`", "did you mean `clamp`?"]);
    run("--file stat.c").assert_refused(&["did you mean `thermostat.c`?"]);
    run("-o thermostat.c").assert_refused(&["overwrite an input"]);
    folder.run(&format!("{ANNOTATE} --source-root gone")).assert_refused(&["no such folder"]);
}

#[test]
fn source_that_cannot_be_shown_leaves_the_instructions() {
    let folder = thermostat();
    let check = |reason: &str| {
        let run = folder.run(ANNOTATE);
        assert_eq!(run.status, Some(0));
        assert_mentions(&run.stderr, &["only instructions", reason, "--source-root"]);
        assert_mentions(&run.stdout, &["ret i32 0"]);
    };
    check("examples/thermostat.c");
    let source = "examples/thermostat.c";
    fs::create_dir_all(folder.path(source)).unwrap();
    check("not a regular file");
    fs::remove_dir(folder.path(source)).unwrap();
    folder.write(source, "int x;\n");
    check("it has changed");
    folder.write(source, "int x;\0\n".repeat(50));
    check("not text");
    fs::File::create(folder.path(source)).unwrap().set_len(33 << 20).unwrap();
    check("larger than 32 MiB");
}

#[test]
fn control_characters_are_spelt_out() {
    let folder = thermostat();
    folder.write("thermostat.c", "\tred \x1b[31m\r\n".repeat(50));
    let text = folder.run(&format!("{ANNOTATE} --source-root .")).text();
    assert_mentions(&text, &["|         red \\u{1b}[31m\n"]);
    let mut graph = sample();
    graph["functions"][0]["edges"][0]["id"] = json!("a\x1bb");
    let text = Folder::with_graph(&graph).run("annotate g.json").text();
    assert_mentions(&text, &["miss  a\\u{1b}b  set 0\n", "dead  dead  set 4\n"]);
}

#[test]
fn every_machine_is_disassembled() {
    for (machine, instruction) in [
        ("aarch64", "stp x29, x30"),
        ("arm", "bx lr"),
        ("powerpc", "mflr r0"),
        ("riscv", "sp, "),
        ("sparc", "save %sp"),
        ("thumb1", "push {"),
        ("x86_64", "%rsp"),
    ] {
        let folder = Folder::with_copies(&[&format!("tests/cli/elf/{machine}.elf")]);
        let text = folder.run(&format!("annotate {machine}.elf --show instructions")).text();
        assert_mentions(&text, &[instruction, ">\n"]);
        assert!(!text.contains(".byte"), "{machine}:\n{text}");
    }
}

#[test]
fn the_page_holds_only_source_near_code_and_does_without_it() {
    let folder = thermostat();
    folder.run("analyze thermostat.ll --source-root . -o page.html").text();
    let page = folder.read("page.html");
    assert_mentions(&page, &["<!DOCTYPE html>", "if (value \\u003c low)", "ret i32 0"]);
    assert!(!page.contains("A control loop"));
    folder
        .run("analyze thermostat.ll --source-root . --format html -o thermostat.c")
        .assert_refused(&["overwrite an input"]);
    let run = folder.run("analyze thermostat.ll --format html");
    assert_mentions(&run.stderr, &["only instructions"]);
    assert!(
        run.status == Some(0) && run.stdout.contains("ret i32 0") && !run.stdout.contains("low)")
    );
}
