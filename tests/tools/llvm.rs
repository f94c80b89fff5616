//! The output of real compilers, with LLVM's own instruction counts as the judge.

use std::path::{Path, PathBuf};
use std::process::Command;

use ascertain::{Class, External, Loader};
use serde_json::Value;

use crate::run;

pub(crate) fn program(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/tools/programs").join(name)
}

/// Compiles the program `name` to IR in `output`: text for `.ll`, else bitcode.
pub(crate) fn clang(version: u32, name: &str, flags: &[&str], output: &Path) {
    let form = if output.extension() == Some("ll".as_ref()) { "-S" } else { "-c" };
    let mut clang = Command::new(format!("clang-{version}"));
    run(clang.args([form, "-emit-llvm"]).args(flags).arg(program(name)).arg("-o").arg(output));
}

/// Compiles `traits.rs` with debug information.
pub(crate) fn compile_rust<'a>(flags: impl IntoIterator<Item = &'a str>, output: &Path) {
    run(Command::new("rustc")
        .arg("-g")
        .args(flags)
        .arg(program("traits.rs"))
        .arg("-o")
        .arg(output));
}

fn ascertain(command: &str, ir: &Path, external: External) -> Value {
    let external = if external == External::Ignore { "ignore" } else { "clobber" };
    let mut ascertain = Command::new(env!("CARGO_BIN_EXE_ascertain"));
    ascertain.arg(command).arg(ir).args(["--format", "json", "--external", external]);
    serde_json::from_str(&run(&mut ascertain)).unwrap()
}

/// The graph of `ir`, without its source places.
fn graph(ir: &Path, external: External) -> Vec<Value> {
    let mut graph = ascertain("graph", ir, external);
    let functions = graph["functions"].as_array_mut().unwrap();
    for edge in functions.iter_mut().flat_map(|f| f["edges"].as_array_mut().unwrap()) {
        edge.as_object_mut().unwrap().remove("place");
    }
    std::mem::take(functions)
}

/// The addresses of each function's instructions, from the records in `bitcode`.
fn llvm_layout(bitcode: &Path) -> Vec<Vec<u64>> {
    const NO_INSTRUCTION: [&str; 3] = ["DECLAREBLOCKS", "OPERAND_BUNDLE", "BLOCKADDR_USERS"];
    let dump = run(Command::new("llvm-bcanalyzer-22").arg("-dump").arg(bitcode));
    let mut addresses = (0..).step_by(4);
    let function = |block: &str| {
        let lines = block.lines().take_while(|line| !line.contains("</FUNCTION_BLOCK"));
        let records =
            lines.filter_map(|line| Some(line.strip_prefix("    <")?.split_once("/>")?.0));
        let count = records.filter(|r| !NO_INSTRUCTION.iter().any(|no| r.starts_with(no))).count();
        addresses.by_ref().take(count).collect()
    };
    dump.split("<FUNCTION_BLOCK").skip(1).map(function).collect()
}

/// Holds each function of the program to LLVM's layout, and returns how many there are.
fn check_layout(functions: &[Value], bitcode: &Path) -> usize {
    let layout = llvm_layout(bitcode);
    let ordinary = functions.iter().filter(|f| !f["name"].as_str().unwrap().ends_with('>'));
    for function in ordinary.clone() {
        let edges = function["edges"].as_array().unwrap();
        let fetches: Vec<_> = edges.iter().filter_map(|edge| edge["address"].as_u64()).collect();
        assert!(layout.contains(&fetches), "{} in {}", function["name"], bitcode.display());
    }
    ordinary.count()
}

/// Checks that some path gets to the line of `source` that is marked `landing`.
fn check_landing(source: &Path, ir: &Path, external: External) {
    let text = std::fs::read_to_string(source).unwrap();
    let line = text.lines().position(|line| line.contains(" landing")).unwrap() as u32 + 1;
    let program = Loader::new().external(external).load([ir]).unwrap();
    let result = ascertain::analyze(&program, &Default::default(), &Default::default()).unwrap();
    let mut there =
        result.verdicts().filter(|v| v.source() == Some((source.to_str().unwrap(), line)));
    assert!(there.any(|v| v.class() != Class::Unreachable), "{}", ir.display());
}

fn check_clang(version: u32) {
    let folder = tempfile::tempdir().unwrap();
    for name in ["control.c", "shapes.cpp"] {
        for level in ["-O0", "-O2"] {
            let [plain, debug] = ["-g0", "-g"].map(|debug| {
                let ir = folder.path().join(format!("{name}{level}{debug}.ll"));
                clang(version, name, &[level, debug], &ir);
                ir
            });
            let bitcode = plain.with_extension("bc");
            clang(version, name, &[level], &bitcode);
            for external in [External::Clobber, External::Ignore] {
                let functions = graph(&debug, external);
                assert!(check_layout(&functions, &bitcode) >= 4, "{name} {level}");
                assert!(functions == graph(&plain, external), "-g changed {name} {level}");
                check_landing(&program(name), &debug, external);
            }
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
    let source = program("traits.rs");
    for (level, mangling) in [("0", None), ("2", Some("-Csymbol-mangling-version=v0"))] {
        let ir = folder.path().join(format!("traits{level}.ll"));
        let optimize = format!("-Copt-level={level}");
        compile_rust(["--emit=llvm-ir", &optimize].into_iter().chain(mangling), &ir);
        let bitcode = ir.with_extension("bc");
        run(Command::new("opt-22").arg("-strip-debug").arg(&ir).arg("-o").arg(&bitcode));
        assert!(check_layout(&graph(&ir, External::Clobber), &bitcode) >= 4);
        let result = ascertain("analyze", &ir, External::Clobber);
        let accesses = result["accesses"].as_array().unwrap();
        assert!(accesses.iter().any(|access| access["function"] == "traits::main"));
        if level == "0" {
            check_landing(&source, &ir, External::Clobber);
        }
    }
}
