//! Spells out a path through the parts of a region.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::dag::Dag;
use super::region::{Place, Step};
use crate::analysis::exact::path::Stride;

/// A path from the access that takes the steps `between` parts, touches every block within those
/// parts, and goes on to one of `loads` if there are any. Its strides are in the order of time.
pub(super) fn strides(dag: &Dag, between: &[u32], loads: &[Step]) -> Vec<Stride> {
    let mut tour = Tour { dag, steps: Vec::new(), at: Place::ACCESS };
    let mut touched = FxHashSet::default();
    for next in between.iter().map(|&step| Some(dag.steps[step as usize])).chain([None]) {
        let part = dag.part_of[tour.at];
        let is_inside = |step: &Step| dag.part_of[step.earlier] == part;
        let new_block = |place: Place, touched: &FxHashSet<u16>| {
            let mut steps = dag.from[place].iter().map(|&step| dag.steps[step as usize]);
            steps.find(|it| is_inside(it) && it.block.is_some_and(|it| !touched.contains(&it)))
        };
        while let Some(step) = tour.go_over(is_inside, |place| new_block(place, &touched)) {
            touched.extend(step.block);
        }
        if let Some(next) = next {
            tour.go_over(is_inside, |place| (place == next.later).then_some(next));
            touched.extend(next.block);
        }
    }
    let loads: FxHashMap<_, _> = loads.iter().map(|load| (load.later, *load)).collect();
    tour.go_over(|_| true, |place| loads.get(&place).copied());
    tour.steps.iter().rev().map(|step| step.stride).collect()
}

struct Tour<'a> {
    dag: &'a Dag<'a>,
    steps: Vec<Step>,
    at: Place,
}

impl Tour<'_> {
    /// Goes by allowed steps to the nearest place that has a `wanted` step, and takes that.
    fn go_over(
        &mut self,
        is_allowed: impl Fn(&Step) -> bool,
        wanted: impl Fn(Place) -> Option<Step>,
    ) -> Option<Step> {
        let mut arrivals: FxHashMap<Place, Option<Step>> = FxHashMap::from_iter([(self.at, None)]);
        let mut queue = VecDeque::from([self.at]);
        while let Some(place) = queue.pop_front() {
            if let Some(last) = wanted(place) {
                let first = self.steps.len();
                self.steps.extend(std::iter::successors(Some(last), |step| arrivals[&step.later]));
                self.steps[first..].reverse();
                self.at = last.earlier;
                return Some(last);
            }
            let steps = self.dag.from[place].iter().map(|&step| self.dag.steps[step as usize]);
            for step in steps.filter(&is_allowed) {
                arrivals.entry(step.earlier).or_insert_with(|| {
                    queue.push_back(step.earlier);
                    Some(step)
                });
            }
        }
        None
    }
}
