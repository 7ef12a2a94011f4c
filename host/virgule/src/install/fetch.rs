//! Following a route to one plugin's files: through a checkout, a download or a marketplace.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use sha2::{Digest, Sha256};

use super::{
    ResolvedOrigin, bare_skills,
    origin::{OriginOptions, Transport, download, git, is_marketplace_file, marketplace_root},
};
use crate::{
    Diagnostic, Error, ErrorCode, Event, Limit, Result, Severity,
    base::{
        context::CallContext,
        disk::{self, Real},
        text::{nearest, quoted_list},
    },
    bundle::{Bundle, Gather},
    discover::{self, Finder, MARKETPLACE, MarketEntry, Marketplace, WHAT_A_PLUGIN_IS, name_part},
    format::manifest::Offer,
    gate::ProtectedPaths,
};

const MAX_NAMED: usize = 20;

pub(crate) struct Fetched {
    pub bundle: Bundle,
    pub entry: Option<MarketEntry>,
    pub name: Name,
    /// That of its origin, if that is a repository.
    pub commit: Option<String>,
    /// That of the repository that its marketplace's entry leads to.
    pub via_commit: Option<String>,
    /// The plugin that was picked among several.
    pub picked: Option<String>,
    /// The route of its marketplace's entry.
    pub via: Option<ResolvedOrigin>,
    /// The name of that marketplace.
    pub marketplace: Option<String>,
    /// The plugins that its origin has beside it.
    pub others: Vec<String>,
}

impl Fetched {
    pub fn new(bundle: Bundle, entry: Option<MarketEntry>, name: Name) -> Self {
        let (commit, via_commit, picked, via, marketplace, others) = Default::default();
        Self { bundle, entry, name, commit, via_commit, picked, via, marketplace, others }
    }

    /// Where `origin` has led, if to somewhere else.
    pub fn via_identity(&self, origin: &ResolvedOrigin) -> Option<String> {
        self.via.as_ref().map(ResolvedOrigin::identity).or_else(|| origin.with_query())
    }

    pub fn digest(&self) -> String {
        digest_of(&self.bundle, self.entry.as_ref())
    }
}

pub(crate) enum Name {
    /// A module's own word, which no manifest overrides.
    Declared(String),
    /// That of its folder or file.
    Fallback(String),
}

pub(crate) struct Fetcher<'a> {
    /// An empty folder to work in.
    pub scratch: &'a Path,
    pub context: &'a CallContext,
    pub protected_paths: &'a ProtectedPaths,
    /// The name that the plugin must have, if it has been installed before.
    pub known_name: Option<&'a str>,
    /// What to take from the repository that a marketplace's entry leads to, whatever the entry says now.
    pub via_commit: Option<&'a str>,
    /// Only folders and files may be read.
    pub is_offline: bool,
    pub diagnostics: Vec<Diagnostic>,
}

/// A folder or file that has been reached, on the way to a plugin.
struct Reached<'a> {
    resolved: &'a ResolvedOrigin,
    path: PathBuf,
    /// The folder that was asked for, which `path` may not leave.
    boundary: PathBuf,
    /// The whole checkout or folder, which the plugin's links may not leave.
    root: PathBuf,
    name: String,
}

