//! Starting and ending processes, where the platforms differ.

use std::{env, io, path::PathBuf, process::Child};

/// On Windows, a plain `bash` is the launcher of another system, with other files. The one that comes with git is used.
pub(crate) fn find_bash() -> io::Result<PathBuf> {
    if !cfg!(windows) {
        return Ok("bash".into());
    }
    env::split_paths(&env::var_os("PATH").unwrap_or_default())
        .filter(|folder| folder.is_absolute() && folder.join("git.exe").is_file())
        .find_map(|folder| folder.ancestors().take(3).map(|top| top.join(r"bin\bash.exe")).find(|bash| bash.is_file()))
        .ok_or_else(|| io::Error::new(io::ErrorKind::NotFound, "install Git for Windows, and have its `git` in `PATH`"))
}

/// Ends a child and all that it started. Failure means that there is nothing left to end.
pub(crate) fn end_group(child: &mut Child) {
    #[cfg(unix)]
    let _ = rustix::process::kill_process_group(rustix::process::Pid::from_child(child), rustix::process::Signal::KILL);
    #[cfg(windows)]
    let _ = std::process::Command::new("taskkill").args(["/F", "/T", "/PID", &child.id().to_string()]).output();
    let _ = child.kill();
}
