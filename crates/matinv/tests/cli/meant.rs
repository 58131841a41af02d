//! Files that need a flag to say what is meant, and the hints that name those flags.

use ndarray::{Array2, Array3, array};

use crate::pasted::require;
use crate::{C, Folder, complex};

const SECTORS: &str = ",farm,mill,shop\nfarm,4,1,2\nmill,1,5,3\nshop,2,3,8\n";

/// The inverse of [`SECTORS`].
fn inverse_of_sectors() -> Array2<C> {
    complex(&array![[31., -2., -7.], [-2., 28., -10.], [-7., -10., 19.]]) / 108.0
}

/// The word that follows `words` in the refusal of `line`.
#[track_caller]
fn hinted(folder: &Folder, line: &str, words: &str) -> String {
    let message = folder.run(line, 2).1;
    assert!(!message.contains("pinv") && !message.contains("lstsq"), "{message}");
    let rest = message.split_once(words).unwrap_or_else(|| panic!("{message}")).1;
    rest.split([' ', ',', '\n']).next().unwrap().into()
}

#[test]
fn reported_files_give_their_inverses() {
    let n = complex(&array![[3., -2.], [-1., 4.]]) / 10.0;
    let folder = Folder::new();
    for (text, flags, expected) in [
        ("Q = 1.0e-03 * ...\n    [ 4, 2; ...\n      1, 3 ];\n", "", &n * 1000.0),
        (
            "tensor(1.00000e-02 *\n       [[ 4.0000,  2.0000],\n        [ 1.0000,  3.0000]])\n",
            "",
            &n * 100.0,
        ),
        ("A =   1.0e+03 *\n\n    4.0000    2.0000\n    1.0000    3.0000\n", "", &n / 1000.0),
        ("K = 1.0e+03 * [4, 2; ...\n 1, 3];\n", "", &n / 1000.0),
        (
            ",age,# of rooms,rent\nage,4,1,2\n# of rooms,1,5,3\nrent,2,3,8\n",
            "",
            inverse_of_sectors(),
        ),
        (
            " 0.4000E+01-0.2000E+01\n-0.1000E+01 0.3000E+01\n",
            "",
            complex(&array![[3., 2.], [1., 4.]]) / 10.0,
        ),
        (
            "Direct requirements,,,,\n,farm,mill,Total,Notes\nfarm,0.5,0.25,0.75,estimate\nmill,0.25,0.5,0.75,\nTotal,0.75,0.75,,\n",
            "--range B3:C4 --identity-minus",
            complex(&array![[8., 4.], [4., 8.]]) / 3.0,
        ),
    ] {
        folder.text("m.txt", text);
        require(&folder, &format!("inv m.txt {flags}"), expected);
    }
}

#[test]
fn reported_files_are_refused_by_name() {
    let folder = Folder::new();
    folder.text("m.txt", "B = np.eye(2) - np.array(\n  [[0.4, 0.2],\n   [0.1, 0.3]])\n");
    folder.refuses(
        "inv m.txt",
        2,
        "line 1: the matrix is part of the expression \"B = np.eye(2) - np.array(\"",
    );
    folder.text(
        "m.csv",
        &format!(
            "version https://git-lfs.github.com/spec/v1\noid sha256:{}\nsize 52400\n",
            "a".repeat(64)
        ),
    );
    folder.refuses("inv m.csv", 2, "Git LFS");
}

#[test]
fn a_ledger_is_read_by_following_its_hints() {
    let folder = Folder::new();
    folder.text("m.csv", ",a,b,c\na,2, - ,(1)\nb,,4,.\nc,(1),-,1\n");
    let line = format!("inv m.csv --blank {}", hinted(&folder, "inv m.csv", "set --blank to "));
    let line = format!("{line} --parentheses {}", hinted(&folder, &line, "set --parentheses to "));
    require(&folder, &line, complex(&array![[1., 0., 1.], [0., 0.25, 0.], [1., 0., 2.]]));
    assert_eq!(folder.run(&format!("{line} --exact"), 0).0, "1,0,1\n0,1/4,0\n1,0,2\n");
}

