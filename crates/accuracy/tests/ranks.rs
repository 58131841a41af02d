//! `distinv` on 1 to 6 ranks, beside ScaLAPACK and on the families of the accuracy survey.

use accuracy::survey::families::Kit;
use accuracy::survey::judge::{Scalar, convert, judge};
use accuracy::sweep::{self, Family, Tally};
use benches::ranks::{Scalapack, Share, grids};
use distinv::mpi::topology::SimpleCommunicator;
use distinv::mpi::traits::Communicator;
use distinv::{Complex, Error};
use ndarray::Array2;
use testkit::inputs;

testkit::on_ranks!(
    scalapack_gets_the_same_inverse_from_the_same_arrays,
    the_accuracy_families,
    every_result_is_as_good_as_its_estimate,
    few_badly_scaled_matrices_are_refused
);

/// The largest entry of X − Y over that of Y.
fn distance<T: Scalar>(x: &Array2<T>, y: &Array2<T>) -> f64 {
    let largest = |a: &Array2<T>| a.iter().map(|x| x.modulus()).max_by(f64::total_cmp).unwrap();
    largest(&(x - y)) / largest(y)
}

fn scalapack_gets_the_same_inverse_from_the_same_arrays(world: &SimpleCommunicator) {
    fn cases<T: Scalar>(world: &SimpleCommunicator, scalapack: &Scalapack) {
        for grid in grids(world.size() as usize) {
            let theirs = scalapack.grid(grid).unwrap();
            for (n, block) in [(50, 7), (97, 16), (10, 8)] {
                let (mut a, share) = (inputs::general::<T>(n), Share::new(n, grid, block).unwrap());
                a.diag_mut().fill(T::zero());
                let part = share.part(|i, j| a[[i, j]]);
                let (x, report) = distinv::inv_with_report(world, &share.layout, &part).unwrap();
                let expected = theirs.inv(n, block, &part).unwrap();
                let distance = distance(&share.whole(&x), &share.whole(&expected));
                assert!(
                    distance < 4.0 * report.condition * T::ROUNDOFF,
                    "{distance:e} on {grid:?}"
                );
            }
        }
    }
    let scalapack = Scalapack::load().unwrap();
    cases::<f32>(world, &scalapack);
    cases::<f64>(world, &scalapack);
    cases::<Complex<f32>>(world, &scalapack);
    cases::<Complex<f64>>(world, &scalapack);
}

fn the_accuracy_families(world: &SimpleCommunicator) {
    fn cases<T: Scalar>(world: &SimpleCommunicator) {
        let kit = Kit::<T::Wide>::new(203, T::ROUNDOFF, T::TINY).unwrap();
        let layouts =
            grids(world.size() as usize).cycle().zip([5, 16, 1, 64, 9].into_iter().cycle());
        for (family, (grid, block)) in kit.families().into_iter().zip(layouts) {
            let a: Array2<T> = convert(&(family.make)());
            let share = Share::new(a.nrows(), grid, block).unwrap();
            let inverted =
                distinv::inv_with_report(world, &share.layout, &share.part(|i, j| a[[i, j]]));
            let inverted = inverted.map(|(x, report)| (share.whole(&x), report));
            if world.rank() != 0 {
                continue;
            }
            let name = format!("{}, {}, {grid:?}", family.name, T::NAME);
            // Elimination may grow on these, and there is no other method to turn to.
            if family.name.starts_with("growth")
                && matches!(inverted, Err(Error::Inaccurate { .. }))
            {
                continue;
            }
            assert_eq!(judge(&a, family.expect, &inverted, None).1, None, "{name}");
            if let (Ok((x, ours)), Ok((y, theirs))) = (inverted, splitinv::inv_with_report(&a)) {
                assert!(
                    distance(&x, &y) <= 10.0 * (ours.relative_error + theirs.relative_error),
                    "{name}"
                );
            }
        }
    }
    cases::<f32>(world);
    cases::<f64>(world);
    cases::<Complex<f32>>(world);
    cases::<Complex<f64>>(world);
}

/// Compares the inverses of `count` matrices of a family with exact arithmetic.
fn tally<T: Scalar>(
    world: &SimpleCommunicator,
    grid: (usize, usize),
    family: Family,
    count: u64,
) -> Tally {
    let tally = sweep::run_with(family, 0..count, |a: &Array2<T>| {
        let share = Share::new(a.nrows(), grid, 2).unwrap();
        let (x, report) =
            distinv::inv_with_report(world, &share.layout, &share.part(|i, j| a[[i, j]]))?;
        Ok((share.whole(&x), report))
    });
    assert_eq!(tally.faults, Vec::<String>::new());
    tally
}

/// Messages between ranks that share a core are slow, so the large samples are left to the small worlds.
fn few_badly_scaled_matrices_are_refused(world: &SimpleCommunicator) {
    fn cases<T: Scalar>(world: &SimpleCommunicator) {
        for family in Family::ALL {
            if !matches!(family, Family::Borderline | Family::AnyRank) {
                let tally = tally::<T>(world, (1, world.size() as usize), family, 500);
                let refused = tally.most_refused().map_or(0.0, |(_, share)| share);
                if world.rank() == 0 {
                    println!("{family:?}, {}: {:.1}% refused", T::NAME, 100.0 * refused);
                }
                assert!(refused < 0.05, "{family:?}, {}: {refused}", T::NAME);
            }
        }
    }
    if world.size() <= 2 {
        cases::<f32>(world);
        cases::<f64>(world);
        cases::<Complex<f32>>(world);
        cases::<Complex<f64>>(world);
    }
}

/// Against exact arithmetic, on small matrices that are badly scaled, singular or nearly so.
fn every_result_is_as_good_as_its_estimate(world: &SimpleCommunicator) {
    fn cases<T: Scalar>(world: &SimpleCommunicator, grid: (usize, usize)) {
        for family in Family::ALL.into_iter().filter(|&family| family != Family::AnyRank) {
            let tally = tally::<T>(world, grid, family, 25);
            let least = match family {
                Family::Zeros | Family::AllRows => 25,
                Family::Singular => 0,
                Family::Borderline => 5,
                _ => 20,
            };
            assert!(tally.results >= least, "{family:?}, {}", T::NAME);
        }
    }
    let mut grids = grids(world.size() as usize).cycle().skip(1);
    for cases in [cases::<f32>, cases::<f64>, cases::<Complex<f32>>, cases::<Complex<f64>>] {
        cases(world, grids.next().unwrap());
    }
}
