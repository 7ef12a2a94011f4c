//! A module that is called often runs in the pool, and nothing else about it changes.

use std::{
    sync::{Arc, Barrier},
    thread,
    time::Duration,
};

use virgule::{ErrorCode, Host, HostBuilder, Limit};

use crate::{
    bad_modules::component_with,
    scratch::{Expect, Scratch},
};

fn warmed(builder: HostBuilder) -> Host {
    let host = builder.build().unwrap();
    (0..5).for_each(|_| drop(host.run("/p:typed a")));
    host
}

#[test]
fn a_call_finds_nothing_of_the_one_before() {
    let scratch = Scratch::with_probe("");
    let host = scratch.host();
    for id in 0..12 {
        assert_eq!(host.text(format!("/p:snoop secret-{id}.")), id.to_string());
        host.fails("/p:panic secret-99.", ErrorCode::Trapped, "");
    }
    assert_eq!(host.text("/p:snoop secret-1.secret-2."), "1 2");
}

#[test]
fn limits_hold_and_can_be_raised_past_a_slots_size() {
    let scratch = Scratch::with_probe("");
    warmed(scratch.builder().timeout(Duration::from_secs(1))).fails("/p:spin", ErrorCode::TimedOut, "");
    let host = warmed(scratch.builder());
    assert_eq!(host.text("/p:spend mebibytes 200"), "done");
    host.fails("/p:spend mebibytes 300", ErrorCode::LimitExceeded, "`memory` limit");
    assert_eq!(warmed(scratch.builder().limit(Limit::Memory, 400 << 20)).text("/p:spend mebibytes 300"), "done");
}

#[test]
fn a_module_that_fits_no_slot_runs_without_one() {
    let scratch = Scratch::new();
    let host = scratch.file("../plugins/p/commands/x.wasm", component_with("(memory 1) (memory 1)")).host();
    (0..6).for_each(|_| assert!(host.run("/p:x").is_ok()));
}

#[test]
fn more_callers_than_slots_all_run_even_if_they_wait_for_each_other() {
    const CALLERS: usize = 300;
    let (scratch, all_inside) = (Scratch::with_probe(""), Arc::new(Barrier::new(CALLERS)));
    let host =
        warmed(scratch.builder().timeout(Duration::from_secs(600)).function("add", move |_, (a, b): (i64, i64)| {
            all_inside.wait();
            Ok(a + b)
        }));
    thread::scope(|scope| {
        for (id, host) in (0..CALLERS).zip(std::iter::repeat(&host)) {
            scope.spawn(move || assert_eq!(host.text(format!("/p:call add {id} 0")), id.to_string()));
        }
    });
}
