//! The host's side of one instance.

use std::sync::Arc;

use bytes::Bytes;
use wasmtime::{CallHook, component::ResourceTable};
use wasmtime_wasi::{WasiCtx, WasiCtxView, WasiView, p2::pipe::MemoryInputPipe};

use super::{
    clock::DriverHandle,
    interpreter::ScriptJob,
    memory::MemoryBudget,
    programs::RunProgram,
    transcript::Transcript,
    wasi::{
        files::{Files, Tree},
        preview1::Descriptors,
        preview2::Http,
    },
};
use crate::{
    Caller, Limit,
    base::{context::CallContext, text::Words},
    capability::{Capabilities, functions::Functions},
    format::{ProgramKeys, Value},
    gate::{Gate, Place},
};

/// The host makes random bytes in its own memory first.
const MAX_RANDOM: u64 = 16 << 20;

/// A checked argument, with a path already granted.
pub(crate) enum Given {
    Value(Value),
    Place(Place),
}

/// What a guest can learn of its call.
#[derive(Default)]
pub(crate) struct GuestInput {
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
    /// A program's fixed words and variables.
    pub program: ProgramKeys,
    /// For a program with `command-line: true`.
    pub tree: Option<Arc<Tree>>,
    /// For the interpreter.
    pub script: Option<ScriptJob>,
    pub capabilities: Arc<Capabilities>,
    /// With who they are told is calling. `None` if it may change nothing.
    pub functions: Option<(Arc<Functions>, Caller)>,
    /// `None` if it may run no program.
    pub run_program: Option<Arc<RunProgram>>,
    /// `None` if it may make no request.
    #[cfg(feature = "http")]
    pub network: Option<Arc<super::NetworkGrant>>,
}

impl GuestInput {
    /// WASI's arguments, which start with the program's name.
    pub(super) fn arguments(&self) -> Vec<String> {
        let mut arguments = vec![self.export.clone()];
        arguments.extend(self.program.argv.iter().map(|word| with_own_folders(word)));
        arguments.extend_from_slice(&self.argv);
        arguments
    }

    /// WASI's environment.
    pub(super) fn variables(&self) -> Vec<(String, String)> {
        let folders = [
            ("VIRGULE_PLUGIN_ROOT", Place::assets()),
            ("VIRGULE_PLUGIN_DATA", Place::data()),
            ("TMPDIR", Place::temporary()),
        ];
        let mut variables = Vec::from(folders.map(|(name, place)| (name.to_owned(), place.guest_path())));
        if let Some(tree) = &self.tree {
            variables.push(("PWD".to_owned(), tree.start().to_owned()));
        }

        // A fixed value replaces the host's, and one that the person has set and agreed to share replaces that.
        for (name, value) in &self.program.environment {
            variables.retain(|(earlier, _)| earlier != name);
            if self.env.iter().all(|(declared, _)| declared != name) {
                variables.push((name.clone(), with_own_folders(value)));
            }
        }
        variables.extend_from_slice(&self.env);
        variables
    }
}

/// Fills in the variables for the plugin's folders, with the paths that they have for a guest.
fn with_own_folders(text: &str) -> String {
    let mut text = text.to_owned();
    for (name, place) in [("PLUGIN_ROOT", Place::assets()), ("PLUGIN_DATA", Place::data())] {
        for prefix in ["CLAUDE", "VIRGULE"] {
            text = text.replace(&format!("${{{prefix}_{name}}}"), &place.guest_path());
        }
    }
    text
}

pub(super) struct Guest {
    pub call: GuestInput,
    pub context: CallContext,
    pub gate: Arc<Gate>,
    pub files: Files,
    pub table: ResourceTable,
    pub descriptors: Descriptors,
    pub memory: MemoryBudget,
    pub transcript: Transcript,
    pub driver: DriverHandle,
    pub http: Http,
    /// How many calls into the guest are under way, counted from the command's own.
    pub depth: Option<u32>,
    /// Made when it is first used, which for most plugins is never.
    wasi: Option<WasiCtx>,
}

impl Guest {
    pub fn new(call: GuestInput, gate: Gate, context: CallContext, instance_size: u64) -> Self {
        let mut table = ResourceTable::new();
        table.set_max_capacity(context.limits.size(Limit::Handles));
        let gate = Arc::new(gate);
        Self {
            files: Files::new(Arc::clone(&gate), call.tree.clone()),
            table,
            descriptors: Descriptors::default(),
            memory: MemoryBudget::new(context.clone(), instance_size),
            transcript: Transcript::new(context.clone()),
            driver: DriverHandle::default(),
            http: Http::new(&call, &gate, &context),
            depth: None,
            wasi: None,
            context,
            gate,
            call,
        }
    }

    /// Control passes between the guest and the host.
    pub fn on_crossing(&mut self, hook: CallHook) -> wasmtime::Result<()> {
        match (hook, &mut self.depth) {
            // Epochs are looked at in loops and calls, and a guest can ask for slow work with neither.
            (CallHook::CallingHost, _) => self.context.check()?,
            (CallHook::CallingWasm, Some(depth)) => *depth += 1,
            // The command has returned. Its result is copied out next, and can have the memory of its input.
            (CallHook::ReturningFromWasm, Some(..=1)) => (self.depth, self.call.stdin) = (None, Bytes::new()),
            (CallHook::ReturningFromWasm, Some(depth)) => *depth -= 1,
            _ => {}
        }
        Ok(())
    }
}

impl WasiView for Guest {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: self.wasi.get_or_insert_with(|| wasi_for(&self.call)), table: &mut self.table }
    }
}

fn wasi_for(call: &GuestInput) -> WasiCtx {
    let mut wasi = WasiCtx::builder();
    wasi.allow_tcp(false).allow_udp(false).allow_ip_name_lookup(false).max_random_size(MAX_RANDOM);
    wasi.args(&call.arguments()).envs(&call.variables());
    wasi.initial_cwd(call.tree.as_ref().map_or("/", |tree| tree.start()));
    wasi.stdin(MemoryInputPipe::new(call.stdin.clone())).build()
}
