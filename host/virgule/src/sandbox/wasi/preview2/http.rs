//! `wasi:http`. The stock implementation keeps the types, and each request goes to the call's own `Network`.
//!
//! As that interface has it, the guest follows redirects itself. So each is a request, and is judged as one.

use std::sync::Arc;

use wasmtime::{
    Result,
    component::{Linker, Resource},
};
use wasmtime_wasi_http::{
    Error as WasiError, RequestOptions, WasiBody, WasiHttpCtx, WasiHttpCtxView, WasiHttpHooks, WasiHttpView,
    p2::bindings::http::types::{self, HostOutgoingRequest, Method, Scheme},
};

#[cfg(feature = "http")]
use crate::sandbox::http::Network;
use crate::{
    Limit,
    base::context::CallContext,
    gate::Gate,
    sandbox::guest::{Guest, GuestInput},
};

const HTTP_TYPES: &str = "wasi:http/types@0.2.12";
/// A request's parts are the host's memory, and a guest can hold thousands. This bounds its URL, and each list of headers.
const MAX_KEPT: usize = 16 << 10;
/// What a guest may write to a body at once. WASI promises this much.
const CHUNK: usize = 4 << 10;
/// Some libraries write a whole body before they send it. Only so many such bodies get the room to wait in.
const MAX_WAITING_BODIES: usize = 4;

type OutgoingRequest = Resource<types::OutgoingRequest>;
type Handled = std::result::Result<Resource<types::FutureIncomingResponse>, types::ErrorCode>;
type Done = Box<dyn Future<Output = Result<(), WasiError>> + Send>;
type PendingResponse = Box<dyn Future<Output = Result<(http::Response<WasiBody>, Done), WasiError>> + Send>;

pub(super) fn add_to_linker(linker: &mut Linker<Guest>) -> Result<()> {
    wasmtime_wasi_http::p2::add_only_http_to_linker_async(linker)?;

    // The stock setters keep a string of any length.
    let fits = |text: Option<&String>| text.is_none_or(|text| text.len() <= MAX_KEPT);
    let mut types = linker.allow_shadowing(true).instance(HTTP_TYPES)?;
    types.func_wrap(
        "[method]outgoing-request.set-method",
        move |mut store, (request, method): (OutgoingRequest, Method)| {
            let fits = fits(if let Method::Other(name) = &method { Some(name) } else { None });
            Ok((if fits { store.data_mut().http().set_method(request, method)? } else { Err(()) },))
        },
    )?;
    types.func_wrap(
        "[method]outgoing-request.set-scheme",
        move |mut store, (request, scheme): (OutgoingRequest, Option<Scheme>)| {
            let fits = fits(if let Some(Scheme::Other(name)) = &scheme { Some(name) } else { None });
            Ok((if fits { store.data_mut().http().set_scheme(request, scheme)? } else { Err(()) },))
        },
    )?;
    types.func_wrap(
        "[method]outgoing-request.set-authority",
        move |mut store, (request, text): (OutgoingRequest, Option<String>)| {
            Ok((if fits(text.as_ref()) { store.data_mut().http().set_authority(request, text)? } else { Err(()) },))
        },
    )?;
    types.func_wrap(
        "[method]outgoing-request.set-path-with-query",
        move |mut store, (request, text): (OutgoingRequest, Option<String>)| {
            Ok((if fits(text.as_ref()) {
                store.data_mut().http().set_path_with_query(request, text)?
            } else {
                Err(())
            },))
        },
    )?;

    let handler = HTTP_TYPES.replace("types", "outgoing-handler");
    linker
        .instance(&handler)?
        .func_wrap("handle", |mut store, (request, options)| Ok((store.data_mut().handle(request, options)?,)))
}

pub(in crate::sandbox) struct Http {
    context: WasiHttpCtx,
    sender: RequestSender,
}

struct RequestSender {
    /// `None` if the guest may make no request.
    #[cfg(feature = "http")]
    network: Option<Arc<Network>>,
    /// The chunks that one body may hold before it is sent.
    room: usize,
    waiting_bodies: usize,
}

impl Http {
    #[cfg_attr(not(feature = "http"), expect(unused_variables, reason = "no guest has a network then"))]
    pub fn new(call: &GuestInput, gate: &Arc<Gate>, context: &CallContext) -> Self {
        let sender = RequestSender {
            #[cfg(feature = "http")]
            network: call.network.clone().map(|grant| Arc::new(Network::new(grant, Arc::clone(gate), context.clone()))),
            // With room to spare, a body that is over the limit is refused, and does not wait for the call's time to end.
            room: if call.capabilities.net.is_empty() {
                1
            } else {
                context.limits.size(Limit::Sent).clamp(1 << 20, 1 << 28) / CHUNK * 2
            },
            waiting_bodies: 0,
        };
        let mut context = WasiHttpCtx::new();
        context.set_field_size_limit(MAX_KEPT);
        Self { context, sender }
    }

