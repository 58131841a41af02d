//! Tests on the reference files in `shared`, beside the workspace. They run with `--ignored`.

use exactinv::BigRational;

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

/// Writes the regression on one of NIST's sets to `a.npy` and `b.npy`. Its columns are the powers of the first
/// variable up to `degree`, or without one a column of ones and all variables. Gives the exact solution.
fn nist(
    folder: &Folder,
    set: &str,
    degree: Option<usize>,
    round: fn(f64) -> f64,
) -> [Array2<f64>; 3] {
    let table = matio::read(shared("nist").join(set)).unwrap().data.into_matrix::<f64>().unwrap();
    let (m, n) = (table.nrows(), degree.map_or(table.ncols(), |degree| degree + 1));
    let a = Array2::from_shape_fn((m, n), |(i, j)| match degree {
        _ if j == 0 => 1.0,
        Some(_) => round(table[[i, 1]].powi(j as i32)),
        None => round(table[[i, j]]),
    });
    let b = Array2::from_shape_fn((m, 1), |(i, _)| round(table[[i, 0]]));
    folder.save("a.npy", &a);
    folder.save("b.npy", &b);
    let exact = exact_solution(&a, &b);
    [a, b, exact]
}

/// The solution of the normal equations in rational arithmetic, to 2⁻¹⁰⁰ of 1 before it is rounded.
fn exact_solution(a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    let [a, b] = [a, b].map(|x| x.mapv(|x| BigRational::from_float(x).unwrap()));
    let times_transpose = |x: &Array2<BigRational>| {
        Array2::from_shape_fn((a.ncols(), x.ncols()), |(i, j)| {
            a.column(i).iter().zip(x.column(j)).map(|(a, x)| a * x).sum::<BigRational>()
        })
    };
    let x = exactinv::solve(&times_transpose(&a), &times_transpose(&b)).unwrap();
    x.numerators.map(|top| {
        ((top << 100u32) / &x.denominator).to_string().parse::<f64>().unwrap() / 2f64.powi(100)
    })
}

/// Runs `command`, which must find the full rank, and gives the error of its result and the estimate of that.
fn error_and_estimate(folder: &Folder, command: &str, exact: &Array2<f64>) -> (f64, f64) {
    let report = folder.json(&format!("{command} -o x.npy"));
    assert_eq!(report["rank"], exact.nrows());
    let largest = |x: Array2<C>| x.fold(0.0, |largest: f64, x| largest.max(x.norm()));
    let error = largest(folder.load("x.npy") - complex(exact)) / largest(complex(exact));
    (error, number(&report["relative_error"]).re)
}

#[test]
#[ignore = "needs ../shared"]
fn nist_regressions_have_full_rank_and_sharp_estimates() {
    let folder = Folder::new();
    let sets = [
        ("filip.csv", Some(10), 1e-7),
        ("pontius.csv", Some(2), 1e-12),
        ("longley.csv", None, 1e-10),
    ];
    for (set, degree, limit) in sets {
        let [a, _, exact] = nist(&folder, set, degree, |x| x);
        let mut outcomes = vec![error_and_estimate(&folder, "lstsq a.npy b.npy", &exact)];
        if degree.is_none() {
            outcomes.push(error_and_estimate(
                &folder,
                "pinv a.npy",
                &exact_solution(&a, &Array2::eye(a.nrows())),
            ));
        }
        for (error, estimate) in outcomes {
            let is_sharp = estimate <= 100.0 * error.max(f64::EPSILON / 2.0);
            assert!(error <= estimate.min(limit) && is_sharp, "{set}: {error:e}, {estimate:e}");
        }
    }
    let [a, b, exact] = nist(&folder, "longley.csv", None, |x| f64::from(x as f32));
    folder.save("a.npy", &a.mapv(|x| x as f32));
    folder.save("b.npy", &b.mapv(|x| x as f32));
    let (error, estimate) = error_and_estimate(&folder, "lstsq a.npy b.npy", &exact);
    assert!(error <= estimate && estimate < 1e-2, "{error:e}, {estimate:e}");
}
