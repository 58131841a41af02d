//! Whatever goes wrong on one rank is the same error on all, and the next call works.

use distinv::mpi::topology::SimpleCommunicator;
use distinv::mpi::traits::Communicator;
use distinv::{Acceptance, Complex, Error, Float, Layout, Options};
use ndarray::{Array2, ArrayRef2, array, s};
use splitinv::Cause;

use crate::{assert_common, grids, part_of, whole};
use testkit::{Random, assert_within, product};

testkit::on_ranks! {
    singular_matrices_are_refused_everywhere,
    the_first_bad_entry_is_named_everywhere,
    what_needs_another_method_is_refused,
    a_misleading_scaling_is_replaced_in_a_second_attempt,
    ranks_that_disagree_are_all_told,
}

/// The error that inverting `a` gives on each process grid.
fn errors<T: Float>(world: &SimpleCommunicator, options: &Options, a: &ArrayRef2<T>) -> Vec<Error> {
    let on_grid = |grid| {
        let layout = Layout::new(a.nrows(), grid, 3).unwrap();
        let error = options.inv(world, &layout, &part_of(a, &layout, world)).unwrap_err();
        assert_common(&error, world);
        error
    };
    grids(world).into_iter().map(on_grid).collect()
}

fn singular_matrices_are_refused_everywhere(world: &SimpleCommunicator) {
    let (n, mut random, options) = (40, Random::new(1), Options::new());
    for line in [0, 17, 39] {
        let mut a = random.matrix::<f64>(n, n);
        a.column_mut(line).fill(0.0);
        for a in [a.view(), a.t()] {
            let unchecked = options.clone().acceptance(Acceptance::Unchecked);
            let all = [errors(world, &options, &a), errors(world, &unchecked, &a)].concat();
            assert!(all.iter().all(|error| matches!(error, Error::Singular { .. })), "{all:?}");
        }
    }
    // A product of small integers has its rank exactly, but its last pivot is a rounding error.
    for n in (2..30).chain([70]) {
        let mut integers =
            |shape| Array2::from_shape_simple_fn(shape, || f32::from(random.0.i8(-9..=9)));
        let a = product(&integers((n, n - 1)), &integers((n - 1, n)));
        let wide = a.mapv(|x| Complex::new(f64::from(x), 0.0));
        for error in [errors(world, &options, &a), errors(world, &options, &wide)].concat() {
            assert!(
                matches!(error, Error::Singular { .. } | Error::IllConditioned { .. }),
                "{error}"
            );
        }
    }
}

fn the_first_bad_entry_is_named_everywhere(world: &SimpleCommunicator) {
    for (bad, row, col) in [(f64::NAN, 0, 0), (f64::INFINITY, 19, 19), (f64::NAN, 4, 10)] {
        let mut a = Random::new(2).matrix::<f64>(20, 20);
        (a[[row, col]], a[[19, 19]]) = (bad, bad);
        let expected = Error::NotFinite { argument: "a", row, col };
        assert!(errors(world, &Options::new(), &a).iter().all(|error| *error == expected));
    }
    let mut a = Array2::<f64>::eye(20);
    a[[10, 10]] = 1e-310;
    assert!(errors(world, &Options::new(), &a).iter().all(|error| *error == Error::Overflow));
}

fn a_misleading_scaling_is_replaced_in_a_second_attempt(world: &SimpleCommunicator) {
    // Scaling the rows leaves two of them equal to working precision, but for entries of 2⁻⁷⁰ that decide the inverse.
    let (n, large) = (90, 2f64.powi(70));
    let mut a = Array2::<f64>::eye(n);
    a.slice_mut(s![n - 3.., n - 3..]).assign(&array![
        [1.0, 1.0, 1.0],
        [1.0, 2.0, 1.0],
        [0.0, 1.0, 1.0]
    ]);
    a.column_mut(n - 3).mapv_inplace(|x| x * large);
    a.row_mut(n - 3).mapv_inplace(|x| x * large);
    let mut expected = Array2::<f64>::eye(n);
    let block = array![[1.0, 0.0, -1.0], [-1.0, 1.0, 0.0], [1.0, -1.0, 1.0]];
    expected.slice_mut(s![n - 3.., n - 3..]).assign(&block);
    expected.column_mut(n - 3).mapv_inplace(|x| x / large);
    expected.row_mut(n - 3).mapv_inplace(|x| x / large);
    for grid in grids(world) {
        let layout = Layout::new(n, grid, 2).unwrap();
        let (x, report) =
            distinv::inv_with_report(world, &layout, &part_of(&a, &layout, world)).unwrap();
        assert_common(&report, world);
        assert_eq!(
            Vec::from_iter(report.retries.iter().map(|retry| retry.cause)),
            [Cause::Condition]
        );
        assert_within(&whole(&x, n, &layout, world), &expected, 1e-14);
    }
}

