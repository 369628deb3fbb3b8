//! Decides whether a request is let in, and whose it is.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::extract::{ConnectInfo, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use percent_encoding::percent_decode_str;
use provis_model::Error;
use provis_sharing::{Refusal, Store};

use crate::api::Refused;
use crate::rate::{Allowances, Rate};
use crate::{Access, Site};

const REQUESTS: Rate = Rate { each_second: 100, burst: 300 };
/// Those that write to the disk.
const WRITES: Rate = Rate { each_second: 10, burst: 60 };

const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; connect-src 'self'; \
         img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "no-referrer"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub struct Guard {
    pub store: Arc<Store>,
    needs_tokens: bool,
    is_on_loopback: bool,
    hosts: Vec<String>,
    requests: Allowances,
    writes: Allowances,
}

#[derive(Clone, Default)]
pub struct Caller {
    /// Empty if they have given none.
    pub name: String,
    /// What fixes the name, on a server that asks for one.
    pub token: Option<String>,
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

/// A browser cannot give a socket headers of its own, so there the token comes as a protocol.
fn token_in(headers: &HeaderMap) -> Option<&str> {
    let of_socket =
        || text(headers, "sec-websocket-protocol")?.split(',').find_map(|own| own.trim().strip_prefix("token."));
    text(headers, "authorization").and_then(|own| own.strip_prefix("Bearer ")).or_else(of_socket)
}

impl Guard {
    pub fn new(access: &Access, store: Arc<Store>) -> Self {
        Self {
            store,
            needs_tokens: access.needs_tokens(),
            is_on_loopback: access.address.ip().is_loopback(),
            hosts: access.hosts.clone(),
            requests: Allowances::new(REQUESTS),
            writes: Allowances::new(WRITES),
        }
    }

    /// Another site can point a name of its own at this machine, but it cannot do that with an address.
    fn is_own_name(&self, host: &str) -> bool {
        let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
        address.is_ok_and(|own| own.is_loopback() || !self.is_on_loopback)
            || self.hosts.iter().map(String::as_str).chain(["localhost"]).any(|own| own.eq_ignore_ascii_case(host))
    }

    fn check_site(&self, headers: &HeaderMap, is_private: bool) -> Result<(), Refusal> {
        let host = text(headers, "host").unwrap_or_default();
        if host.contains('@') || !host.parse::<Authority>().is_ok_and(|own| self.is_own_name(own.host())) {
            let error = Error::new("the server does not go by the name in the request's Host");
            return Err(Refusal(403, error.help("its owner can add a name with --host")));
        }
        let is_other = |origin: &str| !origin.split_once("://").is_some_and(|(_, own)| own.eq_ignore_ascii_case(host));
        let is_embedded = matches!(text(headers, "sec-fetch-site"), Some("cross-site" | "same-site")) && is_private;
        if text(headers, "origin").is_some_and(is_other) || is_embedded {
            return Err(Refusal::new(403, "the request comes from a page of another Origin"));
        }
        Ok(())
    }

    /// Whose token it is, unless it has been revoked.
    pub fn holder(&self, token: &str) -> Result<String, Refusal> {
        let unknown = || Error::new("a valid token is needed").help("ask the server's owner for one");
        self.store.holder(token).map_err(|error| Refusal(500, error))?.ok_or_else(|| Refusal(401, unknown()))
    }
}

fn check_rate(allowances: &Allowances, caller: &str) -> Result<(), Refusal> {
    let too_fast =
        || Refusal::new(429, format!("at most {} such requests are taken a second", allowances.0.each_second));
    allowances.take(caller).then_some(()).ok_or_else(too_fast)
}

async fn answer(site: Arc<Site>, address: SocketAddr, mut request: Request, next: Next) -> Result<Response, Refusal> {
    let (guard, headers, path) = (&site.guard, request.headers(), request.uri().path());
    // The page's own files hold nothing of the dashboard.
    let is_private = path.starts_with("/api/") || path == "/page/socket";
    let address = address.ip().to_string();
    check_rate(&guard.requests, &address)?;
    guard.check_site(headers, is_private)?;
    let caller = if guard.needs_tokens && is_private {
        let token = token_in(headers).unwrap_or_default().to_owned();
        site.work(move |site| Ok(Caller { name: site.guard.holder(&token)?, token: Some(token) })).await?
    } else {
        let name = percent_decode_str(text(headers, "provis-name").unwrap_or_default()).decode_utf8();
        Caller {
            name: name.map_err(|_| Error::new("Provis-Name is not UTF-8 in percent-encoding"))?.into(),
            token: None,
        }
    };
    if request.method() != Method::GET && !path.starts_with("/api/selections") {
        check_rate(&guard.writes, if caller.token.is_some() { &caller.name } else { &address })?;
    }
    request.extensions_mut().insert(caller);
    Ok(next.run(request).await)
}

pub async fn admit(
    State(site): State<Arc<Site>>,
    ConnectInfo(address): ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = answer(site, address, request, next).await.map_err(Refused).into_response();
    for (name, value) in HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    if matches!(response.status().as_u16(), 429 | 503) {
        response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("1"));
    }
    response
}
