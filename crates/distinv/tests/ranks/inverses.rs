//! Results against a plain residual, exact answers and `splitinv`.

use std::sync::{Arc, Mutex};

use distinv::mpi::topology::{Color, SimpleCommunicator};
use distinv::mpi::traits::{Communicator, Destination, Source};
use distinv::{Complex, Float, Layout, Options};
use matcore::internal::times_power_of_two;
use matcore::norm1;
use ndarray::{Array2, ArrayRef2};

use crate::{assert_common, grids, part_of, whole};
use testkit::{Random, Sample, assert_within, product};

testkit::on_ranks! {
    any_grid_block_order_and_scalar,
    a_shuffled_diagonal_is_inverted_exactly,
    full_panels_on_two_threads,
    messages_in_small_pieces_give_the_same_bits,
    two_halves_of_the_world_work_apart,
}

/// Inverts `a`, whose parts have random memory layouts, and checks the result and the report.
pub(crate) fn check<T: Float + Sample>(
    comm: &SimpleCommunicator,
    layout: &Layout,
    a: &ArrayRef2<T>,
) {
    let (n, mine) = (a.nrows(), part_of(a, layout, comm));
    let mut part =
        Random::new((n + comm.rank() as usize) as u64).matrix(mine.nrows(), mine.ncols());
    part.assign(&mine);
    let (x, report) = distinv::inv_with_report(comm, layout, &part).unwrap();
    assert_eq!(distinv::inv(comm, layout, &part).unwrap(), x);
    assert_eq!(x.dim(), part.dim());
    assert_common(&report, comm);
    let x = whole(&x, n, layout, comm);
    if n == 0 || comm.rank() != 0 {
        return;
    }
    let condition = norm1(a) * norm1(&x);
    let ratio =
        norm1(&(product(&x, a) - Array2::<T>::eye(n))) / (n as f64 * condition * T::ROUNDOFF);
    assert!(ratio < 30.0 && report.residual < 30.0, "{ratio} in {layout:?}");
    assert!((report.condition / condition - 1.0).abs() < 1e-3, "{condition}, {report:?}");
    let (expected, theirs) = splitinv::inv_with_report(a).unwrap();
    let largest = expected.fold(0.0, |largest, x| x.modulus().max(largest));
    assert_within(&x, &expected, 10.0 * (report.relative_error + theirs.relative_error) * largest);
    assert!(report.relative_error < 16.0 * (report.scaled_condition + 10.0) * T::ROUNDOFF);
}

fn any_grid_block_order_and_scalar(world: &SimpleCommunicator) {
    fn cases<T: Float + Sample>(world: &SimpleCommunicator) {
        let mut random = Random::new(size_of::<T>() as u64);
        for grid in grids(world) {
            for n in [0, 1, 2, 3, 5, 17, 33, 64, random.order(150)] {
                let block = random.pick(&[1, 2, 3, 7, 16, 64, usize::MAX]);
                let mut a = random.matrix::<T>(n, n);
                if n > 1 && random.0.bool() {
                    a.diag_mut().fill(T::zero());
                }
                check(world, &Layout::new(n, grid, block).unwrap(), &a);
            }
        }
    }
    cases::<f32>(world);
    cases::<f64>(world);
    cases::<Complex<f32>>(world);
    cases::<Complex<f64>>(world);
}

/// The matrix's entries span nearly the whole range, so every entry must also get its own scale back.
fn a_shuffled_diagonal_is_inverted_exactly(world: &SimpleCommunicator) {
    let (n, mut random) = (101, Random::new(1));
    for grid in grids(world) {
        let (mut a, mut expected) = (Array2::zeros((n, n)), Array2::zeros((n, n)));
        let mut cols = Vec::from_iter(0..n);
        random.0.shuffle(&mut cols);
        for (i, j) in cols.into_iter().enumerate() {
            a[[i, j]] = times_power_of_two(-1.0, random.0.i32(-1000..1000));
            expected[[j, i]] = 1.0 / a[[i, j]];
        }
        let layout = Layout::new(n, grid, 4).unwrap();
        let x = distinv::inv::<f64>(world, &layout, &part_of(&a, &layout, world));
        assert_eq!(x.unwrap(), part_of(&expected, &layout, world));
    }
}

fn full_panels_on_two_threads(world: &SimpleCommunicator) {
    rayon::ThreadPoolBuilder::new().num_threads(2).build_global().unwrap();
    let (n, grids) = (1103, grids(world));
    // This grid has one process column, and so gives each rank the most columns.
    let grid = grids[grids.len().saturating_sub(2)];
    check(world, &Layout::new(n, grid, 50).unwrap(), &Random::new(2).matrix::<f64>(n, n));
}

fn messages_in_small_pieces_give_the_same_bits(world: &SimpleCommunicator) {
    let a = Random::new(3).matrix::<Complex<f64>>(41, 41);
    for grid in grids(world) {
        let layout = Layout::new(41, grid, 3).unwrap();
        let (part, told) = (part_of(&a, &layout, world), Arc::new(Mutex::new(Vec::new())));
        let list = Arc::clone(&told);
        let options = Options::new().progress(move |done, n| list.lock().unwrap().push((done, n)));
        let in_pieces = options.piece_bytes(100).inv_with_report(world, &layout, &part).unwrap();
        assert_eq!(in_pieces, distinv::inv_with_report(world, &layout, &part).unwrap());
        let told = told.lock().unwrap();
        assert!(told.is_sorted_by(|a, b| a < b));
        assert_eq!(told.last(), (!part.is_empty()).then_some(&(41, 41)));
    }
}

/// The caller's own message, sent before the call and received after it, is left alone.
fn two_halves_of_the_world_work_apart(world: &SimpleCommunicator) {
    let side = world.rank() % 2;
    let half = world.split_by_color_with_key(Color::with_value(side), -world.rank()).unwrap();
    let n = 30 + 7 * side as usize;
    let layout = Layout::new(n, (1, half.size() as usize), 4).unwrap();
    distinv::mpi::request::scope(|scope| {
        let next = half.process_at_rank((half.rank() + 1) % half.size());
        let sent = next.immediate_send(scope, &7u8);
        check(&half, &layout, &Random::new(4).matrix::<f64>(n, n));
        assert_eq!(half.any_process().receive::<u8>().0, 7);
        sent.wait();
    });
}
