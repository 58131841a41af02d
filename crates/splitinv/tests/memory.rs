//! What is allocated, and what happens when an allocation fails.
//!
//! The allocator belongs to the process, so this is a program of its own, with one test.

use splitinv::ndarray::{Array2, Axis, aview_mut2, aview2};
use splitinv::{Complex, Error, Float, Method, Options, Real, Strassen, Triangle, fixed, triinv};
use testkit::allocator::Counting;

const ORDER: usize = 490;

/// Larger allocations are matrices or buffers. Smaller ones are vectors, which Rust does not let fail.
const VECTOR_BYTES: usize = 64 * ORDER;

#[global_allocator]
static HEAP: Counting = Counting::new();

fn random(rows: usize, cols: usize) -> Array2<f64> {
    let mut rng = fastrand::Rng::with_seed(1);
    Array2::from_shape_simple_fn((rows, cols), || rng.f64() - 0.5)
}

/// Lets ever more allocations succeed, until `job` gives what it gives without a limit.
fn starve<R: PartialEq>(name: &str, job: impl Fn() -> Result<R, Error>) {
    let expected = job().unwrap_or_else(|error| panic!("{name}: {error}"));
    let mut allowed = 0;
    loop {
        match HEAP.ration(VECTOR_BYTES + 1, allowed, &job) {
            Err(Error::OutOfMemory { .. }) => allowed += 1 + allowed / 8,
            Err(error) => panic!("{name}, after {allowed}: {error}"),
            Ok(found) => {
                return assert!(found == expected && allowed > 0, "{name}, after {allowed}");
            }
        }
    }
}

fn a_failed_allocation_is_an_error() {
    let (a, b) = (random(ORDER, ORDER), random(ORDER, 100));
    let (complex, definite) =
        (a.mapv(|x| Complex::new(x, x * x)), &a + &a.t() + Array2::<f64>::eye(ORDER) * 99.0);
    starve("inv", || splitinv::inv_with_report(&a));
    starve("complex inv", || splitinv::inv(&complex));
    starve("positive definite inv", || splitinv::inv(&definite));
    let indefinite = &a + &a.t();
    let blocks = Array2::from_shape_fn(a.dim(), |(i, j)| a[[i, j]] * f64::from(i % 3 >= j % 3));
    starve("indefinite inv", || splitinv::inv(&indefinite));
    starve("block triangular inv", || splitinv::inv(&blocks.t()));
    starve("block triangular solve", || splitinv::solve(&blocks, &b));
    let band = Array2::from_shape_fn(a.dim(), |(i, j)| a[[i, j]] * f64::from(i.abs_diff(j) < 30));
    starve("band inv", || splitinv::inv(&band));
    let symmetric_band = &band + &band.t();
    starve("band solve", || splitinv::solve_with_report(&symmetric_band, &b));
    starve("any rank", || Options::new().rank_tolerance(0.5).pinv_any_rank(&b));
    for method in [Method::Skul, Method::Sqr] {
        starve("named inv", || {
            Options::new().method(method).strassen(Strassen::Cutoff(64)).inv(&a)
        });
    }
    starve("solve", || splitinv::solve_with_report(&a, &b));
    starve("det", || splitinv::sln_det(&a));
    starve("factorize", || splitinv::factorize(&a)?.inv_diagonal());
    starve("lstsq", || splitinv::lstsq_with_report(&b, &a));
    starve("pinv", || splitinv::pinv(&b.t()));
    starve("skul", || splitinv::skul(&a));
    starve("sqr", || splitinv::sqr(&b));
    starve("Cholesky", || factor::cholesky(&definite)?.solve(&b));
    starve("triangular inv", || triinv::inv(&definite, Triangle::Lower));
    starve("product", || strassen::pff(&a, &a));
}

fn one_more_column_copies_no_matrix() {
    let (n, options) = (1200, factor::Options::new().stop_after(100));
    let a = random(n, n);
    let (mut skul, mut sqr) = (options.skul(&a).unwrap(), options.sqr(&a).unwrap());
    let (outcome, usage) = HEAP.watch(|| skul.advance(101).and_then(|()| sqr.advance(101)));
    assert!(outcome.is_ok() && usage.largest < n * n * size_of::<f64>() / 4);
}

type Entries<'a> = &'a dyn Fn(usize, usize) -> f64;

