//! Input that is past a limit, or that comes in very many pieces.

use ndarray::Array3;

use crate::Folder;

#[test]
fn a_huge_exponent_is_refused_by_its_limit() {
    let folder = Folder::new();
    folder.text("m.txt", "1e-50000000 2\n1 3\n");
    for line in ["inv m.txt --exact", "det m.txt --exact", "solve m.txt m.txt --exact"] {
        folder.refuses(line, 2, "above the limit of 100000");
    }
    folder.refuses("inv m.txt --exact --max-answer-bytes 1000000", 2, "above the limit of 1000000");
    folder.run("inv m.txt --modulus 101", 0);
}

#[test]
fn a_long_batch_is_done_in_parts_and_tells_few_failures() {
    let folder = Folder::new();
    folder.save("m.npy", &Array3::from_shape_fn((40_000, 1, 1), |(k, ..)| (k % 4) as f64));
    let (_, errors) = folder.run("inv m.npy -o x.npy", 1);
    assert!(errors.len() < 5000 && errors.contains("9980 more matrices failed"), "{errors}");
    let x = folder.data("x.npy").into_stack::<f64>().unwrap();
    let is_right =
        |(k, x): (usize, &f64)| if k % 4 == 0 { x.is_nan() } else { *x == 1.0 / (k % 4) as f64 };
    assert!(x.len() == 40_000 && x.iter().enumerate().all(is_right));
    let report: serde_json::Value =
        serde_json::from_str(&folder.run("inv m.npy -o x.npy --json", 1).0).unwrap();
    assert_eq!(report["failed"][9999]["index"], 39_996);
    assert_eq!(folder.json("det m.npy")["det"][39_999], 3.0);
}
