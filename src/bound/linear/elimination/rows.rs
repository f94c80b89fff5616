//! What each equation holds, and which is best eliminated next.

use smallvec::SmallVec;

use super::ColumnId;
use super::column::{Column, RowId};

/// How many entries one elimination may add to the problem.
const GROWTH: usize = 8;

/// The columns that have one sign in an equation.
#[derive(Clone, Copy, Default)]
struct Side {
    columns: usize,
    /// Of those columns, in all equations.
    entries: usize,
}

#[derive(Default)]
pub(super) struct Row {
    pub(super) limit: i128,
    pub(super) was_inequality: bool,
    /// Some may have been removed.
    pub(super) columns: SmallVec<[ColumnId; 6]>,
    sides: [Side; 2],
    /// The rank at which it waits.
    queued: Option<u8>,
}

impl Row {
    /// Lower for an equation that is better eliminated, and none for one that is better kept.
    ///
    /// A column that is in no other equation is only a gain for those opposite, so that comes
    /// first. An inequality waits until it is such a case, as the bound of a loop is once the loop's
    /// body is gone. Its pairs would differ in their factors, and never merge.
    fn rank(&self, longest_column: usize) -> Option<u8> {
        let [a, b] = self.sides;
        let pairs = a.columns * b.columns;
        let written = b.columns * (a.entries - a.columns) + a.columns * (b.entries - b.columns);
        let is_cheap = pairs <= a.columns + b.columns
            && written <= (a.entries + b.entries + GROWTH).min(pairs * longest_column);
        if self.limit != 0 || a.columns + b.columns == 0 || !is_cheap {
            None
        } else if a.entries.min(b.entries) <= 1 {
            Some(0)
        } else {
            (!self.was_inequality).then(|| 1 + pairs.ilog2() as u8)
        }
    }
}

#[derive(Default)]
pub(super) struct Rows {
    pub(super) all: Vec<Row>,
    /// Those whose rank is out of date.
    changed: Vec<RowId>,
    /// The rows of each rank, and some that have left it.
    queues: Vec<Vec<RowId>>,
}

impl Rows {
    pub(super) fn add(&mut self, limit: i128, was_inequality: bool) -> RowId {
        self.all.push(Row { limit, was_inequality, ..Row::default() });
        RowId::new(self.all.len() - 1)
    }

    pub(super) fn enter(&mut self, id: ColumnId, column: &Column) {
        column.entries.iter().for_each(|entry| self.all[entry.0].columns.push(id));
        self.count(column, usize::wrapping_add);
    }

    pub(super) fn leave(&mut self, column: &Column) {
        self.count(column, usize::wrapping_sub);
    }

    fn count(&mut self, column: &Column, change: fn(usize, usize) -> usize) {
        for (row, factor) in &column.entries {
            let side = &mut self.all[*row].sides[usize::from(super::is_negative(factor))];
            side.columns = change(side.columns, 1);
            side.entries = change(side.entries, column.entries.len());
            self.changed.push(*row);
        }
    }

    /// The equation to eliminate next.
    pub(super) fn best(&mut self, longest_column: usize) -> Option<RowId> {
        for id in self.changed.drain(..) {
            let row = &mut self.all[id];
            let rank = row.rank(longest_column);
            if std::mem::replace(&mut row.queued, rank) != rank
                && let Some(rank) = rank.map(usize::from)
            {
                self.queues.resize(self.queues.len().max(rank + 1), Vec::new());
                self.queues[rank].push(id);
            }
        }
        self.queues.iter_mut().zip(0..).find_map(|(queue, rank)| {
            let mut waiting = std::iter::from_fn(|| queue.pop());
            waiting.find(|&id| self.all[id].queued.take_if(|it| *it == rank).is_some())
        })
    }
}
