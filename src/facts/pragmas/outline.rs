//! What a source file says about control flow: its functions, loops, conditions and pragmas.

use std::ops::RangeInclusive;

use super::tokens::Spot;

/// From the start of the first token to the start of the last.
pub(crate) type Extent = RangeInclusive<Spot>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Outline {
    /// In order.
    pub(crate) functions: Vec<SourceFunction>,
    /// In the order in which they start. Two of them lie apart, or one within the other.
    pub(crate) loops: Vec<SourceLoop>,
    /// In the same order.
    pub(crate) landmarks: Vec<Landmark>,
    pub(crate) markers: Vec<Marker>,
    /// Not those within an `#if`, which may not have been compiled.
    pub(crate) restrictions: Vec<Restriction>,
    pub(crate) entry_points: Vec<String>,
    /// The names that stand anywhere but before arguments, as that of a function whose address
    /// is taken does.
    pub(crate) values: Vec<String>,
    /// The code on each line that has any, without its braces. In order.
    pub(crate) lines: Vec<Extent>,
    /// Whether a pragma or an attribute may change the options of the optimiser.
    pub(crate) sets_options: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct SourceFunction {
    /// What it may be called. Macros among its specifiers make that more than one name.
    pub(crate) names: Vec<String>,
    pub(crate) parameters: usize,
    pub(crate) extent: Extent,
    /// In order.
    pub(crate) calls: Vec<Call>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Callee {
    /// A function, a variable or a macro.
    Named(String),
    /// A member, or any other expression.
    Value,
    /// Any function, the caller included: a name that a macro makes, or an operator of C++.
    Any,
    /// Whatever a macro calls that was not found.
    Hidden,
}

impl Callee {
    pub(crate) fn name(&self) -> Option<&str> {
        match self {
            Callee::Named(name) => Some(name),
            _ => None,
        }
    }
}

/// Something with arguments.
#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub(crate) callee: Callee,
    pub(crate) extent: Extent,
    /// Whether it stands in a macro or among its arguments, and so may be there several times.
    pub(crate) is_in_macro: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LoopKind {
    /// `for` or `while`.
    TestFirst,
    Do,
    /// The use of a macro that holds one loop.
    Macro,
    /// The use of a macro that holds several, or that may.
    Macros,
    /// The body of a lambda or of a nested function, which runs wherever it is called.
    Closure,
    /// From a label to a `goto` that may lead back to it.
    Goto,
}

/// A piece of source that can repeat.
#[derive(Clone, Debug)]
pub(crate) struct SourceLoop {
    pub(crate) kind: LoopKind,
    pub(crate) extent: Extent,
    /// The line of its first word.
    pub(crate) line: u32,
    pub(crate) parent: Option<usize>,
    /// How often its body runs at most, for each entry.
    pub(crate) max: Option<u64>,
    /// Whether it has a test that is no constant.
    pub(crate) has_test: bool,
    /// Whether that test is one condition, with no `&&`, `||` or `?`.
    pub(crate) has_simple_test: bool,
    /// Whether it tests a variable that it steps in each round, and that its body leaves alone.
    pub(crate) is_counted: bool,
    /// Whether it is a `for` with a third part.
    pub(crate) has_step: bool,
    /// Whether it may be left in any other way than by its test.
    pub(crate) has_exits: bool,
    /// Whether it is a `for` with a first part, which sets it apart from the code before it.
    pub(crate) has_start: bool,
    /// The conditions before it that name just what one of its own does. A compiler may make
    /// further rounds of them, as in `if (*p) { put(*p++); while (*p) put(*p++); }`.
    pub(crate) lookalikes: Vec<Spot>,
}

/// A piece of source whose branches and calls are those that the programmer wrote.
#[derive(Clone, Debug)]
pub(crate) struct Landmark {
    pub(crate) extent: Extent,
    /// The loop that it is the control of.
    pub(crate) controls: Option<usize>,
    /// Whether it is a condition. Otherwise it is a call, and only that call counts.
    pub(crate) is_condition: bool,
    /// Whether the compiler may also put a loop of its own there.
    pub(crate) may_copy: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Marker {
    pub(crate) name: String,
    pub(crate) line: u32,
    /// Where the statement that it counts starts. A loop that starts there may count its tests.
    pub(crate) spot: Spot,
    /// That statement, unless it is empty or more than one.
    pub(crate) statement: Option<Extent>,
    /// The loop that passes it in each round that goes on to another.
    pub(crate) in_each_round_of: Option<usize>,
    /// Whether it stands among the arguments of what may be a macro, which may repeat it.
    pub(crate) is_in_macro: bool,
}

/// Counts of markers or functions, each with a factor.
pub(crate) type Sum = Vec<(u64, String)>;

#[derive(Clone, Debug)]
pub(crate) struct Restriction {
    pub(crate) smaller: Sum,
    pub(crate) larger: Sum,
    pub(crate) line: u32,
}

impl Outline {
    pub(crate) fn function_at(&self, spot: Spot) -> Option<usize> {
        let after = self.functions.partition_point(|it| *it.extent.start() <= spot);
        after.checked_sub(1).filter(|&index| self.functions[index].extent.contains(&spot))
    }

    /// The loops around `spot`, innermost first.
    pub(crate) fn loops_at(&self, spot: Spot) -> impl Iterator<Item = usize> {
        let last = self.loops.partition_point(|it| *it.extent.start() <= spot).checked_sub(1);
        std::iter::successors(last, |&inner| self.loops[inner].parent)
            .skip_while(move |&index| !self.loops[index].extent.contains(&spot))
    }

    /// The indices of the loops that start within `extent`.
    pub(crate) fn loops_in(&self, extent: &Extent) -> std::ops::Range<usize> {
        self.loops.partition_point(|it| it.extent.start() < extent.start())
            ..self.loops.partition_point(|it| it.extent.start() <= extent.end())
    }

    /// The landmarks that hold all of `extent`, innermost first.
    pub(crate) fn landmarks_at(&self, extent: Extent) -> impl Iterator<Item = &Landmark> {
        /// How many landmarks one condition is taken to hold at most.
        const WITHIN: usize = 64;
        let after = self.landmarks.partition_point(|it| it.extent.start() <= extent.start());
        let before = self.landmarks[..after].iter().rev().take(WITHIN);
        before.filter(move |it| extent.end() <= it.extent.end())
    }

    /// What a place may stand for: with no column, all the code on its line.
    pub(crate) fn extent_of(&self, line: u32, column: u32) -> Extent {
        let code = self.lines.binary_search_by_key(&line, |code| code.start().0).ok();
        let whole = code.filter(|_| column == 0).map(|index| self.lines[index].clone());
        whole.unwrap_or((line, column.max(1))..=(line, column.max(1)))
    }
}

impl std::fmt::Display for Restriction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [smaller, larger] = [&self.smaller, &self.larger].map(|sum| {
            let terms = sum.iter().map(|(factor, name)| format!("{factor}*{name}"));
            terms.collect::<Vec<_>>().join(" + ")
        });
        write!(f, "{smaller} <= {larger}")
    }
}
