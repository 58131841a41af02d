//! CSV, TSV and whitespace text as people and programs save them.

use matio::NoteKind::{self, *};
use matio::ndarray::{Array2, array};
use matio::{Complex, Decimal, Delimiter, ErrorKind, Format, Kind, Labels, Options, Setting};

#[track_caller]
fn read(options: &Options, text: impl AsRef<[u8]>) -> (Array2<f64>, Vec<NoteKind>) {
    let shown = String::from_utf8_lossy(text.as_ref());
    let file = options.read_from(text.as_ref()).unwrap_or_else(|e| panic!("{shown:?}: {e}"));
    (file.data.into_matrix().unwrap(), file.notes.iter().map(|note| note.kind).collect())
}

#[track_caller]
fn refuse(text: &str) -> matio::Error {
    matio::read_from(text.as_bytes()).expect_err(text)
}

#[test]
fn saved_files_give_the_clean_matrix_and_say_what_was_skipped() {
    let cases: &[(&str, &[NoteKind])] = &[
        ("1.5,-2\n3,4000\n", &[]),
        ("\u{FEFF}1.5,-2\r\n3,4000\r\n\r\n", &[]),
        ("1.5\t-2\r3\t4000", &[]),
        ("  1.5 \t -2\n\t3   4000  \n", &[]),
        ("\"1.5\", \"-2\",\n\"3\", \"4000\",\n,,\n", &[]),
        ("0.15D+01 −2\n３ 0.4+004\n", &[]),
        ("1,5;-2\n3;4000\n", &[DecimalComma]),
        ("1,5 -2\n3 4000\n", &[DecimalComma]),
        ("\"1,5\",-2\n3,4000\n", &[DecimalComma]),
        ("1,500;-2\n3,0;4.000\n", &[DecimalComma, Thousands]),
        ("1,5;-2\n3;4 000\n", &[DecimalComma, Thousands]),
        ("1.5,-2\n3,\"4,000\"\n", &[Thousands]),
        ("sep=;\n1.5;-2\n3;4000\n", &[Comment]),
        ("# a, b\n1.5 -2 # first\n% c\n3 4000\n", &[Comment]),
        ("1.5,-2\n\n,\n3,4000\n", &[EmptyRow]),
        ("Stiffness, run 3, final\n\n1.5,-2\n3,4000\n", &[Title]),
        ("Matrix 3 of 5\n1.5 -2\n3 4000\n", &[Title]),
        ("Stiffness,\na,b\nm,s\n1.5,-2\n3,4000\n", &[Title, Header]),
        ("a,b\n,s\n1.5,-2\n3,4000\n", &[Header]),
        ("\"a\nb\",\"c \"\"d\"\"\"\n1.5,-2\n3,4000\n", &[Header]),
        (",,\n,1.5,-2\n,3,4000\n", &[EmptyColumn]),
        ("| a | b |\n|---|---|\n| 1.5 | -2 |\n| 3 | 4000 |\n", &[Header, Comment, EmptyColumn]),
        ("row 1\t1.5\t-2\nrow 2\t3\t4000\n", &[IndexColumn]),
        ("1.5,-2,north\n3,4000,south\n", &[Remark]),
        ("a,b,note\n1.5,-2,\n3,4000,\"checked, twice\"\n", &[Header, Remark]),
        ("x;1,5;-2;new\ny;3;4000;\n", &[DecimalComma, Remark, IndexColumn]),
        ("1.5 -2 first row\n3 4000 second\n", &[Remark]),
        ("1.5,-2 # a, 7\n3,4000,# b\n", &[Comment]),
        ("\n  ┌          ┐\n  │ 1.5   -2 │\n  │   3 4000 │\n  └          ┘\n", &[]),
        ("\"Run 1 # a\",1.5,-2\n\"Run 2 # b\",3,4000\n", &[IndexColumn]),
        ("3/2,-4/2\n9/3,4000/1\n", &[]),
        ("a 3/2 -4/2\nb 9/3 4000\n", &[IndexColumn]),
        ("Page 1/2\nseason,2019/20,2020/21\na,1.5,-2\n1/2,3,4000\n", &[Title, Header, IndexColumn]),
        // pandas
        (",0,1\n0,1.5,-2.0\n1,3.0,4000.0\n", &[Header, IndexColumn]),
        ("\t0\t1\n7\t1.5\t-2.0\n3\t3.0\t4000.0\n", &[Header, IndexColumn]),
        (",10,20\n10,1.5,-2.0\n20,3.0,4000.0\n", &[Header, IndexColumn]),
        ("id,0,1\n0,1.5,-2.0\n1,3.0,4000.0\n", &[Header, IndexColumn]),
        (",a,b\n2024-01-01,1.5,-2.0\n2024-01-02,3.0,4000.0\n", &[Header, IndexColumn]),
        ("     0       1\n0  1.5    -2.0\n1  3.0  4000.0\n", &[Header, IndexColumn]),
        (" a b\n0 1.5 -2.0\n1 3.0 4000.0\n", &[Header, IndexColumn]),
        // R
        ("\"\",\"V1\",\"V2\"\n\"1\",1.5,-2\n\"2\",3,4000\n", &[Header, IndexColumn]),
        ("\"V1\" \"V2\"\n\"1\" 1.5 -2\n\"2\" 3 4000\n", &[Header, IndexColumn]),
        ("\"\";\"V1\";\"V2\"\n\"1\";1,5;-2\n\"2\";3;4000\n", &[Header, DecimalComma, IndexColumn]),
    ];
    for &(text, notes) in cases {
        let expected = (array![[1.5, -2.0], [3.0, 4000.0]], notes.to_vec());
        assert_eq!(read(&Options::new(), text), expected, "{text:?}");
    }
}

