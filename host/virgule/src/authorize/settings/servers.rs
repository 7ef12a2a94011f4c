//! The items of `deniedMcpServers` and `allowedMcpServers`.

use serde_json::Value;

use crate::{McpEndpoint, base::values::strings, discover::Server, format::endpoint::normal_name};

#[derive(Clone, Debug)]
pub(crate) enum ServerPattern {
    Name(String),
    /// The program and all of its arguments.
    Command(Vec<String>),
    /// `*` stands for anything within the scheme, the host or the path.
    Url(String),
}

impl ServerPattern {
    pub fn parse(item: &Value) -> Option<Self> {
        if let Some(name) = item["serverName"].as_str().or(item.as_str()) {
            return Some(Self::Name(normal_name(name)));
        }
        if let Some(url) = item["serverUrl"].as_str() {
            return Some(Self::Url(url.to_owned()));
        }
        let words = strings(&item["serverCommand"]).filter(|words| !words.is_empty())?;
        Some(Self::Command(words.into_iter().map(str::to_owned).collect()))
    }

    /// `endpoint` is the server's, as written or with its variables filled in.
    pub fn matches(&self, server: &Server, endpoint: &McpEndpoint) -> bool {
        match (self, endpoint) {
            (Self::Name(name), _) => server.name == *name || server.other_name.as_ref() == Some(name),
            (Self::Command(words), McpEndpoint::Program { command, arguments, .. }) => {
                words.iter().eq([command].into_iter().chain(arguments))
            }
            (Self::Url(pattern), McpEndpoint::Http { url, .. }) => url_fits(pattern, url),
            (Self::Command(_) | Self::Url(_), _) => false,
        }
    }

    /// Anyone can give a server any name. So once a list says how servers of a kind are reached, no name admits one.
    pub fn admit(list: &[Self], server: &Server, endpoint: &McpEndpoint) -> bool {
        let is_of_its_kind = |pattern: &&Self| {
            matches!(
                (pattern, endpoint),
                (Self::Command(_), McpEndpoint::Program { .. }) | (Self::Url(_), McpEndpoint::Http { .. })
            )
        };
        let goes_by_name = !list.iter().any(|pattern| is_of_its_kind(&pattern));
        list.iter()
            .filter(|pattern| goes_by_name || is_of_its_kind(pattern))
            .any(|pattern| pattern.matches(server, endpoint))
    }
}

/// The parts are matched apart, or `https://*.corp.test/*` would admit `https://evil.test/.corp.test/`.
fn url_fits(pattern: &str, url: &str) -> bool {
    let ([scheme, host, path], url) = (parts_of(pattern), parts_of(url));
    let host_fits = fits(&host, &url[1]) || host.strip_suffix(":*").is_some_and(|host| fits(host, &url[1]));
    let path = if path.is_empty() { "*" } else { &path };
    fits(&scheme, &url[0]) && host_fits && fits(path, if url[2].is_empty() { "/" } else { &url[2] })
}

/// The scheme, the host with any port that is not the usual one, and the rest.
fn parts_of(url: &str) -> [String; 3] {
    let (scheme, rest) = url.trim().split_once("://").unwrap_or(("*", url));
    let (authority, path) = rest.split_at(rest.find(['/', '\\', '?', '#']).unwrap_or(rest.len()));
    let (scheme, host) = (scheme.to_lowercase(), authority.rsplit('@').next().unwrap_or_default().to_lowercase());
    let host =
        host.trim_end_matches(if scheme == "http" { ":80" } else { ":443" }).trim_end_matches('.').replace(".:", ":");
    [scheme, host, path.to_owned()]
}

fn fits(pattern: &str, text: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == text };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = text.strip_prefix(start).and_then(|text| text.strip_suffix(end));
    between.and_then(|text| middle.split('*').try_fold(text, |text, part| Some(text.split_once(part)?.1))).is_some()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_url_is_matched_part_by_part() {
        for (pattern, yes, no) in [
            ("https://*.corp.test/*", "HTTPS://u:p@A.Corp.test.:443", "https://evil.test/.corp.test/"),
            ("https://a.test", "https://a.test/any/path", "https://a.test@evil.test/"),
            ("http://localhost:*/*", "http://localhost/mcp", "https://localhost:1/mcp"),
            ("*://a.test/v1/*", "http://a.test/v1/mcp", "http://a.test/v2/mcp"),
        ] {
            assert!(url_fits(pattern, yes) && !url_fits(pattern, no), "{pattern}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_star_is_read_as_a_glob_reads_it(pattern in r"[ab]{0,2}(\*[ab]{1,2}){0,3}\*?", text in "[ab]{0,6}") {
            let glob = globset::Glob::new(&pattern).unwrap().compile_matcher();
            prop_assert_eq!(fits(&pattern, &text), glob.is_match(&text));
        }
    }
}
