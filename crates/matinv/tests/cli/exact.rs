//! `--exact` and `--modulus`.

use ndarray::{Array3, array};

use crate::{C, Folder, hilbert, norm};

/// What a command prints for the file `name` with this text.
#[track_caller]
fn answer(line: &str, name: &str, text: &str) -> String {
    let folder = Folder::new();
    folder.text(name, text);
    folder.run(&format!("{line} {name}"), 0).0
}

#[test]
fn reported_cases_get_their_exact_answers() {
    assert_eq!(answer("det --exact", "m.csv", "7,5\n6,1\n"), "det  -23\n");
    assert_eq!(answer("inv --exact", "m.csv", "7,5\n6,1\n"), "-1/23,5/23\n6/23,-7/23\n");
    let fractions = "1,1/2,1/3\n1/2,1/3,1/4\n1/3,1/4,1/5\n";
    assert_eq!(answer("inv --exact", "m.csv", fractions), "9,-36,30\n-36,192,-180\n30,-180,180\n");
    assert_eq!(answer("det --exact --json", "m.csv", fractions), "{\"det\":\"1/2160\"}\n");
    assert_eq!(answer("inv --modulus 26", "m.csv", "5,8\n17,3\n"), "9,2\n1,15\n");
    assert_eq!(answer("det --modulus 26", "m.csv", "5,8\n17,4\n"), "det  14\n");

    let folder = Folder::new();
    folder.text("m.csv", fractions);
    folder.run("inv m.csv -o x.npy", 0);
    let expected = array![[9., -36., 30.], [-36., 192., -180.], [30., -180., 180.]];
    assert!(norm(&(folder.load("x.npy") - expected.mapv(C::from))) < 1e-10);
}

#[test]
fn no_cell_passes_through_a_float() {
    let (long, longer) = ("1234567890".repeat(4), "9".repeat(5000));
    let mtx = |kind: &str, body: &str| format!("%%MatrixMarket matrix {kind}\n{body}");
    let cases = [
        ("0.1".into(), "1/10".into()),
        ("1.5D-3".into(), "3/2000".into()),
        ("\u{2212}1\u{2044}3".into(), "-1/3".into()),
        ("9007199254740993".into(), "9007199254740993".into()),
        ("1e-400".into(), format!("1/1{}", "0".repeat(400))),
        ("1e999".into(), format!("1{}", "0".repeat(999))),
        ("name;a;b\nx;1.000;0\ny;0;0,1".into(), "100".into()),
        ("1,000\t0\n0\t0.1".into(), "100".into()),
        (long.clone(), long.clone()),
        (format!("{longer},0\n0,1/7"), format!("{longer}/7")),
        (mtx("array integer general", &format!("1 1\n{longer}")), longer),
        (mtx("coordinate real general", "2 2 3\n1 2 0.1\n2 1 1\n1 2 0.2"), "-3/10".into()),
        (mtx("coordinate real skew-symmetric", "2 2 1\n2 1 -0.1"), "1/100".into()),
        (mtx("array real symmetric", "2 2\n0.3\n0.1\n1"), "29/100".into()),
        (mtx("coordinate pattern general", "1 1 2\n1 1\n1 1"), "2".to_owned()),
    ];
    for (text, det) in cases {
        assert_eq!(answer("det --exact", "m", &text), format!("det  {det}\n"), "{text}");
    }
    let by_columns = mtx("array real general", "2 2\n1\n0\n0.1\n1");
    assert_eq!(answer("inv --exact", "m.mtx", &by_columns), "1 -1/10\n0 1\n");
    assert_eq!(
        answer("inv --modulus 7", "m.mtx", &by_columns),
        mtx("array integer general", "2 2\n1\n0\n2\n1\n")
    );
    assert_eq!(answer("det --modulus 11", "m", "1e999999999"), "det  10\n");
}

#[test]
fn a_npy_file_holds_binary_fractions_and_long_integers() {
    let folder = Folder::new();
    folder.save("m.npy", &array![[0.1f32]]);
    assert_eq!(folder.json("det --exact m.npy")["det"], "13421773/134217728");
    for (order, inverse) in
        [("False", "1 -9007199254740993\n0 1\n"), ("True", "1 0\n-9007199254740993 1\n")]
    {
        let header = format!("{{'descr': '<i8', 'fortran_order': {order}, 'shape': (2, 2)}}");
        let mut bytes = [b"\x93NUMPY\x01\0\x76\0", format!("{header:117}\n").as_bytes()].concat();
        bytes.extend([1, (1i64 << 53) + 1, 0, 1].into_iter().flat_map(i64::to_le_bytes));
        std::fs::write(folder.path("m.npy"), bytes).unwrap();
        assert_eq!(folder.run("inv --exact m.npy", 0).0, inverse);
    }
}

