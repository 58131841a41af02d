//! `--verified`.

use super::*;

/// The determinant is 1, and the condition number 4e16.
const NEARLY_SINGULAR: &str = ",x,y\np,100000001,100000000\nq,100000002,100000001\n";

#[test]
fn the_refusal_of_an_ill_conditioned_matrix_points_to_the_proof() {
    let folder = Folder::new();
    folder.text("m.csv", NEARLY_SINGULAR);
    folder.refuses("inv m.csv", 1, "--verified");
    let (x, report) = folder.run("inv m.csv --verified --keep-labels --radius r.csv", 0);
    assert_eq!(x, ",p,q\nx,100000001.0,-100000000.0\ny,-100000002.0,100000001.0\n");
    assert!(report.contains("proved") && !report.contains("nearest"), "{report}");
    assert!(folder.load("r.csv").iter().all(|radius| radius.re < 1e-8));
}

#[test]
fn the_files_hold_the_result_and_its_radii_to_the_bit() {
    let (folder, a, b) =
        (Folder::new(), hilbert(20), random(20, 1, 1).remove_axis(ndarray::Axis(1)));
    folder.save("h.csv", &a);
    folder.save("v.npy", &b);
    let (expected, report) = (
        verinv::solve(&a, &b).unwrap(),
        folder.json("solve h.csv v.npy --verified -o x.npy --radius r.npy"),
    );
    assert_eq!(folder.data("x.npy").into_array::<f64>().unwrap(), expected.x.into_dyn());
    assert_eq!(report["radius"], expected.radius.fold(0.0, |largest, &x| f64::max(largest, x)));
    assert_eq!(folder.data("r.npy").into_array::<f64>().unwrap(), expected.radius.into_dyn());
    let (_, notes) = folder.run("inv h.csv --verified -o x.mtx --radius r.csv", 0);
    assert!(notes.contains("the doubles nearest to its numbers"));
    let expected = verinv::inv(&a).unwrap();
    assert_eq!(
        [folder.load("x.mtx"), folder.load("r.csv")],
        [&expected.x, &expected.radius].map(complex)
    );
}

#[test]
fn what_cannot_be_proved_is_refused() {
    let folder = Folder::new();
    folder.text("s.csv", "1,2,3\n4,5,6\n7,8,9\n");
    folder.save("c.npy", &random_complex(2, 2, 1));
    folder.save("stack.npy", &ndarray::Array3::<f64>::ones((2, 1, 1)));
    folder.refuses("inv s.csv --verified", 1, "singular");
    for (line, cause) in [
        ("inv c.npy --verified", "real numbers"),
        ("solve stack.npy b.csv --verified", "one matrix"),
        ("inv a.csv --verified --exact", "cannot be used"),
        ("inv a.csv --verified --strassen 2", "cannot be used"),
        ("inv a.csv --verified --method rsi", "cannot be used"),
        ("inv a.csv --verified --structure positive-definite-upper", "does not check"),
        ("inv a.csv --radius r.csv", "--verified"),
        ("inv a.csv --verified --radius a.csv", "this is an input"),
        ("inv a.csv --verified --radius -", "their own place"),
        ("inv a.csv --verified -o x.csv --radius ./x.csv", "their own place"),
    ] {
        folder.refuses(line, 2, cause);
    }
}
