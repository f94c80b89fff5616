//! The simplex method in exact arithmetic, on a sparse dictionary of integers of any size.
//!
//! Floating-point solvers have called an underestimate optimal on problems of this kind.

mod objective;
mod row;

use dashu_int::IBig;

use objective::Objective;
use row::Row;

/// An index into a problem's variables, all of which are at least 0.
pub(crate) type Variable = u32;
/// Variables with their factors.
pub(crate) type Terms = Vec<(Variable, i128)>;

/// After this many pivots without gain, Bland's rule takes over, which cannot cycle.
const STALL: usize = 5000;
/// The most terms of all rows together. They take about 600 MB.
pub(crate) const MAX_TERMS: usize = 16_000_000;

#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub(crate) terms: Terms,
    /// The sum of the terms is at most this, or equal to it.
    pub(crate) limit: i128,
    /// For an equation, the variable that is best solved for.
    pub(crate) defines: Option<Variable>,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    Infeasible,
    Unbounded,
    Interrupted,
    TooDense,
}

/// A feasible basis of a problem.
pub(crate) struct Simplex<'a> {
    rows: Vec<Row>,
    /// For each variable, the rows that have it, and perhaps more.
    users: Vec<Vec<u32>>,
    /// For each basic variable, its row.
    homes: Vec<Option<u32>>,
    term_count: usize,
    /// How many terms have been rewritten.
    steps: u64,
    goes_on: &'a dyn Fn(u64) -> bool,
}

impl<'a> Simplex<'a> {
    /// Each equation is best given before those that use the variable which it defines.
    pub(crate) fn new(
        variables: usize,
        constraints: &[Constraint],
        goes_on: &'a dyn Fn(u64) -> bool,
    ) -> Result<Self, Failure> {
        // Each constraint has a slack variable, and one more variable serves to find a first solution.
        let count = variables + constraints.len() + 1;
        let mut simplex = Simplex {
            rows: Vec::new(),
            users: vec![Vec::new(); count],
            homes: vec![None; count],
            term_count: 0,
            steps: 0,
            goes_on,
        };
        for (constraint, slack) in constraints.iter().zip(variables as Variable..) {
            let row = Row::new(
                slack,
                constraint.limit,
                constraint.terms.iter().map(|&(variable, factor)| (variable, -factor)),
            );
            let mut row = simplex.in_basis(row);
            let index = simplex.rows.len();
            let position = constraint
                .defines
                .map(|defined| row.position(defined).or((!row.terms.is_empty()).then_some(0)));
            match position {
                Some(None) if row.constant == IBig::ZERO => continue,
                Some(None) => return Err(Failure::Infeasible),
                Some(Some(position)) => row.solve_for(position, false),
                None => {}
            }
            simplex.rows.push(Row::default());
            simplex.place(index, row)?;
        }
        simplex.make_feasible(count as Variable - 1)?;
        Ok(simplex)
    }

    /// `row` without basic variables on its right.
    fn in_basis(&self, mut row: Row) -> Row {
        let homes: Vec<_> =
            row.terms.iter().filter_map(|term| self.homes[term.0 as usize]).collect();
        homes.into_iter().for_each(|home| row.substitute(&self.rows[home as usize], |_| ()));
        row
    }

    /// Makes `row` the one at `index`, and takes its basic variable out of all others.
    fn place(&mut self, index: usize, row: Row) -> Result<(), Failure> {
        for user in std::mem::take(&mut self.users[row.basic as usize])
            .into_iter()
            .filter(|&user| user as usize != index)
        {
            let other = &mut self.rows[user as usize];
            self.term_count -= other.terms.len();
            other.substitute(&row, |variable| self.users[variable as usize].push(user));
            self.term_count += other.terms.len();
            self.steps += 1 + other.terms.len() as u64;
            self.check_size()?;
        }
        self.term_count += row.terms.len();
        self.check_size()?;
        row.terms.iter().for_each(|term| self.users[term.0 as usize].push(index as u32));
        self.homes[row.basic as usize] = Some(index as u32);
        self.rows[index] = row;
        if (self.goes_on)(self.steps) { Ok(()) } else { Err(Failure::Interrupted) }
    }

    fn check_size(&self) -> Result<(), Failure> {
        if self.term_count > MAX_TERMS { Err(Failure::TooDense) } else { Ok(()) }
    }

    fn pivot(&mut self, index: usize, entering: Variable) -> Result<(), Failure> {
        let mut row = std::mem::take(&mut self.rows[index]);
        self.homes[row.basic as usize] = None;
        self.term_count -= row.terms.len();
        row.solve_for(row.position(entering).expect("the row has the variable"), true);
        self.place(index, row)
    }

    /// Lifts every negative row by `extra`, and then drives that to 0.
    fn make_feasible(&mut self, extra: Variable) -> Result<(), Failure> {
        let negative: Vec<_> =
            (0..self.rows.len()).filter(|&index| self.rows[index].constant < IBig::ZERO).collect();
        let Some(&lowest) = negative.iter().min_by_key(|&&index| &self.rows[index].constant) else {
            return Ok(());
        };
        negative.iter().for_each(|&index| self.rows[index].terms.push((extra, IBig::ONE)));
        self.term_count += negative.len();
        self.users[extra as usize] = negative.iter().map(|&index| index as u32).collect();
        self.pivot(lowest, extra)?;
        if self.maximise(&vec![(extra, -1)])? < IBig::ZERO {
            return Err(Failure::Infeasible);
        }
        if let Some(home) = self.homes[extra as usize]
            && let Some(&(other, _)) = self.rows[home as usize].terms.first()
        {
            self.pivot(home as usize, other)?;
        }
        self.rows.iter_mut().for_each(|row| row.terms.retain(|term| term.0 != extra));
        self.term_count = self.rows.iter().map(|row| row.terms.len()).sum();
        Ok(())
    }

    /// Moves to a solution that maximises `objective`, and returns its value, rounded down.
    pub(crate) fn maximise(&mut self, terms: &Terms) -> Result<IBig, Failure> {
        let mut objective = Objective::zero(self.homes.len());
        terms.iter().for_each(|&(variable, factor)| objective.add(variable, factor.into()));
        self.rows.iter().for_each(|row| objective.substitute(row));
        let mut stalled = 0;
        loop {
            let entering = if stalled > STALL { objective.first() } else { objective.steepest() };
            let Some(entering) = entering else { return Ok(objective.value()) };
            self.users[entering as usize].sort_unstable();
            self.users[entering as usize].dedup();
            let limits = self.users[entering as usize].iter().filter_map(|&index| {
                let row = &self.rows[index as usize];
                Some((index, row, &row.terms[row.position(entering)?].1))
                    .filter(|limit| *limit.2 < IBig::ZERO)
            });
            // The factors are negative, so the order of the products is reversed.
            let tightest = limits.min_by(|(_, a, x), (_, b, y)| {
                (&b.constant * *x).cmp(&(&a.constant * *y)).then(a.basic.cmp(&b.basic))
            });
            let (index, row, _) = tightest.ok_or(Failure::Unbounded)?;
            stalled = if row.constant == IBig::ZERO { stalled + 1 } else { 0 };
            self.pivot(index as usize, entering)?;
            objective.substitute(&self.rows[index as usize]);
        }
    }

    /// The value of `variable` in the present solution, for display.
    pub(crate) fn value(&self, variable: Variable) -> f64 {
        let row = self.homes[variable as usize].map(|home| &self.rows[home as usize]);
        row.map_or(0.0, |row| row.constant.to_f64().value() / row.scale.to_f64().value())
    }
}
