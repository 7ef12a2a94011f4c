//! How each language writes comments and strings.

use virgule_guest::Place;

/// An opening and a closing mark.
pub type Pair = (&'static str, &'static str);

#[derive(Clone, Copy)]
pub struct Syntax {
    pub line_comments: &'static [&'static str],
    pub block_comments: &'static [Pair],
    /// Strings that may run over many lines.
    pub long_strings: &'static [Pair],
    /// Strings that end with their line at the latest.
    pub quotes: &'static [Pair],
}

pub struct Language {
    pub name: &'static str,
    /// Extensions and whole file names, in lower case.
    files: &'static str,
    pub syntax: Syntax,
}

const PLAIN: Syntax = Syntax { line_comments: &[], block_comments: &[], long_strings: &[], quotes: &[] };
const BOTH_QUOTES: &[Pair] = &[("\"", "\""), ("'", "'")];
const C: Syntax = Syntax { line_comments: &["//"], block_comments: &[("/*", "*/")], quotes: BOTH_QUOTES, ..PLAIN };
const JAVA: Syntax = Syntax { long_strings: &[("\"\"\"", "\"\"\"")], ..C };
const BACKTICKS: Syntax = Syntax { long_strings: &[("`", "`")], ..C };
const HASH: Syntax = Syntax { line_comments: &["#"], quotes: BOTH_QUOTES, ..PLAIN };
const DASHES: Syntax = Syntax { line_comments: &["--"], ..C };
const MARKUP: Syntax = Syntax { block_comments: &[("<!--", "-->")], ..PLAIN };
const PAGE: Syntax = Syntax { line_comments: &["// "], block_comments: &[("<!--", "-->"), ("/* ", "*/")], ..PLAIN };
/// A lone `'` starts a lifetime, so only the characters that look like a string's start are quotes.
pub const RUST: Syntax = Syntax {
    long_strings: &[("r##\"", "\"##"), ("r#\"", "\"#"), ("r\"", "\""), ("\"", "\"")],
    quotes: &[("'\"", "'"), ("'\\\"", "'")],
    ..C
};
pub const PYTHON: Syntax = Syntax { block_comments: &[("\"\"\"", "\"\"\""), ("'''", "'''")], ..HASH };
/// For files of no known language: the marks that start a comment in most.
pub const GUESS: Syntax = Syntax { line_comments: &["#", "// ", "-- ", ";;"], ..PAGE };

const fn language(name: &'static str, files: &'static str, syntax: Syntax) -> Language {
    Language { name, files, syntax }
}

static LANGUAGES: &[Language] = &[
    language("C", "c h", C),
    language("C#", "cs", JAVA),
    language("C++", "cc cpp cxx hh hpp hxx", C),
    language("CSS", "css", Syntax { line_comments: &[], ..C }),
    language("Dart", "dart", JAVA),
    language("Dockerfile", "dockerfile", HASH),
    language("Elixir", "ex exs", PYTHON),
    language("Go", "go", BACKTICKS),
    language("HTML", "html htm vue svelte", PAGE),
    language("Haskell", "hs", Syntax { block_comments: &[("{-", "-}")], quotes: &[("\"", "\"")], ..DASHES }),
    language("JSON", "json jsonc", C),
    language("Java", "java", JAVA),
    language("JavaScript", "js jsx mjs cjs", BACKTICKS),
    language("Kotlin", "kt kts", JAVA),
    language("Lua", "lua", Syntax { block_comments: &[("--[[", "]]")], ..DASHES }),
    language("Makefile", "makefile mk", HASH),
    language(
        "Markdown",
        "md markdown mdx",
        Syntax { long_strings: &[("```", "```")], quotes: &[("`", "`")], ..MARKUP },
    ),
    language("PHP", "php", Syntax { line_comments: &["//", "# "], ..C }),
    language("Perl", "pl pm", HASH),
    language("Protocol Buffers", "proto", C),
    language("Python", "py pyi", PYTHON),
    language("R", "r", HASH),
    language("Ruby", "rb rakefile gemfile", HASH),
    language("Rust", "rs", RUST),
    language("SQL", "sql", DASHES),
    language("Sass", "scss sass less", C),
    language("Scala", "scala", JAVA),
    language("Shell", "sh bash zsh fish", HASH),
    language("Swift", "swift", JAVA),
    language("TOML", "toml", Syntax { long_strings: PYTHON.block_comments, ..HASH }),
    language("Terraform", "tf", Syntax { line_comments: &["#", "//"], ..C }),
    language("TypeScript", "ts tsx mts cts", BACKTICKS),
    language("WIT", "wit", C),
    language("XML", "xml svg", MARKUP),
    language("YAML", "yaml yml", HASH),
    language("Zig", "zig", C),
];

pub fn language_of(file: &Place) -> Option<&'static Language> {
    let key = file.extension().unwrap_or(file.name()).to_lowercase();
    LANGUAGES.iter().find(|language| language.files.split(' ').any(|known| known == key))
}
