//! The host's side of one instance.

use std::sync::Arc;

use bytes::Bytes;
use wasmtime::component::ResourceTable;
use wasmtime_wasi::{WasiCtx, WasiCtxView, WasiView, p2::pipe::MemoryInputPipe};

use super::{clock::Alarm, memory::MemoryBudget, transcript::Transcript, wasi::Http};
use crate::{
    Limit,
    format::{Capabilities, Value},
    function::Functions,
    gate::{Gate, Place},
    text::Words,
};

/// A checked argument, with a path already granted.
pub(crate) enum Given {
    Value(Value),
    Place(Place),
}

/// What a guest can learn of its call.
#[derive(Default)]
pub(crate) struct Call {
    /// The module's own name for the command.
    pub export: String,
    pub words: Words,
    /// The words, with each path as WASI knows it.
    pub argv: Vec<String>,
    pub values: Vec<(String, Vec<Given>)>,
    pub stdin: Bytes,
    pub template: Option<String>,
    /// The declared variables that are set.
    pub env: Vec<(String, String)>,
    pub capabilities: Arc<Capabilities>,
    /// `None` if it may change nothing.
    pub functions: Option<Arc<Functions>>,
    pub from_model: bool,
}

pub(super) struct Guest {
    pub call: Call,
    pub gate: Arc<Gate>,
    pub table: ResourceTable,
    pub memory: MemoryBudget,
    pub transcript: Transcript,
    pub alarm: Alarm,
    pub http: Http,
    wasi: WasiCtx,
}

impl Guest {
    pub fn new(call: Call, gate: Gate) -> Self {
        let mut table = ResourceTable::new();
        table.set_max_capacity(gate.watch.limits.size(Limit::Handles));
        let mut wasi = WasiCtx::builder();
        wasi.allow_tcp(false).allow_udp(false).allow_ip_name_lookup(false);
        wasi.arg(&call.export).args(&call.argv).initial_cwd("/");
        wasi.env("VIRGULE_PLUGIN_ROOT", Place::assets().guest_path())
            .env("VIRGULE_PLUGIN_DATA", Place::data().guest_path());
        wasi.env("TMPDIR", Place::temporary().guest_path());
        wasi.envs(&call.env).stdin(MemoryInputPipe::new(call.stdin.clone()));
        Self {
            table,
            memory: MemoryBudget::new(gate.watch.clone()),
            transcript: Transcript::new(gate.watch.clone()),
            alarm: Alarm::default(),
            http: Http::default(),
            wasi: wasi.build(),
            gate: Arc::new(gate),
            call,
        }
    }
}

impl WasiView for Guest {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi, table: &mut self.table }
    }
}
