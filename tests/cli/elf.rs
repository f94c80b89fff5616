//! ELF executables, from the small ones that `elf/build.sh` makes.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use ascertain::{ErrorKind, Loader};
use serde_json::Value;

use crate::support::{Folder, assert_mentions};

const IDIOMS: [&str; 7] = ["arm", "thumb1", "riscv", "powerpc", "sparc", "aarch64", "x86_64"];

/// The offsets of fields in the file header.
const E_TYPE: usize = 16;
const E_MACHINE: usize = 18;

fn fixture(name: &str) -> Vec<u8> {
    let folder = if name.starts_with("thermostat") { "examples" } else { "tests/cli/elf" };
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).join(name)).unwrap()
}

/// A folder that holds `bytes` as `p.elf`.
fn holding(bytes: &[u8]) -> Folder {
    let folder = Folder::new();
    folder.write("p.elf", bytes);
    folder
}

fn accesses(result: &Value) -> &[Value] {
    result["accesses"].as_array().unwrap()
}

#[test]
fn recorded_runs_agree_with_the_verdicts() {
    for name in IDIOMS.iter().chain(&["thermostat"]) {
        let folder = holding(&fixture(&format!("{name}.elf")));
        let lines =
            folder.write("run", fixture(&format!("{name}.trace"))).read("run").lines().count();
        for cache in ["--cpu mpc603e", "--sets 2 --ways 2 --line 16"] {
            let run = folder.run(&format!("check-trace p.elf --trace run --format json {cache}"));
            assert_eq!(run.status, Some(0), "{name}: {}", run.stderr);
            let replay: Value = serde_json::from_str(&run.stdout).unwrap();
            assert_eq!(replay["outside_fetches"], 0, "{name}");
            let left = lines as u64 - replay["last_line"].as_u64().unwrap();
            assert!(left <= 3, "{name}: the last {left} lines are not replayed");
        }
    }
}

#[test]
fn a_run_that_skips_an_instruction_fails() {
    let trace = String::from_utf8(fixture("thermostat.trace")).unwrap();
    let mut lines: Vec<_> = trace.lines().collect();
    lines.remove(3);
    let folder = holding(&fixture("thermostat.elf"));
    let run = folder.write("run", lines.join("\n")).run("check-trace p.elf --trace run");
    assert_eq!(run.status, Some(1), "{}", run.stderr);
}

#[test]
fn accesses_have_source_lines() {
    let result = holding(&fixture("thermostat.elf")).analyze("p.elf");
    let source = String::from_utf8(fixture("thermostat.c")).unwrap();
    let line = |access: &Value| {
        assert_eq!(access["source"]["file"], "./examples/thermostat.c");
        source.lines().nth(access["source"]["line"].as_u64().unwrap() as usize - 1).unwrap().trim()
    };
    let lines: BTreeSet<_> = accesses(&result).iter().map(line).collect();
    assert!(lines.contains("sum += history[i];") && lines.contains("heater = 0;"), "{lines:?}");
}

/// The DWARF of this file is compressed, too.
#[test]
fn a_discarded_function_lends_no_lines_to_code_at_address_zero() {
    let graph = holding(&fixture("discarded.elf")).run("graph p.elf --format json").json();
    let functions = graph["functions"].as_array().unwrap();
    let edges = functions.iter().flat_map(|function| function["edges"].as_array().unwrap());
    let lines = |edge: &Value| {
        let place = |index: &Value| Some(&graph["places"][index.as_u64()? as usize]);
        let chain = std::iter::successors(place(&edge["place"]), |at| place(&at["inlined_at"]));
        chain.map(|at| at["line"].as_u64().unwrap()).collect::<Vec<_>>()
    };
    let found: BTreeSet<_> =
        edges.filter(|edge| edge.get("address").is_some()).map(lines).collect();
    assert_eq!(found, [vec![7, 15], vec![16], vec![19], vec![20], vec![21], vec![22]].into());
}

