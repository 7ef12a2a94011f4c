//! The WIT's `fetch`: a whole request and a whole response, for guests that have no library for `wasi:http`.

use super::{
    contract::virgule::plugin::context::{Request, RequestError, Response},
    guest::Guest,
};

impl Guest {
    pub async fn send_whole(&mut self, request: Request) -> Result<Response, RequestError> {
        #[cfg(feature = "http")]
        if let Some(network) = self.http.network() {
            return through(network, request).await;
        }

        let why = if self.call.capabilities.net.is_empty() {
            "list its origin under `capabilities.net`"
        } else if cfg!(feature = "http") {
            "a completer makes none"
        } else {
            "this application was built without HTTP"
        };
        // A URL's query may be long, and is no part of the cause.
        let url = request.url.split(['?', '#']).next().unwrap_or_default();
        let message = format!("{} may not make a request to `{url:.200}`: {why}", self.context.subject);
        self.gate.note_denial(message.clone());
        Err(RequestError::Denied(message))
    }
}

#[cfg(feature = "http")]
async fn through(network: std::sync::Arc<super::http::Network>, request: Request) -> Result<Response, RequestError> {
    use http::{HeaderMap, HeaderName, HeaderValue};

    use super::http::{HttpFailure, HttpRequest, spawn};

    let invalid = |what: &str, text: &str| RequestError::Invalid(format!("`{text:.200}` is no {what}"));
    // A map of thousands of names that are chosen to collide panics when it grows.
    if request.headers.len() > 1000 {
        return Err(RequestError::TooLarge("a request has over 1,000 headers".to_owned()));
    }
    let mut headers = HeaderMap::new();
    for (name, value) in &request.headers {
        let header = HeaderName::try_from(name).map_err(|_| invalid("header's name", name))?;
        let value = HeaderValue::try_from(value).map_err(|_| invalid("value for a header", value))?;
        headers.append(header, value);
    }
    let whole = HttpRequest {
        method: request.method.parse().map_err(|_| invalid("method", &request.method))?,
        url: request.url.parse().map_err(|_| invalid("whole URL", &request.url))?,
        headers,
        body: request.body.into(),
    };

    let timeout = request.timeout_ms.map(|milliseconds| std::time::Duration::from_millis(milliseconds.into()));
    let answered = spawn(async move { network.fetch(whole, request.follows_redirects, timeout).await }).await;
    let response = answered.map_err(|failure| match failure {
        HttpFailure::Denied(message) => RequestError::Denied(message),
        HttpFailure::TimedOut(message) => RequestError::TimedOut(message),
        HttpFailure::TooLarge(message) => RequestError::TooLarge(message),
        HttpFailure::Failed(message) => RequestError::Other(message),
    })?;
    let as_text = |(name, value): (&HeaderName, &HeaderValue)| {
        (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into_owned())
    };
    Ok(Response {
        status: response.status.as_u16(),
        url: response.url.into(),
        headers: response.headers.iter().map(as_text).collect(),
        body: response.body,
    })
}
