//! Which basis the simplex method starts from, and which rule it follows.
//!
//! A problem with the same equations as the last goes on from where that ended, which mostly takes a
//! few pivots. From a first solution it takes about one for each row, and their cost depends on the
//! rule: each has problems on which it fills the rows with long numbers and is a hundred times
//! slower than the other. So once a search has become long, a rival with the other rule gets a share
//! of the work. Either ends only at the optimum, and the first to get there wins.

use dashu_ratio::RBig;

use super::objective::Rule;
use super::{Equation, Simplex};
use crate::bound::linear::{Effort, Failure, MAX_TERMS, Optimum, Tuning, Variable};

/// The basis at which the last problem ended, and the equations that it is a basis of.
#[derive(Default)]
pub(in super::super) struct Memory<'a> {
    last: Option<(Vec<Equation>, Simplex<'a>)>,
}

/// Maximises the sum of the variables, each times its entry in `gains`.
pub(in super::super) fn maximise<'a>(
    gains: Vec<RBig>,
    equations: Vec<Equation>,
    memory: &mut Memory<'a>,
    tuning: Tuning,
    effort: &'a Effort<'a>,
) -> Result<Optimum, Failure> {
    let start = || Simplex::new(gains.len(), &equations, tuning.patience, effort);
    let fits = |last: &(_, Simplex)| last.0 == equations && last.1.homes.len() == gains.len() + 1;
    let simplex = memory.last.take().filter(fits).map_or_else(start, |last| Ok(last.1))?;
    let (simplex, value) = race(simplex, start, &gains, tuning)?;
    let point = simplex.point();
    memory.last = tuning.keeps_basis.then_some((equations, simplex));
    Ok(Optimum { value, point })
}

/// An optimal basis and its value. It is found from `first`, or by a rival from what `start` gives.
fn race<'a>(
    mut first: Simplex<'a>,
    start: impl Fn() -> Result<Simplex<'a>, Failure>,
    gains: &[RBig],
    tuning: Tuning,
) -> Result<(Simplex<'a>, RBig), Failure> {
    let terms = || Variable::range(gains.len()).zip(gains.iter().cloned());
    let steps = &first.effort.steps;
    let mut objective = first.objective(terms(), Rule::Balanced);
    // The count of steps from which it is the rival's turn.
    let mut turn =
        steps.get().saturating_add(tuning.head_start.saturating_mul(first.term_count as u64));
    let mut rival = None;
    while first.improve(&mut objective)? {
        while steps.get() >= turn {
            let before = steps.get();
            let (mut own, mut second) = match rival.take() {
                Some(rival) => rival,
                None => start().map(|it| (it.objective(terms(), Rule::Sparse), it))?,
            };
            match second.improve(&mut own) {
                Ok(false) => return Ok((second, own.constant)),
                Ok(true) if first.term_count + second.term_count <= MAX_TERMS => {
                    turn += (steps.get() - before) * tuning.rival_share;
                    rival = Some((own, second));
                }
                // The room is kept for the first.
                Ok(true) | Err(Failure::TooDense) => turn = u64::MAX,
                Err(failure) => return Err(failure),
            }
        }
    }
    Ok((first, objective.constant))
}
