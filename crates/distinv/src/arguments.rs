//! The first message of a call: every rank checks the arguments of all.

use matcore::internal::require_range;
use matcore::{Error, Float};
use splitinv::Acceptance;
use splitinv::distributed::Detail;
use strassen::engine::require_room;

use crate::Layout;
use crate::team::Team;

/// Refuses, on every rank alike, arguments that differ and a part of the wrong `shape`. An empty part may
/// have any empty shape.
pub(crate) fn compare<T: Float>(
    world: &Team,
    layout: &Layout,
    (acceptance, detail): (Acceptance, Detail),
    shape: (usize, usize),
) -> Result<(), Error> {
    let shared = [
        ("the order of the matrix", layout.rows.order),
        ("the grid", layout.rows.hands),
        ("the grid", layout.cols.hands),
        ("the block size", layout.rows.block),
        ("the scalar type", T::KIND as usize),
        ("the acceptance", acceptance as usize),
        ("whether to make a report", detail as usize),
    ];
    let all = world.records(shared.map(|(_, value)| value));
    for (rank, theirs) in all.iter().enumerate() {
        if let Some(field) = (0..shared.len()).find(|&field| theirs[field] != all[0][field]) {
            return Err(Error::Disagreement { rank, about: shared[field].0 });
        }
    }
    require_range("the number of ranks", world.size, layout.ranks(), usize::MAX)?;

    // A broadcast view can have any size, so even its lists of rows and columns may not fit.
    let has_room = require_room::<T>(shape.0, shape.1).is_ok();
    let parts = world.records([shape.0, shape.1, usize::from(has_room)]);
    let is_empty = |(rows, cols): (usize, usize)| rows.min(cols) == 0;
    for (rank, [rows, cols, has_room]) in parts.into_iter().enumerate() {
        let (found, expected) = ((rows, cols), (layout.rows(rank).len(), layout.cols(rank).len()));
        if found != expected && !(is_empty(found) && is_empty(expected)) {
            return Err(Error::WrongPart { rank, found, expected });
        }
        if has_room == 0 {
            return Err(Error::OutOfMemory { rows, cols });
        }
    }
    Ok(())
}
