//! Finds the loops, conditions and calls in the body of one function.
//!
//! Whatever may repeat becomes a loop: a loop statement, the use of a macro that holds one, and
//! the stretch from a label to a `goto` back to it. A name that is declared nowhere may be a macro
//! from a header that was not found, and is taken to jump wherever such a macro could.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::functions::Definition;
use super::lookalikes;
use super::loops::{self, Header};
use super::macros::{Loops, Macro};
use super::outline::{Call, Callee, Landmark, LoopKind, Outline, SourceFunction, SourceLoop};
use super::statements::Statements;
use super::words::{is_assembly, is_jump_word, is_keyword, is_loop_word};

/// What the pass over pragmas and directives has found, by the index of a token of code.
#[derive(Default)]
pub(super) struct Notes<'a> {
    pub(super) bounds: FxHashMap<usize, u64>,
    pub(super) macros: FxHashMap<usize, Rc<Macro<'a>>>,
    /// The names that are neither macros nor declared outside functions.
    pub(super) undeclared: FxHashSet<usize>,
    /// Whether any variable may be atomic, which makes a loop of each change to it.
    pub(super) has_atomics: bool,
    /// Whether any value may be a structure.
    pub(super) has_structures: bool,
}

/// The indices of the tokens of one kind, in order.
#[derive(Default)]
struct Positions(Vec<usize>);

impl Positions {
    fn within(&self, tokens: &Range<usize>) -> &[usize] {
        let start = self.0.partition_point(|&at| at < tokens.start);
        &self.0[start..start.max(self.0.partition_point(|&at| at < tokens.end))]
    }

    fn any(&self, tokens: &Range<usize>) -> bool {
        !self.within(tokens).is_empty()
    }
}

pub(super) struct Body<'s, 'a> {
    code: &'s Statements<'a>,
    notes: &'s Notes<'a>,
    tokens: Range<usize>,
    /// Assembly, and what may be a macro that was not found.
    opaque: Positions,
    /// The words that start a loop, and the macros that hold one.
    loop_words: Positions,
    /// What may leave any number of loops.
    far_jumps: Positions,
    calls: Positions,
    /// What may skip a part of a round.
    skips: Positions,
    /// The loops that a `break` leaves, by their first token.
    broken: FxHashSet<usize>,
    /// Where each variable may be written.
    writes: FxHashMap<&'a [u8], Positions>,
}

/// A loop by its tokens, with its control if that is a landmark.
struct Found {
    tokens: Range<usize>,
    own: SourceLoop,
    control: Option<Range<usize>>,
}

impl<'s, 'a> Body<'s, 'a> {
    pub(super) fn new(
        code: &'s Statements<'a>,
        notes: &'s Notes<'a>,
        function: &Definition<'a>,
    ) -> Self {
        let variables = function
            .tokens
            .clone()
            .filter(|&at| !(code.is(at + 1, "(") || code.is(at + 1, ";") && code.is_start(at)));
        let variables: FxHashSet<_> = variables.filter_map(|at| code.name(at)).collect();
        let (opaque, loop_words, far_jumps, calls, skips, broken, writes) = Default::default();
        let tokens = function.body..function.tokens.end;
        let mut body = Body {
            code,
            notes,
            tokens,
            opaque,
            loop_words,
            far_jumps,
            calls,
            skips,
            broken,
            writes,
        };
        // The statements that a `break` can leave, each with its end.
        let mut breakable: Vec<(usize, usize)> = Vec::new();
        let mut assigning_until = 0;
        for at in body.tokens.clone() {
            let Some(name) = code.name(at).filter(|_| !code.is_member(at)) else { continue };
            while breakable.pop_if(|statement| statement.1 <= at).is_some() {}
            if is_loop_word(name) && !code.is_tail(at) || name == b"switch" {
                breakable.push((at, code.past_statement(at)));
            }
            if name == b"break" {
                body.broken.extend(breakable.last().map(|statement| statement.0));
            }
            let used = notes.macros.get(&at);
            let is_alone = code.is(at + 1, ";") && code.is_start(at) && !is_jump_word(name);
            let is_unknown = notes.undeclared.contains(&at)
                && !variables.contains(name)
                && (code.is_call(at) || is_alone);
            let is_opaque = is_unknown || used.is_some_and(|it| it.is_opaque);
            let is_hidden_jump = is_opaque || used.is_some_and(|it| it.jumps);
            let repeats = used.is_some_and(|it| it.loops != Loops::None);
            for (holds, positions) in [
                (is_opaque || is_assembly(name), &mut body.opaque),
                (code.is_call(at), &mut body.calls),
                (repeats || loops::header(code, at).is_some(), &mut body.loop_words),
                (is_hidden_jump || matches!(name, b"goto" | b"return"), &mut body.far_jumps),
                (
                    is_hidden_jump || matches!(name, b"goto" | b"continue" | b"case"),
                    &mut body.skips,
                ),
            ] {
                positions.0.extend(holds.then_some(at));
            }
            if let Some(used) = used.filter(|it| it.assigns) {
                assigning_until = assigning_until.max(code.past_arguments(at));
                used.names.iter().for_each(|(name, _)| body.note_write(name, at));
            }
            if at < assigning_until || loops::is_written(code, at) {
                body.note_write(name, at);
            }
        }
        body
    }

