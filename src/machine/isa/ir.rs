//! What an instruction does, in terms that are the same for every instruction set.
//!
//! The description may say less than the truth, but never something else: whatever register or
//! memory an instruction can change must be written by one of its operations, if only with
//! [`Op::Clobber`] or [`Op::ClobberMemory`]. Vector and floating-point registers are left out.
//!
//! All values have the width of an address, and arithmetic wraps at that width. A narrower
//! operation is the full one, followed by a mask or a sign extension.

use smallvec::SmallVec;

/// A register, numbered by the instruction set below [`Reg::COUNT`].
///
/// Condition flags are registers too, which hold the last [`Op::Compare`]. So are the system
/// registers that hold code addresses, which the [`Convention`](super::Convention) lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Reg(pub(crate) u8);

impl Reg {
    pub(crate) const COUNT: usize = 56;
    /// Registers for values within one instruction, which are not kept after it.
    pub(crate) const SCRATCH: [Reg; 5] = [Reg(51), Reg(52), Reg(53), Reg(54), Reg(55)];

    /// The registers whose bits are set, in order.
    pub(crate) fn each(bits: u64) -> impl Iterator<Item = Reg> {
        let mut rest = bits & ((1 << Reg::COUNT) - 1);
        std::iter::from_fn(move || {
            let reg = (rest != 0).then(|| Reg(rest.trailing_zeros() as u8))?;
            rest &= rest - 1;
            Some(reg)
        })
    }
}

/// The program counter is no register: a decoder reads it as a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    Reg(Reg),
    Const(u64),
}

impl From<Reg> for Operand {
    fn from(reg: Reg) -> Self {
        Operand::Reg(reg)
    }
}

impl From<u64> for Operand {
    fn from(value: u64) -> Self {
        Operand::Const(value)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Sub,
    Mul,
    And,
    Or,
    Xor,
    /// A shift by the width of an address or more gives 0.
    ShiftLeft,
    /// A logical shift, with the same rule.
    ShiftRight,
    /// Copies bit `b - 1` of `a` into all higher bits. `b` is a constant.
    SignExtend,
    /// An arithmetic shift. One by the width of an address or more leaves only the sign.
    ShiftRightSigned,
    /// These round towards zero. Nothing is known of their result if `b` is 0, or if it overflows.
    Divide,
    DivideSigned,
    Remainder,
    RemainderSigned,
    /// The upper half of the product.
    MulHigh,
    MulHighSigned,
    /// How many zeros stand above the highest one in the low `b` bits of `a`. `b` is a constant.
    LeadingZeros,
    /// Any other result that is computed from `a` and `b`. Equal operands give equal results, so
    /// one of them must hold an unknown value that stands for the operation and its other inputs.
    Other,
}

/// One step. The steps of an instruction run in order, and each sees the results of the earlier.
/// Its accesses to memory stand in the order in which a core makes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    Move {
        to: Reg,
        from: Operand,
    },
    Binary {
        to: Reg,
        op: Binary,
        a: Operand,
        b: Operand,
    },
    /// Reads `bytes` (1, 2, 4 or 8) at `base + offset`, and extends them with zeros.
    Load {
        to: Reg,
        base: Operand,
        offset: i64,
        bytes: u8,
    },
    /// Writes the low `bytes` (1, 2, 4 or 8) of `from` at `base + offset`.
    Store {
        from: Operand,
        base: Operand,
        offset: i64,
        bytes: u8,
    },
    /// Sets `flags` from the low `bits` of `a` and `b`, for a [`Condition`] to test.
    Compare {
        flags: Reg,
        kind: Comparison,
        bits: u8,
        a: Operand,
        b: Operand,
    },
    /// Sets the register to 1 if the condition holds, and else to 0.
    Holds {
        to: Reg,
        condition: Condition,
    },
    /// Gives the register a value of which nothing is known.
    Clobber(Reg),
    /// Copies a value into a register that is left out, from where it may get anywhere.
    Export(Operand),
    /// Reads at `base + offset` for a result that is left out: `bytes`, or any amount anywhere.
    Read {
        base: Operand,
        offset: i64,
        bytes: Option<u16>,
    },
    /// Writes unknown data at `base + offset`: `bytes` of it, or any amount anywhere.
    ClobberMemory {
        base: Operand,
        offset: i64,
        bytes: Option<u16>,
        access: Certainty,
    },
}

/// Whether an [`Op::ClobberMemory`] is an access to memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Certainty {
    /// It writes all those bytes.
    Surely,
    /// It may write any of them, or none.
    Perhaps,
    /// It only says that the bytes are not what an earlier operation has made them.
    Never,
}

/// What the relations mean after an [`Op::Compare`]. One that is not named may or may not hold.
///
/// [`Relation::BelowOrEqual`] holds if one of its two parts does, where both are named.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    /// Each relates `a` to `b`, and the sign is that of `a - b`.
    Difference,
    /// The same, but for the unsigned orders.
    DifferenceWithoutCarry,
    /// Equality relates `a` to `b`, and so do the unsigned orders, but as signed numbers.
    SignedDifference,
    /// Of `a - b - borrow`, where the borrow is 1 if [`Relation::Below`] held of the same flags just
    /// before: that relation and [`Relation::Less`] say that the true result is below zero, for
    /// unsigned and for signed operands. Their opposites say that it is not.
    DifferenceWithBorrow,
    /// Equality and the sign test `a + b`, and the signed orders compare the true sum with zero.
    /// [`Relation::Below`] holds if the sum has no carry.
    Sum,
    /// The same, but [`Relation::Below`] holds if it has one.
    SumWithBorrowFlag,
    /// Equality and the sign test `a`.
    Result,
    /// The same, and [`Relation::Below`] holds if `b` is 0.
    ResultAndCarry,
    /// The same, and [`Relation::Below`] holds if it did of the same flags just before.
    ResultAlone,
}

