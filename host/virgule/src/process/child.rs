//! A child process that can be ended with all that it has started.

use std::{
    io,
    process::{Command, ExitStatus},
};

use process_wrap::std::{ChildWrapper, CommandWrap};

/// Whose signals a child gets.
#[derive(Clone, Copy)]
pub(crate) enum Group {
    /// It has a process group of its own, or a job on Windows. Ctrl-C does not reach it, and it cannot read the terminal.
    Own,
    /// It can ask at the terminal, and what it starts cannot be ended with it.
    #[cfg_attr(not(feature = "install"), expect(dead_code, reason = "only git asks at the terminal"))]
    Inherited,
}

pub(crate) struct ChildProcess(Box<dyn ChildWrapper>);

impl ChildProcess {
    /// The command is dropped here, since it holds the other ends of the child's pipes, which would then never close.
    pub fn start(command: Command, group: Group) -> io::Result<Self> {
        let mut command = CommandWrap::from(command);
        if let Group::Own = group {
            #[cfg(unix)]
            command.wrap(process_wrap::std::ProcessGroup::leader());
            #[cfg(windows)]
            command.wrap(process_wrap::std::JobObject);
        }
        command.spawn().map(Self)
    }

    /// Its standard input and output, if both are pipes.
    #[cfg(feature = "wasm")]
    pub fn take_pipes(&mut self) -> Option<(std::process::ChildStdin, std::process::ChildStdout)> {
        self.0.stdin().take().zip(self.0.stdout().take())
    }

    pub fn id(&self) -> u32 {
        self.0.id()
    }

    // Both waits are for the child alone. The wrapper's would also wait for a daemon that it has left running.

    pub fn try_wait(&mut self) -> io::Result<Option<ExitStatus>> {
        self.0.inner_mut().try_wait()
    }

    pub fn wait(&mut self) -> io::Result<ExitStatus> {
        self.0.inner_mut().wait()
    }

    pub fn end(&mut self) {
        // Failure means that there is nothing left to end. The second is for a child that has left its group.
        let _ = self.0.start_kill();
        let _ = self.0.inner_mut().start_kill();
    }
}
