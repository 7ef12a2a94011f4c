//! A usage line as a declaration of arguments: `/ps [kill|logs] <id:int> [--force]`.

use serde_json::{Value, json};

const TYPES: [&str; 5] = ["string", "int", "float", "bool", "path"];

/// The command's name, and its `args` as frontmatter would have them. The error says what is wrong.
pub(crate) fn parse(usage: &str) -> Result<(&str, Vec<Value>), String> {
    let usage = usage.trim().trim_start_matches('/');
    let (name, mut rest) = usage.split_once(char::is_whitespace).unwrap_or((usage, ""));
    let mut arguments = Vec::new();
    while let Some(opener) = rest.trim_start().chars().next() {
        let closer = match opener {
            '<' => '>',
            '[' => ']',
            _ => return Err(format!("`{}` is in neither `<…>` nor `[…]`", rest.trim())),
        };
        let (inside, after) =
            rest.trim_start()[1..].split_once(closer).ok_or(format!("a `{opener}` lacks its `{closer}`"))?;
        let (inside, after) = (inside.trim(), after.strip_prefix("...").ok_or(after));
        let mut argument = argument(inside.trim_end_matches("..."), opener == '<')?;
        argument["many"] = (after.is_ok() || inside.ends_with("...")).into();
        arguments.push(argument);
        rest = after.unwrap_or_else(|after| after);
    }
    Ok((name, arguments))
}

/// `name`, `name:int`, `name:a|b`, `a|b`, `--name`, or `--name <int>`.
fn argument(text: &str, required: bool) -> Result<Value, String> {
    let (text, default) = text.split_once('=').map_or((text, None), |(text, default)| (text, Some(default.trim())));
    let flag = text.strip_prefix("--");
    let (name, kind) = match flag.unwrap_or(text).split_once([':', ' ']) {
        Some((name, kind)) => (name, kind.trim().trim_start_matches('<').trim_end_matches('>')),
        None if text.contains('|') => (text, text),
        None => (flag.unwrap_or(text), if flag.is_some() { "bool" } else { "string" }),
    };
    let is_name = |name: &str| {
        name.starts_with(char::is_alphanumeric) && name.chars().all(|c| c.is_alphanumeric() || "-_|.".contains(c))
    };
    if !is_name(name) {
        return Err(format!("`{text}` names no argument"));
    }
    let mut argument = json!({"name": name, "flag": flag.is_some(), "required": required, "default": default});
    match kind {
        choices if choices.contains('|') => argument["choices"] = choices.split('|').map(str::trim).collect(),
        known if TYPES.contains(&known) => argument["type"] = known.into(),
        other => {
            return Err(format!(
                "`{other}` is no list of choices, and none of {}",
                crate::base::text::quoted_list(TYPES)
            ));
        }
    }
    Ok(argument)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::format::Signature;

    fn usage_of(usage: &str) -> Result<String, String> {
        let signature = Signature::parse(&parse(usage)?.1.into(), |problem| panic!("{problem}"));
        Ok(signature.usage().unwrap_or_default())
    }

    #[test]
    fn each_form_reads_back() {
        for (usage, shown) in [
            ("/ps [kill|logs] <id:int>", "[kill|logs] <id>"),
            ("x <level:low|high> [note...]", "<low|high> [note...]"),
            (
                "x <files:path>... [--force] [--limit <int>=5] [--mode:a|b]",
                "<files...> [--force] [--limit <int>] [--mode <a|b>]",
            ),
            ("/exit", ""),
        ] {
            assert_eq!(usage_of(usage).unwrap(), shown);
        }
        for (usage, problem) in [
            ("x id", "is in neither"),
            ("x <id", "lacks its `>`"),
            ("x <id:u8>", "`u8` is no list"),
            ("x <>", "names no"),
        ] {
            assert!(usage_of(usage).unwrap_err().contains(problem), "{usage}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_well_formed_line_gives_each_of_its_arguments(
            declared in prop::collection::vec(("[a-zé][a-z-]{0,4}", any::<(bool, bool)>(), "|:int|:path|:a\\|b"), 0..5),
        ) {
            let mut usage = "/x".to_owned();
            for (name, (required, many), kind) in &declared {
                let (opener, closer) = if *required { ('<', '>') } else { ('[', ']') };
                usage += &format!(" {opener}{name}{kind}{closer}{}", if *many { "..." } else { "" });
            }
            let (_, arguments) = parse(&usage).unwrap();
            let found: Vec<_> = arguments.iter().map(|it| json!([it["name"], it["required"], it["many"]])).collect();
            let wanted: Vec<_> = declared.iter().map(|(name, (required, many), _)| json!([name, required, many])).collect();
            prop_assert_eq!(found, wanted);
        }

        #[test]
        fn each_argument_that_parses_has_brackets_and_a_name(usage in r"x (<|>|\[|\]|é|--|:|\||int|\.\.\.| ){0,9}") {
            if let Ok((_, arguments)) = parse(&usage) {
                prop_assert!(arguments.len() <= usage.matches(['<', '[']).count());
                prop_assert!(arguments.iter().all(|argument| argument["name"].as_str().is_some_and(|name| !name.is_empty())));
            }
        }
    }
}
