//! The races in exact and verified arithmetic. Every result must equal one that has been checked.

use benches::flint::{Task, sample};
use benches::race::{Contestant, Times};
use benches::{Error, Result, probe};
use exactinv::{BigInt, BigRational, Modulus};
use matcore::Fp;
use ndarray::Array2;
use testkit::inputs;

use crate::ours::OURS;
use crate::setup::{Peer, Setup};
use crate::versus::Field;

pub(crate) const PRIME_16: u64 = 65_521;
pub(crate) const PRIME_31: u64 = (1 << 31) - 1;
pub(crate) const PRIME_61: u64 = (1 << 61) - 1;

/// The contestants of [`run_time_modulus`].
pub(crate) const MODULI: [&str; 2] = ["Modulus", "Fp"];

fn equals<R: PartialEq>(expected: &R) -> impl Fn(&R) -> Result + Copy {
    move |x| (x == expected).then_some(()).ok_or_else(|| Error::Wrong("the results differ".into()))
}

fn against_flint<R: PartialEq + Send>(
    field: Field,
    (task, a): (Task, &Array2<i64>),
    ours: impl Fn() -> std::result::Result<R, matcore::Error> + Copy + Sync,
    (expected, text): (&R, String),
) -> Result<Times> {
    let (setup, text) = (field.setup, &text);
    let ours = |&threads| Contestant::in_pool(OURS, setup.pool(threads), ours, equals(expected));
    let flint = setup.flint.iter().map(|flint| {
        Contestant::new(Peer::Flint.name(), 1, move |turn| {
            flint.borrow_mut().run(task, a, text, turn)
        })
    });
    field.run(field.threads.iter().map(ours).chain(flint).collect())
}

/// A matrix and its inverse.
fn residues<const P: u64>(n: usize) -> Result<[Array2<Fp<P>>; 2]> {
    let a = inputs::residues::<P>(n);
    let x = splitinv::inv(&a)?;
    probe::modular_inverse(&a, &x).map(|()| [a, x])
}

pub(crate) fn modular<const P: u64>(field: Field, n: usize) -> Result<Times> {
    let [a, x] = &residues::<P>(n)?;
    let task = (Task::ModularInverse(P), &a.mapv(|x| x.value() as i64));
    against_flint(field, task, || splitinv::inv(a), (x, sample(x)))
}

pub(crate) fn run_time_modulus<const P: u64>(
    setup: &Setup,
    n: usize,
    threads: usize,
) -> Result<Times> {
    let ([a, x], pool) = (&residues::<P>(n)?, setup.pool(threads));
    let [integers, expected] = &[a, x].map(|a| a.mapv(Fp::value));
    setup.race(vec![
        Contestant::in_pool(MODULI[0], pool, || Modulus::new(P)?.inv(integers), equals(expected)),
        Contestant::in_pool(MODULI[1], pool, || splitinv::inv(a), equals(x)),
    ])
}

pub(crate) fn inverse(field: Field, n: usize) -> Result<Times> {
    let a = &inputs::integers(n);
    let x = exactinv::inv(a)?;
    let v = Vec::from_iter(inputs::integers(n).row(0).iter().map(|&x| BigInt::from(x).pow(9)));
    let times = |m: &Array2<BigInt>, v: &[BigInt]| -> Vec<BigInt> {
        m.outer_iter().map(|row| row.iter().zip(v).map(|(x, y)| x * y).sum()).collect()
    };
    let back = times(&a.mapv(BigInt::from), &times(&x.numerators, &v));
    equals(&back)(&v.iter().map(|v| v * &x.denominator).collect())?;
    // Fractions that are equal but not reduced alike must differ.
    let (x, raw) = (x.into_fractions(), BigRational::into_raw);
    let ours = || exactinv::inv(a).map(|x| Vec::from_iter(x.into_fractions().into_iter().map(raw)));
    let text = sample(&x);
    against_flint(field, (Task::Inverse, a), ours, (&x.into_iter().map(raw).collect(), text))
}

pub(crate) fn determinant(field: Field, n: usize) -> Result<Times> {
    let a = &inputs::integers(n);
    let det = &exactinv::det(a)?;
    against_flint(field, (Task::Determinant, a), || exactinv::det(a), (det, det.to_string()))
}

pub(crate) fn solution(field: Field, n: usize) -> Result<Times> {
    let a = &inputs::integers(n);
    let b = &a.row(0);
    let ours = || exactinv::solve(a, b).map(|x| x.into_fractions().mapv(BigRational::into_raw));
    let x = exactinv::solve(a, b)?.into_fractions();
    let text = format!("{} {}", x[0], x[n - 1]);
    against_flint(field, (Task::Solution, a), ours, (&x.mapv(BigRational::into_raw), text))
}

/// The verified inverse, against Arb's, which is part of FLINT.
pub(crate) fn verified(field: Field, n: usize) -> Result<Times> {
    let a = &inputs::general::<f64>(n);
    let (found, bits) = (&verinv::inv(a)?, &a.mapv(|x| x.to_bits() as i64));
    probe::inverse(a, &found.x)?;
    against_flint(
        field,
        (Task::BallInverse, bits),
        || verinv::inv(a),
        (found, format!("{:.6}", found.x[[0, 0]])),
    )
}
