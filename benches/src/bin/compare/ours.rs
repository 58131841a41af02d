//! Our public functions as contestants. They allocate their results, as they do for any caller.

use benches::race::Contestant;
use benches::{Error, Result, probe};
use matcore::{Float, Side, Triangle};
use ndarray::{Array1, Array2, Array3, ArrayRef2, ArrayView1, Axis, Ix1};
use rayon::ThreadPool;
use splitinv::{Options, Precision};

/// The name of our contestant in a race against peers.
pub(crate) const OURS: &str = "ours";

/// Our crates under a name, in a thread pool.
#[derive(Clone, Copy)]
pub(crate) struct Ours<'n, 'a>(pub(crate) &'n str, pub(crate) &'a ThreadPool);

/// Checks that `a`·P = `l`·`u`.
fn check_lu(a: &Array2<f64>, columns: &[usize], l: &ArrayRef2<f64>, u: &ArrayRef2<f64>) -> Result {
    probe::product(l, u, &a.select(Axis(1), columns))
}

impl<'a> Ours<'_, 'a> {
    /// Any function that inverts `a`.
    pub(crate) fn inverting<T: Float>(
        self,
        a: &'a Array2<T>,
        invert: impl Fn(&Array2<T>) -> std::result::Result<Array2<T>, matcore::Error> + Sync + 'a,
    ) -> Contestant<'a> {
        Contestant::in_pool(self.0, self.1, move || invert(a), |x| probe::inverse(a, x))
    }

    pub(crate) fn inverse<T: Float>(self, a: &'a Array2<T>) -> Contestant<'a> {
        self.inverting(a, |a| splitinv::inv(a))
    }

    pub(crate) fn solve(self, a: &'a Array2<f64>, b: &'a Array1<f64>) -> Contestant<'a> {
        self.solve_in(Precision::Auto, a, b)
    }

    pub(crate) fn solve_in(
        self,
        precision: Precision,
        a: &'a Array2<f64>,
        b: &'a Array1<f64>,
    ) -> Contestant<'a> {
        let solve = move || Options::new().precision(precision).solve(a, b);
        Contestant::in_pool(self.0, self.1, solve, |x| probe::solution(a, x, b))
    }

    pub(crate) fn any_rank(
        self,
        a: &'a Array2<f64>,
        b: &'a Array1<f64>,
        check: impl Fn(ArrayView1<f64>, usize) -> Result + 'a,
    ) -> Contestant<'a> {
        let check = move |found: &splitinv::Ranked<f64, Ix1>| check(found.x.view(), found.rank);
        Contestant::in_pool(self.0, self.1, || splitinv::lstsq_any_rank(a, b), check)
    }

    pub(crate) fn sln_det(self, a: &'a Array2<f64>, expected: (f64, f64)) -> Contestant<'a> {
        let check = move |&found: &_| probe::same_determinant(found, expected);
        Contestant::in_pool(self.0, self.1, || splitinv::sln_det(a), check)
    }

    pub(crate) fn triangular(self, upper: &'a Array2<f64>) -> Contestant<'a> {
        self.inverting(upper, |t| triinv::inv(t, Triangle::Upper))
    }

    pub(crate) fn product(self, a: &'a Array2<f64>, b: &'a Array2<f64>) -> Contestant<'a> {
        Contestant::in_pool(self.0, self.1, || strassen::pff(a, b), |c| probe::product(a, b, c))
    }

    pub(crate) fn ptf(self, upper: &'a Array2<f64>, b: &'a Array2<f64>) -> Contestant<'a> {
        let call = || strassen::ptf(upper, b, Triangle::Upper, Side::Left);
        Contestant::in_pool(self.0, self.1, call, |c| probe::product(upper, b, c))
    }

    pub(crate) fn pul(self, u: &'a Array2<f64>, l: &'a Array2<f64>) -> Contestant<'a> {
        Contestant::in_pool(self.0, self.1, || strassen::pul(u, l), |c| probe::product(u, l, c))
    }

    pub(crate) fn batch(self, stack: &'a Array3<f64>) -> Contestant<'a> {
        let check = |batch: &splitinv::Batch<f64>| {
            stack.outer_iter().enumerate().try_for_each(|(i, a)| {
                let member = batch.get(i).ok_or_else(|| Error::Wrong(format!("no member {i}")))?;
                probe::inverse(&a, &member.map_err(Clone::clone)?)
            })
        };
        Contestant::in_pool(self.0, self.1, || splitinv::inv_batch(stack), check)
    }

    pub(crate) fn lu(self, a: &'a Array2<f64>) -> Contestant<'a> {
        let check = |f: &factor::Lu<f64>| check_lu(a, f.permutation().as_slice(), &f.l(), &f.u());
        Contestant::in_pool(self.0, self.1, || factor::lu(a), check)
    }

    pub(crate) fn skul(self, a: &'a Array2<f64>) -> Contestant<'a> {
        let check = |f: &factor::Skul<f64>| {
            check_lu(a, f.permutation().as_slice(), &f.l(), &f.u())?;
            probe::inverse(&f.u(), &f.s())?;
            probe::inverse(&f.l(), &f.k())
        };
        Contestant::in_pool(self.0, self.1, || factor::skul(a), check)
    }

    /// Forming Q is timed.
    pub(crate) fn qr(self, a: &'a Array2<f64>) -> Contestant<'a> {
        let call = || factor::qr(a).map(|f| (f.q(), f));
        Contestant::in_pool(self.0, self.1, call, |(q, f)| probe::qr(a, q, &f.r()))
    }

    /// Forming Q is timed.
    pub(crate) fn sqr(self, a: &'a Array2<f64>) -> Contestant<'a> {
        let call = || factor::sqr(a).map(|f| (f.q(), f));
        Contestant::in_pool(self.0, self.1, call, |(q, f)| {
            probe::qr(a, q, &f.r()).and_then(|()| probe::inverse(&f.r(), &f.s()))
        })
    }
}
