//! The programs that change how a command runs, and nothing of what it does.

use super::field::Field;

/// The command that `timeout`, `nice` or their kin run; `None` if `words` start otherwise, or have an unknown option.
fn unwrapped_once(words: &[Field]) -> Option<Vec<Field>> {
    let texts: Vec<_> = words.iter().map_while(Field::exact).collect();
    let (&name, mut rest) = texts.split_first()?;
    let is_number = |text: &str| text.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit());
    loop {
        rest = match (name, rest) {
            ("timeout", ["-k" | "-s", _, rest @ ..]) | ("nice", ["-n", _, rest @ ..]) => rest,
            ("timeout", ["-v" | "--foreground" | "--preserve-status", rest @ ..]) => rest,
            ("timeout", [option, rest @ ..])
                if option.starts_with("--signal=") || option.starts_with("--kill-after=") =>
            {
                rest
            }
            ("nice", [option, rest @ ..]) if option.starts_with('-') && is_number(option.trim_start_matches("-n")) => {
                rest
            }
            ("stdbuf", ["-i" | "-o" | "-e", _, rest @ ..]) => rest,
            ("stdbuf", [option, rest @ ..]) if ["-i", "-o", "-e"].iter().any(|start| option.starts_with(start)) => rest,
            ("time", ["-p", rest @ ..]) | ("xargs", ["-0" | "-r", rest @ ..]) => rest,
            _ => break,
        };
    }
    let rest = match (name, rest) {
        ("timeout", [duration, rest @ ..]) if is_number(duration) => rest,
        ("command" | "nice" | "nohup" | "stdbuf" | "time" | "xargs", rest) => rest,
        _ => return None,
    };
    if rest.first()?.starts_with('-') {
        return None;
    }

    let mut inner = words[texts.len() - rest.len()..].to_vec();
    if name == "xargs" {
        inner.push(Field::from_input(false));
    }
    Some(inner)
}

/// `words`, and then what is left of them as each wrapper comes off.
pub(crate) fn layers(words: &[Field]) -> impl Iterator<Item = Vec<Field>> {
    // Each layer is a copy, so a long row of wrappers must not be followed to its end.
    std::iter::successors(Some(words.to_vec()), |words| unwrapped_once(words)).take(8)
}
