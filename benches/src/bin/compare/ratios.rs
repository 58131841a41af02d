//! The jobs that compare two times of different work.

use benches::Result;
use benches::race::{Contestant, Times};
use ndarray::Array2;
use testkit::inputs;

use crate::exact::{MODULI, PRIME_16, PRIME_31, PRIME_61, run_time_modulus};
use crate::jobs::Job;
use crate::ours::{OURS, Ours};
use crate::setup::{Peer, Setup, with_one};
use crate::table::{Table, Target, judge, quotient, time};
use crate::versus::Field;
use crate::{loops, mixed, small};

pub(crate) const TABLE: Table = Table {
    caption: "One time over another. In `cliffs`, times are scaled to the operations of order n. \
              In `small`, `kept` and `gain`, they are those of one matrix.",
    columns: &[
        ("job", 11),
        ("n", 5),
        ("threads", 0),
        ("first / second", 36),
        ("first", 8),
        ("second", 8),
        ("ratio", 0),
        ("target", 0),
        ("verdict", 0),
    ],
};

/// One job at one size.
struct Case<'a> {
    setup: &'a Setup,
    job: Job,
    n: usize,
    threads: Vec<usize>,
}

pub(crate) fn rows(setup: &Setup, job: Job, n: usize) -> Result {
    let case = Case { setup, job, n, threads: setup.threads(job.threads()) };
    match job {
        Job::InvVsGemm => case.inverse_against_product(),
        Job::Small => small::rows(setup, n),
        Job::Kept => loops::kept(setup, n),
        Job::Gain => loops::gain(setup, n),
        Job::Modify => crate::modify::rows(setup, n),
        Job::ThinSqr => crate::thin::rows(setup, n),
        Job::Mixed => mixed::rows(setup, n),
        Job::Modulus => case.moduli(),
        Job::Speedup => case.speedup(),
        Job::Cliffs => case.cliffs(),
        Job::Checks => case.checks(),
        _ => case.overheads(),
    }
}

/// The factorizations in pairs, the one with inverse factors first.
pub(crate) const FACTORIZATIONS: [[&str; 2]; 2] = [["SKUL", "LU"], ["SQR", "QR"]];

pub(crate) fn race_factorizations(setup: &Setup, n: usize, threads: usize) -> Result<Times> {
    let (a, [[skul, lu], [sqr, qr]]) = (&inputs::general(n), FACTORIZATIONS);
    let we = |name| Ours(name, setup.pool(threads));
    setup.race(vec![we(lu).lu(a), we(skul).skul(a), we(qr).qr(a), we(sqr).sqr(a)])
}

/// Prints the row of a job at one order and thread count.
pub(crate) fn judged_row(
    (job, n, threads): (Job, usize, usize),
    label: &str,
    times: [Option<f64>; 2],
    target: Option<Target>,
) {
    let head = [job.to_string(), n.to_string(), threads.to_string(), label.into()];
    let judged = judge(quotient(times[0], times[1]), target);
    TABLE.row(head.into_iter().chain(times.map(time)).chain(judged));
}

