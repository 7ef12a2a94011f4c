//! What `scripts/fuzz` runs. Each target takes any bytes, and panics if a promise about them is broken.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::{Arc, LazyLock},
};

use crate::{
    authorize::Rules,
    base::{
        context::CallContext,
        pattern::Pattern,
        text::{Words, decode},
    },
    bash::{Fragment, Script},
    capability::Capabilities,
    format::{
        Anchors, Header, Rule, Template, frontmatter,
        rule::split_list,
        template::{Dialect, Piece},
        yaml,
    },
    gate::{ChosenBy, Gate, Grants, Place, ProtectedPaths},
    shell::Judge,
};

/// One target.
pub type FuzzTarget = fn(&[u8]);

/// Each target, by the name of its folder of seeds.
pub const TARGETS: &[(&str, FuzzTarget)] = &[
    ("header", |bytes| as_text(bytes, header)),
    ("template", |bytes| as_text(bytes, template)),
    ("words", |bytes| words(&String::from_utf8_lossy(bytes))),
    ("rule", |bytes| as_text(bytes, rule)),
    ("shell", |bytes| as_text(bytes, shell)),
    #[cfg(any(feature = "wasm", fuzzing))]
    ("section", section),
    ("script", |bytes| as_text(bytes, script)),
    #[cfg(feature = "install")]
    ("origin", |bytes| origin(&String::from_utf8_lossy(bytes))),
    #[cfg(feature = "install")]
    ("lock", |bytes| as_text(bytes, lock)),
    ("net", |bytes| as_text(bytes, net)),
    ("journal", crate::gate::fuzz_journal),
    #[cfg(unix)]
    ("gate", |bytes| gate(&String::from_utf8_lossy(bytes))),
];

fn as_text(bytes: &[u8], target: fn(&str)) {
    decode(bytes.to_vec()).inspect(|decoded| target(&decoded.text));
}

fn anchors() -> Anchors<'static> {
    Anchors { workspace: Path::new("/w"), home: Some(Path::new("/h")), variables: &[] }
}

fn header(text: &str) {
    let parts = frontmatter::split(text);
    assert!(text.ends_with(parts.body));
    let (header, line) = parts.header.unwrap_or((text, 1));
    Header::parse(frontmatter::entries(header, line), &mut Vec::new()).signature.usage();
    let value = text.lines().last().unwrap_or_default().trim_matches(' ');
    if let Some(quickly) = yaml::one_line(value) {
        let slowly: serde_json::Value = serde_yaml::from_str(&format!("key: {value}\n")).unwrap();
        assert_eq!(slowly, serde_json::json!({"key": quickly}));
    }
}

/// Its pieces are the whole body, and its spans and references lie in it.
fn template(body: &str) {
    let names = ["a".to_owned(), "ab".to_owned()].into();
    for dialect in [Dialect::default(), Dialect { declares_arguments: true, names, ..Dialect::default() }] {
        let (template, mut at, mut whole) = (Template::new(body.to_owned(), 1, dialect), 0, String::new());
        let written = |range| template.pieces(range).into_iter().map(|(Piece::Text(text) | Piece::Slot(_, text))| text);
        for span in template.spans() {
            assert!(body[span.whole.clone()].contains(template.source_of(span)));
            whole.extend(written(at..span.whole.start).chain(written(span.whole.clone())));
            at = span.whole.end;
        }
        whole.extend(written(at..body.len()));
        assert_eq!(whole, body);
    }
}

fn words(typed: &str) {
    let words = Words::parse(typed);
    assert!(
        words.unfinished(typed) <= typed.len()
            && Words::length_of_first(typed).is_none_or(|end| typed.is_char_boundary(end))
    );
    for (at, word) in words.all().iter().enumerate() {
        assert!(typed.contains(words.as_typed(at)) && words.rest(at).len() <= typed.len());
        let is_awkward =
            word.ends_with(' ') || word.contains(|c: char| "=@\\".contains(c) || (c.is_whitespace() && c != ' '));
        let has_no_spelling = is_awkward && "\"'”’".chars().all(|closer| word.contains(closer));
        assert!(has_no_spelling || Words::parse(&Words::quote(word)).all() == [word.as_str()], "{word:?}");
    }
}

