//! A guest's calls that reach the application's own code: its listeners and its functions.

use super::{contract::virgule::plugin::context::HostError, guest::Guest};
use crate::{
    AccessKind, FunctionCall, Limit, Result, base::context::CallContext, capability::functions::FunctionFailure,
};

/// A guest chooses the name, and it goes into messages.
const MAX_NAME: usize = 100;

impl Guest {
    pub async fn tell(&mut self, tell: impl FnOnce(&CallContext) + Send + 'static) {
        if self.context.observers.listeners().next().is_some() {
            let context = self.context.clone();
            self.driver.off_stack(move || tell(&context)).await;
        }
    }

    /// The outer error ends the call.
    pub async fn call_function(&mut self, name: String, input: String) -> Result<Result<String, HostError>> {
        let context = self.context.clone();
        let (shown, is_declared) =
            (&name[..name.floor_char_boundary(MAX_NAME)], self.call.capabilities.host.contains(&name));
        let Some((functions, caller)) = self.call.functions.clone().filter(|_| is_declared) else {
            let why = if is_declared {
                "a completer, a dry run or a `read-only` command calls none"
            } else {
                "add it to `capabilities.host`"
            };
            let message = format!("{} may not call the application's function `{shown}`; {why}", context.subject);
            self.gate.note_denial(message.clone());
            return Ok(Err(HostError::Denied(message)));
        };
        if input.len() > context.limits.size(Limit::Output) {
            return Err(context.exceeded(Limit::Output, &format!("the input for `{shown}`")));
        }
        let call = FunctionCall { context, caller };
        let callback = move || {
            let function = functions.get(&name).ok_or(HostError::Unavailable)?;
            call.context.record(AccessKind::Function, || &*name);
            function(&call, &input).map_err(|failure| match failure {
                FunctionFailure::InvalidInput(message) => HostError::InvalidInput(message),
                FunctionFailure::Failed(message) => HostError::Other(message),
            })
        };
        Ok(self.driver.off_stack(callback).await)
    }
}
