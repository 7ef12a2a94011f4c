//! Sockets and HTTP, which link and refuse. Python and JavaScript import them whether they use them or not.
//!
//! The stock implementations supply the types. Each function that would reach out is replaced here.

use wasmtime::{
    Result,
    component::{HasSelf, Linker, Resource},
};
use wasmtime_wasi::p2::{
    DynPollable, Network, SocketError, SocketResult, TcpSocket, UdpSocket,
    bindings::sockets::{
        instance_network,
        ip_name_lookup::{self, ResolveAddressStream},
        network::{self, ErrorCode, IpAddress, IpAddressFamily},
        tcp, tcp_create_socket, udp, udp_create_socket,
    },
};
use wasmtime_wasi::sockets::{WasiSockets, WasiSocketsView};
use wasmtime_wasi_http::{
    RequestOptions, WasiBody, WasiHttpCtx, WasiHttpCtxView, WasiHttpHooks, WasiHttpView,
    p2::bindings::http::types as http_types,
};

use crate::sandbox::guest::Guest;

const HTTP_TYPES: &str = "wasi:http/types@0.2.12";
/// Headers and bodies are the host's memory, and are never sent, so little of each is kept.
const MAX_KEPT: usize = 4096;

pub(super) fn add_to_linker(linker: &mut Linker<Guest>) -> Result<()> {
    tcp::add_to_linker::<_, WasiSockets>(linker, Guest::sockets)?;
    udp::add_to_linker::<_, WasiSockets>(linker, Guest::sockets)?;
    instance_network::add_to_linker::<_, WasiSockets>(linker, Guest::sockets)?;
    network::add_to_linker::<_, WasiSockets>(linker, &<_>::default(), Guest::sockets)?;
    tcp_create_socket::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    udp_create_socket::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    ip_name_lookup::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    wasmtime_wasi_http::p2::add_only_http_to_linker_async(linker)?;

    type Request = Resource<http_types::OutgoingRequest>;
    let mut types = linker.allow_shadowing(true).instance(HTTP_TYPES)?;
    types.func_wrap("[method]outgoing-request.set-method", |_, _: (Request, http_types::Method)| {
        Ok((Ok::<(), ()>(()),))
    })?;
    for name in ["[method]outgoing-request.set-authority", "[method]outgoing-request.set-path-with-query"] {
        types.func_wrap(name, |_, _: (Request, Option<String>)| Ok((Ok::<(), ()>(()),)))?;
    }
    let handler = HTTP_TYPES.replace("types", "outgoing-handler");
    linker
        .instance(&handler)?
        .func_wrap("handle", |mut store, (request, options)| Ok((store.data_mut().refuse_request(request, options)?,)))
}

pub(in crate::sandbox) struct Http(WasiHttpCtx, NoRequests);

impl Default for Http {
    fn default() -> Self {
        let mut context = WasiHttpCtx::new();
        context.set_field_size_limit(MAX_KEPT);
        Self(context, NoRequests)
    }
}

impl WasiHttpView for Guest {
    fn http(&mut self) -> WasiHttpCtxView<'_> {
        WasiHttpCtxView { ctx: &mut self.http.0, hooks: &mut self.http.1, table: &mut self.table }
    }
}

struct NoRequests;

type Done = Box<dyn Future<Output = Result<(), wasmtime_wasi_http::Error>> + Send>;

impl WasiHttpHooks for NoRequests {
    fn send_request(
        &mut self,
        _: http::Request<WasiBody>,
        _: Option<RequestOptions>,
        _: Done,
    ) -> Box<dyn Future<Output = Result<(http::Response<WasiBody>, Done), wasmtime_wasi_http::Error>> + Send> {
        Box::new(async { Err(wasmtime_wasi_http::Error::HttpRequestDenied) })
    }

    fn p2_outgoing_body_chunk_size(&mut self) -> usize {
        MAX_KEPT
    }
}

impl Guest {
    fn refuse_socket<T>(&self) -> SocketResult<T> {
        self.gate.note_network();
        Err(ErrorCode::AccessDenied.into())
    }

    fn refuse_request(
        &mut self,
        request: Resource<http_types::OutgoingRequest>,
        options: Option<Resource<http_types::RequestOptions>>,
    ) -> Result<Result<Resource<http_types::FutureIncomingResponse>, http_types::ErrorCode>> {
        self.table.delete(request)?;
        options.map(|options| self.table.delete(options)).transpose()?;
        self.gate.note_network();
        Ok(Err(http_types::ErrorCode::HttpRequestDenied))
    }
}

impl tcp_create_socket::Host for Guest {
    fn create_tcp_socket(&mut self, _: IpAddressFamily) -> SocketResult<Resource<TcpSocket>> {
        self.refuse_socket()
    }
}

impl udp_create_socket::Host for Guest {
    async fn create_udp_socket(&mut self, _: IpAddressFamily) -> SocketResult<Resource<UdpSocket>> {
        self.refuse_socket()
    }
}

impl ip_name_lookup::Host for Guest {
    fn resolve_addresses(&mut self, _: Resource<Network>, _: String) -> SocketResult<Resource<ResolveAddressStream>> {
        self.refuse_socket()
    }
}

/// No guest can get hold of a stream to call these on.
impl ip_name_lookup::HostResolveAddressStream for Guest {
    fn resolve_next_address(&mut self, _: Resource<ResolveAddressStream>) -> SocketResult<Option<IpAddress>> {
        self.refuse_socket()
    }

    fn subscribe(&mut self, stream: Resource<ResolveAddressStream>) -> Result<Resource<DynPollable>> {
        wasmtime_wasi::p2::subscribe(&mut self.table, stream)
    }

    fn drop(&mut self, stream: Resource<ResolveAddressStream>) -> Result<()> {
        Ok(self.table.delete(stream).map(drop)?)
    }
}

impl network::Host for Guest {
    fn convert_error_code(&mut self, error: SocketError) -> Result<ErrorCode> {
        error.downcast()
    }

    fn network_error_code(&mut self, _: Resource<wasmtime::Error>) -> Result<Option<ErrorCode>> {
        Ok(None)
    }
}

impl network::HostNetwork for Guest {
    fn drop(&mut self, network: Resource<Network>) -> Result<()> {
        Ok(self.table.delete(network).map(drop)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_replaced_http_functions_are_those_that_were_linked() {
        let mut linker = Linker::<Guest>::new(&wasmtime::Engine::default());
        wasmtime_wasi_http::p2::add_only_http_to_linker_async(&mut linker).unwrap();
        let again =
            linker.instance(HTTP_TYPES).unwrap().func_wrap("[method]outgoing-request.set-method", |_, (): ()| Ok(()));
        assert!(again.is_err(), "`HTTP_TYPES` is not the version of wasmtime-wasi-http");
    }
}
