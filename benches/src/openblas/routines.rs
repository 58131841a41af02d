//! The Fortran routines, behind safe functions on square column-major slices.

use libloading::Library;
use matcore::{Float, Triangle};

use super::symbol;
use crate::{Error, Result};

// Fortran takes every argument by reference, and then the length of each character argument.
type Int<'a> = &'a i32;
type Info<'a> = &'a mut i32;
type Char<'a> = &'a u8;
type Getrf<T> = unsafe extern "C" fn(Int, Int, *mut T, Int, *mut i32, Info);
type Getri<T> = unsafe extern "C" fn(Int, *mut T, Int, *const i32, *mut T, Int, Info);
type Gesv<T> = unsafe extern "C" fn(Int, Int, *mut T, Int, *mut i32, *mut T, Int, Info);
type Trtri<T> = unsafe extern "C" fn(Char, Char, Int, *mut T, Int, Info, usize, usize);
type Cholesky<T> = unsafe extern "C" fn(Char, Int, *mut T, Int, Info, usize);
type Geqrf<T> = unsafe extern "C" fn(Int, Int, *mut T, Int, *mut T, *mut T, Int, Info);
type Orgqr<T> = unsafe extern "C" fn(Int, Int, Int, *mut T, Int, *const T, *mut T, Int, Info);
#[rustfmt::skip]
type Gemm<T> = unsafe extern "C" fn(
    Char, Char, Int, Int, Int, &T, *const T, Int, *const T, Int, &T, *mut T, Int, usize, usize,
);

#[rustfmt::skip]
type Trmm<T> = unsafe extern "C" fn(
    Char, Char, Char, Char, Int, Int, &T, *const T, Int, *mut T, Int, usize, usize, usize, usize,
);

/// That of the real scalars. The complex ones take a further buffer.
#[rustfmt::skip]
type Gelsy = unsafe extern "C" fn(
    Int, Int, Int, *mut f64, Int, *mut f64, Int, *mut i32, &f64, &mut i32, *mut f64, Int, Info,
);

#[rustfmt::skip]
type Dsgesv = unsafe extern "C" fn(
    Int, Int, *mut f64, Int, *mut i32, *const f64, Int, *mut f64, Int, *mut f64, *mut f32, &mut i32, Info,
);

/// OpenBLAS's routines for one scalar and one order n.
///
/// Every matrix is a slice of n² entries, column after column; any other length is a panic.
/// Each call allocates its own work buffers, of the optimal size, and returns [`Error::Lapack`] when
/// a routine reports a failure.
pub struct Routines<T> {
    n: i32,
    getri_work: i32,
    qr_work: i32,
    getrf: Getrf<T>,
    getri: Getri<T>,
    gesv: Gesv<T>,
    trtri: Trtri<T>,
    potrf: Cholesky<T>,
    potri: Cholesky<T>,
    geqrf: Geqrf<T>,
    orgqr: Orgqr<T>,
    gemm: Gemm<T>,
    trmm: Trmm<T>,
    dgelsy: Gelsy,
    dsgesv: Dsgesv,
}

/// Makes a call, and turns its `info` into an error.
fn checked(routine: &'static str, call: impl FnOnce(Info)) -> Result {
    let mut info = 0;
    call(&mut info);
    if info == 0 { Ok(()) } else { Err(Error::Lapack { routine, info }) }
}

fn letter(triangle: Triangle) -> Char<'static> {
    if triangle == Triangle::Upper { &b'U' } else { &b'L' }
}

impl<T: Float> Routines<T> {
    pub(super) fn new(library: &Library, order: usize) -> Result<Self> {
        let n = (i32::try_from(order).ok().filter(|&n| n > 0))
            .ok_or_else(|| Error::Unavailable(format!("OpenBLAS cannot take order {order}")))?;
        let scalar = match (T::IS_COMPLEX, size_of::<T::Real>()) {
            (false, 4) => 's',
            (false, _) => 'd',
            (true, 4) => 'c',
            (true, _) => 'z',
        };
        let name = |routine: &str| format!("{scalar}{routine}_");
        // SAFETY: each field has LAPACK's signature for this scalar, with 32-bit integers.
        let mut routines = unsafe {
            Self {
                n,
                getri_work: n,
                qr_work: n,
                getrf: symbol(library, &name("getrf"))?,
                getri: symbol(library, &name("getri"))?,
                gesv: symbol(library, &name("gesv"))?,
                trtri: symbol(library, &name("trtri"))?,
                potrf: symbol(library, &name("potrf"))?,
                potri: symbol(library, &name("potri"))?,
                geqrf: symbol(library, &name("geqrf"))?,
                orgqr: symbol(library, &name(if T::IS_COMPLEX { "ungqr" } else { "orgqr" }))?,
                gemm: symbol(library, &name("gemm"))?,
                trmm: symbol(library, &name("trmm"))?,
                dgelsy: symbol(library, "dgelsy_")?,
                dsgesv: symbol(library, "dsgesv_")?,
            }
        };
        routines.ask_for_work_sizes()?;
        Ok(routines)
    }

