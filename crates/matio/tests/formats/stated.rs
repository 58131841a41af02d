//! What may be skipped around a matrix, and the options by which the caller says what is meant.

use fastrand::Rng;
use matio::ndarray::{Array2, array, s};
use matio::{Blank, CellRange, Decimal, Format, Labels, NoteKind, Options, Parentheses, Setting};

#[track_caller]
fn read(options: &Options, text: &str) -> Array2<f64> {
    let file = options.read_from(text.as_bytes()).unwrap_or_else(|error| panic!("{text}\n{error}"));
    file.data.into_matrix().unwrap()
}

#[track_caller]
fn assert_refused(options: &Options, text: &str, cause: &str) {
    let error = options.read_from(text.as_bytes()).expect_err(text).to_string();
    assert!(error.contains(cause), "{text}\n{error}");
}

fn within(range: &str) -> Options {
    Options::new().range(range.parse::<CellRange>().unwrap())
}

#[test]
fn a_plain_factor_is_applied() {
    for (text, factor) in [
        ("Q = 1.0e+03 * ...\n  [ 4, 2; ...\n 1, 3 ];", 1e3),
        ("A =   1.0e+03 *\n\n 4 2\n 1 3", 1e3),
        ("Scale: 0.25 *\na,b\n4,2\n1,3", 0.25),
        ("\"2.5 *\",\n4,2\n1,3.0", 2.5),
        ("tensor(1.00000e+02 *\n [[ 4., 2.],\n [ 1., 3.]], device='cpu')", 100.0),
        ("K = 1D3 * [4, 2; ...\n 1, 3];", 1e3),
        ("K = -0.5.*[4 2; 1 3]", -0.5),
        ("(1/4) * {{4, 2}, {1, 3}}", 0.25),
        ("A <- 3/4 ×\n4 2\n1 3", 0.75),
        ("a = 2 * np.array(\n  [[4, 2], [1, 3]]\n)", 2.0),
        ("a = 2 * \\\n  np.array([[4, 2], [1, 3]])", 2.0),
        ("a = np.array([[4, 2], [1, 3]], dtype=float) / 8", 0.125),
        ("A = 3 * [4 2\n 1 3] / (3/8) * 2;", 16.0),
        ("A = [4 2\n 1 3] ...\n  * 1e3;", 1e3),
        ("4 2\n1 3\n/ 4", 0.25),
    ] {
        let file = matio::read_from(text.as_bytes()).expect(text);
        assert!(file.notes.iter().any(|note| note.kind == NoteKind::CommonFactor), "{text}");
        assert_eq!(
            file.data.into_matrix::<f64>().unwrap(),
            array![[4.0, 2.0], [1.0, 3.0]] * factor,
            "{text}"
        );
    }
    assert_refused(&Options::new(), "[1e300 1; 1 1] * 2e10", "out of the range");
    assert_refused(&Options::new(), "[1e-300 1; 1 1] / 2e10", "out of the range");
}

#[test]
fn anything_else_that_is_joined_to_the_matrix_is_refused_by_name() {
    for (text, cause) in [
        (
            "B = np.eye(2) - np.array(\n [[4, 2],\n [1, 3]])",
            "expression \"B = np.eye(2) - np.array(\"",
        ),
        ("B = I -\n4 2\n1 3", "expression \"B = I -\""),
        ("B = I -\n4 2 1 0\n1 3 1 0", "expression"),
        ("B = h * ...\n[4 2; 1 3]", "expression"),
        ("B = h^2 *\n\nx y\n4 2\n1 3", "expression"),
        ("B = inv ...\n([4 2; 1 3])", "expression"),
        ("x = solve(\n  C,\n  [[4, 2], [1, 3]])", "expression"),
        ("B = C +\n2 *\n[4 2; 1 3]", "expression"),
        ("B <- C %*%\n[4 2; 1 3]", "expression"),
        ("return 2 *\n[[4, 2], [1, 3]]", "expression"),
        ("The entries are 1e-3 *\n4 2\n1 3", "expression"),
        ("inv(a=[[4, 2], [1, 3]])", "expression"),
        ("B = 1 / [4 2; 1 3]", "expression"),
        ("B = 10^3 * [4 2; 1 3]", "expression"),
        ("B = 0 * [4 2; 1 3]", "expression"),
        ("np.array(2 * [[4, 2], [1, 3]])", "expression"),
        ("np.array([[4, 2],\n [1, 3]] * 2)", "follows the closing bracket"),
        ("A = [4 2\n 1 3] * 2 ^ 3", "follows the closing bracket"),
        ("A = [4 2\n 1 3] ...\n + B", "follows the closing bracket"),
        ("A = [4 2\n 1 3];\nA = A / 1000", "follows the closing bracket"),
        ("tensor([[4, 2],\n [1, 3]], device='cpu') * f(2)", "follows the closing bracket"),
        ("[4 2]\n[1 3] * 2", "one alone"),
        ("4 2\n* 2\n1 3", "common factor"),
        ("A =\n1e3 *\nB =\n1e2 *\n4 2\n1 3", "common factor"),
    ] {
        assert_refused(&Options::new(), text, cause);
    }
}