impl Case<'_> {
    fn row(&self, threads: usize, label: &str, first: Option<f64>, second: Option<f64>) {
        let target = self.job.target(self.n, threads);
        judged_row((self.job, self.n, threads), label, [first, second], target);
    }

    fn moduli(&self) -> Result {
        let races = [
            run_time_modulus::<PRIME_16>,
            run_time_modulus::<PRIME_31>,
            run_time_modulus::<PRIME_61>,
        ];
        for (race, bits) in races.into_iter().zip([16, 31, 61]) {
            for &threads in &self.threads {
                let times = race(self.setup, self.n, threads)?;
                let [first, second] = MODULI.map(|name| times.on(name, threads));
                self.row(threads, &format!("Modulus / Fp, {bits} bits"), first, second);
            }
        }
        Ok(())
    }

    fn inverse_against_product(&self) -> Result {
        let (a, b) = (&inputs::general(self.n), &inputs::uniform((self.n, self.n), 2));
        let field = Field {
            setup: self.setup,
            threads: &self.threads,
            matrix_bytes: self.job.matrix_bytes(self.n),
        };
        let times = field.race(|we| we.inverse(a), |peer| peer.product(a, b), |_| Vec::new())?;
        for &threads in &self.threads {
            let gemm = times.within(Peer::Openblas.name(), threads);
            self.row(threads, "OpenBLAS gemm / our inv", gemm, times.on(OURS, threads));
        }
        Ok(())
    }

    /// Where the job `inv` has timed all these thread counts, its times serve.
    fn speedup(&self) -> Result {
        let counts = with_one(&self.threads);
        let times = match self.setup.inverse_races.borrow().get(&self.n) {
            Some(times) if counts.iter().all(|&count| times.on(OURS, count).is_some()) => {
                times.clone()
            }
            _ => {
                let a = &inputs::general::<f64>(self.n);
                let ours = |&threads| Ours(OURS, self.setup.pool(threads)).inverse(a);
                self.setup.race(counts.iter().map(ours).collect())?
            }
        };
        for &threads in &counts[1..] {
            let label = format!("inv on 1 thread / on {threads}");
            self.row(threads, &label, times.on(OURS, 1), times.on(OURS, threads));
        }
        Ok(())
    }

    fn cliffs(&self) -> Result {
        self.cliffs_of("inv", inputs::general, |we, a| we.inverse(a))?;
        self.cliffs_of("triangular", inputs::upper, |we, t| we.triangular(t))?;
        self.cliffs_of("pff", inputs::general, |we, a| we.product(a, a))
    }

    fn cliffs_of(
        &self,
        function: &str,
        input: fn(usize) -> Array2<f64>,
        enter: for<'a> fn(Ours<'_, 'a>, &'a Array2<f64>) -> Contestant<'a>,
    ) -> Result {
        let n = self.n;
        let mut cases = Vec::from([n - 1, n, n + 1].map(|order| (order.to_string(), input(order))));
        let by_columns = input(n).t().as_standard_layout().into_owned().reversed_axes();
        cases.push(("column-major".into(), by_columns));
        for &threads in &self.threads {
            let pool = self.setup.pool(threads);
            let times = self
                .setup
                .race(cases.iter().map(|(name, a)| enter(Ours(name, pool), a)).collect())?;
            let scaled = |(name, a): &(String, Array2<f64>)| {
                Some(times.on(name, threads)? * (n as f64 / a.nrows() as f64).powi(3))
            };
            let fastest = cases.iter().filter_map(scaled).reduce(f64::min);
            for case in &cases {
                self.row(
                    threads,
                    &format!("{function}: fastest / {}", case.0),
                    fastest,
                    scaled(case),
                );
            }
        }
        Ok(())
    }

    fn checks(&self) -> Result {
        let a = &inputs::general::<f64>(self.n);
        for &threads in &self.threads {
            let pool = self.setup.pool(threads);
            let bare =
                Ours("unchecked", pool).inverting(a, |a| splitinv::benchmarks::unchecked_inv(a));
            let times = self.setup.race(vec![Ours(OURS, pool).inverse(a), bare])?;
            let (checked, unchecked) = (times.on(OURS, threads), times.on("unchecked", threads));
            self.row(threads, "inv / without its checks", checked, unchecked);
        }
        Ok(())
    }

    fn overheads(&self) -> Result {
        for &threads in &self.threads {
            let times = race_factorizations(self.setup, self.n, threads)?;
            for (pair, target) in FACTORIZATIONS.into_iter().zip(Job::overhead_targets(self.n)) {
                judged_row(
                    (self.job, self.n, threads),
                    &pair.join(" / "),
                    pair.map(|name| times.on(name, threads)),
                    target,
                );
            }
        }
        Ok(())
    }
}
