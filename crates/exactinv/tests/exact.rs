//! Tests against a plain fraction-free elimination, closed forms and residuals.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use exactinv::{BigInt, BigRational, Error, Modulus, Numeral, Options};
use fastrand::Rng;
use ndarray::{Array2, Axis, array, concatenate, s};
use num_integer::{Integer, binomial};
use num_traits::{One, Signed, Zero};

/// det A, and for a nonsingular A its product with A⁻¹·B, by Bareiss's form of Gauss-Jordan elimination.
fn bareiss(a: &Array2<BigInt>, b: &Array2<BigInt>) -> (BigInt, Option<Array2<BigInt>>) {
    let (n, mut m, mut previous) = (a.nrows(), concatenate![Axis(1), *a, *b], BigInt::one());
    for k in 0..n {
        let Some(p) = (k..n).find(|&i| !m[[i, k]].is_zero()) else { return (BigInt::ZERO, None) };
        if p != k {
            (0..m.ncols()).for_each(|j| m.swap([p, j], [k, j]));
            m.row_mut(p).map_inplace(|x| *x = -&*x);
        }
        for i in (0..n).filter(|&i| i != k) {
            for j in k + 1..m.ncols() {
                m[[i, j]] = (&m[[k, k]] * &m[[i, j]] - &m[[i, k]] * &m[[k, j]]) / &previous;
            }
        }
        previous = m[[k, k]].clone();
    }
    (previous, Some(m.slice(s![.., n..]).to_owned()))
}

/// The reference results for a rational system: it clears the denominators, and calls [`bareiss`].
fn reference(
    a: &Array2<BigRational>,
    b: &Array2<BigRational>,
) -> (BigRational, Option<Array2<BigRational>>) {
    let common = a.iter().chain(b).fold(BigInt::one(), |common, x| common.lcm(x.denom()));
    let [a, b] = [a, b].map(|m| m.map(|x| (x * &common).to_integer()));
    let (det, x) = bareiss(&a, &b);
    let x = x.map(|x| x.mapv(|x| BigRational::new(x, det.clone())));
    (BigRational::new(det, common.pow(a.nrows() as u32)), x)
}

fn big(rng: &mut Rng, bits: usize) -> BigInt {
    BigInt::from_signed_bytes_le(&Vec::from_iter((0..bits.div_ceil(8)).map(|_| rng.u8(..))))
}

fn fraction(p: i64, q: i64) -> BigRational {
    BigRational::new(p.into(), q.into())
}

/// Numerators and denominators as pairs, so that a fraction which is not in lowest terms compares unequal.
fn raw(x: Array2<BigRational>) -> Array2<(BigInt, BigInt)> {
    x.mapv(BigRational::into_raw)
}

fn require_like_reference(a: &Array2<BigRational>, b: &Array2<BigRational>) {
    for (found, b) in [(exactinv::inv(a), &Array2::eye(a.nrows())), (exactinv::solve(a, b), b)] {
        let (det, expected) = reference(a, b);
        assert_eq!(exactinv::det(a).unwrap().into_raw(), det.into_raw(), "{a}");
        let Some(expected) = expected else {
            assert!(matches!(found, Err(Error::Singular { .. })), "{a}");
            continue;
        };
        let found = found.unwrap();
        let least = expected.iter().fold(BigInt::one(), |least, x| least.lcm(x.denom()));
        assert_eq!(found.denominator, least, "{a}");
        assert_eq!(raw(found.into_fractions()), raw(expected), "{a}");
    }
}

#[test]
fn seeded_fractions_agree_with_a_fraction_free_elimination() {
    let mut rng = Rng::with_seed(1);
    for case in 0..400 {
        let (n, width) = (rng.usize(..8), rng.usize(..4));
        let bits = [8, 8, 40, 136][rng.usize(..4)];
        let lines = Vec::from_iter((0..8).map(|_| rng.i64(1..1000)));
        let mut entry = |(i, j): (usize, usize)| match case % 5 {
            0 => fraction(rng.i64(-1..=1), 1),
            1 => big(&mut rng, bits).into(),
            2 => BigRational::new(big(&mut rng, bits), lines[i].into()),
            3 => BigRational::new(big(&mut rng, bits), lines[j].into()),
            _ => fraction(rng.i64(-3..=3), rng.i64(1..30)),
        };
        let a = Array2::from_shape_fn((n, n), &mut entry);
        require_like_reference(&a, &Array2::from_shape_fn((n, width), &mut entry));
    }
}

