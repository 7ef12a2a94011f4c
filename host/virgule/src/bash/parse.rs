//! `brush-parser`, kept away from the input that it cannot take.
//!
//! It loops for ever on a here-document with an odd delimiter, panics on a huge descriptor or
//! `~N`, and backtracks exponentially on deep nesting. Such text counts as unparsed.

use std::{
    sync::{
        Mutex, PoisonError,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use brush_parser::{Parser, ParserOptions, ast::Program, word::WordPieceWithSource};

const MAX_LENGTH: usize = 64 << 10;
const MAX_NESTING: usize = 8;
/// The parser recurses once for each `if` or `!` in a row. The stack is reserved, not used.
const STACK: usize = 256 << 20;
const MAX_KEYWORDS: usize = 500;
const PATIENCE: Duration = Duration::from_secs(5);

/// `bash -c` starts without `extglob`.
fn options() -> ParserOptions {
    ParserOptions { enable_extended_globbing: false, ..ParserOptions::default() }
}

pub(super) fn program(source: &str) -> Result<Program, String> {
    screen(source)?;
    Parser::new(source.as_bytes(), &options()).parse_program().map_err(|error| error.to_string())
}

pub(super) fn word(text: &str) -> Result<Vec<WordPieceWithSource>, String> {
    brush_parser::word::parse(text, &options()).map_err(|_| format!("`{text}` is no word"))
}

/// Text in which quotes are ordinary characters, as in a here-document.
pub(super) fn unquoted_text(text: &str) -> Result<Vec<WordPieceWithSource>, String> {
    brush_parser::word::parse_heredoc(text, &options()).map_err(|_| format!("`{text}` has a broken expansion"))
}

/// Runs `work`, which parses `source`, where neither a panic nor a long search can reach the caller.
pub(super) fn contained<T: Send + 'static>(
    source: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, String> {
    /// A thread cannot be stopped, so a text that has once outlasted the wait gets no second one.
    static SLOW: Mutex<Vec<blake3::Hash>> = Mutex::new(Vec::new());
    let slow = || SLOW.lock().unwrap_or_else(PoisonError::into_inner);
    let (hash, too_slow) = (blake3::hash(source.as_bytes()), || "it takes too long to parse".to_owned());
    if slow().contains(&hash) {
        return Err(too_slow());
    }
    let (sender, receiver) = mpsc::channel();
    let thread = thread::Builder::new().name("virgule-parse".to_owned()).stack_size(STACK);
    thread.spawn(move || sender.send(work())).map_err(|cause| format!("its parser cannot start: {cause}"))?;
    receiver.recv_timeout(PATIENCE).map_err(|error| match error {
        RecvTimeoutError::Disconnected => "its parser failed".to_owned(),
        RecvTimeoutError::Timeout => {
            slow().push(hash);
            too_slow()
        }
    })
}

fn opens_after_process_id(source: &str) -> bool {
    let joined = source.replace("\\\n", "");
    ["$$'", "$$(", "$${"].iter().any(|mark| joined.contains(mark))
}

fn screen(source: &str) -> Result<(), String> {
    let words = || source.split(|c: char| c.is_whitespace() || ";&|()".contains(c));
    let keywords =
        words().filter(|word| matches!(*word, "if" | "elif" | "while" | "until" | "for" | "!" | "coproc")).count();
    let problem = if source.len() > MAX_LENGTH {
        "it is over 64 KiB long"
    } else if keywords > MAX_KEYWORDS
        || words().filter(|word| *word == "case").count() > MAX_NESTING
        || nests_deeply(source)
    {
        "it nests too deeply"
    } else if has_huge_number(source) {
        "it has a huge number beside `<`, `>` or `~`"
    } else if opens_after_process_id(source) {
        "it has a quote or a bracket right after `$$`"
    } else if names_a_descriptor(source) {
        "it keeps a descriptor in a variable, as in `{name}>file`"
    } else if has_syntax_inside_expansion(source) {
        "it has `<<` or ` #` inside `${…}` or `((…))`, or uses `$[`"
    } else if !here_documents_are_plain(source) {
        "each `<<` must be followed by a plain word, with no placeholder, expansion or closing bracket later on its line"
    } else {
        return Ok(());
    };
    Err(problem.to_owned())
}

/// A subscript inside a subscript is the steepest case by far, so it counts for more.
fn nests_deeply(source: &str) -> bool {
    let mut open: Vec<(u8, usize)> = Vec::new();
    source.bytes().any(|byte| {
        let (closer, depth) = open.last().copied().unwrap_or_default();
        match byte {
            b'(' => open.push((b')', depth + 1)),
            b'{' => open.push((b'}', depth + 1)),
            b'[' => open.push((b']', depth + if closer == b'}' { MAX_NESTING / 2 } else { 0 })),
            _ if byte == closer => drop(open.pop()),
            _ => {}
        }
        open.last().is_some_and(|&(_, depth)| depth > MAX_NESTING)
    })
}

/// The parser sees a here-document or a comment there, where bash sees text, and would lose what follows.
fn has_syntax_inside_expansion(source: &str) -> bool {
    let misleads = |open: &str, close: &str| {
        let mut insides = source.split(open).skip(1).map(|rest| rest.split(close).next().unwrap_or(rest));
        insides.any(|inside| inside.contains("<<") || inside.contains(" #") || inside.contains("\n#"))
    };
    source.contains("$[") || misleads("${", "}") || misleads("((", "))")
}

/// The parser takes `{name}` for a word there, and bash assigns to it.
fn names_a_descriptor(source: &str) -> bool {
    let source = source.replace("\\\n", "");
    let starts_name = |(at, _): (usize, &str)| {
        !source[..at].ends_with('$') && source[at + 1..].starts_with(|c: char| c.is_alphabetic() || c == '_')
    };
    (source.contains("}>") || source.contains("}<")) && source.match_indices('{').any(starts_name)
}

fn has_huge_number(source: &str) -> bool {
    let huge = |digits: &mut dyn Iterator<Item = u8>| digits.take(10).take_while(u8::is_ascii_digit).count() == 10;
    source.match_indices(['<', '>', '~']).any(|(at, sign)| match sign {
        "~" => huge(&mut source[at + 1..].trim_start_matches(['+', '-']).bytes()),
        _ => huge(&mut source[..at].bytes().rev()),
    })
}

fn here_documents_are_plain(source: &str) -> bool {
    let mut rest = source;
    while let Some(at) = rest.find("<<") {
        let after = rest[at..].trim_start_matches('<');
        // Signs pair off as `<<<` first.
        if (rest.len() - at - after.len()) % 3 == 2 && !is_plain_delimiter(after.lines().next().unwrap_or_default()) {
            return false;
        }
        rest = after;
    }
    true
}

fn is_plain_delimiter(line: &str) -> bool {
    let line = line.strip_prefix('-').unwrap_or(line);
    let line = line.strip_prefix(' ').unwrap_or(line);
    let (tag, rest) = line.split_at(line.find([' ', '\t', ';', '|', '&', ')', '>']).unwrap_or(line.len()));
    let unquoted = ['\'', '"'].iter().find_map(|&quote| tag.strip_prefix(quote)?.strip_suffix(quote));
    let name = unquoted.or(tag.strip_prefix('\\')).unwrap_or(tag);
    !name.is_empty()
        && name.chars().all(|c| c.is_alphanumeric() || c == '_')
        && !["$(", "${", "$[", "`", "\\", ")", "}"].iter().any(|mark| rest.contains(mark))
}
