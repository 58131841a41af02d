//! The factorization of a Hermitian matrix that need not be definite.

use matcore::internal::order;
use matcore::{Diagonal, Error, Float, Permutation, Result, Side, Triangle, Zero};
use ndarray::{Array2, ArrayRef2, ArrayView2, ArrayViewMut2};
use strassen::Strassen;
use strassen::engine::{Blocks, DefaultFloatMode, Engine, Padded, Triangular, zeros};
use triinv::engine::Plan;

use crate::Options;
use crate::cholesky::{copy_upper, mirrored};
use crate::engine::blocks::Block;
use crate::engine::ldl::{self, Pivot, with_offsets};
use crate::engine::swaps::{pairs, swap_rows};
use crate::engine::{Factors, Orientation, Solver, full, or_abort};
use crate::judge::Sketch;
use crate::verdict::{Appeal, Case, Verdict};

/// Pᵀ·A·P = L·D·Lᴴ, where L is lower triangular with a unit diagonal, and D is Hermitian with diagonal
/// blocks of order 1 and 2.
#[derive(Clone, Debug)]
pub struct Ldl<T> {
    /// L in the lower triangle, and Lᴴ above the diagonal.
    factors: Padded<T>,
    pivots: Vec<Pivot<T>>,
    swaps: Vec<usize>,
    pub(crate) strassen: Strassen,
    pub(crate) verdict: Verdict<T>,
}

/// How many eigenvalues of a Hermitian matrix have each sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Inertia {
    /// The number of positive eigenvalues.
    pub positive: usize,
    /// The number of negative eigenvalues.
    pub negative: usize,
    /// The number of zero eigenvalues.
    pub zero: usize,
}

/// Factors the Hermitian matrix that has the upper triangle of `a`, with rook pivoting as in LAPACK's
/// `hetrf_rook`. Costs n³/3 operations, half of LU. A singular matrix is factored too, with zeros in D.
///
/// ```
/// use factor::{Inertia, ndarray::array};
///
/// let f = factor::ldl(&array![[0.0, 2.0], [2.0, 0.0]])?;
/// assert_eq!(f.inertia(), Inertia { positive: 1, negative: 1, zero: 0 });
/// assert_eq!(f.solve(&array![2.0, 6.0])?, array![3.0, 1.0]);
/// # Ok::<(), factor::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotSquare`], [`Error::NotFinite`], [`Error::WrongStructure`] as from
/// [`cholesky`](fn@crate::cholesky), [`Error::Overflow`] if a factor does not fit or a pivot is too small
/// to divide by, [`Error::OutOfMemory`].
#[doc(alias("hetrf_rook", "sytrf_rook"))]
pub fn ldl<T: Float>(a: &ArrayRef2<T>) -> Result<Ldl<T>, Error> {
    Options::new().ldl(a)
}

impl Options {
    /// [`ldl`](fn@ldl) with this Strassen setting and check.
    pub fn ldl<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Ldl<T>, Error> {
        let n = order(a)?;
        Engine::run(self.strassen, n, |engine| {
            let upper = copy_upper(engine, a)?;
            let sketch = Sketch::of_hermitian(engine, upper.view());
            let f = Ldl::in_place(engine, upper, &[Block::whole(n)])?;
            engine.require_no_overflow(f.factors.view())?;
            if !f.det_terms()?.iter().all(|x| x.finite()) {
                return Err(Error::Overflow);
            }
            let case = Case {
                is_checked: self.is_checked(),
                sketch,
                factors: &f,
                triangle: None,
                appeal: Appeal::OwnOrSubstitute(None),
                breakdown: ldl::require_invertible(&f.pivots).err(),
            };
            let verdict = case.verdict(engine, &|job| job(mirrored(engine, a)?.view()))?;
            Ok(Ldl { verdict, ..f })
        })
    }
}

impl<T: Float> Ldl<T> {
    /// A copy of L.
    pub fn l(&self) -> Array2<T> {
        or_abort(full(Triangular::new(self.work(), Triangle::Lower, Diagonal::Unit)))
    }