impl Fetcher<'_> {
    /// `resolved` gets what only its origin could tell of it.
    pub fn fetch(&mut self, resolved: &mut ResolvedOrigin) -> Result<Fetched> {
        self.settle(resolved)?;
        self.follow(resolved, None)
    }

    fn settle(&self, resolved: &mut ResolvedOrigin) -> Result<()> {
        let context = self.context.about(&resolved.shown()).timed(Limit::FetchTime);
        let Transport::Git(address) = &resolved.transport else { return Ok(()) };
        if self.is_offline {
            return Ok(());
        }
        git::settle_ref(address, &mut resolved.choices, self.scratch, &context)
    }

    /// With an `entry`, the route leads to that entry's plugin, and no further marketplace counts.
    fn follow(&mut self, resolved: &ResolvedOrigin, entry: Option<MarketEntry>) -> Result<Fetched> {
        let (shown, context) = (resolved.shown(), self.context.about(&resolved.shown()).timed(Limit::FetchTime));
        let report = |received, total| self.context.tell(Event::Fetching { origin: &shown, received, total });
        let checkout = self.scratch.join(if entry.is_some() { "entry" } else { "checkout" });
        let (root, commit) = match &resolved.transport {
            Transport::Path(path) if path.is_dir() => (path.clone(), None),
            Transport::Path(path) if entry.is_none() && is_marketplace_file(&shown) => {
                return self.choose_in_file(resolved, path, marketplace_root(path).or(path.parent()).unwrap_or(path));
            }
            Transport::Path(path) => {
                let bytes = disk::read(path, &context.limits, Limit::ModuleFile)?;
                return self.module(bytes, &shown, &resolved.choices);
            }
            _ if self.is_offline => return Err(invalid(format!("`{shown}` would have to be fetched"))),
            Transport::Download(address) => {
                report(0, None);
                let bytes = download::download(address, &context, report);
                self.context.tell(Event::FetchEnded { origin: &shown });
                if entry.is_some() || !is_marketplace_file(&shown) {
                    return self.module(bytes?, &shown, &resolved.choices);
                }
                // It is alone in its folder, so only the entries that lie elsewhere can be had.
                let (bytes, file) = (bytes?, checkout.join("marketplace.json"));
                check_digest(&bytes, &shown, &resolved.choices)?;
                let written = fs::create_dir_all(&checkout).and_then(|()| fs::write(&file, bytes));
                written.map_err(|cause| Error::io("write", &file, &cause))?;
                return self.choose_in_file(resolved, &file, &checkout);
            }
            Transport::Git(address) => {
                report(0, None);
                let commit = git::check_out(address, &resolved.choices, &checkout, &context);
                self.context.tell(Event::FetchEnded { origin: &shown });
                (checkout, Some(commit?))
            }
        };
        let subfolder = resolved.choices.subfolder.as_deref();
        let path = root.join(subfolder.unwrap_or_default()).real().ok().filter(|real| real.starts_with(&root));
        let path = path.ok_or_else(|| invalid(format!("`{}` does not exist", resolved.identity())))?;
        let name = last_part(subfolder.unwrap_or(&shown)).trim_end_matches(".git").to_owned();
        let reached = Reached { resolved, boundary: path.clone(), root, path, name };
        let fetched = if entry.is_some() { self.plugin(&reached, entry)? } else { self.choose(reached)? };
        Ok(Fetched { commit, ..fetched })
    }

    /// The one plugin that is meant, in a plugin, a marketplace or a folder of plugins.
    fn choose(&mut self, reached: Reached<'_>) -> Result<Fetched> {
        let mut notes = Vec::new();
        let mut finder = Finder { limits: &self.context.limits, cache: self.scratch, diagnostics: &mut notes };
        let other_vendors = Finder::other_vendors_marketplace(&reached.path);
        let file = other_vendors.clone().unwrap_or_else(|| reached.path.join(MARKETPLACE));
        let marketplace = finder.read_marketplace(&file, &reached.path).unwrap_or_default();
        let (offers, own) = (&marketplace.offers, finder.plugin_in(&reached.path, None));
        let wanted = reached.resolved.choices.plugin.as_deref();

        // Claude Code's marketplace has the last word on its folder. Another vendor's only adds to what is there.
        let marketplace_decides = !offers.is_empty() && other_vendors.is_none();
        let is_plugin = own.is_a_plugin(marketplace_decides);
        let here = offers.iter().find(|(_, folder)| is_plugin && folder.as_ref() == Some(&reached.path));
        let goes_by_folder = own.name.is_empty() || own.format.yields_names;
        let is_own_name = |name| name == own.name || (goes_by_folder && name == reached.name);
        if is_plugin && (here.is_none() || !marketplace_decides) && wanted.is_none_or(is_own_name) {
            // Its `skills/` may hold only groups with hidden names, such as `.curated`.
            let is_empty = own.manifests.is_empty()
                && discover::load(&Arc::new(own), &self.context.limits, &<_>::default()).definitions.is_empty();
            let entry = is_empty.then(|| bare_skills::entry_for(&reached.path, &[], true, &mut self.diagnostics));
            return self.plugin(&reached, entry.flatten());
        }
        let is_offered =
            |wanted: &str| wanted.contains('@') || offers.iter().any(|(offer, _)| name_of(offer) == wanted);
        if marketplace_decides || (!offers.is_empty() && wanted.is_none_or(is_offered)) {
            let own_offer = here.map(|(offer, _)| name_of(offer));
            return self.choose_offer(reached, &marketplace, own_offer);
        }

        finder.diagnostics.clear();
        let found = finder.find(&reached.path)?;
        let is_known_as_whole = self.known_name == Some(&name_part(&reached.name));
        if wanted.is_none()
            && let Some(entry) = bare_skills::entry_for(&reached.path, &found, is_known_as_whole, &mut self.diagnostics)
        {
            return self.plugin(&reached, Some(entry));
        }

        let by_folder = found.iter().find(|source| wanted.is_some() && source.folder_name.as_deref() == wanted);
        let others: Vec<_> = found.iter().map(|source| source.name.clone()).collect();
        let at = pick(&others, by_folder.map(|source| &*source.name).or(wanted), &reached, notes)?;
        let name = wanted.unwrap_or(&found[at].name).to_owned();
        let inner = Reached { path: found[at].origin.clone(), name, ..reached };
        Ok(Fetched { picked: Some(inner.name.clone()), others, ..self.plugin(&inner, None)? })
    }

    /// For a marketplace that is named by its `file`, with the paths of its entries starting at `root`.
    fn choose_in_file(&mut self, resolved: &ResolvedOrigin, file: &Path, root: &Path) -> Result<Fetched> {
        let mut notes = Vec::new();
        let mut finder = Finder { limits: &self.context.limits, cache: self.scratch, diagnostics: &mut notes };
        let Some(marketplace) = finder.read_marketplace(file, root) else {
            return Err(invalid(format!("`{}` is no marketplace", resolved.shown())).with_diagnostics(notes));
        };
        let [path, boundary, root] = [root; 3].map(Path::to_owned);
        self.choose_offer(Reached { resolved, path, boundary, root, name: String::new() }, &marketplace, None)
    }

    /// `own_offer` is the entry of a plugin that lists itself in a marketplace of its own.
    fn choose_offer(
        &mut self,
        reached: Reached<'_>,
        marketplace: &Marketplace,
        own_offer: Option<String>,
    ) -> Result<Fetched> {
        let (offers, shown) = (&marketplace.offers, reached.resolved.shown());
        let others: Vec<_> = offers.iter().map(|(offer, _)| name_of(offer)).collect();
        let mut wanted = reached.resolved.choices.plugin.as_deref();
        if let Some((name, market)) =
            wanted.filter(|&wanted| others.iter().all(|name| name != wanted)).and_then(|id| id.rsplit_once('@'))
        {
            if let Some(own) = marketplace.name.as_deref().filter(|&own| own != market) {
                return Err(Error::new(
                    ErrorCode::UnknownCommand,
                    format!("`{shown}` is the marketplace `{own}`, and not `{market}`"),
                ));
            }
            wanted = Some(name);
        }
        let (offer, folder) = &offers[pick(&others, wanted.or(own_offer.as_deref()), &reached, Vec::new())?];

        let name = name_of(offer);
        let problem = |why: &str| invalid(format!("`{name}` of the marketplace `{shown}`: {why}"));
        let has_same_source = |(other, its): &&(Offer, _)| {
            its == folder && (folder.is_some() || other.keys["source"] == offer.keys["source"])
        };
        let shared = offers.iter().filter(has_same_source).count() > 1;
        // A plugin that comes to list itself in a marketplace of its own is still the same plugin.
        let picked = Some(name.clone()).filter(|name| shared || Some(name) != own_offer.as_ref());
        let entry = Some(MarketEntry { keys: offer.keys.clone(), shared });
        let fetched = match (folder, offer.places.first()) {
            (Some(folder), _) => {
                self.plugin(&Reached { path: folder.clone(), name: name.clone(), ..reached }, entry)?
            }
            (None, Some(place)) => {
                return Err(problem(&format!("its source `{place}` is no folder inside the marketplace")));
            }
            (None, None) => {
                let mut resolved =
                    ResolvedOrigin::of_entry(&offer.keys["source"]).map_err(|error| problem(error.message()))?;
                if resolved.local_path().is_some() && reached.resolved.local_path().is_none() {
                    return Err(problem("its source is on this machine, which a remote marketplace may not name"));
                }
                self.settle(&mut resolved)?;
                if let (Some(commit), Transport::Git(_)) = (self.via_commit, &resolved.transport) {
                    resolved.choices.git_ref = Some(commit.to_owned());
                }
                let fetched = self.follow(&resolved, entry)?;
                Fetched { via: Some(resolved), via_commit: fetched.commit, commit: None, ..fetched }
            }
        };
        Ok(Fetched { picked, marketplace: marketplace.name.clone(), others, ..fetched })
    }

    fn plugin(&mut self, reached: &Reached<'_>, entry: Option<MarketEntry>) -> Result<Fetched> {
        let Reached { resolved, path, boundary, root, name } = reached;
        let inner = path
            .strip_prefix(boundary)
            .map_err(|_| invalid(format!("`{name}` is a link that leaves `{}`", resolved.shown())))?;
        let shown = [
            resolved.shown(),
            resolved.choices.subfolder.clone().unwrap_or_default(),
            inner.to_string_lossy().into_owned(),
        ];
        let shown = shown.iter().filter(|part| !part.is_empty()).cloned().collect::<Vec<_>>().join("/");
        if !path.is_dir() {
            return self.module(
                disk::read(path, &self.context.limits, Limit::ModuleFile)?,
                &shown,
                &OriginOptions::default(),
            );
        }
        let is_secret = |file: &Path| {
            self.protected_paths.is_protected(file, if file.starts_with(boundary) { boundary } else { root }, false)
        };
        let work_tree = matches!(resolved.transport, Transport::Path(_)).then_some(&is_secret as _);
        let gather = Gather { root: path, boundary: root, work_tree, context: &self.context.about(&shown) };
        let bundle = gather.run(&mut self.diagnostics)?;
        Ok(Fetched::new(bundle, entry, Name::Fallback(name_part(name))))
    }

    /// A pack, or a lone module.
    fn module(&self, bytes: Vec<u8>, shown: &str, choices: &OriginOptions) -> Result<Fetched> {
        check_digest(&bytes, shown, choices)?;
        let file = Path::new(last_part(shown)).with_extension("");
        let stem = name_part(&file.to_string_lossy());
        let (bundle, declared) = unpack(bytes, &stem, shown, self.context)?;
        let name = declared.map_or(Name::Fallback(stem), |name| Name::Declared(name_part(&name)));
        Ok(Fetched::new(bundle, None, name))
    }
}

