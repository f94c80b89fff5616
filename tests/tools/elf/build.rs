//! Builds the test programs for each target, and runs them under QEMU.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use object::{Object, ObjectSegment, ObjectSymbol};

use super::program;

/// What went wrong with one combination.
pub(super) type Outcome<T = ()> = Result<T, String>;

/// An instruction set: the commands that compile for it and run it, and its file of idioms.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub(super) name: &'static str,
    pub(super) gcc: &'static str,
    pub(super) clang: &'static str,
    pub(super) qemu: &'static str,
    pub(super) idioms: &'static str,
    pub(super) has_libgcc: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compiler {
    Gcc,
    Clang,
}

/// What a program is linked with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Runtime {
    /// Our own start-up code, and libgcc.
    Bare,
    /// The target's C library.
    Hosted,
}

/// One way to build a program.
#[derive(Clone)]
pub(super) struct Build {
    pub(super) target: Target,
    pub(super) compiler: Compiler,
    pub(super) runtime: Runtime,
    pub(super) sources: String,
    pub(super) flags: String,
}

/// The command `line`, split at spaces, in the folder of the test programs.
pub(super) fn command(line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words).current_dir(program("elf"));
    command
}

/// What `command` printed, if it succeeded.
pub(super) fn output(command: &mut Command) -> Outcome<String> {
    let name = command.get_program().display().to_string();
    let output = command.output().map_err(|error| format!("cannot run {name}: {error}"))?;
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|b| String::from_utf8_lossy(b));
    if output.status.success() {
        return Ok(stdout.into_owned());
    }
    Err(format!("{command:?}: {}\n{stderr}{stdout}", output.status))
}

impl Build {
    /// A name for the combination that is also a file name.
    pub(super) fn name(&self) -> String {
        let Build { target, compiler, sources, flags, .. } = self;
        let name = format!("{sources} {} {compiler:?} {flags}", target.name).to_lowercase();
        let words = name.split(|c: char| !c.is_ascii_alphanumeric());
        words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-")
    }

    pub(super) fn compile(&self, executable: &Path) -> Outcome {
        let Build { target, compiler, runtime, sources, flags } = self;
        let mut line = match compiler {
            Compiler::Gcc => target.gcc.to_owned(),
            Compiler::Clang => format!("clang-19 -fuse-ld=lld {}", target.clang),
        };
        if *runtime == Runtime::Bare {
            line += " -ffreestanding -fno-pie -fno-stack-protector -nostdlib -static";
            line += " start.S support.c";
        }
        write!(line, " -g -w {sources} {flags}").unwrap();
        let mut compile = command(&line);
        if *runtime == Runtime::Bare && target.has_libgcc {
            compile.arg(output(command(target.gcc).arg("-print-libgcc-file-name"))?.trim());
        }
        output(compile.arg("-o").arg(executable)).map(drop)
    }
}

/// A run of an executable.
pub(super) struct Trace {
    pub(super) log: PathBuf,
    /// The number of the last line that is a fetch of `main`.
    pub(super) last_in_main: u64,
    pub(super) runs_other_code: bool,
    /// None for a file with fixed addresses.
    pub(super) load_address: Option<u64>,
}

/// The options with which QEMU logs every instruction, for a whole `machine` or one process.
pub(super) fn one_instruction_at_a_time(machine: bool) -> Outcome<&'static [&'static str]> {
    static HELP: LazyLock<Outcome<String>> = LazyLock::new(|| output(&mut command("qemu-arm -h")));
    Ok(match (HELP.as_ref()?.contains("-one-insn-per-tb"), machine) {
        (false, _) => &["-singlestep"],
        (true, false) => &["-one-insn-per-tb"],
        (true, true) => &["-accel", "tcg,one-insn-per-tb=on"],
    })
}

/// Runs `executable`, which must exit with status 0, and logs its fetches.
pub(super) fn trace(target: Target, executable: &Path) -> Outcome<Trace> {
    let log = executable.with_extension("log");
    let step = one_instruction_at_a_time(false)?.join(" ");
    let mut qemu = command(&format!("timeout 30 {} {step} -d exec,nochain,page -D", target.qemu));
    output(qemu.arg(&log).arg(executable))?;

    let text = fs::read_to_string(&log).unwrap();
    let fetches = text.split_inclusive('\n').filter(|line| line.starts_with("Trace"));
    fs::write(&log, fetches.clone().collect::<String>()).unwrap();
    let bytes = fs::read(executable).unwrap();
    let file = object::File::parse(&*bytes).unwrap();
    let load_address = (file.kind() == object::ObjectKind::Dynamic).then(|| {
        let loaded = text.lines().find_map(|line| line.strip_prefix("start_code  0x")).unwrap();
        let linked = file.segments().find(|segment| segment.permissions().executable()).unwrap();
        u64::from_str_radix(loaded, 16).unwrap() - linked.address()
    });
    let main = file.symbol_by_name("main").unwrap();
    let start = load_address.unwrap_or(0) + (main.address() & !1);
    let is_in_main = |line: &str| {
        let address = u64::from_str_radix(line.split('/').nth(1).unwrap(), 16).unwrap();
        (start..start + main.size()).contains(&address)
    };
    let in_main = (1..).zip(fetches).filter(|(_, line)| is_in_main(line));
    let runs_other_code = file.section_by_name(".interp").is_some();
    Ok(Trace { log, last_in_main: in_main.last().unwrap().0, runs_other_code, load_address })
}

/// The value of the symbol `name`.
pub(super) fn symbol(executable: &Path, name: &str) -> u64 {
    let bytes = fs::read(executable).unwrap();
    object::File::parse(&*bytes).unwrap().symbol_by_name(name).unwrap().address()
}
