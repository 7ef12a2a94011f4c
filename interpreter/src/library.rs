//! The modules of `library/`, and the names that scripts import them by.

/// The name of a module that is made only to import one of the library.
pub const BRIDGE: &str = "virgule:bridge";

pub struct LibraryModule {
    pub name: &'static str,
    /// As other modules of the library import it.
    pub file: &'static str,
    pub code: &'static str,
}

macro_rules! modules {
    ($($name:literal: $stem:literal),* $(,)?) => {
        &[$(LibraryModule {
            name: $name,
            file: concat!("./", $stem, ".ts"),
            code: include_str!(concat!(env!("OUT_DIR"), "/", $stem, ".js")),
        }),*]
    };
}

const PUBLIC: &[LibraryModule] = modules![
    "virgule": "virgule",
    "node:buffer": "buffer",
    "node:fs": "fs",
    "node:fs/promises": "fs-promises",
    "node:path": "path",
    "node:process": "process",
    "node:timers/promises": "timers-promises",
    "node:url": "url",
];

const PRIVATE: &[LibraryModule] = modules![
    "virgule:abort": "abort",
    "virgule:call": "call",
    "virgule:check": "check",
    "virgule:clone": "clone",
    "virgule:console": "console",
    "virgule:crypto": "crypto",
    "virgule:failure": "failure",
    "virgule:fetch": "fetch",
    "virgule:fs-base": "fs-base",
    "virgule:globals": "globals",
    "virgule:headers": "headers",
    "virgule:inspect": "inspect",
    "virgule:locale": "locale",
    "virgule:main": "main",
    "virgule:missing": "missing",
    "virgule:native": "native",
    "virgule:place": "place",
    "virgule:search-params": "search-params",
    "virgule:stack": "stack",
    "virgule:stop": "stop",
    "virgule:text": "text",
    "virgule:timers": "timers",
];

pub fn named(name: &str) -> Option<&'static LibraryModule> {
    PUBLIC.iter().chain(PRIVATE).find(|module| module.name == name)
}

pub fn has(name: &str) -> bool {
    name == BRIDGE || named(name).is_some()
}

/// What a module of the library means by `specifier`.
pub fn for_library(specifier: &str) -> Option<&'static LibraryModule> {
    PUBLIC.iter().chain(PRIVATE).find(|module| module.file == specifier)
}

/// What a script means by `specifier`. As in Node, `node:` may be left out.
pub fn for_script(specifier: &str) -> Option<&'static LibraryModule> {
    let specifier = specifier.strip_suffix("/posix").filter(|rest| rest.ends_with("path")).unwrap_or(specifier);
    PUBLIC.iter().find(|module| module.name == specifier || module.name.strip_prefix("node:") == Some(specifier))
}

/// Completes "cannot import `specifier`: …", for a name that is neither a file nor in the library.
pub fn advice_for(specifier: &str) -> String {
    let bare = specifier.strip_prefix("node:").unwrap_or(specifier);
    let advice = match bare {
        "child_process" => "use `call.run([\"git\", \"status\"])`, and list the program under `capabilities.run`",
        "cluster" | "worker_threads" => "a script has one thread; use promises",
        "dgram" | "dns" | "http" | "http2" | "https" | "net" | "tls" => {
            "use `fetch`, and list the origin under `capabilities.net`"
        }
        "crypto" => {
            "use the global `crypto` for random values, and bundle a package such as `@noble/hashes` for hashes"
        }
        "os" => {
            "a script sees no machine; `process.env.TMPDIR` is its temporary folder, and `call.data()` one that lasts"
        }
        "readline" | "readline/promises" | "stream" | "stream/promises" | "tty" => {
            "a script has no streams; use `call.input()`, or read the whole file"
        }
        "timers" | "perf_hooks" | "console" => "use the globals, such as `setTimeout`, `performance` and `console`",
        "util" => {
            "`TextEncoder` and `TextDecoder` are globals, `console.log` formats, and the header's `args` are parsed"
        }
        "module" => "scripts are ES modules; use `import`",
        _ if bare != specifier || matches!(bare, "assert" | "events" | "querystring" | "vm" | "zlib") => {
            let names: Vec<_> = PUBLIC.iter().map(|module| module.name).collect();
            return format!("scripts have only {}; bundle a package from npm that does its job", names.join(", "));
        }
        _ if specifier.starts_with(['~', '#']) || specifier.starts_with("@/") => {
            "scripts have no aliases; write the path from this file, starting with `./` or `../`"
        }
        _ if specifier.contains(':') => "a script imports no URL; save the file in the plugin",
        _ => {
            let file = specifier.trim_start_matches('@').replace(|c: char| !c.is_alphanumeric(), "-");
            // The advice may be pasted into a shell.
            let is_plain = specifier.chars().all(|c| c.is_ascii_alphanumeric() || "@/._-".contains(c));
            let package = if is_plain && !specifier.starts_with('-') { specifier } else { "PACKAGE" };
            return format!(
                "a file's name starts with `./`, and `node_modules` is not searched; for a package, run \
                 `npx esbuild {package} --bundle --format=esm --outfile=vendor/{file}.js`, and import that file"
            );
        }
    };
    advice.to_owned()
}
