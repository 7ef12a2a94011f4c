//! Clocks, and times as nanoseconds.

use std::time::{Duration, SystemTime};

use wasmtime_wasi::{
    clocks::WasiClocksView,
    p1::types::{self, Clockid, Errno, Fstflags},
    p2::bindings::clocks::{monotonic_clock, wall_clock},
};

use super::Answer;
use crate::sandbox::{guest::Guest, wasi::files::Times};

/// These are the clocks of WASI 0.2, which has none for the processor's time.
pub(super) fn now(guest: &mut Guest, clock: Clockid) -> Answer<u64> {
    let clocks = &mut guest.clocks();
    match clock {
        Clockid::Realtime => Ok(wall_clock::Host::now(clocks).map_err(types::Error::trap)?.try_into()?),
        Clockid::Monotonic => monotonic_clock::Host::now(clocks).map_err(types::Error::trap),
        Clockid::ProcessCputimeId | Clockid::ThreadCputimeId => Err(Errno::Inval.into()),
    }
}

pub(super) fn resolution(guest: &mut Guest, clock: Clockid) -> Answer<u64> {
    let clocks = &mut guest.clocks();
    match clock {
        Clockid::Realtime => Ok(wall_clock::Host::resolution(clocks).map_err(types::Error::trap)?.try_into()?),
        Clockid::Monotonic => monotonic_clock::Host::resolution(clocks).map_err(types::Error::trap),
        Clockid::ProcessCputimeId | Clockid::ThreadCputimeId => Err(Errno::Inval.into()),
    }
}

/// A time that does not fit becomes the nearest that does, so that an odd date does not make its file unusable.
pub(super) fn timestamp(time: SystemTime) -> u64 {
    let since = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    since.as_nanos().try_into().unwrap_or(u64::MAX)
}

/// The times that `flags` say to set.
pub(super) fn new_times(accessed: u64, modified: u64, flags: Fstflags) -> Answer<Times> {
    let time = |given, to_given, to_now| match (flags.contains(to_given), flags.contains(to_now)) {
        (true, true) => Err(Errno::Inval),
        (true, false) => Ok(Some(SystemTime::UNIX_EPOCH + Duration::from_nanos(given))),
        (false, true) => Ok(Some(SystemTime::now())),
        (false, false) => Ok(None),
    };
    Ok([time(accessed, Fstflags::ATIM, Fstflags::ATIM_NOW)?, time(modified, Fstflags::MTIM, Fstflags::MTIM_NOW)?])
}
