//! Random programs with true pragmas, built as users build, against their real runs.
//!
//! `ASCERTAIN_TEST_SCALE=N` draws N times as many, from `ASCERTAIN_TEST_SEED` on. With
//! `ASCERTAIN_COMPARE=PATH`, the wrong answers of that other build of ascertain are counted too.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, OnceLock};

use fastrand::Rng;
use rayon::prelude::*;

use super::super::build::{Outcome, Target, command, output};
use super::super::targets::*;
use super::generate::{Template, template};
use super::{Verdict, judge};

const PROGRAMS: u64 = 25;
/// Programs whose unrolled loops have branches with the place of another loop's test.
const HARD_SEEDS: [u64; 2] = [184, 833];
const BUILDS_OF_EACH: usize = 4;

const CORTEX_M: Target = Target {
    name: "cortex-m3",
    gcc: "arm-none-eabi-gcc -mthumb -mcpu=cortex-m3",
    clang: "--target=thumbv7m-none-eabi",
    ..THUMB2
};
const TARGETS: [Target; 9] = [A32, THUMB1, CORTEX_M, RV32, RV64, POWERPC, SPARC, AARCH64, X86_64];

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
struct Recipe {
    target: usize,
    /// The compiler and all its options.
    line: String,
    level: &'static str,
    script: Option<String>,
}

impl Recipe {
    fn new(rng: &mut Rng) -> Self {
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

    fn build(&self, sources: &Path, executable: &Path) -> Outcome {
        let mut compile = command(&self.line);
        if let Some(script) = &self.script {
            let path = executable.with_extension("ld");
            fs::write(&path, script).unwrap();
            compile.arg("-T").arg(path);
        }
        compile.arg(sources.join("program.c")).args(runtime(self.target)).arg("-o").arg(executable);
        output(&mut compile).map(drop)
    }
}

fn folder() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("elf").join("random")
}

/// The start-up code and the libraries for a target, compiled once.
fn runtime(index: usize) -> &'static [PathBuf; 3] {
    static ALL: [OnceLock<[PathBuf; 3]>; TARGETS.len()] =
        [const { OnceLock::new() }; TARGETS.len()];
    ALL[index].get_or_init(|| {
        let target = TARGETS[index];
        let [start, support] =
            [("start", "start.S"), ("support", "../random/support.c")].map(|(name, source)| {
                let object = folder().join(format!("{name}-{}.o", target.name));
                let line = format!("{} -g -O1 -ffreestanding -fno-pie -c {source} -o", target.gcc);
                output(command(&line).arg(&object)).map(|_| object).unwrap()
            });
        let libgcc = output(command(target.gcc).arg("-print-libgcc-file-name")).unwrap();
        [start, support, libgcc.trim().into()]
    })
}

/// Writes the annotated program into `sources`, unless it runs for too long.
fn annotate(template: &Template, sources: &Path) -> Option<()> {
    let write = |names: &[&str], texts: &[String]| {
        names
            .iter()
            .zip(texts)
            .for_each(|(name, text)| fs::write(sources.join(name), text).unwrap());
    };
    let names = ["program.c", "macros.h", "facts.ff"];
    write(&names, &template.counting());
    output(command("cc -w program.c -o counting").current_dir(sources)).unwrap();
    let counts = output(command("timeout 5").arg(sources.join("counting"))).ok()?;
    let counts: Vec<u64> = counts.split_whitespace().map(|count| count.parse().unwrap()).collect();
    write(&names, &template.annotated(&counts));
    Some(())
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("the setting is a number"))
}

#[test]
fn no_run_of_a_random_program_is_above_its_bound() {
    let first = setting("ASCERTAIN_TEST_SEED", 0);
    let drawn = first..first + PROGRAMS * setting("ASCERTAIN_TEST_SCALE", 1);
    let seeds = Vec::from_iter(
        HARD_SEEDS.into_iter().filter(|it| !drawn.contains(it)).chain(drawn.clone()),
    );
    let other = std::env::var_os("ASCERTAIN_COMPARE");
    let (counts, faults) = (Mutex::new(BTreeMap::<String, usize>::new()), Mutex::new(Vec::new()));
    let count = |key: String| *counts.lock().unwrap().entry(key).or_default() += 1;
    seeds.into_par_iter().for_each(|seed| {
        let (mut rng, sources) = (Rng::with_seed(seed), folder().join(seed.to_string()));
        fs::create_dir_all(&sources).unwrap();
        while annotate(&template(rng.u64(..)), &sources).is_none() {}
        let mut is_clean = true;
        for number in 0..BUILDS_OF_EACH {
            let (recipe, executable) =
                (Recipe::new(&mut rng), sources.join(format!("{number}.elf")));
            let (target, facts) = (TARGETS[recipe.target], sources.join("facts.ff"));
            let outcome = recipe.build(&sources, &executable).and_then(|()| {
                let run = super::run(target, &executable)?;
                let verdict = judge(&run, Some(&facts))?;
                if let Some(other) = &other {
                    let theirs =
                        super::judge_with(|| Command::new(other), &run, Some(&facts), false);
                    count(format!("other build: {}", theirs.map_or("wrong", |it| it.name())));
                }
                Ok(verdict)
            });
            let name = outcome.as_ref().map_or("wrong", Verdict::name);
            ["all", recipe.level, target.name]
                .iter()
                .for_each(|group| count(format!("{group}: {name}")));
            if let Err(fault) = outcome {
                is_clean = false;
                let report = executable.with_extension("txt");
                fs::write(&report, format!("{}\n{fault}", recipe.line)).unwrap();
                let cause =
                    fault.lines().find(|line| line.starts_with("error")).or(fault.lines().last());
                let fault = format!("{}: {}", report.display(), cause.unwrap_or_default());
                faults.lock().unwrap().push(fault);
            }
        }
        if is_clean && std::env::var_os("ASCERTAIN_KEEP").is_none() {
            fs::remove_dir_all(sources).unwrap();
        }
    });
    let (counts, faults) = (counts.into_inner().unwrap(), faults.into_inner().unwrap());
    counts.iter().for_each(|(key, count)| println!("{key} {count}"));
    assert!(faults.is_empty(), "{} builds fail:\n{}", faults.len(), faults.join("\n"));
    let [bounded, asked] =
        ["bounded", "asked"].map(|it| counts.get(&format!("all: {it}")).unwrap_or(&0));
    assert!(bounded > asked, "only {bounded} builds get a bound, and {asked} do not");
}
