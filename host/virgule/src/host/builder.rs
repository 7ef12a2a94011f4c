//! Describing a host.

use std::{fmt, path::PathBuf, sync::Arc, time::Duration};

use super::{
    Host,
    folders::{Choices, Folders},
};
use crate::{
    Consent, ConsentRequest, Error, ErrorCode, Limit, Result,
    authorize::{Ask, Consents, GrantStore, Rules},
    catalog::Catalog,
    discover, disk,
    format::{Anchors, Rule},
    gate::Fences,
    limits::Limits,
};

/// Describes a [`Host`]. Every setting has a default.
#[derive(Default)]
#[must_use]
pub struct HostBuilder {
    app: Option<String>,
    program: Option<String>,
    folders: Choices,
    plugin_dirs: Vec<PathBuf>,
    limits: Limits,
    allow: Vec<String>,
    deny: Vec<String>,
    ask: Option<Box<Ask>>,
    approve_declared: bool,
}

impl HostBuilder {
    /// Names the application, which gives it state folders of its own. The default is `virgule`.
    pub fn app(mut self, name: impl Into<String>) -> Self {
        self.app = Some(name.into());
        self
    }

    /// Sets the folder that commands work in.
    ///
    /// The default is the nearest folder, from the current one upward, that has `.git`, `.claude`
    /// or the application's `.name` folder in it; or else the current one.
    pub fn workspace(mut self, path: impl Into<PathBuf>) -> Self {
        self.folders.workspace = Some(path.into());
        self
    }

    /// Sets where the paths that a person types start. The default is the workspace, if that
    /// was set, and otherwise the process's current folder.
    pub fn current_dir(mut self, path: impl Into<PathBuf>) -> Self {
        self.folders.current = Some(path.into());
        self
    }

    /// Sets the folder that `~` stands for.
    pub fn home_dir(mut self, path: impl Into<PathBuf>) -> Self {
        self.folders.home = Some(path.into());
        self
    }

    /// Keeps grants, plugins' data and compiled code under one folder. The default is
    /// `$VIRGULE_HOME`, or else the platform's data and cache folders.
    pub fn state_dir(mut self, path: impl Into<PathBuf>) -> Self {
        self.folders.state = Some(path.into());
        self
    }

    /// Adds a plugin, a folder of plugins, or one `.wasm` file. Of two plugins with one name,
    /// the first is loaded.
    pub fn plugin_dir(mut self, path: impl Into<PathBuf>) -> Self {
        self.plugin_dirs.push(path.into());
        self
    }

    /// Changes a limit. Times are in milliseconds and sizes in bytes.
    pub fn limit(mut self, limit: Limit, value: u64) -> Self {
        self.limits.set(limit, value);
        self
    }

    /// Changes how long a module call may take.
    pub fn timeout(self, time: Duration) -> Self {
        self.limit(Limit::CallTime, time.as_millis().try_into().unwrap_or(u64::MAX))
    }

    /// Adds a permission rule that allows. It never widens what a module may touch.
    pub fn allow(mut self, rule: impl Into<String>) -> Self {
        self.allow.push(rule.into());
        self
    }

    /// Adds a permission rule that denies, such as `Read(secrets/**)`. It beats every grant.
    pub fn deny(mut self, rule: impl Into<String>) -> Self {
        self.deny.push(rule.into());
        self
    }

    /// Sets how to ask a person for consent. `ask` runs on the calling thread, off the clock,
    /// and never for a model's call. Without it, such calls fail with [`ErrorCode::NeedsConsent`].
    pub fn on_consent(mut self, ask: impl Fn(&ConsentRequest) -> Consent + Send + Sync + 'static) -> Self {
        self.ask = Some(Box::new(ask));
        self
    }

    /// Approves whatever commands declare, without asking or remembering.
    pub fn approve_declared(mut self, approve: bool) -> Self {
        self.approve_declared = approve;
        self
    }

    /// Says that people reach this host through `program`, which has the subcommands and flags
    /// of `virgule`. Errors then advise `program grant NAME` and `--timeout`, not Rust calls.
    pub fn command_line(mut self, program: impl Into<String>) -> Self {
        self.program = Some(program.into());
        self.limits.set_by_flags = true;
        self
    }

    /// Finds the plugins, reading only their manifests.
    ///
    /// It fails on a mistake in these settings, such as a missing folder or a malformed rule.
    /// What is wrong with a plugin is a diagnostic of [`Host::list`].
    pub fn build(self) -> Result<Host> {
        let app = self.app.as_deref().unwrap_or("virgule");
        if app.is_empty() || !app.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_')) {
            let message = format!("`{app}` cannot name an application's folders; use letters, digits, `-` and `_`");
            return Err(Error::new(ErrorCode::InvalidArguments, message));
        }
        let app_folder = format!(".{app}");
        let folders = Folders::settle(self.folders, app, &[app_folder.clone(), ".claude".to_owned()])?;
        let limits = Arc::new(self.limits);

        let anchors = Anchors { workspace: &folders.workspace, home: folders.home.as_deref() };
        let parse = |rules: &[String]| {
            let parsed = rules.iter().map(|rule| Rule::parse(rule, anchors)).collect::<Result<Vec<_>, _>>();
            parsed.map_err(|problem| Error::new(ErrorCode::InvalidArguments, problem))
        };
        // Nothing that a command can do yet depends on an allow rule, but a malformed one is still a mistake.
        parse(&self.allow)?;
        let rules = Rules { deny: parse(&self.deny)? };

        let (mut sources, mut diagnostics) = (Vec::new(), Vec::new());
        let mut loaded_from = vec![disk::real_path(&folders.workspace.join(".git"))];
        for path in &self.plugin_dirs {
            sources.extend(discover::find_plugins(path, &limits, &mut diagnostics)?);
            loaded_from.extend(path.canonicalize());
        }
        loaded_from.extend(sources.iter().map(|source| source.origin.clone()));

        let fences = Fences {
            workspace: folders.workspace.clone(),
            home: folders.home.clone(),
            app_folder: app_folder.to_lowercase(),
            state: vec![folders.state.clone(), folders.cache.clone()],
            loaded_from,
        };
        let store = GrantStore { folder: folders.grants() };
        Ok(Host {
            catalog: Catalog::new(sources, Arc::clone(&limits), diagnostics),
            consents: Consents { store, ask: self.ask, approve_declared: self.approve_declared, program: self.program },
            rules: Arc::new(rules),
            fences: Arc::new(fences),
            #[cfg(feature = "wasm")]
            sandbox: crate::sandbox::Sandbox::new(folders.cache.clone()),
            limits,
            folders,
        })
    }
}

impl fmt::Debug for HostBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut builder = f.debug_struct("HostBuilder");
        builder.field("folders", &self.folders).field("plugin_dirs", &self.plugin_dirs).finish_non_exhaustive()
    }
}
