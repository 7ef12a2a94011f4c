//! The `args` key: a command's declared arguments.

use serde_json::{Map, Value as Json};

use crate::base::{
    text::{nearest, quoted_list},
    values::{boolean, normal_key, scalar_text},
};

const KEYS: [&str; 12] = [
    "access",
    "choices",
    "complete",
    "default",
    "description",
    "flag",
    "many",
    "max",
    "min",
    "name",
    "required",
    "type",
];

/// What an argument's words must be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ArgumentType {
    /// Any word.
    #[default]
    String,
    /// A whole number.
    Int,
    /// Any number.
    Float,
    /// Yes or no. As a flag it is a switch.
    Bool,
    /// A file or folder, which naming grants to a module.
    Path,
}

impl ArgumentType {
    /// The name that frontmatter and JSON output have for it: `int`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::String => "string",
            Self::Int => "int",
            Self::Float => "float",
            Self::Bool => "bool",
            Self::Path => "path",
        }
    }
}

/// A word that has passed its argument's checks.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Text(String),
    Int(i64),
    Float(f64),
    Bool(bool),
    Path(String),
}

/// One argument that a command declares.
#[derive(Clone, Debug)]
pub struct Argument {
    pub(crate) name: String,
    pub(crate) description: Option<String>,
    pub(crate) value_type: ArgumentType,
    pub(crate) choices: Vec<String>,
    pub(crate) default: Option<String>,
    pub(crate) min: Option<i64>,
    pub(crate) max: Option<i64>,
    pub(crate) flag: bool,
    pub(crate) required: bool,
    pub(crate) many: bool,
    /// `access: write`.
    pub(crate) writes: bool,
    /// The module has a completer for it.
    pub(crate) completes: bool,
}

impl Argument {
    /// An optional word, given by position.
    pub(crate) fn named(name: String) -> Self {
        let (description, value_type, choices, default, min, max) = Default::default();
        let [flag, required, many, writes, completes] = [false; 5];
        Self { name, description, value_type, choices, default, min, max, flag, required, many, writes, completes }
    }

    /// Its name, without the dashes of a flag.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it is for.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// What its words must be.
    pub fn value_type(&self) -> ArgumentType {
        self.value_type
    }

    /// The only values that it takes; empty if it takes any.
    pub fn choices(&self) -> &[String] {
        &self.choices
    }

    /// The word that stands in when it is absent.
    pub fn default_value(&self) -> Option<&str> {
        self.default.as_deref()
    }

    /// The least whole number that it takes.
    pub fn min(&self) -> Option<i64> {
        self.min
    }

    /// The greatest whole number that it takes.
    pub fn max(&self) -> Option<i64> {
        self.max
    }

    /// Whether it is given as `--name`, and not by position.
    pub fn is_flag(&self) -> bool {
        self.flag
    }

    /// Whether a call without it fails.
    pub fn is_required(&self) -> bool {
        self.required
    }

    /// Whether it takes any number of values.
    pub fn takes_many(&self) -> bool {
        self.many
    }

    /// How it is typed: `<path>`, `[--limit <int>]`.
    pub fn usage(&self) -> String {
        let form = self.form();
        match (self.required, self.flag) {
            (true, true) => form,
            (true, false) => format!("<{form}>"),
            (false, _) => format!("[{form}]"),
        }
    }

    /// The usage without the brackets that say whether it is required.
    pub(crate) fn form(&self) -> String {
        let choices = (!self.choices.is_empty()).then(|| self.choices.join("|"));
        let form = match self.value_type {
            _ if !self.flag => choices.unwrap_or_else(|| self.name.clone()),
            ArgumentType::Bool => format!("--{}", self.name),
            _ => format!("--{} <{}>", self.name, choices.as_deref().unwrap_or(self.value_type.as_str())),
        };
        if self.many { form + "..." } else { form }
    }

    pub(crate) fn takes_any_text(&self) -> bool {
        self.value_type == ArgumentType::String && self.choices.is_empty()
    }

    /// Checks one word. The error completes "the argument must be …".
    pub(crate) fn check(&self, word: &str) -> Result<Value, String> {
        if !self.choices.is_empty() && !self.choices.iter().any(|choice| choice == word) {
            return Err(format!("one of {}", quoted_list(&self.choices)));
        }
        match self.value_type {
            ArgumentType::String => Ok(Value::Text(word.to_owned())),
            ArgumentType::Path if word.is_empty() || word.contains('\0') => Err("a path".to_owned()),
            ArgumentType::Path => Ok(Value::Path(word.to_owned())),
            ArgumentType::Bool => boolean(word).map(Value::Bool).ok_or_else(|| "`true` or `false`".to_owned()),
            ArgumentType::Float => {
                word.parse().ok().filter(|n: &f64| n.is_finite()).map(Value::Float).ok_or_else(|| "a number".to_owned())
            }
            ArgumentType::Int => match (word.parse::<i64>(), self.min, self.max) {
                (Ok(n), Some(min), _) if n < min => Err(format!("at least {min}")),
                (Ok(n), _, Some(max)) if n > max => Err(format!("at most {max}")),
                (Ok(n), ..) => Ok(Value::Int(n)),
                (Err(_), ..) => Err("a whole number".to_owned()),
            },
        }
    }

