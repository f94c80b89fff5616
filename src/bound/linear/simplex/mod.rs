//! The simplex method in exact arithmetic, on a sparse dictionary of integers of any size.

mod objective;
mod row;

use dashu_int::IBig;
use dashu_int::ops::UnsignedAbs;
use dashu_ratio::RBig;

use self::objective::Objective;
use self::row::Row;
use super::{Effort, Failure, MAX_TERMS, Optimum, Variable};

pub(super) struct Equation {
    /// In the order of variables, and none is 0.
    pub(super) terms: Vec<(Variable, IBig)>,
    /// What they add up to.
    pub(super) limit: i128,
    /// The variable that it is best solved for.
    pub(super) defines: Option<Variable>,
}

/// Maximises the sum of the variables, each times its entry in `gains`.
pub(super) fn maximise(
    gains: Vec<RBig>,
    equations: Vec<Equation>,
    patience: usize,
    effort: &Effort<'_>,
) -> Result<Optimum, Failure> {
    // One more variable serves to find a first solution.
    let extra = gains.len();
    let mut simplex = Simplex {
        rows: Vec::new(),
        users: vec![Vec::new(); extra + 1],
        homes: vec![None; extra + 1],
        term_count: 0,
        patience,
        effort,
    };
    equations.into_iter().try_for_each(|equation| simplex.add(equation))?;
    simplex.make_feasible(extra as Variable)?;
    let value = simplex.maximise((0..).zip(gains))?;
    let mut point = vec![RBig::ZERO; extra + 1];
    for Row { basic, scale, constant, .. } in simplex.rows {
        point[basic as usize] = RBig::from_parts(constant, scale.unsigned_abs());
    }
    point.truncate(extra);
    Ok(Optimum { value, point })
}

/// A basis of a problem.
struct Simplex<'a> {
    rows: Vec<Row>,
    /// For each variable, the rows that have it, and perhaps more.
    users: Vec<Vec<u32>>,
    /// For each basic variable, its row.
    homes: Vec<Option<u32>>,
    term_count: usize,
    patience: usize,
    effort: &'a Effort<'a>,
}

impl Simplex<'_> {
    fn add(&mut self, Equation { terms, limit, defines }: Equation) -> Result<(), Failure> {
        // Nothing stands on the left until it is solved.
        let constant = -IBig::from(limit);
        let mut row = self.in_basis(Row { basic: 0, scale: IBig::ONE, constant, terms });
        if row.terms.is_empty() {
            return if row.constant == IBig::ZERO { Ok(()) } else { Err(Failure::Infeasible) };
        }
        row.solve_for(defines.and_then(|it| row.position(it)).unwrap_or(0), false);
        self.rows.push(Row::default());
        self.place(self.rows.len() - 1, row)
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
            self.effort.spend(1 + other.terms.len())?;
            self.check_size()?;
        }
        self.term_count += row.terms.len();
        self.check_size()?;
        row.terms.iter().for_each(|term| self.users[term.0 as usize].push(index as u32));
        self.homes[row.basic as usize] = Some(index as u32);
        self.rows[index] = row;
        self.effort.spend(1)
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
        if self.maximise([(extra, RBig::NEG_ONE)])? < RBig::ZERO {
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

    /// Moves to a solution that maximises the sum of `terms`, and returns its value.
    fn maximise(
        &mut self,
        terms: impl IntoIterator<Item = (Variable, RBig)>,
    ) -> Result<RBig, Failure> {
        let mut objective = Objective::zero(self.homes.len());
        terms.into_iter().for_each(|(variable, factor)| objective.add(variable, factor));
        self.rows.iter().for_each(|row| objective.substitute(row));
        let mut stalled = 0;
        loop {
            let may_cycle = stalled > self.patience * self.rows.len();
            let entering = if may_cycle { objective.first() } else { objective.steepest() };
            let Some(entering) = entering else { return Ok(objective.constant) };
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
}
