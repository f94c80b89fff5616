use super::flags::Flags;
use super::qemu::{self, State, Target, number, numbers};
use super::{PC, decode, numbered, register, take};
use crate::machine::isa::Machine::Sparc;
use crate::machine::isa::ir::{Condition, DelaySlot, Form, Instruction, Reg, Relation, Transfer};

const O7: u8 = 15;
const Y: Reg = Reg(50);
const ICC: Reg = Reg(48);

const NOP: u32 = 0x0100_0000;
const CALL: u32 = 0x4000_0010;
const RESTORE: u32 = 0x81e8_0000;
const CLEAR_G1: u32 = 0x8210_0000;

fn words(words: &[u32]) -> Option<Instruction> {
    decode(Sparc, &words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>())
}

#[test]
fn jumps_have_their_target_form_and_link() {
    for (text, code, target, form, o7) in [
        ("call .+64", [CALL, NOP], PC + 64, Form::Linking, PC),
        ("call .+64; restore", [CALL, RESTORE], PC + 64, Form::Linking, 0x1f00),
        ("call %g1; clr %g1", [0x9fc0_4000, CLEAR_G1], 0x100, Form::Linking, PC),
        ("jmp %g1; clr %g1", [0x81c0_4000, CLEAR_G1], 0x100, Form::Plain, 0xf00),
        ("retl", [0x81c3_e008, NOP], 0xf08, Form::Returning, 0xf00),
        ("jmp %i7+12; restore", [0x81c7_e00c, RESTORE], 0x1f0c, Form::Returning, 0x1f00),
        ("return %i7+8", [0x81cf_e008, NOP], 0x1f08, Form::Returning, 0x1f00),
        ("jmp %l1; rett %l2", [0x81c4_4000, 0x81cc_8000], 0x1100, Form::Resuming, 0x1f00),
    ] {
        let (mut state, instruction) = (numbered(Sparc), words(&code).unwrap());
        assert_eq!(take(&mut state, &instruction), (Some(target), form), "{text}");
        assert_eq!(register(&state, O7), Some(o7), "{text}");
        assert_eq!(instruction.delay_slot, Some(DelaySlot::Executed), "{text}");
        assert_eq!((instruction.size, instruction.next.pointer), (4, PC + 8), "{text}");
    }
    assert_eq!(words(&[CALL, NOP, 12]).unwrap().next.pointer, PC + 12, "returns a structure");
}

#[test]
fn the_annul_bit_decides_where_the_slot_runs() {
    for (text, branch, slot, runs) in [
        ("bne", 0x1280_0004, DelaySlot::Executed, (true, true)),
        ("bne,a", 0x3280_0004, DelaySlot::Annulled, (true, false)),
        ("ba", 0x1080_0004, DelaySlot::Executed, (true, false)),
        ("ba,a", 0x3080_0004, DelaySlot::Annulled, (false, false)),
        ("bn,a", 0x2080_0004, DelaySlot::Annulled, (false, false)),
    ] {
        let instruction = words(&[branch, CLEAR_G1]).unwrap();
        assert_eq!(instruction.delay_slot, Some(slot), "{text}");
        assert_eq!(
            (!instruction.then.is_empty(), !instruction.otherwise.is_empty()),
            runs,
            "{text}"
        );
        assert_eq!(instruction.condition == Condition::Always, !text.starts_with("bne"), "{text}");
        assert_eq!(instruction.transfer == Transfer::Next, text == "bn,a", "{text}");
    }
}

#[test]
fn restore_undoes_save() {
    let mut state = numbered(Sparc);
    // save %sp, -96, %sp
    state.run(&words(&[0x9de3_bfa0]).unwrap().ops);
    assert_eq!([14, 16, 30].map(|n| register(&state, n)), [Some(0xe00 - 96), None, Some(0xe00)]);
    state.run(&words(&[RESTORE]).unwrap().ops);
    assert!((1..32).all(|n| register(&state, n) == Some(0x100 * u64::from(n))));
}

