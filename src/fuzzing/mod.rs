//! What the fuzzer in `.ci/fuzz` runs: each reader of ours, and the code that its result goes through.
//!
//! A reader may refuse any input. A panic is a finding, and [`judge`] makes a wrong result one.

mod judge;

use std::io::Write;
use std::ops::Range;
use std::path::Path;
use std::sync::LazyLock;

use object::{Object, ObjectSection};

use crate::analysis::{Classification, analyze, read_answers};
use crate::facts::Facts;
use crate::facts::pragmas::Outlines;
use crate::gate::Baseline;
use crate::hardware::CacheConfig;
use crate::trace::{self, Trace};
use crate::{Error, ErrorKind, Loader, Program};

/// One kind of input.
pub struct Reader {
    /// Its name on the fuzzer's command line.
    pub name: &'static str,
    /// Reads an input, and uses it.
    pub read: fn(&[u8]) -> Result<(), Error>,
    /// Good inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

macro_rules! files {
    ($($path:literal),*) => {
        || vec![$(include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/", $path)).to_vec()),*]
    };
}

/// All kinds.
pub const READERS: &[Reader] = &[
    Reader {
        name: "graph",
        read: program,
        seeds: files!("src/fuzzing/seeds/graph.json", "tests/cli/stored/graph-1.json"),
    },
    Reader {
        name: "ir",
        read: program,
        seeds: files!("examples/thermostat.ll", "src/load/llvm/tests/tiny.ll"),
    },
    Reader { name: "bitcode", read: program, seeds: files!("src/load/llvm/tests/tiny.bc") },
    Reader { name: "elf", read: program, seeds: || EXECUTABLES.clone() },
    Reader { name: "recovery", read: code, seeds: code_seeds },
    Reader {
        name: "ff",
        read: facts,
        seeds: files!("src/fuzzing/seeds/bounds.ff", "src/fuzzing/seeds/jumps.ff"),
    },
    Reader { name: "ffx", read: facts, seeds: files!("src/fuzzing/seeds/facts.ffx") },
    Reader { name: "pragmas", read: pragmas, seeds: files!("src/fuzzing/seeds/pragmas.c") },
    Reader { name: "cache", read: cache, seeds: files!("src/fuzzing/seeds/cache.xml") },
    Reader { name: "trace", read: trace, seeds: trace_seeds },
    Reader { name: "baseline", read: baseline, seeds: baseline_seeds },
    Reader { name: "checker", read: checker, seeds: files!("src/fuzzing/seeds/checker.txt") },
];

static EXECUTABLES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(files!(
    "examples/thermostat.elf",
    "tests/cli/elf/aarch64.elf",
    "tests/cli/elf/arm.elf",
    "tests/cli/elf/dynamic.elf",
    "tests/cli/elf/powerpc.elf",
    "tests/cli/elf/riscv.elf",
    "tests/cli/elf/sparc.elf",
    "tests/cli/elf/thumb1.elf",
    "tests/cli/elf/x86_64.elf"
));

/// The program that facts, pragmas, traces and baselines are about, and its verdicts.
static EXAMPLE: LazyLock<Program> =
    LazyLock::new(|| Loader::new().load_bytes([("example", &*EXECUTABLES[0])]).expect("it loads"));
static VERDICTS: LazyLock<Classification<'_>> = LazyLock::new(|| {
    analyze(&EXAMPLE, &judge::cache(), &judge::options().persistence(true)).expect("it is small")
});
const EXAMPLE_SOURCE: &[u8] = include_bytes!("../../examples/thermostat.c");

fn program(bytes: &[u8]) -> Result<(), Error> {
    judge::program(&Loader::new().with_listing().load_bytes([("input", bytes)])?);
    Ok(())
}

/// The first byte picks an executable, and the others replace its code.
fn code(bytes: &[u8]) -> Result<(), Error> {
    let Some((&choice, code)) = bytes.split_first() else { return Ok(()) };
    let mut file = EXECUTABLES[usize::from(choice) % EXECUTABLES.len()].clone();
    let text = text_section(&file);
    file[text].iter_mut().zip(code).for_each(|(old, new)| *old = *new);
    Loader::new().load_bytes([("input", file)]).map(drop)
}

fn code_seeds() -> Vec<Vec<u8>> {
    let seed = |(file, choice): (&Vec<u8>, u8)| [&[choice], &file[text_section(file)]].concat();
    EXECUTABLES.iter().zip(0..).map(seed).collect()
}

fn text_section(file: &[u8]) -> Range<usize> {
    let file = object::File::parse(file).expect("it is an executable");
    let range = file.section_by_name(".text").and_then(|text| text.file_range());
    range.map(|(start, size)| start as usize..(start + size) as usize).expect("it has code")
}

fn facts(bytes: &[u8]) -> Result<(), Error> {
    as_file(bytes, |path| {
        let program = Loader::new().facts(path).load_bytes([("example", &*EXECUTABLES[0])])?;
        let result = analyze(&program, &judge::cache(), &judge::options())?;
        let sources = source_facts(&program, EXAMPLE_SOURCE)?;
        judge::bound(&result, &Facts::read(&[path.to_owned()])?, &sources);
        Ok(())
    })
}

fn pragmas(bytes: &[u8]) -> Result<(), Error> {
    judge::bound(&VERDICTS, &Facts::default(), &source_facts(&EXAMPLE, bytes)?);
    Ok(())
}

fn source_facts(program: &Program, text: &[u8]) -> Result<Outlines, Error> {
    Outlines::of_text("input", text, &Vec::from_iter(program.routines.iter().map(|it| &*it.name)))
}

fn cache(bytes: &[u8]) -> Result<(), Error> {
    as_file(bytes, CacheConfig::read).map(drop)
}

fn trace(bytes: &[u8]) -> Result<(), Error> {
    trace::replay(&VERDICTS, &mut Trace::new("input".to_owned(), bytes)?, None).map(drop)
}

fn trace_seeds() -> Vec<Vec<u8>> {
    let list = include_str!("../../examples/thermostat.trace").lines().take(150);
    let log = list.clone().map(|address| format!("Trace 0: 0x7f00 [0/{address}/0/201] main\n"));
    vec![
        list.flat_map(|line| [line, "\n"]).collect::<String>().into(),
        log.collect::<String>().into(),
        "Trace 0x7f40 [0: 10004]\noutput Trace 0x7f80 [10008]\n".into(),
    ]
}

fn baseline(bytes: &[u8]) -> Result<(), Error> {
    as_file(bytes, |path| Baseline::read(path, &judge::cache()))?
        .check(&VERDICTS, &|| true)
        .map(drop)
}

fn baseline_seeds() -> Vec<Vec<u8>> {
    let mut seed = Vec::new();
    crate::report::json::write(&mut seed, &VERDICTS).expect("memory takes it");
    vec![seed]
}

fn checker(bytes: &[u8]) -> Result<(), Error> {
    let answers = read_answers(&String::from_utf8_lossy(bytes), &["p".to_owned()]);
    answers.map(drop).map_err(|what| Error::new(ErrorKind::Checker, what))
}

fn as_file<T>(bytes: &[u8], read: impl FnOnce(&Path) -> T) -> T {
    let mut file = tempfile::NamedTempFile::new().expect("there is a temporary folder");
    file.write_all(bytes).expect("it has room");
    read(file.path())
}

#[test]
fn every_seed_is_a_good_input() {
    for reader in READERS {
        for (index, seed) in (reader.seeds)().iter().enumerate() {
            if let Err(error) = (reader.read)(seed) {
                panic!("seed {index} of `{}`: {error}", reader.name);
            }
        }
    }
}

#[test]
fn a_jump_through_a_pointer_in_code_that_also_leads_to_the_last_addresses() {
    // push %rbx; test %edi, %edi; jz 1f; mov $-8, %rax; jmp *%rax; 1: jmp *(%rdi)
    let jumps = b"\x53\x85\xff\x74\x09\x48\xc7\xc0\xf8\xff\xff\xff\xff\xe0\xff\x27";
    let x86 = EXECUTABLES.len() - 1;
    let mut input = vec![x86 as u8];
    input.resize(1 + text_section(&EXECUTABLES[x86]).len() - jumps.len(), 0x90);
    input.extend(jumps);
    code(&input).unwrap();
}
