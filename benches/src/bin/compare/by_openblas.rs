//! OpenBLAS as a contestant. Its buffers are ready and in its own layout; copying the input is timed.

use benches::openblas::{OpenBlas, Routines};
use benches::race::{Contestant, repeat};
use benches::{Result, inputs, probe};
use matcore::{Float, Triangle};
use ndarray::{Array2, Array3, ArrayView2, ShapeBuilder};

use crate::setup::Peer;

/// OpenBLAS on a number of threads.
#[derive(Clone, Copy)]
pub(crate) struct ByOpenBlas<'a>(pub(crate) &'a OpenBlas, pub(crate) usize);

fn view<T>(n: usize, columns: &[T]) -> ArrayView2<'_, T> {
    ArrayView2::from_shape((n, n).f(), columns).expect("the buffer has n² entries")
}

impl<'a> ByOpenBlas<'a> {
    fn contestant<T: Float, B: 'a>(
        self,
        n: usize,
        mut buffers: B,
        call: impl Fn(&mut Routines<T>, &mut B) -> Result + 'a,
        check: impl Fn(&B) -> Result + 'a,
    ) -> Result<Contestant<'a>> {
        let Self(openblas, threads) = self;
        let mut routines = openblas.routines(n)?;
        Ok(Contestant::new(Peer::Openblas.name(), threads, move |calls| {
            openblas.set_threads(threads);
            let (time, ()) = repeat(calls, || call(&mut routines, &mut buffers))?;
            check(&buffers).map(|()| time)
        }))
    }

    /// A routine that overwrites a fresh copy of `a`.
    fn in_place<T: Float>(
        self,
        a: ArrayView2<T>,
        call: impl Fn(&mut Routines<T>, &mut [T]) -> Result + 'a,
        check: impl Fn(ArrayView2<T>) -> Result + 'a,
    ) -> Result<Contestant<'a>> {
        let (n, input) = (a.nrows(), inputs::by_columns(&a));
        self.contestant(
            n,
            input.clone(),
            move |routines, x| {
                x.copy_from_slice(&input);
                call(routines, x)
            },
            move |x| check(view(n, x)),
        )
    }

    pub(crate) fn inverse<T: Float>(self, a: &'a Array2<T>) -> Result<Vec<Contestant<'a>>> {
        Ok(vec![self.in_place(a.view(), Routines::getrf_getri, |x| probe::inverse(a, &x))?])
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
    pub(crate) fn positive_definite(self, a: &'a Array2<f64>) -> Result<Vec<Contestant<'a>>> {
        let form = |triangle| {
            let check = move |x: ArrayView2<f64>| {
                let upper = if triangle == Triangle::Upper { x } else { x.reversed_axes() };
                probe::inverse(a, &inputs::mirror_upper(&upper))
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
        let output = left.clone();
        let gemm = move |blas: &mut Routines<f64>, c: &mut Vec<f64>| {
            blas.gemm(&left, &right, c);
            Ok(())
        };
        Ok(vec![self.contestant(n, output, gemm, move |c| probe::product(a, b, &view(n, c)))?])
    }

    pub(crate) fn sqr(self, a: &'a Array2<f64>) -> Result<Vec<Contestant<'a>>> {
        let (n, input) = (a.nrows(), inputs::by_columns(a));
        let triangle = inputs::by_columns(&inputs::upper(n));
        Ok(vec![self.contestant(
            n,
            [input.clone(), triangle.clone(), triangle],
            move |lapack, [q, r, s]| {
                q.copy_from_slice(&input);
                lapack.geqrf_orgqr_trtri(q, r, s)
            },
            move |[q, r, s]| {
                probe::qr(a, &view(n, q), &view(n, r))?;
                probe::inverse(&view(n, r), &view(n, s))
            },
        )?])
    }

    /// A loop over the members, each read as its transpose so that none is rearranged.
    pub(crate) fn batch(self, stack: &'a Array3<f64>) -> Result<Vec<Contestant<'a>>> {
        let n = stack.dim().1;
        let input = stack.as_slice().expect("the stack has the default layout");
        Ok(vec![self.contestant(
            n,
            input.to_vec(),
            move |lapack, inverses| {
                inverses.chunks_exact_mut(n * n).zip(input.chunks_exact(n * n)).try_for_each(
                    |(x, a)| {
                        x.copy_from_slice(a);
                        lapack.getrf_getri(x)
                    },
                )
            },
            move |inverses| {
                let mut members = stack.outer_iter().zip(inverses.chunks_exact(n * n));
                members.try_for_each(|(a, x)| probe::inverse(&a.t(), &view(n, x)))
            },
        )?])
    }
}