    #[cfg(feature = "http")]
    pub fn network(&self) -> Option<Arc<Network>> {
        self.sender.network.clone()
    }
}

impl WasiHttpView for Guest {
    fn http(&mut self) -> WasiHttpCtxView<'_> {
        WasiHttpCtxView { ctx: &mut self.http.context, hooks: &mut self.http.sender, table: &mut self.table }
    }
}

impl Guest {
    fn handle(
        &mut self,
        request: OutgoingRequest,
        options: Option<Resource<types::RequestOptions>>,
    ) -> Result<Handled> {
        #[cfg(feature = "http")]
        if self.http.sender.network.is_some()
            && let Ok(_entered) = crate::sandbox::http::enter_runtime()
        {
            use wasmtime_wasi_http::p2::bindings::http::outgoing_handler::Host;
            return match Host::handle(&mut self.http(), request, options) {
                Ok(response) => Ok(Ok(response)),
                Err(error) => error.downcast().map(Err),
            };
        }

        self.table.delete(request)?;
        options.map(|options| self.table.delete(options)).transpose()?;
        self.gate.note_network();
        Ok(Err(types::ErrorCode::HttpRequestDenied))
    }
}

impl WasiHttpHooks for RequestSender {
    #[cfg_attr(not(feature = "http"), expect(unused_variables, reason = "no guest has a network then"))]
    fn send_request(
        &mut self,
        request: http::Request<WasiBody>,
        options: Option<RequestOptions>,
        _: Done,
    ) -> PendingResponse {
        #[cfg(feature = "http")]
        if let Some(network) = self.network.clone() {
            if !http_body::Body::is_end_stream(request.body()) {
                self.waiting_bodies = self.waiting_bodies.saturating_sub(1);
            }
            return Box::new(async move { send(&network, request, options).await });
        }
        Box::new(async { Err(WasiError::HttpRequestDenied) })
    }

    /// It is asked once for each new body.
    fn p2_outgoing_body_buffer_chunks(&mut self) -> usize {
        self.waiting_bodies += 1;
        if self.waiting_bodies <= MAX_WAITING_BODIES { self.room } else { 1 }
    }

    fn p2_outgoing_body_chunk_size(&mut self) -> usize {
        CHUNK
    }
}

/// Both bodies are taken whole, since one is counted before it leaves and the other blanked before it arrives.
#[cfg(feature = "http")]
async fn send(
    network: &Network,
    request: http::Request<WasiBody>,
    options: Option<RequestOptions>,
) -> Result<(http::Response<WasiBody>, Done), WasiError> {
    use http_body_util::{BodyExt, Full};

    use crate::sandbox::http::{HttpFailure, HttpRequest, Patience};

    let error_of = |failure| match failure {
        HttpFailure::Denied(_) => WasiError::HttpRequestDenied,
        HttpFailure::TimedOut(_) => WasiError::HttpResponseTimeout,
        HttpFailure::TooLarge(message) | HttpFailure::Failed(message) => WasiError::InternalError(Some(message)),
    };
    network.count_request().map_err(error_of)?;
    let (head, mut frames) = request.into_parts();
    let mut body = Vec::new();
    while let Some(frame) = frames.frame().await {
        if let Ok(bytes) = frame?.into_data() {
            network.count_sent(bytes.len()).map_err(error_of)?;
            body.extend_from_slice(&bytes);
        }
    }

    let url = head.uri.to_string().parse().map_err(|_| WasiError::HttpRequestUriInvalid)?;
    let request = HttpRequest { method: head.method, url, headers: head.headers, body: body.into() };
    let patience = options.map_or_else(Patience::default, |options| Patience {
        connect: options.connect_timeout,
        first_byte: options.first_byte_timeout,
        between_bytes: options.between_bytes_timeout,
    });
    let response = network.send(&request, patience).await.map_err(error_of)?;

    let mut answer = http::Response::new(Full::from(response.body).map_err(|never| match never {}).boxed_unsync());
    (*answer.status_mut(), *answer.headers_mut()) = (response.status, response.headers);
    Ok((answer, Box::new(async { Ok(()) })))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_replaced_functions_are_those_that_were_linked() {
        let mut linker = Linker::<Guest>::new(&wasmtime::Engine::default());
        wasmtime_wasi_http::p2::add_only_http_to_linker_async(&mut linker).unwrap();
        let again =
            linker.instance(HTTP_TYPES).unwrap().func_wrap("[method]outgoing-request.set-method", |_, (): ()| Ok(()));
        assert!(again.is_err(), "`HTTP_TYPES` is not the version of wasmtime-wasi-http");
    }
}
