//! OpenBLAS as a contestant. It gets its input in its own layout. Copying that, and allocating the
//! result and the work buffers, is timed.

use std::sync::{Mutex, PoisonError};

use benches::openblas::{OpenBlas, Routines};
use benches::race::Contestant;
use benches::{Result, probe};
use matcore::{Float, Triangle};
use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, ShapeBuilder, aview1};
use rayon::ThreadPool;
use testkit::inputs;

use crate::determinant::sln_det_of_lu;
use crate::setup::Peer;

/// OpenBLAS on as many threads as a pool has. It is called from that pool, so that it allocates
/// from the same heaps as the others.
#[derive(Clone, Copy)]
pub(crate) struct ByOpenBlas<'a>(pub(crate) &'a OpenBlas, pub(crate) &'a ThreadPool);

fn view<T>(n: usize, columns: &[T]) -> ArrayView2<'_, T> {
    ArrayView2::from_shape((n, n).f(), columns).expect("the buffer has n² entries")
}

impl<'a> ByOpenBlas<'a> {
    fn contestant<T: Float, R: Send>(
        self,
        n: usize,
        call: impl Fn(&Routines<T>) -> Result<R> + Sync + 'a,
        check: impl Fn(&R) -> Result + 'a,
    ) -> Result<Contestant<'a>> {
        let Self(openblas, pool) = self;
        let routines = openblas.routines(n)?;
        Ok(Contestant::in_pool(Peer::Openblas.name(), pool, move || call(&routines), check)
            .after(move || openblas.set_threads(pool.current_num_threads())))
    }

    /// A routine that overwrites a new copy of `a`.
    fn in_place<T: Float>(
        self,
        a: ArrayView2<T>,
        call: impl Fn(&Routines<T>, &mut [T]) -> Result + Sync + 'a,
        check: impl Fn(ArrayView2<T>) -> Result + 'a,
    ) -> Result<Contestant<'a>> {
        let (n, input) = (a.nrows(), inputs::by_columns(&a));
        let call = move |routines: &Routines<T>| {
            let mut x = input.clone();
            call(routines, &mut x).map(|()| x)
        };
        self.contestant(n, call, move |x| check(view(n, x)))
    }

    /// getrf + getri.
    pub(crate) fn getri<T: Float>(
        self,
        a: &Array2<T>,
        check: impl Fn(ArrayView2<T>) -> Result + 'a,
    ) -> Result<Contestant<'a>> {
        self.in_place(a.view(), Routines::getrf_getri, check)
    }

    /// gelsy, with NumPy's default tolerance.
    pub(crate) fn any_rank(
        self,
        a: &Array2<f64>,
        b: &'a Array1<f64>,
        check: impl Fn(ArrayView1<f64>, usize) -> Result + 'a,
    ) -> Result<Vec<Contestant<'a>>> {
        let ((m, n), input) = (a.dim(), inputs::by_columns(a));
        let call = move |lapack: &Routines<f64>| {
            let mut x = b.to_vec();
            lapack.gelsy(&mut input.clone(), &mut x, m as f64 * f64::EPSILON).map(|rank| (x, rank))
        };
        Ok(vec![self.contestant(n, call, move |(x, rank)| check(aview1(&x[..n]), *rank))?])
    }

    /// getrf + getri, and gesv on the identity: the faster counts.
    pub(crate) fn inverse<T: Float>(
        self,
        a: &'a Array2<T>,
        check: impl Fn(ArrayView2<T>) -> Result + Copy + 'a,
    ) -> Result<Vec<Contestant<'a>>> {
        let (n, input) = (a.nrows(), inputs::by_columns(a));
        let gesv = move |lapack: &Routines<T>| {
            let mut x = vec![T::zero(); n * n];
            x.iter_mut().step_by(n + 1).for_each(|entry| *entry = T::one());
            lapack.gesv(&mut input.clone(), &mut x).map(|()| x)
        };
        Ok(vec![self.getri(a, check)?, self.contestant(n, gesv, move |x| check(view(n, x)))?])
    }

    pub(crate) fn solve(
        self,
        a: &'a Array2<f64>,
        b: &'a Array1<f64>,
    ) -> Result<Vec<Contestant<'a>>> {
        let input = inputs::by_columns(a);
        let gesv = move |lapack: &Routines<f64>| {
            let mut x = b.to_vec();
            lapack.gesv(&mut input.clone(), &mut x).map(|()| x)
        };
        Ok(vec![self.contestant(a.nrows(), gesv, |x| probe::solution(a, &aview1(x), b))?])
    }

    /// dsgesv. It leaves its matrix alone unless it falls back to double precision, so that is not copied.
    pub(crate) fn mixed_solve(
        self,
        a: &'a Array2<f64>,
        b: &'a Array1<f64>,
    ) -> Result<Contestant<'a>> {
        let (input, column) = (Mutex::new(inputs::by_columns(a)), b.to_vec());
        let dsgesv = move |lapack: &Routines<f64>| {
            lapack.dsgesv(&mut input.lock().unwrap_or_else(PoisonError::into_inner), &column)
        };
        self.contestant(a.nrows(), dsgesv, |x| probe::solution(a, &aview1(x), b))
    }

    pub(crate) fn sln_det(
        self,
        a: &Array2<f64>,
        expected: (f64, f64),
    ) -> Result<Vec<Contestant<'a>>> {
        let (n, input) = (a.nrows(), inputs::by_columns(a));
        let call = move |lapack: &Routines<f64>| {
            let mut factors = input.clone();
            let pivots = lapack.getrf(&mut factors)?;
            let exchanges = pivots.into_iter().zip(1..).filter(|(pivot, row)| pivot != row).count();
            Ok(sln_det_of_lu(factors.into_iter().step_by(n + 1), exchanges))
        };
        Ok(vec![self.contestant(n, call, move |&found| probe::same_determinant(found, expected))?])
    }

    /// trtri on the upper triangle and on its transpose: the faster counts.
    pub(crate) fn triangular(self, upper: &'a Array2<f64>) -> Result<Vec<Contestant<'a>>> {
        let form = |(t, triangle): (ArrayView2<'a, f64>, _)| {
            self.in_place(
                t,
                move |lapack, x| lapack.trtri(x, triangle),
                move |x| probe::inverse(&t, &x),
            )
        };
        [(upper.view(), Triangle::Upper), (upper.t(), Triangle::Lower)]
            .into_iter()
            .map(form)
            .collect()
    }

    /// potrf and potri on either triangle: the faster counts. Filling in the other one is not timed.
    pub(crate) fn positive_definite<T: Float>(
        self,
        a: &'a Array2<T>,
        check: impl Fn(ArrayView2<T>) -> Result + Copy + 'a,
    ) -> Result<Vec<Contestant<'a>>> {
        let form = |triangle| {
            let check = move |x: ArrayView2<T>| match triangle {
                Triangle::Upper => check(inputs::mirror_upper(&x).view()),
                Triangle::Lower => check(inputs::mirror_upper(&x.t()).t()),
            };
            self.in_place(a.view(), move |lapack, x| lapack.potrf_potri(x, triangle), check)
        };
        [Triangle::Upper, Triangle::Lower].into_iter().map(form).collect()
    }

    pub(crate) fn product(
        self,
        a: &'a Array2<f64>,
        b: &'a Array2<f64>,
    ) -> Result<Vec<Contestant<'a>>> {
        let (n, left, right) = (a.nrows(), inputs::by_columns(a), inputs::by_columns(b));
        let gemm = move |blas: &Routines<f64>| {
            let mut c = vec![0.0; n * n];
            blas.gemm(&left, &right, &mut c);
            Ok(c)
        };
        Ok(vec![self.contestant(n, gemm, move |c| probe::product(a, b, &view(n, c)))?])
    }

    /// trmm, which takes no notice of any zeros in `b`.
    pub(crate) fn triangle_times(
        self,
        upper: &'a Array2<f64>,
        b: &'a Array2<f64>,
    ) -> Result<Vec<Contestant<'a>>> {
        let t = inputs::by_columns(upper);
        let trmm = move |blas: &Routines<f64>, b: &mut [f64]| {
            blas.trmm(&t, b);
            Ok(())
        };
        Ok(vec![self.in_place(b.view(), trmm, |c| probe::product(upper, b, &c))?])
    }

    /// getrf, and trtri on a copy of each factor.
    pub(crate) fn skul(self, a: &'a Array2<f64>) -> Result<Vec<Contestant<'a>>> {
        let (n, input) = (a.nrows(), inputs::by_columns(a));
        let call = move |lapack: &Routines<f64>| {
            let mut factors = input.clone();
            lapack.getrf(&mut factors)?;
            let (mut s, mut k) = (factors.clone(), factors.clone());
            k.iter_mut().step_by(n + 1).for_each(|entry| *entry = 1.0);
            lapack.trtri(&mut s, Triangle::Upper)?;
            lapack.trtri(&mut k, Triangle::Lower).map(|()| [factors, s, k])
        };
        Ok(vec![self.contestant(n, call, move |[factors, s, k]| {
            let mut l = view(n, factors).tril(-1);
            l.diag_mut().fill(1.0);
            probe::inverse(&view(n, factors).triu(0), &view(n, s).triu(0))?;
            probe::inverse_on_either_side(&l, &view(n, k).tril(0))
        })?])
    }

    pub(crate) fn sqr(self, a: &'a Array2<f64>) -> Result<Vec<Contestant<'a>>> {
        let (n, input) = (a.nrows(), inputs::by_columns(a));
        let call = move |lapack: &Routines<f64>| {
            let (mut q, mut r, mut s) = (input.clone(), vec![0.0; n * n], vec![0.0; n * n]);
            lapack.geqrf_orgqr_trtri(&mut q, &mut r, &mut s).map(|()| [q, r, s])
        };
        Ok(vec![self.contestant(n, call, move |[q, r, s]| {
            probe::qr(a, &view(n, q), &view(n, r))?;
            probe::inverse(&view(n, r), &view(n, s))
        })?])
    }

    /// A loop over the members, each read as its transpose so that none is rearranged.
    pub(crate) fn batch(self, stack: &'a Array3<f64>) -> Result<Vec<Contestant<'a>>> {
        let n = stack.dim().1;
        let input = stack.as_slice().expect("the stack has the default layout");
        let call = move |lapack: &Routines<f64>| {
            let mut inverses = input.to_vec();
            lapack.getrf_getri(&mut inverses).map(|()| inverses)
        };
        Ok(vec![self.contestant(n, call, move |inverses| {
            let mut members = stack.outer_iter().zip(inverses.chunks_exact(n * n));
            members.try_for_each(|(a, x)| probe::inverse(&a.t(), &view(n, x)))
        })?])
    }
}
