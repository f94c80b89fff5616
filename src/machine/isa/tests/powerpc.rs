use super::flags::Flags;
use super::qemu::{self, State, Target, number, numbers};
use super::{PC, decode, numbered, register, take};
use crate::machine::isa::Machine::PowerPc;
use crate::machine::isa::ir::{Condition, Form, Instruction, Reg, Relation, Transfer};

const LR: u8 = 32;
const CTR: u8 = 33;
const XER: Reg = Reg(46);
const CR0: u8 = 34;

fn word(word: u32) -> Option<Instruction> {
    decode(PowerPc, &word.to_be_bytes())
}

#[test]
fn jumps_have_their_target_form_and_link() {
    let (lr, ctr) = (0x2000, 0x2100);
    let cr = |field: u8, relation| Condition::Flags(Reg(CR0 + field), relation);
    for (text, code, target, form, condition) in [
        ("b .-4", 0x4bff_fffc, PC - 4, Form::Plain, Condition::Always),
        ("ba -256", 0x4bff_ff02, 0xffff_ff00, Form::Plain, Condition::Always),
        ("bl .+8", 0x4800_0009, PC + 8, Form::Linking, Condition::Always),
        ("bcl 20, 31, .+4", 0x429f_0005, PC + 4, Form::Linking, Condition::Always),
        ("bgt cr7, .+8", 0x419d_0008, PC + 8, Form::Plain, cr(7, Relation::Above)),
        ("blr", 0x4e80_0020, lr, Form::Returning, Condition::Always),
        ("bnelr", 0x4c82_0020, lr, Form::Returning, cr(0, Relation::NotEqual)),
        ("blrl", 0x4e80_0021, lr, Form::Linking, Condition::Always),
        ("bctr", 0x4e80_0420, ctr, Form::Plain, Condition::Always),
        ("bctrl", 0x4e80_0421, ctr, Form::Linking, Condition::Always),
    ] {
        let (mut state, instruction) = (numbered(PowerPc), word(code).unwrap());
        assert_eq!(take(&mut state, &instruction), (Some(target), form), "{text}");
        assert_eq!(instruction.condition, condition, "{text}");
        let link = if form == Form::Linking { PC + 4 } else { lr };
        assert_eq!(register(&state, LR), Some(link), "{text}");
    }
}

#[test]
fn bdnz_counts_before_it_tests() {
    let (mut state, bdnz) = (numbered(PowerPc), word(0x4200_fff8).unwrap());
    state.set(Reg(CTR), 2);
    for taken in [true, false] {
        assert_eq!(take(&mut state, &bdnz), (Some(PC - 8), Form::Plain));
        assert_eq!(state.holds(bdnz.condition), Some(taken));
    }
}

#[test]
fn traps_and_invalid_words() {
    assert_eq!(word(0x4400_0002).unwrap().transfer, Transfer::System);
    assert_eq!(word(0x7fe0_0008).unwrap().transfer, Transfer::Trap);
    assert_eq!(word(0x0c83_0000).unwrap().transfer, Transfer::Next, "tweqi");
    assert_eq!(word(0).unwrap().transfer, Transfer::Trap);
    // ld, cmpd, and lwzu into its own base.
    for code in [0xe861_0000, 0x7c23_2000, 0x8463_0004] {
        assert!(word(code).is_none(), "{code:#x}");
    }
    assert!(decode(PowerPc, &[0x4e, 0x80, 0x00]).is_none());
}

#[test]
fn rare_writes_of_registers() {
    for (text, code, number) in [
        ("xsxexpdp r3, vs1", 0xf060_0d6c, 3),
        ("xsxsigdp r3, vs33", 0xf061_0d6e, 3),
        ("stbcx. r3, 0, r4", 0x7c60_256d, CR0),
        ("sthcx. r3, 0, r4", 0x7c60_25ad, CR0),
    ] {
        let mut state = numbered(PowerPc);
        state.run(&word(code).expect(text).ops);
        assert_eq!(register(&state, number), None, "{text}");
    }
}

pub(super) const MARKER: &str = "NIP ";

pub(super) fn parse(text: &str) -> State {
    let general =
        (0..32).step_by(4).flat_map(|first| numbers(text, &format!("GPR{first:02}")).take(4));
    let values = general.chain([number(text, "LR "), number(text, "CTR ")]);
    let cr = number(text, "\nCR ");
    let fields = (0..8).map(|field| (Reg(CR0 + field), Flags::Field(cr >> (28 - 4 * field) & 0xf)));
    State {
        pc: number(text, "NIP "),
        registers: (0..).map(Reg).zip(values.map(|value| value & 0xffff_ffff)).collect(),
        flags: fields.chain([(XER, Flags::Carry(number(text, "XER ") >> 29 & 1 == 1))]).collect(),
    }
}

#[test]
#[ignore = "needs QEMU and cross compilers"]
fn agrees_with_qemu() {
    // Only the first has AltiVec and string instructions, and only the second has isel.
    for (cpu, define) in [("7400", ""), ("e500mc", "-DE500")] {
        qemu::check(&Target {
            machine: PowerPc,
            compiler: &format!("powerpc-linux-gnu-gcc {define}"),
            assembly: "powerpc.S",
            qemu: &format!("qemu-ppc -cpu {cpu}"),
        });
    }
}
