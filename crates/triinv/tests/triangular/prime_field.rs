//! Over a prime field every method gives the inverse that elimination gives.

use std::fs::File;

use triinv::hopscotch::Card;
use triinv::{Method, Options, Strassen};

use crate::Case;
use testkit::*;

fn assert_exact(case: &Case<Residue>, options: &Options) {
    let expected = gauss_jordan(&case.full).unwrap().0;
    assert_eq!(options.inv(&case.t, case.triangle).unwrap(), expected, "{options:?}");
}

#[test]
fn all_methods_agree() {
    check(200, |mut r| {
        let most = r.pick(&[14, 14, 50, 50, 110]);
        let n = r.order(most);
        let case = Case::new(&mut r, n);
        for method in case.methods() {
            let options = case.options().method(method).beta(r.pick(&[2, 3, 4, 5, 7]));
            let strassen = r.pick(&[Strassen::Auto, Strassen::Off, Strassen::Cutoff(3)]);
            assert_exact(&case, &options.base(r.pick(&[1, 2, 3, 8, 17])).strassen(strassen));
        }
    });
}

#[test]
fn combrit_takes_every_beta() {
    let mut r = Random::new(1);
    for beta in 2..=16 {
        for n in [beta - 1, beta, 37] {
            let case = Case::new(&mut r, n);
            assert_exact(&case, &case.options().method(Method::Combrit).beta(beta).base(1));
        }
    }
}

#[test]
fn orders_that_use_threads() {
    let mut r = Random::new(2);
    for (method, beta) in [(Method::Recursive, 2), (Method::BlockCrit, 3), (Method::Combrit, 4)] {
        let case = Case::new(&mut r, 211);
        assert_exact(&case, &case.options().method(method).beta(beta));
    }
    let case = Case::new(&mut r, 19);
    assert_exact(&case, &case.options().method(Method::Paths));
}

#[test]
fn a_card_from_a_file_drives_combrit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("card.txt");
    Card::new(11).unwrap().write(File::create(&path).unwrap()).unwrap();
    let card = Card::read(File::open(&path).unwrap()).unwrap();
    let case = Case::new(&mut Random::new(3), 59);
    // The card's β replaces one that would be refused.
    assert_exact(&case, &case.options().beta(99).card(card).base(2));
}

#[test]
fn a_card_is_never_ignored() {
    let (t, card) = (ndarray::Array2::<f64>::eye(3), |beta| Card::new(beta).unwrap());
    let refusal = |options: triinv::Options| options.inv(&t, triinv::Triangle::Upper).unwrap_err();
    // Only COMBRIT limits β.
    let alone = refusal(triinv::Options::new().card(card(17)));
    assert!(matches!(alone, triinv::Error::OutOfRange { max: 16, .. }));
    let overruled = refusal(triinv::Options::new().card(card(4)).method(Method::Crit));
    assert!(matches!(overruled, triinv::Error::Unsupported { .. }));
}
