//! A set of addresses that only grows.

use std::ops::Range;

/// Ranges in order, of which no two touch.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Spans(Vec<Range<u64>>);

impl Spans {
    pub(super) fn add(&mut self, span: Range<u64>) {
        let first = self.0.partition_point(|it| it.end < span.start);
        let end = self.0.partition_point(|it| it.start <= span.end);
        let touched = self.0[first..end].iter();
        let whole = touched.fold(span, |all, it| all.start.min(it.start)..all.end.max(it.end));
        if self.0[first..end] != [whole.clone()] {
            self.0.splice(first..end, [whole]);
        }
    }

    pub(super) fn add_all(&mut self, other: &Spans) {
        other.iter().for_each(|span| self.add(span));
    }

    pub(super) fn overlaps(&self, span: &Range<u64>) -> bool {
        let first = self.0.partition_point(|it| it.end <= span.start);
        self.0.get(first).is_some_and(|it| it.start < span.end)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Range<u64>> {
        self.0.iter().cloned()
    }
}
