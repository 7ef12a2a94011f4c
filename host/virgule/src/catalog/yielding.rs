//! Naming the skills of a folder that agents share, so that no other command loses a name to them.

use std::{collections::HashMap, sync::Arc};

use super::{command::Named, index::shadowed};
use crate::{Diagnostic, discover::Definition};

/// Each name that reaches a command, in lower case, since a name in another case reaches it too.
#[derive(Default)]
pub(super) struct TakenNames(HashMap<String, Arc<Definition>>);

impl TakenNames {
    fn of(named: &[Named], unlisted: &[Arc<Definition>]) -> Self {
        let mut taken = Self::default();
        let mut by_short_name = HashMap::<_, Vec<_>>::new();
        for Named { name, definition, .. } in named {
            taken.add(name, definition);
            taken.add(&format!("{}:{}", definition.source.scope.as_str(), definition.full_name()), definition);
            for name in definition.short_names().into_iter().chain(definition.folder_name.clone()) {
                by_short_name.entry(name).or_default().push(definition);
            }
        }
        for (name, fitting) in by_short_name {
            // One that fits several reaches none.
            if let [only] = fitting[..] {
                taken.add(&name, only);
            }
        }
        for definition in unlisted {
            definition.short_names().iter().for_each(|name| taken.add(name, definition));
        }
        taken
    }

    pub fn has(&self, name: &str) -> bool {
        self.owner_of(name).is_some()
    }

    fn owner_of(&self, name: &str) -> Option<&Arc<Definition>> {
        self.0.get(&name.to_lowercase())
    }

    fn add(&mut self, name: &str, definition: &Arc<Definition>) {
        self.0.entry(name.to_lowercase()).or_insert_with(|| Arc::clone(definition));
    }
}

/// Adds each of `yielding` to `named`: under its own name if that is free, and otherwise under its scope's.
pub(super) fn add(
    yielding: Vec<Arc<Definition>>,
    named: &mut Vec<Named>,
    unlisted: &[Arc<Definition>],
    diagnostics: &mut Vec<Diagnostic>,
) -> TakenNames {
    if yielding.is_empty() {
        return TakenNames::default();
    }
    let mut taken = TakenNames::of(named, unlisted);
    for definition in yielding {
        let mut command = Named::new(Arc::clone(&definition));
        let scoped = format!("{}:{}", definition.source.label(), command.name);
        if let Some(owner) = taken.owner_of(&command.name) {
            let mut fallbacks = [scoped.clone()].into_iter().chain((2..).map(|number| format!("{scoped}-{number}")));
            let fallback = fallbacks.find(|name| !taken.has(name)).unwrap_or_default();
            diagnostics.push(shadowed(&command.name, owner, &definition, &fallback));
            if let Some(winner) = named.iter_mut().find(|other| Arc::ptr_eq(&other.definition, owner)) {
                winner.shadows.push(fallback.clone());
            }
            command.name = fallback;
        }
        taken.add(&command.name, &definition);
        taken.add(&scoped, &definition);
        named.push(command);
    }
    taken
}
