use matio::Scalar;
use ndarray::array;

use crate::*;

#[test]
fn a_vector_gives_a_vector() {
    let folder = Folder::new();
    folder.run("solve a.csv b.csv -o x.npy", 0);
    assert_eq!(folder.data("x.npy").shape(), [4]);
    assert!(norm(&(folder.load("x.npy") - complex(&array![[1.0], [2.0], [3.0], [4.0]]))) < 1e-14);
}

#[test]
fn mixed_scalars_give_the_common_one() {
    let folder = Folder::new();
    folder.save("f.npy", &random(30, 30, 1).mapv(|x| x as f32));
    folder.save("c.mtx", &random_complex(30, 30, 2));
    folder.save("r.csv", &random(30, 3, 3));
    for (a, b, scalar) in [
        ("f.npy", "c.mtx", Scalar::Complex64),
        ("c.mtx", "r.csv", Scalar::Complex64),
        ("f.npy", "r.csv", Scalar::F64),
    ] {
        let report = folder.json(&format!("solve {a} {b} -o x.npy"));
        assert!(number(&report["residual"]).re < 30.0);
        assert_eq!(folder.data("x.npy").scalar(), scalar);
        let (a, b, x) = (folder.load(a), folder.load(b), folder.load("x.npy"));
        assert!(norm(&(a.dot(&x) - b)) < 30.0 * norm(&a) * norm(&x) * EPSILON);
    }
}

#[test]
fn a_refusal_names_the_file_at_fault() {
    let folder = Folder::new();
    folder.text("row.txt", "5 6 7 9\n");
    folder.text("nan.txt", "5\n6\ninf\n9\n");
    folder.save("ones.npy", &Array2::<f64>::ones((4, 4)));
    folder.refuses("solve a.csv row.txt", 2, "a.csv has order 4, but row.txt is 1×4");
    folder.refuses("solve a.csv nan.txt", 2, "nan.txt: the entry in row 3, column 1");
    folder.refuses("solve row.txt b.csv", 2, "row.txt: the matrix is 1×4, not square");
    folder.refuses("solve ones.npy b.csv", 1, "ones.npy: the matrix is singular");
    folder.refuses("solve - -", 2, "both");
}

#[test]
fn a_solution_that_underflows_is_rounded_and_has_no_correct_digit() {
    let folder = Folder::new();
    folder.text("large.txt", "1e200\n");
    folder.text("small.txt", "1e-200\n");
    let (x, stderr) = folder.run("solve large.txt small.txt", 0);
    assert!(x == "0.0\n" && stderr.contains("warning: the result is too small"));
    folder.text("huge.txt", "1.7e308 1.7e308\n1.7e308 -1.7e308\n");
    assert_eq!(folder.run("solve huge.txt huge.txt", 0).0, "1.0 0.0\n0.0 1.0\n");
}
