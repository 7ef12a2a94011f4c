//! What commands ask for, and a person's word on it.

use std::sync::Arc;

use crate::{
    Capability, CapabilityKind, Command, ConsentRequest, Error, ErrorCode, Host, Permissions, Result, authorize,
    base::text::{nearest, quoted_list},
    discover::{Definition, Scope, Source},
    expand::called_name,
    snapshot::Snapshot,
};

impl Host {
    /// The permission rules in force.
    pub fn permissions(&self) -> Permissions {
        self.snapshot().rules.permissions()
    }

    /// What one command needs consent for, and how much of that it has.
    pub fn consent_for(&self, command: &Command) -> Result<ConsentRequest> {
        self.snapshot().consent_for(command)
    }

    /// What a whole plugin, the `project` or a server such as `mcp__team` needs consent for, and how much of that it has.
    pub fn consent_for_source(&self, name: &str) -> Result<ConsentRequest> {
        self.snapshot().consent_for_source(name)
    }

    /// Remembers consent for exactly what `request` lists. Call it on a person's word only.
    pub fn grant(&self, request: &ConsentRequest) -> Result<()> {
        self.snapshot().consents.remember(request)
    }

    /// Forgets a plugin's or the `project`'s consent, and says whether it had any. The plugin need not be loaded.
    pub fn revoke(&self, name: &str) -> Result<bool> {
        let now = self.snapshot();
        match now.source(name) {
            Ok(source) => now.consents.store.remove(source),
            Err(_) if now.consents.store.remove_named(name)? => Ok(true),
            Err(unknown) => {
                let part = now.consent_for_source(name).or_else(|_| now.consent_for(&now.find(name)?));
                let part = part.map_err(|_| unknown)?;
                let message =
                    format!("consent is revoked as a whole; `{name}` belongs to `{}`, so revoke that", part.name());
                Err(Error::new(ErrorCode::InvalidArguments, message))
            }
        }
    }
}

impl Snapshot {
    pub(crate) fn consent_for(&self, command: &Command) -> Result<ConsentRequest> {
        if let Some((link, _)) = self.prompt_of(command) {
            return self.consent_for_server(link);
        }
        let definition = command.definition();
        self.consents.request(&definition.source, Some(command.name()), self.declared_by(definition))
    }

    fn consent_for_source(&self, name: &str) -> Result<ConsentRequest> {
        if let Some(link) = self.link_at(name.trim_start_matches('/')) {
            return self.consent_for_server(link);
        }
        let source = self.source(name)?;
        let declared = self.catalog.definitions_of(source).iter().flat_map(|definition| self.declared_by(definition));
        let rules = self
            .rules
            .project_allow
            .iter()
            .filter(|rule| source.scope == Scope::Project && (rule.is_about_commands() || rule.is_about_editing()));
        let rules = rules.map(|rule| Capability::new(CapabilityKind::Rule, rule.to_string()));
        let servers = self
            .servers()
            .links
            .iter()
            .map(|link| &link.server)
            .filter(|server| server.source.label() == source.label());
        self.consents.request(
            source,
            None,
            declared.chain(rules).chain(servers.map(crate::mcp::servers::capability_of)).collect(),
        )
    }

    /// A module's capabilities, the text of each shell span, and of each span that chooses what another command writes.
    fn declared_by(&self, definition: &Definition) -> Vec<Capability> {
        let writes = |command: Command| command.arguments().iter().any(|argument| argument.writes);
        let needs_consent = |span: &Capability| match called_name(span.value()) {
            Some(name) => self.catalog.resolve(name).is_ok_and(writes),
            None => self.shell_is_on,
        };
        authorize::declared_by(definition).into_iter().chain(spans_of(definition).filter(needs_consent)).collect()
    }

    fn source(&self, name: &str) -> Result<&Arc<Source>> {
        let sources = || self.catalog.sources().filter(|source| !source.scope.is_trusted());
        let name = name.strip_prefix('/').unwrap_or(name);
        sources().find(|source| source.name == name || source.label() == name).ok_or_else(|| {
            let plugin = name.split(':').next().unwrap_or(name);
            let near = nearest(plugin, sources().map(|source| source.name.as_str()));
            let advice = if near.is_empty() { String::new() } else { format!("; did you mean {}?", quoted_list(near)) };
            Error::new(ErrorCode::UnknownCommand, format!("no plugin named `{name}` is loaded{advice}"))
        })
    }
}

/// The text of each span.
pub(crate) fn spans_of(definition: &Definition) -> impl Iterator<Item = Capability> {
    let templates = definition.template.iter();
    let sources = templates.flat_map(|template| template.spans().iter().map(|span| template.source_of(span)));
    let kind = |source| if called_name(source).is_some() { CapabilityKind::Call } else { CapabilityKind::Shell };
    sources.map(move |source| Capability::new(kind(source), source))
}
