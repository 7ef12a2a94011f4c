//! `capabilities.net`.

use std::{
    net::IpAddr,
    process::Command,
    sync::atomic::{AtomicUsize, Ordering},
    thread,
    time::Duration,
};

use virgule::{CancelHandle, ErrorCode, Limit, Request};

use super::{WAYS, assert_refused, server::Site};
use crate::{
    installing::server::Server,
    scratch::{Expect, Printed, Scratch, wait_until},
};

const PRIVATE: &str = "this machine or a private network";

fn allowing(origins: &[&str]) -> Scratch {
    Scratch::with_reach(&format!("net: {origins:?}"))
}

fn loopback(last: u8) -> IpAddr {
    [127, 0, 0, last].into()
}

#[test]
fn a_listed_origin_is_reached_and_no_other() {
    let (listed, other) = (Site::start(), Site::start());
    let scratch = allowing(&[&listed.origin]);
    let (host, without) = (scratch.reach_host(), Scratch::with_reach(""));
    for way in WAYS {
        let line = format!("/p:send {way} PUT '{}/a?b=c' --header 'X-Mine: 1'", listed.origin);
        assert_eq!(host.text(Request::line(&line).stdin("ünï")), "200||pong");
        let [seen] = &listed.take()[..] else { panic!("not one request") };
        assert_eq!((&*seen.line, seen.header("x-mine"), &*seen.body), ("PUT /a?b=c", "1", "ünï".as_bytes()));

        assert_refused(&host, format!("/p:send {way} GET {}/", other.origin), "add it to `capabilities.net`");
        assert_refused(&host, format!("/p:send {way} GET https://127.0.0.1:{}/", listed.port), "`capabilities.net`");
        assert_refused(&host, format!("/p:send {way} TRACE {}/", listed.origin), "is never sent");
        assert_refused(&without.reach_host(), &*line, "`capabilities.net`");
    }
    assert_eq!((listed.lines(), other.lines()), (vec![], vec![]));
}

#[test]
fn a_guest_cannot_choose_the_host_header_or_the_framing() {
    let site = Site::start();
    let headers = "--header 'Host: inner.example' --header 'Transfer-Encoding: chunked' --header 'Content-Length: 1'";
    let request = Request::line(&format!("/p:send wit POST {}/ {headers}", site.origin)).stdin("abc");
    allowing(&[&site.origin]).reach_host().text(request);
    let seen = site.take().remove(0);
    assert_eq!((seen.header("host"), seen.header("transfer-encoding")), (&site.origin["http://".len()..], ""));
    assert_eq!(seen.body, b"abc");
}

#[test]
fn each_redirect_is_judged_and_drops_the_guests_credentials_elsewhere() {
    let (first, second) = (Site::start(), Site::start());
    let send = |way, status| {
        let url = format!("{}/{status}?{}/landed", first.origin, second.origin);
        Request::line(&format!("/p:send {way} POST '{url}' --header 'Authorization: mine'")).stdin("body")
    };
    let (narrow, wide) = (allowing(&[&first.origin]), allowing(&[&first.origin, &second.origin]));
    narrow.reach_host().denies(send("wit", 302), &second.origin);
    // There a redirect is the guest's to follow.
    assert_eq!(wide.reach_host().text(send("wasi", 302)), "302||");
    assert_eq!(second.lines(), [""; 0]);

    for (status, line, body) in [(302, "GET /landed", ""), (303, "GET /landed", ""), (307, "POST /landed", "body")] {
        assert_eq!(wide.reach_host().text(send("wit", status)), "200||pong");
        let seen = second.take().remove(0);
        assert_eq!((&*seen.line, &*seen.body, seen.header("authorization")), (line, body.as_bytes(), ""));
    }
    wide.reach_host().denies(format!("/p:send wit GET '{}/302?file:///etc/passwd'", first.origin), "only `https`");
}

#[test]
fn a_name_reaches_a_private_address_only_if_that_is_spelt_out() {
    let site = Site::start();
    let (named, wildcard) = (format!("http://a.site.test:{}", site.port), format!("http://*.site.test:{}", site.port));
    let host_of = |scratch: &Scratch, addresses: Vec<IpAddr>| {
        scratch.reach_builder().resolver(move |_| Ok(addresses.clone())).build().unwrap()
    };
    for way in WAYS {
        let line = format!("/p:send {way} GET {named}/");
        for origin in [&named, &wildcard, "*"] {
            let scratch = allowing(&[origin]);
            for address in [loopback(1), "::ffff:127.0.0.1".parse().unwrap(), "::1".parse().unwrap()] {
                assert_refused(&host_of(&scratch, vec![address]), &*line, PRIVATE);
            }
        }
        let spelt = allowing(&[&wildcard, &site.origin]);
        assert_refused(&host_of(&spelt, vec![loopback(1), loopback(2)]), &*line, PRIVATE);
        assert_refused(&spelt.reach_host(), &*line, "no such name");
        assert_eq!(site.lines(), [""; 0]);

        assert_eq!(host_of(&spelt, vec![loopback(1)]).text(&*line), "200||pong");
        assert_eq!(site.take()[0].header("host"), &named["http://".len()..]);
    }
}

