//! Stateless streamable HTTP, which any replica can answer.

use std::{
    convert::Infallible,
    fmt,
    net::{SocketAddr, TcpListener},
    pin::pin,
    sync::Arc,
    time::Duration,
};

use http::{Request, Response, StatusCode, header};
use http_body_util::{BodyExt, Full, LengthLimitError, Limited, combinators::BoxBody};
use hyper::body::{Bytes, Incoming};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::graceful::GracefulShutdown,
};
use rmcp::transport::streamable_http_server::{
    StreamableHttpServerConfig, StreamableHttpService, session::never::NeverSessionManager,
};
use tokio::{sync::Semaphore, time::timeout};
use virgule::{Error, ErrorCode, Result};

use super::{Server, failed, handler::Handler};

const PATH: &str = "/mcp";
const HEALTH_PATH: &str = "/health";
const DEFAULT_REQUEST_SIZE: usize = 4 << 20;
const MIN_TOKEN: usize = 16;
/// More wait in the system's queue.
const MAX_CONNECTIONS: usize = 512;
/// For a request to arrive. Its answer may take longer.
const PATIENCE: Duration = Duration::from_secs(30);
/// For calls under way, when the server is told to stop.
const DRAIN: Duration = Duration::from_secs(5);

/// A bound address, and who may use it.
pub struct Http {
    listener: TcpListener,
    address: SocketAddr,
    /// Only its digest is kept, which compares in constant time.
    token: Option<blake3::Hash>,
    hosts: Vec<String>,
    origins: Vec<String>,
    max_request: usize,
}

impl Http {
    /// Binds `address`. With a `token`, each request needs it as its bearer token. Any address but loopback needs one.
    pub fn bind(address: SocketAddr, token: Option<&str>) -> Result<Self> {
        let invalid = |message| Err(Error::new(ErrorCode::InvalidArguments, message));
        match token {
            None if !address.ip().is_loopback() => {
                return invalid(format!("{address} is not loopback, so it needs a bearer token"));
            }
            Some(short) if short.len() < MIN_TOKEN => {
                return invalid(format!("a bearer token needs at least {MIN_TOKEN} characters"));
            }
            _ => {}
        }
        let bound = TcpListener::bind(address).and_then(|listener| Ok((listener.local_addr()?, listener)));
        let (address, listener) = bound.map_err(|cause| failed(&format!("cannot listen on {address}: {cause}")))?;
        let hosts = ["localhost", "127.0.0.1", "::1"]
            .map(str::to_owned)
            .into_iter()
            .chain([address.ip().to_string()])
            .collect();
        let origins =
            ["localhost", "127.0.0.1", "[::1]"].map(|host| format!("http://{host}:{}", address.port())).into();
        let token = token.map(|token| blake3::hash(token.as_bytes()));
        Ok(Self { listener, address, token, hosts, origins, max_request: DEFAULT_REQUEST_SIZE })
    }

    /// Accepts this `Host` too, such as a load balancer's name. Loopback names and the bound address are accepted.
    #[must_use]
    pub fn allow_host(mut self, host: impl Into<String>) -> Self {
        self.hosts.push(host.into());
        self
    }

    /// Accepts this `Origin` too, such as `https://app.example.com:443`. A request with none is accepted, as no browser's is.
    #[must_use]
    pub fn allow_origin(mut self, origin: impl Into<String>) -> Self {
        let origin = origin.into().trim_end_matches('/').to_owned();
        // With no port, the library below would accept any.
        let has_port = origin.rsplit_once(':').is_some_and(|(_, port)| port == "*" || port.parse::<u16>().is_ok());
        let port = if origin.starts_with("https://") { ":443" } else { ":80" };
        self.origins.push(if has_port { origin } else { origin + port });
        self
    }

    /// Sets the size of the largest request, in bytes. The default is 4 MiB.
    #[must_use]
    pub fn max_request(self, bytes: usize) -> Self {
        Self { max_request: bytes, ..self }
    }

    /// Where clients reach it.
    pub fn url(&self) -> String {
        format!("http://{}{PATH}", self.address)
    }
}

