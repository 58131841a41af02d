//! The method of every timing: contestants take turns, and every turn's result is checked.

use std::hint::black_box;
use std::thread;
use std::time::{Duration, Instant};

use rayon::ThreadPool;

use crate::{Error, Result};

/// A fast call is repeated until one turn takes about this long.
const TURN: Duration = Duration::from_millis(20);
/// A first call this long has no start-up cost worth discarding, and counts as a turn.
const LONG_CALL: Duration = Duration::from_secs(1);
/// Idle threads spin after a threaded call. This pause keeps them out of the next turn.
const SETTLE: Duration = Duration::from_millis(20);
/// Rounds are added, between these limits, until the timed calls of a race fill `BUDGET`.
const ROUNDS: (usize, usize) = (3, 15);
const BUDGET: Duration = Duration::from_secs(4);

/// One way to do a job, on a fixed number of threads.
pub struct Contestant<'a> {
    name: String,
    threads: usize,
    turn: Box<dyn FnMut(usize) -> Result<Duration> + 'a>,
}

/// Makes `calls` calls, at least one, and returns their time and the last result.
pub fn repeat<R>(calls: usize, mut call: impl FnMut() -> Result<R>) -> Result<(Duration, R)> {
    let start = Instant::now();
    for _ in 1..calls {
        black_box(call()?);
    }
    let last = black_box(call()?);
    Ok((start.elapsed(), last))
}

impl<'a> Contestant<'a> {
    /// A contestant whose `turn` makes the given number of calls, checks the result and returns the time.
    pub fn new(
        name: &str,
        threads: usize,
        turn: impl FnMut(usize) -> Result<Duration> + 'a,
    ) -> Self {
        Self { name: name.into(), threads, turn: Box::new(turn) }
    }

    /// A contestant that runs `call` inside `pool`. Entering the pool and `check` are not timed.
    pub fn in_pool<R: Send>(
        name: &str,
        pool: &'a ThreadPool,
        call: impl Fn() -> std::result::Result<R, matcore::Error> + Sync + 'a,
        check: impl Fn(&R) -> Result + 'a,
    ) -> Self {
        Self::new(name, pool.current_num_threads(), move |calls| {
            let (time, result) = pool.install(|| repeat(calls, || Ok(black_box(&call)()?)))?;
            check(&result).map(|()| time)
        })
    }

    fn take_turn(&mut self, calls: usize) -> Result<Duration> {
        let time = (self.turn)(calls).map_err(|cause| Error::Contestant {
            name: self.name.clone(),
            threads: self.threads,
            cause: Box::new(cause),
        })?;
        if self.threads > 1 {
            thread::sleep(SETTLE);
        }
        Ok(time)
    }

    /// Warms up. Returns the calls that fill a turn, and the time of a call long enough to count.
    fn calibrate(&mut self) -> Result<(usize, Option<Duration>)> {
        let mut calls = 1;
        loop {
            let time = self.take_turn(calls)?;
            if time >= TURN / 2 {
                return Ok((calls, (calls == 1 && time >= LONG_CALL).then_some(time)));
            }
            calls *= (TURN.div_duration_f64(time) as usize).clamp(2, 1000);
        }
    }
}

/// How a contestant's turns become one time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "peers", derive(clap::ValueEnum))]
pub enum Statistic {
    /// The middle turn, or the mean of the two middle ones.
    #[default]
    Median,
    /// The fastest turn.
    Best,
}

/// The settings of a race, the same for all its contestants.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    /// The number of rounds. `None` runs from 3 to 15, as time allows.
    pub rounds: Option<usize>,
    /// How turns become one time.
    pub statistic: Statistic,
}

/// The outcome of a race.
#[derive(Debug)]
pub struct Times(Vec<(String, usize, f64)>);

impl Times {
    /// The seconds a call of the fastest contestant called `name` on exactly `threads`, if any ran.
    pub fn on(&self, name: &str, threads: usize) -> Option<f64> {
        let entrants = self.0.iter().filter(|entry| entry.0 == name && entry.1 == threads);
        entrants.map(|entry| entry.2).reduce(f64::min)
    }

    /// The same on at most `threads`: a peer that threads slow down gets its time on fewer.
    pub fn within(&self, name: &str, threads: usize) -> Option<f64> {
        (1..=threads).filter_map(|fewer| self.on(name, fewer)).reduce(f64::min)
    }
}

impl Rules {
    /// Gives each contestant one turn a round. Every other round runs backwards, to cancel drift.
    ///
    /// # Errors
    /// [`Error::Contestant`] as soon as one fails or returns a wrong result.
    pub fn race(self, mut contestants: Vec<Contestant>) -> Result<Times> {
        let mut lanes = Vec::new();
        for contestant in &mut contestants {
            let (calls, first) = contestant.calibrate()?;
            lanes.push((contestant, calls, Vec::from_iter(first)));
        }
        let (fewest, most) = self.rounds.map_or(ROUNDS, |rounds| (rounds.max(1), rounds.max(1)));
        for round in 0..most {
            let spent: Duration = lanes.iter().flat_map(|(_, _, turns)| turns).sum();
            if round >= fewest && spent >= BUDGET {
                break;
            }
            for (contestant, calls, turns) in &mut lanes {
                if turns.len() == round {
                    turns.push(contestant.take_turn(*calls)?);
                }
            }
            lanes.reverse();
        }
        let times = lanes.into_iter().map(|(contestant, calls, mut turns)| {
            turns.sort();
            let turn = match self.statistic {
                Statistic::Median => (turns[(turns.len() - 1) / 2] + turns[turns.len() / 2]) / 2,
                Statistic::Best => turns[0],
            };
            (contestant.name.clone(), contestant.threads, turn.as_secs_f64() / calls as f64)
        });
        Ok(Times(times.collect()))
    }
}
