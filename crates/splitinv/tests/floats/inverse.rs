use quickcheck::{Gen, QuickCheck};
use splitinv::ndarray::{Array2, Array3, Axis, ShapeBuilder, Slice};
use splitinv::{Error, Float, Form, Inverse, Method, Options, Strassen, Triangle, norm1};

use crate::plain::*;

for_each_float!(
    every_small_order,
    orders_around_a_power_of_two,
    named_methods,
    splits_return_their_factors,
    layout_changes_nothing,
    into_a_buffer_and_in_place,
    batches,
    results_are_the_same_on_any_pool,
    the_small_kernel_is_the_same_on_any_pool
);

fn every_small_order<T: Float>() {
    for n in 0..=100 {
        let a = tame::<T>(n, n as u64);
        let (x, report) = splitinv::inv_with_report(&a).unwrap();
        assert_close(&x, &gauss_jordan(&a).0, 100.0);
        assert!(report.retries.is_empty() && report.residual < 30.0, "{n}: {report:?}");
        assert_eq!(a.inv().unwrap(), x);
        let a = random::<T>(n, n, 1);
        assert!(ratio(&a, &a.inv().unwrap()) < 3.0, "{n}");
    }
}

fn orders_around_a_power_of_two<T: Float>() {
    for n in [255, 256, 257] {
        let a = random::<T>(n, n, 2);
        for strassen in [Strassen::Off, Strassen::Auto, Strassen::Cutoff(16)] {
            let (x, report) = Options::new().strassen(strassen).inv_with_report(&a).unwrap();
            assert!(ratio(&a, &x) < 3.0 && report.retries.is_empty(), "{n}: {report:?}");
            assert!(
                strassen == Strassen::Auto || report.used_strassen == (strassen != Strassen::Off)
            );
        }
    }
}

fn named_methods<T: Float>() {
    let property: fn(u8, u8, u8, bool) = |n, gamma, beta, upper| {
        let a = tame::<T>(usize::from(n) % 90 + 2, n.into());
        let options = Options::new()
            .gamma(usize::from(gamma) % 5 + 2)
            .inversion(triinv::Options::new().beta(usize::from(beta) % 5 + 2))
            .split(if upper { Triangle::Upper } else { Triangle::Lower });
        for method in [Method::Brsi, Method::Rsi, Method::Skul, Method::Sqr, Method::GaussJordan] {
            let (x, report) = options.clone().method(method).inv_with_report(&a).unwrap();
            assert_eq!(report.method, method);
            assert_close(&x, &gauss_jordan(&a).0, 100.0);
        }
    };
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(15).quickcheck(property);
}

fn splits_return_their_factors<T: Float>() {
    let mut a = positive_definite::<T>(37);
    a.row_mut(3).mapv_inplace(|x| x * real(1e6));
    for split in [Triangle::Upper, Triangle::Lower] {
        for form in [Form::Stable, Form::Printed] {
            let options = Options::new().split(split).form(form).gamma(3);
            for found in [options.brsi(&a).unwrap(), options.rsi(&a).unwrap()] {
                let permuted = a.select(Axis(1), found.permutation.as_slice());
                assert_close(&permuted, &product(&found.left, &found.right), 100.0);
                assert!(ratio(&a, &found.inverse) < 30.0);
            }
        }
    }
}

fn layout_changes_nothing<T: Float>() {
    for n in [3, 20, 70, 170] {
        let a = random::<T>(n, n, 3);
        let mut by_columns = Array2::zeros((n, n).f());
        let mut store = Array2::zeros((2 * n, 3 * n));
        let mut strided =
            store.slice_each_axis_mut(|axis| Slice::new(0, None, -2 - axis.axis.0 as isize));
        by_columns.assign(&a);
        strided.assign(&a);
        assert!(by_columns.inv() == a.inv() && strided.inv() == a.inv() && a.inv().is_ok());
    }
}

fn into_a_buffer_and_in_place<T: Float>() {
    for n in [0, 1, 5, 64, 65, 200] {
        for a in [tame::<T>(n, 4), tame::<T>(n, 4).reversed_axes(), positive_definite(n)] {
            let expected = gauss_jordan(&a).0;
            for mut x in [(n, n).into_shape_with_order(), (n, n).f()]
                .map(|shape| Array2::from_elem(shape, real(f64::NAN)))
            {
                splitinv::inv_to(&a, &mut x).unwrap();
                assert_close(&x, &expected, 150.0);
            }
            let place = a.as_ptr();
            let x = splitinv::inv_into(a).unwrap();
            assert_close(&x, &expected, 150.0);
            assert!(n <= 64 || x.as_ptr() == place);
        }
    }
}

fn batches<T: Float>() {
    for (count, n) in [(0, 3), (3, 0), (1500, 4), (300, 8), (40, 7), (9, 50)] {
        let mut stack = Array3::zeros((count, n, n));
        for (i, mut member) in stack.outer_iter_mut().enumerate() {
            member.assign(&tame::<T>(n, i as u64));
            match i % 7 {
                2 if n > 0 => member.row_mut(1).fill(T::zero()),
                5 => member[[2, 1]] = real(f64::NAN),
                _ => {}
            }
        }
        let batch = splitinv::inv_batch(&stack).unwrap();
        assert_eq!((batch.len(), batch.iter().count()), (count, count));
        let reported = splitinv::inv_batch_with_reports(&stack).unwrap();
        assert!(batch.iter().eq(reported.iter()) && batch.report(0).is_none());
        for (i, a) in stack.outer_iter().enumerate().filter(|_| n > 0).take(20) {
            let single = splitinv::inv_with_report(&a).ok().map(|x| x.1);
            assert_eq!(reported.report(i).is_some(), single.is_some());
            assert!(n <= 12 || reported.report(i) == single.as_ref());
        }
        for (i, (a, result)) in stack.outer_iter().zip(batch.iter()).enumerate() {
            match i % 7 {
                2 if n > 0 => assert!(matches!(result, Err(Error::Singular { .. }))),
                5 => assert_eq!(result, Err(&Error::NotFinite { argument: "a", row: 2, col: 1 })),
                _ => assert_close(&result.unwrap(), &gauss_jordan(&a).0, 100.0),
            }
        }
    }
}

