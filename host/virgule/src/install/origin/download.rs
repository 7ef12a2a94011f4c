//! Downloading one file, within the limits and until it is cancelled.

use std::{
    error::Error as _,
    io::{self, Read},
    sync::mpsc::{self, RecvTimeoutError, SyncSender},
    thread,
    time::Duration,
};

use reqwest::{blocking::Client, redirect::Policy};

use super::is_loopback;
use crate::{
    Error, ErrorCode, Limit, Result,
    base::context::{CallContext, TICK},
};

const CHUNK: u64 = 64 << 10;

enum DownloadPiece {
    /// The length that the server announced.
    Total(Option<u64>),
    Bytes(Vec<u8>),
    End(io::Result<()>),
}

/// `context` names the file. `report` hears how much has come, and of how much.
pub(in crate::install) fn download(
    address: &str,
    context: &CallContext,
    report: impl Fn(u64, Option<u64>),
) -> Result<Vec<u8>> {
    let failed = |cause: String| Error::new(ErrorCode::Io, format!("cannot download `{}`: {cause}", context.subject));
    let (sender, pieces) = mpsc::sync_channel(4);
    let (address, patience) = (address.to_owned(), context.limits.duration(Limit::FetchTime));
    // A read cannot be interrupted, so it has a thread, which ends with its receiver or its own time limit.
    let work = move || drop(sender.send(DownloadPiece::End(receive(&address, patience, &sender))));
    thread::Builder::new()
        .name("virgule-download".to_owned())
        .spawn(work)
        .map_err(|cause| failed(cause.to_string()))?;

    let (mut bytes, mut total, mut has_begun) = (Vec::new(), None, false);
    loop {
        let piece = pieces.recv_timeout(TICK);
        context.check()?;
        match piece {
            Ok(DownloadPiece::Total(announced)) => (total, has_begun) = (announced, true),
            Ok(DownloadPiece::Bytes(more)) => bytes.extend(more),
            Ok(DownloadPiece::End(Ok(()))) => return Ok(bytes),
            Ok(DownloadPiece::End(Err(cause))) if has_begun => {
                return Err(failed(format!("it was cut off ({cause}); try again")));
            }
            Ok(DownloadPiece::End(Err(cause))) => return Err(failed(cause.to_string())),
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => return Err(failed("the download crashed".to_owned())),
        }
        if total.unwrap_or(0).max(bytes.len() as u64) > context.limits.get(Limit::ModuleFile) {
            return Err(context.limits.exceeded(Limit::ModuleFile, &format!("`{}`", context.subject)));
        }
        report(bytes.len() as u64, total);
    }
}

fn receive(address: &str, patience: Duration, sender: &SyncSender<DownloadPiece>) -> io::Result<()> {
    let url = url::Url::parse(address).map_err(io::Error::other)?;
    let mut client = Client::builder()
        .user_agent(concat!("virgule/", env!("CARGO_PKG_VERSION")))
        .timeout(patience.min(Duration::from_secs(u32::MAX.into())))
        // The next server has no business with this address, which may hold a token.
        .referer(false)
        // Plain HTTP is for this machine alone, so it may lead nowhere else.
        .redirect(if url.scheme() == "https" { secure_redirects() } else { Policy::none() });
    if is_loopback(&url) {
        client = client.no_proxy();
    }
    if url.scheme() != "https" {
        // A machine with no certificates of its own could not otherwise make a client.
        client = client.tls_certs_only([]);
    }
    let mut response = client.build().and_then(|client| client.get(url).send()).map_err(root_cause)?;
    if response.status() != 200 {
        return Err(io::Error::other(format!("the server answered {}", response.status())));
    }

    let send = |piece| sender.send(piece).map_err(|_| io::ErrorKind::Interrupted);
    send(DownloadPiece::Total(response.content_length()))?;
    loop {
        let mut chunk = Vec::new();
        match response.by_ref().take(CHUNK).read_to_end(&mut chunk)? {
            0 => return Ok(()),
            _ => send(DownloadPiece::Bytes(chunk))?,
        }
    }
}

fn secure_redirects() -> Policy {
    Policy::custom(|attempt| {
        if attempt.url().scheme() != "https" {
            return attempt.error("the server redirects to an address without `https`");
        }
        Policy::limited(10).redirect(attempt)
    })
}

/// The outer errors say only which step failed, and quote the address with any password in it.
fn root_cause(error: reqwest::Error) -> io::Error {
    let error = error.without_url();
    let innermost = std::iter::successors(error.source(), |&cause| cause.source()).last();
    io::Error::other(innermost.map_or_else(|| error.to_string(), ToString::to_string))
}
