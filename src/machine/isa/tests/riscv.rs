use super::qemu::{self, State, Target, number};
use super::{PC, decode, numbered, register, take};
use crate::machine::isa::ir::{Form, Instruction, Reg, Transfer};
use crate::machine::isa::{Machine, ZcdSpace};

const RV32: Machine = Machine::riscv(32, ZcdSpace::PushPop);
const RV64: Machine = Machine::riscv(64, ZcdSpace::Doubles);

fn word(machine: Machine, word: u32) -> Option<Instruction> {
    decode(machine, &word.to_le_bytes())
}

#[test]
fn jumps_have_their_target_form_and_link() {
    for (text, code, target, form, link) in [
        ("j .-4", 0xffdf_f06f, PC - 4, Form::Plain, None),
        ("jal .+2048", 0x0010_00ef, PC + 2048, Form::Linking, Some((1, PC + 4))),
        ("jal t0, .+8", 0x0080_02ef, PC + 8, Form::Linking, Some((5, PC + 4))),
        ("jalr -4(ra)", 0xffc0_80e7, 0xfc, Form::Linking, Some((1, PC + 4))),
        ("ret", 0x0000_8067, 0x100, Form::Returning, None),
        ("c.j .-2", 0xbffd, PC - 2, Form::Plain, None),
        ("c.jal .+4", 0x2011, PC + 4, Form::Linking, Some((1, PC + 2))),
        ("c.jalr ra", 0x9082, 0x100, Form::Linking, Some((1, PC + 2))),
        ("c.jr ra", 0x8082, 0x100, Form::Returning, None),
        ("c.jr t0", 0x8282, 0x500, Form::Returning, None),
        ("c.jr a5", 0x8782, 0xf00, Form::Plain, None),
    ] {
        let mut state = numbered(RV32);
        assert_eq!(take(&mut state, &word(RV32, code).unwrap()), (Some(target), form), "{text}");
        let (reg, value) = link.unwrap_or((1, 0x100));
        assert_eq!(register(&state, reg), Some(value), "{text}");
    }
    assert_eq!(word(RV64, 0x2511).unwrap().transfer, Transfer::Next, "c.addiw, not c.jal");
}

#[test]
fn signed_and_unsigned_branches_are_decided() {
    let (bltu, blt) = (word(RV32, 0x00b5_6463).unwrap(), word(RV32, 0x00b5_4463).unwrap());
    let mut state = numbered(RV32);
    state.set(Reg(11), 0x8000_0000);
    assert_eq!(take(&mut state, &bltu), (Some(PC + 8), Form::Plain));
    assert_eq!(state.holds(bltu.condition), Some(true));
    state.run(&blt.ops);
    assert_eq!(state.holds(blt.condition), Some(false));
}

#[test]
fn popretz_undoes_push() {
    let mut state = numbered(RV32);
    // cm.push {ra, s0-s2}, -32
    state.run(&word(RV32, 0xb876).unwrap().ops);
    assert_eq!(register(&state, 2), Some(0x200 - 32));
    let slots = [-16, -12, -8, -4].map(|offset| state.load(0x200.into(), offset, 4));
    assert_eq!(slots, [0x100, 0x800, 0x900, 0x1200].map(Some));

    // cm.mvsa01 s0, s2
    state.run(&word(RV32, 0xac2a).unwrap().ops);
    assert_eq!([8, 18].map(|n| register(&state, n)), [0xa00, 0xb00].map(Some));
    state.set(Reg(1), 0);
    // cm.popretz {ra, s0-s2}, 32
    assert_eq!(take(&mut state, &word(RV32, 0xbc76).unwrap()), (Some(0x100), Form::Returning));
    assert_eq!([2, 8, 10, 18].map(|n| register(&state, n)), [0x200, 0x800, 0, 0x1200].map(Some));
    assert_eq!(word(RV64, 0xbc76).unwrap().transfer, Transfer::Next, "c.fsdsp without Zcmp");
}

#[test]
fn compressed_doubles_are_not_guessed() {
    let unknown = Machine::riscv(32, ZcdSpace::Unknown);
    // c.fld, c.fsd, c.fldsp, and c.fsdsp or cm.popret
    for code in [0x2000, 0xa000, 0x2002, 0xbe42] {
        assert!(word(unknown, code).is_none() && word(RV64, code).is_some(), "{code:#x}");
    }
}

#[test]
fn zcb_and_zicond_compute() {
    for (text, code, expected) in [
        ("c.lbu a0, 1(a1)", 0x81c8, 0x82),
        ("c.lhu a0, 2(a1)", 0x85a8, 0x8483),
        ("c.lh a0, 2(a1)", 0x85e8, 0xffff_8483),
        ("c.zext.b a0", 0x9d61, 0x80),
        ("c.sext.b a0", 0x9d65, 0xffff_ff80),
        ("c.zext.h a0", 0x9d69, 0x9080),
        ("c.sext.h a0", 0x9d6d, 0xffff_9080),
        ("c.not a0", 0x9d75, 0xfffe_6f7f),
        ("c.mul a0, a1", 0x9d4d, 0x1_9080 * 0xb00),
        ("czero.eqz a0, a2, a1", 0x0eb6_5533, 0xc00),
        ("czero.nez a0, a2, a1", 0x0eb6_7533, 0),
    ] {
        let (mut state, instruction) = (numbered(RV32), word(RV32, code).unwrap());
        state.set(Reg(10), 0x1_9080);
        state.store(Some(0x8483_8281), Reg(11).into(), 0, 4);
        state.run(&instruction.ops);
        let holds = state.holds(instruction.condition).unwrap();
        state.run(if holds { &instruction.then } else { &instruction.otherwise });
        assert_eq!(register(&state, 10), Some(expected), "{text}");
    }
}

#[test]
fn traps_and_invalid_words() {
    for code in [0x0000_0073, 0x0010_0073, 0x9002] {
        assert_eq!(word(RV32, code).unwrap().transfer, Transfer::System);
    }
    assert_eq!(word(RV32, 0xc000_1073).unwrap().transfer, Transfer::Trap);
    // Ones, cm.jt, ld to an odd pair, a shift by 32, and a custom opcode.
    for code in [u32::MAX, 0xa006, 0x0005_b583, 0x0205_1513, 0x0000_000b] {
        assert!(word(RV32, code).is_none(), "{code:#x}");
    }
    assert!(decode(RV32, &[0x67, 0x80, 0x00]).is_none());
}

pub(super) const MARKER: &str = " pc ";

pub(super) fn parse(text: &str) -> State {
    let values = text.split('/').skip(1).map(|field| number(field, " "));
    let registers = (0..32).map(Reg).zip(values).skip(1).collect();
    State { pc: number(text, " pc "), registers, flags: Vec::new() }
}

#[test]
#[ignore = "needs QEMU and cross compilers"]
fn agrees_with_qemu() {
    for (bits, abi) in [(32, "ilp32d"), (64, "lp64d")] {
        let options = format!("-march=rv{bits}imafdc -mabi={abi}");
        qemu::check(&Target {
            machine: Machine::riscv(bits, ZcdSpace::Doubles),
            compiler: &format!("riscv64-unknown-elf-gcc {options} -msave-restore"),
            assembly: "riscv.S",
            qemu: &format!("qemu-riscv{bits} -cpu rv{bits},v=true,vext_spec=v1.0"),
        });
    }
}
