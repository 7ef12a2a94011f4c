//! Whether a module's imports and exports make it a command, and if not, why.

use semver::Version;

use super::{CONTRACT, Description, MAX_NAME};
use crate::base::problem::Problem;

const PACKAGE: &str = "virgule:plugin/";
const PREVIEW_1: &str = "wasi_snapshot_preview1.";

/// What a foreign import starts with, what that tells of the module, and what to do about it. The first that fits counts.
const KNOWN_IMPORTS: &[(&str, &str, &str)] = &[
    ("wasi.thread-spawn", "it uses threads, which are off", "rebuild it for `wasm32-wasip1`, without `-pthread`"),
    ("wasi_unstable.", "that is WASI preview 0", "rebuild it for `wasm32-wasip1`"),
    ("wasix_", "that is WASIX", "rebuild it for `wasm32-wasip1`"),
    ("gojs.", "it was built for JavaScript", "rebuild it with `GOOS=wasip1`"),
    ("go.", "it was built for JavaScript", "rebuild it with `GOOS=wasip1`"),
    ("wbg.", "it was built for JavaScript", "rebuild it for `wasm32-wasip2`"),
    ("__wbindgen", "it was built for JavaScript", "rebuild it for `wasm32-wasip2`"),
    ("env.emscripten_", "it needs Emscripten's JavaScript", "rebuild it with wasi-sdk, or with `-sSTANDALONE_WASM`"),
    ("extism:", "it is a plugin for Extism", "rebuild it as a WASI program, or with Virgule's SDK"),
    ("wasi:", "it is only the inside of a component", "make one with `wasm-tools component new`"),
    (PACKAGE, "it is only the inside of a component", "rebuild it for `wasm32-wasip2`"),
];

/// How a module is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum World {
    /// A component that exports `virgule:plugin/commands`.
    Plugin,
    /// A WASI program: a component that exports `wasi:cli/run`, or a core module with `_start`.
    Program,
}

impl Description {
    /// How this host can run it. The error completes "the file …".
    pub fn world(&self) -> Result<World, Problem> {
        if self.is_core { self.world_of_core_module() } else { self.world_of_component() }
    }

    fn world_of_core_module(&self) -> Result<World, Problem> {
        let foreign: Vec<_> = self.imports.iter().filter(|import| !import.starts_with(PREVIEW_1)).collect();
        for (start, explanation, fix) in KNOWN_IMPORTS {
            if let Some(import) = foreign.iter().find(|import| import.starts_with(start)) {
                return Err(Problem::new(format!("imports `{import}`: {explanation}"), fix));
            }
        }
        if let Some(import) = foreign.first() {
            let others = if foreign.len() > 1 { format!(" and {} more", foreign.len() - 1) } else { String::new() };
            return Err(Problem::new(
                format!("imports `{import}`{others}, and a core module gets only `wasi_snapshot_preview1`"),
                "rebuild it for WASI, with all that it needs linked in",
            ));
        }

        let exports = |name: &str| self.exports.iter().any(|export| export == name);
        if !exports("_start") {
            let kind = if exports("_initialize") { "is a WASI library (a reactor), which " } else { "" };
            return Err(Problem::new(format!("{kind}exports no `_start`"), "rebuild it as a program with a `main`"));
        }
        if !self.imports.is_empty() && !exports("memory") {
            return Err(Problem::new("exports no `memory`, which WASI needs", "link it with `--export-memory`"));
        }
        Ok(World::Program)
    }

    fn world_of_component(&self) -> Result<World, Problem> {
        for name in self.imports.iter().chain(&self.exports).filter(|name| name.starts_with(PACKAGE)) {
            check_version(name)?;
        }

        let export = |start: &str| self.exports.iter().find(|name| name.starts_with(start));
        if export("virgule:plugin/commands@").is_some() {
            return Ok(World::Plugin);
        }
        if export("wasi:cli/run@0.2.").is_some() {
            return Ok(World::Program);
        }
        if let Some(run) = export("wasi:cli/run") {
            return Err(Problem::new(
                format!("exports `{run:.MAX_NAME$}`, and this host has WASI 0.2"),
                "rebuild it for that",
            ));
        }
        let found = self.exports.first().map_or("nothing".to_owned(), |name| format!("`{name:.MAX_NAME$}`"));
        Err(Problem::new(
            format!("exports {found}, and neither `virgule:plugin/commands` nor `wasi:cli/run`"),
            "rebuild it as a plugin, or as a program with a `main`",
        ))
    }
}

/// `interface` is one of the contract's.
fn check_version(interface: &str) -> Result<(), Problem> {
    let version = interface.split_once('@').map_or("no version", |(_, version)| version);
    let advice = match Version::parse(version) {
        Ok(built) if built > CONTRACT => "upgrade the application",
        Ok(built) if (built.major, built.minor) == (CONTRACT.major, CONTRACT.minor) => return Ok(()),
        _ => "rebuild the plugin",
    };
    Err(Problem::new(format!("was built for virgule:plugin {version}, and this host has {CONTRACT}"), advice))
}
