//! Finds the headers that source files include, for the macros in them.
//!
//! The compiler's search path is not known. A header is looked for beside the file that includes
//! it, and then beside each other file that is read.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::Text;
use super::tokens::Kind;
use crate::support::input::read_text;

/// The most headers that are read.
const MAX_HEADERS: usize = 4096;

/// The headers of standard C, whose macros neither repeat nor jump.
const STANDARD: &str = "assert complex ctype errno fenv float inttypes iso646 limits locale math \
    setjmp signal stdalign stdarg stdatomic stdbool stddef stdint stdio stdlib stdnoreturn string \
    tgmath threads time uchar wchar wctype";

/// Room for the bytes of the headers, which stay in place for their tokens while more are read.
pub(super) fn room() -> Vec<OnceCell<Vec<u8>>> {
    vec![OnceCell::new(); MAX_HEADERS]
}

/// The texts of `files` and then of their headers, the paths of all, and the names of the headers
/// that were not found.
pub(super) fn with_headers<'a>(
    files: &[&'a (PathBuf, Vec<u8>)],
    room: &'a [OnceCell<Vec<u8>>],
) -> (Vec<Text<'a>>, Vec<PathBuf>, Vec<String>) {
    let folder = |path: &Path| path.parent().unwrap_or(path).to_owned();
    // The system's own headers hold no loop of the user's, and are many.
    let folders = files.iter().map(|file| folder(&file.0)).filter(|it| !it.starts_with("/usr"));
    let folders: BTreeSet<_> = folders.collect();
    let text = |path: &Path, bytes: &'a [u8]| Text::new(path.display().to_string(), bytes);
    let (mut texts, mut paths): (Vec<_>, Vec<_>) =
        files.iter().map(|(path, bytes)| (text(path, bytes), path.clone())).unzip();
    let real = paths.iter().map(|path| path.canonicalize().unwrap_or_default());
    let mut known: FxHashMap<_, _> = real.zip(0..).collect();
    let (mut missing, mut next) = (BTreeSet::new(), 0);
    while let Some(includer) = texts.get(next) {
        let beside = folder(&paths[next]);
        next += 1;
        let names = includer.tokens.iter().filter_map(|token| match &token.kind {
            Kind::Include(name) => Some(name.clone()),
            _ => None,
        });
        for name in names.filter(|_| !beside.starts_with("/usr")).collect::<Vec<_>>() {
            let candidates = [&beside].into_iter().chain(&folders).map(|it| it.join(&name));
            let index = candidates.filter_map(|it| it.canonicalize().ok()).find_map(|path| {
                if !known.contains_key(&path)
                    && let Some(free) = room.get(texts.len() - files.len())
                {
                    let bytes = read_text(&path).ok()?;
                    texts.push(text(&path, free.get_or_init(|| bytes)));
                    known.insert(path.clone(), paths.len());
                    paths.push(path.clone());
                }
                known.get(&path).copied()
            });
            match index {
                Some(index) => texts[index].is_header = true,
                None => _ = missing.insert(name),
            }
        }
    }
    missing.retain(|name| STANDARD.split(' ').all(|it| name.strip_suffix(".h") != Some(it)));
    (texts, paths, missing.into_iter().collect())
}
