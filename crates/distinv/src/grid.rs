//! The ranks that share the matrix, and how they stay in step when one of them fails.
//!
//! Every run of messages starts with a meeting of all of them, and nothing can fail on one rank alone
//! between that meeting and those messages. A rank that has failed goes straight to its last meeting. There
//! the others learn of it, at whichever meeting is their next, and leave too.

use std::cell::OnceCell;

use bytemuck::Pod;
use matcore::Error;
use ndarray::Axis;
use splitinv::distributed::ProcessGrid;
use strassen::engine::filled;

use crate::Layout;
use crate::layout::Deal;
use crate::outcome::{Outcome, SUCCESS, Word, decode, divergence, encode};
use crate::team::Team;

/// What one rank knows of the rows, or of the columns.
pub(crate) struct Lines {
    pub deal: Deal,
    /// The ranks that share them out, of which this is one: a column of the grid for the rows.
    pub team: Team,
    /// Those of this rank.
    pub mine: Vec<usize>,
}

impl Lines {
    /// How many entries each rank of the team has, with `width` for each line.
    pub(crate) fn counts(&self, width: usize) -> Vec<usize> {
        (0..self.team.size).map(|hand| self.deal.count(hand) * width).collect()
    }
}

pub(crate) struct Grid {
    all: Team,
    pub rows: Lines,
    pub cols: Lines,
    /// The error on which all have agreed. There is no meeting after that.
    failure: OnceCell<Error>,
}

/// What a rank has come to a meeting for.
#[derive(Clone, Copy)]
enum Purpose {
    Join { axis: Axis, bytes: usize },
    GoOn,
    Finish,
}

impl Grid {
    /// The grid of the first ranks of `world`, all of whose ranks must call. The others get `None`.
    pub(crate) fn new(world: &Team, layout: &Layout) -> Option<Self> {
        let seat = layout.seat(world.me);
        let all = world.split(usize::from(seat.is_none()));
        let (row, col) = seat?;
        let rows =
            Lines { deal: layout.rows, team: all.split(col), mine: layout.rows(all.me).collect() };
        let cols =
            Lines { deal: layout.cols, team: all.split(row), mine: layout.cols(all.me).collect() };
        Some(Self { all, rows, cols, failure: OnceCell::new() })
    }

    /// The last meeting. Gives this rank's outcome if no rank has failed.
    pub(crate) fn finish(&self, outcome: Outcome) -> Outcome {
        self.meet(if outcome.is_ok() { word(Purpose::Finish) } else { encode(&outcome) })
            .and(outcome)
    }

    fn meet(&self, mine: Word) -> Result<(), Error> {
        if let Some(error) = self.failure.get() {
            return Err(error.clone());
        }
        let words = self.all.records(mine);
        let failed = words.iter().min().and_then(|&least| decode(least).err());
        let astray = || words.iter().position(|word| *word != words[0]).map(divergence);
        failed
            .or_else(astray)
            .map_or(Ok(()), |error| Err(self.failure.get_or_init(|| error).clone()))
    }

    fn along(&self, axis: Axis) -> (&Lines, &Lines) {
        if axis == Axis(0) { (&self.rows, &self.cols) } else { (&self.cols, &self.rows) }
    }
}

fn word(purpose: Purpose) -> Word {
    match purpose {
        Purpose::Join { axis, bytes } => [SUCCESS, 0, axis.0 as u64, bytes as u64, 0],
        Purpose::GoOn => [SUCCESS, 1, 0, 0, 0],
        Purpose::Finish => [SUCCESS, 2, 0, 0, 0],
    }
}

impl ProcessGrid for Grid {
    fn order(&self) -> usize {
        self.rows.deal.order
    }

    fn local_indices(&self, axis: Axis) -> &[usize] {
        &self.along(axis).0.mine
    }

    /// Each value is combined on one rank alone, so all get the same bits.
    fn all_reduce<X: Pod>(
        &self,
        axis: Axis,
        width: usize,
        mut mine: Vec<X>,
        combine: fn(X, X) -> X,
    ) -> Result<Vec<X>, Error> {
        // The ranks `beside` have the same lines. Each combines a slice of their values.
        let (lines, Lines { team: beside, .. }) = self.along(axis);
        let slice =
            |rank: usize| mine.len() / beside.size + usize::from(rank < mine.len() % beside.size);
        let (slices, len) = (Vec::from_iter((0..beside.size).map(slice)), slice(beside.me));
        let room = |len| filled(len, X::zeroed());
        let whole = self.order() * width;
        let (mut terms, mut dealt, mut all) =
            (room(len * beside.size)?, room(whole)?, room(whole)?);
        self.meet(word(Purpose::Join { axis, bytes: width * size_of::<X>() }))?;

        beside.exchange((&mine, &slices), (&mut terms, &vec![len; beside.size]));
        let (sums, others) = terms.split_at_mut(len);
        for other in others.chunks(len.max(1)) {
            sums.iter_mut().zip(other).for_each(|(sum, &term)| *sum = combine(*sum, term));
        }
        beside.all_gather(sums, &slices, &mut mine);
        lines.team.all_gather(&mine, &lines.counts(width), &mut dealt);
        let of_hand = |hand| (0..lines.deal.count(hand)).map(move |at| lines.deal.line(hand, at));
        for (line, values) in (0..lines.team.size).flat_map(of_hand).zip(dealt.chunks(width)) {
            all[line * width..][..width].copy_from_slice(values);
        }
        Ok(all)
    }

    fn barrier(&self) -> Result<(), Error> {
        self.meet(word(Purpose::GoOn))
    }
}
