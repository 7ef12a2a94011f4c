//! Requests to the origins that a command lists under `net`. Any crate for `wasi:http` works too.
//!
//! ```
//! use virgule_guest::{Result, command, http::{Request, Response}, testing::Scratch};
//!
//! /// Says who the token belongs to.
//! #[command(net = "https://api.example.com", secret(env = "TOKEN", to = "https://api.example.com", header = "X-Key"))]
//! fn me() -> Result<String> {
//!     Ok(Request::get("https://api.example.com/me").header("Accept", "text/plain").send()?.text().into_owned())
//! }
//!
//! let _scratch = Scratch::new().server(|_method, url, _body| Response::new(200, url));
//! assert_eq!(me()?, "https://api.example.com/me");
//! # Ok::<(), virgule_guest::Error>(())
//! ```

use std::{borrow::Cow, time::Duration};

use crate::{
    ReachError, ReachErrorKind,
    bindings::{self, RequestError},
    call,
};

/// A request that is not sent yet.
#[derive(Clone, Debug)]
#[must_use]
pub struct Request(bindings::Request);

impl Request {
    /// It follows redirects, and may take as long as the call may.
    pub fn new(method: &str, url: impl Into<String>) -> Self {
        let (headers, body) = Default::default();
        Self(bindings::Request {
            method: method.to_owned(),
            url: url.into(),
            headers,
            body,
            follows_redirects: true,
            timeout_ms: None,
        })
    }

    /// A `GET`.
    pub fn get(url: impl Into<String>) -> Self {
        Self::new("GET", url)
    }

    /// Adds a header.
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.0.headers.push((name.into(), value.into()));
        self
    }

    /// Sets the body.
    pub fn body(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.0.body = bytes.into();
        self
    }

    /// Makes a redirect the response.
    pub fn without_redirects(mut self) -> Self {
        self.0.follows_redirects = false;
        self
    }

    /// Gives up if the whole response has not come in this time.
    pub fn timeout(mut self, time: Duration) -> Self {
        self.0.timeout_ms = Some(time.as_millis().try_into().unwrap_or(u32::MAX));
        self
    }

    /// Waits for the whole response. A status such as 404 is no error.
    pub fn send(&self) -> Result<Response, ReachError> {
        call::with(|call| call.fetch(&self.0)).map(Response).map_err(|failure| {
            let (kind, message) = match failure {
                RequestError::Denied(message) => (ReachErrorKind::Denied, message),
                RequestError::Invalid(message) => (ReachErrorKind::Invalid, message),
                RequestError::TimedOut(message) => (ReachErrorKind::TimedOut, message),
                RequestError::TooLarge(message) => (ReachErrorKind::TooLarge, message),
                RequestError::Other(message) => (ReachErrorKind::Other, message),
            };
            ReachError { kind, message }
        })
    }
}

/// A whole response, with each secret blanked.
#[derive(Clone, Debug)]
pub struct Response(pub(crate) bindings::Response);

impl Response {
    /// For a test's stand-in.
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self(bindings::Response { status, url: String::new(), headers: Vec::new(), body: body.into() })
    }

    /// Such as 200.
    pub fn status(&self) -> u16 {
        self.0.status
    }

    /// Where it came from, after any redirects.
    pub fn url(&self) -> &str {
        &self.0.url
    }

    /// The first value of a header, whose name may be in any case.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.0.headers.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
    }

    /// The body, byte for byte.
    pub fn bytes(&self) -> &[u8] {
        &self.0.body
    }

    /// The same, with U+FFFD for what is not UTF-8.
    pub fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.0.body)
    }
}
