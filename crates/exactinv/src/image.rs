//! Modular images: the determinant and the solution X for one word-sized modulus.

use factor::engine::{Orientation, Solver};
use factor::{Lu, Pivoting};
use matcore::internal::{Modulus, require_fit};
use matcore::{Error, Result, Ring};
use strassen::Strassen;
use strassen::engine::{Engine, require_allocatable};

use crate::entry::Matrix;
use crate::residue::Residue;

/// What to compute from a matrix A. X is A⁻¹ for an inverse, and A⁻¹·B for a solution.
#[derive(Clone, Copy)]
pub(crate) enum Problem<B> {
    Determinant,
    Inverse,
    Solution(B),
}

impl<B> Problem<B> {
    /// This kind of problem with the right-hand sides `b`, which only a solution uses.
    pub(crate) fn with_rhs<C>(&self, b: C) -> Problem<C> {
        match self {
            Self::Determinant => Problem::Determinant,
            Self::Inverse => Problem::Inverse,
            Self::Solution(_) => Problem::Solution(b),
        }
    }

    pub(crate) fn rhs(self) -> Option<B> {
        if let Self::Solution(b) = self { Some(b) } else { None }
    }
}

impl Problem<&dyn Matrix> {
    /// The shape of X, which has no columns for a determinant. Refuses arguments that do not fit.
    pub(crate) fn shape(self, a: &dyn Matrix) -> Result<(usize, usize)> {
        let width = match (a.dim(), self) {
            ((rows, cols), _) if rows != cols => return Err(Error::NotSquare { rows, cols }),
            (_, Self::Determinant) => 0,
            ((n, _), Self::Inverse) => n,
            ((n, _), Self::Solution(b)) => {
                require_fit(b.dim().0 == n, a.dim(), b.dim()).map(|()| b.dim().1)?
            }
        };
        let n = a.dim().0;
        require_allocatable::<u64>(n.max(1), n.max(width)).map(|()| (n, width))
    }
}

/// The determinant and X modulo `modulus`. X is in row-major order.
pub(crate) struct ModularImage {
    pub modulus: Modulus,
    pub det: u64,
    pub x: Vec<u64>,
}

impl ModularImage {
    /// Computes the image modulo a prime power, by LU factorization.
    ///
    /// # Errors
    /// [`Error::Singular`] if X is wanted and the determinant is not invertible.
    pub(crate) fn new(
        modulus: Modulus,
        a: &dyn Matrix,
        problem: Problem<&dyn Matrix>,
    ) -> Result<Self> {
        let (det, x) = modulus.enter(|| lu_solve(a, problem))?;
        Ok(Self { modulus, det: det.0, x: x.into_iter().map(|x| x.0).collect() })
    }

    /// Extends this image to the product of its modulus and the coprime one of `other`, by Garner's Chinese
    /// remaindering.
    pub(crate) fn crt(&mut self, other: Self) {
        let (first, second) = (self.modulus.get(), other.modulus);
        let factor = second.multiplier(second.bezout(first % second.get()).1);
        let combine = |x: &mut u64, y: u64| {
            *x += first * second.subtract(second.times(factor, y), second.times(factor, *x));
        };
        combine(&mut self.det, other.det);
        self.x.iter_mut().zip(other.x).for_each(|(x, y)| combine(x, y));
        self.modulus = Modulus::new(first * second.get());
    }
}

fn lu_solve(a: &dyn Matrix, problem: Problem<&dyn Matrix>) -> Result<(Residue, Vec<Residue>)> {
    let (modulus, n) = (Modulus::ambient(), a.dim().0);
    let a = a.residues(modulus)?;
    let b = problem.rhs().map(|b| b.residues(modulus)).transpose()?;
    Engine::run(Strassen::Auto, b.as_ref().map_or(n, |b| b.view().ncols().max(n)), |engine| {
        let mut lu = Lu::unfactored(engine, a);
        match (lu.eliminate(engine, Pivoting::Columns, n), problem) {
            (Err(Error::Singular { .. }), Problem::Determinant) => {
                return Ok((Residue(0), Vec::new()));
            }
            (outcome, _) => outcome?,
        }
        let det = lu.det()?;
        let x = match b {
            _ if matches!(problem, Problem::Determinant) => return Ok((det, Vec::new())),
            _ if det.reciprocal().is_none() => {
                let index =
                    lu.work().diag().iter().take_while(|x| x.reciprocal().is_some()).count();
                return Err(Error::Singular { index });
            }
            None => lu.into_inverse(engine)?,
            Some(mut x) => {
                lu.solve_in_place(engine, Orientation::Plain, x.view_mut()).map(|()| x)?
            }
        };
        Ok((det, x.into_array().into_raw_vec_and_offset().0))
    })
}
