//! `ascertain loops`, and what `bound` makes of proved and stated limits together.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::build::Compiler::Gcc;
use super::build::Runtime::{Bare, Hosted};
use super::build::{Build, Target, output, trace};
use super::targets::{A32, AARCH64, RV32, THUMB2, X86_64};
use super::{BOTH, ascertain, builds, for_each, require};

fn build(target: Target, name: &str, level: &str) -> PathBuf {
    let flags = format!("{level} -g -fno-ipa-cp");
    let build = Build { target, compiler: Gcc, runtime: Bare, sources: "limits.c".into(), flags };
    let executable =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{}", build.name()));
    build.compile(&executable).unwrap();
    executable
}

/// The result of a command on `entry`, and its warnings.
fn result(
    command: &str,
    executable: &Path,
    entry: &str,
    facts: &str,
    options: &[&str],
) -> (Value, String) {
    let file = executable.with_extension("ff");
    fs::write(&file, facts).unwrap();
    let mut command = ascertain(command, executable);
    let run = command
        .args(["--format=json", "--entry", entry, "--facts"])
        .arg(file)
        .args(options)
        .output()
        .unwrap();
    let warnings = String::from_utf8(run.stderr).unwrap();
    (serde_json::from_slice(&run.stdout).expect(&warnings), warnings)
}

fn in_repeat(result: &Value) -> &Value {
    result["loops"].as_array().unwrap().iter().find(|it| it["function"] == "repeat").unwrap()
}

#[test]
fn limits_are_proved_or_explained() {
    for (target, level) in [(THUMB2, "-O0"), (THUMB2, "-O2"), (RV32, "-O2")] {
        let executable = build(target, "explained", level);
        // An optimiser moves the test to the end, so that the last round does not go back.
        let max = |rounds: u64| Value::from(rounds - u64::from(level != "-O0"));
        for (entry, facts, options, expected) in [
            ("counted", "", &[][..], Ok(48)),
            ("by_private", "", &[], Ok(12)),
            ("by_pointer", "", &[], Ok(3)),
            ("checked", "", &[], Ok(64)),
            ("by_initial", "", &["--initial-data=image"], Ok(7)),
            ("by_variable", r#"variable "rx_length" from -1 to 32;"#, &[], Ok(32)),
            ("by_variable", r#"argument 1 of "repeat" from 0 to 16;"#, &[], Ok(16)),
            ("by_initial", "", &[], Err("`initial_limit`, which is not known")),
            ("by_variable", "", &[], Err("`rx_length`, which is not known")),
            ("by_alias", "", &[], Err("`private_limit`, which is not known")),
            ("by_volatile", "", &[], Err("`volatile_limit`, which may change at any time")),
            ("by_handled", "", &[], Err("`handled_limit`, which may change at any time")),
            ("by_device", "", &[], Err("memory on the stack")),
            ("by_descriptor", "", &[], Err("memory on the stack")),
            ("by_choice", "", &[], Err("memory on the stack")),
            ("by_stack_argument", "", &[], Err("memory on the stack")),
            ("by_buffer", "", &[], Err("`samples`, which may change at any time")),
            ("repeat", "", &[], Err("argument 1 of `repeat`")),
        ] {
            let (found, _) = result("loops", &executable, entry, facts, options);
            let own = in_repeat(&found);
            let is_right = match expected {
                Ok(rounds) => own["max"] == max(rounds) && own["from"] == "proved",
                Err(why) => own["max"].is_null() && own["reason"].as_str().unwrap().contains(why),
            };
            assert!(is_right, "{} {level} {entry}: {own}", target.name);
        }
        let (found, _) = result("loops", &executable, "recursive", "", &[]);
        assert_eq!(found["recursions"][0]["max"], 10, "{found}");
    }
}

#[test]
fn a_bound_takes_the_least_that_is_proved_or_stated() {
    let executable = build(THUMB2, "least", "-O0");
    let template =
        output(ascertain("loops", &executable).args(["--entry=by_variable", "--format=ff"]))
            .unwrap();
    let fetches = |entry, facts: &str| {
        let (found, warnings) = result("bound", &executable, entry, facts, &["--miss-cycles=1"]);
        (found["cycles"].as_u64().unwrap(), warnings)
    };
    let stated = |max: u64| template.replace('?', &max.to_string());
    let proved = fetches("counted", "").0;
    assert_eq!(fetches("counted", &stated(1000)), (proved, String::new()));
    let (raised, warnings) = fetches("counted", &stated(10));
    assert!(raised == proved && warnings.contains("repeats 48 times"), "{raised} {warnings}");
    assert!(fetches("checked", &stated(10)).0 < fetches("checked", "").0);

    // The rounds of a triangle are 190, not 20 times 19.
    let round = fetches("by_variable", &stated(11)).0 - fetches("by_variable", &stated(10)).0;
    assert!((190 * round..260 * round).contains(&fetches("triangle", "").0));
}

#[test]
fn values_take_dead_branches_and_callees_out_of_an_analysis() {
    let executable = build(THUMB2, "dead", "-O2");
    let reaches_long_step = |switch| {
        let (found, _) = result("analyze", &executable, "by_pointer", "", &[switch]);
        found["accesses"].as_array().unwrap().iter().any(|it| it["function"] == "long_step")
    };
    assert_eq!(["--values=off", "--values=on"].map(reaches_long_step), [true, false]);
}

#[test]
fn a_run_keeps_to_the_proofs_of_unusual_code() {
    let all = [
        builds(Bare, &[RV32], &[Gcc], &["meeting.S"], &["-O2"]),
        builds(Bare, &[X86_64], &[Gcc], &["narrow_table.c"], &["-O2"]),
        builds(Bare, &[A32, THUMB2, RV32, AARCH64], BOTH, &["borrowed.c"], &["-O0", "-O2", "-Oz"]),
    ];
    for_each("unusual", &Vec::from_iter(all.into_iter().flatten()), |build, executable| {
        let log = trace(build.target, executable)?.log;
        output(ascertain("check-trace", executable).args(["--bounds", "--trace"]).arg(log))
            .map(drop)
    });
}

#[test]
fn a_limit_with_a_second_way_to_it_is_no_bound() {
    let lent = ["-O2 -DADDRESS=choice?buffer:0", "-O2 -DADDRESS=&buffer[choice-1]"];
    let all = [
        builds(Bare, &[THUMB2, RV32], &[Gcc], &["lending.c"], &lent),
        builds(Bare, &[THUMB2], &[Gcc], &["bit_band.c"], &["-O0"]),
    ];
    for_each("second-way", &all.concat(), |_, executable| {
        let (found, _) = result("loops", executable, "main", "", &["--stack=0x20004000"]);
        require(found["loops"][0]["reason"].is_string(), found.to_string())
    });
}

#[test]
fn one_thread_is_enough_for_a_file_with_a_c_library() {
    let all = builds(Hosted, &[X86_64], &[Gcc], &["limits.c"], &["-O2 -fno-ipa-cp -static"]);
    for_each("one-thread", &all, |_, executable| {
        output(ascertain("loops", executable).args(["--entry=by_private", "--jobs=1"])).map(drop)
    });
}
