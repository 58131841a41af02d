//! The properties, for any exact field.

use splitinv::ndarray::{Array2, Axis, array, s};
use splitinv::triinv::{self, Diagonal};
use splitinv::{Error, Form, Method, Options, Pivoting, Split, Strassen, Triangle};

use crate::matrices::{KINDS, Kind};
use testkit::*;

pub(crate) fn holds_over<T: Sample>() {
    check(70, |mut r| {
        let (most, kind) = (r.pick(&[7, 13, 23, 47]), r.pick(&KINDS));
        let n = r.order(most).max(2);
        all_methods_agree::<T>(&mut r, kind, n);
    });
    check(30, singular_matrices_are_refused::<T>);
    // Large enough for threads, and for the panels of the consuming form.
    all_methods_agree::<T>(&mut Random::new(1), Kind::SingularBlocks, 163);
    orders_zero_and_one::<T>();
    without_pivoting_a_zero_diagonal_is_refused::<T>();
}

/// BRSI and RSI in both forms, with both splits, and with random γ, β, base size and cutoff.
fn splits(r: &mut Random, n: usize) -> Vec<(Options, Method, Form, Triangle)> {
    let mut all = Vec::new();
    for method in [Method::Brsi, Method::Rsi] {
        for form in [Form::Stable, Form::Printed] {
            // Printed RSI costs n⁴.
            if (method, form) == (Method::Rsi, Form::Printed) && n > 40 {
                continue;
            }
            for split in TRIANGLES {
                let inversion = triinv::Options::new().base(r.pick(&[1, 3, 8]));
                let options = Options::new().method(method).form(form).split(split);
                let options = options.inversion(inversion.beta(r.pick(&[2, 3, 4])));
                let strassen = r.pick(&[Strassen::Auto, Strassen::Cutoff(5)]);
                let options = options.gamma(r.pick(&[2, 3, 4, 7, 16])).strassen(strassen);
                all.push((options, method, form, split));
            }
        }
    }
    all
}

fn run<T: Sample>(options: &Options, method: Method, a: &Array2<T>) -> Result<Split<T>, Error> {
    if method == Method::Rsi { options.rsi(a) } else { options.brsi(a) }
}

fn all_methods_agree<T: Sample>(r: &mut Random, kind: Kind, n: usize) {
    let (a, det, inverse) = kind.invertible::<T>(r, n);
    assert_inverse(&inverse, &a);
    assert_eq!(splitinv::inv(&a).unwrap(), inverse, "{kind:?}");
    assert_eq!(splitinv::inv_into(a.clone()).unwrap(), inverse, "{kind:?}");
    assert_eq!(Options::new().method(Method::Skul).inv(&a).unwrap(), inverse, "{kind:?}");
    assert_eq!(splitinv::det(&a), Ok(det), "{kind:?}");

    let (b, kept) = (r.matrix::<T>(n, 3), splitinv::factorize(&a).unwrap());
    let x = product(&inverse, &b);
    assert_eq!(splitinv::solve(&a, &b).unwrap(), x, "{kind:?}");
    assert_eq!(kept.solve(&b.column(1)).unwrap(), x.column(1), "{kind:?}");

    for (options, method, form, split) in splits(r, n) {
        let Split { left, right, permutation, inverse: ours, .. } =
            run(&options, method, &a).unwrap();
        assert_eq!(ours, inverse, "{kind:?} {options:?}");
        assert_eq!(options.inv(&a).unwrap(), inverse, "{kind:?} {options:?}");
        assert_product(&left, &right, &a.select(Axis(1), permutation.as_slice()));
        assert_triangular(&right, split.opposite(), Diagonal::Unit);
        if form == Form::Stable || method == Method::Rsi {
            assert_triangular(&left, split, Diagonal::NonUnit);
        }
    }
}

fn singular_matrices_are_refused<T: Sample>(mut r: Random) {
    let n = 1 + r.order(30);
    let a = r.pick(&KINDS).singular::<T>(&mut r, n);
    let mut errors = vec![
        splitinv::inv(&a).err(),
        splitinv::solve(&a, &a.slice(s![.., 0])).err(),
        Options::new().method(Method::Skul).inv(&a).err(),
    ];
    errors.extend(
        splits(&mut r, n).iter().map(|(options, method, ..)| run(options, *method, &a).err()),
    );
    for error in errors {
        assert!(matches!(error, Some(Error::Singular { index }) if index < n), "{error:?}");
    }
    assert_eq!(splitinv::det(&a), Ok(T::zero()));
}

fn orders_zero_and_one<T: Sample>() {
    for a in [Array2::zeros((0, 0)), array![[-T::one()]]] {
        assert_eq!(splitinv::inv(&a).unwrap(), a);
        assert_eq!(splitinv::det(&a), Ok(a.first().copied().unwrap_or(T::one())));
        for (options, method, ..) in splits(&mut Random::new(2), 1) {
            assert_eq!(run(&options, method, &a).unwrap().inverse, a);
        }
    }
}

fn without_pivoting_a_zero_diagonal_is_refused<T: Sample>() {
    let a = array![[T::zero(), T::one()], [T::one(), T::zero()]];
    for (options, method, ..) in splits(&mut Random::new(3), 2) {
        let error = run(&options.pivoting(Pivoting::Off), method, &a).err();
        assert!(matches!(error, Some(Error::UnsafePivot { .. })), "{error:?}");
    }
}
