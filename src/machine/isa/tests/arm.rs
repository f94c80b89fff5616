use super::flags::Flags;
use super::qemu::{self, State, Target, number};
use super::{PC, decode, numbered, register, take};
use crate::machine::isa::Machine;
use crate::machine::isa::ir::{Condition, Form, Instruction, Pc, Reg, Relation, Transfer};

const ARM: Machine = Machine::Arm { big_endian_code: false };
const SP: u8 = 13;
const LR: u8 = 14;
const FLAGS: Reg = Reg(16);

fn a32(word: u32) -> Option<Instruction> {
    decode(ARM, &word.to_le_bytes())
}

/// `code` is one halfword, or two in the order in which they are listed.
fn thumb_at(pc: Pc, code: u32) -> Option<Instruction> {
    let halves = [(code >> 16) as u16, code as u16].map(u16::to_le_bytes);
    ARM.isa().decode(pc, halves[usize::from(code <= 0xffff)..].as_flattened())
}

/// Decodes at an address that is no multiple of 4.
fn thumb(code: u32) -> Option<Instruction> {
    thumb_at((PC + 3).into(), code)
}

/// Takes a jump where each word of memory holds its own address plus 1.
fn check(text: &str, instruction: Option<Instruction>, target: Option<u64>, form: Form) {
    let (mut state, instruction) = (numbered(ARM), instruction.expect(text));
    (0..0x1100).step_by(4).for_each(|at| state.store(Some(at + 1), at.into(), 0, 4));
    assert_eq!(take(&mut state, &instruction), (target, form), "{text}");
    let links = register(&state, LR) == Some(instruction.next.pointer);
    assert_eq!(links, form == Form::Linking || text.starts_with("blxns"), "{text}");
}

#[test]
fn a32_jumps_have_their_target_form_and_link() {
    for (text, code, target, form) in [
        ("b .-4", 0xeaff_fffd, PC - 4, Form::Plain),
        ("bl .+8", 0xeb00_0000, PC + 8, Form::Linking),
        ("blx .+10", 0xfb00_0000, PC + 11, Form::Linking),
        ("blx lr", 0xe12f_ff3e, 0xe00, Form::Linking),
        ("bx r3", 0xe12f_ff13, 0x300, Form::Plain),
        ("bx lr", 0xe12f_ff1e, 0xe00, Form::Returning),
        ("mov pc, lr", 0xe1a0_f00e, 0xe00, Form::Returning),
        ("addls pc, pc, r1, lsl 2", 0x908f_f101, PC + 0x408, Form::Plain),
        ("ldr pc, [pc, -4]", 0xe51f_f004, PC + 5, Form::Plain),
        ("ldr pc, [r2, r1, lsl 2]", 0xe792_f101, 0x601, Form::Plain),
        ("ldr pc, [sp], 4", 0xe49d_f004, 0xd01, Form::Returning),
        ("pop {r4, pc}", 0xe8bd_8010, 0xd05, Form::Returning),
        ("ldmdb fp, {fp, sp, pc}", 0xe91b_a800, 0xafd, Form::Returning),
        ("ldm r0, {r0, pc}", 0xe890_8001, 5, Form::Plain),
    ] {
        check(text, a32(code), Some(target), form);
    }
}

