//! One connection's life, on its own runtime.

use std::{
    collections::BTreeMap,
    future,
    sync::{Arc, Mutex, PoisonError, mpsc},
    time::Duration,
};

use rmcp::{
    ClientHandler, Peer, RoleClient, ServiceError,
    model::{ClientConfig, ClientRequest, Implementation, ProtocolVersion, SubscriptionFilter},
    service::{
        ClientInitializeError, ClientLifecycleMode, ClientServiceExt, NotificationContext, PeerRequestOptions,
        RunningService,
    },
    transport::{
        StreamableHttpClientTransport,
        streamable_http_client::{StreamableHttpClientTransportConfig, StreamableHttpError},
    },
};
use serde_json::{Value, json};
use tokio::sync::{mpsc::UnboundedReceiver, oneshot};
use virgule::{BoxError, Error, ErrorCode, McpEndpoint};

use super::process::{Output, Process, one_line};

type OnChange = Arc<dyn Fn() + Send + Sync>;
type Service = RunningService<RoleClient, Handler>;

pub(super) struct Errand {
    pub method: String,
    pub params: Value,
    pub answer: mpsc::Sender<Result<Value, BoxError>>,
    /// Closes when the caller stops waiting.
    pub abandoned: oneshot::Receiver<()>,
}

pub(super) struct Session {
    pub endpoint: McpEndpoint,
    pub on_change: OnChange,
    pub output: Output,
    pub ending: Arc<Mutex<Option<String>>>,
}

struct Handler(OnChange);

impl ClientHandler for Handler {
    fn get_info(&self) -> ClientConfig {
        ClientConfig::new(<_>::default(), Implementation::new("virgule", env!("CARGO_PKG_VERSION")))
            .with_protocol_version(ProtocolVersion::LATEST_WITH_INITIALIZE)
    }

    async fn on_prompt_list_changed(&self, _: NotificationContext<RoleClient>) {
        self.0();
    }
}

impl Session {
    /// Those who wait learn why it ended only once it has, so `ready` and the inbox stay open until then.
    pub async fn run(
        self,
        ready: mpsc::Sender<Result<(), BoxError>>,
        mut inbox: UnboundedReceiver<Errand>,
        mut stop: oneshot::Receiver<()>,
    ) {
        let (mut process, mut unanswered) = (None, Vec::new());
        let opened = tokio::select! {
            opened = self.open(&mut process) => opened,
            _ = &mut stop => Err(String::new()),
        };
        let why = match opened {
            Ok(mut service) => {
                drop(ready.send(Ok(())));
                tokio::spawn(subscribe(service.peer().clone(), Arc::clone(&self.on_change)));
                let mut tasks = tokio::task::JoinSet::new();
                while !service.peer().is_transport_closed() {
                    tokio::select! {
                        Some(errand) = inbox.recv() => drop(tasks.spawn(answer(service.peer().clone(), errand))),
                        Some(Ok(Some(waiter))) = tasks.join_next() => unanswered.push(waiter),
                        () = exit_of(&mut process) => break,
                        () = tokio::time::sleep(Duration::from_millis(250)) => {}
                        _ = &mut stop => break,
                    }
                }
                self.set_ending("it has closed the connection".to_owned());
                drop(service.close_with_timeout(Duration::from_secs(1)).await);
                let rest = tokio::time::timeout(Duration::from_secs(1), tasks.join_all()).await;
                unanswered.extend(rest.into_iter().flatten().flatten());
                "it has closed the connection".to_owned()
            }
            Err(why) => why,
        };
        let how = match process {
            Some(process) => process.end().await,
            None => None,
        };
        self.set_ending(how.filter(|_| !why.starts_with(REFUSED)).unwrap_or(why));
    }

    fn set_ending(&self, why: String) {
        *self.ending.lock().unwrap_or_else(PoisonError::into_inner) = Some(why);
    }

    /// Most servers know `initialize`, and some older ones die of anything before it. So that is tried first.
    async fn open(&self, process: &mut Option<Process>) -> Result<Service, String> {
        let first = match self.attempt(ClientLifecycleMode::Initialize, process).await? {
            Ok(service) => return Ok(service),
            Err(error) => error,
        };
        let is_refusal = matches!(first, ClientInitializeError::JsonRpcError(_));
        if first.is_authorization_required() {
            return Err("it wants authorization that its `headers` do not give; OAuth is not supported".to_owned());
        } else if is_refusal || process.is_none() {
            if let Some(earlier) = process.take() {
                earlier.end().await;
            }
            let newest = ClientLifecycleMode::Discover { preferred_versions: vec![ProtocolVersion::LATEST] };
            if let Ok(service) = self.attempt(newest, process).await? {
                return Ok(service);
            }
        }
        Err(match first {
            ClientInitializeError::TransportError { error, .. } => causes(&*error.error),
            ClientInitializeError::JsonRpcError(refusal) => format!("{REFUSED}{}", one_line(&refusal.message)),
            ClientInitializeError::ConnectionClosed(_) => "it has closed the connection".to_owned(),
            other => format!("{REFUSED}{:.300}", other.to_string()),
        })
    }

    /// The outer error is one that no other attempt would mend.
    async fn attempt(
        &self,
        mode: ClientLifecycleMode,
        process: &mut Option<Process>,
    ) -> Result<Result<Service, ClientInitializeError>, String> {
        let handler = Handler(Arc::clone(&self.on_change));
        match &self.endpoint {
            McpEndpoint::Program { command, arguments, env, folder, .. } => {
                let started = Process::start(command, arguments, env, folder, &self.output);
                let (started, pipes) =
                    started.map_err(|cause| format!("cannot run `{command}` in `{folder}`: {cause}"))?;
                let started = process.insert(started);
                tokio::select! {
                    biased;
                    service = handler.serve_with_lifecycle(pipes, mode) => Ok(service),
                    // What it has started may keep its pipes open.
                    () = started.exit() => Err(String::new()),
                }
            }
            McpEndpoint::Http { url, headers, .. } => {
                Ok(handler.serve_with_lifecycle(over_http(url, headers)?, mode).await)
            }
            _ => Err("this connector does not know its kind".to_owned()),
        }
    }
}

