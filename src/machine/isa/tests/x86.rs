use super::flags::Flags;
use super::qemu::{self, State, Target, number};
use super::{PC, decode, numbered, register, take};
use crate::machine::isa::Machine::X86_64;
use crate::machine::isa::ir::{Condition, Form, Reg, Relation, Transfer};

const RSP: u8 = 4;
const FLAGS: Reg = Reg(16);

#[test]
fn jumps_have_their_target_form_and_stack() {
    for (text, code, target, form, rsp) in [
        ("jmp .", &[0xeb, 0xfe][..], PC, Form::Plain, 0x400),
        ("notrack jmp rcx", &[0x3e, 0xff, 0xe1], 0x100, Form::Plain, 0x400),
        ("jmp [rax*8+0x400]", &[0xff, 0x24, 0xc5, 0, 4, 0, 0], 77, Form::Plain, 0x400),
        ("call .+6", &[0xe8, 1, 0, 0, 0], PC + 6, Form::Linking, 0x3f8),
        ("call [rsp]", &[0xff, 0x14, 0x24], 77, Form::Linking, 0x3f8),
        ("rep ret", &[0xf3, 0xc3], 77, Form::Returning, 0x408),
        ("ret 16", &[0xc2, 16, 0], 77, Form::Returning, 0x418),
    ] {
        let (mut state, instruction) = (numbered(X86_64), decode(X86_64, code).unwrap());
        state.store(Some(77), Reg(RSP).into(), 0, 8);
        assert_eq!(take(&mut state, &instruction), (Some(target), form), "{text}");
        assert_eq!(register(&state, RSP), Some(rsp), "{text}");
        let link = (form == Form::Linking).then_some(PC + code.len() as u64);
        assert_eq!(state.load(0x3f8.into(), 0, 8), link, "{text}");
    }
    let iretq = decode(X86_64, &[0x48, 0xcf]).unwrap();
    assert_eq!(take(&mut numbered(X86_64), &iretq), (None, Form::Resuming));
}

#[test]
fn conditional_jumps() {
    for (text, code, condition) in [
        ("ja", &[0x77, 2][..], Condition::Flags(FLAGS, Relation::Above)),
        ("jg", &[0x7f, 2], Condition::Flags(FLAGS, Relation::Greater)),
        ("jp", &[0x7a, 2], Condition::Other),
        ("loope", &[0xe1, 2], Condition::Other),
        ("xbegin", &[0xc7, 0xf8, 2, 0, 0, 0], Condition::Other),
    ] {
        let instruction = decode(X86_64, code).unwrap();
        assert_eq!(instruction.condition, condition, "{text}");
        let target = PC + code.len() as u64 + 2;
        assert_eq!(
            take(&mut numbered(X86_64), &instruction),
            (Some(target), Form::Plain),
            "{text}"
        );
    }
}

#[test]
fn a_jump_on_which_processors_disagree_is_refused() {
    for code in [&[0x66, 0xe9, 0, 0, 0, 0][..], &[0x66, 0x74, 0], &[0x66, 0xc3]] {
        assert!(decode(X86_64, code).is_none(), "{code:x?}");
    }
    // The padded call of __tls_get_addr, and a jump with the same byte in its distance.
    for code in [&[0x66, 0x66, 0x48, 0xe8, 0, 0, 0, 0][..], &[0xeb, 0x66]] {
        assert_eq!(usize::from(decode(X86_64, code).unwrap().size), code.len(), "{code:x?}");
    }
}

#[test]
fn thread_local_addresses_are_unknown() {
    let mut state = numbered(X86_64);
    state.store(Some(77), 0x28.into(), 0, 8);
    // mov rax, fs:[0x28]
    state.run(&decode(X86_64, &[0x64, 0x48, 0x8b, 0x04, 0x25, 0x28, 0, 0, 0]).unwrap().ops);
    assert_eq!(register(&state, 0), None);
}

#[test]
fn clzero_writes_memory() {
    let mut state = numbered(X86_64);
    state.store(Some(77), 8.into(), 0, 8);
    state.run(&decode(X86_64, &[0x0f, 0x01, 0xfc]).unwrap().ops);
    assert_eq!(state.load(8.into(), 0, 8), None);
}

#[test]
fn traps_and_invalid_bytes() {
    // syscall, int 0x80, int3, hlt
    for code in [&[0x0f, 0x05][..], &[0xcd, 0x80], &[0xcc], &[0xf4]] {
        assert_eq!(decode(X86_64, code).unwrap().transfer, Transfer::System, "{code:x?}");
    }
    assert_eq!(decode(X86_64, &[0x0f, 0x0b]).unwrap().transfer, Transfer::Trap);
    for code in [&[][..], &[0x06], &[0xe8, 0, 0]] {
        assert!(decode(X86_64, code).is_none(), "{code:x?}");
    }
}

pub(super) const MARKER: &str = "RAX=";

pub(super) fn parse(text: &str) -> State {
    let names = ["RAX", "RCX", "RDX", "RBX", "RSP", "RBP", "RSI", "RDI"].map(String::from);
    let names = names.into_iter().chain((8..16).map(|number| format!("R{number:<2}")));
    let status = number(text, "RFL=");
    State {
        pc: number(text, "RIP="),
        registers: (0..).map(Reg).zip(names.map(|name| number(text, &(name + "=")))).collect(),
        flags: vec![(FLAGS, Flags::at(status, [7, 6, 0, 11], status))],
    }
}

#[test]
#[ignore = "needs QEMU and cross compilers"]
fn agrees_with_qemu() {
    for compiler in ["x86_64-linux-gnu-gcc", "clang-19 --target=x86_64-linux-gnu"] {
        qemu::check(&Target {
            machine: X86_64,
            compiler,
            assembly: "x86.S",
            qemu: "qemu-x86_64 -cpu max",
        });
    }
}
