//! Every operation on every range of a small width, against the numbers one by one.

use rayon::prelude::*;

use super::{Bits, Operation, Range, Width};
use crate::machine::isa::ir::Binary;

pub(in crate::values) const BINARY: [Binary; 17] = {
    use Binary::*;
    [
        Add,
        Sub,
        Mul,
        And,
        Or,
        Xor,
        ShiftLeft,
        ShiftRight,
        ShiftRightSigned,
        SignExtend,
        Divide,
        DivideSigned,
        Remainder,
        RemainderSigned,
        MulHigh,
        MulHighSigned,
        LeadingZeros,
    ]
};

const BITS: u32 = 4;

/// Each range, with its members as bits.
fn all_ranges(width: Width) -> Vec<(Range, u64)> {
    let numbers = || 0..=width.mask;
    let shapes = numbers().flat_map(|stride| numbers().map(move |span| (stride, span)));
    let shapes = shapes
        .filter(|&(stride, span)| (stride == 0) == (span == 0) && span.is_multiple_of(stride));
    let ranges = shapes.flat_map(|(stride, span)| {
        numbers().map(move |start| width.make(start, stride.into(), span.into()))
    });
    ranges.map(|range| (range, set_of(width, range))).collect()
}

/// The members of `range`, which must be well formed.
fn set_of(width: Width, range: Range) -> u64 {
    assert!(range.start <= width.mask && range.span <= width.mask, "{range:?}");
    assert!(
        (range.stride == 0) == (range.span == 0) && range.span.is_multiple_of(range.stride),
        "{range:?}"
    );
    let steps = 0..=range.span.checked_div(range.stride).unwrap_or(0);
    steps.fold(0, |all, step| all | 1 << ((range.start + step * range.stride) & width.mask))
}

fn each(set: u64) -> impl Iterator<Item = u64> {
    (0..1 << BITS).filter(move |number| set >> number & 1 == 1)
}

/// Whether `found` holds the members of `set` that are `wanted`.
fn covers(width: Width, found: Option<Range>, set: u64, wanted: impl Fn(u64) -> bool) -> bool {
    let found = found.map_or(0, |range| set_of(width, range));
    each(set).all(|number| !wanted(number) || found >> number & 1 == 1)
}

#[test]
fn an_operation_on_ranges_holds_every_result() {
    let width = Width::new(BITS);
    let ranges = all_ranges(width);
    let extensions = (1..=BITS as u8)
        .flat_map(|bits| [false, true].map(|is_signed| Operation::Extend { bits, is_signed }));
    let operations: Vec<_> = BINARY.map(Operation::Binary).into_iter().chain(extensions).collect();
    operations.par_iter().for_each(|&operation| {
        for &(a, first) in &ranges {
            let result = |x, y| width.concrete(operation, x, y).map_or(0xffff, |it| 1 << it);
            let with: Vec<u64> =
                (0..16).map(|y| each(first).fold(0, |all, x| all | result(x, y))).collect();
            for &(b, second) in &ranges {
                let real = each(second).fold(0, |all, y| all | with[y as usize]);
                let found = width.apply(operation, a, b);
                assert_eq!(real & !set_of(width, found), 0, "{operation:?} {a:?} {b:?}: {found:?}");
            }
        }
    });
}

#[test]
fn concrete_operations_are_those_of_rust() {
    let width = Width::new(8);
    for (a, b) in (0..=255u8).flat_map(|a| (0..=255u8).map(move |b| (a, b))) {
        let (x, y) = (a as i8, b as i8);
        for (op, expected) in [
            (Binary::Sub, Some(a.wrapping_sub(b))),
            (Binary::Mul, Some(a.wrapping_mul(b))),
            (Binary::ShiftLeft, Some(a.unbounded_shl(b.into()))),
            (Binary::ShiftRight, Some(a.unbounded_shr(b.into()))),
            (Binary::ShiftRightSigned, Some(x.unbounded_shr(b.into()) as u8)),
            (Binary::Divide, a.checked_div(b)),
            (Binary::Remainder, a.checked_rem(b)),
            (Binary::DivideSigned, x.checked_div(y).map(|it| it as u8)),
            (Binary::RemainderSigned, x.checked_rem(y).map(|it| it as u8)),
            (Binary::MulHigh, Some(((u16::from(a) * u16::from(b)) >> 8) as u8)),
            (Binary::MulHighSigned, Some(((i16::from(x) * i16::from(y)) >> 8) as u8)),
        ] {
            let found = width.concrete(Operation::Binary(op), a.into(), b.into());
            assert_eq!(found, expected.map(u64::from), "{op:?} {a} {b}");
        }
        let zeros = width.concrete(Operation::Binary(Binary::LeadingZeros), a.into(), 8);
        assert_eq!(zeros, Some(a.leading_zeros().into()));
    }
}

#[test]
fn joins_meets_and_inverses_lose_no_member() {
    let width = Width::new(BITS);
    let ranges = all_ranges(width);
    ranges.par_iter().for_each(|&(a, first)| {
        assert_eq!(width.members(a).fold(0, |all, it| all | 1 << it), first);
        assert_eq!(width.unsigned(a), (each(first).min().unwrap(), each(first).max().unwrap()));
        let signed = || each(first).map(|it| i128::from(width.signed(it)));
        assert_eq!(width.ends(a, true), (signed().min().unwrap(), signed().max().unwrap()));
        for number in 0..16 {
            assert_eq!(width.contains(a, number), first >> number & 1 == 1);
            assert!(covers(width, width.without(a, number), first, |it| it != number), "{a:?}");
            for known in (0..16).filter(|known| number & !known == 0) {
                let found = width.with_bits(a, Bits { known, ones: number });
                assert!(
                    covers(width, found, first, |it| it & known == number),
                    "{a:?} {known} {number}"
                );
            }
        }
        for &(b, second) in &ranges {
            let is_second = |number: u64| second >> (number & width.mask) & 1 == 1;
            assert!(covers(width, Some(width.join(a, b)), first | second, |_| true), "{a:?} {b:?}");
            assert!(covers(width, width.meet(a, b), first, is_second), "{a:?} {b:?}");
            assert!(!width.is_within(a, b) || first & !second == 0, "{a:?} {b:?}");
            for factor in 1..16 {
                let found = width.unscale(a, factor, b);
                assert!(
                    covers(width, found, first, |it| is_second(it * factor)),
                    "{a:?} {factor} {b:?}"
                );
            }
            for (bits, is_signed) in (1..BITS as u8).flat_map(|bits| [(bits, false), (bits, true)])
            {
                let extended =
                    |it| width.concrete(Operation::Extend { bits, is_signed }, it, 0).unwrap();
                let found = width.unextend(a, bits, b);
                assert!(
                    covers(width, found, first, |it| is_second(extended(it))),
                    "{a:?} {bits} {b:?}"
                );
            }
        }
    });
}
