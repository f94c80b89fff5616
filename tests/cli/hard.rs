//! A program on which exact analysis is hard, so that only a limit ends it.

use serde_json::Value;

use crate::support::{Folder, assert_mentions, classes, graph};

/// Between two accesses to block 0, each of many steps picks one of three blocks. The second access
/// can hit if a few blocks cover all steps: that is the hitting-set problem.
fn hitting_set() -> Value {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut edges = "in s0 first@0, s600 e again@0, e out easy@1".to_owned();
    for step in 0..600 {
        for choice in 0..3 {
            edges += &format!(", s{step} s{} c{step}_{choice}@{}", step + 1, 32 * rng.u32(1..150));
        }
    }
    graph(&[("main", &edges)])
}

#[test]
fn a_limit_ends_the_search_with_a_partial_result() {
    let folder = Folder::with_graph(&hitting_set());
    for (option, limit) in [("--time-limit 1", "time"), ("--memory-budget 200K", "memory")] {
        let run = folder.run(&format!("analyze g.json --sets 1 --ways 72 --format json {option}"));
        assert_eq!(run.status, Some(3), "{}", run.stderr);
        assert_mentions(&run.stderr, &["unclassified", limit]);
        let result: Value = serde_json::from_str(&run.stdout).unwrap();
        assert_eq!(result["limit_reached"], limit);
        assert_eq!(
            (classes(&result)["again"], classes(&result)["easy"]),
            ("unclassified", "always-hit")
        );
    }
}