impl fmt::Debug for Http {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Http").field(&self.address).finish()
    }
}

impl Server {
    /// Serves any number of clients until `stop` is ready, and then gives calls under way five seconds.
    pub async fn serve_http(&self, http: Http, stop: impl Future<Output = ()>) -> Result<()> {
        let config = StreamableHttpServerConfig::default()
            .with_legacy_session_mode(false)
            .with_allowed_hosts(http.hosts)
            .with_allowed_origins(http.origins)
            .with_max_request_body_bytes(http.max_request);
        let (server, ending) = (self.clone(), config.cancellation_token.clone());
        let calls = self.new_calls();
        let shared = calls.clone();
        let handler = move || Ok(Handler { server: server.clone(), calls: shared.clone(), is_lasting: false });
        let service = Arc::new(StreamableHttpService::new(handler, Arc::new(NeverSessionManager::default()), config));
        let listener =
            http.listener.set_nonblocking(true).and_then(|()| tokio::net::TcpListener::from_std(http.listener));
        let listener = listener.map_err(|cause| failed(&cause))?;

        let (places, connections, mut stop) =
            (Arc::new(Semaphore::new(MAX_CONNECTIONS)), GracefulShutdown::new(), pin!(stop));
        loop {
            let next = async { (Arc::clone(&places).acquire_owned().await, listener.accept().await) };
            let (place, accepted) = tokio::select! {
                next = next => next,
                () = &mut stop => break,
            };
            let Ok((stream, _)) = accepted else {
                // Such as a lack of file descriptors, which passes.
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            };
            drop(stream.set_nodelay(true));
            let service = Arc::clone(&service);
            let answer = hyper::service::service_fn(move |request| {
                answer(Arc::clone(&service), http.token, http.max_request, request)
            });
            let mut builder = hyper::server::conn::http1::Builder::new();
            let connection = builder
                .timer(TokioTimer::new())
                .header_read_timeout(PATIENCE)
                .serve_connection(TokioIo::new(stream), answer);
            let connection = connections.watch(connection);
            tokio::spawn(async move { drop((connection.await, place)) });
        }
        drop(listener);
        // What is still running then is cancelled.
        let _ = timeout(DRAIN, connections.shutdown()).await;
        calls.end().await;
        ending.cancel();
        Ok(())
    }
}

async fn answer(
    service: Arc<StreamableHttpService<Handler, NeverSessionManager>>,
    token: Option<blake3::Hash>,
    max_request: usize,
    request: Request<Incoming>,
) -> Result<Response<BoxBody<Bytes, Infallible>>, Infallible> {
    let given = request.headers().get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
    let given = given
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map(|(_, token)| blake3::hash(token.trim().as_bytes()));
    Ok(match request.uri().path().trim_end_matches('/') {
        HEALTH_PATH => plain(StatusCode::OK, "ok"),
        _ if token.is_some() && given != token => {
            let mut refusal = plain(StatusCode::UNAUTHORIZED, "this needs the server's bearer token");
            refusal.headers_mut().insert(header::WWW_AUTHENTICATE, header::HeaderValue::from_static("Bearer"));
            refusal
        }
        PATH => {
            let (head, body) = request.into_parts();
            match timeout(PATIENCE, Limited::new(body, max_request).collect()).await {
                Ok(Ok(body)) => service.handle(Request::from_parts(head, Full::new(body.to_bytes()))).await,
                Ok(Err(cause)) if cause.is::<LengthLimitError>() => {
                    plain(StatusCode::PAYLOAD_TOO_LARGE, "the request is too large")
                }
                Ok(Err(_)) => plain(StatusCode::BAD_REQUEST, "the request was cut off"),
                Err(_) => plain(StatusCode::REQUEST_TIMEOUT, "the request took too long to arrive"),
            }
        }
        _ => plain(StatusCode::NOT_FOUND, "MCP is at /mcp"),
    })
}

fn plain(status: StatusCode, text: &'static str) -> Response<BoxBody<Bytes, Infallible>> {
    let mut response = Response::new(Full::from(text).boxed());
    *response.status_mut() = status;
    response
}
