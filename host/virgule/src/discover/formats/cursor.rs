//! Cursor's plugins and marketplaces.

use super::{Format, ServerRules};

pub(crate) const FORMAT: Format = Format {
    manifest: Some(".cursor-plugin/plugin.json"),
    lists_replace: true,
    marketplace: Some(".cursor-plugin/marketplace.json"),
    servers_file: Some("mcp.json"),
    server_rules: ServerRules::FromPlugin(&["CURSOR_PLUGIN_ROOT", "PLUGIN_ROOT"]),
    yields_names: true,
    ..Format::NOTHING
};
