//! What the interactive prompt shows.

use anstyle::Style;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};
use virgule::{Changes, Completion, ConsentRequest, Host, Outcome, Permissions, Severity, printable_line};

use super::{
    commands::with_consent,
    style::{bullets, count, faint, strong, styled},
};

const MAX_NAMED: usize = 8;
const MAX_LEFT: usize = 44;

pub fn welcome(host: &Host) -> String {
    let listing = host.list();
    let problems = listing.diagnostics().iter().filter(|note| note.severity() >= Severity::Warning).count();
    let problems =
        if problems == 0 { String::new() } else { format!(" `virgule list` shows {}.", count(problems, "problem")) };
    let place = host.workspace().display();
    faint(&format!(
        "{} in {place}. Type / to pick one, and Ctrl-D to leave.{problems}",
        count(listing.commands().len(), "command")
    ))
}

pub fn heading(outcome: &Outcome) -> String {
    if matches!(outcome, Outcome::Prompt(_)) { faint("A prompt for the model:") } else { String::new() }
}

pub fn changes(changes: &Changes) -> String {
    let part = |(verb, names): (&str, &[String])| {
        let shown: Vec<_> = names.iter().take(MAX_NAMED).map(|name| format!("/{name}")).collect();
        let more = names.len().checked_sub(MAX_NAMED + 1).map(|more| format!(" and {} more", more + 1));
        (!names.is_empty()).then(|| faint(&format!("{verb} {}{}", shown.join(", "), more.unwrap_or_default())) + "\n")
    };
    let names = [("Added", changes.added()), ("Changed", changes.changed()), ("Removed", changes.removed())];
    let notes = changes.diagnostics().iter().filter(|note| note.severity() > Severity::Debug);
    let text: String = names
        .into_iter()
        .filter_map(part)
        .chain(changes.permissions_changed().then(|| faint("Changed the permission rules") + "\n"))
        .chain(notes.map(|note| format!("{}: {note}\n", note.severity().as_str())))
        .collect();
    if text.is_empty() { "Nothing has changed.".to_owned() } else { text }
}

pub fn permissions(rules: &Permissions, requests: &[ConsentRequest]) -> String {
    let kinds = [("deny", rules.deny()), ("ask", rules.ask()), ("allow", rules.allow())];
    let rules = bullets(
        kinds.iter().flat_map(|(kind, rules)| rules.iter().map(move |rule| format!("{kind} {}", printable_line(rule)))),
    );
    let asking = requests.iter().filter(|request| !request.capabilities().is_empty());
    let consent: String =
        asking.map(|request| format!("{} may:\n{}", strong(request.name()), bullets(with_consent(request)))).collect();
    let rules = if rules.is_empty() { "There are no rules.\n".to_owned() } else { format!("Rules:\n{rules}") };
    rules + if consent.is_empty() { "Nothing asks for consent." } else { &consent }
}

/// At most `rows` lines, each narrower than `columns`.
pub fn picker(found: &[Completion], selected: usize, rows: usize, columns: usize) -> Vec<String> {
    let shown = if found.len() > rows { rows - 1 } else { found.len() };
    let first = (selected + 1).saturating_sub(shown);
    let left_of = |one: &Completion| {
        let hint = one.command().and_then(|command| command.argument_hint());
        printable_line(&[Some(one.label()), hint.as_deref()].into_iter().flatten().collect::<Vec<_>>().join(" "))
            .into_owned()
    };
    let (visible, room) = (&found[first..first + shown], columns.saturating_sub(3));
    let has_notes = visible.iter().any(|one| one.description().is_some());
    let longest = visible.iter().map(|one| one.label().width()).max().unwrap_or(0);
    let left = visible.iter().map(|one| left_of(one).width()).max().unwrap_or(0).min(if has_notes {
        MAX_LEFT.min(room * 2 / 5).max(longest.min(room * 2 / 3))
    } else {
        room
    });
    let row = |(one, at): (&Completion, usize)| {
        let source = one.command().map(|command| format!(" ({})", command.label())).unwrap_or_default();
        let source = Some(printable_line(&source).into_owned())
            .filter(|source| source.width() <= (room - left) / 2)
            .unwrap_or_default();
        let note = printable_line(one.description().and_then(|text| text.lines().next()).unwrap_or_default());
        let note = cut(&format!("  {note}"), room - left - source.width());
        let name = cut(&left_of(one), left);
        let name = format!("{name}{}", " ".repeat(left - name.width()));
        match at == selected {
            true => styled(Style::new().bold().invert(), &format!("› {name}{note}{source}")),
            false => format!("  {name}{note}{}", faint(&source)),
        }
    };
    let place = (shown < found.len()).then(|| faint(&cut(&format!("  {} of {}", selected + 1, found.len()), room)));
    visible.iter().zip(first..).map(row).chain(place).collect()
}

fn cut(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let mut used = 0;
    let fits = |c: &char| {
        used += c.width().unwrap_or(0);
        used < width
    };
    let mut start: String = text.chars().take_while(fits).collect();
    // A sequence can be wider than its characters one by one.
    while start.width() >= width && start.pop().is_some() {}
    start + if width == 0 { "" } else { "…" }
}
