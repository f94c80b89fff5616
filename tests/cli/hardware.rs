//! `--cpu`, `--cache-config`, and the options for machine code with other inputs.

use crate::support::{Folder, assert_mentions, sample};

fn geometry(folder: &Folder, options: &str) -> [u64; 3] {
    let result = folder.analyze(&format!("g.json {options}"));
    ["sets", "ways", "line"].map(|key| result["cache"][key].as_u64().unwrap())
}

fn with_config(body: &str) -> Folder {
    let folder = Folder::with_graph(&sample());
    folder.write("c", format!("<cache-config>\n{body}</cache-config>"));
    folder
}

#[test]
fn a_core_is_known_by_name() {
    let folder = Folder::with_graph(&sample());
    assert_eq!(geometry(&folder, "--cpu MPC603e"), [128, 4, 32]);
    assert_eq!(geometry(&folder, "--cpu mpc801"), [64, 2, 16]);
    folder.run("analyze g.json --cpu z80").assert_refused(&["mpc603e", "noel-v", "--cache"]);
    for other in ["--ways 2", "--cache 1K,2,16", "--cache-config c"] {
        let run = folder.run(&format!("analyze g.json --cpu noel-v {other}"));
        run.assert_refused(&["--cpu", "cannot be used with"]);
    }
}

#[test]
fn a_cache_file_gives_exponents_and_has_defaults() {
    let read = |body| geometry(&with_config(body), "--cache-config c");
    let full = "<dcache><replace>FIFO</replace></dcache><icache><block_bits> 5 </block_bits>
        <way_bits>2</way_bits><row_bits>3</row_bits><miss_penalty>9</miss_penalty></icache>";
    assert_eq!(read(full), [8, 4, 32]);
    assert_eq!(read("<icache><replace>RANDOM</replace></icache>"), [4096, 1, 16]);
    assert_eq!(read("<icache><row_bits>1</row_bits></icache><dcache ref='NULL'/>"), [2, 1, 16]);
    let unified = with_config("<icache ref='u'/><dcache id='u'><way_bits>1</way_bits></dcache>");
    let run = unified.run("analyze g.json --cache-config c --format json");
    assert_mentions(&run.stdout, &[r#""ways": 2"#]);
    assert_mentions(&run.stderr, &["warning", "unified"]);
}

#[test]
fn a_cache_file_may_have_old_keys_or_one_unified_cache() {
    let old = with_config("<icache><set_bits>1</set_bits><line_bits>5</line_bits></icache>");
    assert_eq!(geometry(&old, "--cache-config c"), [32, 2, 16]);
    let named = "<icache ref='a'/><cache id='b'/><cache id='a'><row_bits>3</row_bits></cache>";
    assert_eq!(geometry(&with_config(named), "--cache-config c"), [8, 1, 16]);
    let unified = with_config("<cache><way_bits>1</way_bits></cache>");
    let run = unified.run("analyze g.json --cache-config c --format json");
    assert_mentions(&run.stdout, &[r#""ways": 2"#]);
    assert_mentions(&run.stderr, &["warning", "unified"]);
}

#[test]
fn a_core_of_another_instruction_set_gets_a_warning() {
    let folder = Folder::with_copies(&["tests/cli/elf/riscv.elf"]);
    let run = |arguments| folder.run(&format!("{arguments} riscv.elf --format json"));
    let warning = "mpc801 is a PowerPC core, but the executable is for RISC-V";
    let (other, graph) = (run("analyze --cpu mpc801"), run("graph --cpu mpc801"));
    assert!([other.stderr, other.stdout, graph.stderr].iter().all(|text| text.contains(warning)));
    assert!(!graph.stdout.contains(warning));
    assert!(!run("analyze --cpu noel-v").stderr.contains("--cpu"));
}

#[test]
fn a_wrong_cache_file_is_refused_with_the_cause() {
    for (keys, phrase) in [
        ("<way_bits>1</way_bits><replace>FIFO</replace>", "policy FIFO cannot be analysed"),
        ("<way_bit>1</way_bit>", "did you mean `way_bits`"),
        ("<block_bits>32</block_bits>", "exponent"),
        ("<row_bits>1</row_bits><row_bits>2</row_bits>", "twice"),
        ("<way_bits>1</way_bits><set_bits>2</set_bits>", "two names of one key"),
    ] {
        let folder = with_config(&format!("<icache>{keys}</icache>"));
        folder.run("analyze g.json --cache-config c").assert_refused(&["c:2:", phrase]);
    }
    for (body, phrase) in [
        ("<dcache/>", "no <icache>"),
        ("<cache/><cache/>", "several unified caches"),
        ("<icache ref='NULL'/>", "no <icache>"),
        ("<icache ways='4'/>", "unknown attribute `ways`"),
        ("<icache>16K</icache>", "text outside its keys"),
        ("<icache ref='u'><way_bits>1</way_bits></icache><dcache id='u'/>", "keys of its own"),
        ("<icache ref='u'/><dcache id='u'><next id='u'/></dcache>", "several caches"),
        ("<icache ref='u'/><dcache><write id='u'/></dcache>", "no cache has the id"),
    ] {
        with_config(body).run("analyze g.json --cache-config c").assert_refused(&[phrase]);
    }
    let run = with_config("<icache/>").run("analyze g.json --cache-config c -o c");
    run.assert_refused(&["overwrite an input"]);
}

#[test]
fn options_for_machine_code_are_refused_with_a_graph() {
    let folder = Folder::with_graph(&sample());
    folder.write("loops", "loop 0x40 10;").write("calls", "\nnocall \"work\";");
    assert_eq!(folder.analyze("g.json --facts loops"), folder.analyze("g.json"));
    let run = folder.run("analyze g.json --facts loops --facts calls");
    run.assert_refused(&["calls:2:", "ELF executables"]);
    folder.run("analyze g.json --load-address 0x1000").assert_refused(&["load address"]);
}