#[test]
fn a_larger_matrix_and_very_long_entries_agree_too() {
    let mut rng = Rng::with_seed(2);
    for (n, bits) in [(40, 8), (3, 20_000)] {
        let mut entry = || BigRational::from(big(&mut rng, bits));
        let a = Array2::from_shape_simple_fn((n, n), &mut entry);
        require_like_reference(&a, &Array2::from_shape_simple_fn((n, 1), &mut entry));
    }
}

/// Checks `solve` and `det` on an integer system.
fn require_like_bareiss(a: &Array2<BigInt>, b: &Array2<BigInt>) {
    let (det, scaled) = bareiss(a, b);
    assert_eq!(exactinv::det(a).unwrap(), det.clone().into());
    let expected = scaled.map(|x| raw(x.mapv(|x| BigRational::new(x, det.clone()))));
    assert_eq!(exactinv::solve(a, b).map(|x| raw(x.into_fractions())).ok(), expected);
}

#[test]
fn systems_that_are_lifted_agree_with_a_fraction_free_elimination() {
    let mut rng = Rng::with_seed(5);
    for (n, bits, rhs_bits, width) in [
        (24, 8, 8, 1),
        (44, 8, 8, 6),
        (40, 24, 8, 2),
        (32, 64, 64, 1),
        (36, 136, 8, 1),
        (30, 8, 4000, 2),
    ] {
        let a = Array2::from_shape_simple_fn((n, n), || big(&mut rng, bits));
        let b = Array2::from_shape_simple_fn((n, width), || big(&mut rng, rhs_bits));
        require_like_bareiss(&a, &b);
        // These solutions are far shorter than their bound.
        require_like_bareiss(&a, &a.slice(s![.., ..width]).mapv(|x| -x));
        require_like_bareiss(&a, &Array2::zeros((n, width)));
        // Each entry of this one has a denominator of its own.
        require_like_bareiss(&Array2::from_diag(&a.diag().mapv(|x| x * 2 + 1)), &b);
    }
}

#[test]
fn lifting_survives_primes_that_divide_the_determinant() {
    let (n, mut rng, first) =
        (40, Rng::with_seed(6), [9, 19, 21, 41].map(|gap| (1i64 << 21) - gap));
    for factors in [&first[..1], &first[..2], &first[1..], &[0]] {
        let mut a = Array2::from_shape_simple_fn((n, n), || big(&mut rng, 8));
        for (row, &factor) in factors.iter().enumerate() {
            a.row_mut(row + 3).map_inplace(|x| *x *= factor);
        }
        require_like_bareiss(&a, &Array2::from_shape_simple_fn((n, 1), || big(&mut rng, 8)));
    }
}

#[test]
fn a_determinant_far_above_its_largest_invariant_factor_is_right() {
    // Sylvester's Hadamard matrix of order n has the determinant √(nⁿ), and its largest invariant factor is n.
    let sign = |(i, j): (usize, usize)| 1 - 2 * i64::from((i & j).count_ones() % 2);
    for (n, factor) in [(64, 1), (128, 99), (64, -(1 << 40) - 1)] {
        let a = Array2::from_shape_fn((n as usize, n as usize), sign) * factor;
        let expected = BigInt::from(n).pow(n / 2) * BigInt::from(factor).pow(n);
        assert_eq!(exactinv::det(&a).unwrap(), expected.into());
    }
}

#[test]
fn a_large_solution_has_no_residual_and_its_determinant_has_the_right_residue() {
    let (n, mut rng) = (420, Rng::with_seed(7));
    let [a, b] = [n, 1].map(|width| Array2::from_shape_simple_fn((n, width), || rng.i64(-99..=99)));
    let x = exactinv::solve(&a, &b).unwrap();
    for (row, &b) in a.outer_iter().zip(&b) {
        let product: BigInt = row.iter().zip(&x.numerators).map(|(&a, x)| a * x).sum();
        assert_eq!(product, b * &x.denominator);
    }
    let (det, prime) = (exactinv::det(&a).unwrap().to_integer(), (1 << 61) - 1);
    assert_eq!(det.mod_floor(&prime.into()), Modulus::new(prime).unwrap().det(&a).unwrap().into());
}

