//! A server's process: starting it, bounding what it says, and leaving nothing of it behind.

use std::{
    collections::BTreeMap,
    io,
    pin::Pin,
    process::{ExitStatus, Stdio},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, ready},
    time::Duration,
};

use process_wrap::tokio::{ChildWrapper, CommandWrap, KillOnDrop};
use tokio::{
    io::{AsyncRead, AsyncReadExt, ReadBuf},
    process::{ChildStdin, ChildStdout, Command},
    task::JoinHandle,
    time::timeout,
};

/// What a server may write between one request and the next. It is twice the longest message.
const ALLOWANCE: usize = 32 << 20;
const LAST_WORDS: usize = 600;
/// How long it gets to end after its input closes, and again after it is told to.
const GRACE: Duration = Duration::from_millis(500);

/// What a server has written.
#[derive(Clone, Default)]
pub(super) struct Output(Arc<Mutex<Written>>);

#[derive(Default)]
struct Written {
    since_request: usize,
    stderr: Vec<u8>,
}

impl Output {
    pub fn allow_more(&self) {
        let since_request = &mut self.lock().since_request;
        *since_request = if *since_request > ALLOWANCE { *since_request } else { 0 };
    }

    /// The end of its standard error, for a message.
    pub fn last_words(&self) -> String {
        let words = one_line(&String::from_utf8_lossy(&self.lock().stderr));
        if words.is_empty() { words } else { format!("it said: {words}") }
    }

    fn is_flooded(&self) -> bool {
        self.lock().since_request > ALLOWANCE
    }

    fn lock(&self) -> MutexGuard<'_, Written> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A server's words go into a message, where they should not pass for lines of the host's.
pub(super) fn one_line(text: &str) -> String {
    format!("{text:.1000}").split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Standard output that fails once it is past the allowance.
pub(super) struct Bounded(ChildStdout, Output);

impl AsyncRead for Bounded {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.0).poll_read(context, buffer))?;
        // Each line costs a try at parsing it, so short ones count for more than their bytes.
        let read = &buffer.filled()[before..];
        self.1.lock().since_request += read.len() + 64 * read.iter().filter(|&&byte| byte == b'\n').count();
        Poll::Ready(if self.1.is_flooded() { Err(io::ErrorKind::InvalidData.into()) } else { Ok(()) })
    }
}

pub(super) struct Process {
    child: Box<dyn ChildWrapper>,
    output: Output,
    listening: JoinHandle<()>,
}

impl Process {
    pub fn start(
        program: &str,
        arguments: &[String],
        env: &BTreeMap<String, String>,
        folder: &str,
        output: &Output,
    ) -> io::Result<(Self, (Bounded, ChildStdin))> {
        let mut command = Command::new(program);
        command
            .args(arguments)
            .envs(env)
            .current_dir(folder)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        #[cfg(target_os = "linux")]
        die_with_this_thread(&mut command);
        let mut command = CommandWrap::from(command);
        #[cfg(unix)]
        command.wrap(process_wrap::tokio::ProcessGroup::leader());
        #[cfg(windows)]
        command.wrap(process_wrap::tokio::JobObject);
        let mut child = command.wrap(KillOnDrop).spawn()?;
        let (Some(stdin), Some(stdout), Some(mut stderr)) =
            (child.stdin().take(), child.stdout().take(), child.stderr().take())
        else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        let shared = output.clone();
        let listening = tokio::spawn(async move {
            let mut buffer = vec![0; 64 << 10];
            while let Ok(count @ 1..) = stderr.read(&mut buffer).await {
                {
                    let kept = &mut shared.lock().stderr;
                    kept.extend_from_slice(&buffer[..count]);
                    kept.drain(..kept.len().saturating_sub(LAST_WORDS));
                }
                // One that writes without end then waits on its pipe, and not on a whole core.
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        });
        let process = Self { child, output: output.clone(), listening };
        Ok((process, (Bounded(stdout, output.clone()), stdin)))
    }

    pub async fn exit(&mut self) {
        // An error means that there is nothing to wait for.
        let _ = self.wait().await;
    }

    /// Waits for the server alone. The wrapper would also wait for all that it has left running.
    async fn wait(&mut self) -> io::Result<ExitStatus> {
        self.child.inner_mut().wait().await
    }

    /// Ends it and all that it started, and says how it had ended if it had.
    pub async fn end(mut self) -> Option<String> {
        let status = timeout(GRACE, self.wait()).await.ok().and_then(Result::ok);
        // Each failure here means that nothing is left to end.
        #[cfg(unix)]
        if self.child.signal(rustix::process::Signal::TERM.as_raw()).is_ok() {
            let _ = timeout(GRACE, self.wait()).await;
        }
        let _ = self.child.start_kill();
        // It may have left its group.
        let _ = self.child.inner_mut().start_kill();
        let _ = self.wait().await;
        let _ = timeout(GRACE, self.listening).await;
        if self.output.is_flooded() {
            return Some(format!("it wrote more than {} MiB that nobody asked for, and was stopped", ALLOWANCE >> 20));
        }
        let words = self.output.last_words();
        status.map(|status| format!("it ended with {status}{}{words}", if words.is_empty() { "" } else { "; " }))
    }
}

/// Then it also ends when the application is killed. Its thread lives as long as its connection does.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn die_with_this_thread(command: &mut Command) {
    use rustix::process::{Signal, set_parent_process_death_signal};
    // SAFETY: between `fork` and `exec` this makes one system call, and neither allocates nor locks.
    unsafe { command.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::KILL))?)) };
}
