//! Tests on the reference files in `shared`, beside the workspace. They run with `--ignored`.

use crate::*;

fn shared(part: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared").join(part);
    assert!(path.is_dir(), "this test needs ../shared/{part}, beside the workspace");
    path
}

#[test]
#[ignore = "needs ../shared"]
fn application_matrices_agree_with_lapack() {
    let matrices = shared("matrices");
    let table = fs::read_to_string(matrices.join("EXPECTED.tsv")).unwrap();
    let mut inverted = 0;
    for line in table.lines().skip(1) {
        let cells: Vec<_> = line.split('\t').collect();
        let [name, order, outcome, sign, ln, inverse_norm, condition, ..] = cells[..] else {
            panic!("{line}")
        };
        let folder = Folder::new();
        fs::copy(matrices.join(format!("{name}.mtx")), folder.path("m.mtx")).unwrap();
        let det = folder.json("det m.mtx");
        if outcome == "singular" {
            folder.refuses("inv m.mtx", 1, "singular");
            assert_eq!(det["det"], 0.0);
            continue;
        }
        let report = folder.json("inv m.mtx -o x.npy");
        let x = folder.load("x.npy");
        assert_eq!(report["order"].to_string(), order);
        assert!(ratio(&folder.load("m.mtx"), &x, EPSILON) < 30.0, "{name}");
        // The table has two digits of the condition number, five of the norm, and six decimals
        // of the determinant. Its last digits are unsure above a condition number of 1e12.
        let parse = |text: &str| text.parse::<C>().unwrap();
        let slack = if parse(condition).re > 1e12 { 100.0 } else { 1.0 };
        assert_eq!(parse(&format!("{:.1e}", number(&report["condition"]).re)), parse(condition));
        assert!((norm(&x) / parse(inverse_norm).re - 1.0).abs() < 5e-5 * slack, "{name}");
        assert!((number(&det["sign"]) - parse(sign)).norm() < 1e-6 * slack, "{name}");
        assert!((number(&det["ln_abs_det"]) - parse(ln)).norm() < 1e-6 * slack, "{name}");
        inverted += 1;
    }
    assert_eq!(inverted, 15);
}

/// Solving I·X = B prints B as it was read.
#[test]
#[ignore = "needs ../shared"]
fn files_of_other_readers_have_their_expected_values() {
    let formats = shared("formats");
    let expected: Value =
        serde_json::from_slice(&fs::read(formats.join("EXPECTED.json")).unwrap()).unwrap();
    let mut files = 0;
    for entry in fs::read_dir(formats).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_none_or(|extension| extension != "mtx") {
            continue;
        }
        let values = &expected[path.file_stem().unwrap().to_str().unwrap()];
        let rows = values["re"].as_array().unwrap();
        let shape = (rows.len(), rows.first().map_or(0, |row| row.as_array().unwrap().len()));
        let b = Array2::from_shape_fn(shape, |(i, j)| {
            C::new(rows[i][j].as_f64().unwrap(), values["im"][i][j].as_f64().unwrap_or(0.0))
        });
        let folder = Folder::new();
        fs::copy(&path, folder.path("b.mtx")).unwrap();
        folder.save("i.npy", &Array2::<f64>::eye(rows.len()));
        folder.run("solve i.npy b.mtx -o x.npy", 0);
        assert_eq!(folder.load("x.npy"), b, "{}", path.display());
        files += 1;
    }
    assert_eq!(files, expected.as_object().unwrap().len());
}
