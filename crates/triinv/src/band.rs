//! The band of the inverse next to its diagonal.

use matcore::internal::order;
use matcore::{Diagonal, Error, Ring, Triangle};
use ndarray::{Array2, ArrayRef2, Axis};
use strassen::engine::{Blocks, DefaultFloatMode, Engine, Triangular, Work, zeros};

use crate::Options;
use crate::engine::crit::{invert_row, reciprocal};

/// The diagonal of the inverse S and the `width` diagonals next to it, from the same band of `t`
/// alone. Costs n·width² operations.
///
/// Entry `[i, d]` of the result is `S[i, i + d]` for an upper triangle and `S[i + d, i]` for a
/// lower one, or zero past the edge. A `width` above n − 1 counts as n − 1.
///
/// ```
/// use triinv::{Triangle, ndarray::array};
///
/// let t = array![[1.0, 2.0, 4.0], [0.0, 1.0, 3.0], [0.0, 0.0, 1.0]];
/// assert_eq!(triinv::inv_band(&t, Triangle::Upper, 1)?, array![[1.0, -2.0], [1.0, -3.0], [1.0, 0.0]]);
/// # Ok::<(), triinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`](crate::inv). Floats are not scaled first. Where an entry of `t` divided by the diagonal
/// entry of its row is out of range, it gives [`Error::Overflow`] or underflows to zero.
pub fn inv_band<T: Ring>(
    t: &ArrayRef2<T>,
    triangle: Triangle,
    width: usize,
) -> Result<Array2<T>, Error> {
    Options::new().inv_band(t, triangle, width)
}

impl Options {
    /// [`inv_band`] with these settings.
    pub fn inv_band<T: Ring>(
        &self,
        t: &ArrayRef2<T>,
        triangle: Triangle,
        width: usize,
    ) -> Result<Array2<T>, Error> {
        let _mode = DefaultFloatMode::enter();
        let n = order(t)?;
        let width = width.min(n.saturating_sub(1));
        let mut band = zeros(n, width + 1)?;
        let t = Triangular::new(t.view(), triangle, self.diagonal);
        t.require_invertible()?;
        let upper = if triangle == Triangle::Upper { t } else { t.transposed() };
        let reciprocals =
            (self.diagonal == Diagonal::NonUnit).then(|| t.matrix.diag().mapv(reciprocal));
        let engine = Engine::<T>::for_passes(n);
        engine.try_for_each(
            Work::of([band.len(), width]),
            band.axis_iter_mut(Axis(0)).enumerate(),
            |(i, mut row)| {
                let end = n.min(i + width + 1);
                if let Some(j) = (i..end).find(|&j| !upper.entry(i, j).finite()) {
                    let (row, col) = if triangle == Triangle::Upper { (i, j) } else { (j, i) };
                    return Err(Error::NotFinite { argument: "t", row, col });
                }
                row[0] = reciprocals.as_ref().map_or(T::one(), |reciprocals| reciprocals[i]);
                let mut off_diagonal = row.slice_axis_mut(Axis(0), (1..end - i).into());
                off_diagonal.assign(&upper.matrix.block(i..i + 1, i + 1..end).row(0));
                let below = upper.matrix.block(i + 1..end, i + 1..end);
                invert_row(off_diagonal, below, |d| {
                    reciprocals.as_ref().map(|reciprocals| reciprocals[i + d])
                });
                Ok(())
            },
        )?;
        engine.require_no_overflow(band.view())?;
        Ok(band)
    }
}
