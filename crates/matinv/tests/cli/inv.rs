use matio::Scalar;
use ndarray::{Array3, Axis, array, s};
use serde_json::json;
use splitinv::triinv::hopscotch::Card;

use crate::*;

#[test]
fn the_sample_has_its_exact_inverse() {
    let folder = Folder::new();
    let (stdout, stderr) = folder.run("inv a.csv", 0);
    let x = matio::read_from(stdout.as_bytes()).unwrap().data.into_matrix::<f64>().unwrap();
    let twice = array![[0, 2, 2, -2], [1, 0, 1, -1], [-2, 2, 0, 2], [0, -1, 0, -1]];
    assert_eq!(x, twice.mapv(|x| f64::from(x) / 2.0));
    assert!(!stdout.contains("-0.0"));
    for field in ["order", "scalar", "method", "retries", "seconds", "condition", "residual"] {
        assert!(stderr.lines().any(|line| line.starts_with(field)), "{field}");
    }
    assert_eq!(folder.json("inv a.csv -o x.csv")["condition"], 8.0 * 3.0);
}

#[test]
fn every_method_and_variant_inverts() {
    let folder = Folder::new();
    let full = random_complex(37, 37, 1) + Array2::<C>::eye(37) * 30.0;
    let lower = Array2::from_shape_fn((37, 37), |(i, j)| full[[i, j]] * f64::from(i >= j));
    folder.save("full.npy", &full);
    folder.save("lower.mtx", &lower);
    folder.save("upper.tsv", &lower.t());
    folder.text("card.txt", &Card::new(5).unwrap().to_string());
    for (file, method, flags) in [
        ("full.npy", "brsi", "--gamma 3 --beta 4 --split upper --threads 1"),
        ("full.npy", "brsi", "--form printed --card card.txt"),
        ("full.npy", "brsi", "--strassen 4"),
        ("full.npy", "rsi", "--pivoting off --strassen off"),
        ("full.npy", "rsi", "--form printed"),
        ("full.npy", "skul", "--inversion crit"),
        ("full.npy", "skul", "--inversion combrit --beta 3 --base 2"),
        ("full.npy", "skul", "--form printed --pivoting off"),
        ("full.npy", "sqr", "--threads 3"),
        ("full.npy", "sqr", "--form printed"),
        ("lower.mtx", "crit", ""),
        ("lower.mtx", "combrit", "--beta 4"),
        ("upper.tsv", "combrit", "--card card.txt"),
        ("upper.tsv", "brsi", ""),
    ] {
        let report = folder.json(&format!("inv {file} -o x.npy --method {method} {flags}"));
        assert_eq!(report["method"], method);
        assert!(
            ratio(&folder.load(file), &folder.load("x.npy"), EPSILON) < 30.0,
            "{method} {flags}"
        );
    }
}

#[test]
fn flags_reach_the_library() {
    let folder = Folder::new();
    folder.refuses("inv a.csv --method skul --pivoting off", 1, "pivot 1 is too small");
    folder.save("r.npy", &random(150, 150, 2));
    assert_eq!(folder.json("inv r.npy -o x.npy --strassen 16")["strassen"], true);
    assert_eq!(folder.json("inv r.npy -o x.npy --strassen off")["strassen"], false);
    // Each variant rounds in its own way.
    let mut seen = Vec::new();
    for flags in [
        "brsi",
        "brsi --split upper",
        "brsi --form printed",
        "brsi --form printed --gamma 3",
        "skul",
        "skul --form printed",
        "skul --inversion crit",
        "skul --inversion combrit",
        "skul --inversion combrit --beta 3",
        "skul --inversion combrit --base 40",
        "sqr",
        "sqr --form printed",
    ] {
        folder.run(&format!("inv r.npy -o x.npy --accept unchecked --method {flags}"), 0);
        let x = folder.load("x.npy");
        assert!(!seen.contains(&x), "{flags}");
        seen.push(x);
    }
}

