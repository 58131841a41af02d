//! The multimodular algorithm: modular images of an integer system, combined by Chinese remaindering.
//!
//! det(A) and det(A)·X are integers below the Hadamard bound. So their residues modulo primes whose product exceeds
//! twice that bound determine them, and the result needs no check.

use std::sync::{Mutex, PoisonError};

use matcore::internal::Modulus;
use matcore::{Error, Result};
use ndarray::{Array2, Axis};
use num_bigint::BigInt;
use strassen::engine::{Work, filled};

use crate::entry::{Matrix, Named, reducer, shaped};
use crate::image::{ModularImage, Problem};
use crate::tree::ProductTree;
use crate::{primes, threads};

type Callback<'a> = &'a (dyn Fn(f64) + Sync);

/// Computes det(A), and det(A)·X in row-major order. `system` is A and B side by side, and 2^`bound` bounds the answer
/// and every minor of A.
pub(crate) fn solve(
    system: Array2<BigInt>,
    problem: Problem<()>,
    bound: f64,
    callback: Callback,
) -> Result<(BigInt, Vec<BigInt>)> {
    let progress = Progress { done: Mutex::new(0.0), callback };
    // For an inverse, Chinese remaindering takes about as long as computing the images.
    let share = if let Problem::Inverse = problem { 0.5 } else { 0.95 };
    let images = images(system, problem, bound, &|part| progress.add(share * part))?;
    let answer = crt(&images, &|part| progress.add((1.0 - share) * part))?;
    progress.add(1.0);
    Ok(answer)
}

struct Progress<'a> {
    done: Mutex<f64>,
    callback: Callback<'a>,
}

impl Progress<'_> {
    fn add(&self, part: f64) {
        let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
        *done = (*done + part).min(1.0);
        (self.callback)(*done);
    }
}

fn bits(modulus: u64) -> f64 {
    (modulus as f64).log2()
}

/// Computes modular images for coprime word-sized moduli, until their product exceeds twice the bound.
fn images(
    system: Array2<BigInt>,
    problem: Problem<()>,
    bound: f64,
    progress: Callback,
) -> Result<Vec<ModularImage>> {
    let ((n, width), (integers, _)) = (system.dim(), system.into_raw_vec_and_offset());
    let (mut groups, mut images) = (primes::groups(), Vec::new());
    // The bits of the lucky primes, which gave an image, and of the unlucky ones, which divide the determinant.
    let (mut lucky, mut unlucky, mut index) = (0.0, 0.0, 0);
    while lucky < bound + 1.0 {
        let (mut round, mut moduli, mut planned) = (Vec::new(), Vec::new(), lucky);
        while planned < bound + 1.0 {
            let group = groups.next().expect("no memory holds a product of all these primes");
            moduli.push(group.iter().product());
            planned += bits(moduli[round.len()]);
            round.push(group);
        }
        let image = |k: usize, integers: &[BigInt]| {
            let (reduce, mut residues) = (reducer(Modulus::new(moduli[k])), filled(n * width, 0)?);
            residues.iter_mut().zip(integers).for_each(|(residue, x)| *residue = reduce(x));
            let system = shaped((n, width), residues);
            let (a, b) = system.view().split_at(Axis(1), n);
            let [a, b]: [&dyn Matrix; 2] = [&Named("a", a), &Named("b", b)];
            let (problem, mut combined, mut failures) = (problem.with_rhs(b), None, Vec::new());
            for &prime in &round[k] {
                match (ModularImage::new(Modulus::new(prime), a, problem), &mut combined) {
                    (Err(Error::Singular { index }), _) => failures.push((prime, index)),
                    (image, None) => combined = Some(image?),
                    (image, Some(earlier)) => ModularImage::crt(earlier, image?),
                }
                progress(bits(prime) / (bound + 64.0));
            }
            Ok((combined, failures))
        };
        let work = Work::of([n + 16, n + 16, n + 16, 8]);
        for (image, failures) in ProductTree::new(&moduli).map_moduli(work, &integers, &image)? {
            lucky += image.as_ref().map_or(0.0, |image: &ModularImage| bits(image.modulus.get()));
            images.extend(image);
            for (prime, row) in failures {
                (unlucky, index) = (unlucky + bits(prime), index.max(row));
            }
        }
        // Only zero has so many prime divisors within the bound, so A is singular. The rows above the first dependent
        // one have a nonzero minor, so modulo one of these primes the elimination reached that row.
        if unlucky > bound {
            return Err(Error::Singular { index });
        }
    }
    Ok(images)
}

/// Reconstructs det(A) and det(A)·X from their modular images, by Chinese remaindering.
fn crt(images: &[ModularImage], progress: Callback) -> Result<(BigInt, Vec<BigInt>)> {
    /// The number of entries that a thread reconstructs at a time.
    const CHUNK: usize = 64;
    let tree = ProductTree::new(&Vec::from_iter(images.iter().map(|image| image.modulus.get())));
    let weighted =
        |(image, weight): (&ModularImage, u64)| image.modulus.multiply(image.det, weight);
    let dets = Vec::from_iter(images.iter().zip(tree.weights()).map(weighted));
    let mut x = filled(images[0].x.len(), BigInt::ZERO)?;
    let (len, work) = (x.len() as f64, Work::of([x.len(), images.len(), images.len() + 64, 16]));
    threads().for_each(work, x.chunks_mut(CHUNK).enumerate(), |(chunk, x)| {
        for (at, x) in (chunk * CHUNK..).zip(&mut *x) {
            *x = tree.crt(&|k| images[k].modulus.multiply(dets[k], images[k].x[at]));
        }
        progress(x.len() as f64 / len);
    });
    Ok((tree.crt(&|k| dets[k]), x))
}
