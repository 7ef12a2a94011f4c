//! Standard output and error, which go to the call's transcript.

use bytes::Bytes;
use wasmtime::{Result, component::Resource};
use wasmtime_wasi::p2::{
    DynOutputStream, OutputStream, Pollable, StreamError, StreamResult,
    bindings::cli::{stderr, stdout},
};

use crate::sandbox::{
    guest::Guest,
    transcript::{Stream, Transcript},
};

/// How much a guest is told that it may write at once.
pub(super) const WRITE_PERMIT: usize = 1 << 20;

struct Printer(Transcript, Stream);

#[async_trait::async_trait]
impl Pollable for Printer {
    async fn ready(&mut self) {}
}

impl OutputStream for Printer {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        self.0.print(self.1, &bytes).map_err(|error| StreamError::Trap(error.into()))
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        Ok(WRITE_PERMIT)
    }
}

impl Guest {
    fn printer(&mut self, stream: Stream) -> Result<Resource<DynOutputStream>> {
        let printer: DynOutputStream = Box::new(Printer(self.transcript.clone(), stream));
        Ok(self.table.push(printer)?)
    }
}

impl stdout::Host for Guest {
    fn get_stdout(&mut self) -> Result<Resource<DynOutputStream>> {
        self.printer(Stream::Stdout)
    }
}

impl stderr::Host for Guest {
    fn get_stderr(&mut self) -> Result<Resource<DynOutputStream>> {
        self.printer(Stream::Stderr)
    }
}