#[test]
fn titles_in_prose_are_still_skipped() {
    for title in [
        "Correlations*",
        "Loading...",
        "Table 1 *",
        "Table 3 -",
        "Covariance, 2020 -",
        "*** Results ***",
        "- Results -",
        "Written in C++",
        "Stiffness (see the text",
        "Stiffness (N/m)*",
        "n = 30, and p < 0.05 is marked *",
        "A =",
        "A <-",
        "A = ...",
        "Matrix 3 of 5",
        "The size is 2 2",
        "2024-01-05",
    ] {
        assert_eq!(
            read(&Options::new(), &format!("{title}\n4 2\n1 3")),
            array![[4.0, 2.0], [1.0, 3.0]]
        );
    }
    for code in [
        "Loading...",
        "A = ...",
        "A <-",
        "import numpy as np\nn = 2 * 3",
        "Stiffness (see the text",
        "*** A ***",
    ] {
        assert_eq!(
            read(&Options::new(), &format!("{code}\n[4 2; 1 3]\nn = 2")),
            array![[4.0, 2.0], [1.0, 3.0]]
        );
    }
    assert_eq!(
        read(&Options::new(), "df = pd.DataFrame(\n data=[[4, 2], [1, 3]]\n)").dim(),
        (2, 2)
    );
    assert_eq!(read(&Options::new(), "Na+ Cl-\n4 2\n1 3").dim(), (2, 2));
}

#[test]
fn a_line_with_the_numbers_of_a_row_is_not_dropped() {
    for text in [
        ",a,# b\na,4,2\n# b,1,3",
        ",% a,b\n% a,4,2\nb,1,3",
        "#1,4,2\nb,1,3",
        "x\ty\tz\na\t4\t2\n! b\t1\t3",
        " 0.4000E+01 0.2000E+01\n 0.1000E+01 0.3000E+01",
        "# 7 7\n4 2\n% 9 9\n1 3",
    ] {
        assert_eq!(read(&Options::new(), text), array![[4.0, 2.0], [1.0, 3.0]], "{text}");
    }
    assert_eq!(read(&Options::new(), "a,7.5\n# of rooms,9\nb,13"), array![[7.5], [9.0], [13.0]]);
    assert_eq!(read(&Options::new(), "a,4,2\n# old,9,9\nb,1,3").nrows(), 3);
    assert_eq!(read(&Options::new(), "item,a\n#one,4\n#two,1"), array![[4.0], [1.0]]);
    assert_eq!(read(&Options::new(), "\ta\t4\t2\n\t#2 fuel\t1\t3\n\tb\t1\t1").nrows(), 3);
    assert_refused(&Options::new(), "New York 63,70\nOhio 20,20\nUtah 55,25", "Options::delimiter");
    assert_refused(&Options::new(), "2 2 matrix\n4 2\n1 3", "expected 2 values");
    assert_refused(&Options::new(), ",x,y\na,,\nb,1,2\nc,3,5", "the cell is empty");
    let headed = "#name,2019,2020\na,4,2\nb,1,3";
    assert_refused(&Options::new(), headed, "Options::header");
    assert_eq!(
        read(&Options::new().header(Labels::Present), headed),
        array![[4.0, 2.0], [1.0, 3.0]]
    );
    assert_eq!(read(&Options::new(), "# 0.5 1.5\n4 2\n1 3\n1 1").nrows(), 3);
    assert_eq!(read(&Options::new(), "The size is 3 2\n4 2\n1 3\n1 1").nrows(), 3);
    assert_eq!(
        read(&Options::new(), "-4.0000-2.0000\n 1.0000-3.0000"),
        array![[-4.0, -2.0], [1.0, -3.0]]
    );
    let file = Options::new()
        .with_labels()
        .exactly()
        .read_from("a,4,2\n#old,0.9,9\nb,0.1,3".as_bytes())
        .unwrap();
    assert_eq!(file.labels[0].lines, [["a"], ["#old"], ["b"]]);
    assert_eq!(
        Vec::from_iter(file.terms.iter().map(|term| (term.place, &*term.text))),
        [((1, 0), "0.9"), ((2, 0), "0.1")]
    );
    for text in [
        "# 4 2\n1 3",
        "a 4 2\n# of rooms 1 3",
        "-4.00-2.00\n1.00 3.00",
        "8 for the north side\n7\n9",
        "about 8\n7\n9",
        "a 4 2 ok\nb 1 3\nc 5 7",
        "New York 337 -17\nOhio 107 -1.25\nUtah 119 927",
        "id A\nNew York 7.8\nOhio 4.2",
        "4 2 is the first row\n1 3\n1 1\n2 2",
        "The first row is 4 2\n1 3\n1 1\n2 2",
    ] {
        assert_refused(&Options::new(), text, "as many numbers as a row");
    }
}

