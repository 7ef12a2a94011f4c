//! What settings change in the commands that files define.

use std::{collections::HashMap, sync::Arc};

use crate::discover::{Definition, Loaded, Scope, Visibility};

#[derive(Clone, Debug, Default)]
pub(crate) struct Overrides {
    /// By a command's full name, or the `name` in its header.
    pub visibility: HashMap<String, Visibility>,
    pub without_hooks: Vec<Scope>,
    pub without_allowed_tools: Vec<Scope>,
}

impl Overrides {
    pub(super) fn apply(&self, mut loaded: Loaded) -> Loaded {
        for definition in &mut loaded.definitions {
            let (visibility, scope) = (self.visibility_of(definition), definition.source.scope);
            if visibility != definition.visibility {
                Arc::make_mut(definition).visibility = visibility;
            }
            if self.without_hooks.contains(&scope) {
                Arc::make_mut(definition).header.hooks.clear();
            }
            if self.without_allowed_tools.contains(&scope) {
                Arc::make_mut(definition).header.allowed_tools.clear();
            }
        }
        loaded
    }

    fn visibility_of(&self, definition: &Definition) -> Visibility {
        if self.visibility.is_empty() || definition.source.scope == Scope::Builtin {
            return Visibility::Full;
        }
        let by_header = definition.alias().map(|alias| definition.prefix() + &alias);
        let names = [definition.full_name()].into_iter().chain(by_header).chain(definition.names_by_folder());
        names.filter_map(|name| self.visibility.get(&name).copied()).max().unwrap_or_default()
    }
}
