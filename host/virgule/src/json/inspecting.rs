//! The methods that explain commands, plugins and servers.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::{dispatch::MethodCall, params::Params, serialize::path};
use crate::{Command, Host, Result, Severity, Standard};

pub(super) fn show(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let name: String = params.required("name")?;
    params.finish()?;

    match call.host.find(&name) {
        Ok(command) => explain(call.host, &command),
        Err(unknown) => {
            let mut object = json!(call.host.consent_for_source(&name).map_err(|_| unknown)?);
            object["commands"] = json!(call.host.commands_of(&name)?);
            Ok(object)
        }
    }
}

fn explain(host: &Host, command: &Command) -> Result<Value> {
    let (consent, template) = (host.consent_for(command)?, host.explain(command));
    let mut object = json!(command);
    object["disallowed_tools"] = command.disallowed_tools().into();
    object["hooks"] = json!(Some(command.hooks()).filter(|hooks| !hooks.is_empty()));
    object["header"] = command.header_keys().map(|key| (key, command.header(key).cloned())).collect();
    object["placeholders"] = template.placeholders().iter().cloned().collect();
    object["references"] = template.references().into();
    object["spans"] = json!(template.spans());
    object["usage"] = command.usage().into();
    object["module"] = path(command.module_path());
    object["shadows"] = command.shadows().into();
    object["arguments"] = json!(command.arguments());
    object["capabilities"] = json!(consent.capabilities());
    object["needs_consent"] = json!(consent.missing());
    object["diagnostics"] = json!(command.diagnostics());
    Ok(object)
}

pub(super) fn check(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let path = params.value("path").map(|path| params.os_string_of("path", path)).transpose()?.map(PathBuf::from);
    let names: Vec<_> = Standard::ALL.iter().map(|&standard| (standard.as_str(), standard)).collect();
    let standards = params.choices("standards", &names)?.unwrap_or_default();
    let worst_allowed = if params.or_default("strict")? { Severity::Info } else { Severity::Warning };
    params.finish()?;
    let passes = |found: &[crate::Diagnostic]| found.iter().all(|note| note.severity() <= worst_allowed);

    if standards.is_empty() {
        let found = match path {
            Some(path) => call.host.check_path(path)?,
            None => call.host.check_here()?,
        };
        return Ok(json!({"passed": passes(&found), "diagnostics": found}));
    }

    let (path, mut found, mut verdicts) = (path.unwrap_or_else(|| ".".into()), Vec::new(), Map::new());
    for standard in standards {
        let of_standard = call.host.check_against(&path, standard)?;
        verdicts.insert(standard.as_str().to_owned(), passes(&of_standard).into());
        found.extend(of_standard);
    }
    Ok(json!({"passed": passes(&found), "standards": verdicts, "diagnostics": found}))
}

pub(super) fn plugins(call: MethodCall<'_>, params: Params<'_>) -> Result<Value> {
    params.finish()?;
    Ok(json!({"plugins": call.host.plugins(), "diagnostics": call.host.source_diagnostics()}))
}

pub(super) fn mcp_servers(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let starts = params.or_default("start")?;
    params.finish()?;
    if starts {
        call.host.start_mcp_servers();
    }
    Ok(json!({"servers": call.host.mcp_servers()}))
}
