//! Completing a name.

use anyhow::{Result, ensure};
use nucleo_matcher::{
    Config, Matcher,
    pattern::{Atom, AtomKind, CaseMatching, Normalization},
};

use crate::{Setup, report::Row, timing::race};

/// A first letter, starts of names and of plugins, a slip, and loose matches.
const TYPED: [&str; 8] = ["r", "rev", "review-api", "docs-to", "reveiw-api", "rvwpr", "cache7fix", "zzz"];

pub fn complete(setup: &Setup) -> Result<Vec<Row>> {
    setup.add_plugins("plugins", 100)?;
    let host = setup.builder("plugins")?.build()?;
    let names: Vec<_> = host.list().commands().iter().map(|command| command.name().to_owned()).collect();
    let (lines, mut matcher) = (TYPED.map(|typed| format!("/{typed}")), Matcher::new(Config::DEFAULT));
    let found_some = |count: usize| {
        ensure!(count > 500, "it found {count}");
        Ok(())
    };
    let atom = |typed| Atom::new(typed, CaseMatching::Ignore, Normalization::Smart, AtomKind::Fuzzy, false);
    let times = race([&mut || found_some(lines.iter().map(|line| host.complete(line).len()).sum()), &mut || {
        found_some(TYPED.iter().map(|typed| atom(typed).match_list(&names, &mut matcher).len()).sum())
    }])?;
    let [ours, bare] = times.map(|cost| cost.times(1.0 / TYPED.len() as f64));
    Ok(vec![Row::new("Completing a name among 5,000", ours, "`nucleo-matcher` alone", bare, Some(1.5))])
}
