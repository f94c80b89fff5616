//! Bitcode, with the text that LLVM prints for it as the judge.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use crate::llvm::{clang, compile_rust, program};
use crate::run;

fn ascertain(input: &Path, arguments: &[&str]) -> String {
    let mut ascertain = Command::new(env!("CARGO_BIN_EXE_ascertain"));
    run(ascertain.args(arguments).args(["-", "--format", "json"]).stdin(File::open(input).unwrap()))
}

/// Holds the graph and the result of `bitcode` to those of its text, and returns the graph.
fn check(bitcode: &Path, version: u32) -> String {
    let text = bitcode.with_extension("ll");
    run(Command::new(format!("llvm-dis-{version}")).arg(bitcode).arg("-o").arg(&text));
    let commands = [&["graph"][..], &["graph", "--external", "ignore"], &["analyze"]];
    let [graph, ..] = commands.map(|arguments| {
        let output = ascertain(bitcode, arguments);
        let is_same = output == ascertain(&text, arguments);
        assert!(is_same, "{arguments:?} on {} of LLVM {version}", bitcode.display());
        output
    });
    graph
}

/// The same for the bitcode that LLVM makes of `text`.
fn check_assembled(text: &str, version: u32) -> String {
    let folder = tempfile::tempdir().unwrap();
    let [input, bitcode] = ["in.ll", "assembled.bc"].map(|name| folder.path().join(name));
    fs::write(&input, text).unwrap();
    run(Command::new(format!("llvm-as-{version}")).arg(&input).arg("-o").arg(&bitcode));
    check(&bitcode, version)
}

fn check_clang(version: u32) {
    let folder = tempfile::tempdir().unwrap();
    for name in ["control.c", "shapes.cpp"] {
        for flags in [&["-O0"][..], &["-O2"], &["-O2", "-flto=thin"]] {
            let bitcode = folder.path().join(format!("{name}{}.bc", flags.concat()));
            clang(version, name, &[&["-g"], flags].concat(), &bitcode);
            assert!(check(&bitcode, version).contains(name), "{name} has no source places");
        }
    }
}

#[test]
fn clang_14() {
    check_clang(14);
}

#[test]
fn clang_19() {
    check_clang(19);
}

#[test]
fn clang_22() {
    check_clang(22);
}

#[test]
fn rustc() {
    let folder = tempfile::tempdir().unwrap();
    for level in ["-Copt-level=0", "-Copt-level=2"] {
        let bitcode = folder.path().join(format!("traits{level}.bc"));
        compile_rust(["--emit=llvm-bc", level], &bitcode);
        assert!(check(&bitcode, 22).contains("traits.rs"));
    }
}

/// Each `@takenN` of the module must be reached, and no `@freeN`.
#[test]
fn every_construct() {
    for (version, name) in [(14, "typed.ll"), (19, "constructs.ll"), (22, "constructs.ll")] {
        let mut text = fs::read_to_string(program(name)).unwrap();
        let words = text.split(|c: char| c != '@' && !c.is_ascii_alphanumeric());
        let is_probe = |word: &&str| word.starts_with("@taken") || word.starts_with("@free");
        let probes: Vec<_> = words.filter(is_probe).map(|word| word[1..].to_owned()).collect();
        for probe in &probes {
            text += &format!("\ndefine void @{probe}() {{\n ret void\n}}");
        }
        let graph = check_assembled(&text, version);
        for probe in probes {
            let is_reached = graph.contains(&format!("\"{probe}\""));
            assert_eq!(is_reached, probe.starts_with("taken"), "{probe} in LLVM {version}");
        }
    }
}

#[test]
fn assembly_that_returns_or_throws() {
    let text = r#"
        define void @bare() naked {
          call void asm sideeffect unwind "ret", ""()
          unreachable
        }
        define void @main() personality i8* null {
          invoke void @bare() to label %done unwind label %pad
        pad:
          %merged = phi i8 [ 0, %0 ]
          %caught = landingpad i8 cleanup
          br label %done
        done:
          ret void
        }"#;
    for version in [14, 22] {
        let graph = check_assembled(text, version);
        assert!(graph.contains("bare <unwinding>") && graph.contains("`naked`"), "{graph}");
    }
}
