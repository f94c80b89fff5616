//! Lists of disjoint cuts. A cut is a set of blocks, of which each of some paths touches one.
//!
//! Such a path touches at least as many blocks as its list has cuts. Every operation here keeps the
//! cuts of a list disjoint, and true of all the paths that the list stands for. One of those paths
//! is the list's *example*, and touches the first block of each cut.

use std::ops::Range;

use crate::analysis::flow::LocalBlock;

/// A single block by its number, or else an index into [`Members::wide`] past the blocks.
/// The top bit is [`CALLED`].
pub(super) type Cut = u32;

/// Marks a cut that comes from a callee, and so is likely to be met again.
const CALLED: Cut = 1 << 31;

/// A cut of several blocks.
#[derive(Clone, Copy)]
struct Wide {
    /// Bit `b % 64` is set for each block `b`.
    digest: u64,
    start: u32,
    len: u32,
}

/// The blocks of every cut.
struct Members {
    /// First each block alone, then the blocks of the wide cuts.
    blocks: Vec<LocalBlock>,
    block_count: u32,
    wide: Vec<Wide>,
}

impl Members {
    fn wide(&self, cut: Cut) -> Option<&Wide> {
        self.wide.get((cut & !CALLED).wrapping_sub(self.block_count) as usize)
    }

    fn range(&self, cut: Cut) -> Range<usize> {
        let (start, len) = self.wide(cut).map_or((cut & !CALLED, 1), |it| (it.start, it.len));
        start as usize..(start + len) as usize
    }

    fn of(&self, cut: Cut) -> &[LocalBlock] {
        &self.blocks[self.range(cut)]
    }

    fn holds(&self, cut: Cut, block: LocalBlock) -> bool {
        match self.wide(cut) {
            None => cut & !CALLED == block.0,
            Some(wide) => wide.digest >> (block.0 % 64) & 1 == 1 && self.of(cut).contains(&block),
        }
    }
}

/// Which cuts of a list another cut shares blocks with.
enum Overlap {
    None,
    /// The position of the one, and how many blocks.
    One(usize, usize),
    Several,
}

/// For each block, the position of its cut in the list at hand.
struct Owners {
    /// `base` plus the position. Anything lower is left from an earlier list.
    marks: Vec<u64>,
    base: u64,
    next_base: u64,
}

impl Owners {
    fn set(&mut self, members: &Members, list: &[Cut]) {
        self.base = self.next_base;
        self.next_base += list.len() as u64;
        for (&cut, mark) in list.iter().zip(self.base..) {
            members.of(cut).iter().for_each(|&block| self.marks[block] = mark);
        }
    }

    fn of(&self, block: LocalBlock) -> Option<usize> {
        self.marks[block].checked_sub(self.base).map(|position| position as usize)
    }

    fn overlap(&self, blocks: &[LocalBlock]) -> Overlap {
        let mut overlap = Overlap::None;
        for position in blocks.iter().filter_map(|&block| self.of(block)) {
            overlap = match overlap {
                Overlap::None => Overlap::One(position, 1),
                Overlap::One(only, count) if only == position => Overlap::One(only, count + 1),
                _ => return Overlap::Several,
            };
        }
        overlap
    }
}

/// What a cut of one list needs in order to be true of the paths of another list too.
#[derive(Clone, Copy, PartialEq)]
enum Need {
    Nothing,
    /// The blocks of this cut.
    Add(Cut),
    /// The blocks of any cut that overlaps none.
    Partner,
}

/// Each operation says whether it has made a new list, which is then in `result`.
pub(super) struct Store {
    members: Members,
    owners: Owners,
    pub(super) result: Vec<Cut>,
    needs: Vec<Need>,
    /// The cuts that can be partners, each with how likely it is to be met again.
    partners: Vec<(u8, Cut)>,
}

impl Store {
    pub(super) fn new(block_count: usize) -> Self {
        let block_count = block_count as u32;
        Store {
            members: Members {
                blocks: (0..block_count).map(LocalBlock).collect(),
                block_count,
                wide: Vec::new(),
            },
            owners: Owners { marks: vec![0; block_count as usize], base: 1, next_base: 1 },
            result: Vec::new(),
            needs: Vec::new(),
            partners: Vec::new(),
        }
    }

    /// Forgets all wide cuts.
    pub(super) fn clear(&mut self) {
        self.members.blocks.truncate(self.members.block_count as usize);
        self.members.wide.clear();
    }

    pub(super) fn bytes(&self) -> usize {
        let Members { blocks, block_count, wide } = &self.members;
        size_of_val(&blocks[*block_count as usize..]) + size_of_val(&wide[..])
    }