const REFUSED: &str = "it does not speak MCP as expected: ";

async fn exit_of(process: &mut Option<Process>) {
    match process {
        Some(process) => process.exit().await,
        None => future::pending().await,
    }
}

fn over_http(
    url: &str,
    headers: &BTreeMap<String, String>,
) -> Result<StreamableHttpClientTransport<reqwest::Client>, String> {
    let header = |(name, value): (&String, &String)| {
        let parsed = http::HeaderName::try_from(name).ok().zip(http::HeaderValue::try_from(value.trim()).ok());
        let (name, mut value) = parsed.ok_or_else(|| format!("its header `{name}` cannot be sent"))?;
        value.set_sensitive(true);
        Ok((name, value))
    };
    let config = StreamableHttpClientTransportConfig::with_uri(url)
        .custom_headers(headers.iter().map(header).collect::<Result<_, String>>()?);
    let parsed = reqwest::Url::parse(url).map_err(|cause| format!("its URL is wrong: {cause}"))?;
    // Consent was for this address, and the headers are for no other.
    let mut client = reqwest::Client::builder().redirect(reqwest::redirect::Policy::custom(|attempt| {
        let is_near = attempt.previous().len() < 5 && attempt.previous()[0].origin() == attempt.url().origin();
        if is_near && matches!(attempt.status().as_u16(), 307 | 308) { attempt.follow() } else { attempt.stop() }
    }));
    if matches!(parsed.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")) {
        client = client.no_proxy();
    }
    Ok(StreamableHttpClientTransport::with_client(client.build().map_err(|cause| causes(&cause))?, config))
}

/// From protocol version 2026-07-28 on, a client has to ask for notices.
async fn subscribe(peer: Peer<RoleClient>, on_change: OnChange) {
    let is_needed =
        peer.peer_info().is_some_and(|info| info.protocol_version > ProtocolVersion::LATEST_WITH_INITIALIZE);
    if is_needed
        && let Ok(mut notices) = peer.listen(SubscriptionFilter::builder().prompts_list_changed().build()).await
    {
        // The first list may have been made before this began.
        on_change();
        while let Ok(Some(_)) = notices.next().await {
            on_change();
        }
    }
}

/// Gives the waiter back if the connection has closed, for it to hear why.
async fn answer(
    peer: Peer<RoleClient>,
    Errand { method, params, answer, abandoned }: Errand,
) -> Option<mpsc::Sender<Result<Value, BoxError>>> {
    let is_offered = peer.peer_info().is_some_and(|info| match method.starts_with("prompts/") {
        true => info.capabilities.prompts.is_some(),
        false => info.capabilities.completions.is_some() || info.protocol_version == ProtocolVersion::V_2024_11_05,
    });
    let result = if is_offered { ask(&peer, &method, params, abandoned).await } else { Ok(json!({})) };
    let result = match result {
        Err(ServiceError::TransportClosed) => return Some(answer),
        Err(ServiceError::McpError(refusal)) => {
            let is_about_arguments = refusal.code == rmcp::model::ErrorCode::INVALID_PARAMS;
            Err(Error::new(
                if is_about_arguments { ErrorCode::InvalidArguments } else { ErrorCode::CommandFailed },
                one_line(&refusal.message),
            )
            .into())
        }
        Err(ServiceError::TransportSend(error)) => Err(causes(&*error.error).into()),
        other => other.map_err(Into::into),
    };
    drop(answer.send(result));
    None
}

async fn ask(
    peer: &Peer<RoleClient>,
    method: &str,
    params: Value,
    abandoned: oneshot::Receiver<()>,
) -> Result<Value, ServiceError> {
    let request: ClientRequest = serde_json::from_value(json!({"method": method, "params": params}))
        .map_err(|_| ServiceError::UnexpectedResponse)?;
    let mut handle = peer.send_cancellable_request(request, PeerRequestOptions::no_options()).await?;
    let result = tokio::select! {
        result = &mut handle.rx => result.map_err(|_| ServiceError::TransportClosed)??,
        _ = abandoned => return handle.cancel(None).await.map(|()| Value::Null),
    };
    // A result of another shape, such as a request for input, must not pass for an empty one.
    let key = match method {
        "prompts/list" => "prompts",
        "prompts/get" => "messages",
        _ => "completion",
    };
    serde_json::to_value(result).ok().filter(|result| !result[key].is_null()).ok_or(ServiceError::UnexpectedResponse)
}

/// A URL may hold a secret, and the libraries below quote it in their own spelling.
fn causes(error: &(dyn std::error::Error + 'static)) -> String {
    // That error does not give its own as its source.
    let error = match error.downcast_ref() {
        Some(StreamableHttpError::<reqwest::Error>::Client(inner)) => inner,
        _ => error,
    };
    let mut texts: Vec<String> = Vec::new();
    for text in std::iter::successors(Some(error), |error| error.source()).map(ToString::to_string) {
        let words = text.split(' ').map(|word| if word.contains("://") { "(its URL)" } else { word });
        let text = format!("{:.300}", words.collect::<Vec<_>>().join(" "));
        texts.extend(texts.iter().all(|earlier| !earlier.contains(&text)).then_some(text));
    }
    texts.join(": ")
}
