//! faer as a contestant, through its low-level functions, which are its fastest. It gets its input
//! in its own padded layout. Copying that, and allocating the result and the work buffers, is timed.

use benches::race::Contestant;
use benches::{Error, Result, probe};
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt;
use faer::linalg::lu::partial_pivoting as lu;
use faer::linalg::{matmul, triangular_inverse};
use faer::perm::PermRef;
use faer::traits::ComplexField;
use faer::{Accum, Mat, Par};
use matcore::Float;
use ndarray::{Array1, Array2, ArrayRef2, Axis, ShapeBuilder};
use rayon::ThreadPool;
use testkit::inputs;

use crate::determinant::sln_det_of_lu;
use crate::setup::Peer;

/// What `Cargo.toml` asks for.
pub(crate) const BUILD: &str = "faer 0.24 with the features std, rayon and linalg. Without `nightly`, \
    only its products of up to 16³ multiplications lack AVX-512";

/// faer in a thread pool.
#[derive(Clone, Copy)]
pub(crate) struct ByFaer<'a>(pub(crate) &'a ThreadPool);

fn to_faer<T: Copy>(a: &ArrayRef2<T>) -> Mat<T> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[[i, j]])
}

/// Factors a new copy of `input`, and hands `finish` the factors, their row order, the number of
/// exchanges and a scratch of the size that it `needs`.
fn with_lu<T: ComplexField, R>(
    input: &Mat<T>,
    par: Par,
    needs: StackReq,
    finish: impl FnOnce(&Mat<T>, PermRef<usize>, usize, &mut MemStack) -> R,
) -> R {
    let (n, mut factors) = (input.nrows(), input.clone());
    let (mut forward, mut backward) = (vec![0usize; n], vec![0usize; n]);
    let mut scratch = MemBuffer::new(
        lu::factor::lu_in_place_scratch::<usize, T>(n, n, par, Default::default()).or(needs),
    );
    let stack = MemStack::new(&mut scratch);
    let (info, rows) = lu::factor::lu_in_place(
        factors.as_mut(),
        &mut forward,
        &mut backward,
        par,
        stack,
        Default::default(),
    );
    finish(&factors, rows, info.transposition_count, stack)
}

impl<'a> ByFaer<'a> {
    fn par(self) -> Par {
        match self.0.current_num_threads() {
            1 => Par::Seq,
            threads => Par::rayon(threads),
        }
    }

    /// A call whose result is a matrix.
    fn contestant<T: Float>(
        self,
        call: impl Fn() -> Result<Mat<T>> + Sync + 'a,
        check: impl Fn(Array2<T>) -> Result + 'a,
    ) -> Contestant<'a> {
        Contestant::in_pool(Peer::Faer.name(), self.0, call, move |x| {
            check(Array2::from_shape_fn(x.shape().f(), |(i, j)| x[(i, j)]))
        })
    }

    pub(crate) fn inverse<T: Float + ComplexField>(self, a: &'a Array2<T>) -> Vec<Contestant<'a>> {
        let (n, par, input) = (a.nrows(), self.par(), to_faer(a));
        let needs = lu::inverse::inverse_scratch::<usize, T>(n, par);
        let call = move || {
            with_lu(&input, par, needs, |factors, rows, _, stack| {
                let (mut x, factors) = (Mat::zeros(n, n), factors.as_ref());
                lu::inverse::inverse(x.as_mut(), factors, factors, rows, par, stack);
                Ok(x)
            })
        };
        vec![self.contestant(call, |x| probe::inverse(a, &x))]
    }

    pub(crate) fn solve(self, a: &'a Array2<f64>, b: &'a Array1<f64>) -> Vec<Contestant<'a>> {
        let (par, input, column) =
            (self.par(), to_faer(a), to_faer(&b.view().insert_axis(Axis(1))));
        let needs = lu::solve::solve_in_place_scratch::<usize, f64>(a.nrows(), 1, par);
        let call = move || {
            with_lu(&input, par, needs, |factors, rows, _, stack| {
                let (mut x, factors) = (column.clone(), factors.as_ref());
                lu::solve::solve_in_place(factors, factors, rows, x.as_mut(), par, stack);
                Ok(x)
            })
        };
        vec![self.contestant(call, |x| probe::solution(a, &x.column(0), b))]
    }

    pub(crate) fn sln_det(self, a: &Array2<f64>, expected: (f64, f64)) -> Vec<Contestant<'a>> {
        let (n, par, input) = (a.nrows(), self.par(), to_faer(a));
        let call = move || -> Result<_> {
            with_lu(&input, par, StackReq::EMPTY, |factors, _, exchanges, _| {
                Ok(sln_det_of_lu((0..n).map(|i| factors[(i, i)]), exchanges))
            })
        };
        let check = move |&found: &_| probe::same_determinant(found, expected);
        vec![Contestant::in_pool(Peer::Faer.name(), self.0, call, check)]
    }

    /// The upper triangle and its transpose: the faster counts.
    pub(crate) fn triangular(self, upper: &'a Array2<f64>) -> Vec<Contestant<'a>> {
        type Invert = fn(faer::MatMut<f64>, faer::MatRef<f64>, Par);
        let forms: [(_, Invert); 2] = [
            (upper.view(), triangular_inverse::invert_upper_triangular),
            (upper.t(), triangular_inverse::invert_lower_triangular),
        ];
        Vec::from(forms.map(|(t, invert)| {
            let (par, input) = (self.par(), to_faer(&t));
            let call = move || {
                let mut x = Mat::zeros(input.nrows(), input.ncols());
                invert(x.as_mut(), input.as_ref(), par);
                Ok(x)
            };
            self.contestant(call, move |x| probe::inverse(&t, &x))
        }))
    }

    /// faer computes the lower triangle. Filling in the other one is not timed.
    pub(crate) fn positive_definite(self, a: &'a Array2<f64>) -> Vec<Contestant<'a>> {
        let (n, par, input) = (a.nrows(), self.par(), to_faer(a));
        let needs = llt::factor::cholesky_in_place_scratch::<f64>(n, par, Default::default())
            .or(llt::inverse::inverse_scratch::<f64>(n, par));
        let call = move || {
            let (mut factor, mut x) = (input.clone(), Mat::zeros(n, n));
            let mut scratch = MemBuffer::new(needs);
            let stack = MemStack::new(&mut scratch);
            let (regularization, params) = Default::default();
            llt::factor::cholesky_in_place(factor.as_mut(), regularization, par, stack, params)
                .map_err(|error| Error::Wrong(error.to_string()))?;
            llt::inverse::inverse(x.as_mut(), factor.as_ref(), par, stack);
            Ok(x)
        };
        vec![self.contestant(call, |x| probe::inverse(a, &inputs::mirror_upper(&x.t())))]
    }

    pub(crate) fn product(self, a: &'a Array2<f64>, b: &'a Array2<f64>) -> Vec<Contestant<'a>> {
        let (par, left, right) = (self.par(), to_faer(a), to_faer(b));
        let call = move || {
            let mut c = Mat::zeros(left.nrows(), right.ncols());
            matmul::matmul(&mut c, Accum::Replace, &left, &right, 1.0, par);
            Ok(c)
        };
        vec![self.contestant(call, |c| probe::product(a, b, &c))]
    }
}