fn what_needs_another_method_is_refused(world: &SimpleCommunicator) {
    // With all columns on one rank they are eliminated in order, and the last doubles at each step.
    let (n, mut random) = (60, Random::new(3));
    let growth = Array2::from_shape_fn((n, n), |(i, j)| match () {
        () if j == n - 1 => 1.0 + random.0.f64() / 2.0,
        () if i == j => 1.01,
        () => -f64::from(j < i),
    });
    let layout = Layout::new(n, (world.size() as usize, 1), 3).unwrap();
    let part = part_of(&growth, &layout, world);
    let refusal = distinv::inv(world, &layout, &part).unwrap_err();
    assert!(matches!(refusal, Error::Inaccurate { residual: 30.0.. }), "{refusal}");
    let unchecked = Options::new().acceptance(Acceptance::Unchecked);
    assert!(unchecked.inv_with_report(world, &layout, &part).unwrap().1.residual > 30.0);

    let hilbert = Array2::from_shape_fn((14, 14), |(i, j)| 1.0 / (i + j + 1) as f64);
    let all = errors(world, &Options::new(), &hilbert);
    assert!(all.iter().all(|error| matches!(error, Error::IllConditioned { .. })), "{all:?}");
    let layout = Layout::new(14, (1, world.size() as usize), 2).unwrap();
    let insisting = Options::new().acceptance(Acceptance::IllConditioned);
    let report =
        insisting.inv_with_report(world, &layout, &part_of(&hilbert, &layout, world)).unwrap().1;
    assert!(report.residual < 30.0 && report.relative_error > 0.1, "{report:?}");
}

fn ranks_that_disagree_are_all_told(world: &SimpleCommunicator) {
    let (ranks, a) = (world.size() as usize, Array2::<f64>::eye(12));
    let (rank, is_last) = (ranks - 1, world.rank() + 1 == world.size());
    let layout = |order, grid, block| Layout::new(order, grid, block).unwrap();
    let usual = layout(12, (1, ranks), 2);
    let part = part_of(&a, &usual, world);

    let (found, expected) = ((11, 2), (12, usual.cols(rank).len()));
    let wrong = if is_last { Array2::zeros(found) } else { part.clone() };
    assert_eq!(
        distinv::inv(world, &usual, &wrong),
        Err(Error::ShapeMismatch { left: found, right: expected })
    );
    let too_large = distinv::inv(world, &layout(12, (2, ranks), 2), &part);
    assert!(matches!(too_large, Err(Error::OutOfRange { name: "the number of ranks", .. })));
    let (huge, one) = (layout(1 << 28, (1, ranks), 2), Array2::<f64>::ones((1, 1)));
    let shape = (huge.rows(world.rank() as usize).len(), huge.cols(world.rank() as usize).len());
    let too_much = distinv::inv(world, &huge, &one.broadcast(shape).unwrap());
    assert!(matches!(too_much, Err(Error::OutOfMemory { .. })));

    let differing = |about, odd: &dyn Fn() -> Option<Error>| {
        if ranks > 1 {
            let error = if is_last { odd() } else { distinv::inv(world, &usual, &part).err() };
            assert_eq!(error, Some(Error::Disagreement { rank, about }));
        }
    };
    let with = |layout| distinv::inv(world, &layout, &part).err();
    differing("the order of the matrix", &|| with(layout(13, (1, ranks), 2)));
    differing("the grid", &|| with(layout(12, (ranks, 1), 2)));
    differing("the block size", &|| with(layout(12, (1, ranks), 3)));
    differing("the scalar type", &|| distinv::inv(world, &usual, &part.mapv(|x| x as f32)).err());
    differing("whether to make a report", &|| distinv::inv_with_report(world, &usual, &part).err());
    let unchecked = Options::new().acceptance(Acceptance::Unchecked);
    differing("the acceptance", &|| unchecked.inv(world, &usual, &part).err());
    assert_eq!(distinv::inv(world, &usual, &part).unwrap(), part);
}
