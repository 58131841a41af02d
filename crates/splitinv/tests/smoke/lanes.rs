//! The kernel for stacks on every instruction set that the CPU has, against plain loops.

use matcore::{Complex, Float, Real};
use pulp::Arch;
use splitinv::Structure;
use splitinv::lanes::{Goal, MAX_ORDER, Stack};

const COUNT: usize = 37;

fn instruction_sets() -> Vec<Arch> {
    #[cfg(target_arch = "x86_64")]
    let narrower = pulp::x86::V3::try_new().map(Arch::V3);
    #[cfg(not(target_arch = "x86_64"))]
    let narrower = None;
    [Arch::Scalar, Arch::new()].into_iter().chain(narrower).collect()
}

fn agrees<T: Float>(arch: Arch, n: usize) {
    let mut rng = fastrand::Rng::with_seed(n as u64);
    let number = |re, im| T::from_parts(Real::from_f64(re), Real::from_f64(im));
    let mut random =
        |len| -> Vec<T> { (0..len).map(|_| number(rng.f64() - 0.5, rng.f64() - 0.5)).collect() };
    let (mut a, b) = (random(COUNT * n * n), random(COUNT * n * 2));
    for (index, a) in a.chunks_mut(n * n).enumerate() {
        (0..n).for_each(|i| a[i * n + (i + index) % n] = number(8.0 + i as f64, 1.0));
        match index % 7 {
            2 => a[..n].fill(T::zero()),
            5 => a[index % (n * n)] = number(f64::NAN, 0.0),
            _ => {}
        }
    }
    let is_bad = |index: &usize| [2, 5].contains(&(index % 7));
    let run = |goal, b: &[T], len: usize| {
        let mut x = vec![T::zero(); COUNT * len];
        let (structure, inverses) = (Structure::Auto, &mut []);
        let stack = Stack { goal, structure, order: n, a: &a, b, x: &mut x, inverses };
        assert_eq!(stack.run_on(arch), Vec::from_iter((0..COUNT).filter(is_bad)), "{arch:?}, {n}");
        x
    };
    let (x, y) = (run(Goal::Inverse, &[], n * n), run(Goal::Solution, &b, n * 2));
    let dets = run(Goal::Determinant, &[], 1);
    for index in (0..COUNT).filter(|index| !is_bad(index)) {
        let mut a = a[index * n * n..][..n * n].to_vec();
        let is_product = |right: &[T], cols: usize, expected: &dyn Fn(usize, usize) -> T| {
            (0..n * cols).map(|place| (place / cols, place % cols)).all(|(i, j)| {
                let term = |k| a[i * n + k] * right[(index * n + k) * cols + j];
                let error = (0..n).fold(expected(i, j), |rest, k| rest - term(k));
                error.modulus() < 30.0 * T::ROUNDOFF
            })
        };
        assert!(is_product(&x, n, &|i, j| number(f64::from(i == j), 0.0)), "{arch:?}, {n}");
        assert!(is_product(&y, 2, &|i, j| b[(index * n + i) * 2 + j]), "{arch:?}, {n}");
        // With its large entries moved to the diagonal, the matrix needs no pivoting.
        a.chunks_mut(n).for_each(|row| row.rotate_left(index % n));
        let mut det = if (index % n * (n - 1)).is_multiple_of(2) { T::one() } else { -T::one() };
        for k in 0..n {
            det = det * a[k * n + k];
            for i in k + 1..n {
                let multiplier = a[i * n + k] * a[k * n + k].reciprocal().unwrap();
                (k..n).for_each(|j| a[i * n + j] = a[i * n + j] - multiplier * a[k * n + j]);
            }
        }
        assert!(
            (dets[index] - det).modulus() < 50.0 * T::ROUNDOFF * det.modulus(),
            "{arch:?}, {n}"
        );
    }
}

/// Upper, lower and positive definite members in turn, whose diagonals are not what pivoting would take.
fn keeps_structure<T: Float>(arch: Arch, n: usize) {
    let mut rng = fastrand::Rng::with_seed(n as u64);
    let number = |re, im| T::from_parts(Real::from_f64(re), Real::from_f64(im));
    let places = || (0..COUNT * n * n).map(|at| (at / (n * n), at / n % n, at % n));
    let at = |index: usize, i: usize, j: usize| (index * n + i) * n + j;
    let mut a = vec![T::zero(); COUNT * n * n];
    for (index, i, j) in places().filter(|(_, i, j)| i <= j) {
        let size = |i: usize| if i == 0 { 1.0 } else { 16.0 };
        let entry =
            if i == j { number(1.0, 0.0) } else { number(rng.f64() / 8.0, rng.f64() / 16.0) };
        let entry = entry * number(size(i) * size(j), 0.0);
        if index % 3 != 0 {
            a[at(index, j, i)] = entry.conjugate();
        }
        if index % 3 != 1 {
            a[at(index, i, j)] = entry;
        }
    }
    let (mut x, structure) = (a.clone(), Structure::Auto);
    let stack = Stack {
        goal: Goal::Inverse,
        structure,
        order: n,
        a: &a,
        b: &[],
        x: &mut x,
        inverses: &mut [],
    };
    assert!(stack.run_on(arch).is_empty(), "{arch:?}, {n}");
    for (index, i, j) in places() {
        let (entry, mirrored) = (x[at(index, i, j)], x[at(index, j, i)].conjugate());
        assert!(entry.is_zero() || !a[at(index, i, j)].is_zero(), "{arch:?}, {n}");
        assert!(index % 3 != 2 || entry == mirrored, "{arch:?}, {n}");
    }
}

#[test]
fn every_instruction_set_passes_the_good_members_and_no_others() {
    for arch in instruction_sets() {
        for n in 1..=MAX_ORDER {
            for check in
                [agrees::<f32>, agrees::<f64>, agrees::<Complex<f32>>, agrees::<Complex<f64>>]
            {
                check(arch, n);
            }
            for check in [
                keeps_structure::<f32>,
                keeps_structure::<f64>,
                keeps_structure::<Complex<f32>>,
                keeps_structure::<Complex<f64>>,
            ] {
                check(arch, n);
            }
        }
    }
}
