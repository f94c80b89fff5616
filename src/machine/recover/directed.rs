//! Jumps that flow facts are about.

use super::World;
use super::body::{Exit, Remark, Then};
use super::hints::Hint;
use super::transfer::Jump;
use super::walk::{Needs, Walk};

impl<'a> Walk<'a> {
    pub(super) fn follow_hint(
        &mut self,
        mut jump: Jump,
        hint: Hint,
        world: &mut World<'a>,
    ) -> Result<(), Needs> {
        let at = jump.at;
        if hint.ignores_fall_through {
            self.visits[at].exits.clear();
        }
        if hint.is_ignored {
            self.skip(jump, world);
        } else if hint.returns {
            self.leave_function(&jump, 0);
            self.exit(at, Exit::Go(Then::Return));
        } else if !hint.calls.is_empty() && self.is_call(&mut jump, world) {
            self.call(jump, &hint.calls, &[], world)?;
        } else if hint.branches.is_empty() && hint.calls.is_empty() {
            self.follow(jump, world)?;
            for mut exit in std::mem::take(&mut self.visits[at].exits).iter() {
                if let Exit::Call(_, then @ Then::Visit(_)) = &mut exit {
                    *then = Then::Nothing;
                }
                self.exit(at, exit);
            }
            return Ok(());
        } else {
            for &pointer in hint.branches.iter().chain(&hint.calls) {
                self.branch(&mut jump, pointer, world)?;
            }
        }
        self.remark(at, Remark::Fact);
        Ok(())
    }

    /// Goes on at the next instruction, as if there had been no jump.
    pub(super) fn skip(&mut self, mut jump: Jump, world: &World) {
        if self.is_call(&mut jump, world) {
            self.after_call(jump.state, 0, world);
        }
        let then = self.flow(jump.source(), jump.next, self.context(jump.at), jump.state);
        self.exit(jump.at, Exit::Go(then));
    }
}
