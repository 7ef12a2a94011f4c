//! `capabilities.secrets`.

use std::sync::{Arc, Mutex};

use virgule::{ErrorCode, Host};

use super::{
    WAYS, all_of, assert_refused,
    server::{Site, response},
};
use crate::scratch::{Expect, Printed, Scratch};

const TOKEN: &str = "s3cr3t/value+1";

/// The secret goes to the first of `sites`.
fn with_secret(sites: &[&Site], more: &str) -> Scratch {
    let origins: Vec<_> = sites.iter().map(|site| &site.origin).collect();
    let secret = format!("{{ env: TOKEN, to: {:?}, header: Authorization, prefix: 'Bearer ', {more} }}", origins[0]);
    Scratch::with_reach(&format!("net: {origins:?}, run: [env], secrets: [{secret}]"))
}

fn host_with(scratch: &Scratch, value: Option<&'static str>) -> Host {
    scratch.reach_builder().secrets(move |_| value.map(str::to_owned)).build().unwrap()
}

#[test]
fn a_secret_goes_to_its_own_origin_alone() {
    let (own, other) = (Site::start(), Site::start());
    let scratch = with_secret(&[&own, &other], "");
    let host = host_with(&scratch, Some(TOKEN));
    let tokens = |site: &Site| Vec::from_iter(site.take().iter().map(|seen| seen.header("authorization").to_owned()));
    let sent = format!("Bearer {TOKEN}");
    for way in WAYS {
        host.text(format!("/p:send {way} GET {}/ --header 'Authorization: mine'", own.origin));
        host.text(format!("/p:send {way} GET {}/", other.origin));
        assert_eq!((tokens(&own), tokens(&other)), (vec![sent.clone()], vec![String::new()]));
    }
    host.text(format!("/p:send wit GET '{}/307?{}/'", own.origin, other.origin));
    assert_eq!((tokens(&own), tokens(&other)), (vec![sent], vec![String::new()]));
}

#[test]
fn a_secret_is_blanked_in_responses_errors_and_audit_records() {
    let site = Site::answering(|seen| match &*seen.line {
        "GET /plain" => response(&format!("200 OK\r\nX-Echo: {TOKEN}"), seen.header("authorization")),
        "GET /encoded" => response("200 OK", r"s3cr3t%2Fvalue%2B1 s3cr3t\/value+1"),
        "GET /compressed" => response("200 OK\r\nContent-Encoding: gzip", "unreadable"),
        _ => response(&format!("302 Found\r\nLocation: http://site.test/{TOKEN}"), ""),
    });
    let scratch = with_secret(&[&site], "");
    let audited = Arc::new(Mutex::new(String::new()));
    let log = Arc::clone(&audited);
    let builder = scratch.reach_builder().secrets(|_| Some(TOKEN.to_owned()));
    let host = builder.on_audit(move |audit| log.lock().unwrap().push_str(&format!("{audit:?}"))).build().unwrap();
    for way in WAYS {
        let line = |path| format!("/p:send {way} GET {}/{path}", site.origin);
        assert_eq!(host.text(line("plain")), "200|[secret]|Bearer [secret]");
        assert_eq!(host.text(line("encoded")), "200||[secret] [secret]");
        assert_refused(&host, line("compressed"), "compressed");
    }
    let error = host.denies(format!("/p:send wit GET {}/away", site.origin), "site.test");
    let audited = audited.lock().unwrap();
    assert!(audited.contains("\"TOKEN\"") && audited.contains(&format!("GET {}/plain", site.origin)), "{audited}");
    assert!(!audited.contains("s3cr3t") && !all_of(&error).contains("s3cr3t"), "{audited} {error:?}");
}

#[test]
fn a_missing_secret_is_named_unless_it_is_optional() {
    let site = Site::start();
    let line = format!("/p:send wit GET {}/mirror", site.origin);
    let needed = with_secret(&[&site], "");
    for value in [None, Some(" "), Some("a\r\nX-More: b")] {
        host_with(&needed, value).fails(&*line, ErrorCode::MissingSecret, "`TOKEN`");
    }
    assert_eq!(site.lines(), [""; 0]);
    assert_eq!(host_with(&needed, Some("from-a-file\n")).text(&*line), "200|Bearer [secret]|Bearer [secret]");
    assert_eq!(host_with(&with_secret(&[&site], "optional: true"), None).text(line), "200||");
}

#[test]
fn the_applications_store_is_told_who_asks_and_only_after_consent() {
    let site = Site::start();
    let scratch = with_secret(&[&site], "");
    for is_approved in [false, true] {
        let asked = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&asked);
        let builder = scratch.reach_builder().approve_declared(is_approved).secrets(move |request| {
            log.lock().unwrap().push([request.name(), request.origin(), request.command()].join(" "));
            Some(TOKEN.to_owned())
        });
        assert_eq!(builder.build().unwrap().run(format!("/p:send wit GET {}/", site.origin)).is_ok(), is_approved);
        assert_eq!(
            *asked.lock().unwrap(),
            Vec::from_iter(is_approved.then(|| format!("TOKEN {} p:send", site.origin)))
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_modules_program_does_not_inherit_its_secret() {
    let scratch = with_secret(&[&Site::start()], "");
    let printed = Printed::by(scratch.program(&["--yes", "run", "/p:start env"]).env("TOKEN", TOKEN));
    assert!(printed.stdout.contains("PATH=") && !printed.stdout.contains("s3cr3t"), "{printed:?}");
}

#[test]
fn a_secret_that_could_not_be_kept_is_refused_where_it_is_declared() {
    for (capabilities, words) in [
        ("net: ['https://a.test'], secrets: [{ env: T, to: 'https://b.test', header: X }]", "not in `net`"),
        ("net: ['http://a.test'], secrets: [{ env: T, to: 'http://a.test', header: X }]", "unencrypted"),
        ("net: ['*'], secrets: [{ env: T, to: 'https://*.a.test', header: X }]", "one origin"),
        ("net: ['*'], secrets: [{ env: T, to: 'https://a.test', header: Host }]", "no header for a secret"),
        ("net: ['*'], env: [T], secrets: [{ env: T, to: 'https://a.test', header: X }]", "both `env` and `secrets`"),
    ] {
        let printed = Scratch::with_reach(capabilities).cli(&["--json", "check"]);
        assert!(printed.stdout.contains(words), "{printed:?}");
    }
}
