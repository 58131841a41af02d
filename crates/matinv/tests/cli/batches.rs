//! `solve` and `det` of stacks.

use ndarray::{Array3, Axis, Ix2, array, s};
use serde_json::json;

use crate::*;

fn stack(count: usize, rows: usize, columns: usize, seed: u64) -> Array3<f64> {
    random(count * rows, columns, seed).into_shape_with_order((count, rows, columns)).unwrap()
}

#[test]
fn each_member_has_a_matrix_or_a_vector_or_all_share_one() {
    let folder = Folder::new();
    let (a, b) = (stack(21, 4, 4, 1), stack(21, 4, 2, 2));
    let (rows, shared) = (b.slice(s![.., .., 0]), b.slice(s![0, .., 0]));
    folder.save("a.npy", &a);
    folder.save("matrices.npy", &b);
    folder.save("rows.npy", &rows);
    folder.save("shared.npy", &shared);
    for (file, sides) in [("matrices", 2), ("rows", 1), ("shared", 1)] {
        let report = folder.json(&format!("solve a.npy {file}.npy -o x.npy"));
        assert_eq!((&report["matrices"], &report["failed"]), (&json!(21), &json!([])));
        assert_eq!(report["right_hand_sides"], sides);
        let x = folder.data("x.npy").into_array::<f64>().unwrap();
        assert_eq!(x.shape(), if sides == 2 { &[21, 4, 2][..] } else { &[21, 4] });
        for (index, x) in x.outer_iter().enumerate() {
            let x = if sides == 2 { x } else { x.insert_axis(Axis(1)) };
            let x = x.into_dimensionality::<Ix2>().unwrap().mapv(C::from);
            let a = a.index_axis(Axis(0), index).mapv(C::from);
            let member = if file == "shared" { 0 } else { index };
            let b = b.slice(s![member, .., ..sides]).mapv(C::from);
            assert!(norm(&(a.dot(&x) - b)) < 30.0 * norm(&a) * norm(&x) * EPSILON);
        }
    }
    folder.refuses("solve a.npy rows.npy -o x.csv", 2, "a batch needs the format npy");
    folder.save("short.npy", &b.slice(s![1.., .., ..]));
    folder.refuses("solve a.npy short.npy -o x.npy", 2, "21 matrices of order 4");
}

#[test]
fn a_failed_system_is_named_and_written_as_nan() {
    let folder = Folder::new();
    let (mut a, mut b) = (stack(9, 3, 3, 1), random(9, 3, 2));
    a.slice_mut(s![2, 1, ..]).fill(0.0);
    folder.save("a.npy", &a);
    folder.save("b.npy", &b);
    let stderr = folder.run("solve a.npy b.npy -o x.npy", 1).1;
    assert!(stderr.contains("a.npy, matrix 3 of 9 (index 2): the matrix is singular"));
    b[[5, 1]] = f64::NAN;
    folder.save("b.npy", &b);
    assert!(folder.run("solve a.npy b.npy -o x.npy", 2).1.contains("b.npy, matrix 6 of 9"));
    for (index, x) in folder.load("x.npy").outer_iter().enumerate() {
        assert!(x.iter().all(|x| x.is_nan() == [2, 5].contains(&index)));
    }
}

#[test]
fn determinants_are_lines_or_arrays() {
    let folder = Folder::new();
    let a = array![
        [[0.0, 0.5], [2.0, 0.0]],
        [[1.0, 2.0], [2.0, 4.0]],
        [[1e300, 0.0], [0.0, 1e300]],
        [[1.0, f64::NAN], [2.0, 4.0]]
    ];
    folder.save("good.npy", &a.slice(s![..3, .., ..]));
    let report = folder.json("det good.npy");
    assert_eq!(report["det"], json!([-1.0, 0.0, null]));
    assert_eq!(report["sign"], json!([-1.0, 0.0, 1.0]));
    assert!((number(&report["ln_abs_det"][2]).re - 2.0 * f64::ln(1e300)).abs() < 1e-12);
    assert_eq!((&report["matrices"], &report["failed"]), (&json!(3), &json!([])));

    folder.save("all.npy", &a);
    let (stdout, stderr) = folder.run("det all.npy", 2);
    let lines: Vec<_> = stdout.lines().collect();
    assert_eq!(lines.len(), 4);
    assert_eq!([lines[0], lines[1], lines[3]], ["-1.0 0.0 -1.0", "0.0 -inf 0.0", "NaN NaN NaN"]);
    assert!(stderr.contains("all.npy, matrix 4 of 4 (index 3)"));
}
