//! The harness must catch wrong results and report the right statistic. No test depends on a clock.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::RefCell;
use std::time::Duration;

use benches::race::{Contestant, Rules, Statistic, Turn, repeat};
use benches::{Error, probe};
use matcore::Fp;
use ndarray::{Array2, array};
use testkit::allocator::Counting;
use testkit::{gauss_jordan, inputs};

#[test]
fn gauss_jordan_pivots_and_refuses_singular_input() {
    let found = gauss_jordan(&array![[0.0, 2.0], [4.0, 1.0]]);
    assert_eq!(found, Some((array![[-0.125, 0.25], [0.5, 0.0]], -8.0)));
    assert_eq!(gauss_jordan(&array![[1.0, 2.0], [2.0, 4.0]]), None);
}

#[test]
fn the_probe_passes_an_inverse_and_catches_one_bad_entry() {
    let a = inputs::general::<f64>(100);
    let x = gauss_jordan(&a).unwrap().0;
    probe::inverse(&a, &x).unwrap();
    probe::inverse(&a.t(), &x.t()).unwrap();
    assert!(probe::inverse(&a, &x.t()).is_err());
    assert!(probe::inverse(&a, &Array2::eye(99)).is_err());
    for damage in [1e-6, 1e30, f64::INFINITY, f64::NAN] {
        let mut wrong = x.clone();
        wrong[[17, 58]] += damage;
        assert!(probe::inverse(&a, &wrong).is_err(), "{damage}");
    }
}

#[test]
fn the_probe_is_not_vacuous_in_single_precision() {
    let a = inputs::general::<f64>(400);
    let narrow = |a: &Array2<f64>| a.mapv(|entry| entry as f32);
    let mut x = narrow(&gauss_jordan(&a).unwrap().0);
    probe::inverse(&narrow(&a), &x).unwrap();
    x.row_mut(3).fill(0.0);
    assert!(probe::inverse(&narrow(&a), &x).is_err());
}

#[test]
fn a_badly_scaled_inverse_is_held_to_its_reference() {
    let a = array![[1e-12, 1e-12], [1e12, 2e12]];
    let x = array![[2e12, -1e-12], [-1e12, 1e-12]];
    probe::inverse_near(&a, &x, &x).unwrap();
    assert!(probe::inverse_near(&a, &(&x * 2.0), &x).is_err());
    assert!(probe::inverse_near(&a, &(&x * f64::NAN), &x).is_err());
}

#[test]
fn a_wrong_solution_or_determinant_is_caught() {
    let (a, b) = (array![[0.0, 2.0], [4.0, 1.0]], array![4.0, 6.0]);
    probe::solution(&a, &array![1.0, 2.0], &b).unwrap();
    for wrong in [array![1.0, 2.000001], array![1.0, f64::NAN], array![1.0]] {
        assert!(probe::solution(&a, &wrong, &b).is_err(), "{wrong}");
    }
    probe::same_determinant((-1.0, 2.0 + 1e-12), (-1.0, 2.0)).unwrap();
    for wrong in [(1.0, 2.0), (-1.0, 2.001), (-1.0, f64::NAN)] {
        assert!(probe::same_determinant(wrong, (-1.0, 2.0)).is_err(), "{wrong:?}");
    }
}

#[test]
fn the_modular_probe_is_exact() {
    let a = array![[2, 1], [1, 1]].mapv(Fp::<65_521>::new);
    probe::modular_inverse(&a, &array![[1, 65_520], [65_520, 2]].mapv(Fp::new)).unwrap();
    assert!(probe::modular_inverse(&a, &array![[1, 65_520], [65_520, 3]].mapv(Fp::new)).is_err());
}

/// A contestant that reports the given milliseconds a call, turn after turn.
fn scripted<'a>(
    name: &'a str,
    threads: usize,
    script: &'a [u64],
    log: &'a RefCell<String>,
) -> Contestant<'a> {
    let mut script = script.iter();
    Contestant::new(name, threads, move |turn| {
        log.borrow_mut().push_str(name);
        let millis = script.next().ok_or_else(|| Error::Wrong("no more turns".into()))?;
        Ok(Duration::from_millis(millis * turn.timed as u64))
    })
}

