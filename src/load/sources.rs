//! Reads the source files that a program's debug information names.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::Input;
use crate::program::{FileId, Program};

/// The largest source file that is shown, in bytes.
const MAX_SIZE: u64 = 32 << 20;

/// Where a file was found, and what it holds.
type Text = (PathBuf, Vec<u8>);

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

    /// Each of the program's files, and then each other file that was compiled into it, with its
    /// text or the reason why there is none.
    pub(super) fn texts(
        program: &Program,
        root: Option<&Path>,
    ) -> Vec<(String, Result<Text, String>)> {
        let units = program.build.units.iter().filter(|unit| !program.files.contains(unit));
        let own = program.files.iter().zip(last_lines(program, |_| true));
        let all = own.chain(units.map(|unit| (unit, None)));
        all.map(|(name, last)| (name.clone(), read(name, root, last.unwrap_or(0)))).collect()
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

fn read(name: &str, root: Option<&Path>, last_line: u32) -> Result<Text, String> {
    let path = locate(name, root);
    let bytes = read_text(&path).map_err(|error| error.to_string())?;
    if bytes.split_inclusive(|&byte| byte == b'\n').count() < last_line as usize {
        return Err(format!("it has no line {last_line}, so it has changed"));
    }
    Ok((path, bytes))
}

/// The bytes of a text file, in UTF-8 if it is marked as any kind of Unicode.
pub(super) fn read_text(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe or a device may block.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.len() > MAX_SIZE {
        return Err(io::Error::other(format!("it is larger than {} MiB", MAX_SIZE >> 20)));
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(metadata.len()).read_to_end(&mut bytes)?;
    let text = Input::new(String::new(), bytes).ok().filter(|text| !text.bytes.contains(&0));
    Ok(text.ok_or_else(|| io::Error::other("it is not text"))?.bytes)
}
