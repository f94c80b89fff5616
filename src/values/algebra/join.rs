//! The value of a place where two paths meet.

use super::{Algebra, Form, Known, Value};
use crate::values::proofs::Source;

impl Algebra {
    /// A value that is `a` on one path and `b` on another, and what is known of it on both.
    ///
    /// It keeps the terms that they share. `made` has the symbols of this join so far, so that
    /// two places which differ by a constant on both paths still do.
    pub(in crate::values) fn join(
        &mut self,
        paths: [(Value, &Known); 2],
        joined: &mut Known,
        made: &mut Vec<([Value; 2], Value)>,
    ) -> Value {
        let (width, [(a, first), (b, second)]) = (self.width, paths);
        let (mut shared, others) = (self.terms(a), self.terms(b));
        shared.retain(|term| others.contains(term));
        let shared = self.sum(shared, a.offset);
        let rests = [self.sub(a, shared), self.sub(b, shared)];
        let rest = made.iter().find(|it| it.0 == rests).map(|it| it.1).unwrap_or_else(|| {
            let range = width.join(self.range(rests[0], first), self.range(rests[1], second));
            let blames = [(a, first), (b, second)]
                .map(|(it, known)| self.blame(it, known, 1).filter(|_| range.span > 0xff));
            let blame = blames.into_iter().flatten().max_by_key(|it| (it.1, it.0.rank()));
            let rest = self.any_of(blame.map_or(Source::Other, |it| it.0), range);
            self.nodes[rest.form.index()].is_vague |= blame.is_some_and(|it| it.1);
            self.nodes[rest.form.index()].may_point =
                rests.iter().any(|it| self.node(it.form).may_point) && range.span > 0;
            made.push((rests, rest));
            rest
        });
        self.nodes[rest.form.index()].may_name |=
            rest.form != Form::ZERO && (self.may_name_variable(a) || self.may_name_variable(b));
        let value = self.add(shared, rest);
        if a.form != b.form && (shared.form != Form::ZERO || rests[0].form != Form::ZERO) {
            let range = width.join(self.range(a, first), self.range(b, second));
            self.restrict(value, range, joined);
        }
        value
    }
}
