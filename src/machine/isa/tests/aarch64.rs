use super::flags::Flags;
use super::qemu::{self, State, Target, number};
use super::{PC, decode, numbered, register, take};
use crate::machine::isa::Machine::AArch64;
use crate::machine::isa::ir::{Form, Instruction, Reg, Transfer};

const LR: u8 = 30;

fn word(word: u32) -> Option<Instruction> {
    decode(AArch64, &word.to_le_bytes())
}

#[test]
fn jumps_have_their_target_form_and_link() {
    for (text, code, target, form, holds) in [
        ("b .-4", 0x17ff_ffff, PC - 4, Form::Plain, Some(true)),
        ("bl .+8", 0x9400_0002, PC + 8, Form::Linking, Some(true)),
        ("b.lt .-4", 0x54ff_ffeb, PC - 4, Form::Plain, None),
        ("cbz w0, .+8", 0x3400_0040, PC + 8, Form::Plain, Some(true)),
        ("cbz x1, .+8", 0xb400_0041, PC + 8, Form::Plain, Some(false)),
        ("tbnz w1, 8, .-4", 0x3747_ffe1, PC - 4, Form::Plain, Some(true)),
        ("tbnz x1, 40, .-4", 0xb747_ffe1, PC - 4, Form::Plain, Some(false)),
        ("br x3", 0xd61f_0060, 0x300, Form::Plain, Some(true)),
        ("braa x3, x4", 0xd71f_0864, 0x300, Form::Plain, Some(true)),
        ("blr x30", 0xd63f_03c0, 0x1e00, Form::Linking, Some(true)),
        ("blraaz x3", 0xd63f_087f, 0x300, Form::Linking, Some(true)),
        ("ret", 0xd65f_03c0, 0x1e00, Form::Returning, Some(true)),
        ("retaa", 0xd65f_0bff, 0x1e00, Form::Returning, Some(true)),
    ] {
        let (mut state, instruction) = (numbered(AArch64), word(code).unwrap());
        assert_eq!(take(&mut state, &instruction), (Some(target), form), "{text}");
        assert_eq!(state.holds(instruction.condition), holds, "{text}");
        let link = if form == Form::Linking { PC + 4 } else { 0x1e00 };
        assert_eq!(register(&state, LR), Some(link), "{text}");
    }
}

#[test]
fn pointer_authentication_keeps_the_pointer() {
    // paciasp, autiasp, xpaclri, and pacia x30, x1
    for code in [0xd503_233f, 0xd503_23bf, 0xd503_20ff, 0xdac1_003e] {
        let mut state = numbered(AArch64);
        state.run(&word(code).unwrap().ops);
        assert_eq!(register(&state, LR), Some(0x1e00), "{code:#x}");
    }
}

#[test]
fn a_pair_can_load_its_own_base() {
    let mut state = numbered(AArch64);
    state.store(Some(7), 0x300.into(), 0, 8);
    state.store(Some(9), 0x300.into(), 8, 8);
    // ldp x3, x4, [x3]
    state.run(&word(0xa940_1063).unwrap().ops);
    assert_eq!([3, 4].map(|n| register(&state, n)), [Some(7), Some(9)]);
}

#[test]
fn traps_and_invalid_words() {
    // svc 0 and hlt 0xf000, then udf 0 and brk 1000.
    for code in [0xd400_0001, 0xd45e_0000] {
        assert_eq!(word(code).unwrap().transfer, Transfer::System);
    }
    for code in [0, 0xd420_7d00] {
        assert_eq!(word(code).unwrap().transfer, Transfer::Trap);
    }
    // Ones, a reserved class, a mask of all ones, and a W register shifted by 32.
    for code in [u32::MAX, 0x0200_0000, 0x9240_fc00, 0x0b00_8000] {
        assert!(word(code).is_none(), "{code:#x}");
    }
    assert!(decode(AArch64, &[0xc0, 0x03, 0x5f]).is_none());
}

#[test]
fn firmware_returns_more_registers_than_a_system_call() {
    // svc 0, hvc 0 and smc 0
    for (code, x17) in [(0xd400_0001, Some(0x1100)), (0xd400_0002, None), (0xd400_0003, None)] {
        let mut state = numbered(AArch64);
        state.run(&word(code).unwrap().ops);
        assert_eq!([17, 18].map(|n| register(&state, n)), [x17, Some(0x1200)], "{code:#x}");
    }
}

pub(super) const MARKER: &str = " PC=";

pub(super) fn parse(text: &str) -> State {
    let names = (0..31).map(|n| format!("X{n:02}=")).chain(["SP=".to_owned()]);
    State {
        pc: number(text, "PC="),
        registers: (0..).map(Reg).zip(names.map(|name| number(text, &name))).collect(),
        flags: vec![(Reg(32), Flags::from_nzcv(number(text, "PSTATE=") >> 28))],
    }
}

#[test]
#[ignore = "needs QEMU and cross compilers"]
fn agrees_with_qemu() {
    qemu::check(&Target {
        machine: AArch64,
        compiler: "aarch64-linux-gnu-gcc",
        assembly: "aarch64.S",
        qemu: "qemu-aarch64 -cpu max",
    });
}
