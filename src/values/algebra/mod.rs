//! Values as sums of symbols, so that what is learnt of one register holds for all its copies.
//!
//! A *symbol* stands for one number that is not known: an input, the round of a loop, or the result
//! of an operation that is not linear. It is never assigned again. A [`Value`] is a constant plus
//! multiples of symbols, so `end - p` is 192 after `end = p + 192`, whatever `p` is.
//!
//! Each symbol and each sum has a range that holds wherever it exists. The tests on a path narrow
//! those ranges for that path alone, which is kept in its [`Known`].

mod blame;
mod conditions;
mod join;
mod known;
mod narrow;
mod operations;
mod ranges;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::numbers::{Operation, Range, Width, gcd};
use super::proofs::Source;
use crate::machine::isa::ir::{Binary, Comparison};
use crate::support::index::index_type;
pub(super) use conditions::{Order, Test, TestId};
pub(super) use known::Known;

/// The most symbols in a sum. A longer one becomes a symbol itself.
const MAX_TERMS: usize = 6;
/// Through how many operations a range is worked out again, or traced back.
const DEPTH: u8 = 3;
/// A range of this span or more says little but how wide a register is.
pub(super) const VAGUE_SPAN: u64 = 1 << 29;

index_type!(
    /// A symbol, or a sum of multiples of symbols. It is newer than all that it is made of.
    Form
);

impl Form {
    /// The sum of nothing.
    const ZERO: Form = Form(0);
    /// The stack pointer where the analysis starts.
    const STACK: Form = Form(2);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Value {
    pub(super) form: Form,
    pub(super) offset: u64,
}

impl Value {
    /// Held by a register that has no symbol yet. It is equal to nothing, and is no operand.
    pub(super) const UNNAMED: Value = Value { form: Form(1), offset: 0 };
    pub(super) const STACK: Value = Value { form: Form::STACK, offset: 0 };

    /// `number` must fit the width.
    pub(super) const fn number(number: u64) -> Self {
        Value { form: Form::ZERO, offset: number }
    }

    pub(super) fn as_number(self) -> Option<u64> {
        (self.form == Form::ZERO).then_some(self.offset)
    }

    pub(super) fn of(form: Form) -> Self {
        Value { form, offset: 0 }
    }
}

/// Symbols in order, each with its factor, which is not 0.
pub(super) type Terms = SmallVec<[(Form, u64); 4]>;

#[derive(Clone, Copy)]
enum Kind {
    Input(Source),
    Derived(Operation, Value, Value),
    /// The constant of so many bytes at one of these addresses.
    Entry(Value, u8),
    /// Flags, and those before them. They are no number.
    Flags {
        kind: Comparison,
        bits: u8,
        a: Value,
        b: Value,
        before: Form,
    },
    /// Its terms are a range of [`Algebra::terms`].
    Sum {
        first: u32,
        count: u8,
        multiple: Option<(Form, u64)>,
    },
}

impl Kind {
    fn keeps_addresses(self) -> bool {
        use Binary::{Add, And, Or, Xor};
        matches!(
            self,
            Kind::Sum { .. }
                | Kind::Derived(
                    Operation::Binary(Add | And | Or | Xor) | Operation::Extend { bits: 32.., .. },
                    ..
                )
        )
    }
}

#[derive(Clone, Copy)]
struct Node {
    kind: Kind,
    range: Range,
    /// The newest input that it depends on.
    newest: Form,
    /// Bit `f % 64` is set for itself and each form `f` that it is made of.
    digest: u64,
    /// Through how many operations it comes from its inputs.
    depth: u8,
    is_on_stack: bool,
    /// Whether it may be an address on the stack that has not been anywhere else yet.
    may_point: bool,
    /// Whether it may be made from the address of a variable.
    may_name: bool,
    /// Whether its range comes from one that only the width of a register limits.
    is_vague: bool,
}

pub(super) struct Algebra {
    pub(super) width: Width,
    nodes: Vec<Node>,
    terms: Vec<(Form, u64)>,
    sums: FxHashMap<Terms, Form>,
    derived: FxHashMap<(Operation, Value, Value), Form>,
    entries: FxHashMap<(Value, u8, Range), Form>,
    tests: Vec<Test>,
    /// The numbers that are the address of a variable, or that with a small offset.
    near_variables: std::ops::Range<u64>,
}

fn bit(form: Form) -> u64 {
    1 << (form.0 % 64)
}

impl Algebra {
    /// `stack` is the range of [`Value::STACK`].
    pub(super) fn new(width: Width, stack: Range) -> Self {
        let (nodes, terms, sums, derived, entries) = Default::default();
        let mut algebra = Algebra {
            width,
            nodes,
            terms,
            sums,
            derived,
            entries,
            tests: Vec::new(),
            near_variables: 0..0,
        };
        for range in [Range::one(0), width.all(), stack] {
            algebra.input(Source::Other, range);
        }
        algebra.nodes[Form::STACK.index()].is_on_stack = true;
        algebra.nodes[0].may_point = false;
        (algebra.nodes[0].digest, algebra.nodes[0].newest) = (0, Form::ZERO);
        algebra
    }

