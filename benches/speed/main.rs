//! Times the command against a baseline in the same run, and prints the ratios.
//!
//! ```text
//! cargo bench -- [--list] [--limit=SECONDS] [FOLDER | EXECUTABLE]... [WORD]...
//! ```
//!
//! Each row has a name such as `families/bound/call-tree`, and words choose the rows whose names
//! hold one of them. Paths take the place of the programs that the benchmark makes itself.

mod families;
mod given;
mod measure;
mod own;
mod programs;
mod table;

use std::path::Path;

use table::Table;

fn main() {
    let (options, others): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|it| it.starts_with("--"));
    // `cargo bench` runs in the package's folder, where a word could be the name of a file.
    let (paths, words): (Vec<_>, Vec<_>) =
        others.into_iter().partition(|it| it.contains(['/', '.']) && Path::new(it).exists());
    let mut table = Table::new(words);
    for option in &options {
        match option.split_once('=').unwrap_or((option, "")) {
            ("--bench", _) => {}
            ("--list", _) => table.only_lists = true,
            ("--limit", seconds) => table.limit = seconds.parse().expect("a number of seconds"),
            _ => panic!("unknown option {option}"),
        }
    }
    if paths.is_empty() {
        own::rows(&table);
    }
    paths.iter().for_each(|path| given::rows(&table, Path::new(path)));
    assert!(table.has_rows(), "no such path, and no row of that name: see --list");
}
