//! A server's list of prompts: fetching it, keeping it for the next process, and making commands of it.

use std::{
    collections::{HashMap, HashSet},
    path::Path,
};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    Argument, Command, ErrorCode, Limit, Result,
    base::{context::CallContext, disk},
    discover::{Action, Definition, Flavor, Server, read_stored},
    format::{Header, Signature, endpoint::normal_name},
};

pub(crate) const PREFIX: &str = "mcp__";
const CACHE_VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Cached {
    version: u64,
    prompts: Vec<Value>,
}

/// Follows the pages of `prompts/list`.
pub(super) fn fetch(context: &CallContext, request: impl Fn(Value) -> Result<Value>) -> Result<Vec<Value>> {
    let (mut prompts, mut params, mut size) = (Vec::new(), json!({}), 0);
    for _ in 0..context.limits.size(Limit::ServerPrompts) {
        let follows_empty_cursor = params["cursor"] == "";
        let mut page = match request(params) {
            // An empty cursor is a cursor. But some servers mean the end by it, and refuse it.
            Err(error) if follows_empty_cursor && error.code() == ErrorCode::CommandFailed => return Ok(prompts),
            page => page?,
        };
        size += page.to_string().len();
        let listed = page["prompts"].as_array_mut().map(std::mem::take).unwrap_or_default();
        // Others answer it with their first page again.
        if follows_empty_cursor && !listed.is_empty() && prompts.starts_with(&listed) {
            return Ok(prompts);
        }
        prompts.extend(listed);
        match page["nextCursor"].as_str() {
            _ if size > context.limits.size(Limit::Output) => {
                return Err(context.exceeded(Limit::Output, "the list of prompts"));
            }
            _ if prompts.len() > context.limits.size(Limit::ServerPrompts) => break,
            Some(cursor) if !(cursor.is_empty() && follows_empty_cursor) => params = json!({"cursor": cursor}),
            _ => return Ok(prompts),
        }
    }
    Err(context.exceeded(Limit::ServerPrompts, "the number of prompts or pages"))
}

/// Every failure of the cache is a miss.
pub(super) fn recall(file: &Path) -> Option<Vec<Value>> {
    read_stored::<Cached>(file, CACHE_VERSION, "", "").ok().flatten().map(|cached| cached.prompts)
}

pub(super) fn remember(file: &Path, prompts: Vec<Value>) {
    if recall(file).as_ref() != Some(&prompts) {
        let staged =
            file.parent().and_then(|folder| disk::stage_json(folder, &Cached { version: CACHE_VERSION, prompts }).ok());
        // Without it, the next process only knows less until it starts the server.
        drop(staged.map(|staged| staged.persist(file)));
    }
}

/// Prompts whose names differ only in what is normalised get `_2`, `_3`, in the order of those names.
pub(super) fn commands(server: &Server, prompts: &[Value]) -> Vec<Command> {
    let mut named: Vec<_> = prompts.iter().filter_map(|prompt| Some((prompt["name"].as_str()?, prompt))).collect();
    named.sort_by_cached_key(|&(name, _)| (name != normal_name(name), name));
    named.dedup_by_key(|&mut (name, _)| name);
    let (mut taken, mut clashes) = (HashSet::new(), HashMap::new());
    let define = |(prompt, json): (&str, &Value)| {
        let mut name = normal_name(prompt);
        while !taken.insert(name.clone()) {
            let count = clashes.entry(normal_name(prompt)).or_insert(1);
            *count += 1;
            name = format!("{}_{count}", normal_name(prompt));
        }
        let text = |json: &Value| json["description"].as_str().or(json["title"].as_str()).map(str::to_owned);
        let argument = |json: &Value| {
            Some(Argument {
                description: text(json),
                required: json["required"] == true,
                ..Argument::named(json["name"].as_str()?.to_owned())
            })
        };
        let arguments = json["arguments"].as_array().into_iter().flatten().filter_map(argument).collect();
        let action = Action::Mcp { server: server.name.clone(), prompt: prompt.to_owned() };
        Command::alone(Definition {
            flavor: Flavor::Mcp,
            header: Header {
                description: text(json),
                signature: Signature { arguments, checked: true },
                ..Header::default()
            },
            description: text(json).unwrap_or_default(),
            path: server.file.clone(),
            ..Definition::new(&server.source, vec![format!("{PREFIX}{}__{name}", server.name)], action)
        })
    };
    let mut commands: Vec<_> = named.into_iter().map(define).collect();
    commands.sort_by(|a, b| a.name().cmp(b.name()));
    commands
}
