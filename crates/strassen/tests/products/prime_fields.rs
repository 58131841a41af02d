//! Products of residues run on `f64` tiles. They must stay exact where the sums are largest.

use strassen::ndarray::Array2;
use strassen::{Fp, Options, Strassen};

use testkit::{Random, product};

/// The largest residues, those whose low limbs are all ones, and the halves of all these, which
/// Strassen's sums double.
fn extremes<const P: u64>() -> Vec<Fp<P>> {
    let bits = P.ilog2() + 1;
    let limb_ends = [bits.div_ceil(3), bits.div_ceil(2), 2 * bits.div_ceil(3), bits - 1];
    let values = limb_ends.into_iter().map(|end| (P >> end << end) - 1).chain([P - 1, P - 2]);
    values.map(Fp::new).flat_map(|x| [x, x * Fp::new(P / 2 + 1)]).collect()
}

fn is_exact_at_the_extremes<const P: u64>() {
    let (values, mut r, (m, n)) = (extremes::<P>(), Random::new(P), (14, 19));
    // No level of Strassen's scheme, one and two. Each leaves a depth above 512 in some case.
    for strassen in [Strassen::Off, Strassen::Cutoff(8), Strassen::Cutoff(2)] {
        let options = Options::new().strassen(strassen);
        for depth in [512, 513, 1027, 2055] {
            for &x in &values {
                for &y in &values {
                    let [a, b] = [((m, depth), x), ((depth, n), y)]
                        .map(|(dim, x)| Array2::from_elem(dim, x));
                    let (p, [x, y]) = (u128::from(P), [x, y].map(|x| u128::from(x.value())));
                    let sum = Fp::new((x * y % p * depth as u128 % p) as u64);
                    assert_eq!(options.pff(&a, &b).unwrap(), Array2::from_elem((m, n), sum));
                }
            }
            let [a, b, mut c] = [(m, depth), (depth, n), (m, n)]
                .map(|dim| Array2::from_shape_simple_fn(dim, || r.pick(&values)));
            let sum = product(&a, &b) + &c;
            options.pff_add(&a, &b, &mut c).unwrap();
            assert_eq!(c, sum);
        }
    }
}

/// One test for the largest prime of each layout: the limbs of A by the limbs of B.
macro_rules! layouts {
    ($($name:ident: $prime:expr,)*) => {$(
        #[test]
        fn $name() {
            is_exact_at_the_extremes::<{ $prime }>();
        }
    )*};
}

layouts! {
    one_limb_by_one: (1 << 22) - 3,
    one_limb_by_two: (1 << 29) - 3,
    one_limb_by_three: (1 << 33) - 9,
    two_limbs_by_two: (1 << 44) - 17,
    two_limbs_by_three: (1 << 52) - 47,
    three_limbs_by_three: (1 << 63) - 25,
}
