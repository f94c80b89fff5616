//! Tests of what the executor makes of a few instructions.

use super::{Effort, Executor, Origins, State, flatten_choice};
use crate::machine::image::Image;
use crate::machine::isa::ir::{Condition, Reg};
use crate::machine::recover::{BodyId, Exit};
use crate::machine::{Executable, Request};

fn read(file: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/cli/elf/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Runs straight `code` from the entry of a function.
fn run<'a>(image: &'a Image<'a>, mut code: &[u8]) -> (Executor<'a>, State) {
    let mut isa = image.machine.isa();
    let mut executor = Executor::new(image, isa.convention(), Effort::QUICK, 0);
    let mut state = State::on_entry(&mut executor.terms, isa.convention(), None);
    while let Some(mut instruction) = isa.decode(0.into(), code) {
        flatten_choice(&mut instruction);
        assert_eq!(instruction.condition, Condition::Always);
        executor.begin(code.len() as u32);
        executor.run(&mut state, &instruction.ops, false);
        code = &code[instruction.size.into()..];
    }
    assert!(code.is_empty());
    (executor, state)
}

/// If they were one value, a check of the quotient would cut a table that the remainder indexes.
#[test]
fn a_quotient_is_not_its_remainder() {
    let bytes = read("riscv.elf");
    let image = Image::parse(&bytes, None).unwrap();
    // divu a2, a5, a4 and remu a5, a5, a4
    let (_, state) = run(&image, [0x02e7_d633, 0x02e7_f7b3].map(u32::to_le_bytes).as_flattened());
    assert_ne!(state.get(Reg(12)), state.get(Reg(15)));
}

#[test]
fn unscrambling_a_pointer_is_no_arithmetic() {
    let bytes = read("x86_64.elf");
    let image = Image::parse(&bytes, None).unwrap();
    // mov rax, [rdi]; ror rax, 17; xor rax, rsi
    let (executor, state) =
        run(&image, &[0x48, 0x8b, 0x07, 0x48, 0xc1, 0xc8, 17, 0x48, 0x31, 0xf0]);
    assert_eq!(executor.terms.origins(state.get(Reg(0))), Origins::MEMORY);
}

#[test]
fn the_outcome_of_a_condition_is_at_most_one() {
    let bytes = read("x86_64.elf");
    let image = Image::parse(&bytes, None).unwrap();
    // setl al; movzx eax, al
    let (executor, state) = run(&image, &[0x0f, 0x9c, 0xc0, 0x0f, 0xb6, 0xc0]);
    assert_eq!(state.bounds.evaluator(&image, &executor.terms).numbers(state.get(Reg(0))).max(), 1);
}

/// The offsets in `code` at which a `longjmp` may land, if it stands at the start of `main`.
fn landings(code: &[u8]) -> Vec<u64> {
    let mut bytes = read("x86_64.elf");
    let image = Image::parse(&bytes, None).unwrap();
    let main = image.symbols.named("main")[0].address;
    let start = &image.code(main).unwrap()[..code.len()];
    let offset = bytes.windows(code.len()).position(|window| window == start).unwrap();
    bytes[offset..][..code.len()].copy_from_slice(code);

    let request = Request {
        bytes: &bytes,
        load_address: None,
        entry: Some("main"),
        facts: &Default::default(),
        has_callbacks: false,
        is_whole: false,
        watch: &Default::default(),
    };
    let (executable, ()) = Executable::recover(request, |_, _| ()).unwrap();
    let visits = &executable.recovered.bodies[BodyId::ENTRY].visits;
    let exits = visits.iter().flat_map(|visit| visit.exits.iter());
    let landing = |exit| match exit {
        Exit::Land(at) => Some(visits[at].pointer - main),
        _ => None,
    };
    exits.filter_map(landing).collect()
}

#[test]
fn a_return_address_is_a_label_only_if_the_code_stores_it_too() {
    // mov [rdi], rsp; lea rax, [rip + 9]; mov [rdi + 8], rax; call rbx; nop; call rbx; ret
    let mut code = *b"\x48\x89\x27\x48\x8d\x05\x09\0\0\0\x48\x89\x47\x08\xff\xd3\x90\xff\xd3\xc3";
    assert_eq!(landings(&code), [19, 19]);
    // Without the store of the label.
    code[10..14].fill(0x90);
    assert_eq!(landings(&code), [0_u64; 0]);
}