    fn ask_for_work_sizes(&mut self) -> Result {
        let (mut entry, pivot) = (T::zero(), 0);
        let (n, pivots, unread) = (&self.n, &raw const pivot, &raw mut entry);
        let [mut getri, mut geqrf, mut orgqr] = [T::zero(); 3];
        // SAFETY: with lwork = −1 a routine touches only the first entry of its work buffer.
        unsafe {
            checked("getri", |info| (self.getri)(n, unread, n, pivots, &mut getri, &-1, info))?;
            checked("geqrf", |info| (self.geqrf)(n, n, unread, n, unread, &mut geqrf, &-1, info))?;
            checked("orgqr", |info| {
                (self.orgqr)(n, n, n, unread, n, unread, &mut orgqr, &-1, info)
            })?;
        }
        let [getri, geqrf, orgqr] = [getri, geqrf, orgqr].map(|size| size.modulus() as i32);
        self.getri_work = self.n.max(getri);
        self.qr_work = self.n.max(geqrf).max(orgqr);
        Ok(())
    }

    fn order(&self) -> usize {
        self.n as usize
    }

    fn require_square(&self, a: &[T]) {
        assert_eq!(a.len(), self.order().pow(2), "the slice is not a matrix of this order");
    }

    fn matrix(&self, a: &mut [T]) -> *mut T {
        self.require_square(a);
        a.as_mut_ptr()
    }

    /// Replaces `a` by its LU factors, and returns the row that each was exchanged with, from 1.
    pub fn getrf(&self, a: &mut [T]) -> Result<Vec<i32>> {
        let (n, a, mut pivots) = (&self.n, self.matrix(a), vec![0; self.order()]);
        // SAFETY: `a` has n² entries, and `pivots` n.
        checked("getrf", |info| unsafe { (self.getrf)(n, n, a, n, pivots.as_mut_ptr(), info) })?;
        Ok(pivots)
    }

    /// Replaces each matrix in `stack`, where any number lie end to end, by its inverse.
    pub fn getrf_getri(&self, stack: &mut [T]) -> Result {
        let (n, lwork) = (&self.n, &self.getri_work);
        let mut pivots = Vec::<i32>::with_capacity(self.order());
        let mut work = Vec::<T>::with_capacity(*lwork as usize);
        let (pivots, work) = (pivots.as_mut_ptr(), work.as_mut_ptr());
        for a in stack.chunks_mut(self.order().pow(2)).map(|a| self.matrix(a)) {
            // SAFETY: `a` has n² entries. `pivots` has room for n and `work` for lwork ≥ n, and
            // both are written before they are read.
            unsafe {
                checked("getrf", |info| (self.getrf)(n, n, a, n, pivots, info))?;
                checked("getri", |info| (self.getri)(n, a, n, pivots, work, lwork, info))?;
            }
        }
        Ok(())
    }

    /// Replaces `a` by its LU factors, and each column of `b`, of which there may be any number, by
    /// its solution.
    pub fn gesv(&self, a: &mut [T], b: &mut [T]) -> Result {
        assert!(b.len().is_multiple_of(self.order()), "the slice is not columns of this order");
        let columns = i32::try_from(b.len() / self.order()).expect("the columns fit 32 bits");
        let (n, a, mut pivots) = (&self.n, self.matrix(a), vec![0; self.order()]);
        // SAFETY: `a` has n² entries, `pivots` n, and `b` n for each column.
        checked("gesv", |info| unsafe {
            (self.gesv)(n, &columns, a, n, pivots.as_mut_ptr(), b.as_mut_ptr(), n, info);
        })
    }

    /// Replaces one triangle of `t` by its inverse.
    pub fn trtri(&self, t: &mut [T], triangle: Triangle) -> Result {
        let (n, t) = (&self.n, self.matrix(t));
        // SAFETY: `t` has n² entries.
        checked("trtri", |info| unsafe {
            (self.trtri)(letter(triangle), &b'N', n, t, n, info, 1, 1)
        })
    }

    /// Replaces one triangle of the positive definite `a` by that triangle of its inverse.
    pub fn potrf_potri(&self, a: &mut [T], triangle: Triangle) -> Result {
        let (n, a) = (&self.n, self.matrix(a));
        // SAFETY: `a` has n² entries.
        unsafe {
            checked("potrf", |info| (self.potrf)(letter(triangle), n, a, n, info, 1))?;
            checked("potri", |info| (self.potri)(letter(triangle), n, a, n, info, 1))
        }
    }

