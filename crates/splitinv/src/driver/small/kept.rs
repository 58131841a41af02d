//! Kept factors from LU in cache.

use factor::engine::Orientation;
use factor::engine::determinant::Product;
use matcore::internal::{divided, exponent};
use matcore::{Float, Real};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use strassen::engine::{DefaultFloatMode, SmallLu, rows_mut, zeros};

use super::lu::{self, Accepted};
use crate::Options;
use crate::check::limits::{small_lu_error, small_lu_transposed};
use crate::driver::route;

#[derive(Clone, Debug)]
pub(in crate::driver) struct SmallFactors<T> {
    /// The matrix, by which small entries are tested, and from which the general path starts if it is needed.
    pub matrix: Array2<T>,
    lu: SmallLu<T>,
    /// It is `None` only if the factors could not be made again for lack of memory.
    accepted: Option<Accepted>,
}

fn factor<T: Float>(options: &Options, lu: &mut SmallLu<T>, a: ArrayView2<T>) -> Option<Accepted> {
    let (_mode, none) = (DefaultFloatMode::enter(), a.split_at(Axis(1), 0).0);
    lu::factor(options, lu, a, none, ArrayViewMut2::from_shape(none.dim(), &mut []).ok()?)
}

impl<T: Float> SmallFactors<T> {
    /// The factors of a square matrix, if the kernel suits it and they pass.
    pub(in crate::driver) fn new(options: &Options, a: ArrayView2<T>) -> Option<Self> {
        let n = route::tries_small_lu(options, a).then_some(a.nrows())?;
        let mut lu = SmallLu::new(n)?;
        let (accepted, mut matrix) = (factor(options, &mut lu, a)?, zeros(n, n).ok()?);
        matrix.assign(&a);
        Some(Self { matrix, lu, accepted: Some(accepted) })
    }

    /// [`Self::new`] for a matrix of the same order, in the memory of these factors. If it gives `false`, they are as they were.
    pub(in crate::driver) fn refactor(&mut self, options: &Options, a: ArrayView2<T>) -> bool {
        let accepted =
            route::tries_small_lu(options, a).then(|| factor(options, &mut self.lu, a)).flatten();
        if accepted.is_some() {
            self.matrix.assign(&a);
        }
        self.accepted = accepted.or_else(|| factor(options, &mut self.lu, self.matrix.view()));
        accepted.is_some()
    }

    /// Writes the solution to `x`, which has contiguous rows, and gives the bound on its error, if it passes.
    pub(in crate::driver) fn solve(
        &self,
        trans: Orientation,
        b: ArrayView2<T>,
        x: ArrayViewMut2<T>,
    ) -> Option<f64> {
        let (Self { matrix, lu, .. }, accepted, _mode) =
            (self, self.accepted?, DefaultFloatMode::enter());
        let (is_transposed, mut estimates) = (trans == Orientation::Transposed, accepted.estimates);
        if is_transposed {
            let powers = || lu.scales().iter().filter_map(|scale| exponent(scale.real()));
            estimates =
                small_lu_transposed::<T>(estimates, lu.order(), powers().max()? - powers().min()?)?;
        }
        let passes = accepted.solve(lu, is_transposed, trans.view(matrix.view()), b, x);
        passes.then(|| small_lu_error::<T>(estimates, lu.order()))
    }

    pub(in crate::driver) fn det(&self) -> Option<Product<T>> {
        self.accepted?.det(&self.lu)
    }

    /// Writes Cholesky's R, if the matrix was factored as a positive definite one. Its rows are multiples of those of U.
    pub(in crate::driver) fn write_cholesky(&self, mut r: ArrayViewMut2<T>) -> Option<()> {
        self.accepted.filter(Accepted::is_cholesky)?;
        for (k, row) in rows_mut(&mut r).enumerate() {
            let scale = self.lu.scales()[k].real();
            let root = (self.lu.det_terms()[k].real() / scale).root();
            row[k] = T::one().times(root);
            row[k + 1..]
                .iter_mut()
                .zip(self.lu.upper_row(k))
                .for_each(|(r, &u)| *r = divided(u, root * scale));
        }
        Some(())
    }
}