pub(super) fn digest_of(bundle: &Bundle, entry: Option<&MarketEntry>) -> String {
    let mut hasher = blake3::Hasher::new();
    bundle.digest(&mut hasher);
    // Of an entry, only these decide what loads. Its pin and its blurb change without the plugin.
    let deciding = entry.map(|entry| (["commands", "skills", "mcpServers"].map(|key| &entry.keys[key]), entry.shared));
    // Apart from those, so that a plugin without the key keeps the digest that it was installed with.
    if let Some(confine) = entry.and_then(|entry| entry.keys.get("confine")) {
        hasher.update(confine.to_string().as_bytes());
    }
    format!("blake3:{}", hasher.update(serde_json::json!(deciding).to_string().as_bytes()).finalize())
}

fn check_digest(bytes: &[u8], shown: &str, choices: &OriginOptions) -> Result<()> {
    let Some(pinned) = &choices.sha256 else { return Ok(()) };
    let found = format!("{:x}", Sha256::digest(bytes));
    if found != *pinned {
        let message = format!("`{shown}` has the SHA-256 digest {found}, and not the pinned {pinned}");
        return Err(invalid(message + "; if you trust the new file, install it with its digest"));
    }
    Ok(())
}

fn name_of(offer: &Offer) -> String {
    offer.keys["name"].as_str().unwrap_or_default().to_owned()
}