    fn note_write(&mut self, variable: &'a [u8], at: usize) {
        self.writes.entry(variable).or_default().0.push(at);
    }

    /// Adds the function to `outline`. Returns the tokens of each of its loops whose rounds pass
    /// all statements of its body, with the index of the loop.
    pub(super) fn add_to(
        &self,
        outline: &mut Outline,
        function: &Definition<'a>,
    ) -> Vec<(Range<usize>, usize)> {
        let code = self.code;
        let mut loops: Vec<_> = self.tokens.clone().filter_map(|at| self.loop_at(at)).collect();
        let gotos = self.goto_loops(&loops);
        loops.extend(gotos);
        nest(&mut loops, outline.loops.len());
        let first_landmark = outline.landmarks.len();
        let mut straight = Vec::new();
        for Found { tokens, own, control } in loops {
            let index = outline.loops.len();
            outline
                .landmarks
                .extend(control.and_then(|control| self.landmark(control, Some(index))));
            // Without braces, Clang gives the branch of a `do` the place of its body.
            let body = tokens.start + 1..tokens.start + 2;
            if own.kind == LoopKind::Do
                && !self.notes.macros.contains_key(&body.start)
                && !self.loop_words.any(&body)
            {
                let start =
                    self.landmark(body.clone(), Some(index)).filter(|_| !code.is(body.start, "{"));
                outline.landmarks.extend(start.map(|it| Landmark { may_copy: true, ..it }));
            }
            if let Some(header) = loops::header(code, tokens.start)
                && matches!(own.kind, LoopKind::TestFirst | LoopKind::Do)
                && !self.skips.any(&tokens)
            {
                straight.push((header.body, index));
            }
            // A compiler may give an instruction of the loop the place of a `case` that leads into it.
            let case = tokens.start.checked_sub(3).filter(|&case| {
                code.is_word(case, "case") && code.is(case + 2, ":") && own.kind != LoopKind::Goto
            });
            let start = case.filter(|_| {
                own.parent.is_none_or(|parent| {
                    *outline.loops[parent].extent.start() < code.tokens[tokens.start].spot
                })
            });
            let extent = code.extent(start.unwrap_or(tokens.start)..tokens.end);
            outline.loops.push(SourceLoop { extent, ..own });
        }
        outline.landmarks.extend(self.tokens.clone().filter_map(|at| self.plain_landmark(at)));
        outline.landmarks[first_landmark..].sort_by_key(|landmark| *landmark.extent.start());
        lookalikes::add(outline, first_landmark, code);
        // The uses of an operator are not seen, its own among them.
        let operator =
            (function.tokens.start..function.body).find(|&at| code.is_word(at, "operator"));
        let operator = operator.map(|at| Call {
            callee: Callee::Any,
            extent: code.extent(at..at + 1),
            is_in_macro: false,
        });
        outline.functions.push(SourceFunction {
            names: function.names.iter().map(|name| text(name)).collect(),
            parameters: function.parameters,
            extent: code.extent(function.tokens.clone()),
            calls: operator.into_iter().chain(self.calls()).collect(),
        });
        straight
    }

    fn found(&self, kind: LoopKind, tokens: Range<usize>) -> Found {
        let own = SourceLoop {
            kind,
            extent: self.code.extent(tokens.clone()),
            line: self.code.tokens[tokens.start].spot.0,
            parent: None,
            max: None,
            has_test: false,
            has_simple_test: false,
            is_counted: false,
            has_step: false,
            has_exits: true,
            has_start: false,
            lookalikes: Vec::new(),
        };
        Found { tokens, own, control: None }
    }

    fn loop_at(&self, at: usize) -> Option<Found> {
        match loops::header(self.code, at) {
            Some(header) => Some(self.statement(&header)),
            None if at > self.tokens.start && self.code.is(at, "{") && self.code.is_closure(at) => {
                let parameters = self.code.opener(at - 1).filter(|_| self.code.is(at - 1, ")"));
                let start =
                    parameters.map_or(at, |open| open.saturating_sub(1)).max(self.tokens.start);
                Some(self.found(LoopKind::Closure, start..self.code.past_brackets(at)))
            }
            None => self.macro_at(at),
        }
    }

