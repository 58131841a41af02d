//! The whole inverse, and single entries of it.

use matcore::internal::order;
use matcore::{Error, Result, Ring, Triangle, precompiled};
use ndarray::{Array2, ArrayRef2};
use strassen::Strassen;
use strassen::engine::{Blocks, DefaultFloatMode, Engine, Padded, Triangular, require_allocatable};

use crate::engine::{Plan, paths};
use crate::guard::invert_floats;
use crate::{Method, Options};

/// The inverse of one `triangle` of `t`, as from LAPACK's `trtri`, but with zeros in the other triangle.
/// Costs n³/3 operations before Strassen.
///
/// For floats, S·T − I is small relative to |S|·|T|: a result that used Strassen is checked for
/// that, and computed again without it if it falls short. Entries near the ends of the exponent
/// range are scaled first.
///
/// # Errors
/// [`Error::NotSquare`], [`Error::NotFinite`], [`Error::Singular`] for a diagonal entry without a
/// reciprocal, [`Error::Overflow`], [`Error::OutOfMemory`]; with [`Options`], also
/// [`Error::OutOfRange`] and [`Error::WrongStructure`] as the [`Method`] says.
#[doc(alias("trtri"))]
pub fn inv<T: Ring>(t: &ArrayRef2<T>, triangle: Triangle) -> Result<Array2<T>, Error> {
    Options::new().inv(t, triangle)
}

/// Entry `(row, col)` of the inverse, by the path formula. Beside the diagonal, only the rows and
/// columns between the two are read, and they are not scaled as in [`inv`]: a term may
/// overflow or underflow where the entry would not. It costs about d·2ᵈ⁻² operations at a distance d
/// from the diagonal; [`inv_band`](crate::inv_band) reaches further at polynomial cost.
///
/// ```
/// use triinv::{Triangle, ndarray::array};
///
/// let t = array![[1.0, 2.0, 4.0], [0.0, 1.0, 3.0], [0.0, 0.0, 1.0]];
/// assert_eq!(triinv::inv_entry(&t, Triangle::Upper, (0, 2))?, -4.0 + 2.0 * 3.0);
/// # Ok::<(), triinv::Error>(())
/// ```
///
/// # Errors
/// [`Error::OutOfBounds`], [`Error::OutOfRange`] for a distance above 23, and as [`inv`].
pub fn inv_entry<T: Ring>(
    t: &ArrayRef2<T>,
    triangle: Triangle,
    (row, col): (usize, usize),
) -> Result<T, Error> {
    Options::new().inv_entry(t, triangle, (row, col))
}

impl Options {
    /// [`inv`] with these settings.
    pub fn inv<T: Ring>(&self, t: &ArrayRef2<T>, triangle: Triangle) -> Result<Array2<T>, Error> {
        require_allocatable::<T>(order(t)?, t.ncols())?;
        let (plan, t) = (Plan::new(self)?, Triangular::new(t.view(), triangle, self.diagonal));
        precompiled!(
            OnRequest: invert_floats else invert_exact as fn(&Plan, Strassen, Triangular<T>) -> Result<Array2<T>, Error>
        )(&plan, self.strassen, t)
    }

    /// [`inv_entry`] with these settings.
    pub fn inv_entry<T: Ring>(
        &self,
        t: &ArrayRef2<T>,
        triangle: Triangle,
        (row, col): (usize, usize),
    ) -> Result<T, Error> {
        let _mode = DefaultFloatMode::enter();
        let order = order(t)?;
        if row.max(col) >= order {
            return Err(Error::OutOfBounds { row, col, order });
        }
        let t = Triangular::new(t.view(), triangle, self.diagonal);
        t.require_invertible()?;
        let entry = paths::entry(t, row, col)?;
        let span = row.min(col)..row.max(col) + 1;
        let read = Triangular { matrix: t.matrix.block(span.clone(), span.clone()), ..t };
        if let Err(Error::NotFinite { argument, row, col }) = read.require_finite("t") {
            let (row, col) = (span.start + row, span.start + col);
            return Err(Error::NotFinite { argument, row, col });
        }
        if entry.finite() { Ok(entry) } else { Err(Error::Overflow) }
    }
}

fn invert_exact<T: Ring>(plan: &Plan, strassen: Strassen, t: Triangular<T>) -> Result<Array2<T>> {
    Engine::run(strassen, engine_size::<T>(plan, t.order()), |engine| invert_copy(engine, plan, t))
        .map(Padded::into_array)
}

/// The problem size to give the engine for order `n`. Exponential methods gain from threads at any order.
pub(crate) fn engine_size<T: Ring>(plan: &Plan, n: usize) -> usize {
    let exponential = matches!(plan.method(), Method::Paths | Method::Combrit);
    if exponential { n.max(strassen::engine::tuning::parallel_order::<T>()) } else { n }
}

/// Inverts a copy of `t`, and refuses a result that is not finite.
pub(crate) fn invert_copy<T: Ring>(
    engine: &Engine<T>,
    plan: &Plan,
    t: Triangular<T>,
) -> Result<Padded<T>> {
    let n = t.order();
    t.require_invertible()?;
    let mut s = engine.triangle_to_padded(t)?;
    // An infinite diagonal entry is the only bad input that can leave no trace in the result.
    let finite = s.view().diag().iter().all(|x| x.finite());
    plan.invert(engine, s.view_mut(), t.triangle, t.diagonal)?;
    // Each entry of a row is a term of those further from the diagonal, and the recursion skips no
    // product with zero. So for floats, any infinity or NaN propagates to the end of its row.
    let cols_to_check = match t.triangle {
        _ if !T::IS_FLOAT || plan.method() != Method::Recursive => 0..n,
        Triangle::Upper => n.saturating_sub(1)..n,
        Triangle::Lower => 0..n.min(1),
    };
    if finite && engine.is_finite(s.view().block(0..n, cols_to_check)) {
        return Ok(s);
    }
    t.require_finite("t").and(Err(Error::Overflow))
}