    pub(super) fn with_variables(self, variables: &std::ops::Range<u64>) -> Self {
        const NEAR: u64 = 1 << 12;
        let near_variables = variables.start.saturating_sub(NEAR).max(variables.start / 2)
            ..variables.end.saturating_add(NEAR);
        if variables.is_empty() { self } else { Algebra { near_variables, ..self } }
    }

    /// False only if no address of a variable has been seen to go into `value`.
    pub(super) fn may_name_variable(&self, value: Value) -> bool {
        self.node(value.form).may_name || self.near_variables.contains(&value.offset)
    }

    /// The form that is made next. An input is older than now exactly if it is lower.
    pub(super) fn now(&self) -> Form {
        Form::new(self.nodes.len())
    }

    fn node(&self, form: Form) -> &Node {
        &self.nodes[form.index()]
    }

    fn push(&mut self, kind: Kind, range: Range, parts: impl IntoIterator<Item = Form>) -> Form {
        let form = self.now();
        let newest = if matches!(kind, Kind::Input(_)) { form } else { Form::ZERO };
        let mut node = Node {
            kind,
            range,
            newest,
            digest: bit(form),
            depth: 0,
            is_on_stack: false,
            may_point: matches!(kind, Kind::Input(source) if source.may_be_on_stack()),
            may_name: match kind {
                Kind::Input(Source::Round) | Kind::Entry(..) => {
                    self.near_variables.contains(&range.start)
                }
                Kind::Derived(_, a, b) => {
                    kind.keeps_addresses()
                        && (self.may_name_variable(a) || self.may_name_variable(b))
                }
                _ => false,
            },
            is_vague: range.span >= VAGUE_SPAN,
        };
        for part in parts.into_iter().map(|part| self.node(part)) {
            (node.newest, node.digest) = (node.newest.max(part.newest), node.digest | part.digest);
            node.may_name |= part.may_name && kind.keeps_addresses();
            node.may_point |= part.may_point && kind.keeps_addresses();
            node.depth =
                node.depth.max(part.depth.saturating_add(!matches!(kind, Kind::Sum { .. }) as u8));
        }
        self.nodes.push(node);
        form
    }

    /// A new symbol, of which only its range is known.
    pub(super) fn input(&mut self, source: Source, range: Range) -> Value {
        Value::of(self.push(Kind::Input(source), range, []))
    }

    /// The same, but a number if the range has only one.
    pub(super) fn any_of(&mut self, source: Source, range: Range) -> Value {
        range.only().map_or_else(|| self.input(source, range), Value::number)
    }

    pub(super) fn unknown(&mut self, source: Source) -> Value {
        self.input(source, self.width.all())
    }

    /// One of the constants of `bytes` at `address`, which are in `range`.
    pub(super) fn entry(&mut self, address: Value, bytes: u8, range: Range) -> Value {
        if let Some(number) = range.only() {
            return Value::number(number);
        }
        let next = self.now();
        if *self.entries.entry((address, bytes, range)).or_insert(next) == next {
            self.push(Kind::Entry(address, bytes), range, [address.form]);
        }
        Value::of(self.entries[&(address, bytes, range)])
    }

    /// The address and the size of the constant that `value` is, if it is one of several.
    pub(super) fn entry_address(&self, value: Value) -> Option<(Value, u8)> {
        let Kind::Entry(address, bytes) = self.node(value.form).kind else { return None };
        (value.offset == 0).then_some((address, bytes))
    }

    /// Whether it is the first stack pointer plus something.
    pub(super) fn is_on_stack(&self, value: Value) -> bool {
        self.node(value.form).is_on_stack
    }

    /// False only if it is no address on the stack, or one that has been stored elsewhere before.
    pub(super) fn may_point_to_stack(&self, value: Value, known: &Known) -> bool {
        self.is_on_stack(value)
            || self.node(value.form).may_point && self.range(value, known).span >= VAGUE_SPAN
    }

