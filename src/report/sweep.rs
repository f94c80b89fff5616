//! The numbers of verdicts for each of several caches.

use std::io::{self, Write};

use super::json::{cache_object, limit_key, limit_value};
use super::origin;
use super::plot::{Axis, Columns, Mark, Series};
use super::row::{json_array, json_strings};
use super::summary::{Counts, Summary, is_always_listed};
use super::table::{Cell, Table};
use super::text::write_assumptions;
use super::words::size;
use crate::analysis::{Class, Classification, Engine, Limit};
use crate::hardware::cache::Cache;
use crate::program::Program;

pub(crate) struct Sweep<'p> {
    program: &'p Program,
    points: Vec<Point>,
}

struct Point {
    cache: Cache,
    engine: Engine,
    /// The accesses other than the trivial hits.
    classes: Counts,
    trivial_hits: usize,
    limit: Option<Limit>,
}

impl<'p> Sweep<'p> {
    pub(crate) fn new(program: &'p Program) -> Self {
        Sweep { program, points: Vec::new() }
    }

    pub(crate) fn add(&mut self, result: &Classification<'_>) {
        let Summary { classes, trivial_hits, .. } = Summary::new(result);
        let (cache, engine, limit) = (result.cache, result.engine, result.limit_reached());
        self.points.push(Point { cache, engine, classes, trivial_hits, limit });
    }

    /// Adds a row for a cache that there was no time for, and tells whether it could.
    ///
    /// It needs the row before to have the same line size, which settles what accesses there are.
    pub(crate) fn add_unanalysed(&mut self, cache: &Cache) -> bool {
        let Some(last) = self.points.last().filter(|last| last.cache.line() == cache.line()) else {
            return false;
        };
        let classes = last.classes.unanalysed();
        let limit = (classes.of(Class::Unclassified) > 0).then_some(Limit::Time);
        self.points.push(Point { cache: *cache, classes, limit, ..*last });
        true
    }

    /// The limit of each row that one stopped.
    pub(crate) fn limits(&self) -> impl Iterator<Item = Limit> {
        self.points.iter().filter_map(|point| point.limit)
    }

    /// The three main classes, and the others where they occur.
    fn classes(&self) -> Vec<Class> {
        let is_shown = |&class: &Class| {
            is_always_listed(class) || self.points.iter().any(|point| point.classes.of(class) > 0)
        };
        Class::ALL.into_iter().filter(is_shown).collect()
    }

    fn setting(&self) -> String {
        self.points.first().map_or_else(String::new, |Point { cache, engine, .. }| {
            format!("LRU, initially {}, engine {}", cache.initial().name(), engine.name())
        })
    }

    pub(crate) fn text(&self, out: &mut dyn Write) -> io::Result<()> {
        let classes = self.classes();
        writeln!(out, "{}", self.setting())?;
        origin::write_text(out, &self.program.origin)?;
        writeln!(out)?;
        write!(out, "{:>7}{:>6}{:>8}{:>12}", "sets", "ways", "line", "size")?;
        classes.iter().try_for_each(|class| write!(out, "  {class}"))?;
        writeln!(out, "  trivial hits")?;
        for point @ Point { cache, .. } in &self.points {
            let (sets, ways, line) = (cache.sets(), cache.ways(), cache.line());
            write!(out, "{sets:>7}{ways:>6}{line:>8} {:>11}", size(cache.size()))?;
            for &class in &classes {
                write!(out, "  {:>1$}", point.classes.of(class), class.name().len())?;
            }
            let stop = if point.limit.is_some() { "  (stopped by a limit)" } else { "" };
            writeln!(out, "{:>14}{stop}", point.trivial_hits)?;
        }
        write_assumptions(out, &self.program.assumptions)
    }

    pub(crate) fn csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut columns = vec!["sets", "ways", "line", "size"];
        columns.extend(Class::ALL.map(Class::name));
        columns.extend(["trivial_hits", "limit_reached"]);
        let rows = self.points.iter().map(|point @ Point { cache, .. }| {
            let geometry = [cache.sets(), cache.ways(), cache.line()].map(u64::from);
            let geometry = geometry.into_iter().chain([cache.size()]);
            let mut row: Vec<_> = geometry.map(|number| Cell::Text(number.to_string())).collect();
            row.extend(Class::ALL.map(|class| Cell::Count(point.classes.of(class))));
            row.push(Cell::Count(point.trivial_hits));
            row.extend(point.limit.map(|limit| limit_key(limit).into()));
            row
        });
        out.write_all(Table { columns, rows: rows.collect() }.csv().as_bytes())
    }

    pub(crate) fn json(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, r#"{{"version": 1,"#)?;
        origin::write_json(out, &self.program.origin)?;
        write!(out, ",\n \"assumptions\": ")?;
        json_strings(out, &self.program.assumptions)?;
        write!(out, ",\n \"results\": ")?;
        json_array(out, &self.points, |row, point| {
            let counts =
                Class::ALL.map(|class| format!(r#""{class}": {}"#, point.classes.of(class)));
            row.raw(r#"{"cache": "#).raw(&cache_object(&point.cache));
            row.raw(r#", "engine": ""#).raw(point.engine.name());
            row.raw(r#"", "limit_reached": "#).raw(&limit_value(point.limit).to_string());
            row.raw(r#", "trivial_hits": "#).number(point.trivial_hits);
            row.raw(r#", "classes": {"#).raw(&counts.join(", ")).raw("}}");
        })?;
        writeln!(out, "}}")
    }

    pub(crate) fn svg(&self, out: &mut dyn Write) -> io::Result<()> {
        let name = |Point { cache, .. }: &Point| {
            format!("{} × {} × {}", cache.sets(), cache.ways(), cache.line())
        };
        let names: Vec<_> = self.points.iter().map(name).collect();
        let series = self.classes().into_iter().map(|class| {
            let bar = |point: &Point| Ok(Mark::Bar(point.classes.of(class) as f64));
            Series { name: class.name().to_owned(), marks: self.points.iter().map(bar).collect() }
        });
        let plot = Columns {
            title: &format!("Verdicts by sets × ways × line size ({})", self.setting()),
            axis: Axis::linear("accesses, without trivial hits"),
            names: names.iter().map(String::as_str).collect(),
            series: series.collect(),
        };
        out.write_all(plot.svg().as_bytes())
    }
}
