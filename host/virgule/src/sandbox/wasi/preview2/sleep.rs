//! The monotonic clock, whose waits need no tokio timer and end with the call.

use std::time::{Duration, Instant};

use wasmtime::{Result, component::Resource};
use wasmtime_wasi::{
    clocks::WasiClocksView,
    p2::{DynPollable, Pollable, bindings::clocks::monotonic_clock::Host, subscribe},
};

use crate::sandbox::{clock::DriverHandle, guest::Guest};

struct Sleep {
    until: Option<Instant>,
    driver: DriverHandle,
}

#[async_trait::async_trait]
impl Pollable for Sleep {
    async fn ready(&mut self) {
        self.driver.sleep_until(self.until).await;
    }
}

impl Host for Guest {
    fn now(&mut self) -> Result<u64> {
        self.clocks().now()
    }

    fn resolution(&mut self) -> Result<u64> {
        self.clocks().resolution()
    }

    fn subscribe_instant(&mut self, when: u64) -> Result<Resource<DynPollable>> {
        let now = self.now()?;
        self.subscribe_duration(when.saturating_sub(now))
    }

    fn subscribe_duration(&mut self, nanoseconds: u64) -> Result<Resource<DynPollable>> {
        let until = Instant::now().checked_add(Duration::from_nanos(nanoseconds));
        let sleep = self.table.push(Sleep { until, driver: self.driver.clone() })?;
        subscribe(&mut self.table, sleep)
    }
}
