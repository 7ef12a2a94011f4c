//! A confined process among other processes: variables, sockets, signals and descriptors.

use std::{
    fs,
    net::{Ipv4Addr, TcpListener, UdpSocket},
    os::{
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixDatagram, UnixListener},
    },
    process::Command,
    thread,
};

use super::{COMMAND, python, text_of};
use crate::scratch::{Expect, Printed, Scratch, is_spinning, wait_until};

const NET: &str = "capabilities: { net: ['*'] }";

#[test]
fn it_gets_the_variables_that_it_declares_and_no_others() {
    let scratch = Scratch::new();
    scratch.script("capabilities: { env: [MODE] }", "echo $MODE $LC_ALL $TERM ${TOKEN-none}");
    let variables = [("MODE", "fast"), ("LC_ALL", "C"), ("TERM", "dumb"), ("TOKEN", "SECRET")];
    let printed = [true, false].map(|confined| text_of(scratch.call(confined, &[]).envs(variables)));
    assert_eq!(printed, ["fast C dumb none", "fast C dumb SECRET"]);
}

#[test]
fn only_the_whole_network_is_given_and_only_when_declared() {
    let scratch = Scratch::new();
    let (stream, datagrams) =
        (TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap(), UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap());
    let [tcp, udp] = [stream.local_addr(), datagrams.local_addr()].map(|address| address.unwrap().port());
    let attempts: [&str; 3] = [
        &format!("echo >/dev/tcp/127.0.0.1/{tcp}"),
        &format!("echo >/dev/udp/127.0.0.1/{udp}"),
        &python(&format!(r#"socket.create_connection(("localhost", {tcp}))"#)),
    ];
    scratch.allows(NET, &attempts);
    scratch.only_confinement_refuses("", &attempts);
    scratch.only_confinement_refuses(&format!("capabilities: {{ net: ['http://127.0.0.1:{tcp}'] }}"), &attempts);
}

#[test]
fn no_unix_socket_is_reached_even_with_the_network() {
    let scratch = Scratch::new();
    let name = format!("virgule-test-{}", std::process::id());
    let _listeners = (
        UnixListener::bind(scratch.path("stream")).unwrap(),
        UnixDatagram::bind(scratch.path("datagrams")).unwrap(),
        UnixListener::bind_addr(&SocketAddr::from_abstract_name(&name).unwrap()).unwrap(),
    );
    scratch.only_confinement_refuses(
        NET,
        &[
            &python(r#"socket.socket(socket.AF_UNIX).connect("stream")"#),
            &python(&format!(r#"socket.socket(socket.AF_UNIX).connect("\0{name}")"#)),
            &python(r#"socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM).sendto(b"a", "datagrams")"#),
            &python(r#"socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)[0].sendto(b"a", "datagrams")"#),
            &python(r#"socket.socket(socket.AF_NETLINK, socket.SOCK_RAW)"#),
        ],
    );
    scratch.allows("", &[&python(r#"a, b = socket.socketpair(); a.send(b"a"); b.recv(1)"#)]);
}

#[test]
fn the_calls_that_would_get_past_the_filters_are_missing() {
    // With such arguments each fails and does nothing. The kernel's own error shows that it got that far.
    let reaches_kernel = |number: i64| {
        python(&format!("libc.syscall({number}, -1, 0, 0, 0, 0); assert ctypes.get_errno() not in (0, 38)"))
    };
    // `io_uring_setup`, `clone3`, `pidfd_getfd` and `mount_setattr` have one number everywhere.
    let mut attempts = [425, 435, 438, 442].map(reaches_kernel).to_vec();
    for call in ["shmctl(-1, 2, 0)", "inotify_init1(-1)", "unshare(-1)", "ptrace(-1, -1, 0, 0)"] {
        attempts.push(python(&format!("libc.{call}; assert ctypes.get_errno() not in (0, 38)")));
    }
    Scratch::new().only_confinement_refuses("", &attempts.iter().map(String::as_str).collect::<Vec<_>>());
}

#[test]
fn another_process_is_out_of_reach() {
    let scratch = Scratch::new();
    let mut other =
        Command::new("sleep").arg("600").env("TOKEN", "SECRET").current_dir(scratch.path("")).spawn().unwrap();
    let pid = other.id();
    scratch.only_confinement_refuses(
        "",
        &[
            &format!("kill -CONT {pid}"),
            "kill -CONT $PPID",
            &format!("grep -a SECRET /proc/{pid}/environ"),
            &format!("cat /proc/{pid}/cmdline"),
            &format!("readlink /proc/{pid}/cwd"),
            &python(&format!("import resource; resource.prlimit({pid}, resource.RLIMIT_CORE, (0, 0))")),
            &python(&format!("os.setpriority(os.PRIO_PROCESS, {pid}, 19)")),
            &python(&format!("os.sched_setaffinity({pid}, os.sched_getaffinity(0))")),
        ],
    );
    scratch.allows("", &["sleep 600 & kill $!", "ulimit -n 64 && nice true", "timeout 0.1 sleep 600; [ $? = 124 ]"]);
    other.kill().unwrap();
    other.wait().unwrap();
}

#[test]
fn it_has_no_capability_of_roots_but_that_over_files() {
    let scratch = Scratch::new();
    let printed = scratch.script("", "exec grep -E 'CapEff|NoNewPrivs' /proc/self/status").confined();
    assert!(["0", "2"].map(|bits| format!("CapEff:\t{bits:0>16}\nNoNewPrivs:\t1")).contains(&printed), "{printed}");
}

#[test]
fn it_inherits_no_descriptor() {
    let scratch = Scratch::new();
    scratch.file("../home/note", "SECRET").script("", "{ cat <&7; } 2>/dev/null; true");
    let printed = [true, false]
        .map(|confined| text_of(&mut started_by(r#"exec "$@" 7<../home/note"#, &scratch.call(confined, &[]))));
    assert_eq!(printed, ["", "SECRET"]);
}

/// `program` as the `"$@"` of a shell script.
pub fn started_by(script: &str, program: &Command) -> Command {
    let mut command = Command::new("/bin/bash");
    command.args(["-c", script, "bash"]).arg(program.get_program()).args(program.get_args());
    command.current_dir(program.get_current_dir().unwrap()).env_clear();
    command.envs(program.get_envs().filter_map(|(name, value)| Some((name, value?))));
    command
}

#[test]
fn nothing_that_it_starts_outlives_it() {
    let scratch = Scratch::new();
    let join_own_group = python(
        r#"os.setpgid(0, 0); os.fork() and os._exit(0); os.close(2); print(os.getpid(), flush=True); os.close(1); libc.sleep(600)"#,
    );
    let with_pid = "sh -c 'echo $$; exec sleep 600 >&- 2>&-'";
    for start in
        [format!("{with_pid} &"), format!("setsid {with_pid} &"), format!("set -m; {with_pid} &"), join_own_group]
    {
        let pid = scratch.script("", &start).confined();
        assert!(has_ended(&pid), "{start}");
    }
    scratch.only_confinement_refuses(
        "",
        &[&python(r#"os.setpgid(0, os.getpgid(int(os.environ["HOST"])))"#).replace("python3", "HOST=$PPID python3")],
    );
}

#[test]
fn its_first_process_dies_with_a_host_that_is_killed() {
    let scratch = Scratch::new();
    scratch.script("", "echo $$ >$CLAUDE_PLUGIN_DATA/pid; mv $CLAUDE_PLUGIN_DATA/{pid,spinning}; exec sleep 600");
    let mut host = scratch.call(true, &[]).spawn().unwrap();
    wait_until(|| is_spinning(&scratch));
    let pid = fs::read_to_string(scratch.entries("../state/data/v1")[0].join("spinning")).unwrap();
    host.kill().unwrap();
    host.wait().unwrap();
    wait_until(|| has_ended(pid.trim()));
}

/// A process that nobody has waited for has no command line.
fn has_ended(pid: &str) -> bool {
    fs::read(format!("/proc/{}/cmdline", pid.parse::<u32>().unwrap())).unwrap_or_default().is_empty()
}

#[test]
fn the_hosts_own_threads_stay_free() {
    let scratch = Scratch::new();
    scratch
        .file("../home/note", "")
        .file("a", "A")
        .file(COMMAND, "!`cat a` !`cat ../home/n* 2>/dev/null || echo refused`");
    let host = scratch.builder().confine_all(true).build().unwrap();
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                for _ in 0..10 {
                    assert_eq!(host.text("/p:x"), "A refused");
                    fs::write(scratch.path("../home/note"), "").unwrap();
                    UnixDatagram::unbound().unwrap();
                }
            });
        }
    });
    assert!(scratch.entries("../state/tmp").is_empty());
}

#[test]
fn a_failure_says_that_it_was_confined_and_what_to_do() {
    let scratch = Scratch::new();
    scratch.file(".env", "");
    for (body, code, words) in [
        ("!`cat .e*`", "span-failed", "`confine: true`; or give it full access with `virgule grant p:x"),
        ("!`cat .e* | head`", "confined", "under `read`, `write`, `env` or `net`"),
        (
            &format!(
                "---\nconfine: true\nallowed-tools: Bash\n---\n!`{}`",
                python("socket.socket()").replace('\n', "; ")
            ),
            "span-failed",
            "takes `net: [\"*\"]`",
        ),
    ] {
        let flags = if body.starts_with("---") { &["--yes"][..] } else { &[] };
        let answer =
            Printed::by(scratch.file(COMMAND, body).program(&["--json"]).args(flags).args(["run", "/p:x"])).json();
        let note = &answer["diagnostics"][0];
        assert!(note["code"] == code && note["message"].as_str().unwrap().contains("ran confined"), "{answer}");
        assert!(note["fix"].as_str().unwrap().contains(words), "{answer}");
    }
}
