//! The loop bound that holds for the next statement, whichever branches of `#if` were compiled.

/// The state of a pass over the tokens.
#[derive(Default)]
pub(super) struct Conditions {
    /// What the pragmas since the last token of code give.
    bound: Option<u64>,
    open: Vec<Conditional>,
}

struct Conditional {
    /// The bound at its `#if`.
    before: Option<u64>,
    /// The bound that covers the ends of its branches so far.
    after: Option<u64>,
    has_else: bool,
}

/// A bound that holds after either of two branches.
fn join(one: Option<u64>, other: Option<u64>) -> Option<u64> {
    Some(one?.max(other?))
}

impl Conditions {
    /// Whether the next token is compiled for certain.
    pub(super) fn is_certain(&self) -> bool {
        self.open.is_empty()
    }

    pub(super) fn add_bound(&mut self, max: u64) {
        self.bound = self.bound.max(Some(max));
    }

    /// The bound for the token of code that comes now.
    pub(super) fn take_bound(&mut self) -> Option<u64> {
        self.bound.take()
    }

    pub(super) fn start(&mut self) {
        self.open.push(Conditional { before: self.bound, after: Some(0), has_else: false });
    }

    pub(super) fn next_branch(&mut self, is_else: bool) {
        if let Some(open) = self.open.last_mut() {
            open.after = join(open.after, std::mem::replace(&mut self.bound, open.before));
            open.has_else |= is_else;
        }
    }

    pub(super) fn end(&mut self) {
        if let Some(Conditional { before, after, has_else }) = self.open.pop() {
            let after = join(after, self.bound);
            self.bound = if has_else { after } else { join(after, before) };
        }
    }
}
