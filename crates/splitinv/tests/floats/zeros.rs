//! The zeros that a pattern forces on the inverse.

use fastrand::Rng;
use splitinv::ndarray::{Array2, Array3, ArrayRef2, Axis, array};
use splitinv::{Acceptance, Error, Float, Method, Options, Strassen, Structure, Triangle, Zero};

use crate::plain::*;

for_each_float!(
    sparse_matrices_keep_their_zeros,
    large_blocks_keep_the_zeros_between_them,
    stacks_keep_their_zeros,
    a_pattern_without_a_full_matching_is_singular
);

/// Row i of `a` moves to `rows[i]`, and column j to `cols[j]`.
struct Shuffle {
    rows: Vec<usize>,
    cols: Vec<usize>,
}

impl Shuffle {
    fn new(n: usize, rng: &mut Rng) -> Self {
        let [rows, cols] = [(); 2].map(|()| {
            let mut order: Vec<usize> = (0..n).collect();
            rng.shuffle(&mut order);
            order
        });
        Self { rows, cols }
    }

    fn matrix<X: Clone>(&self, a: &Array2<X>) -> Array2<X> {
        a.select(Axis(0), &self.rows).select(Axis(1), &self.cols)
    }

    fn inverse<X: Clone>(&self, x: &Array2<X>) -> Array2<X> {
        x.select(Axis(0), &self.cols).select(Axis(1), &self.rows)
    }
}

/// With a full diagonal, entry (i, j) of the inverse is zero unless a path leads from i to j.
fn paths<T: Float>(a: &Array2<T>) -> Array2<bool> {
    let mut reached = a.mapv(|x| !x.is_zero());
    for k in 0..a.nrows() {
        let onward = reached.row(k).to_owned();
        for mut row in reached.rows_mut().into_iter().filter(|row| row[k]) {
            row.zip_mut_with(&onward, |x, &y| *x |= y);
        }
    }
    reached
}

fn count_blocks(reached: &Array2<bool>) -> usize {
    (0..reached.nrows()).filter(|&i| (0..i).all(|j| !(reached[[i, j]] && reached[[j, i]]))).count()
}

/// Random where `keep` says so. Its diagonal is full, and seldom the largest entry of its line.
fn with_pattern<T: Float>(
    n: usize,
    seed: u64,
    mut keep: impl FnMut(usize, usize) -> bool,
) -> Array2<T> {
    let mut a = random::<T>(n, n, seed);
    for ((i, j), x) in a.indexed_iter_mut() {
        *x = if i == j {
            real(0.75)
        } else if keep(i, j) {
            *x
        } else {
            T::zero()
        };
    }
    a
}

#[track_caller]
fn assert_keeps<T: Float>(a: &ArrayRef2<T>, x: &ArrayRef2<T>, reached: &Array2<bool>) {
    assert!(x.iter().zip(reached).all(|(x, &reached)| reached || x.is_zero()), "a zero is lost");
    assert!(ratio(a, x) < 5.0, "{}", ratio(a, x));
}

/// Every function that gives the inverse of `a`, whose diagonal is full, in a random order.
fn check<T: Float>(a: &Array2<T>, rng: &mut Rng) {
    let (n, shuffle) = (a.nrows(), Shuffle::new(a.nrows(), rng));
    let (blocks, reached) = (count_blocks(&paths(a)), shuffle.inverse(&paths(a)));
    let a = shuffle.matrix(a).as_standard_layout().into_owned();
    let (expected, det) = gauss_jordan(&a);
    for strassen in [Strassen::Auto, Strassen::Cutoff(n / 5)] {
        let options = Options::new().strassen(strassen);
        let (x, report) = options.inv_with_report(&a).unwrap();
        assert!(
            report.blocks == blocks
                || matches!(
                    report.structure,
                    splitinv::Recognized::Triangular | splitinv::Recognized::Diagonal
                )
        );
        assert_close(&x, &expected, 30.0 * report.condition);
        assert_keeps(&a, &x, &reached);
        assert_eq!(options.inv(&a.t().to_owned().t()).unwrap(), x);
        assert_keeps(&a, &options.inv_into(a.clone()).unwrap(), &reached);

        let (f, identity) = (options.factorize(&a).unwrap(), Array2::<T>::eye(n));
        assert_keeps(&a, &f.inv().unwrap(), &reached);
        assert_keeps(&a, &f.solve_t(&identity).unwrap().t(), &reached);
        let solved = options.solve(&a, &identity).unwrap();
        assert_keeps(&a.t(), &solved.t(), &reached.t().to_owned());
        let (sign, ln) = options.sln_det(&a).unwrap();
        let limit = 30.0 * T::ROUNDOFF * (report.condition + n as f64);
        assert!(
            (widen(sign) - det / det.norm()).norm() < limit && (ln - det.norm().ln()).abs() < limit
        );
    }
}

