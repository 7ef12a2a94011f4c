//! Describing a host by an object of settings.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::{
    callbacks::Application,
    params::{Params, suggestion},
};
use crate::{CapabilityKind, HostBuilder, Layout, Limit, McpConnector, Result};

type SetText = fn(HostBuilder, String) -> HostBuilder;
type SetSwitch = fn(HostBuilder, bool) -> HostBuilder;

const TEXTS: [(&str, SetText); 7] = [
    ("app", HostBuilder::app),
    ("workspace", HostBuilder::workspace),
    ("current_dir", HostBuilder::current_dir),
    ("home_dir", HostBuilder::home_dir),
    ("state_dir", HostBuilder::state_dir),
    ("cache_dir", HostBuilder::cache_dir),
    ("managed_dir", HostBuilder::managed_dir),
];
const LISTS: [(&str, SetText); 4] = [
    ("plugin_dirs", HostBuilder::plugin_dir),
    ("allow", HostBuilder::allow),
    ("ask", HostBuilder::ask),
    ("deny", HostBuilder::deny),
];
const SWITCHES: [(&str, SetSwitch); 6] = [
    ("shell", HostBuilder::shell),
    ("installed_plugins", HostBuilder::installed_plugins),
    ("approve_declared", HostBuilder::approve_declared),
    ("pass_unknown", HostBuilder::pass_unknown),
    ("confine_read_only", HostBuilder::confine_read_only),
    ("confine_all", HostBuilder::confine_all),
];
const LAYOUTS: [(&str, Layout); 4] =
    [("app", Layout::App), ("claude", Layout::Claude), ("builder", Layout::Builder), ("agents", Layout::Agents)];
/// The kinds that a command declares.
const FORBIDDABLE: [CapabilityKind; 7] = {
    use CapabilityKind::{Env, Host, Net, Read, Run, Secret, Write};
    [Read, Write, Env, Run, Net, Secret, Host]
};

pub(super) fn apply(
    builder: HostBuilder,
    settings: Value,
    connector: impl McpConnector,
    application: &Application,
) -> Result<HostBuilder> {
    let mut settings = Params::new("settings", settings)?;
    let mut builder = apply_values(builder, &mut settings)?;
    builder = apply_limits(builder, &mut settings)?;
    builder = apply_callbacks(builder, &mut settings, application)?;

    // It adds `/mcp` and reads `.mcp.json`, so an application has to ask for it.
    let servers: Map<String, Value> = settings.or_default("mcp_servers")?;
    if settings.optional("mcp")?.unwrap_or(!servers.is_empty()) {
        builder = builder.mcp_connector(connector);
        for (name, server) in servers {
            builder = builder.mcp_server(name, server);
        }
    }
    settings.finish()?;
    Ok(builder)
}

fn apply_values(mut builder: HostBuilder, settings: &mut Params<'_>) -> Result<HostBuilder> {
    for (key, set) in TEXTS {
        if let Some(text) = settings.optional(key)? {
            builder = set(builder, text);
        }
    }
    for (key, add) in LISTS {
        for text in settings.or_default::<Vec<String>>(key)? {
            builder = add(builder, text);
        }
    }
    for (key, set) in SWITCHES {
        if let Some(on) = settings.optional(key)? {
            builder = set(builder, on);
        }
    }

    if let Some(layouts) = settings.choices("layouts", &LAYOUTS)? {
        builder = builder.layouts(layouts);
    }
    for kind in settings.choices("forbid", &FORBIDDABLE.map(|kind| (kind.as_str(), kind)))?.unwrap_or_default() {
        builder = builder.forbid(kind);
    }
    for (name, value) in settings.or_default::<BTreeMap<String, String>>("variables")? {
        builder = builder.variable(name, value);
    }
    if let Some(variables) = settings.optional::<BTreeMap<String, String>>("module_environment")? {
        builder = builder.module_environment(variables);
    }
    if let Some(characters) = settings.optional("model_budget")? {
        builder = builder.model_budget(characters);
    }
    #[cfg(feature = "wasm")]
    for (name, bytes) in settings.or_default::<Map<String, Value>>("plugin_bytes")? {
        builder = builder.plugin_bytes(name, settings.bytes_of("plugin_bytes", bytes)?);
    }
    Ok(builder)
}

fn apply_limits(mut builder: HostBuilder, settings: &mut Params<'_>) -> Result<HostBuilder> {
    for (name, value) in settings.or_default::<Map<String, Value>>("limits")? {
        let Some(&limit) = Limit::ALL.iter().find(|limit| limit.name() == name) else {
            let near = suggestion(&name, Limit::ALL.iter().map(|limit| limit.name()));
            return Err(settings.wrong("limits", &format!("there is no `{name}`{near}")));
        };
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        builder = builder.limit(limit, limit.parse(&text)?);
    }
    Ok(builder)
}

/// The settings say which callbacks the application has, and it is asked no others.
fn apply_callbacks(
    mut builder: HostBuilder,
    settings: &mut Params<'_>,
    application: &Application,
) -> Result<HostBuilder> {
    for described in settings.or_default::<Vec<Value>>("builtins")? {
        builder = builder.builtin(application.command(None, described)?);
    }
    for name in settings.or_default::<Vec<String>>("sources")? {
        let application = application.clone();
        builder = builder.source(name.clone(), move || Ok(application.source(&name)?));
    }
    for name in settings.or_default::<Vec<String>>("functions")? {
        let application = application.clone();
        builder = builder.function(name.clone(), move |call, input| Ok(application.function(&name, call, input)?));
    }

    if settings.or_default("on_consent")? {
        let application = application.clone();
        builder = builder.on_consent_or_fail(move |request| application.consent(request));
    }
    if settings.or_default("secrets")? {
        let application = application.clone();
        builder = builder.secrets_or_fail(move |request| {
            let input = json!({"name": request.name(), "origin": request.origin(), "command": request.command()});
            application.ask("secret", input)
        });
    }
    if settings.or_default("on_event")? {
        let application = application.clone();
        builder = builder.on_event(move |event| application.tell("event", json!(event)));
    }
    if settings.or_default("on_audit")? {
        let application = application.clone();
        builder = builder.on_audit(move |record| application.tell("audit", json!(record)));
    }
    Ok(builder)
}
