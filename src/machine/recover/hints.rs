//! Flow facts, with their positions turned into addresses.

use rustc_hash::{FxHashMap, FxHashSet};

use super::World;
use super::body::Callee;
use crate::error::{Error, ErrorKind, Result};
use crate::facts::{Claim, Facts, Position};
use crate::machine::image::{Image, Slot};
use crate::machine::isa::Convention;
use crate::machine::names;

/// What the facts say about one jump.
#[derive(Clone, Default)]
pub(super) struct Hint {
    pub(super) branches: Vec<u64>,
    pub(super) calls: Vec<u64>,
    pub(super) returns: bool,
    pub(super) is_ignored: bool,
    pub(super) ignores_fall_through: bool,
}

/// A function that facts are about.
#[derive(PartialEq, Eq, Hash)]
enum Subject {
    At(u64),
    Import(String),
}

#[derive(Default)]
pub(crate) struct Hints {
    jumps: FxHashMap<u64, Hint>,
    /// The code pointer of each of those, and where its fact stands.
    origins: Vec<(u64, String)>,
    never_return: FxHashSet<Subject>,
    never_called: FxHashSet<Subject>,
}

impl Hints {
    pub(crate) fn new(facts: &Facts, image: &Image, convention: &Convention) -> Result<Self> {
        let mut hints = Hints::default();
        for fact in &facts.all {
            let jumps = hints.jumps.len();
            hints
                .add(&fact.at, &fact.claim, image, convention)
                .map_err(|error| error.at(&fact.origin))?;
            if hints.jumps.len() > jumps {
                hints
                    .origins
                    .push((names::pointer_at(image, convention, &fact.at)?, fact.origin.clone()));
            }
        }
        Ok(hints)
    }

    fn add(
        &mut self,
        at: &Position,
        claim: &Claim,
        image: &Image,
        convention: &Convention,
    ) -> Result<()> {
        let pointer_of = |position: &Position| {
            let pointer = names::pointer_at(image, convention, position)?;
            match image.code(pointer & !convention.mode_bits) {
                Some(_) => Ok(pointer),
                None => {
                    Err(Error::new(ErrorKind::Name, format!("there is no code at {pointer:#x}"))
                        .with_help(
                            "check that the facts were written for this build and load address",
                        ))
                }
            }
        };
        let address = || pointer_of(at).map(|pointer| pointer & !convention.mode_bits);
        let subject = || match at {
            Position::Symbol { name, offset: 0 } if image.imports(name) => {
                Ok(Subject::Import(name.clone()))
            }
            _ => address().map(Subject::At),
        };
        match claim {
            Claim::Loop { .. } | Claim::Recursion { .. } | Claim::Range { .. } => {}
            Claim::NoReturn => _ = self.never_return.insert(subject()?),
            Claim::NoCall => _ = self.never_called.insert(subject()?),
            Claim::Return => self.jumps.entry(address()?).or_default().returns = true,
            Claim::IgnoreControl => self.jumps.entry(address()?).or_default().is_ignored = true,
            Claim::IgnoreFallThrough => {
                self.jumps.entry(address()?).or_default().ignores_fall_through = true
            }
            Claim::Branches(targets) | Claim::Calls(targets) => {
                let hint = self.jumps.entry(address()?).or_default();
                let list = if matches!(claim, Claim::Calls(_)) {
                    &mut hint.calls
                } else {
                    &mut hint.branches
                };
                list.extend(targets.iter().map(pointer_of).collect::<Result<Vec<_>>>()?);
            }
        }
        Ok(())
    }

    pub(super) fn at(&self, address: u64) -> Option<Hint> {
        self.jumps.get(&address).cloned()
    }

    /// The instructions that facts take to be jumps, each with where its fact stands.
    pub(crate) fn jumps(&self) -> Vec<(u64, String)> {
        self.origins.clone()
    }

    pub(super) fn is_about_function(&self, address: u64) -> bool {
        self.never_return.contains(&Subject::At(address))
            || self.never_called.contains(&Subject::At(address))
    }

    /// Whether calls of `callee` are to be left out.
    pub(super) fn skips(&self, callee: Callee, world: &World) -> bool {
        lists(&self.never_called, callee, world)
    }

    pub(super) fn never_returns(&self, callee: Callee, world: &World) -> bool {
        lists(&self.never_return, callee, world)
    }
}

fn lists(subjects: &FxHashSet<Subject>, callee: Callee, world: &World) -> bool {
    !subjects.is_empty()
        && match callee {
            Callee::Body(body) | Callee::Bound(body) => {
                subjects.contains(&Subject::At(world.address(world.entries[body])))
            }
            Callee::External(slot) => match world.image.slot(slot) {
                Some(Slot::Import { name, .. }) => {
                    subjects.contains(&Subject::Import(name.clone()))
                }
                _ => false,
            },
            _ => false,
        }
}
