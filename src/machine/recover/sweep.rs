//! A look at all of the file's code in address order, without following it.
//!
//! Data among the code can put it out of step, so it proves nothing. It only serves where symbols
//! are missing: to tell where functions probably start, and where to look for trap vectors.

use crate::machine::image::Image;
use crate::machine::isa::ir::{Binary, Form, Op, Operand, Pc, Reg, Transfer};

/// How many instructions are decoded between two looks at the clock.
const BATCH: usize = 1 << 15;

#[derive(Default)]
pub(super) struct Sweep {
    /// The code pointers that direct calls go to, in order.
    pub(super) called: Vec<u64>,
    /// The addresses of the instructions that write a trap vector.
    pub(super) vector_writes: Vec<u64>,
}

impl Sweep {
    /// Gives up as soon as `watch` says that the time is up.
    pub(super) fn new(image: &Image, watch: impl Fn() -> bool) -> Self {
        let mut isa = image.machine.isa();
        let (convention, mut sweep, mut count) = (isa.convention(), Sweep::default(), 0);
        for range in image.all_code().iter() {
            let mut pc = Pc::from(
                image
                    .marked_pointer(range.start)
                    .unwrap_or(range.start | image.entry & convention.mode_bits),
            );
            // What the last instruction has put into a register: the first half of a far call.
            let mut half = None;
            while let address = pc.pointer & !convention.mode_bits
                && range.contains(&address)
            {
                count += 1;
                if count % BATCH == 0 && !watch() {
                    return Sweep::default();
                }
                let Some(instruction) = image.code(address).and_then(|code| isa.decode(pc, code))
                else {
                    pc = pc.pointer.wrapping_add(convention.alignment.into()).into();
                    continue;
                };
                let mut known = half.take();
                for op in instruction.ops.iter().chain(&instruction.then) {
                    if let Op::Move { to, .. } | Op::Binary { to, .. } = *op
                        && convention.trap_vectors.contains(&to)
                    {
                        sweep.vector_writes.push(address);
                    }
                    known = fold(
                        *op,
                        known,
                        convention.link.filter(|_| instruction.transfer != Transfer::Next),
                    );
                }
                match instruction.transfer {
                    Transfer::Jump { target, form: Form::Linking } => {
                        let target = number(target, known)
                            .filter(|&target| target != instruction.next.pointer);
                        sweep.called.extend(target);
                    }
                    _ => half = known,
                }
                pc = instruction.next;
            }
        }
        sweep.called.retain(|&pointer| image.code(pointer & !convention.mode_bits).is_some());
        sweep.called.push(image.entry);
        sweep.called.sort_unstable();
        sweep.called.dedup();
        sweep
    }
}

fn number(operand: Operand, known: Option<(Reg, u64)>) -> Option<u64> {
    match operand {
        Operand::Const(number) => Some(number),
        Operand::Reg(reg) => known.filter(|known| known.0 == reg).map(|known| known.1),
    }
}

/// The last register that was given a constant, other than by setting the `link`.
fn fold(op: Op, known: Option<(Reg, u64)>, link: Option<Reg>) -> Option<(Reg, u64)> {
    match op {
        Op::Move { to, .. } if Some(to) == link => known,
        Op::Move { to, from } => Some((to, number(from, known)?)),
        Op::Binary { to, op: Binary::Add, a, b } => {
            Some((to, number(a, known)?.wrapping_add(number(b, known)?)))
        }
        Op::Binary { to, op: Binary::And, a, b } => {
            Some((to, number(a, known)? & number(b, known)?))
        }
        _ => None,
    }
}
