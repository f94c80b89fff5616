//! Finds how often a loop can repeat, from the tests that lead back to its head.
//!
//! In round `k` the operands of such a test are linear in `k`. That gives a guess at the last round,
//! and the pass under that guess proves it in one of two ways:
//!
//! - The tests have narrowed `k` to below the guess wherever the loop goes on.
//! - The operands are equal in some round, whatever they are. For `p != a + 48` with a step of 8, `p`
//!   meets its limit in round 6. A step that does not divide the distance would pass it and wrap.

use super::Run;
use crate::values::algebra::{Form, Order, Test, TestId, Value};
use crate::values::state::State;

/// From this count on, a limit that only the width of a register sets is no bound.
const MANY: u64 = 1 << 20;

/// At most `(constant + the sum of factor * round) / step` repetitions, for the rounds of outer loops.
#[derive(Clone)]
pub(super) struct Linear {
    pub(super) constant: i128,
    pub(super) terms: Vec<(Form, i128)>,
    pub(super) step: i128,
}

#[derive(Default)]
pub(super) struct Trips {
    /// The bound that the tests suggest.
    pub(super) guess: Option<u64>,
    /// The same from the tests whose limit is the same in each round, where there are such.
    pub(super) steady_guess: Option<u64>,
    /// The bound that they prove, if the pass has covered so many rounds.
    pub(super) proved: Option<u64>,
    /// One for each way back, if each has one. The largest holds.
    pub(super) linear: Vec<Linear>,
    /// Whether a test that limits the round has more in it than that and constants.
    pub(super) is_symbolic: bool,
}

/// What one test says.
struct Limit {
    most: u64,
    /// The test fails in the round that is this distance over this step.
    meeting: Option<(Value, u64)>,
    linear: Option<Linear>,
    is_symbolic: bool,
    is_steady: bool,
}

impl Run<'_, '_> {
    /// `counter` is the round, and `first_test` the first that was made in it.
    pub(super) fn trips(
        &mut self,
        counter: Form,
        first_test: TestId,
        back: &[Box<State>],
    ) -> Trips {
        let mut ways: Vec<Vec<Limit>> = Vec::new();
        for state in back {
            let tests = self.algebra.tests_since(first_test, &state.known);
            ways.push(
                tests
                    .into_iter()
                    .flat_map(|test| self.limits(counter, test, state))
                    .flatten()
                    .collect(),
            );
        }
        let narrowed = back.iter().map(|state| {
            self.algebra
                .width
                .unsigned(self.algebra.range(Value::of(counter), &state.known))
                .1
                .checked_add(1)
        });
        let narrowed = narrowed.collect::<Option<Vec<_>>>().and_then(|all| all.into_iter().max());
        let met = ways[0].iter().filter_map(|limit| {
            let meeting = Some(limit.meeting?);
            let others = ways
                .iter()
                .map(|way| way.iter().find(|it| it.meeting == meeting).map(|it| it.most));
            others.collect::<Option<Vec<_>>>()?.into_iter().max()
        });
        let best: Option<Vec<_>> = ways
            .iter()
            .map(|way| way.iter().min_by_key(|it| (it.most, it.linear.is_none())))
            .collect();
        // By another way back, a run can step over a meeting.
        let is_met = |limit: &Limit| {
            limit.meeting.is_none()
                || ways.iter().all(|way| way.iter().any(|it| it.meeting == limit.meeting))
        };
        let linear = best
            .iter()
            .flatten()
            .map(|limit| limit.linear.clone().filter(|_| is_met(limit)))
            .collect::<Option<_>>();
        let steady = ways
            .iter()
            .map(|way| way.iter().map(|it| (!it.is_steady, it.most)).min().map(|it| it.1));
        Trips {
            steady_guess: steady.collect::<Option<Vec<_>>>().and_then(|all| all.into_iter().max()),
            is_symbolic: ways.iter().flatten().any(|limit| limit.is_symbolic),
            guess: best.and_then(|best| best.iter().map(|limit| limit.most).max()),
            proved: met.chain(narrowed).min(),
            linear: linear.unwrap_or_default(),
        }
    }

