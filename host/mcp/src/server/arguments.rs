//! Between a command's declared arguments and MCP's named ones.

use serde_json::{Map, Value, json};
use virgule::{Argument, ArgumentType, Command, Error, ErrorCode, Request, Result};

/// The one argument of a command that takes any words.
pub(super) const FREE: &str = "arguments";

/// Models' APIs allow few characters in a property's name.
pub(super) fn key_of(argument: &Argument, at: usize) -> String {
    let is_plain =
        argument.name().len() <= 64 && argument.name().chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    if is_plain { argument.name().to_owned() } else { format!("argument-{}", at + 1) }
}

pub(super) fn about_free(command: &Command) -> String {
    let hint = command.usage().split_once(' ').map(|(_, hint)| format!(": {hint}")).unwrap_or_default();
    format!("The arguments, as they would be typed{hint}")
}

pub(super) fn schema(command: &Command) -> Value {
    if !command.checks_arguments() {
        return json!({"type": "object", "properties": {FREE: {"type": "string", "description": about_free(command)}}, "additionalProperties": false});
    }
    let arguments = || command.arguments().iter().enumerate();
    json!({
        "type": "object",
        "properties": arguments().map(|(at, argument)| (key_of(argument, at), property(argument))).collect::<Map<_, _>>(),
        "required": arguments().filter(|(_, argument)| argument.is_required()).map(|(at, argument)| key_of(argument, at)).collect::<Value>(),
        "additionalProperties": false,
    })
}

fn property(argument: &Argument) -> Value {
    let kind = match argument.value_type() {
        ArgumentType::Int => "integer",
        ArgumentType::Float => "number",
        ArgumentType::Bool => "boolean",
        _ => "string",
    };
    let typed = |word: &str| if kind == "string" { Some(word.into()) } else { word.parse::<Value>().ok() };
    let choices = Some(argument.choices())
        .filter(|choices| !choices.is_empty())
        .map(|choices| choices.iter().filter_map(|word| typed(word)).collect());
    let one = [
        ("type", Some(kind.into())),
        ("enum", choices),
        ("minimum", argument.min().map(Value::from)),
        ("maximum", argument.max().map(Value::from)),
    ];
    let one: Value = one.into_iter().filter_map(|(key, value)| Some((key, value?))).collect();
    let mut property = if argument.takes_many() { json!({"type": "array", "items": one}) } else { one };

    let about = argument
        .description()
        .into_iter()
        .chain((argument.value_type() == ArgumentType::Path).then_some("(a path in the workspace)"));
    if let Some(about) = about.map(str::to_owned).reduce(|all, more| format!("{all} {more}")) {
        property["description"] = about.into();
    }
    if let Some(default) = argument.default_value().and_then(typed) {
        property["default"] = if argument.takes_many() { json!([default]) } else { default };
    }
    property
}

/// The call that gives `command` these values. Each is one word, whatever is in it.
pub(super) fn request(command: &Command, mut given: Map<String, Value>) -> Result<Request> {
    let invalid = |message| Error::new(ErrorCode::InvalidArguments, message);
    let mut take = |key: &str| {
        let word = |value: Value| match value {
            Value::String(text) => Ok(text),
            // JSON does not tell `5.0` from `5`.
            Value::Number(number) => Ok(number
                .as_f64()
                .filter(|_| number.is_f64())
                .map_or_else(|| number.to_string(), |float| float.to_string())),
            Value::Bool(on) => Ok(on.to_string()),
            _ => Err(invalid(format!("`{key}` takes strings, numbers or booleans"))),
        };
        match given.remove(key) {
            None | Some(Value::Null) => Ok(Vec::new()),
            Some(Value::Array(values)) => values.into_iter().map(word).collect(),
            Some(value) => word(value).map(|word| vec![word]),
        }
    };
    let request = if command.checks_arguments() {
        let values =
            command.arguments().iter().enumerate().map(|(at, argument)| Ok((argument, take(&key_of(argument, at))?)));
        Request::words(command.name(), words(values.collect::<Result<_>>()?).map_err(invalid)?)
    } else {
        Request::line(&format!("/{} {}", command.name(), take(FREE)?.join(" ")))
    };
    given.keys().next().map_or(Ok(request), |key| Err(invalid(format!("there is no argument `{key}`"))))
}

fn words(values: Vec<(&Argument, Vec<String>)>) -> Result<Vec<String>, String> {
    let (mut flags, mut positions, mut gaps) = (Vec::new(), Vec::new(), Vec::<&Argument>::new());
    for (argument, words) in values {
        let name = argument.name();
        match words.len() {
            0 if argument.is_required() => return Err(format!("`{name}` is missing")),
            2.. if !argument.takes_many() => return Err(format!("`{name}` takes one value")),
            _ if argument.is_flag() => flags.extend(words.iter().map(|word| format!("--{name}={word}"))),
            0 => gaps.push(argument),
            // A word's place says whose it is, so each place before it has to be filled.
            _ => {
                for gap in gaps.drain(..) {
                    match gap.default_value() {
                        Some(default) => positions.push(default.to_owned()),
                        None if argument.is_required() => {}
                        None => return Err(format!("`{name}` needs `{}` too", gap.name())),
                    }
                }
                positions.extend(words);
            }
        }
    }
    // A template counts its words from the first, so flags go last unless a value could be taken for one.
    Ok(match positions.iter().any(|word| word.starts_with("--") || word == "-h") {
        true => [flags, vec!["--".to_owned()], positions].concat(),
        false => [positions, flags].concat(),
    })
}
