//! A plot with one column for each named thing, and in it one mark for each series.

use plotters::style::Color;
use plotters::style::text_anchor::HPos;

use super::canvas::{self, CHARACTER, GRID, LEFT, TOP};
use super::{Axis, Value};
use crate::report::words::shortened;

const HEIGHT: i32 = 260;
/// The width that few columns are spread over.
const MIN_WIDTH: i32 = 760;
const MIN_COLUMN: i32 = 18;
const MAX_BAR: i32 = 28;
/// The height of one series's row of missing values.
const MISSING_ROW: i32 = 13;
/// Longer names lose their middle.
const MAX_NAME: usize = 25;

#[derive(Clone, Copy)]
pub(in crate::report) enum Mark {
    Bar(f64),
    /// A dot at the mean, on a line from the least value to the greatest.
    Range {
        min: f64,
        mean: f64,
        max: f64,
    },
    /// There is nothing to measure.
    Blank,
}

pub(in crate::report) struct Series {
    pub(in crate::report) name: String,
    /// One for each column.
    pub(in crate::report) marks: Vec<Value<Mark>>,
}

pub(in crate::report) struct Columns<'a> {
    pub(in crate::report) title: &'a str,
    pub(in crate::report) axis: Axis<'a>,
    pub(in crate::report) names: Vec<&'a str>,
    pub(in crate::report) series: Vec<Series>,
}

impl Columns<'_> {
    pub(in crate::report) fn svg(&self) -> String {
        let marks = || self.series.iter().flat_map(|series| &series.marks);
        let extremes = marks().flatten().flat_map(|mark| match *mark {
            Mark::Bar(value) if value.is_finite() => vec![value],
            Mark::Range { min, max, .. } => vec![min, max],
            Mark::Bar(_) | Mark::Blank => Vec::new(),
        });
        let scale = self.axis.fit(&extremes.collect::<Vec<_>>());
        let names: Vec<_> = self.names.iter().map(|name| shortened(name, MAX_NAME)).collect();
        let (columns, series) = (names.len().max(1) as i32, self.series.len().max(1) as i32);
        let column = (MIN_WIDTH / columns).max(MIN_COLUMN).max(3 * series + 4);
        let bar = ((column - (column / 5).max(4)) / series).min(MAX_BAR);
        let top = TOP + if marks().any(Result::is_err) { series * MISSING_ROW + 4 } else { 0 };
        let (right, bottom) = (LEFT + columns * column, top + HEIGHT);
        let longest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0) as i32;
        let y = |value| scale.pixel(value, bottom, top);
        let middle = |index: usize| LEFT + index as i32 * column + column / 2;

        canvas::draw(self.title, (right + 16, bottom + 20 + longest * CHARACTER), |canvas| {
            for (index, name) in names.iter().enumerate() {
                let edge = LEFT + (index as i32 + 1) * column;
                canvas.line((edge, top), (edge, bottom), GRID);
                canvas.upright_text(name, (middle(index), bottom + 8), HPos::Right);
            }
            canvas.vertical_axis(self.axis.label, scale, (right, top), bottom);
            for (rank, series) in self.series.iter().enumerate() {
                canvas.legend(&series.name, canvas::colour(rank));
            }
            for (rank, Series { marks, .. }) in self.series.iter().enumerate() {
                let (colour, rank) = (canvas::colour(rank), rank as i32);
                for (index, mark) in marks.iter().enumerate() {
                    let left = middle(index) - series * bar / 2 + rank * bar;
                    let x = left + bar / 2;
                    match *mark {
                        Ok(Mark::Bar(f64::INFINITY)) => {
                            canvas.missing("infinite", (x, top + MISSING_ROW), colour);
                        }
                        Ok(Mark::Bar(value)) if value > 0.0 => {
                            let tip = y(value).min(bottom - 1);
                            canvas.rectangle((left, tip), (left + bar, bottom), colour);
                        }
                        Ok(Mark::Range { min, mean, max }) => {
                            canvas.rectangle((x - 1, y(max)), (x + 1, y(min)), colour);
                            canvas.dot((x, y(mean)), 3, colour.to_rgba());
                        }
                        Ok(Mark::Bar(_) | Mark::Blank) => {}
                        Err(word) => {
                            canvas.missing(word, (middle(index), TOP + rank * MISSING_ROW), colour);
                        }
                    }
                }
            }
        })
    }
}
