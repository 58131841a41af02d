//! Workbooks. The .xlsx and .ods files are written here from their specifications, and the .xls file by xlwt.

use crate::archives::{gzip, zip};
use matio::ndarray::{Array2, array};
use matio::{Blank, CellRange, Decimal, ErrorKind, Options, Setting};

const XLS: &[u8] = include_bytes!("sheets.xls");

/// A sheet's name and its rows, with `|` between the cells. Text starts with an apostrophe, an error with `#`, and a
/// formula with `=` and its stored value. `~` is a formula that gives the empty text, `{A1:B1` an array formula that starts
/// with 4, and `@2` comes before a number with the second of [`FORMATS`].
type Sheet<'a> = (&'a str, &'a str);

const FORMATS: [&str; 5] =
    ["#,##0.00 EUR", "0.0 kg", "0.00E00", "yyyy-mm-dd hh:mm:ss.000", "[$-409]d-mmm"];

fn xlsx_with(sheets: &[Sheet], settings: &str) -> Vec<u8> {
    let cell = |(row, column): (usize, usize), text: &str| {
        let (kind, content) = match text.split_at_checked(1) {
            None => return String::new(),
            Some(("'", text)) => ("inlineStr", format!("<is><t>{text}</t></is>")),
            Some(("#", _)) => ("e", format!("<v>{text}</v>")),
            Some(("=", "")) => ("n", "<f>1+1</f>".into()),
            Some(("~", _)) => ("str", "<f>T(1)</f><v></v>".into()),
            Some(("{", range)) => ("n", format!(r#"<f t="array" ref="{range}">1</f><v>4</v>"#)),
            Some(("@", styled)) => {
                (&*format!(r#"n" s="{}"#, &styled[..1]), format!("<v>{}</v>", &styled[1..]))
            }
            Some(("=", value)) => ("n", format!("<f>1+1</f><v>{value}</v>")),
            Some(_) => ("n", format!("<v>{text}</v>")),
        };
        format!(r#"<c r="{}{}" t="{kind}">{content}</c>"#, char::from(b'A' + column as u8), row + 1)
    };
    let (mut entries, mut links, mut members) = (String::new(), String::new(), Vec::new());
    for (k, (name, rows)) in sheets.iter().enumerate() {
        let state = if *name == "Hidden" { "hidden" } else { "visible" };
        entries +=
            &format!(r#"<sheet name="{name}" state="{state}" sheetId="{}" r:id="r{k}"/>"#, k + 1);
        links += &format!(
            r#"<Relationship Id="r{k}" Type="{RELATIONS}/worksheet" Target="worksheets/{k}.xml"/>"#
        );
        let row = |(i, row): (usize, &str)| {
            let cells =
                String::from_iter(row.split('|').enumerate().map(|(j, text)| cell((i, j), text)));
            format!(r#"<row r="{}">{cells}</row>"#, i + 1)
        };
        let rows = String::from_iter(rows.split('\n').enumerate().map(row));
        members.push((
            format!("xl/worksheets/{k}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let root = format!(
        r#"<Relationship Id="r" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>"#
    );
    let workbook = format!(
        r#"<workbook xmlns:r="{RELATIONS}"><sheets>{entries}</sheets>{settings}</workbook>"#
    );
    members.push(("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")));
    members.push((
        "xl/_rels/workbook.xml.rels".into(),
        format!("<Relationships>{links}</Relationships>"),
    ));
    members.push(("xl/Workbook.xml".into(), workbook));
    let codes = FORMATS
        .iter()
        .zip(200..)
        .map(|(code, id)| format!(r#"<numFmt numFmtId="{id}" formatCode="{code}"/>"#));
    let styles =
        [0, 200, 201, 202, 203, 204].map(|id| format!(r#"<xf numFmtId="{id}"/>"#)).concat();
    let codes = String::from_iter(codes);
    members.push((
        "xl/styles.xml".into(),
        format!("<styleSheet><numFmts>{codes}</numFmts><cellXfs>{styles}</cellXfs></styleSheet>"),
    ));
    zip(members.iter().map(|(name, text)| (name.clone(), text.as_bytes())))
}

fn xlsx(sheets: &[Sheet]) -> Vec<u8> {
    xlsx_with(sheets, "")
}

fn ods_of(tables: &str) -> Vec<u8> {
    let content = format!(
        r#"<office:document-content><style:style style:name="Hidden"><style:table-properties table:display="false"/></style:style><office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>"#
    );
    let members = [
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>"),
        ("content.xml", &content),
    ];
    zip(members.map(|(name, text)| (name.into(), text.as_bytes())))
}

fn ods(sheets: &[Sheet]) -> Vec<u8> {
    let cell = |text: &str| {
        let (attributes, content) = match text.split_at_checked(1) {
            None => (String::new(), ""),
            Some(("'", text)) => (r#"office:value-type="string""#.into(), text),
            Some(("#", _)) => {
                (r#"office:value-type="string" calcext:value-type="error""#.into(), text)
            }
            Some(("=", "")) => return r#"<table:table-cell table:formula="of:=1+1"/>"#.into(),
            Some(("~", _)) => (r#"table:formula="of:=T(1)""#.into(), ""),
            Some(("=", value)) => (
                format!(
                    r#"table:formula="of:=1+1" office:value-type="float" office:value="{value}""#
                ),
                "",
            ),
            Some(_) => (format!(r#"office:value-type="float" office:value="{text}""#), "rounded"),
        };
        format!("<table:table-cell {attributes}><text:p>{content}</text:p></table:table-cell>")
    };
    let row = |row: &str| {
        format!(
            "<table:table-row>{}</table:table-row>",
            String::from_iter(row.split('|').map(cell))
        )
    };
    let table = |(name, rows): &Sheet| {
        format!(
            r#"<table:table table:name="{name}" table:style-name="{name}">{}</table:table>"#,
            String::from_iter(rows.split('\n').map(row))
        )
    };
    ods_of(&String::from_iter(sheets.iter().map(table)))
}

type Writer = fn(&[Sheet]) -> Vec<u8>;

const WRITERS: [Writer; 2] = [xlsx, ods];

fn read(options: &Options, file: &[u8]) -> matio::Result<Array2<f64>> {
    options.read_from(file)?.data.into_matrix()
}

fn within(range: &str) -> Options {
    Options::new().range(range.parse::<CellRange>().unwrap())
}

#[test]
fn a_sheet_reads_as_its_table_would() {
    let expected = array![[1.5, -2.0], [3.0, 4000.0]];
    for (rows, options) in [
        ("1.5|-2\n3|4000", Options::new()),
        ("\n\n||1.5|=-2\n||=3|4E3", Options::new()),
        ("'Run 3, final\n\n|'# of rooms|'b\n'# of rooms|1.5|-2\n'say \"b\"|3|4000", Options::new()),
        ("|0|1\n0|1.5|-2\n1|3|4000", Options::new()),
        ("'1.0e+03 *\n0.0015|-0.002\n0.003|4", Options::new()),
        ("'1,5|-2\n3|'4.000,0", Options::new()),
        ("1.5|-2\n3|'4,000", Options::new().decimal(Decimal::Point)),
        ("1.5|-2\n'3,000|4000", Options::new().decimal(Decimal::Comma)),
        ("#REF!|7\n7|1.5|-2|'note\n7|3|4000|#N/A\n=", within("B2:C3")),
        ("|2\n|1.5\n|-2\n|3\n|4000", Options::new().shape(2, 2)),
    ] {
        for file in WRITERS.map(|write| write(&[("Empty", ""), ("S", rows)])) {
            assert_eq!(read(&options, &file).expect(rows), expected, "{rows}");
            assert_eq!(read(&options, &gzip(&file)).unwrap(), expected);
        }
    }
    assert_eq!(read(&Options::new().sheet("Matrix"), XLS).unwrap(), expected);
    assert_eq!(read(&within("C4:D5").sheet("1"), XLS).unwrap(), expected);
}

#[test]
fn every_double_is_read_bit_for_bit() {
    let mut rng = fastrand::Rng::with_seed(1);
    let a = Array2::from_shape_simple_fn((20, 20), || {
        (rng.f64() - 0.5) * 10f64.powi(rng.i32(-300..300) / rng.i32(1..60))
    });
    let rows = Vec::from_iter(
        a.outer_iter().map(|row| Vec::from_iter(row.iter().map(|x| format!("{x:e}"))).join("|")),
    );
    // The decimal mark of a number that is stored as text does not bear on the others.
    for (last, a) in [("", a.clone()), ("\n'0,5|1|1|1|1|1|1|1|1|1|1|1|1|1|1|1|1|1|1|1", a)] {
        for write in WRITERS {
            let found = read(&Options::new(), &write(&[("S", &(rows.join("\n") + last))])).unwrap();
            assert!(found.iter().take(400).eq(&a));
        }
    }
}

#[test]
fn several_sheets_are_named() {
    for file in WRITERS.map(|write| write(&[("2", "1"), ("Flows", "2"), ("Blank", "")])) {
        let error = read(&Options::new(), &file).unwrap_err();
        assert_eq!(error.setting(), Some(Setting::Sheet));
        assert!(error.to_string().contains(r#"several sheets: "2", "Flows", "Blank""#), "{error}");
        let chosen = ["2", "Flows", "flows", "1"]
            .map(|name| read(&Options::new().sheet(name), &file).unwrap()[[0, 0]]);
        assert_eq!(chosen, [1.0, 2.0, 2.0, 1.0]);
        assert!(
            read(&Options::new().sheet("4"), &file)
                .unwrap_err()
                .to_string()
                .contains("no sheet \"4\"")
        );
        assert!(matches!(
            read(&Options::new().sheet("Blank"), &file).unwrap_err().kind(),
            ErrorKind::NoData
        ));
    }
    assert_eq!(read(&Options::new(), XLS).unwrap_err().setting(), Some(Setting::Sheet));
}

#[test]
fn a_cell_without_a_number_is_named_by_its_address() {
    for (rows, cause) in [
        ("\n|1|2\n|3|#DIV/0!", "sheet \"S\", cell C3: the cell holds the error \"#DIV/0!\""),
        ("1|2\n3|4\n#N/A|#N/A", "cell A3: the cell holds the error"),
        ("1|2|=\n3|4|=", "cell C1: the formula has no stored value"),
        ("1|2|3\n4||6", "cell B2: the cell is empty; set Options::blank"),
        ("\n1|2\n3|'x", "cell B3: \"x\" is not a number"),
        ("1.5|2\n3|'1,234", "cell B2: \"1,234\" is ambiguous"),
    ] {
        for write in WRITERS {
            let error = read(&Options::new(), &write(&[("S", rows)])).expect_err(rows).to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
    assert!(
        read(&Options::new().sheet("Errors"), XLS)
            .unwrap_err()
            .to_string()
            .contains("cell B2: the cell holds")
    );
}

#[test]
fn a_formula_that_was_never_calculated_is_refused() {
    for settings in
        [r#"<calcPr fullCalcOnLoad="1"/>"#, r#"<calcPr calcMode="manual" calcOnSave="0"/>"#]
    {
        for (rows, range, cell) in [
            ("1|=0\n=0|1", "A1:B2", "B1"),
            ("=4|=0\n1|3", "A1:B2", "B1"),
            ("{A1:B1|0\n1|3", "A1:B2", "B1"),
            ("{A1:A2\n0|2\n1|3", "A2:B3", "A2"),
        ] {
            let error = read(&within(range), &xlsx_with(&[("S", rows)], settings)).unwrap_err();
            assert!(
                error.to_string().contains(&format!("{cell}: the formula has no stored value"))
            );
            assert!(read(&within(range), &xlsx(&[("S", rows)])).unwrap().iter().any(|&x| x == 0.0));
        }
        let given = xlsx_with(&[("S", "=4|0\n=1|3")], settings);
        assert_eq!(read(&Options::new(), &given).unwrap(), array![[4.0, 0.0], [1.0, 3.0]]);
    }
    let zeros = Options::new().blank(Blank::Zero);
    let error = read(&zeros, include_bytes!("formula.xls")).unwrap_err();
    assert!(error.to_string().contains("B1: the formula has no stored value"), "{error}");
    for write in WRITERS {
        assert_eq!(
            read(&zeros, &write(&[("S", "4|~\n1|3")])).unwrap(),
            array![[4.0, 0.0], [1.0, 3.0]]
        );
    }
}

#[test]
fn a_number_counts_the_sheets_that_are_shown() {
    for file in WRITERS.map(|write| write(&[("Hidden", "1"), ("Current", "2")])) {
        let chosen =
            ["1", "Hidden"].map(|name| read(&Options::new().sheet(name), &file).unwrap()[[0, 0]]);
        assert_eq!(chosen, [2.0, 1.0]);
    }
}

#[test]
fn letters_in_a_format_make_no_date_and_times_keep_their_seconds() {
    let rows = "|'p|'q\n@444000.37501157407|@14|@22\n@544000.375|@31|3";
    let file = Options::new().with_labels().read_from(&xlsx(&[("S", rows)])[..]).unwrap();
    assert_eq!(file.labels[0].lines, [["2020-06-18 09:00:01"], ["2020-06-18 09:00"]]);
    assert_eq!(file.data.into_matrix::<f64>().unwrap(), array![[4.0, 2.0], [1.0, 3.0]]);
}

#[test]
fn a_stray_cell_is_refused_unless_a_range_leaves_it_out() {
    let cell = |repeats: usize| {
        format!(r#"<table:table-cell table:number-columns-repeated="{repeats}" office:value="1"/>"#)
    };
    let far = format!("4|2\n1|3{}{}9", "\n".repeat(200_000), "|".repeat(25));
    let gap = r#"<table:table-row table:number-rows-repeated="1000000"/><table:table-row><table:table-cell table:number-columns-repeated="16000"/>"#;
    let rows = format!(
        r#"<table:table-row table:number-rows-repeated="2">{}</table:table-row>{gap}{}"#,
        cell(2),
        cell(1)
    );
    for file in [
        xlsx(&[("S", &far)]),
        ods_of(&format!("<table:table>{rows}</table:table-row></table:table>")),
    ] {
        let error = read(&Options::new(), &file).unwrap_err();
        assert!(error.to_string().contains("limit") && error.setting() == Some(Setting::Range));
        assert_eq!(read(&within("A1:B2"), &file).unwrap().dim(), (2, 2));
    }
}

#[test]
fn a_range_may_reach_into_blank_cells() {
    for write in WRITERS {
        let found = read(&within("A1:C3").blank(Blank::Zero), &write(&[("S", "\n|5")])).unwrap();
        assert_eq!(found, array![[0.0, 0.0, 0.0], [0.0, 5.0, 0.0], [0.0, 0.0, 0.0]]);
    }
}

#[test]
fn the_limit_applies_to_what_a_workbook_unpacks_to() {
    let is_too_large = |file: &[u8]| {
        let error = read(&Options::new().max_bytes(1 << 20), file).unwrap_err();
        file.len() < 1 << 16 && matches!(error.kind(), ErrorKind::TooLarge { .. })
    };
    let title = format!("'{}\n1", "a".repeat(2 << 20));
    assert!(WRITERS.iter().all(|write| is_too_large(&write(&[("S", &title)]))));
    let repeated = |rows: usize, cell: &str| {
        ods_of(&format!(
            r#"<table:table table:name="S"><table:table-row table:number-rows-repeated="{rows}"><table:table-cell table:number-columns-repeated="{rows}" {cell}/></table:table-row></table:table>"#
        ))
    };
    let one = r#"office:value-type="float" office:value="1""#;
    assert!(is_too_large(&repeated(900, one)));
    assert_eq!(
        read(&Options::new(), &repeated(9000, one)).unwrap_err().setting(),
        Some(Setting::Range)
    );
    assert_eq!(
        read(&Options::new().max_bytes(1 << 20), &repeated(30, one)).unwrap(),
        Array2::<f64>::ones((30, 30))
    );
    assert!(matches!(
        read(&Options::new().max_bytes(1 << 20), &repeated(9000, "")).unwrap_err().kind(),
        ErrorKind::NoData
    ));
}

#[test]
fn a_damaged_workbook_is_an_error_or_is_read_rightly() {
    let (mut rng, sheets) = (fastrand::Rng::with_seed(2), [("Matrix", "1.5|-2\n3|4000")]);
    let options = Options::new().sheet("Matrix").max_bytes(1 << 24);
    for (file, has_checksums) in
        [(xlsx(&sheets), true), (ods(&sheets), true), (XLS.to_vec(), false)]
    {
        for _ in 0..300 {
            let mut file = file.clone();
            let at = rng.usize(8..file.len());
            if rng.bool() {
                file[at] = rng.u8(..)
            } else {
                file.truncate(at)
            }
            let found = read(&options, &file).ok().filter(|_| has_checksums);
            assert!(found.is_none_or(|found| found == array![[1.5, -2.0], [3.0, 4000.0]]));
        }
    }
}
