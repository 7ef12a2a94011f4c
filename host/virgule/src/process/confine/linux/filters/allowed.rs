//! The system calls that a confined process may make.
//!
//! Left out on purpose, among others:
//!
//! - `io_uring`, whose operations no filter sees, and `clone3` and `openat2`, whose flags none can read;
//! - keyrings, System V IPC and message queues, which the person's other processes share;
//! - `inotify` and `fanotify`, which would report on folders that cannot be listed;
//! - setting the flags of files, and [their extended attributes](EXTENDED_ATTRIBUTES), which Landlock does not cover;
//! - tracing, BPF, mounts, namespaces and file handles.

use libc::*;
use seccompiler::{BackendError, SeccompCmpOp, SeccompRule};

use super::{CallRules, argument, attributes};

/// Landlock decides on each path, and a descriptor gives no more than it was opened for.
#[rustfmt::skip]
const FILES: &[c_long] = &[
    SYS_chdir, SYS_close, SYS_close_range, SYS_copy_file_range, SYS_dup, SYS_dup3, SYS_faccessat, SYS_faccessat2,
    SYS_fadvise64, SYS_fallocate, SYS_fchdir, SYS_fcntl, SYS_fdatasync, SYS_fgetxattr, SYS_flistxattr, SYS_flock,
    SYS_fstat, SYS_fstatfs, SYS_fsync, SYS_ftruncate, SYS_getcwd, SYS_getdents64, SYS_linkat, SYS_lseek,
    SYS_memfd_create, SYS_mkdirat, SYS_newfstatat, SYS_pipe2, SYS_pread64, SYS_preadv, SYS_preadv2, SYS_pwrite64,
    SYS_pwritev, SYS_pwritev2, SYS_read, SYS_readahead, SYS_readlinkat, SYS_readv, SYS_renameat, SYS_renameat2,
    SYS_sendfile, SYS_splice, SYS_statfs, SYS_statx, SYS_symlinkat, SYS_sync, SYS_syncfs, SYS_tee, SYS_truncate,
    SYS_umask, SYS_unlinkat, SYS_write, SYS_writev,
];
/// Each can make a file, with the index of its mode, and of its flags if it need not make one.
const MAKING_FILES: &[(c_long, u8, Option<u8>)] = &[
    (SYS_openat, 3, Some(2)),
    (SYS_mknodat, 2, None),
    #[cfg(target_arch = "x86_64")]
    (SYS_open, 2, Some(1)),
    #[cfg(target_arch = "x86_64")]
    (SYS_creat, 1, None),
    #[cfg(target_arch = "x86_64")]
    (SYS_mknod, 1, None),
];
/// Refused as by a file system that has none. By path, they could be read of any file.
#[rustfmt::skip]
pub(super) const EXTENDED_ATTRIBUTES: &[c_long] = &[
    SYS_fremovexattr, SYS_fsetxattr, SYS_getxattr, SYS_lgetxattr, SYS_listxattr, SYS_llistxattr, SYS_lremovexattr,
    SYS_lsetxattr, SYS_removexattr, SYS_setxattr,
];
#[rustfmt::skip]
const MEMORY: &[c_long] = &[
    SYS_brk, SYS_get_mempolicy, SYS_madvise, SYS_mbind, SYS_membarrier, SYS_mincore, SYS_mlock, SYS_mlock2, SYS_mmap,
    SYS_mprotect, SYS_mremap, SYS_msync, SYS_munlock, SYS_munmap, SYS_pkey_alloc, SYS_pkey_free, SYS_pkey_mprotect,
];
/// With no capabilities, a process can take on no other identity.
#[rustfmt::skip]
const PROCESSES: &[c_long] = &[
    SYS_capget, SYS_execve, SYS_execveat, SYS_exit, SYS_exit_group, SYS_futex, SYS_getcpu, SYS_getegid, SYS_geteuid,
    SYS_getgid, SYS_getgroups, SYS_getpgid, SYS_getpid, SYS_getppid, SYS_getpriority, SYS_getrandom, SYS_getresgid,
    SYS_getresuid, SYS_getrlimit, SYS_getrusage, SYS_getsid, SYS_gettid, SYS_getuid, SYS_landlock_add_rule,
    SYS_landlock_create_ruleset, SYS_landlock_restrict_self, SYS_pidfd_open, SYS_prctl, SYS_rseq,
    SYS_sched_get_priority_max, SYS_sched_get_priority_min, SYS_sched_getaffinity, SYS_sched_getparam,
    SYS_sched_getscheduler, SYS_sched_yield, SYS_set_robust_list, SYS_set_tid_address, SYS_setgid, SYS_setpgid,
    SYS_setregid, SYS_setresgid, SYS_setresuid, SYS_setreuid, SYS_setrlimit, SYS_setsid, SYS_setuid, SYS_sysinfo, SYS_times,
    SYS_uname, SYS_wait4, SYS_waitid,
];
/// Landlock keeps signals among the confined processes.
#[rustfmt::skip]
const SIGNALS: &[c_long] = &[
    SYS_kill, SYS_pidfd_send_signal, SYS_restart_syscall, SYS_rt_sigaction, SYS_rt_sigpending, SYS_rt_sigprocmask,
    SYS_rt_sigqueueinfo, SYS_rt_sigreturn, SYS_rt_sigsuspend, SYS_rt_sigtimedwait, SYS_rt_tgsigqueueinfo, SYS_sigaltstack,
    SYS_signalfd4, SYS_tgkill, SYS_tkill,
];
#[rustfmt::skip]
const WAITING: &[c_long] = &[
    SYS_clock_getres, SYS_clock_gettime, SYS_clock_nanosleep, SYS_epoll_create1, SYS_epoll_ctl, SYS_epoll_pwait,
    SYS_epoll_pwait2, SYS_eventfd2, SYS_getitimer, SYS_gettimeofday, SYS_nanosleep, SYS_ppoll, SYS_pselect6, SYS_setitimer,
    SYS_timer_create, SYS_timer_delete, SYS_timer_getoverrun, SYS_timer_gettime, SYS_timer_settime, SYS_timerfd_create,
    SYS_timerfd_gettime, SYS_timerfd_settime,
];
/// The other filter decides which sockets can be made.
#[rustfmt::skip]
const SOCKETS: &[c_long] = &[
    SYS_accept, SYS_accept4, SYS_bind, SYS_connect, SYS_getpeername, SYS_getsockname, SYS_getsockopt, SYS_listen,
    SYS_recvfrom, SYS_recvmmsg, SYS_recvmsg, SYS_sendmmsg, SYS_sendmsg, SYS_sendto, SYS_setsockopt, SYS_shutdown, SYS_socket,
];
/// Older forms of those above, which newer architectures do without.
#[cfg(target_arch = "x86_64")]
#[rustfmt::skip]
const OLDER: &[c_long] = &[
    SYS_access, SYS_alarm, SYS_arch_prctl, SYS_dup2, SYS_epoll_create, SYS_epoll_wait, SYS_eventfd, SYS_fork,
    SYS_getdents, SYS_getpgrp, SYS_link, SYS_lstat, SYS_mkdir, SYS_pause, SYS_pipe, SYS_poll,
    SYS_readlink, SYS_rename, SYS_rmdir, SYS_select, SYS_stat, SYS_symlink, SYS_time, SYS_unlink, SYS_vfork,
];
#[cfg(not(target_arch = "x86_64"))]
const OLDER: &[c_long] = &[];

