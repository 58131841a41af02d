//! Tables that have been misread or refused. A is [[4, 2], [1, 3]].

use ndarray::{Array2, array};

use crate::{C, Folder, complex, norm};

fn with(text: &str) -> Folder {
    let folder = Folder::new();
    folder.text("a.txt", "4 2\n1 3\n");
    folder.text("three.txt", "1 0 0\n0 1 0\n0 0 1\n");
    folder.text("commas.csv", "4,0;2,0\n1,0;3,0\n");
    folder.text("tabs.tsv", "4\t2\n1\t3\n");
    folder.text("t.csv", text);
    folder
}

#[track_caller]
fn assert_gives(text: &str, command: &str, expected: Array2<C>) {
    let folder = with(text);
    folder.run(&format!("{command} -o x.npy"), 0);
    let x = folder.load("x.npy");
    assert!(
        x.dim() == expected.dim() && norm(&(&x - &expected)) < 1e-13 * norm(&expected),
        "{text}\n{x}"
    );
}

const TOTALS: &str =
    ",Farms,Mills,Total\nFarms,0.2,0.3,0.5\nMills,0.4,0.1,0.5\nTotal,0.6,0.4,1.0\n";

#[test]
fn real_tables_give_their_answers() {
    let (solve, n) = ("solve a.txt t.csv", array![[0.3, -0.2], [-0.1, 0.4]]);
    for (text, command, expected) in [
        ("Lot 5 # north,8\nLot 6 # south,7\n", solve, array![[1.0], [2.0]]),
        ("8,north\n7,south\n", solve, array![[1.0], [2.0]]),
        (
            "item,a,b\n#2 fuel oil,1,0\ngas,0,1\ncoal,1,1\n",
            "pinv t.csv",
            array![[2.0, -1.0, 1.0], [-1.0, 2.0, 1.0]] / 3.0,
        ),
        (TOTALS, "inv t.csv --identity-minus --range B2:C3", array![[9.0, 3.0], [4.0, 8.0]] / 6.0),
        ("Bedarf\n1.200\n350\n", "solve commas.csv t.csv", array![[290.0], [20.0]]),
        ("4.000 2.000\n1.000 3.000\n", "inv t.csv", n.clone()),
        ("1.125 3\n0 1\n", "inv t.csv", array![[1.0, -3.0], [0.0, 1.125]] / 1.125),
        ("a\t1 200\nb\t2 500\n", "solve tabs.tsv t.csv --delimiter tab", array![[-140.0], [880.0]]),
        ("0\n0.52\n1.1\n", "solve three.txt t.csv", array![[0.0], [0.52], [1.1]]),
        (
            "3×3 Tridiagonal{Float64, Vector{Float64}}:\n 2.0  1.0   ⋅ \n 1.0  2.0  1.0\n  ⋅   1.0  2.0\n",
            "inv t.csv",
            array![[3.0, -2.0, 1.0], [-2.0, 4.0, -2.0], [1.0, -2.0, 3.0]] / 4.0,
        ),
        (
            "2×2 Diagonal{Int64, Vector{Int64}}:\n 2  ⋅\n ⋅  4\n",
            "inv t.csv",
            array![[0.5, 0.0], [0.0, 0.25]],
        ),
        ("\n  ┌     ┐\n  │ 4 2 │\n  │ 1 3 │\n  └     ┘\n\n", "inv t.csv", n.clone()),
    ] {
        assert_gives(text, command, complex(&expected));
    }
}

#[test]
fn matlab_leaves_no_space_after_the_sign_of_a_wide_imaginary_part() {
    let z = C::new;
    let column = "b =\n\n   3.0000 -12.0000i\n   5.0000 +20.0000i\n";
    assert_gives(column, "solve a.txt t.csv", array![[z(-0.1, -7.6)], [z(1.7, 9.2)]]);
    let mixed =
        "Z =\n\n   3.0000 -12.0000i   1.0000 + 0.0000i\n   2.0000 + 0.0000i   0.0000 + 1.0000i\n";
    let expected = array![[z(0.0, 1.0), z(-1.0, 0.0)], [z(-2.0, 0.0), z(3.0, -12.0)]];
    assert_gives(mixed, "inv t.csv", expected / z(10.0, 3.0));
    let wide =
        "Z =\n\n   3.0000 -12.0000i   0.0000 +10.0000i\n   0.0000 +10.0000i   3.0000 +12.0000i\n";
    let expected = array![[z(3.0, 12.0), z(0.0, -10.0)], [z(0.0, -10.0), z(3.0, -12.0)]];
    assert_gives(wide, "inv t.csv", expected / z(253.0, 0.0));
    assert_gives(
        "[3 -12i; 0 1]",
        "inv t.csv",
        array![[z(1.0 / 3.0, 0.0), z(0.0, 4.0)], [z(0.0, 0.0), z(1.0, 0.0)]],
    );
}

