//! Programs in which an edge is easy to lose. Each must be followed, if only coarsely.

use super::*;

fn assembly(target: Target, cases: &[&str]) -> Vec<Build> {
    let file = if target.name == X86_64.name { "hazards/x86_64.S" } else { "hazards/arm.S" };
    builds(Bare, &[target], &[Gcc], &[file], cases)
}

fn is_refused(executable: &Path, options: &[&str], advice: &str) -> Outcome {
    let fault = accesses(executable, options).err().ok_or("it is not refused")?;
    require(fault.contains(advice), fault)
}

#[test]
fn assembly_is_followed() {
    let tables = ["-DNULL_ENTRY", "-DDEAD_ENTRY", "-DCALLS_IN_CODE", "-DTAIL_CALLS_IN_CODE"];
    let all = [
        assembly(A32, &tables),
        assembly(A32, &["-DBACKWARD", "-DSEPARATE_CASES", "-DHALVES", "-DSKIP", "-DNEW_STACK"]),
        assembly(X86_64, &["-DGLOBAL_REGISTER", "-DNEGATIVE_BOUND"]),
    ];
    for_each("hazards", &all.concat(), run_and_check);
}

#[test]
fn compiled_code_is_followed() {
    let thunks = ["-O2 -mindirect-branch=thunk", "-O2 -fPIC -mindirect-branch=thunk-inline"];
    let all = [
        builds(
            Bare,
            &[A32, THUMB2, RV32, X86_64],
            &[Clang],
            &["hazards/unchecked.c"],
            &["-O2 -fPIE"],
        ),
        builds(Bare, &[THUMB1, THUMB2, POWERPC, AARCH64], BOTH, &["hazards/gotos.c"], &["-Os"]),
        builds(Bare, &[X86_64], &[Gcc], &["hazards/gotos.c"], &thunks),
        builds(Bare, &[A32, X86_64], &[Gcc], &["hazards/builtin_longjmp.c"], &["-O2"]),
        builds(Bare, &[POWERPC], &[Gcc], &["pointers.c"], &["-O2 -fpic -mbss-plt -Wl,--bss-plt"]),
    ];
    for_each("compiled-hazards", &all.concat(), run_and_check);
}

#[test]
fn stripped_code_is_followed() {
    let all = [
        builds(Bare, &[THUMB2, RV32], &[Clang], &["hazards/unchecked.c"], &["-O2", "-O2 -fPIE"]),
        assembly(A32, &["-DDATA_AFTER_EXIT"]),
    ];
    for_each("stripped-hazards", &all.concat(), |build, file| {
        check_copy(build, file, "--strip-all")
    });
}

/// With unknown code ignored, nothing else calls the functions whose address is taken.
#[test]
fn pointers_from_the_linker_are_followed() {
    let all = builds(Hosted, &[X86_64], &[Gcc], &["hazards/linked.c"], &["-O2 -fno-pie -no-pie"]);
    for_each("linked", &all, |build, executable| {
        let found = accesses(executable, &["--external", "ignore"])?;
        let is_found = found.iter().any(|access| access["function"] == "preferred");
        require(is_found, "the loaded implementation is not reached")?;
        run_and_check(build, executable)
    });
}

pub(super) fn warns(executable: &Path, advice: &str) -> Outcome {
    let run = ascertain("analyze", executable).output().unwrap();
    let warnings = String::from_utf8_lossy(&run.stderr);
    require(run.status.success() && warnings.contains(advice), warnings)
}

#[test]
fn the_rest_is_followed_coarsely_with_a_warning() {
    for (case, advice) in
        [("-DRELATIVE", "multicall \"main\""), ("-DSWITCH", "return \"switch\" + 0xc;")]
    {
        for_each("coarse", &assembly(A32, &[case]), |build, file| {
            warns(file, advice)?;
            if case == "-DSWITCH" { Ok(()) } else { run_and_check(build, file) }
        });
    }
    for_each("before", &assembly(X86_64, &["-DBEFORE_ENTRY"]), |build, file| {
        let found = firmware::functions(file, &["--entry", "task"])?;
        require(found.contains("second"), "an address that is taken before the entry is missed")?;
        run_and_check(build, file)
    });
    for_each("cases", &assembly(A32, &["-DSEPARATE_CASES"]), |build, file| {
        check_copy(build, file, "--strip-all")?;
        warns(&file.with_extension("copy"), "multibranch 0x")
    });
}

#[test]
fn jumps_out_of_nested_functions_land() {
    let mut all = builds(Bare, &ALL, &[Gcc], &["hazards/nested.c"], &["-O0", "-O2"]);
    // There the last `restore` of `main` traps, and QEMU logs it twice.
    all.retain(|build| build.target.name != SPARC.name || build.flags == "-O0");
    for_each("nested", &all, run_and_check);
}

