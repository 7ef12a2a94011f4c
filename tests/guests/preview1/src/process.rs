//! Arguments, clocks, waiting and chance.

use wasi::*;

use crate::calls::*;

crate::checks![
    strings_take_exactly_the_room_that_was_asked_for,
    two_clocks_run_and_the_others_are_invalid,
    a_wait_ends_with_its_earliest_clock,
    descriptors_are_always_ready,
    random_bytes_fill_any_buffer,
    signals_are_not_supported,
];

const MILLISECOND: u64 = 1_000_000;
const HOUR: u64 = 3_600_000 * MILLISECOND;

fn on_clock(userdata: u64, id: Clockid, timeout: u64, flags: Subclockflags) -> Subscription {
    let clock = SubscriptionClock { id, timeout, precision: 0, flags };
    Subscription { userdata, u: SubscriptionU { tag: EVENTTYPE_CLOCK.raw(), u: SubscriptionUU { clock } } }
}

unsafe fn ended(subscriptions: &[Subscription]) -> Vec<u64> {
    poll(subscriptions).unwrap().iter().map(|event| event.userdata).collect()
}

unsafe fn strings_take_exactly_the_room_that_was_asked_for() {
    type Get = unsafe fn(*mut *mut u8, *mut u8) -> Result<(), Errno>;
    for ((count, size), get) in
        [(args_sizes_get().unwrap(), args_get as Get), (environ_sizes_get().unwrap(), environ_get)]
    {
        let (mut addresses, mut text) = (vec![std::ptr::null_mut(); count + 1], vec![b'-'; size + 1]);
        get(addresses.as_mut_ptr(), text.as_mut_ptr()).unwrap();
        assert_eq!((addresses.pop(), text.pop()), (Some(std::ptr::null_mut()), Some(b'-')));
        let starts: Vec<_> = text.split_inclusive(|&byte| byte == 0).map(|one| one.as_ptr().cast_mut()).collect();
        assert!(count > 1 && starts == addresses && text.ends_with(b"\0"));
    }
}

unsafe fn two_clocks_run_and_the_others_are_invalid() {
    for clock in [CLOCKID_REALTIME, CLOCKID_MONOTONIC] {
        let before = clock_time_get(clock, 0).unwrap();
        poll(&[on_clock(0, clock, 2 * MILLISECOND, 0)]).unwrap();
        assert!(clock_res_get(clock).unwrap() > 0 && clock_time_get(clock, 0).unwrap() >= before + MILLISECOND);
    }
    for clock in [CLOCKID_PROCESS_CPUTIME_ID, CLOCKID_THREAD_CPUTIME_ID] {
        assert_eq!([clock_res_get(clock), clock_time_get(clock, 0)], [Err(ERRNO_INVAL); 2]);
        assert_eq!(poll(&[on_clock(0, clock, 0, 0)]).err(), Some(ERRNO_INVAL));
    }
}

unsafe fn a_wait_ends_with_its_earliest_clock() {
    assert_eq!(poll(&[]).err(), Some(ERRNO_INVAL));
    for clock in [CLOCKID_REALTIME, CLOCKID_MONOTONIC] {
        let never = on_clock(1, clock, u64::MAX, 0);
        assert_eq!(ended(&[never, on_clock(2, clock, MILLISECOND, 0), on_clock(3, clock, HOUR, 0)]), [2]);

        let soon = clock_time_get(clock, 0).unwrap() + 5 * MILLISECOND;
        assert_eq!(ended(&[never, on_clock(2, clock, soon, SUBCLOCKFLAGS_SUBSCRIPTION_CLOCK_ABSTIME)]), [2]);
        assert!(clock_time_get(clock, 0).unwrap() >= soon);
        assert_eq!(ended(&[on_clock(2, clock, 1, SUBCLOCKFLAGS_SUBSCRIPTION_CLOCK_ABSTIME), never]), [2]);
    }
}

unsafe fn descriptors_are_always_ready() {
    let fd = file("a", "abc");
    read(fd, 1).unwrap();
    let subscriptions = [
        on_clock(0, CLOCKID_MONOTONIC, HOUR, 0),
        on_descriptor(EVENTTYPE_FD_READ, 1, fd),
        on_descriptor(EVENTTYPE_FD_READ, 2, FD_STDIN),
        on_descriptor(EVENTTYPE_FD_WRITE, 3, FD_STDOUT),
    ];
    let events = poll(&subscriptions).unwrap();
    let kinds: Vec<_> = events.iter().map(|event| (event.userdata, event.type_)).collect();
    assert_eq!(kinds, [(1, EVENTTYPE_FD_READ), (2, EVENTTYPE_FD_READ), (3, EVENTTYPE_FD_WRITE)]);
    assert_eq!([events[0].fd_readwrite.nbytes, events[1].fd_readwrite.nbytes], [2, 5]);

    read(FD_STDIN, 99).unwrap();
    let flags = [events[1], poll(&subscriptions).unwrap()[1]].map(|event| event.fd_readwrite.flags);
    assert_eq!(flags, [0, EVENTRWFLAGS_FD_READWRITE_HANGUP]);
    assert_eq!(poll(&[on_descriptor(EVENTTYPE_FD_WRITE, 0, FD_STDIN)]).err(), Some(ERRNO_BADF));
}

unsafe fn random_bytes_fill_any_buffer() {
    let mut bytes = vec![0; 3 << 20];
    assert_eq!([random_get(bytes.as_mut_ptr(), 0), random_get(bytes.as_mut_ptr(), bytes.len())], [Ok(()); 2]);
    assert!(bytes.chunks(32).all(|chunk| chunk != [0; 32]));
}

unsafe fn signals_are_not_supported() {
    assert_eq!([proc_raise(SIGNAL_TERM), sched_yield()], [Err(ERRNO_NOTSUP), Ok(())]);
}
