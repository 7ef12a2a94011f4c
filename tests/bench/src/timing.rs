//! Timing contenders by turns, so that what disturbs one disturbs all.

use std::{
    cell::Cell,
    time::{Duration, Instant},
};

use anyhow::Result;

const ROUNDS: usize = 21;
/// How long a contender runs in each round, or once if that takes longer.
const TURN: Duration = Duration::from_millis(60);

/// Does the work once, and checks its result.
pub type Work<'a> = &'a mut dyn FnMut() -> Result<()>;

thread_local! {
    static LEFT_OUT: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// For a part of a contender's work that is not to count.
pub fn untimed<T>(work: impl FnOnce() -> T) -> T {
    let (start, result) = (Instant::now(), work());
    LEFT_OUT.set(LEFT_OUT.get() + start.elapsed());
    result
}

/// The seconds that each takes: the median over the rounds of its mean in one. A first round only warms up.
pub fn race<const N: usize>(mut contenders: [Work<'_>; N]) -> Result<[f64; N]> {
    let mut times = [const { Vec::new() }; N];
    for round in 0..=ROUNDS {
        for (work, times) in contenders.iter_mut().zip(&mut times) {
            let (start, mut count) = (Instant::now(), 0);
            while start.elapsed() < TURN {
                work()?;
                count += 1;
            }
            let time = start.elapsed() - LEFT_OUT.take();
            times.extend((round > 0).then(|| time.as_secs_f64() / f64::from(count)));
        }
    }
    Ok(times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[ROUNDS / 2]
    }))
}
