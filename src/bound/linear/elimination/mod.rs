//! Makes a linear program smaller, one equation at a time.
//!
//! A slack variable turns each inequality into an equation. If the terms of an equation add up to 0,
//! each solution is made of *pairs*: a variable with a positive factor there and one with a negative
//! one, in the ratio in which they cancel. So a variable for each pair can take the place of the
//! equation and of all its variables. And of two variables with the same factors everywhere, only
//! the one that gains more is needed.
//!
//! For the equation of a node, a pair is a way in and a way out. The arms of an `if` thus become two
//! variables between the same nodes, of which the longer stays. The body of a loop becomes a variable
//! that is left only in the loop's bound, where it pairs with the entry as "enter, and repeat ten
//! times". A function becomes a gain for each of its calls.
//!
//! Only equations whose pairs take little more room than their variables are eliminated, which keeps
//! the work near linear. The simplex method gets the rest.

mod column;
mod rows;

use dashu_int::{IBig, Sign};
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use self::column::{Column, Entries, RowId, times};
use self::rows::Rows;
use super::simplex::{self, Equation, Memory};
use super::{Constraint, Effort, Failure, Optimum, Tuning, Variable};
use crate::support::index::index_type;

index_type!(
    /// An index into all columns that there have been. The problem's own variables come first.
    ColumnId
);

/// The first so many columns of a row are searched one by one for a twin. Most rows have no more,
/// and a table of all columns would miss the processor's cache at each step.
const NEAR: usize = 8;

/// What one unit of a column stands for. Of several for one column, the last holds.
struct Pair {
    own: ColumnId,
    parts: [ColumnId; 2],
    /// None if it is one of each.
    units: Option<Box<[RBig; 2]>>,
}

/// A linear program, and how its solutions give those of the one that it was made from.
pub(super) struct Matrix {
    /// How many that one has.
    variables: usize,
    rows: Rows,
    /// None for those that have been removed.
    columns: Vec<Option<Box<Column>>>,
    /// The last column with each [`Column::key`], of those that are not [`NEAR`]. It may be gone.
    by_key: FxHashMap<u64, ColumnId>,
    pairs: Vec<Pair>,
    tuning: Tuning,
}

/// The smaller form of the problem to maximise the sum of the variables, each times its entry in
/// `gains`. Of equally good solutions, it tends to keep one that is high by `likings`.
pub(super) fn reduce<'a>(
    gains: Vec<IBig>,
    likings: Vec<f32>,
    constraints: impl Iterator<Item = &'a Constraint>,
    tuning: Tuning,
    effort: &Effort<'_>,
) -> Result<Matrix, Failure> {
    let mut matrix = Matrix::new(gains, likings, constraints, tuning);
    while let Some(row) = matrix.rows.best(tuning.longest_column).filter(|_| tuning.eliminates) {
        effort.spend(matrix.eliminate(row))?;
    }
    Ok(matrix)
}

fn is_negative(factor: &IBig) -> bool {
    factor.sign() == Sign::Negative
}