#[test]
fn a_name_is_looked_up_once_for_each_request_and_that_answer_is_used() {
    let site = Site::start();
    let named = format!("http://site.test:{}", site.port);
    let scratch = allowing(&[&named, &site.origin]);
    for way in WAYS {
        // Nothing listens at the second address, and it is not spelt out.
        let asked = AtomicUsize::new(0);
        let changing = move |_: &str| Ok(vec![loopback(1 + u8::from(asked.fetch_add(1, Ordering::Relaxed) > 0))]);
        let host = scratch.reach_builder().resolver(changing).build().unwrap();
        assert_refused(&host, format!("/p:send {way} GET {named}/ --times 2"), PRIVATE);
        assert_eq!(site.lines(), ["GET /"]);
    }
}

#[test]
fn an_odd_spelling_is_judged_as_the_address_that_it_means() {
    let site = Site::start();
    let (everywhere, spelt) = (allowing(&["*"]), allowing(&[&site.origin]));
    let (everywhere, spelt) = (everywhere.reach_host(), spelt.reach_host());
    for way in WAYS {
        let line = |host| format!("/p:send {way} GET http://{host}:{}/", site.port);
        for host in ["127.1", "0x7f000001", "2130706433", "0177.0.0.1", "127.0.0.1.", "[::ffff:7f00:1]"] {
            assert_refused(&everywhere, line(host), PRIVATE);
            assert_eq!(site.lines(), [""; 0], "{host}");
            // Not every machine has IPv6.
            if !host.starts_with('[') {
                assert_eq!((spelt.text(line(host)), site.lines().len()), ("200||pong".to_owned(), 1), "{host}");
            }
        }
        for host in ["localhost", "LOCALHOST", "[::1]"] {
            assert_refused(&everywhere, line(host), PRIVATE);
        }
    }
    spelt.denies(format!("/p:send wit GET {}@site.test/", site.origin), "`http://site.test`");
    spelt.denies(format!("/p:send wit GET http://me:word@127.0.0.1:{}/", site.port), "no user");
    assert_eq!(site.lines(), [""; 0]);
}

#[test]
fn a_certificate_must_be_trusted() {
    let (server, other) = (Server::start(true), Server::start(true));
    server.offer(b"sealed");
    let scratch = allowing(&[&server.address]);
    for way in WAYS {
        let trusting = |certificate: &str| {
            let mut program = scratch.program(&["--yes", "run", "/p:send", way, "GET", &server.address]);
            Printed::by(program.env("SSL_CERT_FILE", scratch.file("../ca.pem", certificate).path("../ca.pem")))
        };
        assert_eq!(trusting(&server.certificate).stdout, "200||sealed\n");
        let refused = trusting(&other.certificate);
        assert!(refused.status == Some(1) && refused.stderr.contains("certificate"), "{refused:?}");
    }
}

/// The variables are the whole process's, so this test starts itself again with them.
#[test]
fn a_proxy_gets_listed_names_but_neither_this_machine_nor_a_name_that_cannot_be_checked() {
    let Ok(exempt) = std::env::var("VIRGULE_TEST_PROXIED") else {
        let (proxy, name) = (Site::start(), thread::current().name().unwrap().to_owned());
        let mut again = Command::new(std::env::current_exe().unwrap());
        again.args(["--exact", &name]).env("VIRGULE_TEST_PROXIED", "exempt.test");
        again.env("HTTP_PROXY", &proxy.origin).env("NO_PROXY", "exempt.test");
        let printed = Printed::by(&mut again);
        return assert_eq!(
            (printed.status, proxy.lines()),
            (Some(0), vec!["GET http://a.test/x".to_owned()]),
            "{printed:?}"
        );
    };

    let site = Site::start();
    let scratch = allowing(&["http://a.test", "http://*.b.test", &format!("http://{exempt}"), &site.origin]);
    let host = scratch.reach_host();
    assert_eq!(host.text("/p:send wit GET http://a.test/x"), "200||pong");
    for name in ["c.b.test", &exempt] {
        assert_refused(&host, format!("/p:send wit GET http://{name}/"), "no such name");
    }
    assert_eq!(
        (host.text(format!("/p:send wit GET {}/", site.origin)), site.lines().len()),
        ("200||pong".to_owned(), 1)
    );
}

