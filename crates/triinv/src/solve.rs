//! Triangular solves.

use matcore::internal::{Scaling, as_matrix, require_finite, scale_exactly};
use matcore::{Diagonal, Error, Float, Ring, Side, Triangle, VectorOrMatrix, for_floats};
use ndarray::{Array, Array2, ArrayRef, ArrayRef2, ArrayView2, Axis};
use strassen::Strassen;
use strassen::engine::{Engine, Triangular};

use crate::Options;

/// X such that T·X = B, or X·T = B, for one `triangle` of `t`. `b` is a matrix or a vector, and
/// each right-hand side costs n² operations.
///
/// This is BLAS's `trsm`, with the test for a zero diagonal entry of LAPACK's `trtrs`. For floats the
/// solve is backward stable. It uses Strassen only if [`Strassen::Cutoff`] asks.
///
/// ```
/// use triinv::{Side, Triangle, ndarray::array};
///
/// let t = array![[2.0, 0.0], [1.0, 4.0]];
/// assert_eq!(triinv::solve(&t, &array![2.0, 9.0], Triangle::Lower, Side::Left)?, array![1.0, 2.0]);
/// # Ok::<(), triinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::ShapeMismatch`], and as [`inv`](crate::inv).
#[doc(alias("trsm", "trtrs"))]
pub fn solve<T: Ring, D: VectorOrMatrix>(
    t: &ArrayRef2<T>,
    b: &ArrayRef<T, D>,
    triangle: Triangle,
    side: Side,
) -> Result<Array<T, D>, Error> {
    Options::new().solve(t, b, triangle, side)
}

impl Options {
    /// [`solve`] with these settings.
    pub fn solve<T: Ring, D: VectorOrMatrix>(
        &self,
        t: &ArrayRef2<T>,
        b: &ArrayRef<T, D>,
        triangle: Triangle,
        side: Side,
    ) -> Result<Array<T, D>, Error> {
        let t = Triangular::new(t.view(), triangle, self.diagonal);
        as_matrix(b, Axis(usize::from(side == Side::Left)), |b| {
            t.require_fit(side, b.dim())?;
            t.require_invertible()?;
            let conventional = T::IS_FLOAT && self.strassen == Strassen::Auto;
            let strassen = if conventional { Strassen::Off } else { self.strassen };
            Engine::run(strassen, b.nrows().max(b.ncols()), |engine| {
                let mut x = engine.to_owned(b)?;
                engine.solve(side, t, x.view_mut());
                if engine.is_finite(x.view()) && (0..t.order()).all(|i| t.entry(i, i).finite()) {
                    return Ok(x);
                }
                t.require_finite("t").and_then(|()| require_finite("b", b))?;
                let fallback = for_floats!(
                    solve_scaled
                        as fn(
                            &Engine<T>,
                            Side,
                            Triangular<T>,
                            ArrayView2<T>,
                        ) -> Result<Array2<T>, Error>
                );
                fallback.ok_or(Error::Overflow)?(engine, side, t, b)
            })
        })
    }
}

/// Solves with T equilibrated, in case only a step overflowed, such as the reciprocal of a
/// subnormal diagonal entry.
fn solve_scaled<T: Float>(
    engine: &Engine<T>,
    side: Side,
    t: Triangular<T>,
    b: ArrayView2<T>,
) -> Result<Array2<T>, Error> {
    if side == Side::Right {
        return engine.to_owned(solve_scaled(engine, Side::Left, t.transposed(), b.t())?.t());
    }
    let (mut full, mut x, unscaled) = (engine.to_full(t)?, engine.to_owned(b)?, vec![0; b.ncols()]);
    let Scaling { rows, cols } = Scaling::equilibrating(full.view());
    scale_exactly(full.view_mut(), &rows, &cols);
    let scaled = Triangular::new(full.view(), t.triangle, Diagonal::NonUnit);
    scaled.require_invertible().map_err(|_| Error::Overflow)?;
    // X = C·(R·T·C)⁻¹·R·B
    scale_exactly(x.view_mut(), &rows, &unscaled);
    engine.solve(Side::Left, scaled, x.view_mut());
    scale_exactly(x.view_mut(), &cols, &unscaled);
    engine.require_no_overflow(x.view())?;
    Ok(x)
}
