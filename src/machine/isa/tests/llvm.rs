//! Holds the decoders against LLVM's disassembler, on seeded random encodings.
//!
//! Whatever LLVM lists must be decoded, with the same length. It must jump exactly if its mnemonic
//! is that of a jump, and write at least the registers that its text shows as results.

use std::fmt::Write;
use std::process::Command;

use crate::machine::isa::ir::{Op, Transfer};
use crate::machine::isa::{Machine, ZcdSpace};

const DRAWS: usize = 100_000;

/// What the text of an instruction says about it.
struct Expected {
    jumps: bool,
    results: Vec<u8>,
}

struct Target<'a> {
    machine: Machine,
    /// Options of `llvm-mc`.
    options: &'a [&'a str],
    /// Turns a random word into the bytes to try.
    shape: fn(u32) -> [u8; 4],
    /// Reads a mnemonic and its operands. None for an instruction that is left out.
    read: fn(&str, &[&str]) -> Option<Expected>,
}

/// Each instruction's text and bytes.
fn listing(target: &Target) -> Vec<(String, Vec<u8>)> {
    let (mut random, mut input) = (fastrand::Rng::with_seed(1), String::new());
    for _ in 0..DRAWS {
        // Many instructions need a field of zeros.
        let word = random.u32(..) & !(random.u32(..32) << random.u32(..28));
        let [a, b, c, d] = (target.shape)(word);
        writeln!(input, "[{a} {b} {c} {d}]").unwrap();
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, input).unwrap();
    let mut llvm = Command::new("llvm-mc-22");
    llvm.args(["--disassemble", "--show-encoding"]).args(target.options).arg(file.path());
    let output = String::from_utf8(llvm.output().expect("llvm-mc-22").stdout).unwrap();
    let parse = |line: &str| {
        let (text, bytes) = line.split_once("encoding: [")?;
        let byte = |text: &str| u8::from_str_radix(text.strip_prefix("0x")?, 16).ok();
        let bytes = bytes.trim_end_matches(']').split(',').map(byte).collect::<Option<_>>()?;
        Some((text.trim_end_matches([' ', '#', '@', '/']).trim().to_owned(), bytes))
    };
    output.lines().filter_map(parse).collect()
}

fn check(target: &Target) {
    let mut isa = target.machine.isa();
    let pc = (0x1000 | isa.convention().mode_bits).into();
    let (mut faults, mut judged) = (Vec::new(), 0);
    for (text, bytes) in listing(target) {
        let (mnemonic, operands) = text.split_once('\t').unwrap_or((&text, ""));
        let operands: Vec<_> = operands.split(", ").collect();
        let Some(Expected { jumps, results }) = (target.read)(mnemonic, &operands) else {
            continue;
        };
        judged += 1;
        let agrees = isa.decode(pc, &bytes).is_some_and(|own| {
            let ops = || own.ops.iter().chain(&own.then).chain(&own.otherwise);
            let is_written = |&number: &u8| ops().any(|op| result(op) == Some(number));
            usize::from(own.size) == bytes.len()
                && matches!(own.transfer, Transfer::Jump { .. }) == jumps
                && results.iter().all(is_written)
        });
        if !agrees {
            faults.push(format!("{bytes:02x?} {text}"));
        }
    }
    assert!(judged > DRAWS / 20, "LLVM listed only {judged} instructions");
    assert!(
        faults.is_empty(),
        "{} of {judged}:\n{}",
        faults.len(),
        faults[..faults.len().min(30)].join("\n")
    );
}

fn result(op: &Op) -> Option<u8> {
    match *op {
        Op::Move { to, .. }
        | Op::Binary { to, .. }
        | Op::Load { to, .. }
        | Op::Holds { to, .. }
        | Op::Clobber(to) => Some(to.0),
        _ => None,
    }
}

/// The number in a name such as `x12`.
fn numbered(name: &str, prefix: char) -> Option<u8> {
    name.strip_prefix(prefix)?.parse().ok()
}

fn starts_with_any(mnemonic: &str, starts: &str) -> bool {
    starts.split(' ').any(|start| mnemonic.starts_with(start))
}

fn read_riscv(mnemonic: &str, operands: &[&str]) -> Option<Expected> {
    let mnemonic = mnemonic.trim_start_matches("c.");
    let is_reserved = mnemonic == "cm.mvsa01" && operands[0] == operands[1]
        || mnemonic == "aes64ks1i" && operands[2].parse::<u8>().ok()? > 10;
    let is_branch = starts_with_any(mnemonic, "beq bne blt bge ble bgt jr");
    let returns = mnemonic.ends_with("ret") || mnemonic == "cm.popretz";
    let only_reads = is_branch
        || matches!(mnemonic.split('.').next()?, "sb" | "sh" | "sw" | "sd" | "swsp" | "sdsp")
        || starts_with_any(mnemonic, "hsv hfence hinval sfence sinval sspush sspopchk cm.mva01s")
        || mnemonic == "jalr" && operands.len() == 1;
    let first = numbered(operands[0], 'x').filter(|&number| number != 0 && !only_reads);
    let jumps = is_branch || returns || mnemonic.starts_with('j');
    (!is_reserved).then(|| Expected { jumps, results: first.into_iter().collect() })
}

