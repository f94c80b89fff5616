//! The macros that are defined at some point of a file, and the loops that they hold.

use rustc_hash::{FxHashMap, FxHashSet};

use super::SourceLoop;
use super::tokens::{Kind, Token};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Loops {
    #[default]
    None,
    /// One, whose body runs at most so often.
    Bounded(u64),
    Unbounded,
}

/// What covers all the definitions that a name may have, on the branches of an `#if`.
#[derive(Default)]
struct Macro<'a> {
    own: Loops,
    words: Vec<&'a [u8]>,
}

#[derive(Default)]
pub(super) struct Macros<'a> {
    defined: FxHashMap<&'a [u8], Macro<'a>>,
    /// The answers of [`Macros::loops`] since the last change.
    expanded: FxHashMap<&'a [u8], Loops>,
}

impl<'a> Macros<'a> {
    /// `loops` are the loop statements in `body`.
    pub(super) fn define(&mut self, name: &'a [u8], body: &[Token<'a>], loops: &[SourceLoop]) {
        let entry = self.defined.entry(name).or_default();
        entry.own = entry.own.max(match loops {
            [] => Loops::None,
            [SourceLoop { max: Some(max), jumps_back: false, .. }] => Loops::Bounded(*max),
            _ => Loops::Unbounded,
        });
        entry.words.extend(body.iter().filter_map(|token| match token.kind {
            Kind::Word(word) => Some(word),
            _ => None,
        }));
        self.expanded = FxHashMap::default();
    }

    pub(super) fn undefine(&mut self, name: &[u8]) {
        self.defined.remove(name);
        self.expanded = FxHashMap::default();
    }

    /// What `word` stands for here. A loop that comes from a further macro has no bound.
    pub(super) fn loops(&mut self, word: &'a [u8]) -> Loops {
        let Some(outer) = self.defined.get(word) else { return Loops::None };
        *self.expanded.entry(word).or_insert_with(|| {
            let (mut seen, mut pending) = (FxHashSet::from_iter([word]), outer.words.clone());
            while let Some(name) = pending.pop() {
                match self.defined.get(name).filter(|_| seen.insert(name)) {
                    Some(inner) if inner.own != Loops::None => return Loops::Unbounded,
                    Some(inner) => pending.extend(&inner.words),
                    None => {}
                }
            }
            outer.own
        })
    }
}
