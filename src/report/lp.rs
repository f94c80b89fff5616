//! The problem behind a bound, in the LP format of CPLEX.

use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::bound::{Constraint, Problem, Terms};

/// How many terms go on a line of an LP file, which readers limit in length.
const TERMS_PER_LINE: usize = 8;

/// Writes `problem` with `objective` to maximise. No name from the input appears in it.
pub(crate) fn write(out: &mut dyn Write, problem: &Problem, objective: &Terms) -> io::Result<()> {
    let write_sum = |out: &mut dyn Write, terms: &Terms| {
        let mut sums = BTreeMap::new();
        terms.iter().for_each(|&(variable, factor)| *sums.entry(variable.0).or_insert(0) += factor);
        if sums.is_empty() {
            sums.insert(0, 0);
        }
        sums.into_iter().enumerate().try_for_each(|(index, (variable, factor))| {
            let space = if index > 0 && index % TERMS_PER_LINE == 0 { "\n   " } else { " " };
            write!(
                out,
                "{space}{} {} x{variable}",
                if factor < 0 { '-' } else { '+' },
                factor.abs()
            )
        })
    };
    write!(out, "\\ The bound is the optimum of this problem, rounded down.\nMaximize\n bound:")?;
    write_sum(out, objective)?;
    writeln!(out, "\nSubject To")?;
    for (Constraint { terms, limit, defines }, index) in problem.all_constraints().zip(1..) {
        write!(out, " c{index}:")?;
        write_sum(out, &terms)?;
        writeln!(out, " {} {limit}", if defines.is_some() { "=" } else { "<=" })?;
    }
    writeln!(out, "End")
}
