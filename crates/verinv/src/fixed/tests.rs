use super::*;

/// Every digit is within 2 of the largest that is allowed, so the sums come as near to 2⁵² as they can. At order 2048 the default
/// setting would take Strassen's scheme.
#[test]
fn products_of_the_largest_digits_are_exact() {
    for n in [1, 16, 64, 256, 2048] {
        let (width, mut rng) = (width_for(n), fastrand::Rng::with_seed(1));
        let [left, right] = [(); 2].map(|()| {
            let mut matrix = Fixed::zeros((n, n), width, 0);
            for k in 0..if n < 1000 { 2 } else { 1 } {
                matrix
                    .digit(k)
                    .unwrap()
                    .map_inplace(|x| *x = f64::from((1 << (width - 1)) - rng.i32(0..3)));
            }
            matrix.balanced().unwrap()
        });
        let entry = |m: &Fixed, place| {
            m.terms().map(|(k, digit, _)| (digit[place] as i128) << m.place(k)).sum::<i128>()
        };
        let product = left.times(&right, -1).unwrap();
        assert_eq!(product.error, Bound::ZERO);
        for (i, j) in std::iter::repeat_with(|| (rng.usize(..n), rng.usize(..n))).take(200) {
            assert_eq!(
                entry(&product, (i, j)),
                (0..n).map(|k| entry(&left, (i, k)) * entry(&right, (k, j))).sum()
            );
        }
    }
}