#[test]
fn contestants_alternate_and_the_warm_up_does_not_count() {
    for (statistic, expected) in [(Statistic::Median, 0.5), (Statistic::Best, 0.25)] {
        let log = RefCell::default();
        let slow = scripted("a", 1, &[100, 750, 250, 500], &log);
        let looped = scripted("b", 1, &[1; 5], &log);
        let times =
            Rules { rounds: Some(3), statistic, footprint: 0 }.race(vec![slow, looped]).unwrap();
        assert_eq!(times.on("a", 1), Some(expected));
        assert_eq!(times.on("b", 1), Some(0.001));
        assert_eq!(log.into_inner(), ["a", "bb", "ab", "ba", "ab"].concat());
    }
}

#[test]
fn only_a_short_call_is_preceded_by_untimed_ones() {
    for (millis, untimed, timed) in [(1, 3, 10), (100, 1, 1), (2000, 0, 1)] {
        let last = RefCell::new(None);
        let contestant = Contestant::new("a", 1, |turn| {
            last.replace(Some(turn));
            Ok(Duration::from_millis(millis * turn.timed as u64))
        });
        Rules::default().race(vec![contestant]).unwrap();
        assert_eq!(last.into_inner(), Some(Turn { untimed, timed }));
    }
    let mut calls = 1..;
    assert_eq!(repeat(Turn { untimed: 2, timed: 3 }, || Ok(calls.next())).unwrap().1, Some(5));
}

#[test]
fn a_clearly_slower_route_stops_early_but_a_slower_side_does_not() {
    let log = RefCell::default();
    let field = vec![
        scripted("p", 1, &[2000; 4], &log),
        scripted("p", 1, &[3000; 2], &log),
        scripted("q", 1, &[9000; 4], &log),
    ];
    let times = Rules { rounds: Some(4), ..Rules::default() }.race(field).unwrap();
    assert_eq!((times.on("p", 1), times.on("q", 1)), (Some(2.0), Some(9.0)));
    assert_eq!(log.into_inner(), ["ppq", "qpp", "pq", "qp"].concat());
}

#[test]
fn a_peer_that_threads_slow_down_keeps_its_time_on_one() {
    let log = RefCell::default();
    let field = vec![scripted("p", 1, &[2000], &log), scripted("p", 2, &[3000], &log)];
    let times = Rules { rounds: Some(1), ..Rules::default() }.race(field).unwrap();
    assert_eq!((times.on("p", 2), times.within("p", 2)), (Some(3.0), Some(2.0)));
    assert_eq!(times.within("absent", 2), None);
}

#[test]
fn a_wrong_result_stops_the_race_and_names_the_contestant() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let a = inputs::general::<f64>(4);
    let copy = || Ok::<_, Error>(a.clone());
    let cheat = Contestant::in_pool("cheat", &pool, copy, |x| probe::inverse(&a, x));
    let error = Rules::default().race(vec![cheat]).unwrap_err().to_string();
    assert!(error.starts_with("cheat (threads: 1): probe residual"), "{error}");
}

#[test]
fn the_allocator_counts_calls_peak_and_remainder() {
    let heap = Counting::new();
    let bytes = |size| Layout::from_size_align(size, 8).unwrap();
    // SAFETY: the sizes are not zero, and each block is freed once, with its layout.
    let usage = unsafe {
        let (kept, usage) = heap.watch(|| {
            let (first, second) = (heap.alloc(bytes(1000)), heap.alloc_zeroed(bytes(24)));
            heap.dealloc(first, bytes(1000));
            heap.realloc(second, bytes(24), 64)
        });
        heap.dealloc(kept, bytes(64));
        usage
    };
    assert_eq!((usage.allocations, usage.peak, usage.live), (3, 1024, 64));
}