impl Matrix {
    fn new<'a>(
        gains: Vec<IBig>,
        likings: Vec<f32>,
        constraints: impl Iterator<Item = &'a Constraint>,
        tuning: Tuning,
    ) -> Self {
        let variables = gains.len();
        let column = |(gain, liking): (IBig, f32)| {
            Box::new(Column { gain: gain.into(), liking, ..Column::default() })
        };
        let (mut rows, mut given) =
            (Rows::default(), Vec::from_iter(gains.into_iter().zip(likings).map(column)));
        for Constraint { terms, limit, defines } in constraints {
            let row = rows.add(*limit, defines.is_none());
            for &(variable, factor) in terms {
                match &mut given[variable].entries[..] {
                    [.., last] if last.0 == row => last.1 += factor,
                    _ => given[variable].entries.push((row, factor.into())),
                }
            }
            if let Some(variable) = defines {
                given[*variable].defines = Some(row);
            } else {
                let entries = smallvec![(row, IBig::ONE)];
                given.push(Box::new(Column { entries, defines: Some(row), ..Column::default() }));
            }
        }
        let mut pieces = Vec::new();
        for column in &mut given {
            column.entries.retain(|entry| entry.1 != IBig::ZERO);
            if tuning.eliminates && column.entries.len() > tuning.longest_column {
                pieces.extend(split(column, tuning.longest_column / 2, &mut rows).map(Box::new));
            }
        }
        let by_key = FxHashMap::default();
        let mut matrix =
            Matrix { variables, rows, columns: Vec::new(), by_key, pairs: Vec::new(), tuning };
        for (column, id) in given.into_iter().chain(pieces).zip((0..).map(ColumnId)) {
            if let Some(own) = matrix.add(column).filter(|&own| own != id) {
                let units = Some(Box::new([RBig::ONE, RBig::ZERO]));
                matrix.pairs.push(Pair { own, parts: [id; 2], units });
            }
        }
        matrix
    }

    /// Uses up the next id, and tells which id stands for `column` from now on, if any.
    ///
    /// If another has the same entries, that one stays, with the better gain of the two. So what is
    /// eliminated, and the equations that are left, do not depend on the objective.
    fn add(&mut self, column: Box<Column>) -> Option<ColumnId> {
        let id = ColumnId::new(self.columns.len());
        let first_row = column.entries.first().map(|entry| &self.rows.all[entry.0]);
        let near = first_row.map_or(&[][..], |row| &row.columns[..row.columns.len().min(NEAR)]);
        let key = (first_row.is_none() || near.len() == NEAR).then(|| column.key());
        let mut candidates = near.iter().chain(key.and_then(|key| self.by_key.get(&key))).copied();
        let known = candidates.find(|&other| {
            let other = self.columns[other].as_ref();
            self.tuning.eliminates && other.is_some_and(|it| it.entries == column.entries)
        });
        if let Some(twin) = known.and_then(|known| self.columns[known].as_mut()) {
            twin.defines = twin.defines.or(column.defines);
            let is_better = (&column.gain, column.liking) > (&twin.gain, twin.liking);
            if is_better {
                (twin.gain, twin.liking) = (column.gain, column.liking);
            }
            self.columns.push(None);
            return known.filter(|_| is_better);
        }
        self.by_key.extend(key.map(|key| (key, id)));
        self.rows.enter(id, &column);
        self.columns.push(Some(column));
        Some(id)
    }

    /// Replaces the columns of `row` by their pairs, and returns the work that this took.
    fn eliminate(&mut self, row: RowId) -> usize {
        let mut sides: [SmallVec<[_; 2]>; 2] = Default::default();
        for id in std::mem::take(&mut self.rows.all[row].columns) {
            let Some(column) = self.columns[id].take() else { continue };
            self.rows.leave(&column);
            sides[usize::from(is_negative(column.factor(row)))].push((id, column));
        }
        let mut work = 1;
        for (a, b) in sides[0].iter().flat_map(|a| sides[1].iter().map(move |b| (a, b))) {
            let (column, units) = Column::cancel(row, [&a.1, &b.1]);
            work += column.entries.len();
            if let Some(own) = self.add(Box::new(column)) {
                let units = (!units.iter().all(RBig::is_one)).then(|| Box::new(units));
                self.pairs.push(Pair { own, parts: [a.0, b.0], units });
            }
        }
        work
    }

    /// How many entries are left.
    pub(super) fn size(&self) -> usize {
        self.columns.iter().flatten().map(|column| column.entries.len()).sum()
    }

    /// Solves what is left, and finds the value of every variable from that.
    pub(super) fn solve<'e>(
        self,
        memory: &mut Memory<'e>,
        effort: &'e Effort<'e>,
    ) -> Result<Optimum, Failure> {
        let Matrix { variables, rows, columns, pairs, tuning, .. } = self;
        let count = columns.len();
        let equation = |limit| Equation { terms: Vec::new(), limit, defines: None };
        let mut equations = Vec::from_iter(rows.all.into_iter().map(|row| equation(row.limit)));
        let (mut ids, mut gains) = (Vec::new(), Vec::new());
        let left = columns.into_iter().enumerate().filter_map(|(id, it)| Some((id, *it?)));
        for ((id, column), variable) in left.zip((0..).map(Variable)) {
            for (row, factor) in column.entries {
                let equation = &mut equations[row];
                equation.terms.push((variable, factor));
                equation.defines =
                    equation.defines.or((column.defines == Some(row)).then_some(variable));
            }
            ids.push(id);
            gains.push(column.gain);
        }
        equations.retain(|it| !it.terms.is_empty() || it.limit != 0);
        let optimum = simplex::maximise(gains, equations, memory, tuning, effort)?;
        let mut point = vec![RBig::ZERO; count];
        ids.into_iter().zip(optimum.point).for_each(|(id, value)| point[id] = value);
        for Pair { own, parts, units } in pairs.into_iter().rev() {
            let value = std::mem::take(&mut point[own]);
            for (index, part) in parts.into_iter().enumerate().filter(|_| !value.is_zero()) {
                point[part] += times(&value, units.as_ref().map_or(&RBig::ONE, |it| &it[index]));
            }
        }
        point.truncate(variables);
        Ok(Optimum { point, ..optimum })
    }
}

/// Leaves `column` only `length` of its entries. Further columns take the others, each with an
/// equation that makes it equal to the one before.
///
/// A stretch with a thousand calls would otherwise be copied whole for each of them.
fn split(column: &mut Column, length: usize, rows: &mut Rows) -> impl Iterator<Item = Column> {
    let mut entries = std::mem::take(&mut column.entries);
    let defined = entries.iter().position(|entry| Some(entry.0) == column.defines).unwrap_or(0);
    entries[..=defined].rotate_right(1);
    entries[..length].sort_unstable_by_key(|entry| entry.0);
    column.entries = Entries::from(&entries[..length]);
    let mut pieces: Vec<Column> = Vec::new();
    for chunk in entries[length..].chunks(length) {
        let link = rows.add(0, false);
        pieces.last_mut().unwrap_or(column).entries.push((link, IBig::NEG_ONE));
        let entries = chunk.iter().cloned().chain([(link, IBig::ONE)]).collect();
        pieces.push(Column { entries, defines: Some(link), ..Column::default() });
    }
    pieces.into_iter()
}
