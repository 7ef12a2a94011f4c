//! An open file as a stream.

use std::sync::Arc;

use bytes::Bytes;
use wasmtime_wasi::p2::{FsError, FsResult, InputStream, OutputStream, Pollable, StreamError, StreamResult};

use super::stdio::WRITE_PERMIT;
use crate::sandbox::wasi::files::OpenFile;

/// The most that one read returns, whatever length it asks for.
const MAX_CHUNK: u64 = 1 << 20;

/// A position in a file; `None` is its end, wherever that is by then.
pub(super) struct Cursor {
    pub file: Arc<OpenFile>,
    pub offset: Option<u64>,
}

/// Empty only at the end of the file, or for a `length` of 0.
pub(super) fn read_chunk(file: &OpenFile, offset: u64, length: u64) -> FsResult<Vec<u8>> {
    let mut bytes = vec![0; length.min(MAX_CHUNK) as usize];
    let count = file.read(offset, &mut bytes)?;
    bytes.truncate(count);
    Ok(bytes)
}

fn stream_error(error: FsError) -> StreamError {
    match error.downcast() {
        Ok(code) => StreamError::LastOperationFailed(code.into()),
        Err(trap) => StreamError::Trap(trap),
    }
}

#[async_trait::async_trait]
impl Pollable for Cursor {
    async fn ready(&mut self) {}
}

impl InputStream for Cursor {
    fn read(&mut self, size: usize) -> StreamResult<Bytes> {
        let offset = self.offset.unwrap_or(0);
        let bytes = read_chunk(&self.file, offset, size as u64).map_err(stream_error)?;
        self.offset = Some(offset + bytes.len() as u64);
        if bytes.is_empty() && size > 0 { Err(StreamError::Closed) } else { Ok(bytes.into()) }
    }
}

impl OutputStream for Cursor {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        let end = self.file.write(self.offset, &bytes).map_err(stream_error)?;
        self.offset = self.offset.and(Some(end));
        Ok(())
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        Ok(WRITE_PERMIT)
    }
}
