//! One small program for each way in which a pragma can be tied to the wrong code.

use std::fs;
use std::path::Path;

use serde_json::Value;

use super::super::build::Compiler::{Clang, Gcc};
use super::super::build::Runtime::Bare;
use super::super::build::{Build, Compiler, Outcome, Target, output, symbol};
use super::super::targets::{A32, RV32, THUMB1, THUMB2, X86_64};
use super::super::{BOTH, ascertain, builds, for_each, require};
use super::{PRAGMAS_ALONE, Verdict, bound, judge, run};

const SOME: &[Target] = &[THUMB2, RV32, X86_64];
const LEVELS: &[&str] = &["-O0", "-O2", "-Os"];

fn cases(case: &str, targets: &[Target], compilers: &[Compiler], flags: &[&str]) -> Vec<Build> {
    builds(Bare, targets, compilers, &[&format!("../bounds/kinds.c -D{case}")], flags)
}

/// Each build gets a safe bound, of at most `slack` times the fetches of its run.
fn are_bounded(test: &str, builds: &[Build], slack: f64) {
    for_each(test, builds, |build, file| match judge(&run(build.target, file)?, None)? {
        Verdict::Bounded(ratio) => {
            require(ratio <= slack, format!("the bound is {ratio} times the run"))
        }
        Verdict::Asked(message) => Err(message),
    });
}

/// Each build is asked for a bound, for this `reason`.
fn are_asked(test: &str, builds: &[Build], reason: &str) {
    for_each(test, builds, |build, file| match judge(&run(build.target, file)?, None)? {
        Verdict::Bounded(_) => Err("it gets a bound".to_owned()),
        Verdict::Asked(message) => require(message.contains(reason), message),
    });
}

#[test]
fn loops_that_are_merged_have_their_bounds_multiplied() {
    are_bounded("shared-head", &cases("SHARED_HEAD", SOME, BOTH, LEVELS), 4.0);
    are_bounded("retry", &cases("RETRY", SOME, BOTH, LEVELS), 5.0);
    are_bounded("merged-calls", &cases("MERGED_CALLS", SOME, BOTH, LEVELS), 5.0);
    let tails = |compiler, levels| cases("MERGED_TAILS", SOME, &[compiler], levels);
    are_bounded("merged-tails", &[tails(Gcc, LEVELS), tails(Clang, &["-O0"])].concat(), 60.0);
    // Clang leaves merged code with no place.
    are_asked("unplaced-tails", &tails(Clang, &["-O2"]), "without passing a condition");
}

#[test]
fn a_loop_in_a_macro_has_its_own_bound_or_none() {
    are_bounded("bounded-macro", &cases("BOUNDED_MACRO", &[A32, X86_64], BOTH, LEVELS), 7.0);
    are_asked("macro", &cases("MACRO", &[A32, X86_64], BOTH, LEVELS), "the macro at");
    are_asked("pasted", &cases("PASTED_MACRO", SOME, BOTH, &["-O0"]), "a loop in a macro");
    are_asked("hidden-goto", &cases("HIDDEN_GOTO", SOME, BOTH, &["-O2"]), "`goto`");
}

#[test]
fn a_loop_that_the_compiler_made_is_asked_for() {
    let builds = cases("COPY", &[RV32], &[Gcc], &["-O2 -fno-builtin", "-O3 -fbuiltin"]);
    are_asked("copy", &builds, "structure");
}

#[test]
fn no_round_is_counted_for_the_wrong_statement() {
    let all = [
        cases("NESTED_FUNCTION", SOME, &[Gcc], LEVELS),
        cases("EXTRA_ROUND", SOME, BOTH, &["-O2", "-Os"]),
        cases("INLINED_RECURSION", SOME, BOTH, &["-O2"]),
    ];
    for_each("misplaced", &all.concat(), |build, file| {
        judge(&run(build.target, file)?, None).map(drop)
    });
}

#[test]
fn an_unrolled_inner_loop_costs_nothing() {
    are_bounded("unrolled", &cases("UNROLLED", SOME, &[Gcc], &["-O2", "-O3"]), 1.2);
}

#[test]
fn a_loop_with_no_test_is_not_taken_for_the_one_within_it() {
    are_bounded("no-test", &cases("NO_TEST", SOME, BOTH, &["-O0", "-O2"]), 6.0);
}

#[test]
fn loops_may_have_been_exchanged() {
    are_bounded("interchanged", &cases("INTERCHANGED", &[THUMB2, RV32], BOTH, &["-O3"]), 25.0);
    are_bounded("in-order", &cases("INTERCHANGED", &[THUMB2, RV32], &[Gcc], &["-O2"]), 1.2);
}

#[test]
fn a_tail_call_needs_the_bound_of_its_recursion() {
    let builds = cases("TAIL_CALL", SOME, BOTH, &["-O2"]);
    are_asked("tail-call", &builds, "recursion \"drain\"");
    for_each("tail-call-with-fact", &builds, |build, file| {
        let facts = file.with_extension("ff");
        fs::write(&facts, "recursion \"drain\" 13;").unwrap();
        match judge(&run(build.target, file)?, Some(&facts))? {
            Verdict::Bounded(_) => Ok(()),
            Verdict::Asked(message) => Err(message),
        }
    });
}

#[test]
fn folded_functions_need_the_bounds_of_both() {
    let folded = |case| {
        let by_clang = [
            "-O1 -ffunction-sections -Wl,--icf=all",
            "-O1 -Xclang -fmerge-functions",
            "-O0 -Xclang -fmerge-functions",
        ];
        [cases(case, SOME, &[Gcc], &["-Os"]), cases(case, SOME, &[Clang], &by_clang)].concat()
    };
    // Which of the two is kept decides whether its bound serves for both.
    for_each("twins", &folded("TWINS"), |build, file| {
        match judge(&run(build.target, file)?, None)? {
            Verdict::Bounded(_) => Ok(()),
            Verdict::Asked(message) => {
                require(message.contains("may also serve `second`"), message)
            }
        }
    });
    are_bounded("equal-twins", &folded("EQUAL_TWINS"), 5.0);
}

