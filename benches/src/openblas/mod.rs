//! A current OpenBLAS, from PyPI's scipy-openblas32 wheel, loaded at run time.
//!
//! ```no_run
//! use benches::{openblas::OpenBlas, probe};
//!
//! let openblas = OpenBlas::load()?;
//! let a = testkit::inputs::general::<f32>(100);
//! probe::inverse(&a, &openblas.inv(&a)?)?;
//! # Ok::<(), benches::Error>(())
//! ```

mod routines;

use std::ffi::{CStr, c_char, c_int};
use std::fs;
use std::mem::ManuallyDrop;

use libloading::Library;
use matcore::Float;
use ndarray::{Array2, ArrayRef2};
pub use routines::Routines;

use crate::{Error, Result, wheel};
use testkit::inputs;

/// The loaded library.
pub struct OpenBlas {
    /// Never unloaded: its threads and the function pointers taken from it outlive this value.
    library: ManuallyDrop<Library>,
    set_threads: unsafe extern "C" fn(c_int),
    description: String,
}

impl OpenBlas {
    /// Loads the library, after installing it under `target/peers/` if it is not there.
    ///
    /// # Errors
    /// [`Error::Unavailable`] or [`Error::Io`] without Python, pip or a wheel for this machine.
    pub fn load() -> Result<Self> {
        let folder = wheel::install("scipy-openblas32")?.join("scipy_openblas32/lib");
        let is_library = |name: &str| {
            name.starts_with("libscipy_openblas") && name.ends_with(std::env::consts::DLL_SUFFIX)
        };
        let file = (fs::read_dir(&folder).into_iter().flatten().flatten())
            .find(|file| is_library(&file.file_name().to_string_lossy()))
            .ok_or_else(|| Error::Unavailable(format!("no library in {}", folder.display())))?;
        // SAFETY: OpenBLAS's initializers only detect the CPU and start its threads.
        let library = unsafe { Library::new(file.path()) }.map_err(|error| unavailable(&error))?;
        let library = ManuallyDrop::new(library);
        let text = |name| -> Result<String> {
            // SAFETY: both functions take nothing and return a static C string.
            let text = unsafe {
                CStr::from_ptr(symbol::<unsafe extern "C" fn() -> *const c_char>(&library, name)?())
            };
            Ok(text.to_string_lossy().into())
        };
        let (config, kernel) = (text("openblas_get_config")?, text("openblas_get_corename")?);
        let version: Vec<_> = config.split_whitespace().take(2).collect();
        let description = format!("{}, {kernel} kernel", version.join(" "));
        // SAFETY: the field has the signature given in cblas.h.
        let set_threads = unsafe { symbol(&library, "openblas_set_num_threads") }?;
        Ok(Self { library, set_threads, description })
    }

    /// The version, and the kernel that OpenBLAS picked for this CPU.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// Sets the number of threads for all later calls in this process.
    pub fn set_threads(&self, threads: usize) {
        // SAFETY: OpenBLAS clamps the number to its own range.
        unsafe { (self.set_threads)(threads.try_into().unwrap_or(c_int::MAX)) }
    }

    /// The routines for matrices of order `n`.
    ///
    /// # Errors
    /// [`Error::Unavailable`] when a routine is missing, or `n` is 0 or past 32 bits.
    pub fn routines<T: Float>(&self, n: usize) -> Result<Routines<T>> {
        Routines::new(&self.library, n)
    }

    /// The inverse of `a` by getrf and getri, in 2n³ operations. `a` may have any layout.
    ///
    /// # Errors
    /// [`Error::Lapack`] for a zero pivot, [`Error::Ours`] when `a` is not square, and those of
    /// [`routines`](Self::routines).
    pub fn inv<T: Float>(&self, a: &ArrayRef2<T>) -> Result<Array2<T>> {
        let (n, cols) = a.dim();
        if n != cols {
            return Err(matcore::Error::NotSquare { rows: n, cols }.into());
        }
        let mut columns = inputs::by_columns(a);
        if n > 0 {
            self.routines(n)?.getrf_getri(&mut columns)?;
        }
        Ok(Array2::from_shape_fn((n, n), |(i, j)| columns[i + j * n]))
    }
}

/// The function `name`, which the wheel exports with a prefix.
///
/// # Safety
/// `F` must be the type of a pointer to that function, and the library must stay loaded.
unsafe fn symbol<F: Copy>(library: &Library, name: &str) -> Result<F> {
    // SAFETY: the caller's promise.
    let found = unsafe { library.get::<F>(format!("scipy_{name}")) };
    found.map(|function| *function).map_err(|error| unavailable(&error))
}

fn unavailable(error: &libloading::Error) -> Error {
    let cause = std::error::Error::source(error).map(|cause| format!(": {cause}"));
    Error::Unavailable(format!("{error}{}", cause.unwrap_or_default()))
}
