//! The rows on programs that are given by their path.

use std::fs;
use std::path::{Path, PathBuf};

use crate::measure::{Geometry, Job};
use crate::programs::files;
use crate::table::{Figure, Pair, Table};

pub(crate) const PAPER: Geometry = [8, 4, 32];
pub(crate) const DESKTOP: Geometry = [64, 8, 64];
const SMALL_LINES: Geometry = [32, 8, 16];
/// What caches of one set are held against: as large as 64 ways, but with four.
const FOUR_WAYS: Geometry = [16, 4, 16];

/// The names of the kinds of work, with their subcommands and options.
pub(crate) const ANALYZE: (&str, &[&str]) = ("analyze", &["analyze"]);
pub(crate) const PERSISTENCE: (&str, &[&str]) = ("persistence", &["analyze", "--persistence"]);
pub(crate) const BOUND: (&str, &[&str]) = ("bound", &["bound"]);

/// The name of a program, and its files.
pub(crate) type Program = (String, Vec<PathBuf>);

/// `path` is an executable, or a folder in which each `.elf` file, each `.ll` file and each
/// subfolder of `.ll` files is a program.
pub(crate) fn rows(table: &Table, path: &Path) {
    let name_of = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let name = name_of(path);
    if path.is_file() {
        return against_objdump(table, &name, &[DESKTOP, PAPER], || path.to_owned());
    }
    let alone = |file: PathBuf| (name_of(&file), vec![file]);
    let folders = fs::read_dir(path).unwrap().map(|it| it.unwrap().path()).filter(|it| it.is_dir());
    let linked = folders.map(|it| (name_of(&it), files(&it, "ll"))).filter(|it| !it.1.is_empty());
    let ir: Vec<_> = files(path, "ll").into_iter().map(alone).chain(linked).collect();
    if !ir.is_empty() {
        against_opt(table, &name, &[PAPER, SMALL_LINES, [1, 32, 32]], || ir.clone());
        for cache in [PAPER, SMALL_LINES] {
            table.row(&format!("engines/{name}"), cache, "`classic`", Figure::Analysis, || {
                pairs(ir.clone(), |_, files| {
                    ["--engine=exact", "--engine=classic"]
                        .map(|engine| Job::ascertain(&["analyze", engine], files, cache))
                })
            });
        }
    }
    let executables: Vec<_> = files(path, "elf").into_iter().map(alone).collect();
    if !executables.is_empty() {
        let works = [(ANALYZE, 32), (ANALYZE, 64), (ANALYZE, 128), (PERSISTENCE, 64), (BOUND, 64)];
        for (work, ways) in works {
            against_four_ways(table, &name, work, ways, || executables.clone());
        }
    }
}

fn pairs(programs: Vec<Program>, jobs: impl Fn(&str, &[PathBuf]) -> [Job; 2]) -> Vec<Pair> {
    programs.iter().map(|(name, files)| (name.clone(), jobs(name, files))).collect()
}

pub(crate) fn against_opt(
    table: &Table,
    name: &str,
    caches: &[Geometry],
    programs: impl Fn() -> Vec<Program>,
) {
    for &cache in caches {
        table.row(&format!("ir/{name}"), cache, "`opt`", Figure::Time, || {
            pairs(programs(), |name, files| {
                [Job::ascertain(ANALYZE.1, files, cache), Job::verify(name, files)]
            })
        });
    }
}

pub(crate) fn against_objdump(
    table: &Table,
    name: &str,
    caches: &[Geometry],
    executable: impl Fn() -> PathBuf,
) {
    for &cache in caches {
        table.row(&format!("executable/{name}"), cache, "`objdump -d`", Figure::Time, || {
            pairs(vec![(name.to_owned(), vec![executable()])], |_, files| {
                [Job::ascertain(ANALYZE.1, files, cache), Job::disassemble(&files[0])]
            })
        });
    }
}

pub(crate) fn against_four_ways(
    table: &Table,
    name: &str,
    (work, words): (&str, &[&str]),
    ways: u32,
    programs: impl FnOnce() -> Vec<Program>,
) {
    let cache = [1, ways, 16];
    table.row(&format!("ways/{work}/{name}"), cache, "16x4x16", Figure::Time, || {
        pairs(programs(), |_, files| [cache, FOUR_WAYS].map(|it| Job::ascertain(words, files, it)))
    });
}