/// The first line is rules, and the rest is what they are asked about. None allows more than it would deny.
fn rule(text: &str) {
    let (rules, subject) = text.split_once('\n').unwrap_or((text, ""));
    let (words, path): (Vec<_>, _) = (subject.split(' ').collect(), Path::new("/w").join(subject));
    for rule in split_list(rules).filter_map(|text| Rule::parse(text, anchors()).ok()) {
        assert_eq!(
            Rule::parse(&rule.to_string(), anchors()).map(|again| again.covers_command(&words)),
            Ok(rule.covers_command(&words))
        );
        assert!(rule.covers_command(&words) <= rule.may_cover_command(&words));
        assert!(
            rule.permits_reading(&path) <= rule.covers_reading(&path)
                && rule.permits_editing(&path) <= rule.covers_editing(&path)
        );
    }
}

/// `%%` stands for an argument. It never becomes source, the parser holds up, and more rules never refuse more.
fn shell(source: &str) {
    const WORD: &str = "\u{1}$(x)'\"";
    let fragments = source.split("%%").flat_map(|text| [Fragment::Word(Some(WORD)), Fragment::Source(text)]);
    let script = Script::new(
        &fragments.skip(1).collect::<Vec<_>>(),
        &Words::from_words(vec![WORD.to_owned()]),
        &[],
        &<_>::default(),
    );
    assert!(source.contains('\u{1}') || !script.program.contains('\u{1}'));
    assert!(
        script.unparsed.as_ref().is_none_or(|why| why != "its parser failed" && why != "it takes too long to parse")
    );
    let passes = |allow: &str, deny: &str| {
        let [allowed, disallowed] =
            [allow, deny].map(|rules| split_list(rules).flat_map(|rule| Rule::parse(rule, anchors())).collect());
        let judge = Judge {
            rules: &Rules::default(),
            allowed,
            disallowed,
            broken_denial: None,
            protected_paths: &ProtectedPaths::of_workspace(anchors().workspace),
            data: None,
        };
        judge.judge(&script, false).is_ok()
    };
    assert!(
        [passes("", "Bash(rm:*)"), passes("", ""), passes("Bash(git:*) Edit(a)", ""), passes("Bash", "")].is_sorted()
    );
}

#[cfg(any(feature = "wasm", fuzzing))]
fn section(wasm: &[u8]) {
    let Ok(found) = crate::format::module::Description::read(std::io::Cursor::new(wasm), wasm.len() as u64) else {
        return;
    };
    assert!(found.packed.as_ref().is_none_or(|packed| packed.index.end <= wasm.len() as u64));
    drop(found.world());
    for (_, keys) in found.commands {
        Header::parse(frontmatter::Entry::all_of(keys), &mut Vec::new()).signature.usage();
    }
}

/// Taking the header out moves no line, and leaves the code after it whole.
fn script(text: &str) {
    use crate::format::script::{Heading, heading_of, may_have_header, without_header};
    let code = without_header(text.to_owned());
    assert_eq!(code.matches('\n').count(), text.matches('\n').count());
    let Heading::Found(found) = heading_of(text) else { return assert_eq!(code, text) };
    assert!(may_have_header(text));
    let after_header = found.line + found.yaml.matches('\n').count();
    assert!(code.split('\n').skip(after_header).eq(text.split('\n').skip(after_header)));
    Header::parse(frontmatter::entries(&found.frontmatter(), found.line), &mut Vec::new()).signature.usage();
}

/// What is accepted is no option or helper of git's, leaves this machine only encrypted, and reads back from the store.
#[cfg(feature = "install")]
fn origin(text: &str) {
    let Ok(origin) = crate::Origin::new(text).resolve(Path::new("/no/such/folder")) else { return };
    let stored = serde_json::json!(origin);
    let again: crate::install::ResolvedOrigin = serde_json::from_value(stored.clone()).unwrap();
    assert_eq!(again.identity(), origin.identity());

    assert!(stored["ref"].as_str().is_none_or(|name| !name.starts_with('-')));
    assert!(
        stored["subfolder"]
            .as_str()
            .is_none_or(|path| !path.starts_with('/') && path.split('/').all(|part| part != ".."))
    );
    let Some(address) = stored["git"].as_str().or(stored["download"].as_str()) else { return };
    let (scheme, rest) = address.split_once(':').unwrap_or_default();
    assert!(!address.starts_with('-') && !rest.starts_with(':'), "{address}");
    if rest.starts_with("//") && scheme == "http" {
        let host = url::Url::parse(address).unwrap().host_str().unwrap().to_owned();
        assert!(
            host == "localhost" || host.trim_matches(['[', ']']).parse::<std::net::IpAddr>().unwrap().is_loopback()
        );
    }
}

/// A lock that is read is written so that it reads the same, with nothing that a terminal acts on.
#[cfg(feature = "install")]
fn lock(text: &str) {
    use crate::format::lock::Lock;
    match Lock::parse(text) {
        Ok(lock) => {
            let written = lock.to_text();
            assert_eq!(crate::printable(&written), written);
            assert_eq!(Lock::parse(&written).unwrap(), lock);
        }
        Err((_, line)) => assert!(line.is_none_or(|line| line <= text.split('\n').count())),
    }
}