fn sparse_matrices_keep_their_zeros<T: Float>() {
    let mut rng = Rng::with_seed(1);
    for (n, count) in [(2, 10), (3, 30), (5, 60), (20, 60), (64, 5), (65, 5), (150, 3)] {
        for seed in 0..count {
            let a = with_pattern::<T>(n, seed, |_, _| rng.f64() < 1.2 / n as f64);
            check(&a, &mut rng);
        }
    }
}

/// Two families of blocks, some joined and some not, in which each block rests on a few earlier ones.
fn large_blocks_keep_the_zeros_between_them<T: Float>() {
    let mut rng = Rng::with_seed(2);
    let mut sizes = vec![1, 1, 2, 7, 30, 60, 135, 1, 1, 3, 40, 131];
    rng.shuffle(&mut sizes);
    let homes: Vec<usize> =
        (0..).zip(&sizes).flat_map(|(block, &size)| vec![block; size]).collect();
    let links = Array2::from_shape_fn((12, 12), |(p, q)| {
        p == q || (p > q && (p + q) % 2 == 0 && rng.bool())
    });
    let mut a = with_pattern::<T>(homes.len(), 3, |i, j| links[[homes[i], homes[j]]]);
    a.mapv_inplace(|x| x * real(0.125));
    a.diag_mut().fill(real(1.5));
    check(&a, &mut rng);
}

fn stacks_keep_their_zeros<T: Float>() {
    let mut rng = Rng::with_seed(3);
    for n in [2, 3, 4, 6, 8, 9] {
        let (mut stack, mut patterns) = (Array3::<T>::zeros((300, n, n)), Vec::new());
        let mut shuffle = Shuffle::new(n, &mut rng);
        for (seed, mut member) in (0..).zip(stack.outer_iter_mut()) {
            // Runs of one pattern, among members that each have their own.
            let a = with_pattern::<T>(n, seed, |i, j| {
                if seed % 20 < 10 { i < n - 1 || j == i } else { rng.u8(..3) == 0 }
            });
            if seed % 20 >= 10 {
                shuffle = Shuffle::new(n, &mut rng);
            }
            member.assign(&shuffle.matrix(&a));
            patterns.push(shuffle.inverse(&paths(&a)));
        }
        let identities = Array2::<T>::eye(n).broadcast((300, n, n)).unwrap().to_owned();
        let inverses = splitinv::inv_batch(&stack).unwrap();
        let solutions = splitinv::solve_batch(&stack, &identities).unwrap();
        for (index, (a, reached)) in stack.outer_iter().zip(&patterns).enumerate() {
            let x = inverses.get(index).unwrap().unwrap();
            assert_keeps(&a, &x, reached);
            assert_keeps(
                &a.t(),
                &solutions.get(index).unwrap().unwrap().t(),
                &reached.t().to_owned(),
            );
            let alone = splitinv::inv_batch(&a.insert_axis(Axis(0))).unwrap();
            assert_eq!(alone.get(0).unwrap().unwrap(), x);
        }
    }
}

