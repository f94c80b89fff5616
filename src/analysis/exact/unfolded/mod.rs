//! Can an access miss? Settles it where the maximal younger sets are too many to list.
//!
//! That happens when the paths that avoid the focus block have enough blocks between them, but few
//! or none has enough alone. Such paths cover little code, so their calls can be inlined. Then each
//! call of a procedure picks the run that adds most, and the code that is still ahead of a path
//! tells how much it can gain at best.
//!
//! It only counts blocks. For a reload, the narrowest search of [`miss`](super::miss) must have
//! failed before, so that no path of the goal runs unknown code.

mod bits;
mod dag;
mod region;
mod tour;

use super::miss::Goal;
use super::path::Stride;
use super::space::{Focus, Space};
use super::widths;
use crate::analysis::flow::Node;
use crate::analysis::run::{Limited, Meter};
use dag::{Dag, Longest};
use region::{Place, Region, Step};

/// How many tallies a part may keep, for each younger set that a node may.
const TALLIES: usize = 16;

pub(super) enum Unfolded {
    /// With the path, if the space records paths.
    Possible(Vec<Stride>),
    Impossible,
    /// A wider search may tell.
    TooNarrow,
    /// The paths are too long or recursive for this search to tell.
    Unfit,
}

/// Whether an access to the focus block at `node` can have a miss of the kind `goal`.
pub(super) fn search(
    space: &Space,
    goal: Goal,
    focus: Focus,
    node: Node,
    width: usize,
    meter: &mut Meter,
) -> Limited<Unfolded> {
    let most =
        space.tuning.unfolded_steps.saturating_mul(width).min(meter.room() / Dag::bytes(2, 2));
    let Region { places, mut steps, recursive, is_whole, loads } =
        Region::new(space, goal, focus, node, most);
    let loads = if matches!(goal, Goal::Reload { .. }) { Some(&loads[..]) } else { None };
    let mut longest = |steps: &[Step], is_real: bool| {
        let dag = match loads {
            Some(loads) => Dag::new(places, steps, loads.iter().map(|load| load.later)),
            None => Dag::new(places, steps, Place::range(places)),
        };
        meter.spend(steps.len(), 0)?;
        for width in widths(1).take_while(|&own| own / TALLIES <= width) {
            return Ok(match dag.longest(space.ways, width, meter)? {
                Longest::Enough(_) if !is_real => Unfolded::Unfit,
                Longest::Enough(_) if !space.records_paths => Unfolded::Possible(Vec::new()),
                Longest::Enough(path) => {
                    Unfolded::Possible(tour::strides(&dag, &path, loads.unwrap_or_default()))
                }
                Longest::TooShort => Unfolded::Impossible,
                Longest::TooNarrow => continue,
            });
        }
        Ok(Unfolded::TooNarrow)
    };
    match longest(&steps, true)? {
        found @ Unfolded::Possible(_) => Ok(found),
        _ if !is_whole => Ok(Unfolded::Unfit),
        Unfolded::Impossible if !recursive.is_empty() => {
            steps.extend(recursive);
            longest(&steps, false)
        }
        answer => Ok(answer),
    }
}
