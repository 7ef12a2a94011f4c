//! Sockets, which link and refuse. Python and JavaScript import them whether they use them or not.
//!
//! The stock implementation supplies the types. Each function that would reach out is replaced here.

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

use crate::sandbox::guest::Guest;

pub(super) fn add_to_linker(linker: &mut Linker<Guest>) -> Result<()> {
    tcp::add_to_linker::<_, WasiSockets>(linker, Guest::sockets)?;
    udp::add_to_linker::<_, WasiSockets>(linker, Guest::sockets)?;
    instance_network::add_to_linker::<_, WasiSockets>(linker, Guest::sockets)?;
    network::add_to_linker::<_, WasiSockets>(linker, &<_>::default(), Guest::sockets)?;
    tcp_create_socket::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    udp_create_socket::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    ip_name_lookup::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)
}

impl Guest {
    fn refuse_socket<T>(&self) -> SocketResult<T> {
        self.gate.note_network();
        Err(ErrorCode::AccessDenied.into())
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
