//! The macros that are defined at some point of a file, and what they can do to control flow.
//!
//! Macros are not expanded: a compiler gives all their code the place of their use, so nothing
//! finer could be told apart. Each is summed up instead, over all definitions that its name may
//! have and all further macros that it names.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::loops::{self, Header};
use super::pragma::Pragma;
use super::statements::Statements;
use super::tokens::{Kind, Token};
use super::words::{is_assembly, is_built_in, is_jump_word};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Loops {
    #[default]
    None,
    /// One, whose body runs at most so often.
    Bounded(u64),
    /// One that the macro starts with, so that a pragma before its use is about that loop.
    Leading,
    Unbounded,
}

/// What a macro holds.
#[derive(Clone, Debug, Default)]
pub(super) struct Macro<'a> {
    pub(super) loops: Loops,
    /// It may leave a loop around its use, or go on with the next round.
    pub(super) jumps: bool,
    pub(super) has_goto: bool,
    pub(super) has_label: bool,
    /// It opens a block that something else closes.
    pub(super) is_open: bool,
    pub(super) assigns: bool,
    /// It calls one of its parameters, a member or another expression.
    pub(super) calls_values: bool,
    /// It has no parameters, so the arguments after its use may be those of a name in it.
    pub(super) is_alias: bool,
    /// It calls a name that it makes with `##`.
    pub(super) pastes: bool,
    /// See [`Statements::may_copy`].
    pub(super) may_copy: bool,
    /// It holds assembly, or what may be a macro that was not found.
    pub(super) is_opaque: bool,
    /// The names in it, each with whether it has arguments.
    pub(super) names: FxHashSet<(&'a [u8], bool)>,
}

