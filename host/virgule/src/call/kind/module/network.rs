//! Giving a module its network, with the values of its secrets.

use std::sync::Arc;

use crate::{
    Command, Error, ErrorCode, Result, SecretRequest,
    base::{error::guarded, problem::Problem},
    call::access,
    capability::secrets::Secret,
    sandbox::{NetworkGrant, SecretValue},
    snapshot::Config,
};

/// `None` if the command declares no origin. It must have consent.
pub(super) fn grant(config: &Config, command: &Command, only_reads: bool) -> Result<Option<Arc<NetworkGrant>>> {
    let capabilities = &command.definition().header.capabilities;
    if capabilities.net.is_empty() {
        return Ok(None);
    }
    let mut secrets = Vec::new();
    for secret in &capabilities.secrets {
        secrets.extend(value_of(config, command, secret)?);
    }
    Ok(Some(Arc::new(NetworkGrant {
        clients: Arc::clone(&config.http),
        capabilities: Arc::clone(capabilities),
        secrets,
        only_reads,
    })))
}

fn value_of(config: &Config, command: &Command, secret: &Secret) -> Result<Option<SecretValue>> {
    let (name, origin) = (&secret.name, secret.to.to_string());
    let (found, fix) = match &config.secrets {
        Some(store) => {
            let request =
                SecretRequest { name: name.clone(), origin: origin.clone(), command: command.name().to_owned() };
            (guarded("the store of secrets", || Ok(store(&request)?))?, "give it to the application")
        }
        None => (access::variable(config, name), "set that environment variable"),
    };
    let missing = |state: &str| {
        let cause = format!("{} needs the secret `{name}` for `{origin}`, and it {state}", command.name());
        Error::of(ErrorCode::MissingSecret, Problem::new(cause, fix))
    };

    // One that was read from a file often ends with a newline.
    match found.as_deref().map(str::trim).filter(|value| !value.is_empty()) {
        Some(value) => {
            SecretValue::new(secret, value).map(Some).ok_or_else(|| missing("has a character that no header can hold"))
        }
        None if secret.is_optional => Ok(None),
        None => Err(missing("is not set")),
    }
}
