//! The `#[command]` attribute of `virgule-guest`.

mod attributes;
mod command;
mod parameter;

use proc_macro::TokenStream;

/// Makes a function a slash command. The function stays callable as it is.
///
/// The first paragraph of its doc comment is the description, and the rest is shown by `--help`.
/// It returns `String`, `Prompt`, `Output` or `()`, or a `Result` of one of them. With `()`, what
/// it prints is the result.
///
/// | In `#[command(…)]` | Meaning |
/// |---|---|
/// | `name = "x"` | The command's name; by default the function's, with `-` for `_` |
/// | `read = ["src/**"]`, `write = […]` | Globs of workspace files that it asks for |
/// | `env = ["EDITOR"]` | Environment variables that it asks for |
/// | `host = ["issues.get"]` | Functions of the application's that it asks for |
/// | `run = ["git log *"]` | Programs that it asks to run |
/// | `net = ["https://example.com"]` | Origins that it asks to reach |
/// | `secret(env = "TOKEN", to = "https://example.com", header = "Authorization", prefix = "Bearer ", optional)` | A secret for the host to send. The last two may be left out |
/// | `atomic` | All of its writes are made, or none |
/// | `read_only` | It may write nothing that lasts, not even its data. MCP clients are told so |
/// | `disable_model_invocation` | Only a person may call it |
///
/// Each parameter is an argument, described by its own doc comment. It is a `String`, `&str`,
/// integer, float, `bool` or `Place`. `Option<T>` may be left out, and `Vec<T>` takes many.
/// A `bool` is always a flag.
///
/// | In `#[arg(…)]` | Meaning |
/// |---|---|
/// | `flag` | Given as `--name value`, and not by position |
/// | `name = "x"` | The argument's name; by default the parameter's, with `-` for `_` |
/// | `default = 5` | Its value when it is left out |
/// | `choices = ["a", "b"]` | The only strings that it takes |
/// | `write` | The `Place` may be written, with consent |
/// | `complete = function` | A `fn(&str) -> Vec<String>` that suggests values for a prefix |
#[proc_macro_attribute]
pub fn command(options: TokenStream, item: TokenStream) -> TokenStream {
    let plugin = std::env::var("CARGO_PKG_NAME").ok();
    command::expand(options.into(), item.into(), plugin.as_deref()).into()
}
