//! Truncated inverse factors as a preconditioner.

use matcore::internal::{require_finite, require_fit};
use matcore::{Error, Float, Permutation, Side};
use ndarray::{Array1, Array2, ArrayRef1, Axis};
use strassen::Strassen;
use strassen::engine::{Blocks, DefaultFloatMode, Engine, Sign, Triangular};

use crate::Skul;
use crate::engine::crout::solve_for_l21;

/// An approximate inverse P·S·K with sparse factors, applied by two products and no solve.
#[derive(Clone, Debug)]
pub struct Preconditioner<T> {
    s: SparseRows<T>,
    k: SparseRows<T>,
    permutation: Permutation,
}

/// For each row, its stored entries as (column, value) pairs.
type SparseRows<T> = Vec<Vec<(usize, T)>>;

impl<T: Float> Skul<T> {
    /// The inverse factors so far, without the entries below `drop_tolerance` times the diagonal
    /// entry of their row. Costs O(n·k²) after k columns.
    ///
    /// Where the factorization has stopped early, its Schur complement is replaced by that
    /// complement's diagonal. So 0 columns give Jacobi's preconditioner, and all columns with a
    /// tolerance of 0 give the inverse.
    ///
    /// ```
    /// use factor::ndarray::array;
    ///
    /// let m = factor::skul(&array![[4.0, 0.001], [2.0, 2.0]])?.preconditioner(0.01)?;
    /// assert_eq!(m.nonzeros(), 5);
    /// assert!((m.apply(&array![4.0, 4.0])?[1] - 1.0f64).abs() < 1e-3);
    /// # Ok::<(), factor::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Unsupported`] for a tolerance that is negative or NaN, [`Error::Singular`] for a
    /// zero row in the Schur complement, [`Error::Overflow`], [`Error::OutOfMemory`].
    pub fn preconditioner(&self, drop_tolerance: f64) -> Result<Preconditioner<T>, Error> {
        if drop_tolerance.is_nan() || drop_tolerance < 0.0 {
            return Err(Error::Unsupported {
                reason: "the drop tolerance must be zero or positive",
            });
        }
        let _mode = DefaultFloatMode::enter();
        let n = self.order();
        let sk = Engine::run(Strassen::Off, n, |engine| self.truncated_inverses(engine))?;
        let sparsify = |t: Triangular<T>| -> SparseRows<T> {
            let row = |i: usize| {
                let threshold = drop_tolerance * t.entry(i, i).modulus();
                let entries = (0..n).map(|j| (j, t.entry(i, j)));
                entries
                    .filter(|&(j, x)| j == i || (!x.is_zero() && x.modulus() >= threshold))
                    .collect()
            };
            (0..n).map(row).collect()
        };
        let (s, k) =
            (sparsify(Triangular::unit_upper(sk.view())), sparsify(Triangular::lower(sk.view())));
        Ok(Preconditioner { s, k, permutation: self.permutation() })
    }

    /// K, with S above the diagonal, for A with its Schur complement replaced by that block's diagonal D.
    fn truncated_inverses(&self, engine: &Engine<T>) -> Result<Array2<T>, Error> {
        let done = self.columns();
        let mut sk = engine.to_owned(self.inverses.view())?;
        let (finished, pending) = self.lu.factors.view().cut_rows(done);
        let mut rest = engine.to_owned(pending)?;
        solve_for_l21(engine, finished, rest.view_mut(), &self.lu.swaps[..done]);
        let (u12, (l21, a22)) = (finished.cut_cols(done).1, rest.view().cut_cols(done));
        let [leading, mut s12, mut k21, mut k22] = sk.view_mut().quarters(done, done);
        // S12 = −S11·U12 (trmm)
        engine.copy(s12.view_mut(), u12);
        engine.multiply(Side::Left, Sign::Minus, Triangular::unit_upper(leading.view()), s12);
        // K22 = D⁻¹ and K21 = −D⁻¹·L21·K11 (trmm)
        engine.copy(k21.view_mut(), l21);
        let k11 = Triangular::lower(leading.view());
        engine.multiply(Side::Right, Sign::Minus, k11, k21.view_mut());
        for i in 0..a22.nrows() {
            let schur = |j| (0..done).fold(a22[[i, j]], |x, p| x - l21[[i, p]] * u12[[p, j]]);
            // A zero diagonal entry is replaced by the largest entry of its row.
            let reciprocal = schur(i).reciprocal().or_else(|| {
                let row: Vec<T> = (0..a22.ncols()).map(schur).collect();
                row[T::pivot(&row)].reciprocal()
            });
            k22[[i, i]] = reciprocal.ok_or(Error::Singular { index: done + i })?;
            k21.row_mut(i).mapv_inplace(|x| k22[[i, i]] * x);
        }
        engine.require_no_overflow(sk.view()).map(|()| sk)
    }
}

impl<T: Float> Preconditioner<T> {
    /// The entries kept in S and K together. One application costs twice as many operations.
    pub fn nonzeros(&self) -> usize {
        self.s.iter().chain(&self.k).map(Vec::len).sum()
    }

    /// P·S·K·v, an approximation of A⁻¹·v.
    ///
    /// # Errors
    /// [`Error::ShapeMismatch`], [`Error::NotFinite`], [`Error::Overflow`].
    pub fn apply(&self, v: &ArrayRef1<T>) -> Result<Array1<T>, Error> {
        let _mode = DefaultFloatMode::enter();
        let n = self.s.len();
        require_fit(v.len() == n, (n, n), (v.len(), 1))?;
        require_finite("v", v.view().insert_axis(Axis(1)))?;
        let times = |row: &[(usize, T)], v: &ArrayRef1<T>| {
            row.iter().fold(T::zero(), |sum, &(j, x)| sum + x * v[j])
        };
        let kv: Array1<T> = self.k.iter().map(|row| times(row, v)).collect();
        let mut x = Array1::zeros(n);
        self.s.iter().zip(self.permutation.as_slice()).for_each(|(row, &i)| x[i] = times(row, &kv));
        if x.iter().all(|x| x.finite()) { Ok(x) } else { Err(Error::Overflow) }
    }
}
