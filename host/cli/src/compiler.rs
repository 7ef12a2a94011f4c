//! This program as its own compiler process.

use std::{env, path::PathBuf, process::Command};

use virgule::HostBuilder;

/// It is no part of the command line that people use.
const FLAG: &str = "--internal-compiler";

pub fn is_this_process() -> bool {
    env::args_os().nth(1).is_some_and(|argument| argument == FLAG)
}

/// Where the program cannot find its own file, modules are compiled on a thread.
pub fn add_to(builder: HostBuilder) -> HostBuilder {
    let Ok(path) = env::current_exe() else { return builder };
    // This name still leads to the running version after an upgrade has replaced the file.
    let path = if cfg!(target_os = "linux") { PathBuf::from("/proc/self/exe") } else { path };
    builder.compiler(move || {
        let mut command = Command::new(&path);
        #[cfg(unix)]
        std::os::unix::process::CommandExt::arg0(&mut command, "virgule");
        command.arg(FLAG);
        command
    })
}