#[test]
fn a_point_that_could_separate_thousands_is_noted() {
    let kinds = |options: Options, text: &str| {
        Vec::from_iter(
            options.read_from(text.as_bytes()).unwrap().notes.iter().map(|note| note.kind),
        )
    };
    assert_eq!(kinds(Options::new(), "1.200\t3.500\n0\t2.400"), [NoteKind::DecimalPoint]);
    assert_eq!(kinds(Options::new().decimal(Decimal::Point), "1.200\t350\n75\t2.400"), []);
    assert_eq!(kinds(Options::new(), "1.200\t350\n7.5\t2.400"), []);
}

#[test]
fn seeded_blanks_and_parentheses_are_read_on_request_and_never_without() {
    let mut rng = Rng::with_seed(1);
    let stated = Options::new().blank(Blank::Zero).parentheses(Parentheses::Negative);
    let mut refusals = 0;
    for _ in 0..4000 {
        let (n, delimiter) = (rng.usize(2..6), [",", ";", "\t", "  "][rng.usize(..4)]);
        let (has_header, has_index) = (rng.bool(), rng.bool());
        let a = Array2::from_shape_simple_fn((n, n), || {
            f64::from(rng.i32(-9..9) * rng.i32(0..2)) / 4.0
        });
        let blanks = &["-", " - ", ".", "–", ""][..if delimiter == "  " { 4 } else { 5 }];
        let mut cell = |x: f64| match x {
            0.0 => blanks[rng.usize(..blanks.len())].into(),
            ..0.0 => format!("({:?})", -x),
            _ => format!("{x:?}"),
        };
        let header =
            Vec::from_iter((usize::from(!has_index)..=n).map(|j| format!("v{j}"))).join(delimiter);
        let mut row = |i| {
            let label = has_index.then(|| format!("v{}", i + 1));
            Vec::from_iter(label.into_iter().chain(a.row(i).iter().map(|&x| cell(x))))
                .join(delimiter)
        };
        let text =
            Vec::from_iter(has_header.then_some(header).into_iter().chain((0..n).map(&mut row)))
                .join("\n");
        // With both kinds of labels nothing is in doubt. Otherwise blank edges may be, and a range settles that.
        match stated.read_from(text.as_bytes()) {
            Ok(file) if file.data.shape()[0] == file.data.shape()[1] => {
                assert_eq!(file.data.into_matrix::<f64>().unwrap(), a, "{text}");
            }
            outcome => {
                assert!(!(has_header && has_index), "{text}\n{outcome:?}");
                refusals += 1;
            }
        }
        let corner = |k: usize| {
            format!(
                "{}{}",
                char::from(b'A' + (k + usize::from(has_index)) as u8),
                k + 1 + usize::from(has_header)
            )
        };
        let range = format!("{}:{}", corner(0), corner(n - 1)).parse::<CellRange>().unwrap();
        if a.iter().any(|&x| x != 0.0) {
            assert_eq!(read(&stated.clone().range(range), &text), a, "{text}");
        }
        if a.iter().any(|&x| x < 0.0) && !text.contains("\n\n") {
            let plain = matio::read_from(text.as_bytes());
            assert!(
                plain.as_ref().is_err() || plain.is_ok_and(|file| file.data.shape() != [n, n]),
                "{text}"
            );
        }
    }
    assert!(refusals < 500, "{refusals}");
}

