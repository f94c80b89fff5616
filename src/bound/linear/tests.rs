use dashu_int::IBig;
use dashu_ratio::RBig;
use fastrand::Rng;
use rayon::prelude::*;

use super::{Constraint, Effort, Failure, Minimum, Solver, Terms, Tuning, Variable};
use crate::analysis::tests::seeds;

/// The simplex method alone, then the default, then each shortcut alone and each threshold moved.
fn tunings() -> [Tuning; 15] {
    let usual = Tuning::default();
    [
        Tuning { eliminates: false, guesses: 0, keeps_basis: false, head_start: u64::MAX, ..usual },
        usual,
        Tuning { eliminates: false, ..usual },
        Tuning { guesses: 0, ..usual },
        Tuning { guesses: 1, ..usual },
        Tuning { hard_share: 1, ..usual },
        Tuning { longest_column: 4, ..usual },
        Tuning { longest_column: 4, guesses: 0, ..usual },
        Tuning { tangle_growth: 0, ..usual },
        Tuning { least_tangle: 0, ..usual },
        Tuning { keeps_basis: false, ..usual },
        Tuning { head_start: u64::MAX, ..usual },
        Tuning { head_start: 0, rival_share: 2, ..usual },
        Tuning { head_start: 0, rival_share: 1, eliminates: false, ..usual },
        Tuning { patience: 0, ..usual },
    ]
}

fn sum(terms: &Terms, point: &[RBig]) -> RBig {
    let products = terms.iter().map(|&(it, factor)| &point[it] * IBig::from(factor));
    products.fold(RBig::ZERO, |sum, product| sum + product)
}

/// The optimum of each objective. Every tuning must find it, at a point that keeps all constraints.
pub(in crate::bound) fn agreed(
    seed: u64,
    variables: usize,
    constraints: &[Constraint],
    minima: &[Minimum],
    objectives: &[Terms],
) -> Vec<Result<RBig, Failure>> {
    let limits: Vec<_> = minima.iter().flat_map(Minimum::constraints).collect();
    let mut answers = tunings().into_iter().map(|tuning| {
        let effort = Effort::new(&|_| true);
        let mut solver = Solver::new(variables, constraints, minima, tuning, &effort);
        let solve = |objective: &Terms| {
            let optimum = solver.maximise(objective)?;
            let is_kept = |it: &Constraint| {
                let order = sum(&it.terms, &optimum.point).cmp(&it.limit.into());
                order.is_eq() || order.is_lt() && it.defines.is_none()
            };
            assert!(constraints.iter().chain(&limits).all(is_kept), "seed {seed}, {tuning:?}");
            assert!(optimum.point.iter().all(|it| *it >= RBig::ZERO), "seed {seed}, {tuning:?}");
            assert_eq!(sum(objective, &optimum.point), optimum.value, "seed {seed}, {tuning:?}");
            Ok(optimum.value)
        };
        (objectives.iter().map(solve).collect::<Vec<_>>(), tuning)
    });
    let (plain, _) = answers.next().unwrap();
    answers.for_each(|(found, tuning)| assert_eq!(found, plain, "seed {seed}, {tuning:?}"));
    plain
}

/// With two variables, the optimum lies where two of the lines meet.
#[test]
fn the_best_corner_is_found() {
    seeds(3000).for_each(|seed| {
        let mut rng = Rng::with_seed(seed);
        let mut lines: Vec<[i128; 3]> =
            (0..4).map(|_| [rng.i128(-9..10), rng.i128(-9..10), rng.i128(-5..40)]).collect();
        lines.push([1, 1, 1 << 40]);
        let constraints: Vec<_> = lines
            .iter()
            .map(|&[a, b, limit]| Constraint {
                terms: vec![(Variable(0), a), (Variable(1), b)],
                limit,
                defines: None,
            })
            .collect();
        lines.extend([[-1, 0, 0], [0, -1, 0]]);
        let goal = [rng.i128(-3..1 << 30), rng.i128(-3..10)];
        let corners = lines.iter().flat_map(|p| {
            lines.iter().map(move |q| {
                (p[2] * q[1] - q[2] * p[1], p[0] * q[2] - q[0] * p[2], p[0] * q[1] - q[0] * p[1])
            })
        });
        let inside = corners.filter(|&(x, y, scale)| {
            scale > 0 && lines.iter().all(|line| line[0] * x + line[1] * y <= line[2] * scale)
        });
        let best = inside.map(|(x, y, scale)| (goal[0] * x + goal[1] * y).div_euclid(scale)).max();
        let found = agreed(
            seed,
            2,
            &constraints,
            &[],
            &[vec![(Variable(0), goal[0]), (Variable(1), goal[1])]],
        )
        .remove(0);
        let found = found.map(|it| it.floor());
        assert_eq!(found, best.map(IBig::from).ok_or(Failure::Infeasible), "seed {seed}");
    });
}

/// These have what problems from programs rarely do: odd factors, losses, and no solution.
#[test]
fn no_shortcut_changes_the_optimum_of_a_random_problem() {
    let outcomes = seeds(4000).map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let count = rng.u32(2..16);
        let mut constraints = Vec::new();
        for _ in 0..rng.u32(..count) {
            let terms: Terms =
                (0..rng.u32(1..7)).map(|_| (Variable(rng.u32(..count)), rng.i128(-3..4))).collect();
            let limit = if rng.u32(..5) == 0 { rng.i128(-2..20) } else { 0 };
            constraints.push(Constraint {
                defines: rng.bool().then_some(terms[0].0),
                terms,
                limit,
            });
        }
        let most = (0..count).filter(|_| rng.u32(..12) > 0).map(|it| (Variable(it), 1)).collect();
        constraints.push(Constraint { terms: most, limit: rng.i128(1..50), defines: None });
        let variables = count + rng.u32(..5);
        let mut limit =
            || (rng.u32(..2), (0..rng.u32(..3)).map(|_| Variable(rng.u32(..count))).collect());
        let minimum = |variable| Minimum { variable, limits: [limit(), limit()] };
        let minima: Vec<_> = (count..variables).map(Variable).map(minimum).collect();
        let objectives = [count, variables, variables].map(|end| {
            (0..end)
                .map(|it| (Variable(it), rng.i128(if it < count { -3..4 } else { 0..9 })))
                .collect()
        });
        match agreed(seed, variables as usize, &constraints, &minima, &objectives).remove(2) {
            Ok(value) => usize::from(value.is_int()),
            Err(failure) => 2 + usize::from(failure == Failure::Unbounded),
        }
    });
    let outcomes: Vec<_> = outcomes.collect();
    assert!((0..4).all(|kind| outcomes.iter().filter(|&&it| it == kind).count() > 50));
}
