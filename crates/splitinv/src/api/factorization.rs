//! A kept factorization.

use factor::engine::determinant::Product;
use factor::engine::{Orientation, conjugate};
use matcore::internal::{as_matrix, from_f64, order, require_fit, with_two_axes};
use matcore::{Error, Field, Float, VectorOrMatrix};
use ndarray::{Array, Array1, Array2, ArrayRef, ArrayRef2, ArrayView2, Axis};
use strassen::engine::Engine;

use crate::driver::kept::{Kept, KeptFactors};
use crate::{Acceptance, Cholesky, Options};

/// The factors of a square matrix, for solves, its determinant, its condition number, and its inverse
/// or parts of it.
///
/// For floats they are the factors of the equilibrated matrix, and each result is checked by the same
/// limits as that of the function of that name. So that it can be measured and refined, a copy of the matrix is kept too if it stays in cache, where its rows
/// or columns differ in size by more than about 2¹⁰, where it is nearly singular, or where it is a Hermitian indefinite band.
///
/// A well-conditioned matrix that stays in cache, up to order 480, is factored by a kernel that serves solves and the
/// determinant. The first call of another method then also costs the general factorization.
#[derive(Clone, Debug)]
pub struct Factorization<T: Field>(pub(super) Kept<T>);

/// Factors a square matrix: by LU in 2n³/3 operations, by Cholesky or LDLᴴ in half of that, or not at all
/// if it is triangular. Of a block triangular form, only the diagonal blocks are factored. A band of width b takes
/// O(n·b²) operations, and then O(n·b) for each solve and as a rule O(n²·b) for the inverse or its diagonal. Floats
/// fall back as [`inv`](crate::inv) does.
///
/// ```
/// use splitinv::ndarray::array;
///
/// let f = splitinv::factorize(&array![[4.0, 2.0], [1.0, 1.0]])?;
/// assert_eq!(f.solve(&array![8.0, 3.0])?, array![1.0, 2.0]);
/// assert_eq!(f.det()?, 2.0);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`](crate::inv).
#[doc(alias("getrf", "potrf", "hetrf"))]
pub fn factorize<T: Field>(a: &ArrayRef2<T>) -> Result<Factorization<T>, Error> {
    Options::new().factorize(a)
}

/// An estimate of 1/(‖A‖₁·‖A⁻¹‖₁) for the matrix as given, and 0 after a zero pivot. Like LAPACK's,
/// it may be too large, seldom by more than a factor of 3. Costs [`factorize`].
///
/// ```
/// assert_eq!(splitinv::rcond(&splitinv::ndarray::array![[1.0, 0.0], [0.0, 8.0]])?, 0.125);
/// # Ok::<(), splitinv::Error>(())
/// ```
///
/// # Errors
/// As [`inv`](crate::inv), except that a singular matrix is none.
#[doc(alias("gecon", "cond"))]
pub fn rcond<T: Float>(a: &ArrayRef2<T>) -> Result<f64, Error> {
    Options::new().rcond(a)
}

impl Options {
    /// [`factorize`] with this structure, acceptance and Strassen setting.
    pub fn factorize<T: Field>(&self, a: &ArrayRef2<T>) -> Result<Factorization<T>, Error> {
        order(a).and_then(|_| Kept::new(self, a.view())).map(Factorization)
    }

    /// [`rcond`] with this structure and Strassen setting.
    pub fn rcond<T: Float>(&self, a: &ArrayRef2<T>) -> Result<f64, Error> {
        let options = self.clone().acceptance(Acceptance::IllConditioned);
        match order(a).and_then(|_| KeptFactors::new(&options, a.view())) {
            Err(Error::Singular { .. } | Error::IllConditioned { .. }) => Ok(0.0),
            factorization => factorization?.rcond(),
        }
    }
}

impl<T: Field> Factorization<T> {
    /// The order of the matrix.
    pub fn order(&self) -> usize {
        self.0.order()
    }

