//! `net`: the origins that a module may reach by HTTP.
//!
//! `*` is every public one. It also gives a confined process the whole network, since no kernel can hold one to a list of origins.

use std::{
    fmt,
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
};

pub(super) const EVERYWHERE: &str = "*";
/// These say where a request goes and how it is framed, which is the host's to decide.
pub(crate) const HOSTS_HEADERS: [&str; 11] = [
    "connection",
    "content-length",
    "expect",
    "host",
    "http2-settings",
    "keep-alive",
    "proxy-authorization",
    "proxy-connection",
    "te",
    "transfer-encoding",
    "upgrade",
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum NetItem {
    Everywhere,
    /// Each name under the origin's own, at any depth, and not that name itself.
    Subdomains(HttpOrigin),
    Exactly(HttpOrigin),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct HttpOrigin {
    pub is_secure: bool,
    pub host: OriginHost,
    pub port: u16,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum OriginHost {
    /// In lower case.
    Name(String),
    Address(IpAddr),
}

impl NetItem {
    /// It takes each origin in one spelling alone, so that a person who is asked can tell where it leads.
    pub fn parse(item: &str) -> Result<Self, String> {
        if item == EVERYWHERE {
            return Ok(Self::Everywhere);
        }
        let invalid = |why: &str| format!("`{item}` is neither `*` nor an origin such as `https://example.com`: {why}");
        let text = item.strip_suffix('/').unwrap_or(item).to_ascii_lowercase();
        let (is_secure, authority) = match text.split_once("://") {
            Some(("https", authority)) => (true, authority),
            Some(("http", authority)) => (false, authority),
            _ => return Err(invalid("it starts with `https://` or `http://`")),
        };
        if authority.contains(['/', '?', '#', '@']) {
            return Err(invalid("it has no path and no user"));
        }

        let (host, port) = match authority.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')) {
            Some((host, digits)) => {
                let port = digits.parse().ok().filter(|&port| port > 0 && !digits.starts_with('+'));
                (host, port.ok_or_else(|| invalid("a port is a number from 1 to 65535"))?)
            }
            None => (authority, default_port(is_secure)),
        };
        let origin = |host| OriginHost::parse(host).map(|host| HttpOrigin { is_secure, host, port }).map_err(invalid);
        match host.strip_prefix("*.").map(origin).transpose()? {
            Some(parent) if matches!(&parent.host, OriginHost::Name(name) if name.contains('.')) => {
                Ok(Self::Subdomains(parent))
            }
            Some(_) => Err(invalid("`*.` stands before a name of two parts or more")),
            None => origin(host).map(Self::Exactly),
        }
    }

    /// By its spelling. [`reaches_address`] has the last word.
    pub fn covers(&self, origin: &HttpOrigin) -> bool {
        match (self, &origin.host) {
            (Self::Everywhere, _) => true,
            (Self::Exactly(own), _) => own == origin,
            (
                Self::Subdomains(HttpOrigin { is_secure, host: OriginHost::Name(parent), port }),
                OriginHost::Name(name),
            ) => {
                let is_under = name.strip_suffix(parent).is_some_and(|start| start.len() > 1 && start.ends_with('.'));
                is_under && (*is_secure, *port) == (origin.is_secure, origin.port)
            }
            (Self::Subdomains(_), _) => false,
        }
    }
}

impl OriginHost {
    fn parse(host: &str) -> Result<Self, &'static str> {
        if let Some(inside) = host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            let address: Ipv6Addr = inside.parse().map_err(|_| "that is no IPv6 address")?;
            return Ok(Self::Address(IpAddr::V6(address).to_canonical()));
        }
        if let Ok(address) = host.parse::<Ipv4Addr>() {
            return Ok(Self::Address(address.into()));
        }

        let is_label = |label: &str| {
            !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        };
        if host.len() > 253 || !host.split('.').all(is_label) {
            return Err("a name has letters, digits, `-` and dots, with any other letter in its `xn--` form");
        }
        // A URL takes `127.1` and `0x7f000001` for addresses.
        if host.rsplit('.').next().is_some_and(|last| last.starts_with(|c: char| c.is_ascii_digit())) {
            return Err("an address is four plain numbers");
        }
        Ok(Self::Name(host.to_owned()))
    }
}