#[test]
#[ignore = "needs LLVM"]
fn risc_v_agrees_with_llvm() {
    const INTEGER: &str = "m,a,b,h,zbc,zicond,zcb,svinval,zicbom,zicboz,zawrs,zacas,zabha,zalasr,\
        zk,zks,zimop,zcmop,experimental-zicfiss";
    const FLOAT: &str = "c,q,zfa,zfh,v,zvfh,zvbb,zvkng,zvksc,zvfbfwma";
    for (bits, has_zfinx, more) in [
        (32, false, FLOAT),
        (64, false, FLOAT),
        (32, true, "zcmp,zdinx,zhinx,zclsd"),
        (64, true, "zcmp,zdinx,zhinx"),
    ] {
        let zcd_space = if has_zfinx { ZcdSpace::PushPop } else { ZcdSpace::Doubles };
        let features = format!("--mattr=+{INTEGER},{more}").replace(',', ",+");
        check(&Target {
            machine: Machine::RiscV {
                bits,
                zcd_space,
                has_zfinx,
                has_zclsd: more.contains("zclsd"),
            },
            options: &[&format!("--triple=riscv{bits}"), &features, "-M", "numeric"],
            // Fences are too few to be drawn by chance.
            shape: |word| if word % 31 == 0 { word & !0x7fff | 0x73 } else { word }.to_le_bytes(),
            read: read_riscv,
        });
    }
}

/// Vector and custom instructions. Those that name the stack pointer or the program counter as
/// data are unpredictable.
fn read_thumb(mnemonic: &str, operands: &[&str]) -> Option<Expected> {
    let core = |name: &str| {
        let name = name.trim_matches(['[', ']', '!']);
        numbered(name, 'r').or((name == "lr").then_some(14))
    };
    let is_unpredictable = operands.iter().any(|&it| it == "sp" || it.contains("pc"));
    if is_unpredictable || !starts_with_any(mnemonic, "v cx") {
        return None;
    }
    let base = operands.iter().position(|operand| operand.starts_with('['));
    let results = match base {
        Some(at) => {
            let is_post_indexed = operands[at].ends_with(']') && at + 1 < operands.len();
            let moves = is_post_indexed || operands.last()?.ends_with('!');
            &operands[at..at + usize::from(moves)]
        }
        None if starts_with_any(mnemonic, "cx1d cx2d cx3d") => &operands[1..3],
        None if starts_with_any(mnemonic, "cx vshlc vidup vddup viwdup vdwdup") => &operands[1..2],
        None if starts_with_any(mnemonic, "vldm vstm vlldm vlstm") => {
            &operands[..usize::from(operands[0].ends_with('!'))]
        }
        None => &operands[..operands.iter().take_while(|name| core(name).is_some()).count()],
    };
    Some(Expected { jumps: false, results: results.iter().filter_map(|name| core(name)).collect() })
}

#[test]
#[ignore = "needs LLVM"]
fn armv8_1_m_agrees_with_llvm() {
    check(&Target {
        machine: Machine::Arm { big_endian_code: false },
        options: &["--triple=thumbv8.1m.main", "--mattr=+mve.fp,+fp64,+cdecp0,+cdecp7"],
        // The space of the coprocessors, most often that of the last two.
        shape: |word| {
            let vector = if word % 7 < 5 { 0x0e00 } else { 0 };
            (word | 0xec00_0000 | vector).rotate_left(16).to_le_bytes()
        },
        read: read_thumb,
    });
}

fn read_aarch64(mnemonic: &str, operands: &[&str]) -> Option<Expected> {
    // Debug state, and proposals that no core has.
    if starts_with_any(mnemonic, "dcps drps setgo tchange tenter texit") {
        return None;
    }
    let jumps = matches!(mnemonic, "b" | "bl" | "br")
        || starts_with_any(mnemonic, "b. bc. bra blr ret eret cb tbz tbnz");
    // The first operand of these is a source. Authentication is described as changing nothing.
    let only_reads = jumps
        || starts_with_any(
            mnemonic,
            "st ld cmp cmn ccm tst cterm rmif set swp rcw gcs pac aut xpac wf",
        );
    let is_atomic = starts_with_any(mnemonic, "ldadd ldclr ldeor ldset ldsm ldum swp");
    let result = operands[usize::from(is_atomic)];
    let first = numbered(result, 'x').or(numbered(result, 'w'));
    let is_load =
        is_atomic || starts_with_any(mnemonic, "ldr ldp ldur ldnp ldiapp ldap ldtp ldx ldax");
    Some(Expected {
        jumps,
        results: first.filter(|_| is_load || !only_reads).into_iter().collect(),
    })
}

#[test]
#[ignore = "needs LLVM"]
fn aarch64_agrees_with_llvm() {
    check(&Target {
        machine: Machine::AArch64,
        options: &["--triple=aarch64", "--mattr=+all"],
        shape: u32::to_le_bytes,
        read: read_aarch64,
    });
}