#[test]
fn an_answer_reads_back() {
    let folder = Folder::new();
    let mut random = fastrand::Rng::with_seed(1);
    let mut row =
        |_| Vec::from_iter((0..130).map(|_| random.i32(-999..999).to_string())).join(",") + "\n";
    folder.text("m.csv", &String::from_iter((0..130).map(&mut row)));
    let report = folder.json("inv --exact m.csv -o x.tsv");
    assert_eq!((&report["order"], &report["scalar"]), (&130.into(), &"rational".into()));
    // Its numerators and denominators are far beyond the range of a float.
    let [a, x] = ["m.csv", "x.tsv"].map(|name| folder.load(name));
    assert!(crate::ratio(&a, &x, crate::EPSILON) < 1.0);

    let text = "1/2 -3 0\n7/5 1 2\n0 4 -1/9\n";
    assert_eq!(answer("inv --exact", "x.txt", &answer("inv --exact", "m.txt", text)), text);
}

#[test]
fn systems_are_solved() {
    let folder = Folder::new();
    folder.text("m.csv", "2,3\n3,2\n");
    folder.text("v.txt", "0.2\n1\n");
    folder.text("w.tsv", "5\t1\n-1\t0\n");
    assert_eq!(folder.run("solve --exact m.csv v.txt", 0).0, "13/25\n-7/25\n");
    assert_eq!(folder.run("solve --modulus 6 m.csv w.tsv", 0).0, "1\t2\n1\t3\n");
    let report = folder.json("solve --modulus 6 m.csv w.tsv -o x.csv");
    assert_eq!((&report["right_hand_sides"], &report["scalar"]), (&2.into(), &"modulo 6".into()));
    folder.refuses(
        "solve --modulus 35 m.csv v.txt",
        2,
        "v.txt: the denominator of the entry in row 1, column 1",
    );
    folder.refuses(
        "solve --modulus 10 m.csv w.tsv",
        1,
        "m.csv: the matrix has no inverse modulo 10",
    );
    folder.refuses("solve --exact m.csv b.csv", 2, "m.csv has order 2, but b.csv is");
}

#[test]
fn refusals_name_their_cause() {
    let folder = Folder::new();
    for (text, status, cause) in [
        ("0.1,0.2\n0.3,0.6", 1, "row 2 is a combination of those above it"),
        ("1e999999999", 2, "above the limit of 100000; --max-answer-bytes"),
        ("1e99999999999999999999", 2, "too large an exponent"),
        ("1,2\n3,nan", 2, "row 2, column 2 is NaN"),
        ("1,2\n3,1/0", 2, "\"1/0\" is not a number"),
        ("1+2j", 2, "no complex numbers"),
        ("5,2,3\n4,5,6", 2, "not square"),
    ] {
        folder.text("m.csv", text);
        folder.refuses("inv --exact m.csv", status, cause);
    }
    folder.save("stack.npy", &Array3::<f64>::ones((2, 1, 1)));
    folder.refuses("det --modulus 7 stack.npy", 2, "no batch");
    folder.refuses("inv --exact a.csv --max-answer-bytes 100", 2, "above the limit of 100");
    folder.refuses("inv --exact a.csv -o x.mtx", 2, "write one of csv, tsv, txt");
    folder.refuses("inv --modulus 7 a.csv -o x.npy", 2, "cannot be written as npy");
    for modulus in ["1", "9223372036854775808", "x"] {
        folder.refuses(&format!("det a.csv --modulus {modulus}"), 2, "from 2 to 2^63 - 1");
    }
    for flag in ["--modulus 7", "--method rsi", "--form printed", "--accept unchecked"] {
        folder.refuses(&format!("inv --exact a.csv {flag}"), 2, "cannot be used with");
    }
    folder.refuses("inv a.csv --max-answer-bytes 100", 2, "--exact");
}

#[test]
fn an_ill_conditioned_matrix_is_pointed_to_exact_arithmetic() {
    let folder = Folder::new();
    for (name, n) in [("h.txt", 14), ("large.txt", 65)] {
        let row =
            |i: usize| Vec::from_iter((1..=n).map(|j| format!("1/{}", i + j))).join(" ") + "\n";
        folder.text(name, &String::from_iter((0..n).map(row)));
    }
    for line in ["inv h.txt", "det large.txt", "solve h.txt h.txt"] {
        folder.refuses(line, 1, "--exact");
        folder.run(&format!("{line} --exact"), 0);
    }
    assert!(folder.run("inv h.txt --exact", 0).0.starts_with("196 -19110 "));
    folder.save("large.npy", &hilbert(201));
    assert!(!folder.run("inv large.npy", 1).1.contains("--exact"));
}