#[test]
fn the_refusals_name_the_options_for_marks() {
    for (text, setting) in [
        ("a,b,c\n1,,2\n3,4,5", Setting::Blank),
        ("1,2,\n3,4,\n5,6,7", Setting::Blank),
        ("1 2 3\n4 - 6", Setting::Blank),
        ("1;2;3\n4;.;6", Setting::Blank),
        ("1.5 (0.2)\n3 4", Setting::Parentheses),
        ("1\t(1,234)\n3\t4", Setting::Parentheses),
        ("(0,2);1\n3;4", Setting::Parentheses),
    ] {
        assert_eq!(
            matio::read_from(text.as_bytes()).unwrap_err().setting(),
            Some(setting),
            "{text}"
        );
    }
    let stated = Options::new().blank(Blank::Zero).parentheses(Parentheses::Negative);
    assert_eq!(read(&stated, "1,2,\n3,4,\n5,6,7").column(2), array![0.0, 0.0, 7.0]);
    assert_eq!(read(&stated, "1.5\t(1,234)\n(5%)\t4"), array![[1.5, -1234.0], [-0.05, 4.0]]);
    assert_eq!(read(&stated, "(0,2);1\n3;4"), array![[-0.2, 1.0], [3.0, 4.0]]);
    assert_eq!(read(&stated, ",0,1\n0,1.5,\n1,,2"), array![[1.5, 0.0], [0.0, 2.0]]);
    assert_eq!(
        read(&stated.clone().header(Labels::Absent), ",1.5\n2,3"),
        array![[0.0, 1.5], [2.0, 3.0]]
    );
    for (text, cause) in [
        ("1.5,2,\n3,4,\n,,", "Options::range"),
        ("1.5\n\n3", "Options::range"),
        (",1.5\n2,3", "Options::header"),
        ("1.5,2\n(-3),4", "not a number"),
        ("1.5,2\nNA,4", "not a number"),
        ("1.5,2,3\n4,5\n6,7,8", "expected 3 values"),
    ] {
        assert_refused(&stated, text, cause);
    }
}

