//! The harness must catch wrong results and report the right statistic. No clock is read here.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::RefCell;
use std::time::Duration;

use benches::allocator::Counting;
use benches::race::{Contestant, Rules, Statistic};
use benches::{Error, gauss_jordan, inputs, probe};
use matcore::Fp;
use ndarray::{Array2, array};

#[test]
fn gauss_jordan_pivots_and_refuses_singular_input() {
    let inverse = gauss_jordan(&array![[0.0, 2.0], [4.0, 1.0]]).unwrap();
    assert_eq!(inverse, array![[-0.125, 0.25], [0.5, 0.0]]);
    let singular = gauss_jordan(&array![[1.0, 2.0], [2.0, 4.0]]);
    assert_eq!(singular, Err(matcore::Error::Singular { index: 1 }));
}

#[test]
fn the_probe_passes_an_inverse_and_catches_one_bad_entry() {
    let a = inputs::general::<f64>(100);
    let x = gauss_jordan(&a).unwrap();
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
    let mut x = narrow(&gauss_jordan(&a).unwrap());
    probe::inverse(&narrow(&a), &x).unwrap();
    x.row_mut(3).fill(0.0);
    assert!(probe::inverse(&narrow(&a), &x).is_err());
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
    Contestant::new(name, threads, move |calls| {
        log.borrow_mut().push_str(name);
        let millis = script.next().ok_or_else(|| Error::Wrong("no more turns".into()))?;
        Ok(Duration::from_millis(millis * calls as u64))
    })
}

#[test]
fn contestants_alternate_and_the_warm_up_does_not_count() {
    for (statistic, expected) in [(Statistic::Median, 0.5), (Statistic::Best, 0.25)] {
        let log = RefCell::default();
        let slow = scripted("a", 1, &[100, 750, 250, 500], &log);
        let looped = scripted("b", 1, &[1; 5], &log);
        let times = Rules { rounds: Some(3), statistic }.race(vec![slow, looped]).unwrap();
        assert_eq!(times.on("a", 1), Some(expected));
        assert_eq!(times.on("b", 1), Some(0.001));
        assert_eq!(log.into_inner(), ["a", "bb", "ab", "ba", "ab"].concat());
    }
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
    let cheat = Contestant::in_pool("cheat", &pool, || Ok(a.clone()), |x| probe::inverse(&a, x));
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
