//! The system's ScaLAPACK for Open MPI, loaded at run time.

use std::ffi::{CStr, c_char, c_int};
use std::mem::ManuallyDrop;

use libloading::Library;
use matcore::Float;
use ndarray::{Array2, ArrayRef2, ShapeBuilder};

use crate::{Error, Result};

/// The loaded library. MPI must have been started.
pub struct Scalapack {
    /// Never unloaded: MPI keeps pointers into it.
    library: ManuallyDrop<Library>,
}

/// A grid of the first ranks of the world, row after row.
pub struct ProcessGrid<'a> {
    scalapack: &'a Scalapack,
    context: c_int,
}

type Int<'a> = &'a c_int;
type Getrf<T> =
    unsafe extern "C" fn(Int, Int, *mut T, Int, Int, *const c_int, *mut c_int, &mut c_int);
type Getri<T> = unsafe extern "C" fn(
    Int,
    *mut T,
    Int,
    Int,
    *const c_int,
    *const c_int,
    *mut T,
    Int,
    *mut c_int,
    Int,
    &mut c_int,
);

impl Scalapack {
    /// Loads the library.
    ///
    /// # Errors
    /// [`Error::Unavailable`] if it is not installed.
    pub fn load() -> Result<Self> {
        // SAFETY: the initializers of ScaLAPACK's BLAS only detect the CPU and start its threads.
        let library = unsafe { Library::new("libscalapack-openmpi.so") };
        let missing = |_| Error::Unavailable("libscalapack-openmpi-dev is not installed".into());
        Ok(Self { library: ManuallyDrop::new(library.map_err(missing)?) })
    }

    /// # Safety
    /// `F` must be the type of the function.
    unsafe fn function<F: Copy>(&self, name: &str) -> Result<F> {
        // SAFETY: the caller names the type, and the library is never unloaded.
        let symbol = unsafe { self.library.get::<F>(name) };
        symbol
            .map(|symbol| *symbol)
            .map_err(|_| Error::Unavailable(format!("no {name} in ScaLAPACK")))
    }

    /// The version and the kernel of the BLAS under it.
    pub fn blas(&self) -> String {
        let text = |name| {
            // SAFETY: both functions take nothing and return a static C string.
            let text = unsafe {
                CStr::from_ptr(self
                    .function::<unsafe extern "C" fn() -> *const c_char>(name)
                    .ok()?())
            };
            Some(text.to_string_lossy().split_whitespace().take(2).collect::<Vec<_>>().join(" "))
        };
        match text("openblas_get_config").zip(text("openblas_get_corename")) {
            Some((version, kernel)) => format!("{version}, {kernel} kernel"),
            None => "a BLAS that is not OpenBLAS".into(),
        }
    }

    /// A grid of all ranks, which must all call.
    ///
    /// # Errors
    /// [`Error::Unavailable`] if the library lacks BLACS.
    pub fn grid(&self, (rows, cols): (usize, usize)) -> Result<ProcessGrid<'_>> {
        type Get = unsafe extern "C" fn(c_int, c_int, &mut c_int);
        type Init = unsafe extern "C" fn(&mut c_int, *const c_char, c_int, c_int);
        let mut context = 0;
        // SAFETY: these are the signatures of BLACS's C interface.
        unsafe {
            self.function::<Get>("Cblacs_get")?(-1, 0, &mut context);
            let init = self.function::<Init>("Cblacs_gridinit")?;
            init(&mut context, c"Row".as_ptr(), rows as c_int, cols as c_int);
        }
        Ok(ProcessGrid { scalapack: self, context })
    }
}

impl ProcessGrid<'_> {
    /// This rank's part of the inverse, by getrf and getri.
    ///
    /// # Errors
    /// [`Error::Lapack`] for a singular matrix, and [`Error::Wrong`] for a part whose shape is not the one
    /// that ScaLAPACK gives this rank.
    pub fn inv<T: Float>(&self, order: usize, block: usize, a: &ArrayRef2<T>) -> Result<Array2<T>> {
        let (n, nb) = (order as c_int, block as c_int);
        if a.dim() != self.shape(n, nb)? {
            return Err(Error::Wrong(format!("ScaLAPACK has no part of shape {:?} here", a.dim())));
        }
        let letter = match (size_of::<T::Real>(), T::IS_COMPLEX) {
            (4, false) => 's',
            (4, true) => 'c',
            (_, false) => 'd',
            (_, true) => 'z',
        };
        let mut x = Array2::zeros(a.dim().f());
        x.assign(a);
        let descriptor = [1, self.context, n, n, nb, nb, 0, 0, a.nrows().max(1) as c_int];
        let mut pivots = vec![0; order + block];
        let (entries, descriptor, mut info) = (x.as_mut_ptr(), descriptor.as_ptr(), 0);
        let passed =
            |routine, info| (info == 0).then_some(()).ok_or(Error::Lapack { routine, info });
        // SAFETY: these are the routines' signatures, the part has the shape that the descriptor
        // implies, and each buffer is at least as long as their manual pages ask.
        unsafe {
            let getrf = self.scalapack.function::<Getrf<T>>(&format!("p{letter}getrf_"))?;
            let getri = self.scalapack.function::<Getri<T>>(&format!("p{letter}getri_"))?;
            getrf(&n, &n, entries, &1, &1, descriptor, pivots.as_mut_ptr(), &mut info);
            passed("getrf", info)?;
            let mut run =
                |work: &mut [T], integers: &mut [c_int], [work_len, integers_len]: [c_int; 2]| {
                    let (pivots, work, integers) =
                        (pivots.as_ptr(), work.as_mut_ptr(), integers.as_mut_ptr());
                    getri(
                        &n,
                        entries,
                        &1,
                        &1,
                        descriptor,
                        pivots,
                        work,
                        &work_len,
                        integers,
                        &integers_len,
                        &mut info,
                    );
                };
            // Lengths of −1 ask for the workspace, which gets some to spare.
            let (mut work, mut integers) = ([T::zero()], [0]);
            run(&mut work, &mut integers, [-1; 2]);
            let lens =
                [work[0].modulus() as usize, integers[0] as usize].map(|len| len + order + block);
            run(&mut vec![T::zero(); lens[0]], &mut vec![0; lens[1]], lens.map(|len| len as c_int));
        }
        passed("getri", info).map(|()| x)
    }

    /// That of this rank's part, by ScaLAPACK's own count.
    fn shape(&self, n: c_int, block: c_int) -> Result<(usize, usize)> {
        type Info = unsafe extern "C" fn(c_int, &mut c_int, &mut c_int, &mut c_int, &mut c_int);
        type Count = unsafe extern "C" fn(Int, Int, Int, Int, Int) -> c_int;
        let [mut rows, mut cols, mut row, mut col] = [0; 4];
        // SAFETY: these are the functions' signatures, and the context is that of a grid.
        unsafe {
            let info = self.scalapack.function::<Info>("Cblacs_gridinfo")?;
            info(self.context, &mut rows, &mut cols, &mut row, &mut col);
            let count = self.scalapack.function::<Count>("numroc_")?;
            Ok((
                count(&n, &block, &row, &0, &rows) as usize,
                count(&n, &block, &col, &0, &cols) as usize,
            ))
        }
    }
}
