//! The sweep of `cargo xtask accuracy`, with a multiplier of 1 unless `SWEEP_MULTIPLIER` gives another.

use accuracy::Counts;
use accuracy::sweep::paths::Paths;
use accuracy::sweep::{self, Family, regressions};

#[test]
fn every_result_is_as_good_as_its_estimate_and_few_are_refused() {
    let mut paths = Paths::default();
    for family in Family::ALL {
        let tally = sweep::run(family, 0..Counts::from_env(1).matrices);
        assert_eq!(tally.faults, Vec::<String>::new());
        paths.merge(&tally.paths);
        // So few matrices tell the share of all functions together, but not of each.
        let (refused, all) = tally
            .refusals
            .values()
            .fold((0, 1), |sum, counts| (sum.0 + counts.0, sum.1 + counts.1));
        assert!((refused as f64) < family.refusal_limit() * all as f64, "{family:?}");
        assert!(
            tally.results
                >= match family {
                    Family::Singular => 0,
                    Family::AnyRank => 400,
                    _ => 1001,
                },
            "{family:?}"
        );
    }
    assert_eq!(paths.faults(), Vec::<String>::new());
}

#[test]
fn regressions_and_matrices_of_one_sign_get_true_digits() {
    for family in regressions::Family::ALL {
        let tally = regressions::run(family, None, 0..Counts::from_env(1).regressions);
        assert_eq!(tally.faults, Vec::<String>::new());
        assert!(tally.results >= 100, "{family:?}");
    }
}

/// Two probes miss the null vectors of these, whose least pivots are rounding errors.
#[test]
fn a_tolerance_of_zero_accepts_no_singular_matrix() {
    for (family, seed) in [(Family::Singular, 1255), (Family::Borderline, 1058)] {
        assert_eq!(sweep::run(family, seed..seed + 1).faults, Vec::<String>::new());
    }
}
