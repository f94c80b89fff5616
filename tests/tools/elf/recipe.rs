//! Random ways to build a random program, as users build theirs.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use fastrand::Rng;

use super::build::{Outcome, Target, command, output};
use super::scratch;
use super::targets::*;

const CORTEX_M: Target = Target {
    name: "cortex-m3",
    gcc: "arm-none-eabi-gcc -mthumb -mcpu=cortex-m3",
    clang: "--target=thumbv7m-none-eabi",
    ..THUMB2
};
pub(super) const TARGETS: [Target; 9] =
    [A32, THUMB1, CORTEX_M, RV32, RV64, POWERPC, SPARC, AARCH64, X86_64];

/// Code in flash, and data with the functions that run from RAM, as chip vendors lay them out.
const FLASH_AND_RAM: &str = "ENTRY(_start)
MEMORY { FLASH (rx): ORIGIN = 0x08000000, LENGTH = 512K  RAM (xrw): ORIGIN = RAM_START, LENGTH = 512K }
SECTIONS {
  .text : { *(.text*) *(.rodata*) *(.srodata*) } >FLASH
  .data : { __global_pointer$ = . + 0x800; *(.sdata*) *(.data*) *(.got*) . = ALIGN(16); *(.RamFunc*) } >RAM AT>FLASH
  .bss : ALIGN(0x10000) { *(.sbss*) *(.bss*) *(COMMON) } >RAM
  /DISCARD/ : { *(.note*) *(.eh_frame*) *(.ARM.exidx*) }
}";
const ALL_IN_RAM: &str = "ENTRY(_start)
SECTIONS {
  . = 0x100100;
  .all : { *(.text*) *(.RamFunc*) *(.rodata*) *(.srodata*) *(.got*) __global_pointer$ = . + 0x800; *(.sdata*) *(.data*) *(.sbss*) *(.bss*) }
  /DISCARD/ : { *(.note*) *(.eh_frame*) *(.ARM.exidx*) }
}";

/// One way to build a program.
pub(super) struct Recipe {
    pub(super) target: usize,
    /// The compiler and all its options.
    pub(super) line: String,
    pub(super) level: &'static str,
    script: Option<String>,
}

impl Recipe {
    pub(super) fn new(rng: &mut Rng) -> Self {
        let index = rng.usize(..TARGETS.len());
        let (target, is_gcc) = (TARGETS[index], rng.bool());
        let level = ["-O0", "-O2", "-O2", "-O3", "-Os", "-Os"][rng.usize(..6)];
        let has_lld = target.name != SPARC.name;
        let mut line = match is_gcc {
            true => target.gcc.to_owned(),
            false => format!("clang-19 -fuse-ld=lld {}", target.clang),
        };
        line += &format!(" {level} -g -w -fno-pie -no-pie -fno-stack-protector -nostdlib -static");
        line += match (rng.u8(..8), is_gcc) {
            (0 | 1, _) if is_gcc || has_lld => " -flto",
            (2 | 3, false) if has_lld => " -ffunction-sections -Wl,--icf=all",
            (2, true)
                if has_lld && !target.name.starts_with("rv") && target.name != POWERPC.name =>
            {
                " -ffunction-sections -B/usr/lib/llvm-19/bin -fuse-ld=lld -Wl,--icf=all"
            }
            (4, false) => " -Xclang -fmerge-functions",
            (4, true) => " -funroll-loops",
            (5, false) if level == "-Os" => " -Oz -mllvm -enable-machine-outliner",
            _ => "",
        };
        let is_arm = target.qemu == A32.qemu;
        let script = match rng.u8(..4) {
            0 => Some(
                FLASH_AND_RAM
                    .replace("RAM_START", if is_arm { "0x20000000" } else { "0x09000000" }),
            ),
            1 => Some(ALL_IN_RAM.to_owned()),
            _ => None,
        };
        line += if script.is_some() {
            " -DRAM=__attribute__((section(\".RamFunc\")))"
        } else {
            " -DRAM="
        };
        Recipe { target: index, line, level, script }
    }

    pub(super) fn build(&self, sources: &Path, executable: &Path) -> Outcome {
        let mut compile = command(&self.line);
        if let Some(script) = &self.script {
            let path = executable.with_extension("ld");
            fs::write(&path, script).unwrap();
            compile.arg("-T").arg(path);
        }
        compile.arg(sources.join("program.c")).args(runtime(self.target)).arg("-o").arg(executable);
        output(&mut compile).map(drop)
    }

    /// Writes `fault` into a file beside `executable`, and gives one line about it.
    pub(super) fn report(&self, executable: &Path, fault: &str) -> String {
        let report = executable.with_extension("txt");
        fs::write(&report, format!("{}\n{fault}", self.line)).unwrap();
        let cause = fault.lines().find(|line| line.starts_with("error")).or(fault.lines().last());
        format!("{}: {}", report.display(), cause.unwrap_or_default())
    }
}

/// The start-up code and the libraries for a target, compiled once.
fn runtime(index: usize) -> &'static [PathBuf; 3] {
    static ALL: [OnceLock<[PathBuf; 3]>; TARGETS.len()] =
        [const { OnceLock::new() }; TARGETS.len()];
    ALL[index].get_or_init(|| {
        let target = TARGETS[index];
        let [start, support] =
            [("start", "start.S -DSMALL_DATA"), ("support", "../random/support.c")].map(
                |(name, source)| {
                    let object = scratch().join(format!("{name}-{}.o", target.name));
                    let line =
                        format!("{} -g -O1 -ffreestanding -fno-pie -c {source} -o", target.gcc);
                    // Another process may be linking with it.
                    let fresh = object.with_extension(std::process::id().to_string());
                    output(command(&line).arg(&fresh)).unwrap();
                    fs::rename(fresh, &object).map(|()| object).unwrap()
                },
            );
        let libgcc = output(command(target.gcc).arg("-print-libgcc-file-name")).unwrap();
        [start, support, libgcc.trim().into()]
    })
}

/// The seeds of a test that has so many `programs` unless more are asked for.
pub(super) fn seeds(programs: u64) -> Range<u64> {
    let setting = |name, default| {
        std::env::var(name).map_or(default, |text| text.parse().expect("the setting is a number"))
    };
    let first = setting("ASCERTAIN_TEST_SEED", 0);
    first..first + programs * setting("ASCERTAIN_TEST_SCALE", 1)
}