#[test]
fn the_bound_holds_where_it_is_reached() {
    // Sylvester's Hadamard matrices, with factors that move the determinant across the ends of words.
    let sign = |(i, j): (usize, usize)| 1 - 2 * i64::from((i & j).count_ones() % 2);
    for factor in (0..62).map(|bits| (1i64 << bits) + 1) {
        let a = Array2::from_shape_fn((4, 4), sign) * factor;
        assert_eq!(exactinv::det(&a).unwrap(), (BigInt::from(factor).pow(4) * 16u8).into());
        let x = exactinv::solve(&array![[1]], &array![-factor]).unwrap();
        assert_eq!(x.numerators, array![(-factor).into()]);
    }
}

#[test]
fn hilberts_matrix_of_order_30_has_its_closed_form() {
    let n = 30;
    let a = Array2::from_shape_fn((n, n), |(i, j)| fraction(1, (i + j + 1) as i64));
    let choose = |n: usize, k: usize| binomial(BigInt::from(n), BigInt::from(k));
    let expected = Array2::from_shape_fn((n, n), |(i, j)| {
        let size = choose(n + i, n - j - 1)
            * choose(n + j, n - i - 1)
            * choose(i + j, i).pow(2)
            * (i + j + 1);
        if (i + j) % 2 == 0 { size } else { -size }
    });
    let x = exactinv::inv(&a).unwrap();
    assert_eq!((x.numerators, x.denominator), (expected, BigInt::one()));
}

#[test]
fn primes_that_divide_the_determinant_are_skipped() {
    let is_prime = |&n: &u64| (2..=n.isqrt()).all(|d| n % d != 0);
    let first = Vec::from_iter((0..1 << 21).rev().filter(is_prime).take(40));
    for step in [1, 2, 7] {
        let det: BigInt = first.iter().step_by(step).map(|&p| BigInt::from(p)).product();
        let a = array![[det + 6, 2.into()], [3.into(), 1.into()]].mapv(BigRational::from);
        require_like_reference(&a, &array![[fraction(1, 3)], [fraction(5, 1)]]);
    }
    // Modulo the first prime the first row is zero already.
    let a = array![[first[0], 0, 0], [1, 1, 1], [2, 2, 2]];
    assert_eq!(exactinv::inv(&a), Err(Error::Singular { index: 2 }));
}

#[test]
fn a_float_is_the_binary_fraction_that_it_holds() {
    for x in [0.1, -3.0, 0.0, -0.0, 1e300, f64::MAX, 5e-324] {
        let expected = BigRational::from_float(x).unwrap().into_raw();
        assert_eq!(exactinv::det(&array![[x]]).unwrap().into_raw(), expected);
    }
    assert_eq!(exactinv::det(&array![[0.1f32]]), Ok(fraction(13_421_773, 1 << 27)));
    assert_eq!(Modulus::new(7).unwrap().det(&array![[-0.25]]), Ok(5));
}

#[test]
fn numerals_are_read_exactly() {
    let det = |text: &str| exactinv::det(&array![[Numeral::parse(text).unwrap()]]);
    for (text, p, q) in [
        ("0.1", 1, 10),
        ("-2/6", -1, 3),
        ("+.5E+1", 5, 1),
        ("-0.05", -1, 20),
        ("0e999999999999999999999", 0, 1),
    ] {
        assert_eq!(det(text), Ok(fraction(p, q)));
    }
    assert_eq!(det("25e-1000"), Ok(BigRational::new(25.into(), BigInt::from(10).pow(1000))));
    let long = -BigInt::from(7).pow(20_000);
    assert_eq!(det(&long.to_string()), Ok(long.into()));
    assert_eq!(["", "1/0", "1e", "x"].map(Numeral::parse), [const { None }; 4]);

    let residue = |m, text| Modulus::new(m).unwrap().det(&array![[Numeral::parse(text).unwrap()]]);
    assert_eq!(
        [residue(26, "3.0"), residue(5, "0.5"), residue(11, "1e-999999999")],
        [Ok(3), Ok(3), Ok(10)]
    );
    assert_eq!(residue(5, "25e-9999"), Err(Error::NoResidue { argument: "a", row: 0, col: 0 }));
}

