//! Puts a question to the search that suits its width.

use super::Answer;
use super::barriers::Barriers;
use super::cuts::CutSearch;
use super::hit::HitSearch;
use super::meeting::Meeting;
use super::miss::{Goal, MissSearch};
use super::path::Path;
use super::space::{Question, Space};
use super::unfolded::{self, Unfolded};
use super::walk::{Walk, Wanted};
use crate::analysis::Limit;
use crate::analysis::run::{Limited, Meter};

/// The searches of one set. Each is set up when it is first needed.
pub(super) struct Searches<'a> {
    space: &'a Space<'a>,
    barriers: Option<Barriers<'a>>,
    walk: Option<Walk<'a>>,
    hit: Option<HitSearch<'a>>,
    cuts: Option<CutSearch<'a>>,
    /// The search from both ends, once searches go far.
    meeting: Option<Meeting<'a>>,
    miss: Option<MissSearch<'a>>,
    /// The path behind the last [`Answer::Possible`], if the space records paths.
    pub(super) path: Path,
}

impl<'a> Searches<'a> {
    pub(super) fn new(space: &'a Space<'a>) -> Self {
        Searches {
            space,
            barriers: None,
            walk: None,
            hit: None,
            cuts: None,
            meeting: None,
            miss: None,
            path: Path::default(),
        }
    }

    /// Whether an access to the focus block at `node` can hit.
    pub(super) fn hit(
        &mut self,
        question: Question,
        width: usize,
        meter: &mut Meter,
    ) -> Limited<Answer> {
        let tuning = self.space.tuning;
        let answer = self.hit_from_both_ends(question, meter);
        if !matches!(answer, Ok(Answer::TooNarrow) | Err(Limit::Memory)) {
            return answer;
        } else if !tuning.cuts {
            return self.hit_by_sets(question, width, meter);
        } else if width <= tuning.first_width {
            let first = if width == 0 {
                Answer::TooNarrow
            } else {
                self.hit_by_sets(question, width, meter)?
            };
            return if first == Answer::TooNarrow {
                self.hit_by_cuts(question, 1, meter)
            } else {
                Ok(first)
            };
        }
        // Each search starts anew, so it gets many more rounds than the one before. Where branches
        // are few but long, cuts split on every block of them, and younger sets do better.
        match self.hit_by_cuts(question, width.saturating_pow(3), meter) {
            Ok(Answer::TooNarrow) => match self.hit_by_sets(question, width, meter) {
                Err(Limit::Memory) => Ok(Answer::TooNarrow),
                answer => answer,
            },
            Err(Limit::Memory) => self.hit_by_sets(question, width, meter),
            answer => answer,
        }
    }

    fn hit_from_both_ends(&mut self, question: Question, meter: &mut Meter) -> Limited<Answer> {
        let (space, tuning) = (self.space, self.space.tuning);
        let longest = self.hit.as_ref().map_or(0, |search| search.table.fact_count());
        let is_called_for = self.meeting.is_some() || longest >= tuning.long_search;
        if !is_called_for || space.ways > tuning.meeting_ways || space.records_paths {
            return Ok(Answer::TooNarrow);
        }
        let mut meeting = self.meeting.take().unwrap_or_else(|| Meeting::new(space));
        let answer = meeting.run(question, meter)?;
        self.meeting = Some(meeting);
        Ok(answer)
    }

    fn hit_by_sets(
        &mut self,
        question: Question,
        width: usize,
        meter: &mut Meter,
    ) -> Limited<Answer> {
        let (space, Question { focus, node, .. }) = (self.space, question);
        let barriers = self.barriers.get_or_insert_with(|| Barriers::new(space));
        let search = self.hit.get_or_insert_with(|| HitSearch::new(space));
        barriers.start(focus);
        let answer = search.run(focus, node, width, barriers, meter);
        if answer == Ok(Answer::Possible) && space.records_paths {
            let (paths, runs) = (&search.table, search.runs());
            self.path = Path::read(search.found, |it| paths.via(it), |it| runs.via(it));
        } else if answer == Ok(Answer::Impossible) {
            barriers.add(node);
        }
        self.unless_limited(answer)
    }

    fn hit_by_cuts(
        &mut self,
        question: Question,
        rounds: usize,
        meter: &mut Meter,
    ) -> Limited<Answer> {
        let space = self.space;
        let barriers = self.barriers.get_or_insert_with(|| Barriers::new(space));
        let search = self.cuts.get_or_insert_with(|| CutSearch::new(space));
        let answer = search.run((question.focus, question.node), rounds, barriers, meter);
        if answer == Ok(Answer::Possible) && space.records_paths {
            self.path = Path::read(search.found, |it| search.via(it), |it| search.via_in_run(it));
        }
        self.unless_limited(answer)
    }

    /// Whether it can have a miss of the kind `goal`. Each narrower search must have been too narrow.
    pub(super) fn miss(
        &mut self,
        goal: Goal,
        question: Question,
        width: usize,
        meter: &mut Meter,
    ) -> Limited<Answer> {
        let (space, Question { focus, node, .. }) = (self.space, question);
        let is_first = width <= space.tuning.first_width;
        if is_first && space.tuning.walks && !space.records_paths {
            let (walk, mut steps) = (self.walk.get_or_insert_with(|| Walk::new(space)), usize::MAX);
            let answer = walk.run(Wanted::Miss(goal), question, &mut steps);
            meter.spend(usize::MAX - steps, 0)?;
            match answer {
                Answer::TooNarrow => {}
                answer => return Ok(answer),
            }
        } else if !is_first && space.tuning.unfolded_steps > 0 && !matches!(goal, Goal::Cold) {
            match unfolded::search(space, goal, focus, node, width, meter)? {
                Unfolded::Possible(strides) => {
                    self.path = Path::folded(strides);
                    return Ok(Answer::Possible);
                }
                Unfolded::Impossible => return Ok(Answer::Impossible),
                Unfolded::TooNarrow => return Ok(Answer::TooNarrow),
                Unfolded::Unfit => {}
            }
        }
        let search = self.miss.get_or_insert_with(|| MissSearch::for_answers(space));
        let answer = search.run(goal, focus, node, width, meter);
        if answer == Ok(Answer::Possible) && space.records_paths {
            let via = |fact| search.table.via(fact);
            self.path = Path::read(search.found, via, via);
        }
        self.unless_limited(answer)
    }

    /// A search that has run into a limit is of no further use, and gives its memory back.
    fn unless_limited(&mut self, answer: Limited<Answer>) -> Limited<Answer> {
        answer.inspect_err(|_| *self = Searches::new(self.space))
    }
}
