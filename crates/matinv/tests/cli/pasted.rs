//! Matrices as people paste and label them.

use ndarray::{Array2, array};

use crate::{C, Folder, complex, norm};

const LABELLED: &str = ",bond,gold,stock\nbond,4,0,1\ngold,0,2,0\nstock,1,0,10\n";
const LEVELS: &str = "region,,N,N,S\nsector,,farm,mill,farm\nregion,sector,,,\nN,farm,4,1,2\nN,mill,1,5,3\nS,farm,2,3,8\n";
const HALF: &str = "1\n0.5 1\n0.25 0.5 1\n";

#[track_caller]
pub(crate) fn require(folder: &Folder, line: &str, expected: Array2<C>) {
    folder.run(&format!("{line} -o x.npy"), 0);
    let x = folder.load("x.npy");
    assert!(
        x.dim() == expected.dim() && norm(&(&x - &expected)) < 1e-14 * norm(&expected),
        "{line}: {x}"
    );
}

#[test]
fn reported_files_give_their_inverses() {
    let m = complex(&array![[31., -2., -7.], [-2., 28., -10.], [-7., -10., 19.]]) / 108.0;
    let z = C::new;
    let folder = Folder::new();
    for (text, flags, expected) in [
        (
            "     [,1] [,2] [,3]\n[1,]    4    1    2\n[2,]    1    5    3\n[3,]    2    3    8\n",
            "",
            m.clone(),
        ),
        ("[[4. 1. 2.]\n [1. 5. 3.]\n [2. 3. 8.]]\n", "", m.clone()),
        ("[4 1 2; 1 5 3; 2 3 8]\n", "", m.clone()),
        (LEVELS, "", m),
        (
            "   1.0e+03 *\n\n    2.0000    1.0000    0.5000\n    1.0000    3.0000         0\n         0         0    1.0000\n",
            "",
            complex(&array![[6., -2., -3.], [-2., 4., 1.], [0., 0., 10.]]) / 1e4,
        ),
        (
            HALF,
            "--structure positive-definite-lower",
            complex(&array![[4., -2., 0.], [-2., 5., -2.], [0., -2., 4.]]) / 3.0,
        ),
        (
            "(1,1) (0,0)\n(2,0) (0,2)\n",
            "",
            array![[z(0.5, -0.5), z(0., 0.)], [z(0.5, 0.5), z(0., -0.5)]],
        ),
        (",A,B\nA,90%,10%\nB,20%,80%\n", "", complex(&array![[8., -1.], [-2., 9.]]) / 7.0),
    ] {
        folder.text("m.txt", text);
        require(&folder, &format!("inv m.txt {flags}"), expected);
    }
    folder.text("m.txt", "# name: S\n# type: sparse matrix\n# nnz: 3\n# rows: 2\n# columns: 2\n1 1 4\n2 1 1\n2 2 5\n");
    folder.refuses("inv m.txt", 2, "not if it is sparse");
}

#[test]
fn they_are_read_exactly_too() {
    let folder = Folder::new();
    for (text, flags, det) in [
        ("90%,10%\n20%,80.1%", "", "7009/10000"),
        ("1.0e-03 *\n1 0.1\n0 3", "", "3/1000000"),
        ("Matrix([[1/3, 0.1], [1, 1]])", "", "7/30"),
        (HALF, "--structure hermitian-lower", "9/16"),
    ] {
        folder.text("m.txt", text);
        assert_eq!(folder.json(&format!("det m.txt --exact {flags}"))["det"], det);
    }
    folder.refuses("det m.txt --exact --structure positive-definite-lower", 2, "hermitian-lower");
}

#[test]
fn half_of_a_table_names_the_structure_that_reads_it() {
    let folder = Folder::new();
    for (text, half) in [
        ("2\n1 1", "lower"),
        ("2,1\nNA,1", "upper"),
        ("2 nan\n1 1", "lower"),
        (",a,b\na,2,1\nb,,1", "upper"),
    ] {
        folder.text("m.txt", text);
        for structure in
            ["", if half == "lower" { "--structure upper" } else { "--structure lower" }]
        {
            if structure.is_empty() || !text.contains("nan") {
                folder.refuses(
                    &format!("inv m.txt {structure}"),
                    2,
                    &format!("--structure to hermitian-{half}"),
                );
            }
        }
        require(
            &folder,
            &format!("inv m.txt --structure hermitian-{half}"),
            complex(&array![[1., -1.], [-1., 2.]]),
        );
        assert_eq!(folder.json(&format!("det m.txt --structure {half}"))["det"], 2.0);
    }
    folder.refuses("pinv m.txt", 2, "only inv, solve and det");
}