    /// D as a full matrix.
    pub fn d(&self) -> Array2<T> {
        let mut d = or_abort(zeros(self.swaps.len(), self.swaps.len()));
        for (k, pivot) in with_offsets(&self.pivots) {
            match pivot {
                Pivot::Single(x) => d[[k, k]] = x,
                Pivot::Pair([a, b, c]) => {
                    let pair = [[a, b], [b.conjugate(), c]];
                    d.view_mut().block(k..k + 2, k..k + 2).assign(&ndarray::aview2(&pair));
                }
            }
        }
        d
    }

    /// The permutation P. To form Pᵀ·A·P with ndarray, `select` its slice of indices along both axes.
    pub fn permutation(&self) -> Permutation {
        Permutation::from_swaps(self.swaps.len(), &self.swaps)
    }

    /// The signs of the eigenvalues of D, which are those of A. An eigenvalue of A that is lost in the
    /// rounding of the largest may count under any sign.
    pub fn inertia(&self) -> Inertia {
        let _mode = DefaultFloatMode::enter();
        let mut inertia = Inertia::default();
        for pivot in &self.pivots {
            match pivot {
                Pivot::Single(d) if d.is_zero() => inertia.zero += 1,
                Pivot::Single(d) if d.real() > T::Real::zero() => inertia.positive += 1,
                Pivot::Single(_) => inertia.negative += 1,
                Pivot::Pair(_) => {
                    inertia.positive += 1;
                    inertia.negative += 1;
                }
            }
        }
        inertia
    }

    /// Factors a matrix in place, from its upper triangle. It is zero outside these diagonal `blocks`.
    #[doc(hidden)]
    pub fn in_place(engine: &Engine<T>, mut factors: Padded<T>, blocks: &[Block]) -> Result<Self> {
        let (mut pivots, mut swaps) = (Vec::new(), vec![0; factors.view().nrows()]);
        for block in blocks {
            let swaps = &mut swaps[block.range.clone()];
            pivots
                .extend(block.run(engine, factors.view_mut(), |a| ldl::factor(engine, a, swaps))?);
        }
        Ok(Self {
            factors,
            pivots,
            swaps,
            strassen: engine.strassen(),
            verdict: Verdict::default(),
        })
    }

    /// Refuses a zero pivot.
    #[doc(hidden)]
    pub fn nonsingular(self) -> Result<Self> {
        ldl::require_invertible(&self.pivots).map(|()| self)
    }

    fn work(&self) -> ArrayView2<'_, T> {
        self.factors.view()
    }
}

impl<T: Float> Solver<T> for Ldl<T> {
    fn dim(&self) -> (usize, usize) {
        self.work().dim()
    }

    fn solve_in_place(
        &self,
        engine: &Engine<T>,
        trans: Orientation,
        mut b: ArrayViewMut2<T>,
    ) -> Result {
        // B ← P·L⁻ᴴ·D⁻¹·L⁻¹·Pᵀ·B (hetrs_rook). The transpose of the work matrix holds the factors of Aᵀ.
        let work = trans.view(self.work());
        swap_rows(engine, b.view_mut(), pairs(&self.swaps));
        engine.solve(Side::Left, Triangular::unit_upper(work.t()).transposed(), b.view_mut());
        for (k, pivot) in with_offsets(&self.pivots) {
            let inverse = match (pivot.inverse(), trans) {
                (Pivot::Pair(entries), Orientation::Transposed) => {
                    Pivot::Pair(entries.map(T::conjugate))
                }
                (inverse, _) => inverse,
            };
            // For a 1×1 pivot, `last` equals `k`, and x overwrites y.
            let last = k + pivot.order() - 1;
            for j in 0..b.ncols() {
                let (x, y) = inverse.times(b[[k, j]], b[[last, j]]);
                b[[last, j]] = y;
                b[[k, j]] = x;
            }
        }
        engine.solve(Side::Left, Triangular::unit_upper(work), b.view_mut());
        swap_rows(engine, b, pairs(&self.swaps).rev());
        Ok(())
    }
}

impl<T: Float> Factors<T> for Ldl<T> {
    fn det_terms(&self) -> Result<Vec<T>> {
        let _mode = DefaultFloatMode::enter();
        Ok(self.pivots.iter().flat_map(|pivot| pivot.det_terms()).collect())
    }

    fn write_inverse(&self, engine: &Engine<T>, plan: &Plan, mut x: ArrayViewMut2<T>) -> Result {
        engine.copy(x.view_mut(), self.work());
        ldl::invert(engine, plan, x, &self.pivots, &self.swaps)
    }
}
