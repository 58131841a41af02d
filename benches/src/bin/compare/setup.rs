//! What one run shares: its arguments, thread pools and peers.

use std::cell::RefCell;
use std::collections::BTreeMap;

use benches::Result;
use benches::flint::Flint;
use benches::openblas::OpenBlas;
use benches::race::{Contestant, Rules, Times};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Args;
use crate::jobs::Job;
use crate::table::say;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Peer {
    Openblas,
    Faer,
    Flint,
}

impl Peer {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Openblas => "OpenBLAS",
            Self::Faer => "faer",
            Self::Flint => "FLINT",
        }
    }

    /// Loads the peer if it is wanted, and says which version it is or why it is missing.
    fn load<P>(self, args: &Args, load: fn() -> Result<P>, version: fn(&P) -> &str) -> Option<P> {
        if args.without.contains(&self) {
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
    pools: BTreeMap<usize, ThreadPool>,
}

impl Setup {
    /// Starts the pools and the peers that the arguments need, and prints the conditions of the run.
    pub(crate) fn new(args: Args) -> Result<Self> {
        let mut pools = BTreeMap::new();
        for &threads in [1, 2].iter().chain(&args.threads) {
            pools.insert(threads, ThreadPoolBuilder::new().num_threads(threads).build()?);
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
        let everything = args.job.is_empty() && !args.paper && args.plot.is_none();
        if everything || args.job.iter().any(|job| matches!(job, Job::Mod16 | Job::Mod31)) {
            flint = Peer::Flint.load(&args, Flint::start, Flint::version).map(RefCell::new);
        }
        Ok(Self { args, openblas, flint, pools })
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

    pub(crate) fn race(&self, contestants: Vec<Contestant>) -> Result<Times> {
        Rules { rounds: self.args.rounds, statistic: self.args.statistic }.race(contestants)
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
