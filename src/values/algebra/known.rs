//! What the tests on one path have shown. Forgetting any of it is safe.

use std::rc::Rc;

use super::{Algebra, Form, TestId, bit};
use crate::values::numbers::Range;

/// The most ranges that a path keeps.
const CAPACITY: usize = 96;

#[derive(Clone, Default)]
pub(in crate::values) struct Known {
    /// In order. Paths share it until one learns more.
    ranges: Rc<Vec<(Form, Range)>>,
    /// Bit `f % 64` is set for each form `f` that has a range.
    digest: u64,
    /// The last test that every path to here has passed.
    pub(super) last_test: Option<TestId>,
}

impl Known {
    pub(super) fn digest(&self) -> u64 {
        self.digest
    }

    pub(super) fn get(&self, form: Form) -> Option<Range> {
        let at = self.ranges.binary_search_by_key(&form, |it| it.0).ok()?;
        Some(self.ranges[at].1)
    }

    pub(super) fn set(&mut self, form: Form, range: Range) {
        let ranges = Rc::make_mut(&mut self.ranges);
        // Old forms are the limits of outer loops, and new ones are in use.
        if ranges.len() == CAPACITY {
            ranges.drain(CAPACITY / 2..CAPACITY * 3 / 4);
        }
        match ranges.binary_search_by_key(&form, |it| it.0) {
            Ok(at) => ranges[at].1 = range,
            Err(at) => ranges.insert(at, (form, range)),
        }
        self.digest |= bit(form);
    }

    fn replace(&mut self, ranges: Vec<(Form, Range)>) {
        self.digest = ranges.iter().fold(0, |all, it| all | bit(it.0));
        self.ranges = Rc::new(ranges);
    }

    pub(in crate::values) fn is_crowded(&self) -> bool {
        self.ranges.len() > CAPACITY / 6
    }
}

impl Algebra {
    /// What holds on both paths.
    pub(in crate::values) fn common(&self, a: &Known, b: &Known) -> Known {
        let mut common =
            Known { last_test: self.common_test(a.last_test, b.last_test), ..a.clone() };
        if !Rc::ptr_eq(&a.ranges, &b.ranges) {
            let both = a.ranges.iter().filter_map(|&(form, own)| {
                let range = self.width.join(own, b.get(form)?);
                (range.steps() < self.node(form).range.steps()).then_some((form, range))
            });
            common.replace(both.collect());
        }
        common
    }

    /// Forgets what is known of the inputs from `time` on that none of `used` is made of.
    pub(in crate::values) fn forget(
        &self,
        known: &mut Known,
        time: Form,
        used: impl Iterator<Item = Form>,
    ) {
        let mut inputs = Vec::new();
        used.for_each(|form| self.inputs(form, time, super::DEPTH, &mut inputs));
        let is_used = |&(form, _): &(Form, Range)| {
            self.node(form).newest < time || inputs.contains(&self.node(form).newest)
        };
        if !known.ranges.iter().all(is_used) {
            known.replace(known.ranges.iter().copied().filter(is_used).collect());
        }
    }

    fn inputs(&self, form: Form, time: Form, depth: u8, found: &mut Vec<Form>) {
        if self.node(form).newest < time {
            return;
        }
        for (symbol, _) in self.terms(super::Value::of(form)) {
            let node = self.node(symbol);
            found.push(node.newest);
            if let (super::Kind::Derived(_, a, b), 1..) = (node.kind, depth) {
                [a, b].into_iter().for_each(|it| self.inputs(it.form, time, depth - 1, found));
            }
        }
    }
}
