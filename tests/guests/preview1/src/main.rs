//! Makes each call of WASI preview 1 itself, and panics on an answer that the specification does not allow.
//!
//! With no word it lists its checks, and with one it runs that check, in an empty folder that it may write.

// Every call of the `wasi` crate is unsafe, for the one reason that `main` answers.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

mod calls;
mod descriptors;
mod files;
mod folders;
mod process;

type Check = (&'static str, unsafe fn());

/// Pairs each function with its name.
#[macro_export]
macro_rules! checks {
    ($($name:ident),* $(,)?) => {
        pub const CHECKS: &[$crate::Check] = &[$((stringify!($name), $name)),*];
    };
}

fn main() {
    // The workspace is also built for the host, which has no such calls to link.
    if !cfg!(target_os = "wasi") {
        panic!("this program is for WASI");
    }
    let checks = [descriptors::CHECKS, files::CHECKS, folders::CHECKS, process::CHECKS].concat();
    let Some(wanted) = std::env::args().nth(1) else {
        return checks.iter().for_each(|(name, _)| println!("{name}"));
    };
    let (_, check) = checks.iter().find(|(name, _)| *name == wanted).expect("there is no such check");
    // SAFETY: each pointer that a check passes is to a live buffer of the length that goes with it.
    unsafe { check() }
}