#[test]
fn dates_are_not_taken_for_fractions() {
    assert_eq!(refuse("month,a\n1/2024,5\n2/2024,6\n").setting(), Some(Setting::IndexColumn));
    for text in ["1,01/02", "1,1/02", "1,1/2/2024", "1,1/-2", "1,1.5/2"] {
        assert!(matches!(refuse(text).kind(), ErrorKind::NotANumber(_)), "{text}");
    }
}

#[test]
fn encodings() {
    let expected = array![[1.5, -2.0]];
    for text in ["\u{FEFF}größe\tb\r\n1.5\t−2\r\n", "\u{FEFF}a\tb\n1.5\t-2"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
            assert_eq!(read(&Options::new(), bytes), (expected.clone(), vec![Header]));
        }
    }
    let legacy = read(&Options::new(), b"gr\xF6\xDFe,b\n1.5,\x962\n");
    assert_eq!(legacy, (expected, vec![LegacyEncoding, Header]));
}

#[test]
fn complex_numbers() {
    let z = Complex::new;
    for text in [
        " (1.0e+00+0.0e+00j)  (1.5e+00+-2.0e-01j)\n (0.0e+00+3.0e+00j)  (-4.0e+00+1.0e+00j)\n",
        "(1+0j),(1.5-0.2j)\n3j,(-4+1j)\n",
        "1,1.5-0.2i\n0+3i,-4+1i\n",
        "  1.0 + 0.0i   1.5 - 0.2i\n  0.0 + 3.0i  -4.0 + 1.0i\n",
        "1.0 + 0.0im\t1.5 - 0.2im\n0.0 + 3.0im\t-4.0 + 1.0im\n",
        "1;1,5−0,2i\n3i;-4+1i\n",
    ] {
        let a = matio::read_from(text.as_bytes())
            .expect(text)
            .data
            .into_matrix::<Complex<f64>>()
            .unwrap();
        assert_eq!(a, array![[z(1.0, 0.0), z(1.5, -0.2)], [z(0.0, 3.0), z(-4.0, 1.0)]], "{text}");
    }
}

