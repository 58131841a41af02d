use matio::Scalar;
use ndarray::array;

use crate::*;

const DUMMIES: &str = "1 1 0\n1 1 0\n1 0 1\n1 0 1\n";

#[test]
fn a_regression_on_dummy_variables() {
    let folder = Folder::new();
    folder.text("x.txt", DUMMIES);
    folder.text("y.txt", "2\n3\n5\n6\n");
    let report = folder.json("lstsq x.txt y.txt -o beta.npy");
    let counts = ["rows", "columns", "right_hand_sides", "rank"].map(|key| report[key].as_u64());
    assert_eq!((counts, &report["method"]), ([4, 3, 1, 2].map(Some), &"cod".into()));
    assert!(
        norm(&(folder.load("beta.npy") - complex(&(array![[16.0], [-1.0], [17.0]] / 6.0)))) < 1e-14
    );
    // One row too many would suggest totals or a header.
    folder.text("twice.txt", &DUMMIES.repeat(2));
    folder.refuses("solve twice.txt y.txt", 2, "matinv lstsq");
    folder.refuses("inv twice.txt", 2, "matinv pinv");
    folder.refuses("factor x.txt --method sqr -o factors", 1, "matinv pinv");
}

#[test]
fn any_shape_rank_and_scalar() {
    let folder = Folder::new();
    for (m, n, rank) in [(7, 4, 2), (4, 7, 4), (5, 5, 3), (3, 2, 0)] {
        let a = random_complex(m, rank, 1).dot(&random_complex(rank, n, 2));
        folder.save("a.npy", &a);
        folder.save("b.npy", &random(m, 1, 3).column(0).mapv(|x| x as f32));
        assert_eq!(folder.json("pinv a.npy -o x.npy")["rank"], rank);
        let x = folder.load("x.npy");
        assert!(norm(&(a.dot(&x).dot(&a) - &a)) < 1e-13 && norm(&(x.dot(&a).dot(&x) - &x)) < 1e-13);
        assert_eq!(folder.json("lstsq a.npy b.npy -o y.npy")["rank"], rank);
        let y = folder.data("y.npy");
        assert_eq!((y.shape(), y.scalar()), (&[n][..], Scalar::Complex64));
        assert!(norm(&(folder.load("y.npy") - x.dot(&folder.load("b.npy")))) < 1e-13);
    }
}

#[test]
fn the_tolerance_and_what_is_refused() {
    let folder = Folder::new();
    folder.text("d.txt", "4.0 0.0\n0.0 0.001\n");
    let (x, report) = folder.run("pinv d.txt --tolerance 0.01 --json", 0);
    assert!(x == "0.25 0.0\n0.0 0.0\n" && report.contains("\"rank\":1"));
    for tolerance in ["1", "nan", "-0.5", "x"] {
        folder.refuses(&format!("pinv d.txt --tolerance={tolerance}"), 2, "from 0 to below 1");
    }
    folder.save("noise.npy", &random(6, 2, 1).dot(&random(2, 5, 2)));
    folder.refuses("pinv noise.npy --tolerance 0", 1, "a larger --tolerance");
    assert!(
        folder
            .run("pinv noise.npy --tolerance 0 --accept ill-conditioned", 0)
            .1
            .contains("warning")
    );
    folder.text("x.txt", DUMMIES);
    folder.text("nan.txt", "5\n6\ninf\n9\n");
    folder.refuses("lstsq x.txt d.txt", 2, "x.txt is 4×3, but d.txt is 2×2");
    folder.refuses("lstsq x.txt nan.txt", 2, "nan.txt: the entry in row 3, column 1");
    folder.refuses("lstsq - -", 2, "both");
}