#[test]
fn an_answer_above_the_limit_is_refused_with_its_size() {
    let mut rng = Rng::with_seed(3);
    let a = Array2::from_shape_simple_fn((50, 50), || rng.i64(-99..=99));
    let Err(Error::TooLarge { bytes, limit: 100_000 }) = Options::new().max_bytes(100_000).inv(&a)
    else {
        panic!("it was not refused")
    };
    let x = Options::new().max_bytes(bytes).inv(&a).unwrap();
    let taken: u64 = x.numerators.iter().map(|x| x.bits() / 8 + size_of::<BigInt>() as u64).sum();
    assert!(taken <= bytes && bytes < taken * 5 / 4, "{taken} of {bytes}");
    for text in ["1e999999999", "1e-999999999", "1e9000000000000000000"] {
        let refusal = exactinv::det(&array![[Numeral::parse(text).unwrap()]]);
        assert!(matches!(refusal, Err(Error::TooLarge { bytes: 400_000_000.., .. })));
    }
}

#[test]
fn bad_input_is_named() {
    let (modulus, good) = (Modulus::new(6).unwrap(), array![[1, 0], [0, 1]]);
    let wide = Array2::<i8>::zeros((2, 3));
    assert_eq!(exactinv::det(&wide), Err(Error::NotSquare { rows: 2, cols: 3 }));
    assert_eq!(
        modulus.solve(&good, &wide.t()),
        Err(Error::ShapeMismatch { left: (2, 2), right: (3, 2) })
    );
    let not_finite = Error::NotFinite { argument: "b", row: 1, col: 0 };
    assert_eq!(exactinv::solve(&good, &array![1.0, f64::NAN]), Err(not_finite.clone()));
    let broken = array![
        BigRational::new_raw(1.into(), (-5).into()),
        BigRational::new_raw(1.into(), 0.into())
    ];
    assert_eq!(modulus.solve(&good, &broken), Err(not_finite));
    assert_eq!(
        modulus.inv(&array![[1.0, 0.5], [0.0, 1.0]]),
        Err(Error::NoResidue { argument: "a", row: 0, col: 1 })
    );
    assert!(
        [0, 1, 1 << 63]
            .into_iter()
            .all(|m| matches!(Modulus::new(m), Err(Error::Unsupported { .. })))
    );
    let one = array![[1u8]];
    let vast = one.broadcast((1 << 30, 1 << 30)).unwrap();
    assert!(matches!(exactinv::det(&vast), Err(Error::OutOfMemory { .. })));
}

#[test]
fn progress_rises_to_one() {
    let shares = Arc::new(Mutex::new(Vec::new()));
    let seen = shares.clone();
    let options = Options::new().progress(move |share| seen.lock().unwrap().push(share));
    options.inv(&(Array2::<i64>::eye(30) * 1_000_000 + 1)).unwrap();
    let shares = shares.lock().unwrap();
    assert!(
        shares.is_sorted()
            && shares[0] < 0.1
            && shares[shares.len() - 2] > 0.9
            && shares.ends_with(&[1.0])
    );
}

#[test]
fn a_callback_may_use_rayon() {
    use rayon::prelude::*;
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let mut rng = Rng::with_seed(8);
        let a = Array2::from_shape_simple_fn((60, 60), || rng.i64(-99..=99));
        let is_running = AtomicBool::new(false);
        let options = Options::new().progress(move |_| {
            assert!(!is_running.swap(true, SeqCst), "two calls overlap");
            // While this thread waits for the others, it takes up tasks of the inverse.
            (0..16).into_par_iter().for_each(|_| std::thread::sleep(Duration::from_micros(100)));
            rayon::yield_now();
            is_running.store(false, SeqCst);
        });
        let expected = (exactinv::inv(&a), exactinv::det(&a));
        for threads in [4, 8, 16, 32].repeat(4) {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            assert_eq!(pool.install(|| (options.inv(&a), options.det(&a))), expected);
        }
        sender.send(()).unwrap();
    });
    // The time limit only turns a deadlock into a failure.
    receiver.recv_timeout(Duration::from_secs(300)).unwrap();
}

