use crate::*;

#[test]
fn the_report_says_what_was_recognized() {
    let folder = Folder::new();
    folder.text("b.txt", "1\n2\n4\n");
    for (text, structure, blocks, method) in [
        ("0.4,-0.5,0\n0,0.65,-0.1\n0,-0.05,1\n", "general", 2, "adjugate"),
        ("2,0.3,0.7\n0.30000000000000004,1.5,0.1\n0.7,0.1,3\n", "nearly-hermitian", 1, "cholesky"),
        ("4,1,3\n1,5,2\n3,2,0\n", "hermitian", 1, "adjugate"),
        ("4,1,3\n0,5,2\n0,0,1\n", "triangular", 1, "adjugate"),
    ] {
        folder.text("m.csv", text);
        for command in ["inv m.csv -o x.npy", "solve m.csv b.txt -o y.npy", "det m.csv"] {
            let report = folder.json(command);
            assert!(report["structure"] == structure && report["blocks"] == blocks, "{report}");
            assert!(command.starts_with("det") || report["method"] == method, "{report}");
        }
        let (a, x) = (folder.load("m.csv"), folder.load("x.npy"));
        assert!(ratio(&a, &x, EPSILON) < 3.0 && structure.ends_with("hermitian") == (x == x.t()));
        assert_eq!(x[[1, 0]] == C::ZERO, a[[1, 0]] == C::ZERO);
    }
}

#[test]
fn the_report_gives_the_bandwidth() {
    let (folder, n) = (Folder::new(), 300);
    let diagonals = [(0, 0, 5), (1, 0, 1), (0, 1, 2), (0, 2, -1)];
    let entries = diagonals.into_iter().flat_map(|(down, right, x)| {
        (1..=n - down - right).map(move |k| format!("{} {} {x}\n", k + down, k + right))
    });
    let head = format!("%%MatrixMarket matrix coordinate real general\n{n} {n} {}\n", 4 * n - 4);
    folder.text("band.mtx", &(head + &entries.collect::<String>()));
    folder.text("dense.csv", "1,2\n3,4\n");
    for command in ["inv band.mtx -o x.npy", "det band.mtx"] {
        let band = &folder.json(command)["bandwidth"];
        assert!(band["lower"] == 1 && band["upper"] == 2, "{band}");
    }
    assert!(folder.json("det dense.csv").get("bandwidth").is_some_and(|band| band.is_null()));
    let text = folder.run("inv band.mtx -o y.npy", 0).1;
    assert!(text.contains("general, band of 1 lower and 2 upper diagonals"), "{text}");
}

#[test]
fn a_large_solve_reports_its_precision() {
    let (folder, n) = (Folder::new(), 600);
    let entry = |i: usize, j: usize| if i == j { 900 } else { (i * i + 3 * j) % 7 + 1 };
    let rows = || (0..n).map(|i| (0..n).map(move |j| entry(i, j)));
    let lines = rows().map(|row| row.map(|x| format!("{x} ")).collect::<String>() + "\n");
    folder.text("a.txt", &lines.collect::<String>());
    folder
        .text("b.txt", &rows().map(|row| format!("{}\n", row.sum::<usize>())).collect::<String>());
    for (flag, is_mixed) in [("", true), (" --full-precision", false)] {
        let name = format!("{is_mixed}.npy");
        assert_eq!(
            folder.json(&format!("solve a.txt b.txt -o {name}{flag}"))["mixed_precision"],
            is_mixed
        );
        assert!(folder.load(&name).iter().all(|x| (x - 1.0).norm() < 1e-12));
    }
}

#[test]
fn half_of_an_indefinite_matrix_can_be_stated() {
    let folder = Folder::new();
    folder.text("half.csv", "0,2\n9,0\n");
    assert_eq!(folder.run("inv half.csv --structure hermitian-upper", 0).0, "0.0,0.5\n0.5,0.0\n");
    assert_eq!(folder.json("det half.csv --structure hermitian-lower")["det"], -81.0);
    folder.text("complex.csv", "1+2j,0\n0,1\n");
    folder.refuses("inv complex.csv --structure hermitian-upper", 2, "not Hermitian");
}
