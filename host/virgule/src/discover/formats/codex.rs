//! Codex's plugins and marketplaces.

use super::{Format, ServerRules};

pub(crate) const FORMAT: Format = Format {
    manifest: Some(".codex-plugin/plugin.json"),
    marketplace: Some(".agents/plugins/marketplace.json"),
    server_rules: ServerRules::FromPlugin(&["PLUGIN_ROOT"]),
    yields_names: true,
    ..Format::NOTHING
};
