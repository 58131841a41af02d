//! faer as a contestant, through its low-level functions, which are its fastest: they work in
//! buffers that are ready and in its own padded layout. Copying the input is timed.

use benches::race::{Contestant, repeat};
use benches::{Error, Result, inputs, probe};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::lu::partial_pivoting as lu;
use faer::linalg::{matmul, triangular_inverse};
use faer::traits::ComplexField;
use faer::{Accum, Mat, Par};
use matcore::Float;
use ndarray::{Array2, ArrayRef2, ShapeBuilder};
use rayon::ThreadPool;

use crate::setup::Peer;

/// faer in a thread pool.
#[derive(Clone, Copy)]
pub(crate) struct ByFaer<'a>(pub(crate) &'a ThreadPool);

fn to_faer<T: Copy>(a: &ArrayRef2<T>) -> Mat<T> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[[i, j]])
}

impl<'a> ByFaer<'a> {
    fn par(self) -> Par {
        match self.0.current_num_threads() {
            1 => Par::Seq,
            threads => Par::rayon(threads),
        }
    }

    fn contestant<T: Float>(
        self,
        mut output: Mat<T>,
        mut call: impl FnMut(&mut Mat<T>) -> Result + Send + 'a,
        check: impl Fn(Array2<T>) -> Result + 'a,
    ) -> Contestant<'a> {
        Contestant::new(Peer::Faer.name(), self.0.current_num_threads(), move |calls| {
            let (time, ()) = self.0.install(|| repeat(calls, || call(&mut output)))?;
            check(Array2::from_shape_fn(output.shape().f(), |(i, j)| output[(i, j)])).map(|()| time)
        })
    }

    pub(crate) fn inverse<T: Float + ComplexField>(self, a: &'a Array2<T>) -> Vec<Contestant<'a>> {
        let (n, par, input) = (a.nrows(), self.par(), to_faer(a));
        let (output, mut factors) = (input.clone(), input.clone());
        let (mut forward, mut backward) = (vec![0usize; n], vec![0usize; n]);
        let mut scratch = MemBuffer::new(
            lu::factor::lu_in_place_scratch::<usize, T>(n, n, par, Default::default())
                .or(lu::inverse::inverse_scratch::<usize, T>(n, par)),
        );
        let call = move |x: &mut Mat<T>| {
            let stack = MemStack::new(&mut scratch);
            factors.copy_from(&input);
            let (_, rows) = lu::factor::lu_in_place(
                factors.as_mut(),
                &mut forward,
                &mut backward,
                par,
                stack,
                Default::default(),
            );
            lu::inverse::inverse(x.as_mut(), factors.as_ref(), factors.as_ref(), rows, par, stack);
            Ok(())
        };
        vec![self.contestant(output, call, |x| probe::inverse(a, &x))]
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
            let call = move |x: &mut Mat<f64>| {
                invert(x.as_mut(), input.as_ref(), par);
                Ok(())
            };
            self.contestant(to_faer(&t), call, move |x| probe::inverse(&t, &x))
        }))
    }

    /// faer computes the lower triangle. Filling in the other one is not timed.
    pub(crate) fn positive_definite(self, a: &'a Array2<f64>) -> Vec<Contestant<'a>> {
        let (n, par, input) = (a.nrows(), self.par(), to_faer(a));
        let (output, mut factor) = (input.clone(), input.clone());
        let mut scratch = MemBuffer::new(
            llt::factor::cholesky_in_place_scratch::<f64>(n, par, Default::default())
                .or(llt::inverse::inverse_scratch::<f64>(n, par)),
        );
        let call = move |x: &mut Mat<f64>| {
            let stack = MemStack::new(&mut scratch);
            factor.copy_from_triangular_lower(&input);
            let (regularization, params) = Default::default();
            llt::factor::cholesky_in_place(factor.as_mut(), regularization, par, stack, params)
                .map_err(|error| Error::Wrong(error.to_string()))?;
            llt::inverse::inverse(x.as_mut(), factor.as_ref(), par, stack);
            Ok(())
        };
        vec![self.contestant(output, call, |x| probe::inverse(a, &inputs::mirror_upper(&x.t())))]
    }

    pub(crate) fn product(self, a: &'a Array2<f64>, b: &'a Array2<f64>) -> Vec<Contestant<'a>> {
        let (par, left, right) = (self.par(), to_faer(a), to_faer(b));
        let call = move |c: &mut Mat<f64>| {
            matmul::matmul(c, Accum::Replace, &left, &right, 1.0, par);
            Ok(())
        };
        vec![self.contestant(to_faer(a), call, |c| probe::product(a, b, &c))]
    }
}
