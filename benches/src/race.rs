//! The method of every timing: contestants take turns, and every turn's result is checked.

use std::hint::black_box;
use std::thread;
use std::time::{Duration, Instant};

use rayon::ThreadPool;

use crate::{Error, Result};

/// A fast call is repeated until one turn takes about this long.
const TURN: Duration = Duration::from_millis(10);
/// A first call can spend up to this long on starting a library, however fast the later ones are.
const START_UP: Duration = Duration::from_millis(50);
/// A call this long gains nothing from the caches that an untimed one leaves, and gets none.
const LONG_CALL: Duration = Duration::from_millis(250);
/// Idle threads spin after a threaded call. This pause keeps them out of the next turn.
const SETTLE: Duration = Duration::from_millis(20);
/// Rounds are added, between these limits, until the timed calls of a race fill `BUDGET`.
const ROUNDS: (usize, usize) = (3, 9);
const BUDGET: Duration = Duration::from_secs(1);
/// A route is given up when its best turn takes this many times the worst turn of another.
const CLEARLY_SLOWER: f64 = 1.15;

/// The calls that a contestant makes back to back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Turn {
    /// The calls before the clock starts.
    pub untimed: usize,
    /// The calls on the clock, at least one.
    pub timed: usize,
}

/// One way to do a job, on a fixed number of threads. Those that share a name and a number of
/// threads are routes of one side, and the fastest counts.
pub struct Contestant<'a> {
    name: String,
    threads: usize,
    turn: Box<dyn FnMut(Turn) -> Result<Duration> + 'a>,
}

/// Makes the calls of a turn, and returns the time of the timed ones and the last result.
pub fn repeat<R>(turn: Turn, mut call: impl FnMut() -> Result<R>) -> Result<(Duration, R)> {
    for _ in 0..turn.untimed {
        black_box(call()?);
    }
    let start = Instant::now();
    for _ in 1..turn.timed {
        black_box(call()?);
    }
    let last = black_box(call()?);
    Ok((start.elapsed(), last))
}

/// Touches and frees memory. A virtual machine may hand pages that lie free for seconds back to its
/// host, and the call that next touches them would pay for the wait.
fn warm_pages(bytes: usize) {
    let mut block = vec![0u8; bytes];
    block.iter_mut().step_by(4096).for_each(|byte| *byte = 1);
    black_box(block);
}

impl<'a> Contestant<'a> {
    /// A contestant whose `turn` makes the given calls, checks the result and returns the time.
    pub fn new(
        name: &str,
        threads: usize,
        turn: impl FnMut(Turn) -> Result<Duration> + 'a,
    ) -> Self {
        Self { name: name.into(), threads, turn: Box::new(turn) }
    }

    /// A contestant that runs `call` inside `pool`. Entering the pool and `check` are not timed.
    pub fn in_pool<R: Send, E: Into<Error>>(
        name: &str,
        pool: &'a ThreadPool,
        call: impl Fn() -> std::result::Result<R, E> + Sync + 'a,
        check: impl Fn(&R) -> Result + 'a,
    ) -> Self {
        Self::new(name, pool.current_num_threads(), move |turn| {
            let call = || black_box(&call)().map_err(Into::into);
            let (time, result) = pool.install(|| repeat(turn, call))?;
            check(&result).map(|()| time)
        })
    }

    /// This contestant, with `prepare` run before each turn and outside its timing.
    pub fn after(mut self, prepare: impl Fn() + 'a) -> Self {
        Self::new(&self.name, self.threads, move |turn| {
            prepare();
            (self.turn)(turn)
        })
    }

    fn take_turn(&mut self, turn: Turn, footprint: usize) -> Result<Duration> {
        if turn.untimed == 0 {
            warm_pages(footprint);
        }
        let time = (self.turn)(turn).map_err(|cause| Error::Contestant {
            name: self.name.clone(),
            threads: self.threads,
            cause: Box::new(cause),
        })?;
        if self.threads > 1 {
            thread::sleep(SETTLE);
        }
        Ok(time)
    }
}

/// A contestant in a race.
struct Lane<'a> {
    contestant: Contestant<'a>,
    turn: Turn,
    times: Vec<Duration>,
}

impl<'a> Lane<'a> {
    /// Finds the calls that fill a turn. A long first call counts as a turn.
    fn calibrate(mut contestant: Contestant<'a>, footprint: usize) -> Result<Self> {
        let mut turn = Turn { untimed: 0, timed: 1 };
        let mut time = contestant.take_turn(turn, footprint)?;
        if time >= LONG_CALL {
            return Ok(Self { contestant, turn, times: vec![time] });
        }
        if (TURN / 2..START_UP).contains(&time) {
            time = contestant.take_turn(turn, footprint)?;
        }
        while time < TURN / 2 {
            turn.timed *= (TURN.div_duration_f64(time) as usize).clamp(2, 1000);
            time = contestant.take_turn(turn, footprint)?;
        }
        turn.untimed = turn.timed.div_ceil(4);
        Ok(Self { contestant, turn, times: Vec::new() })
    }

    /// The seconds a call in each turn so far.
    fn seconds(&self) -> impl Iterator<Item = f64> {
        self.times.iter().map(|time| time.as_secs_f64() / self.turn.timed as f64)
    }

    /// Whether `other` is a route of the same side that two turns have shown to be clearly faster.
    fn loses_to(&self, other: &Self) -> bool {
        let (this, that) = (&self.contestant, &other.contestant);
        let worst = other.seconds().fold(0.0, f64::max);
        (&this.name, this.threads) == (&that.name, that.threads)
            && self.times.len().min(other.times.len()) >= 2
            && self.seconds().all(|seconds| seconds > CLEARLY_SLOWER * worst)
    }
}

/// How a contestant's turns become one time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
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
    /// The number of rounds. `None` runs from 3 to 9, as time allows.
    pub rounds: Option<usize>,
    /// How turns become one time.
    pub statistic: Statistic,
    /// The bytes that a call may allocate. As many are touched and freed before a turn that has no
    /// untimed call.
    pub footprint: usize,
}

/// The outcome of a race.
#[derive(Clone, Debug)]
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
    /// A route that is clearly slower than another of its side stops early.
    ///
    /// # Errors
    /// [`Error::Contestant`] as soon as one fails or returns a wrong result.
    pub fn race(self, contestants: Vec<Contestant>) -> Result<Times> {
        let calibrate = |contestant| Lane::calibrate(contestant, self.footprint);
        let mut lanes = contestants.into_iter().map(calibrate).collect::<Result<Vec<_>>>()?;
        let (fewest, most) = self.rounds.map_or(ROUNDS, |rounds| (rounds.max(1), rounds.max(1)));
        for round in 0..most {
            let spent: Duration = lanes.iter().flat_map(|lane| &lane.times).sum();
            if round >= fewest && spent >= BUDGET {
                break;
            }
            for i in 0..lanes.len() {
                let given_up = lanes.iter().any(|other| lanes[i].loses_to(other));
                let Lane { contestant, turn, times } = &mut lanes[i];
                if times.len() <= round && !given_up {
                    times.push(contestant.take_turn(*turn, self.footprint)?);
                }
            }
            lanes.reverse();
        }
        let times = lanes.into_iter().map(|Lane { contestant, turn, mut times }| {
            times.sort();
            let time = match self.statistic {
                Statistic::Median => (times[(times.len() - 1) / 2] + times[times.len() / 2]) / 2,
                Statistic::Best => times[0],
            };
            (contestant.name, contestant.threads, time.as_secs_f64() / turn.timed as f64)
        });
        Ok(Times(times.collect()))
    }
}
