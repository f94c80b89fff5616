//! The simplex method in exact arithmetic, on a sparse dictionary of integers of any size.

mod objective;
mod race;
mod row;

use dashu_int::IBig;
use dashu_int::ops::UnsignedAbs;
use dashu_ratio::RBig;

use self::objective::{Objective, Rule};
pub(super) use self::race::{Memory, maximise};
use self::row::Row;
use super::{Effort, Failure, MAX_TERMS, Variable};

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Equation {
    /// In the order of variables, and none is 0.
    pub(super) terms: Vec<(Variable, IBig)>,
    /// What they add up to.
    pub(super) limit: i128,
    /// The variable that it is best solved for.
    pub(super) defines: Option<Variable>,
}

/// A basis of a problem.
struct Simplex<'a> {
    rows: Vec<Row>,
    /// For each variable, the rows that have it, and perhaps more.
    users: Vec<Vec<u32>>,
    /// For each variable, how many rows have it.
    heights: Vec<u32>,
    /// For each basic variable, its row.
    homes: Vec<Option<u32>>,
    term_count: usize,
    patience: usize,
    effort: &'a Effort<'a>,
}

impl<'a> Simplex<'a> {
    /// A basis whose solution keeps to the `equations`.
    fn new(
        variables: usize,
        equations: &[Equation],
        patience: usize,
        effort: &'a Effort<'a>,
    ) -> Result<Self, Failure> {
        // One more variable serves to find a first solution.
        let mut simplex = Simplex {
            rows: Vec::new(),
            users: vec![Vec::new(); variables + 1],
            heights: vec![0; variables + 1],
            homes: vec![None; variables + 1],
            term_count: 0,
            patience,
            effort,
        };
        equations.iter().try_for_each(|equation| simplex.add(equation.clone()))?;
        simplex.make_feasible(Variable::new(variables))?;
        Ok(simplex)
    }

    fn add(&mut self, Equation { terms, limit, defines }: Equation) -> Result<(), Failure> {
        // Nothing stands on the left until it is solved.
        let constant = -IBig::from(limit);
        let mut row = self.in_basis(Row { basic: Variable(0), scale: IBig::ONE, constant, terms });
        if row.terms.is_empty() {
            return if row.constant == IBig::ZERO { Ok(()) } else { Err(Failure::Infeasible) };
        }
        row.solve_for(defines.and_then(|it| row.position(it)).unwrap_or(0), false);
        self.rows.push(Row::default());
        self.place(self.rows.len() - 1, row)
    }

    /// `row` without basic variables on its right.
    fn in_basis(&self, mut row: Row) -> Row {
        let homes: Vec<_> = row.terms.iter().filter_map(|term| self.homes[term.0]).collect();
        homes.into_iter().for_each(|home| row.substitute(&self.rows[home as usize], |_, _| ()));
        row
    }

    /// Makes `row` the one at `index`, and takes its basic variable out of all others.
    fn place(&mut self, index: usize, row: Row) -> Result<(), Failure> {
        for user in std::mem::take(&mut self.users[row.basic])
            .into_iter()
            .filter(|&user| user as usize != index)
        {
            let other = &mut self.rows[user as usize];
            self.term_count -= other.terms.len();
            other.substitute(&row, |variable, is_new| {
                if is_new {
                    self.users[variable].push(user);
                    self.heights[variable] += 1;
                } else {
                    self.heights[variable] -= 1;
                }
            });
            self.term_count += other.terms.len();
            self.effort.spend(1 + other.terms.len())?;
            self.check_size()?;
        }
        self.term_count += row.terms.len();
        self.check_size()?;
        for &(variable, _) in &row.terms {
            self.users[variable].push(index as u32);
            self.heights[variable] += 1;
        }
        self.heights[row.basic] = 0;
        self.homes[row.basic] = Some(index as u32);
        self.rows[index] = row;
        self.effort.spend(1)
    }

