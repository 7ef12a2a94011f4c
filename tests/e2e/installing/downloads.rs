//! Packs from a web server on loopback.

use std::{fs, sync::Mutex};

use virgule::{CancelHandle, ErrorCode, Event, Origin};

use super::server::Server;
use crate::scratch::{Printed, Scratch};

/// A pack of `p`, and its SHA-256 digest.
fn packed(scratch: &Scratch, version: &str) -> (Vec<u8>, String) {
    let printed = scratch.plugin("../source", version).succeeds(&["pack", "../source", "-o", "../p.wasm"]);
    (fs::read(scratch.path("../p.wasm")).unwrap(), printed["sha256"].as_str().unwrap().to_owned())
}

#[test]
fn https_needs_a_trusted_certificate_and_never_falls_back_to_http() {
    let (scratch, server, plain) = (Scratch::new(), Server::start(true), Server::start(false));
    let (pack, _) = packed(&scratch, "one");
    [&server, &plain].iter().for_each(|server| server.offer(&pack));
    let url = format!("{}/p.wasm?token=SECRET", server.address);
    let trusting = |certificate: &str| {
        scratch.file("../trusted.pem", certificate);
        Printed::by(scratch.program(&["install", &url, "-y"]).env("SSL_CERT_FILE", scratch.path("../trusted.pem")))
    };
    let printed = trusting(&plain.certificate);
    assert!(printed.stderr.contains("certificate") && scratch.answer() == "unknown-command", "{printed:?}");
    let printed = trusting(&server.certificate);
    assert!(scratch.answer() == "one one" && !format!("{printed:?}").contains("SECRET"), "{printed:?}");

    server.answer(&format!("302 Found\r\nContent-Length: 0\r\nLocation: {}/p.wasm", plain.address), b"");
    assert!(trusting(&server.certificate).stderr.contains("redirects to an address without `https`"));
}

#[test]
fn a_pin_holds_for_the_install_and_for_each_update() {
    let (scratch, server) = (Scratch::new(), Server::start(false));
    let ((one, pin_of_one), (two, pin_of_two)) = (packed(&scratch, "one"), packed(&scratch, "two"));
    let url = format!("{}/latest", server.address);
    server.offer(&one);
    scratch.refuses(
        &["install", &url, "-y", "--sha256", &pin_of_two],
        "invalid-file",
        &format!("has the SHA-256 digest {pin_of_one}"),
    );
    scratch.refuses(&["install", "../p.wasm", "-y", "--sha256", &pin_of_one], "invalid-file", "and not the pinned");
    scratch.refuses(&["install", &url, "--sha256", "abc"], "invalid-arguments", "64 hexadecimal digits");
    scratch.succeeds(&["install", &url, "-y", "--sha256", &pin_of_one.to_uppercase()]);
    server.offer(&two);
    scratch.refuses(&["update", "-y"], "invalid-file", "and not the pinned");
    scratch.succeeds(&["install", &url, "--sha256", &pin_of_two]);
    assert_eq!(scratch.answer(), "two two");
}

#[test]
fn a_bad_download_leaves_the_old_version() {
    let (scratch, server) = (Scratch::new(), Server::start(false));
    server.offer(&packed(&scratch, "one").0);
    scratch.succeeds(&["install", &format!("{}/p.wasm", server.address), "-y"]);
    let (pack, _) = packed(&scratch, "two");
    let (half, whole) = (&pack[..pack.len() / 2], format!("200 OK\r\nContent-Length: {}", pack.len()));
    let flipped = [&pack[..pack.len() - 1], b"!"].concat();
    let chunked = [format!("{:x}\r\n", half.len()).as_bytes(), half, b"\r\n"].concat();
    for (head, body, code, words) in [
        (&*whole, half, "io", "it was cut off"),
        ("200 OK\r\nTransfer-Encoding: chunked", &chunked, "io", "it was cut off"),
        ("200 OK", half, "invalid-module", "is cut off"),
        (&whole, &flipped, "invalid-module", "its contents differ from its digest"),
        ("200 OK", b"<html>Sign in</html>", "invalid-module", "is not WebAssembly"),
        ("404 Not Found", b"", "io", "the server answered 404"),
        ("200 OK\r\nContent-Length: 99999999999", b"", "limit-exceeded", "`module-file` limit"),
    ] {
        server.answer(head, body);
        scratch.refuses(&["update", "-y"], code, words);
    }
    server.answer("200 OK", &pack);
    scratch.refuses(&["update", "--limit", "module-file=100B"], "limit-exceeded", "`module-file` limit");
    assert_eq!(scratch.answer(), "one one");
    scratch.succeeds(&["update"]);
}

#[test]
fn a_silent_server_is_given_up_on_or_cancelled() {
    let (scratch, server) = (Scratch::new(), Server::start(false));
    for path in ["p.wasm", "repository"] {
        let url = format!("{}/{path}", server.address);
        scratch.refuses(&["install", &url, "--limit", "fetch-time=200ms"], "timed-out", "`fetch-time` limit");
    }
    let (cancel, heard) = (CancelHandle::new(), std::sync::Arc::new(Mutex::new(Vec::new())));
    let (handle, events) = (cancel.clone(), std::sync::Arc::clone(&heard));
    let listen = move |event: Event<'_>| {
        events.lock().unwrap().push(matches!(event, Event::Fetching { .. }));
        handle.cancel();
    };
    let installer = scratch.builder().on_event(listen).build().unwrap().installer().cancel_with(&cancel);
    let error = installer.stage(&Origin::new(format!("{}/p.wasm", server.address))).unwrap_err();
    assert_eq!((error.code(), &heard.lock().unwrap()[..]), (ErrorCode::Cancelled, &[true, false][..]));
}
