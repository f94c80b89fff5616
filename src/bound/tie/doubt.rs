//! Why the source gives a loop of the code no bound.

use crate::bound::call_graph::{CallGraph, Definition, Statement};
use crate::facts::pragmas::LoopKind;

#[derive(Clone, Debug)]
pub(in crate::bound) enum Doubt {
    /// Its instructions have no places.
    NoPlaces,
    /// It lies in this file, which could not be read.
    Unread(usize),
    /// It lies in no loop statement.
    NoStatement,
    /// It has a cycle within this statement that passes no witness.
    Untested(Statement),
    /// Its cycles may be rounds of this statement, which has no bound.
    Unstated(Statement),
    /// They may be calls of this function.
    TailCalls(Definition),
    /// The loops around it are not known.
    Gap,
    /// Its code may also serve the function of this name.
    Twin(String),
    /// The product of its bounds is past 64 bits.
    TooMany,
}

impl Doubt {
    /// The reason, about a loop that these statements drive. `path` gives the path of a file.
    pub(in crate::bound) fn explain(
        &self,
        drivers: &[Statement],
        graph: &CallGraph<'_>,
        path: &dyn Fn(usize) -> String,
    ) -> String {
        let name = |statement: Statement| {
            let own = graph.statement(statement);
            let kind = match own.kind {
                LoopKind::TestFirst | LoopKind::Do => "the loop",
                LoopKind::Macro | LoopKind::Macros => "the macro",
                LoopKind::Closure => "the calls of the function",
                LoopKind::Goto => "the `goto` back to the label",
            };
            format!("{kind} at {}:{}", path(statement.0), own.line)
        };
        match self {
            Doubt::NoPlaces => String::new(),
            Doubt::Unread(file) => match graph.outlines.files.get(*file) {
                Some((_, Err(why))) => {
                    format!("its source cannot be used: {why}; see --source-root")
                }
                _ => String::new(),
            },
            Doubt::NoStatement => "it is no loop statement: it may come from a tail call, \
                a structure copy or a macro"
                .to_owned(),
            Doubt::Untested(statement) => format!(
                "it can repeat without passing a condition of {}, as the copy of a structure \
                 or a loop in a macro does",
                name(*statement)
            ),
            Doubt::Unstated(statement)
                if drivers.contains(statement)
                    && matches!(
                        graph.statement(*statement).kind,
                        LoopKind::TestFirst | LoopKind::Do | LoopKind::Macro
                    ) =>
            {
                format!("{} has no `loopbound` pragma", name(*statement))
            }
            Doubt::Unstated(statement) => {
                format!(
                    "its rounds may be those of {}, for which nothing gives a bound",
                    name(*statement)
                )
            }
            Doubt::TailCalls(function) => format!(
                "a recursive call of `{0}` may have become a part of it; `recursion \"{0}\" N;` \
                 serves too",
                graph.name(*function)
            ),
            Doubt::Gap => {
                "the debug information does not show which loops lie around it".to_owned()
            }
            Doubt::Twin(name) if name.is_empty() => {
                "the linker has folded its code with that of another function".to_owned()
            }
            Doubt::Twin(name) => {
                format!("its code may also serve `{name}`, whose loops may run longer")
            }
            Doubt::TooMany => "the product of the bounds around it is past 64 bits".to_owned(),
        }
    }
}
