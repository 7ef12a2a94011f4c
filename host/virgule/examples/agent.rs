//! An agent's loop, in which a model calls commands through the tool. A script stands in for the model.

use std::time::Duration;

use serde_json::{Value, json};
use virgule::{BoxError, Host, Request};

/// Takes the tools and the messages so far, as a model's API would, and gives the next message.
async fn model(tools: &[Value], messages: &[Value]) -> Value {
    let use_tool =
        |command: &str| json!({"role": "assistant", "tool": tools[0]["name"], "input": {"command": command}});
    let last = &messages[messages.len() - 1];
    match (messages.len(), last["content"].as_str().unwrap_or_default()) {
        (1, _) => use_tool("/code:search KEY .env"),
        _ if last["is_error"] == true => use_tool("/code:todos docs/sample"),
        (_, found) => {
            json!({"role": "assistant", "content": format!("There are {} things to do.", found.lines().count())})
        }
    }
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let audit = |record: &virgule::Audit| {
        for access in record.accesses() {
            eprintln!(
                "audit: {} {} {}",
                access.command(),
                access.kind().as_str(),
                virgule::printable_line(access.target())
            );
        }
    };
    let host = Host::builder().app("myagent").workspace(".").plugin_dir("plugins").on_audit(audit).build()?;
    let tools = [serde_json::to_value(host.model_tool())?];

    let mut messages = vec![json!({"role": "user", "content": "What is left to do?"})];
    loop {
        let answer = model(&tools, &messages).await;
        if answer["tool"].is_null() {
            println!("model: {}", answer["content"].as_str().unwrap_or_default());
            return Ok(());
        }
        println!("model calls {}", answer["input"]["command"]);
        let call = async { host.run_async(Request::from_tool_input(&answer["input"])?).await };
        // Giving up drops the future, which cancels the call.
        let result = match tokio::time::timeout(Duration::from_secs(120), call).await? {
            Ok(outcome) => json!({"role": "tool", "content": outcome.text()}),
            Err(error) => json!({"role": "tool", "content": error.message(), "is_error": true}),
        };
        println!("tool: {}", virgule::printable(result["content"].as_str().unwrap_or_default().trim_end()));
        messages.extend([answer, result]);
    }
}