#[test]
fn ambiguity_names_the_option_that_settles_it() {
    use {Labels::*, Setting as S};
    let o = Options::new;
    let cases = [
        (
            "1;2\n1,234;5\n",
            2,
            S::Decimal,
            o().decimal(Decimal::Comma),
            array![[1., 2.], [1.234, 5.]],
        ),
        ("1.234;5\n", 1, S::Decimal, o().decimal(Decimal::Point), array![[1.234, 5.]]),
        ("1.234;5\n", 1, S::Decimal, o().decimal(Decimal::Comma), array![[1234., 5.]]),
        ("7,5\n", 1, S::Delimiter, o().delimiter(Delimiter::Comma), array![[7., 5.]]),
        ("7,5\n", 1, S::Delimiter, o().delimiter(Delimiter::Whitespace), array![[7.5]]),
        ("7,05\n2,5\n", 1, S::Delimiter, o().decimal(Decimal::Comma), array![[7.05], [2.5]]),
        ("0 1\n5 6\n7 8\n", 1, S::Header, o().header(Present), array![[5., 6.], [7., 8.]]),
        ("0\n5.5\n", 1, S::Header, o().header(Absent), array![[0.], [5.5]]),
        ("10,20\n.5,.6\n.7,.8", 1, S::Header, o().header(Present), array![[0.5, 0.6], [0.7, 0.8]]),
        (",2,3\n4,5,6\n7,8,9\n", 1, S::Header, o().header(Present), array![[5., 6.], [8., 9.]]),
        ("name,a,b\n,1,2\ny,3,4\n", 2, S::Header, o().header(Present), array![[1., 2.], [3., 4.]]),
        ("name,a,b\n,1,2\ny,3,4\n", 2, S::Header, o().skip_lines(1), array![[3., 4.]]),
        (
            "0 5 6\n1 7 8\n",
            1,
            S::IndexColumn,
            o().index_column(Present),
            array![[5., 6.], [7., 8.]],
        ),
        (
            "id,b\n1,5\n2,7\n",
            2,
            S::IndexColumn,
            o().index_column(Absent),
            array![[1., 5.], [2., 7.]],
        ),
    ];
    for (text, line, setting, options, expected) in cases {
        let error = refuse(text);
        assert!(matches!(error.kind(), ErrorKind::Ambiguous { .. }), "{text:?}: {error}");
        assert_eq!((error.line(), error.setting()), (Some(line), Some(setting)), "{text:?}");
        assert_eq!(read(&options, text).0, expected, "{text:?}");
    }
    let sized = "2\n5 6\n7 8\n";
    assert_eq!(refuse(sized).setting(), Some(S::SkipLines));
    assert_eq!(read(&o().skip_lines(1), sized).0, array![[5., 6.], [7., 8.]]);
}

#[test]
fn what_is_no_number_is_neither_read_nor_dropped() {
    assert!(matches!(refuse("1Q24,2Q24\n1.5,2\n3,4\n").kind(), ErrorKind::NotANumber(_)));
    assert_eq!(refuse("1|2\n#DIV/0!|4\n5|6\n").line(), Some(2));
    assert_eq!(refuse(",,2,3\n,4,5,6\n,7,8,9\n").column(), Some(2));
}

#[test]
fn ordinary_integer_matrices_are_not_taken_for_labels() {
    let csv = Options::new().format(Format::Csv);
    assert_eq!(read(&csv, "0,1\n1,0\n"), (array![[0., 1.], [1., 0.]], vec![]));
    assert_eq!(read(&csv, "1,2,3\n2,5,6\n"), (array![[1., 2., 3.], [2., 5., 6.]], vec![]));
    assert_eq!(read(&csv, "100,200,300\n").1, [CommaDelimiter]);
    let column = csv.read_from("1,5\n2,25\n3,5\n".as_bytes()).unwrap_err();
    assert_eq!(column.setting(), Some(Setting::Delimiter));
    assert_eq!(read(&csv, "0,1\n0.5,0.5\n"), (array![[0., 1.], [0.5, 0.5]], vec![CountingEntries]));
}