/// They ask about a descriptor, or set its own flags. Others change a file that is only open for reading, or type at a terminal.
const IOCTLS: [Ioctl; 8] = [TCGETS, TCGETS2, TIOCGPGRP, TIOCGWINSZ, FIONREAD, FIONBIO, FIOCLEX, FIONCLEX];
const NAMESPACES: c_int =
    CLONE_NEWCGROUP | CLONE_NEWIPC | CLONE_NEWNET | CLONE_NEWNS | CLONE_NEWPID | CLONE_NEWUSER | CLONE_NEWUTS;
/// The rest of a socket's type is flags.
const SOCKET_TYPE: u64 = 0xf;

pub(super) fn calls() -> Result<CallRules, BackendError> {
    let for_any_arguments = [FILES, MEMORY, PROCESSES, SIGNALS, WAITING, SOCKETS, OLDER, attributes::CALLS].concat();
    let mut calls: CallRules = for_any_arguments.into_iter().map(|call| (call, Vec::new())).collect();

    let equals = |index, value: u64| argument(index, SeccompCmpOp::Eq, value);
    let lacks = |index, flags: u64| argument(index, SeccompCmpOp::MaskedEq(flags), 0);
    let mut allow =
        |call, conditions| SeccompRule::new(conditions).map(|rule| calls.entry(call).or_default().push(rule));

    #[allow(clippy::unnecessary_cast, reason = "with musl, a request is an `int`")]
    for request in IOCTLS {
        allow(SYS_ioctl, vec![equals(1, request as u64)?])?;
    }
    for &(call, mode, flags) in MAKING_FILES {
        allow(call, vec![lacks(mode, attributes::RUNS_AS_OWNER.into())?])?;
        // The mode may be anything where it is not used.
        if let Some(flags) = flags {
            allow(call, vec![lacks(flags, (O_CREAT | (O_TMPFILE & !O_DIRECTORY)) as u64)?])?;
        }
    }
    // With `CLONE_PARENT` it would leave the host a child that nobody waits for.
    allow(SYS_clone, vec![lacks(0, (NAMESPACES | CLONE_PARENT) as u64)?])?;
    // These take any process of the same user, and 0 is the caller.
    for call in [SYS_prlimit64, SYS_sched_setaffinity, SYS_sched_setscheduler] {
        allow(call, vec![equals(0, 0)?])?;
    }
    allow(SYS_setpriority, vec![equals(0, PRIO_PROCESS as u64)?, equals(1, 0)?])?;
    // Node's pipes are such pairs. One for datagrams could still send to any named socket.
    for kind in [SOCK_STREAM, SOCK_SEQPACKET] {
        let is_of_kind = argument(1, SeccompCmpOp::MaskedEq(SOCKET_TYPE), kind as u64)?;
        allow(SYS_socketpair, vec![equals(0, AF_UNIX as u64)?, is_of_kind])?;
    }
    // It may restrict itself further. With a listener of its own, it could answer in the place of a supervisor that has died.
    allow(SYS_seccomp, vec![lacks(1, SECCOMP_FILTER_FLAG_NEW_LISTENER)?])?;
    Ok(calls)
}