fn is_the_same_on_any_pool<R: PartialEq + Send>(job: impl Fn() -> R + Sync) -> bool {
    let on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(&job)
    };
    let first = on(1);
    [2, 2, 3, 8, 16].into_iter().all(|threads| on(threads) == first)
}

fn the_small_kernel_is_the_same_on_any_pool<T: Float>() {
    // Just large enough for a second thread, and with a ragged last panel.
    let n = ((460_000 / size_of::<T>()).isqrt() + 1) | 3;
    for a in [tame::<T>(n, 6), positive_definite(n)] {
        assert!(ratio(&a, &a.inv().unwrap()) < 1.0);
        assert!(is_the_same_on_any_pool(|| splitinv::inv_with_report(&a).unwrap()), "{n}");
    }
    let (a, named) = (tame::<T>(2 * n, 6), Options::new().method(Method::GaussJordan));
    assert!(is_the_same_on_any_pool(|| named.inv(&a).unwrap()), "{n}");
}

#[test]
fn a_last_block_of_one_column_changes_no_bit() {
    let (mut t, b) = (random::<f64>(200, 200, 1).reversed_axes(), random::<f64>(200, 289, 2));
    t.invert_axis(splitinv::ndarray::Axis(1));
    let (triangle, side) = (strassen::Triangle::Lower, strassen::Side::Left);
    assert!(is_the_same_on_any_pool(|| strassen::ptf(&t, &b, triangle, side).unwrap()));
}

fn results_are_the_same_on_any_pool<T: Float>() {
    for n in if T::IS_COMPLEX { [300, 433] } else { [433, 700] } {
        let (general, b) = (random::<T>(n, n, 6), random::<T>(n, 145, 7));
        for a in [&general, &positive_definite(n)] {
            assert!(ratio(a, &a.inv().unwrap()) < 1.0);
            assert!(is_the_same_on_any_pool(|| splitinv::inv_with_report(a).unwrap()), "{n}");
            assert!(is_the_same_on_any_pool(|| splitinv::solve_with_report(a, &b).unwrap()), "{n}");
        }
        let by = |method| Options::new().method(method);
        let cutoff = Options::new().strassen(Strassen::Cutoff(20));
        for options in
            [cutoff, Options::new().strassen(Strassen::Off), by(Method::Skul), by(Method::Sqr)]
        {
            assert!(is_the_same_on_any_pool(|| options.inv(&general).unwrap()), "{n}, {options:?}");
        }
    }
}

#[test]
fn the_report_names_what_ran() {
    let report = |options: Options, n| options.inv_with_report(&tame::<f64>(n, 1)).unwrap().1;
    assert_eq!(report(Options::new(), 4).method, Method::Adjugate);
    assert_eq!(report(Options::new(), 5).method, Method::GaussJordan);
    let (tall, b) = (random::<f64>(9, 3, 1), random::<f64>(9, 1, 2));
    assert_eq!(splitinv::lstsq_with_report(&tall, &b).unwrap().1.method, Method::Qr);
    assert_eq!(splitinv::det_with_report(&tame::<f64>(9, 1)).unwrap().1.method, Method::Lu);
    for method in [Method::Adjugate, Method::Lu, Method::Qr, Method::Cod] {
        let refusal = Options::new().method(method).inv(&tame::<f64>(3, 1));
        assert!(matches!(refusal, Err(splitinv::Error::Unsupported { .. })), "{method:?}");
    }
    assert_eq!(report(Options::new().split(Triangle::Upper), 4).method, Method::Brsi);
    assert_eq!(report(Options::new(), 600).method, Method::Brsi);
    let solved = splitinv::solve_with_report(&tame::<f64>(100, 1), &random::<f64>(100, 1, 2));
    assert_eq!(solved.unwrap().1.method, Method::Lu);
    for method in [Method::Skul, Method::Sqr] {
        for form in [Form::Stable, Form::Printed] {
            let by = Options::new().method(method).form(form);
            assert!(report(by.clone().strassen(Strassen::Cutoff(8)), 60).used_strassen);
            assert!(!report(by.strassen(Strassen::Off), 60).used_strassen);
        }
    }
}

#[test]
fn the_report_measures_the_equilibrated_matrix() {
    for n in [6, 120] {
        // The largest entry of each row and column lies in [1, 2), so nothing is scaled.
        let mut a = random::<f64>(n, n, 7);
        (0..n).for_each(|i| a[[i, (i + 1) % n]] = 1.5);
        let condition = norm1(&a) * norm1(&gauss_jordan(&a).0);
        a.row_mut(2).mapv_inplace(|x| x * 1024.0);
        let report = splitinv::inv_with_report(&a).unwrap().1;
        assert!((report.scaled_condition / condition - 1.0).abs() < 1e-10);
    }
}
