//! `poll_oneoff`. Every descriptor is always ready, so a guest only ever waits for a clock.

use std::time::{Duration, Instant};

use wasmtime_wasi::p1::types::{
    Errno, Event, EventFdReadwrite, Eventrwflags, Eventtype, Subclockflags, Subscription, SubscriptionU,
};
use wiggle::{GuestMemory, GuestPtr};

use super::{Answer, descriptors::Object, fatal, time};
use crate::{Limit, sandbox::guest::Guest};

/// Waits for the first of `subscriptions`, and gives the number of events that it wrote.
pub(super) async fn wait(
    guest: &mut Guest,
    memory: &mut GuestMemory<'_>,
    subscriptions: GuestPtr<[Subscription]>,
    events: GuestPtr<Event>,
) -> Answer<u32> {
    // The host keeps an event for each, as it keeps a handle for each under WASI 0.2.
    let context = &guest.context;
    if u64::from(subscriptions.len()) > context.limits.get(Limit::Handles) {
        return Err(fatal(context.exceeded(Limit::Handles, "the number of things to wait for")));
    }

    let mut pending = Vec::new();
    for subscription in subscriptions.iter() {
        pending.push(event_for(guest, memory.read(subscription?)?)?);
    }
    // With nothing to wait for, the wait would never end.
    let shortest = pending.iter().map(|&(delay, _)| delay).min().ok_or(Errno::Inval)?;

    let began = Instant::now();
    guest.driver.sleep_until(began.checked_add(shortest)).await;
    let waited = began.elapsed().max(shortest);

    let mut count = 0;
    for (_, event) in pending.into_iter().filter(|&(delay, _)| delay <= waited) {
        memory.write(events.add(count)?, event)?;
        count += 1;
    }
    Ok(count)
}

/// The event that answers `subscription`, and how long it is until then.
fn event_for(guest: &mut Guest, subscription: Subscription) -> Answer<(Duration, Event)> {
    let mut fd_readwrite = EventFdReadwrite { nbytes: 0, flags: Eventrwflags::empty() };
    let (type_, delay) = match subscription.u {
        SubscriptionU::Clock(clock) => {
            let now = time::now(guest, clock.id)?;
            let is_absolute = clock.flags.contains(Subclockflags::SUBSCRIPTION_CLOCK_ABSTIME);
            (Eventtype::Clock, if is_absolute { clock.timeout.saturating_sub(now) } else { clock.timeout })
        }
        SubscriptionU::FdRead(read) => {
            let descriptor = guest.descriptors.get(read.file_descriptor)?;
            descriptor.require_reading()?;
            fd_readwrite.nbytes = descriptor.remaining()?;
            if fd_readwrite.nbytes == 0 && matches!(descriptor.object, Object::Input(_)) {
                fd_readwrite.flags = Eventrwflags::FD_READWRITE_HANGUP;
            }
            (Eventtype::FdRead, 0)
        }
        SubscriptionU::FdWrite(write) => {
            guest.descriptors.get(write.file_descriptor)?.require_writing()?;
            // A write is taken whole, whatever its size.
            fd_readwrite.nbytes = u32::MAX.into();
            (Eventtype::FdWrite, 0)
        }
    };
    let event = Event { userdata: subscription.userdata, error: Errno::Success, type_, fd_readwrite };
    Ok((Duration::from_nanos(delay), event))
}
