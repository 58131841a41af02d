//! Writing the distributed matrix to one file, in two phases as MPI-IO's collective writes do.
//!
//! The ranks first exchange their entries, so that each has whole stripes of the file, and then write those. So the
//! writes are long, and no two ranks ever touch the same page.

use std::path::Path;

use distinv::Layout;
use distinv::parts::{Draft, Frame, STRIPE_BYTES, Stripes};
use distinv::redistribute::Redistribution;
use matinv::failure::{Failure, Result};
use matinv::scalar::Scalar;
use ndarray::{Array2, ArrayView2};

use crate::world::World;

/// The stripes that each rank writes in a trial. With two, every rank writes both before and after the others' data.
const TRIAL_STRIPES: u64 = 2;

pub(crate) struct Output<'a> {
    pub world: &'a World,
    pub path: &'a Path,
    pub frame: Frame,
    /// The process grid and the block size.
    pub distribution: ((usize, usize), usize),
}

impl Output<'_> {
    /// Writes a matrix with no zeros, reads it back and removes it, so that a file system which cannot hold the result
    /// is found before the work. The file is no larger than the result's.
    pub(crate) fn try_out(&self) -> Result {
        let entries =
            TRIAL_STRIPES * self.world.size as u64 * STRIPE_BYTES / size_of::<f32>() as u64;
        let mut frame = self.frame;
        let order = frame.shape.0.min(entries.isqrt() as usize);
        frame.shape = (order, order);
        let trial = Output { frame, ..*self };
        let (layout, rank) = (trial.layout()?, self.world.rank);
        let (rows, cols) = (Vec::from_iter(layout.rows(rank)), Vec::from_iter(layout.cols(rank)));
        let entry = |(i, j): (usize, usize)| (rows[i] * order + cols[j] + 1) as f32;
        trial.draft(Array2::from_shape_fn((rows.len(), cols.len()), entry).view()).map(drop)
    }

    /// Replaces the file by the matrix of which this rank has `part`.
    pub(crate) fn write<T: Scalar>(&self, part: ArrayView2<T>) -> Result {
        self.world.agree(self.draft(part)?.map_or(Ok(()), Draft::finish))
    }

    fn layout(&self) -> Result<Layout> {
        Ok(Layout::new(self.frame.shape.0, self.distribution.0, self.distribution.1)?)
    }

    /// Writes a draft of the file, and checks it. Rank 0 creates the draft, and only it gets the `Draft`.
    fn draft<T: Scalar>(&self, part: ArrayView2<T>) -> Result<Option<Draft>> {
        let Self { world, path, frame, .. } = *self;
        let draft =
            world.agree(world.is_root().then(|| Draft::new::<T>(path, frame)).transpose())?;
        let name = world.broadcast_text(0, &draft.as_ref().map(Draft::name).unwrap_or_default());
        let open = || -> Result<Stripes<T>> {
            let draft = Draft::locate(path, &name)?;
            if !draft.exists() {
                let cause = "this rank does not see the folder that the first one writes to";
                return Err(Failure::usage(cause).at(path.display()));
            }
            Ok(Stripes::open(&draft, frame)?)
        };
        let matrix = Redistribution::new(&world.comm, &self.layout()?, frame.order(), part);

        let file = world.agree(open())?;
        self.for_stripes(&file, &matrix, 0, |stripe, entries| Ok(file.write(stripe, entries)?))?;
        world.agree(file.close())?;

        // A machine would read its own writes from its cache, so each stripe is read by a distant rank.
        let file = world.agree(open())?;
        self.for_stripes(&file, &matrix, world.size / 2, |stripe, entries| {
            let lost = || {
                Failure::usage("the file system has not kept what a rank wrote").at(path.display())
            };
            file.holds(stripe, entries)?
                .then_some(())
                .ok_or_else(|| lost().advise("write to a parallel file system"))
        })?;
        drop(file);
        // NFS cannot remove a file cleanly while it is open, so rank 0 waits until all have closed it.
        world.agree(Ok::<_, Failure>(draft))
    }

    /// Calls `job` with each stripe's index and entries. The stripes go to the ranks in turn, and rank 0 starts with
    /// stripe `shift`.
    fn for_stripes<T: Scalar>(
        &self,
        file: &Stripes<T>,
        matrix: &Redistribution<T>,
        shift: usize,
        job: impl Fn(u64, &[T]) -> Result,
    ) -> Result {
        let world = self.world;
        (0..file.count()).step_by(world.size).try_for_each(|first| {
            let stripe = |rank| first + ((rank + shift) % world.size) as u64;
            let entries = matrix.gather(|rank| file.entries(stripe(rank)));
            world.agree(job(stripe(world.rank), &entries))
        })
    }
}
