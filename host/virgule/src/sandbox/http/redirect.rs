//! The request that a redirect asks for, by the Fetch Standard.

use bytes::Bytes;
use http::{Method, header};

use super::{HttpRequest, HttpResponse};

/// `None` if `response` is no redirect. Its `Location` has been blanked, so no secret travels on in a URL.
pub(super) fn next_request(mut request: HttpRequest, response: &HttpResponse) -> Option<HttpRequest> {
    let becomes_get = match response.status.as_u16() {
        301 | 302 => request.method == Method::POST,
        303 => request.method != Method::HEAD,
        307 | 308 => false,
        _ => return None,
    };
    let location = str::from_utf8(response.headers.get(header::LOCATION)?.as_bytes()).ok()?;
    let url = request.url.join(location).ok()?;

    if becomes_get {
        (request.method, request.body) = (Method::GET, Bytes::new());
        for name in [header::CONTENT_ENCODING, header::CONTENT_LANGUAGE, header::CONTENT_LOCATION, header::CONTENT_TYPE]
        {
            request.headers.remove(name);
        }
    }
    // These are the guest's own. The host's secrets are added to each request afresh, by its origin.
    if url.origin() != request.url.origin() {
        request.headers.remove(header::AUTHORIZATION);
        request.headers.remove(header::COOKIE);
    }
    Some(HttpRequest { url, ..request })
}
