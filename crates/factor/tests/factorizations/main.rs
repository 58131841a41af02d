//! The factorizations against their defining identities and the paper's examples.

mod cholesky;
mod errors;
mod ldl;
mod modified;
mod paper;
mod preconditioner;
mod singular;
mod skul;
mod solves;
mod sqr;

use factor::ndarray::{Array2, ArrayRef2, ArrayView2, s};
use factor::triinv::{self, Method};
use factor::{Float, Form, Options};

use testkit::Random;

/// Settings that make the inverse factors by the default method, by CRIT, by COMBRIT, or as printed.
fn any_inversion(r: &mut Random) -> Options {
    let method = r.pick(&[Method::Recursive, Method::Crit, Method::BlockCrit, Method::Combrit]);
    let inversion = triinv::Options::new().method(method).beta(r.pick(&[2, 3, 4]));
    let form = r.pick(&[Form::Stable, Form::Stable, Form::Printed]);
    Options::new().form(form).inversion(inversion.base(r.pick(&[1, 8])))
}

/// Mostly small, and now and then past a block of reflectors and large enough for threads.
fn order(r: &mut Random) -> usize {
    let most = r.pick(&[4, 30, 30, 70, 70, 200]);
    r.order(most)
}

/// Three places to stop, in order, and then `n`.
fn stops(r: &mut Random, n: usize) -> [usize; 4] {
    let mut stops = [r.0.usize(..=n), r.0.usize(..=n), r.pick(&[0, n / 2]), n];
    stops.sort_unstable();
    stops
}

fn leading<T>(a: &ArrayRef2<T>, k: usize) -> ArrayView2<'_, T> {
    a.slice(s![..k, ..k])
}

fn adjoint<T: Float>(a: &ArrayRef2<T>) -> Array2<T> {
    a.t().mapv(T::conjugate)
}

/// Requires an upper triangular R with a real, positive diagonal, and S = R⁻¹.
#[track_caller]
fn assert_r_and_s<T: Float + testkit::Sample>(r: &Array2<T>, s: &Array2<T>) {
    for factor in [r, s] {
        testkit::assert_triangular(factor, triinv::Triangle::Upper, triinv::Diagonal::NonUnit);
    }
    assert!(r.diag().iter().all(|&x| x == x.conjugate() && x.real().into() > 0.0));
    testkit::assert_inverse(s, r);
}
