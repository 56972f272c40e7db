//! Which pages may read the stream: those that a member served, and no other site's.

use std::net::IpAddr;

use http::request::Parts;
use http::{HeaderValue, Uri, header};

use super::{Response, with};
use crate::services::{Error, Result};

/// The request's `Origin`, if that is a member's.
pub(super) fn of_a_member<'a>(members: &[String], request: &'a Parts) -> Option<&'a HeaderValue> {
    let origin = request.headers.get(header::ORIGIN)?;
    let theirs = Site::parse(origin.to_str().ok()?)?;
    member_sites(members).any(|site| site == theirs).then_some(origin)
}

/// A browser names no origin for a request to the page's own, nor for one that a tag makes.
pub(super) fn refuse_other_sites(members: &[String], request: &Parts) -> Result<()> {
    let is_ours = if request.headers.contains_key(header::ORIGIN) {
        of_a_member(members, request).is_some()
    } else {
        let site = request.headers.get("sec-fetch-site");
        site.is_none_or(|site| site == "same-origin" || site == "none")
    };
    let problem = "only a page that a member of this cluster served may read this";
    is_ours.then_some(()).ok_or_else(|| Error::forbidden(problem))
}

/// Any site can point its own name at this node, and so pass for the same origin. That matters only
/// where no token is needed.
pub(super) fn refuse_other_names(members: &[String], request: &Parts) -> Result<()> {
    let host = request.uri.authority().map(|authority| authority.as_str());
    let host = host.or_else(|| request.headers.get(header::HOST)?.to_str().ok());
    let is_ours = host.and_then(Site::parse).is_some_and(|asked| {
        asked.host == LOOPBACK
            || asked.host.parse::<IpAddr>().is_ok()
            || member_sites(members).any(|member| member.host == asked.host)
    });
    let problem = "a cluster without credentials must be opened at an IP address, at localhost, \
                   or at a name that a member advertises";
    is_ours.then_some(()).ok_or_else(|| Error::forbidden(problem))
}

/// Lets another member's page send its token. Any other page is stopped by the lack of an allowed
/// origin.
pub(super) fn preflight() -> Response {
    let allowed = with(Response::default(), "access-control-allow-headers", "authorization");
    with(allowed, "access-control-max-age", "600")
}

fn member_sites(members: &[String]) -> impl Iterator<Item = Site> {
    members.iter().filter_map(|origin| Site::parse(origin))
}

const LOOPBACK: &str = "localhost";

/// An origin, in one spelling.
#[derive(PartialEq)]
struct Site {
    has_tls: bool,
    host: String,
    port: u16,
}

impl Site {
    fn parse(text: &str) -> Option<Self> {
        let uri: Uri = text.parse().ok()?;
        let has_tls = uri.scheme_str() == Some("https");
        let host = match uri.host()?.trim_matches(['[', ']']) {
            "127.0.0.1" => LOOPBACK.to_owned(),
            other => other.to_ascii_lowercase(),
        };
        Some(Self { has_tls, host, port: uri.port_u16().unwrap_or(if has_tls { 443 } else { 80 }) })
    }
}
