//! The pass over one file that reads its pragmas and directives, and makes its outline.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::body::{Body, Notes, text};
use super::conditions::Conditions;
use super::functions::Definition;
use super::macros::Macros;
use super::outline::{Marker, Outline};
use super::pragma::Pragma;
use super::statements::Statements;
use super::tokens::{Kind, Token};
use super::words::{is_jump_word, is_keyword, is_loop_word};
use crate::error::{Error, ErrorKind, Result};

pub(super) struct File<'s, 'a> {
    pub(super) name: &'s str,
    pub(super) tokens: &'s [Token<'a>],
    pub(super) code: &'s Statements<'a>,
    pub(super) functions: &'s [Definition<'a>],
}

/// The name and the line of a marker, and the index of the token of code after it.
type Marked = (String, u32, usize);

impl<'a> File<'_, 'a> {
    /// The outline, or why the statements cannot be told apart.
    pub(super) fn outline(
        &self,
        macros: Macros<'_, 'a>,
        mut notes: Notes<'a>,
    ) -> Result<Result<Outline, String>> {
        let (code, mut outline) = (self.code, Outline::default());
        let marked = self.read_pragmas(macros, &mut notes, &mut outline)?;
        if !code.is_balanced {
            return Ok(Err("its brackets do not pair up unless it is preprocessed".to_owned()));
        }
        // Nothing is known of a function if the branches that were left out may change its loops.
        let is_unclear = |function: &&Definition<'_>| {
            let body = code.extent(function.body + 1..function.tokens.end);
            let dropped: Vec<_> =
                code.dropped.iter().filter(|it| body.contains(&it.spot)).collect();
            dropped.iter().enumerate().any(|(index, token)| {
                let next = dropped.get(index + 1).map(|next| &next.kind);
                let may_be_macro = matches!(next, Some(Kind::Sign(b'(' | b'{' | b';')));
                token.name().is_some_and(|name| {
                    is_loop_word(name) || is_jump_word(name) || may_be_macro && !is_keyword(name)
                })
            })
        };
        let mut straight = Vec::new();
        for function in self.functions.iter().filter(|function| !is_unclear(function)) {
            straight.extend(Body::new(code, &notes, function).add_to(&mut outline, function));
        }
        let markers = marked.into_iter().map(|marked| self.marker(marked, &straight));
        outline.markers = markers.collect();
        let plain = (0..code.len()).filter(|&at| !code.is(at + 1, "(") && !code.is_member(at));
        let mut values: FxHashSet<_> = plain.filter_map(|at| code.name(at)).collect();
        let in_macros = notes.macros.values().flat_map(|used| &used.names);
        values.extend(in_macros.filter(|name| !name.1).map(|name| name.0));
        outline.sets_options |= values.contains(&b"optimize"[..])
            || (0..code.len())
                .any(|at| code.is_word(at, "optimize") || code.is_word(at, "__optimize__"))
            || notes.macros.values().any(|used| used.names.contains(&(&b"optimize"[..], true)));
        outline.values = values.into_iter().map(text).collect();
        let is_brace = |token: &&Token<'_>| matches!(token.kind, Kind::Sign(b'{' | b'}' | b';'));
        let spots: Vec<_> =
            code.tokens.iter().filter(|it| !is_brace(it)).map(|it| it.spot).collect();
        let lines = spots.chunk_by(|a, b| a.0 == b.0);
        outline.lines = lines.map(|line| line[0]..=line[line.len() - 1]).collect();
        Ok(Ok(outline))
    }

    fn read_pragmas(
        &self,
        mut macros: Macros<'_, 'a>,
        notes: &mut Notes<'a>,
        outline: &mut Outline,
    ) -> Result<Vec<Marked>> {
        let (code, mut conditions, mut marked) = (self.code, Conditions::default(), Vec::new());
        for (index, token) in self.tokens.iter().enumerate() {
            match &token.kind {
                Kind::Word(_) | Kind::Sign(_) | Kind::Literal(_) => {
                    let bound = conditions.take_bound();
                    let Some(name) = token.name() else { continue };
                    let at = code.index(token.spot);
                    if code.tokens.get(at) != Some(token) {
                        continue;
                    }
                    notes.bounds.extend(bound.map(|max| (at, max)));
                    match macros.get(name) {
                        Some(used) => _ = notes.macros.insert(at, used),
                        None if macros.is_declared(name) => {}
                        None => _ = notes.undeclared.insert(at),
                    }
                }
                Kind::Pragma(pragma) => {
                    let (line, at) = (token.spot.0, code.index(token.spot));
                    let damaged = || self.unreadable(pragma, line);
                    match Pragma::parse(pragma, line).ok_or_else(damaged)? {
                        Pragma::LoopBound(max) => conditions.add_bound(max),
                        Pragma::Marker(_) if at == code.len() => return Err(damaged()),
                        Pragma::Marker(name) => marked.push((name, line, at)),
                        Pragma::Restrictions(restrictions) if conditions.is_certain() => {
                            outline.restrictions.extend(restrictions);
                        }
                        Pragma::EntryPoint => {
                            let name = (at..code.len()).find(|&at| code.is_call(at));
                            let name = name.and_then(|at| code.name(at)).ok_or_else(damaged)?;
                            outline.entry_points.push(text(name));
                        }
                        Pragma::Restrictions(_) => {}
                        Pragma::Other => outline.sets_options |= pragma.contains("optimize"),
                    }
                }
                Kind::Define(name, body) => {
                    self.check_pragmas(body)?;
                    macros.define(self.tokens[..index].last(), name, body);
                }
                Kind::Undefine(word) if conditions.is_certain() => macros.undefine(word),
                Kind::Undefine(_) | Kind::Include(_) => {}
                Kind::If(_) => conditions.start(),
                Kind::ElseIf | Kind::Else => conditions.next_branch(token.kind == Kind::Else),
                Kind::EndIf => conditions.end(),
            }
        }
        Ok(marked)
    }

    fn check_pragmas(&self, body: &[Token<'_>]) -> Result<()> {
        body.iter().try_for_each(|token| match &token.kind {
            Kind::Pragma(pragma) if Pragma::parse(pragma, 0).is_none() => {
                Err(self.unreadable(pragma, token.spot.0))
            }
            _ => Ok(()),
        })
    }

    fn unreadable(&self, pragma: &str, line: u32) -> Error {
        Error::new(ErrorKind::Malformed, format!("cannot read the pragma `{}`", pragma.trim()))
            .with_help(
                "write `loopbound min 0 max 8`, `marker NAME` or `flowrestriction 1*f <= 8*NAME`",
            )
            .at(format_args!("{}:{line}", self.name))
    }

    /// `straight` has the bodies of the loops whose rounds skip no statement.
    fn marker(&self, (name, line, mut at): Marked, straight: &[(Range<usize>, usize)]) -> Marker {
        let code = self.code;
        let is_directly_in = |body: &Range<usize>| {
            at == body.start || code.opener(at) == Some(body.start) && self.is_unconditional(at)
        };
        let in_each_round_of = straight.iter().find(|own| is_directly_in(&own.0)).map(|own| own.1);
        while code.is_word(at, "case") || code.is_word(at, "default") || code.label(at).is_some() {
            let colon = (at..code.len()).find(|&at| code.is(at, ":"));
            at = colon.map_or(code.len(), |colon| colon + 1);
        }
        let at = at.min(code.len() - 1);
        let mut brackets = std::iter::successors(code.opener(at), |&inner| code.opener(inner));
        let is_in_macro = brackets.any(|bracket| code.is(bracket, "("));
        let is_empty = code.is(at, ";") || code.is(at, "}") || is_in_macro;
        let statement = (!is_empty).then(|| code.extent(at..code.past_statement(at)));
        Marker { name, line, spot: code.tokens[at].spot, statement, in_each_round_of, is_in_macro }
    }

    /// Whether the statement at `at` is one of its block, and not the branch of another.
    fn is_unconditional(&self, at: usize) -> bool {
        [";", "{", "}"].iter().any(|sign| self.code.follows(at, sign))
            && !self.code.is_word(at, "else")
    }
}
