use crate::*;

fn is_upper(a: &Array2<C>) -> bool {
    a.indexed_iter().all(|((i, j), x)| i <= j || x.norm() == 0.0)
}

/// Whether `left`·`right` is `expected`, in each entry relative to the size of its terms.
fn is_product(left: &Array2<C>, right: &Array2<C>, expected: &Array2<C>) -> bool {
    let bound = left.mapv(C::norm).dot(&right.mapv(C::norm)) * 1e-12;
    (left.dot(right) - expected).iter().zip(&bound).all(|(error, &bound)| error.norm() <= bound)
}

fn graded(i: usize) -> f64 {
    10f64.powi(10 * i as i32 - 150)
}

#[test]
fn skul_writes_factors_inverses_and_permutation() {
    let folder = Folder::new();
    let mut a = random_complex(30, 30, 1);
    a.indexed_iter_mut().for_each(|((i, _), x)| *x *= graded(i));
    folder.save("m.npy", &a);
    for flags in ["", "--inversion crit", "--inversion combrit --beta 3"] {
        folder.run(&format!("factor m.npy --method skul -o new/f {flags}"), 0);
        let [l, u, s, k, p] =
            ["L", "U", "S", "K", "P"].map(|f| folder.load(&format!("new/f/{f}.npy")));
        let identity = Array2::eye(30);
        assert!(is_upper(&u) && is_upper(&l.t().to_owned()) && p.dot(&p.t()) == identity);
        assert!(is_product(&l, &u, &a.dot(&p)));
        assert!(is_product(&s, &u, &identity) && is_product(&k, &l, &identity));
    }
}

#[test]
fn sqr_factors_square_and_tall_matrices() {
    let folder = Folder::new();
    for (rows, flags) in [(30, ""), (50, "--inversion crit"), (50, "--form printed")] {
        let mut a = random_complex(rows, 30, 2);
        a.indexed_iter_mut().for_each(|((_, j), x)| *x *= graded(j));
        folder.save("m.npy", &a);
        folder.run(&format!("factor m.npy --method sqr -o f --output-format mtx {flags}"), 0);
        let [q, r, s] = ["Q", "R", "S"].map(|f| folder.load(&format!("f/{f}.mtx")));
        let identity = Array2::eye(30);
        assert!(is_upper(&r) && is_product(&q, &r, &a) && is_product(&s, &r, &identity));
        assert!(is_product(&q.t().mapv(|x| x.conj()), &q, &identity));
    }
}

#[test]
fn untrustworthy_factors_are_not_written() {
    let folder = Folder::new();
    folder.text("singular.txt", "3 7 2\n11 5 13\n14 12 15\n");
    folder.text("tall.txt", "3 7 10\n11 5 16\n14 12 26\n5 8 13\n");
    folder.text("pivot.txt", "1e-14 1 0.3\n1 0.7 0.1\n0.9 0.2 1\n");
    folder.text("nan.txt", "1 nan\n3 4\n");
    folder.save("growth.npy", &testkit::inputs::growth::<f64>(100));
    folder.save("hilbert.npy", &hilbert(8));
    folder.text("graded.txt", "1 1e-30\n1 -1e-30\n");
    for (line, status, cause) in [
        ("graded.txt --method skul", 1, "inverse factors may have no correct digit"),
        ("singular.txt --method skul", 1, "singular"),
        ("singular.txt --method sqr", 1, "condition number"),
        ("tall.txt --method sqr", 1, "rank deficient"),
        ("tall.txt --method skul", 2, "not square"),
        ("nan.txt --method sqr", 2, "row 1, column 2"),
        ("pivot.txt --method skul --pivoting off", 1, "failed its check"),
        ("growth.npy --method skul", 1, "failed its check"),
        ("hilbert.npy --method sqr --form printed", 1, "failed its check"),
        ("a.csv --method sqr --pivoting off", 2, "does not apply"),
    ] {
        folder.refuses(&format!("factor {line} -o f"), status, cause);
        assert!(!folder.path("f").exists());
    }
    folder.refuses("factor absent.csv --method skul -o a.csv", 2, "cannot write in the folder");
    folder.run("factor growth.npy --method sqr -o f", 0);
    folder.run("factor hilbert.npy --method sqr -o f", 0);
}