const MODULI: [u64; 16] = [
    2,
    4,
    6,
    26,
    256,
    360,
    65_521,
    1 << 22,
    (1 << 22) + 15,
    1_000_000_000,
    (1 << 32) + 15,
    3u64.pow(30),
    614_889_782_588_491_410,
    1 << 62,
    2_147_483_647 * 4_294_967_291,
    (1 << 63) - 25,
];

/// Whether A·X = B modulo m.
fn solves(a: &Array2<u64>, x: &Array2<u64>, b: &Array2<u64>, m: u64) -> bool {
    let term = |sum, (&a, &x): (&u64, &u64)| (sum + u128::from(a) * u128::from(x)) % u128::from(m);
    let entry = |(i, k)| a.row(i).iter().zip(x.column(k)).fold(0, term) as u64;
    x.iter().all(|&x| x < m) && Array2::from_shape_fn(b.dim(), entry) == b.mapv(|b| b % m)
}

#[test]
fn a_matrix_has_an_inverse_exactly_if_its_determinant_is_a_unit() {
    let mut rng = Rng::with_seed(4);
    for m in MODULI {
        let (modulus, mut inverses) = (Modulus::new(m).unwrap(), 0);
        for _ in 0..150 {
            let n = [0, 1, 2, 2, 3, 3, 5, 9, 19][rng.usize(..9)];
            // Many entries share factors with the modulus.
            let factors = [1, 1, 2, 3, 4, 12, 2_147_483_647];
            let mut entry = || rng.u64(..1 << 32) * factors[rng.usize(..7)];
            let [a, b] = [n, 2].map(|width| Array2::from_shape_simple_fn((n, width), &mut entry));
            let det = bareiss(&a.mapv(BigInt::from), &Array2::zeros((n, 0))).0;
            assert_eq!(
                BigInt::from(modulus.det(&a).unwrap()),
                det.mod_floor(&m.into()),
                "{a} modulo {m}"
            );
            if det.gcd(&m.into()).abs().is_one() {
                assert!(solves(&a, &modulus.inv(&a).unwrap(), &Array2::eye(n), m));
                assert!(solves(&a, &modulus.solve(&a, &b).unwrap(), &b, m));
                inverses += usize::from(n > 1);
            } else {
                assert!(matches!(modulus.inv(&a), Err(Error::Singular { index }) if index < n));
                assert!(matches!(modulus.solve(&a, &b), Err(Error::Singular { .. })));
            }
        }
        assert!(inverses > 0, "{m}");
    }
}

#[test]
fn several_moduli_share_the_threads_of_one_pool() {
    use rayon::prelude::*;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
    let check = |m| {
        let (mut rng, modulus, n) = (Rng::with_seed(m), Modulus::new(m).unwrap(), 150);
        // A shuffled triangle with ones on its diagonal, and then multiples of each row added to the next.
        let mut a =
            Array2::from_shape_fn(
                (n, n),
                |(i, j)| if j < i { rng.u64(..m) } else { (i == j).into() },
            );
        a.invert_axis(Axis(0));
        for (i, j) in ndarray::indices((n - 1, n)) {
            a[[i + 1, j]] =
                ((u128::from(a[[i, j]]) * 6 + u128::from(a[[i + 1, j]])) % u128::from(m)) as u64;
        }
        assert!(solves(&a, &modulus.inv(&a).unwrap(), &Array2::eye(n), m), "{m}");
    };
    pool.install(|| MODULI.into_par_iter().for_each(check));
    check(26);
}

#[test]
fn a_modulus_works_with_strassens_scheme() {
    // −(I + 1·1ᵀ), at an order that takes one level.
    let (n, m) = (1100, (1 << 22) - 3);
    let a = Array2::<i64>::eye(n).mapv(|x| -1 - x);
    let (x, v) = (
        Modulus::new(m).unwrap().inv(&a).unwrap(),
        Array2::from_shape_fn((n, 1), |(i, _)| (i * i) as u64),
    );
    let image = v.mapv(|x| m - (x + v.sum()) % m);
    assert!(solves(&x, &image.mapv(|x| x % m), &v, m));
}
