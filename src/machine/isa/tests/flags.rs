//! The condition flags of a real run, and the relations that the manuals read from them.

use crate::machine::isa::ir::Relation;

pub(super) const RELATIONS: [Relation; 12] = {
    use Relation::*;
    [
        Equal,
        NotEqual,
        Below,
        BelowOrEqual,
        Above,
        AboveOrEqual,
        Less,
        LessOrEqual,
        Greater,
        GreaterOrEqual,
        Negative,
        NotNegative,
    ]
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flags {
    /// `rest` are flags that no relation tests.
    Status { negative: bool, zero: bool, borrow: bool, overflow: bool, rest: u64 },
    /// A field of PowerPC's CR: less, greater, equal and overflow, from bit 3 down.
    Field(u64),
    /// PowerPC's carry.
    Carry(bool),
}

impl Flags {
    /// ARM's four flags, whose carry is the opposite of a borrow.
    pub(super) fn from_nzcv(nzcv: u64) -> Self {
        Flags::at(nzcv ^ 2, [3, 2, 1, 0], 0)
    }

    /// Takes the sign, zero, borrow and overflow from these bits of `status`.
    pub(super) fn at(status: u64, places: [u32; 4], rest: u64) -> Self {
        let [negative, zero, borrow, overflow] = places.map(|place| status >> place & 1 == 1);
        Flags::Status { negative, zero, borrow, overflow, rest }
    }

    /// None for a relation that no instruction can test of such flags.
    pub(super) fn holds(self, relation: Relation) -> Option<bool> {
        use Relation::*;
        match (self, relation) {
            (
                _,
                NotEqual | AboveOrEqual | BelowOrEqual | GreaterOrEqual | LessOrEqual | NotNegative,
            ) => self.holds(relation.negated()).map(|holds| !holds),
            (Flags::Status { negative, zero, borrow, overflow, .. }, _) => Some(match relation {
                Equal => zero,
                Below => borrow,
                Above => !borrow && !zero,
                Less => negative != overflow,
                Greater => negative == overflow && !zero,
                _ => negative,
            }),
            (Flags::Field(field), Below) => Some(field & 8 != 0),
            (Flags::Field(field), Above) => Some(field & 4 != 0),
            (Flags::Field(field), Equal) => Some(field & 2 != 0),
            (Flags::Carry(carry), Below) => Some(!carry),
            _ => None,
        }
    }
}