#[test]
fn thumb_jumps_have_their_target_form_and_link() {
    for (text, code, target, form) in [
        ("b .", 0xe7fe, PC + 3, Form::Plain),
        ("bhi .-2", 0xd8fd, PC + 1, Form::Plain),
        ("cbnz r1, .+70", 0xbb09, PC + 73, Form::Plain),
        ("b.w .-4", 0xf7ff_bffc, PC - 1, Form::Plain),
        ("bne.w .+0x40004", 0xf040_a000, PC + 0x4_0007, Form::Plain),
        ("bl .+0x400004", 0xf000_f000, PC + 0x40_0007, Form::Linking),
        ("blx .+6", 0xf000_e802, PC + 8, Form::Linking),
        ("blx lr", 0x47f0, 0xe00, Form::Linking),
        ("blxns r3", 0x479c, 0x301, Form::Foreign),
        ("bx r3", 0x4718, 0x300, Form::Plain),
        ("bx lr", 0x4770, 0xe00, Form::Returning),
        ("bxns lr", 0x4774, 0xe01, Form::Foreign),
        ("bxaut ip, lr, sp", 0xfb5e_cf1d, 0xe00, Form::Returning),
        ("mov pc, lr", 0x46f7, 0xe01, Form::Returning),
        ("add pc, r1", 0x448f, PC + 0x107, Form::Plain),
        ("pop {r4, pc}", 0xbd10, 0xd05, Form::Returning),
        ("pop.w {r8, pc}", 0xe8bd_8100, 0xd05, Form::Returning),
        ("ldr.w pc, [pc, 4]", 0xf8df_f004, PC + 9, Form::Plain),
        ("ldr.w pc, [sp], 4", 0xf85d_fb04, 0xd01, Form::Returning),
        ("tbb [r2, r1]", 0xe8d2_f001, PC + 7 + 2, Form::Plain),
        ("tbh [r2, r1, lsl 1]", 0xe8d2_f011, PC + 7 + 2 * 0x401, Form::Plain),
    ] {
        check(text, thumb(code), Some(target), form);
    }
}

#[test]
fn exception_returns_go_to_the_saved_address() {
    for (text, instruction, target) in [
        ("eret", thumb(0xf3de_8f00), 0xe00),
        ("subs pc, lr, 4", thumb(0xf3de_8f04), 0xdfc),
        ("rfeia sp!", thumb(0xe9bd_c000), 0xd01),
        ("rfedb sp!", thumb(0xe83d_c000), 0xcf9),
    ] {
        check(text, instruction, Some(target), Form::Resuming);
    }
}

#[test]
fn an_it_block_conditions_its_instructions_and_keeps_the_flags() {
    const ADDS: u32 = 0x3001;
    // itte hi
    let mut pc = thumb(0xbf86).unwrap().next;
    assert!(thumb_at(pc, 0x4770).is_none(), "a jump before the end");
    assert!(thumb_at(pc, 0xbf08).is_none(), "another IT");
    assert_eq!(thumb_at(pc, 0xbe00).unwrap().condition, Condition::Always, "bkpt");
    for relation in
        [Some(Relation::Above), Some(Relation::Above), Some(Relation::BelowOrEqual), None]
    {
        let (mut state, add) = (numbered(ARM), thumb_at(pc, ADDS).unwrap());
        let condition = relation.map_or(Condition::Always, |is| Condition::Flags(FLAGS, is));
        assert_eq!(add.condition, condition);
        state.run(if relation.is_some() { &add.then } else { &add.ops });
        assert_eq!(state.written, if relation.is_some() { 1 } else { 1 | 1 << FLAGS.0 });
        pc = add.next;
    }
}

#[test]
fn low_overhead_loops_count_in_the_link_register() {
    let mut state = numbered(ARM);
    // wls lr, r1, .+10
    let wls = thumb(0xf041_c803).unwrap();
    state.set(Reg(1), 2);
    assert_eq!(take(&mut state, &wls), (Some(PC + 13), Form::Plain));
    assert_eq!(state.holds(wls.condition), Some(false));
    state.run(&wls.otherwise);
    // le lr, .-2
    let le = thumb(0xf00f_c803).unwrap();
    for taken in [true, false] {
        assert_eq!(take(&mut state, &le), (Some(PC + 1), Form::Plain));
        assert_eq!(state.holds(le.condition), Some(taken));
    }
    // dls lr, r3
    state.run(&thumb(0xf043_e001).unwrap().ops);
    assert_eq!(register(&state, LR), Some(0x300));
}

