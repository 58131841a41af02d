//! Matrices as programs print them and as people type and label them, and the hints of errors.

use fastrand::Rng;
use matio::labels::AxisLabels;
use matio::ndarray::{Array2, array};
use matio::{
    Complex, Decimal, Delimiter, ErrorKind, Format, Half, Kind, Labels, Options, Setting, Text,
};

#[track_caller]
fn read(options: &Options, text: &str) -> Array2<f64> {
    let file = options.read_from(text.as_bytes()).unwrap_or_else(|error| panic!("{text}\n{error}"));
    file.data.into_matrix().unwrap()
}

#[track_caller]
fn refuse(text: &str) -> matio::Error {
    matio::read_from(text.as_bytes()).expect_err(text)
}

#[test]
fn displays_and_literals_give_their_matrix() {
    for text in [
        "[[ 1.5e+00 -2.0e+00]\n [ 3.0e+00  4.0e+03]]",
        "array([[ 1.5, -2. ],\n       [ 3. , 4000. ]], dtype=float32)",
        ">>> a\narray([[1.5, -2.],\n  [3., 4000.]], shape=(2, 2))",
        "Out[3]: \nmatrix([[1.5, -2], [3, 4000]])",
        "Out[3]: tensor([[1.5, -2], [3, 4000]], device='cuda:0', grad_fn=<MmBackward0>)",
        "a = np.array([[1.5, -2],  # first\n  [3, 4000],\n])",
        "[\n  [\n    1.5,\n    -2\n  ],\n  [\n    3,\n    4000\n  ]\n]",
        "Matrix([\n[3/2,   -2],\n[  3, 4000]])",
        "{{1.5, -2}, {3, 4000}}",
        "double a[2][2] = {\n  {1.5, -2}, // first\n  {3, 4000}\n};",
        "let a = array![[1.5, -2.], [3., 4000.]];",
        "[1.5 -2; 3 4000]",
        "A = [1.5,-2;3,4e3];",
        "A = [\n 1.5 -2 % first\n 3 4000\n];",
        "A = [1.5 ...\n -2; ...\n 3 4000]",
        "[[1.5 -2]; [3 4000]]",
        "[ 3/2 -2]\n[ 3 4000]",
        "[1.5, -2],\n[3, 4000]",
        "A =\n\n   1.0e+03 *\n\n    0.0015   -0.0020\n    0.0030    4.0000\n",
        "  1.0e-02 *\n 150 -200\n 300 4e5",
        "2×2 Matrix{Float64}:\n 1.5    -2.0\n 3.0  4000.0",
        "     [,1] [,2]\n[1,]  1.5   -2\n[2,]  3.0 4000",
        "> m\n       a    b\n[1,] 1.5   -2\n[2,] 3.0 4000",
        "  [,1] [,2]\na  1.5   -2\nb  3.0 4000",
        "150%,-200%\n300 %,\"400,000.0%\"",
        ";a;b\na;150,0 %;-200%\nb;300%;400.000%",
        // These only look like a wide corner, brackets, percentages or pairs.
        ",,b\nx,1.5,-2\ny,3,4000",
        "shape = [2, 2]\n1.5 -2\n3 4000",
        "Stiffness [1/s]\n1.5 -2\n3 4000",
        "age\ta\tb\nx [0,5)\t1.5\t-2\nx [5,9)\t3\t4000",
        "\t2.5%\t97.5%\na\t1.5\t-2\nb\t3\t4000",
        "name,\"(1, 2)\",\"(1, 3)\"\na,1.5,-2\nb,3,4000",
    ] {
        assert_eq!(read(&Options::new(), text), array![[1.5, -2.0], [3.0, 4000.0]], "{text}");
    }
    assert_eq!(read(&Options::new(), "1.0e+03 *\n0.1234\n"), array![[123.4]]);
    assert_eq!(read(&Options::new(), "12.3%\n"), array![[0.123]]);
}