impl HttpOrigin {
    /// Whether it is this machine by its very spelling.
    pub fn is_loopback(&self) -> bool {
        match &self.host {
            OriginHost::Name(name) => name == "localhost",
            OriginHost::Address(address) => address.is_loopback(),
        }
    }
}

/// Whether a request to `origin` may connect to `address`. One that is not public must be spelt out in `items`.
#[cfg_attr(not(feature = "http"), allow(dead_code))]
pub(crate) fn reaches_address(items: &[NetItem], origin: &HttpOrigin, address: IpAddr) -> bool {
    let address = address.to_canonical();
    let is_listed = |origin: HttpOrigin| items.contains(&NetItem::Exactly(origin));
    is_public(address)
        || is_listed(HttpOrigin { host: OriginHost::Address(address), ..origin.clone() })
        || (origin.is_loopback() && address.is_loopback() && is_listed(origin.clone()))
}

/// By IANA's registries of special-purpose addresses.
fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => !matches!(
            address.octets(),
            [0 | 10 | 127 | 224.., ..]
                | [100, 64..=127, ..]
                | [169, 254, ..]
                | [172, 16..=31, ..]
                | [192, 0, 0 | 2, _]
                | [192, 88, 99, _]
                | [192, 168, ..]
                | [198, 18 | 19, ..]
                | [198, 51, 100, _]
                | [203, 0, 113, _]
        ),
        IpAddr::V6(address) => match address.segments() {
            // A network with IPv6 alone reaches the IPv4 address in the last two this way.
            [0x64, 0xff9b, 0, 0, 0, 0, ..] => is_public(Ipv4Addr::from_bits(address.to_bits() as u32).into()),
            // Among these are tunnels, which can lead to any IPv4 address.
            [0x2001, ..0x200 | 0xdb8, ..] | [0x2002 | 0x3fff, ..] => false,
            [first, ..] => (0x2000..0x4000).contains(&first),
        },
    }
}

fn default_port(is_secure: bool) -> u16 {
    if is_secure { 443 } else { 80 }
}

impl fmt::Display for HttpOrigin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_secure { "https://" } else { "http://" })?;
        match &self.host {
            OriginHost::Name(name) => f.write_str(name)?,
            OriginHost::Address(IpAddr::V4(address)) => write!(f, "{address}")?,
            OriginHost::Address(IpAddr::V6(address)) => write!(f, "[{address}]")?,
        }
        if self.port == default_port(self.is_secure) { Ok(()) } else { write!(f, ":{}", self.port) }
    }
}

impl fmt::Display for NetItem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Everywhere => f.write_str(EVERYWHERE),
            Self::Subdomains(parent) => f.write_str(&parent.to_string().replacen("://", "://*.", 1)),
            Self::Exactly(origin) => origin.fmt(f),
        }
    }
}

pub(super) fn describe(value: &str) -> String {
    match NetItem::parse(value) {
        Ok(NetItem::Everywhere) => "use the network, and so send anywhere all that it can read".to_owned(),
        Ok(NetItem::Exactly(origin)) if origin.is_loopback() => format!("make requests to `{value}`, on this machine"),
        Ok(NetItem::Exactly(HttpOrigin { host: OriginHost::Address(address), .. })) if !is_public(address) => {
            format!("make requests to `{value}`, on your own network")
        }
        _ => format!("make requests to `{value}`"),
    }
}

