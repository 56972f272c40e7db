//! The page's files, which are served as they were written.

use http::{HeaderValue, StatusCode, header};

use super::{Response, text, with};

const SCRIPT: &str = "text/javascript; charset=utf-8";

/// Each one's path, type and text.
const FILES: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/console.css", "text/css; charset=utf-8", include_str!("page/console.css")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/chart.js", SCRIPT, include_str!("page/chart.js")),
    ("/chooser.js", SCRIPT, include_str!("page/chooser.js")),
    ("/cluster.js", SCRIPT, include_str!("page/cluster.js")),
    ("/connection.js", SCRIPT, include_str!("page/connection.js")),
    ("/dom.js", SCRIPT, include_str!("page/dom.js")),
    ("/format.js", SCRIPT, include_str!("page/format.js")),
    ("/main.js", SCRIPT, include_str!("page/main.js")),
    ("/market.js", SCRIPT, include_str!("page/market.js")),
];

/// With Trusted Types required and none allowed, the browser refuses to read any string as HTML.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
                      require-trusted-types-for 'script'; trusted-types 'none'; connect-src 'self'";

pub(super) fn get(members: &[String], path: &str) -> Response {
    let Some(&(_, kind, content)) = FILES.iter().find(|(known, ..)| *known == path) else {
        return text(StatusCode::NOT_FOUND, "there is no such page; the console is at /");
    };
    if members.is_empty() {
        // A page served now would never be allowed to turn to another node.
        let waiting = "this node is waiting for its peers, to found or join a cluster";
        return with(text(StatusCode::SERVICE_UNAVAILABLE, waiting), "refresh", "2");
    }
    let policy = members.iter().filter(|origin| fits_a_policy(origin));
    let policy = policy.fold(POLICY.to_owned(), |policy, origin| policy + " " + origin);
    let policy = HeaderValue::try_from(policy).unwrap_or(HeaderValue::from_static(POLICY));
    let mut response = with(Response::new(content.into()), "content-type", kind);
    response.headers_mut().insert(header::CONTENT_SECURITY_POLICY, policy);
    response
}

/// A policy has no way to name an IPv6 address, and must not be added to by an odd host name.
fn fits_a_policy(origin: &str) -> bool {
    origin.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-:/".contains(&byte))
}
