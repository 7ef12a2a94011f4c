//! Showing, giving and taking back consent.

use super::Host;
use crate::{Command, ConsentRequest, Permissions, Result, ShellAccess, call::consent};

impl Host {
    /// The permission rules in force.
    pub fn permissions(&self) -> Permissions {
        self.snapshot().rules.permissions()
    }

    /// What one command needs consent for, and how much of that it has.
    pub fn consent_for(&self, command: &Command) -> Result<ConsentRequest> {
        consent::for_command(&self.snapshot(), command)
    }

    /// What a whole plugin, the `project` or a server such as `mcp__team` needs consent for, and how much of that it has.
    pub fn consent_for_source(&self, name: &str) -> Result<ConsentRequest> {
        consent::for_source(&self.snapshot(), name)
    }

    /// The request for the same plugin or command, with all of its shell given `access`.
    ///
    /// To [`grant`](Self::grant) it takes back an earlier consent to the other access. It fails if `access` is
    /// [`ShellAccess::Confined`] and the system cannot enforce that. What its author confines never gets full access.
    pub fn consent_with(&self, request: &ConsentRequest, access: ShellAccess) -> Result<ConsentRequest> {
        consent::with_access(&self.snapshot(), request, access)
    }

    /// Remembers consent for exactly what `request` lists. Call it on a person's word only.
    pub fn grant(&self, request: &ConsentRequest) -> Result<()> {
        self.config().consents.remember(request)
    }

    /// Forgets a plugin's or the `project`'s consent, and says whether it had any. The plugin need not be loaded.
    pub fn revoke(&self, name: &str) -> Result<bool> {
        consent::revoke(&self.snapshot(), name)
    }
}
