//! Matrix Market files.

use std::{fs, path::Path};

use matio::ndarray::{Array2, array};
use matio::{Complex, Integers, NoteKind, Options, Scalar};

fn file(body: &str) -> Vec<u8> {
    format!("%%MatrixMarket matrix {}\n", body.replace('/', "\n")).into_bytes()
}

#[test]
fn every_storage_field_and_symmetry() {
    for (body, expected) in [
        ("array real general/2 3/1/2/3/4/5/6D0", array![[1., 3., 5.], [2., 4., 6.]]),
        ("array integer symmetric/2 2/1/2/3", array![[1., 2.], [2., 3.]]),
        (
            "array real skew-symmetric/3 3/1/2/3",
            array![[0., -1., -2.], [1., 0., -3.], [2., 3., 0.]],
        ),
        ("array real skew-symmetric/1 1", array![[0.]]),
        ("coordinate real general/% c//1 2 2/1 2 1.5/1 2 −4 % again", array![[0., -2.5]]),
        ("coordinate real symmetric/2 2 1/1 2 7", array![[0., 7.], [7., 0.]]),
        ("coordinate pattern symmetric/2 2 2/1 1/2 1", array![[1., 1.], [1., 0.]]),
        ("coordinate integer skew-symmetric/2 2 1/2 1 7", array![[0., -7.], [7., 0.]]),
    ] {
        let data = matio::read_from(&file(body)[..]).expect(body).data;
        assert_eq!(data.scalar(), Scalar::F64);
        assert_eq!(data.into_matrix::<f64>().unwrap(), expected, "{body}");
    }
    let z = Complex::new(2.0, 3.0);
    for (symmetry, upper) in [("symmetric", z), ("hermitian", z.conj()), ("skew-symmetric", -z)] {
        let bytes = file(&format!("coordinate complex {symmetry}/2 2 1/2 1 2 3"));
        let a = matio::read_from(&bytes[..]).unwrap().data.into_matrix::<Complex<f64>>().unwrap();
        assert_eq!(a, array![[Complex::ZERO, upper], [z, Complex::ZERO]]);
    }
}

#[test]
fn a_comment_above_the_banner_may_name_the_format() {
    let bytes = [b"% MatrixMarket file of ours\n", &file("array real general/1 1/5")[..]].concat();
    let data =
        Options::new().format(matio::Format::MatrixMarket).read_from(&bytes[..]).unwrap().data;
    assert_eq!(data.into_matrix::<f64>().unwrap(), array![[5.0]]);
}

#[test]
fn faults_have_a_line_and_a_cause() {
    for (body, line, cause) in [
        ("array pattern general/1 1", 1, "\"pattern\""),
        ("array real/1 1/1", 1, "SYMMETRY"),
        ("array real general", 1, "ends before"),
        ("array real general/-1 1", 2, "not a valid size"),
        ("array real symmetric/2 3", 2, "square"),
        ("array real general/2 2/1/2/3", 5, "3 of the 4"),
        ("array real general/1 1/1/2", 4, "more entries"),
        ("array real general/2 2/1 2/3 4", 3, "expected 1 value on"),
        ("array real general/1 1/1,5", 3, "not a number"),
        ("array real general/1 1/1D400", 3, "too large"),
        ("array integer general/1 1/1.5", 3, "not one"),
        ("array complex hermitian/1 1/1 1", 3, "must be real"),
        ("coordinate real general/2 2 1/3 1 1", 3, "index 3 is out of the range 1 to 2"),
        ("coordinate real general/2 2 1/1 0 1", 3, "index 0"),
        ("coordinate real general/2 2 1/1 1 1 1", 3, "expected 3 values"),
        ("coordinate real general/1 1 2/1 1 1e308/1 1 1e308", 4, "too large"),
        ("coordinate real symmetric/2 2 2/2 1 1/1 2 1", 4, "both"),
        ("coordinate real skew-symmetric/2 2 1/1 1 1", 3, "must be zero"),
        ("coordinate real general/4000000000 4000000000 0", 2, "above the limit"),
        ("coordinate real general/10000000 10000000 0", 2, "above the limit"),
    ] {
        let error = matio::read_from(&file(body)[..]).expect_err(body);
        assert_eq!(error.line(), Some(line), "{body}: {error}");
        assert!(error.to_string().contains(cause), "{body}: {error}");
    }
}

#[test]
fn integers_are_rounded_only_on_request() {
    for body in [
        "array integer general/1 1/9007199254740993",
        "coordinate integer general/1 1 2/1 1 9007199254740992/1 1 1",
    ] {
        let error = matio::read_from(&file(body)[..]).unwrap_err();
        assert_eq!(error.setting(), Some(matio::Setting::Integers));
        let read = Options::new().integers(Integers::Round).read_from(&file(body)[..]).unwrap();
        assert_eq!(read.notes.last().unwrap().kind, NoteKind::Rounded);
        assert_eq!(read.data.into_matrix::<f64>().unwrap(), array![[9007199254740992.0]]);
    }
}

/// Files from other readers' test suites, in `shared` beside the workspace.
#[test]
#[ignore = "needs ../shared"]
fn shared_reference_files() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/formats");
    assert!(folder.is_dir(), "this test needs ../shared/formats, beside the workspace");
    let json = fs::read(folder.join("EXPECTED.json")).unwrap();
    let cases: serde_json::Map<_, _> = serde_json::from_slice(&json).unwrap();
    assert!(!cases.is_empty());
    for (name, case) in cases {
        let rows = case["re"].as_array().unwrap();
        let shape = (rows.len(), rows.first().map_or(0, |row| row.as_array().unwrap().len()));
        let expected = Array2::from_shape_fn(shape, |(i, j)| {
            let im = case.get("im").map_or(0.0, |im| im[i][j].as_f64().unwrap());
            Complex::new(rows[i][j].as_f64().unwrap(), im)
        });
        let data = matio::read(folder.join(format!("{name}.mtx"))).expect(&name).data;
        assert_eq!(data.scalar() == Scalar::Complex64, case.get("im").is_some(), "{name}");
        assert_eq!(data.into_matrix::<Complex<f64>>().unwrap(), expected, "{name}");
    }
}
