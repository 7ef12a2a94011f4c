//! Modules that call the application's functions.

use std::{thread, time::Duration};

use virgule::{ErrorCode, FunctionCall, HostBuilder, Limit, Request};

use crate::scratch::{Expect, Scratch, wait_until};

fn with_add(builder: HostBuilder) -> HostBuilder {
    builder.function("secret", |_, _: (i64, i64)| Ok(42)).function(
        "add",
        |call: &FunctionCall, (a, b): (u8, u8)| match (a, b) {
            (0, 0) => Ok(i64::from(call.caller() == virgule::Caller::Model && call.command() == "p:call")),
            (0, 1) => Err("no luck".into()),
            (0, 2) => panic!("boom"),
            (0, 3) => {
                wait_until(|| call.should_stop());
                Ok(0)
            }
            _ => Ok(i64::from(a) + i64::from(b)),
        },
    )
}

#[test]
fn a_function_needs_to_be_declared_and_to_have_consent() {
    let scratch = Scratch::with_probe("");
    let host = with_add(scratch.unattended()).build().unwrap();
    host.fails("/p:call add 2 3", ErrorCode::NeedsConsent, "call the application's function `add`");
    host.grant(&host.consent_for(&host.find("p:call").unwrap()).unwrap()).unwrap();
    assert_eq!(
        (host.text("/p:call add 2 3"), host.text(Request::line("/p:call add 0 0").from_model())),
        ("5".into(), "1".into())
    );
    host.denies(
        "/p:call secret 1 1",
        "may not call the application's function `secret`; add it to `capabilities.host`",
    );
    assert_eq!(host.complete("/p:call ")[0].label(), "Denied");
}

#[test]
fn each_way_to_fail_reaches_the_module() {
    let scratch = Scratch::with_probe("");
    let host = with_add(scratch.builder()).build().unwrap();
    for (words, message) in [
        ("absent 1 1", "this application has no function `absent`"),
        ("add 1 300", "the input of `add` is wrong: invalid value: integer `300`"),
        ("add 0 1", "`add` failed: no luck"),
        ("add 0 2", "boom (add panicked)"),
    ] {
        host.fails(format!("/p:call {words}"), ErrorCode::CommandFailed, message);
    }
    let hurried = with_add(scratch.builder().timeout(Duration::from_millis(300))).build().unwrap();
    assert_eq!(hurried.run("/p:call add 0 3").unwrap_err().code(), ErrorCode::TimedOut);
    let terse = with_add(scratch.builder().limit(Limit::Output, 6)).build().unwrap();
    assert_eq!(terse.text("/p:call add 10 1"), "11");
    assert!(terse.run("/p:call add 10 10").unwrap_err().message().contains("the input for `add`"));
    assert!(scratch.builder().function("a b", |_, (): ()| Ok(())).build().is_err());
}

#[test]
fn a_function_has_the_callers_own_thread_and_stack() {
    let scratch = Scratch::with_probe("");
    let deep = |_: &FunctionCall, _: (i64, i64)| {
        Ok(std::hint::black_box(&[thread::current().name() == Some("caller"); 8 << 20].map(u8::from))[0])
    };
    let host = scratch.builder().function("add", deep).build().unwrap();
    let caller = thread::Builder::new().name("caller".to_owned()).stack_size(128 << 20);
    assert_eq!(caller.spawn(move || host.text("/p:call add 1 1")).unwrap().join().unwrap(), "1");
}
