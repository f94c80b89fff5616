//! The rows on the programs that the benchmark builds or generates.

use std::fs;
use std::path::PathBuf;

use crate::families::{self, Family};
use crate::given::{
    ANALYZE, BOUND, DESKTOP, PAPER, PERSISTENCE, against_four_ways, against_objdump, against_opt,
};
use crate::measure::{Job, scratch};
use crate::programs::{CONTROL, LUA, SQLITE};
use crate::table::{Figure, Table};

/// The instructions of the smaller member of each family.
const FAMILY_SIZE: usize = 100_000;

pub(crate) fn rows(table: &Table) {
    let alone = |name: &str, files: Vec<PathBuf>| vec![(name.to_owned(), files)];
    let caches = [DESKTOP, [128, 4, 32], [4096, 4, 32]];
    against_opt(table, LUA.name, &caches, || alone(LUA.name, LUA.ir()));
    against_opt(table, SQLITE.name, &caches[..2], || alone(SQLITE.name, SQLITE.ir()));
    table.row("threads/sqlite", DESKTOP, "1 thread", Figure::Analysis, || {
        let with = |jobs| Job::ascertain(&["analyze", jobs], &SQLITE.ir(), DESKTOP);
        vec![(SQLITE.name.to_owned(), ["--jobs=2", "--jobs=1"].map(with))]
    });
    against_objdump(table, "sqlite-O0-dynamic", &[DESKTOP], || SQLITE.dynamic());
    against_objdump(table, "sqlite-O2-stripped", &[DESKTOP, PAPER], || SQLITE.stripped());
    for source in [CONTROL, LUA, SQLITE] {
        let programs = || alone(source.name, vec![source.thumb()]);
        against_four_ways(table, source.name, ANALYZE, 64, programs);
    }
    let works = if table.is_selective() { &[ANALYZE, PERSISTENCE, BOUND][..] } else { &[ANALYZE] };
    for &work in works {
        for family in families::ALL.iter().filter(|it| work != BOUND || !it.is_recursive) {
            scaling(table, work, family);
        }
    }
}

fn scaling(table: &Table, work: (&str, &[&str]), family: &Family) {
    let job = |size| {
        let file = scratch(&format!("{}-{size}.ll", family.name));
        let (text, facts) = ((family.generate)(size), file.with_extension("ff"));
        fs::write(&facts, families::facts(&text)).unwrap();
        fs::write(&file, text).unwrap();
        let facts = format!("--facts={}", facts.display());
        // Left to itself, `bound` would give only the smaller program contexts.
        let options = if work == BOUND { &[&facts, "--call-depth=0"][..] } else { &[] };
        Job::ascertain(&[work.1, options].concat(), &[file], DESKTOP)
    };
    let name = format!("families/{}/{}", work.0, family.name);
    table.row(&name, DESKTOP, "a tenth the size", Figure::TimeAndMemory, || {
        vec![(family.name.to_owned(), [10 * FAMILY_SIZE, FAMILY_SIZE].map(job))]
    });
}
