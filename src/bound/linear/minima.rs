//! Variables that are the smaller of two sums, such as the misses of a persistent block: no more
//! than its accesses, and no more than the entries of its scope.
//!
//! Two limits tie distant parts of a problem together. With only one, the variable is that sum and
//! needs no constraint at all. Dropping a limit can only raise the optimum, so a solution that keeps
//! to the dropped limits too is optimal for the whole problem. Where it does not, the other limit is
//! tried, and then both.
//!
//! Guessing pays where it lets the problem fold. In a tangle that stays large anyway, it only makes
//! the simplex method start again, so all limits are imposed at once.

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::elimination::{self, Matrix};
use super::simplex::Memory;
use super::{Constraint, Effort, Failure, Optimum, Terms, Tuning, Variable};

/// A variable that is in no other constraint than these two, and that no objective wants low.
pub(crate) struct Minimum {
    pub(crate) variable: Variable,
    /// Each is a constant and some other variables, which are added up.
    pub(crate) limits: [(u32, Vec<Variable>); 2],
}

impl Minimum {
    pub(crate) fn constraints(&self) -> [Constraint; 2] {
        self.limits.each_ref().map(|(constant, counts)| Constraint {
            terms: counts.iter().map(|&it| (it, -1)).chain([(self.variable, 1)]).collect(),
            limit: (*constant).into(),
            defines: None,
        })
    }

    fn limits_at(&self, point: &[RBig]) -> [RBig; 2] {
        self.limits.each_ref().map(|(constant, counts)| {
            counts.iter().fold(RBig::from(*constant), |sum, &it| sum + &point[it])
        })
    }
}

/// The limits of a minimum that are imposed, by their index.
#[derive(Clone, Copy)]
enum Imposed {
    FirstGuess(usize),
    SecondGuess(usize),
    Both,
}

/// The problem with the limits that are imposed. A minimum with just one is left at 0.
struct Relaxed {
    matrix: Matrix,
    /// What the objective has besides the gains of the matrix.
    constant: IBig,
}

/// Maximises one objective after another. Each starts with the guesses that held for the last.
pub(crate) struct Solver<'a> {
    variables: usize,
    constraints: &'a [Constraint],
    minima: &'a [Minimum],
    imposed: Vec<Imposed>,
    tuning: Tuning,
    effort: &'a Effort<'a>,
    memory: Memory<'a>,
    /// How much elimination leaves when all limits are imposed, once that has been asked.
    full_size: Option<usize>,
}

impl<'a> Solver<'a> {
    pub(crate) fn new(
        variables: usize,
        constraints: &'a [Constraint],
        minima: &'a [Minimum],
        tuning: Tuning,
        effort: &'a Effort<'a>,
    ) -> Self {
        let imposed = vec![Imposed::FirstGuess(0); minima.len()];
        Solver {
            variables,
            constraints,
            minima,
            imposed,
            tuning,
            effort,
            memory: Memory::default(),
            full_size: None,
        }
    }

    pub(crate) fn maximise(&mut self, objective: &Terms) -> Result<Optimum, Failure> {
        let mut gains = vec![IBig::ZERO; self.variables];
        objective.iter().for_each(|&(variable, gain)| gains[variable] += gain);
        for _ in 0..self.tuning.guesses {
            let hard = self.imposed.iter().filter(|it| matches!(it, Imposed::Both)).count();
            if hard == self.minima.len() || hard * self.tuning.hard_share > self.minima.len() {
                break;
            }
            let relaxed = self.relax(&self.imposed, gains.clone())?;
            if self.is_tangle(relaxed.matrix.size())? {
                break;
            }
            match self.solve(relaxed) {
                Ok(mut optimum) => {
                    if self.confirm(&gains, &mut optimum.point) {
                        return Ok(optimum);
                    }
                }
                // The limit that was dropped may be the only one that is finite.
                Err(Failure::Unbounded) if self.minima.iter().any(|it| matters(it, &gains)) => {
                    break;
                }
                Err(failure) => return Err(failure),
            }
        }
        self.imposed.fill(Imposed::Both);
        let full = self.relax(&self.imposed, gains)?;
        self.solve(full)
    }

    /// Whether all limits together would leave little more than the `size` that the guesses leave.
    fn is_tangle(&mut self, size: usize) -> Result<bool, Failure> {
        let allowed = size.saturating_mul(self.tuning.tangle_growth);
        // Each limit has an entry for its minimum, so most problems are spared the trial.
        if allowed <= 2 * self.minima.len() || size < self.tuning.least_tangle {
            return Ok(false);
        }
        if self.full_size.is_none() {
            let all = vec![Imposed::Both; self.minima.len()];
            let full = self.relax(&all, vec![IBig::ZERO; self.variables])?;
            self.full_size = Some(full.matrix.size());
        }
        Ok(self.full_size <= Some(allowed))
    }

    fn solve(&mut self, Relaxed { matrix, constant }: Relaxed) -> Result<Optimum, Failure> {
        let optimum = matrix.solve(&mut self.memory, self.effort)?;
        Ok(Optimum { value: optimum.value + constant, ..optimum })
    }

    fn relax(&self, imposed: &[Imposed], mut gains: Vec<IBig>) -> Result<Relaxed, Failure> {
        let (mut more, mut constant) = (Vec::new(), IBig::ZERO);
        // Nothing else makes a solution enter a loop whose misses are all charged to its entry.
        let mut likings = vec![0.0; self.variables];
        for (minimum, &imposed) in self.minima.iter().zip(imposed) {
            if let Imposed::FirstGuess(limit) | Imposed::SecondGuess(limit) = imposed {
                let gain = std::mem::take(&mut gains[minimum.variable]);
                let (own, counts) = &minimum.limits[limit];
                constant += &gain * own;
                counts.iter().for_each(|&count| gains[count] += &gain);
                minimum.limits[1 - limit].1.iter().for_each(|&count| likings[count] += 1.0);
            } else {
                more.extend(minimum.constraints());
            }
        }
        let constraints = self.constraints.iter().chain(&more);
        let matrix = elimination::reduce(gains, likings, constraints, self.tuning, self.effort)?;
        Ok(Relaxed { matrix, constant })
    }

    /// Gives each minimum its true value at `point`, and tells whether the objective keeps its own.
    /// Guesses that were wrong are changed.
    fn confirm(&mut self, gains: &[IBig], point: &mut [RBig]) -> bool {
        let mut holds = true;
        for (minimum, imposed) in self.minima.iter().zip(&mut self.imposed) {
            let limits = minimum.limits_at(point);
            point[minimum.variable] = (&limits[0]).min(&limits[1]).clone();
            if let Imposed::FirstGuess(own) | Imposed::SecondGuess(own) = *imposed
                && limits[own] > limits[1 - own]
            {
                let matters = matters(minimum, gains);
                holds &= !matters;
                *imposed = match *imposed {
                    Imposed::FirstGuess(_) if !matters => Imposed::FirstGuess(1 - own),
                    Imposed::FirstGuess(_) => Imposed::SecondGuess(1 - own),
                    _ => Imposed::Both,
                };
            }
        }
        holds
    }
}

/// Whether the objective with these `gains` depends on `minimum`.
fn matters(minimum: &Minimum, gains: &[IBig]) -> bool {
    gains[minimum.variable] != IBig::ZERO
}