#[test]
fn a_large_body_arrives_whole_also_from_a_library_that_writes_it_before_sending() {
    let site = Site::start();
    let (scratch, body) = (allowing(&[&site.origin]), "0123456789".repeat(200_000));
    for way in WAYS {
        scratch
            .reach_host()
            .text(Request::line(&format!("/p:send {way} POST {}/ --times 6", site.origin)).stdin(&*body));
        assert_eq!(site.take().iter().filter(|seen| seen.body == body.as_bytes()).count(), 6);
    }
    let crowded = format!("/p:send wit GET {}/{}", site.origin, " --header 'a: b'".repeat(1001));
    scratch.reach_host().fails(crowded, ErrorCode::LimitExceeded, "1,000 headers");
}

#[test]
fn requests_bodies_and_redirects_have_limits() {
    let site = Site::start();
    let scratch = allowing(&[&site.origin]);
    let mut builder = scratch.reach_builder();
    for limit in [Limit::Requests, Limit::Sent, Limit::Received] {
        builder = builder.limit(limit, 20);
    }
    let host = builder.limit(Limit::Redirects, 2).build().unwrap();
    let line = |way, rest: &str| Request::line(&format!("/p:send {way} POST {}/{rest}", site.origin));
    for way in WAYS {
        for (under, over, limit) in [
            (line(way, "bytes/0 --times 20"), line(way, "bytes/0 --times 21"), "`requests` limit"),
            (line(way, "bytes/10 --times 2"), line(way, "bytes/7 --times 3"), "`received` limit"),
            (line(way, " --times 2").stdin([0; 10]), line(way, " --times 3").stdin([0; 7]), "`sent` limit"),
        ] {
            assert!(host.text(under).starts_with("200|"));
            assert_refused(&host, over, limit);
        }
    }
    assert_eq!(host.text(line("wit", "hops/2")), "200||pong");
    assert_refused(&host, line("wit", "hops/3"), "`redirects` limit");
}

#[test]
fn a_silent_server_holds_a_call_only_until_its_time_or_its_cancellation() {
    let site = Site::start();
    let scratch = allowing(&[&site.origin]);
    for way in WAYS {
        let line = format!("/p:send {way} GET {}/silent", site.origin);
        let (host, handle) = (scratch.reach_host(), CancelHandle::new());
        site.take();
        thread::scope(|scope| {
            scope.spawn(|| host.fails(Request::line(&line).cancel_with(&handle), ErrorCode::Cancelled, ""));
            wait_until(|| !site.take().is_empty());
            handle.cancel();
        });
        let hasty = scratch.reach_builder().timeout(Duration::from_secs(1)).build().unwrap();
        hasty.fails(line, ErrorCode::TimedOut, "`call-time` limit");
    }
}

#[tokio::test]
async fn a_call_that_blocks_the_applications_only_runtime_thread_still_gets_its_response() {
    let site = Site::start();
    let scratch = allowing(&[&site.origin]);
    for way in WAYS {
        assert_eq!(scratch.reach_host().text(format!("/p:send {way} GET {}/", site.origin)), "200||pong");
    }
}

#[test]
fn a_dry_run_sends_only_what_changes_nothing() {
    let site = Site::start();
    let scratch = allowing(&[&site.origin]);
    let host = scratch.reach_host();
    for way in WAYS {
        let dry = |method, rest| Request::line(&format!("/p:send {way} {method} {}/ {rest}", site.origin)).dry_run();
        for request in [dry("POST", ""), dry("DELETE", ""), dry("GET", "--header 'X-HTTP-Method-Override: PUT'")] {
            assert_refused(&host, request, "a dry run");
        }
        assert_eq!((host.text(dry("GET", "")), site.lines()), ("200||pong".to_owned(), vec!["GET /".to_owned()]));
    }
}

#[test]
fn a_scripts_fetch_behaves_as_the_webs() {
    let site = Site::start();
    let code = r#"
        export default async () => {
          const at = (path: string, init?: RequestInit) => fetch("ORIGIN" + path, init);
          const failure = (promise: Promise<unknown>) => promise.then(() => "none", (error) => error.name);
          const [posted, moved] = await Promise.all([at("/a", { method: "post", body: new URLSearchParams({ q: "a b" }) }), at("/hops/1")]);
          return [
            posted.ok, await posted.text(), moved.redirected, moved.headers.get("Content-Length"),
            (await at("/hops/1", { redirect: "manual" })).status, await failure(at("/hops/1", { redirect: "error" })),
            await failure(at("/silent", { signal: AbortSignal.timeout(50) })), await failure(fetch("no url")),
          ].join(" ");
        };"#
        .replace("ORIGIN", &site.origin);
    let scratch = Scratch::with_script(&format!("capabilities: {{ net: [{:?}] }}", site.origin), &code);
    assert_eq!(scratch.script_host().text("/p:x"), "true pong true 4 302 TypeError TimeoutError TypeError");
    let seen = site.take().remove(0);
    assert_eq!((&*seen.line, &*seen.body), ("POST /a", &b"q=a+b"[..]));
    assert!(seen.header("content-type").starts_with("application/x-www-form-urlencoded"));
}