#[test]
fn complex_displays() {
    let z = Complex::new;
    for text in [
        "(1,0) (1.5,-2)\n(0,3) (-4,1)",
        "(1,0),(1.5,-2)\n(0,3),(-4,1)",
        "(1, 0)\t(1.5, -2)\n(0, 3)\t(-4, 1)",
        "{{(1,0), (1.5,-2)}, {(0,3), (-4,1)}}",
        "[[ 1. +0.j  1.5-2.j]\n [ 0. +3.j -4. +1.j]]",
        "[[1, (1.5-2j)], [3j, (-4+1j)]]",
        "[1, 1.5 - 2i; 3i -4+1i]",
        "1.0e+02 *\n 0.0100 + 0.0000i   0.0150 - 0.0200i\n 0.0000 + 0.0300i  -0.0400 + 0.0100i",
    ] {
        let a = matio::read_from(text.as_bytes())
            .expect(text)
            .data
            .into_matrix::<Complex<f64>>()
            .unwrap();
        assert_eq!(a, array![[z(1.0, 0.0), z(1.5, -2.0)], [z(0.0, 3.0), z(-4.0, 1.0)]], "{text}");
    }
}

#[test]
fn a_flat_list_is_a_vector() {
    let wrapped = format!("[{}\n 0.51182162]", "0.51182162 ".repeat(6));
    for (text, len) in
        [("[1, 2, 3]", 3), ("[1. 2.]", 2), ("[1; 2]", 2), ("array([1, 2,\n  3])", 3), (&wrapped, 7)]
    {
        let file = matio::read_from(text.as_bytes()).unwrap();
        assert_eq!((file.kind, file.data.shape()), (Kind::Vector, &[len, 1][..]), "{text}");
    }
}

#[test]
fn what_is_not_the_whole_dense_matrix_is_refused_by_name() {
    for (text, cause) in [
        ("[[1. 2. ... 3.]\n ...\n [4. 5. ... 6.]]", "abridged"),
        ("array([[1, 2],\n ...,\n [4, 5]], shape=(600, 2))", "abridged"),
        ("[1. 2. ...\n 3. 4.]", "abridged"),
        (
            "    0  1  ...  9\n0  1.5  2  ...  3\n..  ...  ...  ...  ...\n9  4  5  ...  6\n\n[10 rows x 10 columns]",
            "abridged",
        ),
        ("9×9 Matrix{Float64}:\n 1.0  2.0  …  3.0\n ⋮  ⋱\n 4.0  5.0  …  6.0", "abridged"),
        (
            " [,1] [,2]\n[1,] 1 2\n [ reached getOption(\"max.print\") -- omitted 1 row ]",
            "abridged",
        ),
        (
            "  Columns 1 through 4\n\n 1 2 3 4\n 5 6 7 8\n\n  Columns 5 through 8\n\n 1 2 3 4\n 5 6 7 8",
            "wrapped",
        ),
        (" Columns 1 and 2:\n 1 2\n 3 4\n 5 6\n Column 3:\n 7\n 8\n 9", "wrapped"),
        ("  Column 1\n 1 + 2i\n 3 + 4i\n  Column 2\n 1 + 2i\n 3 + 4i", "wrapped"),
        ("  [,1] [,2]\n[1,] 1 2\n[2,] 3 4\n[3,] 5 6\n  [,3]\n[1,] 7\n[2,] 8\n[3,] 9", "wrapped"),
        ("  a b\nx 1 2\ny 3 4\n  c d\nx 5 6\ny 7 8", "wrapped"),
        ("   0  1  \\\n0  1.5  2\n1  3  4\n\n   2\n0  5\n1  6", "wrapped"),
        (
            "# name: S\n# type: sparse matrix\n# nnz: 3\n# rows: 2\n# columns: 2\n1 1 4\n2 1 1\n2 2 5",
            "not if it is sparse",
        ),
        ("# type: diagonal matrix\n# rows: 2\n# columns: 2\n1\n1", "Octave"),
        ("# type: int32 matrix\n# ndims: 2\n 2 2\n 1\n 2\n 3\n 4", "Octave"),
        ("# type: matrix\n1 2\n# type: matrix\n3 4", "one variable"),
        ("row,col,value\n1,1,4\n2,1,1\n2,2,5", "list of rows, columns and values"),
        ("# i j v\n1 1 4\n2 1 1\n2 2 5", "list of rows"),
        (
            "2 x 2 sparse Matrix of class \"dgCMatrix\", with 3 entries\n  i j x\n1 1 1 4\n2 2 1 1\n3 2 2 5",
            "list of rows",
        ),
        ("from,to,weight\na,b,1\nb,a,2", "list of rows"),
        ("   (1,1)        4\n   (2,2)        5", "positions of a sparse matrix"),
        ("[[1, 2], [3, 4]].T", "expression"),
        ("[1 2;\n 3 4]'", "follows the closing bracket"),
        ("A = [1 2;\n 3 4] / b", "follows the closing bracket"),
        ("[[1, 2],\n [3, 4]], dtype=float).T", "follows the closing bracket"),
        ("1e3 + [1 2; 3 4]", "expression"),
        ("-[1 2; 3 4]", "expression"),
        ("inv([1 2; 3 4])", "expression"),
        ("[[1;2],[3;4]]", "inner brackets"),
        ("[[[1]], [[2]]]", "three deep"),
        ("[(1, 2), (3, 4)]", "put each row in brackets"),
        ("[[1, 2], [3]]", "expected 2 values"),
        ("[[1, 2], 3]", "as many brackets"),
        ("[1,,2]", "empty"),
        ("[[1, 2],\n [3, 4]", "not closed"),
        ("[1 2; 3 4]\n[5 6; 7 8]", "second matrix"),
        ("1 2\n1.0e+03 *\n3 4", "common factor"),
        ("a,1,2\n1.0e+03 *\nb,3,4", "common factor"),
        (&("1,2,3\n".repeat(300) + "1.0e+03 *\n4,5,6"), "common factor"),
    ] {
        let error = refuse(text);
        assert!(error.to_string().contains(cause) && error.setting().is_none(), "{text}\n{error}");
    }
    for text in [
        "i,j,k\n1,1,4\n2,1,1\n2,2,5",
        "Var1,Var2,Var3\n1,1,4\n2,1,1\n2,2,5",
        "# type: matrix\n1 1 4\n2 1 1\n2 2 5",
    ] {
        assert_eq!(read(&Options::new(), text).dim(), (3, 3));
    }
}

