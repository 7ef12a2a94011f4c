//! The WIT's `call` and `args`.

use rquickjs::{Ctx, IntoJs, Object, Result, convert::List};

use super::{Bytes, functions, places, throw_case};
use crate::bindings::{Call, HostError, Level, Request, RequestError, Value};

pub fn functions<'js>(ctx: &Ctx<'js>, call: Call) -> Result<Object<'js>> {
    // Each closure holds it, and the instance ends with the call.
    let call: &'static Call = Box::leak(Box::new(call));
    functions!(ctx, {
        "command": || call.command(),
        "raw": || call.arguments().raw(),
        "words": || call.arguments().words(),
        "values": |ctx, name| values(ctx, call, name),
        "input": || Bytes(call.input()),
        "template": || call.template(),
        "workspace": || places::keep(call.workspace()),
        "assets": || places::keep(call.assets()),
        "data": || places::keep(call.data()),
        "env": |name: String| call.env(&name),
        "log": |level: String, message: String| call.log(level_named(&level), &message),
        "progress": |done: f64, total: Option<f64>, message: String| {
            call.progress(done as u64, total.map(|total| total as u64), &message);
        },
        "hostCall": |ctx, name, input| host_call(ctx, call, name, input),
        "run": |ctx, words, input| run(ctx, call, words, input),
        "fetch": |ctx, request| fetch(ctx, call, request),
    })
}

/// Each as a `tag` and a `val`. An integer is given as its digits, and a place as its number.
fn values<'js>(ctx: Ctx<'js>, call: &Call, name: String) -> Result<Vec<Object<'js>>> {
    let mut objects = Vec::new();
    for value in call.arguments().get(&name) {
        let (tag, value) = match value {
            Value::Text(text) => ("text", text.into_js(&ctx)?),
            Value::Int(number) => ("int", number.to_string().into_js(&ctx)?),
            Value::Float(number) => ("float", number.into_js(&ctx)?),
            Value::Flag(is_on) => ("flag", is_on.into_js(&ctx)?),
            Value::Path(place) => ("path", places::keep(place).into_js(&ctx)?),
        };
        let object = Object::new(ctx.clone())?;
        object.set("tag", tag)?;
        object.set("val", value)?;
        objects.push(object);
    }
    Ok(objects)
}

fn level_named(name: &str) -> Level {
    match name {
        "debug" => Level::Debug,
        "info" => Level::Info,
        _ => Level::Warning,
    }
}

fn host_call(ctx: Ctx<'_>, call: &Call, name: String, input: String) -> Result<String> {
    let absent = format!("this application has no function `{name}`");
    call.host_call(&name, &input).map_err(|error| throw(&ctx, &error, &absent))
}

/// The status, and the two outputs.
fn run(ctx: Ctx<'_>, call: &Call, words: Vec<String>, input: Bytes) -> Result<List<(Option<i32>, Bytes, Bytes)>> {
    let absent = format!("`{}` is not installed", words.first().map_or("", String::as_str));
    let ended = call.run(&words, &input.0).map_err(|error| throw(&ctx, &error, &absent))?;
    Ok(List((ended.status, Bytes(ended.stdout), Bytes(ended.stderr))))
}

fn throw(ctx: &Ctx<'_>, error: &HostError, if_unavailable: &str) -> rquickjs::Error {
    match error {
        HostError::Denied(text) => throw_case(ctx, text, "denied", Some(text)),
        HostError::InvalidInput(text) => throw_case(ctx, text, "invalid-input", Some(text)),
        HostError::Other(text) => throw_case(ctx, text, "other", Some(text)),
        HostError::Unavailable => throw_case(ctx, if_unavailable, "unavailable", None),
    }
}

fn fetch<'js>(ctx: Ctx<'js>, call: &Call, given: Object<'js>) -> Result<Object<'js>> {
    let request = Request {
        method: given.get("method")?,
        url: given.get("url")?,
        headers: given.get::<_, Vec<List<_>>>("headers")?.into_iter().map(|pair| pair.0).collect(),
        body: given.get::<_, Bytes>("body")?.0,
        follows_redirects: given.get("followsRedirects")?,
        timeout_ms: given.get::<_, Option<f64>>("timeout")?.map(|milliseconds| milliseconds as u32),
    };
    let response = call.fetch(&request).map_err(|error| {
        let (tag, text) = match &error {
            RequestError::Denied(text) => ("denied", text),
            RequestError::Invalid(text) => ("invalid", text),
            RequestError::TimedOut(text) => ("timed-out", text),
            RequestError::TooLarge(text) => ("too-large", text),
            RequestError::Other(text) => ("other", text),
        };
        throw_case(&ctx, text, tag, Some(text))
    })?;

    let object = Object::new(ctx)?;
    object.set("status", response.status)?;
    object.set("url", response.url)?;
    object.set("headers", response.headers.into_iter().map(|(name, value)| vec![name, value]).collect::<Vec<_>>())?;
    object.set("body", Bytes(response.body))?;
    Ok(object)
}
