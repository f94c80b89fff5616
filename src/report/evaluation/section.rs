//! The results of one experiment, and the pieces that they are built from.

use crate::evaluation::{Evaluation, Gap, Setup, Subject};
use crate::hardware::cache::Cache;
use crate::report::plot::{Axis, Columns, Mark, Series};
use crate::report::table::{Cell, Table};

pub(super) struct Section {
    pub(super) title: String,
    pub(super) text: &'static str,
    pub(super) claims: Vec<Claim>,
    /// Each plot's file name without extension, and its SVG text.
    pub(super) plots: Vec<(String, String)>,
    pub(super) tables: Vec<(&'static str, Table)>,
}

/// A summary figure, beside what the paper reports for its own suite and cache.
pub(super) struct Claim {
    pub(super) figure: String,
    pub(super) here: String,
    pub(super) paper: &'static str,
}

impl Section {
    pub(super) fn new(title: impl Into<String>, text: &'static str) -> Self {
        let title = title.into();
        Section { title, text, claims: Vec::new(), plots: Vec::new(), tables: Vec::new() }
    }

    pub(super) fn claim(&mut self, figure: impl Into<String>, here: String, paper: &'static str) {
        self.claims.push(Claim { figure: figure.into(), here, paper });
    }
}

/// A row: the program, `keys`, the status, and the figures if there are any.
pub(super) fn row(
    subject: &Subject,
    keys: impl IntoIterator<Item = Cell>,
    figures: Result<Vec<Cell>, Gap>,
) -> Vec<Cell> {
    let status = figures.as_ref().map_or_else(|gap| gap.name(), |_| "done");
    let mut row = vec![subject.name.as_str().into()];
    row.extend(keys.into_iter().chain([status.into()]).chain(figures.unwrap_or_default()));
    row
}

pub(super) fn cache_cells(cache: Cache) -> [Cell; 3] {
    [cache.sets(), cache.ways(), cache.line()].map(|number| Cell::Count(number as usize))
}

pub(super) fn setup_cells(setup: Setup) -> impl Iterator<Item = Cell> {
    [Cell::Text(setup.method())].into_iter().chain(cache_cells(setup.cache))
}

/// A plot with a column for each program, smallest first, and a series for each named key.
pub(super) fn by_program<K: Copy>(
    evaluation: &Evaluation,
    title: &str,
    axis: Axis<'_>,
    keys: impl IntoIterator<Item = (String, K)>,
    mark: impl Fn(&Subject, K) -> Result<Mark, Gap>,
) -> String {
    let mut subjects: Vec<_> = evaluation.subjects.iter().collect();
    subjects.sort_by_key(|subject| *subject.size.as_ref().unwrap_or(&usize::MAX));
    let series = keys.into_iter().map(|(name, key)| {
        let marks = subjects.iter().map(|subject| mark(subject, key).map_err(Gap::name));
        Series { name, marks: marks.collect() }
    });
    let names = subjects.iter().map(|subject| subject.name.as_str()).collect();
    Columns { title, axis, names, series: series.collect() }.svg()
}

/// How many of `outcomes` are true, as in `3 of 4 (75%)`.
pub(super) fn share(outcomes: impl IntoIterator<Item = bool>) -> String {
    match outcomes.into_iter().fold((0, 0), |(yes, all), is| (yes + usize::from(is), all + 1)) {
        (_, 0) => "no data".to_owned(),
        (yes, all) => format!("{yes} of {all} ({:.0}%)", percent(yes, all)),
    }
}

/// Nothing is 0% of nothing.
pub(super) fn percent(part: usize, whole: usize) -> f64 {
    if part == 0 { 0.0 } else { 100.0 * part as f64 / whole as f64 }
}

/// The geometric mean and the range of `a / b`, over the pairs in which neither is zero.
pub(super) fn ratios(pairs: impl IntoIterator<Item = (f64, f64)>) -> String {
    let pairs = pairs.into_iter().filter(|&(a, b)| a > 0.0 && b > 0.0);
    let mut ratios: Vec<_> = pairs.map(|(a, b)| a / b).collect();
    ratios.sort_by(f64::total_cmp);
    let (Some(min), Some(max)) = (ratios.first(), ratios.last()) else {
        return "no data".to_owned();
    };
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    format!("{mean:.1}× (geometric mean of {}; {min:.1}× to {max:.1}×)", ratios.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ratios_have_a_geometric_mean_and_leave_zeros_out() {
        let pairs = [(2.0, 1.0), (5.0, 0.0), (0.0, 0.0), (16.0, 2.0)];
        assert_eq!(ratios(pairs), "4.0× (geometric mean of 2; 2.0× to 8.0×)");
        assert_eq!(ratios([(1.0, 0.0)]), "no data");
    }
}