#[test]
fn a_half_without_its_diagonal_or_with_a_hole_is_not_read() {
    for text in [
        ",a,b,c\na,,,\nb,1,,\nc,2,3,",
        "a,,,\nb,1,,\nc,2,3,",
        "  a b\nb 1\nc 2 3",
        ",a,b,c\na,,1,2\nb,,,3\nc,,,",
        "-,-,-\n1,-,-\n2,3,-",
        "1,,\n,2,3\n4,5,6",
        "1\n2 3\n4 NA 6",
    ] {
        for half in [Half::Lower, Half::Upper] {
            assert!(Options::new().half(half).read_from(text.as_bytes()).is_err(), "{text}");
        }
    }
}

/// A table of `a`. `cell` has the text of an entry, or `None` to leave it out.
fn table(
    rng: &mut Rng,
    a: &Array2<f64>,
    cell: impl Fn(usize, usize, String) -> Option<String>,
) -> String {
    let delimiter = [",", ";", "\t", "  "][rng.usize(..4)];
    let (has_header, has_index) = (rng.bool(), rng.bool());
    let corner = if has_index { format!("name{delimiter}") } else { String::new() };
    let header = corner + &Vec::from_iter((0..a.ncols()).map(|j| format!("v{j}"))).join(delimiter);
    let row = |i| {
        let entries = (0..a.ncols()).filter_map(|j| cell(i, j, format!("{:?}", a[[i, j]])));
        Vec::from_iter(has_index.then(|| format!("v{i}")).into_iter().chain(entries))
            .join(delimiter)
    };
    Vec::from_iter(has_header.then_some(header).into_iter().chain((0..a.nrows()).map(row)))
        .join("\n")
}

fn random(rng: &mut Rng, rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_simple_fn((rows, columns), || f64::from(rng.i32(-400..400)) / 4.0)
}

