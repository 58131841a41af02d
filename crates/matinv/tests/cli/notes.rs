//! What the program says of a rank that is cut, of an indefinite matrix, and of a row of zeros.

use ndarray::{Array3, array};

use crate::*;

#[test]
fn a_line_through_unix_timestamps_has_full_rank() {
    let folder = Folder::new();
    folder.text(
        "t.txt",
        &String::from_iter((0..100).map(|i| format!("1 {}\n", 1_700_000_000 + 60 * i))),
    );
    folder.text("y.txt", &String::from_iter((0..100).map(|i| format!("{i}\n"))));
    assert!(!folder.run("lstsq t.txt y.txt -o x.npy", 0).1.contains("the rank is"));
    let x = folder.load("x.npy");
    assert!(
        (x[[0, 0]] * 3.0 / -85e6 - 1.0).norm() < 1e-8 && (x[[1, 0]] * 60.0 - 1.0).norm() < 1e-8
    );
    assert_eq!(folder.json("pinv t.txt -o x.npy")["rank"], 2);
    let note = folder.run("lstsq t.txt y.txt --tolerance 1e-12", 0).1;
    assert!(
        note.contains("the rank is 1") && note.contains("without it the rank would be 2"),
        "{note}"
    );
}

#[test]
fn a_lower_rank_gets_a_note() {
    let folder = Folder::new();
    folder.text("x.txt", "1 1000 0\n1 1000 0\n1 0 1\n1 0 1\n");
    folder.text("tiny.txt", "1 1e-20\n1 2e-20\n1 4e-20\n1 0\n");
    folder.text("y.txt", "2\n3\n5\n6\n");
    for command in ["pinv x.txt", "lstsq x.txt y.txt"] {
        let note = folder.run(command, 0).1;
        assert!(note.contains("note: the rank is 2") && !note.contains("--tolerance"), "{note}");
    }
    assert!(folder.run("lstsq tiny.txt y.txt", 0).1.contains("unless you pass --tolerance 0"));
    assert_eq!(folder.json("lstsq tiny.txt y.txt --tolerance 0 -o x.npy")["rank"], 2);
}

#[test]
fn a_fit_whose_coefficients_have_no_digit_gets_a_warning() {
    let folder = Folder::new();
    let hilbert = ndarray::Array2::from_shape_fn((20, 20), |(i, j)| 1.0 / (i + j + 1) as f64);
    folder.save("a.npy", &hilbert);
    folder.save("b.npy", &hilbert.sum_axis(ndarray::Axis(1)));
    assert!(
        folder
            .run("lstsq a.npy b.npy -o x.npy", 0)
            .1
            .contains("warning: the singular values decay")
    );
    assert!(norm(&(complex(&hilbert).dot(&folder.load("x.npy")) - folder.load("b.npy"))) < 1e-12);
}

#[test]
fn a_refusal_advises_a_tolerance_of_zero_only_if_that_works() {
    let folder = Folder::new();
    folder.text("a.txt", "1 1e-20\n1 2e-20\n1 4e-20\n");
    folder.text("b.txt", "1\n-2\n1\n");
    folder.refuses("lstsq a.txt b.txt", 1, "--tolerance 0 keeps the full rank");
    assert_eq!(folder.json("lstsq a.txt b.txt --tolerance 0 -o x.npy")["rank"], 2);
}

#[test]
fn impossible_correlations_get_a_note() {
    let folder = Folder::new();
    folder.text("r.csv", "1,0.8,0.1\n0.8,1,0.8\n0.1,0.8,1\n");
    folder.text("b.csv", "1\n2\n3\n");
    for command in ["inv r.csv -o x.npy", "solve r.csv b.csv", "det r.csv"] {
        let note = folder.run(command, 0).1;
        assert!(note.contains(
            "note: the matrix is symmetric with a positive diagonal, but not positive definite"
        ));
    }
    let r = array![[1.0, 0.8, 0.1], [0.8, 1.0, 0.8], [0.1, 0.8, 1.0]];
    assert!(ratio(&complex(&r), &folder.load("x.npy"), f64::EPSILON) < 30.0);
    folder.save(
        "stack.npy",
        &Array3::from_shape_fn(
            (3, 3, 3),
            |(k, i, j)| if k == 0 { f64::from(i == j) } else { r[[i, j]] },
        ),
    );
    assert!(
        folder.run("inv stack.npy -o y.npy", 0).1.contains("note: 2 of the matrices are symmetric")
    );
    for definite_or_not_positive in ["2,1\n1,2\n", "-1,2\n2,1\n"] {
        folder.text("m.csv", definite_or_not_positive);
        assert!(!folder.run("inv m.csv", 0).1.contains("note"));
    }
}

#[test]
fn a_row_or_column_of_zeros_is_named() {
    let folder = Folder::new();
    folder.text("v.csv", ",ka,cl,fixed\nka,4,1,0\ncl,1,3,0\nfixed,0,0,0\n");
    folder.text("b.csv", "1\n2\n3\n");
    for command in
        ["inv v.csv", "inv v.csv --exact", "solve v.csv b.csv", "factor v.csv --method skul -o f"]
    {
        folder.refuses(command, 1, "row and column 3 (\"fixed\") are zero; matinv pinv");
    }
    assert_eq!(folder.json("pinv v.csv -o x.npy")["rank"], 2);
    folder.text("c.csv", "p,q\n1,0\n2,0\n");
    folder.refuses("inv c.csv", 1, "singular: column 2 (\"q\") is zero");
    folder.text("r.txt", "0 0\n1 2\n");
    folder.refuses("inv r.txt", 1, "singular: row 1 is zero");
}

#[test]
fn only_a_matrix_that_is_singular_in_its_precision_is_called_so() {
    let folder = Folder::new();
    folder.save("h.npy", &hilbert(9).mapv(|x| x as f32));
    folder.refuses("inv h.npy", 1, "singular to working precision");
    folder.save(
        "e.npy",
        &Array2::from_shape_fn((300, 300), |(i, j)| if i == j { 1.0001f32 } else { 1.0 }),
    );
    assert!(!folder.run("det e.npy", 1).1.contains("singular"));
}
