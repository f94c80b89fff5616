//! Reads the source files that a program's debug information names.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::Input;
use crate::program::{FileId, Program};

/// The largest source file that is shown, in bytes.
const MAX_SIZE: u64 = 32 << 20;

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
        let mut last_lines = vec![None; program.files.len()];
        let wanted = program.accesses.iter().enumerate().filter(|&(index, _)| is_wanted(index));
        for place in wanted.flat_map(|(_, access)| program.frames(access)) {
            let last = &mut last_lines[place.file.index()];
            *last = Some(place.line).max(*last);
        }
        let mut failures = Vec::new();
        let files = program.files.iter().zip(last_lines).map(|(name, last_line)| {
            let last_line = last_line?;
            let source = read(locate(name, root), last_line);
            source.map_err(|error| failures.push(format!("{name}: {error}"))).ok()
        });
        Sources { files: files.collect(), failures }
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

fn read(path: PathBuf, last_line: u32) -> io::Result<Source> {
    // Opening a pipe or a device may block.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.len() > MAX_SIZE {
        return Err(io::Error::other(format!("it is larger than {} MiB", MAX_SIZE >> 20)));
    }
    let mut bytes = Vec::new();
    File::open(&path)?.take(metadata.len()).read_to_end(&mut bytes)?;
    let text = Input::new(String::new(), bytes).ok().filter(|text| !text.bytes.contains(&0));
    let text = text.ok_or_else(|| io::Error::other("it is not text"))?;
    let lines: Vec<_> = String::from_utf8_lossy(&text.bytes).lines().map(String::from).collect();
    if lines.len() < last_line as usize {
        return Err(io::Error::other(format!("it has no line {last_line}, so it has changed")));
    }
    Ok(Source { path, lines })
}
