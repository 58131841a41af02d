use splitinv::ndarray::{Array1, Array2, Array3, ArrayRef2, Axis, ShapeBuilder, array, s};
use splitinv::{Error, Float, Fp, Method, Options, Structure, Triangle, norm1};

use crate::plain::*;

for_each_float!(
    members_agree_with_plain_loops,
    members_keep_their_structure,
    place_layout_and_threads_change_nothing,
    solutions_are_backward_stable
);

/// General, structured, badly scaled, singular and invalid members in turn.
fn member<T: Float>(n: usize, index: usize) -> Array2<T> {
    let mut a = tame::<T>(n, index as u64);
    let half = |is_kept: fn(usize, usize) -> bool| {
        let mut t = random::<T>(n, n, index as u64);
        t.diag_mut().fill(real(3.0));
        t.indexed_iter_mut()
            .filter(|((i, j), _)| !is_kept(*i, *j))
            .for_each(|(_, x)| *x = T::zero());
        t
    };
    match index % 11 {
        1 => a = half(|i, j| i <= j),
        2 => a = half(|i, j| i >= j),
        3 => a = half(|i, j| i == j),
        4 => a = positive_definite(n),
        5 if n > 1 => a.column_mut(0).mapv_inplace(|x| x * real(1e-12)),
        6 => a.row_mut(n / 2).fill(T::zero()),
        7 => a[[n - 1, 0]] = real(f64::NAN),
        _ => {}
    }
    a
}

fn stack<T: Float>(dim: (usize, usize, usize), member: impl Fn(usize) -> Array2<T>) -> Array3<T> {
    let mut stack = Array3::zeros(dim);
    stack.outer_iter_mut().enumerate().for_each(|(index, mut a)| a.assign(&member(index)));
    stack
}

fn systems<T: Float>(count: usize, n: usize, sides: usize) -> (Array3<T>, Array3<T>) {
    let b = stack((count, n, sides), |index| random(n, sides, !index as u64));
    (stack((count, n, n), |index| member(n, index)), b)
}

fn members_agree_with_plain_loops<T: Float>() {
    for n in 1..=9 {
        let (a, b) = systems::<T>(10 + 3 * n, n, 1 + n % 3);
        let (x, y) = (splitinv::inv_batch(&a).unwrap(), splitinv::solve_batch(&a, &b).unwrap());
        let dets = splitinv::det_batch(&a).unwrap();
        let reported_x = splitinv::inv_batch_with_reports(&a).unwrap();
        let reported_y = splitinv::solve_batch_with_reports(&a, &b).unwrap();
        let reported_dets = splitinv::det_batch_with_reports(&a).unwrap();
        assert!(x.iter().eq(reported_x.iter()) && y.iter().eq(reported_y.iter()));
        for (i, (a, b)) in a.outer_iter().zip(b.outer_iter()).enumerate() {
            let (x, y) = (x.get(i).unwrap(), y.get(i).unwrap());
            let det = dets.get(i).unwrap().map(|det| det[()]);
            assert_eq!(det, reported_dets.get(i).unwrap().map(|det| det[()].value.unwrap()));
            if matches!(i % 11, 6 | 7) {
                assert_eq!(x.unwrap_err(), &splitinv::inv(&a).unwrap_err());
                assert_eq!(y.unwrap_err(), &splitinv::solve(&a, &b).unwrap_err());
                assert_eq!(det.map_err(Error::clone), splitinv::det(&a));
                continue;
            }
            let (inverse, exact_det) = gauss_jordan(&a);
            assert_close(&x.unwrap(), &inverse, 200.0);
            let solution = inverse.dot(&b.mapv(widen));
            let cancellation = norm1(&inverse) * norm1(&b) / norm1(&solution);
            assert_close(&y.unwrap(), &solution, 200.0 * cancellation);
            assert_close(&array![[det.unwrap()]], &array![[exact_det]], 200.0);
        }
        for report in [reported_x.report(4), reported_y.report(4), reported_dets.report(4)] {
            let report = report.unwrap();
            assert!(n > 12 || report.method == Method::GaussJordan, "{n}: {report:?}");
            assert!(report.relative_error < 1e4 * T::ROUNDOFF, "{n}: {report:?}");
        }
    }
}

fn members_keep_their_structure<T: Float>() {
    for n in 1..=8 {
        let a = systems::<T>(27, n, 1).0;
        let x = splitinv::inv_batch(&a).unwrap().into_parts().0;
        for (i, (a, x)) in a.outer_iter().zip(x.outer_iter()).enumerate() {
            match i % 11 {
                1..=3 => assert!(a.iter().zip(&x).all(|(a, x)| !a.is_zero() || x.is_zero())),
                4 => assert_eq!(x, adjoint(&x)),
                _ => {}
            }
        }
        let upper = Options::new().structure(Structure::Triangular(Triangle::Upper));
        let stated = upper.inv_batch(&a).unwrap();
        for (a, x) in a.outer_iter().zip(stated.iter()) {
            assert_eq!(x.ok().map(|x| x.to_owned()), upper.inv(&a).ok());
        }
    }
}

