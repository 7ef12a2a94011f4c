//! The parts of WebAssembly that a guest may use, and what to say of those that it may not.

use wasmparser::{Parser, Payload, Validator, WasmFeatures};

use crate::base::problem::Problem;

/// WebAssembly 3.0, which has exceptions, garbage collection and atomic instructions, and components.
pub(in crate::sandbox) const ENABLED: WasmFeatures = WasmFeatures::WASM3.union(WasmFeatures::COMPONENT_MODEL);

/// The features that are off and that toolchains emit: each one's name, and what to do.
const KNOWN: &[(WasmFeatures, &str, &str)] = &[
    (
        WasmFeatures::LEGACY_EXCEPTIONS,
        "the legacy form of exceptions (`try` and `catch`)",
        "rebuild it with `-mllvm -wasm-use-legacy-eh=false`, or convert it with `wasm-opt --translate-to-exnref`",
    ),
    (WasmFeatures::SHARED_EVERYTHING_THREADS, "shared-everything threads", "rebuild it without threads"),
    (WasmFeatures::STACK_SWITCHING, "stack switching", "rebuild it without that"),
    (WasmFeatures::WIDE_ARITHMETIC, "wide arithmetic", "rebuild it without the target feature `wide-arithmetic`"),
    (WasmFeatures::CUSTOM_PAGE_SIZES, "a custom page size", "link it without `--page-size`"),
    (WasmFeatures::CM_ASYNC, "the asynchronous calls of WASI 0.3", "rebuild it for WASI 0.2"),
];

/// Refuses a shared memory, which would compile, and then fail at each call. The error completes "the file …".
///
/// Only on a shared memory can a guest wait for another thread, and nothing could end that wait.
pub(super) fn refuse_shared_memory(wasm: &[u8]) -> Result<(), Problem> {
    // The compiler reports a module that does not parse.
    for payload in Parser::new(0).parse_all(wasm).map_while(Result::ok) {
        if let Payload::MemorySection(memories) = payload
            && memories.into_iter().map_while(Result::ok).any(|memory| memory.shared)
        {
            let advice = "rebuild it for `wasm32-wasip1` or `wasm32-wasip2`, without `-pthread` or `--shared-memory`";
            return Err(Problem::new("uses a shared memory, for threads, which are off", advice));
        }
    }
    Ok(())
}

/// Names a feature that `wasm` needs and that is off, if that is why it does not compile. It completes "the file …".
pub(super) fn missing_from(wasm: &[u8]) -> Option<Problem> {
    let validate = |features| Validator::new_with_features(features).validate_all(wasm).map(drop);
    if validate(ENABLED).is_ok() || validate(WasmFeatures::all()).is_err() {
        return None;
    }
    let is_needed = |feature| validate(WasmFeatures::all() - feature).is_err();
    if let Some((_, name, advice)) = KNOWN.iter().find(|(feature, ..)| is_needed(*feature)) {
        return Some(Problem::new(format!("uses {name}, which is off"), advice));
    }
    let (name, _) = (WasmFeatures::all() - ENABLED).iter_names().find(|(_, feature)| is_needed(*feature))?;
    let name = name.to_lowercase().replace('_', "-");
    Some(Problem::new(
        format!("uses the WebAssembly proposal `{name}`, which is off"),
        "rebuild it for WebAssembly 3.0",
    ))
}