#[test]
fn flags_that_do_not_apply_are_refused_before_reading() {
    let folder = Folder::new();
    for (flags, cause) in [
        ("--gamma 3", "--gamma does not apply to --method auto"),
        ("--method skul --split upper", "it needs --method brsi|rsi"),
        ("--method crit --form printed", "--form does not"),
        ("--method sqr --pivoting off", "--pivoting does not"),
        ("--method crit --beta 3", "--beta does not"),
        ("--method crit --strassen 8", "--strassen does not"),
        ("--method crit --inversion combrit", "--inversion does not"),
        ("--method rsi --form printed --inversion crit", "always use --inversion combrit"),
        ("--method sqr --structure general", "--structure general does not"),
        ("--card a.csv", "--card needs"),
        ("--method combrit --card a.csv", "a.csv: line 1"),
        ("--method combrit --beta 17", "from 2 to 16"),
        ("--method brsi --gamma 1", "--gamma"),
        ("--threads 0", "--threads"),
    ] {
        folder.refuses(&format!("inv absent.csv {flags}"), 2, cause);
    }
    folder.refuses("inv a.csv --method crit", 2, "--method skul --inversion crit");
}

#[test]
fn only_auto_changes_its_method() {
    let folder = Folder::new();
    folder.save("g.npy", &testkit::inputs::growth::<f64>(100));
    let report = folder.json("inv g.npy -o x.npy --inversion recursive");
    assert_eq!(report["method"], "sqr");
    assert_eq!(
        report["retries"],
        json!([{"method": "brsi", "strassen": false, "cause": "residual"}])
    );
    assert!(ratio(&folder.load("g.npy"), &folder.load("x.npy"), EPSILON) < 30.0);
    folder.refuses("inv g.npy --method skul", 1, "failed its check");
    let (_, stderr) = folder.run("inv g.npy --method skul --accept unchecked", 0);
    assert!(stderr.contains("warning: the result failed its residual check"));
}

#[test]
fn singular_and_bad_matrices_are_refused() {
    let folder = Folder::new();
    for (text, status, cause) in [
        ("1 2\n2 4\n", 1, "singular"),
        ("1 2 3\n4 5 6\n7 8 9\n", 1, "singular"),
        ("1e-320 0\n0 1\n", 1, "overflows"),
        ("1 2\nnan 4\n", 2, "m.txt: the entry in row 2, column 1 is NaN"),
        ("1 2 7\n3 4 9\n", 2, "2×3, not square"),
    ] {
        folder.text("m.txt", text);
        folder.refuses("inv m.txt", status, cause);
    }
    folder.save("h.npy", &hilbert(13));
    folder.refuses("inv h.npy", 1, "--accept ill-conditioned");
    let (_, stderr) = folder.run("inv h.npy -o x.npy --accept ill-conditioned", 0);
    assert!(stderr.contains("warning: the result may have no correct digit"));
}

#[test]
fn the_condition_number_survives_a_norm_out_of_range() {
    let folder = Folder::new();
    folder.text("m.txt", "1e308 1e308\n-1e308 1e308\n");
    assert!((number(&folder.json("inv m.txt -o x.npy")["condition"]) - 2.0).norm() < 1e-9);
}

#[test]
fn a_stated_structure_replaces_entries_and_says_so() {
    let folder = Folder::new();
    folder.text("m.txt", "4 2\n8 2\n");
    for (structure, inverse, condition) in [
        ("upper --method crit", array![[0.25, -0.25], [0.0, 0.5]], 3.0),
        ("lower", array![[0.25, 0.0], [-1.0, 0.5]], 15.0),
        ("positive-definite-upper", array![[0.5, -0.5], [-0.5, 1.0]], 9.0),
    ] {
        let line = format!("inv m.txt -o x.csv --structure {structure}");
        assert!(folder.run(&line, 0).1.contains("--structure replaced 1 entry"));
        assert!((number(&folder.json(&line)["condition"]) - condition).norm() < 1e-13);
        assert!(norm(&(folder.load("x.csv") - complex(&inverse))) < 1e-15);
    }
    folder.refuses("inv m.txt --structure positive-definite-lower", 1, "not positive definite");
}

