//! Checking that a template's `${user_config.KEY}` have values.

use crate::{
    Command, Diagnostic, Error, ErrorCode, Result,
    base::{diagnostic::DiagnosticCode, problem::Problem},
    discover::Scope,
    format::{Template, options::OPTION_PREFIX, template::Slot},
    snapshot::Snapshot,
};

const MAX_WARNINGS: usize = 10;

/// A span must not run without a value, and a required option must have one. Elsewhere it gives a warning.
pub(super) fn check(snapshot: &Snapshot, command: &Command, template: &Template) -> Result<Vec<Diagnostic>> {
    let (source, parsed) = (&command.definition().source, template.parsed());
    let mut warnings = Vec::new();
    for found in parsed.placeholders.iter().filter(|_| source.scope == Scope::Plugin) {
        let Slot::Variable(name) = &found.slot else { continue };
        let Some(key) = name.strip_prefix(OPTION_PREFIX) else { continue };
        let (at, option) = (found.range.start, source.options.iter().find(|option| option.key == key));

        let problem = match option {
            // A guide to writing plugins shows such text as code.
            None if !parsed.layout.in_prose(at) && !parsed.layout.in_span(at) => continue,
            None => Problem::new(
                format!("the plugin has no option `{key}`"),
                "declare it under `userConfig` in its manifest",
            ),
            Some(option) if option.is_sensitive => Problem::new(
                format!("the option `{key}` is sensitive, and no prompt or span gets it"),
                "use it in the settings of an MCP server",
            ),
            Some(option) if snapshot.value_of(option, source).is_some() => continue,
            Some(_) => Problem::new(
                format!("the option `{key}` is not set"),
                format!(
                    r#"put {{"pluginConfigs": {{"{}": {{"options": {{"{key}": …}}}}}}}} in your own settings"#,
                    source.id()
                ),
            ),
        };
        if parsed.layout.in_span(at) || option.is_some_and(|option| option.is_required && !option.is_sensitive) {
            return Err(Error::of(ErrorCode::InvalidFile, problem).after(format!("{} cannot run: ", command.name())));
        }
        if warnings.len() < MAX_WARNINGS {
            warnings.push(Diagnostic::warning(DiagnosticCode::UnknownVariable, problem).on_line(template.line_of(at)));
        }
    }
    Ok(warnings)
}
