//! Agent Plugins 1.0: a `plugin.json` at the plugin's top, `skills/` and `mcp.json`.

use super::{Format, ServerRules};
use crate::format::portable::{MANIFEST, SERVERS_FILE};

/// A `plugin.json` that does not name the standard in `$schema` is read as Claude Code's.
pub(in crate::discover) const FORMAT: Format = Format {
    manifest: Some(MANIFEST),
    servers_file: Some(SERVERS_FILE),
    server_rules: ServerRules::Portable,
    ..Format::NOTHING
};