#[test]
fn single_precision_stays_single() {
    let folder = Folder::new();
    folder.save("f.npy", &random(20, 20, 3).mapv(|x| x as f32));
    folder
        .save("c.npy", &random_complex(20, 20, 3).mapv(|z| Complex::new(z.re as f32, z.im as f32)));
    for (file, scalar) in [("f.npy", Scalar::F32), ("c.npy", Scalar::Complex32)] {
        assert_eq!(folder.json(&format!("inv {file} -o x.npy"))["scalar"], scalar.to_string());
        assert_eq!(folder.data("x.npy").scalar(), scalar);
        let epsilon = f64::from(f32::EPSILON) / 2.0;
        assert!(ratio(&folder.load(file), &folder.load("x.npy"), epsilon) < 30.0);
    }
}

#[test]
fn a_batch_without_an_inverse_has_no_figures() {
    let folder = Folder::new();
    folder.save("s.npy", &Array3::<f64>::ones((2, 3, 3)));
    let report: Value =
        serde_json::from_str(&folder.run("inv s.npy -o x.npy --json", 1).0).unwrap();
    assert_eq!(report["matrices"], 2);
    assert!(report.get("residual").is_none() && report.get("condition").is_none());
}

#[test]
fn a_failed_member_does_not_spoil_its_batch() {
    let folder = Folder::new();
    let mut stack: Array3<f64> = random(40 * 5, 5, 4).into_shape_with_order((40, 5, 5)).unwrap();
    folder.save("s.npy", &stack);
    assert_eq!(folder.json("inv s.npy -o x.npy")["failed"], json!([]));
    folder.refuses("inv s.npy -o x.csv", 2, "a batch needs the format npy");

    stack.slice_mut(s![7, 2, ..]).fill(0.0);
    folder.save("s.npy", &stack);
    let (stdout, stderr) = folder.run("inv s.npy -o x.npy --json", 1);
    assert!(stderr.contains("matrix 8 of 40 (index 7): the matrix is singular"));
    assert_eq!(serde_json::from_str::<Value>(&stdout).unwrap()["failed"][0]["index"], 7);
    let inverses = folder.data("x.npy").into_stack::<f64>().unwrap();
    for (index, x) in inverses.outer_iter().enumerate() {
        let a = stack.index_axis(Axis(0), index);
        match index {
            7 => assert!(x.iter().all(|x| x.is_nan())),
            _ => assert!(ratio(&a.mapv(C::from), &x.mapv(C::from), EPSILON) < 30.0),
        }
    }
    let piped = folder.command("inv s.npy").output().unwrap();
    assert_eq!(piped.stdout, fs::read(folder.path("x.npy")).unwrap());

    stack[[9, 0, 0]] = f64::NAN;
    folder.save("s.npy", &stack);
    folder.refuses("inv s.npy -o x.npy", 2, "(index 9): the entry in row 1, column 1 is NaN");
}

#[test]
fn every_report_tells_the_correct_digits() {
    let folder = Folder::new();
    folder.save("h.npy", &hilbert(8));
    folder.save("b.npy", &random(8, 1, 1));
    for line in [
        "inv h.npy -o x.npy",
        "solve h.npy b.npy -o x.npy",
        "det h.npy",
        "factor h.npy --method sqr -o f",
    ] {
        // The condition number is 3e10. So small a determinant is computed in twice the precision.
        let (report, expected) =
            (folder.json(line), if line == "det h.npy" { 15.0..=15.0 } else { 5.0..=10.0 });
        let (digits, error) =
            (number(&report["correct_digits"]).re, number(&report["relative_error"]).re);
        assert!(
            expected.contains(&digits) && digits == (-error.log10()).floor(),
            "{line}: {report}"
        );
        assert!(folder.run(line, 0).1.contains("digits"), "{line}");
    }
}

#[test]
fn scaling_does_not_magnify_a_zero() {
    let folder = Folder::new();
    folder.text("m.csv", "2e-40,2e-20,1e-20\n1e-20,5,0\n2e-20,5,0\n");
    let report = folder.json("inv m.csv -o x.npy");
    let exact = complex(&array![[0.0, -1e20, 1e20], [0.0, 0.4, -0.2], [1e20, 1.2, -1.6]]);
    let error = norm(&(folder.load("x.npy") - &exact)) / norm(&exact);
    assert!(error < 1e-10 && error < 10.0 * number(&report["relative_error"]).re);
}