/// Well-conditioned matrices of every structure.
fn good_matrices<T: Float>(n: usize) -> [(&'static str, Array2<T>); 8] {
    let (noise, size) = (random(n, n), (2.0 * n as f64).sqrt().max(4.0));
    let dominant = |i: usize, j: usize| noise[[i, j]] + if i == j { size } else { 0.0 };
    let symmetric = |i: usize, j: usize| dominant(i.min(j), i.max(j));
    let kinds: [(&str, Entries); 8] = [
        ("general", &|i, j| dominant((i + 1) % n, j)),
        ("positive definite", &symmetric),
        ("indefinite", &|i, j| symmetric(i, j) * if i + j == 0 { -1.0 } else { 1.0 }),
        ("indefinite with a positive diagonal", &|i, j| {
            symmetric(i, j) + if i + j == 1 { 2.0 * size } else { 0.0 }
        }),
        ("affine", &|i, j| if i + 1 < n { dominant(i, j) } else { f64::from(i == j) }),
        ("triangular", &|i, j| dominant(i, j) * f64::from(i <= j)),
        ("diagonal", &|i, j| dominant(i, j) * f64::from(i == j)),
        ("shuffled blocks", &|i, j| dominant(n - 1 - i, j) * f64::from((n - 1 - i) % 3 >= j % 3)),
    ];
    let real = |x: f64| T::from_parts(Real::from_f64(x), Real::from_f64(0.0));
    kinds.map(|(name, entry)| (name, Array2::from_shape_fn((n, n), |(i, j)| real(entry(i, j)))))
}

/// The right-hand sides are a vector, a matrix, and a vector with a single entry, whose solution may have small ones.
fn hot_loops_allocate_nothing<T: Float>() {
    for n in [1, 3, 8, 20, 33, 70, 128] {
        let mut f = splitinv::factorize(&Array2::<T>::eye(n)).unwrap();
        for (name, a) in good_matrices::<T>(n) {
            let (mut b, mut unit) =
                (good_matrices::<T>(n)[0].1.mapv(|x| x + T::one()), Array2::eye(n));
            // A thread's work space grows in its first call with many columns.
            f.solve_in_place(&mut b.clone()).unwrap();
            let (outcome, usage) = HEAP.watch(|| {
                for a in [a.view(), a.t()] {
                    f.refactor(&a)?;
                    f.solve_in_place(&mut b.column_mut(0))?;
                    f.solve_in_place(&mut unit.column_mut(n / 2))?;
                }
                f.solve_in_place(&mut b.view_mut().split_at(Axis(1), n.min(9)).0)
            });
            assert_eq!((outcome, usage.own_allocations), (Ok(()), 0), "{name}, order {n}");
        }
    }
}

/// After a first call, an inverse allocates no matrix but its result, and a few panels.
fn work_space_outlives_a_call() {
    for n in [200, ORDER] {
        let a = random(n, n);
        let [first, second] =
            [(); 2].map(|()| HEAP.watch(|| splitinv::inv(&a).unwrap()).1.peak as usize);
        let matrix = n * n * size_of::<f64>();
        assert!(first > second && second < matrix + matrix / 2, "{first}, {second} at {n}");
    }
}

/// Also in column-major order.
fn small_calls_allocate_nothing<T: Float, const N: usize>() {
    for (name, a) in good_matrices::<T>(N) {
        let a: [[T; N]; N] = std::array::from_fn(|i| std::array::from_fn(|j| a[[i, j]]));
        let mut x = a;
        let (has_passed, usage) = HEAP.watch(|| {
            fixed::inv(&a).is_ok()
                && fixed::solve(&a, &a[0]).is_ok()
                && fixed::solve(&a, &[T::zero(); N]).is_ok()
                && fixed::solve_matrix(&a, &a).is_ok()
                && fixed::det(&a).is_ok()
                && [aview2(&a), aview2(&a).reversed_axes()].iter().all(|a| {
                    splitinv::inv_to(a, &mut aview_mut2(&mut x)).is_ok()
                        && splitinv::inv_to(a, &mut aview_mut2(&mut x).reversed_axes()).is_ok()
                })
        });
        assert_eq!((has_passed, usage.own_allocations), (true, 0), "{name}, order {N}");
    }
}

fn small_orders<T: Float>() {
    small_calls_allocate_nothing::<T, 1>();
    small_calls_allocate_nothing::<T, 2>();
    small_calls_allocate_nothing::<T, 3>();
    small_calls_allocate_nothing::<T, 4>();
    small_calls_allocate_nothing::<T, 5>();
    small_calls_allocate_nothing::<T, 6>();
    small_calls_allocate_nothing::<T, 7>();
    small_calls_allocate_nothing::<T, 8>();
    hot_loops_allocate_nothing::<T>();
}

#[test]
fn allocations() {
    small_orders::<f32>();
    small_orders::<f64>();
    small_orders::<Complex<f32>>();
    small_orders::<Complex<f64>>();
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap()
        .install(work_space_outlives_a_call);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    pool.install(a_failed_allocation_is_an_error);
    pool.install(one_more_column_copies_no_matrix);
}