    /// Replaces these factors by those of `a`, with the same settings and checks. The order may change.
    ///
    /// It allocates nothing if the old and the new matrix have the same order, up to 128, and are plainly good: their
    /// condition numbers are well below 1e8, or 16,000 in single precision, and their rows are far from overflow and underflow.
    /// A stated structure must not need its other triangle filled in.
    ///
    /// ```
    /// use splitinv::ndarray::array;
    ///
    /// let (mut f, mut x) = (splitinv::factorize(&array![[1.0, 0.0], [0.0, 1.0]])?, array![8.0, 3.0]);
    /// f.refactor(&array![[4.0, 2.0], [1.0, 1.0]])?;
    /// f.solve_in_place(&mut x)?;
    /// assert_eq!(x, array![1.0, 2.0]);
    /// # Ok::<(), splitinv::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`factorize`]. The factors are then still those of the old matrix.
    pub fn refactor(&mut self, a: &ArrayRef2<T>) -> Result<(), Error> {
        order(a).and_then(|_| self.0.refactor(a.view()))
    }

    /// X such that A·X = B. `b` is a matrix or a vector, and each right-hand side costs 2n² operations.
    /// A badly scaled matrix may have to be factored again for it.
    ///
    /// # Errors
    /// [`Error::ShapeMismatch`], [`Error::NotFinite`], [`Error::IllConditioned`] if this solution would
    /// have no correct digit, [`Error::Overflow`], [`Error::OutOfMemory`].
    #[doc(alias("getrs", "potrs", "hetrs"))]
    pub fn solve<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        self.solve_oriented(Orientation::Plain, b)
    }

    /// Replaces `b` by the X of [`solve`](Self::solve), with the same checks. It allocates nothing if
    /// [`refactor`](Self::refactor) would not, the solution is far from overflow and underflow too, and its small entries need
    /// no refinement. Only a thread's first call with many columns allocates work space.
    ///
    /// # Errors
    /// As [`solve`](Self::solve). `b` is then unchanged.
    pub fn solve_in_place<D: VectorOrMatrix>(&self, b: &mut ArrayRef<T, D>) -> Result<(), Error> {
        let b = with_two_axes(b.view_mut(), Axis(1));
        require_fit(self.order() == b.nrows(), (self.order(), self.order()), b.dim())?;
        self.0.solve_in_place(b)
    }

    /// X such that Aᵀ·X = B.
    ///
    /// # Errors
    /// As [`solve`](Self::solve).
    pub fn solve_t<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        self.solve_oriented(Orientation::Transposed, b)
    }

    /// X such that Aᴴ·X = B. Unless the scalars are complex floats, Aᴴ is Aᵀ.
    ///
    /// # Errors
    /// As [`solve`](Self::solve).
    pub fn solve_h<D: VectorOrMatrix>(&self, b: &ArrayRef<T, D>) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| conjugated(b, |b| self.solve_t(&b)))
    }

    /// The inverse. Costs 4n³/3 operations after LU, and 2n³/3 after Cholesky or LDLᴴ.
    ///
    /// ```
    /// use splitinv::ndarray::array;
    ///
    /// let f = splitinv::factorize(&array![[4.0, 2.0], [1.0, 1.0]])?;
    /// assert_eq!(f.inv()?, array![[0.5, -1.0], [-0.5, 2.0]]);
    /// assert_eq!(f.solve_t(&array![6.0, 4.0])?, array![1.0, 2.0]);
    /// # Ok::<(), splitinv::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::IllConditioned`], [`Error::Inaccurate`], [`Error::Overflow`] and [`Error::OutOfMemory`],
    /// as from [`inv`](crate::inv).
    #[doc(alias("getri"))]
    pub fn inv(&self) -> Result<Array2<T>, Error> {
        self.0.general()?.inv().map(|(x, _)| x)
    }

    /// Chosen entries `(row, col)` of the inverse. Costs one solve, 2n² operations, for each distinct column.
    /// The error of an entry is small beside the largest entry in its column of the inverse.
    ///
    /// ```
    /// use splitinv::ndarray::array;
    ///
    /// let f = splitinv::factorize(&array![[4.0, 2.0], [1.0, 1.0]])?;
    /// assert_eq!(f.inv_entries(&[(0, 1), (1, 1)])?, array![-1.0, 2.0]);
    /// # Ok::<(), splitinv::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::OutOfBounds`], [`Error::IllConditioned`], [`Error::Overflow`], [`Error::OutOfMemory`].
    pub fn inv_entries(&self, places: &[(usize, usize)]) -> Result<Array1<T>, Error> {
        let order = self.order();
        if let Some(&(row, col)) = places.iter().find(|(row, col)| *row.max(col) >= order) {
            return Err(Error::OutOfBounds { row, col, order });
        }
        self.0.general()?.entries(places).map(|(entries, _)| entries)
    }

    /// The diagonal of the inverse, from the inverse factors and without their product. Costs 2n³/3
    /// operations after LU, and n³/3 after Cholesky. Its error is small beside the largest entry of
    /// the inverse. For that, LU factors of a badly scaled matrix go through the whole inverse. So do those of a band.
    ///
    /// ```
    /// use splitinv::ndarray::array;
    ///
    /// assert_eq!(splitinv::factorize(&array![[4.0, 2.0], [1.0, 1.0]])?.inv_diagonal()?, array![0.5, 2.0]);
    /// # Ok::<(), splitinv::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`inv`](Self::inv).
    pub fn inv_diagonal(&self) -> Result<Array1<T>, Error> {
        self.0.general()?.diagonal().map(|(diagonal, _)| diagonal)
    }

    /// See [`det`](crate::det), whose last bits may differ for a small matrix. Costs O(n). For a nearly
    /// singular matrix the first call measures its error in O(n²), and if that leaves no digit, eliminates again in twice
    /// the precision.
    ///
    /// # Errors
    /// [`Error::Overflow`], [`Error::Underflow`], [`Error::OutOfMemory`], and [`Error::IllConditioned`] if even that leaves no digit.
    pub fn det(&self) -> Result<T, Error> {
        self.0.det()
    }

    fn solve_oriented<D: VectorOrMatrix>(
        &self,
        trans: Orientation,
        b: &ArrayRef<T, D>,
    ) -> Result<Array<T, D>, Error> {
        as_matrix(b, Axis(1), |b| {
            require_fit(self.order() == b.nrows(), (self.order(), self.order()), b.dim())?;
            self.0.solve(trans, b).map(|(x, _)| x)
        })
    }
}

