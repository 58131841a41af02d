//! Every family of kernels against plain loops, on seeded shapes and strides.
//!
//! The floats hold small integers, so every correct order of operations gives the same exact result.

use matcore::{Complex, Diagonal, Float, Fp, Real, Ring, Side, Triangle};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, Slice};
use quickcheck::{Gen, QuickCheck};
use strassen::Strassen;
use strassen::engine::tuning::TRIANGLE_LEAF;
use strassen::engine::{
    Blocks, Direct, Engine, Kernels, Pivots, Sign, SmallLu, Triangular, Update,
};

type Rng = fastrand::Rng;

fn engine_with<T: Ring>(kernels: Kernels<T>, strassen: Strassen, size: usize) -> Engine<T> {
    Engine::with_kernels(kernels, strassen, size, size).unwrap()
}

/// The kernels that pack: this CPU's, and the emulated ones.
fn packing<T: Ring>() -> Vec<Kernels<T>> {
    [Kernels::native(), vec![Kernels::emulated()]].concat()
}

fn every_family<T: Ring>() -> Vec<Kernels<T>> {
    [packing(), vec![Kernels::portable()]].concat()
}

/// A matrix inside a larger one, in a random layout: transposed, reversed, with gaps.
struct Strided<T> {
    store: Array2<T>,
    steps: [isize; 2],
    transposed: bool,
}

impl<T: Ring> Strided<T> {
    fn new(rng: &mut Rng, rows: usize, cols: usize, entry: fn(&mut Rng) -> T) -> Self {
        let transposed = rng.bool();
        let steps = [(); 2].map(|()| [1, 1, 1, -1, 2, -3][rng.usize(..6)]);
        let (rows, cols) = if transposed { (cols, rows) } else { (rows, cols) };
        let shape = (rows * isize::unsigned_abs(steps[0]), cols * isize::unsigned_abs(steps[1]));
        Self { store: Array2::from_shape_simple_fn(shape, || entry(rng)), steps, transposed }
    }

    fn view(&mut self) -> ArrayViewMut2<'_, T> {
        let mut view = self.store.view_mut();
        for (axis, step) in self.steps.into_iter().enumerate() {
            view.slice_axis_inplace(Axis(axis), Slice::new(0, None, step));
        }
        if self.transposed { view.reversed_axes() } else { view }
    }

    /// Requires that `change` leaves `expected` in the view, and the gaps as they were.
    fn expect(mut self, expected: &Array2<T>, change: impl FnOnce(ArrayViewMut2<T>)) {
        let mut wanted = Self { store: self.store.clone(), ..self };
        wanted.view().assign(expected);
        change(self.view());
        assert!(self.store == wanted.store, "{:?} in steps {:?}", expected.dim(), self.steps);
    }
}

fn reference<T: Ring>(a: ArrayView2<T>, b: ArrayView2<T>) -> Array2<T> {
    testkit::product(&a, &b)
}

fn full<T: Ring>(t: Triangular<T>) -> Array2<T> {
    Array2::from_shape_fn(t.matrix.dim(), |(i, j)| t.entry(i, j))
}

/// Mostly small, sometimes past the depth of a pass or the width of a block.
fn size(rng: &mut Rng) -> usize {
    if rng.u8(..12) == 0 { rng.usize(..600) } else { rng.usize(..70) }
}

fn check_product<T: Ring>(engine: &Engine<T>, rng: &mut Rng, entry: fn(&mut Rng) -> T) {
    let (m, k, n) = (size(rng), size(rng), size(rng));
    let [mut a, mut b, mut c] =
        [(m, k), (k, n), (m, n)].map(|(rows, cols)| Strided::new(rng, rows, cols, entry));
    let (a, b) = (a.view(), b.view());
    let product = reference(a.view(), b.view());
    let (update, expected) = match rng.u8(..3) {
        0 => (Update::Set, product),
        1 => (Update::Add, c.view().to_owned() + product),
        _ => (Update::Subtract, c.view().to_owned() - product),
    };
    c.expect(&expected, |c| engine.product(c, update, a.view(), b.view()));
    Strided::new(rng, m, k, entry).expect(&a.to_owned(), |to| engine.copy(to, a.view()));

    let mut square = Array2::zeros((m, m));
    engine.gemmt_upper(square.view_mut(), Update::Add, a.view(), a.t());
    assert_eq!(
        full(Triangular::upper(square.view())),
        full(Triangular::upper(reference(a.view(), a.t()).view()))
    );
}

