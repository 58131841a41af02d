//! What one run shares: its arguments, thread pools and peers.

use std::cell::RefCell;
use std::collections::BTreeMap;

use benches::Result;
use benches::flint::Flint;
use benches::openblas::OpenBlas;
use benches::race::{Contestant, Rules, Times};
use clap::ValueEnum;
use rayon::{ThreadPool, ThreadPoolBuilder};
use testkit::allocator;

use crate::jobs::Job;
use crate::table::say;
use crate::{Args, by_faer, by_nalgebra};

/// OpenBLAS's threaded getrf keeps large tables on the stack of its caller.
const STACK_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Peer {
    Openblas,
    Faer,
    Nalgebra,
    Flint,
}

impl Peer {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Openblas => "OpenBLAS",
            Self::Faer => "faer",
            Self::Nalgebra => "nalgebra",
            Self::Flint => "FLINT",
        }
    }

    pub(crate) fn is_wanted(self, args: &Args) -> bool {
        !args.without.contains(&self)
    }

    /// Loads the peer if it is wanted, and says which version it is or why it is missing.
    fn load<P>(self, args: &Args, load: fn() -> Result<P>, version: fn(&P) -> &str) -> Option<P> {
        if !self.is_wanted(args) {
            return None;
        }
        load()
            .inspect(|peer| say(&format!("- {}", version(peer))))
            .inspect_err(|error| say(&format!("- {} is left out: {error}", self.name())))
            .ok()
    }
}

pub(crate) struct Setup {
    pub(crate) args: Args,
    pub(crate) openblas: Option<OpenBlas>,
    pub(crate) flint: Option<RefCell<Flint>>,
    /// The races of the job `inv` so far, by order.
    pub(crate) inverse_races: RefCell<BTreeMap<usize, Times>>,
    pools: BTreeMap<usize, ThreadPool>,
}

impl Setup {
    /// Starts the pools and the peers that the arguments need, and prints the conditions of the run.
    pub(crate) fn new(args: Args) -> Result<Self> {
        allocator::age_heap();
        let mut pools = BTreeMap::new();
        for &threads in [1, 2].iter().chain(&args.threads) {
            let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
            pools.insert(threads, builder.build()?);
        }
        say(&format!("- {}", machine()));
        say(&format!("- Times: {:?} of the rounds", args.statistic));
        if cfg!(debug_assertions) || cfg!(target_feature = "avx") {
            say("- Not a plain release build: these are not the times that a dependent crate gets");
        }
        let (mut openblas, mut flint) = (None, None);
        if !args.paper {
            openblas = Peer::Openblas.load(&args, OpenBlas::load, OpenBlas::description);
        }
        let runs_jobs = !args.paper && args.plot.is_none() && args.matrices.is_none();
        if (runs_jobs || args.plot.is_some()) && Peer::Faer.is_wanted(&args) {
            say(&format!("- {}", by_faer::BUILD));
        }
        let races_nalgebra = args.includes(Job::Batch) || args.includes(Job::Small);
        if runs_jobs && races_nalgebra && Peer::Nalgebra.is_wanted(&args) {
            say(&format!("- {}", by_nalgebra::BUILD));
        }
        if runs_jobs
            && Job::value_variants().iter().any(|&job| job.needs_flint() && args.includes(job))
        {
            flint = Peer::Flint.load(&args, Flint::start, Flint::version).map(RefCell::new);
        }
        Ok(Self { args, openblas, flint, inverse_races: RefCell::default(), pools })
    }

    pub(crate) fn sizes(&self, default: &[usize]) -> Vec<usize> {
        chosen(&self.args.sizes, default)
    }

    pub(crate) fn threads(&self, default: &[usize]) -> Vec<usize> {
        chosen(&self.args.threads, default)
    }

    pub(crate) fn pool(&self, threads: usize) -> &ThreadPool {
        &self.pools[&threads]
    }

    pub(crate) fn rules(&self) -> Rules {
        Rules { rounds: self.args.rounds, statistic: self.args.statistic, ..Rules::default() }
    }

    pub(crate) fn race(&self, contestants: Vec<Contestant>) -> Result<Times> {
        self.rules().race(contestants)
    }
}

fn chosen(given: &[usize], default: &[usize]) -> Vec<usize> {
    let mut values = if given.is_empty() { default } else { given }.to_vec();
    values.sort_unstable();
    values.dedup();
    values
}

/// `threads`, and one thread too.
pub(crate) fn with_one(threads: &[usize]) -> Vec<usize> {
    chosen(&[&[1], threads].concat(), &[])
}

fn machine() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{}, {cores} logical cores", model.map_or(std::env::consts::ARCH, |(_, name)| name))
}