#[cfg(feature = "wasm")]
fn unpack(bytes: Vec<u8>, stem: &str, shown: &str, context: &CallContext) -> Result<(Bundle, Option<String>)> {
    use crate::bundle::{Contents, pack};

    let description = pack::describe(&bytes, shown)?;
    if description.packed.is_some() {
        return Ok((pack::decode(&bytes, shown, &context.limits)?.0, description.plugin));
    }
    let mut bundle = Bundle::default();
    bundle.add(format!("commands/{stem}.wasm"), Contents { bytes, executable: false }, shown, &context.limits)?;
    Ok((bundle, description.plugin))
}

#[cfg(not(feature = "wasm"))]
fn unpack(_: Vec<u8>, _: &str, shown: &str, _: &CallContext) -> Result<(Bundle, Option<String>)> {
    Err(Error::new(ErrorCode::InvalidModule, format!("`{shown}` is a module, and this host was built without them")))
}

/// The place of the `wanted` name, or of the only one. `notes` may explain why there are none.
fn pick(names: &[String], wanted: Option<&str>, reached: &Reached<'_>, notes: Vec<Diagnostic>) -> Result<usize> {
    let shown = reached.resolved.shown();
    let listed = || {
        let more =
            if names.len() > MAX_NAMED { format!(", and {} more", names.len() - MAX_NAMED) } else { String::new() };
        quoted_list(names.iter().take(MAX_NAMED)) + &more
    };
    match wanted {
        _ if names.is_empty() => Err(invalid(format!("`{shown}` holds no plugin; {WHAT_A_PLUGIN_IS}"))
            .with_diagnostics(notes.into_iter().filter(|note| note.severity() == Severity::Error))),
        None if names.len() == 1 => Ok(0),
        None => Err(Error::new(
            ErrorCode::AmbiguousCommand,
            format!("`{shown}` holds {} plugins; pick one by its name: {}", names.len(), listed()),
        )),
        Some(wanted) => names.iter().position(|name| name == wanted).ok_or_else(|| {
            let near = nearest(wanted, names.iter().map(String::as_str));
            let advice = if near.is_empty() {
                format!("it has {}", listed())
            } else {
                format!("did you mean {}?", quoted_list(near))
            };
            Error::new(ErrorCode::UnknownCommand, format!("`{shown}` has no plugin named `{wanted}`; {advice}"))
        }),
    }
}

fn last_part(text: &str) -> &str {
    text.rsplit(['/', '\\', ':']).find(|part| !matches!(*part, "" | ".git")).unwrap_or_default()
}

fn invalid(message: String) -> Error {
    Error::new(ErrorCode::InvalidFile, message)
}