fn check_triangles<T: Ring>(engine: &Engine<T>, rng: &mut Rng, entry: fn(&mut Rng) -> T) {
    let (n, width) = (rng.usize(..TRIANGLE_LEAF * 3 / 2), size(rng));
    let triangle = [Triangle::Upper, Triangle::Lower][rng.usize(..2)];
    let diagonal = [Diagonal::Unit, Diagonal::NonUnit][rng.usize(..2)];
    let [mut first, mut second] = [(); 2].map(|()| Strided::new(rng, n, n, entry));
    let (mut first, second) = (first.view(), second.view());
    first.diag_mut().mapv_inplace(|_| [-T::one(), T::one() + T::one()][rng.usize(..2)]);
    let t = Triangular::new(first.view(), triangle, diagonal);

    let (side, (rows, cols)) =
        if rng.bool() { (Side::Left, (n, width)) } else { (Side::Right, (width, n)) };
    let [mut x, mut b] = [(); 2].map(|()| Strided::new(rng, rows, cols, entry));
    let x0 = x.view().to_owned();
    let product = match side {
        Side::Left => reference(full(t).view(), x0.view()),
        Side::Right => reference(x0.view(), full(t).view()),
    };
    let sign = [Sign::Plus, Sign::Minus][rng.usize(..2)];
    x.expect(&product.mapv(|x| if sign == Sign::Plus { x } else { -x }), |x| {
        engine.multiply(side, sign, t, x)
    });
    b.view().assign(&product);
    b.expect(&x0, |b| engine.solve(side, t, b));

    let other = Triangular::new(second.view(), triangle, diagonal);
    let mut c = Array2::zeros((n, n));
    engine.triangle_times_triangle(c.view_mut(), t, other);
    assert_eq!(c, reference(full(t).view(), full(other).view()));
    let (u, l) =
        if triangle == Triangle::Upper { (t, other.transposed()) } else { (t.transposed(), other) };
    engine.upper_times_lower(c.view_mut(), u, l);
    assert_eq!(c, reference(full(u).view(), full(l).view()));
    assert_eq!(engine.to_full(t).unwrap(), full(t));
    assert_eq!(engine.triangle_to_padded(t).unwrap().into_array(), full(t));
    check_leaf_inverse(engine, rng, entry);
}

/// T = D·(I + N) with N² = 0 and D = ±I has the exact inverse (I − N)·D.
fn check_leaf_inverse<T: Ring>(engine: &Engine<T>, rng: &mut Rng, entry: fn(&mut Rng) -> T) {
    let (n, diagonal) =
        (rng.usize(1..=TRIANGLE_LEAF), [Diagonal::Unit, Diagonal::NonUnit][rng.usize(..2)]);
    let mut t = Strided::new(rng, n, n, entry);
    let mut expected = t.view().to_owned();
    let is_source: Vec<bool> = (0..n).map(|_| rng.bool()).collect();
    let sign = if diagonal == Diagonal::Unit { T::one() } else { -T::one() };
    for ((i, j), x) in t.view().indexed_iter_mut() {
        if i == j && diagonal == Diagonal::NonUnit {
            (*x, expected[[i, j]]) = (sign, sign);
        } else if i < j {
            *x = if is_source[i] && !is_source[j] { *x } else { T::zero() };
            expected[[i, j]] = -*x;
        }
    }
    if engine.try_trtri(t.view().to_owned().view_mut(), diagonal) {
        t.expect(&expected, |t| assert!(engine.try_trtri(t, diagonal)));
    }
}

fn check_every_family<T: Ring>(seed: u64, entry: fn(&mut Rng) -> T) {
    let mut rng = Rng::with_seed(seed);
    for kernels in every_family::<T>() {
        let strassen =
            [Strassen::Auto, Strassen::Off, Strassen::Cutoff(rng.usize(4..24))][rng.usize(..3)];
        // The buffers of a thin job must do for any product.
        let engine =
            Engine::with_kernels(kernels, strassen, 600, [1, 600][rng.usize(..2)]).unwrap();
        check_product(&engine, &mut rng, entry);
        check_triangles(&engine, &mut rng, entry);
    }
}

fn small_integer<T: Float>(rng: &mut Rng) -> T {
    let mut part = || T::Real::from_f64(rng.i8(-3..=3).into());
    T::from_parts(part(), part())
}

fn residue<const P: u64>(rng: &mut Rng) -> Fp<P> {
    Fp::new(rng.u64(..))
}

macro_rules! kernel_tests {
    ($($name:ident: $entry:expr,)*) => {$(
        #[test]
        fn $name() {
            let property: fn(u64) = |seed| check_every_family(seed, $entry);
            QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(40).quickcheck(property);
        }
    )*};
}

kernel_tests! {
    single: small_integer::<f32>,
    double: small_integer::<f64>,
    complex_single: small_integer::<Complex<f32>>,
    complex_double: small_integer::<Complex<f64>>,
    one_limb: residue::<65521>,
    nine_limbs: residue::<{ (1 << 63) - 25 }>,
}

