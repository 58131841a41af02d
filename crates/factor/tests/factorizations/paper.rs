//! The 5×5 examples of the paper. A is printed to four places, so the factors match to 2e-4.

use factor::ndarray::{Array2, array};
use factor::triinv::{self, Method};
use factor::{Form, Options, Pivoting};

use testkit::assert_within;

fn a() -> Array2<f64> {
    array![
        [3.4932, 1.6986, 1.0719, 1.5279, 2.0805],
        [1.6986, 2.9712, 1.1746, 1.0648, 2.3337],
        [1.0719, 1.1746, 1.8540, 0.6077, 1.4418],
        [1.5279, 1.0648, 0.6077, 2.1238, 1.2346],
        [2.0805, 2.3337, 1.4418, 1.2346, 3.8037],
    ]
}

fn inversions() -> [Options; 4] {
    let by = |method| Options::new().inversion(triinv::Options::new().method(method).base(1));
    [
        by(Method::Recursive),
        by(Method::Crit),
        by(Method::Combrit),
        Options::new().form(Form::Printed),
    ]
}

#[test]
fn sqr() {
    let q = array![
        [0.7300, -0.5538, -0.1454, -0.3245, -0.1844],
        [0.3550, 0.7573, -0.3205, -0.1045, -0.4323],
        [0.2240, 0.1427, 0.9303, -0.0130, -0.2526],
        [0.3193, -0.0882, -0.0688, 0.9386, -0.0683],
        [0.4348, 0.3028, 0.0771, -0.0524, 0.8430],
    ];
    let r = array![
        [4.7854, 3.9123, 2.4356, 2.8443, 4.7179],
        [0., 2.0897, 0.9435, 0.2334, 1.8639],
        [0., 0., 1.2617, -0.0491, 0.4990],
        [0., 0., 0., 1.3136, 0.0215],
        [0., 0., 0., 0., 1.3652],
    ];
    let s = array![
        [0.2090, -0.3912, -0.1108, -0.3871, -0.1414],
        [0., 0.4785, -0.3578, -0.0984, -0.5210],
        [0., 0., 0.7926, 0.0296, -0.2901],
        [0., 0., 0., 0.7613, -0.0120],
        [0., 0., 0., 0., 0.7325],
    ];
    for options in inversions() {
        for form in [Form::Stable, Form::Printed] {
            let f = options.clone().form(form).sqr(&a()).unwrap();
            for (ours, printed) in [(f.q(), &q), (f.r(), &r), (f.s(), &s)] {
                assert_within(&ours, printed, 2e-4);
            }
        }
    }
}

#[test]
fn skul() {
    let u = array![
        [1., 0.4863, 0.3069, 0.4374, 0.5956],
        [0., 1., 0.3046, 0.1500, 0.6163],
        [0., 0., 1., 0.0308, 0.3022],
        [0., 0., 0., 1., 0.0810],
        [0., 0., 0., 0., 1.],
    ];
    let l = array![
        [3.4932, 0., 0., 0., 0.],
        [1.6986, 2.1452, 0., 0., 0.],
        [1.0719, 0.6534, 1.3261, 0., 0.],
        [1.5279, 0.3218, 0.0408, 1.4059, 0.],
        [2.0805, 1.3221, 0.4007, 0.1139, 1.6195],
    ];
    let s = array![
        [1., -0.4863, -0.1588, -0.3596, -0.2188],
        [0., 1., -0.3046, -0.1407, -0.5129],
        [0., 0., 1., -0.0308, -0.2997],
        [0., 0., 0., 1., -0.0810],
        [0., 0., 0., 0., 1.],
    ];
    let k = array![
        [0.2863, 0., 0., 0., 0.],
        [-0.2267, 0.4662, 0., 0., 0.],
        [-0.1197, -0.2297, 0.7541, 0., 0.],
        [-0.2557, -0.1000, -0.0219, 0.7113, 0.],
        [-0.1351, -0.3167, -0.1851, -0.0500, 0.6175],
    ];
    for options in inversions() {
        for pivoting in [Pivoting::Columns, Pivoting::Off] {
            let f = options.clone().pivoting(pivoting).skul(&a()).unwrap();
            for (ours, printed) in [(f.s(), &s), (f.k(), &k), (f.u(), &u), (f.l(), &l)] {
                assert_within(&ours, printed, 2e-4);
            }
        }
    }
}