#[test]
fn a_point_that_could_separate_thousands_names_the_flag() {
    let folder = Folder::new();
    folder.text("m.tsv", "1.200\t350\n75\t2.400\n");
    folder.refuses("det m.tsv --exact", 2, "set --decimal");
    assert_eq!(folder.json("det m.tsv --exact --decimal point")["det"], "-656178/25");
    assert_eq!(folder.json("det m.tsv --exact --decimal comma")["det"], "2853750");
}

#[test]
fn labels_are_compared_without_case_and_a_partial_overlap_is_refused() {
    let folder = Folder::new();
    folder.text("m.csv", SECTORS);
    folder.text("v.csv", "Shop,13\n\" Farm \",7\nMill,9\n");
    folder.refuses("solve m.csv v.csv", 2, "--match");
    require(&folder, "solve m.csv v.csv --match label", Array2::ones((3, 1)));
    folder.text("v.csv", "mill,9\nfarm,7\nshops,13\n");
    folder.refuses(
        "solve m.csv v.csv",
        2,
        "Only the first have \"shop\", and only the second \"shops\"",
    );
    require(
        &folder,
        "solve m.csv v.csv --match position",
        inverse_of_sectors().dot(&complex(&array![[9.], [7.], [13.]])),
    );
    for labels in [["FARM", "Mill", "shops"], ["x", "y", "z"]] {
        folder.text("v.csv", &format!("{},7\n{},9\n{},13\n", labels[0], labels[1], labels[2]));
        require(&folder, "solve m.csv v.csv", Array2::ones((3, 1)));
    }
    // Only their case tells these apart.
    folder.text("m.csv", ",t,T\nt,1,0\nT,0,2\n");
    folder.text("v.csv", "T,2\nt,1\n");
    folder.refuses("solve m.csv v.csv", 2, "another order");
    require(&folder, "solve m.csv v.csv --match label", Array2::ones((2, 1)));
}

#[test]
fn each_hint_on_a_matrix_that_is_not_square_leads_to_the_inverse() {
    let folder = Folder::new();
    let (shape, first, last) =
        (("--shape", "--shape to "), ("--range", "--range to "), ("--range", "totals, to "));
    for (text, (flag, words)) in [
        ("3\n4\n1\n2\n1\n5\n3\n2\n3\n8\n", shape),
        ("4 1 2 1 5 3 2 3 8\n", shape),
        ("value\n4\n1\n2\n1\n5\n3\n2\n3\n8\n", shape),
        ("[3, 3, 4, 1, 2, 1, 5, 3, 2, 3, 8]", shape),
        (&format!("sep=,\n\"Flows\nin 2020\"\n\n{SECTORS}Total,7,9,13\n"), first),
        ("a 4 1 2 7\nb 1 5 3 9\nc 2 3 8 13\n", last),
        ("# sizes\n21,22,23\n4,1,2\n1,5,3\n2,3,8\n", first),
        ("| 11 | 4 | 1 | 2 |\n| 21 | 1 | 5 | 3 |\n| 22 | 2 | 3 | 8 |\n", first),
    ] {
        folder.text("m.txt", text);
        for command in [
            "det m.txt",
            "solve m.txt b.csv",
            "inv m.txt --exact",
            "factor m.txt --method skul -o f",
        ] {
            assert_eq!(hinted(&folder, command, words), hinted(&folder, "inv m.txt", words));
        }
        require(
            &folder,
            &format!("inv m.txt {flag} {}", hinted(&folder, "inv m.txt", words)),
            inverse_of_sectors(),
        );
    }
    folder.text("m.txt", "1 0\n0 2\n0 0\n0 0\n");
    folder.refuses("inv m.txt", 2, "if that is meant, matinv pinv takes any shape");
    require(&folder, "pinv m.txt", complex(&array![[1., 0., 0., 0.], [0., 0.5, 0., 0.]]));
}