/// The kernels with raw pointers alone, and so few cases that valgrind or an emulator can run them.
#[test]
fn tuned_kernels() {
    fn check<T: Ring>(entry: fn(&mut Rng) -> T) {
        let mut rng = Rng::with_seed(7);
        for kernels in Kernels::<T>::native() {
            for strassen in [Strassen::Auto, Strassen::Cutoff(9)].repeat(6) {
                let engine = engine_with(kernels, strassen, 600);
                check_product(&engine, &mut rng, entry);
                check_triangles(&engine, &mut rng, entry);
            }
        }
    }
    check(small_integer::<f32>);
    check(small_integer::<f64>);
    check(small_integer::<Complex<f32>>);
    check(small_integer::<Complex<f64>>);
    check(residue::<{ (1 << 31) - 1 }>);
}

#[test]
fn a_small_cutoff_really_runs_strassen() {
    let a = Array2::<f64>::ones((9, 9));
    for (family, kernels) in every_family().into_iter().enumerate() {
        for (strassen, expected) in
            [(Strassen::Cutoff(4), true), (Strassen::Cutoff(9), false), (Strassen::Off, false)]
        {
            let engine = engine_with(kernels, strassen, 9);
            engine.product(Array2::zeros((9, 9)).view_mut(), Update::Add, a.view(), a.view());
            assert_eq!(engine.used_strassen(), expected, "{family:?}, {strassen:?}");
        }
    }
}

/// The buffers are sized from the largest dimension, so each size must fit its own engine.
#[test]
fn the_smallest_engine_that_fits_is_enough() {
    fn check<T: Float>(n: usize) {
        let a = Array2::from_shape_fn((n, n), |(i, j)| {
            T::one().times(T::Real::from_f64(((i + 2 * j) % 3) as f64))
        });
        let expected = reference(a.t(), a.view());
        for kernels in packing() {
            let mut c = Array2::zeros((n, n));
            let engine = engine_with(kernels, Strassen::Auto, n);
            engine.product(c.view_mut(), Update::Add, a.t(), a.view());
            assert_eq!(c, expected);
        }
    }
    for n in (1..70).chain([127, 128, 129, 180, 257]) {
        check::<f32>(n);
        check::<Complex<f64>>(n);
    }
}

/// A block of B is rounded up to whole panels, and must still fit at every depth and width.
#[test]
fn every_block_of_b_fits_its_buffer() {
    fn check<T: Ring>(entry: fn(&mut Rng) -> T) {
        let mut rng = Rng::with_seed(3);
        let values = Array2::from_shape_simple_fn((530, 530), || entry(&mut rng));
        for kernels in packing() {
            for _ in 0..400 {
                let (k, n) = (rng.usize(1..530), rng.usize(1..530));
                let (a, b) = (values.view().block(0..2, 0..k), values.view().block(0..k, 0..n));
                let mut c = Array2::zeros((2, n));
                let engine = engine_with(kernels, Strassen::Auto, k.max(n).max(2));
                engine.product(c.view_mut(), Update::Add, a, b);
                assert_eq!(c.view().cut_cols(n - 1).1, reference(a, b.cut_cols(n - 1).1));
            }
        }
    }
    check(small_integer::<f32>);
    check(small_integer::<f64>);
    check(small_integer::<Complex<f64>>);
    check(residue::<65521>);
}

/// The pivots of plain Gaussian elimination, each negated if it took an interchange.
fn det_terms<T: Float>(mut a: Array2<T>) -> Vec<T> {
    let n = a.nrows();
    let step = |k: usize| {
        let row = k + T::pivot(&a.column(k).to_vec()[k..]);
        (k..n).for_each(|j| a.swap([k, j], [row, j]));
        for i in k + 1..n {
            let multiplier = a[[i, k]] * a[[k, k]].reciprocal().unwrap();
            (k..n).for_each(|j| a[[i, j]] = a[[i, j]] - multiplier * a[[k, j]]);
        }
        if row == k { a[[k, k]] } else { -a[[k, k]] }
    };
    (0..n).map(step).collect()
}