/// The conjugate of what `solve` gives for the conjugate of `b`.
pub(super) fn conjugated<T: Field>(
    b: ArrayView2<T>,
    solve: impl FnOnce(ArrayView2<T>) -> Result<Array2<T>, Error>,
) -> Result<Array2<T>, Error> {
    let passes = Engine::for_passes(b.nrows());
    let mut b = passes.to_owned(b)?;
    conjugate(&passes, b.view_mut());
    let mut x = solve(b.view())?;
    conjugate(&passes, x.view_mut());
    Ok(x)
}

impl<T: Float> Factorization<T> {
    /// See [`rcond`]. Costs O(n²).
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn rcond(&self) -> Result<f64, Error> {
        self.0.general()?.rcond()
    }

    /// The Cholesky factor of a positive definite matrix, which can be updated and solves with the triangle alone. Costs a
    /// copy of the factor. Only a band that was found by reordering the matrix is factored again.
    ///
    /// ```
    /// use splitinv::ndarray::array;
    ///
    /// let f = splitinv::factorize(&array![[4.0, 2.0], [2.0, 10.0]])?;
    /// assert_eq!(f.cholesky()?.r(), array![[2.0, 1.0], [0.0, 3.0]]);
    /// # Ok::<(), splitinv::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Unsupported`] unless the matrix was factored as a positive definite one. [`Error::OutOfMemory`].
    pub fn cholesky(&self) -> Result<Cholesky<T>, Error> {
        self.0.cholesky()
    }

    /// See [`sln_det`](crate::sln_det). Costs [`det`](Self::det). Both numbers are NaN where that fails for another
    /// cause than the range.
    pub fn sln_det(&self) -> (T, f64) {
        self.0.product().map_or((from_f64(f64::NAN), f64::NAN), Product::sign_and_logarithm)
    }
}
