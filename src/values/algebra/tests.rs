//! Random operations and tests on two narrow inputs, against every pair of those.

use fastrand::Rng;
use rayon::prelude::*;

use super::{Algebra, Known, Value};
use crate::machine::isa::ir::{Binary, Comparison, Relation};
use crate::values::numbers::tests::BINARY;
use crate::values::numbers::{Operation, Range, Width, low_mask};
use crate::values::proofs::Source;

const BITS: u32 = 6;
const RELATIONS: [Relation; 12] = {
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
const COMPARISONS: [Comparison; 9] = {
    use Comparison::*;
    [
        Difference,
        DifferenceWithoutCarry,
        SignedDifference,
        DifferenceWithBorrow,
        Sum,
        SumWithBorrowFlag,
        Result,
        ResultAndCarry,
        ResultAlone,
    ]
};

/// Whether the relation holds, if the comparison tells.
fn holds(
    kind: Comparison,
    relation: Relation,
    bits: u8,
    [a, b]: [u64; 2],
    borrow: bool,
) -> Option<bool> {
    use Relation::*;
    let narrow = Width::new(bits.into());
    let ((a, b), (x, y)) =
        ((a & narrow.mask, b & narrow.mask), (narrow.signed(a), narrow.signed(b)));
    let (difference, borrow) = (a as i64 - b as i64, i64::from(borrow));
    let (result, is_below, is_less) = match kind {
        Comparison::Difference => (Some(x - y), Some(a < b), Some(x < y)),
        Comparison::DifferenceWithoutCarry => (Some(x - y), None, Some(x < y)),
        Comparison::SignedDifference => (Some(x - y), Some(x < y), None),
        Comparison::DifferenceWithBorrow => (None, Some(difference < borrow), Some(x - y < borrow)),
        Comparison::Sum => (Some(x + y), Some(a + b <= narrow.mask), Some(x + y < 0)),
        Comparison::SumWithBorrowFlag => (Some(x + y), Some(a + b > narrow.mask), Some(x + y < 0)),
        Comparison::ResultAndCarry => (Some(x), Some(b == 0), None),
        Comparison::ResultAlone => (Some(x), Some(borrow == 1), None),
        Comparison::Result => (Some(x), None, None),
    };
    let result = result.map(|it| narrow.signed(it as u64));
    match relation {
        Equal => Some(result? == 0),
        Negative => Some(result? < 0),
        Below => is_below,
        Less => is_less,
        BelowOrEqual => Some(is_below? | (result? == 0)),
        LessOrEqual if matches!(kind, Comparison::Sum | Comparison::SumWithBorrowFlag) => {
            Some(x + y <= 0)
        }
        LessOrEqual => Some(is_less? | (result? == 0)),
        _ => holds(kind, relation.negated(), bits, [a, b], borrow == 1).map(|it| !it),
    }
}

/// One path: its values, and for each run that takes it, their numbers.
#[derive(Clone)]
struct Path {
    values: Vec<Value>,
    known: Known,
    runs: Vec<Vec<u64>>,
}

struct Trial {
    rng: Rng,
    algebra: Algebra,
    story: Vec<String>,
}

impl Trial {
    fn pick(&mut self, path: &Path) -> usize {
        path.values.len()
            - 1
            - self.rng.usize(..path.values.len()).min(self.rng.usize(..path.values.len()))
    }

    /// The index of a value or of a new number.
    fn operand(&mut self, path: &mut Path) -> usize {
        if self.rng.bool() {
            return self.pick(path);
        }
        let shift = self.rng.u32(..BITS);
        let choices =
            [self.rng.u64(..), shift.into(), low_mask(shift), !low_mask(shift), 1 << shift];
        let number = choices[self.rng.usize(..choices.len())] & low_mask(BITS);
        path.values.push(Value::number(number));
        path.runs.iter_mut().for_each(|run| run.push(number));
        path.values.len() - 1
    }

    fn compute(&mut self, path: &mut Path) {
        let (width, a, b) = (self.algebra.width, self.pick(path), self.operand(path));
        let op = if self.rng.u8(..4) == 0 {
            Binary::Add
        } else {
            BINARY[self.rng.usize(..BINARY.len())]
        };
        let (x, y) = (path.values[a], path.values[b]);
        self.story.push(format!("{op:?} {a} {x:?} {b} {y:?}"));
        let value = self.algebra.binary(op, x, y, &mut path.known);
        let value =
            if self.rng.bool() { self.algebra.simplified(value, &path.known) } else { value };
        path.values.push(value);
        for run in &mut path.runs {
            let result = width.concrete(Operation::Binary(op), run[a], run[b]);
            run.push(result.unwrap_or_else(|| self.rng.u64(..=width.mask)));
        }
        if matches!(op, Binary::SignExtend | Binary::LeadingZeros)
            && !y.as_number().is_some_and(|bits| (1..=BITS.into()).contains(&bits))
        {
            path.values.pop();
            path.runs.iter_mut().for_each(|run| _ = run.pop());
        }
    }

    /// The paths on which a random test holds and fails.
    fn branch(&mut self, path: &mut Path) -> [Option<Path>; 2] {
        let [a, c] = [self.pick(path), self.pick(path)];
        let [b, d] = [self.operand(path), self.operand(path)];
        let bits = if self.rng.bool() { BITS as u8 } else { self.rng.u8(2..=BITS as u8) };
        let (kind, relation) =
            (self.rng.choice(COMPARISONS).unwrap(), self.rng.choice(RELATIONS).unwrap());
        self.story.push(format!("{kind:?} {relation:?} {bits} {a} {b} {:?}", path.values[b]));
        let lower = self.algebra.flags(
            Comparison::Difference,
            BITS as u8,
            [path.values[c], path.values[d]],
            Value::UNNAMED,
        );
        let flags = self.algebra.flags(kind, bits, [path.values[a], path.values[b]], lower);
        [relation, relation.negated()].map(|relation| {
            let mut path = path.clone();
            path.runs.retain(|run| {
                holds(kind, relation, bits, [run[a], run[b]], run[c] < run[d]) != Some(false)
            });
            let is_possible = self.algebra.assume(flags, relation, &mut path.known);
            assert!(is_possible || path.runs.is_empty(), "{relation:?} {:#?}", self.story);
            self.check(&path);
            (!path.runs.is_empty()).then_some(path)
        })
    }

    /// Joins the first `count` values, and the last one.
    fn join(&mut self, mut paths: [Path; 2], count: usize) -> Path {
        for path in &mut paths {
            path.values.drain(count..path.values.len() - 1);
            path.runs.iter_mut().for_each(|run| _ = run.drain(count..run.len() - 1));
        }
        let [a, b] = paths;
        self.story.push("join".to_owned());
        let (mut known, mut made) = (self.algebra.common(&a.known, &b.known), Vec::new());
        let pairs = a.values.iter().zip(&b.values);
        let values = pairs.map(|(&x, &y)| {
            self.algebra.join([(x, &a.known), (y, &b.known)], &mut known, &mut made)
        });
        Path { values: values.collect(), known, runs: [a.runs, b.runs].concat() }
    }

    /// Each value is in its range, and so is its distance from the last.
    fn check(&mut self, path: &Path) {
        let (width, last) = (self.algebra.width, path.values.len() - 1);
        for (index, &value) in path.values.iter().enumerate() {
            let distance = self.algebra.sub(value, path.values[last]);
            let [range, distances] =
                [value, distance].map(|it| self.algebra.range(it, &path.known));
            for run in &path.runs {
                let is_right = width.contains(range, run[index])
                    && width.contains(distances, run[index].wrapping_sub(run[last]) & width.mask);
                assert!(is_right, "{index} in {run:?}: {range:?} {distances:?} {:#?}", self.story);
            }
        }
    }
}

#[test]
fn values_hold_every_run() {
    let scale = std::env::var("ASCERTAIN_TEST_SCALE").map_or(1, |it| it.parse().unwrap());
    let narrowed = (0..6000u64 * scale).into_par_iter().filter(|&seed| {
        let width = Width::new(BITS);
        let mut trial = Trial {
            rng: Rng::with_seed(seed),
            algebra: Algebra::new(width, width.all()),
            story: vec![format!("seed {seed}")],
        };
        let small = Range {
            start: trial.rng.u64(..64) * trial.rng.u64(..2),
            stride: 1,
            span: trial.rng.u64(1..8),
        };
        let values =
            [width.all(), small].map(|range| trial.algebra.input(Source::Other, range)).into();
        let runs = (0..64).flat_map(|a| width.members(small).map(move |b| vec![a, b])).collect();
        let mut path = Path { values, known: Known::default(), runs };
        for _ in 0..10 {
            if trial.rng.u8(..3) > 0 {
                trial.compute(&mut path);
            } else {
                path = match trial.branch(&mut path) {
                    [Some(a), Some(b)] if trial.rng.bool() => {
                        let (mut both, count) = ([a, b], path.values.len() - 1);
                        both.iter_mut().for_each(|path| trial.compute(path));
                        trial.join(both, count)
                    }
                    [a, b] => a.or(b).expect("a run takes one of them"),
                };
            }
            trial.check(&path);
        }
        [0, 1].map(|input| trial.algebra.range(path.values[input], &path.known))
            != [width.all(), small]
    });
    assert!(narrowed.count() > 200, "tests tell something of the inputs");
}
