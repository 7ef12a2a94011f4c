//! The HTTP clients, each of which connects only to addresses that were checked, and the threads that they run on.

use std::{
    collections::HashMap,
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs},
    sync::{Arc, LazyLock, Mutex},
    time::Duration,
};

use reqwest::{Client, ClientBuilder, redirect::Policy};
use tokio::runtime::{Builder, EnterGuard, Runtime};
use wasmtime_wasi::runtime::AbortOnDropJoinHandle;

use super::HttpFailure;
use crate::{
    base::context::lock,
    capability::net::{HttpOrigin, OriginHost},
};

/// A guest with a wildcard can name any number of hosts.
const MAX_CLIENTS: usize = 32;

/// One for the process, made at its first request. The application's own may be blocked by the very call that waits.
static RUNTIME: LazyLock<io::Result<Runtime>> =
    LazyLock::new(|| Builder::new_multi_thread().worker_threads(2).thread_name("virgule-http").enable_all().build());

pub(crate) type Resolver = dyn Fn(&str) -> io::Result<Vec<IpAddr>> + Send + Sync;

pub(crate) struct HttpClients {
    /// `None` for the system's.
    resolver: Option<Arc<Resolver>>,
    /// A client takes milliseconds to load the system's certificates, and keeps its connections.
    made: Mutex<HashMap<ClientKey, Client>>,
}

/// An origin, its addresses in order, and the time to connect in.
type ClientKey = (HttpOrigin, Vec<IpAddr>, Option<Duration>);

impl HttpClients {
    pub fn new(resolver: Option<Arc<Resolver>>) -> Self {
        Self { resolver, made: Mutex::default() }
    }

    /// It gives at least one address.
    pub(super) async fn resolve(&self, host: &OriginHost) -> io::Result<Vec<IpAddr>> {
        let name = match host {
            OriginHost::Address(address) => return Ok(vec![*address]),
            // No name server has a say in this one.
            OriginHost::Name(name) if name == "localhost" => {
                return Ok(vec![Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()]);
            }
            OriginHost::Name(name) => name.clone(),
        };
        let resolver = self.resolver.clone();
        let look_up = move || match resolver {
            Some(resolve) => resolve(&name),
            None => Ok((&*name, 0).to_socket_addrs()?.map(|found| found.ip()).collect()),
        };
        let addresses =
            tokio::task::spawn_blocking(look_up).await.map_err(|_| io::Error::other("the resolver failed"))??;
        if addresses.is_empty() { Err(io::Error::other("its name has no address")) } else { Ok(addresses) }
    }

    /// The client never looks the name up again, so a second answer cannot differ from the one that was checked.
    /// With no `addresses`, only a proxy can reach it.
    pub(super) fn pinned_to(
        &self,
        origin: &HttpOrigin,
        addresses: &[IpAddr],
        connect: Option<Duration>,
    ) -> reqwest::Result<Client> {
        let mut sorted = addresses.to_vec();
        sorted.sort_unstable();
        let key = (origin.clone(), sorted, connect);
        if let Some(client) = lock(&self.made).get(&key) {
            return Ok(client.clone());
        }

        let builder = || builder_for(origin, addresses, connect);
        let client = match builder().build() {
            // A machine with no certificates of its own can still speak plain HTTP.
            Err(_) if !origin.is_secure => builder().tls_certs_only([]).build(),
            built => built,
        }?;

        let mut made = lock(&self.made);
        if made.len() >= MAX_CLIENTS {
            made.clear();
        }
        made.insert(key, client.clone());
        Ok(client)
    }
}

fn builder_for(origin: &HttpOrigin, addresses: &[IpAddr], connect: Option<Duration>) -> ClientBuilder {
    let mut builder = Client::builder()
        .user_agent(concat!("virgule/", env!("CARGO_PKG_VERSION")))
        .pool_idle_timeout(Duration::from_secs(30))
        .pool_max_idle_per_host(4)
        .redirect(Policy::none())
        // An application may have turned these on in the same crate. The guest asked for none, and the limits count what arrives.
        .no_gzip()
        .no_brotli()
        .no_deflate()
        .no_zstd();
    if let Some(time) = connect {
        builder = builder.connect_timeout(time);
    }
    if let OriginHost::Name(name) = &origin.host {
        let sockets: Vec<_> = addresses.iter().map(|&address| SocketAddr::new(address, origin.port)).collect();
        builder = builder.resolve_to_addrs(name, &sockets);
    }
    // To a proxy, loopback is another machine.
    if addresses.iter().any(|address| address.to_canonical().is_loopback()) {
        builder = builder.no_proxy();
    }
    builder
}

/// While it lives, wasmtime's own tasks start on our threads.
pub(in crate::sandbox) fn enter_runtime() -> Result<EnterGuard<'static>, HttpFailure> {
    RUNTIME.as_ref().map(Runtime::enter).map_err(|cause| HttpFailure::Failed(format!("cannot start HTTP: {cause}")))
}

/// Runs `work` on those threads. It ends if the result is no longer waited for, as when the call ends.
pub(in crate::sandbox) async fn spawn<T: Send + 'static>(
    work: impl Future<Output = Result<T, HttpFailure>> + Send + 'static,
) -> Result<T, HttpFailure> {
    let task: AbortOnDropJoinHandle<_> = enter_runtime().map(|_entered| tokio::spawn(work))?.into();
    task.await
}
