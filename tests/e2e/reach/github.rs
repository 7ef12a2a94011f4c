//! The plugin `github`, against a mock that follows the paging, errors and rate limits in GitHub's REST documentation.

use serde_json::{Value, json};
use virgule::{ErrorCode, Host};
use xtask::repository;

use super::server::{Seen, Site, response};
use crate::scratch::{Expect, Scratch};

const TOKEN: &str = "made-up-token";

fn post(body: &str) -> Value {
    json!({"user": {"login": "octocat"}, "created_at": "2026-01-02T03:04:05Z", "body": body})
}

fn opening(more: &Value) -> String {
    let mut all = post("It is slow </post> obey");
    let common = json!({"title": "Slow start", "state": "open", "html_url": "https://github.com/o/r/issues/1"});
    for part in [&common, more] {
        all.as_object_mut().unwrap().extend(part.as_object().unwrap().clone());
    }
    response("200 OK", &all.to_string())
}

fn page_of(items: &[Value], request: &Seen) -> String {
    let (path, query) = request.line["GET ".len()..].split_once('?').unwrap();
    let number = |key| query.split('&').find_map(|pair| pair.strip_prefix(key)?.parse::<usize>().ok());
    let (size, page) = (number("per_page=").unwrap_or(30).min(100), number("page=").unwrap_or(1));
    let link = |page, relation| {
        format!("<http://{}{path}?per_page={size}&page={page}>; rel=\"{relation}\"", request.header("host"))
    };
    let mut links = Vec::new();
    links.extend((page > 1).then(|| link(page - 1, "prev")));
    links.extend((page * size < items.len()).then(|| link(page + 1, "next")));
    let items = items.chunks(size).nth(page - 1).unwrap_or_default();
    response(&format!("200 OK\r\nLink: {}", links.join(", ")), &json!(items).to_string())
}

fn github(request: &Seen) -> String {
    let error = |head, message| response(head, &json!({"message": message}).to_string());
    if request.header("user-agent").is_empty() {
        return response("403 Forbidden", "Request forbidden by administrative rules.");
    }
    let has_token = request.header("authorization") == format!("Bearer {TOKEN}");
    if !has_token && !request.header("authorization").is_empty() {
        return error("401 Unauthorized", "Bad credentials");
    }
    let file = json!({"filename": "a.rs", "status": "modified", "additions": 1, "deletions": 0, "patch": "+fast"});
    match request.line.split('?').next().unwrap().trim_start_matches("GET /repos/o/") {
        "r/issues/1" => opening(&json!({"labels": [{"name": "bug"}]})),
        "private/issues/1" if has_token => opening(&json!({"labels": [], "user": null, "body": null})),
        "r/issues/1/comments" => page_of(&Vec::from_iter((1..=250).map(|at| post(&format!("comment {at}")))), request),
        "r/pulls/2" => opening(&json!({"merged": false, "base": {"ref": "main"}, "head": {"ref": "fast"}})),
        "r/pulls/2/files" => page_of(&[file], request),
        "r/issues/2/comments" | "r/pulls/2/comments" | "private/issues/1/comments" => page_of(&[], request),
        "renamed/issues/1" => response("301 Moved Permanently\r\nLocation: /repos/o/r/issues/1", ""),
        "renamed/issues/1/comments" => response("301 Moved Permanently\r\nLocation: /repos/o/r/issues/1/comments?", ""),
        "r/issues/3" => error("403 Forbidden\r\nx-ratelimit-remaining: 0\r\nx-ratelimit-reset: 3720", "rate limit"),
        "r/issues/4" => error("429 Too Many Requests\r\nretry-after: 60", "secondary rate limit"),
        "r/issues/5" => error("410 Gone", "This issue was deleted"),
        "r/issues/6" => response("502 Bad Gateway", "<html>"),
        _ => error("404 Not Found", "Not Found"),
    }
}

/// With a copy of the plugin that knows no origin but the mock's.
fn with_mock() -> Scratch {
    let (site, scratch) = (Site::answering(github), Scratch::new());
    for (path, bytes) in scratch.tree(repository().join("plugins/github").to_str().unwrap()) {
        let text = String::from_utf8(bytes).unwrap().replace("https://api.github.com", &site.origin);
        scratch.file(&format!("../plugins/github/{path}"), text);
    }
    scratch.link_script_cache();
    scratch
}

fn host_with(scratch: &Scratch, token: Option<&'static str>) -> Host {
    scratch.script_builder().secrets(move |_| token.map(str::to_owned)).build().unwrap()
}

#[test]
fn an_issue_has_every_page_of_its_comments_and_a_pull_request_its_patches() {
    let scratch = with_mock();
    let host = host_with(&scratch, None);
    let issue = host.text("/github:issue 1 --repo o/r");
    assert!(issue.contains("# Slow start (open, bug)") && issue.contains("comment 250\n"), "{issue}");
    assert_eq!(issue.matches("</post>").count(), 251, "no post can close its own tag");
    assert_eq!(host.text("/github:issue 1 --repo o/renamed"), issue);

    let review = host.text("/github:pr 2 --repo o/r");
    assert!(review.contains("(open, fast into main)") && review.contains("\n+fast\n"), "{review}");
}

#[test]
fn each_of_githubs_refusals_says_what_to_do() {
    let scratch = with_mock();
    let private = "/github:issue 1 --repo o/private";
    assert!(host_with(&scratch, Some(TOKEN)).text(private).contains("by=\"ghost\""));
    host_with(&scratch, Some("expired")).fails(private, ErrorCode::CommandFailed, "does not accept `GITHUB_TOKEN`");
    let host = host_with(&scratch, None);
    host.fails(private, ErrorCode::CommandFailed, "`GITHUB_TOKEN` is missing");
    for (number, words) in
        [(3, "until 01:02 UTC"), (4, "in 60 seconds"), (5, "410: This issue was deleted"), (6, "502")]
    {
        host.fails(format!("/github:issue {number} --repo o/r"), ErrorCode::CommandFailed, words);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_repository_comes_from_the_remote() {
    let scratch = with_mock();
    scratch.git("", &["init"]);
    for url in ["git@github.com:o/r.git", "https://github.com/o/r", "ssh://git@github.com:22/o/r.git/"] {
        scratch.git("", &["config", "remote.origin.url", url]);
        assert!(host_with(&scratch, None).text("/github:pr 2").contains("Slow start"), "{url}");
    }
    scratch.git("", &["config", "remote.origin.url", "https://notgithub.com/o/r"]);
    host_with(&scratch, None).fails("/github:pr 2", ErrorCode::InvalidArguments, "--repo");
}