    /// Returns the argument, and whether it says enough to be checked.
    fn parse(fields: &Map<String, Json>, complain: &mut impl FnMut(String)) -> Option<(Self, bool)> {
        let field = |key: &str| fields.iter().find(|(typed, _)| normal_key(typed) == key).map(|(_, value)| value);
        let text = |key| field(key).and_then(scalar_text);
        let switch = |key| text(key).as_deref().and_then(boolean);
        let Some(typed_name) = text("name").filter(|name| !name.trim_start_matches('-').is_empty()) else {
            complain("an argument has no `name`".to_owned());
            return None;
        };
        let name = typed_name.trim_start_matches('-').to_owned();
        // Other hosts have keys of their own, so only a likely slip is reported.
        for key in fields.keys().map(|key| normal_key(key)).filter(|key| !KEYS.contains(&key.as_str())) {
            let meant = if key == "write" { vec!["access: write"] } else { nearest(&key, KEYS) };
            meant.first().inspect(|meant| complain(format!("`{key}` of `{name}` is ignored; did you mean `{meant}`?")));
        }
        let value_type = match text("type").as_deref().map(str::to_lowercase).as_deref() {
            None | Some("string" | "str" | "text") => ArgumentType::String,
            Some("int" | "integer") => ArgumentType::Int,
            Some("float" | "number") => ArgumentType::Float,
            Some("bool" | "boolean") => ArgumentType::Bool,
            Some("path") => ArgumentType::Path,
            Some(other) => {
                complain(format!("`{name}` has the unknown type `{other}`, and is read as a string"));
                ArgumentType::String
            }
        };
        let choices = field("choices").and_then(Json::as_array).into_iter().flatten().filter_map(scalar_text);
        let mut argument = Self {
            description: text("description"),
            value_type,
            choices: choices.collect(),
            default: field("default").and_then(|value| value.as_str().map(str::to_owned).or(scalar_text(value))),
            min: field("min").and_then(Json::as_i64),
            max: field("max").and_then(Json::as_i64),
            flag: switch("flag").unwrap_or(typed_name.starts_with("--")),
            required: false,
            many: switch("many").unwrap_or(false),
            writes: value_type == ArgumentType::Path && text("access").as_deref() == Some("write"),
            completes: switch("complete").unwrap_or(false),
            name,
        };
        if let Some(Err(wanted)) = argument.default.as_deref().map(|default| argument.check(default)) {
            complain(format!("the default of `{}` must be {wanted}, and is ignored", argument.name));
            argument.default = None;
        }
        let typed = field("type").is_some() || field("choices").is_some();
        let required = switch("required").unwrap_or(typed && !argument.flag && !argument.many);
        argument.required = required && argument.default.is_none();
        Some((argument, typed || field("required").is_some()))
    }
}

/// All of a command's declared arguments.
#[derive(Clone, Debug, Default)]
pub(crate) struct Signature {
    pub arguments: Vec<Argument>,
    /// Words are held to the declarations. Otherwise these are only help.
    pub checked: bool,
}

impl Signature {
    /// Keeps what makes sense, and passes `complain` what does not.
    pub fn parse(value: &Json, mut complain: impl FnMut(String)) -> Self {
        let mut signature = Self::default();
        for item in value.as_array().into_iter().flatten() {
            let parsed = match item {
                Json::Object(fields) => Argument::parse(fields, &mut complain),
                other => scalar_text(other).map(|name| (Argument::named(name), false)),
            };
            let Some((argument, checked)) = parsed else { continue };
            if signature
                .arguments
                .iter()
                .any(|earlier| earlier.name.replace('_', "-") == argument.name.replace('_', "-"))
            {
                complain(format!("`{}` is declared twice", argument.name));
                continue;
            }
            signature.checked |= checked;
            signature.arguments.push(argument);
        }
        signature
    }

    /// `<pattern> [path] [--limit <int>]`, or `None` with no arguments.
    pub fn usage(&self) -> Option<String> {
        let (flags, positional): (Vec<_>, Vec<_>) = self.arguments.iter().partition(|argument| argument.flag);
        let words: Vec<_> = positional.into_iter().chain(flags).map(Argument::usage).collect();
        (!words.is_empty()).then(|| words.join(" "))
    }
}
