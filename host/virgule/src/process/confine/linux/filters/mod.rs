//! The seccomp filters. They refuse what Landlock does not cover.
//!
//! One lists the calls that are allowed, so that a call which a later kernel adds is refused until someone has judged
//! it. Another picks from those the calls that the [supervisor](super::supervisor) decides.

mod allowed;

use std::{
    collections::BTreeMap,
    env, io,
    os::fd::{FromRawFd, OwnedFd, RawFd},
    sync::OnceLock,
};

use seccompiler::{
    BackendError, BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule,
};

use super::attributes;

/// Each call, with the rules of which one must fit. With no rule, any arguments do.
type CallRules = BTreeMap<i64, Vec<SeccompRule>>;

pub(super) struct Filters {
    allowed: BpfProgram,
    /// Gives some refusals the error that programs know how to do without.
    unsupported: BpfProgram,
    supervised: BpfProgram,
    /// Refuses all that `supervised` would ask about.
    unsupervised: BpfProgram,
}

pub(super) fn are_available() -> bool {
    let action = libc::SECCOMP_RET_USER_NOTIF;
    // SAFETY: the call reads one `u32`, which outlives it.
    unsafe { libc::syscall(libc::SYS_seccomp, libc::SECCOMP_GET_ACTION_AVAIL, 0, &raw const action) == 0 }
}

pub(super) fn of(has_network: bool) -> io::Result<&'static Filters> {
    static BY_NETWORK: [OnceLock<Result<Filters, BackendError>>; 2] = [OnceLock::new(), OnceLock::new()];
    let filters = BY_NETWORK[usize::from(has_network)].get_or_init(|| Filters::compile(has_network));
    filters.as_ref().map_err(|error| io::Error::other(error.to_string()))
}

impl Filters {
    fn compile(has_network: bool) -> Result<Self, BackendError> {
        // A process of another architecture, such as a 32-bit one, is ended at its first call.
        let compile = |rules: CallRules, otherwise, on_match| {
            BpfProgram::try_from(SeccompFilter::new(rules, otherwise, on_match, env::consts::ARCH.try_into()?)?)
        };
        // Programs take this error for an older kernel, and fall back on calls that are allowed.
        let missing = SeccompAction::Errno(libc::ENOSYS.unsigned_abs());
        let allowed = compile(allowed::calls()?, missing, SeccompAction::Allow)?;
        let attributes = allowed::EXTENDED_ATTRIBUTES.iter().map(|&call| (call, Vec::new())).collect();
        let unsupported =
            compile(attributes, SeccompAction::Allow, SeccompAction::Errno(libc::EOPNOTSUPP.unsigned_abs()))?;
        let refusal = SeccompAction::Errno(libc::EACCES.unsigned_abs());
        let unsupervised = compile(supervised_calls(has_network)?, SeccompAction::Allow, refusal.clone())?;

        // seccompiler has no action that asks a supervisor, so that is put in the place of each refusal.
        let mut supervised = unsupervised.clone();
        let refuses = (libc::BPF_RET | libc::BPF_K, u32::from(refusal));
        for instruction in
            supervised.iter_mut().filter(|instruction| (instruction.code.into(), instruction.k) == refuses)
        {
            instruction.k = libc::SECCOMP_RET_USER_NOTIF;
        }
        Ok(Self { allowed, unsupported, supervised, unsupervised })
    }

    /// Puts the calling process under them, and gives the descriptor for its supervisor. This does not allocate.
    pub fn apply(&self) -> io::Result<Option<OwnedFd>> {
        // With the second flag, a signal cannot make a process repeat a call that the supervisor has carried out.
        let with_listener = libc::SECCOMP_FILTER_FLAG_NEW_LISTENER | libc::SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV;
        let listener = match install(&self.supervised, with_listener) {
            // SAFETY: with that flag, the call gives a new descriptor that nothing else owns.
            Ok(descriptor) => Some(unsafe { OwnedFd::from_raw_fd(descriptor) }),
            // A process can have one supervisor, and some containers have taken that place. It then gets less, and never more.
            Err(_) => install(&self.unsupervised, 0).map(|_| None)?,
        };
        install(&self.allowed, 0)?;
        // Of two filters that refuse a call, the later one chooses the error.
        install(&self.unsupported, 0)?;
        Ok(listener)
    }
}

fn install(program: &BpfProgram, flags: libc::c_ulong) -> io::Result<RawFd> {
    let length = u16::try_from(program.len()).map_err(|_| io::Error::from(io::ErrorKind::InvalidInput))?;
    let program = libc::sock_fprog { len: length, filter: program.as_ptr().cast_mut().cast() };
    // SAFETY: seccompiler's instructions have the layout of `sock_filter`. The kernel only copies them.
    let result = unsafe { libc::syscall(libc::SYS_seccomp, libc::SECCOMP_SET_MODE_FILTER, flags, &raw const program) };
    RawFd::try_from(result).ok().filter(|result| *result >= 0).ok_or_else(io::Error::last_os_error)
}

fn supervised_calls(has_network: bool) -> Result<CallRules, BackendError> {
    let for_any_arguments = attributes::CALLS.iter().chain(&[libc::SYS_setsid, libc::SYS_setpgid]);
    let mut calls: CallRules = for_any_arguments.map(|&call| (call, Vec::new())).collect();

    // A socket is only ever refused. The supervisor is asked so that a failure can be explained.
    let mut sockets = Vec::new();
    if has_network {
        let is_not = |family: i32| argument(0, SeccompCmpOp::Ne, family.unsigned_abs().into());
        sockets.push(SeccompRule::new(vec![is_not(libc::AF_INET)?, is_not(libc::AF_INET6)?])?);
    }
    calls.insert(libc::SYS_socket, sockets);
    Ok(calls)
}

/// Compares the low 32 bits, which are all that the kernel reads of these arguments.
fn argument(index: u8, comparison: SeccompCmpOp, value: u64) -> Result<SeccompCondition, BackendError> {
    SeccompCondition::new(index, SeccompCmpArgLen::Dword, comparison, value)
}
