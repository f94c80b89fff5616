//! Makes the terms for operations, in a form in which the usual ways to compute a number look alike.

use super::numbers::{apply, low_mask};
use super::terms::{LOWEST_ADDRESS, Origins, Term, Terms, Value};
use crate::machine::isa::ir::Binary;

impl Terms {
    pub(crate) fn with_constant(&mut self, op: Binary, a: Value, b: u64) -> Value {
        let b = b & self.mask;
        let simplified = match self.constant(a) {
            Some(a) => apply(op, a, b, self.mask).map(|result| self.number(result)),
            None => self.simplify(op, a, b),
        };
        simplified.unwrap_or_else(|| self.operation(op, a, b))
    }

    pub(super) fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        use Binary::*;
        let simplified = match (self.constant(a), self.constant(b)) {
            (_, Some(b)) => return self.with_constant(op, a, b),
            (Some(_), None) if matches!(op, Add | Mul | And | Or | Xor) => {
                Some(self.binary(op, b, a))
            }
            (None, None) if a == b && matches!(op, Sub | Xor) => Some(self.number(0)),
            (None, None) if a == b && matches!(op, And | Or) => Some(a),
            (None, None) if op == Add => self.sum(a, b),
            (None, None) if op == Or => self.rotation(a, b).or_else(|| self.rotation(b, a)),
            _ => None,
        };
        simplified.unwrap_or_else(|| self.value(Term::Binary(op, a, b)))
    }

    /// What is added to an index stays apart from a table's address, so that the table can be found.
    fn may_be_address(&self, number: u64) -> bool {
        number >= LOWEST_ADDRESS && self.mask - number >= 1 << 20
    }

    fn sum(&mut self, a: Value, b: Value) -> Option<Value> {
        for (x, y) in [(a, b), (b, a)] {
            let (shifted, bits) =
                self.as_operation(Binary::ShiftLeft, y).filter(|_| x != y).unwrap_or((y, 0));
            if shifted == x && bits < 32 {
                return Some(self.with_constant(Binary::Mul, x, (1 << bits) + 1));
            }
        }
        let on_stack = self.origins(a).with(self.origins(b)).has(Origins::STACK);
        let [(x, i), (y, j)] = [a, b].map(|value| {
            Some(self.split(value))
                .filter(|split| on_stack || self.may_be_address(split.1))
                .unwrap_or((value, 0))
        });
        (i | j != 0).then(|| {
            let sum = self.binary(Binary::Add, x, y);
            self.with_constant(Binary::Add, sum, i.wrapping_add(j))
        })
    }

    /// `left | right` as one operation, if they are the two parts of a rotated word.
    ///
    /// glibc rotates the pointers that it keeps, and that must not count as address arithmetic.
    fn rotation(&mut self, left: Value, right: Value) -> Option<Value> {
        let (word, up) = self.as_operation(Binary::ShiftLeft, left)?;
        let (same, down) = self.as_operation(Binary::ShiftRight, right)?;
        (word == same && up.checked_add(down) == Some(self.mask.count_ones().into()))
            .then(|| self.operation(Binary::Other, word, down))
    }

    fn simplify(&mut self, op: Binary, a: Value, b: u64) -> Option<Value> {
        use Binary::*;
        if let (Term::Remembered(x), Add | Or) = (self.term(a), op) {
            return apply(op, x, b, self.mask).map(|result| self.value(Term::Remembered(result)));
        }
        Some(match op {
            Add | Sub | Or | Xor | ShiftLeft | ShiftRight if b == 0 => a,
            Mul | And if b == 0 => self.number(0),
            Sub => self.with_constant(Add, a, b.wrapping_neg()),
            Mul if b.is_power_of_two() => self.with_constant(ShiftLeft, a, b.ilog2().into()),
            Add => {
                let (base, offset) = self.as_operation(Add, a)?;
                if self.may_be_address(b)
                    && !self.may_be_address(offset)
                    && !self.origins(base).has(Origins::STACK)
                {
                    return None;
                }
                self.with_constant(Add, base, offset.wrapping_add(b))
            }
            And => return self.masked(a, b),
            ShiftRight if b < 64 => {
                let (inner, left) =
                    self.as_operation(ShiftLeft, a).filter(|&(_, left)| (b..64).contains(&left))?;
                let kept = self.with_constant(And, inner, self.mask >> left);
                self.with_constant(ShiftLeft, kept, left - b)
            }
            // The operand of a sign extension is always masked.
            SignExtend if low_mask(b) >= self.mask => a,
            SignExtend => {
                let kept = self.with_constant(And, a, low_mask(b));
                match self.constant(kept) {
                    Some(_) => self.with_constant(SignExtend, kept, b),
                    None if self.bits(kept) <= low_mask(b) >> 1 => kept,
                    None => self.operation(SignExtend, kept, b),
                }
            }
            _ => return None,
        })
    }

    fn masked(&mut self, a: Value, kept: u64) -> Option<Value> {
        use Binary::*;
        if self.bits(a) & !kept == 0 {
            return Some(a);
        }
        if let Some((inner, own)) = self.as_operation(And, a) {
            return Some(self.with_constant(And, inner, own & kept));
        }
        if let Some((inner, _)) =
            self.as_operation(SignExtend, a).filter(|&(_, bits)| kept <= low_mask(bits))
        {
            return Some(self.with_constant(And, inner, kept));
        }
        if let Term::Binary(Or, x, y) = self.term(a) {
            let (_, rest) =
                [(x, y), (y, x)].into_iter().find(|&(gone, _)| self.bits(gone) & kept == 0)?;
            return Some(self.with_constant(And, rest, kept));
        }
        None
    }

    /// The bits that `value` may have set, by its outermost operation.
    fn bits(&self, value: Value) -> u64 {
        match self.term(value) {
            Term::Const(number) => number,
            Term::Load { bytes, .. } => low_mask(u64::from(bytes) * 8) & self.mask,
            _ => self.as_operation(Binary::And, value).map_or(self.mask, |(_, kept)| kept),
        }
    }
}