    /// Whether it depends only on inputs that were made before `time`.
    pub(super) fn is_older(&self, value: Value, time: Form) -> bool {
        self.node(value.form).newest < time
    }

    pub(super) fn terms(&self, value: Value) -> Terms {
        match self.node(value.form).kind {
            _ if value.form == Form::ZERO => Terms::new(),
            Kind::Sum { first, count, .. } => {
                Terms::from_slice(&self.terms[first as usize..][..count.into()])
            }
            _ => smallvec![(value.form, 1)],
        }
    }

    /// The factor of `symbol` in `value`.
    pub(super) fn factor(&self, value: Value, symbol: Form) -> u64 {
        self.terms(value).iter().find(|term| term.0 == symbol).map_or(0, |term| term.1)
    }

    pub(super) fn sum(&mut self, terms: Terms, offset: u64) -> Value {
        let form = match terms[..] {
            [] => Form::ZERO,
            [(symbol, 1)] => symbol,
            _ => self.sums.get(&terms).copied().unwrap_or_else(|| self.new_sum(terms)),
        };
        Value { form, offset: offset & self.width.mask }
    }

    /// A sum whose factors have a common divisor, or whose first is negative, is a multiple of another.
    fn new_sum(&mut self, terms: Terms) -> Form {
        let width = self.width;
        let size = terms.iter().fold(0, |all, term| gcd(all, width.signed(term.1).unsigned_abs()));
        let divisor = i128::from(size) * i128::from(width.signed(terms[0].1).signum());
        let multiple =
            (divisor != 1 && terms.len() > 1 && terms[0].1 != width.sign_bit()).then(|| {
                let divided =
                    |factor| (i128::from(width.signed(factor)) / divisor) as u64 & width.mask;
                let plain = self.sum(
                    terms.iter().map(|&(symbol, factor)| (symbol, divided(factor))).collect(),
                    0,
                );
                (plain.form, divisor as u64 & width.mask)
            });
        let kind = Kind::Sum { first: self.terms.len() as u32, count: terms.len() as u8, multiple };
        self.terms.extend_from_slice(&terms);
        let range = self.evaluate(kind, &Known::default(), 0);
        let form =
            self.push(kind, range, terms.iter().map(|term| term.0).chain(multiple.map(|it| it.0)));
        self.nodes[form.index()].is_on_stack = terms[0] == (Form::STACK, 1);
        self.sums.insert(terms, form);
        form
    }

    pub(super) fn plus(&self, value: Value, number: u64) -> Value {
        Value { offset: value.offset.wrapping_add(number) & self.width.mask, ..value }
    }

    /// `a + factor * b`.
    pub(super) fn add_scaled(&mut self, a: Value, factor: u64, b: Value) -> Value {
        let (mask, offset) = (self.width.mask, b.offset.wrapping_mul(factor));
        if b.form == Form::ZERO {
            return self.plus(a, offset);
        } else if a.form == Form::ZERO && factor == 1 {
            return self.plus(b, a.offset);
        }
        let mut terms = self.terms(a);
        for (symbol, own) in self.terms(b) {
            let at = terms.partition_point(|term| term.0 < symbol);
            if terms.get(at).is_none_or(|term| term.0 != symbol) {
                terms.insert(at, (symbol, 0));
            }
            terms[at].1 = terms[at].1.wrapping_add(own.wrapping_mul(factor)) & mask;
        }
        terms.retain(|term| term.1 != 0);
        if terms.len() > MAX_TERMS {
            let b = self.scale(b, factor);
            return Value::of(self.symbol(Operation::Binary(Binary::Add), a, b));
        }
        self.sum(terms, a.offset.wrapping_add(offset))
    }

    pub(super) fn add(&mut self, a: Value, b: Value) -> Value {
        self.add_scaled(a, 1, b)
    }

    pub(super) fn sub(&mut self, a: Value, b: Value) -> Value {
        if a.form == b.form {
            return Value::number(a.offset.wrapping_sub(b.offset) & self.width.mask);
        }
        self.add_scaled(a, self.width.mask, b)
    }

    pub(super) fn scale(&mut self, value: Value, factor: u64) -> Value {
        self.add_scaled(Value::number(0), factor, value)
    }

    /// The symbol for the result of an operation. Equal operands give the same one.
    fn symbol(&mut self, operation: Operation, a: Value, b: Value) -> Form {
        let next = self.now();
        let form = *self.derived.entry((operation, a, b)).or_insert(next);
        if form == next {
            let kind = Kind::Derived(operation, a, b);
            self.push(kind, self.evaluate(kind, &Known::default(), 1), [a.form, b.form]);
        }
        form
    }
}
