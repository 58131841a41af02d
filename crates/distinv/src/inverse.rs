//! The public inverses.

use std::fmt;
use std::sync::Arc;

use bytemuck::cast_slice_mut;
use matcore::{Error, Float};
use mpi::Threading;
use mpi::environment::threading_support;
use mpi::traits::Communicator;
use ndarray::{Array2, ArrayRef2, ArrayView2};
use splitinv::distributed::{self, Accepted, Demands, Detail};
use splitinv::{Acceptance, Report, Strassen};
use strassen::engine::{Engine, Padded, limit_threads, zeros};

use crate::comm::{Comm, PIECE_BYTES};
use crate::grid::Grid;
use crate::outcome::{Status, decode, encode};
use crate::{Layout, arguments, elimination, tuning};

/// This rank's part of the inverse, from its part `a` of the matrix. Every rank of `comm` must call it.
///
/// This does the job of ScaLAPACK's `pdgetrf` and `pdgetri`, by Gauss-Jordan elimination in 2n³ operations. `a` may
/// have any memory layout, column-major included, and the result is row-major. Each rank needs memory for its result,
/// and for some panels of up to 256 rows or columns of it.
///
/// The matrix is equilibrated and its inverse is checked by the limits of [`splitinv::inv`]. If that fails, a second
/// attempt scales it by weighted matching. No structure is looked for, and no other method or refinement is tried.
///
/// # Threads
/// MPI is called from this thread alone, and the arithmetic runs on the current rayon pool. That needs
/// [`Threading::Funneled`] if this is the thread that initialized MPI, and [`Threading::Serialized`] otherwise. Where
/// MPI provides only [`Threading::Single`], as it may after [`mpi::initialize`], everything runs on this thread.
///
/// # Panics
/// A panic during the call, as in a [progress callback](Options::progress), ends the whole job by `MPI_Abort`, unless
/// `comm` has only one rank. The other ranks could not be told, and would wait for ever.
///
/// # Errors
/// Every rank gets the same error.
/// - [`Error::Disagreement`] if the ranks give different layouts, scalar types or options, and
///   [`Error::ShapeMismatch`] if an array does not fit the layout, with the shape of the first such array and
///   the shape that it should have.
/// - [`Error::OutOfRange`] if the grid has more ranks than `comm`, and [`Error::Unsupported`] for an
///   intercommunicator.
/// - [`Error::NotFinite`], with the row and column in the whole matrix.
/// - [`Error::Singular`] for a zero pivot, and [`Error::IllConditioned`] for a matrix that is singular to working
///   precision, or so badly scaled that its inverse has lost digits.
/// - [`Error::Inaccurate`] if the residual is too large, as a whole or in one row.
/// - [`Error::Overflow`] and [`Error::OutOfMemory`].
#[doc(alias("pdgetri", "psgetri", "pcgetri", "pzgetri"))]
pub fn inv<T: Float>(
    comm: &impl Communicator,
    layout: &Layout,
    a: &ArrayRef2<T>,
) -> Result<Array2<T>, Error> {
    Options::new().inv(comm, layout, a)
}

/// The same inverse as [`inv`], with an estimate of its error, its condition numbers and its residual. The report
/// is the same on every rank.
///
/// # Errors
/// As [`inv`].
pub fn inv_with_report<T: Float>(
    comm: &impl Communicator,
    layout: &Layout,
    a: &ArrayRef2<T>,
) -> Result<(Array2<T>, Report), Error> {
    Options::new().inv_with_report(comm, layout, a)
}

/// Settings. Each free function of this crate is a method here too.
#[derive(Clone)]
pub struct Options {
    acceptance: Acceptance,
    progress: Arc<dyn Fn(usize, usize) + Send + Sync>,
    piece_bytes: usize,
}

