//! Series and walks against the paper and against a list of subsets.

use hopscotch::{Card, Error, Sequence, Series};
use quickcheck::{Gen, QuickCheck};

fn paths(sequences: impl IntoIterator<Item = Sequence>) -> Vec<Vec<usize>> {
    sequences.into_iter().map(|sequence| sequence.indices().collect()).collect()
}

/// H(a, b) for a < b, by listing the subsets of the interior and sorting them.
fn reference(a: usize, b: usize) -> Vec<Vec<usize>> {
    let subset = |bits: usize| (a + 1..b).filter(|i| bits >> (i - a - 1) & 1 == 1).collect();
    let mut removed: Vec<Vec<usize>> = (0..1 << (b - a - 1)).map(subset).collect();
    removed.sort_by_key(|set| (set.len(), set.clone()));
    removed.iter().map(|set| (a..=b).filter(|i| !set.contains(i)).collect()).collect()
}

#[test]
fn h_1_5_is_in_the_order_of_the_paper() {
    let found: Vec<_> = Series::new(1, 5).unwrap().iter().map(|s| s.to_string()).collect();
    let printed = ["1 2 3 4 5", "1 3 4 5", "1 2 4 5", "1 2 3 5", "1 4 5", "1 3 5", "1 2 5", "1 5"];
    assert_eq!(found, printed);
}

#[test]
fn translated_series_match_sorted_subsets() {
    fn property(shift: usize, span: u8) -> bool {
        let span = 1 + usize::from(span % 10);
        let shift = shift.min(usize::MAX - 1 - span);
        let series = Series::new(1, 1 + span).unwrap().translate(shift).unwrap();
        let expected = reference(1 + shift, 1 + span + shift);
        let hops_agree = series.iter().zip(&expected).all(|(sequence, path)| {
            sequence.depth() == path.len() - 1
                && sequence.hops().eq(path.windows(2).map(|hop| (hop[0], hop[1])))
        });
        hops_agree && series.count() == Some(expected.len() as u128) && paths(series) == expected
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).quickcheck(property as fn(_, _) -> _);
}

#[test]
fn extreme_ends_neither_panic_nor_overflow() {
    let max = usize::MAX;
    assert!(matches!(Series::new(0, 3), Err(Error::Endpoints { start: 0, end: 3, .. })));
    assert!(matches!(Series::new(4, 3), Err(Error::Endpoints { start: 4, end: 3, .. })));
    let empty = Series::new(max, max).unwrap();
    assert_eq!((empty.count(), empty.iter().next()), (Some(0), None));
    assert!(matches!(empty.translate(1), Err(Error::Shift { end: usize::MAX, shift: 1, .. })));
    assert_eq!(paths(Series::new(max - 4, max).unwrap()), reference(max - 4, max));
    assert_eq!(Series::new(1, 129).unwrap().count(), Some(1 << 127));
    assert_eq!(Series::new(1, 130).unwrap().count(), None);

    let huge = Series::new(1, max).unwrap();
    assert_eq!(huge.count(), None);
    let third = huge.iter().nth(2).unwrap();
    assert_eq!(third.indices().take(3).collect::<Vec<_>>(), [1, 2, 4]);
    assert_eq!(third.depth(), max - 2);
}

#[test]
fn cards_hold_their_series_and_walk_them_in_lexicographic_order() {
    for beta in 2..=12 {
        let card = Card::new(beta).unwrap();
        assert_eq!(card, Card::generate(beta).unwrap());
        assert!(card.series(0).is_none() && card.series(beta + 1).is_none());
        assert_eq!(card.series(1).unwrap().len(), 0);
        let mut all = Vec::new();
        for j in 2..=beta {
            assert_eq!(paths(card.series(j).unwrap()), reference(1, j));
            all.extend(reference(1, j));
        }
        all.sort();

        assert_eq!(card.walk().len(), all.len());
        let mut path = vec![1];
        for (step, expected) in card.walk().zip(all) {
            path.truncate(step.depth);
            assert_eq!(path[step.depth - 1], step.from);
            path.push(step.to);
            assert_eq!(path, expected);
        }
    }
}

#[test]
fn beta_out_of_range_is_refused_with_the_size() {
    assert!(matches!(Card::new(1), Err(Error::BetaTooSmall { beta: 1, .. })));
    assert_eq!(Card::new(20).unwrap().walk().len(), (1 << 19) - 1);
    let message = |beta| Card::new(beta).unwrap_err().to_string();
    assert!(message(25).contains("16777215 sequences, 571 MB"), "{}", message(25));
    assert!(message(64).contains("9223372036854775807 sequences"));
    assert!(message(usize::MAX).contains(&format!("2^{} − 1 sequences", usize::MAX - 1)));
}
