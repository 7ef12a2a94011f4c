//! The `limits` key: a module's need for more than the defaults.

use serde_json::Value;

use super::{Capability, CapabilityKind};
use crate::{
    Limit,
    base::{
        problem::Problem,
        values::{normal_key, scalar_text},
    },
};

/// The limits that a command may raise, and how far. Only the application can allow more.
const MOST: [(Limit, u64); 3] = [(Limit::Memory, 4 << 30), (Limit::CallTime, 3_600_000), (Limit::Stack, 256 << 20)];

/// The values that are above their defaults. The error completes "in `limits`, …".
pub(crate) fn parse(value: &Value) -> Result<Vec<(Limit, u64)>, Problem> {
    let map = match value {
        Value::Null => return Ok(Vec::new()),
        Value::Object(map) => map,
        _ => return Err(Problem::new("the value is no map", "write it like `{ memory: 1GiB, time: 120s }`")),
    };
    let mut raised = Vec::new();
    for (key, value) in map {
        let name = normal_key(key);
        let name = if name == "time" { Limit::CallTime.name() } else { &name };
        let Some(&(limit, most)) = MOST.iter().find(|(limit, _)| limit.name() == name) else {
            return Err(Problem::new(format!("`{key}` cannot be declared"), "use `memory`, `time` or `stack`"));
        };

        let text = scalar_text(value).unwrap_or_else(|| value.to_string());
        let amount = limit.parse(&text).map_err(|error| error.problem().clone())?;
        if amount > most {
            return Err(Problem::new(
                format!("`{key}` is too high"),
                format!("declare at most {}", limit.describe(most)),
            ));
        }
        if amount > limit.default_value() {
            raised.push((limit, amount));
        }
    }
    Ok(raised)
}

pub(crate) fn requested(limit: Limit, amount: u64) -> Capability {
    Capability::new(CapabilityKind::Limit, format!("{}={amount}", limit.name()))
}

/// Whether `asked` raises the same limit as `granted`, and no higher. Both are values of [`CapabilityKind::Limit`].
pub(super) fn is_within(asked: &str, granted: &str) -> bool {
    match (from_value(asked), from_value(granted)) {
        (Some((limit, amount)), Some((other, most))) => limit == other && amount <= most,
        _ => false,
    }
}

pub(super) fn describe(value: &str) -> String {
    let Some((limit, amount)) = from_value(value) else { return format!("raise the limit `{value}`") };
    let (amount, usual) = (limit.describe(amount), limit.describe(limit.default_value()));
    match limit {
        Limit::CallTime => format!("run for up to {amount}, and not the usual {usual}"),
        _ => format!("use up to {amount} of {}, and not the usual {usual}", limit.name()),
    }
}

fn from_value(value: &str) -> Option<(Limit, u64)> {
    let (name, amount) = value.split_once('=')?;
    let limit = Limit::ALL.iter().find(|limit| limit.name() == name)?;
    Some((*limit, amount.parse().ok()?))
}
