//! The parts of the system that every program needs.

use std::{path::PathBuf, sync::OnceLock};

use crate::base::disk::{Real, entries_of};

/// Not `/opt`, `/var` or `/usr/local/etc`, where services keep their passwords. `PATH` leads to a toolchain in `/opt`.
#[rustfmt::skip]
const PROGRAMS: &[&str] = &[
    "/bin", "/lib", "/lib32", "/lib64", "/sbin", "/usr/bin", "/usr/include", "/usr/lib", "/usr/lib32", "/usr/lib64",
    "/usr/libexec", "/usr/sbin", "/usr/share", "/usr/local/bin", "/usr/local/include", "/usr/local/lib", "/usr/local/lib64",
    "/usr/local/libexec", "/usr/local/sbin", "/usr/local/share", "/gnu/store", "/nix/store",
];
/// Runtimes size their heaps and thread pools by these. The rest of `/proc` has other processes' command lines.
#[rustfmt::skip]
const FACTS: &[&str] = &[
    "/dev/random", "/dev/urandom", "/dev/zero", "/proc/cpuinfo", "/proc/loadavg", "/proc/meminfo", "/proc/stat",
    "/proc/uptime", "/proc/version", "/sys/devices/system/cpu", "/sys/fs/cgroup",
];
/// The certificates that the system trusts, without its own keys.
#[rustfmt::skip]
const TRUST: &[&str] = &[
    "/etc/pki/ca-trust", "/etc/pki/tls/certs", "/etc/pki/tls/openssl.cnf", "/etc/ssl/cert.pem", "/etc/ssl/certs",
    "/etc/ssl/openssl.cnf",
];
/// The entries of `/etc`. Root owns the others, so a list of those to hide could never be whole.
#[rustfmt::skip]
const SETTINGS: &[&str] = &[
    "ca-certificates", "crypto-policies", "debian_version", "fonts", "gai.conf", "gitattributes", "gitconfig", "group",
    "host.conf", "hostname", "hosts", "locale.alias", "localtime", "lsb-release", "magic", "mime.types", "nsswitch.conf",
    "os-release", "passwd", "perl", "protocols", "resolv.conf", "services", "terminfo", "timezone",
];
/// A version or an ending follows these.
const SETTINGS_STARTS: [&str; 3] = ["java", "ld.so.", "python"];

/// Their real paths.
pub(super) fn readable() -> Vec<PathBuf> {
    let is_needed =
        |name: &str| SETTINGS.contains(&name) || SETTINGS_STARTS.iter().any(|start| name.starts_with(start));
    let (mut paths, mut links) = (Vec::new(), Vec::from_iter(TRUST.iter().map(PathBuf::from)));
    for (name, kind) in entries_of("/etc".as_ref()).unwrap_or_default() {
        if name.to_str().is_some_and(is_needed) {
            if kind.is_symlink() { &mut links } else { &mut paths }.push(PathBuf::from("/etc").join(name));
        }
    }
    // `/etc/resolv.conf` and `/etc/localtime` lead elsewhere as a laptop moves, so these are not kept.
    paths.extend(links.iter().filter_map(|link| link.real().ok()));
    paths.extend(FACTS.iter().map(PathBuf::from));
    paths.extend_from_slice(programs());
    paths
}

pub(super) fn programs() -> &'static [PathBuf] {
    static REAL: OnceLock<Vec<PathBuf>> = OnceLock::new();
    REAL.get_or_init(|| {
        let mut paths: Vec<_> = PROGRAMS.iter().filter_map(|path| PathBuf::from(path).real().ok()).collect();
        paths.sort();
        paths.dedup();
        paths
    })
}