    fn check_size(&self) -> Result<(), Failure> {
        if self.term_count > MAX_TERMS { Err(Failure::TooDense) } else { Ok(()) }
    }

    fn pivot(&mut self, index: usize, entering: Variable) -> Result<(), Failure> {
        let mut row = std::mem::take(&mut self.rows[index]);
        self.homes[row.basic] = None;
        self.term_count -= row.terms.len();
        row.terms.iter().for_each(|term| self.heights[term.0] -= 1);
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
        self.users[extra] = negative.iter().map(|&index| index as u32).collect();
        self.heights[extra] = negative.len() as u32;
        self.pivot(lowest, extra)?;
        let mut objective = self.objective([(extra, RBig::NEG_ONE)], Rule::Balanced);
        while self.improve(&mut objective)? {}
        if objective.constant < RBig::ZERO {
            return Err(Failure::Infeasible);
        }
        if let Some(home) = self.homes[extra]
            && let Some(&(other, _)) = self.rows[home as usize].terms.first()
        {
            self.pivot(home as usize, other)?;
        }
        self.rows.iter_mut().for_each(|row| row.terms.retain(|term| term.0 != extra));
        self.term_count = self.rows.iter().map(|row| row.terms.len()).sum();
        Ok(())
    }

    /// The row that first comes down to 0 as `entering` grows.
    ///
    /// Of several, that is the shortest, or the one that Bland's rule wants if the method `may_cycle`.
    fn tightest(&mut self, entering: Variable, may_cycle: bool) -> Result<u32, Failure> {
        let users = &mut self.users[entering];
        if users.len() > self.heights[entering] as usize {
            users.sort_unstable();
            users.dedup();
            users.retain(|&index| self.rows[index as usize].position(entering).is_some());
        }
        let limits = users.iter().filter_map(|&index| {
            let row = &self.rows[index as usize];
            Some((index, row, &row.terms[row.position(entering)?].1))
                .filter(|limit| *limit.2 < IBig::ZERO)
        });
        let order = |row: &Row| (if may_cycle { 0 } else { row.terms.len() }, row.basic);
        // The factors are negative, so the order of the products is reversed.
        let tightest = limits.min_by(|(_, a, x), (_, b, y)| {
            (&b.constant * *x).cmp(&(&a.constant * *y)).then(order(a).cmp(&order(b)))
        });
        Ok(tightest.ok_or(Failure::Unbounded)?.0)
    }

    /// The sum of `terms`, in this basis.
    fn objective(
        &self,
        terms: impl IntoIterator<Item = (Variable, RBig)>,
        rule: Rule,
    ) -> Objective {
        let mut objective = Objective::zero(self.homes.len(), rule);
        terms.into_iter().for_each(|(it, factor)| objective.add(it, factor, &self.heights));
        self.rows.iter().for_each(|row| objective.substitute(row, &self.heights));
        objective
    }

    /// Makes one pivot towards the maximum of `objective`. False if that has been reached.
    fn improve(&mut self, objective: &mut Objective) -> Result<bool, Failure> {
        let may_cycle = objective.stalled > self.patience * self.rows.len();
        let entering = if may_cycle { objective.first() } else { objective.best() };
        let Some(entering) = entering else { return Ok(false) };
        let index = self.tightest(entering, may_cycle)? as usize;
        let stalls = self.rows[index].constant.is_zero();
        objective.stalled = if stalls { objective.stalled + 1 } else { 0 };
        self.pivot(index, entering)?;
        objective.substitute(&self.rows[index], &self.heights);
        Ok(true)
    }

    /// The value of each variable of the problem in the present solution.
    fn point(&self) -> Vec<RBig> {
        let value = |row: &Row| RBig::from_parts(row.constant.clone(), (&row.scale).unsigned_abs());
        let homes = self.homes[..self.homes.len() - 1].iter();
        homes.map(|home| home.map_or(RBig::ZERO, |it| value(&self.rows[it as usize]))).collect()
    }
}
