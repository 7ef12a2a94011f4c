//! Emacs keys, with the picker opening at each edit.

use reedline::{
    EditMode, Emacs, KeyCode, KeyModifiers, PromptEditMode, ReedlineEvent as Event, ReedlineRawEvent,
    default_emacs_keybindings,
};

use super::picker::NAME;

pub struct Keys(Emacs);

impl Keys {
    pub fn new() -> Self {
        let mut keys = default_emacs_keybindings();
        let open = || Event::Menu(NAME.to_owned());
        keys.add_binding(KeyModifiers::NONE, KeyCode::Tab, Event::Multiple(vec![open(), Event::MenuAccept, open()]));
        // A menu cannot tell which key accepts it, and this one has no pages. So the first event says "Enter".
        let enter = around(Event::Enter, |enter| vec![Event::MenuPageNext, Event::MenuAccept, enter]);
        keys.add_binding(KeyModifiers::NONE, KeyCode::Enter, enter.clone());
        keys.add_binding(KeyModifiers::CONTROL, KeyCode::Char('j'), enter);
        for (key, letter, event) in [(KeyCode::Left, 'b', Event::Left), (KeyCode::Right, 'f', Event::Right)] {
            keys.add_binding(KeyModifiers::NONE, key, event.clone());
            keys.add_binding(KeyModifiers::CONTROL, KeyCode::Char(letter), event);
        }
        Self(Emacs::new(keys))
    }
}

impl EditMode for Keys {
    fn parse_event(&mut self, event: ReedlineRawEvent) -> Event {
        match self.0.parse_event(event) {
            edit @ Event::Edit(_) => around(edit, |edit| vec![edit, Event::Menu(NAME.to_owned())]),
            other => other,
        }
    }

    fn edit_mode(&self) -> PromptEditMode {
        self.0.edit_mode()
    }
}

/// A search of the history ignores a sequence of events, and then gets the `plain` one.
fn around(plain: Event, sequence: impl FnOnce(Event) -> Vec<Event>) -> Event {
    Event::UntilFound(vec![Event::Multiple(sequence(plain.clone())), plain])
}
