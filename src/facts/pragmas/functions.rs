//! Finds the function definitions of a file, and the names that it declares outside them.

use std::ops::Range;

use super::statements::Statements;

/// A function definition, by the indices of its tokens.
pub(super) struct Definition<'a> {
    /// What it may be called. Macros among its specifiers make that more than one name.
    pub(super) names: Vec<&'a [u8]>,
    pub(super) parameters: usize,
    /// From its first specifier to its closing brace.
    pub(super) tokens: Range<usize>,
    /// Its opening brace.
    pub(super) body: usize,
}

pub(super) fn definitions<'a>(code: &Statements<'a>) -> Vec<Definition<'a>> {
    let mut found = Vec::new();
    // Where the current declaration starts, and where the last one with a parameter list did.
    let (mut start, mut declarator) = (0, None);
    let (mut at, mut has_value) = (0, false);
    while at < code.len() {
        let mut next = code.past_brackets(at);
        match code.sign(at) {
            Some(b'(') if at > 0 && is_declarator(code, at - 1) => declarator = Some(start),
            Some(b'=') if !code.is_word(at.saturating_sub(1), "operator") => has_value = true,
            Some(b'<') if code.is_word(at.wrapping_sub(1), "template") => {
                next = code.past_angles(at).unwrap_or(next);
            }
            Some(b'{') if has_value => {}
            // A constructor may give its members their values in braces.
            Some(b'{')
                if declarator == Some(start)
                    && code.name(at - 1).is_some()
                    && (code.follows(at - 1, ",") || code.follows(at - 1, "):")) => {}
            // In the old style, the declarations of the parameters come before the brace.
            Some(b'{') => match declarator.take().filter(|&own| own == start || start == at) {
                Some(first) if !is_record(code, first..at) => {
                    found.push(definition(code, first..next, at));
                    start = next;
                }
                // A namespace, a class or `extern "C"` may hold definitions.
                _ => (start, next) = (at + 1, at + 1),
            },
            Some(b';' | b'}') => (start, has_value) = (next, false),
            _ => {}
        }
        at = next;
    }
    found
}

fn is_declarator(code: &Statements<'_>, before: usize) -> bool {
    code.is_call(before) || code.name(before).is_none()
}

/// Whether `header` starts a structure or a namespace, with at most attributes in parentheses.
fn is_record(code: &Statements<'_>, header: Range<usize>) -> bool {
    let is_keyword = |at| {
        ["struct", "union", "class", "enum", "namespace"].iter().any(|it| code.is_word(at, it))
    };
    let mut last = header.rev().take_while(|&at| code.name(at).is_some());
    last.any(is_keyword)
}

fn definition<'a>(code: &Statements<'a>, tokens: Range<usize>, body: usize) -> Definition<'a> {
    let calls: Vec<_> = (tokens.start..body).filter(|&at| code.is_call(at)).collect();
    let mut names: Vec<_> = calls.iter().filter_map(|&at| code.name(at)).collect();
    // With no type before it, it is a macro that makes a header from the name among its arguments.
    if calls == [tokens.start] {
        names.extend(code.name(tokens.start + 2));
    }
    let parameters = calls.last().map_or(0, |&name| {
        let commas = (name + 2..code.past_arguments(name))
            .filter(|&at| code.is(at, ",") && code.opener(at) == Some(name + 1));
        let is_empty =
            code.is(name + 2, ")") || code.is_word(name + 2, "void") && code.is(name + 3, ")");
        commas.count() + usize::from(!is_empty)
    });
    Definition { names, parameters, tokens, body }
}

/// The indices of the tokens that lie in no function's body.
pub(super) fn outside<'d>(
    code: &Statements<'_>,
    definitions: &'d [Definition<'_>],
) -> impl Iterator<Item = usize> + use<'d> {
    let starts = [0].into_iter().chain(definitions.iter().map(|it| it.tokens.end));
    let ends = definitions.iter().map(|it| it.body).chain([code.len()]);
    starts.zip(ends).flat_map(|(start, end)| start..end)
}
