//! The `hooks` key. Hooks are returned to the application; none is ever run here.

use std::{fmt, time::Duration};

use serde_json::Value;

use crate::base::values::{boolean, items, scalar_text};

/// One handler that a command asks the application to run on an event.
#[derive(Clone, Debug, PartialEq)]
pub struct Hook {
    event: String,
    matcher: Option<String>,
    fields: Value,
}

/// When it runs and what, for a person. This is a plugin's own text, and may hold control characters.
impl fmt::Display for Hook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let matcher = self.matcher().map(|matcher| format!(" of {matcher}")).unwrap_or_default();
        match self.command().filter(|_| self.kind() == "command") {
            Some(command) => write!(f, "on {}{matcher}: {command}", self.event),
            None => write!(f, "on {}{matcher}: {}", self.event, self.fields),
        }
    }
}

impl Hook {
    /// The event's name: `PreToolUse`.
    pub fn event(&self) -> &str {
        &self.event
    }

    /// The pattern of tools that it applies to.
    pub fn matcher(&self) -> Option<&str> {
        self.matcher.as_deref()
    }

    /// The handler's `type`; `command` if it gives none.
    pub fn kind(&self) -> &str {
        self.fields["type"].as_str().unwrap_or("command")
    }

    /// The shell text, as written. [`Prompt::variables`](crate::Prompt::variables) is its environment.
    pub fn command(&self) -> Option<&str> {
        self.fields["command"].as_str()
    }

    /// Whether it should run only the first time.
    pub fn once(&self) -> bool {
        scalar_text(&self.fields["once"]).as_deref().and_then(boolean).unwrap_or(false)
    }

    /// How long it may take.
    pub fn timeout(&self) -> Option<Duration> {
        Duration::try_from_secs_f64(self.fields["timeout"].as_f64()?).ok()
    }

    /// Every key of the handler, known or not.
    pub fn fields(&self) -> &Value {
        &self.fields
    }
}

/// Reads a map from events to groups of handlers. `complain` gets what has another shape.
pub(super) fn parse(value: &Value, mut complain: impl FnMut(String)) -> Vec<Hook> {
    let mut hooks = Vec::new();
    if !value.is_object() && !value.is_null() {
        complain("the value must be a map from events to their hooks".to_owned());
    }
    for (event, groups) in value.as_object().into_iter().flatten() {
        for group in items(groups) {
            for handler in group.get("hooks").map_or(std::slice::from_ref(group), items) {
                if handler.is_object() {
                    hooks.push(Hook {
                        event: event.clone(),
                        matcher: scalar_text(&group["matcher"]),
                        fields: handler.clone(),
                    });
                } else {
                    complain(format!("a hook of `{event}` must be a map with a `command`"));
                }
            }
        }
    }
    hooks
}