    fn statement(&self, header: &Header) -> Found {
        let (code, start) = (self.code, header.tokens.start);
        let kind = if header.is_do { LoopKind::Do } else { LoopKind::TestFirst };
        let mut found = self.found(kind, header.tokens.clone());
        let is_written = |name| self.writes.get(name).is_some_and(|all| all.any(&header.body));
        // What a test steps may be a global, which a callee steps too.
        let may_be_shared = header.step.is_empty() && self.calls.any(&header.body);
        let is_joint = |at| ["&&", "||", "?"].iter().any(|sign| code.is(at, sign));
        found.own = SourceLoop {
            max: self.notes.bounds.get(&start).copied(),
            has_test: !header.test.is_empty(),
            has_simple_test: !header.test.is_empty() && !header.test.clone().any(is_joint),
            is_counted: !may_be_shared
                && header.counters(code).into_iter().any(|it| !is_written(it)),
            has_step: !header.step.is_empty(),
            has_start: header.has_start(code),
            has_exits: self.broken.contains(&start) || self.far_jumps.any(&header.tokens),
            ..found.own
        };
        // Clang gives the branch of a `do` the place of the brace before its `while`.
        let brace = header.is_do && code.is(start + 1, "{");
        let control = header.control.start - usize::from(brace)..header.control.end;
        found.control = Some(control).filter(|control| control.start < code.len());
        found
    }

    fn macro_at(&self, at: usize) -> Option<Found> {
        let (code, used) = (self.code, self.notes.macros.get(&at));
        let name = code.name(at).filter(|&name| !is_keyword(name) && !is_jump_word(name))?;
        let past_use = code.past_arguments(at);
        // Only a macro can stand before a statement, and it may be the head of a loop.
        let leads = code.is_start(at)
            && (code.is(past_use, "{")
                || code.name(past_use).is_some_and(|next| past_use > at + 1 || is_loop_word(next)));
        let is_missing = leads
            && self.notes.undeclared.contains(&at)
            && !is_assembly(name)
            && !matches!(name, b"try" | b"struct" | b"union" | b"enum");
        let is_macro = used.is_some() || self.opaque.any(&(at..at + 1));
        let loops = match used.map_or(Loops::None, |used| used.loops) {
            _ if is_missing || is_macro && self.loop_words.any(&(at + 1..past_use)) => {
                Loops::Unbounded
            }
            Loops::None if leads && used.is_some_and(|it| it.is_opaque) => Loops::Unbounded,
            Loops::None => return None,
            loops => loops,
        };
        let end = match code.opener(at) {
            Some(block) if used.is_some_and(|it| it.is_open) => code.past_brackets(block) - 1,
            _ if code.is_start(at) => code.past_alternatives(at),
            _ => past_use,
        };
        let kind = if loops == Loops::Unbounded { LoopKind::Macros } else { LoopKind::Macro };
        let mut found = self.found(kind, at..end.max(past_use));
        found.own.max = match loops {
            Loops::Bounded(max) => Some(max),
            Loops::Leading => self.notes.bounds.get(&at).copied(),
            _ => None,
        };
        found.control = Some(at..past_use);
        Some(found)
    }

    /// Whether the compiler may make a loop of a part of the macro `used` with these arguments.
    fn may_hide_a_loop(&self, arguments: Range<usize>, used: &Rc<Macro<'a>>) -> bool {
        let inner = arguments.clone().filter_map(|at| self.notes.macros.get(&at));
        let macros: Vec<_> = [used].into_iter().chain(inner).collect();
        let may_copy = self.code.may_copy(arguments.clone()) || macros.iter().any(|it| it.may_copy);
        let names = macros.iter().flat_map(|it| it.names.iter().map(|name| name.0));
        let mut names = names.chain(arguments.filter_map(|at| self.code.name(at)));
        self.notes.has_atomics
            || may_copy && self.notes.has_structures
            || names
                .any(|name| ["mem", "str", "__"].iter().any(|it| name.starts_with(it.as_bytes())))
    }

