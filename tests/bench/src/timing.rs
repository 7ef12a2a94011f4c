//! Timing contenders by turns, so that what disturbs one disturbs all.

use std::{cell::Cell, time::Instant};

use anyhow::Result;
use nix::sys::{
    resource::{UsageWho, getrusage},
    time::TimeValLike,
};

const ROUNDS: usize = 21;
/// How many seconds a contender runs in each round, or once if that takes longer.
const TURN: f64 = 0.06;

/// Does the work once, and checks its result.
pub type Work<'a> = &'a mut dyn FnMut() -> Result<()>;

/// What some work takes, in seconds.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub elapsed: f64,
    /// On every thread and in every child process, so work that is only moved elsewhere still counts.
    pub processor: f64,
}

impl Cost {
    pub fn times(self, factor: f64) -> Self {
        Self { elapsed: self.elapsed * factor, processor: self.processor * factor }
    }

    fn plus(self, other: Self) -> Self {
        Self { elapsed: self.elapsed + other.elapsed, processor: self.processor + other.processor }
    }
}

thread_local! {
    static LEFT_OUT: Cell<Cost> = Cell::default();
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Cost) {
    let (used_before, start) = (processor_time(), Instant::now());
    let result = work();
    (result, Cost { elapsed: start.elapsed().as_secs_f64(), processor: processor_time() - used_before })
}

/// For a part of a contender's work that is not to count.
pub fn untimed<T>(work: impl FnOnce() -> T) -> T {
    let (result, cost) = timed(work);
    LEFT_OUT.set(LEFT_OUT.get().plus(cost));
    result
}

/// What each takes: its mean in the round where that is the median. A first round only warms up.
pub fn race<const N: usize>(mut contenders: [Work<'_>; N]) -> Result<[Cost; N]> {
    let mut costs = [const { Vec::new() }; N];
    for round in 0..=ROUNDS {
        for (work, costs) in contenders.iter_mut().zip(&mut costs) {
            let (count, cost) = timed(|| take_turn(work));
            let mean = cost.plus(LEFT_OUT.take().times(-1.0)).times(1.0 / f64::from(count?));
            if round > 0 {
                costs.push(mean);
            }
        }
    }
    Ok(costs.map(|mut costs| {
        costs.sort_by(|a, b| a.elapsed.total_cmp(&b.elapsed));
        costs[ROUNDS / 2]
    }))
}

/// Gives how often the work was done.
fn take_turn(work: &mut Work<'_>) -> Result<u32> {
    let (start, mut count) = (Instant::now(), 0);
    while start.elapsed().as_secs_f64() < TURN {
        work()?;
        count += 1;
    }
    Ok(count)
}

fn processor_time() -> f64 {
    let microseconds = |who| {
        let usage = getrusage(who).expect("a process can ask about itself");
        (usage.user_time() + usage.system_time()).num_microseconds()
    };
    (microseconds(UsageWho::RUSAGE_SELF) + microseconds(UsageWho::RUSAGE_CHILDREN)) as f64 / 1e6
}
