//! The methods that run commands and programs, and give them consent.

use serde_json::{Value, json};

use super::{
    Decision, Review,
    dispatch::MethodCall,
    params::{Params, invalid},
    review::refused,
    serialize,
};
use crate::{Caller, ConsentRequest, Error, ErrorCode, Exec, Host, Request, Result, ShellAccess};

const CALLERS: [(&str, Caller); 3] = [("person", Caller::Person), ("remote", Caller::Remote), ("model", Caller::Model)];

pub(super) fn run(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let mut request = request_of(&mut params)?.stdin(params.bytes("stdin")?).cancel_with(call.cancel);
    if let Some(name) = params.optional::<String>("caller")? {
        // The input of the tool is a model's, whoever passes it on.
        request.caller = request.caller.or_stricter(params.choose("caller", &name, &CALLERS)?);
    }
    if params.or_default("dry_run")? {
        request = request.dry_run();
    } else if call.reviewer.is_some() {
        request = request.hold_changes();
    }
    params.finish()?;

    let outcome = call.host.run(request)?;
    if let (Some(pending), Some(reviewer)) = (outcome.pending(), call.reviewer) {
        match reviewer(Review::Changes(&outcome))? {
            Decision::Yes => pending.commit()?,
            Decision::No => return Err(refused()),
            Decision::Confined => return Err(invalid("changes to files cannot be confined".to_owned())),
        }
    }
    Ok(serialize::outcome(&outcome))
}

fn request_of(params: &mut Params<'_>) -> Result<Request> {
    let line: Option<String> = params.optional("line")?;
    let words: Option<Vec<String>> = params.optional("words")?;
    // A model may send `null`, and should hear what is wrong with that.
    let tool_input = params.nullable("tool_input");
    match (line, words.as_deref(), tool_input) {
        (Some(line), None, None) => Ok(Request::line(&line)),
        (None, Some([name, words @ ..]), None) => Ok(Request::words(name, words)),
        (None, None, Some(input)) => Request::from_tool_input(&input),
        _ => {
            Err(invalid("run: give one of `line`, `words` with the command's name first, and `tool_input`".to_owned()))
        }
    }
}

pub(super) fn exec(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let plugin: String = params.required("plugin")?;
    let mut words = Vec::new();
    for word in params.required::<Vec<Value>>("words")? {
        words.push(params.os_string_of("words", word)?);
    }
    let Some((program, arguments)) = words.split_first() else {
        return Err(params.wrong("words", "the first must name a program"));
    };
    let program = Exec::new(plugin, program).args(arguments).stdin(params.bytes("stdin")?).cancel_with(call.cancel);
    params.finish()?;
    Ok(json!(call.host.exec(&program)?))
}

pub(super) fn complete(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let line: String = params.required("line")?;
    let cursor = params.optional("cursor")?.unwrap_or(line.len());
    params.finish()?;
    Ok(json!({"completions": call.host.complete_at(&line, cursor)}))
}

pub(super) fn grant(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let name: String = params.required("name")?;
    let access = if params.or_default("confined")? { ShellAccess::Confined } else { ShellAccess::Full };
    params.finish()?;

    let mut request = call.host.consent_with(&consent_by_name(call.host, &name)?, access)?;
    if let Some(reviewer) = call.reviewer {
        match reviewer(Review::Grant(&request))? {
            Decision::Yes => {}
            Decision::Confined => {
                request = match request.confined() {
                    Some(shown) => shown.clone(),
                    None => call.host.consent_with(&request, ShellAccess::Confined)?,
                };
            }
            Decision::No => return Err(Error::new(ErrorCode::Denied, "nothing was granted")),
        }
    }
    call.host.grant(&request)?;
    Ok(json!({"name": request.name(), "origin": request.origin(), "granted": request.capabilities()}))
}

/// `name` is a plugin's, or else a command's.
fn consent_by_name(host: &Host, name: &str) -> Result<ConsentRequest> {
    let unknown = match host.consent_for_source(name) {
        Ok(request) => return Ok(request),
        Err(unknown) => unknown,
    };
    if name.contains(':') || name.starts_with('/') {
        return host.consent_for(&host.find(name)?);
    }
    // Not by a short name: a plugin that is missing must not leave its consent to another's command.
    match host.find(name) {
        Ok(command) if command.name() == name => host.consent_for(&command),
        _ => Err(unknown),
    }
}

pub(super) fn revoke(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let name: String = params.required("name")?;
    params.finish()?;
    Ok(json!({"name": name, "revoked": call.host.revoke(&name)?}))
}
