//! The prompt's own commands. The library has `/help`.

use virgule::{
    BoxError, Call, CustomCommand, Error, ErrorCode, Host, HostBuilder, Plugin, PluginKind, Result, json::Decision,
};

use crate::{consent, interrupt, link, report};

pub fn add(builder: HostBuilder) -> HostBuilder {
    let names = |host: &Host, _: &str| {
        host.plugins()
            .iter()
            .filter(|plugin| plugin.kind() != PluginKind::Named)
            .map(|plugin| plugin.name().to_owned())
            .collect()
    };
    let commands = [
        CustomCommand::new("/exit", "Leaves the prompt", |_| {
            interrupt::leave();
            Ok(())
        }),
        CustomCommand::new("/reload", "Reads commands and settings again", |call| {
            Ok(report::unstyled(&report::changes(&call.host().reload()?)))
        }),
        CustomCommand::new(
            "/plugins [action:enable|disable] [plugin]",
            "Lists the plugins, or turns one on or off",
            plugins,
        )
        .completer("plugin", names),
        CustomCommand::new(
            "/permissions [action:grant|revoke] [plugin]",
            "Shows rules and consent, or changes a plugin's",
            permissions,
        )
        .completer("plugin", |host, _| askers(host)),
    ];
    commands.into_iter().fold(builder, HostBuilder::builtin)
}

fn plugins(call: &Call<'_>) -> Result<String, BoxError> {
    if let Some((action, name)) = action_of(call)? {
        let is_locked = |plugin: &Plugin| plugin.name() == name && plugin.kind() == PluginKind::Locked;
        let installer = call.host().installer();
        let installer = if call.host().plugins().iter().any(is_locked) { installer.for_project()? } else { installer };
        installer.set_enabled(&name, action == "enable")?;
        call.host().reload()?;
        link::follow(call.host())?;
    }
    Ok(report::unstyled(&report::plugins(&call.host().plugins())))
}

fn permissions(call: &Call<'_>) -> Result<String, BoxError> {
    let host = call.host();
    match action_of(call)? {
        Some((action, name)) if action == "revoke" => drop(host.revoke(&name)?),
        Some((_, name)) => {
            let request = host.consent_for_source(&name)?;
            let decision = if request.missing().is_empty() { Decision::Yes } else { consent::confirm_grant(&request) };
            match (decision, request.confined()) {
                (Decision::Yes, _) => host.grant(&request)?,
                (Decision::Confined, Some(confined)) => host.grant(confined)?,
                _ => return Err(Error::new(ErrorCode::Denied, "nothing was granted").into()),
            }
        }
        None => {}
    }
    let requests = askers(host).iter().map(|name| host.consent_for_source(name)).collect::<Result<Vec<_>>>()?;
    Ok(report::unstyled(&report::permissions(&host.permissions(), &requests)))
}

/// The names that consent is kept under.
fn askers(host: &Host) -> Vec<String> {
    let plugins =
        host.plugins().into_iter().filter(|plugin| plugin.is_enabled()).map(|plugin| plugin.name().to_owned());
    let project = host.consent_for_source("project").ok().map(|request| request.name().to_owned());
    project.into_iter().chain(plugins).collect()
}

fn action_of(call: &Call<'_>) -> Result<Option<(String, String)>> {
    match call.arguments::<(Option<String>, Option<String>)>()? {
        (Some(action), None) => Err(Error::new(ErrorCode::InvalidArguments, format!("name the plugin to {action}"))),
        (action, name) => Ok(action.zip(name)),
    }
}
