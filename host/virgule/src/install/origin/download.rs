//! Downloading one file, within the limits and until it is cancelled.

use std::{
    io::{self, Read},
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError, SyncSender},
    },
    thread,
    time::Duration,
};

use ureq::{
    Agent, Proxy,
    tls::{RootCerts, TlsConfig},
};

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
    let is_secure = url.scheme() == "https";
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()));
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .https_only(is_secure)
        // Plain HTTP is for this machine alone, so it may lead nowhere else.
        .max_redirects(if is_secure { 10 } else { 0 })
        .proxy(Proxy::try_from_env().filter(|_| !is_loopback(&url)))
        .http_status_as_error(false)
        .user_agent(concat!("virgule/", env!("CARGO_PKG_VERSION")))
        .timeout_global(Some(patience.min(Duration::from_secs(u32::MAX.into()))));
    let response = config.build().new_agent().get(address).call().map_err(|cause| match cause {
        ureq::Error::RequireHttpsOnly(_) => io::Error::other("the server redirects to an address without `https`"),
        other => other.into_io(),
    })?;
    if response.status() != 200 {
        return Err(io::Error::other(format!("the server answered {}", response.status())));
    }
    let send = |piece| sender.send(piece).map_err(|_| io::ErrorKind::Interrupted);
    send(DownloadPiece::Total(response.body().content_length()))?;
    let mut body = response.into_body().into_reader();
    loop {
        let mut chunk = Vec::new();
        match body.by_ref().take(CHUNK).read_to_end(&mut chunk)? {
            0 => return Ok(()),
            _ => send(DownloadPiece::Bytes(chunk))?,
        }
    }
}