    /// The block of `cut` that the example touches.
    pub(super) fn first(&self, cut: Cut) -> LocalBlock {
        self.members.of(cut)[0]
    }

    /// The position of the cut of `list` that holds `block`, and whether it holds no other.
    pub(super) fn find(&self, list: &[Cut], block: LocalBlock) -> Option<(usize, bool)> {
        let position = list.iter().rposition(|&cut| self.members.holds(cut, block))?;
        Some((position, list[position] & !CALLED == block.0))
    }

    /// Makes the list for a path of `list` together with one of `run`.
    pub(super) fn join(&mut self, list: &[Cut], run: &[Cut]) -> bool {
        let Store { members, owners, result, .. } = self;
        result.clear();
        result.extend_from_slice(list);
        owners.set(members, list);
        let mut is_new = false;
        for &cut in run {
            let blocks = members.of(cut);
            match owners.overlap(blocks) {
                Overlap::None => result.push(cut | CALLED),
                // The smaller cut is in the way of fewer others.
                Overlap::One(at, _) if blocks.len() < members.of(result[at]).len() => {
                    members.of(result[at]).iter().for_each(|&it| owners.marks[it] = 0);
                    result[at] = cut | CALLED;
                }
                _ => continue,
            }
            is_new = true;
        }
        is_new
    }

    /// Makes `list` true of the paths of `other` too, which has as many cuts or more.
    ///
    /// Each cut that is not true of them yet takes in one of `other`, or is dropped if none is
    /// left. Those blocks then add nothing to a path that meets them again, so the ones for which
    /// `is_ahead` is false are preferred.
    pub(super) fn merge(
        &mut self,
        list: &[Cut],
        other: &[Cut],
        is_ahead: impl Fn(LocalBlock) -> bool,
    ) -> bool {
        let common = list.iter().zip(other).take_while(|(a, b)| a == b).count();
        let (same, own) = list.split_at(common);
        if own.is_empty() || !self.find_needs(own, &other[common..]) {
            return false;
        }
        let single = self.needs.iter().filter(|&&need| need == Need::Partner).count();
        if (1..self.partners.len()).contains(&single) {
            for (risk, cut) in &mut self.partners {
                let is_ahead = || self.members.of(*cut).iter().any(|&block| is_ahead(block));
                *risk = if *cut & CALLED != 0 { 1 } else { 2 * u8::from(is_ahead()) };
            }
            self.partners.sort_by_key(|&(risk, _)| risk);
        }
        self.result.clear();
        self.result.extend_from_slice(same);
        let mut used = 0;
        for (at, &cut) in own.iter().enumerate() {
            let united = match self.needs[at] {
                Need::Nothing => cut,
                Need::Add(added) => self.unite(cut, added),
                Need::Partner if used == self.partners.len() => continue,
                Need::Partner => {
                    used += 1;
                    self.unite(cut, self.partners[used - 1].1)
                }
            };
            self.result.push(united);
        }
        true
    }

    /// Finds what each cut of `list` needs, and the partners in `other`. Says whether any does.
    fn find_needs(&mut self, list: &[Cut], other: &[Cut]) -> bool {
        self.owners.set(&self.members, list);
        self.needs.clear();
        self.needs.resize(list.len(), Need::Partner);
        self.partners.clear();
        for &cut in other {
            let blocks = self.members.of(cut);
            match self.owners.overlap(blocks) {
                Overlap::None => self.partners.push((0, cut)),
                Overlap::One(at, count) if count == blocks.len() => self.needs[at] = Need::Nothing,
                Overlap::One(at, _) if self.needs[at] == Need::Partner => {
                    self.needs[at] = Need::Add(cut)
                }
                _ => {}
            }
        }
        self.needs.iter().any(|&need| need != Need::Nothing)
    }

    /// The union of a cut that has its owner set, and one that overlaps no other such cut.
    fn unite(&mut self, cut: Cut, added: Cut) -> Cut {
        let members = &mut self.members;
        let start = members.blocks.len();
        members.blocks.extend_from_within(members.range(cut));
        for index in members.range(added) {
            let block = members.blocks[index];
            if self.owners.of(block).is_none() {
                members.blocks.push(block);
            }
        }
        let (blocks, known) = (&members.blocks[start..], members.of(added));
        if blocks.len() == known.len() && blocks[0] == known[0] {
            members.blocks.truncate(start);
            return added;
        }
        let digest = blocks.iter().fold(0, |all, block| all | 1 << (block.0 % 64));
        members.wide.push(Wide { digest, start: start as u32, len: blocks.len() as u32 });
        (members.block_count + members.wide.len() as Cut - 1) | (cut | added) & CALLED
    }
}
