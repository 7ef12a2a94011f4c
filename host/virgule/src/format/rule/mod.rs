//! Permission rules, such as `Read(src/**)` and `Bash(git add:*)`.

mod paths;
mod words;

use std::{fmt, path::Path};

use paths::Paths;
use words::WordPattern;

use crate::base::problem::Problem;

const TOOLS: [&str; 6] = ["Bash", "Read", "Edit", "Write", "SlashCommand", "Skill"];

/// What a rule's paths start from, and what its `${NAME}`s stand for.
#[derive(Clone, Copy)]
pub(crate) struct Anchors<'a> {
    pub workspace: &'a Path,
    pub home: Option<&'a Path>,
    pub variables: &'a [(String, String)],
}

impl Anchors<'_> {
    /// Replaces each known `${NAME}` in one pass.
    pub fn fill(&self, text: &str) -> String {
        let mut parts = text.split("${");
        let first = parts.next().unwrap_or_default().to_owned();
        parts.fold(first, |filled, part| {
            let known = part
                .split_once('}')
                .and_then(|(name, rest)| Some((self.variables.iter().find(|(known, _)| known == name)?, rest)));
            known.map_or_else(|| format!("{filled}${{{part}"), |((_, value), rest)| format!("{filled}{value}{rest}"))
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    text: String,
    target: Target,
}

#[derive(Clone, Debug)]
enum Target {
    /// `None` is any span at all.
    Bash(Option<WordPattern>),
    Read(Paths),
    Edit(Paths),
    /// A model's call: the command's name, then its words. `None` is every call.
    Call(Option<WordPattern>),
    /// An MCP server or one of its items, with its name normalised.
    Server(String),
    /// Every server and item whose name fits, as in `mcp__team__*`.
    Servers(WordPattern),
    /// A tool of the application's, which means nothing here.
    Other,
}

impl Rule {
    /// The error says what is wrong with the rule.
    pub fn parse(text: &str, anchors: Anchors<'_>) -> Result<Self, Problem> {
        let text = text.trim();
        let lead = || format!("the rule `{text}` ");
        let wrong = |why: &str| Problem::from(why).after(lead());
        let (tool, detail) = match (text.strip_prefix("SlashCommand:"), text.split_once('(')) {
            (Some(call), _) => ("SlashCommand", call),
            (_, Some((tool, rest))) => {
                (tool.trim_end(), rest.strip_suffix(')').ok_or_else(|| wrong("lacks its closing `)`"))?.trim())
            }
            _ => (text, ""),
        };
        if detail.is_empty() && text.ends_with(')') {
            return Err(wrong("has nothing in its parentheses"));
        }
        let words = |detail: &str| {
            (!matches!(detail, "" | "*" | ":*")).then(|| WordPattern::parse(detail, |word| anchors.fill(word)))
        };
        let paths = || {
            let glob = match anchors.fill(detail) {
                absolute if detail.starts_with("${") => format!("/{absolute}"),
                _ if detail.is_empty() => "//**".to_owned(),
                glob => glob,
            };
            Paths::parse(&glob, anchors).map_err(|why| wrong(&format!("has a bad path: {why}")))
        };
        let target = match tool {
            "Bash" | "*" => Target::Bash(words(detail)),
            "Read" => Target::Read(paths()?),
            "Edit" | "Write" => Target::Edit(paths()?),
            "SlashCommand" | "Skill" => Target::Call(words(detail.trim_start_matches('/'))),
            _ if tool.starts_with("mcp__") && tool.contains('*') => {
                Target::Servers(WordPattern::parse(tool, super::endpoint::normal_name))
            }
            _ if tool.starts_with("mcp__") => Target::Server(super::endpoint::normal_name(tool)),
            _ if tool.is_empty() || !tool.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-')) => {
                return Err(
                    Problem::new("names no tool", "write it like `Read(src/**)` or `Bash(git add:*)`").after(lead())
                );
            }
            _ => match TOOLS.iter().find(|known| known.eq_ignore_ascii_case(tool)) {
                Some(known) => return Err(wrong(&format!("must spell its tool `{known}`"))),
                None => Target::Other,
            },
        };
        Ok(Self { text: text.to_owned(), target })
    }

    /// Makes a denial also cover what its path means if that starts at `folder`.
    pub fn deny_also_from(&mut self, folder: &Path, home: Option<&Path>) {
        let (Target::Read(paths) | Target::Edit(paths)) = &mut self.target else { return };
        let again = Self::parse(&self.text, Anchors { workspace: folder, home, variables: &[] });
        if let Ok(Self { target: Target::Read(more) | Target::Edit(more), .. }) = again {
            paths.widen(more);
        }
    }

    /// Whether it is about reading `path`, which is absolute.
    pub fn covers_reading(&self, path: &Path) -> bool {
        matches!(&self.target, Target::Read(paths) if paths.contains(path))
    }

    /// Like [`covers_reading`](Self::covers_reading), as narrowly as an allow rule is read.
    pub fn permits_reading(&self, path: &Path) -> bool {
        matches!(&self.target, Target::Read(paths) if paths.permits(path))
    }

    /// Like [`covers_editing`](Self::covers_editing), as narrowly as an allow rule is read.
    pub fn permits_editing(&self, path: &Path) -> bool {
        matches!(&self.target, Target::Edit(paths) if paths.permits(path))
    }

    /// Whether it is about reading `path`, and spells out its name.
    pub fn names_for_reading(&self, path: &Path) -> bool {
        matches!(&self.target, Target::Read(paths) if paths.names(path))
    }

    /// Whether it is about changing `path`, which is absolute.
    pub fn covers_editing(&self, path: &Path) -> bool {
        matches!(&self.target, Target::Edit(paths) if paths.contains(path))
    }

    /// Whether its paths are a bare name, which counts in any folder.
    pub fn is_unanchored(&self) -> bool {
        matches!(&self.target, Target::Read(paths) | Target::Edit(paths) if paths.anywhere)
    }

    pub fn is_about_commands(&self) -> bool {
        matches!(self.target, Target::Bash(_))
    }

    pub fn is_about_reading(&self) -> bool {
        matches!(self.target, Target::Read(_))
    }

    /// The folders and files at which its paths start, as a denial. Each says whether a wildcard follows it.
    pub fn denied_starts(&self) -> Vec<(&Path, bool)> {
        match &self.target {
            Target::Read(paths) | Target::Edit(paths) => paths.denied_starts(),
            _ => Vec::new(),
        }
    }

    pub fn is_about_editing(&self) -> bool {
        matches!(self.target, Target::Edit(_))
    }

    /// Whether it is bare `Bash`.
    pub fn covers_any_span(&self) -> bool {
        matches!(self.target, Target::Bash(None))
    }

    /// Whether it is `Bash(source)` to the letter.
    pub fn spells(&self, source: &str) -> bool {
        self.text
            .strip_prefix("Bash(")
            .and_then(|rest| rest.strip_suffix(')'))
            .is_some_and(|inside| inside.trim() == source)
    }

    /// Whether `word` stands in it, as `-delete` does in `Bash(find * -delete)`.
    pub fn mentions(&self, word: &str) -> bool {
        self.text.contains(word)
    }

    /// Whether it is about several commands, or a redirect: `Bash(curl * | sh)`.
    pub fn has_shell_operator(&self) -> bool {
        self.is_about_commands() && self.text.contains(['|', '&', ';', '<', '>'])
    }

    /// Whether its first word sets a variable: `Bash(STAGE=prod *)`.
    pub fn starts_with_setting(&self) -> bool {
        let first_word = self.text.split_once('(').and_then(|(_, inside)| inside.split_whitespace().next());
        self.is_about_commands() && first_word.is_some_and(|word| word.contains('='))
    }

    /// Whether it matches the shell command with these words.
    pub fn covers_command(&self, words: &[&str]) -> bool {
        matches!(&self.target, Target::Bash(pattern) if pattern.as_ref().is_none_or(|pattern| pattern.matches(words)))
    }

    /// Whether it could match a command that starts so. The last word may go on.
    pub fn may_cover_command(&self, start: &[&str]) -> bool {
        matches!(&self.target, Target::Bash(pattern) if pattern.as_ref().is_none_or(|pattern| pattern.may_match(start)))
    }

    /// Whether it matches a model's call; `words` starts with the command's name.
    pub fn covers_call(&self, words: &[&str]) -> bool {
        matches!(&self.target, Target::Call(pattern) if pattern.as_ref().is_none_or(|pattern| pattern.matches(words)))
    }

    /// `name` is `mcp__server` or `mcp__server__item`.
    pub fn covers_server_item(&self, name: &str) -> bool {
        match &self.target {
            Target::Server(own) => name.strip_prefix(own).is_some_and(|rest| rest.is_empty() || rest.starts_with("__")),
            Target::Servers(pattern) => pattern.matches(&[name]) || pattern.matches(&[&format!("{name}__")]),
            _ => false,
        }
    }

    pub fn is_about_calls(&self) -> bool {
        matches!(self.target, Target::Call(_))
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Splits rules on commas and spaces outside parentheses, and drops a comment after them.
pub(crate) fn split_list(text: &str) -> impl Iterator<Item = &str> {
    let (mut rules, mut start, mut depth, mut end) = (Vec::new(), 0, 0_usize, text.len());
    for (at, c) in text.char_indices() {
        match c {
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            _ if depth > 0 => {}
            '#' if at == start => {
                end = at;
                break;
            }
            // Splitting `Bash (git:*)` there would leave a bare `Bash`, which allows everything.
            _ if c.is_whitespace() && at > start && text[at..].trim_start().starts_with('(') => {}
            _ if c == ',' || c.is_whitespace() => {
                rules.push(&text[start..at]);
                start = at + c.len_utf8();
            }
            _ => {}
        }
    }
    rules
        .into_iter()
        .chain([&text[start..end]])
        .map(|rule| rule.trim_matches(['"', '\'']))
        .filter(|rule| !rule.is_empty())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn parse(text: &str) -> Result<Rule, String> {
        let variables = [("ROOT".to_owned(), "/my p".to_owned())];
        Rule::parse(text, Anchors { workspace: Path::new("/w"), home: Some(Path::new("/h")), variables: &variables })
            .map_err(|problem| problem.to_string())
    }

    #[test]
    fn command_rules_match_whole_words() {
        for (rule, yes, no) in [
            ("Bash(git add:*)", "git|add", "git|addx"),
            ("Bash(git add *)", "git|add|a|b", "git add"),
            ("Bash(git * main)", "git|push|-f|main", "git|main|x"),
            ("Bash(touch ok)", "touch|ok", "touch|ok|more"),
            ("Bash(ls*)", "lsof|-i", "als"),
            ("Bash(echo 'a b')", "echo|a b", "echo|a|b"),
            ("Bash(sh ${ROOT}/s.sh)", "sh|/my p/s.sh", "sh|/my|p/s.sh"),
        ] {
            let covers = |words: &str| parse(rule).unwrap().covers_command(&words.split('|').collect::<Vec<_>>());
            assert!(covers(yes) && !covers(no), "{rule}");
        }
        assert!(["Bash", "Bash(*)", "*"].iter().all(|rule| parse(rule).unwrap().covers_any_span()));
    }

    #[test]
    fn path_rules_read_as_gitignore_does() {
        for (rule, yes, no) in [
            ("Read(.env)", "/w/a/.env", "/w/a.env"),
            ("Read(./a/*.rs)", "/w/a/b.rs", "/w/a/b/c.rs"),
            ("Read(/docs)", "/w/docs/a/b", "/w/a/docs"),
            ("Read(build/)", "/w/a/build/b", "/w/builder"),
            ("Read(~/.aws/**)", "/h/.aws/c", "/w/.aws/c"),
            ("Read(//etc/*.conf)", "/etc/a.conf", "/w/etc/a.conf"),
            ("Read(/w/secret/**)", "/w/secret/a", "/w/a"),
            ("Read(${ROOT}/**)", "/my p/a", "/w/my p/a"),
        ] {
            let rule = parse(rule).unwrap();
            assert!(rule.covers_reading(Path::new(yes)) && !rule.covers_reading(Path::new(no)), "{rule}");
        }
    }

    #[test]
    fn a_denial_of_one_name_holds_at_any_depth_and_an_allowance_does_not() {
        let (top, nested) = (Path::new("/w/secrets/a"), Path::new("/w/pkg/secrets/a"));
        for (rule, denies_nested) in [
            ("Read(secrets/**)", true),
            ("Read(./secrets/**)", true),
            ("Read(./secrets)", true),
            ("Read(./sec*/**)", true),
            ("Read(/secrets/**)", false),
            ("Read(secrets/*)", false),
            ("Read(secrets/a)", false),
        ] {
            let rule = parse(rule).unwrap();
            assert!(rule.covers_reading(top) && rule.permits_reading(top) && !rule.permits_reading(nested), "{rule}");
            assert_eq!(rule.covers_reading(nested), denies_nested, "{rule}");
            assert!(!rule.covers_reading(Path::new("/elsewhere/secrets/a")), "{rule}");
        }
    }

    #[test]
    fn a_wildcard_covers_servers_and_their_items() {
        for (rule, yes, no) in [
            ("mcp__team__*", "mcp__team", "mcp__teams__a"),
            ("mcp__Team__get_*", "mcp__team__get_a", "mcp__team"),
            ("mcp__*__drop", "mcp__db__drop", "mcp__db"),
            ("mcp__*", "mcp__a", "help"),
        ] {
            let rule = parse(rule).unwrap();
            assert!(rule.covers_server_item(yes) && !rule.covers_server_item(no), "{rule}");
        }
    }

    #[test]
    fn a_list_splits_between_rules_only() {
        assert_eq!(
            split_list("Read, Bash (a, b #c) 'Edit' # why").collect::<Vec<_>>(),
            ["Read", "Bash (a, b #c)", "Edit"]
        );
    }

    #[test]
    fn a_rule_that_could_never_match_is_an_error() {
        for rule in ["", "secrets/**", "read(a)", "Read(a", "Read(a[)", "Bash()"] {
            assert!(parse(rule).is_err(), "{rule}");
        }
        assert!(parse("WebFetch(domain:example.com)").is_ok());
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_rule_is_refused_or_keeps_its_text(text in r#"(Bash|Read|Skill|SlashCommand:)?\(?([a/~.*:?\[\]{}'" \\é]|\$\{ROOT\}){0,12}\)?"#) {
            match parse(&text) {
                Ok(rule) => {
                    prop_assert_eq!(rule.to_string(), text.trim());
                    prop_assert!(!(rule.covers_reading(Path::new("/w/a")) && rule.covers_command(&["a"])));
                }
                Err(problem) => prop_assert!(problem.contains(text.trim())),
            }
        }

        #[test]
        fn a_match_is_possible_from_each_of_its_starts(rule in r"[ab*][ab* ]{0,5}(:\*)?", words in prop::collection::vec("[ab]{1,2}", 1..4)) {
            let (rule, words) = (parse(&format!("Bash({rule})")).unwrap(), words.iter().map(String::as_str).collect::<Vec<_>>());
            if rule.covers_command(&words) {
                prop_assert!((1..=words.len()).all(|count| rule.may_cover_command(&words[..count])));
            }
        }
    }
}