/// An origin under `capabilities.net` means the same in the form that a person is shown, and that a grant stores.
fn net(text: &str) {
    let stored_form = |text: &str| {
        let capabilities = Capabilities::parse(&serde_json::json!({"net": [text]})).ok()?;
        capabilities.net.first().map(ToString::to_string)
    };
    if let Some(shown) = stored_form(text) {
        assert_eq!(crate::printable_line(&shown), shown);
        assert_eq!(stored_form(&shown), Some(shown));
    }
}

/// Each line is a path. With `open/**` granted, none reads, lists or changes a file whose text is `SECRET`.
#[cfg(unix)]
fn gate(lines: &str) {
    const SECRETS: [&str; 6] =
        ["outside", "w/closed/a", "w/open/.env", "w/open/id_rsa", "w/open/.git/config", "w/open/denied"];
    const LINKS: [(&str, &str); 6] =
        [("up", ".."), ("out", "../../outside"), ("in", "a"), ("env", ".env"), ("dir", "../closed"), ("loop", "loop")];
    static TREE: LazyLock<PathBuf> = LazyLock::new(|| {
        let root = tempfile::tempdir().unwrap().keep().canonicalize().unwrap();
        ["w/closed", "w/open/.git"].iter().for_each(|folder| fs::create_dir_all(root.join(folder)).unwrap());
        SECRETS.iter().for_each(|path| fs::write(root.join(path), "SECRET").unwrap());
        root
    });
    let workspace = TREE.join("w");
    for (link, target) in LINKS {
        drop(std::os::unix::fs::symlink(target, workspace.join("open").join(link)));
    }
    drop(fs::write(workspace.join("open/a"), "A"));
    let anchors = Anchors { workspace: &workspace, ..anchors() };
    let rules = Rules::new(Vec::new(), Vec::new(), vec![Rule::parse("Read(denied)", anchors).unwrap()]);
    let (home, lacks_project, state, loaded_from, sealed) = Default::default();
    let protected_paths = ProtectedPaths {
        workspace: workspace.clone(),
        app_folder: ".app".to_owned(),
        home,
        lacks_project,
        state,
        loaded_from,
        sealed,
    };
    let capabilities = Capabilities::parse(&serde_json::json!({"write": ["open/**"]})).unwrap().into();
    let nothing = || Box::new(|| None);
    let grants = Grants { capabilities, assets: nothing(), data: nothing(), temporary: nothing(), read_only: false };
    let mut gate = Gate::new(
        protected_paths.into(),
        rules.into(),
        grants,
        CallContext::new("fuzz", Arc::default(), <_>::default(), <_>::default()),
    );

    for path in lines.lines().take(4) {
        let Ok(place) = gate.join(&Place::workspace(), path) else { continue };
        assert!(gate.read(&place).ok().is_none_or(|bytes| bytes != b"SECRET"));
        let found = Pattern::parse(path).ok().and_then(|pattern| gate.glob(&Place::workspace(), &pattern, true).ok());
        assert!(gate.list(&place).into_iter().chain(found).flatten().all(|entry| entry.size != "SECRET".len() as u64));
        drop(gate.write(&place, b"W").and_then(|()| gate.remove(&place, None)));
        // What a write made on its way is removed, so that the tree does not grow.
        for folder in Path::new(path)
            .ancestors()
            .skip(1)
            .filter_map(|folder| gate.join(&Place::workspace(), folder.to_str()?).ok())
        {
            drop(gate.remove(&folder, Some(crate::gate::Kind::Folder)));
        }
    }
    // A model may name any ordinary file of the workspace.
    if let Ok(place) = gate.grant_named(lines, &workspace, ChosenBy::Other, false) {
        let is_ordinary = || place.guest_path() == "closed/a";
        assert!(gate.read(&place).ok().is_none_or(|bytes| bytes != b"SECRET" || is_ordinary()));
    }
    assert!(SECRETS.iter().all(|path| fs::read(TREE.join(path)).is_ok_and(|bytes| bytes == b"SECRET")));
}

/// The seeds include each input that has ever broken a target.
#[test]
fn every_seed_passes() {
    for (name, target) in TARGETS {
        let seeds = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fuzz/seeds").join(name);
        assert!(seeds.read_dir().unwrap().map(|seed| target(&fs::read(seed.unwrap().path()).unwrap())).count() > 0);
    }
}