impl<'a> Macro<'a> {
    /// Reads what follows the name in a `#define`.
    fn new(name_end: (u32, u32), body: &[Token<'a>]) -> Self {
        let has_parameters =
            body.first().is_some_and(|it| it.kind == Kind::Sign(b'(') && it.spot == name_end);
        let close = body.iter().position(|token| token.kind == Kind::Sign(b')'));
        let (parameters, body) =
            body.split_at(close.filter(|_| has_parameters).map_or(0, |at| at + 1));
        let code = Statements::new(body);
        let mut own =
            Macro { is_open: !code.is_balanced, is_alias: !has_parameters, ..Macro::default() };
        let mut headers = Vec::new();
        for at in 0..code.len() {
            headers.extend(loops::header(&code, at));
            own.assigns |= code.is_assignment(at) || code.is_step(at);
            let is_used = |at| code.is(at, "(") || code.is(at, ";");
            own.pastes |= code.is(at, "##") && is_used(at + 3);
            own.has_label |= code.label(at).is_some();
            let is_parameter =
                parameters.iter().any(|it| it.name().is_some() && it.name() == code.name(at));
            own.calls_values |= code.is_indirect_call(at) || is_parameter && code.is_call(at);
            let Some(name) = code.name(at).filter(|_| !code.is_member(at)) else { continue };
            own.jumps |= is_jump_word(name);
            own.has_goto |= name == b"goto";
            own.is_opaque |= is_assembly(name);
            if !is_parameter {
                own.names.insert((name, code.is_call(at)));
            }
        }
        own.may_copy = code.may_copy(0..code.len());
        own.is_opaque |= own.pastes;
        own.loops = match &headers[..] {
            _ if own.has_goto && own.has_label => Loops::Unbounded,
            [] => Loops::None,
            [only] => match bound_before(body, &code, only) {
                Some(max) => Loops::Bounded(max),
                None if only.tokens.start == 0 => Loops::Leading,
                None => Loops::Unbounded,
            },
            _ => Loops::Unbounded,
        };
        own
    }

    /// Adds what `other` holds, but for its loops.
    fn add(&mut self, other: &Macro<'a>) {
        self.jumps |= other.jumps;
        self.has_goto |= other.has_goto;
        self.has_label |= other.has_label;
        self.is_open |= other.is_open;
        self.assigns |= other.assigns;
        self.calls_values |= other.calls_values;
        self.pastes |= other.pastes;
        self.may_copy |= other.may_copy;
        self.is_opaque |= other.is_opaque;
        self.names.extend(&other.names);
    }
}

/// The bound that stands just before the loop with this `header`.
fn bound_before(body: &[Token<'_>], code: &Statements<'_>, header: &Header) -> Option<u64> {
    let start = code.tokens[header.tokens.start].spot;
    let before = body.iter().take_while(|token| token.spot < start).collect::<Vec<_>>();
    let pragmas = before.iter().rev().map_while(|token| match &token.kind {
        Kind::Pragma(text) => Some(Pragma::parse(text, 0)),
        _ => None,
    });
    let bounds = pragmas.filter_map(|pragma| match pragma {
        Some(Pragma::LoopBound(max)) => Some(max),
        _ => None,
    });
    bounds.max()
}

/// Definitions by name. Several of one name are merged.
#[derive(Clone, Default)]
pub(super) struct Definitions<'a>(FxHashMap<&'a [u8], Macro<'a>>);

impl<'a> Definitions<'a> {
    /// `before` is the token before the definition.
    pub(super) fn define(
        &mut self,
        before: Option<&Token<'a>>,
        name: &Token<'a>,
        body: &[Token<'a>],
    ) {
        let Some(word) = name.name() else { return };
        let new = Macro::new((name.spot.0, name.spot.1 + word.len() as u32), body);
        let known = self.0.entry(word).or_default();
        // A default for a name that may be defined elsewhere says nothing about it, unless it is a value.
        let is_default =
            before.is_some_and(|it| matches!(&it.kind, Kind::If(names) if names.contains(&word)));
        let is_value =
            new.is_alias && body.first().is_some_and(|first| first.kind != Kind::Word(b"do"));
        known.is_opaque |= is_default && !is_value;
        known.loops = match (known.loops, new.loops) {
            (Loops::Bounded(_), Loops::Leading) | (Loops::Leading, Loops::Bounded(_)) => {
                Loops::Unbounded
            }
            (one, other) => one.max(other),
        };
        known.is_alias |= new.is_alias;
        known.add(&new);
    }
}

/// The macros at one point of a file: its own, and those that other files may give it.
pub(super) struct Macros<'e, 'a> {
    given: &'e Definitions<'a>,
    is_declared: &'e dyn Fn(&[u8]) -> bool,
    own: Definitions<'a>,
    /// The answers of [`Macros::get`] since the last change.
    expanded: FxHashMap<&'a [u8], Rc<Macro<'a>>>,
}

impl<'e, 'a> Macros<'e, 'a> {
    pub(super) fn new(given: &'e Definitions<'a>, is_declared: &'e dyn Fn(&[u8]) -> bool) -> Self {
        let (own, expanded) = Default::default();
        Macros { given, is_declared, own, expanded }
    }

    pub(super) fn define(
        &mut self,
        before: Option<&Token<'a>>,
        name: &Token<'a>,
        body: &[Token<'a>],
    ) {
        self.own.define(before, name, body);
        self.expanded = FxHashMap::default();
    }

    pub(super) fn undefine(&mut self, name: &[u8]) {
        self.own.0.remove(name);
        self.expanded = FxHashMap::default();
    }

    fn definitions(&self, name: &[u8]) -> impl Iterator<Item = &Macro<'a>> + use<'_, 'a> {
        self.own.0.get(name).into_iter().chain(self.given.0.get(name))
    }

    /// Whether `name` is no macro that could be missing: it is declared, or the compiler's own.
    pub(super) fn is_declared(&self, name: &[u8]) -> bool {
        is_built_in(name) || (self.is_declared)(name)
    }

    /// What `word` stands for here. A loop keeps its bound only if it is the only one.
    pub(super) fn get(&mut self, word: &'a [u8]) -> Option<Rc<Macro<'a>>> {
        self.definitions(word).next()?;
        if let Some(known) = self.expanded.get(word) {
            return Some(Rc::clone(known));
        }
        let mut whole = Macro::default();
        let (mut seen, mut pending) = (FxHashSet::from_iter([word]), vec![word]);
        while let Some(name) = pending.pop() {
            let mut loops = Loops::None;
            for definition in self.definitions(name) {
                loops = loops.max(definition.loops);
                whole.is_alias |= name == word && definition.is_alias;
                whole.add(definition);
                for &(inner, has_arguments) in &definition.names {
                    let is_macro = self.definitions(inner).next().is_some();
                    whole.is_opaque |= has_arguments && !is_macro && !self.is_declared(inner);
                    pending.extend((is_macro && seen.insert(inner)).then_some(inner));
                }
            }
            whole.loops = match loops {
                Loops::None => whole.loops,
                _ if name == word => loops,
                _ => Loops::Unbounded,
            };
        }
        let whole = Rc::new(whole);
        self.expanded.insert(word, Rc::clone(&whole));
        Some(whole)
    }
}
