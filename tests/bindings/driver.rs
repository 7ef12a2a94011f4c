//! The Rust side of `scenarios.toml`. `drivers.py` has the protocol, and says what the application is.

use std::{
    io,
    sync::{Arc, Mutex},
    time::Duration,
};

use serde_json::{Value, json};
use virgule::{
    CancelHandle, Error, ErrorCode, Host, Result,
    json::{Binding, Question},
};

fn answer(question: &Question<'_>, step: &Value, cancel: &CancelHandle) -> Result<Value> {
    let input = &question.input;
    if let "event" | "audit" | "consent" | "secret" | "review" = question.name {
        println!("{}", json!({"heard": question.name, "input": input.get("subject").unwrap_or(input)}));
    }
    if input["kind"] == "progress" && step["cancel_at_progress"] == true {
        cancel.cancel();
    }
    let number = |at: usize| input["input"][at].as_i64().unwrap();
    Ok(match (question.name, input["command"].as_str()) {
        ("command", Some("fail")) => return Err(Error::new(ErrorCode::CommandFailed, "it broke")),
        ("command", Some("db:whoami")) => input["caller"].clone(),
        ("command", _) if input["arguments"]["ask"] == true => json!({"prompt": input["arguments"]["word"]}),
        ("command", _) => input["arguments"]["word"].clone(),
        ("function", _) => json!(number(0) + number(1)),
        ("source", _) => json!([
            {"usage": "hello", "markdown": "Greet $ARGUMENTS"},
            {"usage": "/whoami", "description": "Names the caller"},
        ]),
        ("secret", _) => json!((input["name"] == "TOKEN").then_some("s3cret")),
        ("consent" | "review", _) => step[question.name].clone(),
        _ => Value::Null,
    })
}

fn open(mut settings: Value, current: Arc<Mutex<(Value, CancelHandle)>>) -> Result<Binding> {
    settings["builtins"] =
        json!([{"usage": "/echo <word> [--ask]", "description": "Echoes"}, {"usage": "/fail", "description": "Fails"}]);
    settings["sources"] = json!(["db"]);
    settings["functions"] = json!(["add"]);
    for callback in ["on_consent", "on_event", "on_audit", "secrets"] {
        settings[callback] = true.into();
    }
    Binding::new(Host::builder(), settings, virgule_mcp::Connector::default(), move |question| {
        let (step, cancel) = current.lock().unwrap().clone();
        answer(question, &step, &cancel)
    })
}

fn main() {
    let current = Arc::new(Mutex::new((Value::Null, CancelHandle::new())));
    let mut host: Option<Binding> = None;
    for line in io::stdin().lines() {
        let (step, cancel) = (serde_json::from_str::<Value>(&line.unwrap()).unwrap(), CancelHandle::new());
        *current.lock().unwrap() = (step.clone(), cancel.clone());
        let mut params = step["params"].clone();
        if !step["review"].is_null() {
            params["review"] = true.into();
        }

        let result = match step["method"].as_str().unwrap() {
            "open" => open(params, Arc::clone(&current)).map(|opened| host = Some(opened)).map(|()| Value::Null),
            "close" => {
                host.take().unwrap().close(Duration::MAX);
                Ok(Value::Null)
            }
            method => host.as_ref().unwrap().dispatch(method, params, &cancel),
        };
        println!("{}", json!({"result": result.unwrap_or_else(|error| json!(error))}));
    }
}
