//! Traces an uncertain value back to the input that makes it so.

use super::{Algebra, DEPTH, Form, Kind, Known, VAGUE_SPAN, Value};
use crate::values::proofs::Source;

impl Algebra {
    /// Whether little but the width of some register limits `value`.
    pub(in crate::values) fn is_vague(&self, value: Value, known: &Known) -> bool {
        self.blame(value, known, DEPTH).is_some_and(|blame| blame.1)
    }

    /// The input that does most to make `value` uncertain.
    pub(in crate::values) fn source(&self, value: Value, known: &Known) -> Option<Source> {
        self.blame(value, known, 2 * DEPTH).map(|blame| blame.0)
    }

    /// That input, and whether it is vague.
    pub(super) fn blame(&self, value: Value, known: &Known, depth: u8) -> Option<(Source, bool)> {
        let blames = self.terms(value).into_iter().filter_map(|(symbol, _)| {
            let (node, span) = (self.node(symbol), self.form_range(symbol, known, DEPTH).span);
            // A test that has taken most of the range away is what limits it.
            let is_open = span >= VAGUE_SPAN || span >= node.range.span / 4;
            let (source, is_vague) = match node.kind {
                _ if span == 0 || symbol == Form::STACK => return None,
                Kind::Input(source) => (source, node.is_vague),
                Kind::Derived(_, a, b) if depth > 0 => {
                    let parts =
                        [a, b].into_iter().filter_map(|it| self.blame(it, known, depth - 1));
                    parts.max_by_key(|&(source, is_vague)| (is_vague, source.rank()))?
                }
                _ => (Source::Other, node.is_vague),
            };
            Some((source, is_vague && is_open))
        });
        blames.max_by_key(|&(source, is_vague)| (is_vague, source.rank()))
    }
}
