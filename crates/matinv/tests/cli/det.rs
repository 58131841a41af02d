use serde_json::json;

use crate::*;

fn det(text: &str) -> Value {
    let folder = Folder::new();
    folder.text("m.txt", text);
    folder.json("det m.txt")
}

#[test]
fn real_and_complex_determinants() {
    for (text, expected) in [("1 2\n3 4\n", C::from(-2.0)), ("1+2j 1\n1j 3\n", C::new(3.0, 5.0))] {
        let report = det(text);
        assert!((number(&report["det"]) - expected).norm() < 1e-14);
        assert!((number(&report["sign"]) - expected / expected.norm()).norm() < 1e-15);
        assert!((number(&report["ln_abs_det"]) - expected.norm().ln()).norm() < 1e-15);
    }
    assert!(Folder::new().run("det a.csv", 0).0.ends_with("det         4.0\n"));
}

#[test]
fn a_singular_matrix_has_determinant_zero() {
    assert_eq!(det("1 2 3\n4 5 6\n7 8 9\n"), json!({"sign": 0.0, "ln_abs_det": null, "det": 0.0}));
    assert_eq!(det("1 1j\n1j -1\n")["det"], json!({"re": 0.0, "im": 0.0}));
}

#[test]
fn a_determinant_out_of_range_keeps_sign_and_logarithm() {
    for size in [1e300f64, 1e-300] {
        let report = det(&format!("0 {size:e}\n{size:e} 0\n"));
        assert_eq!((&report["sign"], &report["det"]), (&json!(-1.0), &Value::Null));
        assert!((number(&report["ln_abs_det"]) - 2.0 * size.ln()).norm() < 1e-12);
    }
    let folder = Folder::new();
    folder.text("m.txt", "2e300 0\n0 3e300\n");
    assert!(folder.run("det m.txt", 0).0.contains("about 6.000e600"));
}

#[test]
fn an_ill_conditioned_matrix_is_refused_unless_it_is_small_or_triangular() {
    let folder = Folder::new();
    folder.save("small.npy", &ndarray::array![[1.0, 1.0], [1.0, 1.0 + f64::EPSILON]]);
    assert_eq!(folder.json("det small.npy")["det"], f64::EPSILON);
    folder.save("h.npy", &hilbert(70));
    folder.refuses("det h.npy", 1, "singular to working precision");
    let triangle = |(i, j)| if i == j { 1.0 } else { -f64::from(i < j) };
    folder.save("t.npy", &Array2::from_shape_fn((80, 80), triangle));
    assert_eq!(folder.json("det t.npy")["det"], 1.0);
}

#[test]
fn a_zero_that_was_not_proved_comes_with_a_warning() {
    let folder = Folder::new();
    folder.text("m.txt", "1 2\n3 6\n");
    assert!(!folder.run("det m.txt", 0).1.contains("warning"));
    assert!(folder.run("det m.txt --accept ill-conditioned", 0).1.contains("warning"));
}
