//! Thumb instructions for coprocessors 0 to 7, which the Custom Datapath Extension may take over.
//!
//! A chip chooses for each of the eight, and an executable does not record the choice. So each
//! instruction is described as changing whatever either of its two readings can change.

use super::super::build::{Build, bit, bits};
use super::effects::{Effects, reg};
use super::{FLAGS, PC, SP, fields};

pub(super) fn decode(e: &mut Effects, word: u32) {
    let [rn, rt, _, rm] = fields(word);
    let load = bit(word, 20);
    if bit(word, 25) {
        // Any of the fields may be an input.
        export(e, &[rn, rt, rm]);
        // `mrc`.
        if bit(word, 4) && load {
            write(e, rt);
        }
        // `cx1` and `cx2`, or `cx3`, and their forms with a pair of results.
        let rd = if bit(word, 23) { rm } else { rt };
        write(e, rd);
        if bit(word, 6) && matches!(rd, 0 | 2 | 4 | 6 | 8 | 10) {
            write(e, rd + 1);
        }
        return;
    }
    // The other reading of these is `vcx1` to `vcx3`, which change only vector registers.
    match bits(word, 24, 21) {
        // `mrrc`, then `mcrr`.
        0b0010 if load => [rt, rn].into_iter().for_each(|number| write(e, number)),
        0b0010 => export(e, &[rt, rn]),
        0b0000 => {}
        // `ldc` and `stc`.
        _ => {
            if load {
                e.may_read_memory(e.base(rn));
            } else {
                e.may_write_memory(e.base(rn), 0, None);
            }
            if bit(word, 21) && rn != PC {
                e.other(rn, rn, rn);
            }
        }
    }
}

fn export(e: &mut Effects, numbers: &[u32]) {
    numbers.iter().filter(|&&number| number != PC).for_each(|&number| e.export(reg(number)));
}

/// A result, for which the program counter stands for the flags.
fn write(e: &mut Effects, number: u32) {
    match number {
        // Neither reading allows it.
        SP => {}
        PC => e.clobber(FLAGS),
        _ => e.clobber(reg(number)),
    }
}
