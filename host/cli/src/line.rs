//! The line that is being typed, and how it looks.

use std::{
    borrow::Cow,
    io,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
    time::Duration,
};

use crossterm::{event, terminal};
use reedline::{
    Color, Highlighter, Hinter, History, Prompt, PromptEditMode, PromptHistorySearch, Reedline, Signal, StyledText,
};
use virgule::Host;

use crate::{interrupt, report};

pub const MARK: &str = "> ";

static EDITING: AtomicBool = AtomicBool::new(false);

/// Whether the editor has the terminal, so that nothing else may write to it.
pub fn is_editing() -> bool {
    EDITING.load(SeqCst)
}

pub fn plain_editor() -> Reedline {
    let has_colour = anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never;
    let editor = Reedline::create().use_bracketed_paste(true).with_ansi_colors(has_colour);
    editor.with_highlighter(Box::new(Plain)).with_break_signal(interrupt::leaving())
}

/// With no `question`, the line starts with the mark.
pub fn read(editor: &mut Reedline, question: &str) -> io::Result<Signal> {
    EDITING.store(true, SeqCst);
    let signal = editor.read_line(&Start(question));
    EDITING.store(false, SeqCst);
    // The editor clears the flag when it stops for it.
    signal.inspect(|signal| {
        if matches!(signal, Signal::ExternalBreak(_)) {
            interrupt::leave();
        }
    })
}

/// What was typed before a question appeared is no answer to it.
pub fn discard_typed() -> io::Result<()> {
    terminal::enable_raw_mode()?;
    while event::poll(Duration::ZERO).unwrap_or(false) && event::read().is_ok() {}
    terminal::disable_raw_mode()
}

/// Reads the answer to a question of one line. Ctrl-C gives an empty one.
pub fn ask(question: &str) -> io::Result<String> {
    Ok(if let Signal::Success(answer) = read(&mut plain_editor(), question)? { answer } else { String::new() })
}

struct Start<'a>(&'a str);

impl Prompt for Start<'_> {
    fn render_prompt_left(&self) -> Cow<'_, str> {
        self.0.into()
    }

    fn render_prompt_right(&self) -> Cow<'_, str> {
        "".into()
    }

    fn render_prompt_indicator(&self, _: PromptEditMode) -> Cow<'_, str> {
        if self.0.is_empty() { MARK } else { "" }.into()
    }

    fn render_prompt_multiline_indicator(&self) -> Cow<'_, str> {
        "  ".into()
    }

    fn render_prompt_history_search_indicator(&self, search: PromptHistorySearch) -> Cow<'_, str> {
        format!("(search: {}) ", search.term).into()
    }

    fn get_prompt_color(&self) -> Color {
        Color::Default
    }
}

struct Plain;

impl Highlighter for Plain {
    fn highlight(&self, line: &str, _: usize) -> StyledText {
        StyledText { buffer: vec![(<_>::default(), line.to_owned())] }
    }
}

/// Shows a command's arguments after its name, until one is typed.
pub struct Hints(pub Host);

impl Hinter for Hints {
    fn handle(&mut self, line: &str, _: usize, _: &dyn History, has_colour: bool, _: &str) -> String {
        let name = line.strip_suffix(' ').filter(|name| name.starts_with('/') && !name.contains(char::is_whitespace));
        let hint = name.and_then(|name| self.0.find(name).ok()?.argument_hint()).map(|hint| report::faint(&hint));
        hint.map(|hint| if has_colour { hint } else { report::unstyled(&hint) }).unwrap_or_default()
    }

    fn complete_hint(&self) -> String {
        String::new()
    }

    fn next_hint_token(&self) -> String {
        String::new()
    }
}