/// `origins` have a space between them.
pub(super) fn describe_sending(origins: &str) -> String {
    format!("both read your files and send them to `{}`", origins.replace(' ', "`, `"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn origin(text: &str) -> HttpOrigin {
        let Ok(NetItem::Exactly(origin)) = NetItem::parse(text) else { panic!("{text} is no origin") };
        origin
    }

    #[test]
    fn an_origin_has_one_spelling() {
        for (text, shown) in [
            ("HTTPS://Example.com:443/", "https://example.com"),
            ("http://*.a.example:8080", "http://*.a.example:8080"),
            ("http://[0:0::1]", "http://[::1]"),
            ("http://[::ffff:7f00:1]:81", "http://127.0.0.1:81"),
        ] {
            assert_eq!(NetItem::parse(text).unwrap().to_string(), shown);
        }
        for text in [
            "example.com",
            "ftp://a.example",
            "https://",
            "https://a.example/x",
            "https://u@a.example",
            "https://*",
            "https://*.com",
            "https://a.*.example",
            "https://*.10.0.0.1",
            "https://a.example.",
            "https://a.example:0",
            "https://a.example:*",
            "http://127.1",
            "http://0x7f000001",
            "http://2130706433",
            "http://0177.0.0.1",
            "https://аpple.example",
            "http://::1",
        ] {
            assert!(NetItem::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_wildcard_covers_subdomains_on_its_own_scheme_and_port() {
        let item = NetItem::parse("https://*.a.example").unwrap();
        assert!(["https://b.a.example", "https://c.b.a.example:443"].iter().all(|text| item.covers(&origin(text))));
        for text in [
            "https://a.example",
            "https://ba.example",
            "https://b.a.example.c",
            "http://b.a.example",
            "https://b.a.example:444",
        ] {
            assert!(!item.covers(&origin(text)), "{text}");
        }
    }

    #[test]
    fn only_an_origin_that_spells_a_private_address_reaches_it() {
        let named = origin("https://a.example");
        let wide = [NetItem::Everywhere, NetItem::Exactly(named.clone())];
        for text in [
            "0.0.0.0",
            "10.1.2.3",
            "100.64.0.1",
            "127.0.0.2",
            "169.254.0.1",
            "172.31.0.1",
            "192.168.0.1",
            "198.18.0.1",
            "224.0.0.1",
            "255.255.255.255",
            "::",
            "::1",
            "::7f00:1",
            "::ffff:10.0.0.1",
            "64:ff9b::7f00:1",
            "2001::1",
            "2002:7f00:1::",
            "fc00::1",
            "fe80::1",
            "ff02::1",
        ] {
            let address: IpAddr = text.parse().unwrap();
            let spelt = |port| {
                [NetItem::Exactly(HttpOrigin {
                    is_secure: true,
                    host: OriginHost::Address(address.to_canonical()),
                    port,
                })]
            };
            let reached = [&wide[..], &spelt(443), &spelt(444)].map(|items| reaches_address(items, &named, address));
            assert_eq!(reached, [false, true, false], "{text}");
        }
        for text in ["1.1.1.1", "100.128.0.1", "172.32.0.1", "::ffff:1.1.1.1", "64:ff9b::101:101", "2606:4700::1"] {
            assert!(reaches_address(&wide, &named, text.parse().unwrap()), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn what_consent_stores_means_the_same_again(
            text in r"https?://((\*\.)?[a-cX0-9-]{1,4}\.[a-cX]{1,3}|10\.0\.0\.[1-9]|\[::[1-9a-f]\])(:(80|443|[1-9][0-9]{0,3}))?/?",
            noise in r"(https://|\*|\.|:|\[|\]|a|1|é|/){0,9}",
        ) {
            let item = NetItem::parse(&text).unwrap();
            prop_assert_eq!(NetItem::parse(&item.to_string()), Ok(item));
            let again = NetItem::parse(&noise).and_then(|item| NetItem::parse(&item.to_string()));
            prop_assert_eq!(again.ok(), NetItem::parse(&noise).ok());
        }
    }
}