#[test]
fn seeded_halves_are_read_when_stated_and_named_when_not() {
    let mut rng = Rng::with_seed(1);
    for case in 0..1500 {
        let (n, half) = (
            if case % 300 == 0 { 300 } else { rng.usize(2..7) },
            [Half::Lower, Half::Upper][rng.usize(..2)],
        );
        let is_kept = |i, j| if half == Half::Lower { i >= j } else { i <= j };
        let (a, gap) =
            (random(&mut rng, n, n), [None, Some(""), Some("NA"), Some("-")][rng.usize(..4)]);
        let text = table(
            &mut rng,
            &a,
            |i, j, x| if is_kept(i, j) { Some(x) } else { gap.map(String::from) },
        );
        let expected =
            Array2::from_shape_fn((n, n), |(i, j)| if is_kept(i, j) { a[[i, j]] } else { 0.0 });
        assert_eq!(read(&Options::new().half(half), &text), expected, "{text}");
        // Two labelled lines, of which the first is shorter, are also a title and a row.
        let is_titled =
            n == 2 && half == Half::Lower && text.contains("v1") && matches!(gap, None | Some(""));
        assert!(
            is_titled || matches!(refuse(&text).kind(), &ErrorKind::Half(found) if found == half),
            "{text}"
        );
        assert_eq!(read(&Options::new().half(half), &table(&mut rng, &a, |_, _, x| Some(x))), a);
    }
    assert_eq!(read(&Options::new(), ",v\n0,1.5\nNA,2.5"), array![[1.5], [2.5]]);
    let numbered = ",0,1,2\n0,1.5,,\n1,2.5,3.5,\n2,4.5,5.5,6.5";
    assert_eq!(
        read(&Options::new().half(Half::Lower), numbered),
        array![[1.5, 0., 0.], [2.5, 3.5, 0.], [4.5, 5.5, 6.5]]
    );
}