    /// Replaces `a` = QR by Q, and writes R and S = R⁻¹ into the upper triangles of `r` and `s`.
    pub fn geqrf_orgqr_trtri(&self, a: &mut [T], r: &mut [T], s: &mut [T]) -> Result {
        let (n, order, lwork) = (&self.n, self.order(), self.qr_work);
        let (mut tau, mut work) = (vec![T::zero(); order], Vec::<T>::with_capacity(lwork as usize));
        let (tau, work) = (tau.as_mut_ptr(), work.as_mut_ptr());
        // SAFETY: `a` has n² entries and `tau` n. `work` has room for lwork ≥ n, and is written first.
        checked("geqrf", |info| unsafe {
            (self.geqrf)(n, n, self.matrix(a), n, tau, work, &lwork, info);
        })?;
        for column in (0..order).map(|j| j * order..=j * order + j) {
            r[column.clone()].copy_from_slice(&a[column.clone()]);
            s[column.clone()].copy_from_slice(&a[column]);
        }
        // SAFETY: as for geqrf.
        checked("orgqr", |info| unsafe {
            (self.orgqr)(n, n, n, self.matrix(a), n, tau, work, &lwork, info);
        })?;
        self.trtri(s, Triangle::Upper)
    }

    /// Replaces `b` by its product with the upper triangle of `t`, which stands on the left.
    pub fn trmm(&self, t: &[T], b: &mut [T]) {
        self.require_square(t);
        let (n, t, b) = (&self.n, t.as_ptr(), self.matrix(b));
        // SAFETY: both matrices have n² entries, and they do not overlap.
        unsafe { (self.trmm)(&b'L', &b'U', &b'N', &b'N', n, n, &T::one(), t, n, b, n, 1, 1, 1, 1) }
    }

    /// Sets `c` to `a`·`b`.
    pub fn gemm(&self, a: &[T], b: &[T], c: &mut [T]) {
        self.require_square(a);
        self.require_square(b);
        let (n, plain, a, b, c) = (&self.n, &b'N', a.as_ptr(), b.as_ptr(), self.matrix(c));
        // SAFETY: each matrix has n² entries, and `c` overlaps neither of the others.
        unsafe { (self.gemm)(plain, plain, n, n, n, &T::one(), a, n, b, n, &T::zero(), c, n, 1, 1) }
    }
}

impl Routines<f64> {
    /// The solution for one right-hand side, in mixed precision. It overwrites `a` only if that does not converge.
    pub fn dsgesv(&self, a: &mut [f64], b: &[f64]) -> Result<Vec<f64>> {
        let order = self.order();
        assert_eq!(b.len(), order, "the slice is not a column of this order");
        let (n, a, mut pivots, mut steps) = (&self.n, self.matrix(a), vec![0; order], 0);
        let (mut x, mut work, mut single) =
            (vec![0.0; order], vec![0.0; order], vec![0.0; order * (order + 1)]);
        // SAFETY: `a` has n² entries, `single` n·(n + 1), and each of the other buffers n.
        checked("dsgesv", |info| unsafe {
            let (pivots, x, work, single) =
                (pivots.as_mut_ptr(), x.as_mut_ptr(), work.as_mut_ptr(), single.as_mut_ptr());
            (self.dsgesv)(n, &1, a, n, pivots, b.as_ptr(), n, x, n, work, single, &mut steps, info);
        })?;
        Ok(x)
    }

    /// Replaces the first n entries of `b` by the shortest least-squares solution, and returns the rank. `a`
    /// has n columns as long as `b`, which is no shorter than n, and is overwritten.
    pub fn gelsy(&self, a: &mut [f64], b: &mut [f64], tolerance: f64) -> Result<usize> {
        assert!(b.len() >= self.order() && a.len() == b.len() * self.order(), "shapes must fit");
        let m = &i32::try_from(b.len()).expect("the rows fit 32 bits");
        let (mut pivots, mut rank) = (vec![0; self.order()], 0);
        let mut call = |work: &mut [f64], lwork: i32| {
            let (a, b, work) = (a.as_mut_ptr(), b.as_mut_ptr(), work.as_mut_ptr());
            let (n, pivots) = (&self.n, pivots.as_mut_ptr());
            // SAFETY: `a` has m·n entries, `b` m, and `pivots` n. `work` has lwork, or one for a query.
            checked("gelsy", |info| unsafe {
                (self.dgelsy)(
                    m, n, &1, a, m, b, m, pivots, &tolerance, &mut rank, work, &lwork, info,
                );
            })
        };
        let mut size = [0.0];
        call(&mut size, -1)?;
        call(&mut vec![0.0; size[0] as usize], size[0] as i32)?;
        Ok(rank as usize)
    }
}
