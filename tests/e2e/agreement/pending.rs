//! The same, while every write is held back: each guest sees its own, and a commit leaves the model's files.

use std::cell::Cell;

use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};
use virgule::Request;

use super::{Guest, NAME, answer_of, model::Answer, models, path_of};
use crate::scratch::{built, programs};

#[test]
fn wit_wasi_and_the_model_agree_on_pending_writes() {
    let ([component, preview_1], state) = (programs(), tempfile::tempdir().unwrap());
    let modules = [built("probe"), component, preview_1];
    let looks_after_changes = Cell::new(0);
    // A step returns to what the one before touched, or to its folder, or goes elsewhere.
    let step = ("read|size|list|write|write|remove", 0..3_u8, any::<Option<Index>>(), path_of(NAME, 1..4));
    let config = ProptestConfig {
        cases: 16,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 100,
        ..ProptestConfig::default()
    };
    proptest!(config, |(mut model in models(), steps in vec(step, 60..61))| {
        model.named = None;
        model.write.push("**".to_owned());
        let guests = modules.each_ref().map(|module| Guest::new(module, &model, state.path()));
        let (before, starts) = (model.tree.clone(), Vec::from_iter(model.tree.keys().cloned()));

        // A call's changes end with it. So each step is a template, which first repeats the changes so far.
        let (mut changes, mut path, mut expectations) = (String::new(), "a".to_owned(), Vec::new());
        let save = |name: &str, body: &str| guests.iter().for_each(|guest| _ = guest.scratch.file(&format!("../plugins/p/commands/{name}.md"), body));
        for (verb, way, start, elsewhere) in steps {
            path = match (way, path.rsplit_once('/')) {
                (0, _) => path,
                (1, Some((folder, _))) => folder.to_owned(),
                _ => start.map_or(elsewhere, |index| index.get(&starts).clone()),
            };
            let Some(expected) = model.apply(&verb, &path) else { continue };
            let span = format!("!`/p:workspace {verb} {path}{}`\n", if verb == "write" { " new" } else { "" });
            save(&format!("s{}", expectations.len()), &format!("{changes}= {span}"));
            match (&expected, verb.as_str()) {
                (Answer::Is(_), "write" | "remove") => changes += &span,
                (Answer::Is(_), _) if !changes.is_empty() => looks_after_changes.update(|count| count + 1),
                _ => {}
            }
            expectations.push((span, expected));
        }
        save("all", &format!("{changes}."));

        for guest in &guests {
            guest.host.reload().unwrap();
            for (at, (span, expected)) in expectations.iter().enumerate() {
                let result = guest.host.run(Request::line(&format!("/p:s{at}")).hold_changes());
                let answer = answer_of(result.as_ref().map(|outcome| outcome.text().rsplit('=').next().unwrap().trim()));
                prop_assert_eq!(&answer, expected, "{} {:?}", span, result.map(|outcome| outcome.text().to_owned()));
            }
            let outcome = guest.host.run(Request::line("/p:all").hold_changes()).unwrap();
            prop_assert_eq!(&guest.tree(""), &before);
            outcome.pending().into_iter().for_each(|pending| pending.commit().unwrap());
            prop_assert_eq!(&guest.tree(""), &model.tree);
        }
    });
    assert!(looks_after_changes.get() >= 40, "{looks_after_changes:?}");
}