#[test]
fn two_readings_are_refused_with_the_flag_that_decides() {
    let rounded = ",A,B,C,Summe\nA,10.4,20.3,5.4,36\nB,3.2,40.4,7.4,51\nC,8.4,2.3,30.4,41\nSumme,22,63,43,128\n";
    for (text, command, cause) in [
        (TOTALS, "inv t.csv --identity-minus", "totals of the others; set --range to B2:C3"),
        (rounded, "inv t.csv", "totals of the others; set --range to B2:D4"),
        ("\tNord\tOst\nNord\t1.200\t350\nOst\t80\t2.500\n", "inv t.csv", "--decimal"),
        ("1.200 2.000\n1.000 3.000\n", "solve t.csv commas.csv", "--decimal"),
        ("demand\n1,200\n2,500\n", "solve a.txt t.csv", "--delimiter"),
        ("a\t1 200\nb\t2 500\n", "solve a.txt t.csv", "--delimiter"),
        ("2019,2020,2021\n1.5,2.5,1\n3,1,4.5\n5,9,2.5\n6,1,1\n", "pinv t.csv", "--header"),
        ("year,a\n2019,1.5\n2020,3\n", "inv t.csv", "--index-column"),
    ] {
        with(text).refuses(command, 2, cause);
    }
    with(rounded).run("inv t.csv --range all", 0);
    assert!(
        with("x,4,2\nTotal,1,3\n").run("inv t.csv", 0).1.contains("a row of totals as entries")
    );
}

#[test]
fn source_code_gets_one_refusal() {
    for text in [
        "A = \\begin{pmatrix} 4 & 2 \\\\ 1 & 3 \\end{pmatrix}",
        "\\[\n\\begin{bmatrix}\n  2 & 1 \\\\\n  \\frac{1}{2} & \\frac{3}{2}\n\\end{bmatrix}\n\\]",
        "A <- matrix(c(4, 1, 2, 3), nrow = 2)",
        "A <- matrix(c(4, 2,\n              1, 3), nrow = 2, byrow = TRUE)",
        "<Matrix 2x2 (4.0000, 2.0000)\n            (1.0000, 3.0000)>",
        "Matrix(((4.0, 2.0),\n        (1.0, 3.0)))",
        "m << 4, 2,\n     1, 3;",
        "Mat2 { x_axis: Vec2(4.0, 1.0), y_axis: Vec2(2.0, 3.0) }",
        "<?xml version=\"1.0\"?>\n<opencv_storage>\n<data>4. 2. 1. 3.</data>",
        "%YAML:1.0\n---\ngain: !!opencv-matrix\n   rows: 2\n   cols: 2\n   dt: d\n   data: [ 4., 2., 1., 3. ]",
    ] {
        with(text).refuses("inv t.csv", 2, "export the matrix as a table");
    }
}

#[test]
fn a_singular_table_names_the_variables_that_depend_on_each_other() {
    for (text, names) in [
        (
            ",rent,age,food,spending,height\nrent,4,1,1,5,0\nage,1,6,0,1,2\nfood,1,0,3,4,1\nspending,5,1,4,9,1\nheight,0,2,1,1,7\n",
            r#""rent", "food", "spending""#,
        ),
        (
            ",celsius,wind,fahrenheit,rain\ncelsius,1,0.3,1,-0.2\nwind,0.3,1,0.3,0.4\nfahrenheit,1,0.3,1,-0.2\nrain,-0.2,0.4,-0.2,1\n",
            r#""celsius", "fahrenheit""#,
        ),
        (
            ",age,red,green,blue\n\
             age,7.926436781609195,-0.14942528735632182,0.022988505747126433,0.12643678160919547\n\
             red,-0.14942528735632182,0.2298850574712643,-0.11494252873563222,-0.11494252873563222\n\
             green,0.022988505747126433,-0.11494252873563222,0.2298850574712643,-0.11494252873563222\n\
             blue,0.12643678160919547,-0.11494252873563222,-0.11494252873563222,0.2298850574712643\n",
            r#""red", "green", "blue""#,
        ),
    ] {
        with(text).refuses("inv t.csv", 1, &format!("the columns {names} depend on each other"));
    }
}