fn place_layout_and_threads_change_nothing<T: Float>() {
    for (count, n) in [(531, 3), (45, 4), (23, 7)] {
        let (a, b) = systems::<T>(count, n, 2);
        let all = |a: &Array3<T>, b: &Array3<T>, step: isize, from: usize| {
            let (a, b) = (a.slice(s![from..;step, .., ..]), b.slice(s![from..;step, .., ..]));
            let x = splitinv::inv_batch(&a).unwrap().into_parts().0;
            let y = splitinv::solve_batch(&a, &b).unwrap().into_parts().0;
            (x, y, splitinv::det_batch(&a).unwrap().into_parts().0)
        };
        let (x, y, dets) = all(&a, &b, 1, 0);
        let by_columns = |stack: &Array3<T>| {
            let mut copy = Array3::zeros(stack.dim().f());
            copy.assign(stack);
            copy
        };
        // The general path is not under test here.
        let is_in_lanes = |(i, _): &(usize, usize)| !matches!(i % 11, 5..=7);
        for (step, from, threads) in [(1, 5, 1), (-1, 0, 3), (11, 8, 2), (1, count - 1, 1)] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let indices = Array1::from_iter(0..count);
            let indices = indices.slice(s![from..;step]);
            for (a, b) in [(a.clone(), b.clone()), (by_columns(&a), by_columns(&b))] {
                let found = pool.install(|| all(&a, &b, step, from));
                for (i, place) in indices.iter().copied().zip(0..).filter(is_in_lanes) {
                    assert_eq!(found.0.index_axis(Axis(0), place), x.index_axis(Axis(0), i));
                    assert_eq!(found.1.index_axis(Axis(0), place), y.index_axis(Axis(0), i));
                    assert_eq!(found.2[place], dets[i]);
                }
            }
        }
    }
}

/// X·b alone would leave a residual that grows with the condition number.
fn solutions_are_backward_stable<T: Float>() {
    let (count, n, gap) = (19, 5, T::ROUNDOFF.powf(0.3));
    let a =
        stack((count, n, n), |index| tame::<T>(n, index as u64).mapv(|x| x * real(gap) + T::one()));
    let b = a.sum_axis(Axis(2));
    let x = splitinv::solve_batch(&a, &b).unwrap();
    let column = |stack: &ArrayRef2<T>, i: usize| stack.row(i).insert_axis(Axis(1)).to_owned();
    let (x, errors) = x.into_parts();
    assert_eq!(errors, []);
    for (i, a) in a.outer_iter().enumerate() {
        let (x, b) = (column(&x, i), column(&b, i));
        let residual = norm1(&(product(&a, &x) - b.mapv(widen)));
        assert!(residual < 30.0 * T::ROUNDOFF * norm1(&a) * norm1(&x));
    }
}

#[test]
fn results_out_of_range_and_bad_sides_belong_to_their_members() {
    let a = array![1e70_f64, 1e-70, 1e40, 2.0, 2.0];
    let a = stack::<f64>((5, 6, 6), |index| Array2::eye(6) * a[index]);
    let (dets, errors) = splitinv::det_batch(&a).unwrap().into_parts();
    assert_eq!(errors, [(0, Error::Overflow), (1, Error::Underflow)]);
    assert!((dets[2] / 1e240 - 1.0).abs() < 1e-14 && dets[3] == 64.0);

    let sizes = [1e-300, 1e300, 0.0, f64::INFINITY, 1.0];
    let b = Array2::from_shape_fn((5, 6), |(index, _)| sizes[index]);
    let (x, errors) = splitinv::solve_batch(&a, &b).unwrap().into_parts();
    let not_finite = Error::NotFinite { argument: "b", row: 0, col: 0 };
    assert_eq!(errors, [(1, Error::Overflow), (3, not_finite)]);
    assert_eq!(x.column(0), array![0.0, 0.0, 0.0, 0.0, 0.5]);
}

#[test]
fn shapes() {
    let ones = |count, rows, cols| Array3::<f64>::ones((count, rows, cols));
    let not_square = Some(Error::NotSquare { rows: 2, cols: 3 });
    assert_eq!(splitinv::det_batch(&ones(4, 2, 3)).err(), not_square);
    assert_eq!(splitinv::solve_batch(&ones(4, 2, 3), &ones(4, 2, 1)).err(), not_square);
    let mismatch = Some(Error::ShapeMismatch { left: (4, 2), right: (3, 2) });
    assert_eq!(splitinv::solve_batch(&ones(4, 2, 2), &ones(3, 2, 1)).err(), mismatch);
    assert_eq!(splitinv::det_batch(&ones(2, 0, 0)).unwrap().into_parts().0, array![1.0, 1.0]);
    assert!(splitinv::solve_batch(&ones(0, 2, 2), &ones(0, 2, 3)).unwrap().is_empty());
    let without_sides = splitinv::solve_batch(&ones(3, 2, 2), &ones(3, 2, 0)).unwrap();
    assert!(without_sides.len() == 3 && without_sides.iter().all(|x| x.is_err()));
}

#[test]
fn exact_scalars() {
    let a = array![[[1, 2], [3, 4]], [[1, 2], [4, 1]]].mapv(Fp::<7>::new);
    assert_eq!(splitinv::det_batch(&a).unwrap().into_parts().0, array![5, 0].mapv(Fp::new));
    let x = splitinv::solve_batch(&a, &a.sum_axis(Axis(2))).unwrap();
    assert_eq!(x.get(0).unwrap().unwrap(), array![1, 1].mapv(Fp::new));
    assert!(matches!(x.get(1), Some(Err(Error::Singular { .. }))));
}
