//! The jobs that race us against the peers.

use benches::race::{Contestant, Rules, Times};
use benches::{Result, probe};
use faer::traits::ComplexField;
use matcore::{Complex, Float, Triangle};
use ndarray::{Array2, ArrayView1, ArrayView2};
use splitinv::{Method, Options};
use testkit::inputs;

use crate::by_faer::ByFaer;
use crate::by_openblas::ByOpenBlas;
use crate::jobs::{BAND, BATCH, BLOCK, Job};
use crate::ours::{OURS, Ours};
use crate::setup::{Peer, Setup, with_one};
use crate::table::{BLANK, Table, judge, quotient, time};
use crate::{by_nalgebra, exact};

pub(crate) const TABLE: Table = Table {
    caption: "Against the peers. The ratio is the best peer's time over ours; in `batch`, nalgebra's. \
              A peer that threads slow down is given its time on one.",
    columns: &[
        ("job", 13),
        ("n", 5),
        ("threads", 0),
        ("ours", 8),
        ("GFLOP/s", 0),
        ("OpenBLAS", 8),
        ("faer", 8),
        ("nalgebra", 8),
        ("FLINT", 8),
        ("ratio", 0),
        ("target", 0),
        ("verdict", 0),
    ],
};

/// The peers that the job's target is set against.
fn rivals(job: Job) -> &'static [Peer] {
    match job {
        Job::Ptf
        | Job::Pul
        | Job::Skul
        | Job::Sqr
        | Job::NearlySpd
        | Job::Indefinite
        | Job::Blocks
        | Job::AnyRank => &[Peer::Openblas],
        _ if job.is_band() => &[Peer::Openblas],
        Job::Batch => &[Peer::Nalgebra],
        _ if job.needs_flint() => &[Peer::Flint],
        _ => &[Peer::Openblas, Peer::Faer],
    }
}

/// Races one job at one size on all its thread counts, and prints a row for each.
pub(crate) fn rows(setup: &Setup, job: Job, n: usize) -> Result<Times> {
    let threads = setup.threads(job.threads());
    let field = Field { setup, threads: &threads, matrix_bytes: job.matrix_bytes(n) };
    let times = field.race_job(job, n)?;
    if job == Job::Inv {
        setup.inverse_races.borrow_mut().insert(n, times.clone());
    }
    for &threads in &threads {
        let ours = times.on(OURS, threads);
        let peer = |peer: &Peer| times.within(peer.name(), threads);
        let best = rivals(job).iter().filter_map(peer).reduce(f64::min);
        let [ratio, target, mut verdict] = judge(quotient(best, ours), job.target(n, threads));
        if rivals(job).iter().any(|rival| peer(rival).is_none()) {
            verdict = BLANK.into();
        }
        let speed = quotient(job.operations(n), ours);
        let speed = speed.map_or(BLANK.into(), |speed| format!("{:.1}", speed / 1e9));
        let head = [job.to_string(), n.to_string(), threads.to_string(), time(ours), speed];
        let peers =
            [Peer::Openblas, Peer::Faer, Peer::Nalgebra, Peer::Flint].map(|name| time(peer(&name)));
        TABLE.row(head.into_iter().chain(peers).chain([ratio, target, verdict]));
    }
    Ok(times)
}

/// Who runs: we on the chosen thread counts, and the peers on those and on one thread.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub(crate) setup: &'a Setup,
    pub(crate) threads: &'a [usize],
    pub(crate) matrix_bytes: usize,
}