#[test]
fn labels_in_another_order_are_refused_or_matched() {
    let folder = Folder::new();
    folder.text("m.csv", LABELLED);
    folder.text("header.csv", "bond,gold,stock\n4,0,1\n0,2,0\n1,0,10\n");
    folder.text("v.csv", ",mu\nstock,11\nbond,5\ngold,2\n");
    for line in ["solve m.csv v.csv", "lstsq m.csv v.csv", "solve header.csv v.csv"] {
        folder.refuses(line, 2, "another order: \"bond\" and \"stock\" in place 1; set --match");
        require(&folder, &format!("{line} --match label"), complex(&array![[1.], [1.], [1.]]));
        require(
            &folder,
            &format!("{line} --match position"),
            complex(&array![[108.], [97.5], [-3.]]) / 39.0,
        );
    }
    let exact = folder.run("solve m.csv v.csv --match label --exact --keep-labels", 0).0;
    assert_eq!(exact, ",mu\nbond,1\ngold,1\nstock,1\n");
    folder.text("other.csv", ",mu\nstock,11\nbond,5\noil,2\n");
    folder.refuses("solve m.csv other.csv", 2, "only the second \"oil\"");
    folder.refuses("solve m.csv other.csv --match label", 2, "the label \"gold\" once");
    folder.refuses("solve a.csv b.csv --match label", 2, "do not both have labels");

    folder.text("s.csv", ",y,x\nx,1,2\ny,1,1\n");
    folder.run("inv s.csv", 0);
    for command in ["inv", "det"] {
        folder.refuses(&format!("{command} s.csv --structure hermitian-upper"), 2, "--match");
    }
    let line = "inv s.csv --structure hermitian-upper --match label --keep-labels";
    assert_eq!(folder.run(&format!("{line} --exact"), 0).0, ",x,y\nx,1,-1\ny,-1,2\n");
    require(
        &folder,
        "inv s.csv --structure positive-definite-lower --match label",
        complex(&array![[1., -1.], [-1., 2.]]),
    );
}

#[test]
fn an_inner_level_of_numbers_names_the_flag_that_skips_it() {
    let folder = Folder::new();
    for (text, hint, flag) in [
        ("r,s,a,b\nN,1,0.5,0\nN,2,0,2.5", "--label-columns to 2", "--label-columns 2"),
        ("r,N,N\ns,2,1\na,0.5,0\nb,0,2.5", "--header-rows", "--header-rows 2"),
    ] {
        folder.text("m.csv", text);
        folder.refuses("inv m.csv", 2, hint);
        require(&folder, &format!("inv m.csv {flag}"), complex(&array![[2.0, 0.0], [0.0, 0.4]]));
    }
}

#[test]
fn kept_labels_change_sides() {
    let folder = Folder::new();
    folder.text("m.csv", "name,=1+1,b\nx,0,2\n\"y, z\",4,0\n");
    let expected = ",x,\"y, z\"\n\"'=1+1\",0.0,0.25\nb,0.5,0.0\n";
    assert_eq!(folder.run("inv m.csv --keep-labels", 0).0, expected);
    assert_eq!(folder.run("inv m.csv", 0).0, "0.0,0.25\n0.5,0.0\n");
    folder.refuses("inv m.csv --keep-labels -o x.npy", 2, "labels cannot be written as npy");
    assert!(folder.run("inv a.csv --keep-labels", 0).1.contains("no labels"));

    folder.text("wide.csv", ",a,b\nx,0,2\n");
    assert_eq!(folder.run("pinv wide.csv --keep-labels", 0).0, ",x\na,0.0\nb,0.5\n");
    folder.text("levels.csv", LEVELS);
    folder.run("inv levels.csv --exact --keep-labels -o x.csv.gz", 0);
    assert_eq!(folder.run("inv x.csv.gz --exact --keep-labels", 0).0, LEVELS);
}

#[test]
fn the_default_limit_leaves_room_for_the_work() {
    let folder = Folder::new();
    // The matrix alone would fit. Its file ends before anything is stored.
    let order = (matio::available() / 8 * 7 / 10).isqrt();
    folder.text("m.mtx", &format!("%%MatrixMarket matrix array real general\n{order} {order}\n"));
    folder.refuses("inv m.mtx", 2, "leaves room for 2.5 times the input");
    folder.refuses("solve m.mtx b.csv", 2, "leaves room for 2 times the input");
    folder.refuses(
        &format!("inv m.mtx --max-bytes {}", 8 * order * order),
        2,
        "the file ends after 0",
    );
}
