//! Measured operation counts against formulas.

use counts::{Source, tables};

#[test]
fn pff_and_ptf_cost_what_the_paper_says() {
    let expected = [[60160.0, 439552.0, 3150592.0], [32768.0, 253440.0, 1901056.0]];
    for (table, expected) in tables(128).zip(expected) {
        let rows = table.unwrap().rows;
        assert_eq!((rows[0].source, rows[1].source), (Source::Measured, Source::Exact));
        for row in rows {
            assert_eq!(row.counts, Vec::from_iter([32, 64, 128].into_iter().zip(expected)));
        }
    }
}

#[test]
fn every_exact_formula_is_met_and_a_miss_is_reported() {
    for table in tables(128) {
        let mut table = table.unwrap();
        assert_eq!(table.mismatches().next(), None);
        table.rows[0].counts[0].1 += 1.0;
        assert_eq!(table.mismatches().count(), usize::from(table.rows[1].source == Source::Exact));
    }
}

#[test]
fn the_fit_recovers_a_power() {
    let mut row = tables(128).next().unwrap().unwrap().rows.remove(0);
    row.counts = vec![(2, 1.0), (10, 5e3), (20, 4e4), (50, 6.25e5)];
    assert!((row.exponent() - 3.0).abs() < 1e-12);
}
