//! The keys by which Claude Code restricts something that a host here does too, and that have no effect here.
//!
//! Keys about what no host here does, such as logging in, updating or the interface, need no warning.

use serde_json::Value;

use crate::{Diagnostic, base::diagnostic::DiagnosticCode, discover::Scope};

struct Unhonoured {
    /// A JSON pointer.
    key: &'static str,
    /// Claude Code ignores it in any other file.
    is_managed_only: bool,
    /// An empty list forbids everything.
    is_allowlist: bool,
    instead: &'static str,
}

const ANYWHERE: Unhonoured = Unhonoured {
    key: "",
    is_managed_only: false,
    is_allowlist: false,
    instead: "use `permissions.deny` or `disableSkillShellExecution`",
};
const OF_PLUGINS: Unhonoured =
    Unhonoured { is_managed_only: true, instead: "use `permissions.deny` to limit what any plugin may do", ..ANYWHERE };
const OF_THE_APPLICATION: Unhonoured = Unhonoured {
    is_allowlist: true,
    instead: "set it in the application, which picks models and runs hooks",
    ..ANYWHERE
};

const KEYS: [Unhonoured; 17] = [
    Unhonoured { key: "/ignorePatterns", instead: "use `Read(…)` rules in `permissions.deny`", ..ANYWHERE },
    Unhonoured { key: "/sandbox/enabled", ..ANYWHERE },
    Unhonoured { key: "/sandbox/filesystem/denyRead", ..ANYWHERE },
    Unhonoured { key: "/sandbox/filesystem/denyWrite", ..ANYWHERE },
    Unhonoured { key: "/sandbox/network/deniedDomains", ..ANYWHERE },
    Unhonoured { key: "/sandbox/credentials", ..ANYWHERE },
    Unhonoured { key: "/permissions/blockReadsOutsideWorkingDirectories", ..ANYWHERE },
    Unhonoured {
        key: "/permissions/disableBypassPermissionsMode",
        instead: "deny rules hold under `--yes` too",
        ..ANYWHERE
    },
    Unhonoured { key: "/policyHelper", instead: "write the policy into `managed-settings.d`", ..OF_PLUGINS },
    Unhonoured { key: "/strictKnownMarketplaces", is_allowlist: true, ..OF_PLUGINS },
    Unhonoured { key: "/allowedMarketplaces", is_allowlist: true, ..OF_PLUGINS },
    Unhonoured { key: "/blockedMarketplaces", ..OF_PLUGINS },
    Unhonoured { key: "/disableSideloadFlags", ..OF_PLUGINS },
    Unhonoured { key: "/availableModels", ..OF_THE_APPLICATION },
    Unhonoured { key: "/maxEffortLevel", ..OF_THE_APPLICATION },
    Unhonoured { key: "/allowedHttpHookUrls", ..OF_THE_APPLICATION },
    Unhonoured { key: "/httpHookAllowedEnvVars", ..OF_THE_APPLICATION },
];

pub(super) fn warnings(json: &Value, scope: Scope) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for Unhonoured { key, is_managed_only, is_allowlist, instead } in &KEYS {
        let restricts = match json.pointer(key) {
            None | Some(Value::Null | Value::Bool(false)) => false,
            Some(Value::Array(items)) => *is_allowlist || !items.is_empty(),
            Some(_) => true,
        };
        if restricts && (scope == Scope::Managed || !is_managed_only) {
            let name = key[1..].replace('/', ".");
            let last_name = name.rsplit('.').next().unwrap_or_default();
            let note =
                Diagnostic::warning(DiagnosticCode::UnhonouredSetting, format!("`{name}` restricts nothing here"));
            warnings.push(note.marking(format!("\"{last_name}\"")).with_fix(*instead));
        }
    }
    warnings
}
