//! Progress as plain lines, since mpirun hands standard error on through a pipe.

use std::fmt::Display;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use matinv::console;

use crate::world::World;

/// The least time between two lines on the same step.
const MIN_INTERVAL: Duration = Duration::from_secs(2);

pub(crate) fn tell(world: &World, step: impl Display) {
    if world.is_root() {
        console::tell("progress", step);
    }
}

/// A progress callback for the elimination. It prints at most one line for each percent.
pub(crate) fn of_columns(world: &World) -> impl Fn(usize, usize) + Send + Sync + 'static {
    let (is_root, start) = (world.is_root(), Instant::now());
    let last = Mutex::new((Duration::ZERO, 0));
    move |done, order| {
        let (time, percent) = (start.elapsed(), 100 * done as u64 / order as u64);
        if let Ok(mut last) = last.lock()
            && is_root
            && time >= last.0 + MIN_INTERVAL
            && percent > last.1
        {
            *last = (time, percent);
            console::tell("progress", format_args!("{percent}% after {} s", time.as_secs()));
        }
    }
}
