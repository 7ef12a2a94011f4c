//! A test guest that reaches beyond files. Tests set its capabilities in Markdown beside it.

#![cfg(target_family = "wasm")]

use virgule_guest::{Result, command, http::Request, input, run};

/// Runs a program with this call's input.
#[command]
fn start(words: Vec<String>) -> Result<String> {
    let ended = run(words, input())?;
    Ok(format!("{:?}|{}|{}", ended.status(), ended.stdout_text(), ended.stderr_text()))
}

/// Sends this call's input, and shows the status, the header `X-Echo` and the body of the last response.
#[command]
fn send(
    #[arg(choices = ["wit", "wasi"])] way: String,
    method: &str,
    url: &str,
    #[arg(flag)] header: Vec<String>,
    #[arg(flag, default = 1)] times: u32,
) -> Result<String> {
    let headers: Vec<_> = header.iter().filter_map(|line| line.split_once(": ")).collect();
    let (exchange, body) = (if way == "wit" { through_wit } else { through_wasi }, input());
    let mut shown = String::new();
    for _ in 0..times {
        shown = exchange(method, url, &headers, &body)?;
    }
    Ok(shown)
}

fn through_wit(method: &str, url: &str, headers: &[(&str, &str)], body: &[u8]) -> Result<String> {
    let mut request = Request::new(method, url).body(body);
    for &(name, value) in headers {
        request = request.header(name, value);
    }
    let response = request.send()?;
    Ok(format!("{}|{}|{:.200}", response.status(), response.header("x-echo").unwrap_or_default(), response.text()))
}

fn through_wasi(method: &str, url: &str, headers: &[(&str, &str)], body: &[u8]) -> Result<String> {
    let mut request = waki::Client::new().request(waki::Method::Other(method.to_owned()), url).body(body);
    for &(name, value) in headers {
        request = request.header(name.parse::<waki::header::HeaderName>()?, value);
    }
    let response = request.send()?;
    let echo = response.header("x-echo").and_then(|value| value.to_str().ok()).unwrap_or_default().to_owned();
    Ok(format!("{}|{echo}|{:.200}", response.status_code(), String::from_utf8(response.body()?)?))
}