#[test]
fn outlined_code_leaves_each_loop_its_bound() {
    let builds = cases("OUTLINED", SOME, &[Clang], &["-Oz -mllvm -enable-machine-outliner"]);
    are_bounded("outlined", &builds, 1.3);
}

#[test]
fn only_the_compilers_own_division_has_a_rule() {
    let own = cases("OWN_DIVISION", &[RV32], BOTH, &["-O1", "-O1 -g0"]);
    are_asked("own-division", &own, "__udivsi3");
    for_each("division", &cases("DIVISION", &[THUMB1], BOTH, &["-O1"]), |build, file| {
        judge(&run(build.target, file)?, None)?;
        let assumptions = bound(file, &[])?["assumptions"].to_string();
        require(assumptions.contains("each bit of an operand"), assumptions)
    });
}

#[test]
fn restrictions_hold_in_optimised_code() {
    let all = builds(Bare, &[A32, RV32, X86_64], BOTH, &["../bounds/markers.c"], &["-O0", "-O1"]);
    are_bounded("markers", &all, 1.6);
    let unrolled = builds(Bare, &[A32, X86_64], &[Clang], &["../bounds/markers.c"], &["-O3"]);
    are_bounded("unrolled-markers", &unrolled, 3.0);
}

/// The result of `subcommand` with the source of `markers.c` changed, or its message.
fn with_change(file: &Path, change: [&str; 2], subcommand: &[&str]) -> Outcome<Value> {
    let source = fs::read_to_string(crate::llvm::program("bounds/markers.c")).unwrap();
    let root = file.parent().unwrap();
    fs::write(root.join("markers.c"), source.replacen(change[0], change[1], 1)).unwrap();
    let mut command = ascertain(subcommand[0], file);
    command
        .args(&subcommand[1..])
        .args([PRAGMAS_ALONE, "--format=json", "--source-root"])
        .arg(root);
    Ok(serde_json::from_str(&output(&mut command)?).unwrap())
}

#[test]
fn a_run_refutes_each_kind_of_wrong_annotation() {
    let all = builds(Bare, &[THUMB2, RV32], BOTH, &["../bounds/markers.c"], &["-O0", "-O1"]);
    for_each("refuted", &all, |build, file| {
        let trace = format!("--trace={}", run(build.target, file)?.log.display());
        let options = ["check-trace", &trace, "--bounds"];
        with_change(file, ["", ""], &options)?;
        for (change, kind) in [
            (["max 19", "max 17"], "loop-bound"),
            (["190*", "170*"], "flow-restriction"),
            (["21*top", "20*top"], "flow-restriction"),
        ] {
            with_change(file, change, &options[..2])
                .map_err(|it| format!("without --bounds: {it}"))?;
            let fault = with_change(file, change, &options).err().unwrap_or_default();
            require(
                fault.contains(&format!("\"kind\": \"{kind}\"")),
                format!("{change:?}: {fault}"),
            )?;
        }
        Ok(())
    });
}

#[test]
fn a_name_means_exactly_one_function_and_each_annotation_is_an_assumption() {
    let all = builds(Bare, &[THUMB2], &[Gcc], &["../bounds/markers.c"], &["-O0"]);
    for_each("names", &all, |_, file| {
        let assumptions = with_change(file, ["", ""], &["bound"])?["assumptions"].to_string();
        for expected in
            ["markers.c:14 holds: loopbound max 20", "1*descend <= 21*top", "190*triangle"]
        {
            require(assumptions.contains(expected), assumptions.clone())?;
        }
        let fault = with_change(file, ["1*descend", "1*end"], &["bound"]).err().unwrap_or_default();
        require(fault.contains("no marker or function is called `end`"), fault)
    });
}

#[test]
fn code_of_the_file_is_never_unknown_code() {
    for_each("own-code", &cases("DIVISION", &[THUMB2], &[Gcc], &["-O1"]), |build, file| {
        // After the system call in `finish`, unknown code may run.
        let log = run(build.target, file)?.log;
        let fetches = fs::read_to_string(&log).unwrap();
        let check = |address: u64| {
            fs::write(&log, format!("{fetches}Trace 0: 0x1 [0/{address:x}/0/201]\n")).unwrap();
            output(ascertain("check-trace", file).args(["--entry=finish", "--trace"]).arg(&log))
        };
        check(0x7000_0000)?;
        let fault = check(symbol(file, "ready") & !1).err().unwrap_or_default();
        require(fault.contains("has no verdict"), fault)
    });
}

#[test]
fn a_graph_file_keeps_what_makes_a_tie_doubtful() {
    let folded = cases("TWINS", &[RV32], &[Clang], &["-O1 -ffunction-sections -Wl,--icf=all"]);
    let all = [folded, cases("INTERCHANGED", &[RV32], &[Gcc], &["-O2", "-O3"])].concat();
    for_each("stored", &all, |_, file| {
        let graph = file.with_extension("json");
        output(ascertain("graph", file).arg("-o").arg(&graph))?;
        let [direct, stored] = [file, &graph].map(|input| {
            let result = bound(input, &[]).map_err(|it| it.contains("may also serve"))?;
            Ok::<_, bool>(Vec::from_iter(
                result["loops"].as_array().unwrap().iter().map(|it| it["repetitions"].clone()),
            ))
        });
        require(direct == stored, format!("{direct:?} became {stored:?}"))
    });
}