#[test]
fn a_range_takes_its_cells_and_nothing_else() {
    let mut rng = Rng::with_seed(2);
    for case in 0..1000 {
        let (rows, columns) =
            (if case % 200 == 0 { 600 } else { rng.usize(1..8) }, rng.usize(2..8));
        let a =
            Array2::from_shape_simple_fn((rows, columns), || f64::from(rng.i32(-400..400)) / 4.0);
        let [(top, bottom), (left, right)] =
            [rows, columns].map(|len| [rng.usize(..len)].map(|at| (at, rng.usize(at..len)))[0]);
        let (delimiter, junk) =
            ([",", ";", "\t", " "][rng.usize(..4)], ["x", "NA", "$5", "#REF!", "\"a\nb\""]);
        let mut cell = |i, j| match (top..=bottom).contains(&i) && (left..=right).contains(&j) {
            true => format!("{:?}", a[[i, j]]),
            false => junk[rng.usize(..junk.len())].into(),
        };
        let lines =
            (0..rows).map(|i| Vec::from_iter((0..columns).map(|j| cell(i, j))).join(delimiter));
        let text = format!("# 2 *\n\n{}", Vec::from_iter(lines).join("\n"));
        let letter = |j| char::from(b'A' + j as u8);
        let range = format!("{}{}:{}{}", letter(left), top + 3, letter(right), bottom + 3);
        assert_eq!(
            read(&within(&range), &text),
            a.slice(s![top..=bottom, left..=right]),
            "{range}\n{text}"
        );
    }
    let text = "sep=;\nFlows;;\n;a;b;sum\nx;1,5;2;3,5\ny;3;4;7\n";
    let file = within("A2:C4").with_labels().read_from(text.as_bytes()).unwrap();
    assert_eq!(file.labels.map(|axis| axis.lines.concat()), [["x", "y"], ["a", "b"]]);
    assert_eq!(file.data.into_matrix::<f64>().unwrap(), array![[1.5, 2.0], [3.0, 4.0]]);
    assert_eq!(
        read(&within("A1:B3").header(Labels::Present), "7 8\n1 2\n3 4"),
        array![[1.0, 2.0], [3.0, 4.0]]
    );
    assert_refused(&within("B3:C5"), text, "row 5 of the range B3:C5 is not in the table");
    assert_refused(&within("C3:E4"), text, "line 4, column 5: the cell is empty");
    assert_refused(&within("B1:C2"), "Boston 1 2\nSector 7 3 4", "expected 3 values");
    assert_refused(&within("A1:ZZZZZ999999999"), text, "above the limit");
    assert_refused(
        &within("A1"),
        "%%MatrixMarket matrix array real general\n1 1\n1\n",
        "only to a table",
    );
}

#[test]
fn addresses_are_those_of_a_spreadsheet() {
    let first = "A7".parse::<CellRange>().unwrap();
    let at = |column| first.part([0, column], [1, 1]).unwrap();
    for (column, letters) in
        [(0, "A"), (25, "Z"), (26, "AA"), (701, "ZZ"), (702, "AAA"), (16_383, "XFD")]
    {
        assert_eq!(at(column).to_string(), format!("{letters}7:{letters}7"));
    }
    assert!(
        (0..20_000).map(at).all(|range| range.to_string().parse::<CellRange>().unwrap() == range)
    );
    assert_eq!("C1:a5".parse::<CellRange>().unwrap().to_string(), "A1:C5");
    for text in
        ["", "A", "3", "A0", "A1:", "A:C", "A+1", "A1:B2:C3", "Ä1", "AAAAAA1", "A99999999999"]
    {
        assert!(text.parse::<CellRange>().is_err(), "{text}");
    }
}

#[test]
fn a_flat_list_is_laid_out_by_rows() {
    let (options, expected) =
        (Options::new().shape(2, 3), array![[2.0, 3.0, 0.5], [4.0, 5.0, 6.0]]);
    for text in [
        "2\n3\n0.5\n4\n5\n6",
        "2, 3, 0.5, 4,\n5, 6",
        "Matrix 1, by rows\n2 3\n2 3 0.5 4\n5 6",
        "6\n2 3 0.5 4 5 6",
        "2;3;0,5\n4;5;6",
        "[2, 3, 0.5, 4, 5, 6]",
        "%%MatrixMarket matrix array real general\n6 1\n2\n3\n0.5\n4\n5\n6",
    ] {
        assert_eq!(read(&options, text), expected, "{text}");
    }
    let mut npy = Vec::new();
    matio::write_to(&mut npy, Format::Npy, &expected.flatten()).unwrap();
    assert_eq!(options.read_from(&npy[..]).unwrap().data.into_matrix::<f64>().unwrap(), expected);
    npy.clear();
    matio::write_to(&mut npy, Format::Npy, &expected.t()).unwrap();
    assert!(options.read_from(&npy[..]).unwrap_err().to_string().contains("expected a flat list"));
    let file = Options::new().shape(2, 2).exactly().read_from("2\n1 0.1 3 4".as_bytes()).unwrap();
    assert_eq!(Vec::from_iter(file.terms.iter().map(|term| term.place)), [(0, 1)]);
    for text in ["1 2 3 4 5", "3\n2 3 0.5 4 5 6", "3 2\n2 3 0.5 4 5 6"] {
        assert_refused(&options, text, "do not fill 2×3");
    }
    assert_refused(&options, "2 3 0.5\n4 x 6", "line 2, column 2");
}