#[test]
fn a_global_register_variable_is_not_restored() {
    let with = |target, name: &str| {
        builds(
            Bare,
            &[target],
            &[Gcc],
            &["hazards/register.c"],
            &[&format!("-O2 -DREGISTER=\"{name}\"")],
        )
    };
    let all = [with(X86_64, "r14"), with(A32, "r9"), with(RV32, "s5"), with(AARCH64, "x25")];
    for_each("register", &all.concat(), |build, file| {
        run_and_check(build, file)?;
        check_copy(build, file, "--strip-all")
    });
}

#[test]
fn a_table_that_a_callee_changes_or_replaces_is_not_relied_on() {
    let ways = ["-O2 -DFUNCTION=replaced", "-O2 -DFUNCTION=changed"];
    let all = builds(Bare, &[THUMB2, RV32, X86_64], &[Gcc], &["hazards/lent.c"], &ways);
    for_each("lent", &all, |build, file| {
        run_and_check(build, file)?;
        check_copy(build, file, "--strip-all")
    });
}

#[test]
fn a_check_that_cannot_fail_does_not_lead_into_data() {
    let all = builds(Bare, &[A32], &[Gcc], &["hazards/dead_case.S"], &["", "-DPADDED"]);
    for_each("dead-case", &all, |build, file| {
        let run = ascertain("analyze", file).output().unwrap();
        require(run.stderr.is_empty(), String::from_utf8_lossy(&run.stderr))?;
        run_and_check(build, file)
    });
}

#[test]
fn a_stripped_file_may_have_many_callbacks() {
    let all = builds(Bare, &[THUMB2, RV32], &[Gcc], &["hazards/callbacks.c"], &["-O2"]);
    for_each("callbacks", &all, |build, file| check_copy(build, file, "--strip-all"));
}

#[test]
fn cold_parts_holes_and_structure_returns_are_followed() {
    let program = ["hazards/parts.c"];
    let all = [
        builds(Bare, &[A32, THUMB1, THUMB2, RV32], &[Clang], &program, &["-O2"]),
        builds(Bare, &[X86_64], &[Clang], &program, &["-O2 -fpie -fbasic-block-sections=all"]),
        builds(Bare, &[RV32, X86_64], &[Gcc], &program, &["-O2 -freorder-blocks-and-partition"]),
        builds(Bare, &[SPARC], &[Gcc], &program, &["-O2 -mstd-struct-return"]),
    ];
    for_each("parts", &all.concat(), |build, file| {
        run_and_check(build, file)?;
        check_copy(build, file, "--discard-all")?;
        check_copy(build, file, "--strip-all")
    });
}

#[test]
fn a_library_calls_its_own_exports_and_no_others() {
    let program = ["hazards/exports.c -shared -fPIC -fstack-protector-all"];
    let all = builds(Hosted, &[AARCH64, X86_64], &[Gcc], &program, &["-O2", "-O2 -fno-plt"]);
    for_each("exports", &all, |_, file| {
        let found = firmware::functions(file, &["--entry", "service"])?;
        require(found.contains("helper") && !found.contains("unrelated"), format!("{found:?}"))
    });
}

#[test]
fn a_pointer_call_can_be_said_not_to_come_back() {
    for_each("ignoreseq", &assembly(A32, &["-DCALLS_IN_CODE"]), |_, file| {
        let facts = file.with_extension("ff");
        fs::write(&facts, "ignoreseq \"main\" + 0x14;").unwrap();
        let found = accesses(file, &["--facts", facts.to_str().unwrap()])?;
        let count = |name: &str| found.iter().filter(|access| access["function"] == name).count();
        require(count("main") == 6 && count("second") == 2, format!("found {found:?}"))
    });
}

#[test]
fn too_many_edges_are_refused() {
    for (flag, cause) in [("-DSETJMP", "more than 4000000 edges"), ("-DLABELS", "too tangled")] {
        let all = builds(Hosted, &[X86_64], &[Gcc], &["hazards/quadratic.S"], &[flag]);
        for_each("quadratic", &all, |_, file| is_refused(file, &[], cause));
    }
}

#[test]
fn large_functions_and_tables_stay_within_the_limit_on_work() {
    let cases = ["-DBRANCHES_BACK", "-DTAIL_CALLS", "-DTABLE"];
    let all = builds(Hosted, &[X86_64], &[Gcc], &["hazards/linear.S"], &cases);
    for_each("linear", &all, |_, file| {
        let count = accesses(file, &[])?.len();
        require(count > 12_000, format!("only {count} accesses"))
    });
}