impl<'a> Field<'a> {
    pub(crate) fn race(
        self,
        ours: impl Fn(Ours<'a, 'a>) -> Contestant<'a>,
        openblas: impl Fn(ByOpenBlas<'a>) -> Result<Vec<Contestant<'a>>>,
        faer: impl Fn(ByFaer<'a>) -> Vec<Contestant<'a>>,
    ) -> Result<Times> {
        self.run(self.contestants(ours, openblas, faer)?)
    }

    /// faer's inverse allocates the most: its factors, its result and a scratch matrix.
    pub(crate) fn run(self, contestants: Vec<Contestant>) -> Result<Times> {
        Rules { footprint: 3 * self.matrix_bytes, ..self.setup.rules() }.race(contestants)
    }

    fn contestants(
        self,
        ours: impl Fn(Ours<'a, 'a>) -> Contestant<'a>,
        openblas: impl Fn(ByOpenBlas<'a>) -> Result<Vec<Contestant<'a>>>,
        faer: impl Fn(ByFaer<'a>) -> Vec<Contestant<'a>>,
    ) -> Result<Vec<Contestant<'a>>> {
        let mut contestants = Vec::new();
        for threads in with_one(self.threads) {
            let pool = self.setup.pool(threads);
            if self.threads.contains(&threads) {
                contestants.push(ours(Ours(OURS, pool)));
            }
            if let Some(library) = &self.setup.openblas {
                contestants.extend(openblas(ByOpenBlas(library, pool))?);
            }
            if Peer::Faer.is_wanted(&self.setup.args) {
                contestants.extend(faer(ByFaer(pool)));
            }
        }
        Ok(contestants)
    }

    fn race_job(self, job: Job, n: usize) -> Result<Times> {
        let gaussian_band = || inputs::band(inputs::gaussian((n, n)), BAND, BAND);
        match job {
            Job::InvF32 => self.inverse::<f32>(Method::Auto, n),
            Job::InvC64 => self.inverse::<Complex<f64>>(Method::Auto, n),
            Job::Triangular => self.triangular(triinv::Method::default(), n),
            Job::Pff => {
                let (a, b) = (&inputs::general(n), &inputs::uniform((n, n), 2));
                self.race(
                    |we| we.product(a, b),
                    |peer| peer.product(a, b),
                    |peer| peer.product(a, b),
                )
            }
            Job::Ptf => {
                let (t, b) = (&inputs::upper(n), &inputs::general(n));
                self.race(|we| we.ptf(t, b), |peer| peer.triangle_times(t, b), |_| Vec::new())
            }
            Job::Pul => {
                let (u, l) = (&inputs::upper(n), &inputs::general(n).tril(0));
                self.race(|we| we.pul(u, l), |peer| peer.triangle_times(u, l), |_| Vec::new())
            }
            Job::Crit => self.triangular(triinv::Method::Crit, n),
            Job::Combrit => self.triangular(triinv::Method::Combrit, n),
            Job::Rsi => self.inverse::<f64>(Method::Rsi, n),
            Job::Brsi => self.inverse::<f64>(Method::Brsi, n),
            Job::Skul => {
                let a = &inputs::general(n);
                self.race(|we| we.skul(a), |peer| peer.skul(a), |_| Vec::new())
            }
            Job::Sqr => {
                let a = &inputs::general(n);
                self.race(|we| we.sqr(a), |peer| peer.sqr(a), |_| Vec::new())
            }
            Job::Spd => {
                let a = &inputs::positive_definite(n);
                self.race(
                    |we| we.inverse(a),
                    |peer| peer.positive_definite(a, |x| probe::inverse(a, &x)),
                    |peer| peer.positive_definite(a),
                )
            }
            Job::NearlySpd => {
                self.against_potri(&inputs::last_bits_off(inputs::positive_definite(n)))
            }
            Job::Band => self.against_openblas(&gaussian_band()),
            Job::BandShuffled => self.against_openblas(&inputs::shuffled_alike(&gaussian_band())),
            Job::BandSolve => {
                let (a, b) = (&gaussian_band(), &inputs::uniform(n, 2));
                self.race(|we| we.solve(a, b), |peer| peer.solve(a, b), |_| Vec::new())
            }
            Job::BandSpd => {
                let mut a = inputs::band(inputs::positive_definite(n), BAND, BAND);
                a.diag_mut().fill(BAND as f64);
                self.against_potri(&a)
            }
            Job::BandDecay => self.against_openblas(&inputs::decaying(n)),
            Job::Indefinite => self.against_getri(&inputs::mirror_upper(&inputs::general(n))),
            Job::Blocks => self.against_getri(&inputs::shuffled_blocks(n, BLOCK)),
            Job::AnyRank => {
                let (rank, b) = (4 * n / 5, &inputs::uniform(2 * n, 2));
                let a = &inputs::of_rank((2 * n, n), rank);
                let expected = &splitinv::lstsq_any_rank(a, b)?.x;
                let check = |x: ArrayView1<f64>, found| {
                    probe::same_solution((x, found), (expected.view(), rank))
                };
                self.race(
                    |we| we.any_rank(a, b, check),
                    |peer| peer.any_rank(a, b, check),
                    |_| Vec::new(),
                )
            }
            Job::Solve => {
                let (a, b) = (&inputs::general(n), &inputs::uniform(n, 2));
                self.race(|we| we.solve(a, b), |peer| peer.solve(a, b), |peer| peer.solve(a, b))
            }
            Job::SlnDet => {
                let a = &inputs::general(n);
                let expected = splitinv::sln_det(a)?;
                self.race(
                    |we| we.sln_det(a, expected),
                    |peer| peer.sln_det(a, expected),
                    |peer| peer.sln_det(a, expected),
                )
            }
            Job::Batch => {
                let stack = &inputs::uniform((BATCH, n, n), 1);
                let mut contestants = self.contestants(
                    |we| we.batch(stack),
                    |peer| peer.batch(stack),
                    |_| Vec::new(),
                )?;
                if Peer::Nalgebra.is_wanted(&self.setup.args) {
                    contestants.extend(by_nalgebra::batch(self.setup.pool(1), stack));
                }
                self.run(contestants)
            }
            Job::Mod16 => exact::modular::<{ exact::PRIME_16 }>(self, n),
            Job::Mod31 => exact::modular::<{ exact::PRIME_31 }>(self, n),
            Job::Exact => exact::inverse(self, n),
            Job::Verified => exact::verified(self, n),
            Job::ExactDet => exact::determinant(self, n),
            Job::ExactSolve => exact::solution(self, n),
            _ => self.inverse::<f64>(Method::Auto, n),
        }
    }

    fn triangular(self, method: triinv::Method, n: usize) -> Result<Times> {
        let (t, options) = (&inputs::upper(n), &triinv::Options::new().method(method));
        self.race(
            |we| we.inverting(t, |t| options.inv(t, Triangle::Upper)),
            |peer| peer.triangular(t),
            |peer| peer.triangular(t),
        )
    }

    fn inverse<T: Float + ComplexField>(self, method: Method, n: usize) -> Result<Times> {
        let a = &inputs::general::<T>(n);
        let check = |x: ArrayView2<T>| probe::inverse_on_either_side(a, &x);
        self.race(
            |we| match method {
                Method::Auto => we.inverse(a),
                _ => we.inverting(a, move |a| Options::new().method(method).inv(a)),
            },
            |peer| peer.inverse(a, check),
            |peer| peer.inverse(a),
        )
    }

    fn against_openblas(self, a: &Array2<f64>) -> Result<Times> {
        let check = |x: ArrayView2<f64>| probe::inverse_on_either_side(a, &x);
        self.race(|we| we.inverse(a), |peer| peer.inverse(a, check), |_| Vec::new())
    }

    fn against_potri(self, a: &Array2<f64>) -> Result<Times> {
        let check = |x: ArrayView2<f64>| probe::inverse(a, &x);
        self.race(|we| we.inverse(a), |peer| peer.positive_definite(a, check), |_| Vec::new())
    }

    fn against_getri(self, a: &Array2<f64>) -> Result<Times> {
        let check = |x: ArrayView2<f64>| probe::inverse_on_either_side(a, &x);
        self.race(|we| we.inverse(a), |peer| Ok(vec![peer.getri(a, check)?]), |_| Vec::new())
    }
}