#[test]
fn the_decimal_mark_may_show_late() {
    let text = "1,250;2.000\n".repeat(1000);
    let (a, _) = read(&Options::new(), text.clone() + "0,5;1\n");
    assert_eq!(a.row(0), array![1.25, 2000.0]);
    let (a, _) = read(&Options::new(), text + "0.5;1\n");
    assert_eq!(a.row(999), array![1250.0, 2.0]);
}

#[test]
fn damage_is_placed_and_never_skipped() {
    for (text, line, column, cause) in [
        ("1,2,3\n4,5\n6,7,8\n", 2, None, "expected 3 values on this line, found 2"),
        ("1 2\n3 4\n5 6 7\n", 3, None, "expected 2 values on this line, found 3"),
        ("1,2,3\n4,,6\n", 2, Some(2), "empty"),
        ("1\t2\t\n4\t5\t6\n", 1, Some(3), "empty"),
        ("a,b,c\n1,2,\n4,5,\n", 2, Some(3), "empty"),
        ("a,b\n,2\n4,5\n", 2, Some(1), "empty"),
        ("1.5\n\"\"\n2.5\n", 2, Some(1), "empty"),
        ("x,2\n3,4\n", 1, Some(1), "\"x\" is not a number"),
        ("NA,NA\n3,4\n", 1, Some(1), "\"NA\" is not a number"),
        ("$1,2\n$3,4\n", 1, Some(1), "\"$1\" is not a number"),
        ("1,2\n#DIV/0!,4\n", 2, Some(1), "\"#DIV/0!\" is not a number"),
        ("1.5,2\n(3),4\n", 2, Some(1), "\"(3)\" is not a number"),
        ("1.5,2\n3 000,4\n", 2, Some(1), "\"3 000\" is not a number"),
        ("1 2\n3 1e999\n", 2, Some(2), "too large"),
        ("1 2\n3 1+1e999j\n", 2, Some(2), "too large"),
        ("1.5;2\n3;4,5\n", 2, Some(2), "line 1 has a decimal point"),
        ("1 2 3\n2.5 *\n4 5 6\n", 2, None, "a common factor must stand once"),
        ("1,2\n\"3,4\n", 2, None, "not closed"),
        ("1,2\n3,4\nTotal\n", 3, None, "expected 2 values"),
    ] {
        let error = refuse(text);
        assert_eq!((error.line(), error.column()), (Some(line), column), "{text:?}: {error}");
        assert!(error.to_string().contains(cause), "{text:?}: {error}");
    }
    for text in ["", "\n\n", "a,b\n", "# nothing\n"] {
        assert!(matches!(refuse(text).kind(), ErrorKind::NoData), "{text:?}");
    }
}

#[test]
fn special_values() {
    let (a, notes) = read(&Options::new(), "NaN -Inf\n9007199254740993 9007199254740994\n");
    assert!(a[[0, 0]].is_nan());
    assert_eq!((a[[0, 1]], a[[1, 0]]), (f64::NEG_INFINITY, 9007199254740992.0));
    assert_eq!(notes, [Rounded]);
    assert_eq!(read(&Options::new(), "9007199254740994 0e-5\n").1, []);
    assert_eq!(read(&Options::new(), "1e-400\n"), (array![[0.0]], vec![Rounded]));
}

#[test]
fn one_column_is_a_vector() {
    assert_eq!(matio::read_from("b\n4\n5\n".as_bytes()).unwrap().kind, Kind::Vector);
    assert_eq!(matio::read_from("4 5\n".as_bytes()).unwrap().kind, Kind::Matrix);
}
