//! `link` and `unlink`.

use std::process::ExitCode;

use serde_json::{Value, json};
use virgule::{Error, ErrorCode, Host, Result, json::Decision, printable_line};

use crate::{
    consent, json,
    link::{self, Plan},
    output::Output,
    report,
};

pub fn link(host: &Host, yes: bool, output: &Output) -> Result<ExitCode> {
    let plan = Plan::to_link(host)?;
    plan.notes.iter().for_each(|note| output.advise(note));
    let (object, review) = (object_of(&plan), review_of(&plan));
    let has_news = plan.is_first() || !plan.written().is_empty() || !plan.removed().is_empty();
    let asks = has_news && !yes;
    if asks && !consent::can_ask() {
        return Err(Error::new(
            ErrorCode::NeedsConsent,
            report::unstyled(&review) + "To do so, run this on a terminal, or add `--yes`.",
        ));
    }
    if asks && consent::choose(&format!("{review}Link it?"), false) == Decision::No {
        return Err(Error::new(ErrorCode::Denied, "nothing was changed"));
    }

    plan.apply(host)?;
    let verdict = match has_news {
        true => format!(
            "Linked {}. A running Claude Code gets that by /reload-plugins.",
            report::count(plan.commands.len(), "command")
        ),
        false => "The link is up to date.".to_owned(),
    };
    Ok(output.result(&[], || object, || if has_news && !asks { review + &verdict } else { verdict }))
}

pub fn unlink(host: &Host, output: &Output) -> Result<ExitCode> {
    let Some(plan) = Plan::to_unlink(host)? else {
        return Ok(output.result(&[], || json!({"removed": []}), || "There is no link.".to_owned()));
    };
    let (object, removed) = (object_of(&plan), report::count(plan.removed().len(), "file"));
    plan.apply(host)?;
    Ok(output.result(
        &[],
        || object,
        || format!("Removed {removed} from {}.", printable_line(&plan.folder.to_string_lossy())),
    ))
}

/// After a change to the installed plugins, which stands whatever happens here.
pub fn follow(host: &Host, output: &Output) {
    match link::follow(host) {
        Ok(notes) => notes.iter().for_each(|note| output.advise(note)),
        Err(error) => output.warn(&format!("the link to Claude Code is out of date: {}", error.message())),
    }
}

fn object_of(plan: &Plan) -> Value {
    json!({
        "path": json::path(Some(&plan.folder)),
        "commands": plan.commands,
        "left_out": plan.notes,
        "written": plan.written(),
        "removed": plan.removed(),
    })
}

fn review_of(plan: &Plan) -> String {
    let commands: Vec<_> = plan.commands.iter().map(|name| format!("/{name}")).collect();
    let mut text = match &commands[..] {
        [] => "No installed plugin has a module or a script yet.\n".to_owned(),
        _ => format!("Claude Code gets {}.\n", printable_line(&commands.join(", "))),
    };
    let folder = report::strong(&plan.folder.to_string_lossy());
    for (verb, paths) in [("writes", plan.written()), ("removes", plan.removed())] {
        if !paths.is_empty() {
            text += &format!("In {folder}, this {verb}:\n{}", report::bullets(paths.into_iter().map(printable_line)));
        }
    }
    text + &format!(
        "Each later install, update and removal changes the `virgule-` folders in {folder} to match. `virgule unlink claude` undoes it all.\n"
    )
}
