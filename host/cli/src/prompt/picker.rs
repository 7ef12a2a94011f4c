//! The list under the line, which keeps the best completion selected.
//!
//! Keys come in batches when they are typed fast, and the editor draws only after a batch. So what a key
//! accepts is worked out from the line as it is then, and never from what was last drawn.

use std::{
    cell::RefCell,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

use reedline::{Completer, Editor, Menu, MenuEvent, MenuSettings, Painter, Suggestion, UndoBehavior};
use virgule::{Completion, Host};

use crate::{line::MARK, report};

pub const NAME: &str = "picker";
const MAX_ROWS: usize = 8;

static IS_STALE: AtomicBool = AtomicBool::new(false);

/// The commands have changed.
pub fn forget() {
    IS_STALE.store(true, SeqCst);
}

pub struct Picker {
    host: Host,
    settings: MenuSettings,
    /// The editor accepts a menu only if it has a value. The real ones are in `found`.
    stand_in: [Suggestion; 1],
    active: bool,
    /// The line and the cursor that were last completed, with the result.
    found: RefCell<(String, usize, Vec<Completion>)>,
    /// How far the person has moved down the list since their last edit.
    moves: Option<isize>,
    is_entering: bool,
    columns: usize,
}

impl Picker {
    pub fn new(host: Host) -> Self {
        let settings = MenuSettings::default().with_name(NAME).with_marker(MARK);
        let (stand_in, found) = <_>::default();
        Self { host, settings, stand_in, active: false, found, moves: None, is_entering: false, columns: 80 }
    }

    fn refresh(&self, editor: &mut Editor) {
        let mut cursor = 0;
        editor.edit_buffer(|buffer| cursor = buffer.insertion_point(), UndoBehavior::NoOp);
        let (line, mut found) = (editor.get_buffer(), self.found.borrow_mut());
        if IS_STALE.swap(false, SeqCst) || (found.0.as_str(), found.1) != (line, cursor) {
            // Their prompts are not known until they run, and they then show up like any reload.
            if line.starts_with("/mcp_") {
                self.host.start_mcp_servers();
            }
            *found = (line.to_owned(), cursor, self.host.complete_at(line, cursor));
        }
    }

    fn selected(&self) -> usize {
        self.moves.unwrap_or(0).rem_euclid(self.found.borrow().2.len().max(1) as isize) as usize
    }
}

impl Menu for Picker {
    fn settings(&self) -> &MenuSettings {
        &self.settings
    }

    fn is_active(&self) -> bool {
        self.active
    }

    fn set_active(&mut self, active: bool) {
        self.active = active;
    }

    fn clear_input(&mut self) {
        // Commands and files may have changed by the next time.
        self.found.take();
        self.reset_position();
    }

    fn reset_position(&mut self) {
        (self.moves, self.is_entering) = (None, false);
    }

    fn menu_event(&mut self, event: MenuEvent) {
        match event {
            MenuEvent::Edit(_) => self.reset_position(),
            MenuEvent::MoveDown | MenuEvent::NextElement => *self.moves.get_or_insert(0) += 1,
            MenuEvent::MoveUp | MenuEvent::PreviousElement => *self.moves.get_or_insert(0) -= 1,
            MenuEvent::NextPage => self.is_entering = true,
            other => self.handle_menu_event(&other),
        }
    }

    fn can_quick_complete(&self) -> bool {
        false
    }

    fn can_partially_complete(&mut self, _: bool, _: &mut Editor, _: &mut dyn Completer) -> bool {
        false
    }

    fn update_values(&mut self, editor: &mut Editor, _: &mut dyn Completer) {
        self.refresh(editor);
    }

    fn update_working_details(&mut self, editor: &mut Editor, _: &mut dyn Completer, painter: &Painter) {
        self.refresh(editor);
        self.columns = painter.screen_width().into();
        // With nothing to pick, the arrows belong to the history.
        self.active = !self.found.borrow().2.is_empty();
    }

    fn replace_in_buffer(&self, editor: &mut Editor) {
        self.refresh(editor);
        let (line, cursor, found) = &*self.found.borrow();
        let chosen = if self.is_entering && self.moves.is_none() {
            // Enter finishes the name that the cursor is in, by all that is typed of it. It leaves an argument as it is.
            let start = line.len() - line.trim_start().len();
            let end = line[start..].find(char::is_whitespace).map_or(line.len(), |length| start + length);
            let names = (line[start..].starts_with('/') && *cursor <= end).then(|| self.host.complete_at(line, end));
            names.and_then(|names| names.into_iter().next())
        } else {
            found.get(self.selected()).cloned()
        };
        let Some(chosen) = chosen else { return };
        let line = if self.is_entering { chosen.replacement().trim_end() } else { chosen.replacement() };
        let replace = |buffer: &mut reedline::LineBuffer| {
            buffer.set_buffer(line.to_owned());
            buffer.set_insertion_point(chosen.cursor().min(line.len()));
        };
        editor.edit_buffer(replace, UndoBehavior::CreateUndoPoint);
    }

    fn menu_required_lines(&self, _: u16) -> u16 {
        self.found.borrow().2.len().min(MAX_ROWS + 1) as u16
    }

    fn menu_string(&self, available_lines: u16, has_colour: bool) -> String {
        let rows = usize::from(available_lines).clamp(2, MAX_ROWS + 1);
        let text = report::picker(&self.found.borrow().2, self.selected(), rows, self.columns).join("\r\n");
        if has_colour { text } else { report::unstyled(&text) }
    }

    fn min_rows(&self) -> u16 {
        self.menu_required_lines(0).min(3)
    }

    fn get_values(&self) -> &[Suggestion] {
        &self.stand_in
    }
}