    /// For each label that something later may jump to, the stretch up to the last such jump.
    fn goto_loops(&self, loops: &[Found]) -> Vec<Found> {
        let code = self.code;
        let (mut last_named, mut last_unnamed) = (FxHashMap::default(), None);
        for &at in &self.far_jumps.0 {
            let is_named = code.is_word(at, "goto") && code.is(at + 2, ";");
            let is_hidden = self.opaque.any(&(at..at + 1))
                || self.notes.macros.get(&at).is_some_and(|it| it.has_goto);
            match code
                .name(at + 1)
                .filter(|_| is_named && !self.notes.macros.contains_key(&(at + 1)))
            {
                Some(label) => _ = last_named.insert(label, at),
                None if is_hidden || code.is_word(at, "goto") => last_unnamed = Some(at),
                None => {}
            }
        }
        let spans = self.tokens.clone().filter_map(|at| {
            let is_target = |name: &&[u8]| code.is(at + 1, ":") && last_named.contains_key(name);
            let last = match code.label(at).or(code.name(at).filter(is_target)) {
                Some(label) => last_named.get(label).copied().max(last_unnamed),
                None if self.notes.macros.get(&at)?.has_label => {
                    last_named.values().copied().max().max(last_unnamed)
                }
                None => None,
            };
            let end = code.past_statement(last.filter(|&last| last > at)?);
            // A jump into a loop from behind it starts that loop anew.
            let entered = loops.iter().find(|it| it.tokens.contains(&at) && it.tokens.end < end);
            let start = entered.map_or(at, |it| it.tokens.start);
            let mut found = self.found(LoopKind::Goto, start..end);
            found.own.line = code.tokens[at].spot.0;
            Some(found)
        });
        spans.collect()
    }

    /// The condition of an `if` or a `switch`, or the call of a function.
    fn plain_landmark(&self, at: usize) -> Option<Landmark> {
        let (code, tokens) = (self.code, at..self.code.past_arguments(at));
        let is_condition = code.is_word(at, "if") || code.is_word(at, "switch");
        let is_call = code.is_call(at) && !self.notes.macros.contains_key(&at);
        Some(Landmark {
            is_condition,
            ..(is_condition || is_call).then(|| self.landmark(tokens, None))??
        })
    }

    fn landmark(&self, tokens: Range<usize>, controls: Option<usize>) -> Option<Landmark> {
        let keyword = tokens.start + usize::from(self.code.is(tokens.start, "}"));
        let mut macros = tokens.clone().filter_map(|at| self.notes.macros.get(&at));
        let may_copy = match self.notes.macros.get(&keyword) {
            Some(used) => self.may_hide_a_loop(keyword + 1..tokens.end, used),
            None => {
                self.notes.has_atomics
                    || self.code.may_copy(tokens.clone())
                    || macros.any(|used| used.may_copy)
            }
        };
        let is_plain =
            !self.opaque.any(&tokens) && !self.loop_words.any(&(keyword + 1..tokens.end));
        is_plain.then(|| Landmark {
            extent: self.code.extent(tokens),
            controls,
            is_condition: true,
            may_copy,
        })
    }

    fn calls(&self) -> Vec<Call> {
        let (code, mut calls, mut in_macro_until) = (self.code, Vec::new(), 0);
        for at in self.tokens.clone() {
            let mut add = |callee, is_in_macro| {
                let extent = code.extent(at..code.past_arguments(at));
                calls.push(Call { callee, extent, is_in_macro });
            };
            let used = self.notes.macros.get(&at);
            if let Some(used) = used {
                let names =
                    used.names.iter().filter(|it| it.1 || used.is_alias && code.is_call(at));
                names.for_each(|name| add(Callee::Named(text(name.0)), true));
                used.calls_values.then(|| add(Callee::Value, true));
                used.pastes.then(|| add(Callee::Any, true));
            }
            let is_template = || code.past_angles(at + 1).is_some_and(|end| code.is(end, "("));
            if code.is_indirect_call(at) {
                add(Callee::Value, at < in_macro_until);
            } else if let Some(name) = code.name(at).filter(|_| code.is_call(at) || is_template()) {
                add(Callee::Named(text(name)), used.is_some() || at < in_macro_until);
            }
            if self.opaque.any(&(at..at + 1)) && !code.name(at).is_some_and(is_assembly) {
                add(Callee::Hidden, true);
            }
            if used.is_some() || self.opaque.any(&(at..at + 1)) {
                in_macro_until = in_macro_until.max(code.past_arguments(at));
            }
        }
        calls
    }
}

/// Puts `loops` in order, widens those that overlap into a nest, and numbers them from `first`.
fn nest(loops: &mut [Found], first: usize) {
    loops.sort_by_key(|found| (found.tokens.start, std::cmp::Reverse(found.tokens.end)));
    let mut open: Vec<usize> = Vec::new();
    for index in 0..loops.len() {
        let Range { start, end } = loops[index].tokens;
        while open.pop_if(|outer| loops[*outer].tokens.end <= start).is_some() {}
        for &outer in open.iter().rev() {
            if loops[outer].tokens.end >= end {
                break;
            }
            loops[outer].tokens.end = end;
        }
        loops[index].own.parent = open.last().map(|outer| first + outer);
        open.push(index);
    }
}

pub(super) fn text(name: &[u8]) -> String {
    String::from_utf8_lossy(name).into_owned()
}
