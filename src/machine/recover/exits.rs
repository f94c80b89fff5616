//! The exits of a visit, in little room: a large program has a million of them.

use super::body::{BodyId, Callee, Exit, Then, VisitId};

/// A list of [`Exit`]s. Only unusual ones need memory of their own.
#[derive(Debug, Default)]
pub(crate) enum Exits {
    #[default]
    None,
    Go(Then),
    Branch(VisitId, VisitId),
    Call(BodyId, Then),
    #[expect(clippy::box_collection, reason = "it keeps the usual cases small")]
    Listed(Box<Vec<Exit>>),
}

impl Exits {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        match self {
            Exits::None => 0,
            Exits::Go(_) | Exits::Call(..) => 1,
            Exits::Branch(..) => 2,
            Exits::Listed(all) => all.len(),
        }
    }

    #[inline]
    fn get(&self, index: usize) -> Exit {
        match *self {
            Exits::None => unreachable!("there is no exit to get"),
            Exits::Go(then) => Exit::Go(then),
            Exits::Branch(first, second) => Exit::Go(Then::Visit([first, second][index])),
            Exits::Call(callee, then) => Exit::Call(Callee::Body(callee), then),
            Exits::Listed(ref all) => all[index],
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Exit> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// All exits, or none if it is plain that each is an [`Exit::Go`].
    pub(crate) fn unusual(&self) -> impl Iterator<Item = Exit> + Clone {
        let is_plain = matches!(self, Exits::None | Exits::Go(_) | Exits::Branch(..));
        (0..if is_plain { 0 } else { self.len() }).map(|index| self.get(index))
    }

    /// The exit, if there is just one.
    #[inline]
    pub(crate) fn only(&self) -> Option<Exit> {
        (self.len() == 1).then(|| self.get(0))
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        match self {
            Exits::Listed(all) => all.clear(),
            few => *few = Exits::None,
        }
    }

    #[inline]
    pub(super) fn push(&mut self, exit: Exit) {
        *self = match (&mut *self, exit) {
            (Exits::None, Exit::Go(then)) => Exits::Go(then),
            (Exits::None, Exit::Call(Callee::Body(callee), then)) => Exits::Call(callee, then),
            (&mut Exits::Go(Then::Visit(first)), Exit::Go(Then::Visit(second))) => {
                Exits::Branch(first, second)
            }
            (Exits::Listed(all), _) => return all.push(exit),
            (few, _) => Exits::Listed(Box::new(few.iter().chain([exit]).collect())),
        };
    }
}
