//! Tests of what the executor makes of single instructions.

use super::{Effort, Executor, State};
use crate::machine::image::Image;
use crate::machine::isa::ir::Reg;
use crate::machine::isa::{Machine, ZcdSpace};

/// If they were one value, a check of the quotient would cut a table that the remainder indexes.
#[test]
fn a_quotient_is_not_its_remainder() {
    let bytes = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/elf/riscv.elf"));
    let (bytes, mut isa) = (bytes.unwrap(), Machine::riscv(32, ZcdSpace::Doubles).isa());
    let image = Image::parse(&bytes, None).unwrap();
    let mut executor = Executor::new(&image, isa.convention(), Effort::QUICK, 0);
    let mut state = State::on_entry(&mut executor.terms, isa.convention(), None);
    // divu a2, a5, a4 and remu a5, a5, a4
    for (at, code) in (0..).zip([0x02e7_d633_u32, 0x02e7_f7b3]) {
        executor.begin(at);
        executor.run(&mut state, &isa.decode(0.into(), &code.to_le_bytes()).unwrap().ops, false);
    }
    assert_ne!(state.get(Reg(12)), state.get(Reg(15)));
}
