//! Programs that are linked and started the way firmware is.

use std::collections::BTreeSet;

use super::*;

/// The names of the functions that have verdicts.
pub(super) fn functions(executable: &Path, options: &[&str]) -> Outcome<BTreeSet<String>> {
    let all = accesses(executable, options)?;
    Ok(all.iter().map(|access| access["function"].as_str().unwrap().to_owned()).collect())
}

fn has_unknown_code(executable: &Path) -> Outcome<bool> {
    let graph = output(ascertain("graph", executable).args(["--format", "json"]))?;
    Ok(graph.replace(' ', "").contains("\"unknown\":true"))
}

fn run_with_and_without_symbols(build: &Build, executable: &Path) -> Outcome {
    run_and_check(build, executable)?;
    check_copy(build, executable, "--strip-all")
}

#[test]
fn section_flags_do_not_decide_what_is_constant_or_code() {
    let among_variables = ["-O2 -DPLACE=\".fast\" -T firmware/vendor.ld"];
    let as_data = ["-O1 -g0 -DPLACE=\".data\" -T firmware/vendor.ld"];
    let program = ["firmware/memory.c"];
    let all = [
        builds(Bare, &[A32, THUMB1, THUMB2, AARCH64], BOTH, &program, &among_variables),
        builds(Bare, &[RV32, X86_64], &[Gcc], &program, &as_data),
        builds(Bare, &[THUMB2], &[Gcc], &["firmware/memory.c -mlong-calls"], &as_data),
        builds(Bare, &ALL, &[Gcc], &program, &["-O2 -T firmware/one_section.ld"]),
        builds(Bare, &[AARCH64], &[Gcc], &program, &["-O2 -fpie"]),
    ];
    for_each("memory", &all.concat(), run_with_and_without_symbols);
}

#[test]
fn a_word_among_code_may_be_changed_through_a_pointer() {
    let program = ["firmware/patched.c -T firmware/in_ram.ld"];
    let all = builds(Bare, &[RV32, X86_64], &[Gcc], &program, &["-O2"]);
    for_each("patched", &all, run_with_and_without_symbols);
}

#[test]
fn a_pointer_from_a_rom_is_unknown_code() {
    let ways = ["-O2", "-O0 -DVARIABLE", "-O0 -DRESULT", "-O2 -DARGUMENT"];
    let far =
        ["-O0 -DACCESSORS", "-O1 -DACCESSORS", "-O1 -DFIELD", "-O0 -DLOCAL", "-O1 -DCONSTANT"];
    let ways = [&ways[..], &far].concat();
    let all = builds(Bare, &[THUMB1, RV32], &[Gcc], &["firmware/rom.c -T firmware/rom.ld"], &ways);
    for_each("rom", &all, |build, executable| {
        let trace = Trace { runs_other_code: true, ..trace(build.target, executable)? };
        let copy = executable.with_extension("copy");
        output(command("llvm-objcopy-19 -R .rom").arg(executable).arg(&copy))?;
        check_trace(&copy, &trace, None)
    });
}

#[test]
fn numbers_from_devices_and_the_image_of_the_data_lead_into_no_rom() {
    let program = ["firmware/rom.c -T firmware/rom.ld"];
    let ways = ["-O0 -DDEVICE", "-O1 -DDEVICE", "-O1 -DCOPIED"];
    for_each("beside", &builds(Bare, &[THUMB1, RV32], &[Gcc], &program, &ways), |_, file| {
        let copy = file.with_extension("copy");
        output(command("llvm-objcopy-19 -R .rom").arg(file).arg(&copy))?;
        require(!has_unknown_code(&copy)?, "a number counts as a pointer into the ROM")
    });
}

#[test]
fn an_unnamed_callback_among_data_is_unknown_code_with_a_warning() {
    let program = ["firmware/ram_callback.c -g0 -T firmware/vendor.ld"];
    for_each(
        "ram",
        &builds(Bare, &[THUMB2, RV32, X86_64], &[Gcc], &program, &["-O1"]),
        |build, file| {
            run_and_check(build, file)?;
            let copy = file.with_extension("copy");
            output(command("llvm-objcopy-19 --strip-all").arg(file).arg(&copy))?;
            hazards::warns(&copy, "lies among data")
        },
    );
}

#[test]
fn a_handler_that_is_fetched_from_the_vector_table_is_a_callback() {
    let program = ["firmware/polled.c -nostdlib -march=armv7-m \
                    -Wl,-e,reset,--section-start=.vectors=0x8000000,-Ttext=0x8000200"];
    let all = builds(Hosted, &[THUMB2], &[Gcc], &program, &["-O0", "-O2", "-O2 -DACTIVE"]);
    for_each("polled", &all, |_, file| {
        require(functions(file, &[])?.contains("receive"), "the handler is not reached")
    });
}

#[test]
fn missing_hooks_and_halves_of_addresses_add_no_edge() {
    let targets = [THUMB2, RV32, SPARC, AARCH64, X86_64];
    let program = ["firmware/weak.c -T firmware/vendor.ld"];
    for_each("weak", &builds(Bare, &targets, &[Gcc], &program, &["-O1"]), |build, executable| {
        require(!has_unknown_code(executable)?, "the missing hook is called")?;
        require(!functions(executable, &[])?.contains("_start"), "_start counts as a callback")?;
        run_and_check(build, executable)
    });
}

#[test]
fn tasks_on_a_cortex_m_agree_with_a_run() {
    let target =
        Target { name: "cortex-m3", gcc: "arm-none-eabi-gcc -mthumb -mcpu=cortex-m3", ..THUMB2 };
    let program = ["firmware/tasks.c -nostdlib \
                    -Wl,-e,reset,--section-start=.vectors=0,-Ttext=0x200,-Tbss=0x20000000"];
    for_each("tasks", &builds(Hosted, &[target], &[Gcc], &program, LEVELS), |_, executable| {
        let found = functions(executable, &[])?;
        require(!found.contains("unused_handler"), "a vector counts as a callback")?;
        let log = executable.with_extension("log");
        let mut qemu = command("timeout 30 qemu-system-arm -M mps2-an385 -nographic -semihosting");
        qemu.args(one_instruction_at_a_time(true)?).args(["-d", "exec,nochain", "-D"]).arg(&log);
        output(qemu.arg("-kernel").arg(executable).stdin(std::process::Stdio::null()))?;
        let text = fs::read_to_string(&log).unwrap();
        let fetches: Vec<_> = text.lines().filter(|line| line.starts_with("Trace")).collect();
        fs::write(&log, fetches.join("\n")).unwrap();
        let last_in_main = fetches.len() as u64;
        let trace = Trace { log, last_in_main, runs_other_code: false, load_address: None };
        check_trace(executable, &trace, None)
    });
}

#[test]
fn exception_returns_and_trap_handlers_are_followed() {
    let program = ["firmware/traps.S -nostdlib -march=rv32imac_zicsr"];
    for_each("traps", &builds(Hosted, &[RV32], &[Gcc], &program, &[""]), |_, executable| {
        let found = functions(executable, &[])?;
        require(found.len() == 5, format!("found only {found:?}"))?;
        require(!has_unknown_code(executable)?, "`ecall` leaves the file")
    });
}