#[test]
fn the_diagonal_is_changed_in_every_command() {
    let folder = Folder::new();
    folder.text("m.csv", "0.2,0.3\n0.4,0.1\n");
    folder.text("v.csv", "30\n60\n");
    let leontief = complex(&array![[1.5, 0.5], [2.0 / 3.0, 4.0 / 3.0]]);
    for command in ["inv", "pinv"] {
        require(&folder, &format!("{command} m.csv --identity-minus"), leontief.clone());
    }
    for command in ["solve", "lstsq"] {
        require(
            &folder,
            &format!("{command} m.csv v.csv --identity-minus"),
            complex(&array![[75.], [100.]]),
        );
    }
    assert_eq!(folder.run("inv m.csv --identity-minus --exact", 0).0, "3/2,1/2\n2/3,4/3\n");
    for (flags, matrix, det) in [
        ("--identity-minus", "I - A", (3, 5)),
        ("--add-diagonal 1e-1", "A + 1e-1*I", (-3, 50)),
        ("--identity-minus --add-diagonal -1/10", "I - A - 1/10*I", (11, 25)),
    ] {
        let exact = folder.json(&format!("det m.csv --exact {flags}"));
        assert_eq!(
            (&exact["matrix"], &exact["det"]),
            (&matrix.into(), &format!("{}/{}", det.0, det.1).into())
        );
        let found = folder.json(&format!("det m.csv {flags}"))["det"].as_f64().unwrap();
        assert!((found - f64::from(det.0) / f64::from(det.1)).abs() < 1e-15);
    }
    assert!(folder.run("inv m.csv --add-diagonal 2", 0).1.contains("A + 2*I"));
    assert_eq!(folder.json("det m.csv --identity-minus --modulus 7")["det"], "2");
    assert!(folder.json("det m.csv").get("matrix").is_none());

    folder.save(
        "stack.npy",
        &Array3::from_shape_fn((3, 2, 2), |(k, i, j)| if i == j { k as f32 } else { 0.0 }),
    );
    assert_eq!(
        folder.json("det stack.npy --add-diagonal 1")["det"],
        serde_json::json!([1.0, 4.0, 9.0])
    );
    folder.refuses("pinv v.csv --identity-minus", 2, "no diagonal to change");
    folder.refuses("inv m.csv --add-diagonal nan", 2, "expected a number");
}

#[test]
fn a_markov_chain_stays_singular_and_its_labels_must_agree() {
    let folder = Folder::new();
    folder.text("p.csv", "0.9999,0.0001\n0.0003,0.9997\n");
    folder.refuses("inv p.csv --identity-minus", 1, "singular");
    folder.text("p.csv", ",mill,farm\nfarm,0.3,0.2\nmill,0.1,0.4\n");
    folder.refuses("inv p.csv --identity-minus", 2, "--match");
    folder.refuses("pinv p.csv --identity-minus", 2, "the diagonal is in doubt");
    assert_eq!(
        folder.run("inv p.csv --identity-minus --match label --exact", 0).0,
        "3/2,1/2\n2/3,4/3\n"
    );
}

#[test]
fn factors_and_shapes_are_exact_too() {
    let folder = Folder::new();
    for (text, flags, det) in [
        ("A = 0.3 * [1 0.1; 0 2] / 7", "", "9/2450"),
        ("1e-2 *\n1 2\n3 4\n* 3", "", "-9/5000"),
        ("2\n1 0.1\n3 4", "--shape 2x2", "37/10"),
    ] {
        folder.text("m.txt", text);
        assert_eq!(folder.json(&format!("det m.txt --exact {flags}"))["det"], det);
    }
}

#[test]
fn a_system_is_taken_from_one_workbook_or_one_table() {
    let folder = Folder::new();
    folder.refuses(
        "inv economy.xlsx",
        2,
        "several sheets: \"Requirements\", \"Demand\"; --sheet chooses one",
    );
    let line = "solve economy.xlsx economy.xlsx --sheet Requirements --sheet 2 --identity-minus --exact --keep-labels";
    assert_eq!(folder.run(line, 0).0, ",demand\nfarm,75\nmill,100\n");
    require(
        &folder,
        "solve requirements.csv requirements.csv --range B3:C4 --range D3:D4",
        Array2::ones((2, 1)),
    );
    folder.text("v.csv", "0.5\n0.5\n");
    require(&folder, "solve requirements.csv v.csv --range B3:C4", Array2::ones((2, 1)));
    folder.text("m.csv", "0.2,0.3\n0.4,0.1\n");
    require(
        &folder,
        "solve m.csv requirements.csv --range all --range D3:D4",
        Array2::ones((2, 1)),
    );
    folder.refuses("inv m.csv --range B", 2, "no range of cells");
}
