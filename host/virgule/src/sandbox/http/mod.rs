//! A module's HTTP. `wasi:http` and the WIT's `fetch` both end in [`Network::send`], which judges each request.

mod blank;
mod clients;
mod redirect;

use std::{
    error::Error as _,
    net::IpAddr,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use blank::Blanker;
use bytes::Bytes;
pub(crate) use clients::{HttpClients, Resolver};
pub(super) use clients::{enter_runtime, spawn};
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use url::{Host, Url};

use crate::{
    AccessKind, Diagnostic, Limit,
    base::context::CallContext,
    capability::{
        Capabilities,
        net::{HOSTS_HEADERS, HttpOrigin, NetItem, OriginHost, reaches_address},
        secrets::Secret,
    },
    gate::Gate,
};

/// A request's URL and headers together. Servers refuse far less.
const MAX_HEAD: usize = 64 << 10;

/// What one call may do on the network.
pub(crate) struct NetworkGrant {
    pub clients: Arc<HttpClients>,
    pub capabilities: Arc<Capabilities>,
    pub secrets: Vec<SecretValue>,
    /// It may send no request that changes anything.
    pub only_reads: bool,
}

pub(crate) struct SecretValue {
    secret: Secret,
    value: String,
    header: (HeaderName, HeaderValue),
}

impl SecretValue {
    /// `None` if no header can hold it.
    pub fn new(secret: &Secret, value: &str) -> Option<Self> {
        let mut whole = HeaderValue::try_from(format!("{}{value}", secret.prefix)).ok()?;
        whole.set_sensitive(true);
        Some(Self { secret: secret.clone(), value: value.to_owned(), header: (secret.header.parse().ok()?, whole) })
    }
}

pub(super) struct HttpRequest {
    pub method: Method,
    pub url: Url,
    pub headers: HeaderMap,
    pub body: Bytes,
}

pub(super) struct HttpResponse {
    pub status: StatusCode,
    pub url: Url,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

/// How long one exchange waits at each stage, if not for as long as the call may.
#[derive(Clone, Copy, Default)]
pub(super) struct Patience {
    pub connect: Option<Duration>,
    pub first_byte: Option<Duration>,
    pub between_bytes: Option<Duration>,
}

/// Each has the message for the person.
pub(super) enum HttpFailure {
    Denied(String),
    TimedOut(String),
    TooLarge(String),
    Failed(String),
}

/// One guest's use of the network.
pub(super) struct Network {
    grant: Arc<NetworkGrant>,
    blanker: Blanker,
    /// For its notes.
    gate: Arc<Gate>,
    context: CallContext,
    requests: AtomicU64,
    sent: AtomicU64,
    received: AtomicU64,
}

impl Network {
    pub fn new(grant: Arc<NetworkGrant>, gate: Arc<Gate>, context: CallContext) -> Self {
        let blanker = Blanker::new(grant.secrets.iter().map(|secret| secret.value.as_str()));
        let (requests, sent, received) = Default::default();
        Self { grant, blanker, gate, context, requests, sent, received }
    }

    /// Sends a whole request, and perhaps those that its redirects ask for.
    pub async fn fetch(
        &self,
        request: HttpRequest,
        follows_redirects: bool,
        timeout: Option<Duration>,
    ) -> Result<HttpResponse, HttpFailure> {
        let late = HttpFailure::TimedOut(format!(
            "`{}` gave no whole answer in time",
            request.url.origin().ascii_serialization()
        ));
        let exchange = async {
            let (mut request, redirects) = (request, AtomicU64::new(0));
            loop {
                self.count_request()?;
                self.count_sent(request.body.len())?;
                let response = self.send(&request, Patience::default()).await?;
                let Some(next) = redirect::next_request(request, &response).filter(|_| follows_redirects) else {
                    return Ok(response);
                };
                self.count(&redirects, 1, Limit::Redirects, "the number of redirects")?;
                request = next;
            }
        };
        within(timeout, exchange).await.unwrap_or(Err(late))
    }

    /// Before a request is kept in memory, and also for one that will be refused.
    pub fn count_request(&self) -> Result<(), HttpFailure> {
        self.count(&self.requests, 1, Limit::Requests, "the number of requests")
    }

    pub fn count_sent(&self, bytes: usize) -> Result<(), HttpFailure> {
        self.count(&self.sent, bytes as u64, Limit::Sent, "what is sent by the requests")
    }

    /// One exchange, of a request that has been counted. A redirect is a response like any other.
    pub async fn send(&self, request: &HttpRequest, patience: Patience) -> Result<HttpResponse, HttpFailure> {
        let origin = self.judge(request)?;
        let addresses = self.addresses_of(&origin).await?;
        let late = || HttpFailure::TimedOut(format!("`{origin}` gave no answer in time"));
        let failed = |error: reqwest::Error| match &addresses {
            _ if error.is_timeout() => late(),
            Err(unknown) if error.is_connect() => self.failure(&origin, &format!("{unknown}; {}", root_cause(error))),
            _ => self.failure(&origin, &root_cause(error)),
        };
        let pinned = addresses.as_deref().unwrap_or_default();
        let client = self.grant.clients.pinned_to(&origin, pinned, patience.connect).map_err(failed)?;

        let (headers, has_secret) = self.headers_for(request, &origin);
        self.context.record(AccessKind::Request, || {
            self.blanker.text(&format!("{} {:.500}", request.method, request.url.as_str()))
        });
        let mut outgoing = client.request(request.method.clone(), request.url.clone()).headers(headers);
        if !request.body.is_empty() {
            outgoing = outgoing.body(request.body.clone());
        }
        let for_head = patience.first_byte.map(|time| time.saturating_add(patience.connect.unwrap_or_default()));
        let mut incoming = within(for_head, outgoing.send()).await.ok_or_else(late)?.map_err(failed)?;

        let encodings = incoming.headers().get_all(header::CONTENT_ENCODING);
        if has_secret && encodings.iter().any(|encoding| encoding != "identity") {
            return Err(self.failure(&origin, "its response is compressed, where a secret could not be blanked"));
        }
        let mut body = Vec::new();
        while let Some(chunk) =
            within(patience.between_bytes, incoming.chunk()).await.ok_or_else(late)?.map_err(failed)?
        {
            self.count(&self.received, chunk.len() as u64, Limit::Received, "what is received by the requests")?;
            body.extend_from_slice(&chunk);
        }
        let response = HttpResponse {
            status: incoming.status(),
            url: request.url.clone(),
            headers: incoming.headers().clone(),
            body,
        };
        Ok(self.blanker.response(response))
    }

    /// All that can be told from the request itself.
    fn judge(&self, request: &HttpRequest) -> Result<HttpOrigin, HttpFailure> {
        let HttpRequest { method, url, headers, .. } = request;
        let head: usize = headers.iter().map(|(name, value)| name.as_str().len() + value.len()).sum();
        if head + url.as_str().len() + method.as_str().len() > MAX_HEAD {
            return Err(HttpFailure::TooLarge(format!("a request's URL and headers are over {} KiB", MAX_HEAD >> 10)));
        }
        let Some(origin) = origin_of(url) else {
            return Err(self.deny(&format!("{:.20}:", url.scheme()), "only `https` and `http` are served"));
        };

        let refusal = if !self.grant.capabilities.net.iter().any(|item| item.covers(&origin)) {
            "add it to `capabilities.net`".to_owned()
        } else if !url.username().is_empty() || url.password().is_some() {
            "a URL may have no user in it; use a header".to_owned()
        } else if ["CONNECT", "TRACE", "TRACK"].iter().any(|name| method.as_str().eq_ignore_ascii_case(name)) {
            // One opens a tunnel, and the others have the server send a secret back.
            format!("`{method}` is never sent")
        } else if self.grant.only_reads
            && !(method.is_safe() && request.body.is_empty() && !asks_for_other_method(headers))
        {
            format!("a dry run or a `read-only` command sends no `{:.20}` that could change something", method.as_str())
        } else {
            return Ok(origin);
        };
        Err(self.deny(&origin.to_string(), &refusal))
    }

    /// The inner error is for a name that has no address here. A proxy may still know it.
    async fn addresses_of(&self, origin: &HttpOrigin) -> Result<Result<Vec<IpAddr>, String>, HttpFailure> {
        let addresses = match self.grant.clients.resolve(&origin.host).await {
            Ok(addresses) => addresses,
            // A proxy's answer cannot be checked, so it gets only a name that the person agreed to by its spelling.
            Err(cause) if self.grant.capabilities.net.contains(&NetItem::Exactly(origin.clone())) => {
                return Ok(Err(cause.to_string()));
            }
            Err(cause) => return Err(self.failure(origin, &cause.to_string())),
        };
        // A name with both kinds of address is how an attack gets a second try, so one is enough to refuse.
        if addresses.iter().all(|&address| reaches_address(&self.grant.capabilities.net, origin, address)) {
            return Ok(Ok(addresses));
        }
        let why =
            "it leads to this machine or a private network, and `capabilities.net` does not spell out that address";
        Err(self.deny(&origin.to_string(), why))
    }

    /// It also says whether they hold a secret.
    fn headers_for(&self, request: &HttpRequest, origin: &HttpOrigin) -> (HeaderMap, bool) {
        let mut headers = request.headers.clone();
        for name in HOSTS_HEADERS {
            headers.remove(name);
        }
        // Some servers refuse these methods with no length.
        if request.body.is_empty() && [Method::POST, Method::PUT, Method::PATCH].contains(&request.method) {
            headers.insert(header::CONTENT_LENGTH, 0.into());
        }

        let mut has_secret = false;
        for SecretValue { secret, header: (name, value), .. } in
            self.grant.secrets.iter().filter(|given| given.secret.to == *origin)
        {
            self.context.record(AccessKind::Secret, || &secret.name);
            headers.insert(name, value.clone());
            has_secret = true;
        }
        if has_secret {
            // An echo of it that came compressed, in another character set, or a few bytes at a time, could not be blanked.
            headers.insert(header::ACCEPT_ENCODING, HeaderValue::from_static("identity"));
            headers.remove(header::ACCEPT_CHARSET);
            headers.remove(header::RANGE);
        }
        (headers, has_secret)
    }

    fn failure(&self, origin: &HttpOrigin, cause: &str) -> HttpFailure {
        HttpFailure::Failed(self.blanker.text(&format!("the request to `{origin}` failed: {cause}")))
    }

    fn deny(&self, target: &str, why: &str) -> HttpFailure {
        let message =
            self.blanker.text(&format!("{} may not make a request to `{target:.300}`: {why}", self.context.subject));
        self.gate.note_denial(message.clone());
        HttpFailure::Denied(message)
    }

    fn count(&self, used: &AtomicU64, amount: u64, limit: Limit, what: &str) -> Result<(), HttpFailure> {
        // What is refused is not counted, so that something smaller may still follow.
        let add = |used: u64| used.checked_add(amount).filter(|&sum| sum <= self.context.limits.get(limit));
        if used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add).is_ok() {
            return Ok(());
        }
        let error = self.context.exceeded(limit, what);
        self.gate.note(Diagnostic::warning(error.code(), error.message()));
        Err(HttpFailure::TooLarge(error.message().to_owned()))
    }
}

/// `None` if `time` passes first.
async fn within<T>(time: Option<Duration>, work: impl Future<Output = T>) -> Option<T> {
    match time {
        Some(time) => tokio::time::timeout(time, work).await.ok(),
        None => Some(work.await),
    }
}

/// A URL has turned each odd spelling of an address, such as `0x7f.1`, into that address.
fn origin_of(url: &Url) -> Option<HttpOrigin> {
    let is_secure = match url.scheme() {
        "https" => true,
        "http" => false,
        _ => return None,
    };
    let host = match url.host()? {
        Host::Domain(name) => OriginHost::Name(name.to_owned()),
        Host::Ipv4(address) => OriginHost::Address(address.into()),
        Host::Ipv6(address) => OriginHost::Address(IpAddr::V6(address).to_canonical()),
    };
    Some(HttpOrigin { is_secure, host, port: url.port_or_known_default()? })
}

/// Many servers take such a header for the request's method.
fn asks_for_other_method(headers: &HeaderMap) -> bool {
    ["x-http-method", "x-http-method-override", "x-method-override"].iter().any(|name| headers.contains_key(*name))
}

/// The outer errors say only which step failed.
fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let innermost = std::iter::successors(error.source(), |&cause| cause.source()).last();
    innermost.map_or_else(|| error.to_string(), ToString::to_string)
}
