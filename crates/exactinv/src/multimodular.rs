//! The multimodular algorithm: modular images of an integer system, combined by Chinese remaindering.
//!
//! det(A) and det(A)·X are integers below the Hadamard bound. So their residues modulo primes whose product exceeds
//! twice that bound determine them, and the result needs no check.

use std::sync::OnceLock;

use matcore::internal::Modulus;
use matcore::{Error, Result};
use ndarray::Axis;
use num_bigint::BigInt;
use strassen::engine::{Work, filled, limit_threads, pool_threads};

use crate::entry::{Matrix, Named, reducer, shaped};
use crate::image::{ModularImage, Problem};
use crate::progress::Advance;
use crate::route::Job;
use crate::tree::ProductTree;
use crate::{primes, threads};

/// Computes det(A) / `divisor`, and that times X in row-major order. Both must be integers within the bound of `job`.
pub(crate) fn solve(job: Job, divisor: &BigInt, advance: Advance) -> Result<(BigInt, Vec<BigInt>)> {
    // For an inverse, Chinese remaindering takes about as long as computing the images.
    let share = if let Problem::Inverse = job.problem { 0.5 } else { 0.95 };
    let mut images = images(job, divisor, &|part| advance(share * part))?;
    for ModularImage { modulus, det, .. } in &mut images {
        *det = modulus.multiply(*det, modulus.bezout(reducer(*modulus)(divisor)).1);
    }
    crt(&images, &|part| advance((1.0 - share) * part))
}

fn bits(modulus: u64) -> f64 {
    (modulus as f64).log2()
}

/// Computes modular images for word-sized moduli that are coprime to each other and to `divisor`, until their product
/// exceeds twice the bound.
fn images(job: Job, divisor: &BigInt, advance: Advance) -> Result<Vec<ModularImage>> {
    let (Job { problem, bound, .. }, (n, width)) = (job, job.system.dim());
    let mut groups = primes::groups().filter_map(|mut group| {
        group.retain(|&prime| reducer(Modulus::new(prime))(divisor) != 0);
        Some(group).filter(|group| !group.is_empty())
    });
    let mut images = Vec::new();
    // The bits of the lucky primes, which gave an image, and of the unlucky ones, which divide the determinant.
    let (mut lucky, mut unlucky, mut index) = (0.0, 0.0, 0);
    while lucky < bound + 1.0 {
        let (mut round, mut moduli, mut planned) = (Vec::new(), Vec::new(), lucky);
        while planned < bound + 1.0 {
            let mut group = groups.next().expect("no memory holds a product of all these primes");
            group.truncate(((bound + 1.0 - planned) / bits(group[0])) as usize + 1);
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
                advance(bits(prime) / (bound + 64.0));
            }
            Ok((combined, failures))
        };
        for (image, failures) in map_moduli(job, &moduli, &image)? {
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

/// Calls `image` for each of the `moduli`, with its index and with short integers that are congruent to the system
/// modulo it. No more calls are in progress at once than the budget holds, and they divide the threads among them.
fn map_moduli<R: Send + Sync>(
    Job { system, budget, .. }: Job,
    moduli: &[u64],
    image: &(impl Fn(usize, &[BigInt]) -> Result<R> + Sync),
) -> Result<Vec<R>> {
    /// The tasks for each thread: enough to even out their times.
    const TASKS: usize = 8;
    let integers = system.as_slice().expect("the system is in row-major order");
    let side = system.nrows() + 16;
    let work = Work::of([side, side, side, 8, moduli.len()]);
    let workers = work.threads(budget.images()).min(moduli.len());
    let (share, len) = (pool_threads() / workers, moduli.len().div_ceil(TASKS * workers));
    let results = Vec::from_iter(moduli.chunks(len).map(|_| OnceLock::new()));
    let tasks = moduli.chunks(len).zip(&results).enumerate();
    limit_threads(workers, threads).for_each(work, tasks, |(task, (moduli, result))| {
        let image = |k, integers: &[BigInt]| image(task * len + k, integers);
        _ = result.set(budget.run(share, || ProductTree::new(moduli).map_moduli(integers, &image)));
    });
    let results: Result<Vec<_>> = results.into_iter().filter_map(OnceLock::into_inner).collect();
    Ok(results?.into_iter().flatten().collect())
}

/// Reconstructs det(A) and det(A)·X from their modular images, by Chinese remaindering.
fn crt(images: &[ModularImage], advance: Advance) -> Result<(BigInt, Vec<BigInt>)> {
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
        advance(x.len() as f64 / len);
    });
    Ok((tree.crt(&|k| dets[k]), x))
}
