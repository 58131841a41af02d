//! The first collective of a call, in which every rank checks the arguments of all ranks.

use matcore::internal::require_range;
use matcore::{Error, Float, Result};
use splitinv::distributed::Demands;
use strassen::engine::require_allocatable;

use crate::Layout;
use crate::comm::Comm;

/// Refuses, on every rank alike, arguments that differ and a part of the wrong `shape`. An empty part may
/// have any empty shape.
pub(crate) fn compare<T: Float>(
    world: &Comm,
    layout: &Layout,
    Demands { acceptance, detail }: Demands,
    shape: (usize, usize),
) -> Result {
    let shared = [
        ("the order of the matrix", layout.rows.order),
        ("the grid", layout.rows.procs),
        ("the grid", layout.cols.procs),
        ("the block size", layout.rows.block),
        ("the scalar type", T::KIND as usize),
        ("the acceptance", acceptance as usize),
        ("whether to make a report", detail as usize),
    ];
    let all = world.all_gather(shared.map(|(_, value)| value));
    for (rank, theirs) in all.iter().enumerate() {
        if let Some(field) = (0..shared.len()).find(|&field| theirs[field] != all[0][field]) {
            return Err(Error::Disagreement { rank, about: shared[field].0 });
        }
    }
    require_range("the number of ranks", world.size, layout.ranks(), usize::MAX)?;

    // An ndarray view with zero strides can have any size, so even its row and column indices may not fit in memory.
    let fits = require_allocatable::<T>(shape.0, shape.1).is_ok();
    let parts = world.all_gather([shape.0, shape.1, usize::from(fits)]);
    let is_empty = |(rows, cols): (usize, usize)| rows.min(cols) == 0;
    for (rank, [rows, cols, fits]) in parts.into_iter().enumerate() {
        let (found, expected) = ((rows, cols), (layout.rows(rank).len(), layout.cols(rank).len()));
        if found != expected && !(is_empty(found) && is_empty(expected)) {
            return Err(Error::ShapeMismatch { left: found, right: expected });
        }
        if fits == 0 {
            return Err(Error::OutOfMemory { rows, cols });
        }
    }
    Ok(())
}