#[test]
fn a_position_independent_file_moves_to_its_load_address() {
    let folder = holding(&fixture("dynamic.elf"));
    let addresses = |result: &Value, base: u64| -> Vec<_> {
        accesses(result).iter().map(|access| access["address"].as_u64().unwrap() - base).collect()
    };
    let (low, high) = (folder.analyze("p.elf"), folder.analyze("p.elf --load-address 0x550000"));
    assert_eq!(addresses(&low, 0), addresses(&high, 0x55_0000));
    assert!(accesses(&high).iter().any(|access| access["function"] == "by_name"));
    assert_mentions(&high["assumptions"].to_string(), &["0x550000", "not in the input"]);
    folder.run("analyze p.elf --load-address 0xfffffffffffff000").assert_refused(&["not fit"]);
    let fixed = holding(&fixture("arm.elf")).run("analyze p.elf --load-address 0x1000");
    fixed.assert_refused(&["p.elf", "fixed addresses"]);
}

#[test]
fn other_kinds_of_elf_file_are_named() {
    for (name, field, value, phrase) in [
        ("arm.elf", E_TYPE, 1, "link it first"),
        ("arm.elf", E_TYPE, 4, "core dump"),
        ("arm.elf", E_MACHINE, 8, "MIPS"),
        ("arm.elf", E_MACHINE, 62, "x32"),
        ("arm.elf", E_MACHINE, 20, "little-endian PowerPC"),
        ("x86_64.elf", E_MACHINE, 250, "machine 250"),
    ] {
        let mut bytes = fixture(name);
        bytes[field] = value;
        holding(&bytes).run("analyze p.elf").assert_refused(&["p.elf", phrase]);
    }
}

#[test]
fn a_truncated_file_is_refused() {
    let bytes = fixture("thermostat.elf");
    for length in 4..bytes.len() {
        let error = Loader::new().load_bytes([("p.elf", &bytes[..length])]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Malformed, "{length} bytes: {error}");
        assert_mentions(&error.to_string(), &["p.elf", "truncated"]);
    }
}

#[test]
fn a_damaged_string_table_is_named() {
    use object::{Object, ObjectSection};
    const E_SHSTRNDX: usize = 50;
    let whole = fixture("arm.elf");
    let mut bytes = whole.clone();
    bytes[E_SHSTRNDX..][..2].fill(0);
    holding(&bytes).run("analyze p.elf").assert_refused(&["p.elf", "names of its sections"]);

    let file = object::File::parse(&*whole).unwrap();
    let (offset, size) = file.section_by_name(".strtab").unwrap().file_range().unwrap();
    let mut bytes = whole.clone();
    bytes[offset as usize..][..size as usize].fill(0);
    holding(&bytes).run("analyze p.elf").assert_refused(&["p.elf", "names of its symbols"]);
}

#[test]
fn damaged_debug_information_costs_only_the_places() {
    use object::{Object, ObjectSection};
    let whole = fixture("thermostat.elf");
    let ids = |bytes: &[u8]| -> Vec<_> {
        let result = holding(bytes).analyze("p.elf");
        accesses(&result).iter().map(|a| (a["id"].clone(), a["class"].clone())).collect()
    };
    let file = object::File::parse(&*whole).unwrap();
    for name in [".debug_line", ".debug_info", ".debug_abbrev"] {
        let (offset, size) = file.section_by_name(name).unwrap().file_range().unwrap();
        let mut bytes = whole.clone();
        bytes[offset as usize..][size as usize / 2..size as usize].fill(0xff);
        assert_eq!(ids(&bytes), ids(&whole), "{name}");
    }
}

#[test]
fn damage_anywhere_gives_a_program_or_an_error_with_the_file_name() {
    let mut rng = fastrand::Rng::with_seed(4);
    let (mut loaded, mut refused) = (0, 0);
    for name in IDIOMS.iter().chain(&["thermostat", "dynamic", "discarded"]) {
        let whole = fixture(&format!("{name}.elf"));
        // Most of the rest is padding.
        let used: Vec<_> = (0..whole.len() - 8).filter(|&at| whole[at] != 0).collect();
        for _ in 0..200 {
            let mut bytes = whole.clone();
            for _ in 0..3 {
                let at = used[rng.usize(..used.len())];
                match rng.u8(..3) {
                    0 => bytes[at..at + rng.usize(1..=8)].fill(0xff),
                    1 => bytes[at + rng.usize(..4)] ^= 1 << rng.u8(..8),
                    _ => bytes[at] = rng.u8(..),
                }
            }
            match Loader::new().load_bytes([("p.elf", bytes)]) {
                Ok(_) => loaded += 1,
                Err(error) => {
                    assert_mentions(&error.to_string(), &["p.elf"]);
                    refused += 1;
                }
            }
        }
    }
    assert!(loaded > 100 && refused > 100, "{loaded} loaded, {refused} refused");
}
