//! What runs on MPI ranks: ScaLAPACK, and inputs and checks that never hold a whole matrix.

mod scalapack;

use distinv::Layout;
use distinv::mpi::collective::SystemOperation;
use distinv::mpi::topology::SimpleCommunicator;
use distinv::mpi::traits::{Communicator, CommunicatorCollectives};
use ndarray::{Array1, Array2, ArrayRef2, ShapeBuilder};
pub use scalapack::{ProcessGrid, Scalapack};

use crate::{Error, Result};
use testkit::inputs;

/// One rank's share of the matrices of a layout.
pub struct Share {
    /// The layout.
    pub layout: Layout,
    order: usize,
    rows: Vec<usize>,
    cols: Vec<usize>,
}

impl Share {
    /// That of this rank of the world.
    ///
    /// # Errors
    /// Those of [`Layout::new`].
    pub fn new(order: usize, grid: (usize, usize), block: usize) -> Result<Self> {
        let (layout, rank) = (Layout::new(order, grid, block)?, SimpleCommunicator::world().rank());
        let (rows, cols) =
            (layout.rows(rank as usize).collect(), layout.cols(rank as usize).collect());
        Ok(Self { layout, order, rows, cols })
    }

    /// This rank's part of a matrix with these entries, in ScaLAPACK's column-major order.
    pub fn part<T>(&self, entry: impl Fn(usize, usize) -> T) -> Array2<T> {
        let shape = (self.rows.len(), self.cols.len());
        Array2::from_shape_fn(shape.f(), |(i, j)| entry(self.rows[i], self.cols[j]))
    }

    /// Its part of a matrix that is uniform on (−1, 1), and the same in every layout.
    pub fn uniform(&self) -> Array2<f64> {
        let seed = |i, j| (i * self.order + j) as u64;
        self.part(|i, j| 2.0 * fastrand::Rng::with_seed(seed(i, j)).f64() - 1.0)
    }

    /// The whole matrix of which each rank has a `part`.
    pub fn whole<T: matcore::Float>(&self, part: &ArrayRef2<T>) -> Array2<T> {
        let mut mine = Array2::zeros((self.order, self.order));
        part.indexed_iter().for_each(|((i, j), &x)| mine[[self.rows[i], self.cols[j]]] = x);
        let (mut whole, world) = (mine.clone(), SimpleCommunicator::world());
        // All ranks but one have zero bits for an entry.
        let [mine, all] = [&mut mine, &mut whole].map(|a| a.as_slice_mut().unwrap_or_default());
        let all: &mut [u32] = bytemuck::cast_slice_mut(all);
        world.all_reduce_into(bytemuck::cast_slice::<T, u32>(mine), all, SystemOperation::sum());
        whole
    }

    /// Checks on a random vector that `x`·`a` = I, for a matrix that is not badly conditioned.
    ///
    /// # Errors
    /// [`Error::Wrong`] on all ranks, when an entry is off by 1e-6.
    pub fn check_inverse(&self, a: &ArrayRef2<f64>, x: &ArrayRef2<f64>) -> Result {
        let times = |part: &ArrayRef2<f64>, v: &[f64]| {
            let (mut mine, mut all) = (vec![0.0; self.order], vec![0.0; self.order]);
            part.indexed_iter().for_each(|((i, j), x)| mine[self.rows[i]] += x * v[self.cols[j]]);
            SimpleCommunicator::world().all_reduce_into(
                &mine[..],
                &mut all[..],
                SystemOperation::sum(),
            );
            all
        };
        let v: Array1<f64> = inputs::uniform(self.order, 7);
        let back = times(x, &times(a, &v.to_vec()));
        let is_right = back.iter().zip(&v).all(|(x, y)| (x - y).abs() < 1e-6);
        is_right.then_some(()).ok_or_else(|| Error::Wrong("the result is not the inverse".into()))
    }
}

/// Every grid of so many ranks.
pub fn grids(ranks: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (1..=ranks)
        .filter(move |&rows| ranks.is_multiple_of(rows))
        .map(move |rows| (rows, ranks / rows))
}