    /// What a test says as one of equality, and as one of order.
    fn limits(
        &mut self,
        counter: Form,
        Test { order, a, b, .. }: Test,
        state: &State,
    ) -> [Option<Limit>; 2] {
        let (width, known) = (self.algebra.width, &state.known);
        let difference = self.algebra.sub(b, a);
        let factor = self.algebra.factor(difference, counter);
        let (is_closing, step) = (width.signed(factor) < 0, width.signed(factor).unsigned_abs());
        if factor == 0 {
            return [None, None];
        }
        let mut at_first = |value| {
            let factor = self.algebra.factor(value, counter).wrapping_neg() & width.mask;
            self.algebra.add_scaled(value, factor, Value::of(counter))
        };
        let [a_first, b_first, rest] = [a, b, difference].map(&mut at_first);
        let distance = if is_closing { rest } else { self.algebra.scale(rest, width.mask) };
        let (mut own, is_symbolic) = (known.clone(), rest.as_number().is_none());
        let is_steady = self.algebra.is_older(rest, counter);
        let meets = match order {
            Order::Unequal { bits } => Some(self.algebra.extend(distance, bits, false, &mut own)),
            Order::Lower { gap, .. } => (gap == 1 && is_closing).then_some(distance),
        };
        let meeting = meets.filter(|&it| self.algebra.is_older(it, counter)).and_then(|distance| {
            let range = self.algebra.range(distance, &own);
            let (low, high) = width.unsigned(range);
            let is_even =
                high - low == range.span && low % step == 0 && range.stride.is_multiple_of(step);
            let linear = self.linear(distance, 0, step, state);
            (is_even && !self.is_only_width(high, step, &[distance], state)).then_some(Limit {
                most: high / step,
                meeting: Some((distance, step)),
                linear,
                is_symbolic,
                is_steady,
            })
        });
        let Order::Lower { is_signed, gap } = order else { return [meeting, None] };
        let ends = |value| width.ends(self.algebra.range(value, known), is_signed);
        let (rest_low, rest_high) = width.ends(self.algebra.range(rest, known), true);
        let apart = ends(b_first).1 - ends(a_first).0;
        let is_small = apart < width.sign_bit().into()
            && ends(b_first).0 - ends(a_first).1 > -i128::from(width.sign_bit());
        let room = if is_small || rest_low >= 0 { apart.min(rest_high) } else { apart };
        let (room, extra) =
            (u64::try_from(room.max(0)).unwrap_or(u64::MAX), i128::from(step) - i128::from(gap));
        let most = u64::try_from((i128::from(room) + extra) / i128::from(step)).unwrap_or(u64::MAX);
        // In this round the difference is that of the integers, unless it is too large to tell.
        let is_exact = ends(b).1 - ends(a).0 < width.sign_bit().into()
            && width.unsigned(self.algebra.range(Value::of(counter), known)).1.saturating_mul(step)
                < width.sign_bit() / 2;
        let linear = self.linear(rest, extra, step, state).filter(|_| is_exact);
        let is_bound = is_closing && !self.is_only_width(room, step, &[a_first, b_first], state);
        [meeting, is_bound.then_some(Limit { most, meeting: None, linear, is_symbolic, is_steady })]
    }

    /// Whether `distance`, which comes from `values`, says little but how wide a register is.
    fn is_only_width(&self, distance: u64, step: u64, values: &[Value], state: &State) -> bool {
        const NEAR: u64 = 1 << 16;
        let is_near_wrap =
            distance > (1 << 31) - NEAR && distance.wrapping_add(NEAR) % (1 << 31) < 2 * NEAR;
        is_near_wrap
            || distance / step >= MANY
                && values.iter().any(|&it| self.algebra.is_vague(it, &state.known))
    }

    /// `(distance + extra) / step`, if that depends on the rounds of outer loops.
    fn linear(&mut self, distance: Value, extra: i128, step: u64, state: &State) -> Option<Linear> {
        let (width, mut terms, mut others) =
            (self.algebra.width, Vec::new(), self.algebra.terms(distance));
        let mut reach = 0;
        others.retain(|&mut (symbol, factor)| {
            let is_round = self.counters.contains(&symbol);
            if is_round {
                let rounds = self.algebra.range(Value::of(symbol), &Default::default());
                reach = i128::from(width.signed(factor))
                    .abs()
                    .saturating_mul(rounds.span.into())
                    .saturating_add(reach);
                terms.push((symbol, i128::from(width.signed(factor))));
            }
            !is_round
        });
        let others = self.algebra.sum(others, distance.offset);
        let (low, high) = width.ends(self.algebra.range(others, &state.known), true);
        let fits = reach.saturating_add(low.abs().max(high.abs())) < (width.sign_bit() / 2).into();
        (fits && !terms.is_empty()).then(|| Linear {
            constant: high + extra,
            terms,
            step: step.into(),
        })
    }
}
