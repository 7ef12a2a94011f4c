//! Many mixed calls from many threads. It has a process of its own, because it counts what the process holds.

#![cfg(target_os = "linux")]

#[allow(dead_code)]
#[path = "e2e/scratch.rs"]
mod scratch;

use std::{
    env, fs,
    process::Command,
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::Duration,
};

use scratch::{Expect, Printed, Scratch, built};
use virgule::{CancelHandle, ErrorCode, Host, Limit, Request};

/// More than the pool has slots, on a machine of up to 16 cores.
const THREADS: usize = 48;
const ROUNDS: usize = 10;
const CRAMPED: &str = "SOAK_IS_CRAMPED";

struct Soak {
    scratch: Scratch,
    host: Host,
    hasty: Host,
    editing: Mutex<Vec<u8>>,
}

impl Soak {
    /// Of each 1,000 calls, this many are of each kind.
    fn call(&self, id: usize) {
        let Self { host, hasty, .. } = self;
        match id * 7919 % 1000 {
            0 => self.reload(id),
            1 => drop(
                hasty
                    .run("/p:spin")
                    .inspect(|_| panic!("it ended"))
                    .inspect_err(|error| assert_eq!(error.code(), ErrorCode::TimedOut)),
            ),
            2 => assert_eq!(hasty.run("/p:spend milliseconds 600000").unwrap_err().code(), ErrorCode::TimedOut),
            3 => drop(host.fails("/p:spend mebibytes 99", ErrorCode::LimitExceeded, "`memory`")),
            4..6 => drop(host.fails("/p:spend frames 99999999", ErrorCode::Trapped, "stack")),
            6..16 => {
                let cancel = CancelHandle::new();
                let request = Request::line("/p:steps 2 --pause 600000").cancel_with(&cancel);
                host.fails(request.on_event(move |_| cancel.cancel()), ErrorCode::Cancelled, "");
            }
            16..46 => drop(host.fails(format!("/p:panic secret-{id}."), ErrorCode::Trapped, &format!("secret-{id}."))),
            46..76 => assert_eq!(host.text(format!("/p:snoop secret-{id}.")), id.to_string()),
            76..106 => drop(host.denies("/p:workspace read .env", "protected")),
            106..206 => assert_eq!(host.text(format!("/p:workspace read {}.txt", id % 10)), (id % 10).to_string()),
            206..256 => assert_eq!(host.text(format!("/say {id}")), format!("Say {id}")),
            256..306 => assert_eq!(host.text("/p:context calls"), "1"),
            _ => assert_eq!(host.text(format!("/p:typed secret-{id}.")), format!("secret-{id}. 3 None dev [] false")),
        }
    }

    /// Every tenth one also has a new file for the module.
    fn reload(&self, id: usize) {
        let module = self.editing.lock().unwrap();
        if id.is_multiple_of(10_000) {
            fs::rename(
                self.scratch.file("../next", &*module).path("../next"),
                self.scratch.path("../plugins/p/commands/probe.wasm"),
            )
            .unwrap();
        }
        self.host.reload().unwrap();
    }

    fn round(&self, ids: std::ops::Range<usize>) {
        let next = AtomicUsize::new(ids.start);
        let work = || {
            std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .take_while(|id| ids.contains(id))
                .for_each(|id| self.call(id))
        };
        thread::scope(|scope| (0..THREADS).for_each(|_| drop(scope.spawn(work))));
    }
}

fn count(folder: &str) -> usize {
    fs::read_dir(folder).unwrap().count()
}

fn resident_mebibytes() -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    status.split("VmRSS:").nth(1).unwrap().split_whitespace().next().unwrap().parse::<usize>().unwrap() >> 10
}

fn soak(calls: usize) {
    let scratch = Scratch::with_probe("read: ['**']");
    scratch.file(".claude/commands/say.md", "Say $1").file(".env", "");
    (0..10).for_each(|digit| _ = scratch.file(&format!("{digit}.txt"), digit.to_string()));
    let host = scratch.builder().limit(Limit::Memory, 8 << 20).timeout(Duration::from_secs(600)).build().unwrap();
    let hasty = scratch.builder().timeout(Duration::from_millis(20)).build().unwrap();
    host.text("/p:typed compile");
    drop(hasty.run("/p:typed load"));
    let soak = Soak { scratch, host, hasty, editing: built("probe").into() };

    let mut after = Vec::new();
    for round in 0..ROUNDS {
        soak.round(round * calls / ROUNDS..(round + 1) * calls / ROUNDS);
        // A thread that has been joined can show for a moment longer.
        thread::sleep(Duration::from_millis(100));
        after.push([count("/proc/self/fd"), count("/proc/self/task"), resident_mebibytes()]);
        println!("round {round}: descriptors, threads and MiB are {:?}", after[round]);
    }
    // Slots and the allocator's arenas fill during the first half.
    let ([descriptors, threads, _], [.., memory]) = (after[0], after[ROUNDS / 2 - 1]);
    assert!(after.iter().all(|now| now[0] <= descriptors + 1 && now[1] <= threads && now[2] <= memory + 24));
    assert!(soak.scratch.entries("../state/tmp").is_empty());
}

#[test]
#[ignore = "takes minutes"]
fn nothing_grows_and_no_call_sees_another() {
    if env::var_os(CRAMPED).is_some() {
        return soak(20_000);
    }
    soak(200_000);
    // The same again in 4 GiB of address space, where there is no pool.
    let mut again = Command::new("sh");
    again.args(["-c", "ulimit -v 4194304 && exec \"$0\" --ignored --nocapture"]).arg(env::current_exe().unwrap());
    let printed = Printed::by(again.env(CRAMPED, "1"));
    println!("{}", printed.stdout);
    assert!(printed.stdout.contains("1 passed"), "{printed:?}");
}
