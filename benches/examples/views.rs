//! Inverts a nalgebra matrix and a faer matrix through views, and nalgebra's and glam's small matrices as arrays,
//! as the guide shows.
//!
//! `cargo run --profile inlined -p benches --features peers --example views`

use nalgebra::{ArrayStorage, Matrix, SMatrix, SVector};
use splitinv::fixed;
use splitinv::ndarray::{ArrayView2, ShapeBuilder};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let m = nalgebra::Matrix2::new(4.0, 2.0, 1.0, 1.0);
    let x = splitinv::inv(&ArrayView2::from_shape(m.shape().f(), m.as_slice())?)?;
    let inverse = nalgebra::Matrix2::from_row_iterator(x);
    assert_eq!(inverse, nalgebra::Matrix2::new(0.5, -1.0, -0.5, 2.0));

    let m = SMatrix::<f64, 9, 9>::from_fn(|i, j| f64::from(i <= j));
    let (b, c) = (SVector::<f64, 9>::repeat(1.0), SMatrix::<f64, 9, 3>::repeat(2.0));
    let inverse = SMatrix::from(fixed::inv(&m.data.0)?);
    let x = SVector::from(fixed::solve(&m.transpose().data.0, &b.data.0[0])?);
    let rows = fixed::solve_matrix(&m.transpose().data.0, &c.transpose().data.0)?;
    let y = Matrix::from_data(ArrayStorage(rows)).transpose();
    assert_eq!((m * inverse, m * x, m * y), (SMatrix::identity(), b, c));

    let m = glam::Mat4::from_translation(glam::vec3(1.0, 2.0, 3.0));
    let inverse = glam::Mat4::from_cols_array_2d(&fixed::inv(&m.to_cols_array_2d())?);
    assert_eq!(inverse, glam::Mat4::from_translation(glam::vec3(-1.0, -2.0, -3.0)));

    let m = faer::mat![[4.0, 2.0], [1.0, 1.0]];
    let shape = m.shape().strides((1, m.col_stride() as usize));
    // SAFETY: that is the layout of `m`, which outlives the view.
    let x = splitinv::inv(&unsafe { ArrayView2::from_shape_ptr(shape, m.as_ptr()) })?;
    let inverse = faer::Mat::from_fn(x.nrows(), x.ncols(), |i, j| x[[i, j]]);
    assert_eq!(inverse, faer::mat![[0.5, -1.0], [-0.5, 2.0]]);
    println!("{inverse:?}");
    Ok(())
}
