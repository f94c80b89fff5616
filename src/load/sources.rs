//! Reads the source files that a program's debug information names.

use std::path::{Path, PathBuf};

use crate::error;
use crate::facts::pragmas::{Found, Outlines};
use crate::program::{FileId, Program};
use crate::support::input::read_text;

/// The source files that could be read.
#[derive(Default)]
pub(crate) struct Sources {
    files: Vec<Option<Source>>,
    /// The name of each of the others, with the reason.
    pub(crate) failures: Vec<String>,
}

pub(crate) struct Source {
    /// Where it was found.
    pub(crate) path: PathBuf,
    pub(crate) lines: Vec<String>,
}

impl Sources {
    /// Reads the files of those accesses that `is_wanted` takes by their index.
    pub(crate) fn read(
        program: &Program,
        root: Option<&Path>,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Self {
        let mut failures = Vec::new();
        let files = program.files.iter().zip(last_lines(program, is_wanted)).map(|(name, last)| {
            let text = read(name, root, last?);
            let (path, bytes) = text.map_err(|why| failures.push(format!("{name}: {why}"))).ok()?;
            let lines = String::from_utf8_lossy(&bytes).lines().map(String::from).collect();
            Some(Source { path, lines })
        });
        Sources { files: files.collect(), failures }
    }

    /// Outlines each of the program's files, and then each other file that was compiled into it.
    /// They are looked for under `root` first.
    pub(crate) fn outlines(program: &Program, root: Option<&Path>) -> error::Result<Outlines> {
        let units = program.build.units.iter().filter(|unit| !program.files.contains(unit));
        let own = program.files.iter().zip(last_lines(program, |_| true));
        let all = own.chain(units.map(|unit| (unit, None)));
        let texts = all.map(|(name, last)| (name.clone(), read(name, root, last.unwrap_or(0))));
        Outlines::new(texts.collect(), &Vec::from_iter(program.routines.iter().map(|it| &*it.name)))
    }

    pub(crate) fn file(&self, file: FileId) -> Option<&Source> {
        self.files.get(file.index())?.as_ref()
    }

    pub(crate) fn paths(&self) -> Vec<PathBuf> {
        self.files.iter().flatten().map(|source| source.path.clone()).collect()
    }
}

/// The longest end of the path `name` that is a file under `root`, or else `name` itself.
fn locate(name: &str, root: Option<&Path>) -> PathBuf {
    let parts: Vec<_> = name.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect();
    let after_dots = parts.iter().rposition(|&part| part == "..").map_or(0, |at| at + 1);
    let moved = root.and_then(|root| {
        let ends = (after_dots..parts.len()).map(|first| root.join(parts[first..].join("/")));
        ends.into_iter().find(|path| path.is_file())
    });
    moved.unwrap_or_else(|| name.into())
}

/// For each file, the last line that an access has which `is_wanted` takes by its index.
fn last_lines(program: &Program, is_wanted: impl Fn(usize) -> bool) -> Vec<Option<u32>> {
    let mut last_lines = vec![None; program.files.len()];
    let wanted = program.accesses.iter().enumerate().filter(|&(index, _)| is_wanted(index));
    for place in wanted.flat_map(|(_, access)| program.frames(access)) {
        let last = &mut last_lines[place.file.index()];
        *last = Some(place.line).max(*last);
    }
    last_lines
}

fn read(name: &str, root: Option<&Path>, last_line: u32) -> Result<Found, String> {
    let path = locate(name, root);
    let bytes = read_text(&path).map_err(|error| error.to_string())?;
    if bytes.split_inclusive(|&byte| byte == b'\n').count() < last_line as usize {
        return Err(format!("it has no line {last_line}, so it has changed"));
    }
    Ok((path, bytes))
}