impl Default for Options {
    fn default() -> Self {
        let progress = Arc::new(|_, _| ());
        Self { acceptance: Acceptance::default(), progress, piece_bytes: PIECE_BYTES }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options").field("acceptance", &self.acceptance).finish_non_exhaustive()
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Which results to return. The default is [`Acceptance::Trusted`]. It must be the same on all ranks.
    #[must_use]
    pub fn acceptance(self, acceptance: Acceptance) -> Self {
        Self { acceptance, ..self }
    }

    /// Calls `callback(columns_done, order)` after each step of the elimination, if this rank is in the
    /// grid. Every column takes about as long. A second attempt counts from the start again.
    #[must_use]
    pub fn progress(self, callback: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        Self { progress: Arc::new(callback), ..self }
    }

    /// Splits messages at this size on all ranks, so that a test need not send gigabytes.
    #[doc(hidden)]
    #[must_use]
    pub fn piece_bytes(self, bytes: usize) -> Self {
        Self { piece_bytes: bytes.clamp(1, PIECE_BYTES), ..self }
    }

    /// [`inv`] with these settings.
    pub fn inv<T: Float>(
        &self,
        comm: &impl Communicator,
        layout: &Layout,
        a: &ArrayRef2<T>,
    ) -> Result<Array2<T>, Error> {
        self.invert(comm, layout, Detail::Check, a.view()).map(|(x, _)| x)
    }

    /// [`inv_with_report`] with these settings.
    pub fn inv_with_report<T: Float>(
        &self,
        comm: &impl Communicator,
        layout: &Layout,
        a: &ArrayRef2<T>,
    ) -> Result<(Array2<T>, Report), Error> {
        self.invert(comm, layout, Detail::Report, a.view())
    }

    fn invert<T: Float>(
        &self,
        comm: &dyn Communicator,
        layout: &Layout,
        detail: Detail,
        a: ArrayView2<T>,
    ) -> Result<(Array2<T>, Report), Error> {
        if comm.test_inter() {
            return Err(Error::Unsupported { reason: "an intercommunicator must be merged first" });
        }
        // A duplicate of the communicator keeps our messages apart from the caller's.
        let world = Comm::new(comm.duplicate(), self.piece_bytes);
        arguments::compare::<T>(
            &world,
            layout,
            Demands { acceptance: self.acceptance, detail },
            a.dim(),
        )?;
        let (mut x, mut status) = (None, Status::default());
        if let Some(grid) = Grid::new(&world, layout) {
            let threads = if threading_support() >= Threading::Funneled { usize::MAX } else { 1 };
            let outcome = limit_threads(threads, || self.on_grid(&grid, detail, a)).map(
                |(part, accepted)| {
                    x = Some(part).filter(|_| !a.is_empty());
                    accepted
                },
            );
            status = encode(&grid.finish(outcome));
        }
        world.broadcast(0, [cast_slice_mut(&mut status)], |_| ());
        let report = decode(status)?.report();
        Ok((x.unwrap_or_else(|| Array2::zeros(a.dim())), report))
    }

    fn on_grid<T: Float>(
        &self,
        grid: &Grid,
        detail: Detail,
        a: ArrayView2<T>,
    ) -> Result<(Array2<T>, Accepted), Error> {
        let (rows, cols) = (grid.rows.indices.len(), grid.cols.indices.len());
        let empty = if a.is_empty() { zeros(rows, cols)? } else { zeros(0, 0)? };
        let a = if a.is_empty() { empty.view() } else { a.view() };
        let mut x = Padded::zeros(rows, cols)?;
        let size = rows.max(cols).max(tuning::MAX_PANEL);
        let accepted = Engine::run_here(Strassen::Off, size, size, |engine| {
            distributed::invert(
                engine,
                grid,
                Demands { acceptance: self.acceptance, detail },
                a,
                x.view_mut(),
                |x| elimination::invert(engine, grid, x, &*self.progress),
            )
        })?;
        Ok((x.into_array(), accepted))
    }
}