#[test]
fn traps_and_invalid_words() {
    assert_eq!(words(&[0x91d0_2010]).unwrap().transfer, Transfer::System);
    assert_eq!(words(&[0x83d0_2002]).unwrap().transfer, Transfer::Next, "te");
    assert_eq!(words(&[0]).unwrap().transfer, Transfer::Trap);
    // No slot, a jump in the slot, an invalid slot, and an invalid word.
    for code in [&[CALL][..], &[CALL, CALL], &[CALL, u32::MAX], &[u32::MAX]] {
        assert!(words(code).is_none(), "{code:x?}");
    }
}

#[test]
fn a_conditional_system_call_is_one_and_none_hides_in_a_slot() {
    // tne 0x10
    let call = words(&[0x93d0_2010]).unwrap();
    assert_eq!(call.transfer, Transfer::System);
    assert_eq!(call.condition, Condition::Flags(ICC, Relation::NotEqual));
    assert_eq!(words(&[0x81d0_2010]).unwrap().transfer, Transfer::Next, "tn 0x10");
    assert!(words(&[0x81c3_e008, 0x91d0_2010]).is_none(), "retl; ta 0x10");
}

#[test]
fn done_and_retry_go_anywhere() {
    for code in [0x81f0_0000, 0x83f0_0000] {
        let instruction = words(&[code]).unwrap();
        assert_eq!(take(&mut numbered(Sparc), &instruction), (None, Form::Resuming));
        assert_eq!(instruction.delay_slot, None);
    }
}

#[test]
fn rare_writes_of_integer_registers() {
    for (text, code, number, keeps) in [
        ("pdistn %f0, %f2, %g3", 0x87b0_07e2, 3, false),
        ("fpcmple8 %f0, %f2, %g3", 0x87b0_0682, 3, false),
        ("subxc %g2, %g6, %g4", 0x89b0_8826, 4, false),
        ("crc32c %f0, %f2, %f4", 0x89b0_28e2, 4, true),
        ("wrpr %g1, %cwp", 0x9390_4000, 16, false),
        ("wrpr %g1, %gl", 0xa190_4000, 1, false),
        ("wrpr %g1, %pil", 0x9190_4000, 16, true),
    ] {
        let mut state = numbered(Sparc);
        state.run(&words(&[code]).expect(text).ops);
        assert_eq!(register(&state, number).is_some(), keeps, "{text}");
    }
    assert!(words(&[0x81b0_2901]).is_none(), "mpmul");
}

#[test]
fn a_partial_store_writes_at_its_base() {
    let mut state = numbered(Sparc);
    state.store(Some(7), 0x800.into(), 0, 4);
    // stda %f0, [%o0 + %o1] ASI_PST8_P
    state.run(&words(&[0xc1ba_1809]).unwrap().ops);
    assert_eq!(state.load(0x800.into(), 0, 4), None);
}

pub(super) const MARKER: &str = "\npc: ";

pub(super) fn parse(text: &str) -> State {
    let lines = ["%g0-3:", "%g4-7:", "%o0-3:", "%o4-7:", "%l0-3:", "%l4-7:", "%i0-3:", "%i4-7:"];
    let values = lines.iter().flat_map(|line| numbers(text, line)).map(|value| value & 0xffff_ffff);
    State {
        pc: number(text, "pc:"),
        registers: (0..32)
            .map(Reg)
            .zip(values)
            .skip(1)
            .chain([(Y, number(text, " y:") & 0xffff_ffff)])
            .collect(),
        flags: vec![(ICC, Flags::at(number(text, "ccr:"), [3, 2, 0, 1], 0))],
    }
}

#[test]
#[ignore = "needs QEMU and cross compilers"]
fn agrees_with_qemu() {
    for cpu in ["v8", "ultrasparc"] {
        qemu::check(&Target {
            machine: Sparc,
            compiler: &format!("sparc64-linux-gnu-gcc -m32 -mcpu={cpu}"),
            assembly: "sparc.S",
            // libgcc is V8+ for both.
            qemu: "qemu-sparc32plus",
        });
    }
}
