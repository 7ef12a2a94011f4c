//! Settings by name, for configuration files and other languages.

use super::HostBuilder;
use crate::{Error, ErrorCode, Limit, Result, base::text::nearest};

type TextSetter = fn(HostBuilder, String) -> HostBuilder;
type Switch = fn(HostBuilder, bool) -> HostBuilder;

const TEXTS: [(&str, TextSetter); 10] = [
    ("app", HostBuilder::app),
    ("workspace", HostBuilder::workspace),
    ("current-dir", HostBuilder::current_dir),
    ("home-dir", HostBuilder::home_dir),
    ("state-dir", HostBuilder::state_dir),
    ("managed-dir", HostBuilder::managed_dir),
    ("plugin-dir", HostBuilder::plugin_dir),
    ("allow", HostBuilder::allow),
    ("ask", HostBuilder::ask),
    ("deny", HostBuilder::deny),
];
const SWITCHES: [(&str, Switch); 4] = [
    ("shell", HostBuilder::shell),
    ("installed-plugins", HostBuilder::installed_plugins),
    ("approve-declared", HostBuilder::approve_declared),
    ("pass-unknown", HostBuilder::pass_unknown),
];

impl HostBuilder {
    /// Changes a setting by its name, from text.
    ///
    /// | `key` | `value` |
    /// |---|---|
    /// | `app`, `workspace`, `current-dir`, `home-dir`, `state-dir`, `managed-dir` | A name or a path |
    /// | `plugin-dir`, `allow`, `ask`, `deny` | A path or a rule, to add |
    /// | `shell`, `installed-plugins`, `approve-declared`, `pass-unknown` | `true` or `false` |
    /// | A [`Limit::name`] | What [`Limit::parse`] takes |
    pub fn set(self, key: &str, value: &str) -> Result<Self> {
        let invalid = |message| Error::new(ErrorCode::InvalidArguments, message);
        if let Some((_, set)) = TEXTS.iter().find(|(name, _)| *name == key) {
            return Ok(set(self, value.to_owned()));
        }
        if let Some((_, set)) = SWITCHES.iter().find(|(name, _)| *name == key) {
            return value
                .parse()
                .map(|on| set(self, on))
                .map_err(|_| invalid(format!("`{key}` is `true` or `false`, not `{value}`")));
        }
        if let Some(&limit) = Limit::ALL.iter().find(|limit| limit.name() == key) {
            return Ok(self.limit(limit, limit.parse(value)?));
        }
        let names = TEXTS.map(|(name, _)| name).into_iter().chain(SWITCHES.map(|(name, _)| name));
        let near = nearest(key, names.chain(Limit::ALL.iter().map(|limit| limit.name())));
        Err(invalid(format!(
            "`{key}` is no setting{}",
            near.first().map(|name| format!("; did you mean `{name}`?")).unwrap_or_default()
        )))
    }
}
