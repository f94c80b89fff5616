//! Reads C source for the flow facts of TACLeBench, which are pragmas, and for the loops that they
//! are about.
//!
//! The options that the source was compiled with are not known, so it is neither preprocessed nor
//! parsed in full. Each file becomes an [`Outline`], which errs towards more loops, more ways out
//! of them and more calls than the compiler saw.

mod body;
mod conditions;
mod functions;
mod headers;
mod lookalikes;
mod loops;
mod macros;
mod outline;
mod pragma;
mod scan;
mod statements;
#[cfg(test)]
mod tests;
mod tokens;
mod words;

use std::path::PathBuf;

use rustc_hash::FxHashSet;

use self::functions::Definition;
use self::macros::{Definitions, Macros};
pub(crate) use self::outline::{
    Call, Callee, Extent, Landmark, LoopKind, Marker, Outline, Restriction, SourceFunction,
    SourceLoop, Sum,
};
use self::statements::Statements;
pub(crate) use self::tokens::Spot;
use self::tokens::{Kind, Token, tokens};
use crate::error::Result;

/// Where a file was found, and what it holds.
pub(crate) type Found = (PathBuf, Vec<u8>);

/// The outlines of a program's source files.
#[derive(Default)]
pub(crate) struct Outlines {
    /// For each of the program's files, and then for each other file that was compiled, its path
    /// and its outline or why it has none.
    pub(crate) files: Vec<(String, Result<Outline, String>)>,
    /// The headers that are included, but were not found.
    pub(crate) missing_headers: Vec<String>,
    /// The files that were read.
    pub(crate) paths: Vec<PathBuf>,
}

/// The text of a source file.
struct Text<'a> {
    name: String,
    tokens: Vec<Token<'a>>,
    /// Whether another file includes it.
    is_header: bool,
}

impl<'a> Text<'a> {
    fn new(name: String, bytes: &'a [u8]) -> Self {
        Text { name, tokens: tokens(bytes), is_header: false }
    }
}

impl Outlines {
    /// Outlines `found`, each a name with its text or the reason why there is none, and reads their
    /// headers. `functions` are known to be no macros.
    pub(crate) fn new(
        found: Vec<(String, Result<Found, String>)>,
        functions: &[&str],
    ) -> Result<Self> {
        let readable: Vec<_> = found.iter().filter_map(|(_, text)| text.as_ref().ok()).collect();
        let room = headers::room();
        let (texts, paths, missing_headers) = headers::with_headers(&readable, &room);
        let mut outlines = parse(&texts, missing_headers.is_empty(), functions)?.into_iter();
        let files = found.into_iter().map(|(name, text)| {
            (name, text.and_then(|_| outlines.next().expect("each text has an outline")))
        });
        Ok(Outlines { files: files.collect(), missing_headers, paths })
    }

    /// The outline of one file with no headers.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn of_text(name: &str, bytes: &[u8], functions: &[&str]) -> Result<Self> {
        let text = Text::new(name.to_owned(), bytes);
        let outlines = parse(&[text], true, functions)?.into_iter();
        Ok(Outlines {
            files: outlines.map(|it| (name.to_owned(), it)).collect(),
            ..Self::default()
        })
    }

    pub(crate) fn get(&self, file: usize) -> Option<&Outline> {
        self.files.get(file)?.1.as_ref().ok()
    }

    /// Each outline, with the index of its file.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, &Outline)> {
        (0..self.files.len()).filter_map(|file| Some((file, self.get(file)?)))
    }
}

/// The outline of each of `texts`, or why its statements cannot be told apart.
///
/// They are `whole` if no header is missing.
fn parse(texts: &[Text<'_>], whole: bool, known: &[&str]) -> Result<Vec<Result<Outline, String>>> {
    let code: Vec<_> = texts.iter().map(|text| Statements::new(&text.tokens)).collect();
    let functions: Vec<Vec<Definition<'_>>> = code.iter().map(functions::definitions).collect();
    // A header may use the macros of any file that includes it.
    let (mut of_headers, mut of_all) = (Definitions::default(), Definitions::default());
    let mut declared: FxHashSet<_> = known.iter().map(|name| name.as_bytes()).collect();
    let (mut has_atomics, mut has_structures) = (false, !whole);
    for (index, text) in texts.iter().enumerate() {
        let outside = functions::outside(&code[index], &functions[index]);
        declared.extend(outside.filter_map(|at| code[index].name(at)));
        for (at, token) in text.tokens.iter().enumerate() {
            match &token.kind {
                Kind::Define(name, body) => {
                    let before = text.tokens[..at].last();
                    of_all.define(before, name, body);
                    text.is_header.then(|| of_headers.define(before, name, body));
                }
                Kind::Word(b"struct" | b"union" | b"class") => has_structures = true,
                Kind::Word(word) => {
                    has_atomics |= *word == b"_Atomic" || word.starts_with(b"atomic_")
                }
                _ => {}
            }
        }
    }
    let is_declared = |name: &[u8]| declared.contains(name);
    let outlines = texts.iter().enumerate().map(|(index, text)| {
        let notes = body::Notes { has_atomics, has_structures, ..Default::default() };
        let file = scan::File {
            name: &text.name,
            tokens: &text.tokens,
            code: &code[index],
            functions: &functions[index],
        };
        let given = if text.is_header { &of_all } else { &of_headers };
        file.outline(Macros::new(given, &is_declared), notes)
    });
    outlines.collect()
}
