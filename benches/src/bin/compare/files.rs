//! Our inverse against OpenBLAS's, on the Matrix Market files of a folder.

use std::path::{Path, PathBuf};
use std::{fs, io};

use benches::race::Contestant;
use benches::{Error, Result, probe};
use matcore::{Complex, Float, Triangle};
use matio::Scalar;
use ndarray::{Array2, ArrayView2};
use testkit::inputs;

use crate::jobs::Job;
use crate::ours::OURS;
use crate::setup::{Peer, Setup};
use crate::table::{Table, judge, quotient, time};
use crate::versus::Field;

const TABLE: Table = Table {
    caption: "The inverses of files, as dense matrices. The ratio is OpenBLAS's time by its fastest \
              route over ours.",
    columns: &[
        ("file", 16),
        ("n", 5),
        ("threads", 0),
        ("ours", 8),
        ("OpenBLAS", 8),
        ("ratio", 0),
        ("target", 0),
        ("verdict", 0),
    ],
};

pub(crate) fn run(setup: &Setup, folder: &Path) -> Result {
    let paths = matrix_files(folder)
        .map_err(|error| io::Error::other(format!("cannot use {}: {error}", folder.display())))?;
    TABLE.start();
    for path in paths {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let data = matio::read(&path)?.data;
        match data.scalar() {
            Scalar::Complex32 | Scalar::Complex64 => {
                rows(setup, &name, &data.into_matrix::<Complex<f64>>()?)
            }
            _ => rows(setup, &name, &data.into_matrix::<f64>()?),
        }
        .inspect_err(|_| eprintln!("{name} failed"))?;
    }
    Ok(())
}

fn matrix_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths = paths.collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "mtx"));
    paths.sort();
    if paths.is_empty() { Err(io::Error::other("it has no .mtx file")) } else { Ok(paths) }
}

fn is_positive_definite<T: Float>(setup: &Setup, a: &Array2<T>) -> Result<bool> {
    let hermitian = a.indexed_iter().all(|((i, j), &entry)| entry == a[[j, i]].conjugate());
    let Some(openblas) = setup.openblas.as_ref().filter(|_| hermitian) else { return Ok(false) };
    match openblas.routines(a.nrows())?.potrf_potri(&mut inputs::by_columns(a), Triangle::Lower) {
        Err(Error::Lapack { .. }) => Ok(false),
        outcome => outcome.map(|()| true),
    }
}

fn rows<T: Float>(setup: &Setup, name: &str, a: &Array2<T>) -> Result {
    let a = &a.as_standard_layout().into_owned();
    let reference = &match splitinv::inv(a) {
        Ok(inverse) => inverse,
        Err(refusal) => {
            eprintln!("{name} is skipped: {refusal}");
            return Ok(());
        }
    };
    let check = |x: ArrayView2<T>| probe::inverse_near(a, &x, reference);
    let (threads, definite) = (setup.threads(Job::Inv.threads()), is_positive_definite(setup, a)?);
    let field = Field { setup, threads: &threads, matrix_bytes: a.len() * size_of::<T>() };
    let times = field.race(
        |we| Contestant::in_pool(we.0, we.1, || splitinv::inv(a), move |x| check(x.view())),
        |peer| {
            let mut routes = peer.inverse(a, check)?;
            if definite {
                routes.extend(peer.positive_definite(a, check)?);
            }
            Ok(routes)
        },
        |_| Vec::new(),
    )?;
    for &threads in &threads {
        let (ours, peer) = (times.on(OURS, threads), times.within(Peer::Openblas.name(), threads));
        let [ratio, target, verdict] = judge(quotient(peer, ours), Job::file_target(name, threads));
        let (n, threads) = (a.nrows().to_string(), threads.to_string());
        TABLE.row([name.into(), n, threads, time(ours), time(peer), ratio, target, verdict]);
    }
    Ok(())
}
