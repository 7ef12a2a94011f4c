//! Reading what a program prints, without ever blocking for long.

pub(super) use system::Pipes;

#[derive(Default)]
pub(crate) struct Streams {
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
}

/// Chooses one of the two.
pub(super) type StreamChoice = fn(&mut Streams) -> &mut Vec<u8>;

impl Streams {
    pub fn longest(&self) -> usize {
        self.output.len().max(self.errors.len())
    }
}

#[cfg(unix)]
mod system {
    use std::{
        io::{self, PipeReader, PipeWriter, Read},
        time::Duration,
    };

    use rustix::{
        event::{PollFd, PollFlags, Timespec, poll},
        io::{Errno, ioctl_fionread},
    };

    use super::{StreamChoice, Streams};

    /// They are read on the caller's thread. Another might not get its turn before the caller gave up on it.
    #[derive(Default)]
    pub struct Pipes(Vec<(PipeReader, StreamChoice)>);

    impl Pipes {
        pub fn add(&mut self, stream: StreamChoice) -> io::Result<PipeWriter> {
            let (reader, writer) = io::pipe()?;
            self.0.push((reader, stream));
            Ok(writer)
        }

        pub fn are_closed(&self) -> bool {
            self.0.is_empty()
        }

        /// Adds all that has been written so far to `printed`. If there is nothing, it waits up to `patience`.
        pub fn read(&mut self, printed: &mut Streams, patience: Duration) -> io::Result<()> {
            let mut watched: Vec<_> = self.0.iter().map(|(reader, _)| PollFd::new(reader, PollFlags::IN)).collect();
            match poll(&mut watched, Some(&Timespec::try_from(patience).map_err(io::Error::other)?)) {
                Ok(_) | Err(Errno::INTR) => {}
                Err(cause) => return Err(cause.into()),
            }
            let were_ready: Vec<_> = watched.iter().map(|pipe| !pipe.revents().is_empty()).collect();

            for ((reader, stream), was_ready) in std::mem::take(&mut self.0).into_iter().zip(were_ready) {
                let waiting = ioctl_fionread(&reader)?;
                (&reader).take(waiting).read_to_end(stream(printed))?;
                // An empty pipe is ready only when its last writer has gone.
                if waiting > 0 || !was_ready {
                    self.0.push((reader, stream));
                }
            }
            Ok(())
        }
    }
}

#[cfg(not(unix))]
mod system {
    use std::{
        io::{self, PipeReader, PipeWriter, Read},
        sync::mpsc::{self, Receiver, SyncSender},
        thread,
        time::Duration,
    };

    use super::{StreamChoice, Streams};

    /// Some bytes for a stream. None at all is the end of its pipe.
    type PrintedPart = (StreamChoice, Vec<u8>);

    /// More parts than the threads and the channel can hold at once.
    const PARTS_AT_ONCE: usize = 8;

    /// A pipe cannot be polled here, so each has a thread, which ends with the pipe or with this.
    pub struct Pipes {
        sender: SyncSender<PrintedPart>,
        parts: Receiver<PrintedPart>,
        open: usize,
    }

    impl Default for Pipes {
        fn default() -> Self {
            let (sender, parts) = mpsc::sync_channel(1);
            Self { sender, parts, open: 0 }
        }
    }

    impl Pipes {
        pub fn add(&mut self, stream: StreamChoice) -> io::Result<PipeWriter> {
            let ((reader, writer), sender) = (io::pipe()?, self.sender.clone());
            thread::Builder::new().name("virgule-output".to_owned()).spawn(move || forward(reader, stream, &sender))?;
            self.open += 1;
            Ok(writer)
        }

        pub fn are_closed(&self) -> bool {
            self.open == 0
        }

        pub fn read(&mut self, printed: &mut Streams, patience: Duration) -> io::Result<()> {
            let first = self.parts.recv_timeout(patience);
            for (stream, bytes) in first.into_iter().chain(self.parts.try_iter()).take(PARTS_AT_ONCE) {
                self.open -= usize::from(bytes.is_empty());
                stream(printed).extend(bytes);
            }
            Ok(())
        }
    }

    fn forward(mut reader: PipeReader, stream: StreamChoice, sender: &SyncSender<PrintedPart>) {
        let mut buffer = vec![0; 64 << 10];
        loop {
            let count = reader.read(&mut buffer).unwrap_or(0);
            if sender.send((stream, buffer[..count].to_vec())).is_err() || count == 0 {
                return;
            }
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::{io::Write, time::Duration};

    use super::*;

    #[test]
    fn one_read_gives_all_that_was_written_though_a_pipe_is_still_open() {
        let (mut pipes, mut printed) = (Pipes::default(), Streams::default());
        let mut output = pipes.add(|printed| &mut printed.output).unwrap();
        let mut errors = pipes.add(|printed| &mut printed.errors).unwrap();
        for _ in 0..10 {
            output.write_all(&[b'o'; 1000]).unwrap();
        }
        errors.write_all(b"e").unwrap();

        pipes.read(&mut printed, Duration::ZERO).unwrap();
        assert_eq!((printed.output.len(), &*printed.errors, pipes.are_closed()), (10_000, &b"e"[..], false));

        drop((output, errors));
        // A process that another test has just forked may hold them for a moment.
        for _ in 0..1000 {
            if !pipes.are_closed() {
                pipes.read(&mut printed, Duration::from_millis(10)).unwrap();
            }
        }
        assert!(pipes.are_closed());
    }
}
