//! A value analysis of machine code, just strong enough to tell where jumps go.
//!
//! Each register and stack slot holds a symbolic term over the function's inputs. Branches put
//! bounds on terms, and a term whose bounds are small can be read as a list of numbers.

mod assume;
mod bounds;
mod choice;
mod execute;
mod flows;
mod join;
mod numbers;
mod observe;
mod shapes;
mod simplify;
mod state;
mod tables;
mod terms;
#[cfg(test)]
mod tests;

pub(super) use bounds::Evaluator;
pub(super) use choice::flatten_choice;
pub(super) use execute::Executor;
pub(super) use flows::{Flow, Offset, Root, Source};
pub(super) use numbers::{MAX_LISTED, Numbers};
pub(super) use observe::Observations;
pub(super) use state::State;
pub(super) use terms::{Effort, LOWEST_ADDRESS, Origins, Term, Value};