/// LU in cache on a matrix `a` whose condition number is near 1.
fn check_lu<T: Float>(
    direct: &Direct<T>,
    (pivots, cols): (Pivots, Option<&[usize]>),
    a: ArrayView2<T>,
    rng: &mut Rng,
) {
    let (n, count) = (a.nrows(), [0, 1, 2, 9, 70][rng.usize(..5)]);
    let [mut b, mut x, mut y] = [(); 3].map(|()| Strided::new(rng, n, count, small_integer::<T>));
    let (b, mut lu) = (b.view(), SmallLu::with_kernels(direct, n).unwrap());
    let estimates = lu.factor(pivots, cols, a, b.view(), x.view()).unwrap();
    assert!(
        estimates.backward.max(estimates.max_residual / T::ROUNDOFF) < (8 + n) as f64,
        "{estimates:?} at {n}"
    );
    assert!((0.5..30.0).contains(&estimates.condition), "{estimates:?} at {n}");
    lu.solve(true, b.view(), y.view()).unwrap();
    for (a, x) in [(a.view(), x.view()), (a.t(), y.view())] {
        let residual = matcore::norm1(&(reference(a, x.view()) - &b));
        assert!(
            residual <= (8 + n) as f64 * T::ROUNDOFF * matcore::norm1(&b),
            "{residual:e} at {n}"
        );
    }
    y.expect(&x.view().to_owned(), |y| lu.solve(false, b.view(), y).unwrap());

    let expected =
        det_terms(a.to_owned()).into_iter().zip(lu.scales()).map(|(term, &scale)| term * scale);
    let quotient = (lu.det_terms().iter().zip(expected))
        .fold(T::one(), |all, (&found, term)| all * found * term.reciprocal().unwrap());
    // Each of the n pivots takes up to n roundings, and so does its reference.
    let error = (quotient - T::one()).modulus();
    assert!(error < (n * (8 + n)) as f64 * T::ROUNDOFF, "{error:e} at {n}");
}

/// The direct kernels of every family. Their matrices have gaps between the rows, or are transposed.
fn check_direct<T: Float>(rng: &mut Rng) {
    let real = |x: usize| matcore::internal::from_f64::<T>(x as f64);
    for direct in every_family::<T>().into_iter().map(|kernels| kernels.direct.unwrap()) {
        let (n, m, count) = (rng.usize(1..70), rng.usize(1..70), rng.usize(1..4));
        let mut random =
            |rows, cols| Array2::from_shape_simple_fn((rows, cols), || small_integer::<T>(rng));
        let (mut store, xs, mut ys) = (random(75, 75), random(count, n), random(count, m));
        store.diag_mut().fill(-T::one());
        for all in [store.view(), store.t()] {
            let a = all.block(0..m, 0..n);
            let expected = &ys + &reference(xs.view(), a.t());
            (direct.gemv)(ys.view_mut(), a, xs.view());
            assert_eq!(ys, expected);
            for (triangle, diagonal) in
                [(Triangle::Upper, Diagonal::Unit), (Triangle::Lower, Diagonal::NonUnit)]
            {
                let t = Triangular::new(all.block(0..n, 0..n), triangle, diagonal);
                let mut found = reference(xs.view(), full(t).t());
                (direct.trsv)(t, found.view_mut());
                assert_eq!(found, xs);
            }
        }

        let mut dominant = random(n, n);
        dominant.diag_mut().fill(real(20 * n));
        let hermitian = &dominant + &dominant.t().mapv(T::conjugate);
        let mut order: Vec<usize> = (0..n).collect();
        rng.shuffle(&mut order);
        let (shuffled, upper) =
            (dominant.select(Axis(0), &order), full(Triangular::upper(dominant.view())));
        let negated = hermitian.mapv(|x| -x);
        for (pivots, cols, a) in [
            (Pivots::Partial, None, shuffled.clone()),
            (Pivots::Partial, Some(&order[..]), shuffled),
            (Pivots::Diagonal, None, upper),
            (Pivots::Positive, None, hermitian),
            (Pivots::Hermitian, Some(&order[..]), negated),
        ] {
            let (mut given, mut x) =
                (Strided::new(rng, n, n, small_integer), Array2::zeros((n, n)));
            given.view().assign(&a);
            check_lu(direct, (pivots, cols), given.view().view(), rng);
            let estimates =
                (direct.invert)(pivots, cols, given.view().view(), x.view_mut()).unwrap();
            let residual = matcore::norm1(&(reference(x.view(), a.view()) - Array2::<T>::eye(n)));
            // Each diagonal entry takes n roundings, and the condition number is near 1.
            assert!(residual < (8 + n) as f64 * T::ROUNDOFF, "{residual:e} at {n}");
            assert!(
                estimates.backward < 30.0 && estimates.condition < 10.0,
                "{estimates:?} at {n}"
            );
            let is_hermitian = matches!(pivots, Pivots::Positive | Pivots::Hermitian);
            assert!(!is_hermitian || x == x.t().mapv(T::conjugate));
            assert!(pivots != Pivots::Diagonal || x == full(Triangular::upper(x.view())));
        }
    }
}

#[test]
fn direct_kernels() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..30 {
        check_direct::<f32>(&mut rng);
        check_direct::<f64>(&mut rng);
        check_direct::<Complex<f32>>(&mut rng);
        check_direct::<Complex<f64>>(&mut rng);
    }
}
