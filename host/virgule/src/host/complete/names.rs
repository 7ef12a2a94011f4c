//! Completing a command's name.

use super::{
    Candidate, CompletionKind,
    rank::{Fit, Ranker},
};
use crate::{Command, host::Snapshot, text::composed};

impl Snapshot {
    /// The `most` that fit best.
    pub(super) fn names_for(&self, typed: &str, most: usize) -> Vec<Candidate> {
        let typed = composed(typed);
        let (mut ranker, commands) = (Ranker::new(&typed), self.commands());
        let mut fitting = Vec::new();
        for (at, command) in commands.iter().enumerate() {
            let name = command.name();
            let own = name.rsplit(':').next().unwrap_or(name);
            let of_short = command
                .aliases()
                .iter()
                .map(String::as_str)
                .chain([own])
                .filter_map(|short| ranker.plain_fit(short))
                .min()
                .or_else(|| ranker.typo_fit(own));
            let of_full = if of_short.is_some() { ranker.plain_fit(name) } else { ranker.fit(name) };
            if let Some(fit) = of_full.into_iter().chain(of_short).min() {
                // What a call of just this text would reach comes first. With nothing typed, the order is that of a list.
                let length = if typed.is_empty() {
                    0
                } else if matches!(fit, Fit::Loose(_)) {
                    name.len()
                } else {
                    own.len()
                };
                fitting.push((fit, of_full != Some(fit), length, at));
            }
        }
        fitting.retain(|&(.., at)| commands[at].is_user_invocable() && commands[at].is_available());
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
}