/// Some rows have one column too few between them. Rounding would hide that from an elimination.
fn a_pattern_without_a_full_matching_is_singular<T: Float>() {
    let mut rng = Rng::with_seed(4);
    for n in [3, 8, 70, 200] {
        let mut a = random::<T>(n, n, 1);
        a.indexed_iter_mut()
            .filter(|((i, j), _)| *i <= n / 2 && *j >= n / 2)
            .for_each(|(_, x)| *x = T::zero());
        assert_eq!(splitinv::inv(&a), Err(Error::Singular { index: n / 2 }));
        let mut a = Shuffle::new(n, &mut rng).matrix(&a);
        let is_singular = |error: Option<Error>| matches!(error, Some(Error::Singular { .. }));
        assert!(is_singular(Options::new().acceptance(Acceptance::Unchecked).inv(&a).err()));
        assert!(
            is_singular(splitinv::solve(&a, &a).err())
                && is_singular(splitinv::inv_into(a.clone()).err())
        );
        let batch = splitinv::inv_batch(&a.view().insert_axis(Axis(0))).unwrap();
        assert!(is_singular(batch.into_parts().1.pop().map(|(_, error)| error)));
        assert_eq!((splitinv::det(&a), splitinv::rcond(&a)), (Ok(T::zero()), Ok(0.0)));
        *a.iter_mut().find(|x| !x.is_zero()).unwrap() = real(f64::NAN);
        assert!(matches!(splitinv::inv(&a), Err(Error::NotFinite { .. })));
    }
}

#[test]
fn a_triangle_keeps_the_zeros_inside_it_with_strassen() {
    let mut a = with_pattern::<f64>(200, 1, |i, j| i < j && (i + j) % 3 == 0);
    a.diag_mut().fill(8.0);
    for structure in [Structure::Auto, Structure::Triangular(Triangle::Upper)] {
        let options = Options::new().structure(structure).strassen(Strassen::Cutoff(8));
        for x in
            [options.inv(&a), options.inv_into(a.clone()), options.factorize(&a).unwrap().inv()]
        {
            assert_keeps(&a, &x.unwrap(), &paths(&a));
        }
    }
}

/// Only products inside one block may use the scheme.
#[test]
fn strassen_stays_on_inside_a_large_block() {
    let mut a = with_pattern::<f64>(500, 1, |i, j| i < 300 || j >= 300);
    a.diag_mut().fill(30.0);
    let (x, report) = Options::new().strassen(Strassen::Cutoff(64)).inv_with_report(&a).unwrap();
    assert!(report.used_strassen && report.retries.is_empty() && report.blocks == 2);
    assert_keeps(&a, &x, &paths(&a));
}

#[test]
fn the_last_resort_keeps_the_zeros_too() {
    let mut a = with_pattern::<f64>(420, 1, |i, j| i >= 400 && (j < 400 || i == j));
    a.view_mut().split_at(Axis(0), 400).0.split_at(Axis(1), 400).0.assign(&growth(400));
    let (x, report) = splitinv::inv_with_report(&a).unwrap();
    assert_eq!((report.method, report.blocks), (Method::Sqr, 21));
    assert_keeps(&a, &x, &paths(&a));
    let (y, report) = splitinv::solve_with_report(&a, &Array2::eye(420)).unwrap();
    assert_eq!(report.method, Method::Qr);
    assert_keeps(&a.t(), &y.t(), &paths(&a).reversed_axes());
}

#[test]
fn a_determinant_needs_only_the_diagonal_blocks_to_be_well_conditioned() {
    let n = 120;
    let triangle =
        Array2::from_shape_fn((n, n), |(i, j)| if i == j { 1.0 } else { -f64::from(i < j) });
    let a = triangle.select(Axis(0), &Vec::from_iter((0..n).map(|i| i ^ 1)));
    assert_eq!(splitinv::det(&a), Ok(1.0));
}

#[test]
fn an_affine_transform_and_an_input_output_table() {
    let affine = array![
        [0.01, 0.99, 0.11, 46.0],
        [-0.51, 1.13, -1.18, -21.3],
        [1.58, -0.14, -0.11, 66.5],
        [0.0, 0.0, 0.0, 1.0]
    ];
    for x in [splitinv::inv(&affine).unwrap(), splitinv::inv(&affine.t()).unwrap().reversed_axes()]
    {
        assert_eq!(x.row(3).mapv(f64::to_bits), array![0.0, 0.0, 0.0, 1.0].mapv(f64::to_bits));
    }
    let x = splitinv::inv(&array![[0.4, -0.5, 0.0], [0.0, 0.65, -0.1], [0.0, -0.05, 1.0]]).unwrap();
    let exact = array![[322.5, 250.0, 25.0], [0.0, 200.0, 20.0], [0.0, 10.0, 130.0]] / 129.0;
    assert_close(&x, &exact.mapv(widen), 8.0);
    assert!(x[[1, 0]].is_zero() && x[[2, 0]].is_zero());
}