#[test]
fn system_instructions_lose_the_stack_pointer_only_if_they_can_switch_it() {
    for (text, instruction, keeps) in [
        ("msr primask, r0", thumb(0xf380_8810), true),
        ("msr psp, r0", thumb(0xf380_8809), false),
        ("msr control, r0", thumb(0xf380_8814), false),
        ("cpsid i", thumb(0xb672), true),
        ("wfi", thumb(0xbf30), true),
        ("dsb", thumb(0xf3bf_8f4f), true),
        ("msr cpsr_c, r0", a32(0xe121_f000), false),
        ("msr spsr_fsxc, r0", a32(0xe16f_f000), true),
        ("cps 19", a32(0xf102_0013), false),
        ("srsdb sp!, 19", a32(0xf96d_0513), false),
        ("mcr p15, 0, r0, c7, c5, 0", a32(0xee07_0f15), true),
    ] {
        let mut state = numbered(ARM);
        state.run(&instruction.expect(text).ops);
        assert_eq!(register(&state, SP), keeps.then_some(0xd00), "{text}");
    }
}

#[test]
fn traps_and_invalid_words() {
    for call in [a32(0xef12_3456), a32(0xe160_0070), thumb(0xdf00), thumb(0xbeab)] {
        assert_eq!(call.unwrap().transfer, Transfer::System);
    }
    for udf in [a32(0xe7f0_00f0), thumb(0xdeff), thumb(0xf7f0_a000)] {
        assert_eq!(udf.unwrap().transfer, Transfer::Trap);
    }
    // Ones, mul into pc, and an empty list.
    assert!([u32::MAX, 0xe00f_0091, 0xe8bd_0000].map(a32).iter().all(Option::is_none));
    // Half an instruction, add.w into pc, and bf.
    for code in [0xf000, 0xf100_0f01, 0xf0c0_e001] {
        assert!(thumb(code).is_none(), "{code:#x}");
    }
}

#[test]
fn firmware_returns_more_registers_than_a_system_call() {
    for (text, instruction, keeps) in [
        ("smc 0", a32(0xe160_0070), false),
        ("hvc 0", a32(0xe140_0070), false),
        ("Thumb smc 0", thumb(0xf7f0_8000), false),
        ("svc 0", a32(0xef00_0000), true),
    ] {
        let mut state = numbered(ARM);
        state.run(&instruction.expect(text).ops);
        assert_eq!(register(&state, 3), keeps.then_some(0x300), "{text}");
    }
}

#[test]
fn orrs_of_the_stack_pointer_sets_the_flags() {
    let mut state = numbered(ARM);
    // orrs.w r7, lr, sp, asr 3
    state.run(&thumb(0xea5e_07ed).unwrap().ops);
    assert_eq!([7, FLAGS.0].map(|n| register(&state, n)), [None; 2]);
}

#[test]
fn a_change_of_byte_order_is_refused() {
    assert!(a32(0xf101_0200).is_none() && thumb(0xb658).is_none());
}

#[test]
fn be32_code_is_big_endian() {
    let mut isa = Machine::Arm { big_endian_code: true }.isa();
    check("bx lr", isa.decode(PC.into(), &[0xe1, 0x2f, 0xff, 0x1e]), Some(0xe00), Form::Returning);
    check("bl", isa.decode((PC + 1).into(), &[0xf0, 0, 0xf8, 1]), Some(PC + 7), Form::Linking);
}

pub(super) const MARKER: &str = "R00=";

pub(super) fn parse(text: &str) -> State {
    let status = number(text, "PSR=");
    State {
        pc: number(text, "R15=") | status >> 5 & 1,
        registers: (0..15).map(|n| (Reg(n), number(text, &format!("R{n:02}=")))).collect(),
        flags: vec![(FLAGS, Flags::from_nzcv(status >> 28))],
    }
}

#[test]
#[ignore = "needs QEMU and cross compilers"]
fn agrees_with_qemu() {
    for options in ["-marm -march=armv5te", "-mthumb -march=armv5te", "-mthumb -march=armv7-a"] {
        qemu::check(&Target {
            machine: ARM,
            compiler: &format!("arm-none-eabi-gcc {options}"),
            assembly: "arm.S",
            qemu: "qemu-arm -cpu max",
        });
    }
}
