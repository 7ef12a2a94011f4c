//! Completing a command's name.

use super::{Candidate, CompletionKind, rank::Ranker};
use crate::{
    Command,
    base::text::{Letters, composed},
};

/// The `most` that fit best.
pub(super) fn fitting(commands: &[Command], typed: &str, most: usize) -> Vec<Candidate> {
    let typed = composed(typed);
    let mut ranker = Ranker::new(&typed);
    let wanted = Letters::of([if typed.is_ascii() { &*typed } else { "" }]);
    let (mut fitting, mut others) = (Vec::new(), Vec::new());
    for (at, command) in commands.iter().enumerate() {
        // A slip can account for one letter that the name lacks.
        let lacking @ ..=1 = command.letters().lacks(wanted) else { continue };
        let name = command.name();
        let own = &name[memchr::memrchr(b':', name.as_bytes()).map_or(0, |colon| colon + 1)..];
        let shorts = command.aliases().iter().map(String::as_str).chain([own]).filter(|_| lacking == 0);
        let of_short = shorts.filter_map(|short| ranker.plain_fit(short)).min().or_else(|| ranker.typo_fit(own));
        let of_full = ranker.plain_fit(name);
        match of_full.into_iter().chain(of_short).min() {
            // What a call of just this text would reach comes first. With nothing typed, the order is that of a list.
            Some(fit) if command.is_offered() => {
                fitting.push((fit, of_full != Some(fit), own.len() * usize::from(!typed.is_empty()), at))
            }
            None if lacking == 0 => others.push(at),
            _ => {}
        }
    }
    // Loose matches come after all of those, and take the longest to find.
    if fitting.len() < most {
        let loose = |at: usize| Some((ranker.fit(commands[at].name())?, false, commands[at].name().len(), at));
        fitting.extend(others.into_iter().filter_map(loose).filter(|&(.., at)| commands[at].is_offered()));
    }
    if most < fitting.len() {
        fitting.select_nth_unstable(most);
        fitting.truncate(most);
    }
    fitting.sort_unstable();
    let candidate = |command: &Command| {
        let label = ["/", command.name()].concat();
        Candidate {
            kind: CompletionKind::Command,
            typed: label.clone(),
            label,
            description: None,
            command: Some(command.clone()),
        }
    };
    fitting.into_iter().map(|(.., at)| candidate(&commands[at])).collect()
}