/// A test of the flags. [`Comparison`] tells what it says of the operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Equal,
    NotEqual,
    /// The unsigned orders.
    Below,
    BelowOrEqual,
    Above,
    AboveOrEqual,
    /// The signed orders.
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// The sign of the result.
    Negative,
    NotNegative,
}

impl Relation {
    pub(crate) fn negated(self) -> Self {
        use Relation::*;
        match self {
            Equal => NotEqual,
            NotEqual => Equal,
            Below => AboveOrEqual,
            BelowOrEqual => Above,
            Above => BelowOrEqual,
            AboveOrEqual => Below,
            Less => GreaterOrEqual,
            LessOrEqual => Greater,
            Greater => LessOrEqual,
            GreaterOrEqual => Less,
            Negative => NotNegative,
            NotNegative => Negative,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Condition {
    #[default]
    Always,
    /// It holds exactly if the last comparison into these flags had this result.
    Flags(Reg, Relation),
    /// It may or may not hold.
    Other,
}

/// A test of the flags, of any kind, that consecutive instructions can share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Predicate {
    pub(crate) flags: Reg,
    /// Equal codes are the same test. Codes that differ in bit 0 alone are opposite tests.
    pub(crate) code: u8,
}

impl Predicate {
    pub(crate) fn negated(self) -> Self {
        Predicate { code: self.code ^ 1, ..self }
    }
}

/// Where control goes if the condition holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Transfer {
    /// To the next instruction.
    #[default]
    Next,
    /// To `target`, which is read after all operations. Calls and returns are jumps too: their
    /// operations set the link register or move the stack, and the analysis tells them apart.
    ///
    /// A target is a code pointer: on ARM, bit 0 is set exactly if it is Thumb code.
    Jump { target: Operand, form: Form },
    /// To the system or a debugger, and perhaps back to the next instruction.
    System,
    /// Nowhere: the instruction is meant never to complete.
    Trap,
}

/// What a jump looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Plain,
    /// It saves a return address itself, in any register or on the stack.
    Linking,
    /// It is one of the instruction set's usual ways to return.
    Returning,
    /// It returns from an exception: `mret`, `eret`, `rfi`, `rett`, `iret`, `movs pc, lr`.
    ///
    /// Start-up code and schedulers also use it to go to an address that they have just set, so it
    /// is no return to a caller. The target is the exception pc: one of
    /// [`Convention::exception_pcs`](super::Convention::exception_pcs), or what the instruction
    /// computes or loads. See also [`Instruction::other_exception_pcs`].
    ///
    /// On ARM the saved status chooses between A32 and Thumb, so here bit 0 of the target does not.
    Resuming,
    /// It may go into the other security state, whose code is in another file: `bxns`, `blxns`.
    ///
    /// `blxns` sets the link register like any call. `bxns lr` is how a secure function returns.
    Foreign,
}

/// A place in the code, with all that the decoder must know there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Pc {
    /// A code pointer.
    pub(crate) pointer: u64,
    /// What earlier instructions have set up, such as an IT block. It is 0 after a jump.
    pub(crate) state: u8,
}

impl From<u64> for Pc {
    fn from(pointer: u64) -> Self {
        Pc { pointer, state: 0 }
    }
}

pub(crate) type Ops = SmallVec<[Op; 4]>;

/// An instruction, together with its delay slot if it has one.
///
/// It runs `ops`, then tests `condition`. If that holds it runs `then` and follows `transfer`.
/// Otherwise it runs `otherwise` and goes on at `next`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Instruction {
    /// In bytes, without the delay slot.
    pub(crate) size: u8,
    pub(crate) delay_slot: Option<DelaySlot>,
    /// Where control falls through, and where a call from here returns.
    pub(crate) next: Pc,
    pub(crate) ops: Ops,
    pub(crate) condition: Condition,
    /// The condition again, where any instruction can be conditional.
    pub(crate) predicate: Option<Predicate>,
    pub(crate) then: Ops,
    pub(crate) otherwise: Ops,
    pub(crate) transfer: Transfer,
    /// Whether a [`Transfer::System`] asks the supervisor for a service: `svc`, `ecall`, `sc`, `ta`,
    /// `syscall`. Its handler may be in the same file. A breakpoint and a call of a hypervisor or
    /// monitor are not such calls.
    pub(crate) is_supervisor_call: bool,
    /// The registers that a [`Form::Resuming`] jump goes to instead of its target in some modes.
    ///
    /// AArch64's `eret` uses the `ELR` of the current level, which the instruction does not tell.
    /// Its target is whichever was written last, and all three are listed here.
    pub(crate) other_exception_pcs: &'static [Reg],
}

impl Instruction {
    /// Whether it does nothing that is described here.
    pub(crate) fn is_idle(&self) -> bool {
        let is_idle = |op: &Op| matches!(*op, Op::Move { to, from } if from == to.into());
        self.transfer == Transfer::Next
            && self.ops.iter().chain(&self.then).chain(&self.otherwise).all(is_idle)
    }
}

/// The instruction after a jump, of the same size, which is fetched whatever the jump does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DelaySlot {
    Executed,
    /// On some paths or all, it is fetched but not executed.
    Annulled,
}
