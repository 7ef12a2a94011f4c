//! Calls inside a tokio runtime.

use tokio::{runtime::Handle, sync::mpsc};
use virgule::{CancelHandle, CustomCommand, ErrorCode, Request};

use crate::scratch::{Expect, Scratch, is_spinning};

#[tokio::test]
async fn a_call_leaves_the_runtime_free_and_ends_when_its_future_is_dropped() {
    let (scratch, shared) = (Scratch::with_probe(""), CancelHandle::new());
    let (sender, mut ended) = mpsc::unbounded_channel();
    let host = scratch.builder().on_audit(move |record| sender.send(record.error()).unwrap()).build().unwrap();
    let spinning = tokio::spawn(host.run_async(Request::line("/p:spin").cancel_with(&shared)));
    // This runtime has one thread, so it gets here only if the call does not hold that.
    while !is_spinning(&scratch) {
        tokio::time::sleep(std::time::Duration::from_millis(5)).await;
    }
    spinning.abort();
    assert_eq!(ended.recv().await.unwrap(), Some(ErrorCode::Cancelled));

    let again = || host.run_async(Request::line("/p:steps 1").cancel_with(&shared));
    assert_eq!(again().await.unwrap().text(), "stepped");
    shared.cancel();
    assert_eq!(again().await.unwrap_err().code(), ErrorCode::Cancelled);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn callbacks_can_wait_for_the_runtime_and_blocking_calls_work_in_it() {
    let (scratch, runtime) = (Scratch::with_probe(""), Handle::current());
    let for_function = runtime.clone();
    let later =
        CustomCommand::new(
            "/later",
            "",
            move |_| Ok(runtime.block_on(async { tokio::spawn(async { "done" }).await })?),
        );
    let add =
        move |_: &_, (a, b): (i64, i64)| Ok(for_function.block_on(async { tokio::spawn(async move { a + b }).await })?);
    let host = scratch.builder().builtin(later).function("add", add).build().unwrap();
    assert_eq!(host.run_async("/later").await.unwrap().text(), "done");
    let calls: Vec<_> = (0..20).map(|number| tokio::spawn(host.run_async(format!("/p:call add {number} 1")))).collect();
    for (call, sum) in calls.into_iter().zip(1..) {
        assert_eq!(call.await.unwrap().unwrap().text(), sum.to_string());
    }
    assert_eq!(host.text("/p:steps 2"), "stepped");
}