#[test]
fn seeded_literals_are_read_however_they_are_spaced() {
    let mut rng = Rng::with_seed(2);
    for case in 0..2000 {
        let (rows, columns) =
            (if case % 500 == 0 { 400 } else { rng.usize(2..6) }, rng.usize(1..6));
        let a = random(&mut rng, rows, columns);
        let mut pick = |choices: &[&'static str]| choices[rng.usize(..choices.len())];
        let (before, after) = [("", ""), ("A = ", ";"), ("np.array(", ")")][case % 3];
        let (open, close) = [("[", "]"), ("{", "}"), ("[ ", " ]")][case / 3 % 3];
        let is_nested = case % 2 == 0;
        let (comma, between) = match is_nested {
            true => (pick(&[",", ", ", " ", "\n ", ",\n"]), pick(&[",", ",\n ", "\n", " "])),
            false => (pick(&[",", ", ", " ", "\t"]), pick(&[";", "; ", ";\n", "\n"])),
        };
        let row = |i| {
            let cells = Vec::from_iter(a.row(i).iter().map(f64::to_string)).join(comma);
            if is_nested { format!("{open}{cells}{close}") } else { cells }
        };
        let text = format!(
            "{before}{open}{}{close}{after}",
            Vec::from_iter((0..rows).map(row)).join(between)
        );
        assert_eq!(read(&Options::new(), &text), a, "{text}");
    }
}

fn lines(labels: &AxisLabels) -> String {
    format!(
        "{}: {}",
        labels.levels.join("."),
        Vec::from_iter(labels.lines.iter().map(|line| line.join("."))).join(" ")
    )
}

#[test]
fn several_levels_of_labels() {
    for (head, [first, second], rows, columns) in [
        ("r,,N,S\ns,,a,b\nr,s,,\n", ["N,a", "S,b"], "r.s: N.a S.b", "r.s: N.a S.b"),
        ("r,,N,N\ns,,1,2\nr,s,,\n", ["N,1", "N,2"], "r.s: N.1 N.2", "r.s: N.1 N.2"),
        ("r,,7,7\ns,,1,2\nr,s,,\n", ["7,1", "7,2"], "r.s: 7.1 7.2", "r.s: 7.1 7.2"),
        ("r,,N,N\ns,,1,2\n", ["N,1", "N,2"], ".: N.1 N.2", "r.s: N.1 N.2"),
        (",,N,\n,,a,b\n", ["N,a", ",b"], ".: N.a N.b", ".: N.a N.b"),
        ("Flows in 2020,,,\n,,N,S\nr,s,a,b\n", ["N,a", "S,b"], "r.s: N.a S.b", ".: N.a S.b"),
        (",,0,1\n", ["N,1", "S,1"], ".: N.1 S.1", ": 0 1"),
        ("r,s,x,y\n", ["N,a", "S,b"], "r.s: N.a S.b", ": x y"),
        ("r,N,S\ns,a,b\nid,,\n", ["0", "1"], "id: 0 1", "r.s: N.a S.b"),
        ("", ["N,a,x", "NA,b,y"], "..: N.a.x NA.b.y", ": "),
        ("year,2019,2020\n", ["2019", "2020"], "year: 2019 2020", ": 2019 2020"),
        ("x,y\n", ["a", "b"], ": a b", ": x y"),
    ] {
        for delimiter in [",", "\t", ";"] {
            let text = format!("{head}{first},1.5,-2\n{second},3,4000\n").replace(',', delimiter);
            let file = Options::new().with_labels().read_from(text.as_bytes()).expect(&text);
            assert_eq!(file.labels.each_ref().map(lines), [rows, columns], "{text}");
            assert_eq!(
                file.data.into_matrix::<f64>().unwrap(),
                array![[1.5, -2.0], [3.0, 4000.0]],
                "{text}"
            );
        }
    }
}

#[test]
fn seeded_labels_read_back_and_are_no_formulas() {
    const WORDS: [&str; 14] = [
        "a",
        "New York",
        "=1+1",
        "+x",
        "-y",
        "@z",
        "'=x",
        "a,b",
        "a;=1",
        "say \"so\"",
        "#1 a",
        "%a",
        "größe",
        "two\nlines",
    ];
    let mut rng = Rng::with_seed(3);
    for _ in 0..3000 {
        let (n, format) =
            (rng.usize(2..5), [Format::Csv, Format::Tsv, Format::Text][rng.usize(..3)]);
        let a = random(&mut rng, n, n);
        let labels = [(); 2].map(|()| {
            let (depth, is_named) = (rng.usize(..4), rng.bool());
            let mut line = |i| {
                Vec::from_iter(
                    (0..depth).map(|_| format!("{}{i}k", WORDS[rng.usize(..WORDS.len())])),
                )
            };
            let levels = if is_named { line(9) } else { vec![String::new(); depth] };
            AxisLabels { levels, lines: (0..n).filter(|_| depth > 0).map(line).collect() }
        });
        let mut bytes = Vec::new();
        Text::of_floats(a.view(), &labels).write_to(&Options::new(), &mut bytes, format).unwrap();
        let text = String::from_utf8(bytes).unwrap();
        assert!(
            !["=1+1", "+x", "-y", "@z"]
                .iter()
                .any(|formula| text.replace(&format!("\"'{formula}"), "").contains(formula))
        );
        // A label that starts like a number cannot be told from a damaged one.
        let options = Options::new().with_labels();
        let rows = labels[1].levels.len()
            + usize::from(
                labels[1].levels.len() > 1 && labels[0].levels.iter().any(|name| !name.is_empty()),
            );
        let stated = options.clone().label_columns(labels[0].levels.len()).header_rows(rows);
        let is_plain = !text.contains("=1") && !text.contains("#1");
        let file = if is_plain { options } else { stated }.read_from(text.as_bytes()).expect(&text);
        assert_eq!(file.labels.map(|axis| axis.lines), labels.map(|axis| axis.lines), "{text}");
        assert_eq!(file.data.into_matrix::<f64>().unwrap(), a, "{text}");
    }
}

/// What the text reads as with each value that the hint of its error allows, and then with further hints.
fn follow(options: Options, text: &str, steps: usize) -> Vec<Array2<f64>> {
    let error = match options.read_from(text.as_bytes()) {
        Ok(file) => return vec![file.data.into_matrix().unwrap()],
        Err(_) if steps == 0 => return Vec::new(),
        Err(error) => error,
    };
    let (o, both) = (|| options.clone(), [Labels::Present, Labels::Absent]);
    let next: Vec<Options> = match error.setting() {
        // These two give the cell a value, and pass over nothing.
        None | Some(Setting::Blank | Setting::Parentheses) => Vec::new(),
        Some(Setting::Header) => both.map(|x| o().header(x)).into(),
        Some(Setting::IndexColumn) => both.map(|x| o().index_column(x)).into(),
        Some(Setting::Decimal) => [Decimal::Point, Decimal::Comma].map(|x| o().decimal(x)).into(),
        Some(Setting::Delimiter) => Delimiter::NAMES
            .iter()
            .map(|x| o().delimiter(x.parse::<Delimiter>().unwrap()))
            .collect(),
        Some(Setting::SkipLines) => vec![o().skip_lines(
            error.line().unwrap() - u64::from(error.to_string().contains("starts here")),
        )],
        Some(Setting::HeaderRows) => vec![o().header_rows(error.line().unwrap() as usize)],
        Some(Setting::LabelColumns) => vec![o().label_columns(error.column().unwrap())],
        Some(Setting::Half) => [Half::Lower, Half::Upper].map(|x| o().half(x)).into(),
        Some(other) => panic!("{text}: {other}"),
    };
    next.into_iter().flat_map(|options| follow(options, text, steps - 1)).collect()
}

#[test]
fn each_hint_leads_to_the_right_matrix() {
    for (text, setting) in [
        ("2\n1.5 -2\n3 4000", Setting::SkipLines),
        (
            "From the paper:\n%%MatrixMarket matrix array real general\n2 2\n1.5\n3\n-2\n4000",
            Setting::SkipLines,
        ),
        ("1Q24,2Q24\n1.5,-2\n3,4000", Setting::Header),
        ("2024-01-01,1.5,-2\n2024-01-02,3,4000", Setting::IndexColumn),
        ("month,a,b\n1/2024,1.5,-2\n2/2024,3,4000", Setting::IndexColumn),
        ("25%,75%\n1.5,-2\n3,4000", Setting::Header),
        ("25%\t1.5\t-2\n75%\t3\t4000", Setting::IndexColumn),
        ("id,name,a,b\n7,x,1.5,-2\n9,y,3,4000", Setting::LabelColumns),
        ("N,1a,1.5,-2\nS,1b,3,4000", Setting::LabelColumns),
        ("r,s,0,1\nN,a,1.5,-2\nS,b,3,4000", Setting::Header),
        ("a,b\n1Q24,2Q24\n1.5,-2\n3,4000", Setting::HeaderRows),
        ("r,N,N\ns,1,2\nid,,\nx,1.5,-2\ny,3,4000", Setting::IndexColumn),
        ("1,500;-2\n3;4.000", Setting::Decimal),
    ] {
        assert_eq!(refuse(text).setting(), Some(setting), "{text}");
        assert!(
            follow(Options::new(), text, 3).contains(&array![[1.5, -2.0], [3.0, 4000.0]]),
            "{text}"
        );
    }
}

#[test]
fn no_hint_leads_past_a_damaged_entry() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..5000 {
        let n = rng.usize(3..6);
        let (a, row, column) = (random(&mut rng, n, n), rng.usize(..2), rng.usize(..n));
        let damage = [
            None,
            Some("NA"),
            Some("$5"),
            Some("1.2.3"),
            Some("l.5"),
            Some("#DIV/0!"),
            Some("(3)"),
        ][rng.usize(..7)];
        let text = table(&mut rng, &a, |i, j, x| {
            if (i, j) == (row, column) { damage.map(String::from) } else { Some(x) }
        });
        if matio::read_from(text.as_bytes()).is_err() {
            assert_eq!(follow(Options::new(), &text, 3), [] as [Array2<f64>; 0], "{text}");
        }
    }
    for text in ["$1,$2\n$3,$4", "$1,2\n$3,4", "NA,NA\n3,4"] {
        assert_eq!(refuse(text).setting(), None, "{text}");
    }
}
