//! Finding and loading what a script imports.

use rquickjs::{
    Ctx, Error, Exception, Module, Result,
    loader::{ImportAttributes, Loader, Resolver},
    module::Declared,
};
use url::Url;

use crate::{
    bindings::{FileError, Kind, Place, script},
    library, sources,
    typescript::{self, Position},
};

/// The name by which the library imports the command's own file.
const THE_SCRIPT: &str = "virgule:script";
/// What is tried after a name that is no file.
const ENDINGS: [&str; 7] = [".ts", ".mts", ".js", ".mjs", ".json", "/index.ts", "/index.js"];

/// Names each of the author's modules by its path in `assets`.
pub struct ImportResolver {
    pub assets: Place,
    pub script: String,
}

impl Resolver for ImportResolver {
    fn resolve<'js>(
        &mut self,
        ctx: &Ctx<'js>,
        importer: &str,
        specifier: &str,
        _: Option<ImportAttributes<'js>>,
    ) -> Result<String> {
        let is_for_library = library::has(importer);
        if is_for_library && specifier == THE_SCRIPT {
            return Ok(self.script.clone());
        }
        let built_in = if is_for_library { library::for_library(specifier) } else { library::for_script(specifier) };
        if let Some(module) = built_in {
            return Ok(module.name.to_owned());
        }

        self.find_file(importer, specifier).map_err(|cause| {
            let quoted = ['"', '\''].map(|quote| format!("{quote}{specifier}{quote}"));
            let at = quoted.iter().find_map(|word| sources::find(word, Some(importer))).map(|(_, at)| at);
            throw_at(ctx, "Error", &format!("cannot import `{specifier}`: {cause}"), importer, at)
        })
    }
}

impl ImportResolver {
    /// The error completes "cannot import `specifier`: …".
    fn find_file(&self, importer: &str, specifier: &str) -> std::result::Result<String, String> {
        let path = self.path_of(importer, specifier)?;
        // TypeScript has its files imported by the names that its compiler would give them.
        let as_typescript = path.strip_suffix("js").filter(|stem| stem.ends_with('.') || stem.ends_with(".m"));
        let mut candidates = vec![path.clone()];
        candidates.extend(as_typescript.map(|stem| format!("{stem}ts")));
        candidates.extend(ENDINGS.map(|ending| format!("{path}{ending}").trim_start_matches('/').to_owned()));

        for candidate in candidates {
            // The script itself may be a link, or have been removed since it was loaded.
            if candidate == self.script {
                return Ok(candidate);
            }
            match self.assets.stat(&candidate) {
                Ok(entry) if entry.kind == Kind::File => return Ok(candidate),
                Err(FileError::Denied(why)) => return Err(why),
                _ => {}
            }
        }
        Err(format!("there is no file `{path}`"))
    }

    /// The path from the top of `assets`, with no `.` or `..` in it.
    fn path_of(&self, importer: &str, specifier: &str) -> std::result::Result<String, String> {
        let outside =
            || "a script imports only from its own plugin or folder of commands; copy the file there".to_owned();
        let absolute = specifier.strip_prefix("file://").unwrap_or(specifier);
        let (folder, rest) = if absolute.starts_with('/') {
            ("", absolute.strip_prefix(&format!("{}/", self.assets.path())).ok_or_else(outside)?)
        } else if matches!(specifier.split('/').next(), Some("." | "..")) {
            (importer.rsplit_once('/').map_or("", |(folder, _)| folder), specifier)
        } else {
            return Err(library::advice_for(specifier));
        };

        let mut parts = Vec::new();
        for part in folder.split('/').chain(rest.split('/')) {
            match part {
                "" | "." => {}
                ".." => _ = parts.pop().ok_or_else(outside)?,
                name => parts.push(name),
            }
        }
        Ok(parts.join("/"))
    }
}

pub struct ImportLoader {
    /// The path of `assets` for `node:fs`.
    pub root: String,
}

impl Loader for ImportLoader {
    fn load<'js>(
        &mut self,
        ctx: &Ctx<'js>,
        path: &str,
        _: Option<ImportAttributes<'js>>,
    ) -> Result<Module<'js, Declared>> {
        if let Some(module) = library::named(path) {
            return Module::declare(ctx.clone(), path, module.code);
        }

        let fail = |message: &str| throw_at(ctx, "Error", message, path, None);
        let text = script::read(path).map_err(|cause| fail(&cause))?;
        let extension = path.rsplit_once('.').map_or("", |(_, extension)| extension).to_ascii_lowercase();
        let (code, tokens) = match extension.as_str() {
            "js" | "mjs" => (text.clone(), Vec::new()),
            "ts" | "mts" => match typescript::strip(&text) {
                Ok(stripped) => (stripped.code, stripped.tokens),
                Err(fault) => return Err(throw_at(ctx, "SyntaxError", &fault.message, path, Some(fault.at))),
            },
            "json" => return json_module(ctx, path, text),
            "cjs" | "cts" => return Err(fail("this is CommonJS; bundle it with `npx esbuild --bundle --format=esm`")),
            _ => return Err(fail("only JavaScript, TypeScript and JSON are imported; read this with `call.assets()`")),
        };
        sources::add(path, text, tokens);

        let module = Module::declare(ctx.clone(), path, code)?;
        let (meta, filename) = (module.meta()?, format!("{}/{path}", self.root));
        meta.set("url", Url::from_file_path(&filename).map(String::from).ok())?;
        meta.set("dirname", filename.rsplit_once('/').map(|(folder, _)| folder))?;
        meta.set("filename", filename)?;
        Ok(module)
    }
}

fn json_module<'js>(ctx: &Ctx<'js>, path: &str, text: String) -> Result<Module<'js, Declared>> {
    let Ok(value) = ctx.json_parse(text) else {
        let message = ctx.catch().as_exception().and_then(Exception::message).unwrap_or_default();
        return Err(throw_at(ctx, "SyntaxError", &message, path, None));
    };
    let module = Module::declare(ctx.clone(), path, "export default import.meta.value;")?;
    module.meta()?.set("value", value)?;
    Ok(module)
}

/// Throws an error whose stack is one place in a file that has not begun to run.
fn throw_at(ctx: &Ctx<'_>, name: &str, message: &str, path: &str, at: Option<Position>) -> Error {
    let place = at.map_or(path.to_owned(), |at| format!("{path}:{}:{}", at.line, at.column));
    let make = || {
        let error = Exception::from_message(ctx.clone(), message)?;
        error.set("name", name)?;
        error.set("stack", format!("{name}: {message}\n    at {place}"))?;
        Ok(error.throw())
    };
    make().unwrap_or_else(|error| error)
}
