//! Many mixed calls from many threads. It has a process of its own, because it counts what the process holds.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

#[allow(dead_code)]
#[path = "e2e/scratch.rs"]
mod scratch;
#[allow(dead_code)]
#[path = "e2e/reach/server.rs"]
mod server;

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
use server::Site;
use virgule::{CancelHandle, ErrorCode, Host, Limit, Request};

/// More than the pool has slots, on a machine of up to 16 cores.
const THREADS: usize = 48;
const ROUNDS: usize = 10;
const CRAMPED: &str = "SOAK_IS_CRAMPED";
/// How many calls to make, in place of the 50,000 that suit CI.
const CALLS: &str = "SOAK_CALLS";

struct Soak {
    scratch: Scratch,
    host: Host,
    hasty: Host,
    site: Site,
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
            306..310 => assert_eq!(host.text(format!("/script {id}")), format!("{id} fresh")),
            310..312 => assert_eq!(host.text("/fetch"), "pong"),
            312..314 => assert_eq!(host.text("/program"), "3"),
            314..318 => assert_eq!(host.text("/span"), "4"),
            318..326 => self.stage(id),
            _ => assert_eq!(host.text(format!("/p:typed secret-{id}.")), format!("secret-{id}. 3 None dev [] false")),
        }
    }

    /// Half of them are committed, and half dropped.
    fn stage(&self, id: usize) {
        let path = format!("out/{id}");
        let outcome = self.host.run(Request::line(&format!("/p:workspace write {path} x")).hold_changes()).unwrap();
        assert_eq!((outcome.changes().len(), self.scratch.read(&path)), (1, None));
        if id.is_multiple_of(2) {
            outcome.pending().unwrap().commit().unwrap();
            fs::remove_file(self.scratch.path(&path)).unwrap();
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

    /// A slot keeps up to 2 MiB of the memory, and all of the stack, that its largest call has used. Large calls are rare in the
    /// mix, so without this the process would take a million calls to reach its ceiling, and a leak could hide in that rise.
    fn fill_the_pool(&self) {
        let work = || {
            for _ in 0..20 {
                self.host.text("/p:spend mebibytes 4");
                self.host.fails("/p:spend frames 99999999", ErrorCode::Trapped, "stack");
            }
        };
        thread::scope(|scope| (0..THREADS).for_each(|_| drop(scope.spawn(work))));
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

fn children() -> usize {
    let of_thread = |task: fs::DirEntry| fs::read_to_string(task.path().join("children")).unwrap_or_default();
    fs::read_dir("/proc/self/task").unwrap().map(|task| of_thread(task.unwrap()).split_whitespace().count()).sum()
}

fn resident_mebibytes() -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    status.split("VmRSS:").nth(1).unwrap().split_whitespace().next().unwrap().parse::<usize>().unwrap() >> 10
}

/// The KiB that the program holds, and the MiB that the allocator keeps for reuse.
#[allow(unsafe_code)]
fn heap() -> (usize, usize) {
    // SAFETY: it takes nothing, and only reads the allocator's counters under their locks.
    let counts = unsafe { libc::mallinfo2() };
    ((counts.uordblks + counts.hblkhd) >> 10, counts.fordblks >> 20)
}

#[derive(Clone, Copy, Debug)]
struct Usage {
    descriptors: usize,
    threads: usize,
    children: usize,
    resident_mib: usize,
    heap_kib: usize,
    #[expect(dead_code, reason = "it is printed, to explain the resident memory")]
    free_heap_mib: usize,
}

fn usage() -> Usage {
    // A thread that has been joined can show for a moment longer.
    thread::sleep(Duration::from_millis(100));
    let (heap_kib, free_heap_mib) = heap();
    let (descriptors, threads) = (count("/proc/self/fd"), count("/proc/self/task"));
    Usage { descriptors, threads, children: children(), resident_mib: resident_mebibytes(), heap_kib, free_heap_mib }
}

fn prepare() -> Soak {
    let (scratch, site) = (Scratch::with_probe("read: ['**'], write: ['out/**']"), Site::start());
    scratch.file(".claude/commands/say.md", "Say $1").file(".env", "").file("out/keep", "");
    scratch.file(".claude/commands/span.md", "---\nconfine: true\n---\n!`cat 4.txt`");
    (0..10).for_each(|digit| _ = scratch.file(&format!("{digit}.txt"), digit.to_string()));
    for (name, keys, result) in [
        (
            "script",
            "args: [{ name: id }]".to_owned(),
            "`${id} ${globalThis.last ?? (globalThis.last = id, 'fresh')}`".to_owned(),
        ),
        ("program", "capabilities: { run: ['cat *'] }".to_owned(), "call.run(['cat', '3.txt']).stdout".to_owned()),
        (
            "fetch",
            format!("capabilities: {{ net: ['{}'] }}", site.origin),
            format!("(await fetch('{}')).text()", site.origin),
        ),
    ] {
        let source = format!("/*---\n{keys}\n---*/\nexport default async ({{ id }}, call) => {result};");
        scratch.file(&format!(".claude/commands/{name}.js"), source);
    }

    let patient = scratch.builder().limit(Limit::CompileTime, 600_000).timeout(Duration::from_secs(600));
    let host = patient.limit(Limit::Memory, 16 << 20).build().unwrap();
    let hasty = scratch.builder().timeout(Duration::from_millis(20)).build().unwrap();
    host.text("/p:typed compile");
    host.text("/fetch");
    drop(hasty.run("/p:typed load"));
    Soak { scratch, host, hasty, site, editing: built("probe").into() }
}

fn soak(calls: usize) {
    let (soak, mut after) = (prepare(), Vec::new());
    soak.fill_the_pool();
    for round in 0..ROUNDS {
        soak.round(round * calls / ROUNDS..(round + 1) * calls / ROUNDS);
        // The server's own log would grow.
        assert!(!soak.site.take().is_empty());
        after.push(usage());
        println!("round {round}: {:?}", after[round]);
    }

    // Each version of a module that is still in use holds a few descriptors, so their number wavers.
    for now in &after {
        assert!(now.descriptors <= after[0].descriptors + 8 && now.threads <= after[0].threads, "{now:?}");
        assert_eq!(now.children, 0);
    }
    // The allocator's arenas fill during the first half.
    let half = after[ROUNDS / 2 - 1];
    for now in &after[ROUNDS / 2..] {
        assert!(now.resident_mib <= half.resident_mib + 24 && now.heap_kib <= half.heap_kib + 1024, "{now:?}");
    }
    assert!(soak.scratch.entries("../state/tmp").is_empty());
}

#[test]
#[ignore = "takes minutes"]
fn nothing_grows_and_no_call_sees_another() {
    if env::var_os(CRAMPED).is_some() {
        return soak(10_000);
    }
    soak(env::var(CALLS).map_or(50_000, |calls| calls.parse().unwrap()));
    // The same again in 4 GiB of address space, where there is no pool.
    let mut again = Command::new("sh");
    again.args(["-c", "ulimit -v 4194304 && exec \"$0\" --ignored --nocapture"]).arg(env::current_exe().unwrap());
    let printed = Printed::by(again.env(CRAMPED, "1"));
    println!("{}", printed.stdout);
    assert!(printed.stdout.contains("1 passed"), "{printed:?}");
}
