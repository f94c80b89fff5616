//! Finds the headers that source files include, for the macros in them.
//!
//! The compiler's search path is not known. A header is looked for beside the file that includes
//! it, and then beside each other file that is read.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::Text;
use super::tokens::{Kind, tokens};
use crate::load::sources::read_text;

/// The most headers that are read.
const MAX_HEADERS: usize = 4096;

/// The headers of standard C, whose macros neither repeat nor jump.
const STANDARD: &str = "assert complex ctype errno fenv float inttypes iso646 limits locale math \
    setjmp signal stdalign stdarg stdatomic stdbool stddef stdint stdio stdlib stdnoreturn string \
    tgmath threads time uchar wchar wctype";

/// The texts of `files` and then of their headers, the paths of all, and the names of the headers
/// that were not found.
pub(super) fn with_headers(
    files: Vec<(PathBuf, Vec<u8>)>,
) -> (Vec<Text>, Vec<PathBuf>, Vec<String>) {
    let folder = |path: &Path| path.parent().unwrap_or(path).to_owned();
    // The system's own headers hold no loop of the user's, and are many.
    let folders = files.iter().map(|file| folder(&file.0)).filter(|it| !it.starts_with("/usr"));
    let folders: BTreeSet<_> = folders.collect();
    let limit = files.len() + MAX_HEADERS;
    let text =
        |path: &Path, bytes| Text { name: path.display().to_string(), bytes, is_header: false };
    let (mut texts, mut paths): (Vec<_>, Vec<_>) =
        files.into_iter().map(|(path, bytes)| (text(&path, bytes), path)).unzip();
    let real = paths.iter().map(|path| path.canonicalize().unwrap_or_default());
    let mut known: FxHashMap<_, _> = real.zip(0..).collect();
    let (mut missing, mut next) = (BTreeSet::new(), 0);
    while let Some(includer) = texts.get(next) {
        let beside = folder(&paths[next]);
        next += 1;
        let names = tokens(&includer.bytes).into_iter().filter_map(|token| match token.kind {
            Kind::Include(name) => Some(name),
            _ => None,
        });
        for name in names.filter(|_| !beside.starts_with("/usr")).collect::<Vec<_>>() {
            let candidates = [&beside].into_iter().chain(&folders).map(|it| it.join(&name));
            let index = candidates.filter_map(|it| it.canonicalize().ok()).find_map(|path| {
                if !known.contains_key(&path) && texts.len() < limit {
                    texts.push(text(&path, read_text(&path).ok()?));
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
